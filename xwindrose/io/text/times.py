"""The time of each row of a table: which columns hold it, and what they say."""

import itertools
import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from xwindrose._core import checks
from xwindrose._core.errors import DataError, OptionError, warn
from xwindrose.io.text import vocabulary as words
from xwindrose.io.text.columns import Column, column_named, first_cells
from xwindrose.io.text.layout import Layout
from xwindrose.io.text.names import WIND_ROLES, speaks_of_time, squashed
from xwindrose.io.text.rows import is_few, refuse_second_table
from xwindrose.io.text.values import as_numbers
from xwindrose.wind import dates

TimeColumns = dict[str, Column]  # by part: "stamp", "clock", "year", "month", ...

_CALENDAR = ("year", "month", "day", "hour", "minute", "second")
_DAYS = (("year", "month", "day"), ("year", "day_of_year"), ("year", "month"))
_ZONE_OR_NUMBER = re.compile(r"(?i)[a-z]{1,2}[sde]t|\d+")  # a column of clocks called "MST" or "2"
# Neighbours whose names would mean little alone: "Year", "m", "d", or "... in YYYY", "MM", ...
_RUN = (r"y|year|.*yyyy", "m|mm", "d|dd", "h|hh|hh24", "m|mm|mi|miformat.*")
_CERTAIN = ("time", "date", "datetime", "timestamp")
_FEW_CLOCKS = 3  # midnight at two offsets from UTC, and none
# Numbers that stand for times: lowest, highest, seconds in one, and the day of zero.
_COUNTS = (
    (18_264, 73_051, 86_400, "1899-12-30"),  # spreadsheets' days, 1950 to 2099
    *((1e8 * 1000**n, 4.2e9 * 1000**n, 1000.0**-n, "1970-01-01") for n in range(4)),
)


def find_time_columns(
    layout: Layout, columns: Sequence[Column], names: Sequence[str]
) -> TimeColumns:
    if not names:
        return _recognise(layout, columns)
    named = [column_named(layout, columns, name, "time") for name in names]
    if len(found := _recognise(layout, named)) == len(named):
        return found
    if len(named) > len(_CALENDAR):
        raise OptionError(f"time= lists more than {checks.listing(_CALENDAR)}.")
    is_stamp = len(named) < 3 or _mostly(layout, named[0], dates.looks_like_date)
    parts = ("stamp", "clock", "minute", "second") if is_stamp else _CALENDAR
    return dict(zip(parts, named, strict=False))


def mention_parts_of_time(layout: Layout, columns: Sequence[Column]) -> None:
    """For a table in which no time was found."""
    calendar = _calendar_columns(columns)
    if names := [calendar[part].name for part in ("year", "month", "hour") if part in calendar]:
        warn(
            f"{layout.file.path} has {checks.listing(names)} but no whole date, so the samples "
            "have no times. Name the time columns with time=."
        )


def read_times(
    layout: Layout, parts: TimeColumns, cells: pd.DataFrame, dayfirst: bool | None
) -> np.ndarray:
    """The time of each row, or NaT."""
    owner = f"The time in {_names(parts)} of {layout.file.path}"
    texts = {part: cells[column.position].to_numpy() for part, column in parts.items()}
    clock = texts.get("clock", texts.get("hour"))
    if "stamp" not in parts:
        times = _from_calendar(texts)
    elif (counted := _counted_times(layout, parts["stamp"], texts["stamp"])) is not None:
        times = counted
    else:
        days, clocks = dates.split_stamps(texts["stamp"])
        if dayfirst is None:
            dayfirst = _order_in_header(layout, parts["stamp"])
        has_clock = clock is not None or len(set(clocks)) > 1
        times = dates.read_dates(days, owner, dayfirst, has_clock=has_clock)
        times = times + dates.read_clocks(clocks, owner)
    if len(parts) > 1 and len(pd.unique(times - times.astype("datetime64[D]"))) > _FEW_CLOCKS:
        return times.astype("datetime64[ns]")  # the first rows were all at midnight by chance
    if clock is not None:
        times = times + _time_of_day(clock, owner)
    for part, seconds in (("minute", 60), ("second", 1)):
        if part in texts:
            values = _numbers(texts[part])
            times = times + dates.as_duration(
                np.where(abs(values - 30) <= 30, values, np.nan) * seconds
            )
    return times.astype("datetime64[ns]")


