"""The 12 × 30 table from the same wind, stored in different ways."""

import functools
from collections.abc import Iterator

import numpy as np
import xarray as xr

from benchmarks import peers
from benchmarks.harness import Row, race, within
from benchmarks.speed import CHUNK, table
from benchmarks.winds import YEAR, in_chunks, wind_grid


def thin_chunks() -> Iterator[Row]:
    in_memory = wind_grid(240, (180, 360))
    grid = in_chunks(in_memory, time=1)
    times = race(
        lambda: table(grid),
        lambda: grid.mean("time").compute(),
        check=lambda ours, _: xr.testing.assert_equal(ours, table(in_memory)),
    )
    yield within("180 × 360 cells × 240 steps, one step a chunk", "`ds.mean`", *times)


def six_layouts() -> Iterator[Row]:
    grid = wind_grid(4 * YEAR, (40, 40))
    months = tuple(grid.time.resample(time="MS").count().values.tolist())
    speed, direction = peers.speed_and_direction(grid)
    layouts = {
        f"Chunks of {CHUNK:,} steps": in_chunks(grid, time=CHUNK),
        "Whole-time pencils of 10 × 10 cells": in_chunks(grid, latitude=10, longitude=10),
        "Monthly chunks": in_chunks(grid, time=months),
        "Time last": in_chunks(grid.transpose(..., "time"), time=CHUNK),
        "float64": in_chunks(grid.astype(float), time=CHUNK),
        "Speed and direction": in_chunks(
            xr.Dataset({"speed": speed, "direction": direction.drop_attrs()}), time=CHUNK
        ),
    }
    times = race(*(functools.partial(table, own) for own in layouts.values()), check=_check)
    for name, seconds in zip(layouts, times, strict=True):
        yield within(name, "the best of these six", seconds, min(times))


def _check(first: xr.DataArray, *others: xr.DataArray) -> None:
    *components, polar = others
    for other in components:
        xr.testing.assert_equal(other, first)
    # Rounding speed and direction to float32 has moved a rare sample across an edge.
    assert np.abs(polar - first).sum(("sector", "speed_bin")).mean() < 1e-5
