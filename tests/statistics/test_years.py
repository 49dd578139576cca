"""Interannual variability, trends and confidence intervals."""

import numpy as np
import pandas as pd
import pytest
import scipy.signal
import scipy.stats
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from xwindrose import WindroseError

import reference
from samples import chunkings, grid, series


def yearly_records(years, cells, seed=0, direction=0.0, veer=0.0):
    """Weekly wind whose years each have an offset of their own, about 8 m/s and `direction`."""
    random = np.random.default_rng(seed)
    time = pd.date_range("1960", str(1960 + years), freq="7D", inclusive="left")
    year = np.asarray(time.year) - 1960

    def noise(between_years, within):
        return random.normal(0, between_years, (years, cells))[year] + random.normal(
            0, within, (len(time), cells)
        )

    directions = (direction + veer * year[:, None] + noise(8, 40)) % 360
    dims = ("time", "cell")
    return xr.Dataset(
        {"speed": (dims, 8 + noise(0.5, 1)), "direction": (dims, directions)}, {"time": time}
    )


def independent_share(years, values):
    years, count = np.asarray(years), len(years)
    rest = np.asarray(values) - np.polyval(np.polyfit(years, values, 1), years)
    if not rest.any():
        return 1
    pairs = [rest[i] * rest[i + 1] for i in range(count - 1) if years[i + 1] == years[i] + 1]
    lag_1 = np.mean(pairs) * (count - 1) / (rest @ rest)
    r = np.clip((count * lag_1 + 2) / (count - 4), 0, 0.9) if count >= 10 else 0
    return min(max((1 - r) / (1 + r), 5 / count), 1)


def test_horns_rev(horns_rev):
    found = horns_rev.windrose.interannual()
    expected = [6.09, 4.85, 5.43, 6.83, 5.88, 10.52, 5.14, 5.12, 5.54, 4.71, 7.91, 8.74]
    np.testing.assert_allclose(found.rose_difference, expected, atol=0.005)
    assert found.speed_variability == pytest.approx(0.039278, abs=1e-6)
    assert (found.coverage == 1).all()


@pytest.mark.parametrize("exponent", [0, 3])
def test_interannual_matches_numpy(exponent):
    wind = grid(5 * 365 + 1, (1, 1), freq="D").squeeze()
    speed, direction = reference.polar(wind.u10, wind.v10)
    years = [wind.time.dt.year.values == year for year in range(2001, 2006)]
    roses = np.array(
        [reference.frequencies(speed[y], direction[y], exponent=exponent)[:, 0] for y in years]
    )
    means = [reference.mean_direction(direction[y], speed[y] ** exponent) for y in years]
    speeds = [speed[y].mean() for y in years]
    pooled = reference.frequencies(speed, direction, exponent=exponent)[:, 0]
    differences = 50 * abs(roses - pooled).sum(1)
    found = wind.windrose.interannual(speed_exponent=exponent)
    for name, value in {
        "coverage": np.ones(5),
        "annual_frequency": roses,
        "annual_mean_direction": means,
        "annual_mean_speed": speeds,
        "rose_difference": differences,
        "year_count": 5,
        "frequency_std": roses.std(0, ddof=1),
        "direction_variability": reference.yamartino(means),
        "speed_variability": np.std(speeds, ddof=1) / np.mean(speeds),
        "mean_rose_difference": differences.mean(),
    }.items():
        np.testing.assert_allclose(found[name], value, rtol=1e-9, err_msg=name)


def test_incomplete_years_are_left_out_cell_by_cell():
    wind = grid(3 * 365 + 73, (1, 3), freq="D")
    wind["u10"][:146, 0, 0], wind["u10"][:, 0, 2] = np.nan, np.nan
    found = wind.windrose.interannual().squeeze("latitude")
    np.testing.assert_allclose(
        found.coverage.T, [[0.6, 1, 1, 73 / 366], [1, 1, 1, 73 / 366], [0] * 4]
    )
    assert found.year_count.values.tolist() == [2, 3, 0]
    assert found.annual_mean_speed.notnull().sum("year").values.tolist() == [2, 3, 0]
    alone = wind.sel(time=slice("2002", "2003")).windrose.interannual().squeeze("latitude")
    xr.testing.assert_allclose(
        found.sel(year=[2002, 2003]).isel(longitude=0), alone.isel(longitude=0)
    )
    assert wind.windrose.interannual(min_coverage=0).year_count.values.tolist() == [[4, 4, 0]]


def test_absent_steps_count_against_coverage():
    wind = grid(730, freq="D").drop_isel(time=range(400, 473))
    np.testing.assert_allclose(wind.windrose.interannual().coverage[:, 0, 0], [1, 0.8])


def test_coverage_of_seasons_months_and_other_calendars():
    wind = grid(730, freq="D").windrose
    winters = wind.interannual(by="season").coverage.sel(season="DJF")[:, 0, 0]
    np.testing.assert_allclose(winters, [59 / 90, 1, 31 / 90])
    assert (wind.interannual(by="month").coverage == 1).all()
    for freq, steps in ("D", 540), ("MS", 18):
        time = xr.date_range("2001", periods=steps, freq=freq, calendar="360_day", use_cftime=True)
        found = series(time, speed=np.ones(steps)).windrose.interannual()
        np.testing.assert_allclose(found.coverage, [1, 0.5])
        assert "annual_frequency" not in found


def test_one_year_has_no_variability():
    found = grid(365, freq="D").windrose.interannual()
    assert (
        found[["frequency_std", "direction_variability", "speed_variability"]]
        .count()
        .to_dataarray()
        .sum()
        == 0
    )


