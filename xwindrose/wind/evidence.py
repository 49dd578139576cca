"""What one variable is, by all the evidence: its name, attributes and units, and its file's notes.

Arithmetic in xarray copies attributes, but a person chose the name. So where the two disagree the
name wins, and the attributes count as inherited from another variable.
"""

import dataclasses
import enum
import functools
import re
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import xarray as xr

from xwindrose.wind import vocabulary as words
from xwindrose.wind.compass import has_words
from xwindrose.wind.heights import height_coordinate
from xwindrose.wind.names import Phrase, read_phrase
from xwindrose.wind.options import Options
from xwindrose.wind.steps import step_hours
from xwindrose.wind.time import BOUNDS, dates_along
from xwindrose.wind.units import attribute_units, is_unit, scale_for, speed_scale

Attributes = Mapping[Hashable, Any]

_DESCRIPTIONS = ("long_name", "description", "comment")
_TOWARDS = r"\b(towards?|(blow|go)(s|es|ing) to|to which|wind to dir)"
_OCEANOGRAPHIC = r"oceanographic\W*(conv|sense|(wind )?dir)|convention\W+(is )?(oceanographic|to$)"
_ABOUT_THE_COMPASS = r"\b(from|to|towards?)( the| true)* (north|east)"
_HIGHEST_MAST = 500  # metres; "ws850" is on a pressure level


class Rank(enum.IntEnum):
    """How sure it is that a variable is the wind. Only rivals of one rank need the user."""

    STANDARD = 0  # a CF standard name
    NAMED = 1  # a name made of known words
    LOOSE = 2  # "speed" of nothing in particular, a GRIB id alone, or made from other variables
    STRAY = 3  # a name with unknown words, or only a description


class Claim(NamedTuple):
    value: str
    source: str  # for messages, such as "its name"


@dataclasses.dataclass(frozen=True, eq=False)
class Variable:
    name: Hashable
    array: xr.DataArray  # whose own name may be longer, as a column's is with the rows below it
    role: str
    rank: Rank
    reasons: tuple[str, ...]
    inherited: bool  # its attributes describe another variable
    height: float | None
    on_pressure: bool

    @property
    def phrase(self) -> Phrase:
        return read_phrase(str(self.array.name))

    @property
    def attrs(self) -> Attributes:
        """Those that describe this variable."""
        return {} if self.inherited else self.array.attrs

    @property
    def description(self) -> str:
        return _text(*(self.attrs.get(key, "") for key in _DESCRIPTIONS))

    @property
    def has_odd_units(self) -> bool:
        """As "U" in percent has, which is humidity."""
        stated = stated_units(self.array)
        return bool(stated) and not is_unit(stated)

    @property
    def on_known_axes(self) -> bool:
        """Whether anything says that a component follows the earth's or a grid's axes."""
        text = _text(self.array.name, self.description)
        return not re.search(words.INSTRUMENT_AXES, text) and bool(
            self.rank == Rank.STANDARD
            or self.attrs.get("GRIB_paramId")
            or re.fullmatch(words.MODEL_COMPONENTS, str(self.array.name).lower())
            or re.search(f"{words.EARTH_AXES}|{words.GRID_AXES}|zonal|meridional", text)
        )


def may_be_wind(name: Hashable, attrs: Attributes) -> bool:
    """A quick first look, as a file may hold hundreds of variables."""
    units = attribute_units(attrs)
    return "windrose_kept" not in attrs and bool(_named(str(name), units) or _told(attrs, units))


def weigh(name: Hashable, array: xr.DataArray, role: str | None = None) -> Variable | None:
    """What a variable is, or None if it is not the wind. `role` is what it is known to be."""
    phrase, units = read_phrase(str(array.name)), attribute_units(array.attrs)
    named, told = _named(str(array.name), units), _told(array.attrs, units)
    if role is None and not (named or told):
        return None
    is_derived = named == "direction" and phrase.of_wind and speed_scale(units)
    if role is None and not is_derived and _is_something_else(array, phrase, told):
        return None
    claim, rank = told[0] if told else (None, Rank.STRAY)
    # "wind_10m" is no component, but may be a direction. "wind_speed_east" may be a component.
    is_plain = phrase.quantities or (claim and claim.value in words.COMPONENTS)
    name_wins = named and (not claim or (is_plain and claim.value not in phrase.axes))
    found = role or (named if name_wins or not claim else claim.value) or ""
    reasons = ["its name"] * (named == found) + [c.source for c, _ in told if c.value == found]

    # A long name such as "wind speed and direction" is too loose to contradict a speed.
    firm = claim and (rank < Rank.STRAY or claim.value in words.COMPONENTS)
    inherited = bool(firm and claim and claim.value != found and found not in phrase.axes - {named})
    inherited |= is_unit(units) and not scale_for(found, units)
    if inherited:
        rank = Rank.LOOSE
    elif phrase.has(words.OTHER_THINGS) or array.dtype.kind not in "iuf":
        rank = Rank.STRAY
    elif named == found:
        rank = min(rank, _name_rank(phrase, found))
    height, on_pressure = _level(array, phrase, named)
    return Variable(name, array, found, rank, tuple(reasons), inherited, height, on_pressure)


