"""What files say about time decides the groups after open_wind, as it does in a Dataset."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xwindrose import WindroseError, open_wind

from samples import series


def written(folder, *datasets):
    folder.mkdir(exist_ok=True)
    for index, dataset in enumerate(datasets):
        dataset.to_netcdf(folder / f"part{index}.nc")
    return folder


def months(calendar="standard", start="2001", methods="time: mean"):
    """Speeds of 1 to 12, each stamped at the end of its month."""
    edges = xr.date_range(start, periods=13, freq="MS", calendar=calendar, use_cftime=True)
    wind = series(edges[1:], wind_speed=np.arange(1, 13))
    wind["time_bnds"] = ("time", "bnds"), np.stack([edges[:-1], edges[1:]], axis=1)
    wind.time.attrs["bounds"], wind.time.encoding["units"] = "time_bnds", "days since 2000-01-01"
    wind.wind_speed.attrs["cell_methods"] = methods
    return wind


def by_month(wind):
    return wind.windrose.statistics(by="month").mean_speed.values.tolist()


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
@pytest.mark.parametrize("parts", [[slice(None)], [slice(5, None), 4, slice(4)]])
def test_time_bounds_decide_the_month(tmp_path, calendar, parts):
    wind = months(calendar)
    opened = open_wind(written(tmp_path, *(wind.isel(time=part) for part in parts)))
    assert by_month(opened) == list(range(1, 13))
    assert opened.wind_speed.attrs["cell_methods"] == "time: mean"
    assert by_month(open_wind(written(tmp_path / "again", opened))) == list(range(1, 13))


@pytest.mark.filterwarnings("ignore:Unable to decode time axis")
def test_bounds_join_across_the_end_of_numpys_dates(tmp_path):
    wind = months(start="2261-11")
    opened = open_wind(written(tmp_path, wind.isel(time=slice(3)), wind.isel(time=slice(3, None))))
    assert by_month(opened) == [*range(3, 13), 1, 2]


def test_a_file_without_bounds_keeps_its_stamps(tmp_path):
    first = months().isel(time=slice(6))
    rest = series(pd.date_range("2001-07-15", periods=6, freq="30D"), wind_speed=np.arange(7, 13))
    assert by_month(open_wind(written(tmp_path, first, rest))) == list(range(1, 13))


def test_bounds_do_not_apply_to_instant_wind(tmp_path):
    wind = months(methods="time: point")
    assert by_month(open_wind(written(tmp_path, wind))) == [12, *range(1, 12)]


@pytest.mark.parametrize("stated", [["step"], ["valid_time"], ["step", "valid_time"]])
def test_forecasts_are_grouped_by_valid_time(tmp_path, stated):
    runs = series(pd.date_range("2001", periods=4, freq="D"), wind_speed=[1] * 4)
    wind = runs * xr.DataArray([2, 8], {"step": pd.to_timedelta([6, 18], "h")})
    wind = wind.assign_coords(valid_time=wind.time + wind.step)
    later = wind.isel(time=[3, 2], step=[1, 0] if "step" in stated else [0, 1])
    parts = (
        one.drop_vars({"step", "valid_time"} - {*stated}) for one in (later, wind.isel(time=[0, 1]))
    )
    opened = open_wind(written(tmp_path, *parts), dim=["time", "step"])
    speed = opened.windrose.statistics(by="hour").mean_speed.compute().dropna("hour")
    assert speed.to_series().to_dict() == {6: 2, 18: 8}


def test_steps_of_one_run_in_a_file_each_join(tmp_path):
    start = ((), np.datetime64("2001", "s"), {"standard_name": "forecast_reference_time"})
    steps = [
        series([pd.Timestamp(2001, 1, 1, hour)], wind_speed=[hour]).assign_coords(
            run=start, lead=((), hour, {"standard_name": "forecast_period", "units": "hours"})
        )
        for hour in (3, 6)
    ]
    opened = open_wind(written(tmp_path, *steps))
    assert opened.time.dt.hour.values.tolist() == opened.wind_speed.values.tolist() == [3, 6]


@pytest.mark.parametrize("kind", ["S", "U"])
def test_text_times_are_dates_and_the_files_join(tmp_path, kind):
    days = [
        xr.Dataset(
            {"wspd": ("Time", [day, day + 0.5])},
            {"Time": np.array([f"2006-07-0{day}_{hour}:00:00" for hour in ("00", "12")], kind)},
        )
        for day in (3, 2)
    ]
    opened = open_wind(written(tmp_path, *days))
    np.testing.assert_array_equal(opened.time, pd.date_range("2006-07-02", periods=4, freq="12h"))
    assert opened.wind_speed.values.tolist() == [2, 2.5, 3, 3.5]


@pytest.mark.parametrize(
    "spell", [np.array, lambda dates: np.array(dates.strftime("%Y-%m-%d"), "U")]
)
def test_the_advice_to_name_the_dates_works(tmp_path, spell):
    dates = pd.date_range("2001", periods=4, freq="D")
    wind = xr.Dataset({"wspd": ("obs", [1, 2, 3, 4]), "taken": ("obs", spell(dates))})
    folder = written(tmp_path, wind.isel(obs=[2, 3]), wind.isel(obs=[0, 1]))
    with pytest.raises(WindroseError, match="name its dates with time="):
        open_wind(folder)
    assert open_wind(folder, time="taken").wind_speed.values.tolist() == [1, 2, 3, 4]
    with pytest.raises(WindroseError, match=r"time='obs' does not hold dates.*on its own"):
        open_wind(folder, time="obs")
    assert open_wind(folder / "part0.nc").windrose(dim="obs").statistics().mean_speed == 3.5


def test_reports_from_many_stations_are_all_kept(tmp_path):
    times = pd.to_datetime(["2001-01-01 00:00"] * 4 + ["2001-01-01 00:05"] * 2)
    wind = xr.Dataset({"wspd": ("report", np.arange(6.0)), "time": ("report", times)})
    opened = open_wind(written(tmp_path, wind))
    with pytest.raises(WindroseError, match="dim="):
        opened.windrose.statistics()
    assert opened.windrose(dim="report").statistics().mean_speed == 2.5


def test_the_advice_about_two_time_dimensions_works(tmp_path):
    dates = pd.date_range("2001", periods=2, freq="D")
    wind = xr.Dataset({"wspd": (("a", "b"), [[1, 2], [3, 4]])}, {"a": dates, "b": dates})
    folder = written(tmp_path / "two", wind)
    with pytest.raises(WindroseError, match="Choose with time="):
        open_wind(folder)
    assert open_wind(folder, time="b").windrose.statistics().mean_speed.values.tolist() == [
        1.5,
        3.5,
    ]
    folder = written(tmp_path / "time", wind.rename(a="time"))
    with pytest.raises(WindroseError, match="Leave time= and dim= out"):
        open_wind(folder, time="b")
    assert open_wind(folder).windrose.statistics().mean_speed.values.tolist() == [2, 3]
