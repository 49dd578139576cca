"""Return levels, from a Gumbel or GEV distribution fitted to annual maxima by L-moments.

Gumbel's is the GEV with a shape of 0, so one set of formulas serves both.
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import boxcox, gamma

from xwindrose._core import checks, metadata
from xwindrose._core.arrays import Floats, Integers
from xwindrose._core.errors import OptionError, WarnOnce, warn
from xwindrose._core.metadata import Description
from xwindrose.statistics.attributes import DESCRIPTIONS
from xwindrose.statistics.sectors import COUNT, Tally, Variable, highest
from xwindrose.statistics.years import coverage_of, is_covered
from xwindrose.summary import forecasts
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.requests import CALM_ROW, SECTOR_ROWS, By, SectorsLike
from xwindrose.summary.grouping import with_year
from xwindrose.summary.sources.base import Source

_OUTPUTS = {
    "return_level": ["sector", "return_period"],
    "return_level_lower": ["sector", "return_period"],
    "return_level_upper": ["sector", "return_period"],
    "annual_maximum": ["sector", "year"],
    "coverage": ["year"],
    "year_count": ["sector"],
    "extreme_location": ["sector"],
    "extreme_scale": ["sector"],
    "extreme_shape": ["sector"],
}
_FEWEST_YEARS, _ENOUGH_YEARS = 3, 10
_RECORDS = 5000  # simulated for a band, which leaves an error of about 0.3% in its coverage
# The shapes that a band allows for, and the L-skewnesses at which it is worked out.
_SHAPES = {"gumbel": np.zeros(1), "gev": np.linspace(1.5, -1, 51)}
_SKEWNESSES = np.linspace(-1, 1, 101)


def extremes(
    source: Source,
    *,
    return_periods: float | Sequence[float] = (10, 50, 100),
    sectors: SectorsLike | None = None,
    method: str = "gumbel",
    of: str | xr.DataArray | None = None,
    level: float = 0.95,
    min_coverage: float = 0.9,
    by: By = None,
) -> xr.Dataset:
    """The speed that is exceeded once in so many years, such as the 50-year wind.

    It needs a series, since a summary holds no maxima. It warns if a cell has fewer than ten
    years, and gives NaN for one with fewer than three.

    Parameters
    ----------
    return_periods : float or sequence of float
        In years, each over 1. The T-year level is exceeded in a year with a chance of 1 / T.
    sectors : int or sequence of float, optional
        Fit the maxima from each of so many equal sectors, and not those from all directions.
        {sector_edges}
        A year with no wind from a sector is left out of that sector's fit.
    method : {"gumbel", "gev"}
        The distribution. The generalised extreme value distribution also fits a shape.
    of : str or xarray.DataArray, optional
        Another variable on the wind's times and cells, such as a gust, or its name. The result's
        `height` is still that of the wind.
    level : float
        The confidence level of the band, between 0 and 1.
    min_coverage : float
        {min_coverage}
        A sample counts if `of` is not NaN. With sectors, it must also be calm or have a direction.
    by : optional
        {by}

    Returns
    -------
    xarray.Dataset
        `return_level`, `return_level_lower` and `return_level_upper` on `return_period`;
        `annual_maximum` (NaN for a year that is left out) and `coverage` on `year`; `year_count`,
        `extreme_location`, `extreme_scale`, and for "gev" `extreme_shape`. With sectors, all but
        `coverage` are also on `sector`. Levels are speeds, in `output_units`. If `of` is not in a
        unit of speed, they have its units.

    Notes
    -----
    The distribution is fitted by L-moments. With y = −ln(1 − 1/T), the level is::

        location + scale (1 − y^shape) / shape, or location − scale ln y for Gumbel

    The shape has the sign of Hosking's k and of `c` in `scipy.stats.genextreme`: a positive one
    means that there is a highest possible speed. Many texts use its negative, ξ.

    The band comes from 5,000 simulated records of the same length, with a fixed seed. Each is
    given the parameters that make its L-moments equal to the observed ones, and the band holds
    the middle share of the levels that those parameters give.

    References
    ----------
    Hosking, J. R. M. (1990). L-moments: analysis and estimation of distributions using linear
    combinations of order statistics. Journal of the Royal Statistical Society B, 52, 105–124.

    Examples
    --------
    >>> wind = xwindrose.tutorial.synthetic_era5(years=10, latitudes=1, longitudes=1)
    >>> found = wind.windrose(height=100).extremes(return_periods=50).compute().squeeze()
    >>> bool(found.return_level_lower < found.return_level < found.return_level_upper)
    True
    """
    source = source.weighing(balance=None)  # a year's highest value has no weight
    wind = forecasts.in_a_row(source.wind("extremes"))
    wind.dates("extremes")
    source.require("extremes", speed=of is None, direction=sectors is not None)
    if pooled := wind.dims[1:]:
        warn(
            f"Each annual maximum is the highest over all of {checks.listing(pooled)}, so the "
            "levels do not hold for any one of them. For that, leave it out of dim=."
        )
    periods = checked_periods(return_periods)
    checks.one_of("method", method, _SHAPES)
    checks.chance("level", level, usual=0.95)
    min_coverage = checks.number("min_coverage", min_coverage, 0, 1)
    chosen = None if sectors is None else source.any_sectors(sectors, 12)
    variable, by = Variable.chosen(source, of, "extremes"), with_year(by, "extremes")
    if variable.units == "1" and wind.converted:
        warn(
            f"{variable.name} has no units, so it is not converted to m/s as the wind was. If it "
            "is a speed, give it a units attribute, such as 'knots'."
        )
    covered = source.time_covered(by)
    (sums,) = source.gather(Tally(by, chosen, beside=variable.beside))
    # A short record is known at once, but missing samples only when the result is computed.
    check_years = functools.partial(_check_years, WarnOnce(), min_coverage)
    check_years(is_covered(covered, min_coverage).sum("year").values)

    outputs = {n: dims for n, dims in _OUTPUTS.items() if n != "extreme_shape" or method == "gev"}
    attrs = {"units": "year", "long_name": "return period"}
    result = per_cell(
        _extremes,
        sums["tally"].isel(speed_bin=0),
        sums["steps"],
        covered,
        core=["row", "year", "field"],
        outputs=outputs,
        coords={
            "sector": metadata.sector_coordinate(chosen or 1),
            "return_period": xr.Variable("return_period", np.array(periods), attrs),
        },
        integers=["year_count"],
        min_coverage=min_coverage,
        check_years=check_years,
        method=method,
        periods=periods,
        level=level,
    )
    result = result.transpose(*sums["steps"].dims, ...)
    return source.describe(
        result if chosen else result.isel(sector=0, drop=True),
        DESCRIPTIONS | _descriptions(variable),
        sectors=chosen,
        method=method,
        of=variable.name,
        level=level,
        min_coverage=min_coverage,
    )


def checked_periods(given: Any) -> tuple[float, ...]:
    periods = [checks.number("Each return period", one) for one in np.ravel(given).tolist()]
    if not periods or min(periods) <= 1 or len(set(periods)) < len(periods):
        raise OptionError(
            "return_periods must be different numbers of years, each over 1, such as (10, 50), "
            f"not {checks.listing(periods)}."
        )
    return tuple(periods)


def _descriptions(variable: Variable) -> dict[str, Description]:
    of_maxima = functools.partial(variable.described, cell_method="maximum (comment: annual)")
    shape = of_maxima("shape of the GEV of annual maximum {}, positive if it has an upper limit")
    return {
        "annual_maximum": variable.described("annual maximum {}", "maximum"),
        "return_level": of_maxima("return level of {}"),
        "return_level_lower": of_maxima("lower confidence bound of the return level of {}"),
        "return_level_upper": of_maxima("upper confidence bound of the return level of {}"),
        "extreme_location": of_maxima("location of the distribution of annual maximum {}"),
        "extreme_scale": of_maxima("scale of the distribution of annual maximum {}"),
        "extreme_shape": shape._replace(units="1"),
    }


def _check_years(warn_once: WarnOnce, min_coverage: float, counts: Integers) -> None:
    if counts.size and counts.min() < _ENOUGH_YEARS:
        warn_once(
            f"Some return levels rest on fewer than {_ENOUGH_YEARS} years, and are very uncertain: "
            f"the fewest is {counts.min()}, and under {_FEWEST_YEARS} they are NaN. See year_count "
            f"and coverage. A year counts only if it has {min_coverage:.0%} of its samples. If "
            "every year holds only the stormy season, pass a lower min_coverage=."
        )


def _extremes(
    tally: Floats,
    steps: Floats,
    covered: Floats,
    min_coverage: float,
    check_years: Any,
    method: str,
    periods: tuple[float, ...],
    level: float,
) -> dict[str, Any]:
    """`tally` is on (..., row, year, field)."""
    counts, maxima = tally[..., COUNT], highest(tally)
    samples = counts[..., CALM_ROW, :]  # which is the only row if there are no sectors
    if counts.shape[-2] > 1:
        samples, maxima = samples + counts[..., SECTOR_ROWS, :].sum(-2), maxima[..., SECTOR_ROWS, :]
    coverage = coverage_of(samples, steps, covered)
    kept = np.where(is_covered(coverage, min_coverage)[..., None, :], maxima, np.nan)
    years = np.isfinite(kept).sum(-1)
    check_years(years[np.isfinite(maxima).any(-1)])

    mean, width, skewness = _l_moments(np.sort(kept))
    location, scale, shape = _fitted(mean, width, skewness if method == "gev" else None)
    levels = location[..., None] + scale[..., None] * _quantile(_chances(periods), shape[..., None])
    bounds = np.full((2, *levels.shape), np.nan)
    for count in np.unique(years[years >= _FEWEST_YEARS]).tolist():
        here, table = years == count, _band(method, count, periods, level)
        for side, period in np.ndindex(table.shape[:2]):
            widths = np.interp(np.nan_to_num(skewness[here]), _SKEWNESSES, table[side, period])
            bounds[side, ..., period][here] = mean[here] + width[here] * widths
    return {
        "return_level": levels,
        "return_level_lower": np.minimum(bounds[0], levels),
        "return_level_upper": np.maximum(bounds[1], levels),
        "annual_maximum": kept,
        "coverage": coverage,
        "year_count": years,
        "extreme_location": location,
        "extreme_scale": scale,
        "extreme_shape": shape,
    }


def _l_moments(ordered: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean, L-scale and L-skewness of values that rise along the last axis, with NaN last."""
    count, rank = np.isfinite(ordered).sum(-1), np.arange(ordered.shape[-1])
    count = np.where(count >= _FEWEST_YEARS, count, np.nan)
    excess = np.nan_to_num(ordered - ordered[..., :1])  # so that equal values have no scale at all
    b0 = excess.sum(-1) / count
    b1 = (excess * rank).sum(-1) / (count * (count - 1))
    b2 = (excess * (rank * (rank - 1))).sum(-1) / (count * (count - 1) * (count - 2))
    return ordered[..., 0] + b0, 2 * b1 - b0, (6 * b2 - 6 * b1 + b0) / (2 * b1 - b0)


