"""A command that is stopped, or cannot write, leaves nothing behind."""

import errno
import multiprocessing
import os
import signal
import sys
import tempfile
import time

import dask.array
import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

from xwindrose.cli import commands, main
from xwindrose.io.writing import abandon_drafts, finished_or_absent

from samples import grid

resource = pytest.importorskip("resource", reason="needs POSIX's signals and limits")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    grid(10).to_netcdf("in.nc")
    return tmp_path


def started(*arguments):
    """A process of its own, forked from one that has done the slow imports."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["xwindrose.cli", "pytest", "hypothesis", "netCDF4", "zarr"])
    process = context.Process(target=summarize, args=arguments, daemon=True)
    process.start()
    return process


def summarize(output, most_bytes=None):
    """The command, with a result that takes long to write."""

    def slowly(block):
        time.sleep(0.05)
        return np.random.default_rng(0).random(block.shape)

    values = dask.array.zeros((3000, 2**15), chunks=(1, -1)).map_blocks(
        slowly, meta=np.zeros((0, 0))
    )
    commands.fetched = lambda result, client: xr.Dataset({"values": (("a", "b"), values)})
    for number in signal.SIGINT, signal.SIGHUP:  # as in a terminal, however the tests were started
        signal.signal(number, signal.SIG_DFL)
    if most_bytes:
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))
        sys.stderr = tempfile.NamedTemporaryFile("w", 1, prefix="errors", dir=".", delete=False)  # noqa: SIM115
    main(["summarize", "in.nc", "-o", output])


@pytest.mark.parametrize(
    ("stop", "output"),
    [("SIGINT", "a.nc"), ("SIGHUP", "a.nc"), ("SIGTERM", "a.zarr"), ("SIGKILL", "a.nc")],
)
def test_one_signal_ends_a_write(folder, stop, output):
    process = started(output)
    while sum(path.stat().st_size for path in folder.glob(".xwindrose-*/draft")) < 1:
        assert process.is_alive()
        time.sleep(0.05)
    time.sleep(0.3)
    os.kill(process.pid, number := getattr(signal, stop))
    process.join(30)
    left = [path.name[:21] for path in folder.iterdir() if path.name != "in.nc"]
    expected = (-number, [".xwindrose-unfinished"]) if stop == "SIGKILL" else (128 + number, [])
    assert (process.exitcode, left) == expected


def test_a_write_that_runs_out_of_room_names_the_output_and_the_cause(folder):
    process = started("a.nc", 50_000)
    process.join(120)
    (errors,) = folder.glob("errors*")
    assert errors.read_text().startswith(f"Error: Cannot write a.nc: {os.strerror(errno.EFBIG)}.")
    assert (process.exitcode, {path.name for path in folder.iterdir()}) == (
        1,
        {"in.nc", errors.name},
    )


@pytest.mark.parametrize("cause", [errno.EROFS, errno.EACCES, errno.ENOSPC])
def test_a_read_only_or_full_folder_is_refused_before_computing(
    folder, monkeypatch, no_compute, cause
):
    def refuse(**options):  # permissions would not stop a test that runs as root
        raise OSError(cause, os.strerror(cause))

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    with no_compute():
        outcome = CliRunner().invoke(main, ["climatology", "in.nc", "-o", "a.nc"])
    assert outcome.stderr.startswith(f"Error: Cannot write a.nc: {os.strerror(cause)}.")


def test_a_stop_between_two_renames_puts_the_old_output_back(folder):
    target = folder / "a.nc"
    target.write_text("old")
    with finished_or_absent(target, overwrite=True) as draft:
        draft.write_text("new")
        target.rename(draft.with_name("old"))
        assert abandon_drafts() == [draft.parent]
        assert target.read_text() == "old"
