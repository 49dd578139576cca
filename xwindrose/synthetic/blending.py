"""A wind field from the wind at a few sites."""

import dataclasses
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core import checks, metadata
from xwindrose._core.angles import mean_angle
from xwindrose._core.arrays import Floats, per_chunk, tiles
from xwindrose._core.errors import DataError, OptionError
from xwindrose.summary.cells import evenly_chunked, per_cell
from xwindrose.summary.engine.plan import cut_cells
from xwindrose.summary.sources.kinds import WindLike, source_of

_NAMES = ("wind_speed", "wind_from_direction")
_FAINT = 1e-200  # a sum of weights below this is close to underflow


def blend(sites: WindLike, x: Any, y: Any, tau: Any) -> xr.Dataset:
    """Make a wind field on (`y`, `x`) from the wind at a few sites.

    A site at distance d weighs exp(−τ d²), and the weights are scaled to sum to 1 (Shimoni 2023,
    §4). Speed is the weighted mean of speeds, and direction that of unit vectors. A site counts
    for speed where it has a sample, and for direction where that is directed.

    Parameters
    ----------
    sites
        Wind on a `site` dimension with `x` and `y` coordinates. Time and other dimensions are kept.
    x, y
        The axes of the grid, in the units of the sites' coordinates. DataArrays on one dimension
        give a list of points instead.
    tau
        One number or one for each site, per unit of distance squared. A site's weight falls to
        1/e at a distance of 1/√τ.

    Returns
    -------
    xarray.Dataset
        `wind_speed` (m/s) and `wind_from_direction` (degrees), which is NaN where the sites'
        directions cancel. Lazy sites give a lazy field.

    Examples
    --------
    >>> import xarray as xr
    >>> places = {"x": ("site", [0, 10]), "y": ("site", [0, 0])}
    >>> sites = xr.Dataset({"wind_speed": ("site", [4.0, 8.0])}, places)
    >>> xwindrose.blend(sites, [0, 5, 10], [0], tau=1)["wind_speed"].values
    array([[4., 6., 8.]])
    """
    source = source_of(sites)
    wind = source.wind("blend")
    speed, direction = wind.polar()
    positions = [_site_positions(source.dataset, speed, name) for name in "xy"]
    x, y = _axis("x", x), _axis("y", y)
    kept = [dim for dim in speed.dims if dim != "site"]
    if clash := {*x.dims, *y.dims} & {*kept}:
        raise OptionError(
            f"The sites are on {checks.listing(clash)} already. Rename it in x and y."
        )
    try:
        points = xr.broadcast(*xr.align(y, x, join="exact"))
    except ValueError as error:
        raise OptionError(f"x and y share a dimension, so they must agree on it: {error}") from None
    grid = points[0].sizes
    on_site = [
        name for name, own in speed.coords.items() if "site" in own.dims or name in ("x", "y")
    ]
    inputs = [array.drop_vars(on_site) for array in (speed, direction)]
    if speed.chunks is not None:
        inputs = [_in_chunks(array, kept, per_chunk(points[0].size)) for array in inputs]
    field = per_cell(
        _blend,
        *inputs,
        *positions,
        core=["site"],
        outputs=dict.fromkeys(_NAMES, tuple(grid)),
        coords={dim: xr.Variable([dim], np.arange(size)) for dim, size in grid.items()},
        y=points[0].values,
        x=points[1].values,
        tau=_tau(tau, speed),
        calm=wind.calm,
    )
    coords = {**points[0].coords.variables, "x": x.variable, "y": y.variable}
    field = evenly_chunked(field.drop_vars(grid).assign_coords(coords))
    series = dataclasses.replace(wind, rounding=0.0).as_series(
        **{name: field[name] for name in _NAMES}
    )
    return source.output_unit.convert(metadata.describe(series, {}, **source.weighting.settings))


def _site_positions(dataset: xr.Dataset, speed: xr.DataArray, name: str) -> xr.DataArray:
    if not speed.sizes.get("site"):
        raise DataError(
            f"blend needs one or more sites on a 'site' dimension, but the wind is on "
            f"{dict(speed.sizes)}. Rename the dimension, or join sites with xr.concat(..., 'site')."
        )
    found = dataset.variables.get(name)
    if found is None or found.dims not in ((), ("site",)) or found.dtype.kind not in "iuf":
        raise _no_position(name)
    if found.chunks is None and not np.isfinite(found.values).all():
        raise _no_position(name)
    return xr.DataArray(
        found.to_base_variable().astype(float).set_dims({"site": speed.sizes["site"]})
    )


