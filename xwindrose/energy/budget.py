"""The three sources of direction uncertainty, combined."""

import numpy as np
import xarray as xr

from xwindrose._core import metadata
from xwindrose._core.arrays import Floats
from xwindrose.energy.attributes import DESCRIPTIONS
from xwindrose.energy.interannual import interannual_uncertainty
from xwindrose.energy.long_term import long_term_uncertainty
from xwindrose.energy.measurement import measurement_uncertainty
from xwindrose.energy.farm import farm_of
from xwindrose.summary.cells import evenly_chunked, per_cell
from xwindrose.summary.sources.kinds import WindLike

SOURCES = ("measurement", "long_term", "interannual")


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
    keep_rose: bool = True,
) -> xr.Dataset:
    """All that wind direction adds to the AEP's uncertainty, in percent (one σ).

    Holds the results of `measurement_uncertainty` of the measured wind, `long_term_uncertainty` of
    both, and `interannual_uncertainty` of the reanalysis, whose `aep` is named `long_term_aep`.
    `total` is the root sum of squares of the three, and `share`, on `source`, is each one's percent
    of the variance: Chang, "Propagation of wind direction uncertainty into wake modelling", §4.4.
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
