"""A thousand years of hourly speed and direction, against drawing the random numbers alone."""

import functools
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

import xwindrose
from benchmarks.harness import Row, race, within

YEARS = 1000


def thousand_years() -> Iterator[Row]:
    wind = xwindrose.tutorial.synthetic_era5(latitudes=1, longitudes=1).squeeze().compute()
    site = wind.windrose(height=100)
    model = site.climatology().merge(site.fit_decay(), compat="override")
    time = pd.date_range("2001", periods=YEARS * 8766, freq="h", unit="s")

    def normals() -> np.ndarray:
        return np.random.default_rng(0).standard_normal((len(time), 2))

    def check(series: xr.Dataset, pairs: np.ndarray) -> None:
        assert series.wind_speed.count() == series.wind_from_direction.count() == len(pairs)
        np.testing.assert_allclose(series.wind_speed.mean(), model.mean_speed, rtol=0.02)

    for direction in "von_mises", "sectors":
        ours = functools.partial(xwindrose.simulate, model, time, seed=0, direction=direction)
        yield within(
            f"`simulate`, {YEARS:,} hourly years, `{direction}`",
            "NumPy drawing as many pairs of normals",
            *race(ours, normals, check=check),
        )
