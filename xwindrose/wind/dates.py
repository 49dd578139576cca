"""Dates and times of day, as files spell them.

Each distinct date and each distinct time of day is parsed once, so long records are quick.
"""

import datetime
import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from xwindrose._core.errors import DataError, warn
from xwindrose.wind.vocabulary import plain

_Fields = tuple[tuple[int, ...], str | None]

NOT_A_DAY = np.datetime64("NaT", "D")
_FIRST_YEAR, _LAST_YEAR = 1678, 2261  # what nanoseconds since 1970 can hold
_MONTH_NAMES = (
    *("jan ene gen", "feb fev", "mar mrz mrt", "apr avr abr", "may mai mei maj", "jun juin"),
    *("jul juil", "aug aou ago", "sep set", "oct okt out", "nov", "dec dez dic"),
)
_MONTHS = {name: n for n, names in enumerate(_MONTH_NAMES, start=1) for name in names.split()}

_YEAR, _NAME = r"(?:\d{4}|\d\d)", r"[^\W\d_]{3,10}\.?"
_STAMP = re.compile(
    rf"\s*(?:{_NAME},? )??("
    r"\d{4}[-/. 年]\d\d?[-/. 月]\d\d?日?"
    rf"|\d\d?[-/.] ?\d\d?[-/.] ?{_YEAR}(?!\d)"
    r"|\d\d \d\d (?:19|20)\d\d(?= \d\d?:|$)"
    r"|(?:1[7-9]|2[01])\d\d(?:0[1-9]|1[0-2])[0-3]\d"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[-/ ]?{_NAME}[-/, ]{{0,2}}{_YEAR}"
    rf"|{_NAME}[-/ ]\d\d?(?:st|nd|rd|th)?[-/, ]{{1,2}}\d{{4}}"
    rf"|\d{{4}}[-/ ]{_NAME}[-/ ]\d\d?"
    r"|\d{4}-\d\d$"
    r"|(?:19|20)\d\d-[0-3]\d\d(?!\d)"  # a day of the year
    r")[-Tt_:, ]{0,3}(\d*(?=\.0$)|.*)(?:\.0)?",  # pandas may hold 2024013123 as a float
    re.DOTALL,
)
_CLOCK = re.compile(
    r"(?:0 days )?"  # a Timedelta
    r"(?P<hour>\d\d?)(?:[:.h-]??(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])(?:\.?m\.?)?)?"
    r" ?(?P<utc>z|utc|gmt)? ?(?:(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?"
    r"(?: ?\(?[a-z]{1,4}t\)?| utc| uhr| ?h)?"
)
_INTERVAL = re.compile(r"((\d\d?):(\d\d)) ?[-–] ?(\d\d?):(\d\d)")


def looks_like_date(text: str) -> bool:
    found = _STAMP.fullmatch(text)
    return bool(found and _fields(found[1]) and (not found[2] or _clock(found[2]) is not None))


def looks_like_clock(text: str) -> bool:
    return ":" in text[:3] and _clock(text) is not None


def read_stamps(texts: np.ndarray, owner: str, clocks: np.ndarray | None) -> np.ndarray | None:
    """Times from a Dataset's text, and its times of day if they are apart. None if it has none."""
    texts = np.char.strip(texts)
    if 2 * sum(map(looks_like_date, texts[:20])) <= len(texts[:20]):
        return None
    # pandas is the quicker, and reaches the year 1 of idealised runs, but knows only this form.
    iso = pd.to_datetime(
        np.char.replace(texts, "_", "T"), format="ISO8601", errors="coerce", utc=True
    )
    times = iso.tz_localize(None).values
    if iso.hasnans:
        days, own_clocks = split_stamps(texts)
        has_clock = clocks is not None or len(set(own_clocks)) > 1
        try:
            times = read_dates(days, owner, None, has_clock=has_clock)
        except DataError:  # only what needs dates should fail
            return None
        times = times + read_clocks(own_clocks, owner)
    if clocks is not None and (times == times.astype("datetime64[D]"))[~np.isnat(times)].all():
        times = times + read_clocks(list(clocks), owner)
    if (lost := np.isnat(times)).any():
        warn(
            f"{lost.sum():,} of the times in {owner} cannot be read, such as "
            f"{str(texts[lost][0])!r}. Those samples belong to no group."
        )
    return times


