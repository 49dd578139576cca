"""Sums from a series: any that are asked for."""

from collections.abc import Hashable

import xarray as xr

from xwindrose.summary import periods
from xwindrose.summary.engine.graph import sum_series
from xwindrose.summary.engine.requests import By, Request
from xwindrose.summary.grouping import check_calendar_names, group_steps
from xwindrose.summary.sources.base import Source
from xwindrose.wind import doubts
from xwindrose.wind.options import Options
from xwindrose.wind.reading import read_wind
from xwindrose.wind.samples import Wind
from xwindrose.wind.time import dates_along


class SeriesSource(Source):
    noun = "series"
    has_samples = True

    def __init__(self, dataset: xr.Dataset, options: Options) -> None:
        self.dataset = dataset
        self._wind = wind = read_wind(dataset, options)
        self.has_speed, self.has_direction = wind.has_speed, wind.has_direction
        self.rules, self.grid_mapping = wind.rules, wind.grid_mapping

    def gather(self, *requests: Request) -> list[xr.Dataset]:
        doubts.check_times(self._wind)
        return sum_series(self._wind, requests)

    def _offer_sectors(self, asked: int | None, default: int, with_speed: bool) -> int:
        doubts.check_rounding(self._wind, asked or default)
        return asked or default

    @property
    def reduced(self) -> tuple[Hashable, ...]:
        dims = self._wind.dims
        return ("time", *dims[1:]) if self.has_years() else dims

    def has_years(self) -> bool:
        return dates_along(self._wind.first, self._wind.time_dim) is not None

    def periods(self, by: By) -> xr.DataArray | None:
        dates = dates_along(self._wind.first, self._wind.time_dim)
        if dates is None:
            return None
        check_calendar_names(self._wind, by)
        return periods.of_dates(dates, group_steps(self._wind, by))

    def wind(self, method: str) -> Wind:
        return self._wind
