"""The pieces of a variable as one array that reads only what it is asked for, and its chunks.

A dask array over it has one layer however many files there are, so its graph is quick to build.
"""

import itertools
import math
import uuid
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr
from dask.array.core import normalize_chunks
from dask.base import tokenize

from xwindrose._core.arrays import CHUNK_VALUES
from xwindrose._core.checks import listing
from xwindrose._core.errors import OptionError, WarnOnce
from xwindrose.io.files.archives import fingerprint
from xwindrose.io.files.reader import File, Reading, named_errors
from xwindrose.io.joining.aligning import Timeline
from xwindrose.io.joining.pieces import Piece
from xwindrose.wind.doubts import within_limits
from xwindrose.wind.units import Scale

Chunks = dict[Hashable, int | tuple[int, ...]]

_FEWEST_STEPS = 64  # for a wide grid, whose sums are too large to visit for each few steps...
_MOST_VALUES = 2**25  # ...unless that many steps would take more values than this
_RUN = 2**14  # values that are worth one seek in a file without blocks
_THIN = 8  # a block this much shallower than a chunk costs little if two chunks both read it


class Part(NamedTuple):
    """What it takes to read a piece, and no more, as this is sent to every worker."""

    file: File
    versions: tuple[xr.Variable, ...]  # each fills the gaps of those before it
    scale: Scale
    limits: tuple[float, float] | None  # of valid values, before the scale


class Joined:
    def __init__(
        self,
        name: Hashable,
        parts: Sequence[Part],
        timeline: Timeline,
        sizes: dict[Hashable, int],
        flags: Sequence[float],
    ) -> None:
        self.name, self._parts, self._flags, self._warn = name, parts, flags, WarnOnce()
        self._piece, self._step = timeline.piece.astype("i4"), timeline.step.astype("i4")
        self.dims, self.shape, self.ndim = tuple(sizes), tuple(sizes.values()), len(sizes)
        single = all(p.versions[0].dtype == np.float32 and p.scale == Scale() for p in parts)
        self.dtype = np.dtype(np.float32 if single else np.float64)

    def __getitem__(self, key: tuple[Any, ...]) -> np.ndarray:
        asked = dict(zip(self.dims, key, strict=False))
        where = {dim: [at] if isinstance(at, int | np.integer) else at for dim, at in asked.items()}
        when = where.get("time", slice(None))
        pieces, steps = self._piece[when], self._step[when]
        if not len(steps):
            return np.broadcast_to(self.dtype.type(0), self.shape)[key]
        cuts = [0, *np.flatnonzero(np.diff(pieces)) + 1, len(steps)]
        blocks = [
            self._read(self._parts[pieces[start]], where, steps[start:stop])
            for start, stop in itertools.pairwise(cuts)
        ]
        block = np.concatenate(blocks, self.dims.index("time")) if blocks[1:] else blocks[0]
        return block[tuple(slice(None) if asked[dim] is where[dim] else 0 for dim in asked)]

    def _read(self, part: Part, where: dict[Hashable, Any], steps: np.ndarray) -> np.ndarray:
        start, stop = int(steps.min()), int(steps.max()) + 1
        where = where | {"time": slice(start, stop)}
        with named_errors(part.file):
            variable, *others = (
                version.isel(where, missing_dims="ignore").load() for version in part.versions
            )
        values = variable.set_dims(self.dims).values
        for other in others:
            values = np.where(np.isnan(values), other.set_dims(self.dims).values, values)
        if np.any(np.diff(steps) != 1):
            values = values.take(steps - start, self.dims.index("time"))
        if self._flags:
            flagged = np.isin(values.astype("f4"), np.array(self._flags, "f4"))
            values = np.where(flagged, np.nan, values)
        if part.limits:
            values = within_limits(values, part.limits, self.name, self._warn)
        return part.scale.apply(values).astype(self.dtype, copy=False)


