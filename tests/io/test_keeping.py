"""open_wind(keep=): other variables beside the wind."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

from xwindrose import WindroseError, WindroseWarning, open_wind
from xwindrose.cli import main

from samples import grid, series

WIND = grid(6)
HEAT = (WIND.u10 + 280).drop_attrs().assign_attrs(units="K").rename("t2m")


@pytest.fixture
def write(tmp_path):
    def write_each(*datasets):
        for dataset in datasets:
            dataset.to_netcdf(tmp_path / f"{len(list(tmp_path.iterdir()))}.nc")
        return tmp_path

    return write_each


def test_a_variable_in_files_of_its_own_is_joined_lazily(write, no_compute):
    folder = write(WIND, HEAT[4:, ::-1], HEAT[:4].rename(time="valid_time"))
    with no_compute():
        opened = open_wind(folder, keep="t2m", chunks={"time": 4})
    np.testing.assert_array_equal(opened.t2m, HEAT)
    assert (opened.t2m.units, opened.t2m.chunks) == ("K", opened.eastward_wind.chunks)
    with pytest.raises(WindroseError, match=r"keep='temp' is not among .*'t2m'"):
        open_wind(folder, keep="temp")


def test_what_is_kept_is_never_taken_for_the_wind(write, tmp_path):
    extras = {"u100": WIND.u10 * 2, "v100": WIND.v10, "lsm": HEAT[0].drop_vars("time")}
    wind = WIND.assign(**extras, eastward_wind=WIND.u10 + 1, label=("time", list("abcdef")))
    folder = write(wind.isel(time=slice(3)), wind.isel(time=slice(3, None)))
    opened = open_wind(folder, u="u10", v="v10", keep="all")
    assert list(opened)[2:] == ["u100", "v100", "lsm", "eastward_wind_original"]
    assert opened.lsm.dims == ("latitude", "longitude")
    opened.to_netcdf(tmp_path / "copy.nc")
    for again in opened, open_wind(tmp_path / "copy.nc"):
        xr.testing.assert_allclose(again.windrose.statistics(), WIND.windrose.statistics())


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ([HEAT[::2]], "has 3 steps.*times differ"),
        ([HEAT.assign_coords(time=HEAT.time + pd.Timedelta("30min"))], "times differ"),
        ([HEAT.assign_coords(latitude=HEAT.latitude + 1)], "differ in 'latitude'"),
        ([HEAT[:3], HEAT[3:].assign_attrs(units="degC")], "units K in .* and degC"),
    ],
)
def test_a_variable_that_does_not_fit_is_named(write, parts, cause):
    folder = write(WIND.assign(sp=HEAT), *parts)
    with pytest.raises(WindroseError, match=f"'t2m' cannot be kept.*{cause}"):
        open_wind(folder, keep=["sp", "t2m"])
    with pytest.warns(WindroseWarning, match=f"leaves out 't2m'.*{cause}"):
        assert "sp" in open_wind(folder, keep="all")


def test_a_profile_follows_the_winds_heights(write):
    heights = xr.DataArray([1, 2, 3], {"height": [50.0, 75.0, 100.0]})
    mast = series(ws=[4, 5], wd=[6, 7], tke=[1, 10]) * heights
    mast["heat"] = (("time", "level"), [[1, 2], [3, 4]])
    folder = write(mast.assign_coords(level=("level", [2.0, 98.0], {"units": "m"})))
    one = open_wind(folder, height=75, keep=["tke", "heat"])
    assert (one.tke.values.tolist(), one.heat.dims) == ([2, 20], ("time", "level"))
    assert open_wind(folder, height=[50, 100], keep="tke").tke[1].values.tolist() == [10, 30]


def test_columns_of_text_are_kept_for_each_station(tmp_path):
    header = "station,time,speed (m/s),direction,Gust (kt),PM10,sky\n"
    for day in 2, 1:
        rows = f"A,2001-01-0{day},1,10,{day},M,clear\nB,2001-01-0{day},2,20,-5,{day}.5,fog\n"
        (tmp_path / f"{day}.csv").write_text(header + rows)
    opened = open_wind(tmp_path, keep=["gust", "PM10"], missing=-5)
    np.testing.assert_array_equal(opened.gust, [[1, np.nan], [2, np.nan]])
    np.testing.assert_array_equal(opened.PM10, [[np.nan, 1.5], [np.nan, 2.5]])
    assert opened.gust.units == "kt"
    assert list(open_wind(tmp_path, keep="all"))[2:] == ["Gust (kt)", "PM10"]
    with pytest.raises(WindroseError, match=r"'sky' .* holds mostly text"):
        open_wind(tmp_path, keep="sky")
    with pytest.raises(WindroseError, match="keep='rain' names no column"):
        open_wind(tmp_path, keep="rain")


def test_a_buoys_flags_are_masked_in_what_is_kept(data):
    path = data / "stations/ndbc_46097_stdmet_2019-08.txt"
    table = pd.read_csv(path, sep=r"\s+", skiprows=[1])
    with pytest.warns(WindroseWarning, match=r"'WVHT'.*masked"):
        opened = open_wind(path, keep=["ATMP", "WVHT"])
    np.testing.assert_array_equal(opened.ATMP, table.ATMP)
    np.testing.assert_array_equal(opened.WVHT, table.WVHT.where(table.WVHT != 99))


def test_an_airports_trace_of_rain_is_not_taken_for_a_header(data):
    with pytest.warns(WindroseWarning, match="masked"):
        opened = open_wind(data / "stations/iem_asos_jfk_2019-2020.csv", keep="all")
    assert 0 < opened.p01i.max() < 5


def test_the_command_line_passes_it_on(write):
    result = CliRunner().invoke(main, ["info", str(write(WIND, HEAT[:2])), "--keep", "t2m"])
    assert result.exit_code
    assert "'t2m' cannot be kept" in result.output
