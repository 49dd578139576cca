"""Ordinary data that could be misread: each gives the right answer, or says why it may not."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import assume, given
from hypothesis import strategies as st

from xwindrose import WindroseError, WindroseWarning, open_wind

from samples import grid, series

KNOT = 1852 / 3600
U_ATTRS = {"long_name": "100 metre U wind component", "GRIB_paramId": 228246, "units": "m s**-1"}
V_ATTRS = {"long_name": "100 metre V wind component", "GRIB_paramId": 228247, "units": "m s**-1"}


def described(dataset, **attrs):
    return dataset.assign({name: dataset[name].assign_attrs(own) for name, own in attrs.items()})


def answer(wind):
    found = wind.statistics().compute()
    return float(found.get("mean_speed", np.nan)), float(found.get("mean_direction", np.nan))


def with_warnings(function):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", WindroseWarning)
        return function(), [str(one.message) for one in caught if one.category is WindroseWarning]


@pytest.fixture(params=["memory", "lazy", "netcdf"])
def through(request, tmp_path):
    """The accessor of a Dataset, as it is, chunked, or written and opened."""

    def accessor(dataset, **options):
        if request.param != "netcdf":
            return (dataset.chunk() if request.param == "lazy" else dataset).windrose(**options)
        dataset.to_netcdf(path := tmp_path / f"{len(list(tmp_path.iterdir()))}.nc")
        return open_wind(path, **options).windrose

    return accessor


def test_speed_and_direction_made_from_era5(horns_rev, through):
    u, v = horns_rev.u100, horns_rev.v100
    made = xr.Dataset(
        {"wind_speed": np.hypot(u, v), "wind_direction": (270 - np.degrees(np.arctan2(v, u))) % 360}
    )
    made = described(made, wind_speed=u.attrs, wind_direction=v.attrs)
    for dataset in made, made.merge(horns_rev):
        assert answer(through(dataset)) == pytest.approx((9.74038, 253.236), abs=1e-3)


@pytest.mark.parametrize(
    "names",
    ["ws wd", "sfcWind sfcWindfromdir", "wind dir", "u10_speed u10_dir", "magnitude bearing"],
)
def test_any_telling_name_wins_over_inherited_attributes(names):
    speed, direction = names.split()
    made = described(
        series(**{speed: [5], direction: [200]}), **{speed: U_ATTRS, direction: V_ATTRS}
    )
    assert answer(made.windrose) == pytest.approx((5, 200))


def test_values_show_inherited_attributes_where_names_do_not():
    made = series(a=np.linspace(1, 9, 60), b=np.linspace(0, 3.1, 60))
    with pytest.warns(WindroseWarning, match="Pass speed='a', direction='b'"):
        described(made, a=U_ATTRS, b=V_ATTRS).windrose.statistics()
    lone = made.a.assign_attrs(U_ATTRS).rename(None)
    with pytest.raises(WindroseError, match="rename it 'wind_speed'"):
        lone.windrose.statistics()
    assert lone.rename("wind_speed").windrose.statistics().mean_speed == pytest.approx(5)


def test_quality_codes_and_copies_do_not_rival_the_wind():
    madis = series(windSpeed=[5], windDir=[90], windSpeedDD=[1], windSpeedQCA=[1], wind_dir_rel=[1])
    madis["windDirDD"] = "time", ["V"]
    assert answer(madis.windrose) == pytest.approx((5, 90))


@pytest.mark.parametrize("attrs", [{"notes": "Oceanographic convention"}, {"dir_convention": "to"}])
def test_any_attribute_may_name_the_convention(attrs):
    with pytest.warns(WindroseWarning, match="convention='from'"):
        assert described(series(wd=[90]), wd=attrs).windrose.direction() == 270


def test_components_made_from_speed_and_direction(through):
    speed = {"standard_name": "wind_speed", "units": "kt", "valid_range": [0.0, 99.0]}
    made = described(series(u=[-10], v=[0]), u=speed, v=speed)
    assert answer(through(made)) == pytest.approx((10 * KNOT, 90))


def test_an_inherited_range_or_height_is_not_applied(through):
    ncep = U_ATTRS | {"valid_range": [-125.0, 160.0]}
    made = described(series(ws80=[5], wd80=[270]), ws80=ncep, wd80=ncep)
    assert answer(through(made)) == pytest.approx((5, 270))
    assert through(made).speed().height == 80


@pytest.mark.parametrize("chunks", [None, 60])
def test_an_angle_from_east_warns_and_the_right_formulas_do_not(chunks):
    turns = np.tile(np.linspace(-2.9, 2.4, 60), 2)
    parts = described(series(u=np.cos(turns), v=np.sin(turns)), u=U_ATTRS, v=V_ATTRS)
    u, v = (parts.chunk(chunks) if chunks else parts).values()
    angle, truth = np.degrees(np.arctan2(v, u)), answer(parts.windrose)

    def made(direction, **options):
        return answer(xr.Dataset({"ws": np.hypot(u, v), "wd": direction}).windrose(**options))

    with pytest.warns(WindroseWarning, match=r"\(270 - angle\) % 360"):
        made(angle)
    for direction in (270 - angle) % 360, -90 - angle, np.degrees(np.arctan2(-u, -v)):
        assert made(direction) == pytest.approx(truth)
    assert made((450 - angle) % 360 - 180, direction_units="degree") == pytest.approx(truth)


def test_a_height_copied_by_arithmetic_gives_way_to_the_height_asked_for():
    made = described(series(wind_speed=[5], wind_dir=[270]), wind_speed=U_ATTRS, wind_dir=V_ATTRS)
    for options in {}, {"speed": "wind_speed"}:
        assert made.windrose(height=140, **options).speed().height == 140


def test_a_satellites_neutral_wind_is_used_only_if_there_is_no_other(through):
    neutral = {"standard_name": "wind_speed", "long_name": "equivalent neutral wind speed"}
    satellite = described(series(wind=[6], wind_dir=[90]), wind=neutral)
    assert answer(through(satellite)) == pytest.approx((6, 90))
    assert answer(through(satellite.assign(wspd=("time", [5.0])))) == pytest.approx((5, 90))


def test_cesms_u10_is_a_speed_beside_components_on_model_levels():
    cesm = described(series(U10=[5]), U10={"long_name": "10m wind speed", "units": "m/s"})
    cesm["U"] = cesm["V"] = ("time", "lev"), [[20.0, 30.0]], {"units": "m/s"}
    assert cesm.windrose(height=10).statistics().mean_speed == 5


def test_a_moorings_variable_codes_are_no_heights(through):
    mooring = through(series(WS_401=[5], WD_410=[90]))
    assert answer(mooring) == pytest.approx((5, 90))
    assert "height" not in mooring.speed().coords


def test_a_note_on_currents_and_wind_is_read_clause_by_clause(through):
    note = "Currents follow the oceanographic convention, but wind direction is meteorological"
    assert answer(through(series(ws=[5], wd=[90]).assign_attrs(comment=note)))[1] == 90


def test_a_grib_maximum_is_not_the_wind():
    grib = described(series(si10=[5], ws=[9]), ws={"GRIB_stepType": "max", "units": "m/s"})
    assert grib.windrose.statistics().mean_speed == 5
    with pytest.raises(WindroseError):
        grib[["ws"]].windrose.statistics()


@pytest.mark.parametrize("chunks", [None, 60])
def test_radians_with_inherited_units_warn(chunks):
    made = series(wind_speed=[5] * 120, wind_direction=np.tile(np.linspace(-3, 1, 60), 2))
    made = described(made, wind_speed=U_ATTRS, wind_direction=V_ATTRS)
    made = made.chunk(time=chunks) if chunks else made
    _, said = with_warnings(lambda: answer(made.windrose))
    assert len(said) == 1
    assert "direction_units='radian'" in said[0]
    assert answer(made.windrose(direction_units="radian"))[1] == pytest.approx(np.degrees(-1) % 360)


def test_a_lone_u_that_is_described_as_a_speed_is_one():
    cesm = described(series(U10=[7]), U10={"long_name": "10m wind speed", "units": "m/s"})
    assert cesm.windrose.speed().sel(time=cesm.time[0]) == 7


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("library", ["pint_xarray", "metpy"])
def test_quantities(library, lazy, no_compute):
    pytest.importorskip(library)
    plain = described(
        series(wind_speed=[10], wind_direction=[np.pi / 2]),
        wind_speed={"units": "knot"},
        wind_direction={"units": "radian"},
    )
    plain = plain.expand_dims(height=[80.0]).assign_coords(
        height=("height", [80.0], {"units": "m"})
    )
    plain = plain.chunk() if lazy else plain
    wind = plain.metpy.quantify() if library == "metpy" else plain.pint.quantify()
    with no_compute():
        found, shown = wind.windrose(height=80).statistics(), repr(wind.windrose)
    assert (found.mean_speed.values, found.mean_direction.values) == pytest.approx((10 * KNOT, 90))
    assert "in knot" in shown
    assert wind.wind_speed.windrose.speed().values.item() == pytest.approx(10 * KNOT)


def test_a_quantity_in_a_unit_that_only_pint_knows():
    pytest.importorskip("pint_xarray")
    wind = series(ws=[86.4]).pint.quantify(ws="km/day")
    assert wind.windrose.speed().item() == pytest.approx(1)


@pytest.mark.parametrize(
    ("speed", "direction"),
    [
        ({"valid_range": [0.0, 75.0]}, {"valid_range": [0, 360]}),
        ({"valid_min": 0, "valid_max": 75}, {"valid_min": np.float32(0)}),
        ({"valid_range": "0, 75"}, {"valid_min": "0", "valid_max": "360."}),
    ],
)
def test_valid_ranges(through, speed, direction):
    flagged = series(wspd=[5, 5, 5, 99.9], wdir=[90, 90, -99, 90])
    found = through(described(flagged, wspd=speed, wdir=direction)).statistics().compute()
    assert (found.mean_speed, found.mean_direction) == pytest.approx((5, 90))
    assert (found.missing_count, found.undirected_count) == (1, 1)


@pytest.mark.parametrize("opening", [{}, {"mask_and_scale": False}, None])
@pytest.mark.parametrize(
    ("scale", "offset", "limits"),
    [
        (0.01, 0, np.array([0, 7500], "i2")),
        (0.01, 0, np.array([0, 75], "f4")),
        (0.01, 0, np.array([0, 75], "i2")),  # against CF, but plain enough
        (0.01, 200, np.array([-20000, -12500], "i2")),
    ],
)
def test_valid_ranges_of_packed_values(tmp_path, scale, offset, limits, opening):
    packing = {"dtype": "i2", "scale_factor": scale, "add_offset": offset, "_FillValue": 32767}
    wind = described(series(wspd=[0, 75, 75.01, 99.9]), wspd={"valid_range": limits})
    wind.to_netcdf(path := tmp_path / "packed.nc", encoding={"wspd": packing})
    opened = open_wind(path) if opening is None else xr.load_dataset(path, **opening)
    np.testing.assert_allclose(opened.windrose.speed(), [0, 75, np.nan, np.nan], atol=1e-9)


def test_files_that_are_packed_differently_keep_their_own_ranges(tmp_path):
    for year, scale in ("2001", 0.01), ("2002", 0.1):
        wind = series(pd.date_range(year, periods=2, freq="h"), wspd=[60, 99])
        wind.wspd.attrs["valid_max"] = np.int16(75 / scale)
        packing = {"dtype": "i2", "scale_factor": scale, "_FillValue": -1}
        wind.to_netcdf(tmp_path / f"{year}.nc", encoding={"wspd": packing})
    np.testing.assert_allclose(open_wind(tmp_path).windrose.speed(), [60, np.nan] * 2)


def test_a_range_from_before_a_change_of_units_warns(through):
    wind = described(series(wspd=np.arange(120)), wspd={"valid_max": 75, "units": "km/h"})
    with pytest.warns(WindroseWarning, match="outside its valid range"):
        through(wind).statistics().compute()


@pytest.mark.parametrize("names", [("mean_u", "mean_v"), ("u", "v"), ("wind_u_10m", "wind_v_10m")])
def test_a_direction_wins_over_components_on_unknown_axes(through, names):
    sonic = series(**dict(zip(names, [[5], [0]], strict=True)), wind_spd=[5], wind_dir=[180])
    assert answer(through(sonic)) == pytest.approx((5, 180))
    assert answer(through(sonic.drop_vars("wind_spd"))) == pytest.approx((5, 180))
    known = {
        name: {"standard_name": f"{way}ward_wind"}
        for name, way in zip(names, ["east", "north"], strict=True)
    }
    assert answer(through(described(sonic, **known))) == pytest.approx((5, 270))


def test_components_along_an_instrument_warn_if_nothing_else_is_there():
    sonic = described(series(u=[5], v=[0]), u={"long_name": "Wind along the u anemometer axis"})
    with pytest.warns(WindroseWarning, match="grid_relative=False"):
        sonic.windrose.statistics()
    assert answer(sonic.windrose(grid_relative=False)) == pytest.approx((5, 270))


@pytest.mark.parametrize(
    "attrs",
    [
        {"comment": "Orbits vary. Wind directions in oceanographic convention (0 deg. is north)"},
        {"comment": "Directions follow the oceanographic convention."},
        {"wind_direction_convention": "oceanographic"},
    ],
)
def test_a_convention_for_the_whole_file(through, attrs):
    wind = series(wind_dir=[90], wind_speed=[5]).assign_attrs(attrs)
    with pytest.warns(WindroseWarning, match="convention='to'"):
        assert answer(through(wind))[1] == pytest.approx(270)
    assert answer(through(wind, convention="to"))[1] == pytest.approx(270)
    assert answer(through(wind, convention="from"))[1] == pytest.approx(90)


@pytest.mark.parametrize(
    "note",
    [
        "Wave directions follow the oceanographic convention",
        "Wind direction is meteorological, and not the oceanographic convention",
        "A step towards better wind forecasts from the Oceanographic Institute",
    ],
)
def test_notes_about_other_things_change_nothing(note):
    assert series(wind_dir=[90]).assign_attrs(comment=note).windrose.direction() == 90


def test_files_of_two_conventions_are_not_joined(tmp_path):
    for year, way in ("2001", "from"), ("2002", "to"):
        wind = series(pd.date_range(year, periods=1), wdir=[90])
        described(wind, wdir={"standard_name": f"wind_{way}_direction"}).to_netcdf(
            tmp_path / f"{year}.nc"
        )
    with pytest.raises(WindroseError, match=r"convention from in .*2001.* and to in"):
        open_wind(tmp_path)


@pytest.mark.parametrize(
    ("attrs", "options", "expected"),
    [
        ({"speed": {"units": "m/s"}}, {"units": "knots"}, (10 * KNOT, 1)),
        ({"direction": {"units": "degree"}}, {"direction_units": "rad"}, (10, np.degrees(1))),
        ({"direction": {"standard_name": "wind_from_direction"}}, {"convention": "to"}, (10, 181)),
    ],
)
def test_an_option_wins_over_an_attribute_with_a_warning(through, attrs, options, expected):
    wind = described(series(speed=[10], direction=[1]), **attrs)
    with pytest.warns(WindroseWarning, match=f"leave {next(iter(options))}= out"):
        assert answer(through(wind, **options)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("speed", "direction", "height"),
    [
        (
            "Wind_speed_height_above_ground",
            "Wind_direction_from_which_blowing_height_above_ground",
            None,
        ),
        ("si10", "wdir10", 10),
        ("Spd80m", "Dir80m", 80),
        ("sknt", "drct", None),
        ("ws250", "wd250", 250),
        ("Windgeschwindigkeit", "Windrichtung", None),
        ("uwind_speed", "vwind_speed", None),
        ("xwnd", "ywnd", None),
        ("air_u", "air_v", None),
        ("wind_east", "wind_north", None),
        ("sfc_wind_u_10m", "sfc_wind_v_10m", 10),
        ("ua850", "va850", None),
    ],
)
@pytest.mark.filterwarnings("ignore:.*states no units")
def test_names_mean_the_same_in_text_and_datasets(tmp_path, speed, direction, height):
    wind = series(**{speed: [3, 3], direction: [4, 4]})
    wind.to_dataframe().to_csv(tmp_path / "wind.csv")
    is_polar = re.match(r"Wind|si|Spd|sknt|ws", speed)
    expected = (3 * KNOT if speed == "sknt" else 3, 4) if is_polar else (5, 216.8699)
    for found in wind.windrose, open_wind(tmp_path / "wind.csv").windrose:
        assert answer(found) == pytest.approx(expected)
        assert found.speed().coords.get("height") == height


@pytest.mark.parametrize(
    ("names", "heights"),
    [
        ("u10 v10 u250 v250", 10),
        ("u80 v80 u250 v250", [80, 250]),
        ("ws100 wd100 ws300 wd300", [100, 300]),
        ("ws10 wd10 ws500 wd500 ws850 wd850", 10),
    ],
)
def test_a_bare_number_is_a_height_or_a_pressure_by_its_company(names, heights):
    wind = series(**dict.fromkeys(names.split(), (1,)))
    assert wind.windrose.speed().height.values.tolist() == heights


def test_a_surface_wind_beside_a_profile(through):
    profile = series(uwind=[3], vwind=[4]).expand_dims(level=[1, 2])
    profile = described(
        profile, uwind={"standard_name": "eastward_wind"}, vwind={"standard_name": "northward_wind"}
    )
    both = profile.merge(series(sfc_wind_u_10m=[6], sfc_wind_v_10m=[8]))
    assert through(both).speed().values.ravel().tolist() == [5, 5]
    assert through(both, height=10).speed().values.tolist() == [10]


def test_a_direction_that_is_not_recognised_is_mentioned(through):
    wind = described(series(ws=[5], phi=[90]), phi={"units": "degree"})
    with pytest.warns(WindroseWarning, match="'phi', name it with direction="):
        through(wind).speed()
    assert answer(through(wind, direction="phi")) == pytest.approx((5, 90))


def test_daily_means_take_their_speed_from_the_scalar(horns_rev, through):
    u, v = (horns_rev[name].drop_attrs().reset_coords(drop=True) for name in ("u100", "v100"))
    hours = xr.Dataset({"uas": u, "vas": v, "sfcWind": np.hypot(u, v)})
    daily = hours.coarsen(time=24, coord_func="min").mean()
    turned = np.arctan2(-daily.uas, -daily.vas).values.astype(float)
    direction = np.degrees(np.angle(np.exp(1j * turned).mean())) % 360
    for dataset in daily, daily.rename(uas="u10", vas="v10", sfcWind="si10"):
        assert answer(through(dataset)) == pytest.approx((9.74038, direction), abs=1e-3)


@pytest.mark.parametrize(
    ("names", "attrs"),
    [
        (("uas", "vas"), {}),
        (("u10", "v10"), {"cell_methods": "area: time: mean"}),
        (("uwnd", "vwnd"), {"long_name": "mean Daily u-wind"}),
        (("u10", "v10"), {"GRIB_stepType": "avg"}),
    ],
)
def test_mean_components_of_a_day_or_longer_warn(through, names, attrs):
    def means(freq):
        wind = series(
            pd.date_range("2001", periods=3, freq=freq), **dict.fromkeys(names, (1, 1, 1))
        )
        return described(wind, **{names[0]: attrs})

    through(means("h")).statistics()
    for freq in "D", "5D":
        with pytest.warns(WindroseWarning, match="speed of a mean vector"):
            through(means(freq)).statistics()


@pytest.mark.parametrize(
    ("units", "size"), [("kt", KNOT), ("km/h", 1 / 3.6), ("mph", 0.44704), ("0.1 m/s", 0.1)]
)
def test_a_speed_on_an_edge_in_its_own_unit_is_in_the_upper_bin(through, units, size):
    wind = described(series(speed=np.arange(100), direction=[90] * 100), speed={"units": units})
    shares = through(wind).speed_frequencies(speed_bins=np.arange(100) * size)
    np.testing.assert_allclose(shares, 0.01)
    for calm in 3, 7, 11:
        assert through(wind, calm=calm * size).statistics().calm_count == calm + 1


@pytest.mark.filterwarnings("ignore::xwindrose.WindroseWarning")
def test_whole_knots_at_jfk_fall_in_their_bins(data):
    wind = open_wind(next(data.glob("stations/iem_asos*"))).windrose
    shares = wind.speed_frequencies(speed_bins=np.array([1, 4, 7, 11, 17]) * (1852 / 3600))
    np.testing.assert_allclose(shares[2:4] * 11_255, [2214, 3378])


@pytest.mark.parametrize("method", ["statistics", "speed", "fit_weibull"])
def test_many_impossible_speeds_warn_once(through, method):
    wind = series(speed=[120, 480, 950, 1300], direction=[90] * 4)
    _, said = with_warnings(lambda: getattr(through(wind), method)().compute())
    assert len(said) == 1
    assert re.search(r"Most speeds exceed max_speed.*units='cm/s'", said[0])
    assert answer(through(wind, units="cm/s"))[0] == pytest.approx(7.125)


def test_a_few_flags_need_no_warning(through):
    assert answer(through(series(speed=[5] * 990 + [999] * 10, direction=[90] * 1000)))[0] == 5


def advised(message):
    """The last option of each name that a message spells out."""
    return dict(re.findall(r"(\w+)='([^']*)'", message))


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"wspd_vec_mean": 1, "wspd_arith_mean": 5, "wdir": 90}, (5, 90)),
        ({"ws80N": 5, "ws80S": 1, "wd40": 10, "wd78": 90}, (5, 90)),
        ({"ws": 5, "wd1": 90, "wd2": 10}, (5, 90)),
        ({"u10": -5, "U10M": 1, "v10": 0}, (5, 90)),
        ({"u10": -5, "v10": 0, "u": 1, "v": 1}, (5, 90)),
    ],
)
def test_the_likeliest_candidates_can_be_pasted_in(through, variables, expected):
    wind = series(**{name: [value] for name, value in variables.items()})
    with pytest.raises(WindroseError) as error:
        answer(through(wind))
    assert answer(through(wind, **advised(str(error.value)))) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("wind", "message", "options"),
    [
        (series(a=[5], b=[90]), "speed= and direction=", {"speed": "a", "direction": "b"}),
        (series(a=[-5], b=[0]), "u= and v=", {"u": "a", "v": "b"}),
        (series(u10=[-5], v10=[0], u100=[1]), "another height=", {"height": 10}),
        (series(U=[5], wd=[90]), "speed= and direction=", {"speed": "U", "direction": "wd"}),
        (series(x_wind=[-5], y_wind=[0]), "grid_relative=False", {"grid_relative": False}),
        (described(series(ws=[5], wd=[90]), ws={"units": "mpx"}), "units=", {"units": "m/s"}),
        (
            described(series(ws=[5], wd=[9]), wd={"units": "dadeg"}),
            "direction_units=",
            {"direction_units": "10 degree"},
        ),
        (xr.Dataset({"ws": ("n", [5]), "wd": ("n", [90])}), "dim=", {"dim": "n"}),
    ],
)
def test_the_advice_of_an_error_gives_the_answer(through, wind, message, options):
    with pytest.raises(WindroseError, match=message):
        answer(through(wind))
    assert answer(through(wind, **options)) == pytest.approx((5, 90))


def test_components_that_disagree_with_the_direction_warn():
    wind = grid(100, (1, 1)).squeeze(drop=True).rename(u10="u", v10="v").drop_attrs()
    wind["wind_dir"] = np.degrees(np.arctan2(wind.v, wind.u)) % 360
    with pytest.warns(WindroseWarning, match="Pass direction='wind_dir', or u='u', v='v'"):
        wind.windrose.statistics()
    wind["wind_dir"] = (270 - wind.wind_dir) % 360
    assert answer(wind.windrose) == pytest.approx(answer(wind.windrose(u="u", v="v")))


SAMPLES = st.lists(st.tuples(st.floats(0.5, 35), st.floats(200, 300)), min_size=2, max_size=6)
SPEED_UNITS = {"m/s": 1, "knots": KNOT, "km/h": 1 / 3.6, "mph": 0.44704, "cm/s": 0.01}


def truth(speed, direction):
    return speed.mean(), np.degrees(np.angle(np.exp(1j * np.radians(direction)).sum())) % 360


@given(
    SAMPLES,
    st.sampled_from(["components", "from", "to"]),
    st.sampled_from(list(SPEED_UNITS)),
    st.sampled_from(["degree", "radian"]),
    st.sampled_from(["memory", "nc", "csv"]),
)
def test_one_wind_gives_one_answer_in_any_form(tmp_path_factory, samples, form, unit, angle, store):
    speed, direction = np.transpose(samples)
    size, turned = speed / SPEED_UNITS[unit], np.radians(direction)
    if form == "components":
        columns = {"u10": (-size * np.sin(turned), unit), "v10": (-size * np.cos(turned), unit)}
    else:
        bearing = (direction + 180 * (form == "to")) % 360
        bearing = np.radians(bearing) if angle == "radian" else bearing
        columns = {"wind_speed": (size, unit), f"wind_{form}_direction": (bearing, angle)}
    wind = series(**{name: values for name, (values, _) in columns.items()})
    wind = described(wind, **{name: {"units": units} for name, (_, units) in columns.items()})
    path = tmp_path_factory.mktemp("form") / f"wind.{store}"
    if store == "nc":
        wind.to_netcdf(path)
    elif store == "csv":
        wind.rename(
            {name: f"{name} ({own})" for name, (_, own) in columns.items()}
        ).to_dataframe().to_csv(path)
    found = wind if store == "memory" else open_wind(path)
    assert answer(found.windrose) == pytest.approx(truth(speed, direction))


OTHERS_ATTRIBUTES = st.sampled_from(
    [
        {},
        U_ATTRS,
        V_ATTRS,
        {"standard_name": "eastward_wind", "units": "m s-1", "valid_range": [-125.0, 160.0]},
        {"standard_name": "y_wind", "units": "m/s"},
        {"standard_name": "wind_speed", "units": "m/s", "valid_min": 0.0, "valid_max": 75.0},
        {"standard_name": "wind_to_direction", "units": "degree", "valid_range": [0.0, 360.0]},
        {"standard_name": "wind_from_direction", "units": "radian"},
        {"long_name": "Zonal wind", "units": "m/s"},
        {"long_name": "10 metre wind gust", "units": "m/s"},
        {"standard_name": "air_temperature", "units": "K"},
        {"units": "knots"},
        {"convention": "oceanographic"},
    ]
)


@given(SAMPLES, OTHERS_ATTRIBUTES, OTHERS_ATTRIBUTES, st.booleans())
def test_wrong_attributes_never_change_the_answer_in_silence(samples, first, second, components):
    speed, direction = np.transpose(samples)
    if components:
        assume(first.get("units") != "knots" != second.get("units"))  # nothing could tell
        turned = np.radians(direction)
        wind = series(u10=-speed * np.sin(turned), v10=-speed * np.cos(turned))
    else:
        wind = series(wind_speed_ms=speed, wind_from_direction_deg=direction)
    wind = described(wind, **dict(zip(wind, (first, second), strict=True)))
    try:
        found, said = with_warnings(lambda: answer(wind.windrose))
    except WindroseError:
        return
    assert said or found == pytest.approx(truth(speed, direction))


def test_the_tropical_moorings_give_directions_towards(through):
    mooring = series(WS_401=[5], WD_410=[90]).assign_attrs(array="TAO/TRITON")
    with pytest.warns(WindroseWarning, match="TAO moorings. Pass convention='to'"):
        assert answer(through(mooring)) == pytest.approx((5, 270))
    assert answer(through(mooring, convention="to")) == pytest.approx((5, 270))
    whole = series(WU_422=[5], WV_423=[0], WS_401=[5], WD_410=[90])
    assert answer(through(whole)) == pytest.approx((5, 270))


def test_a_name_may_say_oceanographic(through):
    assert answer(through(series(ws=[5], wind_dir_oceanographic=[90]))) == pytest.approx((5, 270))


def test_flags_that_a_dataset_does_not_declare():
    buoy = series(WSPD=[5, 5, 99, 99, 99], WDIR=[90] * 5)
    with pytest.warns(WindroseWarning, match="exactly 99.*lower max_speed="):
        answer(buoy.windrose)
    assert answer(buoy.where(buoy.WSPD < 99).windrose) == pytest.approx((5, 90))
    assert answer(buoy.windrose(units="km/h"))[0] == pytest.approx(61.4 / 3.6)


def test_lags_and_numbers_of_turbines_are_no_heights(through):
    features = series(ws=[5], wd=[90], ws_lag_12=[7], ws_lag_24=[8], ws_rolling_48=[9])
    assert answer(through(features)) == pytest.approx((5, 90))
    turbine = through(series(WTG25_WindSpeed_knt=[5], WTG25_WindDir=[90]))
    assert answer(turbine) == pytest.approx((5 * KNOT, 90))
    assert "height" not in turbine.speed().coords


def test_two_speeds_from_a_merge_are_doubted_as_components():
    merged = series(wind_speed_x=[3] * 60, wind_speed_y=[4] * 60)
    with pytest.warns(WindroseWarning, match="never negative"):
        answer(merged.windrose)
    assert answer(merged.windrose(speed="wind_speed_x"))[0] == pytest.approx(3)
    assert answer(merged.windrose(u="wind_speed_x", v="wind_speed_y"))[0] == pytest.approx(5)
