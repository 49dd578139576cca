"""Send files to the reader for their format, and what they hold on to be joined."""

import dataclasses
import functools
from collections.abc import Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from xwindrose._core.errors import FileError, OptionError
from xwindrose.io.counted import is_counted, open_counted
from xwindrose.io.files.formats import identify, open_binary
from xwindrose.io.files.paths import Paths, input_files
from xwindrose.io.files.reader import File, Reading
from xwindrose.io.joining.join import join
from xwindrose.io.standardizing import at_one_place, check_one_site, standard_series, with_kept
from xwindrose.io.text import TABLE_FORMATS, read_tables
from xwindrose.summary.weighting import Weighting
from xwindrose.wind.discovery import judge
from xwindrose.wind.options import RULE_DEFAULTS, Options, as_tuple

Flags = float | str | Iterable[float | str]


class Found(NamedTuple):
    wind: xr.Dataset
    files: list[File]
    original: xr.Dataset  # the wind's variables, as the files have them
    options: Options  # those that read `original`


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
    if any(is_counted(one.dataset) for one in opened):
        counted = open_counted(opened, reading)
        return Found(
            Weighting(options.balance, options.air_density).recorded_on(counted),
            files,
            counted,
            Options(),
        )
    if texts:
        check_one_site(opened)
        opened = at_one_place(opened)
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
