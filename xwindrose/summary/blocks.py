"""What the tasks of a pass do: samples -> partial sums -> a block of the result."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from xwindrose.summary import kernels
from xwindrose.summary.requests import FIELDS, Floats, Moments, Request
from xwindrose.wind.samples import to_polar

Codes = NDArray[np.intp]
# (request, group) -> its arrays on (cell, ...). Only the groups met so far are held.
Partial = dict[tuple[int, int], dict[str, NDArray[Any]]]

_THIN_STEPS = 128  # below this, the kernels spend their time moving from cell to cell
_NOTHING = np.empty((0, 0, 0))


@dataclasses.dataclass(frozen=True)
class Part:
    """One array of a request, for one cell and group."""

    sizes: dict[str, int]
    dtype: DTypeLike

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sizes.values())

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * np.dtype(self.dtype).itemsize


@dataclasses.dataclass(frozen=True)
class Job:
    """All that the tasks of one pass share."""

    requests: tuple[Request, ...]  # without their `by`, which arrives as codes
    rules: kernels.Rules
    count_dtype: DTypeLike
    sample_axes: tuple[int, ...]  # time first

    def parts(self, request: Request) -> dict[str, Part]:
        if isinstance(request, Moments):
            return {"moments": Part({"field": FIELDS}, float)}
        table = {"row": request.sectors + 2, "speed_bin": len(request.edges)}
        parts = {"counts": Part(table, self.count_dtype)}
        if request.bin_power:
            parts["bin_sums"] = Part(table, float)
        if request.row_sums:
            parts["row_sums"] = Part({"row": table["row"], "power": 3}, float)
        return parts


def sum_batch(
    job: Job,
    tile: tuple[slice, ...],
    codes: Sequence[Codes],
    firsts: Sequence[Floats],
    seconds: Sequence[Floats],
) -> Partial:
    """The sums of one tile of cells over some chunks. `codes` has each request's groups."""
    pieces = [
        (_as_steps_by_cells(a[tile], job), _as_steps_by_cells(b[tile], job))
        for a, b in zip(firsts, seconds, strict=True)
    ]
    if len(job.sample_axes) > 1:
        steps = [np.shape(chunk)[job.sample_axes[0]] for chunk in firsts]
        pooled = [len(a) // max(count, 1) for (a, _), count in zip(pieces, steps, strict=True)]
        codes = [np.repeat(own, np.repeat(pooled, steps)) for own in codes]
    if len(pieces) > 1 and len(codes[0]) < _THIN_STEPS * len(pieces):
        pieces = [(np.concatenate([a for a, _ in pieces]), np.concatenate([b for _, b in pieces]))]
    spreads_components = job.rules.rounding and job.rules.components
    partial = None if spreads_components else _sum_pieces(job, job.rules, codes, pieces)
    if partial is None:
        polar = [to_polar(u, v) for u, v in pieces]
        partial = _sum_pieces(job, job.rules._replace(components=False), codes, polar)
    assert partial is not None
    return partial


def add_partials(a: Partial, b: Partial) -> Partial:
    """Never in place: a cluster that loses a worker runs tasks again on the same inputs."""
    shared = {key: {name: a[key][name] + b[key][name] for name in a[key]} for key in a.keys() & b}
    return a | b | shared


def result_block(
    request: int,
    name: str,
    part: Part,
    groups: tuple[int, ...],
    cells: tuple[int, ...],
    position: int,
    total: Partial,
) -> NDArray[Any]:
    """One array of a tile's total, with its group axes at `position` among the cell axes."""
    if math.prod(groups) == 1 and (request, 0) in total:
        block = total[request, 0][name]
    else:
        block = np.zeros((math.prod(groups), math.prod(cells), *part.shape), part.dtype)
        for (owner, group), arrays in total.items():
            if owner == request:
                block[group] = arrays[name]
    block = block.reshape(*groups, *cells, *part.shape)
    return np.moveaxis(block, range(len(groups)), range(position, position + len(groups)))


def _as_steps_by_cells(chunk: Floats, job: Job) -> Floats:
    chunk = np.ma.filled(chunk, np.nan)
    count = len(job.sample_axes)
    chunk = np.moveaxis(chunk, job.sample_axes, range(count))
    return chunk.reshape(math.prod(chunk.shape[:count]), math.prod(chunk.shape[count:]))


def _sum_pieces(
    job: Job, rules: kernels.Rules, codes: Sequence[Codes], pieces: Sequence[tuple[Floats, Floats]]
) -> Partial | None:
    """None if a kernel met components that only NumPy can settle."""
    partial: Partial = {}
    start = 0
    for first, second in pieces:
        if not first.size:
            continue
        for index, request in enumerate(job.requests):
            for group, steps in _steps_by_group(codes[index][start : start + len(first)]):
                if (index, group) not in partial:
                    partial[index, group] = {
                        name: np.zeros((first.shape[1], *part.shape), part.dtype)
                        for name, part in job.parts(request).items()
                    }
                if not _add(request, first, second, steps, rules, partial[index, group]):
                    return None
        start += len(first)
    return partial


def _steps_by_group(codes: Codes) -> list[tuple[int, Codes]]:
    order = np.argsort(codes, kind="stable")
    runs = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    return [(int(codes[steps[0]]), steps) for steps in runs if codes[steps[0]] >= 0]


def _add(
    request: Request,
    first: Floats,
    second: Floats,
    steps: Codes,
    rules: kernels.Rules,
    sums: dict[str, NDArray[Any]],
) -> bool:
    if isinstance(request, Moments):
        return kernels.add_moments(first, second, steps, rules, sums["moments"])
    edges, lookup = _edges_and_lookup(request.edges)
    out = (sums["counts"], sums.get("bin_sums", _NOTHING), sums.get("row_sums", _NOTHING))
    if rules.rounding:
        kernels.add_spread_table(first, second, steps, rules, edges, request.bin_power, *out)
        return True
    return kernels.add_table(first, second, steps, rules, edges, lookup, request.bin_power, *out)


@functools.lru_cache(maxsize=32)
def _edges_and_lookup(edges: tuple[float, ...]) -> tuple[Floats, NDArray[np.integer]]:
    return np.array(edges), kernels.bin_lookup(np.array(edges))
