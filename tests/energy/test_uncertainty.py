import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats

from xwindrose import WindroseError, WindroseWarning, correct_long_term, energy, plot
from xwindrose.cli.reports import budget_text
from xwindrose.energy import bootstrap
from xwindrose.energy.budget import combined
from xwindrose.series.decomposition import Pace

import farms
import samples

TABLE = farms.waked(12)
FINE = farms.weather(freq="30min")
HOURLY = FINE.isel(time=slice(None, None, 2))
YEARS = farms.weather(3 * 365, seed=1)


def long_term(measured, reanalysis, table=TABLE, **options):
    return energy.long_term_uncertainty(table, measured, reanalysis, **{"samples": 8} | options)


def change(wind, other, table, method="histogram"):
    before, after = (one.windrose.aep(table, method=method).item() for one in (wind, other))
    return 100 * (after / before - 1)


@pytest.fixture(scope="module")
def mast(data):
    return farms.read_mast(data)


@pytest.fixture(scope="module")
def horns_rev_table(data):
    layout = farms.horns_rev_1()
    return energy.power_table(farms.nygaard(), layout.wt_x, layout.wt_y, progress=False)


def test_horns_rev(horns_rev, horns_rev_table):
    turned = energy.measurement_uncertainty(horns_rev_table, horns_rev)
    assert turned.aep == pytest.approx(667.88, abs=0.01)
    assert turned.slope == pytest.approx(0.0080, abs=5e-5)
    assert turned.linearity == pytest.approx(0.64, abs=0.005)
    assert turned.offset.values.tolist() == [-6, -4, -2, 0, 2, 4, 6]
    years = energy.interannual_uncertainty(horns_rev_table, horns_rev)
    assert years.annual_std == pytest.approx(1.562, abs=5e-4)
    assert years.interannual == pytest.approx(0.451, abs=5e-4)


