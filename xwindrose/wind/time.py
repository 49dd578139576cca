"""What a series' times mean: which dimension is time, when each sample holds, and for how long."""

import re
import sys
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, TypeAlias, TypeVar

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError, warn
from xwindrose.wind import dates as spelling
from xwindrose.wind.places import find_place
from xwindrose.wind.steps import Dates, in_hours, some_places, step_hours, steps_in_words

Small = TypeVar("Small", xr.Variable, xr.DataArray)
Variables: TypeAlias = Mapping[Hashable, xr.Variable]

# A DataArray cannot hold CF's bounds, which have a dimension of their own, so they become these.
BOUNDS = ("time_start", "time_end")

_TIME_NAME = re.compile(
    r"(?i)(valid_?)?(times?|t|dates?|date_?time|time_?stamps?)(_?(utc|index|str|string))?"
)
_REFERENCE_NAME = re.compile(r"(?i)(forecast_)?(ref|reference|init|initial|run|issue)_?(time|date)")
_PERIOD_NAME = re.compile(r"(?i)step|lead(_?time)?|forecast_(period|hour)|prediction_timedelta")
_BOUNDS_NAME = re.compile(r"(?i).*time_?(bnds|bounds?)")


class Times(NamedTuple):
    """When samples hold. With bounds, `dates` are the middles, and `hours` the lengths or NaN."""

    dates: Dates
    hours: np.ndarray | None = None


def with_dates(dataset: xr.Dataset, *, name: Hashable | None = None) -> xr.Dataset:
    """Make coordinates of all that a Dataset says about time.

    Text and numbers such as 20240131 become dates, forecasts get a `valid_time`, and time bounds
    become the two `BOUNDS`. `name` is a variable that the user says holds the time.
    """
    dataset = _with_written_dates_read(dataset, name)
    loose = [
        own
        for own in dataset.data_vars
        if (own == name or _TIME_NAME.fullmatch(str(own)) or own in BOUNDS)
        and (dataset.variables[own].ndim == 1 or own == "valid_time")
        and _holds_dates(dataset.variables[own])
    ]
    dataset = _with_bounds(_with_valid_time(dataset.set_coords(loose) if loose else dataset))
    # xarray often copies coordinates, and would copy each cftime date unless an Index holds them.
    slow = {
        own: xr.Variable(dates.dims, pd.Index(dates.values, object), dates.attrs, dates.encoding)
        for own in (*BOUNDS, "valid_time")
        if (dates := dataset.variables.get(own)) is not None
        and own not in dataset.indexes
        and (dates.dtype, dates.ndim, dates.chunks) == (object, 1, None)
    }
    return dataset.assign_coords(slow) if slow else dataset


def without_bounds_if_instant(array: xr.DataArray) -> xr.DataArray:
    """A file's bounds may be those of its rain, while its wind is that of one moment."""
    instant = re.search(r"time: point", str(array.attrs.get("cell_methods")))
    return array.drop_vars(BOUNDS, errors="ignore") if instant else array


def time_dimension(
    array: xr.DataArray, *, advice: str = "Choose with .windrose(dim=...)."
) -> Hashable | None:
    """The dimension that has dates, or failing that the name or attributes of time."""
    dated = [dim for dim in array.dims if _date_coordinates(array, dim)]
    named = [dim for dim in array.dims if _is_called_time(array, dim)]
    found = [dim for dim in dated if dim in named] or dated or named
    if len(found) > 1:
        raise DataError(f"Any of {listing(found)} could be time. {advice}")
    return found[0] if found else None


def dates_along(array: xr.DataArray, dim: Hashable, *, load: bool = True) -> Dates | None:
    """Each step's stamp, or valid time. Without `load`, dates that dask holds count as unknown."""
    options = _date_coordinates(array, dim)
    at_hand = [name for name in options if array.coords.variables[name].chunks is None]
    if not (names := options if load and "valid_time" in options else at_hand or options * load):
        return None
    preferred = ("valid_time", dim, *(name for name in names if _TIME_NAME.fullmatch(str(name))))
    return _dates_in(array, next((name for name in preferred if name in names), names[0]))


