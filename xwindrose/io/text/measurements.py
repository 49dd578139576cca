"""A column of wind as m/s, or as degrees from north, with its flags masked."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from xwindrose._core import checks
from xwindrose._core.angles import wrap
from xwindrose._core.errors import DataError, warn
from xwindrose.io.text.columns import Column
from xwindrose.io.text.headings import plain
from xwindrose.io.text.layout import Layout
from xwindrose.io.text.rows import refuse_second_table
from xwindrose.io.text.values import (
    Flags,
    as_numbers,
    flagged_directions,
    flagged_speeds,
    read_word,
    with_english_points,
)
from xwindrose.wind.evidence import says_towards
from xwindrose.wind.options import RULE_DEFAULTS, Options
from xwindrose.wind.units import Scale, known_direction_scale, known_speed_scale

_ENOUGH_TO_JUDGE = 50


class Measurements(NamedTuple):
    values: np.ndarray
    masked: int
    units: str | None  # as the file or the user states them


def read_measurements(
    layout: Layout, column: Column, cells: pd.Series, options: Options, flags: Flags
) -> Measurements:
    owner = describe(column, layout.file.path)
    codes, distinct = pd.factorize(cells.to_numpy())
    texts = [_part(column, text) for text in distinct] if column.part else list(distinct)
    is_direction = column.role == "direction"
    numbers = as_numbers(texts)
    english = with_english_points(texts) if is_direction else texts
    kinds = np.full(len(texts), "number", object)
    own_units = set()
    for index in np.flatnonzero(np.isnan(numbers)):
        kinds[index], numbers[index], units = read_word(english[index], column.role or "")
        own_units.add(units)
        if plain(texts[index]) in flags.texts:
            kinds[index] = "given"
    kinds[np.isin(numbers, flags.numbers)] = "given"
    numbers[kinds == "given"] = np.nan

    def rows_of(*wanted: str) -> np.ndarray:
        return np.isin(kinds, wanted)[codes]

    _check_unreadable(layout, owner, cells[rows_of("unreadable")], rows_of("number", "point").sum())
    units = options.direction_units if is_direction else options.units
    units = units or _one_unit(owner, is_direction, column.units, own_units - {None})
    raw, points = numbers[codes], rows_of("point")
    if is_direction:
        scale = known_direction_scale(units or "degree", owner) if not points.all() else Scale()
        flagged = flagged_directions(np.where(points, np.nan, raw), scale)
    else:
        scale = known_speed_scale(units or "m/s", owner)
        fastest = max(options.max_speed or 0, RULE_DEFAULTS["max_speed"])
        flagged = flagged_speeds(raw, scale, fastest, signed=column.role != "speed")
    values = np.where(flagged, np.nan, np.where(points, raw, scale.apply(raw)))
    if is_direction:
        if column.zero_is_calm:
            values[raw == 0] = np.nan
        if units is None:
            _check_degrees(owner, values[~points])
        if "magnetic" in plain(column.name):
            warn(f"{owner} is read as from true north. Add the site's magnetic declination to it.")
        if options.convention is None and column.convention == "from":
            _check_convention(layout, owner)
        values = from_north(values, options.convention or column.convention)
    flagged |= rows_of("flag", "unreadable")
    _report_masked(owner, cells[flagged], len(cells))
    return Measurements(values, int((flagged | rows_of("given")).sum()), units)


def describe(column: Column, path: Path) -> str:
    return f"Column {column.name!r} of {path}"


def from_north(degrees: np.ndarray, convention: str | None) -> np.ndarray:
    """Where the wind comes from, in [0, 360)."""
    return wrap(degrees + 180 if convention == "to" else degrees)


def _part(column: Column, text: str) -> str:
    return found[1] if (found := re.fullmatch(column.part or "", text.strip())) else text


def _one_unit(owner: str, is_direction: bool, stated: str | None, in_cells: set) -> str | None:
    if not in_cells:
        return stated
    units = sorted(in_cells | ({stated} if stated else set()))
    scale = known_direction_scale if is_direction else known_speed_scale
    if len({scale(unit, owner) for unit in units}) > 1:
        raise DataError(f"{owner} mixes the units {checks.listing(units)}. Convert it to one.")
    return units[0]


def _check_unreadable(layout: Layout, owner: str, unreadable: pd.Series, readable: int) -> None:
    for line, text in unreadable.drop_duplicates().head(100).items():
        refuse_second_table(layout, line, [text])
    if len(unreadable) > readable:
        raise DataError(
            f"{owner} holds mostly text, such as {unreadable.iloc[0][:40]!r} on line "
            f"{unreadable.index[0]:,}. Name another column, or pass missing= if that is a flag."
        )


def _check_degrees(owner: str, values: np.ndarray) -> None:
    """Directions without units that keep to the first few degrees are in some other unit."""
    values = values[~np.isnan(values) & (values != 99)]
    if len(values) < _ENOUGH_TO_JUDGE or np.ptp(values) < 3 or abs(values).max() > 36:
        return
    likely = "radian" if abs(values).max() < 6.3 else "10 degree"
    warn(
        f"{owner} states no units and is read as degrees, but never exceeds {values.max():g}. "
        f"Pass direction_units={likely!r} if that is what it holds, or else 'degree'."
    )


def _check_convention(layout: Layout, owner: str) -> None:
    """A sentence is too loose to turn the wind round by, but it deserves a warning."""
    for line in map(plain, layout.preamble):
        if "wind" in line and says_towards(line):
            warn(
                f"{owner} is read as where the wind comes from, but the file says {line[:120]!r}. "
                "Pass convention='to' or convention='from'."
            )
            return


def _report_masked(owner: str, masked: pd.Series, rows: int) -> None:
    if len(masked):
        counts = masked.str.strip().str[:40].value_counts()
        shown = ", ".join(f"{text!r} ({count:,})" for text, count in counts.head(5).items())
        warn(
            f"{owner}: masked {len(masked):,} of {rows:,} values as flags or unreadable, first on "
            f"line {masked.index[0]:,}: {shown}{' and others' if len(counts) > 5 else ''}. "
            "Flags that missing= lists are masked without this warning."
        )
