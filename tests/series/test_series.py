"""Series that come back: speed, direction, resample and at_height."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from xwindrose import WindroseError

import reference
from samples import chunkings, grid, series


def test_speed_and_direction_of_components():
    wind = series(u=[5, 0, 0, -5, 3, 0, -0.0, 1e-20], v=[0, 5, -5, 0, 4, 0, 0, -1]).windrose
    np.testing.assert_array_equal(wind.speed(), [5, 5, 5, 5, 5, 0, 0, 1])
    np.testing.assert_allclose(
        wind.direction(), [270, 180, 0, 90, 216.870, np.nan, np.nan, 0], atol=1e-3
    )
    assert (wind.speed().name, wind.direction().name) == ("wind_speed", "wind_from_direction")


def test_flags_become_nan():
    wind = series(speed=[1, -1, 999, 2, 0.2], direction=[360, 5, 5, 990, 5]).windrose(calm=0.5)
    np.testing.assert_array_equal(wind.speed(), [1, np.nan, np.nan, 2, 0.2])
    np.testing.assert_array_equal(wind.direction(), [0] + [np.nan] * 4)


def test_resample_matches_each_hour_alone():
    components = grid(60, (1, 1), freq="10min").squeeze()
    speed, direction = reference.polar(components.u10, components.v10)
    speed[1], speed[8], direction[15] = np.nan, 0.1, 990
    found = (
        series(components.time, speed=speed, direction=direction).windrose(calm=0.2).resample("1h")
    )
    assert (found.time == pd.date_range("2001", periods=10, freq="h")).all()
    for hour in range(10):
        own = slice(6 * hour, 6 * hour + 6)
        expected = reference.statistics(speed[own], direction[own], calm=0.2)
        names = [
            "mean_speed",
            "vector_mean_direction",
            "vector_mean_speed",
            "spread",
            "sample_count",
        ]
        np.testing.assert_allclose(
            found.isel(time=hour).to_dataarray(), [expected[n] for n in names]
        )
    assert found.windrose.statistics().attrs["windrose_calm"] == 0.2


@given(data=st.data(), freq=st.sampled_from(["1h", "7h", "1D", "W", "MS"]))
def test_resample_with_gaps_in_any_order_and_chunks(data, freq):
    wind = grid(200, (2, 2), freq="5h").drop_isel(time=range(50, 90))
    expected = (
        np.hypot(wind.u10.astype(float), wind.v10).to_series().unstack([1, 2]).resample(freq).mean()
    )
    changed = wind.isel(time=slice(None, None, data.draw(st.sampled_from([1, -1]))))
    found = (
        changed.transpose(..., "time")
        .chunk(data.draw(chunkings(wind.sizes)))
        .windrose.resample(freq)
    )
    np.testing.assert_array_equal(found.time, expected.index)
    np.testing.assert_allclose(found.wind_speed.values.reshape(4, -1).T, expected)


def test_resample_other_calendars_and_one_variable():
    time = xr.date_range("2001", periods=60, freq="D", calendar="360_day", use_cftime=True)
    found = series(time, direction=[350, 10] * 30).windrose.resample("MS")
    assert list(found) == ["wind_from_direction", "spread", "sample_count"]
    assert found.wind_from_direction.values.tolist() == [0, 0]


@pytest.mark.parametrize("freq", ["6h", "1D", "W", "MS", "ME", "QS-DEC"])
@pytest.mark.parametrize("share", [0.7, 1])
def test_a_period_with_too_few_samples_is_nan(freq, share):
    whole = pd.Series(1.0, pd.date_range("2000-09", "2002-03", freq="h"))
    speed = whole["2001-01-10 03:00":"2001-11-20"].drop(whole.index[6000:6300]).cumsum() / 100
    speed.iloc[[3000, 5000, 5001]] = np.nan
    count = speed.resample(freq).count()
    expected = (
        speed.resample(freq)
        .mean()
        .where(count >= share * whole.resample(freq).count()[count.index])
    )
    wind = series(speed.index, wind_speed=speed).chunk(time=2000)
    found = wind.windrose.resample(freq, min_coverage=share)
    np.testing.assert_array_equal(found.sample_count, count)
    np.testing.assert_allclose(found.wind_speed, expected)


def test_coverage_follows_the_calendar_and_a_step_that_changes():
    days = xr.date_range("2001", periods=89, freq="D", calendar="360_day", use_cftime=True)
    months = series(days, wind_speed=np.ones(89)).windrose.resample("MS", min_coverage=1)
    np.testing.assert_array_equal(months.wind_speed, [1, 1, np.nan])
    hourly = pd.date_range("2001", periods=240, freq="h")
    time = hourly.append(pd.date_range("2001-01-11", periods=1440, freq="10min")[:-30])
    days = series(time, wind_speed=np.ones(time.size)).windrose.resample("D", min_coverage=0.9)
    np.testing.assert_array_equal(days.wind_speed, [1] * 19 + [np.nan])
    with pytest.raises(WindroseError, match="min_coverage"):
        days.windrose.resample("D", min_coverage=90)


@pytest.mark.parametrize("freq", ["often", 3, None, "0h", "-1h", "1ns"])
def test_resample_refuses_nonsense(freq):
    with pytest.raises(WindroseError, match="freq must be"):
        grid().windrose.resample(freq)


def profile(speeds, directions, heights=(10, 100)):
    dims = ("time", "height")
    variables = {
        "speed": (dims, np.array(speeds, float)),
        "direction": (dims, np.array(directions, float)),
    }
    return xr.Dataset(variables, {"height": list(heights)}).windrose


@pytest.mark.parametrize(("height", "direction"), [(55, 0), (1, 348), (190, 30)])
def test_power_law_and_linear_turn_across_north(height, direction):
    found = profile([[5, 5 * 10**0.2]], [[350, 10]]).at_height(height)
    assert found.wind_speed.item() == pytest.approx(5 * (height / 10) ** 0.2)
    assert abs(reference.turn(direction, found.wind_from_direction)) < 1e-9
    assert found.height == height
    assert found.windrose.statistics().height == height


def test_own_heights_come_back_unchanged():
    wind = profile([[5, np.nan], [0, 3]], [[20, 30], [40, 50]])
    for height in 10, 100:
        found = wind.at_height(height)
        xr.testing.assert_equal(found.wind_speed, wind(height=height).speed())
        xr.testing.assert_equal(found.wind_from_direction, wind(height=height).direction())


def test_the_heights_on_either_side_are_used():
    wind = profile([[9, 4, 100]], [[0, 0, 0]], heights=(100, 10, 110))
    assert wind.at_height(90).wind_speed == pytest.approx(4 * 9 ** np.log10(9 / 4))


@pytest.mark.parametrize("height", [2, 50, 200])
def test_calms_stay_finite(height):
    found = profile([[0, 4], [4, 0], [0, 0]], [[0, 90], [90, 0], [0, 0]]).at_height(height)
    assert np.isfinite(found.wind_speed).all()
    assert (found.wind_speed >= 0).all()
    np.testing.assert_array_equal(
        found.wind_from_direction, np.where(found.wind_speed > 0, 90, np.nan)
    )


@pytest.mark.parametrize("light", [0, 1e-6, 0.01, 0.3])
def test_a_near_calm_does_not_become_a_storm(light):
    wind = profile([[light, 2], [2, light]], [[0, 170], [170, 0]], heights=(40, 50))
    up, down = wind.at_height(150).isel(time=0), wind.at_height(10).isel(time=1)
    assert up.wind_speed == pytest.approx(6)
    assert down.wind_speed == pytest.approx(4)
    assert up.wind_from_direction == down.wind_from_direction == 170


@pytest.mark.parametrize("step", [0.1, 1852 / 3600, 1])
def test_the_power_density_of_a_rounded_profile_comes_back(step):
    low = 4 * np.random.default_rng(0).weibull(2, 20_000)
    speeds = np.round(np.outer(low, [1, 4**0.2]) / step) * step
    found = profile(speeds, speeds * 0, heights=(10, 40)).at_height(100).wind_speed.values
    assert np.mean(found**3) == pytest.approx(np.mean((low * 10**0.2) ** 3), rel=0.05)
    assert found.max() < 1.2 * low.max() * 10**0.2


def test_one_height_needs_shear():
    wind = series(u10=[3], v10=[4]).windrose
    assert wind.at_height(80, shear=1 / 3).wind_speed == pytest.approx(10)
    assert wind.at_height(10).wind_speed == 5
    with pytest.raises(WindroseError, match="shear="):
        wind.at_height(80)
    with pytest.raises(WindroseError, match="height in metres is not known"):
        series(u=[3], v=[4]).windrose.at_height(80, shear=0.1)
