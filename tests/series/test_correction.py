import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from xwindrose import WindroseError, WindroseWarning, correct_long_term, energy, rose_difference
from xwindrose._core.angles import turn

import farms
import samples

LONG = farms.weather(800)
YEAR = {"time": slice(2000, 11_000)}


def difference(a, b, exponent):
    return rose_difference(*(one.windrose.frequencies(speed_exponent=exponent) for one in (a, b)))


def direction_error(found, expected):
    return np.abs(turn(found.wind_from_direction, expected.wind_from_direction))


def test_held_out_weeks_come_a_third_closer(data):
    mast, reanalysis = farms.read_mast(data)
    odd, totals = mast.time.dt.isocalendar().week.values % 2 == 1, np.zeros(2)
    for trained in odd, ~odd:
        corrected = correct_long_term(reanalysis, mast.isel(time=trained))
        held_out, *winds = xr.align(mast.isel(time=~trained), reanalysis, corrected)
        before, after = ([difference(wind, held_out, power) for power in (0, 3)] for wind in winds)
        assert after[0] < 2 / 3 * before[0]
        totals += [before[1], after[1]]
    assert totals[1] < 2 / 3 * totals[0]  # a few storms make one half's energy rose noisy


CURVES = {
    "cubic": farms.wake_free(),
    "ramp": energy.wake_free_table([3, 12, 25], [0, 2e6, 2e6]),
    "light": energy.wake_free_table([2, 7, 15], [0, 2e6, 2e6]),
    "strong": energy.wake_free_table([8, 18, 30], [0, 2e6, 2e6]),
}


def aep_error(found, truth, table):
    return 100 * (found.windrose.aep(table) / truth.windrose.aep(table) - 1).item()


def test_the_masts_aep_comes_back_with_any_power_curve(data):
    mast, reanalysis = farms.read_mast(data)
    mast, corrected = xr.align(mast, correct_long_term(reanalysis, mast))
    for table in CURVES.values():
        assert abs(aep_error(corrected, mast, table)) < 1


def test_months_that_the_fit_has_not_seen_come_closer(data):
    mast, reanalysis = xr.align(*farms.read_mast(data))
    odd = mast.time.dt.month % 2 == 1
    unseen = xr.where(odd, *(correct_long_term(reanalysis, mast.where(m)) for m in (~odd, odd)))
    before, after = (aep_error(wind, mast, CURVES["cubic"]) for wind in (reanalysis, unseen))
    assert abs(after) < 2 < 5 < abs(before)


@pytest.mark.parametrize(("scale", "step"), [(0.6, 0), (1, 0), (1.4, 0), (1, 0.5144), (0.8, 1)])
def test_a_site_with_another_shape_comes_back_outside_the_overlap(scale, step):
    faster = 1 + 0.1 * np.cos(np.radians(LONG.wind_from_direction))
    truth = LONG.assign(wind_speed=8 * scale * (LONG.wind_speed * faster / 8) ** 1.3)
    station = truth.isel(YEAR)
    if step:
        station = station.assign(wind_speed=np.round(station.wind_speed / step) * step)
    later = {"time": slice(11_000, None)}
    corrected, truth = correct_long_term(LONG, station).isel(later), truth.isel(later)
    for name in "cubic", "ramp", "light":
        assert abs(aep_error(corrected, truth, CURVES[name])) < 1.5
    assert np.abs(corrected.wind_speed - truth.wind_speed).mean() < 0.03 * truth.wind_speed.mean()


def test_speeds_beyond_the_overlap_keep_the_factor_of_its_top():
    long = LONG.copy(deep=True)
    long.wind_speed[:3], long.wind_from_direction[:3] = [30, 45, 90], 270
    seen = long.isel(YEAR)
    corrected = correct_long_term(long, seen.assign(wind_speed=seen.wind_speed**1.1), sectors=1)
    top = np.sort(seen.wind_speed.values)[-90:]
    factors = corrected.wind_speed.values[:3] / [30, 45, 90]
    assert np.ptp(factors) < 1e-9
    assert factors[0] == pytest.approx(np.mean(top**1.1) / top.mean(), rel=0.005)


@settings(max_examples=10)
@given(st.sampled_from([0, 180, -180]) | st.floats(-180, 180), st.floats(0.5, 2), st.integers(0, 3))
def test_an_offset_and_a_factor_are_found_exactly(degrees, factor, exponent):
    truth = farms.turn(LONG, degrees).assign(wind_speed=LONG.wind_speed * factor)
    corrected = correct_long_term(LONG, truth.isel(YEAR), speed_exponent=exponent, sectors=1)
    assert direction_error(corrected, truth).max() < 1e-5
    np.testing.assert_allclose(corrected.wind_speed, truth.wind_speed)


