"""What a name or a description says, word by word: the quantity, its height and its units."""

import functools
import itertools
import re
from collections.abc import Container
from typing import NamedTuple

from xwindrose.wind import vocabulary as words
from xwindrose.wind.units import FOOT, as_unit, direction_scale, is_unit, speed_scale
from xwindrose.wind.vocabulary import plain

BRACKETS = re.compile(r"[(\[{]([^(\[{}\])]*)[)\]}]")
LONGEST_NAME = 200

_NUMBER = r"\d+(?:\.\d+)?"
_ASIDES = re.compile(
    r"(?i)(?<![\d.])[01]°? ?(-|–|to|\.\.+) ?3(59|60)(?!\d)"  # "0-360" is no height,
    r"|\|[LU]-?[\d.]+"  # nor are windPRO's limits, "|L0.00|U75.00"
    r"|16 ?(方位|방위)"  # nor is "16 points of the compass"
    r"|(?<=^w[sduv])_4(0[01]|10|22|23)$|^w(?=[uv]_42[23]$)"  # nor is EPIC's code in "WS_401"
    r"|dd[-/. ]mm+[-/. ]yy+|mm[-/. ]dd[-/. ]yy+|yy+[-/. ]mm[-/. ]dd"  # this "dd" is no direction
    r"|relative.to|^var_(?=\d)"  # NCAR's VAR_10U is no variance
)
_AFTER_HEIGHT = re.compile(r"(met(?:er|re)s?|feet|ft|m|м|米)(.*)")
_JOINED_AXIS = re.compile(r"([uvxy])((?:wi?nd|comp|grd|met).*)|(.*wi?nd)([uvxy])")
_DURATIONS = {"min", "mins", "minute", "minutes", "h", "hr", "hour", "hourly", "sec"}
_DURATIONS |= words.word_set("мин 分 分間 分钟 小时 분")
# Chinese, Japanese and Korean put no spaces between words. Their letters start at U+1100.
_UNSPACED = re.compile(
    "|".join(sorted((w for w in words.KNOWN | _DURATIONS if w > "\u1100"), key=len, reverse=True))
)
_PERIODS = {"1", "2", "5", "10", "15", "20", "30", "60"}
_AFTER_TO = {"", "which", "dir", "direction", "wind", "deg", "degree", "degrees"}
_BARE_LEVELS = (10, 1000)  # smaller numbers count sensors, and larger ones are years
_LONGEST_SENTENCE = 1_000
# In "ws_10_ms" the 10 is a height. Only these multiples belong to a unit outside brackets.
_MULTIPLE = re.compile(r"0\.0?1|1/10|10'?s")
_UNIT_START = re.compile(r"(?i)[mk°]|0[.,]|1/|10'?s|c[me]|f[tepo]|deg|rad|gra|[^ -~]")  # saves time
_MULTIPLE_IN_WORDS = re.compile(
    r"(?i)(?<![a-z])(?:in[ _])?(?:(?P<tenths>tenths?)|tens|10'?s(?=[ _]of))"
    r"(?:[ _]of(?: an?)?)?(?![a-z])"
)
_FACTOR = re.compile(
    r"(?i)(?:(?:(?<![a-z])x|[*×]) ?|(?<=[a-z°])/)(?:10|0[.,]1)"
    r"(?![\d.]| ?m(?![/ps]))"  # "speed/10m" has a height
)