def check_times(layout: Layout, parts: TimeColumns, cells: pd.DataFrame, bad: np.ndarray) -> None:
    """Report the rows whose time cannot be read."""
    if not bad.any():
        return
    rows = cells.loc[bad, [column.position for column in parts.values()]]
    for line, row in rows.head(100).iterrows():
        refuse_second_table(layout, line, row)
    fault = f"line {rows.index[0]:,} has {' '.join(rows.iloc[0]).strip()[:60]!r} in {_names(parts)}"
    if not is_few(len(rows), len(cells)):
        raise DataError(
            f"{len(rows):,} of {len(cells):,} times in {layout.file.path} cannot be read: {fault}. "
            "Write them like 2024-01-31 23:50, or name other columns with time=."
        )
    warn(f"Left out {len(rows):,} of the rows of {layout.file.path} for want of a time: {fault}.")


def _recognise(layout: Layout, columns: Sequence[Column]) -> TimeColumns:
    calendar = _calendar_columns(columns)
    free = [column for column in columns if column.role not in (*WIND_ROLES, "station")]
    if stamps := _stamp_columns(layout, free):
        if timed := [column for column in stamps[:2] if _has_clock(layout, column)]:
            return {"stamp": timed[0]}
        parts = {"stamp": stamps[0]}
    elif days := next((days for days in _DAYS if calendar.keys() >= set(days)), None):
        parts = {part: calendar[part] for part in days}
    else:  # reading it fails, with a message that shows why
        named = [column for column in free if squashed(column.name) in _CERTAIN]
        return {"stamp": named[0]} if named else {}
    return parts | _clock_columns(
        layout, [c for c in free if c not in parts.values()], parts, calendar
    )


def _stamp_columns(layout: Layout, columns: Sequence[Column]) -> list[Column]:
    """Columns of dates: a forecast's valid time, plain names such as "date", then the rest."""

    def is_stamp(column: Column) -> bool:
        if speaks_of_time(column.name):
            return _mostly(layout, column, dates.looks_like_date) or bool(_counts(layout, column))
        return _mostly(layout, column, lambda t: not t.isdigit() and dates.looks_like_date(t))

    def rank(column: Column) -> tuple[bool, ...]:
        name = column.name
        return "valid" not in squashed(name), not _is_plain_time(column), not speaks_of_time(name)

    return sorted(filter(is_stamp, columns), key=rank)


def _clock_columns(
    layout: Layout, columns: Sequence[Column], days: TimeColumns, calendar: TimeColumns
) -> TimeColumns:
    beside = max(column.position for column in days.values()) + 1
    for column in columns:
        follows = column.position == beside and (
            speaks_of_time(column.name) or _ZONE_OR_NUMBER.fullmatch(column.name)
        )
        likely = follows or _is_plain_time(column) or column == calendar.get("hour")
        if likely and _mostly(layout, column, dates.looks_like_clock):
            return {"clock": column}
    if "hour" in calendar:
        return {part: calendar[part] for part in _CALENDAR[3:] if part in calendar}
    named = [column for column in columns if squashed(column.name) in ("time", "timeutc", "zeit")]
    return {"clock": named[0]} if named else {}


def _calendar_columns(columns: Sequence[Column]) -> TimeColumns:
    found: TimeColumns = {}
    for column in columns:
        name = squashed(column.name.removesuffix(".1")).removesuffix("utc")
        part = words.TIME_PARTS.get(name)
        if name == "mm" and "hour" in found and "month" in found:
            part = "minute"
        if part == "minute" and name == "min" and "hour" not in found:
            continue  # a minimum
        if part and (part not in found or squashed(found[part].name) == "dd" != name):
            found[part] = column
    return found | _last_run(columns)


def _last_run(columns: Sequence[Column]) -> TimeColumns:
    """Year, month, day and so on, side by side. BoM gives summer time first, then standard time."""
    names = [squashed(column.name.partition(".")[0]) for column in columns]
    for start in reversed(range(len(columns))):
        matches = map(re.fullmatch, _RUN, names[start : start + len(_RUN)])
        length = len(list(itertools.takewhile(bool, matches)))
        if length >= 3:
            return dict(zip(_CALENDAR, columns[start : start + length], strict=False))
    return {}


