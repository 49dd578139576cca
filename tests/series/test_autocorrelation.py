import datetime

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, signal, stats

import xwindrose

from samples import chunkings, grid, series

METHODS = ("autocorrelation", "spectrum", "fit_decay")


def red_wind(steps=3000, seed=0, time=None):
    noise = np.random.default_rng(seed).normal(size=(2, steps))
    u, v = signal.lfilter([1], [1, -0.93], noise) + 2
    return series(time, speed=np.hypot(u, v), direction=np.degrees(np.arctan2(u, v)) % 360)


def paired_correlation(values, lags):
    """By a loop over lags, on (run, time) with NaN in gaps."""
    x = np.atleast_2d(values - np.nanmean(values))
    products = [np.nanmean(x[:, k:] * x[:, : x.shape[1] - k]) for k in range(lags)]
    return products / np.nanvar(x) * (1 - np.arange(lags) / x.size)


def least_squares_rate(lags, curve):
    def misfit(rate):
        return np.exp(-rate * lags) - curve

    return optimize.least_squares(misfit, 0.1, xtol=1e-14, ftol=1e-14, gtol=1e-14).x[0]


def test_autocorrelation_matches_statsmodels():
    stattools = pytest.importorskip("statsmodels.tsa.stattools")
    wind = red_wind()
    found = wind.windrose.autocorrelation()
    np.testing.assert_array_equal(found.lag, np.arange(121))
    np.testing.assert_allclose(found, stattools.acf(wind.speed.values, nlags=120), atol=1e-12)


@pytest.mark.filterwarnings("ignore:Many speeds exceed")
@pytest.mark.parametrize("method", METHODS)
def test_absent_flagged_and_shuffled_steps_are_all_gaps(method):
    wind = red_wind()
    kept = np.random.default_rng(1).random(3000) > 0.3
    kept[[0, -1]], kept[1000:1400] = True, False
    masked = wind.where(xr.DataArray(kept, dims="time"))
    shuffled = wind.isel(time=np.random.default_rng(2).permutation(np.flatnonzero(kept)))
    expected = getattr(masked.windrose, method)()
    for other in shuffled, masked.fillna(999):
        xr.testing.assert_allclose(getattr(other.windrose, method)(), expected)
    np.testing.assert_allclose(
        masked.windrose.autocorrelation(), paired_correlation(masked.speed.values, 121), atol=1e-12
    )


def test_a_lag_with_no_pair_is_nan():
    time = pd.Timestamp("2001") + pd.to_timedelta([0, 1, 2, 50, 51, 52], "h")
    found = series(time, speed=[1, 2, 4, 3, 5, 6]).windrose.autocorrelation(max_lag="10h")
    np.testing.assert_array_equal(found.notnull(), found.lag <= 2)


def test_cells_have_gaps_of_their_own():
    wind = grid(400).astype(float)
    wind = wind.where(np.random.default_rng(0).random(wind.u10.shape) > 0.2)
    speed = np.hypot(wind.u10, wind.v10).values
    expected = np.apply_along_axis(paired_correlation, 0, speed, 11)
    found = wind.windrose.autocorrelation(max_lag=10).transpose("lag", ...)
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_runs_are_pooled_without_joining_them():
    runs = xr.concat([red_wind(200, seed) for seed in range(5)], "member")
    pooled = runs.windrose(dim=["member", "time"])
    expected = paired_correlation(runs.speed.values, 121)
    np.testing.assert_allclose(pooled.autocorrelation(), expected, atol=1e-12)
    np.testing.assert_allclose(pooled.spectrum().sum() / 200, runs.speed.var())


def test_a_group_is_like_its_own_selection():
    wind = red_wind(time=pd.date_range("2001", periods=3000, freq="12h"))
    spring = wind.sel(time=wind.time.dt.season == "MAM")
    for method in "autocorrelation", "fit_decay":
        grouped = getattr(wind.windrose, method)(by="season").sel(season="MAM", drop=True)
        xr.testing.assert_allclose(grouped, getattr(spring.windrose, method)())
    spectra = wind.windrose.spectrum(by="season")
    np.testing.assert_allclose(spectra.sel(season="MAM").sum() / 36_000, spring.speed.var())
    with pytest.warns(xwindrose.WindroseWarning, match="fewer groups"):
        rates = wind.windrose.fit_decay(by=["year", "month"]).decay_rate
    assert rates.dims == ("year", "month")
    assert rates.sel(year=2005, month=1) > 0
    assert rates.sel(year=2005, month=7).isnull()


