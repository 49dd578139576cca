"""The sums that a method can ask for. Each kind is declared once, as a subclass of `Request`."""

import abc
import dataclasses
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.groupers import SeasonGrouper

from xwindrose._core import checks
from xwindrose._core.angles import Sectors, is_bearing, sector_count, sector_edges, wrap
from xwindrose._core.arrays import Floats, Integers
from xwindrose._core.errors import DataError, OptionError
from xwindrose.summary.engine import kernels
from xwindrose.summary.engine.tile import Tile
from xwindrose.summary.regions import Regions

Key = str | xr.DataArray | SeasonGrouper
By = Key | Sequence[Key] | None
SpeedBins = str | Sequence[float | str] | NDArray[Any] | xr.DataArray
SectorsLike = int | Sequence[float] | NDArray[Any] | xr.DataArray
Sums = dict[str, NDArray[Any]]  # an array for each part of a request

MOST_SECTORS = 3600
MOST_SPEED_BINS = 1000
FIELDS, EXPONENTS = kernels.FIELDS, kernels.EXPONENTS
SECTOR_ROWS, UNDIRECTED_ROW, CALM_ROW = slice(None, -2), -2, -1
COUNT = "count"  # as a dtype: integers that are wide enough, or floats if directions are rounded


@dataclasses.dataclass(frozen=True)
class Part:
    """One array of a request, for one cell and group."""

    sizes: dict[str, int]
    dtype: str = "f8"
    empty: float = 0  # its value where there is no sample
    combine: Callable[[Any, Any], Any] = np.add  # joins two of it, each on (..., *shape)
    unweighted: tuple[int, ...] = ()  # places on the last axis that a sample's weight leaves alone

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sizes.values())

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * np.dtype(self.dtype).itemsize


class Counted(Protocol):
    """A source without samples, which answers from the sums that it holds."""

    noun: str

    def moments(self, request: "Moments") -> xr.Dataset: ...

    def table(self, request: "Table") -> xr.Dataset: ...


@dataclasses.dataclass(frozen=True, eq=False)
class Request(abc.ABC):
    """A kind of sum. Its fields are its options, and must be plain values with a full `repr`.

    `beside` holds other variables that it needs at the samples, on some or all of their dimensions.
    If all the requests of a pass have the same `regions`, it pools each batch's cells at once.
    """

    by: By = None
    beside: tuple[xr.DataArray, ...] = dataclasses.field(default=(), kw_only=True)
    regions: Regions | None = dataclasses.field(default=None, kw_only=True)

    @property
    @abc.abstractmethod
    def parts(self) -> dict[str, Part]:
        """The arrays that it gives."""

    @abc.abstractmethod
    def add(self, tile: Tile, groups: Integers, out: Sums, *beside: Floats) -> None:
        """Add samples to `out`, whose arrays are on (cell, group, ...).

        `groups` has the group of each step. A cell's tiles arrive in the order of the series.
        """

    def combine(self, earlier: Sums, later: Sums) -> Sums:
        """Join one group's sums, on (cell, ...), from two consecutive stretches of the series.

        Never in place: a cluster that loses a worker runs tasks again on the same inputs.
        """
        return {name: part.combine(earlier[name], later[name]) for name, part in self.parts.items()}

    def from_counted(self, source: Counted) -> xr.Dataset:
        """The same arrays from a summary or a rose."""
        raise DataError(f"This needs the samples, and a {source.noun} has none. Use the series.")


@dataclasses.dataclass(frozen=True, eq=False)
class Moments(Request):
    """Gives `moments` on (..., field). Read its fields with `Totals.of`."""

    @property
    def parts(self) -> dict[str, Part]:
        return {"moments": Part({"field": FIELDS}, unweighted=(Totals._fields.index("missing"),))}

    def add(self, tile: Tile, groups: Integers, out: Sums, *beside: Floats) -> None:
        (u, v), calm, top = tile.components, tile.rules.calm, tile.rules.max_speed
        if tile.rules.components and tile.all_directed is not False:
            sums = out["moments"].copy()  # since the shortcut may give up halfway
            tile.all_directed = kernels.add_moments(groups, u, v, None, calm, top, sums)
            if tile.all_directed:
                out["moments"][...] = sums
                return
        kernels.add_moments(groups, u, v, tile.speed, calm, top, out["moments"])

    def from_counted(self, source: Counted) -> xr.Dataset:
        return source.moments(self)


