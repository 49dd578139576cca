"""A column of wind as numbers, with its flags masked."""

import re
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from xwindrose._core import checks
from xwindrose._core.angles import is_bearing
from xwindrose._core.errors import DataError, OptionError, warn
from xwindrose.io.text.columns import Column
from xwindrose.io.text.layout import Layout
from xwindrose.io.text.rows import refuse_second_table
from xwindrose.io.text.values import as_number, as_numbers, read_word
from xwindrose.wind import compass
from xwindrose.wind.doubts import NINES, odd_nines, strong_nines
from xwindrose.wind.evidence import Variable
from xwindrose.wind.options import RULE_DEFAULTS, Options, as_tuple
from xwindrose.wind.reading import scale_of
from xwindrose.wind.samples import SpeedCheck
from xwindrose.wind.units import Scale, scale_for
from xwindrose.wind.vocabulary import plain


class Flags(NamedTuple):
    """What the user says is missing."""

    numbers: tuple[float, ...] = ()
    texts: frozenset[str] = frozenset()

    @classmethod
    def given(cls, missing: Any) -> "Flags":
        flags = tuple(missing) if isinstance(missing, set | frozenset) else as_tuple(missing)
        if not all(isinstance(flag, str | Real) and not isinstance(flag, bool) for flag in flags):
            raise OptionError(f"missing must be a number, a word or a list of them: {missing!r}.")
        texts = frozenset(plain(str(flag)) for flag in flags)
        return cls(tuple(n for n in map(as_number, texts) if n is not None), texts)


def read_measurements(
    layout: Layout,
    column: Column,
    variable: Variable,
    cells: pd.Series,
    options: Options,
    flags: Flags,
) -> np.ndarray:
    """A column's numbers in its own unit. The variable's attributes gain what the cells tell."""
    owner, attrs = describe(column, layout.file.path), variable.array.attrs
    codes, distinct = pd.factorize(cells.to_numpy(), use_na_sentinel=False)
    texts = [_part(column, text) for text in distinct] if column.part else distinct
    is_direction = variable.role == "direction"
    numbers = as_numbers(texts)
    others = np.flatnonzero(np.isnan(numbers))
    meanings = compass.read_words((str(texts[n]) for n in others if is_direction), column.name)
    kinds = np.full(len(texts), "number", object)
    own_units = set()
    for index in others:
        if str(texts[index]) in meanings:
            kinds[index], numbers[index] = "point", meanings[str(texts[index])]
            attrs[compass.FROM_WORDS] = 1
        else:
            kinds[index], numbers[index], units = read_word(str(texts[index]))
            own_units.add(units)
        if plain(str(texts[index])) in flags.texts:
            kinds[index] = "given"
    kinds[np.isin(numbers, flags.numbers)] = "given"
    numbers[kinds == "given"] = np.nan

    def rows_of(*wanted: str) -> np.ndarray:
        return np.isin(kinds, wanted)[codes]

    unreadable = cells[rows_of("unreadable")]
    for line, text in unreadable.drop_duplicates().head(100).items():
        refuse_second_table(layout, line, [text])
    _check_unreadable(owner, unreadable, rows_of("number", "point").sum())
    values, points = numbers[codes], rows_of("point")
    if points.any() and not rows_of("number").any():
        attrs["units"] = options.direction_units or "degree"
    elif own_units - {None} and not (options.direction_units if is_direction else options.units):
        attrs["units"] = _one_unit(owner, variable.role, {column.units, *own_units})
    scale = scale_of(variable, options)
    if is_direction:
        flagged = _flagged_directions(np.where(points, np.nan, values), scale)
        values[points] *= scale.over / scale.times
        values[column.zero_is_calm & (values == 0)] = np.nan
    else:
        fastest = max(options.max_speed or 0, RULE_DEFAULTS["max_speed"])
        flagged = _flagged_speeds(values, scale, fastest, signed=variable.role != "speed")
        if len(np.unique(values[flagged])) > 2:  # flags take few values
            SpeedCheck(fastest)(flagged.sum(), np.isfinite(values).sum())
    flagged |= rows_of("flag", "unreadable")
    _report_masked(owner, cells[flagged], len(cells))
    attrs["masked_count"] = int((flagged | rows_of("given")).sum())
    return np.where(flagged, np.nan, values)


