"""The likeliest Weibull distribution of many rows at once: from power sums, points or intervals.

The likelihood of exact speeds depends on them only through K(k) = ln mean exp(k x) and its slope,
where x is ln U less its mean.
"""

from collections.abc import Callable

import numpy as np

from xwindrose._core.arrays import Floats, Integers
from xwindrose.distributions.weibull.model import LEAST_SHAPE_WITH_CUT, LEAST_VARIANCE, root
from xwindrose.summary.engine.requests import EXPONENTS

Curve = Callable[[Floats], tuple[Floats, Floats]]  # K and its slope, at each row's own k
Fit = tuple[Floats, Floats, Floats]  # A, k and the mean log-likelihood

_NODES = np.array(EXPONENTS, dtype=float)[:, None]
_LEAST_SHAPE = 0.02


def on_power_sums(powers: Floats, log_powers: Floats, cut: float) -> Fit:
    """From Σ Uᵖ and Σ Uᵖ ln U on (row, exponent), by interpolating K between the exponents."""
    centre = log_powers[:, 0] / powers[:, 0]
    values = np.log(powers.T / powers[:, 0]) - _NODES * centre
    slopes = log_powers.T / powers.T - centre
    centre = np.where(values[2] - 2 * values[1] > LEAST_VARIANCE, centre, np.nan)
    log_cut = np.log(cut) - centre if cut else None
    after = 1 + (_score(_NODES[1:], values[1:], slopes[1:], log_cut) < 0).sum(axis=0)
    # Past twice the last exponent, k is that of the Weibull which has the last slope.
    last = _NODES[-1]
    far = np.maximum(np.sqrt((0.32 * last) ** 2 + 1.645 * last / slopes[-1]) - 0.32 * last, last)
    bounds = np.r_[LEAST_SHAPE_WITH_CUT if cut else _LEAST_SHAPE, _NODES[1:, 0], 2 * last]
    low, high = bounds[after - 1], bounds[after]
    curve = _interpolated(values, slopes, np.clip(after - 2, 0, len(_NODES) - 4), 2 * high)
    scale, shape, likelihood = _likeliest(curve, centre, log_cut, low, high)
    beyond = (after == len(_NODES)) & (far > high)
    shape = np.where(beyond & np.isfinite(centre), far, shape)
    scale = np.where(beyond, np.exp(centre + np.euler_gamma / far), scale)
    return scale, np.where(np.isnan(scale), np.nan, shape), likelihood


def on_points(
    shares: Floats, points: Floats, cut: Floats | float, least_shape: Floats | float = _LEAST_SHAPE
) -> Fit:
    """Of samples that sit at `points`, on (row, point)."""
    logs = np.log(np.where(shares > 0, points, 1))
    centre = np.einsum("cb,cb->c", shares, logs)
    logs = np.where(shares > 0, logs - centre[:, None], 0)

    def curve(shape: Floats) -> tuple[Floats, Floats]:
        weights = shares * np.exp(np.minimum(shape[:, None] * logs, 600))
        total = weights.sum(axis=1)
        return np.log(total), np.einsum("cb,cb->c", weights, logs) / total

    low = np.maximum(
        1 / logs.max(axis=1, initial=0), least_shape
    )  # the slope never reaches the largest x
    high = np.maximum(4 / np.einsum("cb,cb->c", shares, np.abs(logs)), low)
    if not np.any(cut):
        return _likeliest(curve, centre, None, low, high)
    low = np.full_like(low, np.maximum(least_shape, LEAST_SHAPE_WITH_CUT))
    return _likeliest(curve, centre, np.log(np.maximum(cut, 1e-300)) - centre, low, high)


