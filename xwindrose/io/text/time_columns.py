"""Which columns hold the time."""

import itertools
import re
from collections.abc import Callable, Sequence

import numpy as np

from xwindrose._core import checks
from xwindrose._core.errors import OptionError, warn
from xwindrose.io.text import dates
from xwindrose.io.text import vocabulary as words
from xwindrose.io.text.columns import Column, column_named, first_cells
from xwindrose.io.text.layout import Layout
from xwindrose.io.text.names import WIND_ROLES, speaks_of_time, squashed
from xwindrose.io.text.values import as_numbers

TimeColumns = dict[str, Column]  # by part: "stamp", "clock", "year", "month", ...

CALENDAR = ("year", "month", "day", "hour", "minute", "second")
_DAYS = (("year", "month", "day"), ("year", "day_of_year"), ("year", "month"))
_ZONE_OR_NUMBER = re.compile(r"(?i)[a-z]{1,2}[sde]t|\d+")  # a column of clocks called "MST" or "2"
# Neighbours whose names would mean little alone: "Year", "m", "d", or "... in YYYY", "MM", ...
_RUN = (r"y|year|.*yyyy", "m|mm", "d|dd", "h|hh|hh24", "m|mm|mi|miformat.*")
_CERTAIN = ("time", "date", "datetime", "timestamp")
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
    if len(named) > len(CALENDAR):
        raise OptionError(f"time= lists more than {checks.listing(CALENDAR)}.")
    is_stamp = len(named) < 3 or _mostly(layout, named[0], dates.looks_like_date)
    parts = ("stamp", "clock", "minute", "second") if is_stamp else CALENDAR
    return dict(zip(parts, named, strict=False))


def mention_parts_of_time(layout: Layout, columns: Sequence[Column]) -> None:
    """For a table in which no time was found."""
    calendar = _calendar_columns(columns)
    if names := [calendar[part].name for part in ("year", "month", "hour") if part in calendar]:
        warn(
            f"{layout.file.path} has {checks.listing(names)} but no whole date, so the samples "
            "have no times. Name the time columns with time=."
        )


def counted_times(layout: Layout, column: Column, texts: np.ndarray) -> np.ndarray | None:
    """The times, if a column holds Unix time or a spreadsheet's days."""
    if (count := _counts(layout, column)) is None:
        return None
    lowest, highest, unit, zero = count
    values = as_numbers(texts)
    seconds = np.where((lowest <= values) & (values < highest), values, np.nan) * unit
    # Days with a few decimals miss the second that they stand for.
    return np.datetime64(zero) + dates.as_duration(seconds.round(0 if unit > 1 else 6))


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
        return {part: calendar[part] for part in CALENDAR[3:] if part in calendar}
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
            return dict(zip(CALENDAR, columns[start : start + length], strict=False))
    return {}


def _is_plain_time(column: Column) -> bool:
    name = squashed(column.name).removeprefix("local").removesuffix("local").removesuffix("utc")
    return name in words.TIME_WORDS or not name


def _mostly(layout: Layout, column: Column, test: Callable[[str], bool]) -> bool:
    return 2 * sum(map(test, first_cells(layout, column))) >= len(layout.sample)


def _has_clock(layout: Layout, column: Column) -> bool:
    """Whether a column has more than dates. A spreadsheet may add 00:00 to each of them."""
    sample = first_cells(layout, column)
    if (counted := counted_times(layout, column, np.array(sample, object))) is not None:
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
