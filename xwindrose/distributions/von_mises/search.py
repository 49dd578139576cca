"""Maximum-likelihood von Mises mixtures for histograms of direction, grown a component at a time.

A component is (h, s, μ) here, with density exp(h + sinh s · cos(θ − μ) − cosh s) at each of the
points that stand for a sector. Its share is the sum over them, which allows for its width.
"""

import functools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.special import i0e, i1e

from xwindrose._core.arrays import Floats
from xwindrose._core.jit import kernel, summing_helper
from xwindrose.distributions.descent import (
    Pace,
    Problem,
    best_of,
    compass,
    descend,
    heaviest_first,
    highest_peaks,
    in_batches,
    projections,
    refine,
    series_exp,
    series_log,
)

MIXTURE_KAPPA = 500.0  # a standard deviation of 2.6°, so that a stuck vane cannot win
SINGLE_KAPPA = 1e6  # keeps a constant direction finite

_SEARCH_POINTS, _FINAL_POINTS = 72, 360
_NEW_KAPPAS = np.array([1.0, 6.0, 40.0])
_NEW_PLACES = 2  # for each of those widths
_UPPER = np.array([np.inf, math.asinh(MIXTURE_KAPPA), np.inf])
_BOUNDS = -_UPPER, _UPPER
_ROUGH, _EXACT = Pace(0.1, 1e-6, 0.02), Pace(1e-6, 1e-14, 3e-4)

_MOST_INDEPENDENT = 2000
_COMPASSES = (8, 12, 16, 18, 24, 32, 36, 72)  # steps of 45° down to 5°
_FEWEST_TEETH = 5  # fewer may lie on a compass by chance
_ON_TEETH = 0.98  # a few stray values do not hide the comb


def single_component(length: Floats) -> tuple[Floats, Floats]:
    """Kappa and the mean log-likelihood, from the resultant length: I₁(κ) / I₀(κ) = R."""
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

    With `counts`, the independent samples behind each histogram, BIC chooses how many to use.
    """
    arrays = (shares,) if counts is None else (shares, counts)

    def fit(batch: Floats, *counts: Floats) -> tuple[Floats, ...]:
        results = (*np.empty((3, len(batch), components)), np.empty(len(batch)))
        for cells, roses in _by_resolution(batch, rounding):
            found = _fit(components, roses, *(count[cells] for count in counts))
            for result, values in zip(results, found, strict=True):
                result[cells] = values
        return results

    return in_batches(fit, *arrays, cell_axes=shares.ndim - 1, values_each=shares.shape[-1])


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
    found = _first_start(rough_shares, rough)  # which is close enough to grow from
    most = components if counts is None else min(components, sectors // 3)  # what they can settle
    for size in range(1, most + 1):
        if size > 1:
            starts = _grown(found[:, 0], rough_shares, rough)
            found, _ = best_of(
                refine(_descend, rough_shares, rough.ravel(), starts, _BOUNDS, _ROUGH)
            )
        if counts is None and size < components:
            continue
        starts = found + np.array([math.log(rough.size / fine.size), 0, 0])
        final, cost = best_of(refine(_descend, shares, fine.ravel(), starts, _BOUNDS, _EXACT))
        gained = 1 - cost[:, 0] + math.log(sectors / (2 * np.pi))
        score = gained - (0 if counts is None else size * _component_price(counts))
        better = score > best_score
        best_score[better], likelihood[better] = score[better], gained[better]
        result[0][better] = 0
        for column, values in zip(result, _described(final[better, 0]), strict=True):
            column[better, :size] = values
    return (*result, likelihood)


def _component_price(counts: Floats) -> Floats:
    """BIC's penalty for three parameters, per independent sample."""
    independent = np.clip(counts, math.e, _MOST_INDEPENDENT)
    return 1.5 * np.log(independent) / independent


def _points(sectors: int, at_least: int) -> Floats:
    """Angles spread evenly through each sector, on (part, sector)."""
    parts = math.ceil(at_least / sectors)
    offsets = (np.arange(parts)[:, None] + 0.5) / parts - 0.5
    return (np.arange(sectors) + offsets) * (2 * np.pi / sectors)


