"""How much the wind differs from year to year."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from xwindrose.statistics import circular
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
    """Each year's wind, and how the years differ.

    On `year`: `coverage` (samples over the steps of a whole year), `annual_frequency` (12 sectors
    by default), `annual_mean_direction`, `annual_mean_speed`, and `rose_difference`, in percent,
    from the rose of all years kept.

    Across years: `year_count`, `frequency_std` (divided by N − 1), `direction_variability` (the
    Yamartino spread of the annual means), `speed_variability` (the standard deviation of the
    annual means over their mean) and `mean_rose_difference`.

    A year under `min_coverage` is NaN and stays out of the rest, cell by cell. `speed_exponent`
    weighs the roses and directions.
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
    length = circular.resultant_length(sine, cosine, np.where(count > 1, count, np.nan))
    mean_speed, speed_std = mean_and_std(speed)
    return {
        "coverage": years.coverage,
        "annual_frequency": frequency,
        "annual_mean_direction": direction,
        "annual_mean_speed": speed,
        "rose_difference": difference,
        "year_count": years.kept.sum(-1),
        "frequency_std": mean_and_std(frequency, -2)[1],
        "direction_variability": circular.angular_spread(length),
        "speed_variability": speed_std / mean_speed,
        "mean_rose_difference": mean_and_std(difference)[0],
    }
