"""Fit von Mises mixtures to the directions of each cell."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xwindrose._core import checks
from xwindrose._core.arrays import Floats
from xwindrose.distributions import roses
from xwindrose.distributions.attributes import DESCRIPTIONS
from xwindrose.distributions.roses import goodness, mixed
from xwindrose.distributions.von_mises.model import von_mises_shares
from xwindrose.distributions.von_mises.search import fit_mixture, single_component
from xwindrose.statistics import circular
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.requests import By, Moments, Table, Totals
from xwindrose.summary.sources.base import Source

_MOST_COMPONENTS = 6
_UNIFORM_KAPPA = 2e-6  # twice the shortest resultant that has a direction
_PARAMETERS = ("von_mises_weight", "von_mises_mu", "von_mises_kappa")
_GOODNESS = ("von_mises_log_likelihood", "von_mises_r2")


def fit_von_mises(
    source: Source, *, components: int | str = 1, max_components: int = 4, by: By = None
) -> xr.Dataset:
    """Fit a mixture of 1 to 6 von Mises distributions to the directions, by maximum likelihood.

    The density per radian is Σ w · exp(κ cos(θ − μ)) / (2π I₀(κ)). Returns `von_mises_mu`
    (degrees, where the wind comes from), `von_mises_kappa` and `von_mises_weight` on `component`,
    heaviest first; `von_mises_log_likelihood`, a mean per sample; and `von_mises_r2`, on 36 sectors
    or a rose's own. κ is at most 500 in a mixture or from a rose. A fit to a rose allows for its
    sectors' width, and a mixture does the same for directions rounded to 5°, 10° or compass points.

    `components="auto"` chooses up to `max_components` in each cell, by a BIC that counts one
    sample in 12 as independent, and 2,000 at most. An unused component has weight 0 and is
    otherwise NaN. Each further component about doubles the cost.
    """
    _mixture_size(components, max_components)  # refuse bad options before the samples are read
    sums = source.gather(*von_mises_requests(source, by))
    return von_mises_from(source, *sums, components=components, max_components=max_components)


def von_mises_requests(source: Source, by: By) -> tuple[Moments, Table, Table]:
    """The moments, the finest histogram, and the rose that R² is measured on."""
    rose = roses.rose_to_fit(source, "fit_von_mises", None, by)
    return Moments(by), Table(by, source.finest_sectors), rose


def von_mises_from(
    source: Source,
    moments: xr.Dataset,
    histogram: xr.Dataset,
    rose: xr.Dataset,
    *,
    components: int | str,
    max_components: int = 4,
) -> xr.Dataset:
    size, auto = _mixture_size(components, max_components)
    roses.check_enough_sectors("fit_von_mises", source.finest_sectors, 1 if auto else size, each=3)
    result = per_cell(
        _fit,
        moments["moments"],
        histogram["counts"].rename(row="fine_row"),
        rose["counts"],
        core=["field", "fine_row", "row", "speed_bin"],
        outputs=dict.fromkeys(_PARAMETERS, ("component",)) | dict.fromkeys(_GOODNESS, ()),
        coords=roses.component_coordinate("component", size),
        size=size,
        auto=auto,
        sampled=source.has_counts,
        rounding=source.rules.get("rounding", 0.0),
    )
    options = {"components": "auto", "max_components": size} if auto else {"components": size}
    return source.describe(result, DESCRIPTIONS, **options)


def _mixture_size(components: int | str, max_components: int) -> tuple[int, bool]:
    """The length of `component`, and whether each cell chooses how many to use."""
    most = checks.whole_number("max_components", max_components, 1, _MOST_COMPONENTS)
    if isinstance(components, str) and components == "auto":
        return most, True
    return checks.whole_number("components, unless 'auto',", components, 1, _MOST_COMPONENTS), False


def _fit(
    moments: Floats,
    histogram: NDArray[Any],
    rose: NDArray[Any],
    size: int,
    auto: bool,
    sampled: bool,
    rounding: float,
) -> dict[str, Floats]:
    totals, shares = Totals.of(moments), roses.directed_shares(histogram)
    counts = totals.directed if sampled else np.full(shares.shape[:-1], np.inf)
    weight, mu, kappa, likelihood = fit_mixture(shares, size, counts if auto else None, rounding)
    if sampled and (auto or size == 1):  # one component needs no bins
        sums, alone = (totals.sine[0], totals.cosine[0], totals.directed), weight[..., 0] == 1
        exact_kappa, exact_likelihood = single_component(circular.resultant_length(*sums))
        mu[..., 0] = np.where(alone, circular.mean_angle(*sums), mu[..., 0])
        kappa[..., 0] = np.where(alone, exact_kappa, kappa[..., 0])
        likelihood = np.where(alone, exact_likelihood, likelihood)
    uniform = kappa < _UNIFORM_KAPPA
    mu[uniform], kappa[uniform] = np.nan, 0
    observed = roses.directed_shares(rose)
    model = mixed(von_mises_shares(observed.shape[-1], mu, kappa), weight)
    found = weight, mu, kappa, likelihood, goodness(observed, model)[0]
    return dict(zip(_PARAMETERS + _GOODNESS, found, strict=True))
