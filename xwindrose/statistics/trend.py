"""Trends in annual values: Theil–Sen slopes, with Mann–Kendall p-values."""

import functools
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core import angles
from xwindrose._core.arrays import Floats
from xwindrose.statistics.years import YearByYear, Years
from xwindrose.summary.engine.requests import By
from xwindrose.summary.sources.base import Source

_FEWEST_YEARS = 5
_MOST_YEARS_EXACT = 33  # as in SciPy: beyond this, or with ties, the normal approximation is used
_TIE = 1e-11  # equal means differ by this much, with the order and number of their terms
_PAIRS_AT_A_TIME = 2**20
_OUTPUTS = {
    f"{name}_trend{suffix}": dims
    for name, dims in (("speed", []), ("direction", []), ("frequency", ["sector"]))
    for suffix in ("", "_pvalue")
}


def trend(
    source: Source, *, sectors: int | None = None, min_coverage: float = 0.9, by: By = None
) -> xr.Dataset:
    """Change per decade in the annual values of `interannual`, and how likely it is by chance.

    `speed_trend` (m/s), `direction_trend` (degrees, clockwise positive) and `frequency_trend` (on
    12 sectors by default) are Theil–Sen slopes (Sen 1968). Each has a `_pvalue`, two-sided, from
    the Mann–Kendall test, which takes years to be independent. Direction is measured from its
    long-term mean, so north is no jump. Fewer than five years with `min_coverage` give NaN.
    """
    question = YearByYear(source, "trend", sectors, 0, min_coverage, by)
    sums = source.gather(*question.requests)
    return question.finish(_trends, sums, _OUTPUTS, decades=sums[0]["year"].values / 10)


def _trends(years: Years, decades: Floats) -> dict[str, Floats]:
    frequency, direction, speed = years.means()
    annual = {
        "speed": speed,
        "direction": angles.turn(years.pooled().means()[1], direction),
        "frequency": np.swapaxes(frequency, -1, -2),
    }
    found = {}
    for name, values in annual.items():
        rows = values.reshape(-1, len(decades))
        parts = np.array_split(rows, 1 + rows.size * len(decades) // _PAIRS_AT_A_TIME)
        results = np.concatenate([_slope_and_pvalue(part, decades) for part in parts], -1)
        found[f"{name}_trend"], found[f"{name}_trend_pvalue"] = results.reshape(
            2, *values.shape[:-1]
        )
    return found


def _slope_and_pvalue(values: Floats, times: Floats) -> Floats:
    """For each row of annual values, which may hold NaN."""
    count = np.isfinite(values).sum(-1)
    if len(times) < _FEWEST_YEARS:
        return np.full((2, len(values)), np.nan)
    earlier, later = np.triu_indices(len(times), 1)
    changes = values[:, later] - values[:, earlier]
    changes[np.abs(changes) < _TIE] = 0
    slopes = np.sort(changes / (times[later] - times[earlier]))
    pairs = count * (count - 1) // 2
    middle = np.take_along_axis(slopes, np.stack([(pairs - 1) // 2, pairs // 2], -1), -1)
    pvalue = _mann_kendall(values, count, (slopes > 0).sum(-1), (slopes < 0).sum(-1))
    return np.where(count >= _FEWEST_YEARS, [middle.mean(-1), pvalue], np.nan)


def _mann_kendall(values: Floats, count: Any, rising: Any, falling: Any) -> Floats:
    from scipy.special import erfc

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