def read_other(layout: Layout, column: Column, cells: pd.Series, flags: Flags) -> np.ndarray:
    """A column that is not wind. Any number is possible there, so only odd nines are flags."""
    owner, (codes, texts) = (
        describe(column, layout.file.path),
        pd.factorize(cells.to_numpy(), use_na_sentinel=False),
    )
    numbers, unreadable = as_numbers(texts), np.zeros(len(texts), bool)
    for index in np.flatnonzero(np.isnan(numbers)):
        kind, numbers[index], _ = read_word(str(texts[index]))
        unreadable[index] = kind == "unreadable" and plain(str(texts[index])) not in flags.texts
    values = np.where(np.isin(numbers, flags.numbers), np.nan, numbers)[codes]
    _check_unreadable(owner, cells[unreadable[codes]], np.isfinite(values).sum())
    flagged = unreadable[codes] | odd_nines(np.abs(values), (*NINES, 9999.9, 99999.0))
    _report_masked(owner, cells[flagged], len(cells))
    return np.where(flagged, np.nan, values)


def describe(column: Column, path: Path) -> str:
    return f"Column {column.name!r} of {path}"


def _flagged_speeds(raw: np.ndarray, scale: Scale, fastest: float, *, signed: bool) -> np.ndarray:
    """Impossible speeds, and nines that stand apart."""
    size = np.abs(raw)
    nines = odd_nines(size, strong_nines(scale))
    return (scale.apply(size) > fastest) | ((raw < 0) & (not signed)) | nines


def _flagged_directions(raw: np.ndarray, scale: Scale) -> np.ndarray:
    """Impossible directions, and flags that could be directions but do not fit the rest."""
    degrees = scale.apply(raw)
    flagged = ~is_bearing(degrees) & ~np.isnan(degrees)
    negative = (raw < 0) & ~flagged
    # Where directions run from -180 to 180, -99 is one of them.
    codes = (*NINES, 1, 9, 9.9) if (degrees[~flagged] > 180).any() else NINES
    if np.isin(-raw[negative], codes).all():
        flagged |= negative
    if (nines := raw == 99.99).any():
        others = raw[~(flagged | nines | np.isnan(raw))]
        if (others == others.round(1)).all() or nines.sum() > 2 + (abs(others - 100) < 1).sum():
            flagged |= nines
    return flagged


def _part(column: Column, text: str) -> str:
    return found[1] if (found := re.fullmatch(column.part or "", text.strip())) else text


def _one_unit(owner: str, role: str, stated: set[str | None]) -> str:
    units = sorted(filter(None, stated))
    if len({scale_for(role, unit) for unit in units}) > 1:
        raise DataError(f"{owner} mixes the units {checks.listing(units)}. Convert it to one.")
    return units[0]


def _check_unreadable(owner: str, unreadable: pd.Series, readable: int) -> None:
    if len(unreadable) > readable:
        raise DataError(
            f"{owner} holds mostly text, such as {unreadable.iloc[0][:40]!r} on line "
            f"{unreadable.index[0]:,}. Name another column, or pass missing= if that is a flag."
        )


def _report_masked(owner: str, masked: pd.Series, rows: int) -> None:
    if len(masked):
        counts = masked.astype(str).str.strip().str[:40].value_counts()
        shown = ", ".join(f"{text!r} ({count:,})" for text, count in counts.head(5).items())
        warn(
            f"{owner}: masked {len(masked):,} of {rows:,} values as flags or unreadable, first on "
            f"line {masked.index[0]:,}: {shown}{' and others' if len(counts) > 5 else ''}. "
            "Flags that missing= lists are masked without this warning."
        )
