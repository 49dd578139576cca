"""Weibull parameters from the sums of a request, for many rows at once."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from xwindrose._core.arrays import Floats, with_top
from xwindrose._core.weibull import Weibull
from xwindrose.distributions.descent import in_batches
from xwindrose.distributions.weibull import model
from xwindrose.distributions.weibull.likelihood import on_intervals, on_points, on_power_sums
from xwindrose.summary.sources.coarsening import MOST_IN_OPEN_BIN
from xwindrose.wind.rounding import SpeedRounding

Sums = Mapping[str, Floats]


def _octaves(low: float, high: float, bins: int) -> Floats:
    """Logarithmic edges, rounded to the 7 binary places that the counting kernel looks up."""
    fraction, power = np.frexp(np.geomspace(low, high, round(np.log2(high / low) * bins) + 1))
    return np.ldexp(np.round(fraction * 256) / 256, power)


# For what depends on single samples: the share above the mean, and the smallest speed. Up to
# 16 m/s, a record rounded to 0.1 m/s has a bin for each value and empty bins between.
FINE_EDGES = tuple(
    np.unique(
        np.r_[
            0,
            _octaves(2**-10, 0.25, 2),
            _octaves(0.25, 0.5, 16),
            *(
                np.linspace(low, 2 * low, 129 if 4 <= low <= 8 else 65)
                for low in 2.0 ** np.r_[-1:6]
            ),
            _octaves(64, 256, 16),
        ]
    ).tolist()
)


@dataclasses.dataclass(frozen=True)
class Estimator:
    """A method, and what it must know of the sums: any bins' lower edges, and the rounding."""

    method: str
    edges: tuple[float, ...]
    rounding: SpeedRounding

    def __call__(self, sums: Sums) -> tuple[Floats, ...]:
        """A and k, and for "mle3" the location, of each row of a `Table` or `PowerSums`."""
        first = max(sums.values(), key=np.size)
        return in_batches(
            lambda *rows: self._fit(dict(zip(sums, rows, strict=True))),
            *sums.values(),
            cell_axes=first.ndim - 1,
            values_each=8 * first.shape[-1],
        )

    def counts_and_means(self, sums: Sums) -> tuple[Floats, Floats]:
        """Each row's count and mean speed. A rose has only its bins to show the second."""
        if "powers" in sums:
            return sums["powers"][..., 0], sums["powers"][..., 1] / sums["powers"][..., 0]
        count, edges = sums["counts"].sum(axis=-1), self.rounding.true_edges(self.edges)
        if "row_sums" in sums:
            return count, sums["row_sums"][..., 0] / count
        return count, sums["counts"] @ (edges + np.diff(with_top(edges)) / 2) / count

    def _fit(self, sums: Sums) -> tuple[Floats, ...]:
        if "powers" in sums:
            return on_power_sums(sums["powers"], sums["log_powers"], self.rounding.cut)[:2]
        speeds = _binned_speeds(sums, self.edges, self.rounding)
        mean, square, _ = speeds.moments.T
        varies = ~(square <= mean**2 * (1 + model.LEAST_VARIANCE))
        return tuple(np.where(varies, own, np.nan) for own in ESTIMATORS[self.method](speeds))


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
    rounding: SpeedRounding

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

    def on_intervals(self, loc: Floats, guess: Weibull) -> tuple[Floats, ...]:
        """A, k and the mean log-likelihood of the bins' shares."""
        held = np.flatnonzero((self.counts > 0).any(axis=0)).max(initial=0) + 2
        edges = self.lower[:held] - loc[:, None]
        return on_intervals(self.shares[:, :held], edges, guess.scale, guess.shape)

    def smallest(self) -> Floats:
        """A speed that no sample is under."""
        first = np.arange(len(self.counts)), (self.counts > 0).argmax(axis=1)
        lower, upper = self.lower[first[1]], (self.lower + self.width)[first[1]]
        if not self.measured:
            return lower
        others = np.maximum(self.counts[first] - 1, 0)
        return np.maximum(lower, self.points[first] - others * (upper - self.points[first]))


def _binned_speeds(sums: Sums, edges: tuple[float, ...], rounding: SpeedRounding) -> BinnedSpeeds:
    """From counts on (row, bin) and, where they are known, sums of U there and of U, U² and U³."""
    lower = np.maximum(rounding.true_edges(edges), rounding.cut)
    used = np.diff(lower, append=np.inf) > 0
    counts, lower = sums["counts"][:, used].astype(float), lower[used]
    shares, width = counts / counts.sum(axis=1, keepdims=True), np.diff(with_top(lower))
    moments = None
    if "row_sums" in sums:
        moments = sums["row_sums"] / sums["counts"].sum(axis=1, keepdims=True)
        if rounding.step:
            moments = _before_rounding(moments, shares / width, rounding)
    if "bin_sums" in sums:
        points = np.where(counts > 0, sums["bin_sums"][:, used] / counts, lower + width / 2)
    else:
        points = lower + _offsets(shares, lower, width, None if moments is None else moments[:, :1])
    if moments is None:
        within = width**2 / 12
        powers = points, points**2 + within, points**3 + 3 * points * within
        moments = np.stack([(shares * power).sum(axis=1) for power in powers], axis=1)
        moments[shares[:, -1] > MOST_IN_OPEN_BIN] = np.nan
    return BinnedSpeeds(counts, shares, points, moments, lower, width, "bin_sums" in sums, rounding)


