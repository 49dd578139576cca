"""The budget of direction uncertainty, with its two parts that need only sums."""

import math
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core import checks, metadata
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import warn
from xwindrose._core.forward import documented
from xwindrose.energy.attributes import DESCRIPTIONS
from xwindrose.energy.farm import CORE, FARM_CORE, farm_of
from xwindrose.energy.long_term import long_term_uncertainty
from xwindrose.energy.production import Climate, annual_energy, on_sectors, percent_change
from xwindrose.statistics.frequencies import (
    difference_between,
    rose_request,
    sector_shares,
    weights_of,
)
from xwindrose.statistics.years import YearByYear, Years, mean_and_std
from xwindrose.summary.cells import evenly_chunked, per_cell
from xwindrose.summary.engine.requests import SECTOR_ROWS, By
from xwindrose.summary.sources.kinds import WindLike, source_of

SOURCES = ("measurement", "long_term", "interannual")

STRAIGHT = 0.9  # the R² under which the line misleads

_FITTED_SIGMAS = 2
_NORMAL_POINTS = np.linspace(-5, 5, 1001)  # in sigmas
_TURN_SCALARS = ("aep", "measurement", "measurement_rms", "slope", "intercept", "linearity")

_YEAR_OUTPUTS = {
    "aep": [],
    "interannual": [],
    "annual_std": [],
    "year_count": [],
    "annual_aep": ["year"],
    "annual_mean_speed": ["year"],
    "rose_difference": ["year"],
}


@documented
def direction_uncertainty(
    table: xr.DataArray,
    measured: WindLike,
    reanalysis: WindLike,
    *,
    sigma: float = 3,
    min_coverage: float = 0.9,
    samples: int = 200,
    seed: int = 0,
    block_days: int = 7,
    hourly: str = "samples",
    resampling: str | None = None,
    method: str = "histogram",
    keep_rose: bool = True,
) -> xr.Dataset:
    """All that wind direction adds to the uncertainty of a farm's AEP.

    Parameters
    ----------
    table
        A power table, from `energy.power_table` or `energy.wake_free_table`. Any further dimensions
        that it has, such as several turbines or wake models, broadcast.
    measured, reanalysis
        {wind}
        They must overlap by a year or more, and keep the same clock.
    sigma
        As in `measurement_uncertainty`.
    min_coverage
        As in `interannual_uncertainty`.
    samples, seed, block_days, hourly, resampling, method, keep_rose
        As in `long_term_uncertainty`.

    Returns
    -------
    xarray.Dataset
        The results of `measurement_uncertainty` of the measured wind, `long_term_uncertainty` of
        both, and `interannual_uncertainty` of the reanalysis, whose `aep` is named `long_term_aep`.
        `total` is the root sum of squares of the three, as a standard deviation in percent of AEP.
        `share`, on `source`, is each one's percent of the variance.

    References
    ----------
    Chang, "Propagation of wind direction uncertainty into wake modelling", §4.4.

    Examples
    --------
    >>> table = xwindrose.energy.wake_free_table([3, 12, 25], [0, 2, 2], units="MW", sectors=36)
    >>> table = table.where(table["sector"] != 270, table * 0.6)  # wakes in a west wind
    >>> site = xwindrose.tutorial.synthetic_era5(years=2, latitudes=1, longitudes=1).squeeze()
    >>> wind = site.compute().windrose(height=100)
    >>> budget = xwindrose.energy.direction_uncertainty(table, wind, wind, samples=10)
    >>> budget["source"].values.tolist()
    ['measurement', 'long_term', 'interannual']
    """
    farm_of(table, reserved=["offset", "sample", "source", "year"])
    measurement = measurement_uncertainty(table, measured, sigma=sigma)
    interannual = interannual_uncertainty(table, reanalysis, min_coverage=min_coverage)
    long_term = long_term_uncertainty(
        table,
        measured,
        reanalysis,
        samples=samples,
        seed=seed,
        block_days=block_days,
        hourly=hourly,
        resampling=resampling,
        method=method,
        keep_rose=keep_rose,
    )
    interannual = interannual.rename(aep="long_term_aep")
    interannual["long_term_aep"].attrs["long_name"] = DESCRIPTIONS["long_term_aep"].long_name
    # The long-term part has settled which wind's coordinates stay.
    budget = long_term.assign_coords(offset=measurement["offset"].variable)
    budget = budget.assign_coords(year=interannual["year"].variable)
    for part in measurement, interannual:
        budget = budget.assign({name: array.variable for name, array in part.items()})
    budget.attrs |= {"windrose_sigma": float(sigma), "windrose_min_coverage": float(min_coverage)}
    return evenly_chunked(budget.assign(combined(budget)))


