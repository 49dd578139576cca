"""Copy samples, a tile at a time, into the order that the other loops want."""

import numpy as np

from xwindrose._core.arrays import Floats, Integers
from xwindrose._core.jit import helper
from xwindrose.summary.engine.kernels.simd import SIDE, copy_run, prefetch, transpose_square

Place = tuple[int, int, int, int]

# A tile's cells and steps, and how many tiles of the same cells follow one another. The first reads
# samples fastest, and the second keeps large sums in the cache. Steps are no power of two, or the
# cells would share cache sets.
FOR_SMALL_SUMS, FOR_LARGE_SUMS = (32, 560, 1), (16, 288, 8)
TILE = 32 * 560
_LINE_BYTES = 64


@helper
def tiles_of(values: Floats, steps: int, shape: tuple[int, int, int]) -> list[Place]:
    """Each tile's first cell, number of cells, first step and end."""
    size, stay = shape[0] * shape[1], shape[2]
    cells, time_last = values.shape[1], abs(values.strides[0]) < abs(values.strides[1])
    width = min(max(1 if time_last else shape[0], size // steps), cells)
    depth = size // width
    tiles = []
    for band in range(0, steps, stay * depth):
        for cell in range(0, cells, width):
            for start in range(band, min(band + stay * depth, steps), depth):
                tiles.append((cell, min(width, cells - cell), start, start + depth))
    return tiles


@helper
def load(values: Floats, steps: Integers, cell: int, width: int, tile: Floats) -> None:
    """Copy some cells' steps, which rise, so that each cell's lie together."""
    depth, size = steps.size, values.itemsize
    whole_steps = depth - depth % SIDE
    whole_cells = 0
    if values.strides[1] == size and width >= SIDE:
        whole_cells = width - width % SIDE
        for t in range(0, whole_steps, SIDE):
            for c in range(0, whole_cells, SIDE):
                transpose_square(values, steps[t:], cell + c, tile, c * depth + t, depth)
            for step in steps[t : t + SIDE]:  # the processor cannot foresee reads this far apart
                for c in range(2 * width - 1, width - 1, -_LINE_BYTES // size):
                    prefetch(values, step, cell + c)
    elif values.strides[0] == size and steps[-1] - steps[0] < depth:
        whole_cells = width
        for c in range(width):
            for t in range(0, whole_steps, SIDE):
                copy_run(values, steps[0] + t, cell + c, tile, c * depth + t)
    for c in range(width):
        for t in range(whole_steps if c < whole_cells else 0, depth):
            # Unsigned indices spare numba's test for negative ones.
            tile[np.uint64(c * depth + t)] = values[np.uint64(steps[t]), np.uint64(cell + c)]