def _component(weight: Floats, kappa: Floats, mu: Floats, points: Floats) -> Floats:
    height = np.log(weight / (points.size * i0e(kappa))) + np.hypot(1, kappa) - kappa
    return np.stack(np.broadcast_arrays(height, np.arcsinh(kappa), mu), axis=-1)


def _weight_kappa_mu(found: Floats) -> tuple[Floats, Floats, Floats]:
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
    north, east = np.sinh(stretch) * np.cos(mu), np.sinh(stretch) * np.sin(mu)
    exponent = height - np.cosh(stretch) + north * np.cos(points) + east * np.sin(points)
    return np.exp(exponent).sum(axis=-2)


def _grown(found: Floats, shares: Floats, points: Floats) -> Floats:
    """Starts with one more component: put where the fit falls short, or split from an old one."""
    weight, kappa, mu = _weight_kappa_mu(found)
    places = np.radians(np.arange(0.0, 360, 10))
    # Splitting a lone component finds whatever a wide new one would.
    kappas = _NEW_KAPPAS[int(found.shape[1] == 1) :, None]
    bumps = _rose(_component(np.ones(1), kappas, places, points), points)
    model = _rose(found, points).sum(axis=1) + 1e-3 / shares.shape[-1]
    # One scoring step for the weight of each bump, and the likelihood that it would gain.
    slope = projections(shares / model - 1, bumps)
    step = slope / (projections(1 / model, bumps**2) - 0.99)
    chosen = highest_peaks(step * np.abs(slope), _NEW_PLACES)
    new_weight = np.clip(np.take_along_axis(step, chosen, axis=-1), 0.03, 0.3)
    new = _component(new_weight, kappas, places[chosen], points)
    new = new.reshape(len(found), kappas.size * _NEW_PLACES, 1, 3)
    kept = weight[:, None] * (1 - new_weight.reshape(*new.shape[:2], 1))
    added = np.concatenate([_component(kept, kappa[:, None], mu[:, None], points), new], axis=2)

    turn, narrower = 0.7 / np.sqrt(kappa + 0.25), np.minimum(2 * kappa + 1, MIXTURE_KAPPA)
    left, right = (_component(weight / 2, narrower, mu + side * turn, points) for side in (-1, 1))
    split_here = np.eye(found.shape[1], dtype=bool)[..., None]
    split = np.where(split_here, left[:, None], found[:, None])
    return np.concatenate([added, np.concatenate([split, right[:, :, None]], axis=2)], axis=1)


@kernel
def _descend(problem: Problem, out_parameters: Floats, out_costs: Floats) -> None:
    descend(_cost, problem, out_parameters, out_costs)


