"""Run a NumPy function over whole series on a regular time axis, one tile of cells at a time."""

import dataclasses
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xwindrose._core.arrays import Floats, Integers, tiles
from xwindrose._core.errors import DataError
from xwindrose.series.passes import whole_series
from xwindrose.summary.cells import per_cell
from xwindrose.wind.samples import Wind
from xwindrose.wind.steps import hours_since_first, step_hours

_JITTER = 0.1  # of a step: a logger's clock, or times stored as floats
_LONG_AXIS, _MOST_STEPS_A_SAMPLE = 2**20, 20  # beyond both, a date is surely wrong


@dataclasses.dataclass(frozen=True, eq=False)
class TimeAxis:
    """Even steps from a series' first time to its last."""

    step: float  # hours
    size: int
    slots: Integers  # where each of the series' own steps lies

    def spread(self, values: NDArray[Any], gap: float = np.nan) -> NDArray[Any]:
        """Put values, whose last axis is the series' own steps, on this axis."""
        if np.array_equal(self.slots, np.arange(self.size)):
            return values
        regular = np.full((*values.shape[:-1], self.size), gap, values.dtype)
        regular[..., self.slots] = values
        return regular


def time_axis(wind: Wind, method: str) -> TimeAxis:
    """The regular axis that holds the wind's times, in whatever order they come."""
    dates, dim = wind.dates(method), wind.time_dim
    hours = hours_since_first(dates)
    if np.isnan(hours).any():
        raise DataError(
            f"{method} needs every time, and {dim!r} has NaT. Drop those steps with "
            f"ds.isel({dim}=ds[{dim!r}].notnull())."
        )
    if not dates.is_unique:
        raise DataError(
            f"{method} needs each time once, but {dates[dates.duplicated()][0]} repeats. Keep one "
            f"of each with ds.drop_duplicates({dim!r})."
        )
    if not (step := step_hours(dates)) > 0:
        raise DataError(f"{method} needs two or more times, at least a millisecond apart.")
    order = np.argsort(hours)
    strides = np.diff(hours[order]) / step
    whole = np.maximum(np.rint(strides), 1)
    size = int(whole.sum()) + 1
    if size > max(_LONG_AXIS, _MOST_STEPS_A_SAMPLE * len(dates)):
        raise DataError(
            f"{method} would spread {len(dates):,} samples over {size:,} steps, from {dates.min()} "
            f"to {dates.max()}. If a date is wrong, drop it; otherwise select one period."
        )
    if (uneven := np.flatnonzero(np.abs(strides - whole) > _JITTER)).size:
        before, after = dates[order[uneven[0] : uneven[0] + 2]]
        raise DataError(
            f"{method} needs even time steps, with or without gaps. The usual step is {step:g} h, "
            f"but {after} follows {before}. Even them out with ds.windrose.resample(...)."
        )
    slots = np.zeros(len(dates), np.intp)
    slots[order[1:]] = np.cumsum(whole)
    return TimeAxis(float(hours.max()) / (size - 1), size, slots)


def over_series(
    function: Callable[..., Mapping[str, Floats]],
    wind: Wind,
    axis: TimeAxis,
    *,
    outputs: Mapping[str, Sequence[Hashable]],
    coords: Mapping[Hashable, xr.Variable] | None = None,
    pool: bool = False,
    **options: Any,
) -> xr.Dataset:
    """Call `function(speed, direction, **options)` on each tile. Lazy if the wind is.

    Speed and direction are as `Wind.polar` gives them, on (cell, step of `axis`), NaN in gaps.
    With `pool` they are on (cell, run, step), where runs are the wind's other reduced dimensions;
    without it, those count as cells. The function returns a mapping of arrays with cells first.
    `outputs` names those to keep, each with its other dimensions, which `coords` labels. An output
    that ends with `wind.time_dim` is on `axis`, and comes back at the wind's own steps.
    Results have these dimensions last.
    """
    core = [*(wind.dims[1:] if pool else ()), wind.time_dim]
    sizes = {dim: labels.size for dim, labels in (coords or {}).items()}
    sizes[wind.time_dim] = len(axis.slots)
    job = _Job(
        function,
        options,
        wind.without_samples(),
        axis,
        shapes={name: tuple(sizes[dim] for dim in dims) for name, dims in outputs.items()},
        timed={name for name, dims in outputs.items() if wind.time_dim in dims},
        core_axes=len(core),
        pool=pool,
    )
    arrays = whole_series(wind.first, wind.second, core)
    return per_cell(job, *arrays, core=core, outputs=outputs, coords=coords)


@dataclasses.dataclass(frozen=True, eq=False)
class _Job:
    function: Callable[..., Mapping[str, Floats]]
    options: Mapping[str, Any]
    rules: Wind
    axis: TimeAxis
    shapes: Mapping[str, tuple[int, ...]]
    timed: set[str]
    core_axes: int
    pool: bool

    def __call__(self, first: Floats, second: Floats) -> dict[str, Floats]:
        grid = first.shape[: -self.core_axes]
        runs = math.prod(first.shape[len(grid) : -1])
        cells = math.prod(grid)
        results = {name: np.empty((cells, *shape)) for name, shape in self.shapes.items()}
        for tile in tiles(cells, runs * self.axis.size) if cells else ():
            where = np.unravel_index(np.r_[tile], grid) if grid else ()
            shape = (tile.stop - tile.start, *[runs] * self.pool, -1)
            polar = self._polar(first[where].reshape(shape), second[where].reshape(shape))
            found = self.function(*map(self.axis.spread, polar), **self.options)
            for name, result in results.items():
                values = found[name]
                result[tile] = values[..., self.axis.slots] if name in self.timed else values
        return {name: results[name].reshape(grid + shape) for name, shape in self.shapes.items()}

    def _polar(self, first: Floats, second: Floats) -> list[Floats]:
        tile = dataclasses.replace(
            self.rules, first=xr.DataArray(first), second=xr.DataArray(second)
        )
        return [array.values for array in tile.polar()]
