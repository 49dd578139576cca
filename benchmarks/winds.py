"""Made-up wind for the benchmarks: in memory, generated lazily, and in files."""

import multiprocessing
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

YEAR = 8760
EUROPE, GLOBE = (141, 201), (721, 1440)  # at 0.25°

_WAVES = 48


def wind_grid(steps: int, shape: tuple[int, int], *, seed: int = 0) -> xr.Dataset:
    """Hourly float32 `u` and `v` in memory, with a prevailing wind that turns across the grid."""
    random = np.random.default_rng(seed)
    variables = {}
    for name, mean in zip("uv", _prevailing(shape), strict=True):
        values = random.standard_normal((steps, *shape), dtype=np.float32)
        values *= 6
        values += mean
        variables[name] = (("time", "latitude", "longitude"), values, {"units": "m s-1"})
    return xr.Dataset(variables, grid_coordinates(steps, shape))


def grid_coordinates(steps: int, shape: tuple[int, int]) -> dict[str, Any]:
    return {
        "time": pd.date_range("2001", periods=steps, freq="h"),
        "latitude": np.linspace(90, -90, shape[0]),
        "longitude": np.linspace(0, 360, shape[1], endpoint=False),
    }


def in_chunks(dataset: xr.Dataset, **sizes: Any) -> xr.Dataset:
    """The same values as dask arrays whose chunks each lie together in memory, as if just read."""
    chunked = dataset.copy()
    for name, array in dataset.items():
        chunks = tuple(sizes.get(str(dim), -1) for dim in array.dims)
        lazy = da.from_array(array.values, chunks, name=False)
        chunked[name].data = lazy.map_blocks(np.ascontiguousarray)
    return chunked.persist()


def lazy_wind(steps: int, shape: tuple[int, int], chunk: int) -> xr.Dataset:
    """Whole-map chunks. Each is new memory, as if just read, but costs only one addition."""
    chunks = da.core.normalize_chunks((chunk, *shape), (steps, *shape))
    cells, spare = shape[0] * shape[1], 2**20
    noise = 5 * np.random.default_rng(0).standard_normal(cells + spare, dtype=np.float32)
    variables = {}
    for seed, (name, mean) in enumerate(zip("uv", _prevailing(shape), strict=True)):

        def block(block_id: tuple[int, ...], seed: int = seed, mean: Any = mean) -> NDArray[Any]:
            values = np.empty((chunks[0][block_id[0]], *shape), "f4")
            starts = np.random.default_rng([seed, block_id[0]]).integers(spare, size=len(values))
            for step, start in zip(values, starts, strict=True):
                np.add(noise[start : start + cells].reshape(shape), mean, out=step)
            return values

        lazy = da.map_blocks(block, name=name, chunks=chunks, meta=np.empty((0, 0, 0), "f4"))
        variables[name] = (("time", "latitude", "longitude"), lazy, {"units": "m s-1"})
    return xr.Dataset(variables, grid_coordinates(steps, shape))


def europe_files(months: int = 12) -> list[Path]:
    """Monthly files of Europe, stored as the Climate Data Store stores ERA5. A year is 1.1 GB.

    They are written once, to the folder that XWINDROSE_BENCHMARKS names or else to a temporary one.
    """
    default = Path(tempfile.gettempdir(), "xwindrose-benchmarks")
    folder = Path(os.environ.get("XWINDROSE_BENCHMARKS", default))
    folder.mkdir(parents=True, exist_ok=True)
    periods = pd.period_range("2001-01", periods=months, freq="M")
    files = [folder / f"era5_{month}.nc" for month in periods]
    if lacking := [path for path in files if not path.exists()]:
        with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
            list(pool.map(_write_month, lacking))
    return files


def _write_month(path: Path) -> None:
    """Waves whose strengths wander, over two regimes that differ from cell to cell."""
    month = pd.Period(path.stem.removeprefix("era5_"))
    time = pd.date_range(month.start_time, month.end_time, freq="h")
    fixed, random = np.random.default_rng(0), np.random.default_rng(month.ordinal)
    rows, columns = np.indices(EUROPE).reshape(2, -1)
    regime = np.where(_wandering(random, len(time), 1) > 0, 1, -1)
    variables = {}
    for name in "u10", "v10":
        north, east, phase = fixed.normal(0, (0.1, 0.1, 10), (_WAVES, 3)).T[..., None]
        waves = np.cos(north * rows + east * columns + phase) * np.sqrt(2 / _WAVES)
        mean, swing = fixed.normal(size=(2, _WAVES))
        values = (2 * mean + 3 * regime * swing + 4 * _wandering(random, len(time), _WAVES)) @ waves
        values += random.normal(0, 0.2, values.shape)
        # GRIB keeps a field as its lowest value plus 16-bit steps, which decides how it deflates.
        lowest = values.min(axis=1, keepdims=True)
        packed = np.round(lowest * 2**16) / 2**16 + np.round((values - lowest) * 2**10) / 2**10
        variables[name] = xr.Variable(
            ("valid_time", "latitude", "longitude"),
            packed.astype("f4").reshape(-1, *EUROPE),
            {"units": "m s**-1"},
            {"zlib": True, "complevel": 1, "shuffle": True},
        )
    latitude, longitude = 70 - np.arange(EUROPE[0]) / 4, np.arange(EUROPE[1]) / 4 - 15
    wind = xr.Dataset(variables, {"valid_time": time, "latitude": latitude, "longitude": longitude})
    wind.to_netcdf(path.with_suffix(".part"))
    path.with_suffix(".part").rename(path)


def _wandering(random: np.random.Generator, steps: int, count: int) -> NDArray[Any]:
    """Series of unit variance that forget their past in about a day."""
    series = random.standard_normal((steps, count))
    for step in range(1, steps):
        series[step] = 0.96 * series[step - 1] + 0.28 * series[step]
    return series


def _prevailing(shape: tuple[int, int]) -> NDArray[Any]:
    """The mean u and v, which turn across the grid."""
    angle = np.linspace(0, 5, shape[0] * shape[1], dtype=np.float32).reshape(shape)
    return 4 * np.stack([np.cos(angle), np.sin(angle)])
