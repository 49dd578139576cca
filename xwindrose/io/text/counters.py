"""Columns of plain numbers that stand for times, such as Unix time or a spreadsheet's days."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from xwindrose.io.text.columns import Column, first_cells, header_of
from xwindrose.io.text.headings import speaks_of_time, squashed
from xwindrose.io.text.layout import Layout
from xwindrose.io.text.values import as_numbers
from xwindrose.wind import dates

_DIGITS = {7: "%Y%j", 10: "%y%m%d%H%M", 12: "%y%m%d%H%M%S"}  # by their number
_SINCE = re.compile(
    r"(?i)(?<![a-z])(ms|millis|s|mi|h|d)[a-z]*[ _]since[ _](\d{4}-\d\d?-\d\d?(?:[ T][\d:]+)?)"
)
_SECONDS_IN = {"ms": 1e-3, "millis": 1e-3, "s": 1, "mi": 60, "h": 3600, "d": 86_400}


class Counter(NamedTuple):
    """Numbers that stand for times."""

    seconds: float  # in one
    zero: str
    lowest: float = -math.inf
    highest: float = math.inf
    form: str = ""  # of digits that spell the time, and count nothing

    def times(self, texts: Sequence[str]) -> np.ndarray:
        if self.form:
            digits = pd.Series(texts, dtype=object).str.strip()
            digits = digits.where(digits.str.len().map(_DIGITS) == self.form)
            times = pd.to_datetime(digits, format=self.form, errors="coerce")
            return dates.within_range(times.to_numpy("datetime64[us]"))
        values = as_numbers(texts)
        fitting = (self.lowest <= values) & (values < self.highest)
        seconds = np.where(fitting, values, np.nan) * self.seconds
        # Days with a few decimals miss the second that they stand for.
        elapsed = dates.as_duration(seconds.round(0 if self.seconds > 1 else 6))
        return pd.Timestamp(self.zero).to_datetime64() + elapsed


SPREADSHEET = Counter(86_400, "1899-12-30", 18_264, 73_051)  # 1950 to 2099
UNIX = [Counter(1000.0**-n, "1970-01-01", 1e8 * 1000**n, 4.2e9 * 1000**n) for n in range(4)]


def counter_of(layout: Layout, column: Column) -> Counter | None:
    """How a column of plain numbers counts time, if it does."""
    sample = first_cells(layout, column)
    values = as_numbers(sample)
    stated = _SINCE.search(header_of(layout, column))
    if (
        stated
        and np.isfinite(values).any()
        and pd.notna(pd.to_datetime(stated[2], errors="coerce"))
    ):
        return Counter(_SECONDS_IN[stated[1].lower()], stated[2])
    in_seconds = re.search(r"(?i)(?<![a-z])(m?s|secs?|seconds)(?![a-z])", header_of(layout, column))
    is_written = 10 * sum(map(dates.looks_like_date, sample)) >= 9 * len(sample)
    form = len(sample) > 2 and sample[0].isdigit() and _DIGITS.get(len(sample[0]))
    if form and not (in_seconds or re.search("unix|epoch|posix", squashed(column.name))):
        short = Counter(0, "", form=form)
        long = pd.to_datetime([text[:8] for text in sample], format="%Y%m%d", errors="coerce")
        if (long.hasnans or not is_written) and not np.isnat(short.times(sample)).any():
            return short
    if is_written:
        return None  # 2024013123 is also a number of seconds, in 2034
    for counter in UNIX if in_seconds else (SPREADSHEET, *UNIX):
        fitting = (counter.lowest <= values) & (values < counter.highest)
        if 2 * fitting.sum() > len(values) and not (values < counter.lowest).any():
            return counter
    return None


def names_time(layout: Layout, column: Column) -> bool:
    return speaks_of_time(column.name) or bool(_SINCE.search(header_of(layout, column)))
