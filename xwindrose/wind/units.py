"""Units of speed and direction, as files spell them."""

import functools
import math
import re
from collections.abc import Hashable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from xwindrose._core import checks
from xwindrose._core.errors import DataError, OptionError
from xwindrose.wind.vocabulary import FOREIGN_UNITS, plain


class Scale(NamedTuple):
    """A conversion that multiplies and then divides, so that 30 tenths are exactly 3."""

    times: float = 1
    over: float = 1

    def apply(self, values: Any) -> Any:
        return values if self == Scale() else values.astype("float64") * self.times / self.over


def _per(length: str, time: str) -> str:
    return rf"({length})(\+1)?((/|per|p)({time})|[.*]?({time})(\*\*|\^)?[({{]?-1[)}}]?)"


_SECOND, _HOUR = "s|secs?|seconds?|sekunde?", "h|hrs?|hours?"
_METRES_A_SECOND = {
    _per("m|met(er|re)s?", _SECOND) + "|ms": Fraction(1),
    _per("cm|centimet(er|re)s?", _SECOND): Fraction(1, 100),
    _per("km|kilomet(er|re)s?", _HOUR) + "|kph|kmh": Fraction(1000, 3600),
    _per("mi|miles?", _HOUR) + "|mph": Fraction(1609344, 3600000),
    _per("ft|foot|feet", _SECOND) + "|fps": Fraction(3048, 10000),
    _per("nmi|nauticalmiles?", _HOUR) + "|knots?|kn?ts?|kns?": Fraction(1852, 3600),
}
_DEGREE = (
    r"(arc|angular|compass)?(deg(ree)?s?\.?|°|º)"
    r"\(?(t|true|n|north|(clockwise)?from(true)?n(orth)?)?\)?"
)
FOOT = 0.3048
_METRES = {"m|met(er|re)s?|м|米": 1.0, "km|kilomet(er|re)s?": 1000.0, "ft|feet|foot": FOOT}
_FOREIGN = re.compile(rf"\b({'|'.join(FOREIGN_UNITS)})\.?$")
_RADIAN = r"rad(ian)?s?"
_MULTIPLES = {"tenthsofa": "0.1", "tenthsof": "0.1", "tensof": "10", "10'sof": "10", "10s": "10"}


def attribute_units(attrs: Mapping[Hashable, Any]) -> str:
    """From the attribute, however it is spelled, or else from a long name like "Speed (knots)"."""
    for key in ("units", "Units", "UNITS", "unit", "Unit"):
        if stated := str(attrs.get(key, "")).strip():
            return stated
    return next(filter(is_unit, re.findall(r"[(\[](.*?)[)\]]", str(attrs.get("long_name")))), "")


def is_unit(text: str) -> bool:
    return len(text) < 50 and (speed_scale(text) or direction_scale(text)) is not None


@functools.lru_cache(maxsize=4096)
def as_unit(text: str) -> str:
    """Text that may be a unit, without its wrapping: "(in 0,1 m/s)" is "0.1 m/s"."""
    text = re.sub(r"^(in|en) ", "", plain(text).strip("()[]{} ")).replace("â°", "°")
    text = _FOREIGN.sub(lambda found: FOREIGN_UNITS[found[1]], text)
    text = re.sub(r"\b(grad|graden|grader|grados|graus|degres?)\b|^a°$", "degree", text)
    return re.sub(r"(?<=\d),(?=\d)", ".", text).replace("kmph", "km/h").replace("mp/h", "mph")


def scale_for(role: str, units: str) -> Scale | None:
    return direction_scale(units) if role == "direction" else speed_scale(units)


def metres_in_one(units: str) -> float | None:
    """The size of a unit of height above the ground, or None if this is none."""
    name = re.sub(r"\(?(a\.?g\.?l\.?|above(the)?(ground|surface)(level)?)\)?$", "", _bare(units))
    return next((size for known, size in _METRES.items() if re.fullmatch(known, name)), None)


@functools.lru_cache(maxsize=4096)
def speed_scale(units: str) -> Scale | None:
    """The conversion to m/s, or None if this is no unit of speed."""
    multiple, name = _split(units)
    for pattern, size in _METRES_A_SECOND.items():
        if multiple and re.fullmatch(pattern, name):
            return Scale(*(multiple * size).as_integer_ratio())
    return None


@functools.lru_cache(maxsize=4096)
def direction_scale(units: str) -> Scale | None:
    """The conversion to degrees, or None if this is no unit of direction."""
    multiple, name = _split(units)
    if multiple and re.fullmatch(_DEGREE, name):
        return Scale(*multiple.as_integer_ratio())
    if multiple and re.fullmatch(_RADIAN, name):
        return Scale(float(multiple) * (180 / math.pi))
    return None


def known_speed_scale(units: str, owner: str) -> Scale:
    if (scale := speed_scale(units)) is None:
        raise DataError(
            f"{owner} has units {units!r}, which is no known unit of speed. Pass units= with one "
            "such as 'm/s', 'knots', 'km/h', 'mph' or '0.1 m/s'."
        )
    return scale


def as_speed(name: str, value: Any) -> float:
    """An argument in m/s, from a number in m/s or from text such as "2 kt"."""
    if isinstance(value, str) and (found := re.fullmatch(r"\s*(\d*\.?\d+)(.*)", value)):
        size = Fraction(found[1])
        if scale := speed_scale(found[2].strip() or "m/s"):
            return float(size * Fraction(scale.times) / Fraction(scale.over))
    if isinstance(value, str):
        raise OptionError(f"{name} must be a speed such as 0.5 or '1 kt', not {value!r}.")
    return checks.number(name, value, 0)


def known_direction_scale(units: str, owner: str) -> Scale:
    if (scale := direction_scale(units)) is None:
        raise DataError(
            f"{owner} has units {units!r}, which is no known unit of direction. Pass "
            "direction_units= with 'degree', 'radian' or '10 degree'."
        )
    return scale


def _bare(units: str) -> str:
    text = re.sub(r"[\s_$]+", "", units.lower())
    return text[1:-1] if text[:1] + text[-1:] in ("()", "[]") else text


def _split(units: str) -> tuple[Fraction, str]:
    """A leading multiple, such as the 0.1 of "0.1 m/s", and the rest without its spaces."""
    text = _bare(units).replace("⁻¹", "-1").replace("−", "-").replace("·", ".")
    for words, digits in _MULTIPLES.items():
        if text.startswith(words):
            text = digits + text.removeprefix(words)
    if found := re.match(r"(1/[1-9]\d*|\d*\.?\d+(e-?\d)?)\*?", text):
        return Fraction(found[1]), text[found.end() :]
    return Fraction(1), text
