"""Formats with a fixed layout. Each makes a DataFrame, which is then read like any other table."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from xwindrose._core.errors import FileError, import_extra, warn
from xwindrose.io.text.decoding import TextFile, check_size
from xwindrose.io.text.layout import Dialect, is_comment
from xwindrose.io.text.values import as_numbers

_ISD_START = r"\d{4}\w{6}\d{17}.[-+]\d{5}[-+]\d{6}"
_ISD_ERRONEOUS = ("3", "7")


def read_parquet(path: Path) -> pd.DataFrame:
    parquet = import_extra("pyarrow.parquet", "tables")
    with path.open("rb") as file:
        about = parquet.read_metadata(file)
        groups = [about.row_group(at) for at in range(about.num_row_groups)]
        # Not by each column's own metadata: pyarrow aborts Python if those are damaged.
        rows = sum(abs(group.num_rows) for group in groups)
        size = sum(abs(group.total_byte_size) for group in groups)
        check_size(path, max(size, 8 * rows * about.num_columns), rows)
        # A long text that repeats is stored once, and is kept so.
        texts = [one.path for one in about.schema if one.physical_type == "BYTE_ARRAY"]
        return parquet.ParquetFile(file, read_dictionary=texts).read().to_pandas()


def read_epw(file: TextFile) -> pd.DataFrame:
    """EnergyPlus weather. A row is dated by the start of its interval, to stay in its own day."""
    location = next(filter(None, map(re.compile(r'"?LOCATION"? *([,;\t|])').search, file.head)))
    split = Dialect(location[1]).split
    _, city, *_, latitude, longitude = (split(location.string) + [""] * 8)[:8]
    rows, per_hour = {}, 0  # until the header's last line gives the rows in an hour
    for number, line in enumerate(file.lines(), start=1):
        cells = split(line)
        if per_hour and any(cells) and not is_comment(line):
            rows[number] = cells[:5] + cells[20:22] if len(cells) > 22 else [line[:60], *[""] * 6]
        elif cells[:1] == ["DATA PERIODS"]:
            per_hour = max([1, *as_numbers(cells[2:3])])
    if not rows:
        raise FileError(f"{file.path} starts as an EPW file, but has no rows below DATA PERIODS.")
    names = ["year", "month", "day", "hour", "minute", "wind direction", "wind speed (m/s)"]
    frame = pd.DataFrame(rows.values(), list(rows), names)
    for name in names[3:]:
        numbers = as_numbers(frame[name])
        frame[name] = frame[name].mask(numbers == 999, "") if "wind" in name else numbers
    frame["hour"] -= 1
    frame["minute"] = (frame["minute"] - 60 / per_hour) % 60 if per_hour > 1 else 0
    station = "" if city.lower() in ("unknown", "-") else city
    return frame.assign(station=station, latitude=latitude, longitude=longitude)


def read_isd(file: TextFile) -> pd.DataFrame:
    """NOAA's Integrated Surface Database, in fixed width."""
    starts = pd.Series([line.strip(' "\t,;')[:70] for line in file.lines()], dtype=object)
    starts = starts.set_axis(starts.index + 1)[
        [bool(one) and not is_comment(one) for one in starts]
    ]
    starts = starts.loc[starts.str.match(_ISD_START).idxmax() :]
    whole = starts.str.match(_ISD_START) & (starts.str.len() == 70)

    def field(first: int, last: int) -> pd.Series:
        return starts.str[first - 1 : last]

    speed = field(66, 69).mask(field(65, 69) == "C9999", "0")
    frame = pd.DataFrame(
        {
            "station": field(5, 10) + "-" + field(11, 15),
            "time (UTC)": (field(16, 23) + "T" + field(24, 27)).where(whole, "damaged"),
            "latitude": as_numbers(field(29, 34)) / 1000,
            "longitude": as_numbers(field(35, 41)) / 1000,
            "wind direction (degree)": field(61, 63).mask(
                (field(61, 63) == "999") | field(64, 64).isin(_ISD_ERRONEOUS)
            ),
            "wind speed (0.1 m/s)": speed.mask(
                (speed == "9999") | field(70, 70).isin(_ISD_ERRONEOUS)
            ),
        }
    )
    # Several kinds of report may share a minute, and summaries of a day have no wind.
    has_wind = frame["wind speed (0.1 m/s)"].notna()
    repeats = field(5, 27).iloc[np.argsort(~has_wind.to_numpy(), kind="stable")].duplicated()
    if lost := (repeats & has_wind).sum():
        warn(f"{lost:,} of the reports in {file.path} repeat a time. The first of each is kept.")
    return frame[~repeats.sort_index()]


# A format's name, a pattern for how it starts, and its reader.
BINARY_TABLES: dict[str, tuple[bytes, Callable[[Path], pd.DataFrame]]] = {
    "Parquet": (rb"PAR1", read_parquet),
}
TEXT_TABLES: dict[str, tuple[str, Callable[[TextFile], pd.DataFrame]]] = {
    "EPW": (r'LOCATION"? *[,;\t|].*\n\W*DESIGN CONDITIONS', read_epw),
    "ISD": (_ISD_START, read_isd),
}


def fixed_table(file: TextFile) -> pd.DataFrame | None:
    """The table of a text file in one of those formats. It may follow a title."""
    start = "\n".join(file.head[:20])
    for pattern, reader in TEXT_TABLES.values():
        if re.search(rf'(?m)^ *"?{pattern}', start):
            return reader(file)
    return None
