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

from xwindrose.summary.blocks import Codes

_MB = 2**20
TILE_BYTES = 16 * _MB  # of sums, over all groups
_SAMPLES_PER_SUM = 8  # bytes of samples in a batch for each byte of its sums...
_BATCH_BYTES = (4 * _MB, 192 * _MB)  # ...within these bounds, unless the sums alone are larger
_MOST_CHUNKS = 512


class Span(NamedTuple):
    """A tile's extent along one axis."""

    chunk: int
    within: slice

    @property
    def size(self) -> int:
        return self.within.stop - self.within.start


class Piece(NamedTuple):
    """One chunk of the sample axes."""

    index: tuple[int, ...]
    steps: slice
    samples: int  # for each cell


def cut_cells(chunks: Sequence[tuple[int, ...]], most_cells: int) -> list[list[Span]]:
    """Tiles along each cell axis. Leading axes are cut first, which keeps tiles contiguous."""
    spans = []
    for axis, sizes in enumerate(chunks):
        behind = math.prod(max(later) for later in chunks[axis + 1 :])
        longest = max(most_cells // max(behind, 1), 1)
        spans.append(
            [
                Span(chunk, slice(low, high))
                for chunk, size in enumerate(sizes)
                for low, high in _even_parts(size, longest)
            ]
        )
    return spans


def batch_pieces(
    chunks: Sequence[tuple[int, ...]],
    codes: Sequence[Codes],
    sample_bytes: int,
    group_bytes: Sequence[int],
) -> list[list[Piece]]:
    """Consecutive chunks to sum together.

    For one spatial chunk, `sample_bytes` is the size of a step, and `group_bytes` of each
    request's sums for one group.
    """
    batches: list[list[Piece]] = [[]]
    met: list[set[int]] = [set() for _ in codes]
    held = 0
    for piece in _pieces(chunks):
        batches[-1].append(piece)
        held += piece.samples * sample_bytes
        for groups, own in zip(met, codes, strict=True):
            groups.update(np.unique(own[piece.steps]).tolist())
        sums = sum(len(groups) * size for groups, size in zip(met, group_bytes, strict=True))
        enough = max(min(_SAMPLES_PER_SUM * sums, _BATCH_BYTES[1]), _BATCH_BYTES[0], sums)
        if held >= enough or len(batches[-1]) == _MOST_CHUNKS:
            batches.append([])
            met, held = [set() for _ in codes], 0
    return [batch for batch in batches if batch]


def _pieces(chunks: Sequence[tuple[int, ...]]) -> Iterator[Piece]:
    starts = [0, *itertools.accumulate(chunks[0])]
    for index in itertools.product(*(range(len(sizes)) for sizes in chunks)):
        samples = math.prod(sizes[i] for sizes, i in zip(chunks, index, strict=True))
        if samples:
            yield Piece(index, slice(starts[index[0]], starts[index[0] + 1]), samples)


def _even_parts(size: int, longest: int) -> Iterator[tuple[int, int]]:
    count = max(math.ceil(size / longest), 1)
    return itertools.pairwise(size * part // count for part in range(count + 1))
