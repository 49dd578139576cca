"""The judge: which of a file's variables hold the wind at each height."""

import dataclasses
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

import xarray as xr

from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError, warn
from xwindrose.wind import layouts
from xwindrose.wind import vocabulary as words
from xwindrose.wind.evidence import (
    Rank,
    Variable,
    as_notes,
    has_long_steps,
    is_time_mean,
    may_be_wind,
    stated_units,
    weigh,
)
from xwindrose.wind.heights import height_coordinate, no_wind_at, same_height, vertical_dimension
from xwindrose.wind.names import read_phrase
from xwindrose.wind.options import Options, as_tuple
from xwindrose.wind.units import is_unit, scale_for

Arrays = Mapping[Hashable, xr.DataArray]

_BESIDE = 2.5  # metres: a vane is mounted just below its anemometer
_MODEL_HEIGHTS = {2, 10, 50, 100, 200}


class NoWindError(DataError):
    """Nothing looks like the wind."""


class Level(NamedTuple):
    """The variables of one height. Components give what `speed` or `directions` do not."""

    height: float | None
    u: Variable | None = None
    v: Variable | None = None
    speed: Variable | None = None
    directions: tuple[Variable, ...] = ()  # several fill one another's gaps
    rivals: tuple[Variable, ...] = ()  # components that lost to the direction

    @property
    def variables(self) -> list[Variable]:
        return [found for found in (self.u, self.v, self.speed, *self.directions) if found]

    @property
    def leading(self) -> Variable:
        return self.variables[0]


class Verdict(NamedTuple):
    """A Dataset, and how to read it."""

    dataset: xr.Dataset
    levels: list[Level]
    options: Options
    notes: Sequence[str]


def judge(dataset: xr.Dataset, options: Options) -> Verdict:
    dataset, notes = layouts.tidy(dataset), as_notes(dataset.attrs)
    return Verdict(dataset, find_levels(dataset, options, notes), options, notes)


def find_levels(arrays: Arrays, options: Options, notes: Sequence[str] = ()) -> list[Level]:
    """The wind's variables, from the lowest height up. No value is read.

    `notes` are what the file says about itself: its global attributes, or lines above a table.
    """
    if options.u or options.speed or options.direction:
        levels = _named_levels(arrays, options)
    elif found := candidates(arrays):
        levels = _found_levels(_at_heights(found, options.heights), options, notes)
    else:
        likeliest = sorted(arrays, key=lambda name: not is_unit(stated_units(arrays[name])))
        raise NoWindError(
            f"No wind was found among the variables {listing(likeliest, 60)}. Name it with u= and "
            "v=, or with speed= and direction=."
        )
    return sorted(levels, key=lambda level: level.height or 0)


def candidates(arrays: Arrays) -> list[Variable]:
    """The variables that could be the wind, less those that others make unlikely."""
    light = arrays.variables if isinstance(arrays, xr.Dataset) else arrays
    likely = (n for n in arrays if may_be_wind(getattr(light[n], "name", n), light[n].attrs))
    found = list(filter(None, (weigh(name, arrays[name]) for name in likely)))
    found = [_in_company(one, found, arrays) for one in found]
    found = [one for one in found if not _is_outclassed(one, found)]
    return [one for one in found if not one.on_pressure] or found


def mention_absent(arrays: Arrays, levels: Sequence[Level], options: Options) -> None:
    """Warn if only speed or only direction is found, and another variable may be its partner."""
    leading, *others = levels[0].variables
    if others or options.speed or options.direction or options.heights:
        return
    absent = "speed" if leading.role == "direction" else "direction"
    alike = (n for n, array in arrays.items() if array.dims == leading.array.dims)
    possible = [name for name in alike if _could_be(absent, arrays[name])]
    if possible:
        warn(f"Found no wind {absent}. If it is among {listing(possible)}, name it with {absent}=.")


def _could_be(role: str, array: xr.DataArray) -> bool:
    phrase, attrs = read_phrase(str(array.name)), array.attrs
    if "windrose_kept" in attrs or phrase.has(words.OTHER_THINGS):
        return False
    if phrase.of_wind and phrase.quantities:
        return phrase.role() == role and not phrase.on_pressure
    described = f"{array.name} {attrs.get('long_name')}".lower()
    return (
        scale_for(role, stated_units(array)) is not None
        and attrs.get("standard_name", "unknown") == "unknown"
        and not re.search(f"{words.NOT_THE_WIND}|{words.OTHER_ANGLES}", described)
    )


