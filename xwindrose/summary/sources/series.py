"""Sums from a series: any that are asked for, in any groups.

Seasons that overlap put a step in several groups, and solar hours put it in another group in
each cell. The engine knows neither: it is asked for plain groups, which are then rearranged.
"""

import dataclasses
import functools
import itertools
from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from xwindrose._core.angles import Sectors
from xwindrose._core.errors import OptionError
from xwindrose.summary import forecasts, periods, solar
from xwindrose.summary.engine.graph import sum_series
from xwindrose.summary.engine.requests import By, Request
from xwindrose.summary.grouping import by_keys, in_layers, label_coordinate, side_by_side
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
        return forecasts.by_valid_time(_by_solar_hour, self._wind, requests)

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


def _by_solar_hour(wind: Wind, requests: Sequence[Request]) -> list[xr.Dataset]:
    asked = [solar.is_asked(by_keys(request.by)) for request in requests]
    if not (any(asked) and solar.varies_by_cell(wind)):
        return _by_season(wind, requests)
    day = solar.TimesOfDay(wind)
    # Cells can be pooled only once each has its own hours.
    pooled = [dim for dim in wind.dims if dim in day.longitude.dims]
    rules = {part.combine for request in requests for part in request.parts.values()}
    if any(type(own).combine is not Request.combine for own in requests) or (
        pooled and rules != {np.add}
    ):
        raise OptionError("This method takes by='solar_hour' for one site only. Select one.")
    apart = dataclasses.replace(wind, asked_dims=tuple(d for d in wind.dims if d not in pooled))
    requests = [dataclasses.replace(own, regions=None) for own in requests]
    fine = [
        dataclasses.replace(own, by=[*(by_keys(own.by) | {solar.NAME: day.labels}).values()])
        if wanted
        else own
        for own, wanted in zip(requests, asked, strict=True)
    ]
    found = []
    for request, wanted, sums in zip(requests, asked, _by_season(apart, fine), strict=True):
        if wanted:
            moved = {n: day.in_hours(sums.variables[n], part) for n, part in request.parts.items()}
            hours = label_coordinate(solar.NAME, day.hours)
            sums = sums.drop_dims(solar.NAME).assign_coords({solar.NAME: hours}).assign(moved)
        found.append(sums.sum(pooled) if pooled else sums)
    return found


def _by_season(wind: Wind, requests: Sequence[Request]) -> list[xr.Dataset]:
    layers = {id(request.by): in_layers(wind, request.by) for request in requests}
    plain = [dataclasses.replace(own, by=by) for own in requests for by in layers[id(own.by)]]
    sums = iter(sum_series(wind, plain))
    return [
        side_by_side(
            list(itertools.islice(sums, len(layers[id(own.by)]))), "season", own.by, own.parts
        )
        for own in requests
    ]
