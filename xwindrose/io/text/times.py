"""The time of each row of a table: which columns hold it, and what they say."""

import itertools
import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd

from xwindrose._core import checks
from xwindrose._core.errors import DataError, OptionError, warn
from xwindrose.io.text.columns import Column, column_named, first_cells, header_of
from xwindrose.io.text.counters import SPREADSHEET, UNIX, counter_of, names_time
from xwindrose.io.text.headings import TIME_PARTS, speaks_of_time, squashed
from xwindrose.io.text.layout import Layout, as_texts
from xwindrose.io.text.rows import is_few, refuse_second_table
from xwindrose.io.text.values import as_number, as_numbers
from xwindrose.wind import dates
from xwindrose.wind.vocabulary import ROLES, TIME_WORDS

TimeColumns = dict[str, Column]  # by part: "stamp", "clock", "year", "month", ...

_CALENDAR = ("year", "month", "day", "hour", "minute", "second")
_DAYS = (("year", "month", "day"), ("year", "day_of_year"), ("year", "month"))
_ZONE = re.compile(r"(?i)[a-z]{1,2}[sde]t|utc|gmt")  # a column of clocks may be called "MST"
# Neighbours whose names would mean little alone: "Year", "m", "d", or "... in YYYY", "MM", ...
_RUN = (r"y|year|.*yyyy", "m|mm", "d|dd", "h|hh|hh24", "m|mm|mi|miformat.*")
_SPANS = ((1850, 2100), (1, 12), (1, 31))  # of a year, a month and a day
_CERTAIN = ("time", "date", "datetime", "timestamp")
_START_OF_RUN = re.compile(r"(forecast)?(init|run|ref|issue|base)[a-z]*")
_EVENT = re.compile(r"sun(rise|set)|moon|gust|peak|max|creat|updat|modif|insert|receiv")
_FEW_CLOCKS = 3  # midnight at two offsets from UTC, and none
_SAYS_UTC = re.compile(r"(?i)(utc|gmt)(?! ?[-+])")
_OFFSET = re.compile(r"(?i):\d\d(\.\d+)? ?(z|utc|gmt|[-+]\d\d(:?00|:?30|:?45)?$)")


def find_time_columns(
    layout: Layout, columns: Sequence[Column], names: Sequence[str]
) -> TimeColumns:
    if not names:
        return _with_half(layout, columns, _recognise(layout, columns))
    named = [column_named(layout, columns, name, "time") for name in names]
    if len(found := _with_half(layout, named, _recognise(layout, named))) == len(named):
        return found
    if len(named) > len(_CALENDAR):
        raise OptionError(f"time= lists more than {checks.listing(_CALENDAR)}.")
    is_stamp = len(named) < 3 or _mostly(layout, named[0], dates.looks_like_date)
    parts = ("stamp", "clock", "minute", "second") if is_stamp else _CALENDAR
    return dict(zip(parts, named, strict=False))


def check_time_columns(layout: Layout, columns: Sequence[Column], parts: TimeColumns) -> None:
    """Warn if the time was missed, or was found on weak evidence."""
    path, named = layout.file.path, _calendar_columns(columns)
    confirm = f"time={[column.name for column in parts.values()]}"
    if not parts:
        likely = [named[part] for part in ("year", "month", "hour") if part in named]
        if likely := likely or [c for c in _free(columns) if _may_be_time(layout, c)]:
            warn(
                f"{path} has {checks.listing(column.name for column in likely)} but no whole date "
                "that can be read, so the samples have no times. Name the time columns with time=."
            )
    elif any(named.get(part) != parts[part] for part in parts.keys() & TIME_PARTS.values()):
        warn(
            f"{_names(parts)} of {path} are read as {', '.join(parts).replace('stamp', 'date')}, "
            f"by their values. Pass {confirm} to confirm that, or name other columns."
        )
    elif "stamp" in parts and (doubt := _doubt_about(layout, parts["stamp"])):
        warn(f"{_names(parts)} of {path} {doubt}. Pass {confirm} to confirm it, or name others.")


