"""`row=` and `col=`: which part of a table each panel shows, and where the panel goes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import dask
import numpy as np
import xarray as xr
from xarray.groupers import SeasonGrouper

from xwindrose._core import checks
from xwindrose._core.errors import DataError, OptionError
from xwindrose.plot.parts.page import Inches, Page, Slot, Target
from xwindrose.plot.parts.style import AS_TYPED
from xwindrose.statistics.labels import label_of
from xwindrose.summary.engine.requests import Key
from xwindrose.summary.grouping import CALENDAR_KEYS, by_keys
from xwindrose.summary.sources.base import Source

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Facet = Key | None

AS_PANELS = "or draw them as panels with row= and col="

_POOL_OR_MAP = "pool the samples with .windrose(dim=[...]), or draw them all with plot.map()"
_MOST_PANELS = 100
_MOST_COLUMNS = 6


class LeftOverError(DataError):
    """The data have dimensions that the plot cannot show. `otherwise` is what else would do."""

    def __init__(self, method: str, dims: Mapping[Hashable, int], otherwise: str) -> None:
        super().__init__(method, dims, otherwise)
        found = ", ".join(f"{dim} ({size})" for dim, size in dims.items())
        self.dims, self.problem = list(dims), f"{method} has dimensions left over: {found}."
        self._otherwise = otherwise

    def __str__(self) -> str:
        advice = [self.problem]
        if picks := ", ".join(f"{dim}=..." for dim in self.dims if dim != "height"):
            advice.append(f"Select with .sel({picks}), {self._otherwise}.")
        if "height" in self.dims:
            advice.append("Choose a height with .windrose(height=...).")
        return " ".join(advice)


class Panels:
    def __init__(
        self, method: str, row: Facet = None, col: Facet = None, col_wrap: int | None = None
    ) -> None:
        self.method = method
        self._wrap = None if col_wrap is None else checks.whole_number("col_wrap", col_wrap, 1, 100)
        self._facets = [facet for facet in (row, col) if facet is not None]
        self._row, self._col = self._given = _name("row", row), _name("col", col)
        if self._row is not None and self._row == self._col:
            raise OptionError(f"row and col are both {self._row!r}. Drop one.")
        self.names = [name for name in (self._row, self._col) if name is not None]
        self.sizes: dict[Hashable, int] = {}

    @classmethod
    def with_sectors(
        cls, method: str, sectors: Any, row: Facet, col: Facet, col_wrap: int | None
    ) -> Panels:
        """For a plot in which `sectors`, if they are given, are panels."""
        if sectors is not None and "sector" not in (_name("row", row), _name("col", col)):
            if row is not None and col is not None:
                raise OptionError("sectors makes panels of its own. Leave out row or col.")
            row, col = col if row is None else row, "sector"
        return cls(method, row, col, col_wrap)

    def by(self, source: Source) -> list[Key]:
        """The facets that are groups of times, and not dimensions that results have anyway."""
        groups: list[Key] = []
        for facet in self._facets:
            if isinstance(facet, xr.DataArray | SeasonGrouper):
                groups.append(facet)
            elif facet in CALENDAR_KEYS:
                own = facet in source.dataset.dims and facet not in source.groups
                groups += [] if own else [facet]
            elif facet in source.groups:
                groups.append(source.dataset[facet])
        return groups

    def settle(
        self,
        table: xr.Dataset,
        own: Collection[Hashable],
        otherwise: str = f"{_POOL_OR_MAP} or as panels with col=",
    ) -> xr.Dataset:
        """Check that the panels and the plot's `own` dimensions use up those of the table."""
        named = self.names
        table = table.expand_dims([n for n in named if n in table.coords and not table[n].ndim])
        others = [dim for dim in table.dims if dim not in own]
        if unknown := [name for name in named if name not in others]:
            raise OptionError(
                f"Panels can show {checks.listing(dict.fromkeys([*others, *CALENDAR_KEYS]))} or a "
                f"DataArray of labels along time, not {checks.listing(unknown)}."
            )
        table = single_site(
            table, self.method, [*own, *named], spare=len(named) < 2, otherwise=otherwise
        )
        if "height" in table.dims and "height" not in named:
            self._row, self._col = self._given
            self._row, self._col = ("height", self._col) if self._col else (self._row, "height")
        self.sizes = {dim: table.sizes[dim] for dim in (self._row, self._col) if dim is not None}
        if not 0 < self.count <= _MOST_PANELS:
            raise OptionError(
                f"{checks.listing(self.sizes)} would make {self.count:,} panels, and a page holds "
                f"1 to {_MOST_PANELS}. Select some first."
            )
        return table

    @property
    def count(self) -> int:
        return math.prod(self.sizes.values())

    def slots(self, projection: Any = None, *, most: int = _MOST_COLUMNS) -> list[Slot]:
        rows, length = self.sizes.get(self._row, 1), self.sizes.get(self._col, 1)
        columns = min(self._wrap or _columns(length, most, rows), length)
        lines = math.ceil(length / columns)
        return [
            Slot(row * lines + place // columns, place % columns, projection)
            for row in range(rows)
            for place in range(length)
        ]

    def page(
        self,
        ax: Target,
        alone: tuple[float, float],
        several: tuple[float, float],
        *,
        figsize: Inches,
        projection: Any = None,
        margin: tuple[float, float] = (0, 0.4),
        most: int = _MOST_COLUMNS,
    ) -> Page:
        """`alone` and `several` are a panel's inches when alone, and when 4 or more abreast."""
        slots = self.slots(projection, most=most)
        rows, columns = (len({slot[axis] for slot in slots}) for axis in (0, 1))
        width, height = (
            np.interp(max(rows, columns), [1, 2, 4], [0, 0.5, 1]) * np.subtract(several, alone)
            + alone
        )
        return Page(ax, slots, [width] * columns, [height] * rows, figsize=figsize, margin=margin)

    def each(self, axes: list[Axes], table: xr.Dataset) -> Iterator[tuple[Axes, xr.Dataset]]:
        """Every panel, titled, with its part of the table."""
        for ax, place in zip(
            axes, itertools.product(*map(range, self.sizes.values())), strict=True
        ):
            picks = dict(zip(self.sizes, place, strict=True))
            if picks:
                name = ", ".join(label_of(table[dim][at]) for dim, at in picks.items())
                ax.set_title(name, fontsize="medium", fontweight="bold", **AS_TYPED)
            yield ax, table.isel(picks)


def single_site(
    table: xr.Dataset,
    method: str,
    own: Collection[Hashable],
    *,
    spare: bool = False,
    otherwise: str = _POOL_OR_MAP,
) -> xr.Dataset:
    """Drop dimensions of length 1, and refuse others. With room to `spare`, heights may stay."""
    table = table.squeeze(
        [dim for dim, size in table.sizes.items() if size == 1 and dim not in own]
    )
    left = {dim: size for dim, size in table.sizes.items() if dim not in own}
    if spare:
        left.pop("height", None)
    if left:
        raise LeftOverError(method, left, otherwise)
    return table


def computed(*tables: xr.Dataset) -> list[xr.Dataset]:
    """As plain arrays, so that dask joins their graphs and reads each chunk of samples once."""
    tables = tuple(table.copy() for table in tables)
    lazy = [one for table in tables for one in table.variables.values() if one.chunks is not None]
    for variable, values in zip(lazy, dask.compute(*(one.data for one in lazy)), strict=True):
        variable.data = values
    return list(tables)


def _name(argument: str, facet: Facet) -> Hashable | None:
    if isinstance(facet, xr.DataArray | SeasonGrouper):
        return next(iter(by_keys(facet)))
    if facet is not None and not isinstance(facet, str):
        raise OptionError(
            f"{argument} must be one name, such as 'season', or a DataArray of labels along time, "
            f"not {facet!r}."
        )
    return facet


def _columns(length: int, most: int, rows: int) -> int:
    """A page somewhat wider than tall, with few empty places."""
    if length <= (most if rows > 1 else min(most, 4)):
        return length

    def waste(columns: int) -> float:
        lines = math.ceil(length / columns)
        return abs(math.log(columns / (lines * rows) / 1.5)) + (columns * lines - length) / columns

    return min(range(2, max(most, math.isqrt(length) + 1) + 1), key=waste)
