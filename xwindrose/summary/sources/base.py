"""`Source`: whatever a method draws its sums from, be it a series, a summary or a rose."""

import abc
import copy
import functools
from collections.abc import Hashable, Mapping
from typing import Any

import xarray as xr

from xwindrose._core import metadata
from xwindrose._core.angles import Sectors
from xwindrose._core.errors import DataError, OptionError
from xwindrose.summary import periods
from xwindrose.summary.cells import evenly_chunked
from xwindrose.summary.engine.requests import By, Moments, Request, SectorsLike, as_sectors
from xwindrose.summary.weighting import Weighting
from xwindrose.wind.heights import select_heights
from xwindrose.wind.options import Options
from xwindrose.wind.output_units import SpeedUnit
from xwindrose.wind.places import with_cf_places
from xwindrose.wind.rounding import SpeedRounding
from xwindrose.wind.samples import Wind


class Source(abc.ABC):
    """Callers ask what a source can answer, through the attributes below, and never what it is."""

    noun: str  # what messages call it
    dataset: xr.Dataset  # as the user gave it, at the heights asked for if not a series
    has_samples = False  # whether `wind` works, and any sum can be gathered
    has_sums = True  # whether `gather` works, as it does on all but a finished result
    has_counts = True  # whether its sums come from samples, or only from shares of time
    has_speed: bool
    has_direction: bool
    rules: dict[str, float]  # calm, max_speed and rounding, where known
    speed_rounding = SpeedRounding()  # its cut allows for `calm`
    weighting = Weighting()
    grid_mapping: str | None
    speed_exponent = 0  # the power of speed that a rose is already weighted by
    output_unit = SpeedUnit()  # as the accessor was told
    own_unit = SpeedUnit()  # that a rose came in
    weighted = False  # whether the four counts may be fractions
    speed_edges: tuple[float, ...] | None = None  # the only ones on offer; None if any will do

    def gather(self, *requests: Request) -> list[xr.Dataset]:
        """The sums of each request, from one pass, on the grid and the `by` dimensions."""
        return self.weighting.gather(self._gather, requests)

    def weighing(self, **changes: Any) -> "Source":
        """The same source with another `Weighting`, such as `balance=None` for plain counts."""
        other = copy.copy(self)
        other.weighting = self.weighting._replace(**changes)
        return other

    @abc.abstractmethod
    def _gather(self, *requests: Request) -> list[xr.Dataset]: ...

    @abc.abstractmethod
    def _offer_sectors(self, asked: Sectors | None, default: int, with_speed: bool) -> Sectors: ...

    def any_sectors(
        self, asked: SectorsLike | None, default: int, *, with_speed: bool = False
    ) -> Sectors:
        """The sectors to use. `with_speed` says that speeds are needed in each sector."""
        return self._offer_sectors(
            None if asked is None else as_sectors(asked), default, with_speed
        )

    def sectors(self, asked: int | None, default: int, *, with_speed: bool = False) -> int:
        """The same, for a method that needs equal sectors."""
        sectors = self.any_sectors(asked, default, with_speed=with_speed)
        if isinstance(sectors, tuple):
            raise OptionError(
                "This needs equal sectors, and not sectors that are given as edges. Start from the "
                f"series or its summary, and pass a number such as sectors={default}."
            )
        return sectors

    def cells(self) -> xr.DataArray:
        """Any array on the dimensions that results keep, for its sizes and coordinates."""
        return self.gather(Moments())[0]["moments"].isel(field=0)

    def own_edges(self) -> tuple[float, ...]:
        """The speed bins that show all that is known of the speeds. Empty if they are exact."""
        return self.speed_edges or (self.speed_rounding.edges() if self.speed_rounding.step else ())

    @property
    def shown_unit(self) -> SpeedUnit:
        """For plots and tables. A rose in knots keeps its round bins unless a unit is asked for."""
        return self.output_unit if self.output_unit.name else self.own_unit

    @property
    def finest_sectors(self) -> int:
        """The sector count of the direction histogram that fits work on."""
        return 360

    @property
    def reduced(self) -> tuple[Hashable, ...]:
        """The names that `cell_methods` lists."""
        return ("time",)

    @property
    def groups(self) -> list[str]:
        """The `by` dimensions that its sums are stored on, and pooled over unless asked for."""
        return []

    def carries(self, *names: str) -> bool:
        """Whether `dataset` already holds all these results, as a climatology does."""
        return not self.has_counts and all(name in self.dataset for name in names)

    def has_years(self) -> bool:
        return False

    def periods(self, by: By) -> xr.DataArray | None:
        """The times held in each group, where they are known: see `periods`."""
        return None

    @functools.cached_property
    def coverage(self) -> list[str]:
        """The first and last time in ISO 8601, or an empty list if they are unknown."""
        if self.has_counts:
            return periods.coverage(self.periods(None))
        return [
            self.dataset.attrs[name] for name in metadata.COVERAGE if name in self.dataset.attrs
        ]

    def time_covered(self, by: By) -> xr.DataArray:
        """The share of each year, or its season or month, that has steps. `by` holds "year"."""
        if (held := self.periods(by)) is None:
            raise DataError(
                f"This {self.noun} has no dates, so it has no years to compare. Use a series with "
                "a datetime coordinate, or its summarize(by='year')."
            )
        return periods.time_covered(held)

    def wind(self, method: str) -> Wind:
        """The samples, for a method that sums cannot answer."""
        raise DataError(f"{method} needs the samples, and this is a {self.noun}. Use the series.")

    def require(self, method: str, *, speed: bool = False, direction: bool = False) -> None:
        for name, needed, held in (
            ("speed", speed, self.has_speed),
            ("direction", direction, self.has_direction),
        ):
            if needed and not held:
                raise DataError(
                    f"{method} needs the wind's {name}, and this {self.noun} has none. Start from "
                    f"a series with u and v, or name its variable with .windrose({name}=...)."
                )

    def describe(
        self, result: xr.Dataset, table: Mapping[str, metadata.Description], **options: Any
    ) -> xr.Dataset:
        """Give a result its CF attributes, and record the options that made it."""
        described = metadata.describe(
            evenly_chunked(result),
            table,
            reduced=self.reduced,
            grid_mapping=self.grid_mapping,
            **self.rules | self.weighting.settings | options,
        )
        return metadata.as_cf(with_cf_places(described), self.coverage)


def settled(
    dataset: xr.Dataset,
    options: Options,
    noun: str,
    rules: Mapping[str, float],
    also: tuple[str, ...] = (),
) -> xr.Dataset:
    """Select heights, and refuse options about samples that are already counted."""
    for name, value in options.given().items():
        if name not in ("height", "speed_rounding", "balance", "air_density", *also) and (
            name not in rules or rules[name] != value
        ):
            raise OptionError(
                f"{name}={value!r} describes samples, and this {noun} is already counted. Pass "
                "it to .windrose(...) on the series."
            )
    if not options.heights:
        return dataset
    if "height" not in dataset.coords and len(options.heights) == 1:
        return dataset.assign_coords(height=((), options.heights[0], metadata.HEIGHT))
    if "height" not in dataset.coords:
        raise OptionError(f"This {noun} has no heights to choose from. Leave height= out.")
    picks = select_heights(dataset, options.heights)
    return dataset.isel(picks, missing_dims="ignore")
