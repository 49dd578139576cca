"""What one variable is, by all the evidence: its name, attributes and units, and its file's notes.

Arithmetic in xarray copies attributes, but a person chose the name. So where the two disagree the
name wins, and the attributes count as inherited from another variable.
"""

import dataclasses
import enum
import functools
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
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
_NEXT_CLAUSE = r"[;\n]|\. +(?=[A-Z])|(?:,| and| but| while| whereas) (?=[Ww]ind)"
_HIGHEST_MAST = 500  # metres; "ws850" is on a pressure level


class Rank(enum.IntEnum):
    """How sure it is that a variable is the wind. Only rivals of one rank need the user."""

    STANDARD = 0  # a CF standard name
    NAMED = 1  # a name made of known words
    LOOSE = 2  # "speed" of nothing in particular, a GRIB id alone, or made from other variables
    NEUTRAL = 3  # a satellite's wind, which is what would blow in neutral air
    STRAY = 4  # a name with unknown words, or only a description


class Claim(NamedTuple):
    """What one piece of evidence says of a role, units or a convention. It may say nothing."""

    value: str = ""
    source: str = ""  # for messages, such as "its name"
    rank: Rank = Rank.STRAY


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
    def is_made_from_v(self) -> bool:
        """A NumPy function keeps the attributes of its first argument, as in arctan2(v, u)."""
        told = _told(self.array.attrs, attribute_units(self.array.attrs))
        return self.inherited and any(claim.value == "v" for claim in told)

    @property
    def inherits_height(self) -> bool:
        """Such a height may be wrong, as the variable may have been scaled to another."""
        return self.inherited and not (self.phrase.metres or self.phrase.number)

    @property
    def has_odd_units(self) -> bool:
        """Whether its units are none of the wind's. "U" in percent, for example, is humidity."""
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


def weigh(name: Hashable, array: xr.DataArray, role: str = "") -> Variable | None:
    """What a variable is, or None if it is not the wind. `role` is what it is known to be."""
    phrase, units = read_phrase(str(array.name)), attribute_units(array.attrs)
    named, claims = _named(str(array.name), units), _told(array.attrs, units)
    told = claims[0] if claims else Claim()
    if not role and (not (named or claims) or _is_something_else(array, named, told)):
        return None
    # "wind_10m" is no component, but may be a direction. "wind_speed_east" may be a component.
    name_decides = (phrase.quantities or told.value in words.COMPONENTS) and named
    if not role:
        role = named if name_decides and told.value not in phrase.axes else told.value or named
    reasons: tuple[str, ...] = ("its name",) if named == role else ()
    reasons += tuple(claim.source for claim in claims if claim.value == role)

    # A long name such as "wind speed and direction" is too loose to contradict a speed.
    is_firm = told.rank < Rank.STRAY or told.value in words.COMPONENTS
    contradicts = is_firm and told.value != role and role not in phrase.axes - {named}
    inherited = contradicts or (is_unit(units) and not scale_for(role, units))
    if inherited:
        rank = Rank.LOOSE
    elif phrase.has(words.OTHER_THINGS) or array.dtype.kind not in "iuf":
        rank = Rank.STRAY
    elif re.search(words.NEUTRAL, _text(array.attrs.get("long_name"))):
        rank = Rank.NEUTRAL
    else:
        rank = min(told.rank, _name_rank(phrase, role)) if named == role else told.rank
    return Variable(name, array, role, rank, reasons, inherited, *_level(array, phrase, named))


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
        return Claim(), f"is read in m/s, but has the units {own!r}. Pass units= to confirm that."
    unknown = [claim for claim in claims if claim.value and not is_unit(claim.value)]
    return unknown[-1] if unknown else Claim(), None


def convention_of(
    variable: Variable, options: Options, notes: Sequence[str]
) -> tuple[Claim, str | None]:
    """Whether a direction is where the wind comes "from" or goes "to", and any doubt."""
    attrs, given = variable.attrs, options.convention
    own = words.CONVENTIONS.get(str(attrs.get("convention")).lower(), "")
    standard = {"wind_from_direction": "from", "wind_to_direction": "to"}
    described = not own and _says_towards(_text(attrs.get("long_name", "")))
    claims = [
        Claim(variable.phrase.convention or "", "its name"),
        Claim(own, "its convention attribute"),
        Claim(standard.get(str(attrs.get("standard_name")), ""), "its standard name"),
        Claim("to" if described else "", "its long name"),
    ]
    remarks = [] if own else list(filter(_says_towards, _remarks(attrs, notes)))
    hints = {text: Claim("to", f"the note {text[:120]!r}") for text in remarks}
    if (
        variable.name == "WD_410"
        and not own
        and re.search(words.TROPICAL_MOORINGS, " ".join(notes))
    ):
        hints["oceanographic convention"] = Claim("to", "the practice of the TAO moorings")
    claims = [claim for claim in claims if claim.value]
    if not claims and (hints or not given):
        # Only a note that names the convention is firm enough to turn the wind round.
        claims = [hints[text] for text in hints if re.search(_OCEANOGRAPHIC, text)]
        claims.append(Claim("from", "the usual convention"))
    return _settled("convention", given, [*claims, *hints.values()], str)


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
def _named(name: str, units: str) -> str:
    """The role that a name gives a variable, if any."""
    return read_phrase(name).role(units) or ""


