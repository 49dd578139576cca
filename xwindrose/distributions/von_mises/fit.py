"""Fit von Mises mixtures to the directions of each cell."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.angles import mean_angle, resultant_length
from xwindrose._core.arrays import Floats
from xwindrose.distributions import roses
from xwindrose.distributions.attributes import DESCRIPTIONS
from xwindrose.distributions.roses import goodness, mixed
from xwindrose.distributions.von_mises.model import von_mises_shares
from xwindrose.distributions.von_mises.search import fit_mixture, single_component
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.requests import By, Moments, Table, Totals
from xwindrose.summary.sources.base import Source
from xwindrose.wind.options import as_tuple

Components = int | str | Sequence[int]

_MOST_COMPONENTS = 6
_HOURS_OF_MEMORY = 12  # directions this far apart count as independent
_UNIFORM_KAPPA = 2e-6  # twice the shortest resultant that has a direction
_PARAMETERS = ("von_mises_weight", "von_mises_mu", "von_mises_kappa")
_GOODNESS = ("von_mises_log_likelihood", "von_mises_r2")


def fit_von_mises(
    source: Source, *, components: Components = 1, max_components: int = 4, by: By = None
) -> xr.Dataset:
    """Fit a mixture of von Mises distributions to the directions, by maximum likelihood.

    The density per radian is Σ w · exp(κ cos(θ − μ)) / (2π I₀(κ)). κ is at most 500 in a mixture
    or from a rose. A fit to a rose allows for the width of its sectors, and a mixture does the
    same for directions rounded to 5°, 10° or compass points.

    Parameters
    ----------
    components
        From 1 to 6. Each further component about doubles the cost. A list fits each size, on the
        dimension `mixture_size`, to compare them as Shimoni (2023, §3) does. "auto" chooses in
        each cell, by a BIC that counts one sample in 12 hours as independent, and 2,000 at most.
    max_components
        The most that "auto" may choose.
    by
        {by}

    Returns
    -------
    xarray.Dataset
        `von_mises_mu` (degrees, where the wind comes from), `von_mises_kappa` and
        `von_mises_weight` on `component`, heaviest first; `von_mises_log_likelihood`, a mean per
        sample; and `von_mises_r2`, on 36 sectors or a rose's own. An unused component has weight
        0 and is otherwise NaN. Directions that cancel give κ = 0 and no μ.

    Notes
    -----
    A narrow component has a standard deviation of about 57° / √κ. One component is exact:
    I₁(κ) / I₀(κ) is the resultant length. A mixture is fitted to a 1° histogram, and matches EM on
    the samples to about 0.01° and 0.2% of κ. "auto" takes the highest mean log-likelihood less
    1.5 ln(n) / n for each component, where n is the number of independent samples. Samples without
    dates count as hourly. A rose has n = 2,000, and at most one component for every three sectors.

    References
    ----------
    Shimoni (2023), Hourly Scale Model of Wind Magnitude and Direction Based on Statistical
    Analysis, Technion, §3.

    Examples
    --------
    >>> rose = xwindrose.von_mises_rose([220, 50], [20, 3], weight=[0.6, 0.4])
    >>> fit = rose.windrose.fit_von_mises(components=[1, 2])
    >>> fit["von_mises_mu"].sel(mixture_size=2).round(1).values
    array([220.,  50.])
    """
    _mixture_sizes(components, max_components)  # refuse bad options before the samples are read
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
    components: Components,
    max_components: int = 4,
) -> xr.Dataset:
    sizes, auto = _mixture_sizes(components, max_components), isinstance(components, str)
    most = max(sizes)
    roses.check_enough_sectors("fit_von_mises", source.finest_sectors, 1 if auto else most, each=3)
    size_labels = xr.Variable("mixture_size", sizes, {"long_name": "number of components"})
    result = per_cell(
        _fit_sizes,
        moments["moments"],
        histogram["counts"].rename(row="fine_row"),
        rose["counts"],
        core=["field", "fine_row", "row", "speed_bin"],
        outputs=dict.fromkeys(_PARAMETERS, ("mixture_size", "component"))
        | dict.fromkeys(_GOODNESS, ("mixture_size",)),
        coords={"mixture_size": size_labels, **roses.component_coordinate("component", most)},
        sizes=sizes,
        independent=_independent_share(source) if auto else None,
        sampled=source.has_counts,
        rounding=source.rules.get("rounding", 0.0),
    )
    if np.ndim(components):
        return source.describe(result, DESCRIPTIONS, components=np.array(sizes))
    options = {"components": "auto", "max_components": most} if auto else {"components": most}
    return source.describe(result.isel(mixture_size=0, drop=True), DESCRIPTIONS, **options)


def _mixture_sizes(components: Components, max_components: int) -> list[int]:
    most = checks.whole_number("max_components", max_components, 1, _MOST_COMPONENTS)
    if isinstance(components, str) and components == "auto":
        return [most]
    sizes = as_tuple(components) or (components,)
    name = "components, unless 'auto',"
    return sorted({checks.whole_number(name, size, 1, _MOST_COMPONENTS) for size in sizes})


def _independent_share(source: Source) -> float:
    """The share of the samples that count as independent. Without dates, they are hourly."""
    step = 1.0
    if (periods := source.periods(None)) is not None:
        hours, steps = periods["period_step_hours"].values, periods["period_steps"].values
        if (known := hours > 0).any():
            step = np.average(hours[known], weights=steps[known])
    return min(step / _HOURS_OF_MEMORY, 1)


def _fit_sizes(*sums: Floats, sizes: list[int], **options: Any) -> dict[str, Floats]:
    fits = [_fit(sums, size, **options) for size in sizes]
    for fit, size in zip(fits, sizes, strict=True):
        weight = 0 * np.repeat(fit["von_mises_weight"][..., :1], max(sizes) - size, axis=-1)
        for name, unused in zip(
            _PARAMETERS, (weight, weight * np.nan, weight * np.nan), strict=True
        ):
            fit[name] = np.concatenate([fit[name], unused], axis=-1)
    cell_axes = fits[0]["von_mises_r2"].ndim
    return {name: np.stack([fit[name] for fit in fits], cell_axes) for name in fits[0]}


def _fit(
    sums: Sequence[Floats], size: int, independent: float | None, sampled: bool, rounding: float
) -> dict[str, Floats]:
    moments, histogram, rose = sums
    totals, shares = Totals.of(moments), roses.directed_shares(histogram)
    counts = None
    if independent:
        counts = totals.directed * independent if sampled else np.full(shares.shape[:-1], np.inf)
    weight, mu, kappa, likelihood = fit_mixture(shares, size, counts, rounding)
    if sampled and (independent or size == 1):  # one component needs no bins
        sums, alone = (totals.sine[0], totals.cosine[0], totals.directed), weight[..., 0] == 1
        exact_kappa, exact_likelihood = single_component(resultant_length(*sums))
        mu[..., 0] = np.where(alone, mean_angle(*sums), mu[..., 0])
        kappa[..., 0] = np.where(alone, exact_kappa, kappa[..., 0])
        likelihood = np.where(alone, exact_likelihood, likelihood)
    uniform = kappa < _UNIFORM_KAPPA
    mu[uniform], kappa[uniform] = np.nan, 0
    observed = roses.directed_shares(rose)
    model = mixed(von_mises_shares(observed.shape[-1], mu, kappa), weight)
    found = weight, mu, kappa, likelihood, goodness(observed, model)[0]
    return dict(zip(_PARAMETERS + _GOODNESS, found, strict=True))
