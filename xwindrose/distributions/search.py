"""What the searches for mixtures share. Parameters lie on (cell, [start,] component, parameter)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from xwindrose._core.arrays import Floats
from xwindrose.distributions.kernels import descend


def in_batches(
    fit: Callable[..., tuple[Floats, ...]], *arrays: Floats, cell_axes: int, size: int
) -> tuple[Floats, ...]:
    """Fit `size` cells at a time, so that temporary arrays stay small however large the grid."""
    shape = arrays[0].shape[:cell_axes]
    count = int(np.prod(shape))
    flat = [array.reshape(count, *array.shape[cell_axes:]) for array in arrays]
    with np.errstate(all="ignore"):  # an empty cell is NaN throughout
        batches = [
            fit(*(array[first : first + size] for array in flat))
            for first in range(0, max(count, 1), size)
        ]
    results = (np.concatenate(parts) for parts in zip(*batches, strict=True))
    return tuple(result.reshape(shape + result.shape[1:]) for result in results)


def refine(
    model: int,
    shares: Floats,
    angles: Floats,
    starts: Floats,
    bounds: tuple[Floats, Floats],
    tolerance: float,
) -> tuple[Floats, Floats]:
    """The minimum that each start leads to, and its cost, which is infinite for a NaN start."""
    cells, count, components, size = starts.shape
    shape = (cells, count, components * size)
    lower, upper = (np.broadcast_to(bound, starts.shape).reshape(shape) for bound in bounds)
    found, costs = starts.reshape(shape).copy(), np.empty((cells, count))
    circle = np.stack([np.cos(angles), np.sin(angles)])
    descend(model, shares, circle, lower, upper, tolerance, found, costs)
    return found.reshape(starts.shape), costs


def best_of(*rounds: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    """Each cell's cheapest result of `refine`, still on a start axis. NaN where there is none."""
    found, costs = (np.concatenate(parts, axis=1) for parts in zip(*rounds, strict=True))
    winner = np.arange(len(costs)), costs.argmin(axis=1)
    usable = np.isfinite(costs[winner])[:, None, None]
    return np.where(usable, found[winner], np.nan)[:, None], costs[winner][:, None]


def highest_peaks(scores: Floats, count: int) -> NDArray[np.intp]:
    """Indices of the highest local maxima round the last axis, then of the highest of the rest."""
    peak = (scores >= np.roll(scores, 1, axis=-1)) & (scores > np.roll(scores, -1, axis=-1))
    return np.lexsort((-scores, ~peak), axis=-1)[..., :count]


def heaviest_first(weight: Floats, *others: Floats) -> tuple[Floats, ...]:
    order = np.argsort(-weight, axis=-1, kind="stable")
    return tuple(np.take_along_axis(values, order, axis=-1) for values in (weight, *others))


def compass(radians: Floats) -> Floats:
    """Degrees in [0, 360), rounded so that whole degrees stay whole and north is not 359.999…"""
    return np.round(np.degrees(radians) % 360, 9) % 360