def timed_rows(
    layout: Layout,
    parts: TimeColumns,
    cells: pd.DataFrame,
    dayfirst: bool | None,
    *,
    required: bool,
) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """The rows that have a time, and the time coordinate, if the table has one."""
    if not parts:
        return cells, {}
    times = _read_times(layout, parts, cells, dayfirst)
    bad = np.isnat(times)
    if bad.all() and not required and len(parts) == 1:
        (column,) = parts.values()
        warn(
            f"Column {column.name!r} of {layout.file.path} holds "
            f"{str(cells[column.position].iloc[0])[:40]!r}, which is no date, so the samples have "
            "no times. Write them like 2024-01-31 23:50, or name other columns with time=."
        )
        return cells, {}
    if bad.any():
        _report_unreadable(layout, parts, cells, bad)
    return cells[~bad], {"time": times[~bad]}


def time_zone(layout: Layout, parts: TimeColumns) -> str:
    """The clock that the times are on, as far as the file says. Offsets have been applied."""
    headers = " ".join(header_of(layout, column) for column in parts.values())
    first = " ".join(text for column in parts.values() for text in first_cells(layout, column)[:1])
    counted = "stamp" in parts and counter_of(layout, parts["stamp"]) in UNIX
    return "UTC" if counted or _SAYS_UTC.search(headers) or _OFFSET.search(first) else "as written"


def _read_times(
    layout: Layout, parts: TimeColumns, cells: pd.DataFrame, dayfirst: bool | None
) -> np.ndarray:
    """The time of each row, or NaT."""
    owner = f"The time in {_names(parts)} of {layout.file.path}"
    texts = {part: cells[column.position].to_numpy() for part, column in parts.items()}
    clock = texts.get("clock", texts.get("hour"))
    if "stamp" not in parts:
        times = _from_calendar(texts)
    elif texts["stamp"].dtype.kind == "M":
        times = dates.within_range(texts["stamp"])
    elif counter := counter_of(layout, parts["stamp"]):
        times = counter.times(texts["stamp"])
    else:
        days, clocks = dates.split_stamps(texts["stamp"])
        if dayfirst is None:
            dayfirst = _order_in_header(layout, parts["stamp"])
        has_clock = clock is not None or len(set(clocks)) > 1
        times = dates.read_dates(days, owner, dayfirst, has_clock=has_clock)
        times = times + dates.read_clocks(clocks, owner)
    if len(parts) > 1 and len(pd.unique(times - times.astype("datetime64[D]"))) > _FEW_CLOCKS:
        return _in_halves(times, texts)  # the first rows were all at midnight by chance
    if clock is not None:
        name = parts["clock" if "clock" in parts else "hour"].name
        if "day_of_year" in parts and _ZONE.fullmatch(name) and squashed(name) not in TIME_WORDS:
            name = "hhmm"  # NREL's Year, DOY, MST, whose 5 is five minutes past midnight
        times = times + _time_of_day(clock, owner, name)
    for part, seconds in (("minute", 60), ("second", 1)):
        if part in texts:
            values = _numbers(texts[part])
            times = times + dates.as_duration(
                np.where(abs(values - 30) <= 30, values, np.nan) * seconds
            )
    return _in_halves(times, texts)


def _in_halves(times: np.ndarray, texts: dict[str, np.ndarray]) -> np.ndarray:
    """Apply a column of AM and PM, unless the clock has 24 hours already."""
    if (
        "half" in texts
        and (hours := pd.DatetimeIndex(times).hour).dropna().isin(range(1, 13)).all()
    ):
        is_pm = np.array(["p" in text.lower() for text in texts["half"]])
        times = times + (12 * is_pm - 12 * (hours == 12)).astype("timedelta64[h]")
    return times.astype("datetime64[ns]")


def _with_half(layout: Layout, columns: Sequence[Column], parts: TimeColumns) -> TimeColumns:
    beside = {column.position + 1 for column in parts.values()}
    likely = (c for c in columns if c.position in beside or (parts and squashed(c.name) == "ampm"))
    halves = (column for column in likely if _mostly(layout, column, _is_half))
    return next((parts | {"half": column} for column in halves), parts)


