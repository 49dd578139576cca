"""Maximum-likelihood von Mises mixtures for histograms of direction, grown a component at a time.

A component is (h, s, μ) here, with density exp(h + sinh s · cos(θ − μ) − cosh s) at each of the
points that stand for a sector. Its share is the sum over them, which allows for its width.
"""

import math

import numpy as np

from xwindrose._core.arrays import Floats
from xwindrose._core.jit import kernel, summing_helper
from xwindrose.distributions.descent import (
    best_of,
    compass,
    descend,
    heaviest_first,
    highest_peaks,
    in_batches,
    refine,
    series_exp,
    series_log,
)
from xwindrose.distributions.von_mises.rounded import by_resolution

MIXTURE_KAPPA = 500.0  # a standard deviation of 2.6°, so that a stuck vane cannot win
SINGLE_KAPPA = 1e6  # keeps a constant direction finite

_SEARCH_POINTS, _FINAL_POINTS = 72, 360
_NEW_KAPPAS = np.array([1.0, 6.0, 40.0])
_NEW_PLACES = 2  # for each of those widths
_UPPER = np.array([np.inf, math.asinh(MIXTURE_KAPPA), np.inf])
_BOUNDS = -_UPPER, _UPPER

_SAMPLES_PER_INDEPENDENT = 12
_MOST_INDEPENDENT = 2000


def single_component(length: Floats) -> tuple[Floats, Floats]:
    """Kappa and the mean log-likelihood, from the resultant length: I₁(κ) / I₀(κ) = R."""
    from scipy.special import i0e, i1e

    length = np.minimum(length, 1 - 0.5 / SINGLE_KAPPA)
    kappa = np.maximum(length * (2 - length**2) / (1 - length**2), 1e-300)
    for _ in range(4):
        ratio = i1e(kappa) / i0e(kappa)
        kappa = np.maximum(kappa - (ratio - length) / (1 - ratio**2 - ratio / kappa), 1e-300)
    return kappa, kappa * (length - 1) - np.log(2 * np.pi * i0e(kappa))


def fit_mixture(
    shares: Floats, components: int, counts: Floats | None = None, rounding: float = 0.0
) -> tuple[Floats, ...]:
    """Weight, mu, kappa on (..., component) and mean log-likelihood, for shares on (..., sector).

    With `counts`, the samples behind each histogram, BIC chooses how many components to use.
    """
    arrays = (shares,) if counts is None else (shares, counts)

    def fit(batch: Floats, *counts: Floats) -> tuple[Floats, ...]:
        results = (*np.empty((3, len(batch), components)), np.empty(len(batch)))
        for cells, roses in by_resolution(batch, rounding):
            found = _fit(components, roses, *(count[cells] for count in counts))
            for result, values in zip(results, found, strict=True):
                result[cells] = values
        return results

    return in_batches(fit, *arrays, cell_axes=shares.ndim - 1, values_each=1024)


