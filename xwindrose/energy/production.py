"""Annual energy production."""

import xarray as xr

from xwindrose._core import checks
from xwindrose._core.arrays import Floats
from xwindrose.energy.attributes import DESCRIPTIONS
from xwindrose.energy.binning import annual_energy
from xwindrose.energy.climate import Climate, carried_weibulls
from xwindrose.energy.farm import CORE, FARM_CORE, farm_of
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.requests import By
from xwindrose.summary.sources.base import Source


def aep(
    source: Source, table: xr.DataArray, *, method: str | None = None, by: By = None
) -> xr.DataArray:
    """GWh a year from a farm's power table: 8,760 h × Σ share of time × power.

    - "histogram" takes the shares from the counts. It is the default wherever there are any.
    - "weibull" takes them from each sector's frequency and Weibull distribution, as PyWake does.
      A sector with under ten samples keeps its mean speed and borrows k from its neighbours.

    A summary's or a rose's sectors and speed bins are spread evenly over the table's. Calms give no
    power. Samples with no direction follow the rose of their speed bin in the histogram, and are
    left out of sector Weibulls. With `by`, the result is the yearly rate in each group. Further
    dimensions of the table broadcast.
    """
    farm = farm_of(table)
    if method is None:
        method = "weibull" if carried_weibulls(source) and not source.speed_edges else "histogram"
    checks.one_of("method", method, ["histogram", "weibull"])
    climate = Climate(source, farm, method, by, "aep")
    (sums,) = source.gather(climate.request)
    result = per_cell(
        _aep, *farm.beside(climate.shares(sums)), core=[*CORE, *FARM_CORE], outputs={"aep": ()}
    )
    return source.describe(result, DESCRIPTIONS, method=method)["aep"]


def _aep(shares: Floats, energy: Floats) -> dict[str, Floats]:
    return {"aep": annual_energy(shares, energy)}
