"""What the tasks of a pass do: samples -> partial sums -> a block of the result."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xwindrose._core.angles import to_polar
from xwindrose._core.arrays import Floats
from xwindrose.summary.engine import kernels
from xwindrose.summary.engine.requests import FIELDS, Moments, Request

Codes = NDArray[np.integer]
Sums = dict[str, NDArray[Any]]  # each on (cell, ...)
Partial = dict[int, Sums]  # for only the groups met so far

_THIN_STEPS = 128  # below this, the kernels spend their time moving from cell to cell
_NOTHING = np.empty((0, 0, 0))


@dataclasses.dataclass(frozen=True)
class Part:
    """One array of a request, for one cell and group."""

    sizes: dict[str, int]
    dtype: str

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sizes.values())


@dataclasses.dataclass(frozen=True)
class Job:
    """All that the tasks of one request share."""

    request: Request  # without its `by`, which arrives as codes
    rules: kernels.Rules
    count_dtype: str
    sample_axes: tuple[int, ...]  # time first

    @property
    def parts(self) -> dict[str, Part]:
        if isinstance(self.request, Moments):
            return {"moments": Part({"field": FIELDS}, "f8")}
        table = {"row": self.request.sectors + 2, "speed_bin": len(self.request.edges)}
        parts = {"counts": Part(table, self.count_dtype)}
        if self.request.bin_power:
            parts["bin_sums"] = Part(table, "f8")
        if self.request.row_sums:
            parts["row_sums"] = Part({"row": table["row"], "power": 3}, "f8")
        return parts

    @property
    def nbytes(self) -> int:
        """Of the sums of one cell and group."""
        return sum(math.prod(p.shape) * np.dtype(p.dtype).itemsize for p in self.parts.values())


def sum_batch(
    job: Job,
    tile: tuple[slice, ...],
    codes: Codes,
    firsts: Sequence[Floats],
    seconds: Sequence[Floats],
) -> Partial:
    """The sums of one tile of cells over some chunks. `codes` has the group of each time step."""
    pieces = [
        (_as_steps_by_cells(a[tile], job), _as_steps_by_cells(b[tile], job))
        for a, b in zip(firsts, seconds, strict=True)
    ]
    if len(job.sample_axes) > 1:
        steps = [chunk.shape[job.sample_axes[0]] for chunk in firsts]
        pooled = [len(a) // count for (a, _), count in zip(pieces, steps, strict=True)]
        codes = np.repeat(codes, np.repeat(pooled, steps))
    if len(pieces) > 1 and len(codes) < _THIN_STEPS * len(pieces):
        pieces = [(np.concatenate([a for a, _ in pieces]), np.concatenate([b for _, b in pieces]))]
    spreads = job.rules.rounding and not isinstance(job.request, Moments)
    partial = None if spreads and job.rules.components else _sum_pieces(job, codes, pieces)
    if partial is None:
        polar = dataclasses.replace(job, rules=job.rules._replace(components=False))
        partial = _sum_pieces(polar, codes, [to_polar(u, v) for u, v in pieces])
    assert partial is not None
    return partial


def add_partials(a: Partial, b: Partial) -> Partial:
    """Never in place: a cluster that loses a worker runs tasks again on the same inputs."""
    shared = {key: {name: a[key][name] + b[key][name] for name in a[key]} for key in a.keys() & b}
    return a | b | shared


def result_block(
    name: str,
    part: Part,
    groups: tuple[int, ...],
    cells: tuple[int, ...],
    position: int,
    total: Partial,
) -> NDArray[Any]:
    """One array of a tile's total, with its group axes at `position` among the cell axes."""
    if math.prod(groups) == len(total) == 1:
        block = total[0][name]
    else:
        block = np.zeros((math.prod(groups), math.prod(cells), *part.shape), part.dtype)
        for group, sums in total.items():
            block[group] = sums[name]
    block = block.reshape(*groups, *cells, *part.shape)
    return np.moveaxis(block, range(len(groups)), range(position, position + len(groups)))


def _as_steps_by_cells(chunk: Floats, job: Job) -> Floats:
    chunk, count = np.ma.filled(chunk, np.nan), len(job.sample_axes)
    if job.sample_axes != (0,):
        chunk = np.moveaxis(chunk, job.sample_axes, range(count))
    return chunk.reshape(math.prod(chunk.shape[:count]), math.prod(chunk.shape[count:]))


def _sum_pieces(job: Job, codes: Codes, pieces: Sequence[tuple[Floats, Floats]]) -> Partial | None:
    """None if a kernel met components that only NumPy can settle."""
    partial: Partial = {}
    start, parts = 0, job.parts
    for first, second in pieces:
        for group, steps in _steps_by_group(codes[start : start + len(first)]):
            if group not in partial:
                partial[group] = {
                    name: np.zeros((first.shape[1], *part.shape), part.dtype)
                    for name, part in parts.items()
                }
            if first.size and not _add(job, first, second, steps, partial[group]):
                return None
        start += len(first)
    return partial


def _steps_by_group(codes: Codes) -> list[tuple[int, Codes]]:
    order = np.argsort(codes, kind="stable")
    runs = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    return [(int(codes[steps[0]]), steps) for steps in runs if codes[steps[0]] >= 0]


def _add(job: Job, first: Floats, second: Floats, steps: Codes, sums: Sums) -> bool:
    request, rules = job.request, job.rules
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
