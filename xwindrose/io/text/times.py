"""The time of each row."""

import numpy as np
import pandas as pd

from xwindrose._core import checks
from xwindrose._core.errors import DataError, warn
from xwindrose.io.text import dates
from xwindrose.io.text.columns import Column
from xwindrose.io.text.layout import Layout
from xwindrose.io.text.rows import is_few, refuse_second_table
from xwindrose.io.text.time_columns import CALENDAR, TimeColumns, counted_times
from xwindrose.io.text.values import as_numbers

_FEW_CLOCKS = 3  # midnight at two offsets from UTC, and none


def read_times(
    layout: Layout, parts: TimeColumns, cells: pd.DataFrame, dayfirst: bool | None
) -> np.ndarray:
    """The time of each row, or NaT."""
    owner = f"The time in {_names(parts)} of {layout.file.path}"
    texts = {part: cells[column.position].to_numpy() for part, column in parts.items()}
    clock = texts.get("clock", texts.get("hour"))
    if "stamp" not in parts:
        times = _from_calendar(texts)
    elif (counted := counted_times(layout, parts["stamp"], texts["stamp"])) is not None:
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


def _names(parts: TimeColumns) -> str:
    return checks.listing(column.name for column in parts.values())


def _numbers(texts: np.ndarray) -> np.ndarray:
    codes, distinct = pd.factorize(texts)
    return as_numbers(distinct)[codes]


def _from_calendar(texts: dict[str, np.ndarray]) -> np.ndarray:
    ones = np.full(len(texts["year"]), "1", object)
    codes, distinct = pd.MultiIndex.from_arrays(
        [texts.get(p, ones) for p in CALENDAR[:3]]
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
