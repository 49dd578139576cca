"""Decide which samples each task sums.

A partial sum can be far larger than the chunk that made it: a 12 by 30 table is 210 times one
step of u and v. So short time chunks are taken in batches, until the samples outweigh their sums,
and large grids are cut into tiles, so that no task's sums are large.

The sums are added in a tree of two levels. Within a run of chunks they form a chain, which makes
dask read in time order and add each as it comes. Runs are independent, which lets a cluster spread
out. They end at the same chunks for every request: with a deeper tree, or runs that overlap, dask
jumps about in time while partial sums pile up.
"""

import itertools
import math
import operator
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xwindrose._core.errors import OptionError, warn
from xwindrose.summary.engine.blocks import Codes, Job

_MB = 2**20
_TILE_BYTES = 16 * _MB  # of sums, over all groups
_SAMPLES_PER_SUM = 8  # bytes of samples in a batch for each byte of its sums...
_BATCH_BYTES = (4 * _MB, 64 * _MB)  # ...within these bounds, unless the sums alone are larger
_RUN_CHUNKS = 1024
_MOST_BYTES_A_CELL = 1024 * _MB
_MANY_BYTES_HELD = 8e9


class Span(NamedTuple):
    """A tile's extent along one cell axis."""

    chunk: int
    within: slice

    @property
    def size(self) -> int:
        return self.within.stop - self.within.start


class _Piece(NamedTuple):
    """A chunk of the sample axes."""

    place: tuple[int, ...]
    codes: Codes
    nbytes: int  # of its samples in one spatial chunk


class Batch(NamedTuple):
    """Consecutive chunks of the sample axes, to sum together."""

    chunks: list[tuple[int, ...]]
    codes: Codes


class Plan(NamedTuple):
    cell_axes: list[int]
    spans: list[list[Span]]  # along each cell axis
    runs: list[list[Batch]]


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
    starts = [0, *itertools.accumulate(sample_chunks[0])]
    pieces = [
        _Piece(
            index,
            codes[starts[index[0]] : starts[index[0] + 1]],
            2 * itemsize * cells * math.prod(map(operator.getitem, sample_chunks, index)),
        )
        for index in itertools.product(*(np.flatnonzero(sizes).tolist() for sizes in sample_chunks))
    ]
    runs = [pieces[start : start + _RUN_CHUNKS] for start in range(0, len(pieces), _RUN_CHUNKS)]
    # A short record is held instead, and summed tile by tile.
    if (held := min(cell_bytes * cells, sum(piece.nbytes for piece in pieces))) > _MANY_BYTES_HELD:
        warn(
            f"Chunks of {cells:,} cells need about {held / 1e9:,.0f} GB of memory for these sums. "
            "Open the data in chunks of fewer cells, or ask for fewer groups or bins."
        )
    return Plan(cell_axes, spans, [list(_batches(run, job.nbytes * cells)) for run in runs])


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


def _batches(run: Sequence[_Piece], group_bytes: int) -> Iterator[Batch]:
    """`group_bytes` is the size of one group's sums in one spatial chunk."""
    batch: list[_Piece] = []
    met: set[int] = set()
    held, left = 0, sum(piece.nbytes for piece in run)
    for piece in run:
        batch.append(piece)
        met.update(np.unique(piece.codes).tolist())
        held, left = held + piece.nbytes, left - piece.nbytes
        sums = len(met) * group_bytes
        enough = max(min(_SAMPLES_PER_SUM * sums, _BATCH_BYTES[1]), _BATCH_BYTES[0], sums)
        if piece is run[-1] or (held >= enough and left > enough / 4):  # or else take the rest too
            yield Batch([own.place for own in batch], np.concatenate([own.codes for own in batch]))
            batch, met, held = [], set(), 0