def times_along(array: xr.DataArray, dim: Hashable) -> Times | None:
    """The times that decide each sample's group, and how much of a year it covers."""
    if (stamps := dates_along(array, dim)) is None:
        return None
    if not _has_bounds(array, dim):
        return Times(stamps)
    start, end = (in_memory(array.coords.variables[name]).values for name in BOUNDS)
    some = some_places(len(stamps))
    lengths = end[some] - start[some]
    hours = np.abs(in_hours(lengths))
    # Running means and multi-year means overlap, and only their stamps tell them apart.
    if not (hours > 0).any() or np.median(hours[hours > 0]) > 1.5 * step_hours(stamps[:100]):
        return Times(stamps)
    # Most models stamp the middle, and arithmetic on all their cftime dates would be slow.
    if (hours == hours[0]).all() and (start[some] + lengths / 2 == stamps.values[some]).all():
        return Times(stamps, np.full(len(stamps), hours[0]))
    hours = np.abs(in_hours(lengths := end - start))
    middles, known = start + lengths / 2, hours > 0
    if (apart := known & (np.abs(in_hours(stamps.values - middles)) >= hours)).any():
        first = apart.argmax()
        warn(
            f"{apart.sum():,} times lie outside their bounds, the first at {stamps[first]}, so "
            "those bounds are not used. If you moved the times, move or drop the bounds too."
        )
    used = known & ~apart
    return Times(_as_dates(np.where(used, middles, stamps.values)), np.where(used, hours, np.nan))


def check_lead_time(array: xr.DataArray) -> None:
    """Warn of forecasts whose valid time is not known, because their lead time has no units."""
    leads = [dim for dim in array.indexes if _PERIOD_NAME.fullmatch(str(dim)) and dim in array.dims]
    if leads and "valid_time" not in array.coords and _lead_time(array.coords.variables) is None:
        warn(
            f"{leads[0]!r} looks like a lead time but has no units, so forecasts are grouped by "
            f"their start. Set them, as in ds[{leads[0]!r}].attrs['units'] = 'hours'."
        )


def lists_reports(array: xr.DataArray, dim: Hashable) -> bool:
    """Whether a dimension runs over the reports of many places, which may share their times."""
    place = find_place(array)
    return place is not None and dim in place[0].dims and not _is_called_time(array, dim)


def time_zone(array: xr.DataArray, dim: Hashable) -> str:
    """The clock that the hours are on: UTC, unless the times say otherwise."""
    stated = getattr(array.coords.variables.get(dim), "attrs", {}).get("time_zone")
    return str(getattr(array.indexes.get(dim), "tz", None) or stated or "UTC")


def describe_times(array: xr.DataArray, dim: Hashable) -> list[tuple[str, str]]:
    """The period, the step, any gaps and how times are understood, each as a label and words."""
    if (dates := dates_along(array, dim)) is None or (dates := dates.dropna()).empty:
        return [("period", "no dates")]
    lines = [("period", f"{dates.min()} to {dates.max()}"), *steps_in_words(dates)]
    valid = array.coords.variables.get("valid_time")
    if valid is not None and valid.ndim > 1:
        lines.append(("times", "starts of forecasts, which are grouped by valid time"))
    elif valid is not None and valid.dims == (dim,) and dim != "valid_time":
        lines.append(("times", "valid times, from 'valid_time'"))
    if _has_bounds(array, dim):
        lines.append(("bounds", "each sample is grouped by the middle of its time bounds"))
    return lines


def in_memory(small: Small) -> Small:
    """Read an array that is as small as a coordinate and serves as one, without the scheduler."""
    if isinstance(small, xr.IndexVariable):
        return small
    cluster = sys.modules.get("distributed")
    on_workers = cluster and cluster.futures_of(small)
    return small.compute(scheduler=None if on_workers else "synchronous")


