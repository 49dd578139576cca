"""Names, units, flags, heights, stations and stuck sensors in text files."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xwindrose._core.errors import DataError

from text_files import assert_wind, table

pytest_plugins = ["text_files"]

NAN = np.nan


@pytest.mark.parametrize("case", [str, str.lower, str.upper])
@pytest.mark.parametrize(
    ("name", "unit", "height"),
    [
        ("Spd80mN", 1, 80),
        ("Spd_80mS", 1, 80),
        ("WS100", 1, 100),
        ("ws_10_ms", 1, 10),
        ("ws2", 1, None),
        ("ws_10min", 1, None),
        ("WindSpeedKmh", 1 / 3.6, None),
        ("wind_speed_km_h", 1 / 3.6, None),
        ("wind_mph", 0.44704, None),
        ("wind speed at 100 ft (knots)", 1852 / 3600, 30.48),
        ("FF (0.1 m/s)", 0.1, None),
        ("speed_0.1m/s", 0.1, None),
        ("Wind speed (tenths of m/s)", 0.1, None),
        ("ws_tenths_ms", 0.1, None),
        ("Wind speed (m/s) in tenths", 0.1, None),
        ("speed (m/s x 10)", 0.1, None),
        ("wind_speed_m/s*10", 0.1, None),
        ("wind speed x10 (km/h)", 0.1 / 3.6, None),
        ("Wind speed (avg) [m s⁻¹]", 1, None),
        ("Velocidad del viento (km/h)", 1 / 3.6, None),
        ("Hill 7 wind speed 2.5m", 1, 2.5),
    ],
)
def test_names_of_speed(read, name, unit, height, case):
    wind = read(table(case(f"time,{name},wd"), speed=[20], direction=[90]))
    assert_wind(wind, [20 * unit], [90])
    assert wind.coords.get("height") == height
    assert wind.wind_speed.attrs["source_column"] == case(name)


@pytest.mark.parametrize("case", [str, str.lower])
def test_what_is_not_the_wind(read, case):
    others = (
        "Spd80mNStd,WindGustSpeed,WS10M_MAX,ws_min,wind_speed_flag,rotor speed,MWD,wave_direction,"
        "Current Dir,Dir Rad (W/m2),WindDir_SD1_WVT,Wind Chill,wind_power,vertical wind speed,U,"
        "apparent wind speed,relative wind direction,wind_speed_unit"
    )
    columns = {str(n): [1] for n in range(others.count(",") + 1)}
    assert_wind(read(table(case(f"time,{others},ws,wd"), **columns, ws=[5], wd=[90])), [5], [90])


@pytest.mark.parametrize(
    ("name", "cell", "options", "expected"),
    [
        ("wind_deg", 360, {}, 0),
        ("dir", -90, {}, 270),
        ("dir", "NNW", {}, 337.5),
        ("dir", "south-west", {}, 225),
        ("dir", "45°", {}, 45),
        ("dir (rad)", np.pi / 2, {}, 90),
        ("dir (tens of degrees)", 9, {}, 90),
        ("wd_tens_deg", 9, {}, 90),
        ("wind direction in tens", 9, {}, 90),
        ("direction 10s of degrees", 9, {}, 90),
        ("dir (tenths of a degree)", 905, {}, 90.5),
        ("wd_10_deg", 9, {}, 9),
        ("dir", 9, {"direction_units": "10 degree"}, 90),
        ("wind_to_direction", 90, {}, 270),
        ("wind direction (going to)", 90, {}, 270),
        ("wind direction relative to true north", 90, {}, 90),
        ("wind direction referred to north", 90, {}, 90),
        ("wind direction (0 to 360)", 90, {}, 90),
        ("dir", 270, {"convention": "to"}, 90),
    ],
)
def test_directions(read, name, cell, options, expected):
    assert_wind(read(table(f"time,ws,{name}", a=[5], b=[cell]), **options), [5], [expected])


@pytest.mark.parametrize(
    ("points", "expected"),
    [
        ("O W NNO", [90, 270, 22.5]),
        ("O E SO", [270, 90, 225]),
        ("O Z ZW", [90, 180, 225]),
        ("Ø V SØ", [90, 270, 135]),
        ("O N S", [90, 0, 180]),
    ],
)
def test_compass_points_in_other_languages(read, points, expected):
    assert_wind(read(table(speed=[5] * 3, direction=points.split())), 5, expected)


def test_directions_that_may_mean_something_else(read):
    text = "# Wind direction is where it blows towards\n" + table(speed=[5], direction=[90])
    assert_wind(read(text), [5], [90])
    assert "convention='to'" in read.warnings
    assert_wind(read(text, convention="to"), [5], [270])
    assert not read.warnings
    assert "height" not in read(table("time,ws,wd (0-360 deg magnetic)", a=[5], b=[90])).coords
    assert "declination" in read.warnings


def test_words_of_names_are_not_names(read):
    wind = read(table("time,Wind speed (m/s),Peak gust direction", a=[5], b=[90]))
    assert list(wind) == ["wind_speed"]


def test_heights_in_merged_cells(read):
    wind = read(",80 m,,40 m,\n" + table("Time,Speed,Dir,Speed,Dir", a=[8], b=[9], c=[4], d=[5]))
    assert_wind(wind.sel(height=80), [8], [9])


def test_heights_in_feet(read):
    assert read("Sensor height: 100 ft\n" + table(a=[5], b=[90])).height == 30.48
    rows = (f"2020-01-0{day},{feet},5,90" for day in (1, 2) for feet in (100, 200))
    wind = read("\n".join(["time,height (ft),ws (m/s),wd", *rows]))
    assert wind.height.values.tolist() == [30.48, 60.96]


def test_units_that_are_absent_unknown_or_overridden(read):
    assert_wind(read(table("time,ws,wd", a=[9], b=[90])), [9], [90])
    assert "units=" in read.warnings
    text = table("time,wind speed (Bft),wd", a=[9], b=[90])
    with pytest.raises(DataError, match=r"'bft'.*units="):
        read(text)
    assert_wind(read(text, units="km/h"), [2.5], [90])
    assert not read.warnings
    with pytest.raises(DataError, match="mixes the units"):
        read(table("time,ws,wd", a=["9 mph", "9 kt"], b=[90, 90]))


@pytest.mark.parametrize(
    "header", ["time,ws,wd [x10 deg]", "time,ws,wd (deg/10)", "time,ws,wd\n,m/s,deg*10"]
)
def test_tens_or_tenths_of_a_degree_is_not_guessed(read, header):
    with pytest.raises(DataError, match="direction_units="):
        read(table(header, a=[5], b=[9]))


def test_tenths_of_something_else(read):
    text = "Units: cloud in tenths, wind speed in knots\n" + table("time,ws,wd", a=[3.6], b=[9])
    assert_wind(read(text), [1.852], [9])


@pytest.mark.parametrize(("top", "unit"), [(6.28, "radian"), (36, "10 degree")])
def test_directions_that_cannot_be_degrees(read, top, unit):
    read(table(a=np.arange(60), b=np.linspace(0, top, 60)))
    assert f"direction_units='{unit}'" in read.warnings


@pytest.mark.parametrize("flag", [99.99, 999, 999.9, -99, -999, -9999, 9999, "M", "MM", "---"])
def test_usual_flags(read, flag):
    wind = read(table(speed=[9.9, flag, 4], direction=[99, 200, flag]))
    assert_wind(wind, [9.9, NAN, 4], [99, 200, NAN])
    assert wind.wind_speed.attrs["masked_count"] == 1
    assert read.warnings.count("masked 1 of 3 values") == 2
    assert wind.windrose.statistics().undirected_count == 1


@pytest.mark.parametrize(
    ("units", "cells", "expected"),
    [
        ("m/s", [5, 99, 99, 85], [5, NAN, NAN, 85]),
        ("m/s", [95, 99, 103], [95, 99, 103]),
        ("0.1 m/s", [20, 99, 999], [2, 9.9, NAN]),
        ("km/h", [36, 99, 999], [10, 27.5, NAN]),
        ("cm/s", [99, 999, 9999], [0.99, 9.99, NAN]),
    ],
)
def test_nines_that_are_speeds(read, units, cells, expected):
    wind = read(table(speed=cells, direction=[90] * len(cells)), units=units)
    np.testing.assert_allclose(wind.wind_speed, expected)


@pytest.mark.parametrize(
    ("cells", "expected"), [([-99, -120, 30], [261, 240, 30]), ([99.99, 12.34], [99.99, 12.34])]
)
def test_nines_that_are_directions(read, cells, expected):
    assert_wind(read(table(speed=[5] * len(cells), direction=cells)), 5, expected)


def test_blanks_and_the_users_flags_need_no_warning(read):
    text = table(speed=["", "NaN", 77.7, "ICE", "calm"], direction=[1, 2, 3, 4, "calm"])
    wind = read(text, missing=[77.7, "ice"])
    assert_wind(wind, [NAN, NAN, NAN, NAN, 0], [1, 2, 3, 4, NAN])
    assert wind.wind_speed.attrs["masked_count"] == 2
    assert not read.warnings


def test_text_among_numbers(read):
    assert_wind(read(table(speed=[1, "about 2", 3], direction=[1, 2, 3])), [1, NAN, 3], [1, 2, 3])
    assert "line 3: 'about 2'" in read.warnings
    with pytest.raises(DataError, match="mostly text, such as 'low' on line 2"):
        read(table(speed=["low", "high", 3], direction=[1, 2, 3]))


def test_components_without_time(read):
    frame = pd.DataFrame({"u": [3, -999, -5.0], "v": [4, 1, 0.0]})
    wind = read(frame.to_csv(), units="m/s")
    np.testing.assert_array_equal(wind.eastward_wind, [3, NAN, -5])
    assert wind.windrose.statistics().mean_speed == 5
    assert read("u,v\n(3.5),2-\n1,1\n").to_dataarray()[:, 0].values.tolist() == [-3.5, -2]


def test_one_quantity_alone(read):
    assert list(read("direction\n10\nNaN\n20\n")) == ["wind_from_direction"]
    assert not read.warnings
    read(table("time,ws (m/s),whence", a=[5], b=[90]))
    assert "no wind direction" in read.warnings


MAST = table("time,ws80,ws40,wd78,wd40,wd10", a=[8, 9], b=[4, 5], c=[78, ""], d=[40, 41], e=[1, 2])


def test_heights_that_pair_up(read):
    wind = read(MAST)
    assert wind.height.values.tolist() == [40, 80]
    assert_wind(wind.transpose("time", "height"), [[4, 8], [5, 9]], [[40, 78], [41, NAN]])
    assert_wind(read(MAST, height=40), [4, 5], [40, 41])
    assert_wind(read(MAST, speed="WS80"), [8, 9], [78, NAN])
    assert_wind(read(MAST, speed="ws80", direction=["wd78", "wd40"]), [8, 9], [78, 41])
    with pytest.raises(DataError, match=r"no wind at 60 m.*40, 80"):
        read(MAST, height=60)


def test_height_from_the_header_or_the_user(read):
    text = table(speed=[5], direction=[90])
    assert read("Measurement height: 12.5 m\n" + text).height == 12.5
    assert read(text, height=30).height == 30
    assert read("time,ws,ws,wd\n,80 m,40 m,78 m\n2020-01-01,8,4,9\n").sizes["height"] == 2


@pytest.mark.parametrize("names", ["ws80,ws40,wd60,wd20", "ws,ws,wd,x", "ws80N,ws80S,wd80,x"])
def test_doubt_is_an_error(read, names):
    with pytest.raises(DataError, match=r"speed= from 'ws.*direction= from 'wd"):
        read(table(f"time,{names}", a=[1], b=[2], c=[3], d=[4]))


def long_table(key, labels):
    times = pd.date_range("2020", periods=8, freq="h")
    index = pd.MultiIndex.from_product([times, labels], names=["time", key])
    return pd.DataFrame({"ws": np.arange(16.0), "wd": np.arange(16.0) * 10}, index)


@pytest.mark.parametrize(
    ("key", "labels", "dim"),
    [
        ("station", ["007", "B"], "station"),
        ("city", ["Aa", "Bb"], "station"),
        ("latitude", ["55.5", "55.75"], "station"),
        ("height", [10.0, 80.0], "height"),
    ],
)
def test_rows_of_several_places(read, key, labels, dim):
    frame = long_table(key, labels).iloc[:-1]
    wind = read(frame.to_csv(), units="m/s")
    expected = frame.to_xarray().ws.rename({key: dim})
    xr.testing.assert_equal(wind.wind_speed.transpose("time", dim), expected)


def test_stations_are_never_one_series(read):
    with pytest.raises(DataError, match="several stations"):
        read(long_table("whatever", ["a", "b"]).to_csv())
    assert read("site,ws\na,1\nb,2\na,3\n").wind_speed.mean("time").values.tolist() == [2, 2]


def test_stations_that_report_at_different_minutes(read):
    wind = read(table("time,name,ws", a=["A", "B", "A", "B"], b=[1, 2, 3, 4]))
    assert wind.wind_speed.mean("time").values.tolist() == [2, 3]
    drifting = read(table("time,lat,ws", a=[55.1, 55.2, 55.1, 55.2], b=[1, 2, 3, 4]))
    assert drifting.wind_speed.dims == ("time",)


def test_a_station_spelled_two_ways_is_one(read):
    assert read(table("time,stn,ws", a=["jfk.", "JFK", "JFK "], b=[1, 2, 3])).station == "JFK"


@pytest.mark.parametrize(("column", "sensor"), [("speed", "anemometer"), ("direction", "vane")])
def test_stuck_sensors(read, column, sensor):
    random = np.random.default_rng(0)
    columns = {"speed": random.uniform(1, 20, 300), "direction": random.uniform(0, 360, 300)}
    columns[column][100:110] = 7
    read(table(**columns))
    assert not read.warnings
    columns[column][100:130] = 7
    read(table(**columns))
    assert "30 readings in a row, from 2020-01-05T04:00" in read.warnings
    assert sensor in read.warnings
