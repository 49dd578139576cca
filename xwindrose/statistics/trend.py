"""Trends in annual values: Theil–Sen slopes, with Mann–Kendall p-values."""

import functools
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import erfc, ndtr, ndtri

from xwindrose._core.arrays import Floats, tiles
from xwindrose.statistics.years import YearByYear, Years, independent_years
from xwindrose.summary.engine.requests import By
from xwindrose.summary.sources.base import Source

_FEWEST_YEARS = 5
_MOST_YEARS_EXACT = 33  # as in SciPy: beyond this, or with ties, the normal approximation is used
_TIE = 1e-11  # equal means differ by this much, with the order and number of their terms
_OUTPUTS = {
    f"{name}_trend{suffix}": dims
    for name, dims in (("speed", []), ("direction", []), ("frequency", ["sector"]))
    for suffix in ("", "_pvalue")
}


def trend(
    source: Source, *, sectors: int | None = None, min_coverage: float = 0.9, by: By = None
) -> xr.Dataset:
    """The change per decade in annual speed, direction and frequency, with p-values.

    Parameters
    ----------
    sectors : int, default 12
        {sectors}
    min_coverage : float
        {min_coverage}
    by : optional
        {by}

    Returns
    -------
    xarray.Dataset
        Per decade: `speed_trend` (m/s), `direction_trend` (degrees, clockwise positive) and
        `frequency_trend` (on `sector`). Each has a two-sided p-value, such as
        `speed_trend_pvalue`. All are NaN with fewer than five years. Values that never change
        have a slope of 0 and no p-value.

    Notes
    -----
    The slope is that of Theil and Sen: the median of the slopes between all pairs of years.
    Direction is measured from its long-term mean, so it does not jump at north. The p-value is
    from the Mann–Kendall test, and is exact for up to 33 years without ties.

    From ten years on, the test allows for years that resemble the one before. Let r be the lag-1
    correlation of N annual values about a straight line, corrected for its bias to
    (N r + 2) / (N − 4) and kept from 0 to 0.9. The values are then worth N' = N (1 − r) / (1 + r)
    independent years, but at least five. The test's normal score is multiplied by √(N' / N).

    References
    ----------
    Sen (1968), J. Amer. Statist. Assoc. 63, 1379–1389.

    Examples
    --------
    >>> era5 = xwindrose.tutorial.synthetic_era5(years=6, latitudes=1, longitudes=1).squeeze()
    >>> bool(era5.windrose(height=100).trend().speed_trend_pvalue < 0.05)
    False
    """
    question = YearByYear(source, "trend", sectors, 0, min_coverage, by)
    sums = source.gather(*question.requests)
    return question.finish(_trends, sums, _OUTPUTS, labels=sums[0]["year"].values)


def _trends(years: Years, labels: Floats) -> dict[str, Floats]:
    annual = years.minus(years.pooled()).stacked()
    rows = annual.reshape(-1, len(labels))
    results = np.empty((2, len(rows)))
    for part in tiles(len(rows), len(labels) ** 2):
        results[:, part] = _slope_and_pvalue(rows[part], labels)
    found = {}
    for suffix, values in zip(("", "_pvalue"), results.reshape(2, *annual.shape[:-1]), strict=True):
        found[f"direction_trend{suffix}"] = values[..., 0]
        found[f"speed_trend{suffix}"] = values[..., 1]
        found[f"frequency_trend{suffix}"] = values[..., 2:]
    return found


def _slope_and_pvalue(values: Floats, times: Floats) -> Floats:
    """For each row of annual values, which may hold NaN. The slope is per decade."""
    count = np.isfinite(values).sum(-1)
    if len(times) < _FEWEST_YEARS:
        return np.full((2, len(values)), np.nan)
    earlier, later = np.triu_indices(len(times), 1)
    changes = values[:, later] - values[:, earlier]
    changes[np.abs(changes) < _TIE] = 0
    slopes = np.sort(10 * changes / (times[later] - times[earlier]))
    pairs = count * (count - 1) // 2
    middle = np.take_along_axis(slopes, np.stack([(pairs - 1) // 2, pairs // 2], -1), -1)
    pvalue = _mann_kendall(values, count, (slopes > 0).sum(-1), (slopes < 0).sum(-1))
    # Years that resemble the one before widen the test statistic's spread.
    worth = independent_years(values, times) / count
    pvalue = np.where(worth < 1, 2 * ndtr(ndtri(pvalue / 2) * np.sqrt(worth)), pvalue)
    return np.where(count >= _FEWEST_YEARS, [middle.mean(-1), pvalue], np.nan)


def _mann_kendall(values: Floats, count: Any, rising: Any, falling: Any) -> Floats:
    equals = np.maximum((np.abs(values[:, :, None] - values[:, None, :]) < _TIE).sum(-1), 1)
    ties = ((equals - 1) * (2 * equals + 5)).sum(-1)
    variance = (count * (count - 1) * (2 * count + 5) - ties) / 18
    pvalue = erfc(np.abs(rising - falling) / np.sqrt(2 * variance))
    fewer = np.minimum(rising, falling)
    exact = (ties == 0) & ((count <= _MOST_YEARS_EXACT) | (fewer <= 1))
    for n in np.unique(count[exact]).tolist():
        rows = exact & (count == n)
        pvalue[rows] = np.minimum(2 * _chance_of_at_most(n)[fewer[rows]], 1)
    return pvalue


@functools.cache
def _chance_of_at_most(n: int) -> Floats:
    """The chance that n values in random order have at most 0, 1, 2... falling pairs."""
    chances = np.ones(1)
    for length in range(2, n + 1):
        chances = np.convolve(chances, np.full(length, 1 / length))
    return chances.cumsum()
