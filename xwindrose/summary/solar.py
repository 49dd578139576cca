"""Mean solar time: UTC plus the longitude over 15, to the nearest hour, cell by cell."""

import functools
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError, OptionError
from xwindrose.summary.cells import whole_along
from xwindrose.summary.engine.requests import Part
from xwindrose.wind.places import find_longitude
from xwindrose.wind.samples import Wind
from xwindrose.wind.steps import in_utc
from xwindrose.wind.time import in_memory

_HOUR, _SECONDS_A_DEGREE = 3600, 240
NAME = "solar_hour"


def longitude_of(wind: Wind) -> xr.Variable:
    if (longitude := find_longitude(wind.first)) is None:
        raise DataError(
            "by='solar_hour' needs the longitude. Add it, as in ds.assign_coords(longitude=7.75)."
        )
    longitude = in_memory(longitude).astype(float)
    if wind.time_dim in longitude.dims and longitude.ndim > 1:
        raise DataError(
            "by='solar_hour' needs a longitude that changes with time or with the cell, but not "
            "with both. Select one track."
        )
    return longitude


def is_asked(keys: Mapping[Hashable, Any]) -> bool:
    """Labels of one's own may have the same name."""
    return isinstance(keys.get(NAME), str)


def varies_by_cell(wind: Wind) -> bool:
    return bool(set(longitude_of(wind).dims) - {wind.time_dim})


def hours_along_time(wind: Wind) -> Floats:
    """The solar hour of each step, for one place or one track."""
    if varies_by_cell(wind):
        raise OptionError("This method takes by='solar_hour' for one site only. Select one.")
    return _hours(_seconds_of_day(wind), longitude_of(wind).values)


class TimesOfDay:
    """Times of day, in sets that share their solar hour in every cell.

    The pass sums each set. `in_hours` then moves those sums to each cell's own hours.
    """

    def __init__(self, wind: Wind) -> None:
        self.longitude, seconds = longitude_of(wind), _seconds_of_day(wind)
        # Within each hour of UTC, some cell's solar hour changes at each of these seconds.
        changes = np.unique(-_ahead(self.longitude.values) % _HOUR)
        passed = np.searchsorted(changes, seconds % _HOUR, "right")
        sets = seconds // _HOUR * (len(changes) + 1) + passed
        _, first = np.unique(sets[known := ~np.isnan(seconds)], return_index=True)
        self.seconds = seconds[known][first]
        self.labels = xr.DataArray(sets, dims=[wind.time_dim], name=NAME)
        distinct = np.unique(self.longitude.values)
        hours = np.unique(
            np.concatenate([np.unique(_hours(second, distinct)) for second in self.seconds])
        )
        self.hours = hours[~np.isnan(hours)].astype(np.int64)

    def in_hours(self, sums: xr.Variable, part: Part) -> xr.Variable:
        core = [NAME, *part.sizes]
        moved = xr.apply_ufunc(
            functools.partial(_moved, self.seconds, self.hours, part),
            whole_along(sums, core),
            self.longitude,
            input_core_dims=[core, []],
            output_core_dims=[core],
            exclude_dims={NAME},
            dask="parallelized",
            output_dtypes=[sums.dtype],
            dask_gufunc_kwargs={"output_sizes": {NAME: len(self.hours)}},
        )
        return moved.transpose(*sums.dims)


def _moved(seconds: Floats, hours: Any, part: Part, sums: NDArray[Any], longitude: Floats) -> Any:
    cells = sums.shape[: -1 - len(part.shape)]
    sums = sums.reshape(-1, len(seconds), *part.shape)
    longitude, each = np.broadcast_to(longitude, cells).ravel(), np.arange(len(sums))
    # One more place than there are hours, for the cells that have no longitude.
    moved = np.full((len(sums), len(hours) + 1, *part.shape), part.empty, sums.dtype)
    for index, second in enumerate(seconds):
        places = each, np.searchsorted(hours, _hours(second, longitude))
        moved[places] = part.combine(moved[places], sums[:, index])
    return moved[:, :-1].reshape(*cells, len(hours), *part.shape)


def _seconds_of_day(wind: Wind) -> Floats:
    dates = in_utc(wind.times("by='solar_hour'").dates)
    return (
        np.asarray(dates.hour) * float(_HOUR)
        + np.asarray(dates.minute) * 60
        + np.asarray(dates.second)
    )


def _ahead(longitude: Floats) -> Floats:
    """Solar time minus UTC in seconds, plus the half hour that makes rounding down round off."""
    return np.rint(longitude * _SECONDS_A_DEGREE) + _HOUR / 2


def _hours(seconds: Any, longitude: Floats) -> Floats:
    return (seconds + _ahead(longitude)) // _HOUR % 24
