"""Files as their producers wrote them, against plain NumPy."""

import json
import os
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xwindrose import WindroseError, WindroseWarning, open_wind
from xwindrose.cli.reports import describe_files

quietly = pytest.mark.filterwarnings("ignore::xwindrose.WindroseWarning")
MAST = {"speed": "Spd80mN", "direction": "Dir38mS"}


def raw(paths, name, axis=0):
    parts = []
    for path in paths:
        with netCDF4.Dataset(path) as file:
            if name in file.variables:
                parts.append(file[name][:].astype(float).filled(np.nan))
    return np.concatenate(parts, axis)


def assert_matches(found, u, v, axis=0):
    speed = np.hypot(u, v)
    with np.errstate(invalid="ignore"):
        east, north = (np.nansum(part / speed, axis) for part in (u, v))
    np.testing.assert_allclose(found.mean_speed, np.nanmean(speed, axis), rtol=1e-6)
    error = (found.mean_direction - np.degrees(np.arctan2(-east, -north)) + 180) % 360 - 180
    assert abs(error).max(skipna=False) < 1e-3


@quietly
@pytest.mark.parametrize(
    ("pattern", "u", "v", "height", "axis"),
    [
        ("era5_horns_rev/*", "u100", "v100", 100, 0),
        ("era5_arabian_sea/*", "u10", "v10", 10, 0),
        ("era5_layouts/*24h_grid.nc", "u10", "v10", None, 0),
        ("era5_layouts/*cities*", "uas", "vas", 10, 1),
        ("era5_layouts/*int16.nc", "u100", "v100", 100, 0),
        ("era5_layouts/*pressure_levels*", "u", "v", None, 0),
        ("era5_layouts/*single_timestep.nc", "u10", "v10", None, 0),
        ("era5_layouts/*expver_dim.nc", "u100", "v100", 100, (0, 1)),
        ("other_grids/merra2*", "U50M", "V50M", 50, 0),
        ("other_grids/ncep*", "uwnd", "vwnd", None, 0),
    ],
)
def test_grids(data, pattern, u, v, height, axis):
    paths = sorted(data.glob(pattern), reverse=True)
    found = open_wind(data / pattern, height=height).windrose.statistics().compute()
    assert_matches(found, raw(paths, u), raw(paths, v), axis)


def test_grib(data, tmp_path):
    eccodes = pytest.importorskip("eccodes")
    fields = {"10u": [], "10v": []}
    with (data / "era5_layouts/era5_hourly_wind.grib").open("rb") as file:
        for _ in range(200):  # indexing the whole year would take most of this file's time
            message = eccodes.codes_grib_new_from_file(file)
            fields[eccodes.codes_get(message, "shortName")].append(
                eccodes.codes_get_values(message)
            )
            eccodes.codes_release(message)
        end = file.tell()
        file.seek(0)
        (tmp_path / "start.grib").write_bytes(file.read(end))
    found = open_wind(tmp_path / "start.grib").windrose.statistics().compute()
    assert_matches(found.squeeze(), *map(np.ravel, fields.values()))


def test_wrf_is_turned_to_true_north(data, no_compute):
    pyproj = pytest.importorskip("pyproj")
    paths = sorted(data.glob("other_grids/wrfout*"))
    u, v, longitude, latitude = (raw(paths, name) for name in ("U10", "V10", "XLONG", "XLAT"))
    lambert = pyproj.Proj(proj="lcc", lat_1=30, lat_2=60, lon_0=-96, R=6_370_000)
    turn = np.radians(lambert.get_factors(longitude, latitude).meridian_convergence)
    east, north = u * np.cos(turn) + v * np.sin(turn), v * np.cos(turn) - u * np.sin(turn)
    with xr.open_mfdataset(paths, combine="nested", concat_dim="Time") as plain:
        with no_compute():
            results = [wind.windrose.statistics() for wind in (open_wind(paths), plain)]
        for result in results:
            assert_matches(result.compute(), east, north)