def _fit(components: int, shares: Floats, counts: Floats | None = None) -> tuple[Floats, ...]:
    cells, sectors = shares.shape
    fine, rough = _points(sectors, _FINAL_POINTS), _points(sectors, _SEARCH_POINTS)
    rough_shares = shares
    if sectors > _SEARCH_POINTS and sectors % _SEARCH_POINTS == 0:
        joined = sectors // _SEARCH_POINTS
        rough_shares = shares.reshape(cells, _SEARCH_POINTS, joined).sum(axis=-1)
        rough = rough.reshape(1, _SEARCH_POINTS, joined).mean(axis=-1)

    result = [np.full((cells, components), np.nan) for _ in range(3)]
    likelihood, best_score = np.full(cells, np.nan), np.full(cells, -np.inf)
    found = _first_start(rough_shares, rough)
    most = components if counts is None else min(components, sectors // 3)  # what they can settle
    for size in range(1, most + 1):
        starts = found if size == 1 else _grown(found[:, 0], rough_shares, rough)
        found, _ = best_of(refine(_descend, rough_shares, rough.ravel(), starts, _BOUNDS, 1e-6))
        if counts is None and size < components:
            continue
        starts = found + np.array([math.log(rough.size / fine.size), 0, 0])
        final, cost = best_of(refine(_descend, shares, fine.ravel(), starts, _BOUNDS, 1e-14))
        gained = 1 - cost[:, 0] + math.log(sectors / (2 * np.pi))
        score = gained - (0 if counts is None else size * _component_price(counts))
        better = score > best_score
        best_score[better], likelihood[better] = score[better], gained[better]
        result[0][better] = 0
        for column, values in zip(result, _described(final[better, 0]), strict=True):
            column[better, :size] = values
    return (*result, likelihood)


def _component_price(counts: Floats) -> Floats:
    """BIC's penalty for three parameters, per sample, counting only independent samples."""
    independent = np.clip(counts / _SAMPLES_PER_INDEPENDENT, math.e, _MOST_INDEPENDENT)
    return 1.5 * np.log(independent) / independent


def _points(sectors: int, at_least: int) -> Floats:
    """Angles spread evenly through each sector, on (part, sector)."""
    parts = math.ceil(at_least / sectors)
    offsets = (np.arange(parts)[:, None] + 0.5) / parts - 0.5
    return (np.arange(sectors) + offsets) * (2 * np.pi / sectors)


def _component(weight: Floats, kappa: Floats, mu: Floats, points: Floats) -> Floats:
    from scipy.special import i0e

    height = np.log(weight / (points.size * i0e(kappa))) + np.hypot(1, kappa) - kappa
    return np.stack(np.broadcast_arrays(height, np.arcsinh(kappa), mu), axis=-1)


def _weight_kappa_mu(found: Floats) -> tuple[Floats, Floats, Floats]:
    from scipy.special import i0e

    height, stretch, mu = np.moveaxis(found, -1, 0)
    kappa = np.minimum(np.sinh(np.abs(stretch)), MIXTURE_KAPPA)
    weight = np.exp(height + kappa - np.cosh(stretch)) * i0e(kappa)
    return weight / weight.sum(axis=-1, keepdims=True), kappa, mu + np.pi * (stretch < 0)


def _described(found: Floats) -> tuple[Floats, ...]:
    weight, kappa, mu = _weight_kappa_mu(found)
    return heaviest_first(weight, compass(mu), kappa)


def _first_start(shares: Floats, points: Floats) -> Floats:
    resultant = (shares * np.exp(1j * points).mean(axis=0)).sum(axis=-1)
    kappa = np.minimum(single_component(np.abs(resultant))[0], MIXTURE_KAPPA)
    return _component(np.ones(1), kappa, np.angle(resultant), points)[:, None, None]


def _rose(components: Floats, points: Floats) -> Floats:
    height, stretch, mu = np.moveaxis(components, -1, 0)[..., None, None]
    along = np.cos(points) * np.cos(mu) + np.sin(points) * np.sin(mu)
    return np.exp(height + np.sinh(stretch) * along - np.cosh(stretch)).sum(axis=-2)


def _grown(found: Floats, shares: Floats, points: Floats) -> Floats:
    """Starts with one more component: put where the fit falls short, or split from an old one."""
    weight, kappa, mu = _weight_kappa_mu(found)
    places = np.radians(np.arange(0.0, 360, 10))
    bumps = _rose(_component(np.ones(1), _NEW_KAPPAS[:, None], places, points), points)
    model = _rose(found, points).sum(axis=1) + 1e-3 / shares.shape[-1]
    # One scoring step for the weight of each bump, and the likelihood that it would gain.
    slope = np.einsum("ci,kpi->ckp", shares / model - 1, bumps)
    step = slope / (np.einsum("ci,kpi->ckp", 1 / model, bumps**2) - 0.99)
    chosen = highest_peaks(step * np.abs(slope), _NEW_PLACES)
    new_weight = np.clip(np.take_along_axis(step, chosen, axis=-1), 0.03, 0.3)
    new = _component(new_weight, _NEW_KAPPAS[:, None], places[chosen], points)
    new = new.reshape(len(found), _NEW_KAPPAS.size * _NEW_PLACES, 1, 3)
    kept = weight[:, None] * (1 - new_weight.reshape(*new.shape[:2], 1))
    added = np.concatenate([_component(kept, kappa[:, None], mu[:, None], points), new], axis=2)

    turn, narrower = 0.7 / np.sqrt(kappa + 0.25), np.minimum(2 * kappa + 1, MIXTURE_KAPPA)
    left, right = (_component(weight / 2, narrower, mu + side * turn, points) for side in (-1, 1))
    split_here = np.eye(found.shape[1], dtype=bool)[..., None]
    split = np.where(split_here, left[:, None], found[:, None])
    return np.concatenate([added, np.concatenate([split, right[:, :, None]], axis=2)], axis=1)


@kernel
def _descend(
    shares: Floats,
    circle: Floats,
    lower: Floats,
    upper: Floats,
    tolerance: float,
    out_parameters: Floats,
    out_costs: Floats,
) -> None:
    descend(_cost, shares, circle, lower, upper, tolerance, out_parameters, out_costs)


@summing_helper
def _cost(
    x: Floats, shares: Floats, circle: Floats, work: Floats, gradient: Floats, curvature: Floats
) -> float:
    """Σ (m − share · log m), where m sums exp(h + sinh s · cos(θ − μ) − cosh s) over a sector.

    `x` holds h, s and μ for each component. This is a Poisson likelihood, whose minimum has
    Σ m = 1, so it needs no Bessel function and no constraint on the weights.
    """
    sectors, size = shares.size, x.size
    weights, model, heights = work[size], work[size + 1], work[size + 2 :]
    parts = circle.shape[1] // sectors
    for j in range(0, size, 3):
        kappa, top = math.sinh(x[j + 1]), math.cosh(x[j + 1])
        north, east, level = math.cos(x[j + 2]), math.sin(x[j + 2]), x[j] - top
        for part in range(parts):
            cosines, sines = circle[0, part * sectors :], circle[1, part * sectors :]
            own = heights[j // 3, part * sectors :]
            for i in range(sectors):
                own[i] = series_exp(level + kappa * (cosines[i] * north + sines[i] * east))
            for i in range(sectors):
                model[i] += own[i]
    cost = 0.0
    for i in range(sectors):
        cost += model[i] - shares[i] * series_log(model[i])
        weights[i] = shares[i] / model[i] ** 2
    for j in range(0, size, 3):
        kappa, top = math.sinh(x[j + 1]), math.cosh(x[j + 1])
        north, east = math.cos(x[j + 2]), math.sin(x[j + 2])
        h = s = m = ss = sm = mm = 0.0
        for part in range(parts):
            cosines, sines = circle[0, part * sectors :], circle[1, part * sectors :]
            own = heights[j // 3, part * sectors :]
            for i in range(sectors):
                work[j, i] += own[i]
                work[j + 1, i] += own[i] * (top * (cosines[i] * north + sines[i] * east) - kappa)
                work[j + 2, i] += own[i] * kappa * (sines[i] * north - cosines[i] * east)
            for i in range(sectors):
                along = cosines[i] * north + sines[i] * east
                across = sines[i] * north - cosines[i] * east
                by_s, by_mu = top * along - kappa, kappa * across
                excess = own[i] * (1.0 - weights[i] * model[i])
                h, s, m = h + excess, s + excess * by_s, m + excess * by_mu
                ss += excess * (by_s * by_s + kappa * along - top)
                sm += excess * (by_s * by_mu + top * across)
                mm += excess * (by_mu * by_mu - kappa * along)
        gradient[j], gradient[j + 1], gradient[j + 2] = h, s, m
        curvature[j, j], curvature[j + 1, j], curvature[j + 2, j] = h, s, m
        curvature[j + 1, j + 1], curvature[j + 2, j + 1], curvature[j + 2, j + 2] = ss, sm, mm
    return cost
