"""A tile of samples that fits in the cache, and what the sums need to know about each of them.

Speed, direction, sector and speed bin are worked out once, when the first sum asks for them.
"""

import functools
import itertools
import threading
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from xwindrose._core import angles
from xwindrose._core.angles import Sectors
from xwindrose._core.arrays import TILE_VALUES, Floats, Integers, aligned_zeros
from xwindrose.summary.engine import measures
from xwindrose.summary.engine.measures import MISSING

_NARROW = 64  # with fewer cells, a step is too short for vector instructions


class Rules(NamedTuple):
    """What the two arrays of samples hold, and how to read them."""

    components: bool  # u and v, or else speed and direction
    calm: float
    max_speed: float
    rounding: float = 0.0  # of directions, in degrees
    edge_factor: float = 1.0  # multiply a speed edge by this before comparing speeds with it


class _Buffers(threading.local):
    """Memory that a thread uses for one tile after another. New memory costs more than a sum."""

    def __init__(self) -> None:
        self.numbered = functools.cache(lambda _: aligned_zeros((TILE_VALUES,), float))


_BUFFERS = _Buffers()


class _once:
    """Like `functools.cached_property`, which before Python 3.12 makes threads take turns."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function, self.__doc__ = function, function.__doc__

    def __get__(self, owner: Any, _: Any = None) -> Any:
        return vars(owner).setdefault(self.function.__name__, self.function(owner))


class Tile:
    """Its arrays are on (step, cell), with steps in the order of the series.

    They are valid until the same thread makes its next tile.
    """

    def __init__(self, first: Floats, second: Floats, rules: Rules) -> None:
        self.rules, self._shape = rules, first.shape
        self._buffer_numbers = itertools.count()
        self._rows: dict[Sectors, Integers] = {}
        self._bins: dict[tuple[float, ...], Integers] = {}
        self._first, self._second = map(self._with_cells_adjacent, (first, second))
        # Whether no sample is missing, calm or undirected, once a loop has found out on its way.
        self.all_directed: bool | None = None

    def count_speeds(self) -> tuple[int, int]:
        """How many finite speeds are impossible, and how many are finite."""
        missing = 0 if self.all_directed else np.count_nonzero(np.isnan(self.speed))
        if not missing:
            return 0, self._first.size
        usable = np.isfinite(self._second) if self.rules.components else True
        finite = np.count_nonzero(np.isfinite(self._first) & usable)
        return int(finite + missing - self._first.size), int(finite)

    def empty(self, dtype: DTypeLike) -> NDArray[Any]:
        """Room for one value of each sample."""
        return np.ndarray(self._shape, dtype, _BUFFERS.numbered(next(self._buffer_numbers)))

    @_once
    def speed(self) -> Floats:
        """Float64 in m/s, and NaN where the sample is missing."""
        speed = self.empty(float)
        if self.rules.components:
            self._each(measures.speeds_of_components, self.rules.calm, self.rules.max_speed, speed)
        else:
            self._each(measures.possible_speeds, self.rules.max_speed, speed)
        return speed

    @_once
    def components(self) -> tuple[Floats, Floats]:
        """u and v, which are NaN for a speed with no direction."""
        if self.rules.components:
            return self._first, self._second
        u, v = self.empty(float), self.empty(float)
        self._each(measures.components_of_polar, u, v)
        return u, v

    def rows(self, sectors: Sectors) -> Iterator[tuple[Integers, Floats | None]]:
        """The row of each sample, and the share of the sample that it gets, or None for all of it.

        Rows are the sectors, then undirected, then calm; a missing sample has `MISSING`. There is
        one pair unless directions are rounded, when a sample is shared among the sectors that it
        may lie in.
        """
        if sectors not in self._rows:
            self._rows[sectors] = self._exact_rows(sectors)
        if self.rules.rounding:
            yield from self._shared_rows(sectors, self._rows[sectors])
        else:
            yield self._rows[sectors], None

    def bins(self, edges: tuple[float, ...]) -> Integers | None:
        """The speed bin of each sample, or None if there is only one."""
        if len(edges) > 1 and edges not in self._bins:
            self._bins[edges] = bins = self.empty(np.uint16)
            table = measures.bin_table(edges, self.rules.edge_factor)
            self._each(measures.speed_bins, self.rules.components, self._rough[1], *table, bins)
        return self._bins.get(edges)

    @_once
    def _rough(self) -> tuple[Floats, Integers]:
        """Directions in float32, and the keys of speeds."""
        directions, keys = self.empty(np.float32), self.empty(np.uint16)
        if self.rules.components:
            limits = self.rules.calm, self.rules.max_speed
            self.all_directed = self._each(measures.rough_components, *limits, directions, keys)
        else:
            self._each(measures.rough_polar, directions, keys)
        if not self.all_directed:
            measures.mark_calm_and_missing(self.speed.ravel(), self.rules.calm, directions.ravel())
        return directions, keys

    def _exact_direction(self, where: Any) -> Floats:
        first, second = self._first[where], self._second[where]
        if self.rules.components:
            return angles.to_polar(first, second)[1]
        return angles.wrap(second.astype(float))

    def _exact_rows(self, sectors: Sectors) -> Integers:
        rows, edges = self.empty(np.uint16), _edges_round_and_round(sectors)
        count, directions = angles.sector_count(sectors), self._rough[0].ravel()
        if isinstance(sectors, tuple):
            measures.unequal_sectors(directions, count, edges, rows.ravel())
        else:
            measures.equal_sectors(directions, count, rows.ravel())
        if self._each(measures.settle_sectors, self.rules.components, count, edges, rows):
            ties = rows == measures.DOUBTFUL
            rows[ties] = angles.sector_of(self._exact_direction(ties), sectors)
        return rows

    def _shared_rows(self, sectors: Sectors, rows: Integers) -> Iterator[tuple[Integers, Floats]]:
        count, edges = angles.sector_count(sectors), _edges_round_and_round(sectors)
        directed = rows < count
        yield np.where(directed, MISSING, rows), np.ones(self._shape)
        direction = self._exact_direction(directed)
        low, high = direction - self.rules.rounding / 2, direction + self.rules.rounding / 2
        sector = np.searchsorted(edges, low, side="right") - 1
        places = np.flatnonzero(directed)
        while places.size:
            rows, shares = np.full_like(rows, MISSING), np.zeros(self._shape)
            inside = np.minimum(high, edges[sector + 1]) - np.maximum(low, edges[sector])
            rows.ravel()[places], shares.ravel()[places] = sector % count, inside / (high - low)
            yield rows, shares
            more = high > edges[sector + 1]
            places, low, high, sector = places[more], low[more], high[more], sector[more] + 1

    def _with_cells_adjacent(self, values: Floats) -> Floats:
        if values[0].flags.contiguous and (values.flags.contiguous or values.shape[1] >= _NARROW):
            return values
        copy = self.empty(values.dtype)
        measures.copy_across(values, copy)
        return copy

    def _each(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        """Call a kernel on the samples, as one long step if they are narrow."""
        every = (self._first, self._second, *arguments)
        if self._shape[1] < _NARROW:
            every = tuple(a.reshape(1, -1) if np.shape(a) == self._shape else a for a in every)
        return kernel(*every)


@functools.lru_cache(maxsize=32)
def _edges_round_and_round(sectors: Sectors) -> Floats:
    """Rising edges of the sectors in turn, for directions from -360 to 720 and more."""
    starts = angles.sector_edges(sectors)[:-1]
    return (starts + np.array([[-1080], [-720], [-360], [0], [360], [720], [1080]])).ravel()