def _with_written_dates_read(dataset: xr.Dataset, asked: Hashable | None) -> xr.Dataset:
    variables = dataset.variables
    named = [name for name in variables if name == asked or _TIME_NAME.fullmatch(str(name))]
    dated = {variables[name].dims for name in named if _holds_dates(variables[name])}
    # An index of any name may be the time, but only if nothing else is.
    others = [dim for dim in dataset.indexes if not (dated or named)]
    for name in sorted(named + others, key=lambda name: name != asked):
        dims = variables[name].dims[:1]
        if not dims or (dims in dated and name != asked):
            continue
        if (texts := _as_texts(variables[name], digits=name in named)) is None:
            continue
        dates = spelling.read_stamps(texts, repr(name), _clocks(variables, named, dims))
        if dates is None:
            continue
        dated.add(dims)
        if name == "Times" and dims == ("Time",):  # WRF's
            dataset, name = dataset.drop_vars(name), "Time"
        dataset = dataset.assign_coords({name: (dims, dates)})
    return dataset


def _as_texts(variable: xr.Variable, *, digits: bool) -> np.ndarray | None:
    """The values of a variable that may spell dates. With `digits`, as in 20240131 too."""
    kind = variable.dtype.kind
    characters = variable.ndim == 2 and variable.dtype == "S1"
    numbers = digits and kind in "iu" and "since" not in str(variable.attrs.get("units"))
    if not (characters or (variable.ndim == 1 and (kind in "OSUT" or numbers))):
        return None
    if not variable.size or _holds_dates(variable):
        return None
    values = np.asarray(in_memory(variable).values)
    if characters:
        values = np.ascontiguousarray(values).view(f"S{values.shape[1]}")[:, 0]
    if (numbers and values[0] < 10**7) or (not digits and str(values[0]).isdigit()):
        return None
    if isinstance(values[0], bytes):
        return np.char.decode(values.astype(bytes), "latin-1")
    return values.astype(object).astype(str)


def _clocks(variables: Variables, named: list[Hashable], dims: Any) -> np.ndarray | None:
    """Times of day in a variable of their own, as a table has them beside its dates."""
    for name in named:
        if len(named) > 1 and variables[name].dims == dims:
            texts = _as_texts(variables[name], digits=False)
            if texts is not None and spelling.looks_like_clock(texts[0]):
                return texts
    return None


def _with_valid_time(dataset: xr.Dataset) -> xr.Dataset:
    variables = dataset.variables
    valid = variables.get("valid_time")
    if valid is not None and valid.chunks is None:
        return dataset  # a lazy one is worked out again, which is quicker than reading every file
    dated = {name: own for name, own in variables.items() if own is not valid and _holds_dates(own)}
    start = _find(dated, "forecast_reference_time", _REFERENCE_NAME)
    time = _find({name: dated[name] for name in dated if name != start}, "time", _TIME_NAME)
    if time is not None and (start is not None or dated[time].attrs.get("standard_name") == "time"):
        # This is the valid time already, but an index of starts would be taken in its place.
        if valid is None and start in dated[time].dims:
            return dataset.assign_coords(valid_time=dated[time].to_base_variable())
        return dataset
    # A lead time along the time axis only says how old each forecast was.
    if (start or time) is None or (lead := _lead_time(variables)) is None or lead.dims == (time,):
        return dataset
    sizes = {**dated[start or time].sizes, **lead.sizes}
    starts, leads = (
        in_memory(own.to_base_variable()).set_dims(sizes).values
        for own in (dated[start or time], lead)
    )
    leads = leads.astype("m8[us]").astype(object) if starts.dtype == object else leads  # for cftime
    attrs = {"standard_name": "time"}
    return dataset.assign_coords(valid_time=xr.Variable(tuple(sizes), starts + leads, attrs))


def _lead_time(variables: Variables) -> xr.Variable | None:
    """How long after its start a forecast holds. A bare number may be only a count of steps."""
    if (name := _find(variables, "forecast_period", _PERIOD_NAME)) is None:
        return None
    lead = variables[name]
    unit = re.fullmatch(
        r"(?i)(d)(?:ays?)?|(h)(?:ours?|rs?)?|(min)(?:ute)?s?|(s)(?:ec|econd)?s?",
        str(lead.attrs.get("units", "hours" if name == "forecast_hour" else None)),
    )
    if lead.dtype.kind == "m":
        return in_memory(lead).to_base_variable()
    if unit is None or lead.dtype.kind not in "iuf":
        return None
    seconds = {"d": 86_400, "h": 3600, "min": 60, "s": 1}[unit[unit.lastindex or 0].lower()]
    return xr.Variable(lead.dims, spelling.as_duration(in_memory(lead).values * float(seconds)))


