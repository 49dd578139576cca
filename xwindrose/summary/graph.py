"""One pass over a series, as a dask graph: sum each batch of each tile, then add the batches."""

import dataclasses
import functools
import itertools
import math
import uuid
from collections.abc import Hashable, Sequence
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from xwindrose.errors import OptionError
from xwindrose.summary import blocks, plan
from xwindrose.summary.grouping import Grouping, group_steps
from xwindrose.summary.kernels import Rules
from xwindrose.summary.requests import Request
from xwindrose.wind.samples import Wind

Tasks = dict[Any, Any]

_CHAIN = 16  # partials are added as they arrive, in chains of this length, so that few wait
_SAMPLES_A_THREAD = 2**22  # NumPy input is cut into tiles of this size, to use every core
_FEWEST_CELLS = 16  # a cache line: narrower tiles would read the same memory twice
_MOST_BYTES_A_CELL = 2**31


def sum_series(wind: Wind, requests: Sequence[Request]) -> list[xr.Dataset]:
    """The sums of each request, from one reading of the samples. Lazy if the wind is."""
    dims, lazy = wind.dims, bool(wind.first.chunks or wind.second.chunks)
    distinct = {id(request.by): request.by for request in requests}
    grouped = {key: group_steps(wind, by) for key, by in distinct.items()}
    groupings = [grouped[id(request.by)] for request in requests]
    depth = math.prod(wind.first.sizes[dim] for dim in dims)
    job = blocks.Job(
        tuple(dataclasses.replace(request, by=None) for request in requests),
        Rules(wind.components, wind.calm, wind.max_speed, wind.rounding),
        count_dtype="f8" if wind.rounding else "i4" if depth < 2**31 else "i8",
        sample_axes=wind.first.get_axis_num(dims),
    )
    most_cells = math.inf if lazy else max(_SAMPLES_A_THREAD // depth, _FEWEST_CELLS)
    arrays = _lazy_sums(job, groupings, *_same_chunks(wind), most_cells)
    if not lazy:
        small = wind.first.size <= _SAMPLES_A_THREAD
        scheduler = "synchronous" if small else "threads"
        (arrays,) = dask.compute(arrays, scheduler=scheduler, optimize_graph=False)
    return [
        _labelled(wind, grouping, job.parts(request), own)
        for request, grouping, own in zip(requests, groupings, arrays, strict=True)
    ]


def _same_chunks(wind: Wind) -> list[da.Array]:
    first, second = wind.first.data, wind.second.data
    if not (wind.first.chunks or wind.second.chunks):
        return [_one_chunk(np.asarray(first)), _one_chunk(np.asarray(second))]
    axes = tuple(range(first.ndim))
    return da.unify_chunks(da.asarray(first), axes, da.asarray(second), axes)[1]


def _one_chunk(values: np.ndarray) -> da.Array:
    """`from_array` would copy the values."""
    name = f"samples-{uuid.uuid4().hex}"
    chunks = tuple((size,) for size in values.shape)
    return da.Array({(name, *[0] * values.ndim): values}, name, chunks, dtype=values.dtype)


def _lazy_sums(
    job: blocks.Job, groupings: list[Grouping], first: da.Array, second: da.Array, most_cells: float
) -> list[dict[str, da.Array]]:
    cell_axes = [axis for axis in range(first.ndim) if axis not in job.sample_axes]
    cell_chunks = [first.chunks[axis] for axis in cell_axes]
    sizes = [sum(part.nbytes for part in job.parts(request).values()) for request in job.requests]
    cell_bytes = sum(size * grouping.size for size, grouping in zip(sizes, groupings, strict=True))
    if cell_bytes > _MOST_BYTES_A_CELL:
        raise OptionError(
            f"The sums would take {cell_bytes / 1e9:,.0f} GB for each cell. Ask for fewer "
            "sectors, speed bins or groups."
        )
    spans = plan.cut_cells(cell_chunks, int(min(most_cells, plan.TILE_BYTES / cell_bytes)))
    cells = math.prod(map(max, cell_chunks))
    codes = [grouping.codes for grouping in groupings]
    batches = plan.batch_pieces(
        [first.chunks[axis] for axis in job.sample_axes],
        codes,
        2 * first.itemsize * cells,
        [size * cells for size in sizes],
    )
    token = tokenize(first.name, second.name, repr(job), codes, [g.shape for g in groupings])
    name = f"windrose-sums-{token}"
    tasks = _tasks(name, job, codes, (first.name, second.name), cell_axes, spans, batches)
    graph = HighLevelGraph.from_collections(name, tasks, dependencies=[first, second])
    position = sum(axis < job.sample_axes[0] for axis in cell_axes)
    return [
        {
            label: _result(graph, name, index, label, part, grouping.shape, spans, position)
            for label, part in job.parts(request).items()
        }
        for index, (request, grouping) in enumerate(zip(job.requests, groupings, strict=True))
    ]


def _tasks(
    name: str,
    job: blocks.Job,
    codes: list[blocks.Codes],
    inputs: tuple[str, str],
    cell_axes: list[int],
    spans: list[list[plan.Span]],
    batches: list[list[plan.Piece]],
) -> Tasks:
    """Tasks that leave each tile's total under the key (name, tile number)."""
    order = np.argsort([*job.sample_axes, *cell_axes]).tolist()

    def in_axis_order(*items: Any) -> tuple[Any, ...]:
        return tuple(items[i] for i in order)

    batch_codes = [
        [_narrow(np.concatenate([own[piece.steps] for piece in batch])) for own in codes]
        for batch in batches
    ]
    whole = [slice(None)] * len(job.sample_axes)
    tasks: Tasks = {}
    for number, tile in enumerate(itertools.product(*spans)):
        within = in_axis_order(*whole, *(span.within for span in tile))
        chunk = [span.chunk for span in tile]
        partials = []
        for batch, own_codes in zip(batches, batch_codes, strict=True):
            places = [in_axis_order(*piece.index, *chunk) for piece in batch]
            partials.append((name.replace("sums", "batch", 1), number, len(partials)))
            tasks[partials[-1]] = (
                functools.partial(blocks.sum_batch, job, within, own_codes),
                *([(array, *place) for place in places] for array in inputs),
            )
        total = _add_in_chains(tasks, partials, (name.replace("sums", "add", 1), number))
        tasks[name, number] = tasks.pop(total)
    return tasks


def _narrow(codes: blocks.Codes) -> blocks.Codes:
    """Every task carries its codes to a worker, and narrow ones also sort faster."""
    return codes.astype(np.min_scalar_type(-int(codes.max()) - 2))


def _add_in_chains(tasks: Tasks, partials: list[Any], prefix: tuple[Any, ...]) -> Any:
    numbers = itertools.count()

    def add(a: Any, b: Any) -> Any:
        key = (*prefix, next(numbers))
        tasks[key] = (blocks.add_partials, a, b)
        return key

    while len(partials) > 1:
        starts = range(0, len(partials), _CHAIN)
        partials = [functools.reduce(add, partials[start : start + _CHAIN]) for start in starts]
    return partials[0]


def _result(
    graph: HighLevelGraph,
    totals: str,
    request: int,
    label: str,
    part: blocks.Part,
    groups: tuple[int, ...],
    spans: list[list[plan.Span]],
    position: int,
) -> da.Array:
    name = f"windrose-{label}-{tokenize(totals, request)}"
    chunks = [tuple(span.size for span in axis) for axis in spans]
    tasks = {}
    for number, index in enumerate(itertools.product(*(range(len(axis)) for axis in spans))):
        cells = tuple(sizes[i] for sizes, i in zip(chunks, index, strict=True))
        block = functools.partial(
            blocks.result_block, request, label, part, groups, cells, position
        )
        place = (*index[:position], *[0] * len(groups), *index[position:], *[0] * len(part.shape))
        tasks[name, *place] = (block, (totals, number))
    chunks[position:position] = [(size,) for size in groups]
    chunks += [(size,) for size in part.shape]
    graph = HighLevelGraph({**graph.layers, name: tasks}, {**graph.dependencies, name: {totals}})
    return da.Array(graph, name, tuple(chunks), meta=np.empty((0,) * len(chunks), part.dtype))


def _labelled(
    wind: Wind, grouping: Grouping, parts: dict[str, blocks.Part], arrays: dict[str, Any]
) -> xr.Dataset:
    reduced = wind.dims
    dims: list[Hashable] = []
    for dim in wind.first.dims:
        dims += grouping.labels if dim == reduced[0] else [] if dim in reduced else [dim]
    gone = [name for name, c in wind.first.coords.items() if set(c.dims) & set(reduced)]
    coords = wind.first.coords.to_dataset().drop_vars(gone).assign_coords(grouping.labels)
    return coords.assign({name: ((*dims, *parts[name].sizes), arrays[name]) for name in parts})