def stated_units(array: xr.DataArray) -> str:
    """From the attributes, or else from a name such as "speed_knots". They may be unknown ones."""
    stated = (attribute_units(array.attrs), read_phrase(str(array.name)).units or "")
    return next(filter(is_unit, stated), stated[0] or stated[1])


def units_of(variable: Variable, options: Options) -> tuple[Claim, str | None]:
    """The units to read it in, with an empty value if nothing states them, and any doubt."""
    role, attrs = variable.role, variable.array.attrs
    option = "direction_units" if role == "direction" else "units"
    given, own = getattr(options, option), attribute_units(attrs)
    in_name = "" if "source_units" in attrs else variable.phrase.units or ""  # or converted since
    claims = [Claim(in_name, "its name"), Claim(own, "its units attribute")]
    if "source_column" in attrs:  # a table's header inherits nothing
        claims = [Claim(own, "the header"), claims[0]]
    fitting = [claim for claim in claims if scale_for(role, claim.value)]
    if fitting:
        return _settled(option, given, fitting, lambda units: scale_for(role, units))
    if given:
        return Claim(given, f"{option}="), None
    if role == "direction" and has_words(variable.array):
        return Claim("degree", "its words"), None
    if role != "direction" and is_unit(own):
        return Claim(
            "", ""
        ), f"is read in m/s, but its units are {own!r}. Pass units= to settle it."
    return next((c for c in claims[::-1] if c.value and not is_unit(c.value)), Claim("", "")), None


def convention_of(
    variable: Variable, options: Options, notes: Sequence[str]
) -> tuple[Claim, str | None]:
    """Whether a direction is where the wind comes "from" or goes "to", and any doubt."""
    attrs = variable.attrs
    own = words.CONVENTIONS.get(str(attrs.get("convention")).lower())
    standard = {"wind_from_direction": "from", "wind_to_direction": "to"}
    claims = [
        Claim(variable.phrase.convention or "", "its name"),
        Claim(own or "", "its convention attribute"),
        Claim(standard.get(str(attrs.get("standard_name")), ""), "its standard name"),
    ]
    hints = []
    if not own:
        long_name = _text(attrs.get("long_name", ""))
        claims.append(Claim("to" * _says_towards(long_name), "its long name"))
        others = (key for key in attrs if not re.search("_name$|^source", str(key)))
        described = as_notes({key: attrs[key] for key in others})
        remarks = [*_clauses(described), *filter(_is_about_wind_direction, _clauses(notes))]
        hints = [Claim("to", f"the note {text[:120]!r}") for text in remarks if _says_towards(text)]
    claims = [claim for claim in claims if claim.value]
    if not claims:
        # Only a convention that is named is firm enough to turn the wind round by.
        firm = [hint for hint in hints if re.search(_OCEANOGRAPHIC, hint.source.rstrip("'\""))]
        usual = [Claim("from", "the usual convention")]
        if options.convention or not hints:
            return Claim(options.convention, "convention=") if options.convention else usual[
                0
            ], None
        claims = firm + usual
    return _settled("convention", options.convention, claims + hints, str)


def is_time_mean(array: xr.DataArray, notes: Sequence[str]) -> bool | None:
    """Whether each value is an average over its step, or None if nothing says."""
    lines = [_text(line) for line in (*as_notes(array.attrs), *notes)]
    if any("time: point" in line for line in lines):
        return False
    said = any(re.search(words.TIME_MEAN, line) for line in lines) or BOUNDS[0] in array.coords
    return True if said or re.fullmatch(words.CMIP_SURFACE, str(array.name).lower()) else None


def has_long_steps(array: xr.DataArray) -> bool:
    """A day or more, over which the wind turns so much that a mean vector hides its speed."""
    axes = (dates_along(array, dim, load=False) for dim in array.dims)
    return any(step_hours(dates[:100]) >= 24 for dates in axes if dates is not None)


def as_notes(attrs: Attributes) -> list[str]:
    """What attributes say in words. A file's history tells of other files."""
    texts = ((key, text) for key, text in attrs.items() if isinstance(text, str))
    return [f"{key}: {text}" for key, text in texts if "history" not in str(key).lower()]


def described_height(attrs: Attributes) -> float | None:
    """The height in a `height` attribute, or else in the long name."""
    return _height_attribute(attrs) or read_phrase(str(attrs.get("long_name", ""))).metres


@functools.lru_cache(maxsize=4096)
def _named(name: str, units: str) -> str | None:
    return read_phrase(name).role(units)


def _told(attrs: Attributes, units: str) -> list[tuple[Claim, Rank]]:
    """What the attributes call a variable, the firmest first."""
    told = []
    if role := words.STANDARD_NAMES.get(str(attrs.get("standard_name"))):
        told.append((Claim(role, "its standard name"), Rank.STANDARD))
    if coded := words.GRIB_IDS.get(attrs.get("GRIB_paramId", 0)):
        told.append((Claim(coded[0], "its GRIB id"), Rank.LOOSE))
    for key in ("standard_name", "long_name", "description") if is_unit(units) else ():
        if key in attrs and not told:
            phrase = read_phrase(str(attrs[key]))
            if phrase.of_wind and phrase.quantities and (role := phrase.role(units)):
                told.append((Claim(role, f"its {key.replace('_', ' ')}"), Rank.STRAY))
    return told


