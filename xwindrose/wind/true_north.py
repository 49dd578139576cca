"""Turn components that follow a grid's axes to true east and north."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core import metadata
from xwindrose._core.angles import is_bearing, wrap
from xwindrose._core.errors import DataError, warn
from xwindrose.wind import projections
from xwindrose.wind import vocabulary as words
from xwindrose.wind.evidence import Variable
from xwindrose.wind.options import Options
from xwindrose.wind.places import find_place

_UNTURNED_GRIB = ("regular_ll", "regular_gg", "reduced_ll", "reduced_gg", "mercator")
_WRF_ANGLE = ("COSALPHA", "SINALPHA")


def follows_grid(dataset: xr.Dataset, u: Variable, options: Options) -> bool:
    if options.grid_relative is not None:
        return bool(options.grid_relative)
    name, standard_name = str(u.array.name).lower(), str(u.attrs.get("standard_name"))
    if (flagged := _grib_flag(u.name, u.array.attrs)) is not None:
        return flagged
    if standard_name in words.STANDARD_NAMES:
        return bool(re.fullmatch(words.GRID_COMPONENTS, standard_name))
    if re.fullmatch(words.GRID_COMPONENTS, name) or re.search(words.GRID_AXES, u.description):
        return True
    says_true = re.search(words.EARTH_AXES, f"{name} {standard_name} {u.description}")
    if says_true or re.fullmatch(words.TRUE_COMPONENTS, name):
        return False
    projection = projections.mapping_of(dataset, u.name).get("grid_mapping_name")
    return (
        _WRF_ANGLE[0] in dataset.variables
        or "MAP_PROJ" in dataset.attrs
        or "west_east" in dataset[u.name].dims
        or projection == "rotated_latitude_longitude"
        or (u.phrase.has(["x"]) and projection not in (None, "latitude_longitude"))
    )


def orientation_variables(dataset: xr.Dataset, array: xr.DataArray) -> dict[Hashable, xr.Variable]:
    """The variables beside this one that may say where north is."""
    mapping = metadata.grid_mapping_of(dataset, array.name) or ""
    wanted = [*mapping.replace(":", " ").split(), *_WRF_ANGLE]
    return {name: dataset.variables[name] for name in wanted if name in dataset.variables}


def to_true_north(
    u: xr.DataArray, v: xr.DataArray, dataset: xr.Dataset
) -> tuple[xr.DataArray, xr.DataArray]:
    """Turn by the angle, anticlockwise, from east to the grid's x axis. Precision is kept."""
    cosine, sine = (part.astype(u.dtype) for part in _cosine_and_sine(u, dataset))
    return u * cosine - v * sine, v * cosine + u * sine


def direction_to_true_north(direction: xr.DataArray, dataset: xr.Dataset) -> xr.DataArray:
    cosine, sine = (part.astype(float) for part in _cosine_and_sine(direction, dataset))
    return wrap(direction.where(is_bearing(direction)) - np.degrees(np.arctan2(sine, cosine)))


def _grib_flag(name: Hashable, attrs: dict[Hashable, Any]) -> bool | None:
    """ecCodes has the flag's own key for most grids, but not for GRIB 2's polar ones."""
    grid = attrs.get("GRIB_gridType")
    if grid in _UNTURNED_GRIB:
        return None
    for key, bit in ("GRIB_uvRelativeToGrid", 1), (f"GRIB_{words.GRIB_FLAGS}", 8):
        if key in attrs:
            return bool(int(attrs[key]) & bit)
    if grid is not None:
        warn(
            f"{name!r} is on a GRIB grid of type {grid}, but has lost the flag that says whether "
            "it follows the grid. Open the GRIB file with open_wind, or pass grid_relative=."
        )
    return None


def _cosine_and_sine(u: xr.DataArray, dataset: xr.Dataset) -> list[xr.Variable]:
    stated = [dataset.variables[name] for name in _WRF_ANGLE if name in dataset.variables]
    if len(stated) == 2 and all(set(part.dims) <= set(u.dims) for part in stated):
        return stated
    place, mapping = find_place(u), projections.mapping_of(dataset, u.name)
    angle = projections.grid_angle(mapping, u, place)
    if angle is None and place is not None:
        angle = _angle_from_neighbours(u, *place)
    if angle is None:
        angle = projections.projected_angle(mapping, u)
    if angle is None:
        raise DataError(
            f"{u.name!r} follows the grid's axes, and nothing says where north is: there is no "
            "COSALPHA and SINALPHA, known grid mapping, or grid of latitudes and longitudes. Add "
            "one, or pass grid_relative=False if the components are eastward and northward."
        )
    return [np.cos(angle), np.sin(angle)]  # type: ignore[list-item]


def _angle_from_neighbours(
    u: xr.DataArray, latitude: xr.Variable, longitude: xr.Variable
) -> xr.Variable | None:
    if latitude.ndim == longitude.ndim == 1 and latitude.dims != longitude.dims:
        return xr.Variable((), 0.0)
    if latitude.ndim != 2 or set(latitude.dims) != set(longitude.dims):
        return None
    y, x = sorted(latitude.dims, key=lambda dim: _is_x(u, dim) - _is_y(u, dim))
    along, quarter_turns = (x, 0) if u.sizes[x] > 1 else (y, 1)
    if u.sizes[along] < 2:
        return None
    labels = u.indexes.get(along)
    backwards = labels is not None and labels.is_monotonic_decreasing
    angle = xr.apply_ufunc(
        projections.heading,
        *(
            part.chunk({along: -1}) if part.chunks else part
            for part in (latitude, longitude.transpose(*latitude.dims))
        ),
        input_core_dims=[[along]] * 2,
        output_core_dims=[[along]],
        output_dtypes=[float],
        dask="parallelized",
    )
    return angle + np.pi * (backwards - quarter_turns / 2)


def _is_x(array: xr.DataArray, dim: Hashable) -> bool:
    return array[dim].attrs.get("axis") == "X" or str(dim).lower() in words.X_DIMENSIONS


def _is_y(array: xr.DataArray, dim: Hashable) -> bool:
    return array[dim].attrs.get("axis") == "Y" or str(dim).lower() in words.Y_DIMENSIONS
