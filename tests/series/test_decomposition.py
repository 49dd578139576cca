import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.tsa.seasonal import MSTL

from xwindrose import WindroseError
from xwindrose._core.angles import turn

import farms
import samples

WIND = farms.weather(60)


def cycles(days):
    """Known daily and yearly cycles in speed and direction, and the same with noise."""
    phase = 2 * np.pi * np.arange(days * 24) / 24
    base = {
        "wind_speed": 12 + 3 * np.cos(phase / 365.25) + np.sin(phase),
        "wind_from_direction": 30 * np.sin(phase / 365.25) + 10 * np.cos(phase),
    }
    noise = np.random.default_rng(0).normal(0, [[1], [10]], (2, phase.size))
    noisy = {name: values + own for (name, values), own in zip(base.items(), noise, strict=True)}
    return samples.series(**base), samples.series(**noisy)


def test_the_parts_give_the_series_back():
    parts = WIND.windrose.decompose()
    speed = parts.speed_base + parts.speed_scale * parts.speed_residual
    direction = parts.direction_base + parts.direction_scale * parts.direction_residual
    np.testing.assert_allclose(speed, WIND.wind_speed)
    np.testing.assert_allclose(turn(direction, WIND.wind_from_direction), 0, atol=1e-9)
    assert parts.windrose_yearly_cycle == "none"


def test_scales_are_the_spread_of_a_centred_week():
    wind = WIND.where(WIND.time.dt.day != 20)
    parts = wind.windrose.decompose()
    rolling = wind.wind_speed.to_series().rolling(169, center=True, min_periods=1).std(ddof=0)
    np.testing.assert_allclose(parts.speed_scale, rolling.where(wind.wind_speed.notnull().values))
    week = wind.wind_from_direction[500 - 84 : 500 + 85]
    assert parts.direction_scale[500] == pytest.approx(stats.circstd(week, 360, nan_policy="omit"))


def test_the_daily_cycle_is_mstls():
    ours = WIND.windrose.decompose().speed_base.values
    theirs = MSTL(WIND.wind_speed.values, periods=24).fit().seasonal
    inside = slice(10 * 24, -10 * 24)
    assert np.std((ours - theirs)[inside]) < 0.05 * theirs.std()


@pytest.mark.parametrize(("days", "method"), [(400, "harmonics"), (740, "loess"), (1500, "loess")])
def test_known_cycles_are_found_round_north_and_beside_a_gap(days, method):
    base, wind = cycles(days)
    kept = (wind.time < np.datetime64("2001-03")) | (wind.time >= np.datetime64("2001-05"))
    parts, base = wind.isel(time=kept).windrose.decompose(), base.isel(time=kept)
    assert parts.windrose_yearly_cycle == method
    assert np.sqrt(np.mean((parts.speed_base - base.wind_speed) ** 2)) < 0.4
    assert np.sqrt(np.mean(turn(parts.direction_base, base.wind_from_direction) ** 2)) < 4


def test_known_trends_and_cycles_come_back_one_by_one():
    wind, days = cycles(1100)[1], np.arange(1100 * 24) / 24
    wind = wind.assign(wind_speed=wind.wind_speed + days / 1000)
    parts = farms.turn(wind, days / 200).windrose.decompose(cycles=True)
    year, day, inside = 2 * np.pi * days / 365.25, 2 * np.pi * days, slice(4400, -4400)
    for name, truth, tolerance in [
        ("speed_trend", 12 + days / 1000, 0.05),
        ("speed_yearly", 3 * np.cos(year), 0.2),
        ("speed_daily", np.sin(day), 0.4),
        ("direction_trend", days / 200, 0.5),
        ("direction_yearly", 30 * np.sin(year), 1.5),
        ("direction_daily", 10 * np.cos(day), 4),
    ]:
        assert np.sqrt(np.mean(turn(parts[name].values, truth)[inside] ** 2)) < tolerance, name
    for name in "speed", "direction":
        level = parts[f"{name}_base"] - parts[f"{name}_yearly"] - parts[f"{name}_daily"]
        np.testing.assert_allclose(turn(level, level[0]), 0, atol=1e-9)


def test_loess_finds_a_season_that_harmonics_miss():
    time = pd.date_range("2001", "2005", freq="6h")
    monsoon = np.isin(time.month, [7, 8])
    base = samples.series(time, wind_speed=5 + 8 * monsoon).windrose.decompose().speed_base
    waves = np.exp(2j * np.pi * np.outer(time.day_of_year / 365.25, range(-2, 3)))
    harmonics = (waves @ np.linalg.lstsq(waves, 8.0 * monsoon)[0]).real
    assert np.std(base - 8 * monsoon) < 0.6 * np.std(harmonics - 8 * monsoon)


def test_two_years_do_not_turn_the_weather_into_a_season():
    wind = farms.weather(731)
    parts = wind.windrose.decompose()
    assert (wind.wind_speed - parts.speed_base).var() > 0.85 * wind.wind_speed.var()


def test_gaps_and_calms_stay_empty():
    wind = WIND.copy(deep=True)
    wind.wind_speed[100:400], wind.wind_speed[500] = np.nan, 0
    for name, part in wind.windrose.decompose().items():
        empty = [*range(100, 400), *[500] * name.startswith("direction")]
        assert np.flatnonzero(part.isnull()).tolist() == empty


def test_a_stuck_vane_has_no_residual_and_a_steady_wind_zero():
    wind = WIND.assign(wind_speed=WIND.wind_speed * 0 + 7).copy(deep=True)
    wind.wind_from_direction[200:700] = 75.2
    parts = wind.windrose.decompose()
    assert parts.direction_residual[290:610].isnull().all()
    assert (parts.speed_residual == 0).all()


@settings(max_examples=8)
@given(st.floats(-360, 360))
def test_turning_the_wind_turns_only_the_base(degrees):
    before, after = (wind.windrose.decompose() for wind in (WIND, farms.turn(WIND, degrees)))
    np.testing.assert_allclose(
        turn(before.direction_base + degrees, after.direction_base), 0, atol=1e-6
    )
    xr.testing.assert_allclose(
        before.drop_vars("direction_base"), after.drop_vars("direction_base")
    )


@settings(max_examples=8)
@given(data=st.data())
def test_any_chunking_gives_each_cells_own_parts(data):
    grid = samples.grid(shape=(2, 2))
    grid["u10"][:, 0, 0] = np.nan
    parts = grid.chunk(data.draw(samples.chunkings(grid.sizes))).windrose.decompose().compute()
    assert parts.speed_base.dims == grid.u10.dims
    assert parts.isel(latitude=0, longitude=0).to_dataarray().isnull().all()
    cell = {"latitude": 1, "longitude": 0}
    xr.testing.assert_allclose(parts.isel(cell), grid.isel(cell).windrose.decompose())


def test_it_is_lazy_and_writes(no_compute, tmp_path):
    with no_compute():
        parts = WIND[["wind_from_direction"]].chunk(time=500).windrose.decompose()
    parts.to_netcdf(tmp_path / "parts.nc")
    assert list(parts) == ["direction_base", "direction_scale", "direction_residual"]
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "parts.nc"), parts.compute())


def test_it_needs_samples_a_day_apart_or_less():
    with pytest.raises(WindroseError, match="a sample a day"):
        WIND.isel(time=slice(None, None, 48)).windrose.decompose()
    with pytest.raises(WindroseError, match="needs the samples"):
        WIND.windrose.summarize().windrose.decompose()
