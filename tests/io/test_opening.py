"""open_wind joins files, and applies or records its options."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from xwindrose import WindroseError, WindroseWarning, open_wind
from xwindrose.cli.reports import describe_files
from xwindrose.io.joining import lazy

from samples import chunkings, grid, series


@pytest.fixture
def write(tmp_path):
    def write_each(*datasets, **options):
        start = len(list(tmp_path.iterdir()))
        paths = [tmp_path / f"part{start + i}.nc" for i in range(len(datasets))]
        for dataset, path in zip(datasets, paths, strict=True):
            dataset.to_netcdf(path, **options)
        return paths

    return write_each


def assert_holds(opened, wind, tolerance=0):
    np.testing.assert_array_equal(opened.time, wind.time)
    for name, own in ("eastward_wind", "u10"), ("northward_wind", "v10"):
        found = opened[name].transpose(*wind[own].dims)
        np.testing.assert_allclose(found, wind[own], rtol=0, atol=tolerance)


def test_the_series_is_lazy_cf_and_float32(write, no_compute):
    wind = grid(50).assign(t2m=lambda wind: wind.u10)
    paths = write(wind)
    with no_compute():
        opened = open_wind(paths, calm=0.5)
        result = opened.windrose.statistics()
    assert_holds(opened, wind)
    assert list(opened) == ["eastward_wind", "northward_wind"]
    assert opened.eastward_wind.dtype == np.float32
    assert opened.eastward_wind.attrs["standard_name"] == "eastward_wind"
    assert opened.attrs["windrose_calm"] == 0.5
    xr.testing.assert_allclose(result.compute(), wind.windrose(calm=0.5).statistics())


@settings(max_examples=10)
@given(st.data())
def test_any_split_in_any_order_gives_the_series(tmp_path_factory, data):
    wind, folder = grid(12), tmp_path_factory.mktemp("split")
    paths = []
    for name in wind:
        owners = np.array(data.draw(st.lists(st.integers(0, 1), min_size=12, max_size=12)))
        for owner in set(owners):
            steps = data.draw(st.permutations(np.flatnonzero(owners == owner).tolist()))
            paths.append(folder / f"{name}{owner}.nc")
            wind[[name]].isel(time=steps).to_netcdf(paths[-1])
    opened = open_wind(data.draw(st.permutations(paths)), chunks=data.draw(chunkings(wind.sizes)))
    assert_holds(opened, wind)
    picks = {"time": slice(9, 2, -2), "latitude": 1, "longitude": [3, 0]}
    assert_holds(opened.isel(picks), wind.isel(picks))
    assert_holds(opened.isel(time=4), wind.isel(time=4))


def test_old_and_new_era5_layouts_mix(write, tmp_path):
    wind = grid(30).assign_coords(longitude=[-0.2, -0.1, 0.0, 0.1])
    packed = []
    for part, scale in (wind.isel(time=slice(10)), 1e-3), (wind.isel(time=slice(10, 20)), 2e-3):
        old = part.assign_coords(longitude=(part.longitude % 360).astype("f4"))
        packing = {"dtype": "i2", "scale_factor": scale, "add_offset": 1.0, "_FillValue": -32767}
        packed.append((old, dict.fromkeys(wind, packing)))
    (first, encoding), (second, other_encoding) = packed
    final = second.time < second.time[5]
    second = xr.concat(
        [second.where(final), second.where(~final, 20)], pd.Index([1, 5], name="expver")
    )
    new = wind.isel(time=slice(20, None), latitude=[2, 1, 0], longitude=[2, 3, 0, 1])
    new = new.assign_coords(number=0, expver=("time", ["0001"] * 10)).rename(time="valid_time")
    paths = write(new) + write(second, encoding=other_encoding, format="NETCDF3_64BIT")
    opened = open_wind(paths + write(first, encoding=encoding))
    assert set(opened.coords) == {"time", "latitude", "longitude", "height"}
    assert_holds(opened, wind, 1.01e-3)
    assert_holds(open_wind(write(opened)), wind, 1.01e-3)


def test_pressure_levels_join_under_either_name_and_order(write):
    wind = grid(6).rename(u10="u", v10="v")
    wind = wind * xr.DataArray([1, 2], {"level": [500, 850]})
    new = wind.isel(time=slice(3, None), level=[1, 0]).rename(level="pressure_level")
    opened = open_wind(write(new, wind.isel(time=slice(3))))
    np.testing.assert_array_equal(opened.eastward_wind, wind.u)


def test_repeated_times_are_kept_once_and_final_era5_wins(write):
    wind = grid(10)
    preliminary = (wind.isel(time=slice(4, None)) + (wind.time < wind.time[7])).assign_coords(
        expver="0005"
    )
    paths = write(preliminary, wind.isel(time=slice(7)).assign_coords(expver="0001"))
    with pytest.warns(WindroseWarning, match=r"3 steps repeat a time.*04:00.*part1.nc and .*part0"):
        assert_holds(open_wind(paths), wind)


def test_files_of_one_step_join(write):
    wind = grid(3)
    assert_holds(open_wind(write(*(wind.isel(time=i) for i in (2, 0, 1)))), wind)


def test_one_name_at_several_heights_gives_a_dimension(write):
    wind = grid(5).rename(u10="ua", v10="va")
    paths = write((wind * 2).assign_coords(height=100.0), wind.assign_coords(height=52.5))
    opened = open_wind(paths)
    assert opened.height.values.tolist() == [52.5, 100]
    np.testing.assert_array_equal(opened.eastward_wind, [wind.ua, wind.ua * 2])


def test_only_the_height_asked_for_has_to_be_whole(write):
    wind = grid(6)
    paths = write(wind, wind.isel(time=slice(3)).rename(u10="u100", v10="v100"))
    assert_holds(open_wind(paths, height=10), wind)
    with pytest.raises(WindroseError, match=r"'u10' has 6 steps.*'u100' has 3 steps.*03:00"):
        open_wind(paths)


def test_files_in_different_units_are_each_converted(write):
    wind = series(speed=[10, 10], direction=[90, np.pi])
    parts = [wind.isel(time=[i]).copy(deep=True) for i in (0, 1)]
    parts[1].speed.attrs["units"], parts[1].direction.attrs["units"] = "km/h", "radian"
    opened = open_wind(write(*parts))
    np.testing.assert_allclose(opened.wind_speed, [10, 10 / 3.6])
    np.testing.assert_allclose(opened.wind_from_direction, [90, 180])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda later: later.assign_coords(latitude=later.latitude + 0.001), "'latitude'"),
        (lambda later: later.isel(longitude=[0, 1]), "their dimensions"),
        (lambda later: later.assign_coords(number=1), "'number': 1 against 0"),
        (lambda later: later.drop_vars("time"), "has no dates"),
        (lambda later: later.drop_vars("v10"), "'u10' has 6 steps.*'v10' has 3"),
        (lambda later: later.convert_calendar("noleap"), "calendars"),
    ],
)
def test_files_that_do_not_fit_are_refused(write, change, message):
    wind = grid(6).assign_coords(number=0)
    with pytest.raises(WindroseError, match=message):
        open_wind(write(wind.isel(time=slice(3)), change(wind.isel(time=slice(3, None)))))


def test_components_on_different_grids_are_refused(write):
    wind = grid(3)
    paths = write(wind[["u10"]], wind[["v10"]].assign_coords(longitude=wind.longitude + 0.5))
    with pytest.raises(WindroseError, match=r"'v10' in .*part1.nc and 'u10' in .*'longitude'"):
        open_wind(paths)


def test_a_station_file_needs_no_time_coordinate_but_only_one_station(write):
    station = series(ws=[1, 2, 3], wd=[4, 5, 6]).rename_dims(time="obs").drop_indexes("time")
    station = station.reset_coords().assign(lat=52.1, lon=5.2)
    opened = open_wind(write(station))
    assert (opened.time.dt.hour.values.tolist(), opened.lat) == ([0, 1, 2], 52.1)
    for ragged in (
        ("obs", [0, 0, 1], {"instance_dimension": "id"}),
        ("id", [2, 1], {"sample_dimension": "obs"}),
    ):
        with pytest.raises(WindroseError, match="several stations"):
            open_wind(write(station.assign(index=ragged)))


def test_a_360_day_calendar_joins_and_groups(write):
    time = xr.date_range("2001-02-29", periods=4, freq="D", calendar="360_day")
    wind = series(time, u10=[1, 2, 3, 4], v10=[0] * 4)
    opened = open_wind(write(wind.isel(time=[3, 2]), wind.isel(time=[0, 1])))
    speed = opened.windrose.statistics(by="season").mean_speed
    assert speed.sel(season=["DJF", "MAM"]).values.tolist() == [1.5, 3.5]


@pytest.mark.filterwarnings("ignore:Unable to decode time axis")
def test_a_run_that_outlasts_numpys_dates_joins(write):
    time = xr.date_range("2200", periods=2, freq="100YS", use_cftime=True)
    wind = series(time, sfcWind=[1, 2])
    opened = open_wind(write(wind.isel(time=[1]), wind.isel(time=[0])))
    assert opened.time.dt.year.values.tolist() == [2200, 2300]


def test_files_with_different_steps_warn(write):
    paths = write(grid(100), grid(100, freq="10min", start="2002"))
    with pytest.warns(WindroseWarning, match="steps of 10 minutes and .* of 60"):
        wind = open_wind(paths)
    with pytest.warns(WindroseWarning, match="changes from 1 h to 10 min at 2002"):
        wind.windrose.statistics()
    wind.windrose.resample("1h").windrose.statistics()  # as advised, and so quiet


def test_no_option_is_lost(write):
    wind = series(a=[0.5, 36, 72, 99.9, 500], b=[1, 9, 9, 9, 9]).rename(time="when")
    wind = wind.expand_dims(member=2).assign_coords(issued=("run", wind.when.values[:1]))
    options = {
        **{"speed": "a", "direction": "b", "units": "km/h", "direction_units": "10 degree"},
        **{"convention": "to", "calm": 0.2, "max_speed": 50, "rounding": 10, "height": 80},
        "dim": ["member", "when"],
    }
    opened = open_wind(write(wind), missing=99.9, time="when", **options)
    expected = wind.where(wind != 99.9).windrose(**options).statistics()
    assert (expected.sample_count, expected.mean_direction) == pytest.approx((6, 270))
    for again in opened, open_wind(write(opened)):
        xr.testing.assert_allclose(again.windrose.statistics().compute(), expected)
    assert opened.isel(member=0).windrose.statistics().sample_count == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"heigth": 10}, "no option 'heigth'"),
        ({"dayfirst": True}, "for text files"),
        ({"keep": 3}, "keep must be"),
        ({"group": ["a"]}, "group must be"),
        ({"storage_options": "anon"}, "must be a dictionary"),
        ({"missing": "M"}, "must be numbers"),
        ({"time": "date"}, "time='date' is not"),
        ({"dim": "member"}, "'member' is not a dimension"),
        ({"chunks": {"x": 1}}, "chunks names 'x'"),
        ({"chunks": "large"}, "does not fit"),
        ({"chunks": 0}, "does not fit"),
    ],
)
def test_bad_options_are_refused(write, options, message):
    with pytest.raises(WindroseError, match=message):
        open_wind(write(grid(3)), **options)


def test_chunks_are_deep_in_time_and_follow_the_stored_blocks(write, monkeypatch):
    monkeypatch.setattr(lazy, "CHUNK_VALUES", 100)
    monkeypatch.setattr(lazy, "_MOST_VALUES", 100)
    wind = grid(100).rename(time="valid_time")
    parts = [wind.isel(valid_time=slice(*span)) for span in ((0, 50), (50, 60), (60, 100))]
    paths = write(*parts, encoding={name: {"chunksizes": (10, 3, 1)} for name in wind})
    chunks = open_wind(paths).chunksizes
    assert chunks == {"time": (30, 30, 30, 10), "latitude": (3,), "longitude": (1,) * 4}
    assert open_wind(paths, chunks={"valid_time": 40}).chunksizes["time"] == (40, 40, 20)


@pytest.mark.parametrize(
    ("shape", "depth"), [((40, 40), 2621), ((181, 360), 64), ((721, 1440), 32)]
)
def test_one_task_reads_many_steps_of_a_whole_map(tmp_path, shape, depth):
    with netCDF4.Dataset(tmp_path / "unwritten.nc", "w") as file:
        for dim, size in zip(("time", "y", "x"), (40 * 8760, *shape), strict=True):
            file.createDimension(dim, size)
        file.createVariable("wspd", "f4", ("time", "y", "x"), chunksizes=(1, *shape))
    assert open_wind(tmp_path).wind_speed.data.chunksize == (depth, *shape)


def test_summaries_and_roses_pass_through(write):
    wind = grid(48).windrose
    for counted in wind.summarize(by="hour"), wind.climatology(components=1):
        xr.testing.assert_identical(
            open_wind(write(counted)).compute(), xr.load_dataset(*write(counted))
        )
    rose = write(wind.frequencies())
    with pytest.raises(WindroseError, match="already counted"):
        open_wind(rose, calm=1)
    with pytest.raises(WindroseError, match="leave time=, missing= and keep= out"):
        open_wind(rose, keep="all")
    with pytest.raises(WindroseError, match="holds a rose, which cannot be joined"):
        open_wind(rose + write(grid(3)))


def test_several_summaries_are_combined(write, no_compute):
    wind = grid(48)
    paths = write(*(wind.isel(time=slice(i, i + 24)).windrose.summarize() for i in (24, 0)))
    with no_compute():
        found = open_wind(paths, dim="latitude").windrose.statistics()
    xr.testing.assert_allclose(
        found.compute(), wind.windrose(dim=["time", "latitude"]).statistics()
    )
    assert "2001-01-01 00:00:00 to 2001-01-02 23:00:00" in describe_files(paths)


def write_table(path, hours, knots):
    time = pd.Timestamp("2001") + pd.to_timedelta(hours, "h")
    columns = {"time": time, "speed (knots)": knots, "direction": np.array(hours) * 7 + 1}
    pd.DataFrame(columns).to_csv(path, index=False)


def test_text_files_join_and_are_converted_once(tmp_path):
    write_table(tmp_path / "a.csv", [5, 4, 3], [15, 14, 13])
    write_table(tmp_path / "b.csv", [0, 1, 3], [10, 11, 13])
    with pytest.warns(WindroseWarning, match="1 steps repeat|the header says 'knots'") as caught:
        opened = open_wind(tmp_path, units="km/h", convention="to", calm=3)
    assert "1 steps repeat" in str(caught[-1].message)
    assert not opened.chunks
    np.testing.assert_allclose(opened.wind_speed * 3.6, [10, 11, 13, 14, 15])
    assert opened.wind_from_direction[0] == 181
    assert opened.windrose.statistics().calm_count == 1


def test_text_files_of_two_sites_are_refused(tmp_path):
    write_table(tmp_path / "a.csv", range(30), np.arange(30) + 1)
    write_table(tmp_path / "b.csv", range(30), np.arange(30) + 2)
    with pytest.raises(WindroseError, match="different wind at the same times"):
        open_wind(tmp_path)


def test_info_says_what_was_found(write, no_compute):
    paths = write(grid(60).drop_isel(time=[5, *range(10, 57)][:30]))
    with no_compute():
        lines = [" ".join(line.split()) for line in describe_files(paths).splitlines()]
    assert lines[:11] == [
        "files 1 netCDF",
        "kind series",
        "heights 10 m",
        "variables u10: u in m s**-1 at 10 m",
        "v10: v in m s**-1 at 10 m",
        "convention eastward and northward components",
        "dimensions time 30, latitude 3, longitude 4",
        "period 2001-01-01 00:00:00 to 2001-01-03 11:00:00",
        "step 1 h",
        "gaps 2, of 30 steps in all; the longest is 1.25 d, after 2001-01-01 09:00:00",
        "calm 0 m/s",
    ]


@pytest.mark.parametrize(("key", "text"), [("height", "{}"), ("long_name", "Wind at {} m")])
def test_heights_in_attributes_tell_files_apart(write, key, text):
    files = [series(wspd=[height / 10] * 2) for height in (80, 10)]
    for one, height in zip(files, (80, 10), strict=True):
        one.wspd.attrs[key] = text.format(height)
    opened = open_wind(write(*files))
    assert opened.wind_speed.isel(time=0).to_series().to_dict() == {10: 1, 80: 8}


def test_a_moorings_currents_are_not_its_wind(write):
    currents = series(u=[0.1], v=[0.2]).expand_dims(depth=[5, 10])
    mooring = series(wspd=[7.0], wdir=[90.0]).assign(currents)
    assert open_wind(write(mooring)).wind_speed == mooring.windrose.speed() == 7


def test_a_summary_keeps_the_rounding_that_it_is_opened_with(write):
    wind = series(wind_speed=np.round(6 * np.random.default_rng(0).weibull(2, 500)))
    summary = wind.windrose(speed_rounding=0).summarize()
    expected = wind.windrose(speed_rounding=1).fit_weibull().weibull_k.item()
    assert summary.windrose.fit_weibull().weibull_k != pytest.approx(expected, rel=1e-3)
    opened = open_wind(write(summary), speed_rounding=1).compute()
    assert opened.windrose.fit_weibull().weibull_k == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("option", [{"balance": "month"}, {"speed_rounding": 1}])
def test_a_rose_refuses_the_options_that_it_cannot_record(write, option):
    paths = write(grid(365, freq="D").windrose.frequencies(by="month").to_dataset())
    with pytest.raises(WindroseError, match=r"give it to \.windrose"):
        open_wind(paths, **option)
    rose = open_wind(paths).windrose(**option).frequencies()
    assert ("month" in rose.dims) == ("balance" not in option)


def test_a_result_that_is_opened_with_dim_is_not_added_up(write):
    monthly = grid(365, freq="D").windrose.statistics(by="month")[["mean_speed"]]
    opened = open_wind(write(monthly), dim="month")
    found = opened.windrose(dim="month").statistics().mean_speed
    np.testing.assert_allclose(found, monthly.mean_speed.mean("month"))


def test_one_files_rounding_is_not_taken_for_the_others(write):
    wind = series(wind_speed=6 * np.random.default_rng(0).weibull(2, 200))
    early, late = wind.isel(time=slice(100)).round(), wind.isel(time=slice(100, None))
    rounded = [open_wind(write(part.round()), speed_rounding=1) for part in (early, late)]
    for parts, step in (rounded, 1), ([rounded[0], late], None):
        assert (
            open_wind(write(*parts)).windrose.fit_weibull().attrs.get("windrose_speed_rounding")
            == step
        )