def test_the_budget_of_a_real_mast(mast, horns_rev_table, tmp_path):
    budget = energy.direction_uncertainty(horns_rev_table, *mast)
    assert budget.sizes["sample"] == 200
    assert budget.bias == pytest.approx(np.std(budget.bias_difference.values, ddof=1))
    assert budget.mean_disjunct == pytest.approx(budget.disjunct_difference.values.mean())
    assert 0.05 < budget.disjunct < budget.bias < 1
    parts = [budget[name] for name in ("measurement", "bias", "disjunct", "interannual")]
    assert budget.total == pytest.approx(np.linalg.norm(parts))
    assert budget.overlap == pytest.approx(np.intersect1d(*(w.time for w in mast)).size / 8760)
    assert (budget.year_count, budget.windrose_yearly_cycle) == (17, "harmonics")
    budget.to_netcdf(tmp_path / "budget.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "budget.nc"), budget)

    again = long_term(*mast, horns_rev_table)
    for name in "bias_difference", "disjunct_difference":
        np.testing.assert_allclose(again[name], budget[name][:8], rtol=0, atol=1e-7)


def test_an_offset_shows_in_the_mean_bias_unless_residuals_smooth_it(mast, horns_rev_table):
    hourly = mast[0].isel(time=mast[0].time.dt.minute == 0).sel(time=slice("2016-07", "2017-06"))
    offset = farms.turn(hourly, 10)
    expected = change(hourly, offset, horns_rev_table)
    kept, smoothed = (
        long_term(hourly, offset, horns_rev_table, samples=100, keep_rose=keep)
        for keep in (True, False)
    )
    assert expected > 0.5
    assert kept.mean_bias == pytest.approx(expected, rel=0.15)
    assert abs(smoothed.mean_bias) < 0.3 * expected
    assert smoothed.windrose_resampling == "residuals"


def polar(wind):
    series = xr.merge([wind.windrose.speed(), wind.windrose.direction()], compat="override")
    return series.rename({series.wind_speed.dims[0]: "time"})


def rounded(wind, step):
    return wind.assign(wind_from_direction=np.round(wind.wind_from_direction / step) * step)


def noisy(wind, degrees):
    return farms.turn(wind, np.random.default_rng(0).normal(0, degrees, wind.sizes["time"]))


def sample_change(wind, other, table):
    return 100 * (farms.sample_aep(other, table) / farms.sample_aep(wind, table) - 1)


def test_noise_in_a_monsoon_gives_the_error_of_the_record_itself(arabian_sea, horns_rev_table):
    wind = polar(arabian_sea).sel(time="2001")
    other = noisy(wind, 30)
    counted, fitted = (
        long_term(wind, other, horns_rev_table, samples=100, method=method).mean_bias
        for method in ("histogram", "weibull")
    )
    assert counted == pytest.approx(sample_change(wind, other, horns_rev_table), abs=0.15)
    assert fitted == pytest.approx(change(wind, other, horns_rev_table, "weibull"), abs=0.3)
    assert fitted < -1.5 < 0.5 < counted  # the fits are wrong even in sign


def test_the_bias_is_near_the_spread_between_real_years(arabian_sea, horns_rev_table):
    wind = polar(arabian_sea)
    other = noisy(wind, 30)
    annual = [
        sample_change(wind.sel(time=str(year)), other.sel(time=str(year)), horns_rev_table)
        for year in range(1997, 2024)
    ]
    found = long_term(wind, other, horns_rev_table, samples=100)
    assert found.mean_bias == pytest.approx(np.mean(annual), abs=0.15)
    assert found.bias == pytest.approx(np.std(annual, ddof=1), rel=0.3)


@pytest.mark.parametrize("step", [5, 10, 22.5])
def test_rounded_directions_are_spread_on_either_side(arabian_sea, horns_rev_table, step):
    wind = polar(arabian_sea).sel(time=slice("2001", "2008"))
    station = rounded(wind, step).windrose(rounding=step)
    shifts = (np.arange(50) + 0.5) * step / 50 - step / 2
    spread = np.mean(
        [sample_change(wind, farms.turn(rounded(wind, step), s), horns_rev_table) for s in shifts]
    )
    found = long_term(wind, station, horns_rev_table, samples=100).mean_bias
    assert found == pytest.approx(spread, abs=0.15)
    assert long_term(station, wind, horns_rev_table, samples=100).mean_bias == pytest.approx(
        -found.item(), abs=0.03
    )
    assert step > 10 or abs(found) < 0.3


def test_rounding_that_was_not_declared_warns_and_the_advice_works():
    station = rounded(HOURLY, 10)
    with pytest.warns(WindroseWarning, match="rounding=10"):
        long_term(HOURLY, station, farms.waked(180))
    found = long_term(HOURLY, station.windrose(rounding=10), farms.waked(180))
    assert abs(found.mean_bias) < 0.05


@pytest.mark.parametrize("resampling", ["seasonal", "residuals", "blocks", "subsampling"])
def test_a_table_with_no_direction_has_no_bias(resampling):
    result = long_term(YEARS, noisy(YEARS, 30), farms.wake_free(180), resampling=resampling)
    assert result.bias == result.mean_bias == 0


@pytest.mark.parametrize("freq", ["1h", "3h"])
def test_means_cost_what_averaging_the_mast_really_does(mast, freq):
    year, table = mast[0].sel(time=slice("2016-07", "2017-06")), farms.wake_free(180)
    means = year.windrose.resample(freq)
    found = long_term(year, means, table, samples=40, hourly="means").mean_disjunct
    assert found == pytest.approx(sample_change(year, means, table), rel=0.1)


def test_subsampling_compares_real_years():
    other = noisy(YEARS, 40)
    rates = [farms.sample_power(wind, TABLE) for wind in (YEARS, other)]
    before, after = (pd.Series(rate).rolling(8760).sum().dropna().values for rate in rates)
    found = long_term(YEARS, other, resampling="subsampling").bias_difference.values
    assert np.abs(found[:, None] - 100 * (after / before - 1)).min(axis=1).max() < 1e-9
    assert np.unique(found).size == 8
    with pytest.warns(WindroseWarning, match="resampling='seasonal'"):
        long_term(HOURLY, other, resampling="subsampling")


def test_plain_blocks_take_the_seasons_for_chance():
    steady = YEARS.assign(wind_from_direction=YEARS.wind_from_direction * 0 + 200)
    summer = YEARS.time.dt.month.isin(range(4, 10))
    seasonal, plain = (
        long_term(noisy(steady, 5), farms.turn(noisy(steady, 5), 90 * summer), **options).bias
        for options in ({"samples": 100}, {"samples": 100, "resampling": "blocks"})
    )
    assert plain > 1.5 * seasonal


def test_a_season_that_was_measured_twice_counts_once():
    wind = farms.weather(548)
    other = farms.turn(wind, 40 * (wind.time.dt.month <= 6))
    once, twice = (
        sample_change(wind.isel(time=part), other.isel(time=part), TABLE)
        for part in (slice(8760), slice(None))
    )
    found = long_term(wind, other, samples=100).mean_bias
    assert abs(found - once) < 0.4 * abs(twice - once)


@pytest.mark.parametrize("degrees", [10, -10])
def test_an_offset_has_the_sign_and_size_of_turning_the_rose(degrees):
    table, offset = farms.waked(), farms.turn(HOURLY, degrees)
    found = long_term(HOURLY, offset, table, samples=20).mean_bias
    assert found == pytest.approx(change(HOURLY, offset, table), rel=0.15)


def test_measurement_against_turned_samples():
    table = farms.waked()
    result = energy.measurement_uncertainty(table, HOURLY, sigma=10)
    offsets = np.arange(-50, 51, 10)
    changes = np.array([change(HOURLY, farms.turn(HOURLY, x), table, "weibull") for x in offsets])
    line = stats.linregress(offsets[3:-3], changes[3:-3])
    np.testing.assert_allclose(result.aep_change, changes[3:-3], atol=1e-8)
    found = result[["slope", "intercept", "linearity", "measurement"]].to_dataarray()
    np.testing.assert_allclose(
        found, [line.slope, line.intercept, line.rvalue**2, 10 * abs(line.slope)]
    )
    draws = stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000, scale=10)
    rms = np.sqrt(np.mean(np.interp(draws, offsets, changes) ** 2))
    assert result.measurement_rms == pytest.approx(rms, rel=1e-3)