def _is_plain_time(column: Column) -> bool:
    name = squashed(column.name).removeprefix("local").removesuffix("local").removesuffix("utc")
    return name in words.TIME_WORDS or not name


def _mostly(layout: Layout, column: Column, test: Callable[[str], bool]) -> bool:
    return 2 * sum(map(test, first_cells(layout, column))) >= len(layout.sample)


def _has_clock(layout: Layout, column: Column) -> bool:
    """Whether a column has more than dates. A spreadsheet may add 00:00 to each of them."""
    sample = first_cells(layout, column)
    if (counted := _counted_times(layout, column, np.array(sample, object))) is not None:
        return bool((counted != counted.astype("datetime64[D]")).any())
    return any(clock.strip("0:. ") for clock in dates.split_stamps(sample)[1])


def _counts(layout: Layout, column: Column) -> tuple[float, float, float, str] | None:
    """How a column of plain numbers counts time, if it does."""
    sample = first_cells(layout, column)
    if 10 * sum(map(dates.looks_like_date, sample)) >= 9 * len(sample):
        return None  # 2024013123 is also a number of seconds, in 2034
    values = as_numbers(sample)
    fitting = (c for c in _COUNTS if 2 * ((c[0] <= values) & (values < c[1])).sum() > len(values))
    return next((count for count in fitting if not (values < count[0]).any()), None)


def _counted_times(layout: Layout, column: Column, texts: np.ndarray) -> np.ndarray | None:
    """The times, if a column holds Unix time or a spreadsheet's days."""
    if (count := _counts(layout, column)) is None:
        return None
    lowest, highest, unit, zero = count
    values = as_numbers(texts)
    seconds = np.where((lowest <= values) & (values < highest), values, np.nan) * unit
    # Days with a few decimals miss the second that they stand for.
    return np.datetime64(zero) + dates.as_duration(seconds.round(0 if unit > 1 else 6))


def _names(parts: TimeColumns) -> str:
    return checks.listing(column.name for column in parts.values())


def _numbers(texts: np.ndarray) -> np.ndarray:
    codes, distinct = pd.factorize(texts)
    return as_numbers(distinct)[codes]


def _from_calendar(texts: dict[str, np.ndarray]) -> np.ndarray:
    ones = np.full(len(texts["year"]), "1", object)
    codes, distinct = pd.MultiIndex.from_arrays(
        [texts.get(p, ones) for p in _CALENDAR[:3]]
    ).factorize()
    years, months, days = zip(*distinct, strict=True)
    months = tuple(str(dates.month_number(month) or month) for month in months)
    found = map(dates.calendar_day, *map(as_numbers, (years, months, days)))
    times = np.array(list(found), dates.NOT_A_DAY.dtype)[codes]
    if "day_of_year" in texts:
        day = _numbers(texts["day_of_year"])
        return times + dates.as_duration(
            np.where((day >= 1) & (day < 367), day - 1, np.nan) * 86_400
        )
    return times


def _time_of_day(texts: np.ndarray, owner: str) -> np.ndarray:
    """From 13:30, or from numbers: hours, 1330, 133000, or a spreadsheet's share of a day."""
    values = _numbers(texts)
    known = values[~np.isnan(values)]
    if 2 * len(known) < len(values):
        return dates.read_clocks([text.strip() or "none" for text in texts], owner)
    top = np.quantile(known, 0.9, method="higher")
    if top > 24:
        digits = 4 if top <= 2400 else 6
        return dates.read_clocks([f"{value:0{digits}.0f}" for value in values], owner)
    unit = 86_400 if known.max() < 1 else 3600
    return dates.as_duration(np.where(abs(values - 12) <= 12, values * unit, np.nan).round())


def _order_in_header(layout: Layout, column: Column) -> bool | None:
    """Whether the day is first, by a name or a unit such as "Date (MM/DD/YYYY)"."""
    notes = (row[column.position] for row in layout.notes if column.position < len(row))
    letters = "".join(filter(str.isalpha, " ".join([column.name, *notes]).lower()))
    return True if "ddmmyy" in letters else False if "mmddyy" in letters else None
