"""The search that both models of direction use: damped Newton steps inside a box, from many starts.

Parameters lie on (cell, [start,] component, parameter). Each model brings its cost and its starts.
Calls to the C library's exp, log and atan would keep the costs' loops from using vector
instructions, so those three are written out as series, good to a few roundings.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xwindrose._core.arrays import Floats, tiles
from xwindrose._core.jit import helper, inlined_helper, kernel, summing_helper

_MOST_STEPS = 200
_UNROLLED = 8  # a sum's last terms beyond a multiple of this are added slowly, so zeros pad it
_LONGEST_STEP = 1.0  # every parameter is an angle, a share or a logarithm

_EXP_SERIES = np.array([1 / math.factorial(n) for n in range(14)])
_LOG_SERIES = 1 / np.arange(1.0, 20, 2)
_ATAN_SERIES = (-1) ** np.arange(20) / np.arange(1.0, 40, 2)
_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest whole number in the low bits
_ROOT_HALF_BITS = np.float64(math.sqrt(0.5)).view(np.int64)


class Pace(NamedTuple):
    """How boldly a descent sets out, and when it stops."""

    damping: float
    least_gain: float
    last_step: float = 0.0
    """A step this short is taken on trust, and ends the descent."""


class Problem(NamedTuple):
    """What a descent is given. Its arrays are contiguous, which vector instructions need."""

    shares: Floats
    circle: Floats
    """Cosines and sines: of the sectors' edges for an ellipse, and for von Mises of every sector's
    first point, then of its second, and so on."""
    lower: Floats
    upper: Floats
    pace: Pace


def in_batches(
    fit: Callable[..., tuple[Floats, ...]], *arrays: Floats, cell_axes: int, values_each: int
) -> tuple[Floats, ...]:
    """Fit a tile of cells at a time. `values_each` is what one needs of the largest temporary."""
    shape = arrays[0].shape[:cell_axes]
    count = int(np.prod(shape))
    flat = [array.reshape(count, *array.shape[cell_axes:]) for array in arrays]
    with np.errstate(all="ignore"):  # an empty cell is NaN throughout
        parts = tiles(count, values_each)
        batches = [fit(*(array[part] for array in flat)) for part in parts]
    results = (np.concatenate(pieces) for pieces in zip(*batches, strict=True))
    return tuple(result.reshape(shape + result.shape[1:]) for result in results)


def refine(
    descent: Callable[[Problem, Floats, Floats], None],
    shares: Floats,
    angles: Floats,
    starts: Floats,
    bounds: tuple[Floats, Floats],
    pace: Pace,
) -> tuple[Floats, Floats]:
    """The minimum that each start leads to, and its cost, which is infinite for a NaN start."""
    cells, count, components, size = starts.shape
    shape = (cells, count, components * size)
    lower, upper = (np.broadcast_to(bound, starts.shape).reshape(shape).copy() for bound in bounds)
    found, costs = starts.reshape(shape).copy(), np.empty((cells, count))
    circle = np.stack([np.cos(angles), np.sin(angles)])
    descent(Problem(shares.copy(), circle, lower, upper, pace), found, costs)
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
    ranks = scores + peak * (2.0 * np.ptp(scores, axis=-1, keepdims=True).astype(float))
    found = []
    for _ in range(count):
        found.append(ranks.argmax(axis=-1, keepdims=True))
        np.put_along_axis(ranks, found[-1], -np.inf, axis=-1)
    return np.concatenate(found, axis=-1)


def projections(roses: Floats, templates: Floats) -> Floats:
    """Each rose on (cell, sector) times each template on (..., sector), on (cell, ...).

    They only choose starts, so float32 will do. BLAS would start threads beside dask's, and round
    each cell according to its place in the batch.
    """
    columns = templates.reshape(-1, roses.shape[1]).T.astype(np.float32)
    found = np.zeros((len(roses), columns.shape[1]), np.float32)
    _project(roses.astype(np.float32), columns, found)
    return found.reshape(len(roses), *templates.shape[:-1])


@kernel
def _project(roses: Floats, templates: Floats, out: Floats) -> None:
    columns = templates.copy()  # contiguous, for vector instructions
    for cell in range(len(roses)):
        for i in range(len(columns)):
            share = roses[cell, i]
            for t in range(columns.shape[1]):
                out[cell, t] += share * columns[i, t]


def heaviest_first(weight: Floats, *others: Floats) -> tuple[Floats, ...]:
    order = np.argsort(-weight, axis=-1, kind="stable")
    return tuple(np.take_along_axis(values, order, axis=-1) for values in (weight, *others))


def compass(radians: Floats) -> Floats:
    """Degrees in [0, 360), rounded so that whole degrees stay whole and north is not 359.999…"""
    return np.round(np.degrees(radians) % 360, 9) % 360


@inlined_helper
def _polynomial(coefficients: Floats, x: float) -> float:
    """The even and the odd powers are summed apart, so that neither waits for the other."""
    even, odd = coefficients[-2], coefficients[-1]
    for n in range(coefficients.size - 4, -1, -2):
        even, odd = even * (x * x) + coefficients[n], odd * (x * x) + coefficients[n + 1]
    return even + x * odd


@helper
def series_exp(x: float) -> float:
    """For x under 700. It goes no lower than e^-200, so that its square is never 0."""
    twos = (x if x > -200.0 else -200.0) * (1 / math.log(2))
    rounded = np.float64(twos + _ROUNDER)
    total = _polynomial(_EXP_SERIES, (twos - (rounded - _ROUNDER)) * math.log(2))
    return total * np.int64((rounded.view(np.int64) + 1023) << 52).view(np.float64)


@helper
def series_log(x: float) -> float:
    """For x above 0."""
    bits = np.float64(x).view(np.int64)
    twos = (bits - _ROOT_HALF_BITS) >> 52
    rest = np.int64(bits - (twos << 52)).view(np.float64)
    z = (rest - 1.0) / (rest + 1.0)
    return 2.0 * z * _polynomial(_LOG_SERIES, z * z) + np.int32(twos) * math.log(2)


@helper
def series_atan(y: float, x: float) -> float:
    """The arctangent of y / x, for x of 0 or more."""
    low, high = min(abs(y), x), max(abs(y), x)
    wide = low > (math.sqrt(2) - 1) * high
    z = (low - high if wide else low) / (low + high if wide else high)
    angle = z * _polynomial(_ATAN_SERIES, z * z) + (math.pi / 4 if wide else 0.0)
    return math.copysign(math.pi / 2 - angle if abs(y) > x else angle, y)


@summing_helper
def _add_products(slopes: Floats, weights: Floats, curvature: Floats, scale: Floats) -> None:
    """Add J W Jᵀ to the lower triangle of `curvature`, and put its diagonal in `scale`.

    Taking two rows and two columns at a time saves most of the reading.
    """
    size = scale.size
    for p in range(0, size, 2):
        for q in range(0, p + 1, 2):
            first = right = below = last = 0.0
            for i in range(weights.size):
                upper, lower = slopes[p, i] * weights[i], slopes[p + 1, i] * weights[i]
                first, right = first + upper * slopes[q, i], right + upper * slopes[q + 1, i]
                below, last = below + lower * slopes[q, i], last + lower * slopes[q + 1, i]
            curvature[p, q] += first
            if q < p:
                curvature[p, q + 1] += right
            if p + 1 < size:
                curvature[p + 1, q] += below
                curvature[p + 1, q + 1] += last
        scale[p] = first
        if p + 1 < size:
            scale[p + 1] = last


@summing_helper
def _clear(values: Floats) -> None:
    for i in range(values.size):
        values[i] = 0.0


@summing_helper
def _solve(local: Floats, damping: float, held: Floats, factor: Floats, step: Floats) -> float:
    """The damped Newton step by Cholesky, and the fall that it promises; NaN if there is none.

    The diagonal of `factor` holds reciprocals.
    """
    size = step.size
    gradient, scale = local[size], local[size + 1]
    floor = fall = 0.0
    for p in range(size):
        floor += 1e-4 * scale[p] / size
    for p in range(size):
        step[p] = -gradient[p]
        for q in range(p + 1):
            total = local[p, q] + (damping * (scale[p] + floor) + held[p] if p == q else 0.0)
            for r in range(q):
                total -= factor[p, r] * factor[q, r]
            factor[p, q] = 1.0 / math.sqrt(total) if p == q else total * factor[q, q]
        for q in range(p):
            step[p] -= factor[p, q] * step[q]
        step[p] *= factor[p, p]
        fall += 0.5 * step[p] * step[p]
    for p in range(size - 1, -1, -1):
        for q in range(p + 1, size):
            step[p] -= factor[q, p] * step[q]
        step[p] *= factor[p, p]
    return fall


@inlined_helper
def descend(
    cost_at: Callable[..., float], problem: Problem, out_parameters: Floats, out_costs: Floats
) -> None:
    """Move each start, on (cell, start, parameter), to the nearest minimum. NaN ones are skipped.

    `cost_at` fills in the gradient, and any curvature beyond J W Jᵀ. It leaves J in the first rows
    of `work` and W in the next, and may use the rest as it likes.
    """
    shares, circle, lower, upper, pace = problem
    cells, starts, size = out_parameters.shape
    sectors, points = shares.shape[1], circle.shape[1]
    padded = -(-sectors // _UNROLLED) * _UNROLLED
    work, factor = np.zeros((size + 3 + size // 3, max(points, padded))), np.empty((size, size))
    # Rows of these two: the curvature, the gradient, and the scale of the damping.
    here, there = np.empty((size + 2, size)), np.empty((size + 2, size))
    trial, step, held = np.empty(size), np.empty(size), np.empty(size)
    for run in range(cells * starts):
        cell, start = divmod(run, starts)
        x, low, high = out_parameters[cell, start], lower[cell, start], upper[cell, start]
        rose = shares[cell]
        _clear(step)
        best, damping, length = np.inf, pace.damping, 1.0
        for _ in range(0 if math.isnan(x[0]) else _MOST_STEPS):
            for p in range(size):
                trial[p] = min(max(x[p] + step[p] / length, low[p]), high[p])
            for p in range(size):
                _clear(there[p])
            cost = cost_at(trial, rose, circle, work, there[size], there)
            if cost < best:
                _add_products(work, work[size, :padded], there, there[size + 1])
                best, damping, here, there = cost, max(damping / 5, 1e-9), there, here
                for p in range(size):
                    x[p] = trial[p]
                    blocked = x[p] <= low[p] if here[size, p] > 0.0 else x[p] >= high[p]
                    held[p] = 1e30 if blocked or low[p] == high[p] else 0.0
            else:
                damping *= 6
            fall = _solve(here, damping, held, factor, step)
            while not fall < np.inf and damping < 1e12:
                damping *= 4
                fall = _solve(here, damping, held, factor, step)
            longest = 0.0
            for p in range(size):
                longest = max(longest, abs(step[p]))
            if longest < pace.last_step and damping < pace.damping:
                for p in range(size):
                    x[p] = min(max(x[p] + step[p], low[p]), high[p])
                best -= fall
                break
            if not fall > pace.least_gain:
                break
            length = max(longest / _LONGEST_STEP, 1.0)
        out_costs[cell, start] = best
