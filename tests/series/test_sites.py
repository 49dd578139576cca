"""`at`: the cells that are nearest to some points."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from xwindrose import WindroseError, open_wind

from samples import chunkings, grid, series

GRID = grid(48)
POINTS = [48.2, 50.1, 48.2], [2.9, 360 - 0.3, 2.9]
CELLS = {
    "latitude": xr.DataArray([48.0, 50, 48], dims="site"),
    "longitude": xr.DataArray([3.0, 0, 3], dims="site"),
}


def steady(**coords):
    """Two hours of 5 m/s from the north."""
    coords = {"time": pd.date_range("2001", periods=2, freq="h"), **coords}
    zero = xr.DataArray(np.zeros([len(values) for values in coords.values()]), coords, list(coords))
    return xr.Dataset({"speed": zero + 5, "direction": zero})


def nearest(wind, *point):
    return wind.windrose.at(*point).squeeze("site")


@settings(max_examples=8)
@given(chunkings(GRID.sizes), st.sampled_from([1, 12]))
def test_any_chunking_gives_xarrays_own_selection(chunks, repeats):
    sites = GRID.chunk(chunks).windrose.at(*(one * repeats for one in POINTS)).isel(site=slice(3))
    expected = GRID.sel(CELLS)
    np.testing.assert_array_equal(sites.eastward_wind, expected.u10)
    np.testing.assert_array_equal(sites.northward_wind, expected.v10)
    np.testing.assert_array_equal(sites.longitude, expected.longitude)


def test_only_those_cells_are_read(no_compute):
    class Counted:
        shape, dtype, ndim, read = GRID.u10.shape, GRID.u10.dtype, 3, 0

        def __getitem__(self, key):
            Counted.read += GRID.u10.values[key].size
            return GRID.u10.values[key]

    speed = da.from_array(Counted(), chunks=(24, 2, 2), name="counted", meta=np.empty((0, 0, 0)))
    with no_compute():
        sites = GRID.u10.copy(data=speed).rename("speed").windrose.at([50, 48], [0, 3])
    sites.compute()
    assert Counted.read == 2 * 48


@pytest.mark.parametrize("kind", ["summarize", "frequencies"])
@pytest.mark.parametrize("cells", [{}, {"latitude": 0, "longitude": 0}])
def test_a_summary_or_a_rose_has_sites_too(kind, cells, tmp_path):
    counted = getattr(GRID.isel(cells).windrose, kind)()
    counted.windrose.at([50, 50.1], [0, 0], names=["a", "b"]).to_netcdf(tmp_path / "sites.nc")
    found = xr.load_dataset(tmp_path / "sites.nc").windrose.frequencies().sel(site="b")
    np.testing.assert_allclose(found, GRID.windrose.frequencies()[0, 0])


def test_a_climatology_in_knots_stays_in_knots():
    knots = GRID.windrose(output_units="kt").climatology()
    found = knots.windrose.at(50, 0).mean_speed
    assert (found.item(), found.units) == (pytest.approx(knots.mean_speed[0, 0].item()), "knot")


def test_the_options_stay_applied_and_knots_stay_on_their_edges():
    knots = series(ff=np.arange(20), dd=np.full(20, 90)).assign_coords(lat=50, lon=8)
    wind = knots.windrose(speed="ff", direction="dd", units="knots", convention="to", calm=1)
    bins = np.arange(20) / 3600 * 1852
    found = wind.at(50, 8).squeeze().windrose.frequencies(speed_bins=bins)
    np.testing.assert_array_equal(found, wind.frequencies(speed_bins=bins))


def test_kept_variables_come_along(tmp_path):
    GRID.assign(t2m=GRID.u10 + 280).to_netcdf(tmp_path / "grid.nc")
    sites = open_wind(tmp_path / "grid.nc", keep="t2m").windrose.at(*POINTS)
    np.testing.assert_array_equal(sites.t2m, GRID.u10.sel(CELLS) + 280)


def test_a_turned_grid_is_turned_before_its_cells_are_chosen(data):
    path = next((data / "other_grids").glob("*wrf*"))
    with xr.open_dataset(path) as wrf:
        point = (wrf[name].values[0, 3, 4] for name in ("XLAT", "XLONG"))
        found = nearest(wrf, *point).windrose.mean_direction()
    np.testing.assert_allclose(found, open_wind(path).windrose.mean_direction()[..., 3, 4])


@pytest.mark.parametrize(
    ("latitude", "longitude", "names"),
    [([50, 49], [0], None), ([], [], None), ([50, 49], [0, 0], "a"), ([50, 49], [0, 0], [1, 1])],
)
def test_each_site_needs_its_own_three(latitude, longitude, names):
    with pytest.raises(WindroseError, match="Each site needs"):
        GRID.windrose.at(latitude, longitude, names=names)


@pytest.mark.parametrize(
    ("longitudes", "point", "cell"),
    [
        ([350, 351, 352], (50.2, -9.1), (50, 351)),
        ([-10, -9, -8], (51.4, 352.4), (51, -8)),
        (np.arange(360), (50, -0.4), (50, 0)),
        (np.arange(-180, 180), (50, 179.7), (50, -180)),
        ([7], (50.6, 7.1), (51, 7)),
    ],
)
def test_the_nearest_cell_in_either_convention(longitudes, point, cell):
    found = nearest(steady(latitude=[51, 50], longitude=longitudes), *point)
    assert (found.latitude, found.longitude) == cell


@pytest.mark.parametrize(
    "point", [(51.6, 1), (49.4, 1), (50, 2.6), (50, -0.7), (1, 50), (-50, 181)]
)
def test_a_point_off_the_grid_is_an_error(point):
    with pytest.raises(WindroseError, match=r"off the grid.*50 to 51"):
        nearest(steady(latitude=[51, 50], longitude=[0, 1, 2]), *point)


def test_at_the_pole_the_longitude_decides():
    globe = steady(latitude=[90, 89], longitude=np.arange(0, 360, 10))
    assert nearest(globe, 90, -110).longitude == 250


def test_the_nearest_cell_of_a_curved_grid_whose_coordinates_repeat_in_time():
    wind = steady(y=range(4), x=range(5))
    zero = 0 * wind.speed
    wind = wind.assign(XLAT=zero + 40 + wind.y + 0.3 * wind.x, XLONG=zero + wind.x - 0.3 * wind.y)
    found = nearest(wind, 42.95, 2.35)
    assert (found.y, found.x) == (2, 3)
    with pytest.raises(WindroseError, match="off the grid"):
        nearest(wind, 40, 4)  # inside its bounding box


def test_the_nearest_station_must_be_near():
    wind = steady(station=["s0", "s1"]).assign_coords(
        lat=("station", [50, 55]), lon=("station", [0, -5])
    )
    assert nearest(wind, 55.1, 355).station == "s1"
    assert nearest(wind.isel(station=0), 50, 0).station == "s0"
    with pytest.raises(WindroseError, match="111 km"):
        nearest(wind, 51, 0)
    with pytest.raises(WindroseError, match="no latitude and longitude"):
        nearest(wind.drop_vars("lat"), 50, 0)
