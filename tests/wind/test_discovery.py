"""Which variables are taken for the wind, and how they are read."""

import numpy as np
import pytest
import xarray as xr

from xwindrose import WindroseError, WindroseWarning

from samples import grid, series


def dataset(*names, **described):
    """Each variable has values of its own, so a result shows which were used."""
    every = dict.fromkeys(names, ()) | described
    made = series(**{name: [i + 1.0] * 3 for i, name in enumerate(every)})
    for name, attrs in every.items():
        made[name].attrs = dict(attrs)
    return made


def height_of(result):
    return result["height"].values.tolist() if "height" in result.coords else None


@pytest.mark.parametrize("case", [str, str.upper, str.lower])
@pytest.mark.parametrize(
    ("u", "height"),
    [
        ("u10", 10),
        ("u100", 100),
        ("10u", 10),
        ("VAR_100U", 100),
        ("10m_u_component_of_wind", 10),
        ("u_component_of_wind_100m", 100),
        ("u-component_of_wind_height_above_ground", None),
        ("U50M", 50),
        ("U2M", 2),
        ("U_10M", 10),
        ("UGRD_80maboveground", 80),
        ("uwnd", None),
        ("uas", 10),
        ("ua", None),
        ("ua100m", 100),
        ("ua850", None),
        ("u_850hPa", None),
        ("u_82.5m", 82.5),
        ("u_wind", None),
        ("wind_u_mean", None),
    ],
)
def test_components_are_found_by_name(u, height, case):
    at = u.lower().index("u")
    speed = dataset(case(u), case(f"{u[:at]}v{u[at + 1 :]}"), "t2m").windrose.speed()
    assert speed.values == pytest.approx([5**0.5] * 3)
    assert height_of(speed) == height


@pytest.mark.parametrize(
    ("speed", "direction", "height"),
    [
        ("si10", "wdir10", 10),
        ("WS", "WD", None),
        ("WS10", "WD10", 10),
        ("sfcWind", "sfcWindfromdir", 10),
        ("windspeed_100m", "winddirection_100m", 100),
        ("wind_speed_at_80_metres", "wind_dir_at_78_metres", 80),
        ("wspd_arith_mean", "wdir_vec_mean", None),
        ("wind_speed_10min", "wind_direction_10min", None),
        ("wspd1", "wdir1", None),
        ("ff", "dd", None),
    ],
)
def test_speed_and_direction_are_found_by_name(speed, direction, height):
    found = dataset(speed, direction).windrose.statistics()
    assert (found.mean_speed, found.mean_direction) == pytest.approx((1, 2))
    assert height_of(found) == height


@pytest.mark.parametrize(
    ("name", "attrs"),
    [
        ("u10n", {}),
        ("i10fg", {}),
        ("wind_speed_of_gust", {}),
        ("wind_speed_std", {}),
        ("wind_speed_max", {}),
        ("qc_wind_speed", {}),
        ("mwd", {}),
        ("gust", {"standard_name": "wind_speed"}),
        ("strongest", {"standard_name": "wind_speed", "cell_methods": "time: maximum"}),
        ("spread", {"standard_name": "wind_speed", "cell_methods": "time: standard_deviation"}),
        ("ws", {"long_name": "Equivalent neutral wind speed"}),
        ("ws", {"GRIB_paramId": 140245}),
        ("direction", {"long_name": "Mean wave direction"}),
        ("direction", {"standard_name": "platform_course"}),
        ("wind_speed", {"long_name": "Relative wind speed"}),
        ("u", {"standard_name": "eastward_sea_water_velocity"}),
        ("u", {"long_name": "Zonal current"}),
        ("u", {"long_name": "u-momentum component"}),
        ("u", {"long_name": "Eastward wind stress"}),
        ("U", {"stagger": "X"}),
    ],
)
def test_lookalikes_are_never_picked(name, attrs):
    with pytest.raises(WindroseError, match=f"No wind was found.*'{name}'"):
        dataset(**{name: attrs}).windrose.statistics()


@pytest.mark.parametrize(
    ("long_name", "height"),
    [
        ("4xDaily wind at sigma level 995", None),
        ("10 min mean wind speed", None),
        ("Microwave wind speed", None),
        ("Earth-relative wind speed in 0.1 m/s", None),
        ("6-hourly wind speed at 10 m", 10),
    ],
)
def test_harmless_words_do_not_rule_the_wind_out(long_name, height):
    speed = dataset(wspd={"long_name": long_name}).windrose.speed()
    assert speed[0] == 1
    assert height_of(speed) == height


