"""Choose among the candidates: which variables hold the wind at each height."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import xarray as xr

from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError
from xwindrose.wind.evidence import Variable, candidates, height_coordinate, meaning_as
from xwindrose.wind.options import Options


class Level(NamedTuple):
    """The variables of one height. Several directions fill one another's gaps."""

    height: float | None
    u: Variable | None = None
    v: Variable | None = None
    speed: Variable | None = None
    directions: tuple[Variable, ...] = ()

    @property
    def variables(self) -> list[Variable]:
        return [found for found in (self.u, self.v, self.speed, *self.directions) if found]


def find_levels(dataset: xr.Dataset, options: Options) -> list[Level]:
    """The wind's variables, from the lowest height up."""
    if options.u or options.speed or options.direction:
        return [_named_level(dataset, options)]
    found = candidates(dataset)
    if not found:
        raise DataError(
            f"No wind was found among the variables {listing(dataset.data_vars, 60)}. Name it "
            "with u= and v=, or with speed= and direction=."
        )
    found = _at_heights(dataset, found, options.heights)
    components = [variable for variable in found if variable.meaning.role in ("u", "v")]
    polar = [variable for variable in found if variable not in components]
    if polar and len({variable.meaning.role for variable in components}) < 2:
        if components and len({variable.meaning.role for variable in polar}) < 2:
            _component_level(None, components[:1])  # half a vector is a mistake, so say so
        components = []
    levels = [_component_level(height, group) for height, group in _by_height(components).items()]
    if levels:
        taken = {level.height for level in levels} | {None}
        polar = [variable for variable in polar if variable.meaning.height not in taken]
    if not levels:
        levels = _polar_levels(polar)
    elif polar and levels[0].height is not None:
        extra = _polar_levels(polar)
        levels += [
            level for level in extra if options.heights or (level.speed and level.directions)
        ]
    if len(levels) > 1 and any(level.height is None for level in levels):
        every = [variable.name for level in levels for variable in level.variables]
        raise DataError(
            f"The wind variables {listing(every)} are not all at known heights. Choose with "
            "height=, or name two with u= and v=."
        )
    return sorted(levels, key=lambda level: level.height or 0)


def same_height(a: float | None, b: float | None) -> bool:
    return a is not None and b is not None and math.isclose(a, b, rel_tol=1e-6)


def _at_heights(
    dataset: xr.Dataset, found: list[Variable], heights: tuple[float, ...]
) -> list[Variable]:
    """Variables with a height dimension come first, if it holds what is asked for."""
    profiles, offered = [], {variable.meaning.height for variable in found} - {None}
    for variable in found:
        array = dataset[variable.name]
        if (coordinate := height_coordinate(array)) in array.dims:
            own = array[coordinate].values.tolist()
            offered.update(own)
            if all(any(same_height(wanted, height) for height in own) for wanted in heights):
                profiles.append(variable)
    if profiles:
        has_vane = any(variable.meaning.role != "speed" for variable in profiles)
        vanes = [variable for variable in found if variable.meaning.role == "direction"]
        return profiles + ([] if has_vane else [_at(vane, None) for vane in vanes])
    if not heights:
        return found
    if not offered and len(heights) == 1:  # the user is telling us the height
        return [_at(variable, heights[0]) for variable in found]
    chosen = []
    for wanted in heights:
        here = [variable for variable in found if same_height(variable.meaning.height, wanted)]
        if not here and any(same_height(wanted, height) for height in offered):
            raise DataError(
                f"The wind at {wanted:g} m lies along a height dimension that does not hold all of "
                f"{listing(heights)} m. Ask for those heights one at a time."
            )
        if not here:
            raise DataError(
                f"There is no wind at {wanted:g} m. The heights found are "
                f"{listing(sorted(filter(None, offered)))}. Choose one, or use at_height()."
            )
        chosen += here
    if {variable.meaning.role for variable in chosen} == {"speed"}:
        chosen += [variable for variable in found if variable.meaning.role == "direction"]
    return chosen


def _at(variable: Variable, height: float | None) -> Variable:
    return variable._replace(meaning=variable.meaning._replace(height=height))


def _by_height(found: Iterable[Variable]) -> dict[float | None, list[Variable]]:
    groups: dict[float | None, list[Variable]] = {}
    for variable in found:
        groups.setdefault(variable.meaning.height, []).append(variable)
    return groups


def _only(found: Iterable[Variable], role: str) -> Variable | None:
    matching = [variable for variable in found if variable.meaning.role == role]
    best = [one for one in matching if one.rank == min(other.rank for other in matching)]
    if len(best) > 1:
        raise DataError(
            f"Several variables could be the wind's {role}: "
            f"{listing(variable.name for variable in best)}. Choose one with {role}=."
        )
    return best[0] if best else None


def _component_level(height: float | None, group: list[Variable]) -> Level:
    u, v = _only(group, "u"), _only(group, "v")
    if u is None or v is None:
        raise DataError(
            f"Found {group[0].name!r} but no {'v' if u else 'u'} component to go with it. Add "
            "the other component or its file, choose another height=, or name both with u= and v=."
        )
    return Level(height, u=u, v=v)


def _polar_levels(found: list[Variable]) -> list[Level]:
    """Each speed takes the direction at its own height, or else the only direction there is."""
    speeds = _by_height(variable for variable in found if variable.meaning.role == "speed")
    levels = []
    for height, group in (speeds or _by_height(found)).items():
        own = _only(_by_height(found)[height], "direction")
        direction = own or _only(found, "direction")
        if list(speeds) == [None] and direction:
            height = direction.meaning.height
        vanes = (direction,) if direction else ()
        levels.append(Level(height, speed=_only(group, "speed"), directions=vanes))
    return levels


def _named_level(dataset: xr.Dataset, options: Options) -> Level:
    def named(name: str | None, role: str) -> Variable | None:
        if name is None:
            return None
        if name not in dataset.variables:
            raise DataError(
                f"{role}={name!r} is not in the Dataset. Its variables are "
                f"{listing(dataset.data_vars, 60)}."
            )
        return Variable(name, meaning_as(role, dataset[name]), 0)

    u, v, speed = named(options.u, "u"), named(options.v, "v"), named(options.speed, "speed")
    directions = tuple(filter(None, (named(name, "direction") for name in options.directions)))
    level = Level(None, u, v, speed, directions)
    leading = level.variables[0]
    if not (u or (speed and directions)):
        level = _with_partner(dataset, level, leading)
    if height_coordinate(dataset[leading.name]) in dataset[leading.name].dims:
        return level
    own, asked = leading.meaning.height, options.heights
    if len(asked) > 1 or (asked and own is not None and not same_height(own, asked[0])):
        raise DataError(
            f"{leading.name!r} is at {'one height' if own is None else f'{own:g} m'}, but "
            f"height={listing(asked)} was asked for. Leave height= out, or use at_height()."
        )
    return level._replace(height=asked[0] if asked else own)


def _with_partner(dataset: xr.Dataset, level: Level, named: Variable) -> Level:
    """Look for the direction that goes with a named speed, or the other way round."""
    role = "direction" if level.speed else "speed"
    taken = {variable.name for variable in level.variables}
    others = [variable for variable in candidates(dataset) if variable.name not in taken]
    partner = _only(_by_height(others).get(named.meaning.height, []), role) or _only(others, role)
    if partner is None:
        return level
    return level._replace(directions=(partner,)) if level.speed else level._replace(speed=partner)