def _told(attrs: Attributes, units: str) -> list[Claim]:
    """The roles that the attributes give a variable, the firmest first."""
    told = []
    if role := words.STANDARD_NAMES.get(str(attrs.get("standard_name"))):
        told.append(Claim(role, "its standard name", Rank.STANDARD))
    if coded := words.GRIB_IDS.get(attrs.get("GRIB_paramId", 0)):
        told.append(Claim(coded[0], "its GRIB id", Rank.LOOSE))
    if told or not is_unit(units):
        return told
    for key in "standard_name", "long_name", "description":
        phrase = read_phrase(str(attrs.get(key, "")))
        if phrase.of_wind and phrase.quantities and (role := phrase.role(units)):
            return [Claim(role, f"its {key.replace('_', ' ')}")]
    return []


def _is_something_else(array: xr.DataArray, named: str, told: Claim) -> bool:
    """Whether a variable that looks like the wind is a gust, a current or the like."""
    attrs, phrase = array.attrs, read_phrase(str(array.name))
    if named == "direction" and phrase.of_wind and speed_scale(attribute_units(attrs)):
        return False  # it was computed, so its attributes say nothing
    keys = "standard_name", "long_name", "cell_methods", "GRIB_stepType"
    standard_name, long_name, *methods = (str(attrs.get(key, "")) for key in keys)
    if told.rank == Rank.STANDARD:
        long_name = re.sub(words.NEUTRAL, "", _text(long_name))
    text = _text(array.name, long_name, standard_name, *methods)
    if re.search(words.NOT_THE_WIND, text) or str(attrs.get("stagger", "")).strip():
        return True
    if "_" in standard_name and not re.search(r"(?i)wi?nd|^[uv]_|^ws_|^wd_", standard_name):
        return True
    if told.rank == Rank.STRAY and (attrs.get("GRIB_paramId") or phrase.has(words.OTHER_THINGS)):
        return True
    if phrase.of_wind or re.search(r"wi?nd", text):
        return False
    is_vague = phrase.quantities <= {"speed", "direction"}
    is_in_the_sea = any("depth" in str(dim).lower() for dim in array.dims)
    return is_in_the_sea or (is_vague and read_phrase(long_name).has(words.OTHER_THINGS))


def _name_rank(phrase: Phrase, role: str) -> Rank:
    on_a_boom = role in words.COMPONENTS and phrase.has(tuple("abcd"))  # as "u_2d" would seem to be
    if on_a_boom or not phrase.all_known or {"speed", "direction"} <= phrase.quantities:
        return Rank.STRAY
    spelled_out = phrase.of_wind and phrase.quantities
    return Rank.NAMED if spelled_out or role in words.COMPONENTS else Rank.LOOSE


def _level(array: xr.DataArray, phrase: Phrase, named: str) -> tuple[float | None, bool]:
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
    used, other = f"{option}={chosen.value!r}", against[0]
    conflict = f"is read with {used}, but {other.source} says {other.value!r}."
    if given:
        return chosen, f"{conflict} If {other.value!r} is right, leave {option}= out."
    advice = f"Pass {used} to confirm that, or else {option}={other.value!r}."
    return chosen, f"{conflict} The choice comes from {chosen.source}. {advice}"


def _says_towards(text: str) -> bool:
    if found := re.search(_OCEANOGRAPHIC, text):
        return not re.search(r"meteorolog|\bnot\b", text[: found.start()])
    rest = re.sub(_ABOUT_THE_COMPASS, "", text)
    return bool(re.search(_TOWARDS, rest)) and not re.search(r"\bfrom\b", rest)


def _remarks(attrs: Attributes, notes: Sequence[str]) -> list[str]:
    """The clauses of a direction's own attributes, and those of its file that may be about it."""
    own = as_notes({key: attrs[key] for key in attrs if not re.search("_name$|^source", str(key))})
    about_it, about_all = (re.split(_NEXT_CLAUSE, "\n".join(some)) for some in (own, notes))
    return [*map(_text, about_it), *filter(_is_about_wind_direction, map(_text, about_all))]


def _is_about_wind_direction(text: str) -> bool:
    if "wind" in text:
        return bool(re.search(r"direction|blow|convention", text))
    of_the_sea = re.search(r"wave|swell|current|drift", text)
    return not of_the_sea and bool(re.search("direction|^convention", text))


def _text(*parts: object) -> str:
    return words.plain(" | ".join(map(str, parts))).replace("_", " ")
