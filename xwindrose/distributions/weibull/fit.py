"""Fit Weibull distributions to the speeds of each cell, over all directions and by sector."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xwindrose._core import checks, metadata
from xwindrose._core.arrays import Floats
from xwindrose.distributions.attributes import DESCRIPTIONS
from xwindrose.distributions.weibull.estimators import (
    ESTIMATORS,
    FINE_EDGES,
    LIKELIHOOD_EDGES,
    estimate,
)
from xwindrose.statistics.frequencies import sector_shares
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.requests import CALM_ROW, SECTOR_ROWS, By, Table
from xwindrose.summary.sources.base import Source

_NAMES = ("weibull_A", "weibull_k", "weibull_loc")


def fit_weibull(
    source: Source, *, method: str = "mle", sectors: int | None = None, by: By = None
) -> xr.Dataset:
    """Fit F(U) = 1 − exp(−(U / A)^k) to the speeds that are not calm.

    Returns `weibull_A` (m/s) and `weibull_k`. With `sectors` it adds `sector_weibull_A`,
    `sector_weibull_k` and `frequency`. Fewer than two different speeds give NaN. A rose that
    carries Weibull parameters gives those back, whatever the method.

    - "mle": maximum likelihood.
    - "moments": matches the mean and the variance.
    - "wasp": matches the mean of U³ and the share of speeds above the mean, so it keeps the
      power density. This is the rule of the WAsP wind atlas method.
    - "mle3": maximum likelihood with U − loc in place of U. It adds `weibull_loc` and
      `sector_weibull_loc`, which lie between minus the mean speed and the smallest speed.
    """
    request = weibull_request(source, method, sectors, by)
    (sums,) = source.gather(request)
    return weibull_from(source, request, sums, method, by_sector=sectors is not None)


def weibull_request(source: Source, method: str, sectors: int | None, by: By) -> Table:
    checks.one_of("method", method, ESTIMATORS)
    source.require("fit_weibull", speed=True)
    source.require("fit_weibull(sectors=...)", direction=sectors is not None)
    count = 1 if sectors is None else source.sectors(sectors, 12, with_speed=True)
    if source.speed_edges:
        # A rose's sums of speed only come from its bins, so they have nothing to add.
        return Table(by, count, source.speed_edges, row_sums=source.has_counts)
    if method == "moments":
        return Table(by, count, row_sums=True)
    edges = LIKELIHOOD_EDGES if method == "mle" else FINE_EDGES
    return Table(by, count, tuple(edges.tolist()), int(source.has_samples), row_sums=True)


def weibull_from(
    source: Source, request: Table, sums: xr.Dataset, method: str, *, by_sector: bool
) -> xr.Dataset:
    names = _NAMES[: 3 if method == "mle3" else 2]
    outputs: dict[str, list[str]] = {name: [] for name in names}
    if by_sector:
        outputs |= {f"sector_{name}": ["sector"] for name in names} | {"frequency": ["sector"]}
    edges, calm = np.array(request.edges), source.rules.get("calm", 0.0)
    edges[np.searchsorted(edges, calm, side="right") - 1] = calm  # no fitted speed is lower
    parts = [name for name in ("bin_sums", "row_sums") if name in sums]
    result = per_cell(
        _fit,
        *(sums[name] for name in ("counts", *parts)),
        core=[dim for dim in ("row", "speed_bin", "power") if dim in sums.dims],
        outputs=outputs,
        coords={"sector": metadata.sector_coordinate(request.sectors)},
        parts=parts,
        method=method,
        edges=edges,
        by_sector=by_sector,
    )
    sectors = request.sectors if by_sector else None
    carried = {} if source.has_counts else _carried(source, result)
    result = source.describe(result.assign(carried), DESCRIPTIONS, method=method, sectors=sectors)
    for name in carried:  # this call's method did not make them
        del result[name].attrs["windrose_method"]
    return result


def _carried(source: Source, fitted: xr.Dataset) -> dict[str, xr.Variable]:
    """The parameters that a rose already has, laid out like the fitted ones."""
    rose, carried = source.dataset, {}
    same_sectors = fitted.sizes.get("sector") == source.finest_sectors
    for prefix in ("", "sector_")[: 1 + same_sectors]:
        like = fitted[prefix + _NAMES[0]].variable
        names = [prefix + name for name in _NAMES]
        given = names if names[0] in rose else _NAMES
        if not all(name in rose and set(rose[name].dims) <= set(like.dims) for name in given[:2]):
            continue
        for name, own in zip(names, given, strict=True):
            if own in rose:
                values = rose[own].variable.astype(float)
                carried[name] = values.set_dims(dict(like.sizes)).copy()
            elif name in fitted:
                carried[name] = carried[names[0]] * 0
    return carried


def _fit(
    counts: NDArray[Any],
    *sums: Floats,
    parts: list[str],
    method: str,
    edges: Floats,
    by_sector: bool,
) -> dict[str, Floats]:
    tables = dict(zip(["counts", *parts], [counts, *sums], strict=True))
    pooled = {name: table[..., :CALM_ROW, :].sum(axis=-2) for name, table in tables.items()}
    found = dict(zip(_NAMES, estimate(method, edges, **pooled), strict=False))
    if by_sector:
        rows = {name: table[..., SECTOR_ROWS, :] for name, table in tables.items()}
        for name, values in zip(_NAMES, estimate(method, edges, **rows), strict=False):
            found[f"sector_{name}"] = values
        found["frequency"] = sector_shares(counts.sum(axis=-1, keepdims=True))[..., 0]
    return found
