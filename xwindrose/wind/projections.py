"""The angle between a map projection's x axis and east.

The formulas are those of Snyder (1987), Map Projections: A Working Manual, for the sphere that
weather models use. Other projections are left to the grid's latitudes and longitudes.
"""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xwindrose import metadata

Place = tuple[xr.Variable, xr.Variable] | None
Parameters = Mapping[Hashable, Any]

_UNTURNED = ("latitude_longitude", "mercator", "lambert_cylindrical_equal_area")


def mapping_of(dataset: xr.Dataset, array: xr.DataArray) -> Parameters:
    """The CF grid mapping, or the same facts from WRF's or GRIB's attributes."""
    name = array.name in dataset.variables and metadata.grid_mapping_of(dataset, array.name)
    if name:
        return dataset.variables[name.partition(":")[0]].attrs
    try:
        return _from_wrf(dataset.attrs) or _from_grib(dataset[array.name].attrs)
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
        if kind == "lambert_conformal_conic":
            cone = _cone(*np.radians(np.ravel(mapping["standard_parallel"]), dtype=float))
            return _conic(cone, mapping["longitude_of_central_meridian"], place, mapping, array)
        if kind == "polar_stereographic":
            pole = np.sign(float(mapping["latitude_of_projection_origin"]))
            meridian = mapping.get("straight_vertical_longitude_from_pole")
            meridian = mapping["longitude_of_projection_origin"] if meridian is None else meridian
            return _conic(pole, meridian, place, mapping, array)
    except KeyError:
        pass
    return None


def _from_wrf(attrs: Parameters) -> Parameters:
    kind = attrs.get("MAP_PROJ")
    if kind == 1:
        return _lambert(attrs["TRUELAT1"], attrs["TRUELAT2"], attrs["STAND_LON"])
    if kind == 2:
        return _polar(attrs["TRUELAT1"], attrs["STAND_LON"])
    # 0 is an idealised run, whose y axis is north by definition, and 3 is Mercator.
    return {"grid_mapping_name": "mercator"} if kind in (0, 3) else {}


def _from_grib(attrs: Parameters) -> Parameters:
    keys = {str(key).removeprefix("GRIB_").removesuffix("InDegrees"): attrs[key] for key in attrs}
    kind = keys.get("gridType")
    if kind == "lambert":
        return _lambert(keys["Latin1"], keys["Latin2"], keys["LoV"])
    if kind == "polar_stereographic":
        return _polar(-1 if keys["southPoleOnProjectionPlane"] else 1, keys["orientationOfTheGrid"])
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


def _polar(latitude: float, meridian: float) -> Parameters:
    return {
        "grid_mapping_name": "polar_stereographic",
        "latitude_of_projection_origin": latitude,
        "straight_vertical_longitude_from_pole": meridian,
    }


def _cone(first: float, second: float | None = None) -> float:
    if second is None or np.isclose(first, second):
        return np.sin(first)
    return np.log(np.cos(first) / np.cos(second)) / np.log(_stretch(second) / _stretch(first))


def _stretch(latitude: float) -> float:
    return np.tan(np.pi / 4 + latitude / 2)


def _conic(
    cone: float, meridian: float, place: Place, mapping: Parameters, array: xr.DataArray
) -> Any:
    """Meridians are straight lines through the apex, which a polar grid has at the pole."""
    if place is not None:
        return -cone * np.radians((place[1].astype(float) - float(meridian) + 180) % 360 - 180)
    x, y = _metres(array, mapping, "x", "easting"), _metres(array, mapping, "y", "northing")
    apex = 0.0
    if abs(cone) < 1:
        parallel = np.radians(float(np.ravel(mapping["standard_parallel"])[0]))
        origin = np.radians(float(mapping["latitude_of_projection_origin"]))
        radius = float(mapping.get("earth_radius", mapping.get("semi_major_axis", 6_371_000)))
        apex = radius * np.cos(parallel) / cone * (_stretch(parallel) / _stretch(origin)) ** cone
    return -np.arctan2(np.sign(cone) * x, np.sign(cone) * (apex - y))


def _metres(array: xr.DataArray, mapping: Parameters, axis: str, offset: str) -> xr.Variable:
    values = _coordinate(array, f"projection_{axis}_coordinate", axis)
    scale = 1000 if str(values.attrs.get("units")).startswith("k") else 1
    return (values - float(mapping.get(f"false_{offset}", 0))) * scale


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
