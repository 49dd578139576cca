"""What the tasks of a pass do: samples -> partial sums -> a block of the result."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xwindrose._core.arrays import Floats, Integers, aligned_zeros, per_tile
from xwindrose.summary.engine.requests import COUNT, Part, Request, Sums
from xwindrose.summary.engine.tile import Rules, Tile

Arrays = Sequence[Floats]  # the wind's two variables, then those beside it for each request

_TILE_STEPS = (128, 1024)  # the least and the most, unless there are few cells
_VECTOR_CELLS = 32  # what vector loops take at once; the rest go one by one
_THIN_STEPS = 64  # chunks with fewer are joined, or the kernels would only move from cell to cell


@dataclasses.dataclass(frozen=True)
class Job:
    """All that the tasks of one pass share."""

    requests: tuple[Request, ...]  # without `by`, `beside` and `regions`, which arrive as arrays
    besides: tuple[int, ...]  # how many variables each has beside the wind
    rules: Rules
    count_dtype: str
    sample_axes: tuple[int, ...]  # time first
    chunk_cells: int

    def parts(self, request: Request) -> dict[str, Part]:
        return {
            name: dataclasses.replace(part, dtype=self.count_dtype) if part.dtype == COUNT else part
            for name, part in request.parts.items()
        }


class Partial(NamedTuple):
    """The sums of a block of cells over a stretch of the series."""

    sums: list[dict[int, Sums]]  # of each request, for the groups met so far, on (cell, ...)
    speeds: Integers  # how many are impossible, and how many finite


def sum_batch(
    job: Job, block: tuple[slice, ...], codes: Sequence[Integers], chunks: Sequence[Arrays]
) -> Partial:
    """Sum a block of cells over some chunks. `codes` has each request's group of each time step."""
    pieces = [[_as_steps_by_cells(array[block], job) for array in chunk] for chunk in chunks]
    if len(job.sample_axes) > 1:
        steps = [chunk[0].shape[job.sample_axes[0]] for chunk in chunks]
        pooled = [len(piece[0]) // count for piece, count in zip(pieces, steps, strict=True)]
        codes = [np.repeat(own, np.repeat(pooled, steps)) for own in codes]

    met, groups = zip(*map(_renumbered, codes), strict=True)
    # Some requests come to the same in this batch, as those by year and overall do within a year.
    keys = [
        number if job.besides[number] else (repr(request), groups[number].tobytes())
        for number, request in enumerate(job.requests)
    ]
    outs = {
        number: {
            name: _empty(part, pieces[0][0].shape[1], len(met[number]))
            for name, part in job.parts(job.requests[number]).items()
        }
        for number in sorted(set(map(keys.index, keys)))
    }
    speeds = np.zeros(2, np.int64)
    for span, cells, (first, second, *others) in _tiles(pieces, _tile_depth(job, outs.values())):
        tile, beside = Tile(first, second, job.rules), iter(others)
        for number, out in outs.items():
            here = {name: array[cells] for name, array in out.items()}
            own = itertools.islice(beside, job.besides[number])
            job.requests[number].add(tile, groups[number][span], here, *own)
        speeds += tile.count_speeds()
    sums = [_by_group(own, outs[keys.index(key)]) for own, key in zip(met, keys, strict=True)]
    return Partial(sums, speeds)


def combine(job: Job, earlier: Partial, later: Partial) -> Partial:
    sums = [
        a | b | {group: request.combine(a[group], b[group]) for group in a.keys() & b}
        for request, a, b in zip(job.requests, earlier.sums, later.sums, strict=True)
    ]
    return Partial(sums, earlier.speeds + later.speeds)


def pooled(shape: tuple[int, ...], axes: list[int], weights: Any, partial: Partial) -> Partial:
    """Add a block's cells along these axes into regions, each of which is a further group."""
    regions = np.flatnonzero(np.diff(weights.indptr))
    kept = math.prod(shape) // weights.shape[1]

    def pool(array: NDArray[Any]) -> Floats:
        by_cell = np.moveaxis(array.reshape(*shape, -1), axes, range(len(axes)))
        added = weights[regions] @ by_cell.reshape(weights.shape[1], -1)
        return np.reshape(added, (len(regions), kept, *array.shape[1:]))

    sums: list[dict[int, Sums]] = [{} for _ in partial.sums]
    for by_group, found in zip(partial.sums, sums, strict=True):
        for group, own in by_group.items():
            arrays = {name: pool(array) for name, array in own.items()}
            for place, region in enumerate(regions.tolist()):
                found[group * weights.shape[0] + region] = {n: a[place] for n, a in arrays.items()}
    return partial._replace(sums=sums)


def checked(check_speeds: Callable[[int, int], None] | None, total: Partial) -> Partial:
    if check_speeds:
        check_speeds(*total.speeds)
    return total


def result_block(
    number: int,
    name: str,
    part: Part,
    groups: tuple[int, ...],
    cells: tuple[int, ...],
    position: int,
    total: Partial,
) -> NDArray[Any]:
    """One array of one request, with its group axes at `position` among the cell axes."""
    by_group = total.sums[number]
    if math.prod(groups) == len(by_group) == 1:
        block = by_group[0][name]
    else:
        block = _empty(part, math.prod(groups), math.prod(cells))
        for group, sums in by_group.items():
            block[group] = sums[name]
    block = block.reshape(groups + cells + part.shape)
    return np.moveaxis(block, range(len(groups)), range(position, position + len(groups)))


def _empty(part: Part, *shape: int) -> NDArray[Any]:
    """Sums of no samples. Zeros take no memory until they are written."""
    sums = aligned_zeros((*shape, *part.shape), part.dtype)
    if part.empty != 0:
        sums.fill(part.empty)
    return sums


def _as_steps_by_cells(chunk: Floats, job: Job) -> Floats:
    chunk, count = np.ma.filled(chunk, np.nan), len(job.sample_axes)
    if job.sample_axes != (0,):
        chunk = np.moveaxis(chunk, job.sample_axes, range(count))
    return chunk.reshape(math.prod(chunk.shape[:count]), math.prod(chunk.shape[count:]))


def _renumbered(codes: Integers) -> tuple[list[int], Integers]:
    """The codes that occur, and the place of each step's among them."""
    occurs = np.bincount(codes + 1) > 0
    places = np.cumsum(occurs, dtype=np.uint32) - np.uint32(1)
    return (np.flatnonzero(occurs) - 1).tolist(), places[codes + 1]


def _by_group(codes: list[int], out: Sums) -> dict[int, Sums]:
    """Steps in no group were summed like the others, and are dropped here."""
    return {
        code: {name: array[:, place] for name, array in out.items()}
        for place, code in enumerate(codes)
        if code >= 0
    }


def _tile_depth(job: Job, outs: Iterable[Sums]) -> int:
    """Wide tiles read samples fastest, and deep ones bring large sums into the cache less often."""
    least, most = _TILE_STEPS
    cell_bytes = sum(array[:1].nbytes for out in outs for array in out.values())
    # The shares of rounded directions are added tile by tile, so their digits depend on the depth.
    depth = most if job.rules.rounding else min(max(cell_bytes // 2, least), most)
    return max(depth, per_tile(job.chunk_cells))


def _tiles(pieces: Sequence[Arrays], depth: int) -> Iterator[tuple[slice, slice, Arrays]]:
    """Each tile's steps within the batch, its cells, and its part of each array."""
    steps, cells = [len(piece[0]) for piece in pieces], pieces[0][0].shape[1]
    thin = len(pieces) > 1 and sum(steps) < _THIN_STEPS * len(pieces)
    lengths = [math.ceil(n / math.ceil(n / depth)) for n in ([sum(steps)] if thin else steps)]
    width = per_tile(max(lengths))
    width -= width % _VECTOR_CELLS if width < cells else 0
    for cell in range(0, cells, width):
        across, done = slice(cell, cell + width), 0
        strips = [[array[:, across] for array in piece] for piece in pieces]
        if thin:
            strips = [[np.concatenate(arrays) for arrays in zip(*strips, strict=True)]]
        for strip, length in zip(strips, lengths, strict=True):
            for step in range(0, len(strip[0]), length):
                arrays = [array[step : step + length] for array in strip]
                yield slice(done, done + len(arrays[0])), across, arrays
                done += len(arrays[0])
