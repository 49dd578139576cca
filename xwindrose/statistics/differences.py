"""Differences between two directions or two roses, and between the cells that they lie on."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from dask.base import is_dask_collection

from xwindrose._core import angles, checks, metadata
from xwindrose._core.angles import Sectors
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError, OptionError, warn
from xwindrose._core.forward import documented
from xwindrose.statistics.attributes import DESCRIPTIONS
from xwindrose.statistics.frequencies import difference_between, frequencies
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.requests import By
from xwindrose.summary.sources.base import Source
from xwindrose.summary.sources.kinds import WindLike, source_of
from xwindrose.wind import units
from xwindrose.wind.places import find_place
from xwindrose.wind.time import in_memory

_SAME_PLACE = 1e-4  # degrees or metres: coordinates in float32 are this far from those in float64
_NOT_CELLS = {"year", "field", "row", "speed_bin"}


def direction_difference(a: Any, b: Any) -> Any:
    """How far clockwise `a` lies from `b`, the shorter way round.

    Parameters
    ----------
    a, b
        Directions in degrees: numbers, arrays or DataArrays, which may be lazy. They broadcast.

    Returns
    -------
    float, array or xarray.DataArray
        `a` minus `b`, from −180 up to but not including 180 degrees. It is NaN where either is
        NaN or a flag such as 999.

    Examples
    --------
    >>> float(xwindrose.direction_difference(10, 350))
    20.0
    """
    a, b = _degrees("a", a), _degrees("b", b)
    try:
        found = xr.apply_ufunc(_turn, b, a, join="exact", dask="allowed", keep_attrs=False)
    except ValueError as error:
        raise DataError(f"a and b must lie on the same cells and times: {error}") from None
    if not isinstance(found, xr.DataArray):
        return found
    return metadata.describe(found.to_dataset(name="direction_difference"), DESCRIPTIONS)[
        "direction_difference"
    ]


@documented
def rose_difference(
    a: WindLike,
    b: WindLike,
    *,
    weights: xr.DataArray | None = None,
    sectors: int | None = None,
    by: By = None,
) -> xr.DataArray:
    """The percent of one rose that would have to change sector to give the other.

    This is ``50 Σ |a − b|``, once each rose is rescaled to sum to 1, so calms do not count.
    Speed bins are added up, and other dimensions broadcast.

    Parameters
    ----------
    a, b
        Roses, such as ``ds.windrose.frequencies()``, or the series or summaries to make them of.
    weights
        On `sector`, scaled to a mean of 1. The square of the sectors' Weibull A weighs the
        difference towards energy.
    sectors : int, optional
        For roses that are made here. By default they have the other rose's sectors, or 12.
    by : optional
        {by}

    Returns
    -------
    xarray.DataArray
        `rose_difference`, from 0 for equal roses to 100 for roses that share no sector.

    Examples
    --------
    >>> import xarray as xr
    >>> north, east = (xr.DataArray(rose, dims="sector") for rose in ([3, 1, 0, 0], [1, 3, 0, 0]))
    >>> xwindrose.rose_difference(north, east).item()
    50.0
    """
    roses = [_given_rose(a), _given_rose(b)]
    given = [metadata.sectors_in(rose) for rose in roses if rose is not None]
    if len(given) == 2 and (by is not None or sectors not in (None, given[0])):
        raise OptionError("a and b are roses already. Pass sectors= and by= when you make them.")
    count = next(iter(given), None) if sectors is None else sectors
    arrays = []
    for name, wind, rose in zip("ab", (a, b), roses, strict=True):
        if rose is None:
            rose = _made_rose(name, wind, count, by)
            count = metadata.sectors_in(rose)
        arrays.append(rose)
    if len(given) < 2:
        arrays = list(on_the_same_cells(arrays[0], arrays[1]))
    if weights is not None:
        if not isinstance(weights, xr.DataArray):
            weights = xr.DataArray(np.ravel(weights), dims="sector")
        if (scale := _given_rose(weights)) is None:
            raise DataError("weights must be a DataArray on 'sector'.")
        arrays.append(scale)
    try:
        aligned = xr.align(*arrays, join="exact")
    except ValueError as error:
        raise DataError(
            f"The roses and weights must share their sectors and other coordinates: {error}"
        ) from None
    result = per_cell(_rose_difference, *aligned, core=["sector"], outputs={"rose_difference": ()})
    result = result.drop_vars(_unshared_scalars(*aligned[:2]), errors="ignore")
    return metadata.describe(result, DESCRIPTIONS, reduced=["time"])["rose_difference"]


def on_the_same_cells(
    a: xr.DataArray, b: xr.DataArray, names: tuple[str, str] = ("a", "b")
) -> tuple[xr.DataArray, xr.DataArray]:
    """Both with the coordinates of `a`, or an error if their cells differ.

    One may have further dimensions, such as ensemble members. Two sites or heights may differ.
    """
    cells = [set(array.dims) - _NOT_CELLS for array in (a, b)]
    places = [find_place(array) for array in (a, b)]
    spread = {dim for place in places for axis in place or () for dim in axis.dims}
    extra = cells[0] ^ cells[1]
    if extra & spread or not (cells[0] <= cells[1] or cells[1] <= cells[0]):
        raise _grids_differ(names, f"only one has {checks.listing(sorted(map(str, extra)))}")
    for dim in cells[0] & cells[1]:
        if a.sizes[dim] != b.sizes[dim]:
            raise _grids_differ(names, f"{dim!r} has {a.sizes[dim]} values and {b.sizes[dim]}")
        if dim in a.indexes and dim in b.indexes and not a.indexes[dim].equals(b.indexes[dim]):
            own, other = a[dim].values, b[dim].values
            order = np.argsort(other)[np.argsort(np.argsort(own))]
            if not _are_close(own, other[order]):
                raise _grids_differ(names, f"their values of {dim!r} differ")
            b = b.isel({dim: order}).assign_coords({dim: a[dim].variable})
    for axes in zip(find_place(a) or (), find_place(b) or (), strict=False):
        pair = (in_memory(axis).set_dims(sorted(spread, key=str)) for axis in axes)
        if any(axis.ndim for axis in axes) and not _are_close(
            *np.broadcast_arrays(*(axis.values for axis in pair))
        ):
            raise _grids_differ(names, "their latitudes or longitudes differ")
    unshared = _unshared_scalars(a, b)
    hidden = [name for name in a.coords.keys() & b.coords.keys() if a[name].ndim != b[name].ndim]
    a, b = (own.drop_vars([*unshared, *(n for n in hidden if not own[n].ndim)]) for own in (a, b))
    return a, b


def shared_sectors(a: Source, b: Source, asked: int | None) -> int:
    """A series can give any, so a summary or a rose chooses first."""
    first, second = (b, a) if a.has_samples else (a, b)
    return second.sectors(first.sectors(asked, 12), 12)


def check_same_calm(a: Source, b: Source) -> None:
    limits = {own.rules["calm"] for own in (a, b) if "calm" in own.rules}
    if len(limits) > 1 and a.speed_rounding.cut != b.speed_rounding.cut:
        warn(
            f"One wind is calm up to {min(limits):g} m/s and the other up to {max(limits):g}, "
            "which alone makes their frequencies differ. Give both the same calm=."
        )


def _grids_differ(names: tuple[str, str], how: str) -> DataError:
    return DataError(
        f"The grids of {names[0]} and {names[1]} differ: {how}. Select the same cells in both, or "
        "regrid the samples of u and v first, as with b.interp(latitude=a.latitude, "
        "longitude=a.longitude) or xESMF. Never interpolate a direction."
    )


def _are_close(a: Any, b: Any) -> bool:
    if a.dtype.kind in "iuf" and b.dtype.kind in "iuf":
        return np.allclose(a, b, rtol=1e-7, atol=_SAME_PLACE, equal_nan=True)
    return np.array_equal(a, b)


def _unshared_scalars(a: xr.DataArray, b: xr.DataArray) -> list[Hashable]:
    """Coordinates such as a height or a year that differ, or are lazy and so may differ."""
    unshared = []
    for name in a.coords.keys() & b.coords.keys():
        pair = a[name].variable, b[name].variable
        scalar, lazy = not any(x.ndim for x in pair), any(x.chunks is not None for x in pair)
        if scalar and (lazy or not pair[0].equals(pair[1])):
            unshared.append(name)
    return unshared


def _degrees(name: str, directions: Any) -> Any:
    is_xarray = isinstance(directions, xr.DataArray | xr.Dataset)
    values = directions if is_xarray or is_dask_collection(directions) else np.asarray(directions)
    if isinstance(values, xr.Dataset) or values.dtype.kind not in "iuf":
        raise DataError(
            f"{name} must hold directions as numbers, such as ds.windrose.mean_direction()."
        )
    if isinstance(values, xr.DataArray) and (stated := units.attribute_units(values.attrs)):
        values = units.known_direction_scale(stated, name).apply(values)
    return values.astype(float)


def _turn(start: Any, end: Any) -> Any:
    known = angles.is_bearing(start) & angles.is_bearing(end)
    with np.errstate(invalid="ignore"):
        return (angles.wrap(end - start + 180) - 180) * np.where(known, 1, np.nan)


def _given_rose(rose: Any) -> xr.DataArray | None:
    if isinstance(rose, xr.Dataset) and "frequency" in rose:
        rose = rose["frequency"]
    if not isinstance(rose, xr.DataArray) or "sector" not in rose.dims:
        return None
    return rose.sum("speed_bin", skipna=False) if "speed_bin" in rose.dims else rose


def _made_rose(name: str, wind: Any, sectors: Sectors | None, by: By) -> xr.DataArray:
    try:
        source = source_of(wind)
    except DataError as error:
        raise DataError(
            f"{name} is no DataArray on 'sector', and no wind either. {error}"
        ) from None
    return frequencies(source, sectors=sectors, by=by)


def _rose_difference(a: Floats, b: Floats, *weights: Floats) -> dict[str, Floats]:
    if any(np.any(array < 0) for array in (a, b, *weights)):
        raise DataError("Frequencies and weights cannot be negative. Mask such values.")
    scaled = [weight / weight.mean(-1, keepdims=True) for weight in weights]
    return {"rose_difference": difference_between(a, b, *scaled)}