def split_stamps(texts: Iterable[str]) -> tuple[list[str], list[str]]:
    """The date and the time of day in each cell."""
    dates, clocks = [], []
    seen: dict[str, str] = {}  # one copy of each, to save memory
    for found in map(_STAMP.fullmatch, texts):
        date, clock = found.groups() if found else ("", "")
        dates.append(seen.setdefault(date, date))
        clocks.append(seen.setdefault(clock, clock))
    return dates, clocks


def read_clocks(texts: Sequence[str], owner: str) -> np.ndarray:
    """Time since midnight, in UTC where there is an offset. An empty cell is midnight."""
    codes, distinct = pd.factorize(np.array(texts, object))
    distinct = _without_ends(distinct)
    clocks = [_clock(text) if text.strip() else (0.0, None) for text in distinct]
    written = (clock for text, clock in zip(distinct, clocks, strict=True) if text and clock)
    if len({offset is None for _, offset in written}) > 1:
        warn(f"{owner} gives an offset from UTC for only some times. The rest are taken as UTC.")
    seconds = [clock[0] - (clock[1] or 0) if clock else np.nan for clock in clocks]
    return as_duration(np.array(seconds))[codes]


def as_duration(seconds: np.ndarray) -> np.ndarray:
    known = np.abs(seconds) < 9e9
    microseconds = np.round(np.where(known, seconds, 0) * 1e6).astype("timedelta64[us]")
    return np.where(known, microseconds, np.timedelta64("NaT", "us"))


def read_dates(
    texts: Sequence[str], owner: str, dayfirst: bool | None, *, has_clock: bool
) -> np.ndarray:
    """Days. Whether day or month comes first is settled for the whole column, or is an error."""
    codes, distinct = pd.factorize(np.array(texts, object))
    fields = [_fields(text) for text in distinct]
    if all(field is None or field[1] for field in fields):  # each shows its own order
        return _days(fields, "ymd")[codes]
    readings = {order: _days(fields, order) for order in ("dmy", "mdy", "ymd")}
    if dayfirst is None and _is_daily(readings["ymd"]) and _leaps_years(readings):
        return readings["ymd"][codes]
    valid = {order: ~np.isnat(readings[order]) for order in ("dmy", "mdy")}
    only = {
        "dmy": distinct[valid["dmy"] & ~valid["mdy"]],
        "mdy": distinct[valid["mdy"] & ~valid["dmy"]],
    }
    if len(only["dmy"]) and len(only["mdy"]):
        raise DataError(
            f"{owner} has the day first in {only['dmy'][0]!r} and the month first in "
            f"{only['mdy'][0]!r}. Write all its dates one way."
        )
    if dayfirst is not None:
        order, other = ("dmy", "mdy") if dayfirst else ("mdy", "dmy")
        if len(only[other]):
            raise DataError(
                f"{owner} has {only[other][0]!r}, which dayfirst={dayfirst} cannot read."
            )
        return readings[order][codes]
    differ = valid["dmy"] & (readings["dmy"] != readings["mdy"])
    orders = [order for order in only if len(only[order])] or (
        [order for order in only if _is_unbroken(readings[order], has_clock)]
        if differ.any()
        else ["dmy"]
    )
    if len(orders) != 1:
        raise DataError(
            f"{owner} has dates such as {distinct[differ][0]!r}, and nothing shows whether the day "
            "or the month comes first. Pass dayfirst=True or dayfirst=False."
        )
    return readings[orders[0]][codes]


def calendar_day(year: float, month: float, day: float) -> np.datetime64:
    """A day, or NaT if there is none. Two-digit years run from 1950 to 2049."""
    if not all(float(part).is_integer() and 0 <= part < 1e4 for part in (year, month, day)):
        return NOT_A_DAY
    year += 0 if year > 99 else 2000 if year < 50 else 1900
    try:
        date = datetime.date(int(year), int(month), int(day))
    except ValueError:
        return NOT_A_DAY
    return np.datetime64(date) if _FIRST_YEAR <= year <= _LAST_YEAR else NOT_A_DAY


