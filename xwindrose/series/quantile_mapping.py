"""Quantile mapping on the circle, kept as the turn to give the wind at each whole degree."""

from typing import NamedTuple

import numpy as np

from xwindrose._core import angles
from xwindrose._core.angles import wrap
from xwindrose._core.arrays import Floats, Integers

KNOTS = np.arange(361.0)


class Ranks(NamedTuple):
    """A distribution function as rising points, with one more past each side of north."""

    angles: Floats
    ranks: Floats
    mean: float  # of the angles as plain numbers

    @classmethod
    def of(cls, direction: Floats, weight: Floats | None = None) -> "Ranks":
        angles, which = np.unique(direction, return_inverse=True)
        totals = np.bincount(which, weight)
        shares = totals / totals.sum()
        ranks = np.cumsum(shares) - shares / 2
        return cls(
            np.r_[angles[-1] - 360, angles, angles[0] + 360],
            np.r_[ranks[-1] - 1, ranks, ranks[0] + 1],
            angles @ shares,
        )


def turn_at_knots(given: Ranks, wanted: Ranks, mean_turn: float) -> Floats:
    """The mapping G⁻¹(F(θ) + c) that turns the given directions by `mean_turn` on average.

    Every c gives the wanted rose, and adding 1 to it adds a whole turn to the mean.
    """
    shift = (mean_turn + given.mean - wanted.mean) / 360
    ranks = np.interp(KNOTS, given.angles, given.ranks) + shift
    mapped = np.interp(ranks % 1, wanted.ranks, wanted.angles)
    return np.unwrap(angles.turn(KNOTS, mapped), period=360)


def turned(direction: Floats, turn: Floats) -> Floats:
    """Directions in [0, 360) after the mapping, which is on (..., knot)."""
    knot = np.nan_to_num(direction).astype(np.intp)
    before, after = look_up(turn, knot), look_up(turn, knot + 1)
    return wrap(direction + before + (after - before) * (direction - knot))


def look_up(table: Floats, index: Integers) -> Floats:
    """Each cell's own entry along the table's last axis. The other axes broadcast."""
    cells = np.arange(table[..., 0].size).reshape(table.shape[:-1])
    return table.reshape(-1)[cells * table.shape[-1] + index]
