"""The whole direction budget, once the table exists, against one run of the wake model."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

import xwindrose
from benchmarks.harness import Row, race, within
from xwindrose.energy.wakes import import_pywake


def budget() -> Iterator[Row]:
    farm = import_pywake("py_wake.examples.data.hornsrev1")
    grid = xwindrose.tutorial.synthetic_era5(years=20, latitudes=1, longitudes=1)
    reanalysis = grid[["u100", "v100"]].squeeze().compute()
    measured = _mast(reanalysis)

    fit = reanalysis.windrose.fit_weibull(sectors=180)
    climate = (fit[name].values for name in ("frequency", "sector_weibull_A", "sector_weibull_k"))
    site = import_pywake("py_wake.site").UniformWeibullSite(*climate, ti=0.1)
    model = import_pywake("py_wake").Nygaard_2022(site, farm.V80())
    table = xwindrose.energy.power_table(model, farm.wt_x, farm.wt_y, progress=False)

    def ours() -> xr.Dataset:
        return xwindrose.energy.direction_uncertainty(table, measured, reanalysis, samples=200)

    def theirs() -> float:
        return model.aep(farm.wt_x, farm.wt_y, wd=table.sector.values, ws=table.speed.values)

    def check(budget: xr.Dataset, aep: float) -> None:
        np.testing.assert_allclose(budget.long_term_aep, aep, rtol=1e-6)
        assert min(budget.bias, budget.disjunct, budget.interannual, budget.measurement) > 0

    yield within(
        "`direction_uncertainty`, 200 samples, 5.5 years of a 10-minute mast, 20 hourly years",
        "One AEP of Horns Rev 1 by PyWake's `Nygaard_2022`",
        *race(ours, theirs, check=check),
    )


def _mast(reanalysis: xr.Dataset) -> xr.Dataset:
    """As long as the record of Chang's site A."""
    time = pd.date_range("2020-01", "2025-07", freq="10min")
    mast = reanalysis.interp(valid_time=time)
    random = np.random.default_rng(0)
    return mast.map(lambda component: component + random.normal(0, 1, component.shape))