@pytest.mark.parametrize(("steps", "freq", "per_hour"), [(1000, "h", 1), (1001, "10min", 6)])
def test_spectrum_matches_scipy_and_integrates_to_the_variance(steps, freq, per_hour):
    wind = red_wind(steps, time=pd.date_range("2001", periods=steps, freq=freq))
    cycles, expected = signal.periodogram(wind.speed.values, per_hour)
    found = wind.windrose.spectrum()
    np.testing.assert_allclose(found.cycles_per_hour, cycles)
    np.testing.assert_allclose(found, expected, atol=1e-12)
    holed = wind.where(wind.speed < 6)
    np.testing.assert_allclose(holed.windrose.spectrum().sum() * cycles[1], holed.speed.var())


def test_a_real_spectrum_has_a_daily_peak(arabian_sea):
    band = arabian_sea.windrose.spectrum().sel(cycles_per_hour=slice(1 / 48, 1 / 16))
    # The daily cycle changes with the monsoon, which splits its line by one cycle a year.
    assert band.idxmax().item() == pytest.approx(1 / 24, abs=1.1 / 8766)
    assert band.max() > 100 * band.median()


@pytest.mark.parametrize("rounding", [1e-9, 10])
def test_decay_rates_match_scipy(rounding):
    wind, lags = red_wind(), np.arange(51)
    wind["direction"] = (wind.direction / rounding).round() * rounding % 360
    rank = 2 * np.pi * stats.rankdata(wind.direction) / 3000
    cosines = np.array([np.cos(rank[k:] - rank[: 3000 - k]).mean() for k in lags])
    found = wind.windrose.fit_decay()
    speeds = paired_correlation(wind.speed.values, 51)
    assert found.decay_rate.item() == pytest.approx(least_squares_rate(lags, speeds), rel=1e-6)
    assert found.direction_decay_rate.item() == pytest.approx(
        least_squares_rate(lags, cosines), rel=1e-6
    )


def test_rates_are_per_hour_in_any_calendar():
    hourly = red_wind().windrose.fit_decay(max_lag="48h")
    tenths = red_wind(time=pd.date_range("2001", periods=3000, freq="10min")).windrose
    xr.testing.assert_allclose(tenths.fit_decay(max_lag="8h"), 6 * hourly)
    assert tenths.autocorrelation().sel(lag=24).notnull()
    days = xr.date_range("2001", periods=3000, freq="D", calendar="360_day", use_cftime=True)
    xr.testing.assert_allclose(red_wind(time=days).windrose.fit_decay(max_lag="48D"), hourly / 24)


def test_rates_at_the_extremes():
    found = series(speed=[1, 5] * 100, direction=[40] * 200).windrose.fit_decay(max_lag=1)
    assert found.decay_rate.item() == pytest.approx(20)
    assert found.direction_decay_rate.item() == pytest.approx(0, abs=1e-12)


def test_only_the_rates_that_the_variables_allow():
    wind = red_wind(200)
    assert list(wind[["speed"]].windrose.fit_decay()) == ["decay_rate"]
    assert list(wind[["direction"]].windrose.fit_decay()) == ["direction_decay_rate"]
    for method in "autocorrelation", "spectrum":
        with pytest.raises(xwindrose.WindroseError, match="needs the wind's speed"):
            getattr(wind[["direction"]].windrose, method)()


def test_empty_and_constant_cells_are_nan():
    wind = xr.concat([red_wind(300)] * 3, "site")
    wind.speed[0], wind.speed[1] = np.nan, 0.1
    assert wind.windrose.autocorrelation().count("lag").values.tolist() == [0, 0, 121]
    assert wind.windrose.fit_decay().decay_rate.notnull().values.tolist() == [False, False, True]
    np.testing.assert_array_equal(wind.windrose.spectrum()[:2].max("cycles_per_hour"), [np.nan, 0])


