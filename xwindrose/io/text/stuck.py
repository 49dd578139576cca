"""Sensors that repeat one reading."""

import numpy as np
import xarray as xr

from xwindrose._core.errors import warn
from xwindrose.wind.doubts import longest_run

_SHORTEST = np.timedelta64(12, "h")
_READINGS = 24
_ROUNDED_READINGS = 72  # whole knots and tens of degrees repeat by chance
_ROUNDED_VALUES = 73  # no more distinct values than directions in steps of 5°
_UNTIMED_READINGS = 144


def warn_if_stuck(series: xr.DataArray, owner: str, sensor: str) -> None:
    """Warn of the longest run of one value along `time`, at any station, if it is too long."""
    timed = "time" in series.coords
    if timed and not series.indexes["time"].is_monotonic_increasing:
        series = series.sortby("time")
    table = series.transpose(..., "time").values
    for index in np.ndindex(table.shape[:-1]):
        present = np.flatnonzero(~np.isnan(table[index]))
        values = table[index][present]
        if len(values) < _READINGS:
            continue
        start, stop = longest_run(values)
        rounded = len(np.unique(values)) <= _ROUNDED_VALUES
        needed = _UNTIMED_READINGS if not timed else _ROUNDED_READINGS if rounded else _READINGS
        if stop - start < needed:
            continue
        where = ""
        if timed:
            first, last = series.time.values[present[[start, stop - 1]]].astype("datetime64[m]")
            if last - first < _SHORTEST:
                continue
            where = f", from {first} to {last}"
        for dim, at in zip((dim for dim in series.dims if dim != "time"), index, strict=True):
            where += f", at {dim} {series[dim].values[at]}"
        warn(
            f"{owner} stays at {values[start]:g} for {stop - start:,} readings in a row{where}. "
            f"The {sensor} may be stuck: choose another column, or leave that period out."
        )
