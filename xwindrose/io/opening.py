"""`open_wind`: files in, and a Dataset that is ready for `.windrose` out."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from xwindrose.io.files.paths import Paths
from xwindrose.io.finding import Flags, find_wind


def open_wind(
    paths: Paths,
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
    """Open netCDF, Zarr, GRIB, zip or text files as one Dataset that is ready for `.windrose`.

    Files are joined by time and by variable, in any order. The series runs along `time`, with one
    step of each time. It holds `eastward_wind` and `northward_wind`, turned to true north, or
    `wind_speed` and `wind_from_direction`, in m/s and degrees. Text is read at once, and other
    formats lazily. A summary or a rose comes back as it is, and several summaries are combined.

    Parameters
    ----------
    paths
        A file, a glob, a folder, the URL of a Zarr store, or a list of them.
        The format is told by the content.
    chunks
        Chunk sizes, as for dask. By default they suit the way the files are stored.
    time
        The variable, column or columns that hold the time, if they are not found.
    dayfirst
        Whether 01/02/2024 in a text file is in February, if the data do not settle it.
    missing
        More values that stand for a missing one, as they are written in the files.
    keep
        Other variables or columns to keep beside the wind, such as a gust or a temperature, or
        "all". They must be on the wind's times, and stay in their own units.
    group
        The group of a netCDF file or Zarr store that holds the wind, such as "mast/top".
    storage_options
        For a URL, the options of its fsspec file system, such as `{"token": "anon"}` for a public
        `gs://` bucket, or `{"anon": True}` for one on `s3://`.
    **options
        Those of `.windrose(...)`, such as `height`, `units` or `calm`. They are applied or
        recorded, so the result needs none of them again.

    Returns
    -------
    xarray.Dataset
        The wind, with its coordinates.

    Examples
    --------
    >>> import tempfile, xwindrose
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
