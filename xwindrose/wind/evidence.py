"""What one variable is, by its standard name, GRIB id or name, and at what height."""

import re
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import xarray as xr

from xwindrose.wind import units
from xwindrose.wind import vocabulary as names
from xwindrose.wind.vocabulary import Meaning

_NUMBER = r"(\d+(?:\.\d+)?)"
_IN_METRES = rf"{_NUMBER}[ -]?(?:met(?:er|re)s?|m)(?=\b|above|agl)(?! ?(?:/|s\b|s-|per\b))"
_IN_HECTOPASCALS = r"(?:\d+ ?|\b)(?:hpa|mbar|mb)\b"
_PERIOD = r"\d+ ?(?:min|hr?)\b"
_TOWARDS = r"\b(towards?|(blow|go)(s|es|ing) to|to which|wind to dir|oceanographic conv)"
_ABOUT_THE_COMPASS = r"\b(from|to|towards?)( the| true)* (north|east)"
_BARE_HEIGHTS = (10, 200)  # "wspd2" is a second sensor, and "u850" is in hectopascals


class Variable(NamedTuple):
    name: Hashable
    meaning: Meaning
    rank: int  # lower wins: a standard name, a known name, a pressure level in the name


class Name(NamedTuple):
    stem: str
    height: float | None
    on_pressure: bool


def candidates(dataset: xr.Dataset) -> list[Variable]:
    standard = _by_standard_name(dataset)
    recognised = (_recognise(array, standard.get(name)) for name, array in dataset.items())
    found = [one for one in recognised if one and not _ruled_out(dataset[one.name])]
    # "U" in percent is humidity. With no rival, odd units are left to raise their own error.
    odd = [one for one in found if one.rank and _has_odd_units(dataset[one.name], one.meaning)]
    roles = {one.meaning.role for one in found if one not in odd}
    found = [one for one in found if one not in odd or _is_needed(one.meaning.role, roles)]
    return [one for one in found if one.rank < 2] or found


def meaning_as(role: str, array: xr.DataArray) -> Meaning:
    """What is known about a variable that the user has named for a role."""
    name = split_name(array)
    meaning = names.STANDARD_NAMES.get(str(array.attrs.get("standard_name")))
    meaning = meaning or names.NAMES.get(name.stem, Meaning(role))
    return meaning._replace(role=role, height=_height(array, name, meaning))


def height_coordinate(array: xr.DataArray | xr.Dataset) -> Hashable | None:
    """The coordinate that gives this variable's height in metres, as a scalar or a dimension."""
    found = (name for name, one in array.coords.variables.items() if height_unit(name, one) == 1)
    return max(found, key=lambda name: name in array.dims, default=None)


def height_unit(name: Hashable, coordinate: xr.Variable) -> float | None:
    """The metres in a coordinate's unit, if it holds heights above the ground."""
    attrs, label = coordinate.attrs, str(name).lower()
    named = re.fullmatch(names.HEIGHT_COORDINATES, label) or (
        label in names.LEVEL_DIMENSIONS and coordinate.ndim and "units" in attrs
    )
    is_height = (
        attrs.get("standard_name", "height" if named else None) == "height"
        and coordinate.dims in ((), (name,))
        and coordinate.dtype.kind in "iuf"
        and attrs.get("positive") != "down"
    )
    return units.metres_in_one(str(attrs.get("units", "m"))) if is_height else None


def described_height(attrs: Mapping[Hashable, Any]) -> float | None:
    """The height in a `height` attribute, or else in the long name."""
    return _height_attribute(attrs) or _metres_in(_long_name(attrs))


def says_towards(text: str) -> bool:
    """Whether words about a direction say that it is where the wind goes."""
    words = re.sub(_ABOUT_THE_COMPASS, "", text.lower().replace("_", " "))
    return bool(re.search(_TOWARDS, words)) and not re.search(r"\bfrom\b", words)


