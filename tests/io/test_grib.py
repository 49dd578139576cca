"""GRIB files: forecast runs, members, statistics over time and kinds of level."""

import pickle

import numpy as np
import pytest
import xarray as xr

from xwindrose import WindroseError, WindroseWarning, open_wind


def write_grib(path, fields, sample="regular_ll_sfc_grib2"):
    """Each field is a mapping of ecCodes keys, and the one value that fills its grid."""
    eccodes = pytest.importorskip("eccodes")
    pytest.importorskip("cfgrib")
    with path.open("wb") as file:
        for keys, value in fields:
            message = eccodes.codes_grib_new_from_samples(sample)
            for key, setting in {"dataDate": 20010101, "dataTime": 0, **keys}.items():
                eccodes.codes_set(message, key, setting)
            size = eccodes.codes_get_size(message, "values")
            eccodes.codes_set_values(message, np.full(size, float(value)))
            eccodes.codes_write(message, file)
            eccodes.codes_release(message)
    return path


def test_grib_forecasts_run_along_their_valid_time(tmp_path):
    fields = [
        ({"paramId": number, "dataTime": start * 100, "step": step}, start + step + extra)
        for number, extra in {165: 0, 166: 0, 167: 0, 228246: 20, 228247: 0}.items()
        for start in (12, 0)
        for step in (6, 12)
    ]
    path = write_grib(tmp_path / "forecast", fields)
    opened = pickle.loads(pickle.dumps(open_wind(path))).isel(latitude=0, longitude=0)
    assert opened.time.dt.hour.values.tolist() == [6, 12, 18, 0]
    assert opened.height.values.tolist() == [10, 100]
    assert opened.eastward_wind.values.tolist() == [[6, 12, 18, 24], [26, 32, 38, 44]]
    assert list(tmp_path.iterdir()) == [path]
    with pytest.warns(WindroseWarning, match="repeats the time of 1 fields"):
        open_wind(write_grib(tmp_path / "twice", fields + fields[:1]))
    (tmp_path / "cut").write_bytes(path.read_bytes()[:-20])
    with pytest.raises(WindroseError, match=r"Cannot read .*cut as GRIB.*download it again"):
        open_wind(tmp_path / "cut")


def test_grib_wind_on_several_kinds_of_level_is_told_apart(tmp_path):
    levels = [("isobaricInhPa", 500), ("isobaricInhPa", 850), ("heightAboveGround", 80)]
    fields = [
        ({"paramId": number, "typeOfLevel": kind, "level": level}, level / 10)
        for number in (131, 132)
        for kind, level in levels
    ]
    path = write_grib(tmp_path / "analysis.grib2", fields)
    for opened in open_wind(path), open_wind(path, height=80):
        assert opened.height == 80
        assert (opened.eastward_wind == 8).all()
    with pytest.raises(WindroseError, match="'u_isobaricInhPa'"):
        open_wind(path, u="u", v="v")
    aloft = open_wind(path, u="u_isobaricInhPa", v="v_isobaricInhPa")
    assert (aloft.eastward_wind.sel(isobaricInhPa=500) == 50).all()


def test_grib_heights_with_parameters_of_their_own_join_the_rest(tmp_path):
    wind = {"discipline": 0, "parameterCategory": 2, "typeOfFirstFixedSurface": 103}
    fields = [
        (wind | {"parameterNumber": number, "level": height}, value)
        for height in (50, 75, 100)
        for number, value in ((0, 2 * height), (1, height / 10))  # direction and speed
    ]
    opened = open_wind(write_grib(tmp_path / "cerra", fields)).isel(latitude=0, longitude=0, time=0)
    assert opened.wind_speed.to_series().to_dict() == {50: 5, 75: 7.5, 100: 10}
    assert opened.wind_from_direction.values.tolist() == [100, 150, 200]


def test_grib_components_are_turned_if_flagged(tmp_path):
    keys = {"resolutionAndComponentFlags": 8, "orientationOfTheGridInDegrees": 40}
    keys |= {"LaDInDegrees": 60, "DxInMetres": 10_000, "DyInMetres": 10_000}
    fields = [({"paramId": 165, **keys}, 10), ({"paramId": 166, **keys}, 0)]
    path = write_grib(tmp_path / "polar", fields, "polar_stereographic_sfc_grib2")
    direction = open_wind(path).windrose.mean_direction().compute()
    np.testing.assert_allclose(direction, (270 + direction.longitude - 40) % 360, atol=0.01)
    plain = xr.load_dataset(path, engine="cfgrib", indexpath="").expand_dims("member")
    with pytest.warns(WindroseWarning, match="lost the flag"):
        plain.windrose(dim="member").mean_direction()


