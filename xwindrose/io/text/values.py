"""From cells to numbers, and which numbers are flags."""

import math
import re
from collections.abc import Iterable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from xwindrose._core.angles import is_bearing
from xwindrose._core.errors import OptionError
from xwindrose.io.text import headings as words
from xwindrose.io.text.headings import plain
from xwindrose.io.text.units import as_unit, is_unit
from xwindrose.wind.options import as_tuple
from xwindrose.wind.units import Scale

_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_NINES = (99.0, 99.9, 99.99, 99.999, 999.0, 999.9, 999.99, 9999.0)
_STORM, _GALE = 40.0, 25.0  # m/s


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


class Cell(NamedTuple):
    """`kind` is "number", "point" (of the compass), "blank", "flag" or "unreadable"."""

    kind: str
    value: float = math.nan
    units: str | None = None


def as_number(text: str) -> float | None:
    """A number with a decimal point or comma. Wind has no use for a thousands separator."""
    text = text.strip() if text.isascii() else plain(text)
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def as_numbers(texts: Iterable[str]) -> np.ndarray:
    """Numbers, and NaN for anything else."""
    texts = list(texts)
    try:
        if "_" not in "".join(texts):  # Python reads 1_0 as 10
            values = np.array([text or "nan" for text in texts], object).astype(float)
            return np.where(np.isfinite(values), values, np.nan)
    except ValueError:
        pass
    values = np.array([as_number(text) for text in texts], float)
    return np.where(np.isfinite(values), values, np.nan)


def read_word(text: str, role: str) -> Cell:
    """A cell that is no plain number."""
    text = plain(text).strip("'")
    if text in words.BLANKS:
        return Cell("blank")
    if text in words.CALM:
        return Cell("blank") if role == "direction" else Cell("number", 0.0)
    if role == "direction" and (point := _compass_point(text)) is not None:
        return Cell("point", point)
    if text in words.FLAGS or not re.search(r"\w", text):
        return Cell("flag")
    if negative := re.fullmatch(r"\(([\d.,]+)\)|([\d.,]+)-", text):  # as accountants write them
        text = f"-{negative[1] or negative[2]}"
    if number := _NUMBER.match(text):
        units = as_unit(text[number.end() :])
        if not units or (is_unit(units) and not units[0].isdigit()):
            value = float(number[0].replace(",", "."))
            return Cell("number", value, units or None) if math.isfinite(value) else Cell("flag")
    return Cell("unreadable")


def with_english_points(texts: Iterable[str]) -> list[str]:
    """Cells with their compass points in English, if all the points together show the language."""
    texts = list(texts)
    lettered = {plain(text) for text in texts if text.strip().isalpha()}
    readings = [_points_in(letters, lettered) for letters in words.COMPASS_LETTERS]
    best = max(readings, key=len)
    if any(len(reading) == len(best) and reading != best for reading in readings):
        return texts
    return [best.get(plain(text), text) for text in texts] if best else texts


def flagged_speeds(raw: np.ndarray, scale: Scale, fastest: float, *, signed: bool) -> np.ndarray:
    """Impossible speeds, and nines that stand apart: 99 is a real speed in km/h or in tenths."""
    size = np.abs(raw)
    flagged = (scale.apply(size) > fastest) | ((raw < 0) & (not signed))
    for nines in _NINES:
        speed = nines * scale.times / scale.over
        if speed >= (_STORM if nines.is_integer() else _GALE) and (equal := size == nines).any():
            near = (size > 0.8 * nines) & (size < 1.25 * nines) & ~np.isin(size, _NINES)
            if equal.sum() > near.sum():
                flagged |= equal
    return flagged


def flagged_directions(raw: np.ndarray, scale: Scale) -> np.ndarray:
    """Impossible directions, and flags that could be directions but do not fit the rest."""
    degrees = scale.apply(raw)
    flagged = ~is_bearing(degrees) & ~np.isnan(degrees)
    negative = (raw < 0) & ~flagged
    # Where directions run from -180 to 180, -99 is one of them.
    codes = (*_NINES, 1, 9, 9.9) if (degrees[~flagged] > 180).any() else _NINES
    if np.isin(-raw[negative], codes).all():
        flagged |= negative
    if (nines := raw == 99.99).any():
        others = raw[~(flagged | nines | np.isnan(raw))]
        if (others == others.round(1)).all() or nines.sum() > 2 + (abs(others - 100) < 1).sum():
            flagged |= nines
    return flagged


def _points_in(letters: str, texts: Iterable[str]) -> dict[str, str]:
    """The texts that are compass points in a language, each with its English name."""
    table = str.maketrans(letters, "nesw")
    english = {text: text.translate(table) for text in texts if set(text) <= set(letters)}
    return {text: point for text, point in english.items() if point in words.COMPASS}


def _compass_point(text: str) -> float | None:
    for word in ("north", "east", "south", "west"):
        text = text.replace(word, word[0])
    return words.COMPASS.get(re.sub(r"[- ]", "", text))
