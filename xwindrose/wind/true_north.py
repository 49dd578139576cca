"""Turn components that follow a grid's axes to true east and north."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xwindrose import metadata
from xwindrose.errors import DataError
from xwindrose.wind import names, projections
from xwindrose.wind.discovery import Variable
from xwindrose.wind.options import Options
from xwindrose.wind.places import find_place

_UNTURNED_GRIB = ("regular_ll", "regular_gg", "reduced_ll", "reduced_gg", "mercator")
_SAYS_TRUE = ("earth", "true north", "eastward", "northward")
_WRF_ANGLE = ("COSALPHA", "SINALPHA")


def follows_grid(dataset: xr.Dataset, u: Variable, options: Options) -> bool:
    if options.grid_relative is not None:
        return bool(options.grid_relative)
    attrs = dataset[u.name].attrs
    if "GRIB_uvRelativeToGrid" in attrs:
        flagged = int(attrs["GRIB_uvRelativeToGrid"]) == 1
        return flagged and attrs.get("GRIB_gridType") not in _UNTURNED_GRIB
    if u.meaning.follows_grid or attrs.get("standard_name") in names.STANDARD_NAMES:
        return u.meaning.follows_grid
    words = " ".join(str(attrs.get(key, "")) for key in ("long_name", "description")).lower()
    if "grid" in words and "earth" not in words:
        return True
    if any(word in f"{u.name} {words}" for word in _SAYS_TRUE):
        return False
    mapping = projections.mapping_of(dataset, dataset[u.name])
    return (
        _WRF_ANGLE[0] in dataset.variables
        or "MAP_PROJ" in dataset.attrs
        or "west_east" in dataset[u.name].dims
        or mapping.get("grid_mapping_name") == "rotated_latitude_longitude"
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
    if not set(cosine.dims) <= set(u.dims):
        raise DataError(f"The grid's angle is not on the dimensions of {u.name!r}.")
    return u * cosine - v * sine, v * cosine + u * sine


def _cosine_and_sine(u: xr.DataArray, dataset: xr.Dataset) -> list[xr.Variable]:
    if all(name in dataset.variables for name in _WRF_ANGLE):
        return [dataset.variables[name].to_base_variable() for name in _WRF_ANGLE]
    place = find_place(u)
    angle = projections.grid_angle(projections.mapping_of(dataset, u), u, place)
    if angle is None and place is not None:
        angle = _angle_from_neighbours(u, *place)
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
        _heading,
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


def _heading(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Radians anticlockwise from east along the last axis. Vectors cross poles and date lines."""
    phi, lam = np.radians(latitude, dtype=float), np.radians(longitude, dtype=float)
    position = np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)
    dx, dy, dz = np.gradient(position, axis=-1, edge_order=min(phi.shape[-1] - 1, 2))
    east = dy * np.cos(lam) - dx * np.sin(lam)
    north = dz * np.cos(phi) - np.sin(phi) * (dx * np.cos(lam) + dy * np.sin(lam))
    return np.arctan2(north, east)


def _is_x(array: xr.DataArray, dim: Hashable) -> bool:
    return array[dim].attrs.get("axis") == "X" or str(dim).lower() in names.X_DIMENSIONS


def _is_y(array: xr.DataArray, dim: Hashable) -> bool:
    return array[dim].attrs.get("axis") == "Y" or str(dim).lower() in names.Y_DIMENSIONS
