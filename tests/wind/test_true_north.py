"""Grid-relative wind. The reference is the geodesic bearing of a short step along the wind."""

import numpy as np
import pytest
import xarray as xr

from xwindrose import WindroseError, open_wind

from samples import series

pyproj = pytest.importorskip("pyproj")

RADIUS = 6_370_000
U, V = 6.0, -3.0
ALONG_GRID = np.degrees(np.arctan2(-U, -V))


def lambert(parallels, meridian):
    return {
        "grid_mapping_name": "lambert_conformal_conic",
        "standard_parallel": parallels,
        "longitude_of_central_meridian": meridian,
        "latitude_of_projection_origin": np.mean(parallels),
    }


def polar(pole, meridian):
    return {
        "grid_mapping_name": "polar_stereographic",
        "latitude_of_projection_origin": pole,
        "straight_vertical_longitude_from_pole": meridian,
        "standard_parallel": pole * 2 / 3,
    }


def rotated(latitude, longitude):
    return {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": latitude,
        "grid_north_pole_longitude": longitude,
    }


MAPPINGS = {
    "lambert": lambert([30.0, 60.0], -96.0),
    "tangent lambert over the date line": lambert(50.0, 170.0),
    "southern lambert": lambert([-20.0, -45.0], 135.0),
    "north polar": polar(90.0, -45.0),
    "south polar": polar(-90.0, 100.0),
    "rotated pole": rotated(39.25, -162.0),
    "southern rotated pole": rotated(-60.0, 140.0),
    "transverse mercator": {
        "grid_mapping_name": "transverse_mercator",
        "longitude_of_central_meridian": 9.0,
        "latitude_of_projection_origin": 45.0,
        "scale_factor_at_central_meridian": 0.9996,
        "false_easting": 500_000.0,
    },
}


def projected(name):
    """A uniform wind along the axes of a grid, and its true direction in each cell."""
    mapping = MAPPINGS[name] | {"earth_radius": RADIUS}
    crs = pyproj.CRS.from_cf(mapping | {"longitude_of_prime_meridian": 0})
    globe = pyproj.CRS.from_proj4(f"+proj=longlat +R={RADIUS}")
    inverse = pyproj.Transformer.from_crs(crs, globe, always_xy=True).transform
    unit = 1 if "rotated" in name else 1e5
    axes = {"x": (11 + 0.3 * np.arange(6)) * unit, "y": (8 + 0.3 * np.arange(5)) * unit}
    x, y = np.meshgrid(*axes.values())
    east = U / np.cos(np.radians(y)) if "rotated" in name else U
    longitude, latitude = inverse(x, y)
    ahead = inverse(x + east * unit * 1e-6, y + V * unit * 1e-6)
    truth = (pyproj.Geod(a=RADIUS, f=0).inv(longitude, latitude, *ahead)[0] + 180) % 360
    wind = series(x_wind=[U] * 2, y_wind=[V] * 2).expand_dims(y=axes["y"], x=axes["x"])
    wind = wind.assign_coords(lat=(("y", "x"), latitude), lon=(("y", "x"), longitude))
    wind["crs"] = ((), 0, mapping)
    for component in ("x_wind", "y_wind"):
        wind[component].attrs["grid_mapping"] = "crs"
    if "rotated" in name:
        wind.x.attrs["standard_name"], wind.y.attrs["standard_name"] = (
            "grid_longitude",
            "grid_latitude",
        )
    truth = xr.DataArray(truth, {"y": axes["y"], "x": axes["x"]})
    assert abs((truth - ALONG_GRID + 180) % 360 - 180).min() > 3
    return wind, truth


def assert_points(wind, truth, tolerance=1e-3):
    found = getattr(wind, "windrose", wind).mean_direction().reset_coords(drop=True)
    error = (found - truth + 180) % 360 - 180
    assert error.size == truth.size
    assert abs(error).max(skipna=False) < tolerance


@pytest.mark.parametrize("name", MAPPINGS)
def test_the_grid_mapping_gives_north(name):
    wind, truth = projected(name)
    assert_points(wind, truth)
    assert_points(wind.drop_vars(["lat", "lon"]), truth)
    assert_points(wind.isel(x=2, y=3), truth.isel(x=2, y=3))


@pytest.mark.parametrize("name", MAPPINGS)
def test_latitudes_and_longitudes_give_north(name):
    wind, truth = projected(name)
    wind = wind.drop_vars("crs")
    assert_points(wind, truth, 0.01)
    assert_points(wind.transpose("x", "time", "y"), truth, 0.01)
    assert_points(wind.isel(x=slice(None, None, -1)), truth, 0.01)
    assert_points(wind.isel(y=slice(None, None, -1)), truth, 0.01)
    assert_points(wind.isel(x=[2]), truth.isel(x=[2]), 0.01)
    assert_points(wind.reset_coords(), truth, 0.01)


