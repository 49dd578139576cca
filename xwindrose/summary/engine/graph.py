"""One pass over a series, as a dask graph: sum each batch of each block, then join the batches.

A block's batches are joined in a chain. That makes dask read in time order and join each as it
comes, where with a tree it jumps about in time while partial sums pile up. It also gives sums that
depend on order, such as runs, their batches in the order of the series.
"""

import collections
import dataclasses
import functools
import itertools
import math
import uuid
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from xwindrose._core.arrays import CHUNK_VALUES, per_chunk
from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError
from xwindrose.summary.engine import blocks, plan
from xwindrose.summary.engine.requests import Request
from xwindrose.summary.engine.tile import Rules
from xwindrose.summary.grouping import Grouping, group_steps
from xwindrose.summary.regions import DIM as REGION
from xwindrose.summary.regions import Regions
from xwindrose.wind.samples import Wind

Key = tuple[str, int]

_FEWEST_STEPS = 2048  # in a piece of NumPy input, or the pieces' sums would outweigh their samples


def sum_series(wind: Wind, requests: Sequence[Request]) -> list[xr.Dataset]:
    """The sums of each request, from one reading of the samples. Lazy if the input is."""
    distinct = {id(request.by): request.by for request in requests}
    by_id = {key: group_steps(wind, by) for key, by in distinct.items()}
    groupings = [by_id[id(request.by)] for request in requests]
    variables = [wind.first.variable, wind.second.variable]
    variables += [_at_samples(wind, array) for request in requests for array in request.beside]
    lazy = any(variable.chunks for variable in variables)
    inputs = _same_chunks(variables) if lazy else _in_pieces(variables, wind.time_dim)
    shared = {request.regions for request in requests}
    regions = shared.pop() if len(shared) == 1 else None
    sums = _Pass(wind, requests, groupings, inputs, regions).sums()
    if not lazy:
        scheduler = "synchronous" if wind.first.size <= CHUNK_VALUES else "threads"
        (sums,) = dask.compute(sums, scheduler=scheduler, optimize_graph=False)
    return [_labelled(wind, regions, *own) for own in zip(requests, groupings, sums, strict=True)]