@pytest.mark.parametrize("method", ["interannual", "trend", "confidence"])
def test_by_year_is_refused(method):
    with pytest.raises(WindroseError, match="compares years already"):
        getattr(grid().windrose, method)(by=["month", "year"])


@pytest.mark.parametrize("years", [6, 20, 45])
def test_trend_matches_scipy_across_north_and_gaps(years):
    wind = yearly_records(years, 3, direction=350, veer=0.9)
    wind["speed"][60:110, 1] = np.nan
    found, annual = wind.windrose.trend(), wind.windrose.interannual()
    for cell in range(3):
        own = annual.isel(cell=cell).dropna("year", subset=["annual_mean_speed"])
        result = found.isel(cell=cell)
        pairs = [
            (own.annual_mean_speed, result.speed_trend, result.speed_trend_pvalue),
            (
                reference.turn(0, own.annual_mean_direction),
                result.direction_trend,
                result.direction_trend_pvalue,
            ),
            *zip(
                own.annual_frequency.T,
                result.frequency_trend,
                result.frequency_trend_pvalue,
                strict=True,
            ),
        ]
        for values, slope, pvalue in pairs:
            assert slope == pytest.approx(
                10 * scipy.stats.theilslopes(values, own.year).slope, abs=1e-9
            )
            score = scipy.stats.norm.isf(scipy.stats.kendalltau(own.year, values).pvalue / 2)
            expected = 2 * scipy.stats.norm.sf(score * independent_share(own.year, values) ** 0.5)
            assert pvalue.item() == pytest.approx(expected, rel=1e-9, nan_ok=True)


@pytest.mark.parametrize("correlation", [0, 0.3, 0.6])
def test_years_that_resemble_the_one_before(correlation):
    shocks = np.random.default_rng(1).normal(0, 0.3, (2, 50, 1000))
    speed, turn = scipy.signal.lfilter([1], [1, -correlation], shocks, axis=1)[:, 20:]
    dims, time = ("time", "cell"), pd.date_range("1991", periods=30, freq="YS")
    wind = xr.Dataset(
        {"speed": (dims, 8 + speed), "direction": (dims, 20 * turn % 360)}, {"time": time}
    )
    trend, bounds = wind.windrose.trend(sectors=1), wind.windrose.confidence(sectors=1)
    assert 0.02 < (trend.speed_trend_pvalue < 0.05).mean() < 0.09
    assert 0.02 < (trend.direction_trend_pvalue < 0.05).mean() < 0.09
    assert 0.9 < ((bounds.mean_speed_lower < 8) & (bounds.mean_speed_upper > 8)).mean() < 0.98
    if not correlation:
        rising = wind.assign(speed=wind.speed + 0.03 * np.arange(30)[:, None])
        assert (rising.windrose.trend(sectors=1).speed_trend_pvalue < 0.05).mean() > 0.95


def test_trend_needs_five_years():
    wind = yearly_records(5, 3)
    wind["speed"][:30, 1], wind["speed"][:, 2] = np.nan, np.nan
    assert wind.windrose.trend().speed_trend.notnull().values.tolist() == [True, False, False]
    assert yearly_records(1, 1).windrose.trend().direction_trend_pvalue.isnull().all()


def test_rounding_in_the_sums_is_no_trend():
    stuck = yearly_records(12, 1) * 0 + xr.Dataset({"speed": 5.3, "direction": 275.2})
    found = stuck.windrose.trend()
    for name in "speed_trend", "direction_trend":
        assert found[name] == 0
        assert found[f"{name}_pvalue"].isnull()


def test_a_grid_with_no_cells_has_no_intervals():
    assert yearly_records(3, 0).windrose.confidence().sizes["cell"] == 0


@pytest.mark.parametrize("years", [8, 30])
def test_intervals_hold_the_truth_as_often_as_they_claim(years):
    found = yearly_records(years, 600).windrose.confidence()
    north = 2 * scipy.stats.norm.cdf(15, scale=np.hypot(8, 40)) - 1
    lower, upper = (
        reference.turn(0, found[f"mean_direction_{side}"]) for side in ("lower", "upper")
    )
    for held in [
        (found.mean_speed_lower < 8) & (found.mean_speed_upper > 8),
        (found.frequency_lower[:, 0] < north) & (found.frequency_upper[:, 0] > north),
        (lower < 0) & (upper > 0),
    ]:
        assert 0.92 <= held.mean() <= 0.98
    assert ((upper > lower) & (upper - lower < 35)).all()


@settings(max_examples=8)
@given(data=st.data())
def test_a_seed_gives_the_same_intervals_under_any_chunking(data):
    wind = yearly_records(6, 4)
    wind["speed"][:30, 1] = np.nan
    found = wind.chunk(data.draw(chunkings(wind.sizes))).windrose.confidence(seed=5)
    xr.testing.assert_allclose(found, wind.windrose.confidence(seed=5), rtol=1e-10)


def test_confidence_options():
    wind = yearly_records(10, 1).windrose
    narrow, wide, other = wind.confidence(level=0.5), wind.confidence(), wind.confidence(seed=1)
    assert wide.mean_speed_lower < narrow.mean_speed_lower < wide.mean_speed
    assert other.mean_speed_lower != wide.mean_speed_lower
    short = yearly_records(1, 1).windrose.confidence()
    assert short.mean_speed.notnull().all()
    assert short.mean_speed_upper.isnull().all()
    with pytest.raises(WindroseError, match="level"):
        wind.confidence(level=95)


def test_no_bound_on_speed_is_negative():
    time = xr.date_range("2001", periods=730, freq="D")
    bounds = series(time, speed=np.repeat([1, 2], 365)).windrose.confidence()
    assert bounds.mean_speed_lower == 0