def _before_rounding(moments: Floats, density: Floats, rounding: SpeedRounding) -> Floats:
    """Sheppard's corrections to the means of U, U² and U³, with a term for the jump at the cut."""
    mean, square, _ = moments.T
    noise = np.minimum(rounding.step**2 / 12, (square - mean**2) / 2)
    jump = np.maximum(1.5 * density[:, 0] - 0.5 * density[:, :2][:, -1], 0)
    excess = [jump, 1 + 2 * rounding.cut * jump, 3 * mean + 3 * rounding.cut**2 * jump]
    return moments - (noise * excess).T


def _offsets(shares: Floats, edges: Floats, width: Floats, mean: Floats | None) -> Floats:
    """How far above its lower edge each bin's mean lies.

    It leans towards the fuller neighbour. All offsets are then scaled to give the exact mean,
    which brings a record in whole m/s back on to the edges where its values sit.
    """
    density = np.pad(shares / width, [(0, 0), (1, 1)])
    # The density passes through 0 at a speed of 0, and goes straight on below a cut.
    density[:, 0] = 2 * density[:, 1] - density[:, 2] if edges[0] else -density[:, 1]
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


def _moments(speeds: BinnedSpeeds) -> tuple[Floats, Floats]:
    return model.with_moments(speeds.moments[:, 0], speeds.moments[:, 1], speeds.rounding.cut)[:2]


def _wasp(speeds: BinnedSpeeds) -> tuple[Floats, Floats]:
    """Match the share above the mean, which gives A for any k, and the mean of U³."""
    (mean, _, cube), cut = speeds.moments.T, speeds.rounding.cut
    hazard = -np.log(speeds.share_above_mean())

    def shortfall(shape: Floats) -> Floats:
        scale = mean * ((1 - (cut / mean) ** shape) / hazard) ** (1 / shape)
        return np.log(cube / Weibull(scale, shape, cut=cut).mean_power(3)) * shape

    shape = np.where(np.isfinite(np.log(hazard)), model.shape_where(shortfall, cut), np.nan)
    return model.with_shape(shape, cube, 3, cut)[:2]


def _mle(speeds: BinnedSpeeds) -> tuple[Floats, Floats]:
    """Bins of rounded speeds are intervals, as are those of a rose whose last bin is full."""
    (mean, square, _), cut = speeds.moments.T, speeds.rounding.cut
    found = np.array(on_points(*speeds.pairs(), cut)[:2])
    if (hidden := speeds.shares[:, -1] > MOST_IN_OPEN_BIN).any():
        found[:, hidden] = model.with_moments(mean[hidden], square[hidden], cut)[:2]
    if (binned := np.where(hidden, np.isnan(mean), speeds.rounding.step > 0)).any():
        guess = Weibull(*on_points(speeds.shares, speeds.points, cut)[:2])
        exact = np.array(speeds.on_intervals(np.zeros(len(mean)), guess)[:2])
        found = np.where(binned & np.isfinite(exact), exact, found)
    return found[0], found[1]


def _mle3(speeds: BinnedSpeeds) -> tuple[Floats, Floats, Floats]:
    """Search the profile likelihood over the logarithm of the location's gap to the smallest speed.

    With k under 1 the likelihood of exact speeds grows without limit as that gap closes. So k stays
    at 1 or more, unless it is below 1 even with no location.
    """
    mean, square, _ = speeds.moments.T
    plain, smallest = _mle(speeds), speeds.smallest()
    least_shape = np.minimum(plain[1], 1)
    (shares, points), cut = speeds.pairs(), speeds.rounding.cut
    as_intervals = cut and not speeds.measured  # as rounded speeds always are
    if as_intervals:  # the smallest speed may be anywhere in its bin
        smallest = smallest + speeds.width[(speeds.counts > 0).argmax(axis=1)]

    def fit(log_gap: Floats) -> tuple[Floats, ...]:
        loc = smallest - np.exp(log_gap)
        if as_intervals:
            guess = model.with_moments(mean - loc, square - loc * (2 * mean - loc))
            return speeds.on_intervals(loc, guess)
        return on_points(shares, points - loc[:, None], cut and cut - loc, least_shape)

    log_gap = _peak(lambda trial: fit(trial)[2], np.log(1e-5 * mean), np.log(smallest + mean))
    found = np.array([*fit(log_gap)[:2], np.maximum(smallest - np.exp(log_gap), -mean)])
    found = np.where(np.isnan(found[0]), [*plain, 0 * plain[0]], found)  # too few intervals
    scale, shape, loc = np.where(speeds.shares[:, -1] > MOST_IN_OPEN_BIN, np.nan, found)
    return scale, shape, loc


def _peak(function: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Where a function is highest: a scan, then ever closer looks to either side of the best."""
    best, top, reach = high, np.fmax(function(high), -np.inf), (high - low) / 8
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