def _in_company(one: Variable, found: list[Variable], arrays: Arrays) -> Variable:
    """What only the other variables can settle."""
    if one.role in words.COMPONENTS and not _has_other_component(one, found, arrays):
        by_attributes = weigh(one.name, one.array.rename(""))  # engineers call the speed U or V
        if "speed" in one.phrase.quantities or (by_attributes and by_attributes.role == "speed"):
            return weigh(one.name, one.array, "speed") or one
    # From 200 to 500, a bare number may be in metres or in hPa.
    number = one.phrase.number
    if number and 200 < number <= 500 and "hPa" not in str(one.array.attrs.get("long_name")):
        kin = [other for other in _with_role(found, one.role) if other is not one]
        if any((other.phrase.number or 0) > 500 for other in kin):
            return dataclasses.replace(one, height=None, on_pressure=True)
        if any(height < 200 for height in _heights(kin) - _MODEL_HEIGHTS):
            return dataclasses.replace(one, height=number, on_pressure=False)
    return one


def _has_other_component(one: Variable, found: list[Variable], arrays: Arrays) -> bool:
    """CESM's speed "U10" has none, though its file has "U" and "V"."""
    other, phrases = _other_component(one), [read_phrase(str(name)) for name in arrays]
    partners = [own.phrase for own in _with_role(found, other)]
    partners += [phrase for phrase in phrases if phrase.role() == other]
    return any(phrase.number == one.phrase.number for phrase in partners)


def _is_outclassed(one: Variable, found: list[Variable]) -> bool:
    """Whether the other variables make it unlikely that this one is the wind."""
    sound = [other for other in found if not other.has_odd_units]
    if one.has_odd_units and one.rank > Rank.STANDARD:
        # With no rival, a name of the wind is left to raise its own error about its units.
        roles = {other.role for other in sound}
        is_named = one.phrase.of_wind or one.role in words.COMPONENTS
        return one.role in roles or _is_whole(roles) or not (is_named or roles)
    better = [other for other in sound if other.rank < one.rank]
    if one.rank == Rank.NEUTRAL:
        return any(other.role in (one.role, "speed", "u") for other in better)
    if one.role in words.COMPONENTS:
        partners = _with_role(found, _other_component(one))
        is_doubtful = one.rank == Rank.STRAY or (partners and "its name" not in one.reasons)
        if is_doubtful and not any(other.height == one.height for other in partners):
            return True
    if one.rank <= Rank.NAMED or one.height is not None:
        return False
    sure = {own.role for own in better if own.role not in words.COMPONENTS or own.on_known_axes}
    return bool(_with_role(better, one.role)) or (one.rank == Rank.STRAY and _is_whole(sure))


def _at_heights(found: list[Variable], asked: tuple[float, ...]) -> list[Variable]:
    """Variables with a height dimension come first, if it holds what is asked for."""
    if len(asked) == len(_heights(found)) == 1 and set(asked) != _heights(found):
        found = [_at(one, None) if one.inherits_height else one for one in found]
    vanes = _with_role(found, "direction")
    profiles, offered = [], _heights(one for one in found if one not in vanes)
    for one in found:
        if (coordinate := height_coordinate(one.array)) in one.array.dims:
            own = one.array[coordinate].values.tolist()
            offered.update(own)
            if all(any(same_height(wanted, height) for height in own) for wanted in asked):
                profiles.append(one)
    if profiles:
        has_direction = any(one.role != "speed" for one in profiles)
        return profiles if has_direction else profiles + [_at(vane, None) for vane in vanes]
    if not asked:
        return found
    if not offered and len(asked) == 1 and (found != vanes or not vanes[0].height):
        return [one if one.height else _at(one, asked[0]) for one in found]  # the user tells us
    chosen = []
    for wanted in asked:
        here = [one for one in found if same_height(one.height, wanted)]
        if not here and any(same_height(wanted, height) for height in offered):
            raise DataError(
                f"The wind at {wanted:g} m is on a height dimension that does not have all of "
                f"{listing(asked)} m. Ask for those heights one at a time."
            )
        if not here or (len(asked) > 1 and offered and set(here) <= set(vanes)):
            raise no_wind_at(wanted, offered or _heights(vanes))
        chosen += here
    return chosen + [vane for vane in vanes if vane not in chosen and _with_role(chosen, "speed")]


