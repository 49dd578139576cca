"""The options `balance` and `air_density`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from hypothesis import given, settings
from xarray.groupers import SeasonGrouper

from xwindrose import WindroseError, WindroseWarning, compare, open_wind, simulate
from xwindrose.cli import main
from xwindrose.statistics.tabulation import stack_table

import farms
from samples import chunkings, grid, series

COUNTS = ["sample_count", "calm_count", "undirected_count", "missing_count"]
CHANGES = ["speed_change", "direction_change", "frequency_change"]
# Four years hold the months in the balance's own proportions, and a windy half year is repeated.
WHOLE = farms.weather(1461, freq="6h")
WHOLE["wind_speed"] *= 1 + 0.5 * (WHOLE.time.dt.month < 7)
HALVES = WHOLE.isel(time=WHOLE.time.dt.month < 7)
UNEVEN = xr.concat(
    [WHOLE, HALVES.assign_coords(time=HALVES.time + pd.Timedelta(days=1461))], "time"
)
GRID = grid(548, (2, 3), freq="D")
DENSITY = xr.DataArray([[1.0, 1.1, 1.2], [0.9, np.nan, 0.7]], GRID.u10[0].drop_vars("time").coords)


@pytest.mark.parametrize(
    "ask",
    [
        lambda wind: wind.statistics().drop_vars(COUNTS),
        lambda wind: wind.frequencies(speed_bins=[5], speed_exponent=3),
        lambda wind: wind.speed_frequencies([5, 10], by="hour"),
        lambda wind: wind.mean_direction(by=SeasonGrouper(["MJJA", "JASO"])),
        lambda wind: wind.quantiles([0.1, 0.9]).round(2),
        lambda wind: wind.fit_weibull(sectors=4),
        lambda wind: wind.sector_statistics()[["sector_mean", "sector_std", "sector_max"]],
        lambda wind: compare(HALVES, wind)[CHANGES],
        lambda wind: wind.fit_von_mises(),
        lambda wind: wind.aep(farms.waked()),
        lambda wind: wind.table(speed_bins=[5]).stack().to_xarray(),
        lambda wind: wind(height=10).to_windkit(latitude=55, longitude=8)[["wsfreq", "wdfreq"]],
    ],
)
def test_balance_undoes_a_repeated_half_year(ask):
    expected = ask(WHOLE.windrose)
    xr.testing.assert_allclose(ask(UNEVEN.windrose(balance="month")), expected, rtol=1e-6)
    with pytest.raises(AssertionError):
        xr.testing.assert_allclose(ask(UNEVEN.windrose), expected, rtol=1e-3)


@settings(max_examples=5)
@given(chunkings(GRID.sizes))
def test_each_cell_is_balanced_by_its_own_samples(chunks):
    wind = GRID.copy(deep=True)
    wind.u10[:, 0, 0], wind.u10[20:70, 0, 1], wind.u10[181:212, 1, 1] = np.nan, np.nan, np.nan
    found = wind.chunk(chunks).windrose(balance="month").statistics().compute()
    monthly = np.hypot(wind.u10.astype(float), wind.v10).groupby("time.month").mean()
    days = xr.DataArray([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31], dims="month")
    np.testing.assert_allclose(found.mean_speed, monthly.weighted(days).mean("month"))
    xr.testing.assert_equal(found[COUNTS], wind.windrose.statistics()[COUNTS])


def test_counts_and_coverage_stay_as_they_are():
    wind = UNEVEN.where(UNEVEN.time.dt.dayofyear > 20)
    plain, balanced = wind.windrose(calm=3), wind.windrose(calm=3, balance="month")
    xr.testing.assert_equal(balanced.climatology()[COUNTS], plain.statistics()[COUNTS])
    xr.testing.assert_allclose(balanced.interannual().coverage, plain.interannual().coverage)
    xr.testing.assert_equal(balanced.statistics(by="month"), plain.statistics(by="month"))
    xr.testing.assert_equal(*(one.sector_statistics().sector_count for one in (balanced, plain)))
    pd.testing.assert_frame_equal(balanced.table(values="count"), plain.table(values="count"))


@pytest.mark.parametrize("min_coverage", [0, 0.9])
def test_the_normal_of_anomalies_is_balanced(min_coverage, no_compute):
    wind = WHOLE.isel(time=slice(4 * 600))  # a year and eight months
    speed = wind.wind_speed.to_series()
    days = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    first, whole = (
        np.average(own.groupby(own.index.month).mean(), weights=days)
        for own in (speed.iloc[: 4 * 365], speed)
    )
    with no_compute():
        lazy = wind.chunk(time=999).windrose(balance="month").anomalies(min_coverage=min_coverage)
    summary = wind.windrose.summarize(by=["year", "month"]).windrose(balance="month")
    for found in lazy.compute(), summary.anomalies(min_coverage=min_coverage):
        assert found.speed_anomaly[0] == pytest.approx(0 if min_coverage else first - whole)
    assert summary.anomalies(normal=wind).speed_anomaly[0] == pytest.approx(first - whole)


@pytest.mark.parametrize("density", [0.9, DENSITY])
def test_a_simulation_keeps_the_density_of_its_model(density):
    wind = GRID.windrose(air_density=density)
    drawn = simulate(wind.climatology(), GRID.time, seed=0)
    found = drawn.windrose.statistics().power_density
    np.testing.assert_allclose(found, (drawn.wind_speed**3).mean("time") * density / 2)


def test_spells_say_that_they_are_not_balanced():
    with pytest.warns(WindroseWarning, match="by='month'"):
        WHOLE.windrose(balance="month").spells(below=4)
    found, plain = (WHOLE.windrose(balance=b).spells(below=4, by="month") for b in ("month", None))
    xr.testing.assert_equal(found, plain)


def test_a_summary_is_balanced_if_it_has_months():
    balanced = UNEVEN.windrose(balance="month")
    with pytest.warns(WindroseWarning, match="by='month'"):
        pooled = balanced.summarize()
    xr.testing.assert_equal(pooled, UNEVEN.windrose.summarize())
    with pytest.raises(WindroseError, match="not grouped by 'month'"):
        pooled.windrose(balance="month").statistics()
    found = balanced.summarize(by="month").windrose(balance="month").statistics()
    xr.testing.assert_allclose(found, balanced.statistics())


def test_another_calendar_with_absent_months_warns():
    time = xr.date_range("2001", periods=390, freq="D", calendar="360_day", use_cftime=True)
    wind = series(time, wind_speed=np.where(time.month == 1, 2, 8)).isel(time=time.month < 3)
    with pytest.warns(WindroseWarning, match="3, 4, .* are absent"):
        found = wind.windrose(balance="month").statistics()
    assert found.mean_speed == pytest.approx((31 * 2 + 28.25 * 8) / 59.25)


@pytest.mark.parametrize("density", [0.9, DENSITY, DENSITY.T.chunk()[::-1], DENSITY[:, 0]])
def test_power_density_follows_the_air(density, no_compute):
    with no_compute():
        found = GRID.chunk(time=200).windrose(air_density=density).statistics()
    cubes = (np.hypot(GRID.u10.astype(float), GRID.v10) ** 3).mean("time")
    np.testing.assert_allclose(found.power_density, cubes / 2 * (xr.zeros_like(cubes) + density))
    summary = GRID.windrose.summarize().windrose(air_density=density)
    xr.testing.assert_allclose(summary.statistics(), found.compute())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"balance": "year"}, "balance must be"),
        ({"air_density": 1225}, "kg/m³"),
        ({"air_density": "thin"}, "kg/m³"),
        ({"air_density": DENSITY * 1000}, "kg/m³"),
        ({"air_density": DENSITY[:, 1:]}, "lacks some of the wind's cells"),
        ({"air_density": DENSITY.expand_dims(time=GRID.time)}, "mean over time"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(WindroseError, match=message):
        GRID.windrose(**options).statistics()


@pytest.mark.parametrize("density", [0.9, DENSITY])
def test_a_series_that_comes_back_keeps_both(density, tmp_path):
    GRID.to_netcdf(tmp_path / "grid.nc")
    opened = open_wind(tmp_path / "grid.nc", balance="month", air_density=density)
    opened.windrose.resample("D").windrose.at(49, 2).to_netcdf(tmp_path / "site.nc")
    found = open_wind(tmp_path / "site.nc").windrose.statistics()
    expected = GRID.windrose(balance="month", air_density=density).statistics()
    np.testing.assert_allclose(found.power_density, expected.power_density[1, 2])


def test_the_command_line_takes_both(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    UNEVEN.to_netcdf("mast.nc")
    command = "climatology mast.nc -o out.nc --balance month --air-density 0.98"
    assert CliRunner().invoke(main, command.split()).exit_code == 0
    found = xr.load_dataset("out.nc")
    assert found.power_density == pytest.approx(0.49 * (WHOLE.wind_speed.values**3).mean())
    assert (found.windrose_balance, found.windrose_air_density) == ("month", 0.98)


def test_a_drawn_rose_is_balanced_as_frequencies_is():
    time = xr.date_range("2001", periods=365, freq="D")
    direction = np.where(time.month == 1, np.where(time.day > 3, np.nan, 90), 270)
    wind = xr.Dataset(
        {"ws": ("time", np.full(365, 5.0)), "wd": ("time", direction)}, {"time": time}
    )
    balanced = wind.windrose(balance="month")
    drawn = stack_table(balanced._source(), "plot.rose", sectors=4)["frequency"].sum("speed_bin")
    np.testing.assert_allclose(drawn, [0, 31 / 365.25, 0, 1 - 31 / 365.25])
    np.testing.assert_allclose(balanced.frequencies(sectors=4), drawn)
