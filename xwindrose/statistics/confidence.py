"""Confidence intervals, by resampling whole years of sums."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri, stdtrit

from xwindrose._core import checks
from xwindrose._core.angles import wrap
from xwindrose._core.arrays import Floats, tiles
from xwindrose.statistics.attributes import DESCRIPTIONS
from xwindrose.statistics.years import YearByYear, Years, independent_years
from xwindrose.summary.engine.requests import FIELDS, By, Moments, Table
from xwindrose.summary.sources.base import Source

_RESAMPLES = 2000
_OUTPUTS = {
    f"{name}{suffix}": dims
    for name, dims in (("frequency", ["sector"]), ("mean_direction", []), ("mean_speed", []))
    for suffix in ("", "_lower", "_upper")
}


def confidence(
    source: Source,
    *,
    sectors: int | None = None,
    level: float = 0.95,
    seed: int = 0,
    min_coverage: float = 0.9,
    by: By = None,
) -> xr.Dataset:
    """The rose, the mean direction and the mean speed, each with a confidence interval.

    The estimates use every sample, but the bounds use only years with `min_coverage`. Select
    whole years first if a part of a year would bias the estimates.

    Parameters
    ----------
    sectors : int, default 12
        {sectors}
    level : float
        How often the interval should hold the true value.
    seed : int
        {seed}
    min_coverage : float
        {min_coverage}
    by : optional
        {by}

    Returns
    -------
    xarray.Dataset
        `frequency` (on `sector`), `mean_direction` (degrees) and `mean_speed` (m/s), each with
        bounds such as `mean_speed_lower` and `mean_speed_upper`. The bounds are NaN with fewer
        than two years. The interval of direction runs clockwise from lower to upper, so across
        north the lower bound is the larger number.

    Notes
    -----
    N whole years are drawn at random, with replacement, 2,000 times. Plain percentiles of these
    draws are too narrow, so their distance from the estimate is multiplied by
    N / √((N − 1) N') · t / z. N' is the number of independent years, as in `trend`. t and z are the
    level's quantiles of Student's distribution, with N' − 1 degrees of freedom, and of the normal
    distribution.

    Examples
    --------
    >>> era5 = xwindrose.tutorial.synthetic_era5(years=6, latitudes=1, longitudes=1).squeeze()
    >>> found = era5.windrose(height=100).confidence()
    >>> bool(found.mean_speed_lower < found.mean_speed < found.mean_speed_upper)
    True
    """
    checks.chance("level", level, usual=0.95)
    seed = checks.seed(seed)
    question = YearByYear(source, "confidence", sectors, 0, min_coverage, by)
    # The estimates have sums of their own, so that they equal other methods' to the last digit.
    *annual, moments, table = source.gather(
        *question.requests, Moments(by), Table(by, question.sectors)
    )
    whole = [moments["moments"], table["counts"]]
    labels = annual[0]["year"].values
    result = question.finish(
        _intervals, annual, _OUTPUTS, *whole, labels=labels, level=level, seed=seed
    )
    return source.describe(result, DESCRIPTIONS, level=level, seed=seed)


def _intervals(
    years: Years, moments: Floats, table: Floats, labels: Floats, level: float, seed: int
) -> dict[str, Any]:
    frequency, direction, speed = years._replace(moments=moments, table=table).means()
    reach = _reach(years, labels, level, seed)
    found = {"frequency": frequency, "mean_direction": direction, "mean_speed": speed}
    for side, offsets in zip(("lower", "upper"), reach, strict=True):
        found[f"frequency_{side}"] = np.clip(frequency + offsets[..., 2:], 0, 1)
        found[f"mean_direction_{side}"] = wrap(direction + offsets[..., 0])
        found[f"mean_speed_{side}"] = np.maximum(speed + offsets[..., 1], 0)
    return found


def _reach(years: Years, labels: Floats, level: float, seed: int) -> Floats:
    """How far below and above the estimates the bounds lie: direction, speed, then the sectors."""
    *cells, length, rows, _ = years.table.shape
    kept = years.kept.reshape(-1, length)
    moments = years.moments.reshape(-1, length, FIELDS)
    table = years.table.reshape(-1, length, rows, 1)
    reach = np.full((2, len(kept), rows), np.nan)
    patterns, pattern_of = np.unique(kept, axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):
        count = int(pattern.sum())
        if count < 2:
            continue
        weights = np.zeros((_RESAMPLES, length))
        weights[:, pattern] = np.random.default_rng(seed).multinomial(
            count, [1 / count] * count, _RESAMPLES
        )
        alike = np.flatnonzero(pattern_of == number)
        for tile in tiles(len(alike), rows * _RESAMPLES):
            some = alike[tile]
            part = years._replace(moments=moments[some], table=table[some])
            whole = part.pooled()
            worth = independent_years(part.minus(whole).stacked(), labels)
            departures = part.pooled(weights).minus(whole).stacked()
            reach[:, some] = _bounds(departures, count, worth, level)
    return reach.reshape(2, *cells, rows)


def _bounds(departures: Floats, count: int, worth: Floats, level: float) -> Floats:
    """Percentiles, widened as Student's t is for the independent years that these are `worth`."""
    upper = (1 + level) / 2
    widening = count / np.sqrt((count - 1) * worth) * stdtrit(worth - 1, upper) / ndtri(upper)
    ordered = np.sort(departures)
    last = np.isfinite(ordered).sum(-1, keepdims=True) - 1
    places = np.rint(last * np.array([1 - upper, upper])).astype(int)
    bounds = np.moveaxis(np.take_along_axis(ordered, places, -1), -1, 0) * widening
    bounds[:, :, 0] = np.clip(bounds[:, :, 0], -179.999, 179.999)  # short of meeting at the back
    return bounds
