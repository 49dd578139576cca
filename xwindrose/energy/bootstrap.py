"""Rebuild one-year series from moving blocks of residuals. Plain NumPy, one cell at a time."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from xwindrose.series.decomposition import Parts
from xwindrose.summary.requests import Floats

_FULL_ENOUGH = 0.9  # of the samples in a typical block


def rebuilt_years(
    series: Sequence[Parts], *, year: int, block: int, stride: int, samples: int, seed: int
) -> Iterator[list[Floats]]:
    """For each sample, a year of every series, all from the same window and the same blocks.

    The base and scale are those of a random window `year` steps long, and the residuals are
    random runs of `block` steps. Both start at multiples of `stride`. Nothing is filled in: a
    step that one series lacks is left out of all, and is NaN.
    """
    present = ~np.isnan(sum(parts.residual for parts in series))
    if not present.any():
        return
    stand_ins, starts = _stand_ins(present, year), _block_starts(present, block, stride)
    random = np.random.default_rng(seed)
    for _ in range(samples):
        first = stride * random.integers((present.size - year) // stride + 1)
        window = stand_ins[first : first + year]
        drawn = (random.choice(starts, -(-year // block))[:, None] + np.arange(block)).ravel()[
            :year
        ]
        blank = np.where(present[window] & present[drawn], 0, np.nan)
        yield [
            parts.base[window] + parts.scale[window] * parts.residual[drawn] + blank
            for parts in series
        ]


def _stand_ins(present: NDArray[np.bool_], year: int) -> NDArray[np.intp]:
    """Each step, or for one in a gap the same time in the nearest year that has it."""
    steps = np.arange(present.size)
    for years in sorted(range(-(present.size // year), present.size // year + 1), key=abs):
        lacking = np.flatnonzero(~present[steps])
        other = lacking + years * year
        usable = (other >= 0) & (other < present.size) & present[other % present.size]
        steps[lacking[usable]] = other[usable]
    return steps


def _block_starts(present: NDArray[np.bool_], block: int, stride: int) -> NDArray[np.intp]:
    """Where blocks may start: those that run far into a gap are left out."""
    total = np.r_[0, np.cumsum(present)]
    counts = (total[block:] - total[:-block])[::stride]
    return stride * np.flatnonzero(counts >= _FULL_ENOUGH * np.median(counts[counts > 0]))
