"""Means and spreads of speed and direction."""

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.angles import SPREADS, angular_spread, mean_angle, resultant_length
from xwindrose._core.arrays import Floats
from xwindrose.statistics.attributes import DESCRIPTIONS
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.requests import By, Moments, Totals
from xwindrose.summary.sources.base import Source

_COUNTS = ("sample_count", "calm_count", "undirected_count", "missing_count")
_OF_SPEED = ("mean_speed", "speed_std", "power_density")
_OF_DIRECTION = ("mean_direction", "resultant_length", "spread")
_OF_BOTH = ("vector_mean_direction", "vector_mean_speed", "steadiness")


def statistics(source: Source, *, by: By = None) -> xr.Dataset:
    """Counts, means and spreads of speed and direction.

    Parameters
    ----------
    by
        {by}

    Returns
    -------
    xarray.Dataset
        Those of these variables that the input can give. A mean is NaN for a cell with no valid
        samples.

        - `sample_count` (all that are not missing), `calm_count`, `undirected_count` and
          `missing_count`.
        - `mean_speed` and `speed_std` (m/s; it divides by N), and `power_density` (W/m²; half of
          `air_density` times the mean of U³). They cover every sample but the missing.
        - `mean_direction` and Yamartino's `spread` (degrees), and `resultant_length`, which is 1
          for a constant direction and 0 for directions that cancel. They cover directed samples.
        - `vector_mean_direction` (degrees), `vector_mean_speed` (m/s), and `steadiness`, which is
          the vector over the scalar mean speed. Calms count as zero vectors.

    Examples
    --------
    >>> import xarray as xr
    >>> wind = xr.Dataset({"speed": ("time", [0, 2, 6, 8]), "direction": ("time", [0, 0, 90, 90])})
    >>> found = wind.windrose.statistics()
    >>> found["mean_speed"].item(), found["calm_count"].item()
    (4.0, 1)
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
    return source.describe(source.weighting.recorded_on(result), DESCRIPTIONS)


def mean_direction(source: Source, *, speed_exponent: int = 0, by: By = None) -> xr.DataArray:
    """The circular mean of the direction that the wind comes from.

    Where two winds prevail, the mean may point where the wind never comes from. So look at the
    rose, or at the `resultant_length` of `statistics`, too.

    Parameters
    ----------
    speed_exponent
        Weigh each sample by its speed to this power, p, from 0 to 3: 0 counts all samples alike, 1
        gives the direction of the mean wind vector, and 3 weighs by energy.
    by
        {by}

    Returns
    -------
    xarray.DataArray
        `mean_direction` in degrees. It is NaN where the directions cancel.

    Notes
    -----
    The mean is ``atan2(Σ Uᵖ sin θ, Σ Uᵖ cos θ)``. Directions cancel if that vector is shorter than
    a millionth of the sum of the weights.

    Examples
    --------
    >>> import xarray as xr
    >>> vane = xr.Dataset({"wind_from_direction": ("time", [350, 0, 10, 20])})
    >>> round(vane.windrose.mean_direction().item(), 6)
    5.0
    """
    exponent = speed_exponent_for(source, "mean_direction", speed_exponent)
    (sums,) = source.gather(Moments(by))
    result = per_cell(
        _mean_direction, sums["moments"], core=["field"], outputs={"mean_direction": ()}, p=exponent
    )
    return source.describe(result, DESCRIPTIONS, speed_exponent=exponent)["mean_direction"]


def spread(source: Source, *, method: str = "yamartino", by: By = None) -> xr.DataArray:
    """How widely the directions scatter.

    Parameters
    ----------
    method
        With R the length of the mean unit vector, and ``ε = √(1 − R²)``:

        - "yamartino", the σθ of meteorology: ``asin(ε) (1 + (2/√3 − 1) ε³)``, at most 103.9°.
        - "circular", the σ of a wrapped normal distribution: ``√(−2 ln R)``, with no upper limit.
        - "angular", the angular deviation: ``√(2 (1 − R))``, at most 81.0°.
    by
        {by}

    Returns
    -------
    xarray.DataArray
        `spread` in degrees.

    References
    ----------
    Yamartino (1984), Journal of Climate and Applied Meteorology 23, 1362–1366.

    Examples
    --------
    >>> import xarray as xr
    >>> vane = xr.Dataset({"wind_from_direction": ("time", [350, 0, 10, 20])})
    >>> round(vane.windrose.spread().item(), 1)
    11.2
    """
    checks.one_of("method", method, SPREADS)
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
    return mean_angle(totals.sine[p], totals.cosine[p], weight)


def describe_moments(moments: Floats, method: str = "yamartino") -> dict[str, Floats]:
    totals = Totals.of(moments)
    mean, mean_square, mean_cube = totals.speed[1:] / totals.samples
    length = resultant_length(totals.sine[0], totals.cosine[0], totals.directed)
    vector_sum = np.hypot(totals.sine[1], totals.cosine[1])
    with_direction = totals.directed + totals.calm
    scalar_sum = np.where(with_direction > 0, totals.speed[1] - totals.undirected_speed, np.nan)
    return {
        "mean_speed": mean,
        "speed_std": np.sqrt(np.maximum(mean_square - mean**2, 0)),
        "mean_cube": mean_cube,
        "mean_direction": weighted_direction(totals, 0),
        "resultant_length": length,
        "spread": angular_spread(length, method),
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
