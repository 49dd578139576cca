"""Opened files -> one Dataset that holds the wind's variables and what is needed to read them."""

import contextlib
import dataclasses
import uuid
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError, warn
from xwindrose.io.files.archives import fingerprint
from xwindrose.io.files.formats import groups_in
from xwindrose.io.files.reader import File, Opened, Reading
from xwindrose.io.joining.aligning import (
    Timeline,
    check_same_times,
    check_steps,
    on_grid_of,
    time_coordinates,
    timeline_of,
)
from xwindrose.io.joining.lazy import Joined, Part, chunks_for
from xwindrose.io.joining.pieces import TIMINGS, Piece, piece_of, tidied, wind_variables
from xwindrose.wind.evidence import Variable, as_notes, convention_of, stated_units
from xwindrose.wind.options import RULE_DEFAULTS, Options
from xwindrose.wind.reading import scale_of, valid_limits
from xwindrose.wind.true_north import orientation_variables
from xwindrose.wind.units import Scale

_MUST_AGREE = ("convention", "GRIB_uvRelativeToGrid", *(f"windrose_{r}" for r in RULE_DEFAULTS))
_APPLIED = ("valid_range", "valid_min", "valid_max")  # to each file, as their packing may differ


def join(files: Sequence[Opened], reading: Reading) -> tuple[xr.Dataset, set[Hashable]]:
    """The Dataset, with its time dimension called "time", and what the files call that."""
    with _groups_offered(files[0].file, reading):
        holders = wind_variables(
            [tidied(opened, reading.time) for opened in files], reading.options
        )
    pieces = {
        variable: [piece_of(*holder, reading.time, reading.options.dim) for holder in held]
        for variable, held in holders.items()
    }
    timelines = {one.name: timeline_of(own, reading.time) for one, own in pieces.items()}
    check_same_times(timelines)
    leading, timeline = next(zip(pieces.values(), timelines.values(), strict=True))
    if not len(timeline.step):
        raise DataError(f"{leading[0].file_name} has no time steps.")
    dataset = _assembled(pieces, timelines, leading[timeline.piece[0]], reading)
    for doubt in timeline.doubts:
        warn(doubt)
    check_steps(leading)
    return dataset, {piece.time_name for piece in leading}


@contextlib.contextmanager
def _groups_offered(file: File, reading: Reading) -> Iterator[None]:
    """If the wind is not found, it may be in another group."""
    try:
        yield
    except DataError as error:
        if groups := groups_in(file, reading):
            hint = f"{file.name} has the groups {listing(groups)}: choose one with group=."
            error.args = (f"{error} {hint}",)
        raise


def _assembled(
    pieces: dict[Variable, list[Piece]],
    timelines: dict[Hashable, Timeline],
    earliest: Piece,
    reading: Reading,
) -> xr.Dataset:
    """The earliest file sets the grid's names and order, and the first variable the chunks."""
    dataset, chunks = xr.Dataset(attrs=earliest.opened.dataset.attrs), None
    for variable, own in pieces.items():
        name, timeline = variable.name, timelines[variable.name]
        model = on_grid_of(own[timeline.piece[0]], earliest, whole=False)
        model = dataclasses.replace(model, array=_with_coordinates_read(model.array))
        own = [on_grid_of(piece, model) for piece in own]
        if not dataset.data_vars:
            dataset = dataset.assign_coords(time_coordinates(own, timeline))
        values = _joined(variable, own, model, timeline, reading)
        if reading.chunks is None and model.opened.file.format == "text":
            data: Any = values[()]
        else:
            sizes = dict(zip(values.dims, values.shape, strict=True))
            chunks = chunks or chunks_for(own, timeline, sizes, reading.chunks)
            data = _lazy(values, name, own, chunks, reading)
        coords = {
            key: coordinate
            for key, coordinate in model.array.coords.variables.items()
            if key not in ("expver", *TIMINGS, *dataset.coords)
            and all(key in p.array.coords for p in own)
        }
        dataset = dataset.assign_coords(coords)
        dataset[name] = (values.dims, data, _attributes(variable, own, model, reading.options))
        for key, angle in orientation_variables(model.opened.dataset, model.array).items():
            if key not in dataset.variables:
                dataset[key] = angle.compute()
    return dataset


