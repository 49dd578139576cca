"""Decide which samples each task sums.

A partial sum can be far larger than the chunk that made it: a 12 by 30 table is 210 times one
step of u and v. So short time chunks are taken in batches, until the samples outweigh their sums,
and large grids are cut into tiles, so that no task's sums are large.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xwindrose.errors import OptionError
from xwindrose.summary.blocks import Codes, Job

_MB = 2**20
_TILE_BYTES = 16 * _MB  # of sums, over all groups
_SAMPLES_PER_SUM = 8  # bytes of samples in a batch for each byte of its sums...
_BATCH_BYTES = (4 * _MB, 192 * _MB)  # ...within these bounds, unless the sums alone are larger
_MOST_CHUNKS = 512
_MOST_BYTES_A_CELL = 1024 * _MB


class Span(NamedTuple):
    """A tile's extent along one cell axis."""

    chunk: int
    within: slice

    @property
    def size(self) -> int:
        return self.within.stop - self.within.start


class Batch(NamedTuple):
    """Consecutive chunks of the sample axes, to sum together."""

    chunks: list[tuple[int, ...]]
    codes: Codes


class Plan(NamedTuple):
    cell_axes: list[int]
    spans: list[list[Span]]  # along each cell axis
    batches: list[Batch]


def make_plan(
    job: Job,
    chunks: Sequence[tuple[int, ...]],
    itemsize: int,
    codes: Codes,
    groups: int,
    most_cells: float,
) -> Plan:
    cell_bytes = job.nbytes * groups
    if cell_bytes > _MOST_BYTES_A_CELL:
        raise OptionError(
            f"The sums would take {cell_bytes / 1e9:,.1f} GB for each cell. Ask for fewer "
            "sectors, speed bins or groups."
        )
    cell_axes = [axis for axis in range(len(chunks)) if axis not in job.sample_axes]
    cell_chunks = [chunks[axis] for axis in cell_axes]
    cells = math.prod(map(max, cell_chunks))
    spans = cut_cells(cell_chunks, int(min(most_cells, _TILE_BYTES / cell_bytes)))
    sample_chunks = [chunks[axis] for axis in job.sample_axes]
    # Every task carries its codes to a worker, and narrow ones also sort faster.
    codes = codes.astype(np.min_scalar_type(-groups - 1))
    batches = _batches(sample_chunks, codes, 2 * itemsize * cells, job.nbytes * cells)
    return Plan(cell_axes, spans, list(batches))


def cut_cells(chunks: Sequence[tuple[int, ...]], most_cells: int) -> list[list[Span]]:
    """Leading axes are cut first, which keeps tiles contiguous."""
    spans = []
    for axis, sizes in enumerate(chunks):
        behind = math.prod(max(later) for later in chunks[axis + 1 :])
        length = _tile_length(max(sizes), max(most_cells // max(behind, 1), 1))
        spans.append(
            [
                Span(chunk, slice(start, min(start + length, size)))
                for chunk, size in enumerate(sizes)
                for start in range(0, max(size, 1), length)
            ]
        )
    return spans


def _tile_length(size: int, longest: int) -> int:
    """A divisor if one is near, as even tiles need no rechunking before they go to Zarr."""
    even = max(math.ceil(size / max(math.ceil(size / longest), 1)), 1)
    return next((n for n in range(even, even // 2, -1) if size % n == 0), even)


def _batches(
    chunks: Sequence[tuple[int, ...]], codes: Codes, step_bytes: int, group_bytes: int
) -> Iterator[Batch]:
    """The two sizes are for one spatial chunk: of a step of samples, and of a group's sums."""
    starts = [0, *itertools.accumulate(chunks[0])]
    indices: list[tuple[int, ...]] = []
    own_codes: list[Codes] = []
    met: set[int] = set()
    held = 0
    for index in itertools.product(*(np.flatnonzero(sizes).tolist() for sizes in chunks)):
        indices.append(index)
        own_codes.append(codes[starts[index[0]] : starts[index[0] + 1]])
        met.update(np.unique(own_codes[-1]).tolist())
        held += step_bytes * math.prod(sizes[i] for sizes, i in zip(chunks, index, strict=True))
        sums = len(met) * group_bytes
        enough = max(min(_SAMPLES_PER_SUM * sums, _BATCH_BYTES[1]), _BATCH_BYTES[0], sums)
        if held >= enough or len(indices) == _MOST_CHUNKS:
            yield Batch(indices, np.concatenate(own_codes))
            indices, own_codes, met, held = [], [], set(), 0
    if indices:
        yield Batch(indices, np.concatenate(own_codes))
