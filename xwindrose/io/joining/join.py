"""Opened files -> the wind's variables, what is needed to read them, and any others to keep."""

import dataclasses
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError, warn
from xwindrose.io.files.formats import groups_in
from xwindrose.io.files.reader import Opened, Reading
from xwindrose.io.joining import aligning
from xwindrose.io.joining.aligning import Timeline, on_grid_of, timeline_of
from xwindrose.io.joining.lazy import Joined, Part, lazy_array
from xwindrose.io.joining.pieces import TIMINGS, Holders, Piece, inventory, piece_of, tidied
from xwindrose.wind import compass
from xwindrose.wind.discovery import find_levels, mention_absent
from xwindrose.wind.evidence import Variable, as_notes, convention_of, stated_units
from xwindrose.wind.layouts import valid_ranges
from xwindrose.wind.options import RULE_DEFAULTS, Options
from xwindrose.wind.reading import scale_of, valid_limits
from xwindrose.wind.true_north import orientation_variables
from xwindrose.wind.units import Scale, speed_scale

_MUST_AGREE = ("convention", "GRIB_uvRelativeToGrid", *(f"windrose_{r}" for r in RULE_DEFAULTS))
_ROUNDING = ("windrose_speed_rounding", "windrose_speed_cut")  # kept only if all files share it
_APPLIED = ("valid_range", "valid_min", "valid_max")  # to each file, as their packing may differ


class Contents(NamedTuple):
    """What the files hold between them, with the time dimension called "time"."""

    wind: xr.Dataset
    kept: dict[Hashable, xr.DataArray]
    time_names: set[Hashable]  # what the files call it


class _Series(NamedTuple):
    """The pieces of one variable, on one grid."""

    name: Hashable
    pieces: list[Piece]
    timeline: Timeline

    @property
    def earliest(self) -> Piece:
        return self.pieces[self.timeline.piece[0]]


def join(files: Sequence[Opened], reading: Reading) -> Contents:
    """The wind's first variable sets the times and chunks, and its earliest file the grid."""
    held = inventory([tidied(opened, reading.time) for opened in files])
    variables = _wind_variables(held, files[0], reading)
    leading = _lined_up(variables[0].name, held, reading)
    coords = aligning.time_coordinates(leading.pieces, leading.timeline)
    wind = xr.Dataset(coords=coords, attrs=leading.earliest.opened.dataset.attrs)
    for variable in variables:
        own = _lined_up(variable.name, held, reading, leading) if wind else leading
        array = _joined(own, variable, reading, wind.chunksizes)
        new = {key: one for key, one in array.coords.variables.items() if key not in wind.coords}
        wind = wind.assign_coords(new).assign({own.name: array.variable})
        for key, angle in orientation_variables(
            own.earliest.opened.dataset, own.earliest.array
        ).items():
            if key not in wind.variables:
                wind[key] = angle.compute()
    if len({piece.array.attrs.get(_ROUNDING[0]) for piece in leading.pieces}) > 1:
        for attrs in wind.attrs, *(array.attrs for array in wind.values()):
            for key in _ROUNDING:
                attrs.pop(key, None)
    for doubt in leading.timeline.doubts:
        warn(doubt)
    aligning.check_steps(leading.pieces)
    kept = _kept(held, reading, leading, wind)
    return Contents(wind, kept, {piece.time_name for piece in leading.pieces})


def _wind_variables(
    held: dict[Hashable, Holders], first: Opened, reading: Reading
) -> list[Variable]:
    arrays = {
        name: one.dataset[own].rename(name)
        for name, ((one, own), *_) in held.items()
        if own in one.dataset.data_vars
    }
    try:
        levels = find_levels(arrays, reading.options, as_notes(first.dataset.attrs))
    except DataError as error:
        if groups := groups_in(first.file, reading):
            hint = f"{first.file.name} has the groups {listing(groups)}: choose one with group=."
            error.args = (f"{error} {hint}",)
        raise
    mention_absent(arrays, levels, reading.options)
    for vane in (vane for level in levels for vane in level.directions):
        for opened, name in held[vane.name] if compass.has_words(vane.array) else ():
            scale = scale_of(vane, reading.options)
            opened.dataset[name] = compass.as_numbers(opened.dataset[name], scale)
    return list(dict.fromkeys(one for level in levels for one in level.variables))


def _kept(
    held: dict[Hashable, Holders], reading: Reading, leading: _Series, wind: xr.Dataset
) -> dict[Hashable, xr.DataArray]:
    """A variable that does not fit the wind is an error if it was named, and else a warning."""
    names: Sequence[Hashable] = reading.keep
    if reading.keep == "all":
        names = [name for name in held if name not in wind.variables and _is_data(*held[name][0])]
    elif absent := [name for name in names if name not in held]:
        raise DataError(f"keep={absent[0]!r} is not among the variables {listing(held, 60)}.")
    kept, reasons = {}, {}
    for name in names:
        try:
            own = _lined_up(name, held, reading, leading, may_be_fixed=True)
            kept[name] = _joined(own, None, reading, wind.chunksizes)
        except DataError as error:
            if reading.keep != "all":
                raise DataError(f"{name!r} cannot be kept beside the wind. {error}") from None
            reasons[name] = error
    if reasons:
        warn(f"keep='all' leaves out {listing(reasons)}. {next(iter(reasons.values()))}")
    return kept