def combined(parts: xr.Dataset) -> xr.Dataset:
    labels = np.array(SOURCES, dtype=object)
    result = per_cell(
        _root_sum_of_squares,
        *(parts[name] for name in ("long_term", "measurement", "interannual")),
        core=[],
        outputs={"total": [], "share": ["source"]},
        coords={"source": xr.Variable("source", labels, {"long_name": "source of uncertainty"})},
    )
    return metadata.describe(result, DESCRIPTIONS)


def _root_sum_of_squares(
    long_term: Floats, measurement: Floats, interannual: Floats
) -> dict[str, Floats]:
    variances = np.stack(np.broadcast_arrays(measurement, long_term, interannual), axis=-1) ** 2
    total = variances.sum(axis=-1)
    return {"total": np.sqrt(total), "share": 100 * variances / total[..., None]}


@documented
def measurement_uncertainty(
    table: xr.DataArray, wind: WindLike, *, sigma: float = 3, by: By = None
) -> xr.Dataset:
    """The uncertainty of a farm's AEP from a wind vane's unknown offset.

    Parameters
    ----------
    table
        A power table, from `energy.power_table` or `energy.wake_free_table`. Any further dimensions
        that it has, such as several turbines or wake models, broadcast.
    wind
        {wind}
    sigma
        The standard deviation of the offset, in degrees. The default is the root sum of squares of
        0.5° for the vane, 2° for its alignment and 1.5° for flow distortion, rounded up.
    by
        {by}

    Returns
    -------
    xarray.Dataset
        `aep` is by sector Weibulls, in GWh a year. The rest are in percent of it.

        - `aep_change`, on `offset`: with the rose turned clockwise from −2σ to +2σ, in steps of
          one of the table's sectors.
        - `slope` (per degree), `intercept` and `linearity` (R²): the least-squares line through it.
        - `measurement`: σ times the absolute slope.
        - `measurement_rms`: the root mean square change under a normally distributed offset. Use it
          where the line fits badly.

    References
    ----------
    Chang, "Propagation of wind direction uncertainty into wake modelling", equation 3.2.

    Examples
    --------
    >>> table = xwindrose.energy.wake_free_table([3, 12, 25], [0, 2, 2], units="MW", sectors=36)
    >>> table = table.where(table["sector"] != 270, table * 0.6)  # wakes in a west wind
    >>> site = xwindrose.tutorial.synthetic_era5(years=1, latitudes=1, longitudes=1).squeeze()
    >>> wind = site.compute().windrose(height=100)
    >>> xwindrose.energy.measurement_uncertainty(table, wind, sigma=10)["offset"].values
    array([-20., -10.,   0.,  10.,  20.])
    """
    farm, source = farm_of(table, reserved=["offset"]), source_of(wind)
    sigma = checks.number("sigma", checks.positive("sigma", sigma), 0, 90)
    climate = Climate(source, farm, "weibull", by, "measurement_uncertainty")
    (sums,) = source.gather(climate.request)
    offsets = _steps(_FITTED_SIGMAS * sigma, farm.sectors) * 360 / farm.sectors
    attrs = {"units": "degree", "long_name": "clockwise turn of the rose"}
    result = per_cell(
        _turn_rose,
        *farm.beside(climate.shares(sums)),
        core=[*CORE, *FARM_CORE],
        outputs={name: [] for name in _TURN_SCALARS} | {"aep_change": ["offset"]},
        coords={"offset": xr.Variable("offset", offsets, attrs)},
        sigma=sigma,
        offsets=offsets,
    )
    return source.describe(result, DESCRIPTIONS, sigma=sigma)


def _steps(reach: float, sectors: int) -> np.ndarray:
    """Whole sectors to either side, as many as it takes to cover `reach` degrees."""
    count = max(math.ceil(reach * sectors / 360 - 1e-9), 1)
    return np.arange(-count, count + 1)


def _turn_rose(shares: Floats, energy: Floats, sigma: float, offsets: Floats) -> dict[str, Floats]:
    sectors = energy.shape[-2]
    steps = _steps(_NORMAL_POINTS[-1] * sigma, sectors)
    turned = np.stack([annual_energy(shares, np.roll(energy, -k, axis=-2)) for k in steps], -1)
    middle, half = steps.size // 2, offsets.size // 2
    change = percent_change(turned[..., middle, None], turned)
    near = change[..., middle - half : middle + half + 1]
    slope = near @ offsets / (offsets @ offsets)
    products = _normal_products(steps * 360 / sectors / sigma)
    return {
        "aep": turned[..., middle],
        "aep_change": near,
        "slope": slope,
        "intercept": near.mean(axis=-1),
        "linearity": slope**2 * offsets.var() / near.var(axis=-1),
        "measurement": sigma * np.abs(slope),
        "measurement_rms": np.sqrt(np.sum(change @ products * change, axis=-1)),
    }