def _is_half(text: str) -> bool:
    return squashed(text) in ("am", "pm")


def _report_unreadable(
    layout: Layout, parts: TimeColumns, cells: pd.DataFrame, bad: np.ndarray
) -> None:
    rows = as_texts(cells.loc[bad, [column.position for column in parts.values()]])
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
    """A written date wins over a counter, whose day of zero may be any."""
    calendar, free = _calendar_columns(columns), _free(columns)
    counters = [c for c in free if names_time(layout, c) and counter_of(layout, c)]
    counters = _by_rank(layout, counters)
    parts = _written_stamp(layout, free) or _written_days(layout, free, calendar)
    if not parts:
        digits = [c for c in free if _varies(layout, c) and _all(layout, c, dates.looks_like_date)]
        # Reading the last kind fails, with a message that shows why.
        named = [column for column in free if squashed(column.name) in _CERTAIN]
        if not (stamps := counters or digits):
            return {"stamp": named[0]} if named else {}
        parts = {"stamp": stamps[0]}
    if "stamp" in parts and _has_clock(layout, parts["stamp"]):
        return parts
    rest = [column for column in free if column not in (*parts.values(), *counters)]
    if clock := _clock_columns(layout, rest, parts, calendar):
        return parts | clock
    finer = (c for c in counters if _has_clock(layout, c) and _agree(layout, {"stamp": c}, parts))
    return next(({"stamp": column} for column in finer), parts)


def _written_stamp(layout: Layout, columns: Sequence[Column]) -> TimeColumns:
    def is_stamp(column: Column) -> bool:
        named = speaks_of_time(column.name)
        written = _mostly(
            layout, column, lambda t: (named or as_number(t) is None) and dates.looks_like_date(t)
        )
        return written and not counter_of(layout, column)

    stamps = [{"stamp": column} for column in _by_rank(layout, filter(is_stamp, columns))]
    timed = (own for own in stamps[:2] if _has_clock(layout, own["stamp"]))
    if stamps and not _repeats(layout, stamps[0]):  # a day's sunrise is not the time of its wind
        timed = (own for own in timed if not _is_event(own["stamp"]))
    same = (own for own in timed if own is stamps[0] or _agree(layout, own, stamps[0]))
    return next(same, stamps[0] if stamps else {})


def _by_rank(layout: Layout, columns: Iterable[Column]) -> list[Column]:
    """A forecast's valid time, plain names such as "date", then the rest."""

    def rank(column: Column) -> tuple[bool, ...]:
        name = squashed(column.name)
        return (
            "valid" not in name,
            not _is_plain_time(column),
            bool(_START_OF_RUN.fullmatch(name)),
            _is_event(column),
            not speaks_of_time(column.name),
            not _varies(layout, column),
        )

    return sorted(columns, key=rank)


def _written_days(layout: Layout, columns: Sequence[Column], named: TimeColumns) -> TimeColumns:
    """Year, month and day by their names, or else by their values and their order."""
    days = next((days for days in _DAYS if named.keys() >= set(days)), ())
    parts = {part: named[part] for part in days}
    if parts and (days != ("year", "month") or not _repeats(layout, parts)):
        return parts
    if "year" not in named and len(layout.sample) < 2:
        return parts  # any three numbers may fit once
    for run in zip(columns, columns[1:], columns[2:], strict=False):
        guess = dict(zip(_CALENDAR, run, strict=False))
        fits = (_whole_numbers(layout, c, *span) for c, span in zip(run, _SPANS, strict=True))
        if all(named.get(part, guess[part]) == guess[part] for part in guess) and all(fits):
            return guess
    year, day = named.get("year"), named.get("day")
    if year and day and day.position == year.position + 1 and not parts:
        return {"year": year, "day_of_year": day}
    return parts