@dataclasses.dataclass(frozen=True, eq=False)
class Table(Request):
    """Gives `counts` on (..., row, speed_bin). Rows are the sectors, then undirected, then calm.

    With a `bin_power`, it also gives `bin_sums`, the sum of speed to that power in each place.
    With `row_sums`, it gives those too, on (..., row, power): the sums of U, U² and U³.
    Counts are floats if they come from a rose, from weights or from rounded directions.
    """

    sectors: Sectors = 1
    edges: tuple[float, ...] = (0.0,)
    bin_power: int = 0
    row_sums: bool = False

    @property
    def parts(self) -> dict[str, Part]:
        table = {"row": sector_count(self.sectors) + 2, "speed_bin": len(self.edges)}
        parts = {"counts": Part(table, COUNT)}
        if self.bin_power:
            parts["bin_sums"] = Part(table)
        if self.row_sums:
            parts["row_sums"] = Part({"row": table["row"], "power": 3})
        return parts

    def add(self, tile: Tile, groups: Integers, out: Sums, *beside: Floats) -> None:
        bins = tile.bins(self.edges)
        for rows, shares in tile.rows(self.sectors):
            kernels.add_to_table(groups, rows, bins, shares, out["counts"])
            if self.bin_power:
                weights = tile.speed if shares is None else tile.speed * shares
                for _ in range(self.bin_power - 1):
                    weights = weights * tile.speed
                kernels.add_to_table(groups, rows, bins, weights, out["bin_sums"])
            if self.row_sums:
                kernels.add_cubics(groups, rows, shares, tile.speed, out["row_sums"])

    def from_counted(self, source: Counted) -> xr.Dataset:
        return source.table(self)


@dataclasses.dataclass(frozen=True, eq=False)
class PowerSums(Request):
    """Gives `powers`, Σ Uᵖ, and `log_powers`, Σ Uᵖ ln U, on (..., row, exponent).

    p runs through `EXPONENTS`, and rows are those of a `Table`. A speed of 0 adds only its count.
    """

    sectors: Sectors = 1

    @property
    def parts(self) -> dict[str, Part]:
        part = Part({"row": sector_count(self.sectors) + 2, "exponent": len(EXPONENTS)})
        return {"powers": part, "log_powers": part}

    def add(self, tile: Tile, groups: Integers, out: Sums, *beside: Floats) -> None:
        logarithms = tile.empty(float)
        kernels.take_logarithms(tile.speed.ravel(), logarithms.ravel())
        for rows, shares in tile.rows(self.sectors):
            kernels.add_powers(
                groups, rows, shares, tile.speed, logarithms, out["powers"], out["log_powers"]
            )


class Totals(NamedTuple):
    """The fields of `moments`. The last three lead with the power of speed, 0 to 3."""

    directed: Floats
    calm: Floats
    undirected: Floats
    missing: Floats
    undirected_speed: Floats
    speed: Floats
    sine: Floats
    cosine: Floats

    @classmethod
    def of(cls, moments: Floats) -> "Totals":
        fields = np.moveaxis(moments, -1, 0)
        speed = np.concatenate([fields[:3].sum(0, keepdims=True), fields[5:8]])
        return cls(*fields[:5], speed, fields[8:12], fields[12:])  # type: ignore[call-arg]

    @property
    def samples(self) -> Floats:
        """How many are not missing."""
        return self.speed[0]


def as_sectors(sectors: SectorsLike) -> Sectors:
    """A user's number of sectors or their edges, checked. A last edge may repeat the first."""
    if isinstance(sectors, str) or not np.iterable(sectors):
        return checks.whole_number("sectors", sectors, 1, MOST_SECTORS)
    given = np.asarray(list(itertools.islice(sectors, MOST_SECTORS + 2)))  # type: ignore[arg-type]
    if given.dtype.kind in "iuf" and given.ndim == 1 and np.all(is_bearing(given)):
        edges = tuple(wrap(given.astype(float)).tolist())
        edges = edges[:-1] if len(edges) > 2 and edges[-1] == edges[0] else edges
        if 2 <= len(edges) <= MOST_SECTORS and np.all(np.diff(sector_edges(edges)) > 0):
            return edges
    raise OptionError(
        "sectors must be a number, or two or more edges in degrees that go once round the circle "
        f"clockwise, such as [340, 20, 120, 200], not {checks.listing(given.ravel().tolist())}."
    )


def speed_edges(speed_bins: SpeedBins) -> tuple[float, ...]:
    """A user's lower edges, checked, with 0 in front."""
    advice = "speed_bins must be 'beaufort' or rising lower edges, such as [0, 4, 8] or range(30)"
    if not hasattr(speed_bins, "__len__") or getattr(speed_bins, "ndim", 1) != 1:
        raise OptionError(f"{advice}, not {speed_bins!r}.")
    if not 0 < len(speed_bins) <= MOST_SPEED_BINS:
        raise OptionError(f"{advice}: 1 to {MOST_SPEED_BINS:,} of them, not {len(speed_bins):,}.")
    edges = np.asarray(speed_bins)
    numeric = edges.dtype.kind in "iuf" and edges.ndim == 1
    if not (numeric and np.isfinite(edges).all() and edges[0] >= 0 and all(edges[1:] > edges[:-1])):
        raise OptionError(
            f"{advice}, finite and not negative, not {checks.listing(np.ravel(edges).tolist())}. "
            "The last bin has no top."
        )
    return (0.0, *edges[edges > 0].astype(float).tolist())
