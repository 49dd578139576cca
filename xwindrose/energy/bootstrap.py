"""Rebuild one-year series from moving blocks of residuals. Plain NumPy, one cell at a time."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xwindrose._core.angles import wrap
from xwindrose._core.arrays import Floats, Integers
from xwindrose.series.decomposition import Pace, Parts, direction_parts, speed_parts
from xwindrose.series.quantile_mapping import Ranks, turn_at_knots, turned

_FULL_ENOUGH = 0.9  # of the samples in a typical block
_PILOT_YEARS, _PILOT_STEPS = 200, 1000  # what the mapping back to the rose is fitted to


class Resampling(NamedTuple):
    block_days: int
    seed: int
    keep_rose: bool


class Draw(NamedTuple):
    """Where each step of a rebuilt year takes its base and scale from, and its residual."""

    window: Integers
    blocks: Integers

    def rebuild(self, series: Sequence[Parts]) -> list[Floats]:
        """Speed, which comes first, and directions."""
        speed, *directions = (
            parts.base[self.window] + parts.scale[self.window] * parts.residual[self.blocks]
            for parts in series
        )
        return [np.maximum(speed, 0), *map(wrap, directions)]


def rebuilt_years(
    speed: Floats, directions: Sequence[Floats], pace: Pace, stride: int, how: Resampling
) -> Iterator[list[Floats]]:
    """Years of speed and of each series of directions, without end, all from the same draws.

    Windows and blocks start at multiples of `stride`. Nothing is filled in: a step that one
    series lacks is NaN in all.
    """
    parts = [speed_parts(speed, pace), *(direction_parts(one, pace) for one in directions)]
    present = ~np.isnan(sum(one.residual for one in parts))
    if not present.any():
        return
    parts = [Parts(*np.where(present, one, np.nan)) for one in parts]
    turns = []
    if how.keep_rose:
        pilot = _thinned(draws(present, pace, stride, how), present)
        own = [values[pilot.window] for values in (speed, *directions)]
        turns = _back_to_rose(pilot.rebuild(parts), own)
    for draw in draws(present, pace, stride, how):
        new_speed, *rebuilt = draw.rebuild(parts)
        yield [new_speed, *(map(turned, rebuilt, turns) if turns else rebuilt)]


def draws(present: NDArray[np.bool_], pace: Pace, stride: int, how: Resampling) -> Iterator[Draw]:
    """Random one-year windows, each with random blocks to fill it."""
    year, block = (stride * (n // stride) for n in (pace.year, pace.steps(how.block_days)))
    stand_ins, starts = _stand_ins(present, year), _block_starts(present, block, stride)
    random = np.random.default_rng(how.seed)
    while True:
        first = stride * random.integers((present.size - year) // stride + 1)
        blocks = random.choice(starts, -(-year // block))[:, None] + np.arange(block)
        yield Draw(stand_ins[first : first + year], blocks.ravel()[:year])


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


def _thinned(years: Iterator[Draw], present: NDArray[np.bool_]) -> Draw:
    """Every so many steps of many years, joined."""
    pieces = []
    for number, draw in enumerate(itertools.islice(years, _PILOT_YEARS)):
        every = -(-draw.window.size // _PILOT_STEPS)
        pieces.append(np.stack([steps[number % every :: every] for steps in draw]))
    steps = np.concatenate(pieces, axis=1)
    return Draw(*steps[:, present[steps].all(axis=0)])


def _back_to_rose(rebuilt: list[Floats], own: list[Floats]) -> list[Floats]:
    """Mappings that give rebuilt directions the rose of their windows. Both lists lead with speed.

    A residual on another week's base and scale points elsewhere, which smooths away the peaks that
    meet the rows of a farm. Weighing by speed brings back some of its tie to direction too.
    """
    return [
        turn_at_knots(Ranks.of(given, rebuilt[0]), Ranks.of(wanted, own[0]), 0.0)
        for given, wanted in zip(rebuilt[1:], own[1:], strict=True)
    ]