def on_intervals(shares: Floats, edges: Floats, scale: Floats, shape: Floats) -> Fit:
    """If only each sample's bin is known, by Fisher scoring from a guess. NaN if there is no peak.

    `edges` are lower edges on (row, bin), and the first is the cut. The last bin has no top.
    """
    logs, here = np.log(np.maximum(edges, 1e-300)), np.log([scale, shape])
    best, step = np.full(len(shares), -np.inf), np.zeros_like(here)
    usable = np.isfinite(here).all(axis=0) & ((shares > 0).sum(axis=1) > 2)
    rows = np.flatnonzero(usable)
    for _ in range(100):
        trial = here[:, rows] + step[:, rows]
        likelihood, onward = _scoring_step(shares[rows], logs[rows], *trial[..., None])
        better = likelihood > best[rows]
        here[:, rows[better]], best[rows[better]] = trial[:, better], likelihood[better]
        step[:, rows] = np.where(better, onward, step[:, rows] / 4)
        rows = rows[np.abs(step[:, rows]).max(axis=0) > 1e-7]
        if not rows.size:
            break
    usable[rows] = False
    usable &= (here[1] >= np.log(LEAST_SHAPE_WITH_CUT)) | (edges[:, 0] <= 0)
    scale, shape, best = np.where(usable, [*np.exp(here), best], np.nan)
    return scale, shape, best


def _scoring_step(
    shares: Floats, log_edges: Floats, log_scale: Floats, log_shape: Floats
) -> tuple[Floats, Floats]:
    """The mean log-likelihood of the bins, and the step in ln A and ln k towards its peak."""
    log_hazard = np.clip(np.exp(log_shape) * (log_edges - log_scale), -600, 30)
    hazard = np.exp(log_hazard)
    rise = np.maximum(np.diff(hazard, append=np.inf), 1e-290)
    log_model = hazard[:, :1] - hazard + np.log(-np.expm1(-rise))
    a, k = (  # the slopes of `log_model`, from those of the hazard
        slope[:, :1] - slope + np.diff(slope, append=slope[:, -1:]) / np.expm1(rise)
        for slope in (-np.exp(log_shape) * hazard, log_hazard * hazard)
    )
    likelihood, by_a, by_k = ((shares * own).sum(axis=1) for own in (log_model, a, k))
    aa, ak, kk = (np.exp(log_model) * [a * a, a * k, k * k]).sum(axis=-1)
    step = np.array([kk * by_a - ak * by_k, aa * by_k - ak * by_a]) / (aa * kk - ak**2)
    return likelihood, step / np.maximum(1, 2 * np.abs(step).max(axis=0))


def _score(shape: Floats, value: Floats, slope: Floats, log_cut: Floats | None) -> Floats:
    """Negative below the likeliest k, and positive above it."""
    if log_cut is not None:
        lost = np.exp(shape * log_cut - value)
        slope = (slope - lost * log_cut) / (1 - lost)
    return np.log(np.maximum(shape * slope, 1e-300))


def _likeliest(
    curve: Curve, centre: Floats, log_cut: Floats | None, low: Floats, high: Floats
) -> Fit:
    """With k from `low` to `high`. For any k, the likeliest Aᵏ is the mean of Uᵏ less cutᵏ."""
    log_shape = root(
        lambda x: _score(np.exp(x), *curve(np.exp(x)), log_cut), np.log(low), np.log(high)
    )
    shape = np.exp(log_shape)
    spread = curve(shape)[0]
    if log_cut is not None:
        spread += np.log(-np.expm1(shape * log_cut - spread))
    return np.exp(centre + spread / shape), shape, log_shape - centre - spread - 1


def _interpolated(values: Floats, slopes: Floats, first: Integers, shift: Floats) -> Curve:
    """Hermite's polynomial through four exponents from `first`, in Newton's form.

    K has a pole near p = −k. So the polynomial is for K / (p + shift) against ln(p + shift).
    """
    taken = first + np.arange(4)[:, None]
    values, slopes = (np.take_along_axis(own, taken, axis=0) for own in (values, slopes))
    shifted = _NODES[taken, 0] + shift
    values = values / shifted
    nodes, terms = np.repeat(np.log(shifted), 2, axis=0), np.repeat(values, 2, axis=0)
    terms[1::2] = slopes - values
    terms[2::2] = np.diff(values, axis=0) / np.diff(nodes[::2], axis=0)
    for order in range(2, 8):
        terms[order:] = np.diff(terms[order - 1 :], axis=0) / (nodes[order:] - nodes[:-order])

    def curve(shape: Floats) -> tuple[Floats, Floats]:
        at, value, slope = np.log(shape + shift), terms[-1], np.zeros(1)
        for node, term in zip(nodes[-2::-1], terms[-2::-1], strict=True):
            value, slope = value * (at - node) + term, slope * (at - node) + value
        return value * (shape + shift), value + slope

    return curve