def components(*settings):
    """u and v at 10 m for each mapping of keys and value of u."""
    return [
        ({**keys, "paramId": number}, value * (number == 165))
        for keys, value in settings
        for number in (165, 166)
    ]


def at_a_cell(opened):
    return opened.eastward_wind.isel(latitude=0, longitude=0).values.tolist()


@pytest.mark.parametrize("starts", [(0, 6), (6, 0)])
def test_where_runs_overlap_the_latest_is_kept(tmp_path, starts):
    runs = [
        components(
            *(({"dataTime": start * 100, "step": step}, start + step / 6) for step in (0, 6, 12))
        )
        for start in starts
    ]
    with pytest.warns(
        WindroseWarning, match=r"4 fields.*latest run.*T06:00, step 0 h and not step 6"
    ):
        assert at_a_cell(open_wind(write_grib(tmp_path / "both", runs[0] + runs[1]))) == [
            0,
            6,
            7,
            8,
        ]
    paths = [write_grib(tmp_path / f"run{i}", run) for i, run in enumerate(runs)]
    with pytest.warns(WindroseWarning, match="2 steps repeat.*from the latest forecast run"):
        assert at_a_cell(open_wind(paths)) == [0, 6, 7, 8]


@pytest.mark.parametrize("edition", [1, 2])
def test_an_analysis_and_its_forecast_are_one_series(tmp_path, edition):
    fields = components(
        ({"setLocalDefinition": 1, "marsType": "an", "step": 0}, 1),
        ({"setLocalDefinition": 1, "marsType": "fc", "step": 6}, 2),
    )
    path = write_grib(tmp_path / "mixed", fields, f"regular_ll_sfc_grib{edition}")
    with pytest.raises(ValueError, match="dataType"):
        xr.open_dataset(path, engine="cfgrib", indexpath="", errors="raise")
    assert at_a_cell(open_wind(path)) == [1, 2]


def test_a_control_and_members_lie_along_number(tmp_path):
    member = {"productDefinitionTemplateNumber": 1, "step": 6}
    fields = components(
        ({"typeOfProcessedData": "an"}, 9),
        (member | {"typeOfProcessedData": "cf", "number": 0}, 1),
        *((member | {"typeOfProcessedData": "pf", "number": n}, 1 + n) for n in (1, 2)),
    )
    found = at_a_cell(open_wind(write_grib(tmp_path / "ensemble", fields)))
    np.testing.assert_array_equal(found, [[9, 1], [np.nan, 2], [np.nan, 3]])


def test_fields_on_two_grids_are_not_mixed(tmp_path):
    moved = {"longitudeOfFirstGridPointInDegrees": 10, "longitudeOfLastGridPointInDegrees": 40}
    path = write_grib(tmp_path / "nests", components(({}, 1), (moved | {"step": 6}, 2)))
    with pytest.raises(WindroseError, match="differ in 'longitude'"):
        open_wind(path)


def test_a_mean_over_time_keeps_its_period(tmp_path):
    means = [({"stepType": "avg", "stepRange": span}, 3) for span in ("12-18", "18-24")]
    path = write_grib(tmp_path / "means", components(*means), "regular_ll_sfc_grib1")
    counts = open_wind(path).windrose.statistics(by="hour").sample_count
    assert counts.isel(latitude=0, longitude=0).sel(hour=[15, 21]).values.tolist() == [1, 1]


def test_means_that_give_way_to_instant_wind_are_offered(tmp_path):
    fields = components(({}, 1), ({"stepType": "avg", "stepRange": "0-6"}, 2))
    path = write_grib(tmp_path / "both", fields, "regular_ll_sfc_grib1")
    with pytest.warns(WindroseWarning, match="name 'u10_avg', 'v10_avg' with u="):
        assert at_a_cell(open_wind(path)) == [1]
    assert at_a_cell(open_wind(path, u="u10_avg", v="v10_avg")) == [2]


def test_other_fields_of_a_whole_model_are_kept(data):
    opened = open_wind(data / "corpus/pygrib_eta.grb", keep=["t2m", "u_isobaricInhPa"])
    assert 220 < opened.t2m.min() < opened.t2m.max() < 320
    assert opened.u_isobaricInhPa.sizes["isobaricInhPa"] > 1
    assert opened.windrose.statistics().height == 10


def test_a_whole_ncep_file_gives_the_wind_above_ground(data):
    found = open_wind(data / "corpus/pygrib_eta.grb").windrose.statistics()
    assert found.height == 10
    assert found.mean_speed.values.flat[3022] == pytest.approx(5.099, abs=5e-4)
    assert found.mean_direction.values.flat[3022] == pytest.approx(278.96, abs=5e-3)