def _no_position(name: str) -> DataError:
    return DataError(
        f"blend needs a finite {name} for each site. Add it with "
        "sites.assign_coords(x=('site', [...]), y=('site', [...]))."
    )


def _numbers(name: str, given: Any) -> Floats:
    try:
        values = np.asarray(given)
    except ValueError:  # ragged
        values = np.asarray(None)
    if values.dtype.kind not in "iuf" or not values.size or not np.isfinite(values).all():
        raise OptionError(f"{name} must be one or more finite numbers, not {given!r}.")
    return values.astype(float)


def _axis(name: str, given: Any) -> xr.DataArray:
    values = _numbers(name, given)
    if isinstance(given, xr.DataArray) and given.ndim:
        labels = {dim: given[dim].variable for dim in given.dims if dim in given.coords}
        return xr.DataArray(values, labels, given.dims, attrs=given.attrs)
    if values.ndim > 1:
        raise OptionError(f"{name} must be an axis, not a mesh. Pass a flat list, or a DataArray.")
    return xr.DataArray(values.ravel(), dims=name)


def _tau(tau: Any, speed: xr.DataArray) -> Floats:
    values, count = _numbers("tau", tau), speed.sizes["site"]
    if values.shape not in ((), (count,)) or (values < 0).any():
        raise OptionError(
            f"tau must be one number or one for each of the {count} sites, and not negative, but "
            f"it is {checks.listing(values.ravel())}."
        )
    own, theirs = (getattr(array, "indexes", {}).get("site") for array in (tau, speed))
    if own is not None and theirs is not None and not own.equals(theirs):
        raise OptionError("tau has other sites, or another order. Use tau.sel(site=sites.site).")
    return values


def _in_chunks(array: xr.DataArray, kept: list[Hashable], most_fields: int) -> xr.DataArray:
    """Each sample grows into a whole field, so chunks must shrink first."""
    spans = cut_cells([(max(array.variable.chunksizes[dim]),) for dim in kept], most_fields)
    return array.chunk({dim: own[0].size for dim, own in zip(kept, spans, strict=True)})


def _blend(
    speed: Floats, direction: Floats, *sites: Floats, x: Floats, y: Floats, tau: Floats, calm: float
) -> dict[str, Floats]:
    if not np.isfinite(sites).all():
        raise _no_position("x and y")
    exponents = -tau * ((x.reshape(-1, 1) - sites[0]) ** 2 + (y.reshape(-1, 1) - sites[1]) ** 2)
    shape = (*speed.shape[:-1], *x.shape)
    speed, angle = (own.reshape(-1, own.shape[-1]) for own in (speed, np.radians(direction)))
    fields = np.empty((2, len(speed), len(exponents)))
    weights = _weights(exponents)
    for rows in tiles(len(speed), len(exponents)):
        (mean,) = _means(speed[None, rows], exponents, weights)
        sine, cosine = _means(
            np.stack([np.sin(angle[rows]), np.cos(angle[rows])]), exponents, weights
        )
        fields[0, rows] = mean
        fields[1, rows] = np.where(mean > calm, mean_angle(sine, cosine, np.ones(1)), np.nan)
    return dict(zip(_NAMES, fields.reshape(2, *shape), strict=True))


def _weights(exponents: Floats) -> Floats:
    """Relative to the heaviest site, so that they do not all underflow far from every site."""
    return np.exp(exponents - exponents.max(axis=-1, keepdims=True))


def _means(values: Floats, exponents: Floats, weights: Floats) -> Floats:
    """Values on (kind, sample, site), NaN alike in each kind -> means on (kind, sample, point)."""
    known = ~np.isnan(values[0])
    totals = known @ weights.T
    means = np.where(known, values, 0) @ weights.T / totals
    # Where the heaviest site has a gap, the others need a scale of their own.
    for sample in np.flatnonzero((totals < _FAINT).any(axis=-1) & known.any(axis=-1)):
        own = _weights(exponents[:, known[sample]])
        means[:, sample] = values[:, sample, known[sample]] @ own.T / own.sum(axis=-1)
    return means
