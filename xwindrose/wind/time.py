"""Find the time dimension and its dates."""

import sys
from collections.abc import Hashable, Mapping
from typing import TypeAlias, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError

Dates: TypeAlias = pd.DatetimeIndex | xr.CFTimeIndex
Small = TypeVar("Small", xr.Variable, xr.DataArray)

_TIME_NAMES = ("time", "valid_time", "date", "datetime", "timestamp", "t")
MONTHLY_HOURS = (28 * 24, 31 * 24)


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
    """When each step is valid. Without `load`, dates that dask holds count as unknown."""
    options = _date_coordinates(array, dim)
    at_hand = [name for name in options if array.coords.variables[name].chunks is None]
    if not (names := at_hand or (options if load else [])):
        return None
    name = next((name for name in ("valid_time", dim) if name in names), names[0])
    values = array.indexes[name] if name in array.indexes else in_memory(array[name].variable).data
    dates = xr.CFTimeIndex(values) if values.dtype == object else pd.DatetimeIndex(values)
    if name != "valid_time" and "valid_time" in options:
        dates = dates + _lead_time(array)
    return dates


def date_names(variables: Mapping[Hashable, xr.Variable]) -> list[Hashable]:
    """Variables that are a time axis by their name and type, though perhaps not coordinates."""
    return [
        name
        for name, variable in variables.items()
        if str(name).lower() in _TIME_NAMES and variable.ndim == 1 and variable.dtype.kind == "M"
    ]


def in_memory(small: Small) -> Small:
    """Read an array that is as small as a coordinate and serves as one, without the scheduler."""
    if isinstance(small, xr.IndexVariable):
        return small
    cluster = sys.modules.get("distributed")
    on_workers = cluster and cluster.futures_of(small)
    return small.compute(scheduler=None if on_workers else "synchronous")


def hours_since_first(dates: Dates) -> NDArray[np.float64]:
    # NumPy keeps the dates' own unit, where pandas may go to nanoseconds and overflow.
    return np.asarray(dates - dates.min()) / np.timedelta64(1, "h")


def step_hours(dates: Dates) -> float:
    """The median step, which gaps, order and repeats do not move. NaN if there is no step."""
    hours = hours_since_first(dates)
    steps = np.diff(np.sort(hours[np.isfinite(hours)], kind="stable"))  # quick if they are in order
    if not (steps := steps[steps > 0]).size:
        return np.nan
    middle = (steps.size - 1) // 2
    return round(np.partition(steps, middle)[middle] * 3600, 3) / 3600


def _date_coordinates(array: xr.DataArray, dim: Hashable) -> list[Hashable]:
    return [
        name
        for name, coordinate in array.coords.variables.items()
        if coordinate.dims == (dim,)
        and (coordinate.dtype.kind == "M" or isinstance(array.indexes.get(name), xr.CFTimeIndex))
    ]


def _is_called_time(array: xr.DataArray, dim: Hashable) -> bool:
    attrs = getattr(array.coords.variables.get(dim), "attrs", {})
    by_attribute = attrs.get("axis") == "T" or attrs.get("standard_name") == "time"
    return by_attribute or str(dim).lower() in _TIME_NAMES


def _lead_time(array: xr.DataArray) -> pd.Timedelta:
    """cfgrib's `time` is when a forecast starts, and its scalar `step` how much later it holds."""
    step = array.coords.get("step")
    if step is None or step.ndim or step.chunks is not None:
        return pd.Timedelta(0)
    if step.dtype.kind == "m":
        return pd.Timedelta(step.values[()])
    return pd.Timedelta(float(step), step.attrs.get("units", "hours"))
