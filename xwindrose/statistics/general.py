"""Means and spreads of speed and direction."""

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.arrays import Floats
from xwindrose.statistics import circular
from xwindrose.statistics.attributes import DESCRIPTIONS
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.requests import By, Moments, Totals
from xwindrose.summary.sources.base import Source

_COUNTS = ("sample_count", "calm_count", "undirected_count", "missing_count")
_OF_SPEED = ("mean_speed", "speed_std", "power_density")
_OF_DIRECTION = ("mean_direction", "resultant_length", "spread")
_OF_BOTH = ("vector_mean_direction", "vector_mean_speed", "steadiness")


def statistics(source: Source, *, by: By = None) -> xr.Dataset:
    """Counts, means and spreads, as far as the variables allow.

    - `sample_count` (not missing), `calm_count`, `undirected_count`, `missing_count`.
    - `mean_speed`, `speed_std` (divided by N) and `power_density` (½ · `air_density` · mean U³),
      over all that is not missing.
    - `mean_direction`, `resultant_length` and Yamartino's `spread`, over directed samples.
    - `vector_mean_direction`, `vector_mean_speed` and `steadiness` (vector over scalar mean
      speed), over directed and calm samples, with calms as zero vectors.
    """
    return statistics_from(source, *source.gather(Moments(by)))


def statistics_from(source: Source, sums: xr.Dataset) -> xr.Dataset:
    names = (
        _COUNTS * source.has_counts
        + _OF_SPEED * source.has_speed
        + _OF_DIRECTION * source.has_direction
        + _OF_BOTH * (source.has_speed and source.has_direction)
    )
    result = per_cell(
        _statistics,
        sums["moments"],
        sums.get("counted", sums["moments"]),
        xr.DataArray(source.weighting.density_at(sums.coords)),
        core=["field"],
        outputs=dict.fromkeys(names, ()),
        integers=() if source.weighted else _COUNTS,
    )
    return source.describe(result, DESCRIPTIONS)


def mean_direction(source: Source, *, speed_exponent: int = 0, by: By = None) -> xr.DataArray:
    """The circular mean, atan2(Σ Uᵖ sin θ, Σ Uᵖ cos θ), in degrees from which the wind comes.

    `speed_exponent`, p, is 0 for unit vectors, 1 for the mean wind vector, and 3 to weigh by
    energy. The mean is NaN where directions cancel. With two prevailing winds it may point where
    the wind never comes from, so look at `resultant_length` or the rose too.
    """
    exponent = speed_exponent_for(source, "mean_direction", speed_exponent)
    (sums,) = source.gather(Moments(by))
    result = per_cell(
        _mean_direction, sums["moments"], core=["field"], outputs={"mean_direction": ()}, p=exponent
    )
    return source.describe(result, DESCRIPTIONS, speed_exponent=exponent)["mean_direction"]


def spread(source: Source, *, method: str = "yamartino", by: By = None) -> xr.DataArray:
    """How widely directions scatter, in degrees, from the resultant length R.

    - "yamartino": asin(ε) · (1 + (2/√3 − 1) ε³) with ε = √(1 − R²), at most 103.9°
      (Yamartino 1984, J. Climate Appl. Meteor. 23, 1362–1366).
    - "circular": √(−2 ln R), which has no upper limit.
    - "angular": √(2 (1 − R)), at most 81.0°.
    """
    checks.one_of("method", method, circular.SPREADS)
    source.require("spread", direction=True)
    (sums,) = source.gather(Moments(by))
    result = per_cell(
        describe_moments, sums["moments"], core=["field"], outputs={"spread": ()}, method=method
    )
    return source.describe(result, DESCRIPTIONS, method=method)["spread"]


def speed_exponent_for(source: Source, method: str, speed_exponent: int) -> int:
    """Check a method that weighs directions by a power of speed."""
    exponent = checks.whole_number("speed_exponent", speed_exponent, 0, 3)
    source.require(method, direction=True)
    source.require(f"speed_exponent={exponent}", speed=exponent > 0)
    return exponent


def weighted_direction(totals: Totals, p: int) -> Floats:
    weight = totals.speed[p] if p else totals.directed
    return circular.mean_angle(totals.sine[p], totals.cosine[p], weight)


def describe_moments(moments: Floats, method: str = "yamartino") -> dict[str, Floats]:
    totals = Totals.of(moments)
    mean, mean_square, mean_cube = totals.speed[1:] / totals.samples
    length = circular.resultant_length(totals.sine[0], totals.cosine[0], totals.directed)
    vector_sum = np.hypot(totals.sine[1], totals.cosine[1])
    with_direction = totals.directed + totals.calm
    scalar_sum = np.where(with_direction > 0, totals.speed[1] - totals.undirected_speed, np.nan)
    return {
        "mean_speed": mean,
        "speed_std": np.sqrt(np.maximum(mean_square - mean**2, 0)),
        "mean_cube": mean_cube,
        "mean_direction": weighted_direction(totals, 0),
        "resultant_length": length,
        "spread": circular.angular_spread(length, method),
        "vector_mean_direction": weighted_direction(totals, 1),
        "vector_mean_speed": vector_sum / with_direction,
        "steadiness": np.clip(vector_sum / scalar_sum, 0, 1),
    }


def _statistics(moments: Floats, counted: Floats, density: Floats) -> dict[str, Floats]:
    found, totals = describe_moments(moments), Totals.of(counted)
    return found | {
        "sample_count": totals.samples,
        "calm_count": totals.calm,
        "undirected_count": totals.undirected,
        "missing_count": totals.missing,
        "power_density": density / 2 * found["mean_cube"],
    }


def _mean_direction(moments: Floats, p: int) -> dict[str, Floats]:
    return {"mean_direction": weighted_direction(Totals.of(moments), p)}
