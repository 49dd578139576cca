"""Seasons of one's own, and solar hours."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from xarray.groupers import SeasonGrouper

import xwindrose
from xwindrose import WindroseError

from samples import chunkings, grid, series

SEASONS = [["JJAS", "DJFM"], ["DJFM", "MAMJ", "JJAS", "SOND", "NDJ"], ["OND", "JFMAMJJASOND"]]


@pytest.fixture(scope="module")
def daily():
    return grid(1461, (1, 2), freq="D", dtype="float64")


def test_the_extended_winter_at_horns_rev(horns_rev):
    found = horns_rev.windrose.statistics(by=["year", SeasonGrouper(["DJFM", "JJAS"])])
    assert found.mean_speed.sel(year=2000, season="DJFM") == pytest.approx(12.57898, abs=1e-5)


@pytest.mark.parametrize("names", SEASONS)
@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_seasons_match_xarray(daily, names, calendar, no_compute):
    wind = daily.convert_calendar(calendar)
    with no_compute():
        found = wind.chunk(time=500).windrose.statistics(by=SeasonGrouper(names))
    assert found.season.values.tolist() == names
    for name in names:
        own = np.hypot(wind.u10, wind.v10).groupby(time=SeasonGrouper([name])).mean()
        np.testing.assert_allclose(found.mean_speed.sel(season=[name]), own)


@pytest.mark.parametrize("names", SEASONS)
def test_a_summary_gives_any_seasons(daily, names):
    by = SeasonGrouper(names)
    expected = daily.windrose.interannual(by=by)
    years = [daily.sel(time=slice(*span)) for span in (["2002"], ["2003", None])]
    for made_by in "month", by:
        summary = xwindrose.combine([own.windrose.summarize(by=["year", made_by]) for own in years])
        xr.testing.assert_allclose(summary.windrose.interannual(by=by), expected)


def test_a_season_belongs_to_the_year_in_which_it_ends(daily):
    found = daily.windrose.interannual(by=SeasonGrouper(["NDJ", "OND"])).coverage[..., 0, 0]
    assert found.year.values.tolist() == [2001, 2002, 2003, 2004, 2005]
    np.testing.assert_allclose(found.T, [[31 / 92, 1, 1, 1, 61 / 92], [1, 1, 1, 1, 0]])


def test_a_record_of_one_season_has_a_trend_in_it():
    wind = grid(2191, (1, 1), freq="D")
    monsoon = wind.sel(time=wind.time.dt.month.isin([6, 7, 8, 9]))
    assert monsoon.windrose.trend(by=SeasonGrouper(["JJAS"])).speed_trend.notnull()


def test_seasons_that_overlap_are_never_counted_twice(daily):
    summary = daily.windrose.summarize(by=SeasonGrouper(["DJFM", "MAM"]))
    with pytest.raises(WindroseError, match=r"overlap.*by='season'"):
        summary.windrose.statistics()
    assert summary.windrose.statistics(by="season").sizes["season"] == 2
    assert (summary.sel(season="MAM").windrose.statistics().sample_count == 4 * 92).all()
    with pytest.raises(WindroseError, match="by='month'"):
        summary.windrose.statistics(by=SeasonGrouper(["JJAS"]))


@pytest.mark.parametrize(
    ("names", "message"),
    [(["DJX"], "initials"), (["J"], "by='month'"), (["JF", "JF"], "once"), (["JJA"], "no time in")],
)
def test_seasons_that_are_refused(names, message):
    with pytest.raises(WindroseError, match=message):
        grid().windrose.statistics(by=SeasonGrouper(names))


def solar_hours(time, longitude):
    hours = time.dt.hour + time.dt.minute / 60 + longitude / 15
    return np.floor(hours + 0.5 + 1e-9) % 24


@settings(max_examples=10)
@given(data=st.data(), freq=st.sampled_from(["h", "10min", "6h", "47min"]), turned=st.booleans())
def test_solar_hours_match_numpy_in_every_cell(data, freq, turned):
    wind = grid(200, (2, 5), freq, dtype="float64").rename(latitude="y", longitude="x")
    longitude = xr.DataArray([-179.0, -7.5, 7.5, 20.25, 359], dims="x")
    wind = wind.assign_coords(lon=longitude + 4 * wind.y.variable if turned else longitude)
    found = wind.chunk(data.draw(chunkings(wind.sizes))).windrose.statistics(by="solar_hour")
    pooled = wind.windrose(dim=["time", "x"]).statistics(by="solar_hour")
    own = solar_hours(wind.time, wind.lon) == found.solar_hour
    speed = np.hypot(wind.u10, wind.v10).where(own)
    assert (found.sample_count.sum("solar_hour") == 200).all()
    for result, dims in (found, "time"), (pooled, ["time", "x"]):
        np.testing.assert_allclose(result.mean_speed, speed.mean(dims).transpose(*result.dims))


def test_solar_hours_of_a_site_a_ship_and_a_summary():
    time = pd.date_range("2001-01-01 12:00", periods=3, freq="D")
    wind = series(time, speed=[1, 2, 3])
    with pytest.raises(WindroseError, match="assign_coords"):
        wind.windrose.statistics(by="solar_hour")
    site = wind.assign_coords(longitude=-75.0)
    assert site.windrose.statistics(by="solar_hour").solar_hour == 7
    tokyo = site.assign_coords(time=time.tz_localize("UTC").tz_convert("Asia/Tokyo"))
    assert tokyo.windrose.statistics(by="solar_hour").solar_hour == 7
    assert tokyo.windrose.statistics(by="hour").hour.time_zone == "Asia/Tokyo"
    ship = wind.assign_coords(longitude=("time", [0.0, 15, 30]))
    assert ship.windrose.statistics(by="solar_hour").solar_hour.values.tolist() == [12, 13, 14]
    wide = grid(2920, (1, 2), "6h").assign_coords(longitude=[0.0, 45])
    by = [SeasonGrouper(["MAM", "MJJ"]), "solar_hour"]
    found = wide.windrose.summarize(by=["year", *by]).windrose.interannual(by=by)
    xr.testing.assert_allclose(found, wide.windrose.interannual(by=by))
    assert (found.coverage.sel(solar_hour=3) == [0, 1]).all()
