"""Rechunk lazy samples to whole series, in bounded memory.

When chunks are whole maps, every series needs every chunk, so a plain rechunk holds the whole
record. Instead, cells are cut into bands, and each band reads the chunks anew under its own keys.

Only `_copy_tasks` depends on how dask writes its tasks. `.ci/run` tests it on the oldest dask that
we allow as well as the newest.
"""

import itertools
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import dask.array as da
import xarray as xr
from dask.array.chunk import getitem
from dask.base import tokenize
from dask.core import flatten, istask, subs
from dask.highlevelgraph import HighLevelGraph
from dask.optimization import cull

from xwindrose._core.arrays import per_chunk
from xwindrose._core.errors import DataError, warn
from xwindrose.summary.engine import plan

_BAND_BYTES = 2**28  # of both variables
_MANY_PASSES = 16
_MOST_TASKS = 2_000_000


def whole_series(
    first: xr.DataArray, second: xr.DataArray, core: Sequence[Hashable]
) -> list[xr.DataArray]:
    """Both arrays with one chunk along the `core` dimensions. NumPy input stays as it is."""
    if not (first.chunks or second.chunks):
        return [first, second]
    axes = tuple(range(first.ndim))
    arrays = da.unify_chunks(da.asarray(first.data), axes, da.asarray(second.data), axes)[1]
    whole = first.get_axis_num(core)
    cell_values = 2 * math.prod(first.shape[axis] for axis in whole)
    if any(arrays[0].numblocks[axis] > 1 for axis in whole):
        band = _BAND_BYTES // (cell_values * first.dtype.itemsize)
        arrays = _in_bands(arrays, _spans(arrays[0], whole, band))
    arrays = [array.rechunk(dict.fromkeys(whole, -1), method="tasks") for array in arrays]
    pieces = _chunks(_spans(arrays[0], whole, per_chunk(cell_values)))  # threads share a band
    return [
        labelled.copy(deep=False, data=array.rechunk(pieces, method="tasks"))
        for labelled, array in zip((first, second), arrays, strict=True)
    ]


def _spans(array: da.Array, whole: Sequence[int], cells: int) -> list[list[plan.Span]]:
    """For each axis, its chunks, cut so that a block holds about this many cells at most."""
    across = [chunks for axis, chunks in enumerate(array.chunks) if axis not in whole]
    cut = iter(plan.cut_cells(across, max(cells, 1)))
    return [
        plan.cut_cells([chunks], max(chunks))[0] if axis in whole else next(cut)
        for axis, chunks in enumerate(array.chunks)
    ]


def _chunks(spans: list[list[plan.Span]]) -> tuple[tuple[int, ...], ...]:
    return tuple(tuple(span.size for span in axis) for axis in spans)


def _in_bands(arrays: Sequence[da.Array], spans: list[list[plan.Span]]) -> list[da.Array]:
    """The arrays cut along the spans, such that no two parts of a chunk share its reading."""
    # Along each axis, the first span of every chunk has turn 0, the second turn 1, and so on.
    turns = [
        [
            turn
            for _, own in itertools.groupby(axis, lambda s: s.chunk)
            for turn, _ in enumerate(own)
        ]
        for axis in spans
    ]
    passes = list(itertools.product(*map(set, turns)))
    if len(passes) == 1:
        return list(arrays)
    merged = {key: task for array in arrays for key, task in array.dask.items()}
    graph, needs = cull(merged, list(flatten([array.__dask_keys__() for array in arrays])))
    _check_passes(len(passes), len(graph))
    token = tokenize([array.name for array in arrays], _chunks(spans))
    reads: dict[Any, Any] = {}
    keys = {turn: _copy_tasks(graph, needs, tokenize(turn), reads) for turn in passes}
    shared, banded = f"windrose-passes-{token}", []
    for which, array in enumerate(arrays):
        name = f"windrose-band-{which}-{token}"
        cuts: dict[Any, Any] = {}
        for index in itertools.product(*(range(len(axis)) for axis in spans)):
            place = [axis[i] for axis, i in zip(spans, index, strict=True)]
            own = keys[tuple(axis[i] for axis, i in zip(turns, index, strict=True))]
            chunk = own[array.name, *(span.chunk for span in place)]
            cuts[name, *index] = (getitem, chunk, tuple(span.within for span in place))
        layers = HighLevelGraph({shared: reads, name: cuts}, {shared: set(), name: {shared}})
        banded.append(da.Array(layers, name, _chunks(spans), dtype=array.dtype))
    return banded


def _copy_tasks(
    graph: Mapping[Any, Any], needs: Mapping[Any, Any], suffix: str, into: dict[Any, Any]
) -> dict[Any, Any]:
    """Add the graph under new keys, and return the new key of each old one.

    Data already in memory keep their keys. Dask's own `clone` breaks graphs that slice or rechunk.
    """
    keys = {
        key: _suffixed(key, suffix) if istask(task) or set(needs[key]) - {key} else key
        for key, task in graph.items()
    }
    for key, task in graph.items():
        changes = {need: keys[need] for need in needs[key]}
        if keys[key] != key and hasattr(task, "substitute"):
            task = task.substitute(changes, key=keys[key])
        elif keys[key] != key:  # a task in the older form, a tuple
            for old, new in changes.items():
                task = subs(task, old, new)
        into[keys[key]] = task
    return keys


def _suffixed(key: Any, suffix: str) -> Any:
    return (f"{key[0]}-{suffix}", *key[1:]) if isinstance(key, tuple) else f"{key}-{suffix}"


def _check_passes(passes: int, tasks: int) -> None:
    problem = (
        f"Whole series of these chunks do not fit in memory together, so each chunk is read "
        f"{passes:,} times. Select fewer cells, or open or store the data in chunks of fewer "
        "cells, such as chunks={'latitude': 20, 'longitude': 20}."
    )
    if passes * tasks > _MOST_TASKS:
        raise DataError(f"This would take {passes * tasks:,} tasks. {problem}")
    if passes > _MANY_PASSES:
        warn(problem)