def _with_bounds(dataset: xr.Dataset) -> xr.Dataset:
    variables = dataset.variables
    usual = [name for name in variables if _BOUNDS_NAME.fullmatch(str(name))]
    for time in dataset.coords.variables.values():
        if time.attrs.get("standard_name") == "forecast_reference_time" or not _holds_dates(time):
            continue
        stated = time.attrs.get("bounds", time.encoding.get("bounds"))
        if stated is not None and stated not in variables and BOUNDS[0] not in variables:
            _check_lost_bounds(time, stated)
        for name in [stated] if stated in variables else usual:
            bounds = variables[name]
            pair = [dim for dim in bounds.dims if dim not in time.dims]
            fits = bounds.ndim == time.ndim + 1 and [bounds.sizes[dim] for dim in pair] == [2]
            if fits and _holds_dates(bounds) and not _REFERENCE_NAME.match(str(name)):
                bare = xr.Variable(bounds.dims, bounds.data)
                sides = (bare.isel({pair[0]: side}) for side in (0, 1))
                return dataset.assign_coords(dict(zip(BOUNDS, sides, strict=True)))
    return dataset


def _check_lost_bounds(time: xr.Variable, name: Hashable) -> None:
    """Selecting variables drops bounds. Months from February to January were stamped at the end."""
    if time.ndim == 1 and time.size and time.size % 12 == 0 and time.chunks is None:
        dates = _as_dates(time.values[[0, 1, -1]])
        if [(date.month, date.day) for date in dates] == [(2, 1), (3, 1), (1, 1)]:
            warn(
                f"These look like monthly means stamped at their end, but their bounds, {name!r}, "
                "are gone, so each counts for the next month. Keep that variable when you select."
            )


def _has_bounds(array: xr.DataArray, dim: Hashable) -> bool:
    sides = map(array.coords.variables.get, BOUNDS)
    return all(side is not None and side.dims == (dim,) and _holds_dates(side) for side in sides)


def _find(variables: Variables, standard_name: str, name: re.Pattern[str]) -> Hashable | None:
    stated = (
        own for own in variables if variables[own].attrs.get("standard_name") == standard_name
    )
    return next(stated, next((own for own in variables if name.fullmatch(str(own))), None))


def _holds_dates(variable: xr.Variable) -> bool:
    if variable.dtype != object or not variable.size:
        return variable.dtype.kind == "M"
    if variable.chunks is not None and variable.encoding:  # so that nothing is read
        return "since" in str(variable.encoding.get("units"))
    return isinstance(in_memory(variable[(0,) * variable.ndim]).values[()], cftime.datetime)


def _date_coordinates(array: xr.DataArray, dim: Hashable) -> list[Hashable]:
    return [
        name
        for name, coordinate in array.coords.variables.items()
        if coordinate.dims == (dim,) and _holds_dates(coordinate)
    ]


def _dates_in(array: xr.DataArray, name: Hashable) -> Dates:
    index = array.indexes.get(name)
    if isinstance(index, pd.DatetimeIndex | xr.CFTimeIndex):
        return index
    return _as_dates(in_memory(array.coords.variables[name]).data)


def _as_dates(values: Any) -> Dates:
    return xr.CFTimeIndex(values) if values.dtype == object else pd.DatetimeIndex(values)


def _is_called_time(array: xr.DataArray, dim: Hashable) -> bool:
    attrs = getattr(array.coords.variables.get(dim), "attrs", {})
    by_attribute = attrs.get("axis") == "T" or attrs.get("standard_name") == "time"
    return by_attribute or bool(_TIME_NAME.fullmatch(str(dim)))