@pytest.mark.parametrize("wind", [HOURLY, HOURLY.windrose.fit_weibull(sectors=16)])
def test_a_wake_free_table_has_no_measurement_uncertainty(wind):
    result = energy.measurement_uncertainty(farms.wake_free(180), wind)
    assert result.measurement == result.measurement_rms == 0
    assert np.isnan(result.linearity)


def test_interannual_against_scipy_with_a_partial_year_left_out():
    wind = farms.weather(3 * 365 + 100)
    result = energy.interannual_uncertainty(TABLE, wind)
    rate = farms.sector_rates(wind, TABLE)[farms.sectors_of(wind, 12)]
    annual = pd.Series(rate).groupby(wind.time.dt.year.values).mean().values[:3]
    np.testing.assert_allclose(result.annual_aep, [*annual, np.nan], rtol=1e-4)
    assert result.year_count == 3
    sector = farms.sectors_of(wind, 12)
    speeds = wind.wind_speed.to_series().groupby(sector).transform("mean")
    np.testing.assert_allclose(result.annual_mean_speed[:3], speeds.resample("YS").mean()[:3])
    xr.testing.assert_allclose(result.rose_difference, wind.windrose.interannual().rose_difference)
    expected = 100 * annual.std(ddof=1) / rate.mean() / np.sqrt(3)
    assert result.interannual == pytest.approx(expected, rel=2e-3)
    summary = wind.windrose.summarize(sectors=12, by="year")
    xr.testing.assert_allclose(energy.interannual_uncertainty(TABLE, summary), result, rtol=0.02)


def test_one_year_has_no_interannual_uncertainty():
    with pytest.warns(WindroseWarning, match="two whole calendar years"):
        assert np.isnan(energy.interannual_uncertainty(TABLE, HOURLY).interannual)


@pytest.mark.parametrize(
    "function", [energy.measurement_uncertainty, energy.interannual_uncertainty]
)
@settings(max_examples=6)
@given(data=st.data())
def test_maps_are_the_same_for_any_chunking(function, data):
    grid = samples.grid(3 * 365, (2, 3), freq="D")
    grid["u10"][:, 0, 0] = np.nan
    tables = xr.concat([TABLE, farms.waked(12, 90)], "model")
    result = function(tables, grid.chunk(data.draw(samples.chunkings(grid.sizes))), by="season")
    result = result.compute()
    assert result.aep.dims == ("season", "latitude", "longitude", "model")
    assert result.aep[:, 0, 0].isnull().all()
    expected = function(TABLE, grid.isel(latitude=1, longitude=2), by="season")
    xr.testing.assert_allclose(result.isel(latitude=1, longitude=2, model=0), expected, rtol=1e-7)


@pytest.mark.parametrize("measured", [HOURLY, FINE])
def test_a_series_against_itself_has_no_bias(measured):
    result = long_term(measured, HOURLY)
    assert result.bias == result.mean_bias == 0
    assert result.long_term == result.disjunct
    assert (result.disjunct > 0) == (measured is FINE)


def test_only_the_reanalysiss_directions_count():
    assert long_term(HOURLY, HOURLY.assign(wind_speed=HOURLY.wind_speed * 0 + 5)).bias == 0


def test_a_seed_repeats_exactly():
    first, again, other = (long_term(FINE, YEARS, seed=seed, samples=3) for seed in (5, 5, 6))
    xr.testing.assert_identical(first, again)
    for name in "bias_difference", "disjunct_difference":
        assert (other[name] != first[name]).all()


