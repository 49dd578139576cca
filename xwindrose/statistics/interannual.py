"""How much the wind differs from year to year."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core.angles import angular_spread, resultant_length
from xwindrose.statistics.frequencies import difference_between
from xwindrose.statistics.years import YearByYear, Years, mean_and_std
from xwindrose.summary.engine.requests import By
from xwindrose.summary.sources.base import Source

_OUTPUTS = {
    "coverage": ["year"],
    "annual_frequency": ["year", "sector"],
    "annual_mean_direction": ["year"],
    "annual_mean_speed": ["year"],
    "rose_difference": ["year"],
    "year_count": [],
    "frequency_std": ["sector"],
    "direction_variability": [],
    "speed_variability": [],
    "mean_rose_difference": [],
}


def interannual(
    source: Source,
    *,
    sectors: int | None = None,
    speed_exponent: int = 0,
    min_coverage: float = 0.9,
    by: By = None,
) -> xr.Dataset:
    """The wind of each year, and how much the years differ.

    A year with less than `min_coverage` is NaN and is left out of the other results, cell by
    cell, so that a missing season does not look like an unusual year. A summary must be made with
    ``by="year"``.

    Parameters
    ----------
    sectors : int, default 12
        {sectors}
    speed_exponent : int
        {speed_exponent}
    min_coverage : float
        {min_coverage}
    by : optional
        {by}

    Returns
    -------
    xarray.Dataset
        On `year`:

        - `coverage`: the valid samples over the steps of a whole year, season or month.
        - `annual_frequency` (on `sector`), `annual_mean_direction` (degrees) and
          `annual_mean_speed` (m/s).
        - `rose_difference` (percent), from the pooled rose of the years that are kept.

        Across the years that are kept:

        - `year_count`, and `mean_rose_difference` (percent).
        - `frequency_std` (on `sector`): the standard deviation, dividing by N − 1.
        - `speed_variability`: the same for annual mean speeds, as a fraction of their mean.
        - `direction_variability`: the Yamartino spread of annual mean directions, in degrees.

    Examples
    --------
    >>> era5 = xwindrose.tutorial.synthetic_era5(years=6, latitudes=1, longitudes=1).squeeze()
    >>> int(era5.windrose(height=100).interannual().year_count)
    6
    """
    question = YearByYear(source, "interannual", sectors, speed_exponent, min_coverage, by)
    return interannual_from(question, source.gather(*question.requests))


def interannual_from(question: YearByYear, sums: Sequence[xr.Dataset]) -> xr.Dataset:
    return question.finish(_compare_years, sums, _OUTPUTS)


def _compare_years(years: Years) -> dict[str, Any]:
    frequency, direction, speed = years.means()
    difference = difference_between(frequency, years.pooled().means()[0])
    angles, count = np.radians(direction), np.isfinite(direction).sum(-1)
    sine, cosine = np.nansum(np.sin(angles), -1), np.nansum(np.cos(angles), -1)
    length = resultant_length(sine, cosine, np.where(count > 1, count, np.nan))
    mean_speed, speed_std = mean_and_std(speed)
    return {
        "coverage": years.coverage,
        "annual_frequency": frequency,
        "annual_mean_direction": direction,
        "annual_mean_speed": speed,
        "rose_difference": difference,
        "year_count": years.kept.sum(-1),
        "frequency_std": mean_and_std(frequency, -2)[1],
        "direction_variability": angular_spread(length),
        "speed_variability": speed_std / mean_speed,
        "mean_rose_difference": mean_and_std(difference)[0],
    }
