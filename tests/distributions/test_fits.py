"""What holds for every fit."""

import numba
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xwindrose
from xwindrose.distributions import descent

from samples import chunkings, grid

FITS = {
    "mle": lambda wind, **by: wind.fit_weibull(sectors=4, **by),
    "wasp": lambda wind, **by: wind.fit_weibull(method="wasp", **by),
    "mle3": lambda wind, **by: wind.fit_weibull(method="mle3", **by),
    "von Mises": lambda wind, **by: wind.fit_von_mises(**by),
    "von Mises mixture": lambda wind, **by: wind.fit_von_mises(components=2, **by),
    "von Mises auto": lambda wind, **by: wind.fit_von_mises(components="auto", **by),
    "ellipse": lambda wind, **by: wind.fit_ellipse(**by),
    "paper's ellipse": lambda wind, **by: wind.fit_ellipse(search="paper", **by),
    "double fold": lambda wind, **by: wind.fit_ellipse(fold="double", **by),
    "mixture sizes": lambda wind, **by: wind.fit_von_mises(components=[1, 2], **by),
    "ellipses": lambda wind, **by: wind.fit_ellipse(components=2, fold="smooth", **by),
}
every_fit = pytest.mark.parametrize("fit", FITS.values(), ids=FITS)
WIND = grid(1400, (2, 2))


@every_fit
def test_nothing_is_computed(fit, no_compute):
    lazy = WIND.chunk(time=500).windrose
    with no_compute():
        for wind in lazy, lazy.summarize().windrose, lazy.fit_weibull(sectors=12).windrose:
            assert all(variable.chunks for variable in fit(wind).values())


@every_fit
@settings(max_examples=3)
@given(data=st.data())
def test_any_chunking_gives_the_same_fit(fit, data):
    chunked = WIND.chunk(data.draw(chunkings(WIND.sizes)))
    xr.testing.assert_allclose(fit(chunked.windrose).compute(), fit(WIND.windrose), rtol=1e-7)


@every_fit
def test_a_group_is_fitted_as_if_alone(fit):
    february = fit(WIND.windrose, by="month").sel(month=2, drop=True)
    xr.testing.assert_allclose(february, fit(WIND.sel(time="2001-02").windrose), rtol=1e-7)


@every_fit
def test_an_empty_cell_is_nan_and_leaves_its_neighbours_alone(fit):
    masked = WIND.where(WIND["longitude"] == 0)
    for wind, whole in (masked, WIND), (masked.windrose.summarize(), WIND.windrose.summarize()):
        result = fit(wind.windrose)
        assert result.isel(longitude=1).to_dataarray().isnull().all()
        xr.testing.assert_allclose(result.isel(longitude=0), fit(whole.windrose).isel(longitude=0))
    assert fit((WIND * np.nan).windrose).to_dataarray().isnull().all()


@pytest.mark.parametrize("name", [name for name in FITS if name not in ("mle", "wasp", "mle3")])
def test_a_summary_gives_the_same_direction_fits(name):
    summary = WIND.windrose.summarize(by="month")
    xr.testing.assert_allclose(FITS[name](summary.windrose), FITS[name](WIND.windrose))


@pytest.mark.parametrize("engine", ["netcdf4", "zarr"])
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_fits_merge_and_remember_their_options_on_disk(tmp_path, engine):
    wind, path = WIND.windrose, tmp_path / "fits"
    fits = [FITS[name](wind) for name in ("mle", "von Mises auto", "ellipses")]
    merged = xr.merge([*fits, wind.frequencies(sectors=4)], compat="no_conflicts", join="exact")
    if engine == "zarr":
        pytest.importorskip("zarr")
    (merged.to_zarr if engine == "zarr" else merged.to_netcdf)(path)
    saved = xr.load_dataset(path, engine=engine)
    xr.testing.assert_identical(saved, merged)
    assert all({"units", "long_name", "cell_methods"} <= set(one.attrs) for one in saved.values())

    a, f, direction, weight = (saved[f"ellipse_{x}"] for x in ("a", "f", "direction", "weight"))
    model = xwindrose.elliptical_rose(a, f, direction, weight=weight)
    error = np.sqrt(((model - wind.frequencies(sectors=36)) ** 2).mean("sector"))
    np.testing.assert_allclose(error, saved["ellipse_rmse"])  # so the smooth fold was read back


def test_the_kernels_series_equal_numpys_functions():
    @numba.njit  # helpers cannot be called from Python
    def series(x, angle):
        exp = descent.series_exp(x)
        return exp, descent.series_log(np.exp(x)), descent.series_atan(np.sin(angle), np.cos(angle))

    x, angle = np.linspace(-199, 20, 3001), np.linspace(-np.pi / 2, np.pi / 2, 3001)
    exp, log, atan = np.vectorize(series)(x, angle)
    assert np.all(np.abs(exp / np.exp(x) - 1) < 4e-16 * (2 + np.abs(x)))
    np.testing.assert_allclose(log, x, rtol=1e-15, atol=1e-15)
    np.testing.assert_allclose(atan, angle, rtol=0, atol=1e-15)
