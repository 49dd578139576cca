"""Statistics of pairs of samples, on NumPy arrays of (cell, run, sample) with NaN in gaps.

Runs are pooled. `steps` says where on an even time axis each sample lies, and rises.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xwindrose._core.arrays import Floats

Steps = NDArray[np.intp]

_FASTEST = 20.0  # per step: nothing measurable is left after one
_SLOWEST = 1e-9  # over all the lags
_COARSE_RATES, _HALVINGS = 64, 44


def correlation(values: Floats, steps: Steps, lags: int) -> Floats:
    """The autocorrelation on (cell, lag). NaN for a constant."""
    products = _mean_products(_anomalies(values), steps, lags)
    # The usual estimator divides every lag's sum by N, not by its N − k pairs.
    taper = 1 - np.arange(lags) / (values.shape[1] * (steps[-1] - steps[0] + 1))
    return np.clip(products / products[:, :1] * taper, -1, 1)


def rank_cosine(directions: Floats, steps: Steps, lags: int) -> Floats:
    """The mean cosine of the change in rank, on (cell, lag). The ranks fill one turn."""
    points = np.full(directions.shape, np.nan, complex)
    for own, out in zip(directions, points, strict=True):
        known = ~np.isnan(own)
        _, which, counts = np.unique(own[known], return_inverse=True, return_counts=True)
        middles = (np.cumsum(counts) - counts / 2) / len(which)
        out[known] = np.exp(2j * np.pi * middles)[which]
    return _mean_products(points, steps, lags)


def periodogram(values: Floats, steps: Steps, size: int) -> Floats:
    """One-sided, per cycle per step, on (cell, frequency) for an axis of `size` steps."""
    from scipy import fft

    known = ~np.isnan(values)
    filled = _placed(np.where(known, _anomalies(values), 0), steps, size)
    power = _power(fft.rfft(filled))
    power[:, 1 : (size + 1) // 2] *= 2
    power[:, 0] *= values.shape[1] > 1  # only rounding, unless runs have different means
    count = known.sum((1, 2))[:, None]
    return power / np.where(count > 1, count, np.nan)


def decay_rate(curves: Floats, lags: Floats) -> Floats:
    """The least-squares rate of exp(−rate · lag) for each row, which may have NaN in it."""
    known, lags = ~np.isnan(curves[:, 1:]), lags[1:]
    curves = np.where(known, curves[:, 1:], 0)
    # The error can have several minima, so a coarse search finds the deepest first.
    rates = np.geomspace(_SLOWEST / lags[-1], _FASTEST / lags[0], _COARSE_RATES)
    models = np.exp(-lags[:, None] * rates)
    best = np.argmin(known @ models**2 - 2 * curves @ models, axis=-1)
    bounds = np.concatenate([[0], rates, rates[-1:]])
    low, high = bounds[best], bounds[best + 2]
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        model = np.exp(-middle[:, None] * lags) * known
        too_slow = ((model - curves) * model) @ lags > 0
        low, high = np.where(too_slow, middle, low), np.where(too_slow, high, middle)
    return np.where(known.any(axis=-1), low, np.nan)


def _anomalies(values: Floats) -> Floats:
    # Starting from a sample makes a constant exactly 0, where its mean would leave rounding.
    shifted = values - np.fmax.reduce(values, axis=(1, 2), keepdims=True)
    count = np.sum(~np.isnan(values), axis=(1, 2), keepdims=True)
    return shifted - np.nansum(shifted, axis=(1, 2), keepdims=True) / count


def _mean_products(values: NDArray[Any], steps: Steps, lags: int) -> Floats:
    """The real part of the mean of x(t) x*(t + k), over the pairs that there are."""
    # No pair spans a gap longer than the lags, so such a gap can shrink to that.
    steps = np.cumsum(np.minimum(np.diff(steps, prepend=steps[0]), lags))
    known = ~np.isnan(values)
    sums = _lagged_sums(np.where(known, values, 0), steps, lags)
    alike = (known == known[:1]).all()
    pairs = np.rint(_lagged_sums(known[: 1 if alike else None].astype(float), steps, lags))
    return sums / np.where(pairs > 0, pairs, np.nan)


def _lagged_sums(values: NDArray[Any], steps: Steps, lags: int) -> Floats:
    from scipy import fft

    size = fft.next_fast_len(int(steps[-1]) + lags, real=True)
    placed = _placed(values, steps, size)
    parts = (placed.real, placed.imag) if np.iscomplexobj(placed) else (placed,)
    return fft.irfft(sum(_power(fft.rfft(part)) for part in parts), size)[:, :lags]


def _placed(values: NDArray[Any], steps: Steps, size: int) -> NDArray[Any]:
    placed = np.zeros((*values.shape[:-1], size), values.dtype)
    placed[..., slice(len(steps)) if steps[-1] < len(steps) else steps] = values
    return placed


def _power(transform: NDArray[np.complexfloating]) -> Floats:
    return (transform.real**2 + transform.imag**2).sum(axis=1)
