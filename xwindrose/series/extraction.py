"""Take a series out of the wind: its speed, its direction, or both at another height."""

from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core import checks, metadata
from xwindrose._core.angles import turn, wrap
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError
from xwindrose.summary.cells import evenly_chunked
from xwindrose.summary.sources.base import Source
from xwindrose.wind.heights import same_height

_LEAST_SHEAR, _MOST_SHEAR = -0.5, 1.0  # exponents that extrapolation may raise a speed by


def speed(source: Source) -> xr.DataArray:
    """`wind_speed` in m/s, NaN where the sample is missing."""
    wind = source.wind("speed")
    source.require("speed", speed=True)
    series = evenly_chunked(wind.as_series(wind_speed=wind.polar()[0]))
    return metadata.describe(series, {}, **wind.speed_rounding.settings)["wind_speed"]


def direction(source: Source) -> xr.DataArray:
    """`wind_from_direction` in degrees from true north, NaN unless the sample is directed."""
    wind = source.wind("direction")
    source.require("direction", direction=True)
    series = wind.as_series(wind_from_direction=wind.polar()[1])
    return evenly_chunked(series)["wind_from_direction"]


def at_height(source: Source, height: float, *, shear: float | None = None) -> xr.Dataset:
    """The series at `height` metres, sample by sample, from the heights on either side.

    Speed follows the power law U ∝ z^α through the two, and direction turns linearly with height.
    Above or below all heights, the nearest two are extrapolated. Where one speed is zero there is
    no power law, and speed is linear in ln z. `shear` fixes α, applied from the nearest height,
    and is needed if there is only one. It leaves the turning of direction as it is.

    Near calm, the ratio of two speeds can be anything. So an extrapolated speed never exceeds what
    α = 1 gives upwards, or α = −0.5 downwards, and a sample that meets this limit is not turned.
    """
    height = checks.positive("height", height)
    shear = None if shear is None else checks.number("shear", shear, -1, 2)
    wind = source.wind("at_height")
    speed, direction = wind.polar()
    if "height" not in speed.coords or speed["height"].dims not in ((), ("height",)):
        raise DataError(
            "The wind's height in metres is not known. Say it first, as in "
            "ds.windrose(height=80).at_height(100, shear=0.14)."
        )
    if "height" not in speed.dims:
        speed, direction = speed.expand_dims("height"), direction.expand_dims("height")
    heights = speed["height"].values.astype(float)
    near, far = _two_nearest(heights, height)
    if near == far and shear is None and wind.has_speed and not same_height(heights[near], height):
        raise DataError(
            f"The wind is at {heights[near]:g} m only, so its shear is unknown. Pass shear=, the "
            "power law's exponent: about 0.14 over open land and 0.10 at sea."
        )
    arrays = xr.apply_ufunc(
        _between,
        *(array.variable.isel(height=i) for i in (near, far) for array in (speed, direction)),
        kwargs={
            "heights": (heights[near], heights[far], height),
            "shear": shear if wind.has_speed else 0.0,
            "calm": wind.calm,
        },
        output_core_dims=[(), ()],
        output_dtypes=[float, float],
        dask="parallelized",
    )
    coords = speed.coords.to_dataset().drop_dims("height")
    coords = coords.assign_coords(height=((), height, metadata.HEIGHT))
    speed, direction = (xr.DataArray(array, coords.coords) for array in arrays)
    return evenly_chunked(wind.as_series(wind_speed=speed, wind_from_direction=direction))


def _two_nearest(heights: Floats, wanted: float) -> tuple[int, int]:
    """The nearest height, and the nearest on the other side, or else the next nearest."""
    if not np.all(heights > 0) or len(set(heights)) < len(heights):
        raise DataError(
            f"A power law needs distinct heights above 0 m, not {checks.listing(heights)}. Choose "
            "some with .windrose(height=[...])."
        )
    near, *others = np.argsort(np.abs(heights - wanted), kind="stable").tolist()
    if same_height(heights[near], wanted):
        return near, near
    opposite = [i for i in others if (heights[i] > wanted) != (heights[near] > wanted)]
    return near, [*opposite, *others, near][0]


def _between(
    speed: Floats,
    direction: Floats,
    far_speed: Floats,
    far_direction: Floats,
    heights: tuple[float, float, float],
    shear: float | None,
    calm: float,
) -> tuple[Floats, Any]:
    near, far, wanted = heights
    too_steep = np.False_
    with np.errstate(all="ignore"):
        if shear is not None or near == far:
            new_speed = speed * (wanted / near) ** (shear or 0.0)
        else:
            share = np.log(wanted / near) / np.log(far / near)
            power_law = speed * (far_speed / speed) ** share
            logarithmic = np.maximum(speed + share * (far_speed - speed), 0)
            usable = np.isfinite(power_law) & (speed > 0) & (far_speed > 0)
            new_speed = np.where(usable, power_law, logarithmic)
            if share < 0:
                most = speed * (wanted / near) ** (_MOST_SHEAR if wanted > near else _LEAST_SHEAR)
                too_steep, new_speed = new_speed > most, np.minimum(new_speed, most)
        if near != far:
            veer = np.nan_to_num(turn(direction, far_direction)) * (wanted - near) / (far - near)
            turned = wrap(direction + np.where(too_steep, 0, veer))
            direction = np.where(np.isnan(direction), far_direction, turned)
    return new_speed, np.where(new_speed > calm, direction, np.nan)
