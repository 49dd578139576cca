"""Delimited text: series from masts and stations, rose tables and WAsP .tab files.

A file passes through these modules in turn:

    decoding                       bytes to lines, within the limits
    layout                         the separator, the header and the first row
    columns, headings, producers   what the header says about each column
    times                          which columns are the time, and their dates
    rows, values, measurements     the cells that are needed, as numbers with flags masked
    series, stations               a Dataset along time; or rose, or tab

Which columns are the wind, and what their values mean, is decided in `wind/` as for any Dataset.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from xwindrose._core.errors import OptionError
from xwindrose.io.text.columns import describe_columns
from xwindrose.io.text.decoding import TextFile
from xwindrose.io.text.layout import find_layout
from xwindrose.io.text.measurements import Flags
from xwindrose.io.text.rose import read_rose
from xwindrose.io.text.series import read_series
from xwindrose.io.text.tab import is_tab, read_tab
from xwindrose.wind.options import Options, as_tuple


def read_text(
    path: Path,
    options: Options,
    *,
    time: str | Sequence[str] | None = None,
    dayfirst: bool | None = None,
    missing: float | str | Iterable[float | str] | None = None,
    keep: Sequence[str] = (),
) -> xr.Dataset:
    """Read one file, plain or gzip, as a series in m/s and degrees from north, or as a rose.

    `time` names the time column or columns, `dayfirst` says how to read 01/02/2024, and
    `missing` adds flags to the usual ones. Rows keep their order, and repeated times stay,
    unless several stations or heights have to be set on one time axis.
    """
    time_names = as_tuple(time)
    if time is not None and not (time_names and all(isinstance(n, str) for n in time_names)):
        raise OptionError(f"time must be a column's name or a list of names, not {time!r}.")
    if not isinstance(dayfirst, bool | np.bool_ | None):
        raise OptionError(f"dayfirst must be True or False, not {dayfirst!r}.")
    flags = Flags.given(missing)

    file = TextFile(Path(path))
    if is_tab(file):
        return read_tab(file, options)
    wanted = (options.u, options.v, options.speed, *options.directions, *time_names)
    layout = find_layout(file, [name for name in wanted if name is not None])
    columns = describe_columns(layout)
    rose = None if time_names or keep else read_rose(layout, columns, options)
    if rose is not None:
        return rose
    return read_series(layout, columns, options, time_names, dayfirst, flags, keep)