def test_a_namesake_in_other_units_yields_to_the_wind():
    station = dataset("ff", "dd", U={"units": "%"}, wd={"units": "m"})
    assert station.windrose.mean_direction() == pytest.approx(2)
    with pytest.raises(WindroseError, match=r"'ws' has units 'Beaufort'"):
        dataset("wd", ws={"units": "Beaufort"}).windrose.statistics()


def test_standard_names_and_grib_ids_need_no_known_name():
    named = dataset(
        "u", a={"standard_name": "eastward_wind"}, b={"standard_name": "northward_wind"}
    )
    assert named.windrose.speed()[0] == pytest.approx(np.hypot(2, 3))
    coded = dataset(a={"GRIB_paramId": 228246}, b={"GRIB_paramId": 228247})
    assert height_of(coded.windrose.speed()) == 100


def test_components_win_and_heights_make_a_dimension():
    wind = dataset("u100", "v100", "si10", "wdir10", "u10", "v10", "U850", "V850")
    speed = wind.windrose.speed().isel(time=0)
    assert height_of(speed) == [10, 100]
    assert speed.values == pytest.approx([np.hypot(5, 6), np.hypot(1, 2)])


@pytest.mark.parametrize("dim", ["height", "heightAboveGround", "height_above_ground2", "z"])
def test_a_height_dimension_is_selected_from(dim):
    profile = dataset("WS", "WD").expand_dims({dim: [50.0, 100.0]})
    profile = (profile * profile[dim] / 10).assign(dataset("WS10", "WD10"))
    profile[dim].attrs["units"] = "m"
    assert height_of(profile.windrose.speed()) == [50, 100]
    assert profile.windrose(height=100).speed()[0] == 10
    assert profile.windrose(height=10).speed()[0] == 1
    with pytest.raises(WindroseError, match="one at a time"):
        profile.windrose(height=[10, 100]).speed()


def test_numbered_levels_take_their_heights():
    lidar = dataset("ws", "wd") * xr.DataArray([1, 7], dims="gate")
    lidar["height"] = ("gate", [40, 80])
    assert lidar.windrose(height=80).speed()[0] == 7


@pytest.mark.parametrize(
    ("unit", "levels"), [("km", [0.05, 0.1]), ("ft", [164.042, 328.084]), ("Meters AGL", [50, 100])]
)
def test_heights_become_metres(unit, levels):
    profile = dataset("ws", "wd").expand_dims(height=levels) * xr.DataArray([1, 7], dims="height")
    profile["height"].attrs["units"] = unit
    assert height_of(profile.windrose.speed()) == [50, 100]
    assert profile.windrose(height=100).speed()[0] == 7


@pytest.mark.parametrize("dim", ["level", "isobaricInhPa", "altitude", "z"])
@pytest.mark.parametrize("named", [{}, {"u": "u", "v": "v"}])
def test_height_does_not_label_several_levels(dim, named):
    profile = dataset("u", "v").expand_dims({dim: [100, 850]})
    with pytest.raises(WindroseError, match=f"2 levels along '{dim}'"):
        profile.windrose(height=100, **named).speed()
    assert profile.sel({dim: 100}).windrose(height=100, **named).speed().height == 100


@pytest.mark.parametrize(
    ("name", "attrs"),
    [
        ("ws", {"Units": "knots"}),
        ("ws", {"unit": "[kt]"}),
        ("ws", {"long_name": "Wind speed (mean) (knots)"}),
        ("wind_speed_knots", {}),
    ],
)
def test_units_are_found_wherever_they_are_stated(name, attrs):
    assert dataset(**{name: attrs}).windrose.speed()[0] == 1852 / 3600


@pytest.mark.parametrize(
    ("attrs", "direction"),
    [
        ({"long_name": "Direction that the wind blows towards, clockwise from north"}, 181),
        ({"long_name": "wind_to_direction"}, 181),
        ({"convention": "Oceanographic"}, 181),
        ({"long_name": "Wind direction relative to north, rising towards the east"}, 1),
        ({"long_name": "Where the wind blows from, towards the mast"}, 1),
        ({"long_name": "towards", "convention": "meteorological"}, 1),
    ],
)
def test_a_long_name_may_say_where_the_wind_goes(attrs, direction):
    assert dataset(wdir=attrs).windrose.direction()[0] == direction