def _found_levels(found: list[Variable], options: Options, notes: Sequence[str]) -> list[Level]:
    """Components give the levels, and then speeds and directions add other heights."""
    speeds, vanes = _with_role(found, "speed"), _with_role(found, "direction")
    if len(_heights(speeds)) > 1:  # a lidar has its own anemometer too
        speeds = [one for one in speeds if one.height or vertical_dimension(one.array)]
    components = [one for one in found if one.role in words.COMPONENTS]
    # Components on no stated axes may be an instrument's own, so a measured direction is safer.
    measured = [vane for vane in vanes if not vane.inherited]
    weak = [one for one in components if not one.on_known_axes and _beside(one, measured)]
    rivals = [one for one in weak if _beside(one, speeds)]
    components = [one for one in components if one not in rivals]
    if len({one.role for one in components}) == 1 and speeds:  # half a pair
        components = [] if vanes else [one for one in components if one.on_known_axes]

    levels = []
    for height, group in _by_height(components).items():
        u, v = _pair(group)
        if u in weak:
            levels.append(Level(height, u, v, directions=_partner(u, measured), rivals=(u, v)))
        else:
            levels.append(Level(height, u, v, _scalar_speed(u, speeds, notes)))
    if not levels:
        levels = _polar_levels(speeds, vanes)
    elif all(level.height is not None for level in levels):
        rest = [one for one in speeds + vanes if one.height not in {None, *_heights(components)}]
        extra = _polar_levels(_with_role(rest, "speed"), _with_role(rest, "direction"))
        levels += [one for one in extra if options.heights or (one.speed and one.directions)]
    if len(levels) > 1 and any(level.height is None for level in levels):
        levels = [_model_levels(levels)]
    return [one._replace(rivals=one.rivals or (*_beside(one.leading, rivals),)) for one in levels]


def _pair(group: list[Variable]) -> tuple[Variable, Variable]:
    us, vs = (_best(_with_role(group, role)) for role in words.COMPONENTS)
    if not (us and vs):
        raise DataError(
            f"Found {group[0].name!r} but no {_other_component(group[0])} component to go with it. "
            "Add the other component or its file, choose another height=, or name the wind with u= "
            "and v=, or with speed= and direction=."
        )
    if len(us) > 1 or len(vs) > 1:
        raise _several(us, vs)
    return us[0], vs[0]


def _scalar_speed(u: Variable, speeds: list[Variable], notes: Sequence[str]) -> Variable | None:
    """The speed of mean components is less than the mean speed, so a measured one is better."""
    fitting = [one for one in speeds if one.array.sizes == u.array.sizes]
    if len(beside := _best(_beside(u, fitting))) != 1:
        return None
    stated = is_time_mean(u.array, notes)
    return beside[0] if stated or (stated is None and has_long_steps(u.array)) else None


def _polar_levels(speeds: list[Variable], vanes: list[Variable]) -> list[Level]:
    levels = []
    for height, group in _by_height(speeds or vanes).items():
        leading, *equals = _best(group)
        if equals or (speeds and len(_partners(leading, vanes)) > 1):
            raise _several(speeds, vanes)
        directions = _partner(leading, vanes) if speeds else (leading,)
        if height is None and directions:
            height = directions[0].height
        levels.append(Level(height, speed=leading if speeds else None, directions=directions))
    if len({level.height for level in levels}) < len(levels):
        raise _several(speeds, vanes)
    return levels


def _model_levels(levels: list[Level]) -> Level:
    """Like any profile, a standard wind on model levels comes before winds at one height."""
    best, second, *_ = sorted(levels, key=lambda level: level.leading.rank)
    if vertical_dimension(best.leading.array) and best.leading.rank < second.leading.rank:
        return best
    every = dict.fromkeys(one.name for level in levels for one in level.variables)
    raise DataError(
        f"The wind variables {listing(every)} are not all at known heights. Choose with height=, "
        f"or by name, such as {_as_options(best.variables)}."
    )


