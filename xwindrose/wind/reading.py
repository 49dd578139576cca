"""Dataset -> Wind: units, conventions, heights and true north."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core import metadata
from xwindrose._core.angles import is_bearing, to_polar
from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError, warn
from xwindrose.wind import layouts, units
from xwindrose.wind import vocabulary as names
from xwindrose.wind.discovery import Level, find_levels, same_height
from xwindrose.wind.evidence import (
    Variable,
    candidates,
    height_coordinate,
    says_towards,
)
from xwindrose.wind.options import Options, as_tuple
from xwindrose.wind.samples import Wind
from xwindrose.wind.true_north import direction_to_true_north, follows_grid, to_true_north

Pair = tuple[xr.DataArray, xr.DataArray]


def read_wind(dataset: xr.Dataset, options: Options) -> Wind:
    dataset = layouts.tidy(dataset)
    levels = find_levels(dataset, options)
    leading = dataset[levels[0].variables[0].name]
    components = all(level.u for level in levels)
    has_speed = any(level.u or level.speed for level in levels)
    pairs = [_read_level(dataset, level, options, components) for level in levels]
    first, second = (_stack(arrays, levels) for arrays in zip(*pairs, strict=True))
    dtype = np.result_type(first.dtype, second.dtype)
    mapping = metadata.grid_mapping_of(dataset, leading.name)
    mapping_names = [name for name in str(mapping).replace(":", " ").split() if name in dataset]
    coords = metadata.clean_coordinates(
        first.assign_coords({name: dataset[name].variable for name in mapping_names}).coords
    )
    rules = options.rules(leading.attrs, dataset.attrs)
    if not has_speed:
        rules = Options(rounding=rules["rounding"]).rules()
    return Wind(
        xr.DataArray(first.variable.astype(dtype, copy=False, keep_attrs=False), coords),
        xr.DataArray(second.variable.astype(dtype, copy=False, keep_attrs=False), coords),
        components=components,
        has_speed=has_speed,
        has_direction=any(level.u or level.directions for level in levels),
        asked_dims=_asked_dims(options, first, leading.attrs, dataset.attrs),
        grid_mapping=mapping,
        calm=rules["calm"],
        max_speed=rules["max_speed"],
        rounding=rules["rounding"],
    )


def as_dataset(array: xr.DataArray, options: Options) -> xr.Dataset:
    """A lone array says what it is by its name or standard name, or else by its units."""
    usable = array.name is not None and array.name not in array.coords
    dataset = array.to_dataset(name=array.name if usable else "unnamed")
    if options.u or options.speed or options.direction or candidates(dataset):
        return dataset
    stated = units.stated_units(array)
    if options.direction_units or options.convention or units.direction_scale(stated):
        return array.to_dataset(name="direction")
    if options.units or units.speed_scale(stated):
        return array.to_dataset(name="speed")
    raise DataError(
        f"Nothing says whether the DataArray {array.name!r} is a speed or a direction. Give it a "
        "units attribute, or rename it 'wind_speed' or 'wind_from_direction'."
    )


def select_heights(array: xr.DataArray | xr.Dataset, heights: tuple[float, ...]) -> dict[str, Any]:
    """The `isel` that picks these heights from a `height` dimension."""
    offered = np.ravel(array["height"]).tolist()
    picks = [[i for i, own in enumerate(offered) if same_height(own, height)] for height in heights]
    if not all(picks):
        raise DataError(f"height={listing(heights)} is not among the heights {listing(offered)}.")
    return {"height": picks[0][0] if len(picks) == 1 else [pick[0] for pick in picks]}


def _read_level(dataset: xr.Dataset, level: Level, options: Options, components: bool) -> Pair:
    arrays = {found.name: _values(dataset, found.name, options) for found in level.variables}
    _check_same_grid(arrays)
    if level.u and level.v:
        u, v = (_speed(arrays[found.name], options) for found in (level.u, level.v))
        if follows_grid(dataset, level.u, options):
            u, v = to_true_north(u, v, dataset)
        v = v.transpose(*u.dims)
        if components:
            return u, v
        return xr.apply_ufunc(
            to_polar, u, v, output_core_dims=[(), ()], dask="parallelized", keep_attrs=True
        )
    direction = None
    for found in level.directions:
        vane = _direction(arrays[found.name], found, options)
        direction = vane if direction is None else direction.where(is_bearing(direction), vane)
    if direction is not None and options.grid_relative:
        direction = direction_to_true_north(direction.rename(level.directions[0].name), dataset)
    if level.speed is None:
        assert direction is not None
        return xr.ones_like(direction).where(is_bearing(direction)), direction
    speed = _speed(arrays[level.speed.name], options)
    if direction is None:
        return speed, xr.full_like(speed, np.nan)
    return speed, direction.broadcast_like(speed).transpose(*speed.dims)


def _values(dataset: xr.Dataset, name: Hashable, options: Options) -> xr.DataArray:
    """One variable as floats, with any height dimension called `height`, and no other height."""
    array = layouts.plain_values(dataset[name])
    if array.dtype.kind not in "iuf":
        raise DataError(
            f"{name!r} holds {array.dtype} values, not numbers. Convert it, for instance with "
            "pandas.to_numeric(errors='coerce')."
        )
    if array.dtype not in (np.float32, np.float64):
        array = array.astype(float)
    coordinate = height_coordinate(array)
    if coordinate not in array.dims:
        if options.heights:
            _check_one_level(array)
        return array if coordinate is None else array.drop_vars([coordinate])
    if coordinate != "height":
        array = array.drop_vars("height", errors="ignore").rename({coordinate: "height"})
    return array.isel(select_heights(array, options.heights)) if options.heights else array


def _check_one_level(array: xr.DataArray) -> None:
    """`height=` may label a wind that states no height, but not several levels as one."""
    for dim, size in array.sizes.items():
        attrs = getattr(array.coords.variables.get(dim), "attrs", {})
        named = re.fullmatch(names.VERTICAL_DIMENSIONS, str(dim).lower())
        if size > 1 and (named or attrs.get("axis") == "Z" or "positive" in attrs):
            raise DataError(
                f"{array.name!r} has {size} levels along {dim!r}, which are not known to be metres "
                f"above the ground, so height= cannot choose one. Leave it out, and select along "
                f"{dim!r}."
            )


def _speed(array: xr.DataArray, options: Options) -> xr.DataArray:
    stated = options.units or units.stated_units(array) or "m/s"
    return units.known_speed_scale(stated, repr(array.name)).apply(array)


def _direction(array: xr.DataArray, found: Variable, options: Options) -> xr.DataArray:
    stated = options.direction_units or units.stated_units(array) or "degree"
    degrees = units.known_direction_scale(stated, repr(array.name)).apply(array)
    if convention_of(array, found, options) == "from":
        if not _stated_convention(array, options):
            _check_notes(array)
        return degrees
    return (degrees.astype(float).where(is_bearing(degrees)) + 180) % 360


def convention_of(array: xr.DataArray, found: Variable, options: Options) -> str:
    if stated := _stated_convention(array, options):
        return stated
    standard = array.attrs.get("standard_name") in names.STANDARD_NAMES
    towards = not standard and says_towards(str(array.attrs.get("long_name")))
    return "to" if towards else found.meaning.convention


def _stated_convention(array: xr.DataArray, options: Options) -> str | None:
    return options.convention or names.CONVENTIONS.get(str(array.attrs.get("convention")).lower())


def _check_notes(array: xr.DataArray) -> None:
    """A comment is too loose to turn the wind round by, but it deserves a warning."""
    for key in ("long_name", "description", "comment"):
        if says_towards(note := str(array.attrs.get(key))):
            warn(
                f"{array.name!r} is read as where the wind comes from, but its {key} is "
                f"{note[:120]!r}. Pass convention='to' or convention='from'."
            )
            return


def _asked_dims(options: Options, array: xr.DataArray, *attributes: Any) -> tuple[Hashable, ...]:
    """As given, or else as `open_wind` recorded them, less any that were since selected away."""
    recorded = next((attrs["windrose_dim"] for attrs in attributes if "windrose_dim" in attrs), "")
    return as_tuple(options.dim) or tuple(dim for dim in recorded.split(",") if dim in array.dims)


def _check_same_grid(arrays: dict[Hashable, xr.DataArray]) -> None:
    """Only one vane may serve several heights. Any other broadcast would invent samples."""
    (name, leading), *others = arrays.items()
    for other, array in others:
        if set(array.dims) not in (set(leading.dims), set(leading.dims) - {"height"}):
            raise DataError(
                f"{name!r} is on ({listing(leading.dims)}) but {other!r} on "
                f"({listing(array.dims)}). Interpolate them to the same grid and times first."
            )


def _stack(arrays: tuple[xr.DataArray, ...], levels: list[Level]) -> xr.DataArray:
    heights = [level.height for level in levels]
    if len(arrays) == 1:
        known = heights[0] is not None and "height" not in arrays[0].dims
        return (
            arrays[0].assign_coords(height=((), heights[0], metadata.HEIGHT))
            if known
            else arrays[0]
        )
    _check_same_grid({level.variables[0].name: a for level, a in zip(levels, arrays, strict=True)})
    stacked = xr.Variable.concat(
        [array.variable.transpose(*arrays[0].dims) for array in arrays], "height"
    )
    coords = {**arrays[0].coords, "height": ("height", heights, metadata.HEIGHT)}
    return xr.DataArray(stacked, coords)
