"""Put pieces on one grid, or say how their grids differ."""

import dataclasses
from collections.abc import Hashable
from typing import NoReturn

import numpy as np
import xarray as xr

from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError
from xwindrose.io.joining.pieces import Piece

_SYNONYMS = (
    {"latitude", "lat"},
    {"longitude", "lon"},
    {"pressure_level", "level", "isobaricInhPa"},
    {"number", "realization"},
)
_TOLERANCE = 2e-7  # of the largest value: one file may hold as float32 what another has as float64


def on_grid_of(piece: Piece, model: Piece, *, whole: bool = True) -> Piece:
    """The piece with the model's names, and its cells in the model's order.

    Without `whole`, only the dimensions that both have are compared.
    """
    array, target = piece.array, model.array
    own, wanted = {*array.dims, *array.coords}, {*target.dims, *target.coords}
    renames = {
        old: new
        for names in _SYNONYMS
        for old in names & own - wanted
        for new in names & wanted - own
    }
    array = array.rename(renames) if renames else array
    sizes = _grid_sizes(array), _grid_sizes(target)
    compared = sizes[0].keys() | sizes[1] if whole else sizes[0].keys() & sizes[1]
    if any(sizes[0].get(dim) != sizes[1].get(dim) for dim in compared):
        _refuse(piece, model, "their dimensions", *map(str, sizes))
    for dim in compared:
        if dim in array.coords and dim in target.coords and not _same(array, target, dim):
            ranks = np.argsort(np.argsort(_labels(target, dim)))
            array = array.isel({dim: _as_slice(np.argsort(_labels(array, dim))[ranks])})
    for name in (array.coords.keys() & target.coords.keys()) - {"expver"}:
        if not _same(array, target, name):
            found = (listing(np.ravel(one.array[name]).tolist(), 4) for one in (piece, model))
            _refuse(piece, model, repr(name), *found)
    return dataclasses.replace(piece, array=array)


def _grid_sizes(array: xr.DataArray) -> dict[Hashable, int]:
    return {dim: size for dim, size in array.sizes.items() if dim not in ("time", "expver")}


def _labels(array: xr.DataArray, name: Hashable) -> np.ndarray:
    values = array.coords.variables[name].values
    return values.astype(float) % 360 if name in _SYNONYMS[1] else values


def _same(array: xr.DataArray, target: xr.DataArray, name: Hashable) -> bool:
    a, b = _labels(array, name), _labels(target, name)
    kinds = {a.dtype.kind, b.dtype.kind}
    if (equal := np.array_equal(a, b)) or a.shape != b.shape or not {"f"} <= kinds <= set("iuf"):
        return equal
    slack = _TOLERANCE * np.max(np.abs(b), initial=360, where=np.isfinite(b))
    return np.allclose(a, b, rtol=0, atol=slack, equal_nan=True)


def _as_slice(order: np.ndarray) -> slice | np.ndarray:
    """A file reads a reversed axis much faster than a list of positions."""
    return slice(None, None, -1) if np.all(np.diff(order) == -1) else order


def _refuse(piece: Piece, model: Piece, what: str, own: str, other: str) -> NoReturn:
    raise DataError(
        f"{piece.array.name!r} in {piece.file_name} and {model.array.name!r} in {model.file_name} "
        f"differ in {what}: {own} against {other}. Files are joined by time or by variable, on one "
        "grid. Open each site or grid on its own."
    )