def test_a_valley_that_bends_and_speeds_the_wind_is_learnt():
    angle = np.radians(LONG.wind_from_direction)
    truth = farms.turn(LONG, 5 + 20 * np.sin(2 * angle))
    truth["wind_speed"] = LONG.wind_speed * (1 + 0.2 * np.cos(angle))
    corrected = correct_long_term(LONG, truth.isel(YEAR), sectors=36)
    assert direction_error(corrected, truth).mean() < 1
    assert np.abs(corrected.wind_speed / truth.wind_speed - 1).mean() < 0.02


@pytest.mark.parametrize("exponent", [0, 2, 3])
def test_the_weighted_rose_becomes_the_measured_one(exponent):
    measured = farms.turn(farms.weather(400, seed=3), 15)
    corrected = correct_long_term(LONG, measured, speed_exponent=exponent).sel(time=measured.time)
    assert difference(corrected, measured, exponent) < 0.5


def test_the_mean_speed_becomes_the_measured_one_calms_included():
    measured = farms.weather(400, seed=3)
    measured["wind_speed"] = np.maximum(measured.wind_speed - 3, 0)
    corrected = correct_long_term(LONG, measured).sel(time=measured.time)
    assert corrected.wind_speed.mean() == pytest.approx(measured.wind_speed.mean())
    calms = (wind.wind_speed.values == 0 for wind in (corrected, measured))
    assert next(calms).mean() == pytest.approx(next(calms).mean(), abs=0.02)


def test_calms_gaps_and_undirected_samples_stay_what_they_are():
    long = LONG.copy(deep=True)
    long.wind_speed[:3], long.wind_from_direction[2] = [0.2, np.nan, 5], 999
    measured = LONG.isel(YEAR).assign(wind_speed=LONG.wind_speed.isel(YEAR) * 3)
    corrected = correct_long_term(long.windrose(calm=0.5), measured)
    np.testing.assert_allclose(corrected.wind_speed[:3], [0.2, np.nan, 15], rtol=1e-3)
    assert corrected.wind_from_direction[:3].isnull().all()
    assert corrected.windrose_calm == 0.5


def test_the_height_is_that_of_the_speeds():
    long, measured = LONG.assign_coords(height=50), farms.turn(LONG, 9).isel(YEAR) * 1.0
    assert "height" not in correct_long_term(long, measured).coords
    assert correct_long_term(long, measured.assign_coords(height=80)).height == 80
    turned = correct_long_term(long, measured.assign_coords(height=80), scale_speed=False)
    assert turned.height == 50
    np.testing.assert_array_equal(turned.wind_speed, LONG.wind_speed)


@settings(max_examples=6)
@given(data=st.data())
def test_any_chunking_corrects_each_cell_by_itself(data):
    grid = samples.grid(2000, (2, 2), freq="6h")
    grid["u10"][:, 0, 0] = np.nan
    corrected = correct_long_term(grid.chunk(data.draw(samples.chunkings(grid.sizes))), LONG)
    corrected, cell = corrected.compute(), {"latitude": 1, "longitude": 0}
    assert corrected.wind_speed.dims == grid.u10.dims
    assert corrected.wind_speed[:, 0, 0].isnull().all()
    xr.testing.assert_allclose(corrected.isel(cell), correct_long_term(grid.isel(cell), LONG))


def test_it_is_lazy_keeps_its_chunks_and_writes(no_compute, tmp_path):
    measured = LONG.isel(YEAR).expand_dims(height=[40.0, 80.0]).chunk(time=3000)
    with no_compute():
        corrected = correct_long_term(LONG.assign_coords(height=50).chunk(time=9600), measured)
    assert corrected.chunks["time"] == (9600, 9600)
    assert corrected.height.values.tolist() == [40, 80]
    corrected.to_netcdf(tmp_path / "corrected.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "corrected.nc"), corrected.compute())


def test_under_a_year_warns():
    with pytest.warns(WindroseWarning, match="some seasons"):
        correct_long_term(LONG, farms.weather(90))


@pytest.mark.parametrize(
    ("measured", "options", "message"),
    [
        (farms.weather(start="1990"), {}, "needs series that overlap"),
        (LONG * np.nan, {}, "found 0"),
        (LONG.windrose.frequencies(speed_bins=range(9)), {}, "needs the samples"),
        (LONG, {"speed_exponent": 4}, "speed_exponent"),
        (LONG, {"sectors": 0}, "sectors"),
    ],
)
def test_bad_input(measured, options, message):
    with pytest.raises(WindroseError, match=message):
        correct_long_term(LONG, measured, **options)


def test_series_that_take_turns_share_no_samples():
    odd = LONG.time.dt.day % 2 == 1
    with pytest.raises(WindroseError, match="gaps wherever the other has samples"):
        correct_long_term(LONG.isel(time=odd), LONG.isel(time=~odd))