def _fitted(mean: Floats, width: Floats, skewness: Floats | None) -> tuple[Floats, Floats, Floats]:
    """The location, scale and shape of the GEV with these L-moments, or else of the Gumbel."""
    shape = np.zeros_like(mean)
    if skewness is not None:
        shapes = np.linspace(10, -0.999, 11_000)
        skewnesses = 2 * boxcox(1 / 3, shapes) / boxcox(1 / 2, shapes) - 3
        shape = np.interp(skewness, skewnesses, shapes, left=np.nan, right=np.nan)
    scale = -width / (boxcox(1 / 2, shape) * gamma(1 + shape))
    above = np.where(abs(shape) < 1e-8, np.euler_gamma, (1 - gamma(1 + shape)) / shape)
    return mean - scale * above, scale, shape


def _chances(periods: tuple[float, ...]) -> Floats:
    """That a year's maximum stays below the level."""
    return 1 - 1 / np.array(periods)


def _quantile(chance: Floats, shape: Floats) -> Floats:
    """Of the GEV with a location of 0 and a scale of 1."""
    return -boxcox(-np.log(chance), shape)


@functools.lru_cache(maxsize=256)
def _band(method: str, years: int, periods: tuple[float, ...], level: float) -> Floats:
    """The bounds on (side, period, skewness), in L-scales above the mean of the maxima.

    Each simulated record takes the shape that gives it the observed L-skewness. An ordinary
    bootstrap gives every record the fitted shape, and its band is too narrow for short records.
    """
    chances = np.sort(np.random.default_rng(0).random((_RECORDS, years)))
    shapes = _SHAPES[method]
    moments = [_l_moments(_quantile(chances, shape)) for shape in shapes]
    mean, width, skewness = np.transpose(moments, (1, 2, 0))  # each on (record, shape)
    places = np.array([np.interp(_SKEWNESSES, own, np.arange(len(shapes))) for own in skewness])
    places += len(shapes) * np.arange(_RECORDS)[:, None]  # in the records laid end to end
    bounds = []
    for chance in _chances(periods):
        widths = np.ravel((_quantile(chance, shapes) - mean) / width)
        matched = np.interp(places, np.arange(widths.size), widths)
        bounds.append(np.quantile(matched, [(1 - level) / 2, (1 + level) / 2], axis=0))
    return np.stack(bounds, 1)