def test_a_station_with_two_speeds_needs_one_named(data):
    path = data / "other_grids/arm_sgp_met_2019-01-01.cdf"
    with pytest.raises(WindroseError, match="'wspd_arith_mean', 'wspd_vec_mean'"):
        open_wind(path)
    found = open_wind(path, speed="wspd_arith_mean").windrose.statistics().compute()
    speed, angle = raw([path], "wspd_arith_mean"), np.radians(raw([path], "wdir_vec_mean"))
    assert_matches(found, -speed * np.sin(angle), -speed * np.cos(angle))


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("era5_layouts/zip_named*", "'v10' but no u"),
        ("other_grids/ncep_uwnd*", "'uwnd' but no v"),
        ("mast/mast_10min.csv", "'Spd80mN', 'Spd40mN'"),
        ("stations/knmi*", "'FH', 'FF'"),
        ("era5_*_*/*hourly_1997*", "differ in"),
    ],
)
def test_files_without_one_clear_wind(data, pattern, message):
    with pytest.raises(WindroseError, match=message):
        open_wind(data / pattern)


def test_monthly_files_warn_and_integer_dates_are_read(data):
    with pytest.warns(WindroseWarning, match="monthly means"):
        open_wind(data / "era5_layouts/*expver_dim.nc").windrose.mean_direction()
    assert "1 month" in describe_files(data / "era5_layouts/zip_named*", speed="v10")


@quietly
@pytest.mark.parametrize(
    ("name", "options", "counts", "speed", "direction"),
    [
        ("mast/mast_10min.csv", MAST, [95_629, 0, 0, 0], 7.4987, 226.378),
        ("mast/merra2_hourly.csv", {}, [153_384, 0, 0, 0], 7.7061, 230.723),
        ("mast/campbell_toa5_short.csv", MAST, [188, 0, 0, 0], 9.5648, 192.675),
        ("stations/iem_asos*", {}, [11_255, 462, 69, 25], 5.1872, 251.136),
        ("stations/ndbc*", {}, [4_464, 0, 0, 0], 3.6316, 3.196),
        (
            "stations/knmi*",
            {"speed": "FF", "units": "0.1 m/s"},
            [8_784, 112, 522, 0],
            3.7983,
            214.822,
        ),
    ],
)
def test_masts_and_stations(data, name, options, counts, speed, direction):
    found = open_wind(data / name, **options).windrose.statistics()
    assert [
        found[f"{kind}_count"] for kind in ("sample", "calm", "undirected", "missing")
    ] == counts
    assert found.mean_speed == pytest.approx(speed, abs=5e-5)
    assert found.mean_direction == pytest.approx(direction, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "sectors"),
    [
        ("borssele.csv", 12),
        ("horns_rev_1.csv", 12),
        ("princess_amalia.csv", 72),
        ("winds100.tab", 12),
    ],
)
def test_roses(data, name, sectors):
    frequency = open_wind(data / "roses" / name).windrose.frequencies()
    assert frequency.sizes == {"sector": sectors}
    assert frequency.sum() == pytest.approx(1, abs=1e-3)
    assert ["sectors", str(sectors)] in map(
        str.split, describe_files(data / "roses" / name).split("\n")
    )


def corpus():
    folder = Path(os.environ.get("XWINDROSE_DATA", "")) / "corpus"
    if not (folder / "answers.tsv").exists():
        return []
    rows = pd.read_csv(folder / "answers.tsv", sep="\t").itertuples()
    return [pytest.param(folder / row.file, row, id=row.file) for row in rows]


@pytest.mark.parametrize(("path", "row"), corpus())
def test_files_of_many_producers(path, row):
    """Only a file with no time axis, and one that does not say where north is, need an option."""
    needed = {
        key: value
        for key, value in json.loads(row.options).items()
        if key in ("dim", "grid_relative")
    }
    found = open_wind(path, **needed).windrose.statistics().compute()
    if "height" in found.dims and "height" in row.options:
        found = found.sel(height=json.loads(row.options)["height"])
    assert found.sample_count.values.flat[row.cell] == row.sample_count
    assert found.mean_speed.values.flat[row.cell] == pytest.approx(row.mean_speed, abs=6e-4)
    if not np.isnan(row.mean_direction):
        assert found.mean_direction.values.flat[row.cell] == pytest.approx(
            row.mean_direction, abs=0.02
        )