class _Pass:
    """Builds the tasks of one pass. Cell axes are numbered among themselves, from 0."""

    def __init__(
        self,
        wind: Wind,
        requests: Sequence[Request],
        groupings: Sequence[Grouping],
        inputs: Sequence[Any],
        regions: Regions | None,
    ) -> None:
        self.groupings, self.inputs, self.regions = groupings, inputs, regions
        self.check_speeds = wind.check_speeds if wind.has_speed else None
        self.cell_dims = [dim for dim in wind.first.dims if dim not in wind.dims]
        sample_axes, cell_axes = map(wind.first.get_axis_num, (wind.dims, self.cell_dims))
        self.order = np.argsort([*sample_axes, *cell_axes]).tolist()
        self.pooled = [
            i for i, dim in enumerate(self.cell_dims) if regions and dim in regions.sizes
        ]
        self.kept = [i for i in range(len(cell_axes)) if i not in self.pooled]
        self.position = sum(cell_axes[i] < sample_axes[0] for i in self.kept)  # of the group axes
        sample_chunks = [inputs[0].chunks[axis] for axis in sample_axes]
        cell_chunks = [inputs[0].chunks[axis] for axis in cell_axes]
        depth, (edge_factor,) = math.prod(map(sum, sample_chunks)), wind.bin_limits([1.0])
        self.job = job = blocks.Job(
            tuple(dataclasses.replace(one, by=None, beside=(), regions=None) for one in requests),
            tuple(len(request.beside) for request in requests),
            Rules(wind.components, wind.calm_limit, wind.max_speed, wind.rounding, edge_factor),
            count_dtype="f8" if wind.rounding else "i4" if depth < 2**31 else "i8",
            sample_axes=sample_axes,
            chunk_cells=math.prod(map(max, cell_chunks)),
        )
        cell_bytes = sum(
            part.nbytes * (_met_at_once(grouping) if regions else grouping.size)
            for request, grouping in zip(requests, groupings, strict=True)
            for part in job.parts(request).values()
        )
        sample_bytes = sum(array.itemsize for array in inputs)
        self.batches, self.spans = plan.make_plan(
            sample_chunks, cell_chunks, cell_bytes, sample_bytes, holds_cells=not regions
        )
        self.token = tokenize(
            [array.name for array in inputs],
            repr(job),
            [(grouping.codes, grouping.shape) for grouping in groupings],
            regions and (regions.weights, regions.sizes),
        )
        self.tasks: dict[Any, Any] = {}

    def sums(self) -> list[dict[str, da.Array]]:
        """The arrays of each request."""
        totals = self._totals()
        layer = f"windrose-total-{self.token}"
        graph = HighLevelGraph.from_collections(layer, self.tasks, dependencies=self.inputs)
        return [
            {name: self._result(graph, layer, totals, number, name) for name in request.parts}
            for number, request in enumerate(self.job.requests)
        ]

    def _task(self, kind: str, *task: Any) -> Key:
        key = (f"windrose-{kind}-{self.token}", len(self.tasks))
        self.tasks[key] = task
        return key

    def _chain(self, partials: Iterable[Key]) -> Key:
        combine = functools.partial(blocks.combine, self.job)
        return functools.reduce(functools.partial(self._task, "combine", combine), partials)

    def _in_axis_order(self, *items: Any) -> tuple[Any, ...]:
        """From the sample axes followed by the cell axes."""
        return tuple(items[i] for i in self.order)

    def _totals(self) -> dict[tuple[int, ...], Key]:
        """The task that ends with the total of each block of the result."""
        # Every task carries its codes to a worker, so they are narrow.
        narrow = [g.codes.astype(np.min_scalar_type(-g.size - 1)) for g in self.groupings]
        codes = [[_at_steps(own, batch.steps) for own in narrow] for batch in self.batches]
        whole = [slice(None)] * len(self.job.sample_axes)
        bundles = functools.cache(self._bundles)
        totals = collections.defaultdict(list)
        for index in np.ndindex(*map(len, self.spans)):
            spans = [axis[i] for axis, i in zip(self.spans, index, strict=True)]
            block = self._in_axis_order(*whole, *(span.within for span in spans))
            pool = self._pooling(self.regions, index) if self.regions else None
            partials = []
            for own, key in zip(codes, bundles(*(span.chunk for span in spans)), strict=True):
                task = (functools.partial(blocks.sum_batch, self.job, block, own), key)
                partials.append(self._task("batch", *((pool, task) if pool else task)))
            totals[tuple(index[i] for i in self.kept)].append(self._chain(partials))
        check = functools.partial(blocks.checked, self.check_speeds)
        return {
            index: self._task("total", check, self._chain(own)) for index, own in totals.items()
        }

    def _pooling(self, regions: Regions, index: tuple[int, ...]) -> Callable[..., Any]:
        """With a task of its own for the weights, dask would put that off while sums piled up."""
        ends = [np.cumsum([0, *(span.size for span in axis)]) for axis in self.spans]
        extents = [slice(*own[i : i + 2].tolist()) for own, i in zip(ends, index, strict=True)]
        weights = regions.within({self.cell_dims[i]: extents[i] for i in self.pooled})
        shape = tuple(extent.stop - extent.start for extent in extents)
        return functools.partial(blocks.pooled, shape, self.pooled, weights)

    def _bundles(self, *cell_chunk: int) -> list[Key]:
        """A task for each batch that lists its chunks, so that each block depends on one key."""
        names = [array.name for array in self.inputs]
        bundles = []
        for batch in self.batches:
            places = [self._in_axis_order(*index, *cell_chunk) for index in batch.chunks]
            keys = [[(name, *place) for name in names] for place in places]
            bundles.append(self._task("bundle", list, keys))
        return bundles

    def _result(
        self, graph: HighLevelGraph, layer: str, totals: dict[Any, Key], number: int, label: str
    ) -> da.Array:
        part = self.job.parts(self.job.requests[number])[label]
        groups = self.groupings[number].shape
        if self.regions:
            groups += (self.regions.weights.shape[0],)
            part = dataclasses.replace(part, dtype="f8")
        name, position = f"windrose-{label}-{tokenize(self.token, number)}", self.position
        chunks = [tuple(span.size for span in self.spans[axis]) for axis in self.kept]
        tasks: dict[Any, Any] = {}
        for index, total in totals.items():
            cells = tuple(sizes[i] for sizes, i in zip(chunks, index, strict=True))
            block = functools.partial(
                blocks.result_block, number, label, part, groups, cells, position
            )
            place = (*index[:position], *[0] * len(groups), *index[position:])
            tasks[name, *place, *[0] * len(part.shape)] = (block, total)
        chunks[position:position] = [(size,) for size in groups]
        chunks += [(size,) for size in part.shape]
        graph = HighLevelGraph({**graph.layers, name: tasks}, {**graph.dependencies, name: {layer}})
        return da.Array(graph, name, tuple(chunks), meta=np.empty((0,) * len(chunks), part.dtype))