def within_range(times: np.ndarray) -> np.ndarray:
    years = times.astype("datetime64[Y]").astype(int) + 1970
    return np.where((years >= _FIRST_YEAR) & (years <= _LAST_YEAR), times, NOT_A_DAY)


def month_number(name: str) -> int | None:
    return _MONTHS.get(plain(name)[:4]) or _MONTHS.get(plain(name)[:3])


def _fields(date: str) -> _Fields | None:
    """The three numbers of a date, and their order where the spelling shows it."""
    digits = re.findall(r"\d+", date)
    numbers = tuple(map(int, digits))
    if not digits:
        return None
    if name := re.search(r"[^\W\d_]{3,}", re.sub(r"(?<=\d)(st|nd|rd|th)", " ", date)):
        if (month := month_number(name[0])) is None:
            return None
        return (numbers[0], month, numbers[1]), "ymd" if len(digits[0]) == 4 else "dmy"
    if len(digits) == 1:
        return (numbers[0] // 10_000, numbers[0] // 100 % 100, numbers[0] % 100), "ymd"
    if len(digits) == 2 and len(digits[1]) == 3:
        day = datetime.date(numbers[0], 1, 1) + datetime.timedelta(numbers[1] - 1)
        return ((day.year, day.month, day.day), "ymd") if day.year == numbers[0] else None
    return (*numbers, 1)[:3], "ymd" if len(digits[0]) == 4 else None


def _days(fields: Sequence[_Fields | None], order: str) -> np.ndarray:
    """The days, with `order` for those whose spelling shows none."""
    days = np.full(len(fields), NOT_A_DAY)
    for index, field in enumerate(fields):
        if field is not None:
            parts = dict(zip(field[1] or order, field[0], strict=True))
            days[index] = calendar_day(parts["y"], parts["m"], parts["d"])
    return days


def _without_ends(clocks: Sequence[str]) -> Sequence[str]:
    """The start of intervals of one length. In "09:00-10:00" alone, the rest is an offset."""
    found = [interval for text in clocks if (interval := _INTERVAL.fullmatch(text.strip()))]
    lengths = {(60 * (int(f[4]) - int(f[2])) + int(f[5]) - int(f[3])) % 1440 for f in found}
    if len(found) < 2 or len(lengths) > 1:
        return clocks
    return [_INTERVAL.sub(r"\1", text) for text in clocks]


def _clock(text: str) -> tuple[float, float | None] | None:
    """Seconds since midnight, and the offset from UTC if there is one."""
    if not (found := _CLOCK.fullmatch(re.sub("[時时分秒]", ":", plain(text)).rstrip(":"))):
        return None
    hour, minute = int(found["hour"]), int(found["minute"] or 0)
    second = float((found["second"] or "0").replace(",", "."))
    if hour > (12 if found["half"] else 24) or minute > 59 or second >= 61:
        return None
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "p")
    offset = 0 if found["utc"] else None
    if found["sign"]:
        if int(found["hours"]) > 14:
            return None
        offset = int(found["sign"] + "1") * (
            3600 * int(found["hours"]) + 60 * int(found["minutes"] or 0)
        )
    return 3600 * hour + 60 * minute + second, offset


def _steps(days: np.ndarray) -> np.ndarray:
    return np.diff(np.unique(days[~np.isnat(days)])).astype(int)


def _is_daily(days: np.ndarray) -> bool:
    return len(steps := _steps(days)) > 0 and np.median(steps) == 1


def _leaps_years(readings: dict[str, np.ndarray]) -> bool:
    """Read with the year last, the days of 24-01-15, 24-01-16, ... are never neighbours."""
    return not any((_steps(readings[order]) == 1).any() for order in ("dmy", "mdy"))


def _is_unbroken(days: np.ndarray, has_clock: bool) -> bool:
    """Whether the record has every day, or, if it has no times of day, every month."""
    steps = _steps(days)
    monthly = not has_clock and ((steps >= 28) & (steps <= 31)).all()
    return bool((steps == 1).all() or monthly)
