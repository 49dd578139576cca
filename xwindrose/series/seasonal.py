"""The daily and yearly cycles of one evenly stepped series with gaps."""

from typing import NamedTuple

import numpy as np

from xwindrose._core.arrays import Floats
from xwindrose._core.errors import import_extra
from xwindrose.wind.time import Dates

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


def seasonal_base(values: Floats, pace: Pace) -> Floats:
    """The mean plus the cycles, without the trend. NaN where `values` are."""
    present = ~np.isnan(values)
    if not present.any():
        return values
    days = np.arange(values.size) * pace.step / 24
    base = np.zeros(values.size)
    cycle = pace.yearly_cycle(values.size)
    if cycle != "none":
        base += _harmonics(values, present, days / pace.year_days)
    if cycle == "loess":
        base += _yearly_detail(values - base, present, days, int(pace.year_days))
    if 2 <= pace.steps(1) <= values.size // 2:
        # STL cannot skip a gap. A straight line across it adds to the trend, which is dropped.
        bridged = np.interp(days, days[present], (values - base)[present])
        base += _stl(bridged, pace.steps(1), _DAILY_WINDOW)
    return np.where(present, base + np.nanmean(values - base), np.nan)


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
