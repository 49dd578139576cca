"""Group forecasts by valid time, which depends on both their start and their lead time."""

import dataclasses
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import xarray as xr

from xwindrose.summary.engine.requests import By, Request
from xwindrose.summary.grouping import by_keys, group_steps
from xwindrose.wind.samples import Wind
from xwindrose.wind.steps import check_step
from xwindrose.wind.time import dates_along

Summer = Callable[[Wind, Sequence[Request]], list[xr.Dataset]]


def by_valid_time(sum_series: Summer, wind: Wind, requests: Sequence[Request]) -> list[xr.Dataset]:
    """The sums of each request. For anything but forecasts, this only calls `sum_series`."""
    if not _valid_dims(wind) or not any(by_keys(request.by) for request in requests):
        return sum_series(wind, requests)
    if not (kept := _kept_dims(wind)):
        flat = [dataclasses.replace(own, by=labels_in_a_row(wind, own.by)) for own in requests]
        return sum_series(in_a_row(wind), flat)
    # Each lead time that stays a dimension has groups of its own.
    dim = kept[0]
    leads = [
        by_valid_time(sum_series, _selected(wind, dim, index), requests)
        for index in range(wind.first.sizes[dim])
    ]
    lasting = wind.first.coords.to_dataset().drop_dims(wind.dims, errors="ignore").coords
    joined = []
    for request, parts in zip(requests, zip(*leads, strict=True), strict=True):
        labels = all_labels(wind, request.by)
        padded = [on_labels(part, labels) for part in parts]
        sums = xr.concat(padded, dim, data_vars="all", coords="minimal", compat="override")

        order = list(wind.first.dims)
        place = order.index(wind.time_dim)
        order[place : place + 1] = labels
        joined.append(sums.assign_coords(lasting).transpose(*order, ..., missing_dims="ignore"))
    return joined


def check_valid_step(wind: Wind) -> None:
    """Warn if the step between the wind's valid times changes."""
    times = wind.first
    if _valid_dims(wind) and not _kept_dims(wind):
        times = _end_to_end(times["valid_time"].rename(None), _pooled_dims(wind))
    if (dates := dates_along(times, wind.time_dim, load=False)) is not None:
        check_step(dates)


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


def all_labels(wind: Wind, by: By) -> dict[Hashable, xr.Variable]:
    """The groups that any lead time has."""
    pooled = dataclasses.replace(wind, asked_dims=(*wind.dims, *_kept_dims(wind)))
    return group_steps(in_a_row(pooled), labels_in_a_row(pooled, by)).labels


def on_labels(sums: Any, labels: dict[Hashable, xr.Variable]) -> Any:
    indexers = {name: own.values for name, own in labels.items()}
    return sums.reindex(indexers, fill_value=0).assign_coords(labels)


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


def _end_to_end(array: xr.DataArray, dims: list[Hashable]) -> xr.DataArray:
    partial = [
        name for name, own in array.coords.items() if 0 < len({*own.dims} & {*dims}) < len(dims)
    ]
    stacked = array.drop_vars(partial).stack(_row=dims, create_index=False)
    places = ["_row" if dim == dims[0] else dim for dim in array.dims if dim not in dims[1:]]
    return stacked.transpose(*places).rename(_row=dims[0])
