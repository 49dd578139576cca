"""Made-up data to try the library on, with no download."""

import functools

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xwindrose._core import checks

__all__ = ["synthetic_era5"]

_WEATHER_HOURS = 36  # the time in which the weather's autocorrelation falls to 1/e
_SPIN_UP_HOURS = 8 * _WEATHER_HOURS


def synthetic_era5(
    *, years: int = 6, latitudes: int = 6, longitudes: int = 8, seed: int = 0
) -> xr.Dataset:
    """A lazy, hourly grid of synthetic wind at 10 and 100 m, laid out like ERA5.

    Westerlies in the north give way to trade winds in the south. Winters are windier, afternoons
    too, the prevailing wind swings with the seasons, and weather persists for a day or two. The
    record starts in 2015, with a chunk for each year. It describes no real place.

    Parameters
    ----------
    years
        The length of the record.
    latitudes, longitudes
        The number of cells from 60°N to 20°N, and from 50°W to 15°W.
    seed
        Seeds the random numbers.

    Returns
    -------
    xarray.Dataset
        `u10`, `v10`, `u100` and `v100` in m/s, on `valid_time`, `latitude` and `longitude`.

    Examples
    --------
    >>> dict(xwindrose.tutorial.synthetic_era5(years=1).sizes)
    {'valid_time': 8760, 'latitude': 6, 'longitude': 8}
    """
    years = checks.whole_number("years", years, 1, 200)
    latitude = np.linspace(60, 20, checks.whole_number("latitudes", latitudes, 1, 721))
    longitude = np.linspace(-50, -15, checks.whole_number("longitudes", longitudes, 1, 1440))
    seed = checks.whole_number("seed", seed, 0, 2**32 - 1)
    time = pd.date_range("2015", str(2015 + years), freq="h", inclusive="left")
    lengths = tuple(np.unique(time.year, return_counts=True)[1].tolist())
    winds = da.map_blocks(
        functools.partial(_one_year, latitude, longitude, seed, lengths),
        chunks=((4,), lengths, (len(latitude),), (len(longitude),)),
        meta=np.empty((0, 0, 0, 0), np.float32),
    )
    variables = {}
    for index, name in enumerate(["u10", "v10", "u100", "v100"]):
        long_name = f"{name[1:]} metre {name[0].upper()} wind component (synthetic)"
        attrs = {"units": "m s**-1", "long_name": long_name}
        variables[name] = (("valid_time", "latitude", "longitude"), winds[index], attrs)
    coords = {
        "valid_time": ("valid_time", time, {"standard_name": "time"}),
        "latitude": ("latitude", latitude, {"standard_name": "latitude", "units": "degrees_north"}),
        "longitude": (
            "longitude",
            longitude,
            {"standard_name": "longitude", "units": "degrees_east"},
        ),
    }
    return xr.Dataset(
        variables, coords, {"title": "Synthetic wind in ERA5's layout, not real data"}
    )


def _one_year(
    latitude: NDArray[np.floating],
    longitude: NDArray[np.floating],
    seed: int,
    lengths: tuple[int, ...],
    block_id: tuple[int, ...],
) -> NDArray[np.float32]:
    """u10, v10, u100 and v100. A wind is the complex number u + iv until the end."""
    year, hours = block_id[1], lengths[block_id[1]]
    random = np.random.default_rng([seed, year])
    hour = np.arange(hours)[:, None, None]
    winter = np.cos(2 * np.pi * (hour - 15 * 24) / hours)
    northness, eastness = (latitude[:, None] - 20) / 40, (longitude + 50) / 35
    comes_from = 60 + 200 * northness + 30 * (eastness - 0.5) + 20 * winter + random.normal(0, 5)
    strength = 3 + 12 * (northness - 0.55) ** 2 + northness
    prevailing = -1j * np.exp(-1j * np.radians(comes_from)) * strength
    weather = _weather(random, hours, (len(latitude), len(longitude))) * (2.8 + 3 * northness)
    high = (prevailing + weather) * (1 + 0.2 * winter) * random.normal(1, 0.03)
    afternoon = np.cos(2 * np.pi * (hour - 16) / 24)
    high *= 1 + 0.04 * afternoon
    low = high * (0.78 + 0.04 * afternoon) * np.exp(1j * np.radians(6))  # slower, and backed
    return np.stack([low.real, low.imag, high.real, high.imag], dtype=np.float32)


def _weather(
    random: np.random.Generator, hours: int, grid: tuple[int, int]
) -> NDArray[np.complexfloating]:
    """Red noise with unit variance in each component."""
    memory = np.exp(-1 / _WEATHER_HOURS)
    noise = random.standard_normal((_SPIN_UP_HOURS + hours, *grid, 2)).view(complex)[..., 0]
    noise *= np.sqrt(1 - memory**2)
    for hour in range(1, len(noise)):
        noise[hour] += memory * noise[hour - 1]
    return noise[_SPIN_UP_HOURS:]
