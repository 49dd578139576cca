"""Time and memory as the record and the grid grow. Each row has a process of its own."""

import warnings
from collections.abc import Iterator

import dask
import numpy as np

import xwindrose
from benchmarks.harness import Row, alone, memory_within, peak, within
from benchmarks.winds import GLOBE, YEAR, lazy_wind

_MONTH = 730


def long_record() -> Iterator[Row]:
    short, long = (alone(_climatology, years * YEAR, (40, 40), _MONTH) for years in (4, 40))
    work = "`climatology()`, 40 × 40 cells × 40 years"
    yield within(work, "4 years", long.seconds, short.seconds)
    yield memory_within(work, "4 years", long, short)


def one_degree() -> Iterator[Row]:
    for chunk, name in (1, "one step"), (_MONTH, "a month"):
        work = f"`climatology()`, 181 × 360 cells × 1 year, {name} a chunk"
        yield peak(work, alone(_climatology, YEAR, (181, 360), chunk))


def globe() -> Iterator[Row]:
    work = "`climatology()`, 721 × 1440 cells × 1 year, one step a chunk"
    yield peak(work, alone(_climatology, YEAR, GLOBE, 1))


def globe_statistics() -> Iterator[Row]:
    work = "`statistics()` and a rose, 721 × 1440 cells × 50 days, one step a chunk"
    yield peak(work, alone(_statistics_and_rose, 24 * 50))


def graph() -> Iterator[Row]:
    work = "The graph of `climatology()`, 721 × 1440 cells × {}, one step a chunk"
    yield peak(work.format("1 year"), alone(_graph))
    wind = lazy_wind(40 * YEAR, GLOBE, 1)
    with warnings.catch_warnings(action="ignore"):  # that the annual sums are large
        tasks = len(wind.windrose.climatology().__dask_graph__())
    reads = len(wind.__dask_graph__())
    yield Row(work.format("40 years"), "", f"{tasks - reads:,} tasks beside the input's {reads:,}")


def _climatology(steps: int, shape: tuple[int, int], chunk: int) -> None:
    warnings.simplefilter("error", xwindrose.WindroseWarning)
    result = lazy_wind(steps, shape, chunk).windrose.climatology().compute()
    assert (result.sample_count == steps).all()


def _statistics_and_rose(steps: int) -> None:
    wind = lazy_wind(steps, GLOBE, 1).windrose
    statistics, rose = dask.compute(wind.statistics(), wind.frequencies())
    assert (statistics.sample_count == steps).all()
    assert np.allclose(rose.sum("sector") + statistics.calm_count / steps, 1)


def _graph() -> None:
    """With every task written out, those that make the input included."""
    assert dict(lazy_wind(YEAR, GLOBE, 1).windrose.climatology().__dask_graph__())