def lazy_array(
    values: Joined, pieces: Sequence[Piece], timeline: Timeline, reading: Reading, settled: Any
) -> da.Array:
    """`settled` has the chunks of the variables that came before, which this one shares."""
    sizes = dict(zip(values.dims, values.shape, strict=True))
    asked = {dim: settled[dim] for dim in sizes if dim in settled} if settled else reading.chunks
    chunks = _chunks(pieces, timeline, sizes, asked)
    # A Zarr store can change without a trace on its folder, and text is read by more options.
    files = [piece.opened.file for piece in pieces]
    stable = not any(file.format in ("Zarr", "text") for file in files)
    identity = [fingerprint(file.path) for file in files] if stable else uuid.uuid4().hex
    return da.from_array(
        values,
        tuple(chunks[dim] for dim in sizes),
        name=f"open-wind-{tokenize(values.name, identity, repr((sizes, chunks, reading)))}",
        meta=np.empty((0,) * values.ndim, values.dtype),
    )


def _chunks(
    pieces: Sequence[Piece], timeline: Timeline, sizes: dict[Hashable, int], asked: Any
) -> Chunks:
    """What is asked for, and a good choice along every other dimension."""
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
    """Chunks that read each stored block once, and are narrow in space and deep in time.

    A chunk's sums are as large for one step as for a thousand. So depth makes them cheap, and with
    few cells in a chunk, those cells are finished and freed before others are begun.
    """
    blocks = [_stored_block(piece, sizes) for piece in pieces]
    depths = [block.pop("time", 1) for block in blocks]
    steps: Counter[tuple[int, ...]] = Counter()
    for piece, block in zip(pieces, blocks, strict=True):
        steps[tuple(block.values())] += len(piece.versions)
    chunk = dict(zip(blocks[0], steps.most_common(1)[0][0], strict=True))
    cells, deepest = math.prod(chunk.values()), max(depths)
    wanted = max(CHUNK_VALUES // cells, min(_FEWEST_STEPS, _MOST_VALUES // cells))
    depth = min(max(wanted - wanted % deepest, deepest), len(timeline.step))
    for dim in reversed(chunk):  # a short record leaves room for more cells
        # Where files differ in their blocks, each cut makes some of them inflate a block twice.
        room = CHUNK_VALUES if all(one[dim] == chunk[dim] for one in blocks) else _MOST_VALUES // 2
        growth = max(room // (depth * math.prod(chunk.values())), 1)
        chunk[dim] = max(min(chunk[dim] * growth, sizes[dim]), 1)
    if "time" not in sizes:
        return dict(chunk)
    even = deepest == 1 or deepest * _THIN <= depth
    return {**chunk, "time": depth if even else _at_block_ends(timeline, depths, depth)}


def _stored_block(piece: Piece, sizes: dict[Hashable, int]) -> dict[Hashable, int]:
    """The least that is worth reading at once."""
    array = piece.array
    stored = array.encoding.get("preferred_chunks") or {
        dim: _RUN // max(math.prod(array.shape[axis + 1 :]), 1)
        for axis, dim in enumerate(array.dims)
    }
    stored = stored | {"time": stored.get(piece.time_name, stored.get("time", 1))}
    return {dim: max(min(stored.get(dim, 1), array.sizes.get(dim, 1)), 1) for dim in sizes}


def _at_block_ends(timeline: Timeline, depths: list[int], most: int) -> tuple[int, ...]:
    """Put whole blocks together. Their depth differs from file to file, as months differ."""
    block = timeline.step // np.take(depths, timeline.piece)
    starts = np.flatnonzero(np.diff(timeline.piece, prepend=-1) | np.diff(block, prepend=-1))
    chunks = [0]
    for length in np.diff(starts, append=len(block)).tolist():
        if chunks[-1] + length > most:
            chunks.append(0)
        chunks[-1] += length
    return tuple(chunks)
