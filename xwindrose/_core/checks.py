"""Checks of users' arguments, shared by every method."""

import math
from collections.abc import Collection, Iterable
from numbers import Real
from typing import Any, TypeVar

from xwindrose._core.errors import OptionError

T = TypeVar("T")


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    if not (_is_number(value) and low <= value <= high and value == int(value)):
        raise OptionError(f"{name} must be a whole number from {low} to {high:,}, not {value!r}.")
    return int(value)


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number from `low` to `high`, both included."""
    if not (_is_number(value) and math.isfinite(value) and low <= value <= high):
        bounds = f" from {low:g} to {high:g}" if math.isfinite(high) else f", {low:g} or more"
        raise OptionError(
            f"{name} must be a finite number{bounds if math.isfinite(low) else ''}, not {value!r}."
        )
    return float(value)


def positive(name: str, value: Any) -> float:
    if not (_is_number(value) and 0 < value < math.inf):
        raise OptionError(f"{name} must be a finite number above 0, not {value!r}.")
    return float(value)


def chance(name: str, value: Any, usual: float) -> float:
    """A level of confidence or of significance, which is neither 0 nor 1."""
    if not 0 < number(name, value) < 1:
        raise OptionError(f"{name} must lie between 0 and 1, such as {usual}, not {value!r}.")
    return float(value)


def seed(value: Any) -> int:
    return whole_number("seed", value, 0, 2**63 - 1)


def one_of(name: str, value: T, choices: Collection[T]) -> T:
    if not isinstance(value, str) or value not in choices:
        raise OptionError(f"{name} must be one of {listing(choices)}, not {value!r}.")
    return value


def listing(items: Iterable[Any], most: int = 20) -> str:
    """Items for a message, with names in quotes."""
    shown = [repr(str(item)) if isinstance(item, str) else _plain(item) for item in items]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest or "none"


def _plain(item: Any) -> str:
    return f"{float(item):g}" if _is_number(item) else str(item)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
