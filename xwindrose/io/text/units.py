"""Finding a unit among other words."""

import functools
import re

from xwindrose.io.text.headings import BOOM, BRACKETS, plain, split_letters
from xwindrose.wind.units import direction_scale, speed_scale

_LONGEST_SENTENCE = 1_000
# In "ws_10_ms" the 10 is a height. Only these multiples belong to a unit outside brackets.
_MULTIPLE = re.compile(r"0\.0?1|1/10|10'?s")
_UNIT_START = re.compile(r"(?i)[mk°]|0[.,]|1/|10'?s|c[me]|f[tepo]|deg|rad|gra")  # saves time
_MULTIPLE_IN_WORDS = re.compile(
    r"(?i)(?<![a-z])(?:in[ _])?(?:(?P<tenths>tenths?)|tens|10'?s(?=[ _]of))"
    r"(?:[ _]of(?: an?)?)?(?![a-z])"
)
_FACTOR = re.compile(
    r"(?i)(?:(?:(?<![a-z])x|[*×]) ?|(?<=[a-z°])/)(?:10|0[.,]1)"
    r"(?![\d.]| ?m(?![/ps]))"  # "speed/10m" has a height
)


@functools.lru_cache(maxsize=4096)
def is_unit(text: str) -> bool:
    return len(text) < 50 and (speed_scale(text) or direction_scale(text)) is not None


def as_unit(text: str) -> str:
    """Text that may be a unit, without its wrapping: "(in 0,1 m/s)" is "0.1 m/s"."""
    text = re.sub(r"^(in|en) ", "", plain(text).strip("()[]{} ")).replace("â°", "°")
    text = re.sub(r"\b(grad|graden|grader|grados|graus|degres?)\b|^a°$", "degree", text)
    return re.sub(r"(?<=\d),(?=\d)", ".", text).replace("kmph", "km/h").replace("mp/h", "mph")


def unit_within(text: str) -> str | None:
    """The unit of speed or direction that a sentence mentions."""
    clauses = re.split(r"[,;] ", text[:_LONGEST_SENTENCE])
    return next((unit for c in clauses if (unit := take_units(c)[1]) and is_unit(unit)), None)


def take_units(name: str) -> tuple[str, str | None]:
    """The name without its units, and the units, which may be unknown ones."""
    if in_words := _MULTIPLE_IN_WORDS.search(name):
        rest, units = _take_spelled(name.replace(in_words[0], " "))
        if units and is_unit(units):
            return rest, f"{0.1 if in_words['tenths'] else 10} {units}"
        return rest, in_words[0] if in_words["tenths"] else "10 degree"
    if factor := _FACTOR.search(name):
        rest, units = _take_spelled(name.replace(factor[0], " "))
        # "x 10" may scale the unit or the numbers. No speed is in tens, but a direction can be
        # in tens or in tenths, so its unit is left unknown.
        if units and is_unit(units):
            return rest, f"0.1 {units}" if speed_scale(units) else f"{units} {factor[0]}"
    return _take_spelled(name)


def _take_spelled(name: str) -> tuple[str, str | None]:
    """Take a unit in brackets, or else a run of words that spells one."""
    name = name if name.isascii() else plain(name)
    unknown = None
    for bracket in BRACKETS.finditer(name):
        inside = as_unit(bracket[1])
        rest = f"{name[: bracket.start()]} {name[bracket.end() :]}"
        if is_unit(inside) and not re.fullmatch(r"[1-9]\d* ?m ?s", inside):
            return rest, inside
        if re.fullmatch(r"[^\d\s]\S*", inside) and not (
            split_letters(inside) or BOOM.fullmatch(inside)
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
