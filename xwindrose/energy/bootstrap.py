"""Draw random one-year series from a record. Plain NumPy, one cell at a time."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xwindrose._core.angles import wrap
from xwindrose._core.arrays import Floats, Integers
from xwindrose.series.decomposition import Pace, direction_parts, speed_parts

SCHEMES = ("seasonal", "residuals", "blocks", "subsampling")

_FULL_ENOUGH = 0.9  # of the samples in a typical block
_SEASON_DAYS = 30  # to either side of a block's own date


class Resampling(NamedTuple):
    scheme: str
    block_days: int
    seed: int


class Draw(NamedTuple):
    """The steps of one unbroken year of the record, and those of a year's worth of blocks."""

    window: Integers
    blocks: Integers


def drawn_years(
    speed: Floats, directions: Sequence[Floats], pace: Pace, stride: int, how: Resampling
) -> Iterator[list[Floats]]:
    """Years of speed and of each series of directions, without end, all from the same draws.

    Windows and blocks start at multiples of `stride`. Nothing is filled in: a gap stays NaN.
    """
    if how.scheme == "residuals":
        yield from _rebuilt_years(speed, directions, pace, stride, how)
        return
    for draw in draws(~np.isnan(speed), pace, stride, how):
        steps = draw.window if how.scheme == "subsampling" else draw.blocks
        yield [values[steps] for values in (speed, *directions)]


def draws(present: NDArray[np.bool_], pace: Pace, stride: int, how: Resampling) -> Iterator[Draw]:
    """Random windows and blocks, without end. A record with no samples gives none."""
    if not present.any():
        return
    year, block = (stride * (n // stride) for n in (pace.year, pace.steps(how.block_days)))
    stand_ins, starts = _stand_ins(present, year), _block_starts(present, block, stride)
    random = np.random.default_rng(how.seed)
    dates = np.arange(0, year, block)
    in_season = _in_season(starts, dates, year, pace.steps(_SEASON_DAYS))
    while True:
        first = stride * random.integers((present.size - year) // stride + 1)
        seasonal = how.scheme == "seasonal"
        chosen = in_season(random) if seasonal else random.choice(starts, dates.size)
        blocks = chosen[:, None] + np.arange(block)
        yield Draw(stand_ins[first : first + year], blocks.ravel()[:year])


def _in_season(
    starts: Integers, dates: Integers, year: int, reach: int
) -> Callable[[np.random.Generator], Integers]:
    """A function that draws, for each date of the year, a start within `reach` steps of it.

    Every date of the year is equally likely, however many years have it. A date with no start
    within reach is left out.
    """
    starts = starts[np.argsort(starts % year, kind="stable")]
    own = starts % year
    three_years = np.r_[own - year, own, own + year]
    weights = np.r_[0, np.cumsum(np.tile(1 / np.bincount(own)[own], 3))]
    low, high = weights[np.searchsorted(three_years, [dates - reach, dates + reach])]
    low, high = low[low < high], high[low < high]

    def draw(random: np.random.Generator) -> Integers:
        places = np.searchsorted(weights, random.uniform(low, high), side="right") - 1
        return starts[places % starts.size]

    return draw


def _rebuilt_years(
    speed: Floats, directions: Sequence[Floats], pace: Pace, stride: int, how: Resampling
) -> Iterator[list[Floats]]:
    """A window's base and scale, with the blocks' residuals."""
    parts = [speed_parts(speed, pace), *(direction_parts(one, pace) for one in directions)]
    present = ~np.isnan(sum(one.residual for one in parts))
    for window, blocks in draws(present, pace, stride, how):
        gaps = np.where(present[window] & present[blocks], 0, np.nan)
        new_speed, *rebuilt = (
            one.base[window] + one.scale[window] * one.residual[blocks] + gaps for one in parts
        )
        yield [np.maximum(new_speed, 0), *map(wrap, rebuilt)]


def _stand_ins(present: NDArray[np.bool_], year: int) -> Integers:
    """Each step, or for one in a gap the same time in the nearest year that has it."""
    steps = np.arange(present.size)
    for years in sorted(range(-(present.size // year), present.size // year + 1), key=abs):
        lacking = np.flatnonzero(~present[steps])
        other = lacking + years * year
        usable = (other >= 0) & (other < present.size) & present[other % present.size]
        steps[lacking[usable]] = other[usable]
    return steps


def _block_starts(present: NDArray[np.bool_], block: int, stride: int) -> Integers:
    """Where blocks may start: those that run far into a gap are left out."""
    total = np.r_[0, np.cumsum(present)]
    counts = (total[block:] - total[:-block])[::stride]
    return stride * np.flatnonzero(counts >= _FULL_ENOUGH * np.median(counts[counts > 0]))
