import time

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

from xwindrose.cli import main
from xwindrose.cli.running import computing
from xwindrose.summary.engine import plan

from samples import grid

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_workers_give_what_threads_give(client):
    wind = grid(1500, freq="D").chunk(time=200, latitude=2).windrose
    for result in wind.climatology(by="season"), wind.summarize(by="year"), wind.confidence():
        xr.testing.assert_identical(client.compute(result).result(), result.compute())


def test_the_command_line_joins_a_cluster(client, tmp_path):
    grid().to_netcdf(tmp_path / "wind.nc")
    arguments = ["summarize", str(tmp_path / "wind.nc"), "-o", str(tmp_path / "summary.zarr")]
    with distributed.get_task_stream(client) as tasks:
        outcome = CliRunner().invoke(main, [*arguments, "--scheduler", client.scheduler.address])
    assert outcome.exit_code == 0, outcome.output
    assert tasks.data
    assert (xr.open_zarr(tmp_path / "summary.zarr", consolidated=False).directed_count == 500).all()


def test_the_command_lines_own_workers_listen_on_loopback_only():
    psutil = pytest.importorskip("psutil")
    with computing(workers=1):
        processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
        sockets = [socket for process in processes for socket in process.net_connections()]
    assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


def test_losing_a_worker_changes_nothing(client, monkeypatch):
    monkeypatch.setattr(plan, "_BATCH_SIZES", [(1, 1e9)])
    gate = "the worker is gone"

    def held_back(block, block_id):
        if block_id[0] >= 20:
            distributed.Event(gate).wait(120)
        return block

    wind = grid(4000).chunk(time=100)
    slow = wind.copy()
    slow["u10"].data = wind.u10.data.map_blocks(held_back, meta=np.empty((0, 0, 0), "f4"))
    future = client.compute(slow.windrose.summarize(by="month"))
    for _ in range(1200):
        if holders := [worker for worker, keys in client.has_what().items() if keys]:
            break
        time.sleep(0.05)
    assert not future.done()
    # A worker that closes itself hands nothing over, so what it held is computed again.
    client.run(
        lambda dask_worker: dask_worker.loop.add_callback(dask_worker.close, executor_wait=False),
        workers=holders[:1],
    )
    while holders[0] in client.nthreads():
        time.sleep(0.05)
    distributed.Event(gate, client=client).set()
    xr.testing.assert_identical(future.result(120), wind.windrose.summarize(by="month").compute())