def test_a_comment_that_says_towards_is_a_warning():
    with pytest.warns(WindroseWarning, match="convention='to'"):
        assert dataset(wdir={"comment": "Blowing towards"}).windrose.direction()[0] == 1


def test_a_stations_altitude_is_not_the_height_of_its_wind():
    station = dataset("ws", "wd").assign_coords(height=((), 1200, {"standard_name": "altitude"}))
    assert station.windrose(height=10).speed().height == 10


@pytest.mark.parametrize(
    ("names", "options", "message"),
    [
        (["wspd_arith_mean", "wspd_vec_mean"], {}, "'wspd_arith_mean', 'wspd_vec_mean'.*speed="),
        (["wspd1", "wspd2"], {}, "'wspd1', 'wspd2'"),
        (["u10", "U10M", "v10"], {}, "'u10', 'U10M'"),
        (["u10", "v10", "u100"], {}, "'u100' but no v"),
        (["v10", "si10"], {}, "'v10' but no u"),
        (["u10", "v10", "u", "v"], {}, "not all at known heights"),
        (["u10", "v10"], {"height": 100}, "no wind at 100 m.* 10"),
        (["u10", "v10"], {"speed": "ws"}, "'ws' is not in.*'u10', 'v10'"),
    ],
)
def test_doubt_is_an_error_that_names_the_candidates(names, options, message):
    with pytest.raises(WindroseError, match=message):
        dataset(*names).windrose(**options).statistics()


def test_units_and_conventions_are_read_from_attributes():
    wind = series(speed=[10], direction=[np.pi / 2])
    wind.speed.attrs["units"], wind.direction.attrs["units"] = "knots", "rad"
    found = wind.windrose.statistics()
    assert (found.mean_speed, found.mean_direction) == pytest.approx((5.144444, 90))
    assert series(wind_to_direction=[90]).windrose.mean_direction() == pytest.approx(270)


def test_directions_fill_one_anothers_gaps():
    mast = series(speed=[5] * 3, a=[10, np.nan, 999], b=[20, 30, 40])
    assert mast.windrose(direction=["a", "b"]).direction().values.tolist() == [10, 30, 40]


def test_components_on_different_grids_are_refused():
    wind = grid(5)
    wind["v10"] = wind.v10.rename(longitude="staggered")
    with pytest.raises(WindroseError, match=r"'u10' is on.*'v10' on.*'staggered'"):
        wind.windrose.statistics()


def test_final_era5_wins_over_preliminary():
    values = [[9, 3], [4, np.nan], [np.nan, 5]]
    wind = series(v10=[0] * 3).assign(u10=(("time", "expver"), values)).assign_coords(expver=[5, 1])
    speed = wind.windrose.speed()
    assert speed.values.tolist() == [3, 4, 5]
    assert "expver" not in speed.coords


def test_the_layout_of_time_does_not_matter():
    wind = grid(100)
    expected = wind.windrose.frequencies(by="hour")
    for other in (
        wind.rename(time="valid_time"),
        wind.transpose(..., "time"),
        wind.isel(time=slice(None, None, -1)),
    ):
        xr.testing.assert_equal(
            other.windrose.frequencies(by="hour").transpose(*expected.dims), expected
        )


def test_repeated_times_and_monthly_means_warn():
    with pytest.warns(WindroseWarning, match="3 times occur more than once"):
        xr.concat([grid(3)] * 2, "time").windrose.statistics()
    with pytest.warns(WindroseWarning, match="speed of a mean vector"):
        grid(14, freq="MS").windrose.statistics()


@pytest.mark.parametrize(("step", "biased", "fair"), [(10, 16, 12), (22.5, 12, 16), (45, 12, 8)])
def test_rounded_directions_warn_where_sectors_would_bias_them(step, biased, fair):
    vane = series(direction=np.tile(np.arange(step, 361, step), 20))
    with pytest.warns(WindroseWarning, match=f"rounding={step}"):
        assert np.ptp(vane.windrose.frequencies(sectors=biased).values) > 0.02
    np.testing.assert_allclose(vane.windrose.frequencies(sectors=fair), 1 / fair)
    np.testing.assert_allclose(vane.windrose(rounding=step).frequencies(sectors=biased), 1 / biased)
