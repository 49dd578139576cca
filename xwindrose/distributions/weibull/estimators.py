"""Weibull parameters from binned speeds, for many cells at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xwindrose._core.arrays import Floats
from xwindrose.distributions.descent import in_batches
from xwindrose.summary.sources.tables import MOST_IN_OPEN_BIN

_LEAST_VARIANCE = 1e-10  # over the squared mean; below it the samples are one value


def _octaves(low: float, high: float, bins: int) -> Floats:
    """Logarithmic edges, rounded to the 7 binary places that the counting kernel looks up."""
    fraction, power = np.frexp(np.geomspace(low, high, round(np.log2(high / low) * bins) + 1))
    return np.ldexp(np.round(fraction * 256) / 256, power)


LIKELIHOOD_EDGES = np.unique(np.r_[0, _octaves(2**-10, 0.25, 2), _octaves(0.25, 256, 16)])
# For what depends on single samples: the share above the mean, and the smallest speed. Up to
# 16 m/s, a record rounded to 0.1 m/s has a bin for each value and empty bins between.
FINE_EDGES = np.unique(
    np.r_[
        LIKELIHOOD_EDGES[(LIKELIHOOD_EDGES < 0.5) | (LIKELIHOOD_EDGES > 64)],
        *(np.linspace(low, 2 * low, 129 if 4 <= low <= 8 else 65) for low in 2.0 ** np.r_[-1:6]),
    ]
)


class BinnedSpeeds(NamedTuple):
    """Samples on (cell, bin), with the means of U, U² and U³ on (cell, power)."""

    counts: Floats
    shares: Floats
    points: Floats
    moments: Floats
    lower: Floats
    width: Floats
    measured: bool
    """Whether each point is the mean of its bin's own samples, and not an estimate of it."""

    def pairs(self) -> tuple[Floats, Floats]:
        """Shares and points with each bin split in two, so far apart as to give the variance."""
        used = (self.counts > 0).any(axis=0)
        shares, points, width = self.shares[:, used], self.points[:, used], self.width[used]
        hidden = self.moments[:, 1] - np.einsum("cb,cb,cb->c", shares, points, points)
        apart = np.sqrt(np.maximum(hidden, 0) / np.einsum("cb,b->c", shares, width**2))
        room = points - np.maximum(self.lower[used], self.smallest()[:, None])
        reach = np.minimum(apart[:, None] * width, 0.8 * np.maximum(room, 0))
        return np.tile(shares / 2, 2), np.concatenate([points - reach, points + reach], axis=1)

    def share_above_mean(self) -> Floats:
        """NaN where the mean lies in the last bin, which has no top."""
        mean = self.moments[:, :1]
        index = np.searchsorted(self.lower, mean, side="right") - 1
        padded = np.pad(self.shares, [(0, 0), (1, 1)])
        before, own, after = (np.take_along_axis(padded, index + k, axis=1) for k in range(3))
        lower, width = self.lower[index], self.width[index]
        point = (np.take_along_axis(self.points, index, axis=1) - lower) / width
        cut = (mean - lower) / width
        # The bin's density is taken as a straight line, unless its samples look like one value.
        below = np.clip(cut + 6 * (0.5 - point) * cut * (1 - cut), 0, 1)
        one_value = (np.abs(point - 0.5) > 0.4) | (self.measured & (before * after == 0))
        below = np.where(one_value, point <= cut, below)
        higher = (self.shares * (np.arange(self.lower.size) > index)).sum(axis=1)
        return higher + np.where(index + 1 < self.lower.size, own * (1 - below), np.nan)[:, 0]

    def smallest(self) -> Floats:
        """A speed that no sample is under."""
        first = np.arange(len(self.counts)), (self.counts > 0).argmax(axis=1)
        lower, upper = self.lower[first[1]], (self.lower + self.width)[first[1]]
        if not self.measured:
            return lower
        others = np.maximum(self.counts[first] - 1, 0)
        return np.maximum(lower, self.points[first] - others * (upper - self.points[first]))


def binned_speeds(
    counts: Floats, edges: Floats, bin_sums: Floats | None, row_sums: Floats | None
) -> BinnedSpeeds:
    """From counts on (cell, bin) and, where they are known, sums of U there and of U, U² and U³."""
    counts = counts.astype(float)
    total = counts.sum(axis=1, keepdims=True)
    shares = counts / total
    width = np.append(np.diff(edges), edges[-1] - edges[-2] if edges.size > 1 else 1.0)
    moments = None if row_sums is None else row_sums / total
    if bin_sums is not None:
        points = np.where(counts > 0, bin_sums / counts, edges + width / 2)
    else:
        points = edges + _offsets(shares, edges, width, None if moments is None else moments[:, :1])
    if moments is None:
        within = width**2 / 12
        powers = points, points**2 + within, points**3 + 3 * points * within
        moments = np.stack([(shares * power).sum(axis=1) for power in powers], axis=1)
        moments[shares[:, -1] > MOST_IN_OPEN_BIN] = np.nan
    return BinnedSpeeds(counts, shares, points, moments, edges, width, bin_sums is not None)


