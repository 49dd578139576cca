"""`open_wind` on many small files, and on a long record that is stored one step at a time."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

from benchmarks.harness import Row, alone, memory_within, race, within
from benchmarks.winds import YEAR, wind_grid
from xwindrose import open_wind

_DEFLATE = {"zlib": True, "complevel": 1, "shuffle": True}


def small_files(count: int = 1000) -> Iterator[Row]:
    def check(ours: xr.Dataset, theirs: xr.Dataset) -> None:
        np.testing.assert_array_equal(ours.time, theirs.time)

    def opened() -> xr.Dataset:
        with xr.open_mfdataset(files) as dataset:
            return dataset

    def mean() -> xr.Dataset:
        with xr.open_mfdataset(files) as dataset:
            return dataset.mean("time").compute()

    work = f"{count:,} files of a day, 10 × 10 cells"
    with tempfile.TemporaryDirectory() as folder:
        files = _repeated(wind_grid(24, (10, 10)), count, Path(folder), _DEFLATE)
        times = race(lambda: open_wind(files), opened, check=check)
        yield within(f"Opening {work}", "`open_mfdataset`", *times)
        times = race(lambda: open_wind(files).windrose.statistics().compute(), mean)
        yield within(f"Opening and `statistics()`, {work}", "`open_mfdataset` and `mean`", *times)


def long_record(years: int = 40) -> Iterator[Row]:
    work = f"`climatology()` of {years} yearly files, 32 × 32 cells, stored one step a chunk"
    year, storage = wind_grid(YEAR, (32, 32)).round(1), _DEFLATE | {"chunksizes": (1, 32, 32)}
    with tempfile.TemporaryDirectory() as folder:
        files = _repeated(year, years, Path(folder), storage)
        tasks = len(open_wind(files).windrose.climatology().__dask_graph__())
        yield Row(work, "", f"{tasks:,} tasks for {2 * years * YEAR:,} stored chunks")
        yield memory_within(work, "4 years", *(alone(_climatology, files[:n]) for n in (years, 4)))


def _climatology(files: list[Path]) -> None:
    result = open_wind(files).windrose.climatology().compute()
    assert (result.sample_count == len(files) * YEAR).all()


def _repeated(wind: xr.Dataset, count: int, folder: Path, storage: dict) -> list[Path]:
    """Files that follow one another in time, and all hold this wind."""
    files = [folder / f"{index:04}.nc" for index in range(count)]
    wind.to_netcdf(files[0], encoding=dict.fromkeys(wind, storage))
    for index, path in enumerate(files[1:], start=1):
        with netCDF4.Dataset(shutil.copy(files[0], path), "a") as file:
            file["time"][:] += index * wind.sizes["time"]
    return files
