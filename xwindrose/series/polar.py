"""The series itself, as speed and direction."""

import xarray as xr

from xwindrose.summary.cells import evenly_chunked
from xwindrose.summary.sources.base import Source


def speed(source: Source) -> xr.DataArray:
    """`wind_speed` in m/s, NaN where the sample is missing."""
    wind = source.wind("speed")
    source.require("speed", speed=True)
    return evenly_chunked(wind.as_series(wind_speed=wind.polar()[0]))["wind_speed"]


def direction(source: Source) -> xr.DataArray:
    """`wind_from_direction` in degrees from true north, NaN unless the sample is directed."""
    wind = source.wind("direction")
    source.require("direction", direction=True)
    series = wind.as_series(wind_from_direction=wind.polar()[1])
    return evenly_chunked(series)["wind_from_direction"]
