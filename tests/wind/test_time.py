"""What a time means: bounds, forecasts, text, changing steps and records of one season."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xwindrose
from xwindrose import WindroseError, WindroseWarning
from xwindrose.wind.time import describe_times, with_dates

from samples import series


def bounded(edges, speeds, stamp=1.0):
    """Means from each edge to the next, stamped that share of the way through."""
    start, end = np.asarray(edges[:-1]), np.asarray(edges[1:])
    wind = series(start + (end - start) * stamp, wind_speed=speeds, wind_direction=[90] * len(end))
    wind["time"].attrs["bounds"] = "limits"
    return wind.assign(limits=(("time", "nv"), np.stack([start, end], 1)))


def months(count, calendar="standard"):
    cftime = calendar != "standard"
    return xr.date_range("2001", periods=count + 1, freq="MS", calendar=calendar, use_cftime=cftime)


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
@pytest.mark.parametrize("stamp", [0.0, 0.5, 1.0])
def test_bounds_decide_the_group_and_the_coverage(calendar, stamp):
    wind = bounded(months(24, calendar), np.arange(1, 25), stamp)
    first = wind.isel(time=slice(12)).windrose.statistics(by="month")
    np.testing.assert_array_equal(first.mean_speed, np.arange(1, 13))
    for years in (
        wind.windrose.interannual(),
        wind.windrose.summarize(by="year").windrose.interannual(),
    ):
        assert years.year.values.tolist() == [2001, 2002]
        assert years.coverage.values.tolist() == [1, 1]
        assert years.annual_mean_speed.values.tolist() == [6.5, 18.5]
    assert wind.windrose.resample("YS").wind_speed.values.tolist() == [6.5, 18.5]


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
@pytest.mark.parametrize("opening", [{}, {"decode_coords": "all"}, {"chunks": {"time": 5}}])
def test_bounds_in_a_file(calendar, opening, tmp_path, no_compute):
    wind = bounded(months(12, calendar), np.arange(1, 13))
    wind.to_netcdf(tmp_path / "wind.nc", encoding={"time": {"units": "days since 2001-01-01"}})
    with xr.open_dataset(tmp_path / "wind.nc", **opening) as opened:
        with no_compute():
            found = opened.windrose.statistics(by="month").mean_speed
            derived = opened.windrose.speed().windrose.statistics(by="month").mean_speed
        np.testing.assert_array_equal([found, derived], [np.arange(1, 13)] * 2)


def test_bounds_are_found_by_their_usual_name():
    wind = bounded(pd.date_range("2001", periods=25, freq="h"), np.arange(24))
    wind = wind.rename(limits="time_bnds").drop_attrs()
    np.testing.assert_array_equal(wind.windrose.statistics(by="hour").mean_speed, np.arange(24))


def test_the_length_of_bounds_is_what_a_sample_covers():
    januaries = bounded(months(36), np.ones(36)).isel(time=[0, 12, 24])
    np.testing.assert_allclose(januaries.windrose.interannual(min_coverage=0).coverage, 31 / 365)
    annual = bounded(pd.date_range("2003", periods=4, freq="YS"), [1, 2, 3]).windrose.interannual()
    assert annual.coverage.values.tolist() == [1, 1, 1]
    days = bounded(pd.date_range("2001", "2002"), np.ones(365), stamp=0.0)
    days["limits"][:, 1] -= np.timedelta64(6, "h")  # from the first sample of a day to its last
    assert days.windrose.interannual().coverage == 1


def test_bounds_that_are_not_the_winds_are_passed_over():
    wind = bounded(months(12), np.arange(1, 13))
    instant = wind.assign({n: wind[n].assign_attrs(cell_methods="time: point") for n in wind})
    assert instant.windrose.statistics(by="month").mean_speed[0] == 12
    normals = bounded(months(12), np.arange(1, 13), stamp=0.5)
    normals["limits"][:, 1] += np.timedelta64(29 * 365, "D")
    np.testing.assert_array_equal(normals.windrose.statistics(by="month").mean_speed, range(1, 13))


def test_times_that_were_moved_away_from_their_bounds_win():
    wind = bounded(pd.date_range("2001", periods=4, freq="h"), [1, 2, 3], stamp=0.0)
    local = wind.assign_coords(time=wind.time.copy(data=wind.time + np.timedelta64(8, "h")))
    with pytest.warns(WindroseWarning, match="outside their bounds"):
        assert local.windrose.statistics(by="hour").hour.values.tolist() == [8, 9, 10]


def test_months_that_have_lost_their_bounds():
    with pytest.warns(WindroseWarning, match="'limits', are gone"):
        bounded(months(24), np.ones(24)).wind_speed.windrose.statistics(by="month")
    starts = bounded(months(24), np.arange(1, 25), stamp=0.0).wind_speed
    assert starts.windrose.statistics(by="month").mean_speed[0] == 7


def forecasts(runs=3, start="2001-12-29", steps=(6, 18), speeds=(2, 8), calendar="standard"):
    cftime = calendar != "standard"
    time = xr.date_range(start, periods=runs, calendar=calendar, use_cftime=cftime)
    speed = xr.Variable(("time", "step"), np.tile(np.array(speeds, float), (runs, 1)))
    coords = {"time": time, "step": pd.to_timedelta(steps, "h")}
    return xr.Dataset({"wind_speed": speed, "wind_direction": speed * 10}, coords)


LAYOUTS = {
    "worked out": lambda ds: ds,
    "stated": lambda ds: ds.assign_coords(valid_time=ds.time + ds.step),
    "a variable": lambda ds: ds.assign(valid_time=ds.time + ds.step),
    "lazy": lambda ds: ds.assign_coords(valid_time=ds.time + ds.step).chunk(time=2, step=1),
    "transposed": lambda ds: ds.expand_dims(x=2).transpose("step", "x", "time"),
    "hours": lambda ds: ds.assign_coords(step=("step", [6.0, 18.0], {"units": "hours"})),
    "cftime": lambda ds: forecasts(calendar="noleap"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_forecasts_are_grouped_by_valid_time(layout, no_compute):
    wind = LAYOUTS[layout](forecasts())
    with no_compute():
        pooled = wind.windrose(dim=["time", "step"]).statistics(by="hour")
        kept = wind.windrose.statistics(by="hour")
        one = wind.isel(step=1).windrose.statistics(by="hour")
    assert pooled.hour.values.tolist() == kept.hour.values.tolist() == [6, 18]
    assert (pooled.mean_speed == xr.DataArray([2, 8], dims="hour")).all()
    assert (kept.sample_count == xr.DataArray(3 * np.eye(2), dims=["hour", "step"])).all()
    np.testing.assert_array_equal(kept.step, wind.step)
    assert one.hour.values.tolist() == [18]


@pytest.mark.parametrize(
    ("start", "lead"),
    [("forecast_reference_time", "forecast_period"), ("init_time", "lead_time"), ("time", "step")],
)
def test_forecasts_that_run_into_the_next_year(start, lead):
    wind = forecasts(steps=(0, 48)).rename(time=start, step=lead)
    pooled = wind.windrose(dim=[lead, start])
    assert pooled.statistics(by="year").sample_count.values.tolist() == [4, 2]
    assert pooled.interannual(min_coverage=0).annual_mean_speed.values.tolist() == [3.5, 8]
    assert pooled.resample("YS").wind_speed.values.tolist() == [3.5, 8]
    kept = wind.windrose.summarize(by="year").windrose.statistics(by="year").sample_count
    assert kept.values.tolist() == [[3, 1], [0, 2]]
    run = wind.isel({start: 2}).windrose.statistics(by="year")
    assert run.mean_speed.values.tolist() == [2, 8]
    late = wind[start].dt.day.rename("late") > 30
    assert pooled.statistics(by=[late, "year"]).sample_count.values.tolist() == [[3, 1], [1, 1]]


def test_forecasts_that_are_stacked_or_lack_units():
    stacked = forecasts().stack(sample=["time", "step"])
    assert stacked.windrose.statistics(by="hour").hour.values.tolist() == [6, 18]
    bare = forecasts().assign_coords(step=[6, 18])
    with pytest.warns(WindroseWarning, match=r"ds\['step'\].attrs\['units'\] = 'hours'"):
        bare.windrose.statistics(by="hour")
    bare["step"].attrs["units"] = "hours"
    assert bare.windrose.statistics(by="hour").hour.values.tolist() == [6, 18]


def test_a_lead_time_is_added_once():
    wind = forecasts().isel(step=1)
    assert wind.windrose.resample("6h").windrose.statistics(by="year").year.size == 1
    valid = wind.assign_coords(time=wind.time.assign_attrs(standard_name="time"))
    assert valid.windrose.statistics(by="hour").hour.values.tolist() == [0]


HOURS = pd.date_range("2006-07-13 22:00", periods=4, freq="h")


@pytest.mark.parametrize("name", ["Time", "time", "date"])
@pytest.mark.parametrize(
    "written",
    [
        np.array(HOURS.strftime("%Y-%m-%d_%H:%M:%S"), "S19"),
        np.array(HOURS.strftime("%Y-%m-%d %H:%M"), "U16"),
        np.array([text.encode() for text in HOURS.strftime("%Y%m%dT%H%M")], object),
        HOURS.tz_localize("UTC").tz_convert("Etc/GMT-2").strftime("%Y-%m-%dT%H:%M%z"),
        HOURS.strftime("%d.%m.%Y %H:%M"),
        HOURS.strftime("%Y %m %d %H:%M UTC"),
        HOURS.strftime("%Y%m%d%H").astype(int),
    ],
)
def test_written_times_are_dates(name, written):
    wind = series(written, wind_speed=[1, 2, 3, 4]).rename(time=name)
    np.testing.assert_array_equal(with_dates(wind)[name], HOURS)
    assert wind.windrose.statistics(by="hour").mean_speed.values.tolist() == [3, 4, 1, 2]


def test_written_times_in_other_places():
    wind = xr.Dataset({"wind_speed": ("Time", [1.0, 2, 3, 4])})
    text = np.array(HOURS.strftime("%Y-%m-%d_%H:%M:%S"), "S19")
    for dated in (
        wind.assign(Times=(("Time", "DateStrLen"), text.view("S1").reshape(4, 19))),
        wind.assign(Times=("Time", text)).chunk(Time=1),
        wind.assign(timestamp=("Time", text)).rename(Time="row"),
        wind.assign_coords(Time=text).rename(Time="index"),
        wind.rename(Time="row").assign(
            Date=("row", HOURS.strftime("%Y-%m-%d")), Time=("row", HOURS.strftime("%H:%M"))
        ),
    ):
        assert dated.windrose.statistics(by="hour").mean_speed.values.tolist() == [3, 4, 1, 2]


def test_files_with_written_times_join(tmp_path):
    wind = series(HOURS.strftime("%Y-%m-%d_%H:%M:%S"), wind_speed=[1, 2, 3, 4]).rename(time="Time")
    for name, steps in ("a", [2, 3]), ("b", [0, 1]):
        wind.isel(Time=steps).to_netcdf(tmp_path / f"{name}.nc")
    np.testing.assert_array_equal(xwindrose.open_wind(tmp_path / "*.nc").time, HOURS)


def test_written_times_are_never_guessed_or_lost_in_silence():
    unclear = series(["01/02/2020", "05/02/2020"], wind_speed=[1, 3])
    assert unclear.windrose.statistics().mean_speed == 2
    with pytest.raises(WindroseError, match=r"pandas\.to_datetime"):
        unclear.windrose.statistics(by="month")
    with pytest.warns(WindroseWarning, match="1 of the times .* 'later'"):
        series(["2020-01-01", "2020-01-02", "later"], wind_speed=[1, 2, 3]).windrose.statistics()


def test_reports_of_several_places_may_share_a_time():
    places = {"latitude": ("report", [50.0, 51]), "longitude": ("report", [3.0, 4])}
    reports = xr.Dataset(
        {"wind_speed": ("report", [2.0, 4]), "time": ("report", ["1995-03-18"] * 2)}, places
    )
    assert reports.windrose(dim="report").statistics().mean_speed == 3


def two_steps(first="1h", second="10min", cut="2001-02-01", end="2001-03-01", **calendar):
    parts = [
        series(time, wind_speed=np.full(len(time), speed))
        for start, stop, step, speed in (("2001-01-01", cut, first, 4), (cut, end, second, 10))
        for time in [xr.date_range(start, stop, freq=step, inclusive="left", **calendar)]
    ]
    return xr.concat(parts, "time"), parts


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"first": "10min", "second": "1h", "cut": "2001-01-11"},
        {"first": "1D", "second": "6h", "cut": "2001-01-20"},
        {"first": "3h", "second": "1h", "calendar": "noleap", "use_cftime": True},
    ],
)
def test_a_step_that_changes(options, tmp_path):
    wind, parts = two_steps(**options)
    with pytest.warns(WindroseWarning, match="resample"):
        wind.windrose.summarize(by=["year", "month"]).to_netcdf(tmp_path / "summary.nc")
    combined = xwindrose.combine([part.windrose.summarize(by=["year", "month"]) for part in parts])
    for source in wind, xr.load_dataset(tmp_path / "summary.nc"), combined:
        with pytest.warns(WindroseWarning, match="step changes.*resample") as caught:
            coverage = source.windrose.interannual(by="month").coverage
        np.testing.assert_allclose(coverage, [[1, 1]])
    advice = re.search(r"resample\('(\w+)'\)", str(caught[0].message))[1]
    days = (pd.Timestamp(options.get("cut", "2001-02-01")) - pd.Timestamp("2001")).days
    even = wind.windrose.resample(advice).windrose.statistics()
    assert even.mean_speed == pytest.approx((4 * days + 10 * (59 - days)) / 59)


@pytest.mark.parametrize("calendar", ["noleap", "360_day", "julian"])
def test_gaps_in_a_model_calendar_lower_the_coverage_by_their_share(calendar):
    time = xr.date_range("2000", "2002", freq="6h", inclusive="left", calendar=calendar)
    kept = time[np.arange(len(time)) % 7 != 3]
    coverage = series(kept, wind_speed=np.ones(len(kept))).windrose.interannual().coverage
    shares = [(kept.year == year).sum() / (time.year == year).sum() for year in (2000, 2001)]
    np.testing.assert_allclose(coverage, shares)


def test_a_change_is_seen_among_gaps_and_jitter():
    wind, _ = two_steps(cut="2001-01-11", end="2001-01-21")
    random = np.random.default_rng(0)
    wind = wind.isel(time=random.random(wind.time.size) > 0.2)
    wind["time"] = wind.time + random.integers(0, 5, wind.time.size).astype("m8[s]")
    with pytest.warns(WindroseWarning, match="at 2001-01-1[01]"):
        wind.windrose.statistics()


@given(seed=st.integers(0, 1000), kept=st.floats(0.1, 1), extra=st.floats(0, 0.3))
def test_gaps_and_extra_reports_are_no_change(seed, kept, extra):
    random = np.random.default_rng(seed)
    hours = np.flatnonzero(np.r_[np.ones(500), random.random(3000) < kept]) * 60
    minutes = np.union1d(hours, random.integers(0, hours[-1], int(extra * len(hours))))
    wind = series(np.datetime64("2001", "s") + minutes * 60, wind_speed=np.ones(len(minutes)))
    assert wind.windrose.statistics().sample_count == len(minutes)


def test_an_airports_special_reports_are_no_change(data):
    wind = xwindrose.open_wind(
        data / "stations" / "iem_asos_jfk_2019-2020.csv", rounding=10, missing="M"
    )
    summary = wind.windrose.summarize(by="year")
    assert summary.windrose.interannual().coverage.max() > 0.9


@pytest.mark.parametrize("method", ["trend", "confidence", "interannual"])
@pytest.mark.parametrize("drop", [True, False])
def test_a_record_of_one_season_says_what_to_pass(method, drop):
    time = pd.date_range("2001", "2012-12-31")
    wind = series(time, wind_speed=np.random.default_rng(0).uniform(1, 9, len(time)))
    monsoon = wind.where(wind.time.dt.month.isin([6, 7, 8, 9]), drop=drop).windrose
    with pytest.warns(WindroseWarning, match="No year has enough") as caught:
        getattr(monsoon, method)()
    enough = float(re.search(r"min_coverage=(0\.\d+)", str(caught[0].message))[1])
    assert all(
        own.notnull().all() for own in getattr(monsoon, method)(min_coverage=enough).values()
    )


def test_times_in_words():
    wind, _ = two_steps(cut="2001-01-11", end="2001-01-21")
    assert dict(describe_times(wind.wind_speed.drop_isel(time=[5, 6]), "time")) == {
        "period": "2001-01-01 00:00:00 to 2001-01-20 23:50:00",
        "step": "1 h, then 10 min from 2001-01-11 00:00:00",
        "gaps": "1, of 2 steps in all; the longest is 3 h, after 2001-01-01 04:00:00",
    }
    monthly = dict(describe_times(with_dates(bounded(months(3), [1, 2, 3])).wind_speed, "time"))
    assert monthly["step"] == "1 month"
    assert "middle" in monthly["bounds"]
