"""Count samples by sector and speed bin."""

import math

import numpy as np
from numpy.typing import NDArray

from xwindrose._core.arrays import Floats, Integers
from xwindrose._core.jit import helper, kernel
from xwindrose.summary.engine.kernels.places import (
    MISSING,
    exact_bin,
    look_up,
    place_components,
    place_polar,
    row_of,
    settle,
)
from xwindrose.summary.engine.kernels.rules import Rules, is_bearing
from xwindrose.summary.engine.kernels.tiles import (
    FOR_LARGE_SUMS,
    FOR_SMALL_SUMS,
    TILE,
    load,
    tiles_of,
)

Tables = tuple[NDArray[np.number], Floats, Floats]


@kernel
def add_table(
    first: Floats,
    second: Floats,
    steps: Integers,
    rules: Rules,
    edges: Floats,
    lookup: Integers,
    bin_power: int,
    out_counts: NDArray[np.number],
    out_bin_sums: Floats,
    out_row_sums: Floats,
) -> bool:
    """Add the given steps to tables on (cell, row, speed bin), and on (cell, row, power).

    Rows are the sectors, then undirected, then calm. Sums of size zero are not gathered.
    """
    out = (out_counts, out_bin_sums, out_row_sums)
    sectors, with_sums = out_counts.shape[1] - 2, out_bin_sums.size + out_row_sums.size > 0
    a, b = np.empty(TILE, first.dtype), np.empty(TILE, first.dtype)
    rows, keys, bins = (
        np.empty(TILE, np.int32),
        np.empty(TILE, np.int32),
        np.zeros(TILE, np.int32),
    )
    speeds = np.empty(TILE)
    shape = FOR_LARGE_SUMS if out_bin_sums.size else FOR_SMALL_SUMS
    for cell, width, start, end in tiles_of(first, steps.size, shape):
        strip = steps[start:end]
        n = strip.size * width
        load(first, strip, cell, width, a)
        load(second, strip, cell, width, b)
        if rules.components:
            place_components(a[:n], b[:n], sectors, rules, rows, keys)
        else:
            place_polar(a[:n], b[:n], sectors, rules, rows, keys)
        if edges.size > 1:
            look_up(lookup, keys[:n], bins)
        if not settle(a[:n], b[:n], sectors, rules, edges, rows, bins):
            return False
        if with_sums:
            _speeds(a[:n], b[:n], rules.components, speeds)
        for c in range(width):
            own = slice(c * strip.size, (c + 1) * strip.size)
            if with_sums:
                _count_and_sum(rows[own], bins[own], speeds[own], bin_power, cell + c, out)
            else:
                _count(rows[own], bins[own], out_counts[cell + c])
    return True


@kernel
def add_spread_table(
    speeds: Floats,
    directions: Floats,
    steps: Integers,
    rules: Rules,
    edges: Floats,
    bin_power: int,
    out_counts: Floats,
    out_bin_sums: Floats,
    out_row_sums: Floats,
) -> None:
    """As `add_table`, but share each rounded direction among the sectors that it may lie in."""
    sectors = out_counts.shape[1] - 2
    half = rules.rounding * sectors / 720
    for cell in range(speeds.shape[1]):
        for step in steps:
            speed, direction = np.float64(speeds[step, cell]), np.float64(directions[step, cell])
            whole_row = row_of(0.0 if is_bearing(direction) else sectors, speed, sectors, rules)
            if whole_row == MISSING:
                continue
            k = exact_bin(speed, edges)
            centre = (direction * sectors + 180.0) / 360
            low, high = (centre - half, centre + half) if whole_row == 0 else (0.0, 1.0)
            for sector in range(math.floor(low), math.ceil(high)):
                share = (min(high, sector + 1.0) - max(low, sector)) / (high - low)
                row = whole_row + sector % sectors
                out_counts[cell, row, k] += share
                if out_bin_sums.size:
                    out_bin_sums[cell, row, k] += share * _power(speed, bin_power)
                if out_row_sums.size:
                    for power in range(3):
                        out_row_sums[cell, row, power] += share * _power(speed, power + 1)


@helper
def _speeds(first: Floats, second: Floats, components: bool, speeds: Floats) -> None:
    for i in range(first.size):
        u, v = np.float64(first[i]), np.float64(second[i])
        speeds[i] = math.sqrt(u * u + v * v) if components else u


@helper
def _count(rows: Integers, bins: Integers, counts: NDArray[np.number]) -> None:
    for i in range(rows.size):
        if rows[i] != MISSING:
            counts[np.uint32(rows[i]), np.uint32(bins[i])] += 1


@helper
def _count_and_sum(
    rows: Integers, bins: Integers, speeds: Floats, power: int, cell: int, out: Tables
) -> None:
    counts, bin_sums, row_sums = out
    c = np.uint64(cell)
    for i in range(rows.size):
        if rows[i] != MISSING:
            row, k, speed = np.uint32(rows[i]), np.uint32(bins[i]), speeds[i]
            counts[c, row, k] += 1
            if bin_sums.size:
                bin_sums[c, row, k] += _power(speed, power)
            if row_sums.size:
                row_sums[c, row, 0] += speed
                row_sums[c, row, 1] += speed * speed
                row_sums[c, row, 2] += speed * speed * speed


@helper
def _power(speed: float, exponent: int) -> float:
    return speed * (speed if exponent > 1 else 1.0) * (speed if exponent > 2 else 1.0)
