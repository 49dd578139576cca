"""Choose chunks that read each stored block once, and are deep in time.

Depth matters because a chunk's sums are as large for one step as for a thousand.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from dask.array.core import normalize_chunks

from xwindrose._core.checks import listing
from xwindrose._core.errors import OptionError
from xwindrose.io.joining.aligning import Timeline
from xwindrose.io.joining.pieces import Piece

Chunks = dict[Hashable, int | tuple[int, ...]]

SAMPLES = 2**22
_RUN = 2**14  # values that are worth one seek in a file without blocks
_THIN = 8  # a block this much shallower than a chunk costs little if two chunks both read it


def chunks_for(
    pieces: Sequence[Piece], timeline: Timeline, sizes: dict[Hashable, int], asked: Any
) -> Chunks:
    """What the user asks for, and a good choice along every other dimension."""
    good = _good_chunks(pieces, timeline, sizes)
    if asked is None or asked == "auto":
        return good
    if not isinstance(asked, Mapping):
        asked = dict.fromkeys(sizes, asked)
    time_names = {piece.time_name for piece in pieces}
    chunks = good | {"time" if dim in time_names else dim: size for dim, size in asked.items()}
    if unknown := chunks.keys() - sizes.keys() - {"height"}:
        raise OptionError(f"chunks names {listing(unknown)}, but the wind is on {listing(sizes)}.")
    try:
        shape = tuple(sizes.values())
        full = normalize_chunks(tuple(chunks[dim] for dim in sizes), shape, dtype=np.float32)
        if min(map(min, full), default=1) < 1:
            raise ValueError("sizes must be positive, or -1")
    except (ArithmeticError, TypeError, ValueError) as error:
        raise OptionError(f"chunks={asked!r} does not fit the sizes {sizes}: {error}") from None
    return dict(zip(sizes, full, strict=True))


def _good_chunks(pieces: Sequence[Piece], timeline: Timeline, sizes: dict[Hashable, int]) -> Chunks:
    block = _stored_block(max(pieces, key=lambda piece: piece.array.size), sizes)
    chunk = dict(block)
    for dim in sorted(sizes, key=lambda dim: dim == "time")[::-1]:
        growth = max(SAMPLES // math.prod(chunk.values()), 1)
        chunk[dim] = max(min(block[dim] * growth, sizes[dim]), 1)
    if "time" not in sizes or block["time"] == 1 or block["time"] * _THIN <= chunk["time"]:
        return dict(chunk)
    return {**chunk, "time": _at_file_ends(timeline, chunk["time"])}


def _stored_block(piece: Piece, sizes: dict[Hashable, int]) -> dict[Hashable, int]:
    """The least that is worth reading at once."""
    array = piece.array
    stored = array.encoding.get("chunksizes") or array.encoding.get("chunks")
    if piece.opened.file.format == "GRIB":
        field = array.dims[-1:] if "values" in array.dims else array.dims[-2:]
        stored = [size if dim in field else 1 for dim, size in array.sizes.items()]
    if not stored or len(stored) != array.ndim:
        stored = [_RUN // max(math.prod(array.shape[axis + 1 :]), 1) for axis in range(array.ndim)]
    block = dict(zip(array.dims, map(min, stored, array.shape), strict=True))
    return {dim: max(block.get(dim, 1), 1) for dim in sizes}


def _at_file_ends(timeline: Timeline, depth: int) -> tuple[int, ...]:
    """Cut long files into chunks, and put short ones together."""
    starts = np.flatnonzero(np.diff(timeline.piece, prepend=-1))
    chunks = [0]
    for length in np.diff(starts, append=len(timeline.piece)).tolist():
        if chunks[-1] + length <= depth:
            chunks[-1] += length
        else:
            chunks += [depth] * (length // depth) + [length % depth]
    return tuple(filter(None, chunks))
