"""Tables and statistics of data in memory, against peers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

import xwindrose  # noqa: F401
from benchmarks import peers
from benchmarks.harness import Row, faster, race, within
from benchmarks.winds import EUROPE, YEAR, in_chunks, wind_grid

CHUNK = 2190


def table(grid: xr.Dataset, by: str | None = None) -> xr.DataArray:
    return grid.windrose.frequencies(speed_bins=peers.SPEED_BINS, by=by).compute()


def tables() -> Iterator[Row]:
    in_memory = wind_grid(4 * YEAR, (40, 40))
    grid = in_chunks(in_memory, time=CHUNK)
    ours, xhistogram, flox = race(
        lambda: table(grid),
        lambda: peers.xhistogram_table(grid),
        lambda: peers.flox_table(grid),
        check=_check_tables,
    )
    against = "xhistogram, which beat flox" if xhistogram < flox else "flox, which beat xhistogram"
    yield faster("12 × 30 table", against, ours, min(xhistogram, flox))

    series = peers.windkit_series(in_memory)
    times = race(lambda: table(in_memory), lambda: peers.windkit_table(series), check=_check_tables)
    yield faster("The same, in memory", "windkit's `bwc_from_tswc`", *times)


def statistics() -> Iterator[Row]:
    for years, shape in (4, (40, 40)), (1, EUROPE):
        grid = in_chunks(wind_grid(years * YEAR, shape), time=CHUNK)
        times = race(
            lambda grid=grid: grid.windrose.statistics().compute(),
            lambda grid=grid: peers.xarray_statistics(grid),
            check=_check_statistics,
        )
        work = f"`statistics()`, {shape[0]} × {shape[1]} cells × {years * YEAR:,} steps"
        yield faster(work, "plain xarray, computed together", *times)


def groups() -> Iterator[Row]:
    grid = in_chunks(wind_grid(4 * YEAR, (40, 40)), time=CHUNK)
    plain, *grouped = race(
        *(
            lambda by=by: grid.windrose.frequencies(by=by).compute()
            for by in (None, "month", "hour")
        ),
        check=lambda *roses: _check_groups(grid, *roses),
    )
    for by, seconds in zip(("month", "hour"), grouped, strict=True):
        yield within(f'`frequencies(by="{by}")`', "without `by`", seconds, plain)


def _check_tables(ours: xr.DataArray, *others: xr.DataArray) -> None:
    """The peers bin in float32, which puts about one sample in a million across an edge."""
    for other in others:
        theirs = np.add.reduceat(np.nan_to_num(other.values), peers.SPEED_BINS, axis=-1)
        assert np.abs(ours.values - theirs).sum((-2, -1)).mean() < 1e-5


def _check_statistics(ours: xr.Dataset, theirs: xr.Dataset) -> None:
    for name, values in theirs.items():
        np.testing.assert_allclose(ours[name], values, rtol=1e-4, atol=1e-4, err_msg=str(name))


def _check_groups(grid: xr.Dataset, plain: xr.DataArray, *grouped: Any) -> None:
    for rose, by in zip(grouped, ("month", "hour"), strict=True):
        steps = grid.time.groupby(f"time.{by}").count()
        np.testing.assert_allclose(rose.weighted(steps).mean(by), plain, rtol=1e-12)