def _offsets(shares: Floats, edges: Floats, width: Floats, mean: Floats | None) -> Floats:
    """How far above its lower edge each bin's mean lies.

    It leans towards the fuller neighbour. All offsets are then scaled to give the exact mean,
    which brings a record in whole m/s back on to the edges where its values sit.
    """
    density = np.pad(shares / width, [(0, 0), (1, 1)])
    density[:, 0] = -density[:, 1]  # the density passes through 0 at a speed of 0
    lean = (density[:, 2:] - density[:, :-2]) / (24 * density[:, 1:-1] + 1e-300)
    offsets = width * (0.5 + np.clip(lean, -1 / 6, 1 / 6))
    offsets[:, -1] = width[-1] / 2
    if mean is None:
        return offsets
    inside = (shares * offsets).sum(axis=1, keepdims=True)
    gap = mean - inside - (shares * edges).sum(axis=1, keepdims=True)
    # The last bin has no top, so it takes up the gap as soon as it holds more than a few samples.
    doubt, top_doubt = 0.05 * inside, shares[:, -1:] * max(edges[-1], 1.0)
    top_gap = np.maximum(gap, 0) * top_doubt**2 / (doubt**2 + top_doubt**2)
    offsets *= np.clip(1 + (gap - top_gap) / inside, 1e-3, 2)
    offsets[:, -1:] += top_gap / (shares[:, -1:] + 1e-300)
    return offsets


def estimate(
    method: str,
    edges: Floats,
    counts: Floats,
    bin_sums: Floats | None = None,
    row_sums: Floats | None = None,
) -> tuple[Floats, ...]:
    """A and k, and for "mle3" the location, from counts on (..., bin) with these lower edges.

    `bin_sums` are the sums of speed in each bin, and `row_sums` those of U, U², U³ on (..., 3).
    """
    given = {"bin_sums": bin_sums, "row_sums": row_sums}
    names = [name for name, sums in given.items() if sums is not None]

    def fit(batch: Floats, *sums: Floats) -> tuple[Floats, ...]:
        known = dict.fromkeys(given) | dict(zip(names, sums, strict=True))
        speeds = binned_speeds(batch, edges, **known)
        mean, square = speeds.moments[:, 0], speeds.moments[:, 1]
        varies = square > mean**2 * (1 + _LEAST_VARIANCE)
        found = tuple(np.where(varies, values, np.nan) for values in ESTIMATORS[method](speeds))
        unknown = np.isnan(mean) & ((batch > 0).sum(axis=1) > 2)  # a rose with a full last bin
        if method == "mle" and unknown.any():
            found[0][unknown], found[1][unknown] = _on_intervals(speeds.shares[unknown], edges)
        return found

    arrays = (counts, *(sums for sums in given.values() if sums is not None))
    return in_batches(fit, *arrays, cell_axes=counts.ndim - 1, values_each=8 * edges.size)


def _moments(speeds: BinnedSpeeds) -> tuple[Floats, Floats]:
    """Solve Γ(1 + 2/k) / Γ(1 + 1/k)² = 1 + variance / mean² by Newton's method in logarithms."""
    from scipy.special import gamma, gammaln, psi

    mean, square, _ = speeds.moments.T
    target = np.log1p(np.maximum(square / mean**2 - 1, _LEAST_VARIANCE))
    x = np.sqrt(target / 1.645) + target / 2  # 1 / k
    for _ in range(4):
        value = gammaln(1 + 2 * x) - 2 * gammaln(1 + x)
        x = x * (target / value) ** (value / (2 * x * (psi(1 + 2 * x) - psi(1 + x))))
    return mean / gamma(1 + x), 1 / x


def _wasp(speeds: BinnedSpeeds) -> tuple[Floats, Floats]:
    """Solve A³ Γ(1 + 3/k) = mean U³ and exp(−(mean / A)^k) = share above the mean, by bisection."""
    from scipy.special import gammaln

    mean, _, cube = speeds.moments.T
    ratio, target = np.log(mean**3 / cube), np.log(-np.log(speeds.share_above_mean()))
    x, reach = np.ones_like(mean), 12.0  # 3 / k, and how far its logarithm may still move
    for _ in range(36):
        reach /= 2
        x *= np.exp(np.where(ratio + gammaln(1 + x) > target * x, -reach, reach))
    x[~np.isfinite(target)] = np.nan
    return np.exp((np.log(cube) - gammaln(1 + x)) / 3), 3 / x


