"""`open_wind`: files in, and a Dataset that is ready for `.windrose` out."""

import dataclasses
import functools
import itertools
from collections.abc import Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xwindrose._core.errors import DataError, FileError, OptionError, warn
from xwindrose.io.files.formats import identify, open_binary
from xwindrose.io.files.paths import Paths, input_files
from xwindrose.io.files.reader import File, Opened, Reading, named_errors
from xwindrose.io.joining.join import join
from xwindrose.io.standardizing import standard_series, with_kept
from xwindrose.io.text import TABLE_FORMATS, read_tables
from xwindrose.summary import stored
from xwindrose.summary.combine import combine
from xwindrose.summary.sources.kinds import is_counted, source_of
from xwindrose.summary.weighting import Weighting
from xwindrose.wind.discovery import judge
from xwindrose.wind.options import RULE_DEFAULTS, Options, as_tuple

Flags = float | str | Iterable[float | str]

_SAME_PLACE = 0.1  # degrees
_FEWEST_SHARED = 24  # a logger's files may share a few steps, with values that were revised


class Found(NamedTuple):
    wind: xr.Dataset
    files: list[File]
    original: xr.Dataset  # the wind's variables, as the files have them
    options: Options  # those that read `original`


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


def find_wind(
    paths: Paths | pd.DataFrame,
    *,
    chunks: Any = None,
    time: str | Sequence[str] | None = None,
    dayfirst: bool | None = None,
    missing: Flags | None = None,
    keep: str | Sequence[str] = (),
    group: str | None = None,
    storage_options: Mapping[str, Any] | None = None,
    **given: Any,
) -> Found:
    """Send each file to the reader for its format, and what they hold on to be joined."""
    options = Options().updated(**given)
    reading = Reading(options, chunks, keep=keep, group=group, storage_options=storage_options)
    frame = paths if isinstance(paths, pd.DataFrame) else None
    if frame is None:
        files = [file for path in input_files(paths) for file in identify(path)]
    else:
        files = [File(Path("the DataFrame"), "DataFrame", "the DataFrame")]
    texts = [file for file in files if file.format in TABLE_FORMATS]
    if texts:
        if other := next((file for file in files if file.format not in TABLE_FORMATS), None):
            raise FileError(
                f"{other.name} is {other.format}, but {texts[0].name} is text, another table or an "
                "unknown format, so they cannot be joined. Open each kind on its own."
            )
        read = functools.partial(
            read_tables, frame=frame, time=time, dayfirst=dayfirst, missing=missing
        )
        opened = [one for file in files for one in read(file, reading)]
        left = {name: getattr(options, name) for name in (*RULE_DEFAULTS, "speed_rounding", "dim")}
        reading = Reading(Options(**left), chunks, keep="all" if reading.keep else ())
    else:
        reading = _binary_reading(reading, time, dayfirst, missing)
        opened = [one for file in files for one in open_binary(file, reading)]
    if any(is_counted(one.dataset, options) for one in opened):
        counted = _open_counted(opened, reading)
        return Found(_with_recorded(counted, options), files, counted, Options())
    if texts:
        _check_one_site(opened)
        opened = _at_one_place(opened)
    original, kept, time_names = join(opened, reading)
    weighting = Weighting.of(original, options)
    options = _with_time_renamed(reading.options, time_names)
    series = with_kept(standard_series(judge(original, options)), kept)
    return Found(weighting.recorded_on(series), files, original, options)


def _binary_reading(reading: Reading, time: Any, dayfirst: bool | None, missing: Any) -> Reading:
    if dayfirst is not None:
        raise OptionError("dayfirst= is for text files, and these are not. Leave it out.")
    names = as_tuple(time)
    if len(names) > 1 or not all(isinstance(name, str) for name in names):
        raise OptionError(f"time must name one variable of these files, not {time!r}.")
    try:
        flags = tuple(map(float, missing if isinstance(missing, set) else as_tuple(missing)))
    except (TypeError, ValueError):
        raise OptionError(f"missing must be numbers for these files, not {missing!r}.") from None
    return dataclasses.replace(reading, time=next(iter(names), None), flags=flags)


def _with_time_renamed(options: Options, time_names: set[Hashable]) -> Options:
    dims = ["time" if dim in time_names else dim for dim in as_tuple(options.dim)]
    return options.updated(dim=dims or None)