def _is_something_else(array: xr.DataArray, phrase: Phrase, told: list[tuple[Claim, Rank]]) -> bool:
    attrs, is_told = array.attrs, bool(told) and told[0][1] < Rank.STRAY
    standard_name, long_name = (str(attrs.get(key, "")) for key in ("standard_name", "long_name"))
    text = _text(array.name, long_name, standard_name, attrs.get("cell_methods", ""))
    if re.search(words.NOT_THE_WIND, text) or str(attrs.get("stagger", "")).strip():
        return True
    if "_" in standard_name and not re.search(r"(?i)wi?nd|^[uv]_|^ws_|^wd_", standard_name):
        return True
    if not is_told and (attrs.get("GRIB_paramId") or phrase.has(words.OTHER_THINGS)):
        return True
    return not (phrase.of_wind or re.search(r"wi?nd", text)) and (
        any("depth" in str(dim).lower() for dim in array.dims)
        or (
            phrase.quantities <= {"speed", "direction"}
            and read_phrase(long_name).has(words.OTHER_THINGS)
        )
    )


def _name_rank(phrase: Phrase, role: str) -> Rank:
    on_a_boom = role in words.COMPONENTS and phrase.has(tuple("abcd"))  # as "u_2d" would seem to be
    if on_a_boom or not phrase.all_known or {"speed", "direction"} <= phrase.quantities:
        return Rank.STRAY
    spelled_out = phrase.of_wind and phrase.quantities
    return Rank.NAMED if spelled_out or role in words.COMPONENTS else Rank.LOOSE


def _level(array: xr.DataArray, phrase: Phrase, named: str | None) -> tuple[float | None, bool]:
    """The height in metres, and whether the variable is on a pressure level instead."""
    attrs, coordinate = array.attrs, height_coordinate(array)
    if coordinate in array.dims or phrase.on_pressure:
        return None, phrase.on_pressure
    if phrase.metres is not None:
        return phrase.metres, False
    described = read_phrase(str(attrs.get("long_name", "")))
    usual = described.metres or words.GRIB_IDS.get(attrs.get("GRIB_paramId", 0), ("", None))[1]
    if named and (number := phrase.number):
        too_high = number > (200 if named in words.COMPONENTS else _HIGHEST_MAST)
        on_pressure = number != usual and (too_high or described.on_pressure)
        return None if on_pressure else number, on_pressure
    usual = usual or read_phrase(str(attrs.get("standard_name", ""))).metres
    usual = usual or (10 if re.fullmatch(words.CMIP_SURFACE, str(array.name).lower()) else None)
    stated = _height_attribute(attrs) if coordinate is None else float(array[coordinate])
    # A 2 m coordinate beside a 10 m name came from a temperature merged into the same Dataset.
    return usual if stated is None or (usual and stated <= 2) else stated, False


def _height_attribute(attrs: Attributes) -> float | None:
    stated = str(attrs.get("height", "")).strip()
    return float(stated) if re.fullmatch(r"\d+(\.\d+)?", stated) else read_phrase(stated).metres


def _settled(
    option: str, given: str | None, claims: list[Claim], meaning: Callable[[str], object]
) -> tuple[Claim, str | None]:
    """The option, or else the first claim. Evidence against that is a doubt."""
    chosen = Claim(given, f"{option}=") if given else claims[0]
    against = [claim for claim in claims if meaning(claim.value) != meaning(chosen.value)]
    if not against or (given and len(against) < len(claims)):
        return chosen, None
    first, other = f"{option}={chosen.value!r}", f"{against[0].source} says {against[0].value!r}"
    if given:
        return chosen, f"is read with {first}, but {other}. If that is right, leave {option}= out."
    return chosen, (
        f"is read with {first}, by {chosen.source}, but {other}. Pass {first} or "
        f"{option}={against[0].value!r} to settle it."
    )


def _says_towards(text: str) -> bool:
    if found := re.search(_OCEANOGRAPHIC, text):
        return not re.search(r"meteorolog|\bnot\b", text[: found.start()])
    rest = re.sub(_ABOUT_THE_COMPASS, "", text)
    return bool(re.search(_TOWARDS, rest)) and not re.search(r"\bfrom\b", rest)


def _is_about_wind_direction(text: str) -> bool:
    if "wind" in text:
        return bool(re.search(r"direction|blow|convention", text))
    of_the_sea = re.search(r"wave|swell|current|drift", text)
    return not of_the_sea and bool(re.search("direction|^convention", text))


def _clauses(notes: Sequence[str]) -> Iterator[str]:
    for note in notes:
        yield from map(_text, re.split(r"[;\n]|\. +(?=[A-Z])", note))


def _text(*parts: object) -> str:
    return words.plain(" | ".join(map(str, parts))).replace("_", " ")
