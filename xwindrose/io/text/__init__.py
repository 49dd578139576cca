"""Tables, as text or in other formats: series from masts and stations, roses and WAsP .tab files.

A file passes through these modules in turn:

    decoding                       bytes to lines, within the limits
    tables, workbooks              other formats to a DataFrame or to lines
    layout                         the separator, the header and the first row
    columns, headings, producers   what the header says about each column
    times                          which columns are the time, and their dates
    rows, values, measurements     the cells that are needed, as numbers with flags masked
    series, stations               a Dataset along time; or rose, or tab

Which columns are the wind, and what their values mean, is decided in `wind/` as for any Dataset.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from xwindrose._core.errors import DataError, FileError, OptionError
from xwindrose.io.files.reader import File, Opened, Reading, named_errors
from xwindrose.io.text.columns import describe_columns
from xwindrose.io.text.decoding import TextFile
from xwindrose.io.text.layout import Layout, find_layout, frame_layout
from xwindrose.io.text.measurements import Flags
from xwindrose.io.text.rose import read_rose
from xwindrose.io.text.series import read_series
from xwindrose.io.text.tab import is_tab, read_tab
from xwindrose.io.text.tables import BINARY_TABLES, fixed_table
from xwindrose.io.text.workbooks import data_sheets, read_sheets
from xwindrose.wind.options import as_tuple

TABLE_FORMATS = ("text", "Excel", "DataFrame", *BINARY_TABLES)


def read_tables(
    file: File,
    reading: Reading,
    *,
    frame: pd.DataFrame | None = None,
    time: str | Sequence[str] | None = None,
    dayfirst: bool | None = None,
    missing: float | str | Iterable[float | str] | None = None,
) -> list[Opened]:
    """Read a file, or the `frame` that it names, as a rose or a series in m/s and degrees.

    There is one result, or one for each sheet of data. Rows keep their order, and repeated times
    stay, unless several stations or heights have to be set on one time axis.
    """
    time_names, options = as_tuple(time), reading.options
    if time is not None and not (time_names and all(isinstance(n, str) for n in time_names)):
        raise OptionError(f"time must be a column's name or a list of names, not {time!r}.")
    if not isinstance(dayfirst, bool | np.bool_ | None):
        raise OptionError(f"dayfirst must be True or False, not {dayfirst!r}.")
    if reading.storage_options or (reading.group and file.format != "Excel"):
        raise OptionError(f"{file.name} is one table, so leave group= and storage_options= out.")
    flags, wanted = Flags.given(missing), [*reading.names, *time_names]

    def read(layout: Layout) -> xr.Dataset:
        columns = describe_columns(layout)
        rose = None if time_names or reading.keep else read_rose(layout, columns, options)
        return rose or read_series(
            layout, columns, options, time_names, dayfirst, flags, reading.keep
        )

    def named(text: object) -> str:
        return str(text).replace(str(file.path), file.name)  # not a temporary name

    try:
        if file.format != "text":
            layouts = _layouts(file, frame, wanted, reading.group)
        elif is_tab(text := TextFile(file.path)):
            return [Opened(file, read_tab(text, options))]
        elif (frame := fixed_table(text)) is not None:
            layouts = [frame_layout(file.path, frame)]
        else:
            layouts = [find_layout(text, wanted)]
        # From here on, every table is treated as text is.
        return [Opened(File(file.path, "text", named(one.file.path)), read(one)) for one in layouts]
    except (DataError, FileError) as error:
        error.args = (named(error),)
        raise


def _layouts(
    file: File, frame: pd.DataFrame | None, wanted: Sequence[str], sheet: str | None
) -> list[Layout]:
    with named_errors(file):
        if file.format == "Excel":
            return data_sheets(file.path, read_sheets(file.path), wanted, sheet)
        frame = BINARY_TABLES[file.format][1](file.path) if frame is None else frame
        return [frame_layout(file.path, _with_index_as_columns(frame))]


def _with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """An index may hold the time or the station. Row numbers and copies of columns are dropped."""
    index, frame = frame.index, frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    frame.columns = frame.columns.to_flat_index()
    for level, name in reversed(list(enumerate(index.names))):
        values = index.get_level_values(level)
        if name not in list(frame.columns) and (name is not None or values.dtype.kind not in "iu"):
            label = name or ("time" if values.dtype.kind == "M" else "index")
            frame.insert(0, label, values, allow_duplicates=True)
    return frame