def _likeliest(shares: Floats, logs: Floats, shape: Floats) -> Floats:
    """The k for which Σ x^k ln x / Σ x^k = 1 / k, by Newton's method, where ln x has mean 0."""
    shape = shape.copy()
    moving = np.flatnonzero(np.isfinite(shape))
    for _ in range(50):
        x, k = logs[moving], shape[moving]
        weights = shares[moving] * np.exp(np.minimum(k[:, None] * x, 600))
        total = weights.sum(axis=1)
        weights *= x
        first, second = weights.sum(axis=1) / total, np.einsum("cb,cb->c", weights, x) / total
        step = np.clip(-np.log(k * first) / (1 + k * (second / first - first)), -1, 1)
        shape[moving] = k * np.exp(step)
        moving = moving[np.abs(step) > 1e-3]  # what is left is about its square
        if not moving.size:
            break
    return shape


def _on_points(
    shares: Floats, points: Floats, shape: Floats, least_shape: Floats | float = 0.0
) -> tuple[Floats, Floats, Floats]:
    """A, k and the mean log-likelihood of samples that sit at `points`, from a guess of k."""
    logs = np.log(np.where(shares > 0, points, 1))
    centre = np.einsum("cb,cb->c", shares, logs)
    logs = np.where(shares > 0, logs - centre[:, None], 0)
    shape = np.maximum(_likeliest(shares, logs, shape), least_shape)
    spread = np.log(np.einsum("cb,cb->c", shares, np.exp(shape[:, None] * logs)))
    return np.exp(centre + spread / shape), shape, np.log(shape) - centre - spread - 1


def _on_intervals(shares: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """The likeliest A and k if only each sample's bin is known, by Fisher scoring.

    The share above an edge is exp(−exp(level + k · x)), where x is the edge's centred logarithm.
    """
    centre = np.log(edges[1:]).mean()
    x = np.log(edges[1:]) - centre
    level, shape = np.full((len(shares), 1), -1.0), np.ones((len(shares), 1))
    for _ in range(60):
        hazard = np.exp(np.minimum(level + shape * x, 6))
        above = np.exp(-hazard)
        model = 1e-200 - np.diff(above, prepend=1, append=0)
        a, b = (np.diff(above * hazard * factor, prepend=0, append=0) for factor in (1, x))
        aa, ab, bb, ra, rb = (
            (product / model).sum(axis=1, keepdims=True)
            for product in (a * a, a * b, b * b, a * shares, b * shares)
        )
        step = np.array([bb * ra - ab * rb, aa * rb - ab * ra]) / (aa * bb - ab**2)
        step /= np.maximum(1, np.maximum(np.abs(step[0]), 2 * np.abs(step[1]) / shape))
        level, shape = level + step[0], shape + step[1]
    shape = np.where(np.abs(step).sum(axis=0) < 1e-4, shape, np.nan)
    return np.exp(centre - level / shape)[:, 0], shape[:, 0]


def _mle(speeds: BinnedSpeeds) -> tuple[Floats, Floats]:
    rough_scale, rough_shape = _moments(speeds)
    scale, shape, _ = _on_points(*speeds.pairs(), rough_shape)
    shown = speeds.shares[:, -1] <= MOST_IN_OPEN_BIN
    return np.where(shown, scale, rough_scale), np.where(shown, shape, rough_shape)


def _mle3(speeds: BinnedSpeeds) -> tuple[Floats, Floats, Floats]:
    """Search the profile likelihood over the logarithm of the location's gap to the smallest speed.

    With k under 1 the likelihood grows without limit as that gap closes. So k stays at 1 or more,
    unless it is below 1 even with no location.
    """
    mean, square, _ = speeds.moments.T
    smallest, least_shape = speeds.smallest(), np.minimum(_mle(speeds)[1], 1)
    shares, points = speeds.pairs()

    def fit(log_gap: Floats) -> tuple[Floats, Floats, Floats]:
        loc = smallest - np.exp(log_gap)
        guess = (np.sqrt(square - mean**2) / (mean - loc)) ** -1.086
        return _on_points(shares, points - loc[:, None], guess, least_shape)

    log_gap = _peak(lambda trial: fit(trial)[2], np.log(1e-5 * mean), np.log(smallest + mean))
    log_gap[speeds.shares[:, -1] > MOST_IN_OPEN_BIN] = np.nan
    return *fit(log_gap)[:2], np.maximum(smallest - np.exp(log_gap), -mean)


def _peak(function: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Where a function is highest: a scan, then ever closer looks to either side of the best."""
    best, top, reach = high, function(high), (high - low) / 8
    trials = [low + step * reach for step in range(8)]
    for _ in range(11):
        for trial in trials:
            value = function(trial)
            best, top = np.where(value > top, trial, best), np.fmax(value, top)
        reach = reach / 2
        trials = [np.maximum(best - reach, low), np.minimum(best + reach, high)]
    return best


ESTIMATORS: dict[str, Callable[[BinnedSpeeds], tuple[Floats, ...]]] = {
    "mle": _mle,
    "moments": _moments,
    "wasp": _wasp,
    "mle3": _mle3,
}
