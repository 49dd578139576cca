"""Fit Weibull distributions to the speeds of each cell, over all directions and by sector."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xwindrose._core import checks, metadata
from xwindrose._core.angles import Sectors
from xwindrose._core.arrays import Floats
from xwindrose._core.weibull import SECTOR_WEIBULL, UNDIRECTED_WEIBULL, WEIBULL
from xwindrose.distributions.attributes import DESCRIPTIONS
from xwindrose.distributions.weibull.estimators import ESTIMATORS, FINE_EDGES, Estimator, Sums
from xwindrose.distributions.weibull.model import with_shape
from xwindrose.statistics.frequencies import sector_shares
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.requests import (
    CALM_ROW,
    SECTOR_ROWS,
    UNDIRECTED_ROW,
    By,
    PowerSums,
    SectorsLike,
    Table,
)
from xwindrose.summary.sources.base import Source

SUM_DIMS: list[Hashable] = ["row", "speed_bin", "power", "exponent"]

_FEWEST_SAMPLES = 10  # with fewer, maximum likelihood makes k a sixth too large or worse
_RAYLEIGH = 2.0


def fit_weibull(
    source: Source, *, method: str = "mle", sectors: SectorsLike | None = None, by: By = None
) -> xr.Dataset:
    """Fit a Weibull distribution to the speeds that are not calm.

    If `calm` is above 0, the part of the distribution above it is fitted to those speeds. A and k
    then describe the wind as if nothing had been cut. Rounded speeds are fitted as intervals. A
    rose that carries Weibull parameters returns those, whatever the method.

    Parameters
    ----------
    method
        - "mle": maximum likelihood.
        - "moments": matches the mean and the variance.
        - "wasp": matches the mean of U³ and the share of speeds above the mean, so it keeps the
          power density. This is the rule of the WAsP wind atlas method.
        - "mle3": maximum likelihood with a location, which lies between minus the mean speed and
          the smallest speed.
    sectors
        {sectors}
        By default there is only a fit over all directions.
    by
        {by}

    Returns
    -------
    xarray.Dataset
        `weibull_A` (m/s) and `weibull_k`, and for "mle3" `weibull_loc` (m/s). They are NaN with
        fewer than two different speeds. `sectors` adds `frequency` and the same parameters on
        `sector`, such as `sector_weibull_A`. For speeds with no direction, it adds their share of
        all samples, `undirected_share`, and their parameters, such as `undirected_weibull_A`.

    Notes
    -----
    The share of speeds below U is 1 − exp(−((U − loc) / A)ᵏ). On a series of exact speeds, "mle"
    needs only the sums of Uᵖ and Uᵖ ln U for eight powers p. It typically matches the exact
    maximum to five digits, and to 0.1% for k from 0.9 to 70.

    References
    ----------
    del Barco and Gudeta (2024), Introduction to Micrometeorology for Wind Energy, Assignment 1,
    Technical University of Denmark, §6.

    Examples
    --------
    >>> import numpy as np, xarray as xr
    >>> speed = np.round(5 * np.random.default_rng(0).weibull(2, 100_000))
    >>> fit = xr.Dataset({"wind_speed": ("time", speed)}).windrose(calm=2).fit_weibull()
    >>> round(fit["weibull_A"].item(), 1), round(fit["weibull_k"].item(), 1)
    (5.0, 2.0)
    """
    request, estimator = weibull_request(source, method, sectors, by)
    (sums,) = source.gather(request)
    return weibull_from(source, estimator, sums, None if sectors is None else request.sectors)


def weibull_request(
    source: Source, method: str, sectors: SectorsLike | None, by: By
) -> tuple[Table | PowerSums, Estimator]:
    """The least that the method needs, and what fits it."""
    checks.one_of("method", method, ESTIMATORS)
    source.require("fit_weibull", speed=True)
    source.require("fit_weibull(sectors=...)", direction=sectors is not None)
    count = 1 if sectors is None else source.any_sectors(sectors, 12, with_speed=True)
    if edges := source.own_edges():
        # A rose's sums of speed only come from its bins, so they have nothing to add.
        request = Table(by, count, edges, row_sums=source.has_counts)
    elif method == "moments":
        request = Table(by, count, row_sums=True)
    elif method == "mle" and source.has_samples:
        return PowerSums(by, count), Estimator(method, (), source.speed_rounding)
    else:
        request = Table(by, count, FINE_EDGES, int(source.has_samples), row_sums=True)
    return request, Estimator(method, request.edges, source.speed_rounding)


def weibull_from(
    source: Source, estimator: Estimator, sums: xr.Dataset, sectors: Sectors | None
) -> xr.Dataset:
    size, by_sector = 3 if estimator.method == "mle3" else 2, sectors is not None
    outputs: dict[str, list[str]] = {name: [] for name in WEIBULL[:size]}
    if by_sector:
        outputs |= {name: ["sector"] for name in (*SECTOR_WEIBULL[:size], "frequency")}
        outputs |= {name: [] for name in (*UNDIRECTED_WEIBULL[:size], "undirected_share")}
    result = per_cell(
        _fit,
        *sums.values(),
        core=SUM_DIMS,
        outputs=outputs,
        coords={"sector": metadata.sector_coordinate(sectors or 1)},
        names=list(sums),
        estimator=estimator,
        by_sector=by_sector,
    )
    carried = {} if source.has_counts else _carried(source, result, sectors)
    options = {"method": estimator.method, "sectors": sectors}
    result = source.describe(result.assign(carried), DESCRIPTIONS, **options)
    for name in carried:  # this call's method did not make them
        del result[name].attrs["windrose_method"]
    return result


def every_row_fitted(estimator: Estimator, sums: Sums) -> tuple[Floats, Floats]:
    """A and k of each sector and of the undirected speeds, however few samples they have.

    A sector with too few keeps its own mean speed, and takes k from its neighbours.
    """
    scale, shape = estimator(_calms_replaced_by_all(sums))
    count, mean = (own[..., :CALM_ROW] for own in estimator.counts_and_means(sums))
    overall, scale, shape = shape[..., -1:], scale[..., :-1], shape[..., :-1]
    is_rose = sums.keys() == {"counts"}  # whose counts are shares
    fitted = np.isfinite(shape) & (is_rose | (count >= _FEWEST_SAMPLES))
    shape = np.where(fitted, shape, np.nan)
    shape[..., :-1] = from_neighbours(shape[..., :-1])
    shape = np.where(np.isnan(shape), np.nan_to_num(overall, nan=_RAYLEIGH), shape)
    scale[~fitted] = with_shape(shape[~fitted], mean[~fitted], 1, estimator.rounding.cut).scale
    return scale, shape


def from_neighbours(values: Floats) -> Floats:
    """Fill NaN by linear interpolation round the last axis."""
    size, places = values.shape[-1], np.arange(3 * values.shape[-1])
    turns = np.tile(values, 3)
    known = ~np.isnan(turns)
    before = np.maximum.accumulate(np.where(known, places, 0), axis=-1)
    after = np.minimum.accumulate(np.where(known, places, places[-1])[..., ::-1], axis=-1)
    before, after, places = (
        own[..., size : 2 * size] for own in (before, after[..., ::-1], places)
    )
    low, high = (np.take_along_axis(turns, index, axis=-1) for index in (before, after))
    return low + (high - low) * (places - before) / np.maximum(after - before, 1)


def _carried(source: Source, fitted: xr.Dataset, sectors: Sectors | None) -> dict[str, xr.Variable]:
    """The parameters that a rose already has, laid out like the fitted ones."""
    rose, carried = source.dataset, {}
    families = [WEIBULL, UNDIRECTED_WEIBULL] if "sector" in fitted.dims else [WEIBULL]
    families += [SECTOR_WEIBULL] * (sectors == source.any_sectors(None, 12))
    for names in families:
        like = fitted[names[0]].variable
        given = names if names[0] in rose else WEIBULL
        if not all(name in rose and set(rose[name].dims) <= set(like.dims) for name in given[:2]):
            continue
        for name, own in zip(names, given, strict=True):
            if own in rose:
                values = rose[own].variable.astype(float)
                carried[name] = values.set_dims(dict(like.sizes)).copy()
            elif name in fitted:
                carried[name] = carried[names[0]] * 0
    return carried


def _calms_replaced_by_all(sums: Sums) -> Sums:
    """Rows to fit: the sectors, the undirected speeds, and both together."""
    winds = {name: table[..., :CALM_ROW, :] for name, table in sums.items()}
    return {
        name: np.concatenate([rows, rows.sum(axis=-2, keepdims=True)], axis=-2)
        for name, rows in winds.items()
    }


def _fit(
    *arrays: Floats, names: list[str], estimator: Estimator, by_sector: bool
) -> dict[str, Floats]:
    sums = dict(zip(names, arrays, strict=True))
    rows = _calms_replaced_by_all(sums)
    fits = np.array(estimator(rows if by_sector else {n: r[..., -1:, :] for n, r in rows.items()}))
    found = dict(zip(WEIBULL, fits[..., -1], strict=False))
    if not by_sector:
        return found
    count, mean = estimator.counts_and_means(sums)
    # Undirected speeds that have no fit keep their mean, and take the overall shape.
    overall, undirected, own_mean = fits[..., -1], fits[..., UNDIRECTED_ROW], mean[..., -2]
    alike = np.zeros_like(overall)
    alike[:2] = with_shape(overall[1], own_mean, 1, estimator.rounding.cut)[:2]
    undirected = np.where(np.isnan(undirected), np.where(own_mean > 0, alike, overall), undirected)
    return (
        found
        | dict(zip(SECTOR_WEIBULL, fits[..., SECTOR_ROWS], strict=False))
        | dict(zip(UNDIRECTED_WEIBULL, undirected, strict=False))
        | {"frequency": sector_shares(count[..., None])[..., 0]}
        | {"undirected_share": count[..., UNDIRECTED_ROW] / count.sum(axis=-1)}
    )
