"""Decide which samples each task sums.

A partial sum can be far larger than the chunk that made it: a 12 by 30 table is 210 times one
step of u and v. So short time chunks are taken in batches, and wide chunks are cut into blocks of
cells, so that no task's sums are large.

Batches depend on the chunks alone, and not on the sums that are asked for. A sum is therefore the
same to the last digit whatever is gathered with it, and the results of different methods merge.
"""

import itertools
import math
import operator
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xwindrose._core.arrays import CHUNK_VALUES
from xwindrose._core.errors import OptionError, warn

_MB = 2**20
_BLOCK_BYTES = 16 * _MB  # of sums, over all groups
_BLOCK_SAMPLES = 2 * CHUNK_VALUES  # in one batch
_MOST_BLOCKS = 32  # in a chunk, or a long record would need millions of tasks...
_MOST_BLOCK_BYTES = 256 * _MB  # ...unless their sums would then be larger than this
_MOST_BYTES_A_CELL = 1024 * _MB
_MANY_BYTES_HELD = 8e9

# A batch takes the most samples that any of these gives: so many steps, up to so many samples.
# The deeper it is, the less its sums cost beside its samples, and the more memory it holds.
_BATCH_SIZES = ((2**19, 2**19), (1024, 2**24), (128, 2**27))


class Span(NamedTuple):
    """A block's extent along one cell axis."""

    chunk: int
    within: slice

    @property
    def size(self) -> int:
        return self.within.stop - self.within.start


class Batch(NamedTuple):
    """Consecutive chunks of the sample axes, to sum together."""

    chunks: list[tuple[int, ...]]
    steps: list[slice]  # of each chunk, along time
    depth: int  # samples of each cell


def make_plan(
    sample_chunks: Sequence[tuple[int, ...]],
    cell_chunks: Sequence[tuple[int, ...]],
    cell_bytes: int,
    sample_bytes: int,
    holds_cells: bool = True,
) -> tuple[list[Batch], list[list[Span]]]:
    """The batches, and the spans along each cell axis. Time is the first of the sample axes."""
    if cell_bytes > _MOST_BYTES_A_CELL:
        raise OptionError(
            f"The sums would take {cell_bytes / 1e9:,.1f} GB for each cell. Ask for fewer "
            "sectors, speed bins or groups."
        )
    cells, depth = math.prod(map(max, cell_chunks)), math.prod(map(sum, sample_chunks))
    enough = max(min(steps, samples / max(cells, 1)) for steps, samples in _BATCH_SIZES)
    held = cells * cell_bytes * holds_cells  # which regions do not
    if held > max(cells * depth * sample_bytes, _MANY_BYTES_HELD):
        held, enough = cells * depth * sample_bytes, depth  # hold a short record, not vast sums
    if held > _MANY_BYTES_HELD:
        warn(
            f"Chunks of {cells:,} cells need about {held / 1e9:,.0f} GB of memory for these sums. "
            "Open the data in chunks of fewer cells, or ask for fewer groups or bins."
        )
    batches = list(_batches(sample_chunks, enough))
    small = min(_BLOCK_BYTES // cell_bytes, _BLOCK_SAMPLES // batches[0].depth)
    few = min(cells // _MOST_BLOCKS, _MOST_BLOCK_BYTES // cell_bytes)
    return batches, cut_cells(cell_chunks, max(small, few))


def _batches(sample_chunks: Sequence[tuple[int, ...]], enough: float) -> Iterator[Batch]:
    starts = [0, *itertools.accumulate(sample_chunks[0])]
    left = math.prod(map(sum, sample_chunks))
    chunks, steps, held = [], [], 0
    for index in itertools.product(*(np.flatnonzero(sizes).tolist() for sizes in sample_chunks)):
        chunks.append(index)
        steps.append(slice(starts[index[0]], starts[index[0] + 1]))
        depth = math.prod(map(operator.getitem, sample_chunks, index))
        held, left = held + depth, left - depth
        if not left or (held >= enough and left > enough / 4):  # or else take the rest too
            yield Batch(chunks, steps, held)
            chunks, steps, held = [], [], 0


def cut_cells(chunks: Sequence[tuple[int, ...]], most_cells: int) -> list[list[Span]]:
    """Leading axes are cut first, which keeps blocks contiguous."""
    spans = []
    for axis, sizes in enumerate(chunks):
        behind = math.prod(max(later) for later in chunks[axis + 1 :])
        length = _block_length(max(sizes), max(most_cells // max(behind, 1), 1))
        spans.append(
            [
                Span(chunk, slice(start, min(start + length, size)))
                for chunk, size in enumerate(sizes)
                for start in range(0, max(size, 1), length)
            ]
        )
    return spans


def _block_length(size: int, longest: int) -> int:
    """A divisor if one is near, as even blocks need no rechunking before they go to Zarr."""
    even = max(math.ceil(size / max(math.ceil(size / longest), 1)), 1)
    return next((n for n in range(even, even // 2, -1) if size % n == 0), even)
