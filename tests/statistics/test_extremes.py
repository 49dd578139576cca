"""`extremes`, against lmoments3 and distributions whose return levels are known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from lmoments3 import distr
from scipy import stats
from xarray.groupers import SeasonGrouper

from xwindrose import WindroseError, WindroseWarning
from xwindrose.summary.engine import plan

import reference
from samples import chunkings, grid

CHANCES = 1 - 1 / np.array([10, 50, 100])
METHODS = ["gumbel", "gev"]
LEVELS = ["return_level_lower", "return_level", "return_level_upper"]


def with_maxima(maxima):
    """Monthly speeds of 1 m/s, but for these in January. They are on (year, cell)."""
    speed = np.ones((len(maxima), 12, maxima.shape[1]))
    speed[:, 0] = maxima
    time = pd.date_range("1981", periods=12 * len(maxima), freq="MS")
    return xr.Dataset({"speed": (("time", "cell"), speed.reshape(len(time), -1))}, {"time": time})


def by_lmoments3(maxima, method):
    model = distr.gev if method == "gev" else distr.gum
    parameters = model.lmom_fit(np.asarray(maxima))
    return parameters, model.ppf(CHANCES, **parameters)


@pytest.fixture(scope="module")
def wind():
    """Twelve years. One cell lacks half of 2003, and one has no samples."""
    wind = grid(4383, (2, 2), freq="D")
    wind["u10"][800:1000, 0, 0] = np.nan
    wind["u10"][:, 1, 1] = np.nan
    return wind


@given(
    data=st.data(),
    method=st.sampled_from(["gumbel", "gev"]),
    sectors=st.sampled_from([None, 3, [60, 180]]),
)
def test_any_chunks_give_what_lmoments3_gives(wind, data, method, sectors):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan, "_BATCH_SIZES", [(1, 1e9)])
        chunked = wind.chunk(data.draw(chunkings(wind.sizes)))
        found = chunked.windrose.extremes(method=method, sectors=sectors).compute()
    site = wind.isel(latitude=0, longitude=0)
    speed, direction = reference.polar(site.u10, site.v10)
    if sectors:
        found, speed = found.sel(sector=120), np.where(abs(direction - 120) < 60, speed, np.nan)
    maxima = pd.Series(speed).groupby(site.time.dt.year.values).max()
    maxima[2003] = np.nan
    own, empty = found.isel(latitude=0, longitude=0), found.isel(latitude=1, longitude=1)
    np.testing.assert_allclose(own.annual_maximum, maxima, rtol=1e-14)
    np.testing.assert_allclose(own.return_level, by_lmoments3(maxima.dropna(), method)[1], 1e-6)
    np.testing.assert_allclose(own.coverage.sel(year=2003), 165 / 365)
    assert (own.year_count, empty.year_count) == (11, 0)
    assert empty.drop_vars(["year_count", "coverage"]).to_dataarray().isnull().all()


@pytest.mark.parametrize("years", [10, 30])
@pytest.mark.parametrize(
    ("method", "shape"), [("gumbel", 0), ("gev", -0.2), ("gev", 0), ("gev", 0.25)]
)
def test_the_band_holds_the_true_level_about_95_times_in_100(method, shape, years):
    truth = stats.genextreme(shape, loc=25, scale=2)
    maxima = truth.rvs((years, 3000), random_state=1).clip(max=149)
    found = with_maxima(maxima).windrose.extremes(method=method)
    level = truth.ppf(CHANCES)
    for missed in level < found.return_level_lower, found.return_level_upper < level:
        np.testing.assert_allclose(missed.mean("cell"), 0.025, atol=0.015)


def test_a_lower_level_gives_a_narrower_band():
    maxima = stats.gumbel_r(25, 2).rvs((20, 2000), random_state=2)
    found = with_maxima(maxima).windrose.extremes(return_periods=50, level=0.5).squeeze()
    level = stats.gumbel_r(25, 2).ppf(0.98)
    inside = (found.return_level_lower < level) & (level < found.return_level_upper)
    assert inside.mean() == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize("method", METHODS)
def test_a_short_record_warns_and_a_very_short_one_has_no_levels(method):
    maxima = np.array([[20.0, 24, 21, 22, 27, 23, 25, 22.5, 21.5]]).T
    with pytest.warns(WindroseWarning, match="fewer than 10 years.*fewest is 9"):
        lazy = with_maxima(maxima).chunk().windrose.extremes(method=method)
    assert (lazy[LEVELS].to_dataarray().diff("variable") > 0).all()
    with pytest.warns(WindroseWarning, match="fewest is 2"):
        found = with_maxima(maxima[:2]).windrose.extremes(method=method)
    assert found[[*LEVELS, "extreme_scale"]].to_dataarray().isnull().all()
    assert found.annual_maximum.values.ravel().tolist() == [20, 24]


def test_a_cell_that_lacks_years_warns_when_it_is_computed(wind):
    lazy = (
        wind.where((wind.latitude == 50) | (wind.time.dt.year > 2006)).chunk().windrose.extremes()
    )
    with pytest.warns(WindroseWarning, match="fewest is 6"):
        lazy.compute()


def test_years_of_one_season_need_a_lower_coverage(wind):
    summers = wind.isel(latitude=0, longitude=1, time=wind.time.dt.season == "JJA")
    with pytest.warns(WindroseWarning, match="fewest is 0.*lower min_coverage"):
        assert summers.windrose.extremes().return_level.isnull().all()
    by_season = wind.isel(latitude=0, longitude=1).windrose.extremes(by="season").sel(season="JJA")
    np.testing.assert_allclose(
        summers.windrose.extremes(min_coverage=0.2).return_level, by_season.return_level
    )


def test_a_year_may_run_from_july_to_june(wind):
    site = wind.isel(latitude=0, longitude=1)
    found = site.windrose.extremes(by=SeasonGrouper(["JASONDJFMAMJ"])).squeeze()
    maxima = np.hypot(site.u10, site.v10).resample(time="YS-JUL").max()
    np.testing.assert_allclose(found.annual_maximum[1:-1], maxima[1:-1], rtol=1e-6)
    assert found.year_count == 11


def test_a_gust_has_its_own_units_flags_and_coverage(wind):
    site = wind.isel(latitude=0, longitude=0)  # whose wind is missing in 2003
    gust = (20 + abs(site.v10.astype(float))).where(site.time.dt.year != 2010)
    knots = (gust * 3600 / 1852).where(site.time != site.time[5], 999).assign_attrs(units="kt")
    found = site.assign(gust=knots).windrose.extremes(of="gust")
    np.testing.assert_allclose(found.annual_maximum, gust.groupby("time.year").max())
    assert found.return_level.units == "m s-1"
    assert found.year_count == 11
    with pytest.warns(WindroseWarning, match="give it a units attribute"):
        site.drop_attrs().windrose(units="kt").extremes(of=knots.drop_attrs())


def test_a_year_with_a_broken_vane_is_left_out_of_the_sectors(wind):
    site = wind.isel(latitude=0, longitude=1).windrose
    vane = site.direction().where((wind.time.dt.year != 2005) | (wind.time.dt.month > 6))
    mast = xr.merge([site.speed(), vane], compat="override").windrose
    assert mast.extremes().year_count == 12
    assert (mast.extremes(sectors=4).year_count == 11).all()


def test_a_360_day_calendar(wind):
    time = xr.date_range("2001", periods=4320, freq="D", calendar="360_day", use_cftime=True)
    site = wind.isel(latitude=0, longitude=1, time=slice(4320)).assign_coords(time=time)
    maxima = reference.polar(site.u10, site.v10)[0].reshape(12, 360).max(1)
    np.testing.assert_allclose(site.windrose.extremes(min_coverage=1).annual_maximum, maxima)


def test_pooled_cells_warn(wind):
    with pytest.warns(WindroseWarning, match="highest over all of 'longitude'"):
        wind.isel(latitude=0).windrose(dim=["time", "longitude"]).extremes()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"return_periods": [1, 10]}, "each over 1"),
        ({"return_periods": []}, "each over 1"),
        ({"return_periods": "50"}, "finite number"),
        ({"method": "weibull"}, "'gumbel', 'gev'"),
        ({"level": 95}, "level must"),
        ({"level": 1}, "level must"),
        ({"by": "year"}, "Leave 'year' out"),
    ],
)
def test_bad_options(wind, options, cause):
    with pytest.raises(WindroseError, match=cause):
        wind.windrose.extremes(**options)


def test_a_summary_has_no_maxima(wind):
    with pytest.raises(WindroseError, match="extremes needs the samples"):
        wind.windrose.summarize(by="year").windrose.extremes()


def test_horns_rev(horns_rev):
    found = horns_rev.windrose.extremes()
    assert found.annual_maximum.max() == pytest.approx(37.5556, abs=1e-4)
    np.testing.assert_allclose(found.return_level[:2], [34.886, 40.198], atol=1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("site", ["horns_rev", "arabian_sea"])
def test_era5_against_lmoments3(site, method, request):
    wind = request.getfixturevalue(site)
    speed = wind.u100.astype(float).copy(data=reference.polar(wind.u100, wind.v100)[0]).to_series()
    parameters, levels = by_lmoments3(speed.groupby(speed.index.year).max(), method)
    found = wind.windrose.extremes(method=method)
    np.testing.assert_allclose(found.return_level, levels, rtol=1e-6)
    for name, own in ("location", "loc"), ("scale", "scale"), ("shape", "c"):
        assert found.get(f"extreme_{name}", 0) == pytest.approx(parameters.get(own, 0), abs=1e-5)