def _met_at_once(grouping: Grouping) -> int:
    """About the most groups that one batch has steps of."""
    stretches = np.array_split(grouping.codes, math.ceil(len(grouping.codes) / 1024))
    return max(len(np.unique(codes)) for codes in stretches)


def _at_steps(codes: Any, steps: Sequence[slice]) -> Any:
    return np.concatenate([codes[own] for own in steps])


def _at_samples(wind: Wind, array: xr.DataArray) -> xr.Variable:
    """Another variable as floats, with its dimensions in the wind's order."""
    try:
        if extra := set(array.dims) - set(wind.first.dims):
            raise ValueError(f"the wind has no dimension {listing(extra)}")
        xr.align(wind.first, array, join="exact", copy=False)
    except ValueError as error:
        raise DataError(
            f"{array.name or 'The variable'} must be on the wind's own times and cells, but "
            f"{error}. Select from it, or use .interp_like(ds) or .reindex_like(ds)."
        ) from None
    variable = array.variable.transpose(*wind.first.dims, missing_dims="ignore")
    return variable if variable.dtype in ("f4", "f8") else variable.astype(float)


def _same_chunks(variables: Sequence[xr.Variable]) -> list[da.Array]:
    """Dask arrays of one shape, which are cut wherever any of them was."""
    dims = variables[0].dims
    axes = [tuple(map(dims.index, variable.dims)) for variable in variables]
    pairs = zip((da.asarray(variable.data) for variable in variables), axes, strict=True)
    arrays = da.unify_chunks(*itertools.chain(*pairs))[1]
    for number, own in enumerate(axes):
        if lacking := [axis for axis in range(len(dims)) if axis not in own]:
            thin = da.expand_dims(arrays[number], lacking)
            arrays[number] = da.broadcast_to(thin, arrays[0].shape, arrays[0].chunks)
    return arrays


def _in_pieces(variables: Sequence[xr.Variable], time: Hashable) -> list[da.Array]:
    """Chunks along time, to use every core. They are views, which `from_array` would copy."""
    like = variables[0]
    axis, steps = like.get_axis_num(time), like.sizes[time]
    count = math.ceil(steps / max(per_chunk(like.size // steps), _FEWEST_STEPS))
    arrays = []
    for variable in variables:
        name, values = f"samples-{uuid.uuid4().hex}", variable.set_dims(dict(like.sizes)).values
        pieces = np.array_split(values, count, axis)
        chunks: list[tuple[int, ...]] = [(size,) for size in values.shape]
        chunks[axis] = tuple(piece.shape[axis] for piece in pieces)
        places = np.ndindex(*map(len, chunks))
        graph = {(name, *place): piece for place, piece in zip(places, pieces, strict=True)}
        arrays.append(da.Array(graph, name, tuple(chunks), dtype=values.dtype))
    return arrays


def _labelled(
    wind: Wind,
    regions: Regions | None,
    request: Request,
    grouping: Grouping,
    arrays: dict[str, Any],
) -> xr.Dataset:
    reduced = (*wind.dims, *(regions.sizes if regions else ()))
    groups = [*grouping.labels, *([REGION] if regions else [])]
    dims: list[Hashable] = []
    for dim in wind.first.dims:
        dims += groups if dim == reduced[0] else [] if dim in reduced else [dim]
    coords = wind.first.coords.to_dataset().drop_dims(reduced, errors="ignore")
    sums = {name: ((*dims, *part.sizes), arrays[name]) for name, part in request.parts.items()}
    return coords.assign_coords(grouping.labels).assign(sums)