def test_hourly_means_are_those_of_resample():
    means = FINE.windrose.resample("1h")
    assert long_term(FINE, means, hourly="means").bias < 1e-6 < long_term(FINE, means).bias


def test_times_pair_in_any_order_and_between_the_hours():
    expected = long_term(FINE, YEARS)
    xr.testing.assert_equal(long_term(FINE.isel(time=slice(None, None, -1)), YEARS), expected)
    assert long_term(FINE, FINE.isel(time=slice(1, None, 2))).bias == 0
    assert long_term(HOURLY, FINE).bias == 0
    late = HOURLY.assign_coords(time=HOURLY.time + np.timedelta64(30, "m"))
    assert long_term(HOURLY, late).bias == 0


def test_a_gap_is_the_same_whether_absent_or_nan():
    wind = farms.weather(550)
    kept = (wind.time < np.datetime64("2001-03")) | (wind.time >= np.datetime64("2001-08"))
    absent, blank = long_term(wind.isel(time=kept), YEARS), long_term(wind.where(kept), YEARS)
    xr.testing.assert_equal(absent, blank)
    assert absent.overlap == pytest.approx(kept.sum() / 8760)
    assert np.isfinite(absent.bias_difference).all()


def test_draws_avoid_a_long_gap_and_keep_the_seasons():
    present = np.ones(550 * 24, bool)
    present[1000:4000] = False
    how = bootstrap.Resampling("seasonal", block_days=7, seed=0)
    draws = list(itertools.islice(bootstrap.draws(present, Pace(1, 365.25), 1, how), 50))
    for window, blocks in draws:
        assert present[window].all()
        assert np.array_equal(np.sort(window % 8760), np.arange(8760))
        weeks = blocks[: 52 * 168].reshape(52, 168)
        assert (np.diff(weeks) == 1).all()
        assert np.abs((weeks[:, 0] - 168 * np.arange(52) + 4380) % 8760 - 4380).max() <= 30 * 24
        assert present[weeks].mean(axis=1).min() >= 0.9
    assert np.unique([draw.blocks for draw in draws]).size > 0.97 * present.sum()


def test_rebuilt_years_invent_nothing():
    speed, direction = (HOURLY[name].values.copy() for name in HOURLY)
    speed[4000:4500] = np.nan
    how = bootstrap.Resampling("residuals", block_days=7, seed=0)
    years = bootstrap.drawn_years(speed, [direction], Pace(1, 365.25), 1, how)
    speeds, directions = np.stack(list(itertools.islice(years, 20)), axis=1)
    assert (np.isnan(speeds).sum(axis=1) >= 500).all()
    assert np.array_equal(np.isnan(speeds), np.isnan(directions))
    assert np.nanmin(speeds) == 0
    assert np.nanmean(speeds) == pytest.approx(np.nanmean(speed), rel=0.03)


def test_two_years_of_another_calendar():
    wind = farms.weather(740, freq="3h")
    time = xr.date_range("2001", periods=wind.sizes["time"], freq="3h", calendar="360_day")
    wind = wind.assign_coords(time=time)
    result = long_term(wind, farms.turn(wind, 30))
    assert result.windrose_yearly_cycle == "loess"
    assert result.overlap == pytest.approx(740 / 360)
    assert result.mean_bias == pytest.approx(change(wind, farms.turn(wind, 30), TABLE), rel=0.2)


@pytest.mark.parametrize(
    ("measured", "message"),
    [
        (farms.weather(start="1990"), "needs series that overlap"),
        (farms.weather(340), "overlap by a year.*share only"),
        (HOURLY.drop_isel(time=range(1000, 5000)), "only 0.64 years"),
        (HOURLY.where(HOURLY.time.dt.month < 7), "only 0.59 years"),
        (HOURLY * np.nan, "only 0.00 years"),
        (HOURLY.convert_calendar("noleap"), "one calendar"),
        (HOURLY.windrose.summarize(), "needs the samples"),
        (HOURLY[["wind_speed"]], "needs the wind's direction"),
        (HOURLY.isel(time=slice(None, None, 48)), "a sample a day"),
        (farms.weather(2, freq="10s"), "a minute or more"),
    ],
)
def test_winds_that_cannot_be_compared(measured, message):
    with pytest.raises(WindroseError, match=message):
        long_term(measured, YEARS)


