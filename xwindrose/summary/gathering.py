"""Sums in groups that one label for each step cannot describe.

Seasons that overlap put a step in several groups, and solar hours put it in another group in
each cell. The engine knows neither: it is asked for plain groups, which are then rearranged.
"""

import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np
import xarray as xr

from xwindrose._core.errors import OptionError
from xwindrose.summary import forecasts, solar
from xwindrose.summary.engine.graph import sum_series
from xwindrose.summary.engine.requests import Request
from xwindrose.summary.grouping import by_keys, in_layers, label_coordinate, side_by_side
from xwindrose.wind.samples import Wind


def sums_in_groups(wind: Wind, requests: Sequence[Request]) -> list[xr.Dataset]:
    """The sums of each request, from one reading of the samples."""
    return forecasts.by_valid_time(_by_solar_hour, wind, requests)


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
