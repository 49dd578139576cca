"""Read the variables that the judge chose, in m/s and in degrees from true north."""

from collections import ChainMap
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xwindrose._core import metadata
from xwindrose._core.angles import is_bearing, to_polar
from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError, WarnOnce, warn
from xwindrose.wind import compass, doubts, layouts, units
from xwindrose.wind.discovery import Level, Verdict, candidates, judge, mention_absent
from xwindrose.wind.evidence import (
    Claim,
    Variable,
    convention_of,
    has_long_steps,
    is_time_mean,
    stated_units,
    units_of,
)
from xwindrose.wind.heights import height_coordinate, select_heights, vertical_dimension
from xwindrose.wind.options import Options, as_tuple
from xwindrose.wind.rounding import SpeedRounding, find_rounding
from xwindrose.wind.samples import Wind
from xwindrose.wind.true_north import direction_to_true_north, follows_grid, to_true_north

Pair = tuple[xr.DataArray, xr.DataArray]

# In m/s or degrees. A valid range without these is in other units, or is another variable's.
_ORDINARY = {"speed": (2, 8), "u": (-2, 2), "v": (-2, 2), "direction": (10, 175)}


def read_wind(dataset: xr.Dataset, options: Options) -> Wind:
    verdict = judge(dataset, options)
    mention_absent(verdict.dataset, verdict.levels, options)
    return read_verdict(verdict)


def read_verdict(verdict: Verdict) -> Wind:
    dataset, levels, options, notes = verdict
    leading = dataset[levels[0].leading.name]
    components = not any(level.speed or level.directions for level in levels)
    speeds = [one for level in levels if (one := level.speed or level.u)]
    pairs = [_read_level(verdict, level, components) for level in levels]
    first, second = (_stack(arrays, levels) for arrays in zip(*pairs, strict=True))
    dtype = np.result_type(first.dtype, second.dtype)
    mapping = metadata.grid_mapping_of(dataset, leading.name)
    mapping_names = [name for name in str(mapping).replace(":", " ").split() if name in dataset]
    coords = metadata.clean_coordinates(
        first.assign_coords({name: dataset[name].variable for name in mapping_names}).coords
    )
    rules = options.rules(leading.attrs, dataset.attrs)
    if not speeds:
        rules = Options(rounding=rules["rounding"]).rules()
    attrs = ChainMap(leading.attrs, dataset.attrs)
    recorded = attrs.get("windrose_dim", "").split(",")  # by open_wind, before any selection
    measured = [first, second] if components else [first]
    speed_rounding = find_rounding(measured, rules["max_speed"], options, attrs)
    return Wind(
        xr.DataArray(first.variable.astype(dtype, copy=False, keep_attrs=False), coords),
        xr.DataArray(second.variable.astype(dtype, copy=False, keep_attrs=False), coords),
        components=components,
        has_speed=bool(speeds),
        has_direction=any(level.u or level.directions for level in levels),
        asked_dims=as_tuple(options.dim) or tuple(dim for dim in recorded if dim in first.dims),
        grid_mapping=mapping,
        converted=any(_was_converted(one, options) for one in speeds),
        averaged=components and has_long_steps(leading) and bool(is_time_mean(leading, notes)),
        calm=rules["calm"],
        max_speed=rules["max_speed"],
        rounding=rules["rounding"],
        speed_rounding=speed_rounding if speeds else SpeedRounding(),
    )


def as_dataset(array: xr.DataArray | xr.Dataset, options: Options) -> xr.Dataset:
    """A lone array says what it is by its name or standard name, or else by its units."""
    if isinstance(array, xr.Dataset):
        return array
    usable = array.name is not None and array.name not in array.coords
    dataset = array.to_dataset(name=array.name if usable else "unnamed")
    roles = [one.role for one in candidates(dataset)]
    if options.u or options.speed or options.direction or set(roles) - {"u", "v"}:
        return dataset
    if roles:
        raise DataError(
            f"The DataArray {array.name!r} is described as one component. Use a Dataset "
            "with both. If you made it from them, rename it 'wind_speed' or 'wind_from_direction'."
        )
    stated = stated_units(layouts.tidy(dataset)[next(iter(dataset))])
    if options.direction_units or options.convention or units.direction_scale(stated):
        return array.to_dataset(name="direction")
    if options.units or units.speed_scale(stated):
        return array.to_dataset(name="speed")
    raise DataError(
        f"Nothing says whether the DataArray {array.name!r} is a speed or a direction. Give it a "
        "units attribute, or rename it 'wind_speed' or 'wind_from_direction'."
    )


def scale_of(variable: Variable, options: Options) -> units.Scale:
    """The conversion to m/s or degrees."""
    stated, owner = units_of(variable, options)[0].value, repr(variable.name)
    if variable.role == "direction":
        return units.known_direction_scale(stated or "degree", owner)
    return units.known_speed_scale(stated or "m/s", owner)


def valid_limits(variable: Variable, options: Options) -> tuple[float, float] | None:
    """The lowest and highest valid values, in the variable's own units."""
    if variable.inherited or not (ranges := layouts.valid_ranges(variable.array)):
        return None
    scale, (least, most) = scale_of(variable, options), _ORDINARY[variable.role]
    for low, high in ranges:
        bottom, top = scale.apply(np.array([low, high]))
        is_circle = variable.role != "direction" or top - bottom > 340
        if bottom <= least and top >= most and is_circle:
            return low - 1e-6 * abs(low), high + 1e-6 * abs(high)  # they may be single precision
    return None