class Phrase(NamedTuple):
    words: tuple[str, ...]
    units: str | None  # perhaps unknown ones
    metres: float | None
    on_pressure: bool
    number: float | None  # one without a unit, which may be either

    def has(self, some: Container[str]) -> bool:
        return any(word in some for word in self.words)

    @property
    def of_wind(self) -> bool:
        return self.has(words.WIND) or self.has(words.WIND_QUANTITIES)

    @property
    def all_known(self) -> bool:
        return all(
            word in words.KNOWN
            or word in words.AXES
            or re.fullmatch(words.BOOM, word)
            or is_unit(word)
            for word in self.words
        )

    @property
    def quantities(self) -> set[str]:
        """The roles that it spells out. "wind_10m" spells out none."""
        tables = words.WIND_QUANTITIES, words.QUANTITIES
        return {table[word] for table in tables for word in self.words if word in table}

    @property
    def axes(self) -> set[str]:
        """The components that it may be."""
        hinted = {words.AXES[word] for word in self.words if word in words.AXES}
        return hinted | self.quantities.intersection(words.COMPONENTS)

    @property
    def convention(self) -> str | None:
        """It is "to" in "wind_to_direction" and "going to", but not in "referred to north"."""
        for word, after in itertools.pairwise([*self.words, ""]):
            if word in words.TOWARDS and (word != "to" or after in _AFTER_TO):
                return "to"
            if word == "from" and after in _AFTER_TO:
                return "from"
        return None

    def role(self, units: str | None = None) -> str | None:
        """What it calls the variable, given the units that are stated elsewhere."""
        units = units or self.units
        about_another = not units and words.ABOUT_ANOTHER.intersection(self.words[-2:])
        is_neutral = self.words in (("u", "n"), ("v", "n"))  # ERA5's u10n
        if self.has(words.OTHER_THINGS) or about_another or is_neutral:
            return None
        known, named = self.all_known, self.quantities
        if not (self.of_wind or known or self.metres or self.number):
            return None
        if "direction" in named:
            return "direction"
        if not self.has(words.WIND_QUANTITIES):
            # "wind_east" is a component, but "wind_speed_east" may be on a mast's east boom.
            is_axis = self.has(words.WIND) and (not named or self.has(("x", "y")))
            axes = named.intersection(words.COMPONENTS) or (self.axes if is_axis else set())
            if len(axes) == 1:
                return axes.pop() if known or self.of_wind else None
        if "speed" in named:
            return "speed"
        if self.of_wind and units and direction_scale(units):
            return "direction"
        return "speed" if self.of_wind and known else None


@functools.lru_cache(maxsize=4096)
def read_phrase(text: str) -> Phrase:
    rest, units = take_units(_ASIDES.sub("", text[:LONGEST_NAME]))
    rest = _UNSPACED.sub(r" \g<0> ", rest)
    tokens = re.findall(rf"{_NUMBER}|[^\W\d_]+", re.sub(r"(?<=\d),(?=\d)", ".", rest))
    found: list[str] = []
    metres, numbers, on_pressure = set(), set(), False
    while tokens:
        token = tokens.pop(0)
        following = plain(tokens[0]) if tokens else ""
        is_numbered = words.NUMBERED.intersection(found[-1:])
        if not token[0].isdecimal():
            found += _split_word(token)
        elif found[-1:] in (["ch"], ["channel"]):
            found.pop()  # a channel's number is no height, and no period in "CH1Min"
        elif following in _DURATIONS and (following != "min" or token in _PERIODS):
            tokens.pop(0)
        elif following in ("hpa", "mb", "mbar"):
            on_pressure = bool(tokens.pop(0))
        elif (after := _words_after_height(following)) is not None:
            metres.add(round(float(token) * (FOOT if following[0] == "f" else 1), 3))
            tokens.pop(0)
            found += after
        elif _BARE_LEVELS[0] <= float(token) <= _BARE_LEVELS[1] and not is_numbered:
            numbers.add(float(token))
    implied = (words.IMPLIED_UNITS.get(word, word) for word in found)
    spelled = (word for word in implied if is_unit(word) or word in words.OTHER_UNITS)
    return Phrase(
        tuple(found),
        units or next(spelled, None),
        metres.pop() if len(metres) == 1 else None,
        on_pressure,
        numbers.pop() if len(numbers) == 1 else None,
    )


def _words_after_height(token: str) -> tuple[str, ...] | None:
    """What follows a unit of length and any boom: "std", for the "mNStd" of "Spd80mNStd"."""
    if _split_letters(token) or not (found := _AFTER_HEIGHT.fullmatch(token)):
        return None
    for cut in range(4):
        boom, rest = found[2][:cut], _split_letters(found[2][cut:])
        if rest is not None and (not boom or re.fullmatch(words.BOOM, boom)):
            return rest
    return None


def _split_word(token: str) -> tuple[str, ...]:
    if (known := _split_letters(plain(token))) is not None:
        return known
    if joined := _JOINED_AXIS.fullmatch(plain(token)):
        return tuple(word for part in joined.groups() if part for word in _split_word(part))
    humps = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", token).split()
    return tuple(word for hump in map(plain, humps) for word in _split_letters(hump) or (hump,))


@functools.lru_cache(maxsize=4096)
def _split_letters(letters: str) -> tuple[str, ...] | None:
    """Letters as a run of known words, so that letter case does not matter."""
    if not letters or letters in words.KNOWN:
        return (letters,) if letters else ()
    for cut in range(min(len(letters) - 2, 20), 1, -1):
        if letters[:cut] in words.KNOWN and (rest := _split_letters(letters[cut:])):
            return (letters[:cut], *rest)
    return None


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
            _split_letters(inside) or re.fullmatch(words.BOOM, inside)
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
