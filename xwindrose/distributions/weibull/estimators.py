"""Weibull parameters from binned speeds, for many cells at once."""

from collections.abc import Callable

import numpy as np

from xwindrose._core.arrays import Floats
from xwindrose.distributions.search import in_batches
from xwindrose.distributions.speed_bins import BinnedSpeeds, binned_speeds
from xwindrose.summary.sources.tables import MOST_IN_OPEN_BIN

_LEAST_VARIANCE = 1e-10  # over the squared mean; below it the samples are one value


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
    return in_batches(fit, *arrays, cell_axes=counts.ndim - 1, size=2**15 // edges.size + 1)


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
