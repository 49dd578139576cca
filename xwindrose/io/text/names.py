"""What a column's name says: quantity, height and units."""

import functools
import re
from typing import NamedTuple

from xwindrose.io.text import vocabulary as words
from xwindrose.io.text.vocabulary import plain
from xwindrose.wind.units import direction_scale, speed_scale

WIND_ROLES = ("speed", "direction", "u", "v")

_LONGEST_NAME = 200
_BRACKETS = re.compile(r"[(\[{]([^(\[{}\])]*)[)\]}]")
_NUMBER = r"\d+(?:\.\d+)?"
# In "ws_10_ms" the 10 is a height. Only these multiples belong to a unit outside brackets.
_MULTIPLE = re.compile(r"0\.0?1|1/10|10'?s")
_UNIT_START = re.compile(r"(?i)[mk°]|0[.,]|1/|10'?s|ten|c[me]|f[tepo]|deg|rad|gra")  # saves time
_HEIGHT_UNITS = {"m": 1.0, "meters": 1.0, "metres": 1.0, "meter": 1.0, "ft": 0.3048, "feet": 0.3048}
_AFTER_HEIGHT = re.compile(rf"({'|'.join(sorted(_HEIGHT_UNITS, key=len, reverse=True))})(.*)")
_BOOM = re.compile(r"[a-e]|[nsew]{1,3}")
_NOT_METRES = {"min", "mins", "minute", "minutes", "h", "hr", "hour", "sec", "hpa", "mb"}
_PERIODS = {"1", "2", "5", "10", "15", "20", "30", "60"}
_KNOWN = frozenset().union(
    *(words.WIND, words.WIND_QUANTITIES, words.QUANTITIES, words.TOWARDS, words.UNIT_WORDS),
    *(words.NOT_THE_WIND, words.FILLERS, words.OTHER_UNITS, words.TIME_WORDS),
)


class Meaning(NamedTuple):
    role: str | None = None
    height: float | None = None
    units: str | None = None
    towards: bool = False


@functools.lru_cache(maxsize=4096)
def interpret(name: str, units: str | None = None) -> Meaning:
    """The meaning of a name, and of the units that the file gives for it elsewhere."""
    text, own_units = _take_units(name[:_LONGEST_NAME])
    found, height = _take_height(text)
    implied = (words.IMPLIED_UNITS.get(word, word) for word in found)
    spelled = (word for word in implied if is_unit(word) or word in words.OTHER_UNITS)
    stated = [unit for unit in (units, own_units or next(spelled, None)) if unit]
    units = next(filter(is_unit, stated), stated[0] if stated else None)
    role = words.LABELS.get(squashed(name)) or words.LABELS.get(squashed(text))
    role = _wind_role(found, height, units) or role or ("share" if name == "%" else None)
    return Meaning(role, height, units, role == "direction" and bool(words.TOWARDS & set(found)))


def squashed(name: str) -> str:
    """A name's letters and digits, without what is in brackets."""
    return re.sub(r"[\W_]+", "", _BRACKETS.sub("", plain(name[:_LONGEST_NAME])))


def speaks_of_time(name: str) -> bool:
    found = set(_take_height(name[:_LONGEST_NAME])[0])
    pattern = re.fullmatch(r"(yy|aa|jj|dd|mm){3,}(hh.*)?", squashed(name))
    return bool(found & words.TIME_WORDS or pattern)


def is_heading(cell: str) -> bool:
    """Whether a cell is the name of a column of times or of wind."""
    return interpret(cell).role in WIND_ROLES or squashed(cell) in words.TIME_WORDS


@functools.lru_cache(maxsize=4096)
def is_unit(text: str) -> bool:
    return len(text) < 50 and (speed_scale(text) or direction_scale(text)) is not None


def as_unit(text: str) -> str:
    """Text that may be a unit, without its wrapping: "(in 0,1 m/s)" is "0.1 m/s"."""
    text = re.sub(r"^(in|en) ", "", plain(text).strip("()[]{} ")).replace("â°", "°")
    text = re.sub(r"\b(grad|graden|grader|grados|graus|degres?)\b|^a°$", "degree", text)
    return re.sub(r"(?<=\d),(?=\d)", ".", text).replace("kmph", "km/h")


