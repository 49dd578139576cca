"""The same results, as users get them without xwindrose."""

from typing import Any

import numpy as np
import xarray as xr

SECTORS, SPEED_BINS = 12, range(30)
_SPEED_EDGES = np.array([*SPEED_BINS, 1000.0])
_SECTOR_EDGES = np.linspace(0, 360, SECTORS + 1)


def speed_and_direction(grid: xr.Dataset) -> tuple[Any, Any]:
    direction = np.degrees(np.arctan2(-grid.u, -grid.v)) % 360
    return np.hypot(grid.u, grid.v), direction


def _turned(grid: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """Direction from the first sector's edge, and speed."""
    turned = (np.degrees(np.arctan2(-grid.u, -grid.v)) + 180 / SECTORS) % 360
    return turned.rename("sector"), np.hypot(grid.u, grid.v).rename("speed")


def xhistogram_table(grid: xr.Dataset) -> xr.DataArray:
    from xhistogram.xarray import histogram

    counts = histogram(*_turned(grid), bins=[_SECTOR_EDGES, _SPEED_EDGES], dim=["time"])
    return (counts / grid.sizes["time"]).compute()


def flox_table(grid: xr.Dataset) -> xr.DataArray:
    import pandas as pd
    from flox.xarray import xarray_reduce

    bins = tuple(pd.IntervalIndex.from_breaks(e, "left") for e in (_SECTOR_EDGES, _SPEED_EDGES))
    counts = xarray_reduce(
        grid.u, *_turned(grid), func="count", expected_groups=bins, dim="time", fill_value=0
    )
    return (counts / grid.sizes["time"]).compute()


def windkit_series(grid: xr.Dataset) -> xr.Dataset:
    import windkit

    series = xr.Dataset(
        dict(zip(("wind_speed", "wind_direction"), speed_and_direction(grid), strict=True))
    )
    series = series.rename(latitude="south_north", longitude="west_east").expand_dims(height=[10.0])
    return windkit.spatial.set_crs(series, 4326)


def windkit_table(series: xr.Dataset) -> xr.DataArray:
    import windkit

    binned = windkit.bwc_from_tswc(series, n_wsbins=len(SPEED_BINS) + 20, n_sectors=SECTORS)
    table = (binned.wsfreq * binned.wdfreq).squeeze("height")
    return table.transpose("south_north", "west_east", "sector", "wsbin")


def xarray_statistics(grid: xr.Dataset) -> xr.Dataset:
    speed: Any = np.hypot(grid.u, grid.v)
    sine, cosine = (-grid.u / speed).mean("time"), (-grid.v / speed).mean("time")
    length = np.hypot(sine, cosine)
    epsilon = np.sqrt(1 - length**2)
    u, v, mean = grid.u.mean("time"), grid.v.mean("time"), speed.mean("time")
    return xr.Dataset(
        {
            "sample_count": speed.count("time"),
            "calm_count": (speed == 0).sum("time"),
            "mean_speed": mean,
            "speed_std": speed.std("time"),
            "power_density": 0.5 * 1.225 * (speed**3).mean("time"),
            "mean_direction": np.degrees(np.arctan2(sine, cosine)) % 360,
            "resultant_length": length,
            "spread": np.degrees(np.arcsin(epsilon) * (1 + (2 / 3**0.5 - 1) * epsilon**3)),
            "vector_mean_direction": np.degrees(np.arctan2(-u, -v)) % 360,
            "vector_mean_speed": np.hypot(u, v),
            "steadiness": np.hypot(u, v) / mean,
        }
    ).compute()
