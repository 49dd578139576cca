"""Split a series into a seasonal base, a local scale and a residual."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from xwindrose._core import metadata
from xwindrose._core.angles import angular_spread, turn, wrap
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError, import_extra
from xwindrose._core.metadata import Description
from xwindrose.series.whole import over_series, time_axis
from xwindrose.summary.sources.base import Source
from xwindrose.wind.steps import Dates

_WINDOW_DAYS = 7
_LEAST_SCALE = 1e-3  # m/s or degrees; under it, a week holds one value

_DESCRIPTIONS = {
    "speed_base": Description("m s-1", "mean, yearly and daily cycles of wind speed"),
    "speed_scale": Description("m s-1", "standard deviation of wind speed over a week"),
    "speed_residual": Description("1", "wind speed less its base, over its scale"),
    "direction_base": Description("degree", "mean, yearly and daily cycles of wind direction"),
    "direction_scale": Description("degree", "circular spread of wind direction over a week"),
    "direction_residual": Description("1", "turn of the wind from its base, over its scale"),
    "speed_trend": Description("m s-1", "running one-year mean of wind speed less its cycles"),
    "speed_yearly": Description("m s-1", "yearly cycle of wind speed"),
    "speed_daily": Description("m s-1", "daily cycle of wind speed"),
    "direction_trend": Description("degree", "running one-year mean direction less its cycles"),
    "direction_yearly": Description("degree", "clockwise turn of the base by the yearly cycle"),
    "direction_daily": Description("degree", "clockwise turn of the base by the daily cycle"),
}

_DAYS_A_YEAR = {"360_day": 360, "noleap": 365, "all_leap": 366}
_HARMONICS = 2
_DAILY_WINDOW, _YEARLY_WINDOW = 11, 15  # cycles; those that MSTL chooses
_SMOOTHING_DAYS = 31


class Pace(NamedTuple):
    """How a series' steps relate to days and years."""

    step: float  # hours
    year_days: float

    @classmethod
    def of(cls, dates: Dates, step: float) -> "Pace":
        return cls(step, _DAYS_A_YEAR.get(getattr(dates, "calendar", ""), 365.25))

    def steps(self, days: float) -> int:
        return max(round(days * 24 / self.step), 1)

    @property
    def year(self) -> int:
        """Steps in the whole days of a year."""
        return self.steps(int(self.year_days))

    def yearly_cycle(self, size: int) -> str:
        """How the yearly cycle of this many steps is found."""
        return ("none", "harmonics", "loess")[min(size // self.year, 2)]


class Parts(NamedTuple):
    """A series is base + scale × residual, and its base is a constant + yearly + daily."""

    base: Floats
    scale: Floats
    residual: Floats
    trend: Floats
    yearly: Floats
    daily: Floats


def decompose(source: Source, *, cycles: bool = False) -> xr.Dataset:
    """Split speed and direction so that each is base + scale × residual.

    It needs even time steps of a day or less. Gaps stay NaN, as does a stuck sensor's residual.

    Parameters
    ----------
    cycles
        Whether to give the trend, the yearly cycle and the daily cycle too.

    Returns
    -------
    xarray.Dataset
        On the wind's own dimensions, in m/s:

        - `speed_base`: the mean plus the yearly and the daily cycle.
        - `speed_scale`: the standard deviation over the week around each step.
        - `speed_residual`: the rest, which has no unit.
        - With `cycles`: `speed_yearly`, `speed_daily` and `speed_trend`. The trend is the running
          one-year mean of what the cycles leave, and is no part of the base.

        Each has a twin for direction, in degrees, found from unit vectors. Its scale is the
        circular standard deviation, and its cycles and residual are clockwise turns.

    Notes
    -----
    The daily cycle comes from STL (Cleveland et al. 1990) over 11 days. The attribute
    `windrose_yearly_cycle` says how the yearly one was found. It is "none" for a record under a
    year, and "harmonics" (two annual ones) under two years. Otherwise it is "loess": the harmonics,
    plus STL of the daily means that they leave, smoothed over 31 days.

    References
    ----------
    Chang, "Propagation of wind direction uncertainty into wake modelling", §3.2.2.

    Examples
    --------
    >>> site = xwindrose.tutorial.synthetic_era5(years=1, latitudes=1, longitudes=1).squeeze()
    >>> wind = site.compute().windrose(height=100)
    >>> list(wind.decompose())[:3]
    ['speed_base', 'speed_scale', 'speed_residual']
    """
    wind = source.wind("decompose")
    axis = time_axis(wind, "decompose")
    pace = Pace.of(wind.dates("decompose"), axis.step)
    check_decomposable(pace, "decompose")
    held = [("speed", wind.has_speed), ("direction", wind.has_direction)]
    variables = [name for name, has in held if has]
    parts = Parts._fields if cycles else Parts._fields[:3]
    result = over_series(
        _decompose_tile,
        wind,
        axis,
        outputs={f"{name}_{part}": [wind.time_dim] for name in variables for part in parts},
        variables=variables,
        pace=pace,
    )
    return metadata.describe(
        result.transpose(*wind.first.dims),
        _DESCRIPTIONS,
        grid_mapping=wind.grid_mapping,
        yearly_cycle=pace.yearly_cycle(axis.size),
        **wind.rules,
    )


def check_decomposable(pace: Pace, method: str) -> None:
    import_extra("statsmodels", "energy")  # now, and not when dask computes
    check_daily(pace, method)


def check_daily(pace: Pace, method: str) -> None:
    if pace.step > 24:
        raise DataError(
            f"{method} needs a sample a day or more, and these are {pace.step:g} h apart. Use "
            "hourly data."
        )


def speed_parts(speed: Floats, pace: Pace) -> Parts:
    level, yearly, daily, trend = _cycles(speed, pace)
    base, week = level + yearly + daily, pace.steps(_WINDOW_DAYS)
    variance = _running_mean(speed**2, week) - _running_mean(speed, week) ** 2
    scale = np.sqrt(np.maximum(variance, 0))
    return Parts(base, scale, _residual(speed - base, scale), trend, yearly, daily)


def direction_parts(direction: Floats, pace: Pace) -> Parts:
    vector = np.sin(np.radians(direction)), np.cos(np.radians(direction))
    level, yearly, daily, trend = np.stack([_cycles(part, pace) for part in vector], axis=1)
    mean, seasonal, base, trend = (
        wrap(np.degrees(np.arctan2(*one)))
        for one in (level, level + yearly, level + yearly + daily, trend)
    )
    length = np.hypot(*(_running_mean(part, pace.steps(_WINDOW_DAYS)) for part in vector))
    scale = angular_spread(length.clip(1e-12, 1), "circular")
    residual = _residual(turn(base, direction), scale)
    return Parts(base, scale, residual, trend, turn(mean, seasonal), turn(seasonal, base))


def _residual(anomaly: Floats, scale: Floats) -> Floats:
    steady = np.where(np.abs(anomaly) < _LEAST_SCALE, 0, np.nan)
    return np.where(scale < _LEAST_SCALE, steady, anomaly / scale)


def _running_mean(values: Floats, steps: int) -> Floats:
    """The mean of the samples in a centred window, NaN where `values` are."""
    from scipy.ndimage import uniform_filter1d

    present = ~np.isnan(values)
    total, count = (
        uniform_filter1d(part, steps | 1, mode="constant")
        for part in (np.nan_to_num(values), present.astype(float))
    )
    return total / np.where(present, count, np.nan)


def _decompose_tile(
    speed: Floats, direction: Floats, variables: list[str], pace: Pace
) -> dict[str, Floats]:
    splitters = {"speed": (speed_parts, speed), "direction": (direction_parts, direction)}
    found: dict[str, Floats] = {}
    for name in variables:
        split, cells = splitters[name]
        parts = np.stack([split(series, pace) for series in cells], axis=1)
        found |= {f"{name}_{part}": one for part, one in zip(Parts._fields, parts, strict=True)}
    return found


def _cycles(values: Floats, pace: Pace) -> Floats:
    """The mean level, the yearly and the daily cycle, and the trend. NaN where `values` are."""
    present = ~np.isnan(values)
    if not present.any():
        return np.stack([values] * 4)
    days = np.arange(values.size) * pace.step / 24
    yearly, daily = np.zeros((2, values.size))
    cycle = pace.yearly_cycle(values.size)
    if cycle != "none":
        yearly += _harmonics(values, present, days / pace.year_days)
    if cycle == "loess":
        yearly += _yearly_detail(values - yearly, present, days, int(pace.year_days))
    if 2 <= pace.steps(1) <= values.size // 2:
        # STL cannot skip a gap. A straight line across it adds to the trend, which is dropped.
        bridged = np.interp(days, days[present], (values - yearly)[present])
        daily += _stl(bridged, pace.steps(1), _DAILY_WINDOW)
    yearly -= yearly[: pace.year].mean()
    rest = values - yearly - daily
    level = np.full(values.size, np.nanmean(rest))
    return np.where(present, [level, yearly, daily, _running_mean(rest, pace.year)], np.nan)


def _harmonics(values: Floats, present: np.ndarray, years: Floats) -> Floats:
    angles = 2 * np.pi * years[:, None] * np.arange(1, _HARMONICS + 1)
    design = np.column_stack([np.ones(years.size), np.cos(angles), np.sin(angles)])
    return design @ np.linalg.lstsq(design[present], values[present])[0]


def _yearly_detail(anomaly: Floats, present: np.ndarray, days: Floats, period: int) -> Floats:
    """What the harmonics miss, by STL on daily means.

    Each day of the year has only one value a year, so STL takes much of the weather for the
    cycle. Smoothing over a month gives it back.
    """
    from scipy.ndimage import uniform_filter1d

    day = (days + 1e-9).astype(int)
    means = np.bincount(day, np.nan_to_num(anomaly)) / np.maximum(np.bincount(day, present), 1)
    detail = uniform_filter1d(_stl(means, period, _YEARLY_WINDOW), _SMOOTHING_DAYS)
    return np.interp(days, np.arange(detail.size) + 0.5, detail)


def _stl(values: Floats, period: int, window: int) -> Floats:
    """STL's seasonal part. Its LOESS is locally constant: a line would fit two years exactly."""
    trend = int(np.ceil(1.5 * period / (1 - 1.5 / window))) | 1
    low_pass = (period + 1) | 1
    stl = import_extra("statsmodels.tsa.seasonal", "energy").STL(
        values,
        period,
        seasonal=window,
        trend=trend,
        low_pass=low_pass,
        seasonal_deg=0,
        trend_jump=-(-trend // 10),
        low_pass_jump=-(-low_pass // 10),
    )
    return stl.fit(inner_iter=2).seasonal