def _is_data(opened: Opened, name: Hashable) -> bool:
    """Numbers, but not a coordinate, its bounds or a grid mapping."""
    variable, coords = opened.dataset.variables[name], opened.dataset.coords.variables
    describing = {*coords, *(one.attrs.get("bounds") for one in coords.values())}
    is_mapping = "grid_mapping_name" in variable.attrs
    return variable.dtype.kind in "iuf" and name not in describing and not is_mapping


def _lined_up(
    name: Hashable,
    held: dict[Hashable, Holders],
    reading: Reading,
    leading: _Series | None = None,
    *,
    may_be_fixed: bool = False,
) -> _Series:
    pieces = [piece_of(*holder, reading.time, reading.options.dim) for holder in held[name]]
    fixed = may_be_fixed and pieces[0].dates is None and pieces[0].time_name is None
    pieces = pieces[:1] if fixed else pieces  # such as the terrain, which each file repeats
    timeline = timeline_of(pieces, reading.time)
    if leading and not fixed:
        aligning.check_same_times(leading.name, leading.timeline, name, timeline)
    if not len(timeline.step):
        raise DataError(f"{pieces[0].file_name} has no time steps.")
    model = pieces[timeline.piece[0]]
    model = on_grid_of(model, leading.earliest, whole=False) if leading else model
    for coordinate in model.array.coords.variables.values():
        coordinate.load()  # as every piece is compared with it
    return _Series(name, [on_grid_of(piece, model) for piece in pieces], timeline)


def _joined(
    series: _Series, variable: Variable | None, reading: Reading, chunks: Any
) -> xr.DataArray:
    """`variable` says which part of the wind the series is, if any."""
    (name, pieces, timeline), model = series, series.earliest.array
    sizes = {dim: size for dim, size in model.sizes.items() if dim != "expver"}
    if "time" in sizes or timeline.dates is not None:
        sizes = ({} if "time" in sizes else {"time": 1}) | sizes | {"time": len(timeline.step)}
    _check_agreement(variable, pieces, reading.options)
    convert = variable is not None and _units_differ(variable, pieces, reading.options)
    parts = [_part(piece, variable, reading.options, convert) for piece in pieces]
    values = Joined(name, parts, timeline, sizes, reading.flags)
    at_once = reading.chunks is None and pieces[0].opened.file.format == "text"
    data = values[()] if at_once else lazy_array(values, pieces, timeline, reading, chunks)

    attrs = {key: value for key, value in model.attrs.items() if key not in _APPLIED}
    if variable and convert:
        attrs["source_units"] = ", ".join(dict.fromkeys(stated_units(p.array) for p in pieces))
        attrs["units"] = "degree" if variable.role == "direction" else "m s-1"
    if "masked_count" in attrs:
        attrs["masked_count"] = sum(piece.array.attrs.get("masked_count", 0) for piece in pieces)
    coords = {
        key: coordinate
        for key, coordinate in model.coords.variables.items()
        if key not in ("expver", *TIMINGS) and all(key in p.array.coords for p in pieces)
    }
    return xr.DataArray(data, coords, values.dims, name, attrs)


def _part(piece: Piece, variable: Variable | None, options: Options, convert: bool) -> Part:
    array = piece.array
    if array.dtype.kind not in "iuf":
        raise DataError(f"{array.name!r} in {piece.file_name} does not hold numbers.")
    versions = [array.variable]
    if "expver" in array.dims:
        versions = [array.variable.isel(expver=i) for i in np.argsort(array["expver"].values)]
    own = variable and dataclasses.replace(variable, array=array)
    scale = scale_of(own, options) if own and convert else Scale()
    limits = valid_limits(own, options) if own else next(iter(valid_ranges(array)), None)
    return Part(piece.opened.file, tuple(versions), scale, limits)


def _units_differ(variable: Variable, pieces: list[Piece], options: Options) -> bool:
    overruled = options.direction_units if variable.role == "direction" else options.units
    return not overruled and len({stated_units(piece.array) for piece in pieces}) > 1


def _check_agreement(variable: Variable | None, pieces: list[Piece], options: Options) -> None:
    """The wind's units are converted file by file, but another variable's must be the same."""

    def stated(key: str, piece: Piece) -> Any:
        if key == "convention" and variable and variable.role == "direction":
            own = dataclasses.replace(variable, array=piece.array)
            return convention_of(own, options, as_notes(piece.opened.dataset.attrs))[0].value
        value = piece.array.attrs.get(key)
        return "m/s" if key == "units" and speed_scale(str(value)) == Scale() else value

    for key in _MUST_AGREE if variable else ["units"]:
        stating = {str(own): p.file_name for p in pieces if (own := stated(key, p)) is not None}
        overruled = variable and getattr(options, key.removeprefix("windrose_"), None) is not None
        if len(stating) > 1 and not overruled:
            found = " and ".join(f"{value} in {file}" for value, file in stating.items())
            raise DataError(f"{pieces[0].array.name!r} has {key} {found}. Open each on its own.")
