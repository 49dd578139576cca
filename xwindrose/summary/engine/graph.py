"""One pass over a series, as a dask graph: sum each batch of each tile, then add the batches.

Each request has tasks of its own on the shared input chunks. So its sums are the same to the last
digit whatever else is gathered with it, and results from different methods merge.
"""

import dataclasses
import functools
import itertools
import math
import uuid
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from xwindrose.summary.engine import blocks
from xwindrose.summary.engine.kernels import Rules
from xwindrose.summary.engine.plan import Batch, Plan, Span, make_plan
from xwindrose.summary.engine.requests import Request
from xwindrose.summary.grouping import Grouping, group_steps
from xwindrose.wind.samples import Wind

Key = tuple[str, int]
Tasks = dict[Any, Any]

_SAMPLES_A_THREAD = 2**22  # NumPy input is cut into pieces of this size, to use every core
_FEWEST_STEPS = 2048  # or the pieces' sums would outweigh their samples


def sum_series(wind: Wind, requests: Sequence[Request]) -> list[xr.Dataset]:
    """The sums of each request, from one reading of the samples. Lazy if the wind is."""
    dims, lazy = wind.dims, bool(wind.first.chunks or wind.second.chunks)
    distinct = {id(request.by): request.by for request in requests}
    groupings = {key: group_steps(wind, by) for key, by in distinct.items()}
    depth = math.prod(wind.first.sizes[dim] for dim in dims)
    first, second = _same_chunks(wind) if lazy else _in_pieces(wind)
    piece = math.prod(first.chunksize[axis] for axis in wind.first.get_axis_num(dims))
    most_cells = math.inf if lazy else max(_SAMPLES_A_THREAD // piece, 1)
    jobs, arrays = [], []
    for request in requests:
        grouping = groupings[id(request.by)]
        job = blocks.Job(
            dataclasses.replace(request, by=None),
            Rules(wind.components, wind.calm, wind.max_speed, wind.rounding),
            count_dtype="f8" if wind.rounding else "i4" if depth < 2**31 else "i8",
            sample_axes=wind.first.get_axis_num(dims),
        )
        plan = make_plan(
            job, first.chunks, first.itemsize, grouping.codes, grouping.size, most_cells
        )
        jobs.append((job, grouping))
        arrays.append(_lazy_sums(job, plan, grouping, first, second))
    if not lazy:
        scheduler = "synchronous" if wind.first.size <= _SAMPLES_A_THREAD else "threads"
        (arrays,) = dask.compute(arrays, scheduler=scheduler, optimize_graph=False)
    return [_labelled(wind, dims, *job, own) for job, own in zip(jobs, arrays, strict=True)]


def _same_chunks(wind: Wind) -> list[da.Array]:
    first, second = da.asarray(wind.first.data), da.asarray(wind.second.data)
    axes = tuple(range(first.ndim))
    return da.unify_chunks(first, axes, second, axes)[1]


def _in_pieces(wind: Wind) -> Iterator[da.Array]:
    """Chunks along time that are views of the values, which `from_array` would copy."""
    axis, steps = wind.first.get_axis_num(wind.time_dim), wind.first.sizes[wind.time_dim]
    length = max(_SAMPLES_A_THREAD * steps // max(wind.first.size, 1), _FEWEST_STEPS)
    for values in wind.first.values, wind.second.values:
        name = f"samples-{uuid.uuid4().hex}"
        pieces = np.array_split(values, math.ceil(steps / length), axis)
        chunks = [(size,) for size in values.shape]
        chunks[axis] = tuple(piece.shape[axis] for piece in pieces)  # type: ignore[assignment]
        places = itertools.product(*(range(len(sizes)) for sizes in chunks))
        graph = {(name, *place): piece for place, piece in zip(places, pieces, strict=True)}
        yield da.Array(graph, name, tuple(chunks), dtype=values.dtype)


def _lazy_sums(
    job: blocks.Job, plan: Plan, grouping: Grouping, first: Any, second: Any
) -> dict[str, da.Array]:
    token = tokenize(first.name, second.name, repr(job), grouping.codes, grouping.shape)
    tasks = _tasks(token, job, plan, (first.name, second.name))
    totals = f"windrose-total-{token}"
    graph = HighLevelGraph.from_collections(totals, tasks, dependencies=[first, second])
    position = sum(axis < job.sample_axes[0] for axis in plan.cell_axes)
    return {
        label: _result(graph, token, label, part, grouping.shape, plan, position)
        for label, part in job.parts.items()
    }


def _tasks(token: str, job: blocks.Job, plan: Plan, inputs: tuple[str, str]) -> Tasks:
    """Tasks that leave a total for each tile."""
    order = np.argsort([*job.sample_axes, *plan.cell_axes]).tolist()
    whole = [slice(None)] * len(job.sample_axes)
    tasks: Tasks = {}

    def in_axis_order(*items: Any) -> tuple[Any, ...]:
        return tuple(items[i] for i in order)

    def new(kind: str, *task: Any) -> Key:
        key = (f"windrose-{kind}-{token}", next(numbers))
        tasks[key] = task
        return key

    def sum_batch(tile: Sequence[Span], batch: Batch) -> Key:
        within = in_axis_order(*whole, *(span.within for span in tile))
        places = [in_axis_order(*index, *(span.chunk for span in tile)) for index in batch.chunks]
        function = functools.partial(blocks.sum_batch, job, within, batch.codes)
        return new("batch", function, *([(array, *place) for place in places] for array in inputs))

    def chain(partials: Iterable[Key]) -> Key:
        return functools.reduce(functools.partial(new, "add", blocks.add_partials), partials)

    numbers = itertools.count()
    for number, tile in enumerate(itertools.product(*plan.spans)):
        total = chain(chain(sum_batch(tile, batch) for batch in run) for run in plan.runs)
        tasks[f"windrose-total-{token}", number] = tasks.pop(total)
    return tasks


def _result(
    graph: HighLevelGraph,
    token: str,
    label: str,
    part: blocks.Part,
    groups: tuple[int, ...],
    plan: Plan,
    position: int,
) -> da.Array:
    name, totals = f"windrose-{label}-{token}", f"windrose-total-{token}"
    chunks = [tuple(span.size for span in axis) for axis in plan.spans]
    tasks: Tasks = {}
    for number, index in enumerate(itertools.product(*(range(len(axis)) for axis in chunks))):
        cells = tuple(sizes[i] for sizes, i in zip(chunks, index, strict=True))
        block = functools.partial(blocks.result_block, label, part, groups, cells, position)
        place = (*index[:position], *[0] * len(groups), *index[position:], *[0] * len(part.shape))
        tasks[name, *place] = (block, (totals, number))
    chunks[position:position] = [(size,) for size in groups]
    chunks += [(size,) for size in part.shape]
    graph = HighLevelGraph({**graph.layers, name: tasks}, {**graph.dependencies, name: {totals}})
    return da.Array(graph, name, tuple(chunks), meta=np.empty((0,) * len(chunks), part.dtype))


def _labelled(
    wind: Wind,
    reduced: tuple[Hashable, ...],
    job: blocks.Job,
    grouping: Grouping,
    arrays: dict[str, Any],
) -> xr.Dataset:
    dims: list[Hashable] = []
    for dim in wind.first.dims:
        dims += grouping.labels if dim == reduced[0] else [] if dim in reduced else [dim]
    coords = wind.first.coords.to_dataset().drop_dims(reduced, errors="ignore")
    sums = {name: ((*dims, *part.sizes), arrays[name]) for name, part in job.parts.items()}
    return coords.assign_coords(grouping.labels).assign(sums)
