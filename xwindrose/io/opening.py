"""`open_wind`: files in, and a Dataset that is ready for `.windrose` out."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from xwindrose.io.files.paths import Paths
from xwindrose.io.finding import Flags, find_wind


def open_wind(
    paths: Paths | pd.DataFrame,
    *,
    chunks: Any = None,
    time: str | Sequence[str] | None = None,
    dayfirst: bool | None = None,
    missing: Flags | None = None,
    keep: str | Sequence[str] = (),
    group: str | None = None,
    storage_options: Mapping[str, Any] | None = None,
    **options: Any,
) -> xr.Dataset:
    """Open files as one Dataset that is ready for `.windrose`.

    Reads netCDF, Zarr, GRIB, NREL's HDF5 and tables (text, Excel, Parquet, EnergyPlus EPW and NOAA
    ISD), also inside zip and gzip files. Several files are joined by time and by variable, in any
    order. Tables are read at once, and the other formats lazily.
    Nothing is written beside the files.

    Parameters
    ----------
    paths
        A file, a glob, a folder, the URL of a Zarr store, or a list of them. The first bytes of a
        file tell its format. A folder stands for its data files, or for those of its subfolders if
        it has none. Hidden files, READMEs, pictures, and ``.txt`` files beside grids are skipped.
        It may also be a pandas DataFrame.
    chunks
        Chunk sizes, as for dask. By default, chunks follow the blocks in which the files are
        stored, and hold about four million values. Stored whole maps are read 64 steps at a time
        or more, unless that is over 34 million values. Default chunks may be uneven, so pass a
        size such as ``{"time": 720}`` before you write the result to Zarr.
    time
        The variable, column or columns that hold the time, if they are not found.
    dayfirst
        Whether 01/02/2024 in a text file is in February, if the data do not settle it.
    missing
        More values that stand for a missing one, as they are written in the files.
    keep
        Other variables or columns to keep beside the wind, such as a gust or a temperature, or
        ``"all"``. They stay in their own units, and are never taken for the wind. One that is on
        other times or another grid is an error, or with ``"all"`` is left out with a warning.
    group
        The group of a netCDF file or Zarr store that holds the wind, such as ``"mast/top"``. It
        inherits the coordinates of the groups above it. For a workbook, it names the sheet.
    storage_options
        For a URL, the options of its fsspec file system. A public bucket needs
        ``{"token": "anon"}`` on ``gs://``, and ``{"anon": True}`` on ``s3://``.
    **options
        Those of `.windrose(...)`. Names, heights, units and conventions are applied. The others,
        such as `calm`, are recorded in attributes and become the defaults of the result.

    Returns
    -------
    xarray.Dataset
        `eastward_wind` and `northward_wind`, or `wind_speed` and `wind_from_direction`, in m/s and
        degrees from true north. They run along `time`, oldest first, with one step of each time.
        A table's variables record their `source_column`, `source_units` and `masked_count`.
        Time bounds become the coordinates `time_start` and `time_end`. A summary or a rose is
        returned as it is, and several summaries are combined.

    Notes
    -----
    A kept variable with a height dimension is taken at the wind's heights, if it has them. One
    that does not change in time is taken from the first file. One that has the name of a variable
    of the result gets the suffix ``_original``. In a kept column of text, flags such as 999 that
    stand apart from the other values are masked, with a warning.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     xwindrose.tutorial.synthetic_era5(years=1).to_netcdf(f"{folder}/era5.nc")
    ...     wind = xwindrose.open_wind(folder, height=100)
    >>> list(wind), wind.sizes["time"]
    (['eastward_wind', 'northward_wind'], 8760)
    """
    return find_wind(
        paths,
        chunks=chunks,
        time=time,
        dayfirst=dayfirst,
        missing=missing,
        keep=keep,
        group=group,
        storage_options=storage_options,
        **options,
    ).wind
