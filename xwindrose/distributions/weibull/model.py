"""The Weibull distribution that has given moments, for arrays of them. See `Weibull`."""

from collections.abc import Callable

import numpy as np
from scipy.special import gamma, gammaln, psi

from xwindrose._core.arrays import Floats
from xwindrose._core.weibull import Weibull

LEAST_VARIANCE = 1e-10  # over the squared mean; below it the samples are one value
LEAST_SHAPE_WITH_CUT = 0.5  # a few samples above a cut can ask for k = 0
_MOST_HAZARD = 500.0  # at the cut, so that its exponential is finite


def with_moments(mean: Floats, square: Floats, cut: float = 0.0) -> Weibull:
    """With this mean and mean square. Without a cut, by Newton's method in logarithms."""
    target = np.log1p(np.maximum(square / mean**2 - 1, LEAST_VARIANCE))
    if cut:
        return with_mean_and_power(mean, mean**2 * np.exp(target), 2, cut)
    x = np.sqrt(target / 1.645) + target / 2  # 1 / k
    for _ in range(4):
        value = gammaln(1 + 2 * x) - 2 * gammaln(1 + x)
        x = x * (target / value) ** (value / (2 * x * (psi(1 + 2 * x) - psi(1 + x))))
    return Weibull(mean / gamma(1 + x), 1 / x)


def with_mean_and_power(mean: Floats, other: Floats, power: int, cut: float) -> Weibull:
    """With this mean, and `other` as the mean of speed to the `power`."""
    shape = shape_where(
        lambda k: np.log(other / with_shape(k, mean, 1, cut).mean_power(power)), cut
    )
    return with_shape(shape, mean, 1, cut)


def with_shape(shape: Floats, mean: Floats, power: int, cut: float) -> Weibull:
    """With this k, and this mean of speed to the `power`."""
    high = np.log(mean / Weibull(1, shape).mean_power(power)) / power
    if not cut:
        return Weibull(np.exp(high), shape)

    def excess(log_scale: Floats) -> Floats:
        return np.log(Weibull(np.exp(log_scale), shape, cut=cut).mean_power(power) / mean)

    low = np.minimum(np.log(cut) - np.log(_MOST_HAZARD) / shape, high)
    return Weibull(np.exp(root(excess, low, high)), shape, cut=cut)


def shape_where(rising: Callable[[Floats], Floats], cut: float) -> Floats:
    """The k at which a function of it is 0."""
    low, high = np.log([LEAST_SHAPE_WITH_CUT if cut else 0.1, 1e4])
    return np.exp(root(lambda log_shape: rising(np.exp(log_shape)), low, high))


def root(rising: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Where a rising function of arrays is 0, or the nearer bound if that is outside them.

    It halves the bracket down to a width of 1, and then follows Anderson and Björck (1973, BIT 13,
    253–264). Each element stops by itself, so it does not depend on its neighbours.
    """
    a, b, at_a, at_b = np.broadcast_arrays(low, high, rising(low), rising(high))
    found = np.where(at_a >= 0, a, np.where(at_b <= 0, b, np.nan))
    moving = (at_a < 0) & (at_b > 0)
    for _ in range(40):
        if not moving.any():
            break
        wide = np.abs(b - a) > 1
        x = np.where(wide, (a + b) / 2, b - at_b * (b - a) / (at_b - at_a))
        at_x = rising(x)
        found = np.where(moving, x, found)
        moving = moving & (np.abs(at_x) > 1e-11)
        ratio = at_x / at_b
        weakened = np.where(wide, 1, np.where(ratio < 1, 1 - ratio, 0.5)) * at_a
        a, at_a = np.where(ratio > 0, a, b), np.where(ratio > 0, weakened, at_b)
        b, at_b = x, at_x
    return found