@given(st.floats(0, 360))
def test_turning_the_wind_keeps_its_rates(angle):
    wind = red_wind(300)
    turned = wind.assign(direction=(wind.direction + angle) % 360)
    xr.testing.assert_allclose(turned.windrose.fit_decay(), wind.windrose.fit_decay())


@given(chunkings({"time": 90, "latitude": 3, "longitude": 4}), st.sampled_from(METHODS))
def test_any_chunking_gives_the_same(chunks, method):
    wind = grid(90)
    lazy = getattr(wind.chunk(chunks).windrose, method)()
    xr.testing.assert_allclose(lazy.compute(), getattr(wind.windrose, method)())


@pytest.mark.parametrize("method", METHODS)
def test_results_are_lazy_and_can_be_saved(method, no_compute, tmp_path):
    with no_compute():
        result = getattr(grid(200, freq="D").chunk(time=30).windrose, method)(by="season")
    assert dask.is_dask_collection(result)
    result.to_netcdf(tmp_path / "result.nc")
    reopen = xr.load_dataset if method == "fit_decay" else xr.load_dataarray
    xr.testing.assert_identical(reopen(tmp_path / "result.nc"), result.compute())


@pytest.mark.parametrize(
    "max_lag", ["2D", 48, 48.5, datetime.timedelta(days=2), np.timedelta64(2, "D")]
)
def test_ways_to_give_a_lag(max_lag):
    assert red_wind(100).windrose.autocorrelation(max_lag=max_lag).lag[-1] == 48


def test_lags_end_with_the_record():
    assert red_wind(30).windrose.autocorrelation().lag[-1] == 29


@pytest.mark.parametrize("max_lag", ["soon", "-3h", "10min", "48", 0, None, True, np.nan, [4]])
def test_bad_lags(max_lag):
    with pytest.raises(xwindrose.WindroseError, match="max_lag must be"):
        red_wind(100).windrose.fit_decay(max_lag=max_lag)


@pytest.mark.parametrize(
    ("hours", "message"),
    [
        ([0, 1, 1, 2], "repeats"),
        ([0, 1, 2, 3.5], "even time steps"),
        ([0, 1, np.nan, 3], "NaT"),
        ([0], "two or more"),
        ([0, 1, 2, 1.5e6], "If a date is wrong"),
    ],
)
def test_bad_time_axes(hours, message):
    time = pd.Timestamp("2001") + pd.to_timedelta(hours, "h")
    with pytest.raises(xwindrose.WindroseError, match=message):
        red_wind(len(hours), time=time).windrose.spectrum()


def test_a_summary_has_no_order():
    with pytest.raises(xwindrose.WindroseError, match="needs the samples"):
        red_wind(100).windrose.summarize().windrose.autocorrelation()


@pytest.mark.parametrize(("rate", "freq"), [(0.01, "h"), (0.05, "h"), (0.05, "10min")])
def test_a_record_that_is_too_short_for_its_decay_warns(rate, freq):
    hours = pd.Timedelta(pd.tseries.frequencies.to_offset(freq)) / pd.Timedelta(hours=1)
    memory, size = np.exp(-rate * hours), round(300 / rate / hours)
    noise = np.random.default_rng(1).normal(0, np.sqrt(1 - memory**2), size)
    time = pd.date_range("2001", periods=size, freq=freq)
    wind = series(time, wind_speed=10 + signal.lfilter([1], [1, -memory], noise))
    assert wind.windrose.fit_decay().decay_rate == pytest.approx(rate, rel=0.25)
    short = wind.isel(time=slice(size // 60))
    for few in short, short.reindex_like(wind), short.expand_dims(site=2).chunk(site=1):
        with pytest.warns(xwindrose.WindroseWarning, match="too short") as caught:
            assert (few.windrose.fit_decay().decay_rate > 1.25 * rate).all()
        assert len(caught) == 1