def unit_within(text: str) -> str | None:
    """The unit of speed or direction that a sentence mentions."""
    units = _take_units(text[: 5 * _LONGEST_NAME])[1]
    return units if units and is_unit(units) else None


def _take_units(name: str) -> tuple[str, str | None]:
    """The name without its units, and the units, which in brackets may be unknown ones."""
    name = name if name.isascii() else plain(name)
    unknown = None
    for bracket in _BRACKETS.finditer(name):
        inside = as_unit(bracket[1])
        rest = f"{name[: bracket.start()]} {name[bracket.end() :]}"
        if is_unit(inside) and not re.fullmatch(r"[1-9]\d* ?m ?s", inside):
            return rest, inside
        if re.fullmatch(r"[^\d\s]\S*", inside) and not (
            _segment(inside) or _BOOM.fullmatch(inside)
        ):
            unknown = rest, bracket[1].strip()
    pieces = re.split(r"(?:[\s_;:=()\[\]]|(?<!\d)[.,]|[.,](?!\d)|-(?!1\b))+", name)
    for start in range(len(pieces)):
        if not _UNIT_START.match(pieces[start]):
            continue
        for stop in range(min(start + 5, len(pieces)), start, -1):
            if units := _spelled_unit(pieces[start:stop], pieces[start - 1] if start else ""):
                rest = " ".join(pieces[:start] + pieces[stop:])
                # "Dir Rad (W/m2)" is direct radiation.
                return unknown if unknown and "/" in unknown[1] else (rest, units)
    return unknown or (name, None)


def _spelled_unit(pieces: list[str], before: str) -> str | None:
    text = as_unit(" ".join(pieces))
    if text[:1].isdigit() and not _MULTIPLE.match(text):
        return None
    if text == "m s" and before[-1:].isdigit():  # "80 m S" is a boom that points south
        return None
    return next(filter(is_unit, (text, "/".join(text.rsplit(" ", 1)))), None)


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
        elif following in _NOT_METRES and (following != "min" or token in _PERIODS):
            tokens.pop(0)
        elif after := _after_height(following):
            tokens.pop(0)
            stated.append(round(float(token) * after[0], 3))
            found += after[1]
        elif 10 <= float(token) <= 500 and found[-1:] not in (["ch"], ["channel"], ["sensor"]):
            bare.append(float(token))  # smaller numbers count sensors
    heights = stated or bare
    return found, heights[0] if len(set(heights)) == 1 else None


def _after_height(token: str) -> tuple[float, tuple[str, ...]] | None:
    """Metres per unit and the remaining words, for the "mNStd" of "Spd80mNStd"."""
    if _segment(token) or not (found := _AFTER_HEIGHT.fullmatch(token)):
        return None
    for cut in range(4):
        boom, rest = found[2][:cut], _segment(found[2][cut:])
        if rest is not None and (not boom or _BOOM.fullmatch(boom)):
            return _HEIGHT_UNITS[found[1]], rest
    return None


def _split_word(token: str) -> tuple[str, ...]:
    if (known := _segment(plain(token))) is not None:
        return known
    humps = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", token).split()
    return tuple(word for hump in map(plain, humps) for word in _segment(hump) or (hump,))


@functools.lru_cache(maxsize=4096)
def _segment(letters: str) -> tuple[str, ...] | None:
    """Letters as a run of known words, so that letter case does not matter."""
    if not letters or letters in _KNOWN:
        return (letters,) if letters else ()
    for cut in range(min(len(letters) - 2, 20), 1, -1):
        if letters[:cut] in _KNOWN and (rest := _segment(letters[cut:])):
            return (letters[:cut], *rest)
    return None


def _wind_role(found: list[str], height: float | None, units: str | None) -> str | None:
    if words.NOT_THE_WIND.intersection(found):
        return None
    sure = {words.WIND_QUANTITIES[word] for word in found if word in words.WIND_QUANTITIES}
    loose = {words.QUANTITIES[word] for word in found if word in words.QUANTITIES}
    of_wind = bool(sure or words.WIND.intersection(found))
    all_known = all(word in _KNOWN or _BOOM.fullmatch(word) or is_unit(word) for word in found)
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