def _normal_products(knots: Floats) -> Floats:
    """M such that y M y is the mean square of y, linear between knots, at a standard normal."""
    hats = np.maximum(1 - np.abs(_NORMAL_POINTS - knots[:, None]) / (knots[1] - knots[0]), 0)
    density = np.exp(-(_NORMAL_POINTS**2) / 2)
    return hats * density @ hats.T / density.sum()


@documented
def interannual_uncertainty(
    table: xr.DataArray, wind: WindLike, *, min_coverage: float = 0.9, by: By = None
) -> xr.Dataset:
    """The uncertainty of a farm's long-term AEP from the change of the rose between years.

    Parameters
    ----------
    table
        A power table, from `energy.power_table` or `energy.wake_free_table`. Any further dimensions
        that it has, such as several turbines or wake models, broadcast.
    wind
        {wind}
    min_coverage
        {min_coverage}
    by
        {by}

    Returns
    -------
    xarray.Dataset
        - `aep`: of the whole record, by sector Weibulls, in GWh a year.
        - `annual_aep` and `annual_mean_speed` (m/s), on `year`: from each year's frequencies, with
          the whole record's speeds in each sector. NaN for a year that does not count.
        - `rose_difference`, on `year`: percent from the rose of all years, on the table's sectors.
        - `annual_std`: the standard deviation (N − 1) of `annual_aep`, in percent of `aep`.
        - `interannual`: that over the square root of `year_count`. NaN with under two years.

    References
    ----------
    Chang, "Propagation of wind direction uncertainty into wake modelling", equation 3.13.

    Examples
    --------
    >>> table = xwindrose.energy.wake_free_table([3, 12, 25], [0, 2, 2], units="MW", sectors=36)
    >>> table = table.where(table["sector"] != 270, table * 0.6)  # wakes in a west wind
    >>> site = xwindrose.tutorial.synthetic_era5(years=3, latitudes=1, longitudes=1).squeeze()
    >>> wind = site.compute().windrose(height=100)
    >>> xwindrose.energy.interannual_uncertainty(table, wind)["year_count"].item()
    3
    """
    name = "interannual_uncertainty"
    farm, source = farm_of(table, reserved=["year"]), source_of(wind)
    source.require(name, direction=True)
    climate = Climate(source, farm, "weibull", by, name)
    question = YearByYear(source, name, climate.sectors, 0, min_coverage, by)
    covered = question.covered
    if covered.chunks is None and (covered >= min_coverage).sum("year").max() < 2:
        warn(f"{name} needs two whole calendar years, so it is NaN here. Use a longer record.")
    speed_request = rose_request(by, climate.sectors, 1)
    sums, speeds, *annual = source.gather(climate.request, speed_request, *question.requests)
    by_sector = per_cell(
        _by_sector,
        *farm.beside(climate.shares(sums)),
        core=[*CORE, *FARM_CORE],
        outputs={"energy": ["row"]},
        coords={"row": xr.Variable("row", np.arange(climate.sectors))},
    )["energy"].drop_vars("row")
    whole_record = by_sector, speeds["counts"], weights_of(speeds, 1)
    result = question.finish(_compare_years, annual, _YEAR_OUTPUTS, *whole_record)
    return source.output_unit.convert(source.describe(result.transpose(..., "year"), DESCRIPTIONS))


def _by_sector(shares: Floats, energy: Floats) -> dict[str, Floats]:
    """Each sector's part of the AEP."""
    return {"energy": np.einsum("...ds,...ds->...d", shares, on_sectors(energy, shares.shape[-2]))}


def _compare_years(
    years: Years, by_sector: Floats, counts: Floats, speed_sums: Floats
) -> dict[str, Any]:
    frequency, roses = sector_shares(counts)[..., 0], years.means()[0]
    roses = np.broadcast_arrays(roses, by_sector[..., None, :])[0]  # over the tables too

    def weighted_by_year(in_sector: Floats) -> Floats:
        return np.einsum("...yd,...d->...y", roses, np.where(frequency > 0, in_sector, 0))

    annual, overall = weighted_by_year(by_sector / frequency), by_sector.sum(axis=-1)
    spread, count = 100 * mean_and_std(annual)[1] / overall, np.isfinite(annual).sum(axis=-1)
    return {
        "aep": overall,
        "annual_aep": annual,
        "annual_mean_speed": weighted_by_year((speed_sums / counts)[..., SECTOR_ROWS, 0]),
        "rose_difference": difference_between(roses, years.pooled().means()[0]),
        "annual_std": spread,
        "year_count": count,
        "interannual": spread / np.sqrt(count),
    }