def _clock_columns(
    layout: Layout, columns: Sequence[Column], days: TimeColumns, calendar: TimeColumns
) -> TimeColumns:
    """If a date has several rows, something tells them apart, whatever its name."""
    beside = max(column.position for column in days.values()) + 1
    repeats = _repeats(layout, days)

    def is_likely(column: Column) -> bool:
        named = speaks_of_time(column.name) or _ZONE.fullmatch(column.name) or column.name.isdigit()
        follows = column.position == beside and bool(named) and not _is_event(column)
        return follows or _is_plain_time(column) or column == calendar.get("hour")

    clocks = [column for column in columns if _mostly(layout, column, dates.looks_like_clock)]
    if likely := list(filter(is_likely, clocks)):
        return {"clock": likely[0]}
    if "hour" in calendar and calendar["hour"] not in days.values():
        return {part: calendar[part] for part in _CALENDAR[3:] if part in calendar}
    for column in columns:
        named = _ZONE.fullmatch(column.name) or squashed(column.name).endswith("time")
        follows = named and column.position == beside and not _is_event(column)
        numbers = follows and repeats and _whole_numbers(layout, column, 0, 2400)
        if numbers or squashed(column.name) in ("time", "timeutc", "zeit"):
            return {"clock": column}
    if not repeats:
        return {}
    if clocks := [column for column in clocks if _varies(layout, column)]:
        return {"clock": clocks[0]}
    found: TimeColumns = {}
    following = [column for column in columns if beside <= column.position <= beside + 1]
    for part, top, column in zip(("hour", "minute"), (24, 59), following, strict=False):
        if not _whole_numbers(layout, column, 0, top):
            break
        found[part] = column
        if not _repeats(layout, days | found):
            return found if _is_in_order(layout, days | found) else {}
    return {}


def _calendar_columns(columns: Sequence[Column]) -> TimeColumns:
    found: TimeColumns = {}
    names = [re.sub("(utc|rtm)$", "", squashed(own.name.removesuffix(".1"))) for own in columns]
    # With a "max" beside it, a lone "min" is a minimum.
    is_range = "max" in names[names.index("min") :][:2] if names.count("min") == 1 else False
    for name, column in zip(names, columns, strict=True):
        part = TIME_PARTS.get(name)
        if name == "mm" and "hour" in found and "month" in found:
            part = "minute"
        if name == "min" and (is_range or "hour" not in found):
            continue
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
    return name in TIME_WORDS or not name


def _is_event(column: Column) -> bool:
    """Whether a time is that of something else, such as a gust or the writing of the row."""
    return bool(_EVENT.search(squashed(column.name)))


def _mostly(layout: Layout, column: Column, test: Callable[[str], bool]) -> bool:
    return 2 * sum(map(test, first_cells(layout, column))) >= len(layout.sample)


def _all(layout: Layout, column: Column, test: Callable[[str], bool]) -> bool:
    return all(map(test, first_cells(layout, column)))


def _varies(layout: Layout, column: Column) -> bool:
    return len(set(first_cells(layout, column))) > 1


def _whole_numbers(layout: Layout, column: Column, low: int, high: int) -> bool:
    values = as_numbers(first_cells(layout, column))
    return bool(values.size and ((values % 1 == 0) & (low <= values) & (values <= high)).all())


def _first_rows(layout: Layout, parts: TimeColumns) -> list[tuple[str, ...]]:
    places = [column.position for column in parts.values()]
    return [tuple(row[at] for at in places) for row in layout.sample if len(row) > max(places)]


def _repeats(layout: Layout, parts: TimeColumns) -> bool:
    rows = _first_rows(layout, parts)
    return len(set(rows)) < len(rows)


def _is_in_order(layout: Layout, parts: TimeColumns) -> bool:
    times = pd.Index(_first_times(layout, parts))
    return bool(times.is_monotonic_increasing or times.is_monotonic_decreasing)


def _agree(layout: Layout, parts: TimeColumns, others: TimeColumns) -> bool:
    """Whether two sets of columns give about the same dates. One may give only the month."""
    own, other = (_first_times(layout, columns)[0] for columns in (parts, others))
    return not abs(own - other) > np.timedelta64(32, "D")


