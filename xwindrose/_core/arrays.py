"""Names for the types of arrays, how much of one to work on at once, and the edges of bins."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats = NDArray[np.floating]
Integers = NDArray[np.integer]

TILE_VALUES = 2**18  # for one NumPy call, so that its temporary arrays stay in the cache
CHUNK_VALUES = 2**22  # for one dask task, so that its work outweighs the scheduler's
_LINE_BYTES = 64


def per_tile(values_each: int) -> int:
    """How many items of this size, such as cells or steps, make a tile. At least one."""
    return max(TILE_VALUES // max(values_each, 1), 1)


def per_chunk(values_each: int) -> int:
    """How many items of this size make a dask chunk. At least one."""
    return max(CHUNK_VALUES // max(values_each, 1), 1)


def tiles(count: int, values_each: int) -> Iterator[slice]:
    """Cut `count` items of this size into tiles. No items make one empty tile."""
    length = per_tile(values_each)
    for start in range(0, max(count, 1), length):
        yield slice(start, min(start + length, count))


def with_top(edges: Sequence[float] | Floats) -> Floats:
    """Lower edges of bins, and a top for the open last one: it is as wide as the one before."""
    return np.append(edges, 2 * edges[-1] - edges[-2] if len(edges) > 1 else edges[0] + 1.0)


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that start on a cache line, where vector instructions are fastest."""
    memory = np.zeros(math.prod(shape) * np.dtype(dtype).itemsize + _LINE_BYTES, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % _LINE_BYTES)