def _named_levels(arrays: Arrays, options: Options) -> list[Level]:
    """The variables that the user names. A speed or direction named alone gets its partner."""
    us, vs, speeds, vanes = (
        tuple(_named(arrays, name, role) for name in as_tuple(getattr(options, role)))
        for role in ("u", "v", "speed", "direction")
    )
    asked, taken = options.heights, [one.name for one in speeds + vanes]
    if us:
        return [_at_asked_height(Level(None, us[0], vs[0]), asked)]
    if len(set(taken)) < len(taken):
        raise DataError(f"speed= and direction= name {taken[0]!r} twice. Name two variables.")
    if not (speeds and vanes):
        rest = candidates({name: arrays[name] for name in arrays if name not in taken})
        others = _with_role(rest, "direction" if speeds else "speed")
        if vanes and asked and _heights(others):
            levels = _polar_levels(_at_heights(others, asked), [])
            return [level._replace(directions=vanes) for level in levels]
        partner = _partner((speeds or vanes)[0], others)
        speeds, vanes = speeds or partner, vanes or partner
    level = Level(None, speed=speeds[0] if speeds else None, directions=vanes)
    return [_at_asked_height(level, asked)]


def _named(arrays: Arrays, name: str, role: str) -> Variable:
    if name not in arrays:
        likeliest = [one.name for one in _likeliest_first(_with_role(candidates(arrays), role))]
        raise DataError(
            f"{role}={name!r} is not in the Dataset. Its variables are "
            f"{listing(dict.fromkeys([*likeliest, *arrays]), 60)}."
        )
    variable = weigh(name, arrays[name], role)
    assert variable is not None
    return dataclasses.replace(variable, reasons=(f"{role}=",))


def _at_asked_height(level: Level, asked: tuple[float, ...]) -> Level:
    leading = level.leading
    if height_coordinate(leading.array) in leading.array.dims:
        return level
    own = None if asked and leading.inherits_height else leading.height
    if len(asked) > 1 or (asked and own is not None and not same_height(own, asked[0])):
        raise DataError(
            f"{leading.name!r} is at {'one height' if own is None else f'{own:g} m'}, but "
            f"height={listing(asked)} was asked for. Leave height= out, or use at_height()."
        )
    return level._replace(height=asked[0] if asked else own or level.variables[-1].height)


def _partner(one: Variable, others: list[Variable]) -> tuple[Variable, ...]:
    """The one variable that goes with this one, if there is any."""
    if len(partners := _partners(one, others)) > 1:
        raise _several(partners)
    return tuple(partners)


def _partners(one: Variable, others: list[Variable]) -> list[Variable]:
    return _best(_beside(one, others) or others)


def _beside(one: Variable, others: list[Variable]) -> list[Variable]:
    """Those at the same height, or else just above or below, or else of unknown height."""
    if (height := one.height) is None:
        return [other for other in others if other.height is None] or others
    return (
        [other for other in others if same_height(other.height, height)]
        or [other for other in others if other.height and abs(other.height - height) <= _BESIDE]
        or [other for other in others if other.height is None]
    )


def _best(found: list[Variable]) -> list[Variable]:
    return [one for one in found if one.rank == min(other.rank for other in found)]


def _likeliest_first(found: list[Variable]) -> list[Variable]:
    def doubts(one: Variable) -> tuple[int, ...]:
        is_vector_mean = one.role == "speed" and one.phrase.has(("vec", "vector", "resultant"))
        is_plain = "its name" in one.reasons and one.phrase.all_known
        return one.rank, not is_plain, not one.phrase.has(words.WIND), is_vector_mean

    return sorted(found, key=doubts)


def _several(*groups: list[Variable]) -> DataError:
    ranked = [_likeliest_first(group) for group in groups if group]
    choices = (f"{group[0].role}= from {listing(one.name for one in group)}" for group in ranked)
    likeliest = (next(iter(_beside(ranked[0][0], group)), group[0]) for group in ranked)
    return DataError(
        f"Several variables could be the wind. Choose {' and '.join(choices)}. The likeliest is "
        f"{_as_options(likeliest)}."
    )


def _as_options(chosen: Iterable[Variable]) -> str:
    return ", ".join(f"{one.role}={one.name!r}" for one in chosen)


def _heights(found: Iterable[Variable]) -> set[float]:
    return {one.height for one in found if one.height is not None}


def _with_role(found: Iterable[Variable], role: str) -> list[Variable]:
    return [one for one in found if one.role == role]


def _by_height(found: Iterable[Variable]) -> dict[float | None, list[Variable]]:
    groups: dict[float | None, list[Variable]] = {}
    for one in found:
        groups.setdefault(one.height, []).append(one)
    return groups


def _at(one: Variable, height: float | None) -> Variable:
    return dataclasses.replace(one, height=height)


def _other_component(one: Variable) -> str:
    return "v" if one.role == "u" else "u"


def _is_whole(roles: set[str]) -> bool:
    return {"u", "v"} <= roles or {"speed", "direction"} <= roles