def split_name(array: xr.DataArray) -> Name:
    """A name's letters, and what its number says."""
    text = units.without_units(str(array.name).lower()).removeprefix("var_")  # NCAR's VAR_10U
    text = re.sub(_PERIOD, " ", re.sub(r"[^a-z\d.]|\.(?!\d)", " ", text))
    in_metres, in_hectopascals = re.search(_IN_METRES, text), re.search(_IN_HECTOPASCALS, text)
    words = re.sub(f"{_IN_METRES}|{_IN_HECTOPASCALS}|{_NUMBER}", " ", text).split()
    stem = "".join(word for word in words if not re.fullmatch(names.FILLERS, word))
    if in_metres or in_hectopascals:
        return Name(stem, float(in_metres[1]) if in_metres else None, not in_metres)
    numbers = [float(number) for number in re.findall(_NUMBER, text)]
    if len(numbers) != 1 or stem not in names.NAMES:
        return Name(stem, None, False)
    number, long_name = numbers[0], _long_name(array.attrs)
    if number in (_metres_in(long_name), _grib_meaning(array).height):
        return Name(stem, number, False)
    if number > _BARE_HEIGHTS[1] or re.search(_IN_HECTOPASCALS, long_name):
        return Name(stem, None, True)
    return Name(stem, number if number >= _BARE_HEIGHTS[0] else None, False)


def _by_standard_name(dataset: xr.Dataset) -> dict[Hashable, Meaning]:
    if not any("standard_name" in array.attrs for array in dataset.values()):
        return {}
    import cf_xarray  # noqa: F401  (registers Dataset.cf, and is slow to import)

    return {
        name: names.STANDARD_NAMES[standard_name]
        for standard_name, holders in dataset.cf.standard_names.items()
        if standard_name in names.STANDARD_NAMES
        for name in holders
    }


def _recognise(array: xr.DataArray, standard: Meaning | None) -> Variable | None:
    name = split_name(array)
    by_id = _grib_meaning(array)
    meaning = standard or (by_id if by_id.role else None)
    if meaning is None and not array.attrs.get("GRIB_paramId"):
        meaning = names.NAMES.get(name.stem)
    if meaning is None:
        return None
    meaning = meaning._replace(height=_height(array, name, meaning))
    return Variable(array.name, meaning, 2 if name.on_pressure else 0 if standard else 1)


def _grib_meaning(array: xr.DataArray) -> Meaning:
    return names.GRIB_IDS.get(array.attrs.get("GRIB_paramId", 0), Meaning(""))


def _ruled_out(array: xr.DataArray) -> bool:
    standard_name = str(array.attrs.get("standard_name", "")).lower()
    long_name = _long_name(array.attrs)
    labels = [array.name, long_name, standard_name, array.attrs.get("cell_methods", "")]
    text = " | ".join(map(str, labels)).lower().replace("_", " ")
    under_water = any("depth" in str(dim).lower() for dim in array.dims) and not re.search(
        r"wi?nd|^w", text
    )
    other_quantity = "_" in standard_name and not re.search(
        r"wi?nd|^[uv]_|^ws_|^wd_", standard_name
    )
    return bool(
        re.search(names.NOT_THE_WIND, text)
        or under_water
        or other_quantity
        or str(array.attrs.get("stagger", "")).strip()
    )


def _has_odd_units(array: xr.DataArray, meaning: Meaning) -> bool:
    stated = units.stated_units(array)
    scale = units.direction_scale if meaning.role == "direction" else units.speed_scale
    return bool(stated) and scale(stated) is None


def _is_needed(role: str, roles: set[str]) -> bool:
    whole = {"u", "v"} <= roles or {"speed", "direction"} <= roles
    return role not in roles and not whole


def _height(array: xr.DataArray, name: Name, meaning: Meaning) -> float | None:
    coordinate = height_coordinate(array)
    if coordinate in array.dims or name.on_pressure:
        return None
    if name.height is not None:
        return name.height
    usual = _metres_in(_long_name(array.attrs)) or meaning.height
    usual = usual or names.NAMES.get(name.stem, meaning).height
    stated = _height_attribute(array.attrs) if coordinate is None else float(array[coordinate])
    # A 2 m coordinate beside a 10 m name came from a temperature merged into the same Dataset.
    return usual if stated is None or (usual and stated <= 2) else stated


def _height_attribute(attrs: Mapping[Hashable, Any]) -> float | None:
    stated = str(attrs.get("height", "")).strip()
    return float(stated) if re.fullmatch(_NUMBER, stated) else _metres_in(stated)


def _long_name(attrs: Mapping[Hashable, Any]) -> str:
    return str(attrs.get("long_name", "")).lower().replace("_", " ")


def _metres_in(text: str) -> float | None:
    heights = re.findall(_IN_METRES, text)
    return float(heights[0]) if len(heights) == 1 else None
