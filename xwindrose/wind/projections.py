"""The angle between a map projection's x axis and east.

The formulas are those of Snyder (1987), Map Projections: A Working Manual, for the sphere that
weather models use. Other projections are left to the grid's latitudes and longitudes, or to pyproj.
"""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core import metadata
from xwindrose._core.errors import import_extra

Place = tuple[xr.Variable, xr.Variable] | None
Parameters = Mapping[Hashable, Any]

_UNTURNED = ("latitude_longitude", "mercator", "lambert_cylindrical_equal_area")


def mapping_of(dataset: xr.Dataset, name: Hashable) -> Parameters:
    """A variable's CF grid mapping, or the same facts from WRF's or GRIB's attributes."""
    if mapping := metadata.grid_mapping_of(dataset, name):
        return dataset.variables[mapping.partition(":")[0]].attrs
    try:
        return _from_wrf(dataset.attrs) or _from_grib(dataset.variables[name].attrs)
    except KeyError:
        return {}


def grid_angle(mapping: Parameters, array: xr.DataArray, place: Place) -> xr.Variable | None:
    """Radians anticlockwise from east to the x axis, or None if the mapping does not tell."""
    kind = mapping.get("grid_mapping_name")
    try:
        if kind in _UNTURNED:
            return xr.Variable((), 0.0)
        if kind == "rotated_latitude_longitude":
            return _rotated_pole(mapping, array, place)
        if kind == "lambert_conformal_conic" and place:
            cone = _cone(*np.radians(np.ravel(mapping["standard_parallel"]), dtype=float))
            return _conic(cone, mapping["longitude_of_central_meridian"], place[1])
        if kind == "polar_stereographic" and place:
            pole = np.sign(float(mapping["latitude_of_projection_origin"]))
            meridian = mapping.get("straight_vertical_longitude_from_pole")
            meridian = mapping["longitude_of_projection_origin"] if meridian is None else meridian
            return _conic(pole, meridian, place[1])
    except KeyError:
        pass
    return None


def projected_angle(mapping: Parameters, array: xr.DataArray) -> xr.Variable | None:
    """The same angle for any projection that pyproj knows, from x and y."""
    if not mapping.keys() & {"grid_mapping_name", "crs_wkt", "spatial_ref"}:
        return None
    try:
        axes = [_coordinate(array, f"projection_{axis}_coordinate", axis) for axis in "xy"]
    except KeyError:
        return None
    pyproj = import_extra("pyproj", "maps")
    try:
        # The prime meridian turns nothing, and pyproj takes half a second to look one up.
        crs = pyproj.CRS.from_cf({"longitude_of_prime_meridian": 0, **mapping})
    except (KeyError, pyproj.exceptions.CRSError):
        return None
    if not crs.is_projected:
        return None
    x, y = (axis * (1000 if str(axis.attrs.get("units")).startswith("k") else 1) for axis in axes)
    kwargs = {"projection": pyproj.Proj(crs)}
    return xr.apply_ufunc(
        _convergence, x, y, kwargs=kwargs, dask="parallelized", output_dtypes=[float]
    )


def heading(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Radians anticlockwise from east along the last axis. Vectors cross poles and date lines."""
    phi, lam = np.radians(latitude, dtype=float), np.radians(longitude, dtype=float)
    position = np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)
    dx, dy, dz = np.gradient(position, axis=-1, edge_order=min(phi.shape[-1] - 1, 2))
    east = dy * np.cos(lam) - dx * np.sin(lam)
    north = dz * np.cos(phi) - np.sin(phi) * (dx * np.cos(lam) + dy * np.sin(lam))
    return np.arctan2(north, east)


def _convergence(x: np.ndarray, y: np.ndarray, projection: Any) -> np.ndarray:
    """By the meridian, as on an equal-area grid the x axis is not quite square to it."""
    place = projection(*map(np.array, np.broadcast_arrays(x, y)), inverse=True)
    return -np.radians(projection.get_factors(*place).meridian_convergence)


def _from_wrf(attrs: Parameters) -> Parameters:
    kind = attrs.get("MAP_PROJ")
    if kind == 1:
        return _lambert(attrs["TRUELAT1"], attrs["TRUELAT2"], attrs["STAND_LON"])
    if kind == 2:
        return {
            "grid_mapping_name": "polar_stereographic",
            "latitude_of_projection_origin": attrs["TRUELAT1"],
            "straight_vertical_longitude_from_pole": attrs["STAND_LON"],
        }
    # 0 is an idealised run, whose y axis is north by definition, and 3 is Mercator.
    return {"grid_mapping_name": "mercator"} if kind in (0, 3) else {}


def _from_grib(attrs: Parameters) -> Parameters:
    keys = {str(key).removeprefix("GRIB_").removesuffix("InDegrees"): attrs[key] for key in attrs}
    kind = keys.get("gridType")
    if kind == "lambert":
        return _lambert(keys["Latin1"], keys["Latin2"], keys["LoV"])
    if kind == "rotated_ll":
        return {
            "grid_mapping_name": "rotated_latitude_longitude",
            "grid_north_pole_latitude": -keys["latitudeOfSouthernPole"],
            "grid_north_pole_longitude": keys["longitudeOfSouthernPole"] + 180,
        }
    return {}


def _lambert(first: float, second: float, meridian: float) -> Parameters:
    return {
        "grid_mapping_name": "lambert_conformal_conic",
        "standard_parallel": [first, second],
        "longitude_of_central_meridian": meridian,
    }


def _cone(first: float, second: float | None = None) -> float:
    if second is None or np.isclose(first, second):
        return np.sin(first)
    return np.log(np.cos(first) / np.cos(second)) / np.log(_stretch(second) / _stretch(first))


def _stretch(latitude: float) -> float:
    return np.tan(np.pi / 4 + latitude / 2)


def _conic(cone: float, meridian: float, longitude: Any) -> Any:
    """Meridians are straight lines through the apex, which a polar grid has at the pole."""
    return -cone * np.radians((longitude.astype(float) - float(meridian) + 180) % 360 - 180)


def _rotated_pole(mapping: Parameters, array: xr.DataArray, place: Place) -> Any:
    """The y axis points along the great circle to the grid's pole."""
    pole = np.radians(float(mapping["grid_north_pole_latitude"]))
    if place is not None:
        return -_bearing(*place, pole, mapping["grid_north_pole_longitude"])
    rotated = (
        _coordinate(array, "grid_latitude", "rlat"),
        _coordinate(array, "grid_longitude", "rlon"),
    )
    return _bearing(*rotated, pole, mapping.get("north_pole_grid_longitude", 0))


def _bearing(latitude: Any, longitude: Any, to_radians_north: float, to_longitude: float) -> Any:
    phi = np.radians(latitude.astype(float))
    apart = np.radians(float(to_longitude) - longitude.astype(float))
    north = np.cos(phi) * np.sin(to_radians_north)
    north = north - np.sin(phi) * np.cos(to_radians_north) * np.cos(apart)
    return np.arctan2(np.cos(to_radians_north) * np.sin(apart), north)


def _coordinate(array: xr.DataArray, standard_name: str, usual_name: str) -> xr.Variable:
    coords = array.coords.variables
    named = (key for key in coords if coords[key].attrs.get("standard_name") == standard_name)
    return coords[next(named, usual_name)].to_base_variable().astype(float)