@pytest.mark.parametrize(
    ("name", "attrs"),
    [
        ("lambert", {"MAP_PROJ": 1, "TRUELAT1": 30, "TRUELAT2": 60, "STAND_LON": -96}),
        ("southern lambert", {"MAP_PROJ": 1, "TRUELAT1": -20, "TRUELAT2": -45, "STAND_LON": 135}),
        ("south polar", {"MAP_PROJ": 2, "TRUELAT1": -60, "STAND_LON": 100}),
    ],
)
def test_wrf_is_turned_by_its_attributes(name, attrs):
    wind, truth = projected(name)
    wind = wind.drop_vars("crs").rename(x_wind="U10", y_wind="V10", lat="XLAT", lon="XLONG")
    assert_points(wind.assign_attrs(attrs).isel(x=1, y=1), truth.isel(x=1, y=1))


def test_cosalpha_comes_first():
    wind = series(U10=[10], V10=[0]).assign(COSALPHA=0.75**0.5, SINALPHA=0.5)
    assert wind.windrose.mean_direction() == pytest.approx(240)
    assert wind.windrose(u="U10", v="V10").mean_direction() == pytest.approx(240)
    assert wind.windrose(grid_relative=False).mean_direction() == pytest.approx(270)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("north polar", {"gridType": "polar_stereographic"}),
        (
            "lambert",
            {
                "gridType": "lambert",
                "Latin1InDegrees": 30,
                "Latin2InDegrees": 60,
                "LoVInDegrees": 264,
            },
        ),
        (
            "rotated pole",
            {
                "gridType": "rotated_ll",
                "latitudeOfSouthernPoleInDegrees": -39.25,
                "longitudeOfSouthernPoleInDegrees": 18,
            },
        ),
    ],
)
def test_the_grib_flag_decides_whatever_the_standard_name(name, keys):
    wind, truth = projected(name)
    wind = wind.drop_vars("crs").rename(x_wind="u", y_wind="v")
    for flag, expected in (1, truth), (0, xr.full_like(truth, ALONG_GRID)):
        attrs = {f"GRIB_{key}": value for key, value in (keys | {"uvRelativeToGrid": flag}).items()}
        wind.u.attrs = attrs | {"standard_name": "eastward_wind"}
        assert_points(wind, expected, 0.01)


@pytest.mark.parametrize(
    ("u", "attrs", "turned"),
    [
        ("U_10M", {}, True),
        ("uas", {"standard_name": "grid_eastward_wind"}, True),
        ("uas", {"long_name": "Grid-relative wind"}, True),
        ("uas", {}, False),
        ("u10", {"standard_name": "eastward_wind"}, False),
        ("u10", {"long_name": "Earth-relative wind"}, False),
    ],
)
def test_on_a_rotated_pole_only_what_says_east_is_left_alone(u, attrs, turned):
    wind, truth = projected("rotated pole")
    wind = wind.rename(x_wind=u, y_wind="v" + u[1:])
    wind[u].attrs |= attrs
    assert_points(wind, truth if turned else xr.full_like(truth, ALONG_GRID))


def test_directions_are_turned_only_on_request():
    wind, truth = projected("lambert")
    vanes = wind.rename(x_wind="speed", y_wind="direction")
    vanes["direction"] = xr.full_like(vanes.direction, ALONG_GRID)
    assert_points(vanes, xr.full_like(truth, ALONG_GRID))
    assert_points(vanes.windrose(grid_relative=True), truth)


def test_with_no_way_to_north_it_is_an_error():
    wind = series(x_wind=[10], y_wind=[0]).assign_coords(lat=60, lon=5)
    with pytest.raises(WindroseError, match=r"'x_wind' follows the grid.*grid_relative=False"):
        wind.windrose.mean_direction()
    assert wind.windrose(grid_relative=False).mean_direction() == 270
    assert wind.expand_dims(["lat", "lon"]).windrose.mean_direction() == 270


@pytest.mark.parametrize("dropped", [[], ["crs"], ["lat", "lon"]])
def test_turning_is_lazy_and_happens_once(dropped, tmp_path, no_compute):
    wind, truth = projected("lambert")
    wind = wind.drop_vars(dropped)
    wind.to_netcdf(tmp_path / "grid.nc")
    with no_compute():
        wind.chunk(x=2, y=3).windrose.mean_direction()
        opened = open_wind(tmp_path / "grid.nc")
    assert_points(wind.chunk(x=2, y=3), truth, 0.01)
    opened.to_netcdf(tmp_path / "turned.nc")
    assert_points(open_wind(tmp_path / "turned.nc"), truth, 0.01)
    assert ("crs" in opened.coords) == ("crs" not in dropped)
