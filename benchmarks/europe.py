"""A year of Europe as people download it, against xarray's mean. Opening is included."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import distributed
import numpy as np
import xarray as xr

from benchmarks.harness import THREADS, Row, race, warm_up, within
from benchmarks.winds import YEAR, europe_files
from xwindrose import open_wind

_WORK: dict[str, Callable[[Any], Any]] = {
    "`statistics()`": lambda wind: wind.statistics(),
    "12 × 30 table": lambda wind: wind.frequencies(speed_bins=range(30)),
    "`climatology()`": lambda wind: wind.climatology(),
    '`climatology(by="season")`': lambda wind: wind.climatology(by="season"),
}


def threads() -> Iterator[Row]:
    warm_up()
    yield from _against_the_mean("two threads")


def processes() -> Iterator[Row]:
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(n_workers=THREADS, threads_per_worker=1, **local) as client:
        client.run(warm_up)
        yield from _against_the_mean("two processes")


def _against_the_mean(workers: str) -> Iterator[Row]:
    files = europe_files()

    def mean() -> xr.Dataset:
        with xr.open_mfdataset(files) as dataset:
            return dataset.mean("valid_time").compute()

    def ours(work: Callable[[Any], Any]) -> Any:
        return work(open_wind(files).windrose).compute()

    theirs, *times = race(mean, *(partial(ours, work) for work in _WORK.values()), check=_check)
    for work, seconds in zip(_WORK, times, strict=True):
        yield within(work, f"`open_mfdataset` and `mean`, {workers}", seconds, theirs)


def _check(
    mean: xr.Dataset, plain: xr.Dataset, table: xr.DataArray, whole: xr.Dataset, seasons: xr.Dataset
) -> None:
    np.testing.assert_allclose(plain.vector_mean_speed, np.hypot(mean.u10, mean.v10), atol=1e-4)
    np.testing.assert_array_equal(whole.mean_speed, plain.mean_speed)
    np.testing.assert_allclose(table.sum("speed_bin"), whole.frequency, rtol=1e-12)
    assert (seasons.sample_count.sum("season") == YEAR).all()
    assert whole.weibull_k.notnull().all()
