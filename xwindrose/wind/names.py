"""What a column's name says: quantity, height and units."""

import functools
import itertools
import re
from typing import NamedTuple

from xwindrose.io.text import headings as words
from xwindrose.io.text.headings import plain, split_letters
from xwindrose.io.text.units import is_unit, take_units
from xwindrose.wind.units import FOOT, direction_scale, speed_scale

WIND_ROLES = ("speed", "direction", "u", "v")

_LONGEST_NAME = 200
_NUMBER = r"\d+(?:\.\d+)?"
_ASIDES = re.compile(
    r"(?i)(?<![\d.])[01]°? ?(-|–|to|\.\.+) ?3(59|60)(?!\d)"  # "0-360" is no height,
    r"|\|[LU]-?[\d.]+"  # nor are windPRO's limits, "|L0.00|U75.00"
    r"|relative.to"
)
_HEIGHT_UNITS = {"m": 1.0, "meters": 1.0, "metres": 1.0, "meter": 1.0, "ft": FOOT, "feet": FOOT}
_AFTER_HEIGHT = re.compile(rf"({'|'.join(sorted(_HEIGHT_UNITS, key=len, reverse=True))})(.*)")
_NOT_METRES = {"min", "mins", "minute", "minutes", "h", "hr", "hour", "sec", "hpa", "mb"}
_PERIODS = {"1", "2", "5", "10", "15", "20", "30", "60"}
_AFTER_TO = {"", "which", "dir", "direction", "wind", "deg", "degree", "degrees"}


class Meaning(NamedTuple):
    role: str | None = None
    height: float | None = None
    units: str | None = None
    convention: str = "from"


@functools.lru_cache(maxsize=4096)
def interpret(name: str, units: str | None = None) -> Meaning:
    """The meaning of a name, and of the units that the file gives for it elsewhere."""
    text, own_units = take_units(_ASIDES.sub("", name[:_LONGEST_NAME]))
    found, height = _take_height(text)
    implied = (words.IMPLIED_UNITS.get(word, word) for word in found)
    spelled = (word for word in implied if is_unit(word) or word in words.OTHER_UNITS)
    stated = [unit for unit in (units, own_units or next(spelled, None)) if unit]
    units = next(filter(is_unit, stated), stated[0] if stated else None)
    role = words.LABELS.get(squashed(name)) or words.LABELS.get(squashed(text))
    role = _wind_role(found, height, units) or role or ("share" if name == "%" else None)
    return Meaning(role, height, units, "to" if _says_towards(found) else "from")


def squashed(name: str) -> str:
    """A name's letters and digits, without what is in brackets."""
    return re.sub(r"[\W_]+", "", words.BRACKETS.sub("", plain(name[:_LONGEST_NAME])))


def speaks_of_time(name: str) -> bool:
    found = set(_take_height(name[:_LONGEST_NAME])[0])
    pattern = re.fullmatch(r"(yy|aa|jj|dd|mm){3,}(hh.*)?", squashed(name))
    return bool(found & words.TIME_WORDS or pattern)


def is_heading(cell: str) -> bool:
    """Whether a cell is the name of a column of times or of wind."""
    return interpret(cell).role in WIND_ROLES or squashed(cell) in words.TIME_WORDS


def _take_height(text: str) -> tuple[list[str], float | None]:
    """The words of a name, and the height in metres among them."""
    tokens = re.findall(rf"{_NUMBER}|[^\W\d_]+", re.sub(r"(?<=\d),(?=\d)", ".", text))
    found: list[str] = []
    stated, bare = [], []
    while tokens:
        token = tokens.pop(0)
        following = plain(tokens[0]) if tokens else ""
        if not token[0].isdecimal():
            found += _split_word(token)
        elif found[-1:] in (["ch"], ["channel"]):
            found.pop()  # a channel's number is no height, and no period in "CH1Min"
        elif following in _NOT_METRES and (following != "min" or token in _PERIODS):
            tokens.pop(0)
        elif after := _after_height(following):
            tokens.pop(0)
            stated.append(round(float(token) * after[0], 3))
            found += after[1]
        elif 10 <= float(token) <= 500 and found[-1:] != ["sensor"]:
            bare.append(float(token))  # smaller numbers count sensors
    heights = stated or bare
    return found, heights[0] if len(set(heights)) == 1 else None


def _after_height(token: str) -> tuple[float, tuple[str, ...]] | None:
    """Metres per unit and the remaining words, for the "mNStd" of "Spd80mNStd"."""
    if split_letters(token) or not (found := _AFTER_HEIGHT.fullmatch(token)):
        return None
    for cut in range(4):
        boom, rest = found[2][:cut], split_letters(found[2][cut:])
        if rest is not None and (not boom or words.BOOM.fullmatch(boom)):
            return _HEIGHT_UNITS[found[1]], rest
    return None


def _split_word(token: str) -> tuple[str, ...]:
    if (known := split_letters(plain(token))) is not None:
        return known
    humps = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", token).split()
    return tuple(word for hump in map(plain, humps) for word in split_letters(hump) or (hump,))


def _says_towards(found: list[str]) -> bool:
    """As in "wind_to_direction" and "going to", but not in "relative to north"."""
    return any(
        word in words.TOWARDS and (word != "to" or after in _AFTER_TO)
        for word, after in itertools.pairwise([*found, ""])
    )


def _wind_role(found: list[str], height: float | None, units: str | None) -> str | None:
    if words.NOT_THE_WIND.intersection(found):
        return None
    if units is None and words.ABOUT_A_COLUMN.intersection(found[-2:]):
        return None
    sure = {words.WIND_QUANTITIES[word] for word in found if word in words.WIND_QUANTITIES}
    loose = {words.QUANTITIES[word] for word in found if word in words.QUANTITIES}
    of_wind = bool(sure or words.WIND.intersection(found))
    all_known = all(
        word in words.KNOWN or words.BOOM.fullmatch(word) or is_unit(word) for word in found
    )
    if not of_wind and ((units and not is_unit(units)) or not (all_known or height)):
        return None
    if "direction" in sure | loose:
        return None if not of_wind and units and speed_scale(units) else "direction"
    if len(components := loose & {"u", "v"}) == 1 and not sure:
        return components.pop() if all_known or of_wind else None
    if units and direction_scale(units):
        return "direction" if of_wind and "speed" not in sure | loose else None
    if "speed" in sure | loose or (of_wind and all_known):
        return "speed"
    return None
