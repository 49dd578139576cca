"""What one cell says: a number, perhaps with its unit, a blank or a flag."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from xwindrose.wind.units import as_unit, is_unit
from xwindrose.wind.vocabulary import BLANKS, CALM, plain, word_set

_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
FLAGS = word_set("m mm vrb var variable missing inf -inf +inf infinity -infinity nd x err error")


class Cell(NamedTuple):
    """`kind` is "number", "blank", "flag" or "unreadable"."""

    kind: str
    value: float = math.nan
    units: str | None = None


def as_number(text: str) -> float | None:
    """A number with a decimal point or comma. Wind has no use for a thousands separator."""
    text = text.strip() if text.isascii() else plain(text)
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def as_numbers(texts: Iterable[str]) -> np.ndarray:
    """Numbers, and NaN for anything else."""
    if isinstance(texts, np.ndarray) and texts.dtype == float:  # from a DataFrame
        return np.where(np.isfinite(texts), texts, np.nan)
    texts = list(texts)
    try:
        if "_" not in "".join(texts):  # Python reads 1_0 as 10
            values = np.array([text or "nan" for text in texts], object).astype(float)
            return np.where(np.isfinite(values), values, np.nan)
    except ValueError:
        pass
    values = np.array([as_number(text) for text in texts], float)
    return np.where(np.isfinite(values), values, np.nan)


def read_word(text: str) -> Cell:
    """A cell that is no plain number."""
    text = plain(text).strip("'")
    if text in BLANKS:
        return Cell("blank")
    if text in CALM:
        return Cell("number", 0.0)
    if text in FLAGS or not re.search(r"\w", text):
        return Cell("flag")
    if negative := re.fullmatch(r"\(([\d.,]+)\)|([\d.,]+)-", text):  # as accountants write them
        text = f"-{negative[1] or negative[2]}"
    if number := _NUMBER.match(text):
        units = as_unit(text[number.end() :])
        if not units or (is_unit(units) and not units[0].isdigit()):
            value = float(number[0].replace(",", "."))
            return Cell("number", value, units or None) if math.isfinite(value) else Cell("flag")
    return Cell("unreadable")