def _first_times(layout: Layout, parts: TimeColumns) -> np.ndarray:
    """The times of the first rows, or NaT if those rows alone do not settle them."""
    cells = pd.DataFrame(
        _first_rows(layout, parts), columns=[c.position for c in parts.values()], dtype=object
    )
    try:
        return _read_times(layout, parts, cells, None)
    except DataError:
        return np.array(["NaT"], "datetime64[ns]")


def _free(columns: Sequence[Column]) -> list[Column]:
    return [column for column in columns if column.role not in (*ROLES, "station")]


def _may_be_time(layout: Layout, column: Column) -> bool:
    """Whether a column has clocks, years, or a count of seconds that only grows."""
    if counter := counter_of(layout, column):
        steps = np.diff(as_numbers(first_cells(layout, column)))
        return (counter != SPREADSHEET and bool((steps > 0).all())) or "jd" in squashed(column.name)
    has_year = re.compile(r"(?<![\d.,])(19|20)\d\d(?![\d.,])").search
    return _mostly(
        layout, column, lambda text: dates.looks_like_clock(text) or bool(has_year(text))
    )


def _doubt_about(layout: Layout, stamp: Column) -> str | None:
    name = squashed(stamp.name)
    if _START_OF_RUN.fullmatch(name) and any(
        re.search("lead|step|forecast", squashed(n)) for n in layout.names if n != stamp.name
    ):
        return "is taken for the time, but seems to be when each forecast starts, not when it holds"
    counter = counter_of(layout, stamp)
    if counter and "%y" in counter.form:
        first = pd.Timestamp(counter.times(first_cells(layout, stamp))[0])
        return (
            f"is taken to start with the year in two digits, so the first date is {first:%Y-%m-%d}"
        )
    if counter in (SPREADSHEET, *UNIX) and not re.search("unix|epoch|posix|dat", name):
        first = pd.Series(counter.times(first_cells(layout, stamp))).min()
        # Loggers count from 2000, 1990 or 1904, or from when they were switched on.
        if not pd.Timestamp("2001") <= first <= pd.Timestamp.now() + pd.Timedelta(days=366):
            return (
                f"is taken to count from {counter.zero}, so the record starts on {first:%Y-%m-%d}"
            )
    return None


def _has_clock(layout: Layout, column: Column) -> bool:
    """Whether a column has more than dates. A spreadsheet may add 00:00 to each of them."""
    sample = first_cells(layout, column)
    if counter := counter_of(layout, column):
        counted = counter.times(sample)
        return bool((counted != counted.astype("datetime64[D]")).any())
    return any(clock.strip("0:. ") for clock in dates.split_stamps(sample)[1])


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


def _time_of_day(texts: np.ndarray, owner: str, name: str) -> np.ndarray:
    """From 13:30, or from numbers: hours, 1330, 133000, or a spreadsheet's share of a day."""
    values = _numbers(texts)
    known = values[~np.isnan(values)]
    if 2 * len(known) < len(values):
        return dates.read_clocks([text.strip() or "none" for text in texts], owner)
    top = np.quantile(known, 0.9, method="higher")
    first = texts[0].strip()
    padded = first.isdigit() and first[0] == "0" and len(first) in (4, 6)
    if top > 24 or padded or squashed(name) in ("hhmm", "hrmn", "hourminutertm"):
        digits = 6 if top > 2400 or (padded and len(first) == 6) else 4
        return dates.read_clocks([f"{value:0{digits}.0f}" for value in values], owner)
    unit = 86_400 if known.max() < 1 else 3600
    return dates.as_duration(np.where(abs(values - 12) <= 12, values * unit, np.nan).round())


def _order_in_header(layout: Layout, column: Column) -> bool | None:
    """Whether the day is first, by a name or a unit such as "Date (MM/DD/YYYY)"."""
    letters = "".join(filter(str.isalpha, header_of(layout, column).lower()))
    return True if "ddmmyy" in letters else False if "mmddyy" in letters else None