@summing_helper
def _cost(
    x: Floats, shares: Floats, circle: Floats, work: Floats, gradient: Floats, curvature: Floats
) -> float:
    """Σ (m − share · log m), where m sums exp(h + sinh s · cos(θ − μ) − cosh s) over a sector.

    `x` holds h, s and μ for each component. This is a Poisson likelihood, whose minimum has
    Σ m = 1, so it needs no Bessel function and no constraint on the weights.
    """
    sectors, size, points = shares.size, x.size, circle.shape[1]
    weights, model, excesses, heights = work[size], work[size + 1], work[size + 2], work[size + 3 :]
    cosines, sines = circle[0], circle[1]
    for i in range(sectors):
        model[i] = 0.0
    for j in range(0, size, 3):
        rise, own = series_exp(x[j + 1]), heights[j // 3]
        kappa, top = 0.5 * (rise - 1.0 / rise), 0.5 * (rise + 1.0 / rise)
        north, east, level = math.cos(x[j + 2]), math.sin(x[j + 2]), x[j] - top
        gradient[j], gradient[j + 1], gradient[j + 2] = rise, north, east  # kept for below
        for i in range(points):
            own[i] = series_exp(level + kappa * (cosines[i] * north + sines[i] * east))
        for part in range(0, points, sectors):
            later = own[part:]
            for i in range(sectors):
                model[i] += later[i]
    cost = 0.0
    for i in range(sectors):
        cost += model[i] - shares[i] * series_log(model[i])
        inverse = 1.0 / model[i]
        weights[i], excesses[i] = shares[i] * inverse * inverse, 1.0 - shares[i] * inverse
    for i in range(sectors, points):
        excesses[i] = excesses[i - sectors]
    for j in range(0, size, 3):
        rise, north, east, own = gradient[j], gradient[j + 1], gradient[j + 2], heights[j // 3]
        kappa, top = 0.5 * (rise - 1.0 / rise), 0.5 * (rise + 1.0 / rise)
        total = along = across = along_along = along_across = 0.0
        for i in range(points):
            a, b = cosines[i] * north + sines[i] * east, sines[i] * north - cosines[i] * east
            work[j, i], work[j + 1, i], work[j + 2, i] = (
                own[i],
                own[i] * (top * a - kappa),
                own[i] * kappa * b,
            )
        for i in range(points):
            a, b = cosines[i] * north + sines[i] * east, sines[i] * north - cosines[i] * east
            excess = own[i] * excesses[i]
            total, along, across = total + excess, along + excess * a, across + excess * b
            along_along, along_across = along_along + excess * a * a, along_across + excess * a * b
        for p in range(j, j + 3):
            for part in range(sectors, points, sectors):
                later = work[p, part:]
                for i in range(sectors):
                    work[p, i] += later[i]
        by_s, by_mu = top * along - kappa * total, kappa * across
        gradient[j], gradient[j + 1], gradient[j + 2] = total, by_s, by_mu
        curvature[j, j], curvature[j + 1, j], curvature[j + 2, j] = total, by_s, by_mu
        curvature[j + 1, j + 1] = top * (top * along_along - kappa * along - total) + kappa * (
            along - by_s
        )
        curvature[j + 2, j + 1] = top * (kappa * along_across + across) - kappa * by_mu
        curvature[j + 2, j + 2] = kappa * (kappa * (total - along_along) - along)
    return cost


def _by_resolution(shares: Floats, rounding: float) -> Iterator[tuple[NDArray[np.bool_], Floats]]:
    """Split histograms on (cell, degree) into groups: which cells, and the roses to fit there.

    A histogram of rounded directions is a comb, and a mixture's components settle on its teeth.
    Spread by `rounding`, it is a staircase, which is wider than the wind was. The coarse rose
    behind it has neither fault.
    """
    left = np.ones(len(shares), bool)
    for sectors in _COMPASSES if shares.shape[-1] == 360 else ():
        if rounding and not np.isclose(rounding * sectors, 360):
            continue
        rounded = left & (_is_stairs if rounding else _is_comb)(shares, sectors)
        if rounded.any():
            yield rounded, (_from_stairs if rounding else _from_comb)(shares[rounded], sectors)
            left &= ~rounded
    yield left, shares[left]


def _is_comb(shares: Floats, sectors: int) -> NDArray[np.bool_]:
    teeth = shares[:, _teeth(sectors)]
    return (teeth.sum(axis=-1) > _ON_TEETH) & ((teeth > 0).sum(axis=-1) >= _FEWEST_TEETH)


def _from_comb(shares: Floats, sectors: int) -> Floats:
    return np.einsum("cd,sd->cs", shares, _inside(sectors))


def _is_stairs(shares: Floats, sectors: int) -> NDArray[np.bool_]:
    stairs = np.einsum("cs,sd->cd", _from_stairs(shares, sectors), _inside(sectors)) * sectors / 360
    return np.abs(stairs - shares).sum(axis=-1) < 1e-9


def _from_stairs(shares: Floats, sectors: int) -> Floats:
    return shares[:, _apart(sectors).argmin(axis=1)] * 360 / sectors


@functools.cache
def _apart(sectors: int) -> Floats:
    """The angle from each sector's centre to each whole degree."""
    return np.abs((np.arange(360) - 360 / sectors * np.arange(sectors)[:, None] + 180) % 360 - 180)


@functools.cache
def _teeth(sectors: int) -> NDArray[np.intp]:
    return np.flatnonzero((_apart(sectors) <= 0.5).any(axis=0))


def _inside(sectors: int) -> Floats:
    """How much of each degree lies in each sector."""
    return np.clip(180 / sectors + 0.5 - _apart(sectors), 0, 1)
