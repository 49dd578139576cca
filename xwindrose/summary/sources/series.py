"""Sums from a series: any that are asked for."""

import functools
from collections.abc import Hashable

import xarray as xr

from xwindrose._core.angles import Sectors
from xwindrose.summary import forecasts, periods
from xwindrose.summary.engine.requests import By, Request
from xwindrose.summary.gathering import sums_in_groups
from xwindrose.summary.sources.base import Source
from xwindrose.wind import doubts
from xwindrose.wind.options import Options
from xwindrose.wind.reading import read_wind
from xwindrose.wind.samples import Wind
from xwindrose.wind.steps import check_step
from xwindrose.wind.time import dates_along


class SeriesSource(Source):
    noun = "series"
    has_samples = True

    def __init__(self, dataset: xr.Dataset, options: Options) -> None:
        self.dataset = dataset
        self._wind = wind = read_wind(dataset, options)
        self.has_speed, self.has_direction = wind.has_speed, wind.has_direction
        self.speed_rounding = wind.speed_rounding.with_calm(wind.calm)
        self.rules, self.grid_mapping = wind.rules | self.speed_rounding.settings, wind.grid_mapping

    def _gather(self, *requests: Request) -> list[xr.Dataset]:
        doubts.check_times(self._wind)
        if (dates := forecasts.valid_dates(self._wind, load=False)) is not None:
            check_step(dates)
        return sums_in_groups(self._wind, requests)

    def _offer_sectors(self, asked: Sectors | None, default: int, with_speed: bool) -> Sectors:
        doubts.check_rounding(self._wind, asked or default)
        return asked or default

    @property
    def reduced(self) -> tuple[Hashable, ...]:
        dims = self._wind.dims
        return ("time", *dims[1:]) if self.has_years() else dims

    def cells(self) -> xr.DataArray:
        return self._wind.first.isel(dict.fromkeys(self._wind.dims, 0), drop=True)

    def has_years(self) -> bool:
        return dates_along(self._wind.first, self._wind.time_dim) is not None

    @functools.cached_property
    def coverage(self) -> list[str]:
        """Straight from the dates, since counting periods takes as long as a short pass."""
        dates = forecasts.valid_dates(self._wind)
        if dates is None or (known := dates.dropna()).empty:
            return []
        return [known.min().isoformat(), known.max().isoformat()]

    def periods(self, by: By) -> xr.DataArray | None:
        return periods.of_wind(self._wind, by) if self.has_years() else None

    def wind(self, method: str) -> Wind:
        return self._wind