def _read_level(verdict: Verdict, level: Level, components: bool) -> Pair:
    dataset, options = verdict.dataset, verdict.options
    arrays = {one.name: _in_our_units(verdict, one) for one in level.variables}
    _check_same_grid(arrays)
    speed = direction = None
    if level.u and level.v:
        u, v = arrays[level.u.name], arrays[level.v.name]
        if not level.directions:
            doubts.check_components(level.u, u, v, options)
            if follows_grid(dataset, level.u, options):
                u, v = to_true_north(u, v, dataset)
        v = v.transpose(*u.dims)
        if components:
            return u, v
        speed, direction = xr.apply_ufunc(
            to_polar, u, v, output_core_dims=[(), ()], dask="parallelized", keep_attrs=True
        )
    if level.directions:
        direction, *spares = (arrays[one.name] for one in level.directions)
        for spare in spares:
            direction = direction.where(is_bearing(direction), spare)
        if options.grid_relative:
            direction = direction_to_true_north(direction.rename(level.directions[0].name), dataset)
        doubts.check_rivals(direction, level, dataset)
    if level.speed:
        speed = arrays[level.speed.name]
    if speed is None:
        assert direction is not None
        return xr.ones_like(direction).where(is_bearing(direction)), direction
    if direction is None:
        return speed, xr.full_like(speed, np.nan)
    if level.directions and compass.has_words(level.directions[0].array):
        is_calm = _values(dataset, level.directions[0], options) == compass.CALM
        speed, direction = speed.where(~is_calm, 0), direction.where(~is_calm)
    return speed, direction.broadcast_like(speed).transpose(*speed.dims)


def _in_our_units(verdict: Verdict, variable: Variable) -> xr.DataArray:
    dataset, _, options, notes = verdict
    array = _values(dataset, variable, options)
    if limits := valid_limits(variable, options):
        array = xr.apply_ufunc(
            doubts.within_limits,
            array,
            kwargs={"limits": limits, "name": variable.name, "warn": WarnOnce()},
            dask="parallelized",
            output_dtypes=[array.dtype],
        )
    scale = scale_of(variable, options)
    if variable.role == "speed" and "source_column" not in variable.array.attrs:
        rules = options.rules(variable.array.attrs, dataset.attrs)
        doubts.check_flags(array, scale, rules["max_speed"])
    array = scale.apply(array)
    stated, unit_doubt = units_of(variable, options)
    is_direction = variable.role == "direction"
    way, way_doubt = convention_of(variable, options, notes) if is_direction else (Claim(), None)
    for doubt in filter(None, (unit_doubt, way_doubt)):
        warn(f"{variable.name!r} {doubt}")
    if is_direction:
        doubts.check_north(variable)
        array = array if stated.value else doubts.checked_for_degrees(array, variable)
    if way.value == "to":
        array = (array.astype(float).where(is_bearing(array)) + 180) % 360
    return array


def _was_converted(variable: Variable, options: Options) -> bool:
    earlier = str(variable.array.attrs.get("source_units", "")).split(", ")
    scales = [scale_of(variable, options), *map(units.speed_scale, earlier)]
    marked = "windrose_converted" in variable.array.attrs  # by `at`
    return marked or any(scale not in (None, units.Scale()) for scale in scales)


def _values(dataset: xr.Dataset, variable: Variable, options: Options) -> xr.DataArray:
    """One variable as floats, with any height dimension called `height`, and no other height."""
    name = variable.name
    array = layouts.plain_values(dataset[name])
    if variable.role == "direction":
        array = compass.as_numbers(array, scale_of(variable, options))
    if array.dtype.kind not in "iuf":
        raise DataError(
            f"{name!r} holds {array.dtype} values, not numbers. Convert it, for instance with "
            "pandas.to_numeric(errors='coerce')."
        )
    if array.dtype not in (np.float32, np.float64):
        array = array.astype(float)
    coordinate = height_coordinate(array)
    if coordinate not in array.dims:
        # `height=` may label a wind that states no height, but not several levels as one.
        if options.heights and (dim := vertical_dimension(array)):
            raise DataError(
                f"{name!r} has {array.sizes[dim]} levels along {dim!r}, which are not known to be "
                "metres above the ground, so height= cannot choose one. Leave it out, and select "
                f"along {dim!r}."
            )
        return array if coordinate is None else array.drop_vars([coordinate])
    if coordinate != "height":
        array = array.drop_vars("height", errors="ignore").rename({coordinate: "height"})
    return array.isel(select_heights(array, options.heights)) if options.heights else array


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
    first, heights = arrays[0], [level.height for level in levels]
    if len(arrays) == 1:
        if heights[0] is None or "height" in first.dims:
            return first
        return first.assign_coords(height=((), heights[0], metadata.HEIGHT))
    _check_same_grid({level.leading.name: a for level, a in zip(levels, arrays, strict=True)})
    stacked = xr.Variable.concat([one.variable.transpose(*first.dims) for one in arrays], "height")
    coords = {**first.coords, "height": ("height", heights, metadata.HEIGHT)}
    return xr.DataArray(stacked, coords)