def _open_counted(files: Sequence[Opened], reading: Reading) -> xr.Dataset:
    """One rose or summary as it is, or the sum of several summaries."""
    if reading.time or reading.flags or reading.keep:
        raise OptionError(
            f"{files[0].file.name} is already counted, so leave time=, missing= and keep= out."
        )
    if len(files) > 1 and not all(stored.is_summary(opened.dataset) for opened in files):
        counted, *others = sorted(
            files, key=lambda opened: not is_counted(opened.dataset, Options())
        )
        other = min(others, key=lambda opened: stored.is_summary(opened.dataset))
        raise DataError(
            f"{counted.file.name} holds a {source_of(counted.dataset).noun}, which cannot be "
            f"joined to {other.file.name}. Open it on its own."
        )
    parts = [_chunked(opened, reading) for opened in files]
    whole = combine(parts) if len(parts) > 1 else parts[0]
    selected = source_of(whole, reading.options).dataset
    whole = selected if reading.options.heights else whole
    cells = set(as_tuple(reading.options.dim)) & set(whole.dims)
    return whole.sum(cells, keep_attrs=True) if cells else whole


def _with_recorded(counted: xr.Dataset, options: Options) -> xr.Dataset:
    """The options that still apply once samples are counted. A rose records only its past."""
    asked = [name for name in ("balance", "speed_rounding") if name in options.given()]
    if asked and not stored.is_summary(counted):
        raise OptionError(
            f"A rose or a result cannot record {asked[0]}= when it is opened. Leave it out, and "
            "give it to .windrose(...) instead."
        )
    if "speed_rounding" in asked:
        rounding = source_of(counted, Options(speed_rounding=options.speed_step)).speed_rounding
        counted = stored.with_rounding(counted, rounding)
    return Weighting(options.balance, options.air_density).recorded_on(counted)


def _chunked(opened: Opened, reading: Reading) -> xr.Dataset:
    """Coordinates stay in memory, as the settings are among them."""
    dataset = opened.dataset.copy()
    if opened.file.format == "text" and reading.chunks is None:
        return dataset
    with named_errors(opened.file):
        for name in dataset.coords:
            dataset.variables[name].load()
    numbers = dataset[[name for name, array in dataset.items() if array.dtype.kind in "iuf"]]
    chunks = reading.chunks or {
        dim: -1 if dim in stored.OWN_DIMS else "auto" for dim in numbers.dims
    }
    try:
        lazy = numbers.reset_coords(drop=True).chunk(chunks).unify_chunks()
    except (TypeError, ValueError) as error:
        raise OptionError(f"chunks={chunks!r} does not fit {opened.file.name}: {error}") from None
    return dataset.assign({name: array.variable for name, array in lazy.items() if array.ndim})


def _check_one_site(texts: Sequence[Opened]) -> None:
    """Text seldom says where it was measured, but different values at the same times do."""
    dated = [one for one in texts if len(one.dataset.indexes.get("time", ()))]
    dated.sort(key=lambda one: one.dataset.indexes["time"].min())
    for earlier, later in itertools.pairwise(dated):
        a, b = earlier.dataset, later.dataset
        if not np.array_equal(a.get("height", 0), b.get("height", 0)):
            continue
        a, b = xr.align(a.drop_duplicates("time"), b.drop_duplicates("time"))
        for name in a.data_vars.keys() & b.data_vars.keys():
            gaps = abs(a.variables[name] - b.variables[name]).values
            gaps = gaps[np.isfinite(gaps)]
            if gaps.size >= _FEWEST_SHARED and np.median(gaps) > 0.06:  # more than rounding
                raise DataError(
                    f"{earlier.file.name} and {later.file.name} have different wind at the same "
                    "times, so they are not one series. Open each site on its own"
                    f"{', with group=' * (earlier.file.path == later.file.path)}."
                )


def _at_one_place(texts: Sequence[Opened]) -> list[Opened]:
    """A station's files may differ a little in the position that they state. The first is used."""
    first, names = texts[0], ["latitude", "longitude"]
    if not all(set(names) <= one.dataset.coords.keys() for one in texts):
        return [Opened(file, data.drop_vars(names, errors="ignore")) for file, data in texts]
    place = first.dataset.reset_coords(names)[names].reset_coords(drop=True)
    for file, data in texts:
        is_far = any((abs(data[name] - place[name]) > _SAME_PLACE).any() for name in names)
        if is_far and "station" not in data.coords:  # the join compares stations by their names
            warn(
                f"{first.file.name} and {file.name} state different places, but are joined as one "
                "series. If they are two sites, open each on its own."
            )
            return [Opened(file, data.drop_vars(names)) for file, data in texts]
    return [Opened(file, data.assign_coords(place.reindex_like(data))) for file, data in texts]
