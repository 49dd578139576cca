"""A known Weibull climate, spoilt as a station would, must come back."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from click.testing import CliRunner
from scipy import special, stats

import xwindrose
from xwindrose import WindroseError, WindroseWarning
from xwindrose.cli import main

from farms import CURVE, EDGES, wake_free
from samples import series

KNOT = 1852 / 3600
STEPS = {"1 m/s": 1, "1 kt": KNOT, "1 mph": 0.44704, "2 km/h": 2 / 3.6, "0.5 m/s": 0.5}
METHODS = ["mle", "moments", "wasp", "mle3"]
HOURS = pd.date_range("2030", periods=200_000, freq="h")


def exact(scale, shape=2, size=50_000):
    return stats.weibull_min.ppf((np.arange(size) + 0.5) / size, shape, scale=scale)


def reported(speed, step, threshold=0):
    return np.where(speed < threshold, 0, np.round(speed / step) * step)


def record(speed):
    """Each sector gets an even share of the quantiles."""
    return series(speed=speed, direction=np.arange(len(speed)) * 137.508 % 360)


def parameters(fit):
    return fit["weibull_A"].item(), fit["weibull_k"].item()


def step_found(speed):
    return series(speed=speed).windrose.statistics().attrs.get("windrose_speed_rounding", 0)


def true_aep(scale, shape=2):
    return np.diff(stats.weibull_min.cdf(EDGES, shape, scale=scale)) @ CURVE * 8760 / 1e9


@pytest.fixture(scope="module")
def stations(data):
    knmi = {"speed": "FF", "direction": "DD", "units": "0.1 m/s", "rounding": 10, "missing": 990}
    return {
        "KNMI": xwindrose.open_wind(data / "stations/knmi_debilt_hourly.txt", **knmi),
        "JFK": xwindrose.open_wind(
            data / "stations/iem_asos_jfk_2019-2020.csv", rounding=10, missing="M"
        ),
    }


@pytest.mark.parametrize("step", [*STEPS.values(), 0.1, 1 / 3.6, 0.1 * KNOT])
@pytest.mark.parametrize("scale", [3, 11])
def test_the_step_is_found(step, scale):
    speed = reported(exact(scale, size=3000), step).astype("f4")
    speed[:3] = np.nan, 3.333, 7.777
    assert step_found(speed) == pytest.approx(step)


def test_whole_knots_are_found_after_a_second_rounding():
    assert step_found(reported(exact(6, size=500), KNOT).round(1)) == pytest.approx(KNOT)


@pytest.mark.parametrize(
    "speed",
    [exact(6), exact(6).round(2), np.arange(100), [0, 2, 4, 5, 7, 9], [4, 5, 6] * 99],
    ids=len,
)
def test_exact_speeds_and_small_examples_have_no_step(speed):
    assert step_found(speed) == 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("step", ["1 m/s", "1 kt", "2 km/h"])
def test_every_method_finds_the_truth_behind_rounded_speeds(method, step):
    truth = np.array([(3.5, 2), (4.4, 2), (4.5, 2), (6, 1.5), (9, 3)])
    speeds = [reported(exact(*own), STEPS[step]) for own in truth]
    wind = xr.Dataset({"speed": (("site", "time"), speeds)}).windrose
    for source in wind, wind.summarize().windrose:
        fit = source.fit_weibull(method=method)
        np.testing.assert_allclose([fit["weibull_A"], fit["weibull_k"]], truth.T, rtol=6e-3)


@pytest.mark.parametrize("method", METHODS)
def test_two_rounded_values_still_have_a_fit(method):
    fit = series(speed=[4, 4, 5]).windrose(speed_rounding=1).fit_weibull(method=method)
    assert fit["weibull_A"] == pytest.approx(4.5, abs=0.3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("speed", "calm"),
    [(exact(5), 2), (reported(exact(5), 1), 1), (reported(exact(5), KNOT, 2.5 * KNOT), 0)],
    ids=["exact", "whole m/s", "calm under 3 kt"],
)
def test_every_method_finds_the_truth_behind_calms(method, speed, calm):
    wind = series(speed=speed).windrose(calm=calm)
    for source in wind, wind.summarize().windrose:
        assert parameters(source.fit_weibull(method=method)) == pytest.approx((5, 2), 6e-3)


def test_a_location_is_found_inside_the_lowest_interval():
    fit = series(speed=reported(3.2 + exact(5), 1)).windrose.fit_weibull(method="mle3")
    assert (*parameters(fit), fit["weibull_loc"]) == pytest.approx((5, 2, 3.2), 2e-3)


def test_the_likelihood_of_intervals_equals_scipys():
    speed = reported(np.random.default_rng(0).gamma(9, 1, 300), 1)
    bins = stats.CensoredData.interval_censored(speed - 0.5, speed + 0.5)
    shape, _, scale = stats.weibull_min.fit(bins, 3, floc=0, scale=10)
    found = parameters(series(speed=speed).windrose.fit_weibull())
    assert found == pytest.approx((scale, shape), 1e-3)


@pytest.mark.parametrize("step", STEPS)
def test_quantiles_and_energy_find_the_truth(step):
    wind, levels = record(reported(exact(4.5, size=20_000), STEPS[step])).windrose, [0.1, 0.5, 0.95]
    for source in wind, wind.summarize().windrose:
        expected = stats.weibull_min.ppf(levels, 2, scale=4.5)
        np.testing.assert_allclose(source.quantiles(levels), expected, atol=0.1)
        for method in "histogram", "weibull":
            assert source.aep(wake_free(), method=method) == pytest.approx(true_aep(4.5), 5e-3)
        assert source.frequencies(speed_bins=range(30)).windrose.aep(wake_free()) == pytest.approx(
            true_aep(4.5), 5e-3
        )


@pytest.mark.parametrize("step", ["1 m/s", "1 kt"])
def test_an_exported_table_has_the_true_shares(step):
    wind = record(reported(exact(4.5), STEPS[step])).windrose(height=10)
    expected = np.diff(stats.weibull_min.cdf(np.arange(12), 2, scale=4.5))
    for source in wind, wind.summarize().windrose:
        table = source.to_windkit(latitude=0, longitude=0)
        shares = (table["wsfreq"] * table["wdfreq"]).sum("sector").squeeze()
        np.testing.assert_allclose(shares[:11], expected, atol=3e-3)


def test_lazy_data_needs_the_step_stated(tmp_path, no_compute):
    wind = record(reported(exact(4.5, size=2000), KNOT))
    expected = wind.windrose.fit_weibull(method="wasp")
    wind.to_netcdf(path := tmp_path / "wind.nc")
    stated = wind.chunk(time=500).windrose(speed_rounding="1 kt")
    for lazy in stated, xwindrose.open_wind(path, speed_rounding=KNOT, chunks=500).windrose:
        with no_compute():
            fit = lazy.fit_weibull(method="wasp")
        xr.testing.assert_allclose(fit.compute(), expected)


def test_the_command_line_takes_the_step(tmp_path):
    record(reported(exact(4.5, size=40), KNOT)).to_netcdf(path := tmp_path / "wind.nc")
    arguments = ["summarize", str(path), "--speed-rounding", "1 kt", "-o", f"{tmp_path}/out.nc"]
    assert CliRunner().invoke(main, arguments).exit_code == 0
    assert xr.load_dataset(tmp_path / "out.nc")["windrose_speed_rounding"] == KNOT


def test_a_summary_made_without_the_step_takes_it_later():
    summary = record(reported(exact(4.5, size=5000), 1)).chunk().windrose.summarize().compute()
    with pytest.warns(WindroseWarning, match=r"windrose\(speed_rounding=1\)"):
        summary.windrose.aep(wake_free())
    assert summary.windrose(speed_rounding=1).aep(wake_free()) == pytest.approx(true_aep(4.5), 5e-3)


def test_a_summary_in_the_first_format_shows_its_step_also_if_opened_lazily(tmp_path):
    wind = record(reported(exact(4.4), 1))
    old = wind.windrose(speed_rounding=0).summarize().assign_coords(windrose_format=1)
    old.drop_vars(["windrose_speed_rounding", "windrose_speed_cut"]).to_netcdf(tmp_path / "old.nc")
    found = xwindrose.open_wind(tmp_path / "old.nc").windrose.quantiles(0.5)
    assert found.values == pytest.approx(np.median(exact(4.4)), abs=0.05)


def test_a_recorded_step_does_not_outlive_the_rounding():
    speed = series(speed=reported(exact(6, size=600), 1)).windrose.speed()
    assert speed.attrs["windrose_speed_rounding"] == 1
    scaled = (speed * np.linspace(1, 2, 600)).assign_attrs(speed.attrs)
    assert "windrose_speed_rounding" not in scaled.windrose.statistics().attrs


def test_summaries_combine_their_steps():
    speed = np.random.default_rng(0).permutation(exact(6, size=1000))
    knots, metres = (record(reported(speed, step)) for step in (KNOT, 1))
    start, end = (
        knots.isel(time=part).windrose.summarize() for part in (slice(990), slice(990, None))
    )
    xr.testing.assert_allclose(xwindrose.combine([end, start]), knots.windrose.summarize())
    for other in metres, record(speed):
        parts = [knots.isel(time=slice(500)), other.isel(time=slice(500, None))]
        with pytest.warns(WindroseWarning, match="not all rounded to the same step"):
            mixed = xwindrose.combine([part.windrose.summarize() for part in parts])
        assert "windrose_speed_rounding" not in mixed.windrose.statistics().attrs


@pytest.mark.parametrize("value", ["1 furlong", "fast", -1, 50, np.nan, True])
def test_a_bad_step_is_refused(value):
    with pytest.raises(WindroseError, match="speed_rounding must be"):
        series(speed=[1, 2]).windrose(speed_rounding=value)


@pytest.mark.filterwarnings("ignore:.* of the time is calm")
@pytest.mark.parametrize(("scale", "calm"), [(5, 2), (8, 4)])
def test_simulation_energy_and_exports_agree_on_calms(tmp_path, scale, calm):
    speed = exact(scale)
    wind = record(speed).windrose(calm=calm)
    fit = wind.fit_weibull(sectors=12)
    drawn = xwindrose.simulate(fit, HOURS, seed=0)["wind_speed"].values
    assert np.mean(drawn <= calm) == pytest.approx(np.mean(speed <= calm), abs=3e-3)
    assert drawn[drawn > calm].mean() == pytest.approx(speed[speed > calm].mean(), 3e-3)
    for source in wind, fit.windrose:
        assert source.aep(wake_free(), method="weibull") == pytest.approx(
            wind.aep(wake_free()).item(), 2e-3
        )
    written = yaml.safe_load(wind.to_windio(tmp_path / "wind.yaml").read_text())["wind_resource"]
    for name, truth in ("weibull_a", scale), ("weibull_k", 2), ("sector_probability", 1 / 12):
        np.testing.assert_allclose(written[name]["data"], truth, rtol=0.02)


@pytest.mark.parametrize("direction", ["sectors", "von_mises"])
def test_variable_winds_are_kept(tmp_path, direction):
    wind = record(speed := exact(6))
    wind["direction"][np.random.default_rng(0).random(speed.size) < np.exp(-(speed**2) / 4)] = (
        np.nan
    )
    model, known = wind.windrose.climatology(), wind.windrose.statistics()
    found = xwindrose.simulate(model, HOURS, seed=0, direction=direction).windrose.statistics()
    assert found["undirected_count"] / HOURS.size == pytest.approx(0.1, abs=0.005)
    for result in found, model.windrose.statistics():
        assert result["mean_speed"] == pytest.approx(known["mean_speed"].item(), 5e-3)
    for source in wind, model:
        assert source.windrose.aep(wake_free(), method="weibull") == pytest.approx(
            true_aep(6), 0.01
        )
    written = yaml.safe_load(model.windrose.to_windio(tmp_path / "wind.yaml").read_text())
    scale, shape = (np.array(written["wind_resource"][f"weibull_{p}"]["data"]) for p in "ak")
    assert np.mean(scale * special.gamma(1 + 1 / shape)) == pytest.approx(speed.mean(), 5e-3)


@pytest.mark.parametrize("name", ["KNMI", "JFK"])
def test_a_stations_summary_gives_what_its_series_gives(stations, name):
    wind, levels = stations[name].windrose, [0.1, 0.5, 0.9, 0.99]
    summary = wind.summarize().windrose
    np.testing.assert_allclose(summary.quantiles(levels), wind.quantiles(levels), atol=0.2)
    np.testing.assert_allclose(
        wind.quantiles(levels), np.nanquantile(wind.speed(), levels), atol=0.5
    )
    assert summary.aep(wake_free()) == pytest.approx(wind.aep(wake_free()).item(), 0.01)


@pytest.mark.parametrize("name", ["KNMI", "JFK"])
@pytest.mark.parametrize("direction", ["sectors", "von_mises"])
def test_a_station_survives_a_round_trip(stations, name, direction):
    model = stations[name].windrose.climatology()
    found = xwindrose.simulate(model, HOURS, seed=0, direction=direction).windrose.statistics()
    calms = (own["calm_count"] / own["sample_count"] for own in (found, model))
    np.testing.assert_allclose(*calms, atol=2e-3)
    np.testing.assert_allclose(found["mean_speed"], model["mean_speed"], rtol=0.015)
    np.testing.assert_allclose(found["power_density"], model["power_density"], rtol=0.04)


@pytest.mark.parametrize(("step", "calm"), [(KNOT, 2), (1, 2), (1, 0)])
def test_a_simulation_is_calm_where_the_rounded_record_was(step, calm):
    wind = record(speed := reported(exact(5), step)).windrose(calm=calm)
    drawn = xwindrose.simulate(wind.climatology(), HOURS, seed=0)
    found = drawn.windrose.statistics()
    assert found["calm_count"] / HOURS.size == pytest.approx(np.mean(speed <= calm), abs=3e-3)
    assert parameters(drawn.windrose.fit_weibull()) == pytest.approx((5, 2), 0.01)
    assert abs(xwindrose.compare(wind, drawn)["frequency_change"]).max() < 0.01


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(("height", "shear"), [(100, 0.25), (10, None)])
def test_a_fixed_shear_stretches_the_rounding(lazy, height, shear):
    wind = record(reported(exact(4.4), 1))
    wind = (wind.chunk() if lazy else wind).windrose(height=10, speed_rounding=1)
    found = wind.at_height(height, shear=shear).windrose.fit_weibull(method="wasp").compute()
    assert parameters(found) == pytest.approx((4.4 * (height / 10) ** 0.25, 2), 0.02)