def _with_coordinates_read(array: xr.DataArray) -> xr.DataArray:
    lazy = array.coords.keys() - array.indexes.keys()
    return array.assign_coords({name: array.coords.variables[name].compute() for name in lazy})


def _joined(
    variable: Variable, pieces: list[Piece], model: Piece, timeline: Timeline, reading: Reading
) -> Joined:
    sizes = {dim: size for dim, size in model.array.sizes.items() if dim != "expver"}
    if "time" in sizes or timeline.dates is not None:
        sizes = ({} if "time" in sizes else {"time": 1}) | sizes | {"time": len(timeline.step)}
    options = reading.options
    convert = _units_differ(variable, pieces, options)
    parts = []
    for piece in pieces:
        array = piece.array
        if array.dtype.kind not in "iuf":
            raise DataError(f"{array.name!r} in {piece.file_name} does not hold numbers.")
        versions = [array.variable]
        if "expver" in array.dims:
            versions = [array.variable.isel(expver=i) for i in np.argsort(array["expver"].values)]
        own = _in_file(variable, piece)
        scale = scale_of(own, options) if convert else Scale()
        parts.append(Part(piece.opened.file, tuple(versions), scale, valid_limits(own, options)))
    return Joined(variable.name, parts, timeline, sizes, reading.flags)


def _lazy(
    values: Joined,
    name: Hashable,
    pieces: list[Piece],
    chunks: dict[Hashable, Any],
    reading: Reading,
) -> da.Array:
    # A Zarr store can change without a trace on its folder, and text is read by more options.
    files = [piece.opened.file for piece in pieces]
    stable = not any(file.format in ("Zarr", "text") for file in files)
    identity = [fingerprint(file.path) for file in files] if stable else uuid.uuid4().hex
    return da.from_array(
        values,
        tuple(chunks.get(dim, -1) for dim in values.dims),
        name=f"open-wind-{tokenize(name, identity, values.dims, repr(chunks), repr(reading))}",
        meta=np.empty((0,) * values.ndim, values.dtype),
    )


def _units_differ(variable: Variable, pieces: list[Piece], options: Options) -> bool:
    overruled = options.direction_units if variable.role == "direction" else options.units
    return not overruled and len({stated_units(piece.array) for piece in pieces}) > 1


def _in_file(variable: Variable, piece: Piece) -> Variable:
    return dataclasses.replace(variable, array=piece.array)


def _attributes(
    variable: Variable, pieces: list[Piece], model: Piece, options: Options
) -> dict[Hashable, Any]:
    def stated(key: str, piece: Piece) -> Any:
        if key != "convention" or variable.role != "direction":
            return piece.array.attrs.get(key)
        notes = as_notes(piece.opened.dataset.attrs)
        return convention_of(_in_file(variable, piece), options, notes)[0].value

    for key in _MUST_AGREE:
        stating = {str(own): p.file_name for p in pieces if (own := stated(key, p)) is not None}
        if len(stating) > 1 and getattr(options, key.removeprefix("windrose_"), None) is None:
            found = " and ".join(f"{value} in {file}" for value, file in stating.items())
            raise DataError(f"{model.array.name!r} has {key} {found}. Open each on its own.")
    attrs = {key: value for key, value in model.array.attrs.items() if key not in _APPLIED}
    if _units_differ(variable, pieces, options):
        attrs["source_units"] = ", ".join(dict.fromkeys(stated_units(p.array) for p in pieces))
        attrs["units"] = "degree" if variable.role == "direction" else "m s-1"
    if "masked_count" in attrs:
        attrs["masked_count"] = sum(piece.array.attrs.get("masked_count", 0) for piece in pieces)
    return attrs
