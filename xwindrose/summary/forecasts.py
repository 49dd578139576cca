"""Group forecasts by valid time, which depends on both their start and their lead time."""

import dataclasses
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import xarray as xr

from xwindrose.summary.engine.requests import By, Request
from xwindrose.summary.grouping import by_keys, side_by_side
from xwindrose.wind.samples import Wind
from xwindrose.wind.steps import Dates
from xwindrose.wind.time import check_lead_time, dates_along

Summer = Callable[[Wind, Sequence[Request]], list[xr.Dataset]]


def by_valid_time(sum_series: Summer, wind: Wind, requests: Sequence[Request]) -> list[xr.Dataset]:
    """The sums of each request. For anything but forecasts, this only calls `sum_series`."""
    keys = [key for request in requests for key in by_keys(request.by).values()]
    if not all(isinstance(key, xr.DataArray) for key in keys):
        check_lead_time(wind.first)
    if not (keys and _valid_dims(wind)):
        return sum_series(wind, requests)
    if not (kept := _kept_dims(wind)):
        return sum_series(in_a_row(wind), [_request_in_a_row(wind, own) for own in requests])
    # Each lead time that stays a dimension has groups of its own.
    dim = kept[0]
    leads = [
        by_valid_time(
            sum_series,
            _selected(wind, dim, index),
            [_request_selected(own, dim, index) for own in requests],
        )
        for index in range(wind.first.sizes[dim])
    ]
    lasting = wind.first.coords.to_dataset().drop_dims(wind.dims, errors="ignore").coords
    joined = []
    for request, sums in zip(requests, zip(*leads, strict=True), strict=True):
        order = list(wind.first.dims)
        place = order.index(wind.time_dim)
        order[place : place + 1] = by_keys(request.by)
        whole = side_by_side(sums, dim, request.by, request.parts).assign_coords(lasting)
        joined.append(whole.transpose(*order, ..., missing_dims="ignore"))
    return joined


def valid_dates(wind: Wind, *, load: bool = True) -> Dates | None:
    """The time of each step, and of each lead time if those are pooled."""
    times = wind.first
    if _valid_dims(wind) and not _kept_dims(wind):
        times = _end_to_end(times["valid_time"].rename(None), _pooled_dims(wind))
    return dates_along(times, wind.time_dim, load=load)


def in_a_row(wind: Wind) -> Wind:
    """Forecasts end to end along time, if their lead times are pooled. Any other wind as it is."""
    if len(dims := _pooled_dims(wind)) < 2:
        return wind
    first, second = (_end_to_end(array, dims) for array in (wind.first, wind.second))
    rest = [dim for dim in wind.dims if dim not in dims]
    return dataclasses.replace(wind, first=first, second=second, asked_dims=(dims[0], *rest))


def labels_in_a_row(wind: Wind, by: By) -> By:
    """`by` for the wind that `in_a_row` gives."""
    sizes = {dim: wind.first.sizes[dim] for dim in _pooled_dims(wind)}

    def in_row(key: Any) -> Any:
        if len(sizes) < 2 or not isinstance(key, xr.DataArray) or key.sizes.items() - sizes.items():
            return key
        labels = key.variable.set_dims(sizes).data.ravel()
        return xr.DataArray(labels, dims=[wind.time_dim], name=key.name, attrs=key.attrs)

    return [in_row(key) for key in by_keys(by).values()]


def first_lead(wind: Wind) -> Wind:
    """One lead time of those that stay a dimension, to stand for the times of all."""
    for dim in _kept_dims(wind):
        wind = _selected(wind, dim, 0)
    return wind


def every_lead(wind: Wind) -> Wind:
    return dataclasses.replace(wind, asked_dims=(*wind.dims, *_kept_dims(wind)))


def _valid_dims(wind: Wind) -> tuple[Hashable, ...]:
    """The dimensions of a valid time that has several."""
    dims = getattr(wind.first.coords.variables.get("valid_time"), "dims", ())
    return dims if len(dims) > 1 and wind.time_dim in dims else ()


def _pooled_dims(wind: Wind) -> list[Hashable]:
    return [dim for dim in wind.dims if dim in _valid_dims(wind)]


def _kept_dims(wind: Wind) -> list[Hashable]:
    return [dim for dim in _valid_dims(wind) if dim not in wind.dims]


def _selected(wind: Wind, dim: Hashable, index: int) -> Wind:
    first, second = (array.isel({dim: index}, drop=True) for array in (wind.first, wind.second))
    return dataclasses.replace(wind, first=first, second=second, asked_dims=wind.dims)


def _request_selected(request: Request, dim: Hashable, index: int) -> Request:
    beside = (own.isel({dim: index}, drop=True, missing_dims="ignore") for own in request.beside)
    return dataclasses.replace(request, beside=tuple(beside))


def _request_in_a_row(wind: Wind, request: Request) -> Request:
    dims = _pooled_dims(wind)
    sizes = {dim: wind.first.sizes[dim] for dim in dims}
    beside = (xr.DataArray(own.variable.set_dims({**own.sizes, **sizes})) for own in request.beside)
    return dataclasses.replace(
        request,
        by=labels_in_a_row(wind, request.by),
        beside=tuple(_end_to_end(own, dims) for own in beside),
    )


def _end_to_end(array: xr.DataArray, dims: list[Hashable]) -> xr.DataArray:
    partial = [
        name for name, own in array.coords.items() if 0 < len({*own.dims} & {*dims}) < len(dims)
    ]
    stacked = array.drop_vars(partial).stack(_row=dims, create_index=False)
    places = ["_row" if dim == dims[0] else dim for dim in array.dims if dim not in dims[1:]]
    return stacked.transpose(*places).rename(_row=dims[0])
