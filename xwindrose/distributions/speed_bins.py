"""Binned speeds as the Weibull estimators see them: each bin's samples stand at one point."""

from typing import NamedTuple

import numpy as np

from xwindrose._core.arrays import Floats
from xwindrose.summary.sources.tables import MOST_IN_OPEN_BIN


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
