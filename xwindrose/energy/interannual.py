"""What the rose's change from year to year does to the AEP."""

from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core.arrays import Floats
from xwindrose._core.errors import warn
from xwindrose.energy.attributes import DESCRIPTIONS
from xwindrose.energy.binning import on_sectors
from xwindrose.energy.climate import Climate
from xwindrose.energy.farm import CORE, FARM_CORE, farm_of
from xwindrose.statistics.frequencies import sector_shares
from xwindrose.statistics.years import YearByYear, Years, mean_and_std
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.requests import By
from xwindrose.summary.sources.kinds import WindLike, source_of

_OUTPUTS = {
    "aep": [],
    "interannual": [],
    "annual_std": [],
    "year_count": [],
    "annual_aep": ["year"],
}


def interannual_uncertainty(
    table: xr.DataArray, wind: WindLike, *, min_coverage: float = 0.9, by: By = None
) -> xr.Dataset:
    """The long-term AEP's uncertainty, in percent, from the rose's change between years.

    `annual_aep` has each year's frequencies and the whole record's sector Weibulls. `annual_std`
    is its standard deviation (N − 1) over the whole record's `aep`, and `interannual` is that over
    √`year_count`: Chang, "Propagation of wind direction uncertainty into wake modelling", equation
    3.13. A year under `min_coverage` is NaN and stays out, cell by cell.
    """
    name = "interannual_uncertainty"
    farm, source = farm_of(table, reserved=["year"]), source_of(wind)
    source.require(name, direction=True)
    climate = Climate(source, farm, "weibull", by, name)
    question = YearByYear(source, name, climate.sectors, 0, min_coverage, by)
    covered = question.covered
    if covered.chunks is None and (covered >= min_coverage).sum("year").max() < 2:
        warn(f"{name} needs two whole calendar years, so it is NaN here. Use a longer record.")
    sums, *annual = source.gather(climate.request, *question.requests)
    by_sector = per_cell(
        _by_sector,
        *farm.beside(climate.shares(sums)),
        core=[*CORE, *FARM_CORE],
        outputs={"energy": ["row"]},
        coords={"row": xr.Variable("row", np.arange(climate.sectors))},
    )["energy"].drop_vars("row")
    result = question.finish(_compare_years, annual, _OUTPUTS, by_sector, sums["counts"])
    return source.describe(result.transpose(..., "year"), DESCRIPTIONS)


def _by_sector(shares: Floats, energy: Floats) -> dict[str, Floats]:
    """Each sector's part of the AEP."""
    return {"energy": np.einsum("...ds,...ds->...d", shares, on_sectors(energy, shares.shape[-2]))}


def _compare_years(years: Years, by_sector: Floats, counts: Floats) -> dict[str, Any]:
    frequency = sector_shares(counts.sum(axis=-1, keepdims=True))[..., 0]
    rate = np.where(frequency > 0, by_sector / frequency, 0)
    annual, overall = np.einsum("...yd,...d->...y", years.means()[0], rate), by_sector.sum(axis=-1)
    spread, count = 100 * mean_and_std(annual)[1] / overall, np.isfinite(annual).sum(axis=-1)
    return {
        "aep": overall,
        "annual_aep": annual,
        "annual_std": spread,
        "year_count": count,
        "interannual": spread / np.sqrt(count),
    }