@pytest.mark.parametrize(
    "option",
    [
        {"samples": 1},
        {"seed": -1},
        {"sigma": 0},
        {"sigma": 400},
        {"block_days": 0},
        {"hourly": "x"},
        {"method": "x"},
        {"resampling": "x"},
        {"keep_rose": False, "resampling": "blocks"},
    ],
)
def test_bad_options(option):
    with pytest.raises(WindroseError, match=next(iter(option))):
        energy.direction_uncertainty(TABLE, HOURLY, YEARS, **option)


def test_cells_heights_and_tables_broadcast_lazily(no_compute, tmp_path):
    measured = FINE.assign_coords(height=80.0, latitude=1.0)
    cells = xr.concat([YEARS, farms.turn(YEARS, 20), YEARS * np.nan], "latitude")
    cells = cells.assign_coords(latitude=[0.0, 2, 4], height=100.0)
    tables = xr.concat([farms.waked(12, 90), TABLE], "model").assign_coords(model=["a", "b"])
    with no_compute():
        lazy = energy.direction_uncertainty(
            tables, measured.chunk(time=20_000), cells.chunk(time=9000, latitude=2), samples=4
        )
    lazy.to_netcdf(tmp_path / "budget.nc")
    budget = xr.load_dataset(tmp_path / "budget.nc")
    assert budget.share.dims == ("latitude", "model", "source")
    assert budget.height == 80
    assert budget.total.sel(latitude=4).isnull().all()
    one = energy.direction_uncertainty(TABLE, FINE, farms.turn(YEARS, 20), samples=4)
    found = budget.sel(latitude=2, model="b", drop=True).drop_vars("height")
    xr.testing.assert_allclose(found, one, rtol=1e-7)
    texts = budget_text(budget).split("latitude = ")
    assert len(texts) == 7
    assert texts[4].strip() == f"2.0, model = b\n{budget_text(one)}"
    assert f"total {one.total:.3f}" in " ".join(budget_text(one).split())


def test_heights_that_differ_are_not_paired():
    measured, reanalysis = HOURLY.expand_dims(height=[40, 80]), YEARS.expand_dims(height=[10, 100])
    with pytest.raises(WindroseError, match="differ along 'height': 40, 80 against 10, 100"):
        long_term(measured, reanalysis)


def test_table_4_1():
    parts = {"measurement": [0.28, 0.69], "long_term": [0.51, 4.30], "interannual": [0.40, 0.59]}
    result = combined(xr.Dataset({name: ("site", values) for name, values in parts.items()}))
    np.testing.assert_allclose(result.total, [0.71, 4.39], atol=0.005)
    np.testing.assert_allclose(result.share.sel(source="measurement"), [16, 2.5], rtol=0.02)
    np.testing.assert_allclose(result.share.sum("source"), 100)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_stuck_vane_is_flagged(lazy):
    stuck = HOURLY.copy(deep=True)
    stuck["wind_from_direction"][1000:1240] = 275.2
    stuck = stuck.chunk() if lazy else stuck
    with pytest.warns(WindroseWarning, match="275.2° for 10 days"):
        long_term(stuck, HOURLY, samples=2).compute()
    with pytest.warns(WindroseWarning, match="275.2° for 10 days"):
        correct_long_term(HOURLY, stuck).compute()


def test_the_text_and_the_plot_say_when_the_line_does_not_hold():
    budget = energy.direction_uncertainty(TABLE, HOURLY, YEARS, samples=2)
    budget = budget.assign(measurement_rms=3.0, long_term=4.0, interannual=12.0)
    curved, straight = budget.assign(linearity=0.2), budget.assign(linearity=0.95)
    assert "does not hold here (R² 0.20)" in budget_text(curved)
    assert "3.000%, which makes the total 13.000%" in budget_text(curved)
    assert "*" not in budget_text(straight)
    assert "not linear: RMS 3.00%" in plot.budget(curved, ax=Figure()).texts[0].get_text()
    with pytest.raises(WindroseError, match=r"model \(2\). Select with .sel\(model=...\), or draw"):
        plot.budget(budget.expand_dims(model=2))
    assert "RMS" not in plot.budget(straight, ax=Figure()).texts[0].get_text()


@pytest.mark.parametrize("step", [1852 / 3600, 1])
def test_means_of_rounded_speeds_cost_what_exact_ones_do(mast, step):
    year, table = mast[0].sel(time=slice("2016-07", "2017-06")), farms.wake_free()
    station = year.assign(wind_speed=np.round(year.wind_speed / step) * step)
    found, exact = (long_term(one, mast[1], table, hourly="means") for one in (station, year))
    assert found.mean_disjunct == pytest.approx(exact.mean_disjunct.item(), abs=0.25)
