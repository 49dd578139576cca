"""Anomalies, comparisons and special groups, against `statistics()` on the same files."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from xarray.groupers import SeasonGrouper

from benchmarks.harness import Row, alone, memory_within, race, warm_up, within
from benchmarks.winds import europe_files
from xwindrose import compare, open_wind

_WORK: dict[str, Callable[[xr.Dataset], Any]] = {
    '`anomalies(by="month")`': lambda wind: wind.windrose.anomalies(by="month"),
    "`compare` of two half-years": lambda wind: compare(
        wind.sel(time=wind.time.dt.month <= 6), wind.sel(time=wind.time.dt.month > 6)
    ),
    "Four seasons that overlap": lambda wind: wind.windrose.statistics(
        by=SeasonGrouper(["DJFM", "MAMJ", "JJAS", "SOND"])
    ),
    '`by="solar_hour"`': lambda wind: wind.windrose.statistics(by="solar_hour"),
}


def europe() -> Iterator[Row]:
    warm_up()
    wind = open_wind(europe_files())
    calls = [lambda wind: wind.windrose.statistics(), *_WORK.values()]
    plain, *times = race(*(partial(_computed, call, wind) for call in calls))
    for work, seconds in zip(_WORK, times, strict=True):
        yield within(work, "`statistics()`", seconds, plain)


def memory() -> Iterator[Row]:
    year, quarter = (alone(_anomalies, months) for months in (12, 3))
    yield memory_within("`anomalies()` of 12 months", "3 months", year, quarter)


def shuffles() -> Iterator[Row]:
    """A year of files has too few years to shuffle, so these are monthly values of 30 years."""
    random, time = np.random.default_rng(0), xr.date_range("1961", periods=360, freq="MS")
    a, b = (
        xr.Dataset(
            {
                name: (("time", "cell"), random.uniform(0, top, (360, 10_000)))
                for name, top in (("wind_speed", 20), ("wind_direction", 360))
            },
            {"time": time},
        )
        for _ in range(2)
    )
    many, one = race(partial(compare, a, b), partial(compare, a, b, permutations=1))
    yield within("`compare` of 10,000 cells, 999 shuffles", "one shuffle", many, one)


def _computed(call: Callable[[xr.Dataset], Any], wind: xr.Dataset) -> Any:
    return call(wind).compute()


def _anomalies(months: int) -> None:
    open_wind(europe_files()[:months]).windrose.anomalies().compute()
