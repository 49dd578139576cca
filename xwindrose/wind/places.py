"""Find latitude and longitude, and the cell that is nearest to a point."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError

_NAMES = {
    "latitude": r"x?lat(itude)?|nav_lat|xlat_m|gridlat_\d+",
    "longitude": r"x?lon(g|gitude)?|nav_lon|xlong_m|gridlon_\d+",
}
_UNITS = {"latitude": r"degrees?_?n(orth)?", "longitude": r"degrees?_?e(ast)?"}
_CF_UNITS = {"latitude": "degrees_north", "longitude": "degrees_east"}
_EARTH_RADIUS = 6371.0  # km
_STATION_REACH = 25.0  # km; stations and lone cells have no spacing to judge by


def place_names(variables: Mapping[Hashable, xr.Variable]) -> list[Hashable]:
    """Latitude and longitude by name or CF attributes, or an empty list unless both are there."""
    found = [_find(variables, axis) for axis in _NAMES]
    return [] if None in found else found


def find_place(data: xr.DataArray | xr.Dataset) -> tuple[xr.Variable, xr.Variable] | None:
    """Latitude and longitude among a DataArray's coordinates, or all of a Dataset's variables."""
    variables = data.variables if isinstance(data, xr.Dataset) else data.coords.variables
    if not (found := place_names(variables)):
        return None
    return variables[found[0]].to_base_variable(), variables[found[1]].to_base_variable()


def with_cf_places(result: xr.Dataset) -> xr.Dataset:
    """Latitude and longitude with the attributes by which CF knows them."""
    result = result.copy()
    names = place_names(result.coords.variables)
    for name, (axis, units) in zip(names, _CF_UNITS.items(), strict=False):
        attrs = result.variables[name].attrs
        if "deg" in str(attrs.get("units", "degree")).lower():
            attrs.update(standard_name=axis, units=units)
    return result


def find_longitude(array: xr.DataArray) -> xr.Variable | None:
    name = _find(array.coords.variables, "longitude")
    return None if name is None else array.coords.variables[name].to_base_variable()


def cell_places(dataset: xr.Dataset) -> list[xr.DataArray]:
    """The latitude and longitude of every cell, in memory, or an empty list if they are unknown."""
    return list(xr.broadcast(*(_without_time(dataset[n]) for n in place_names(dataset.variables))))


def cell_areas(dataset: xr.Dataset) -> xr.Variable:
    """In proportion only. Stations, and cells whose places are unknown, are all alike."""
    if not (place := cell_places(dataset)) or place[0].ndim != 2:
        return xr.Variable((), 1.0)
    latitude, longitude = (one.values for one in place)
    if min(latitude.shape) < 2 or any(not np.ptp(latitude, axis).any() for axis in (0, 1)):
        return xr.Variable(place[0].dims, np.cos(np.radians(latitude)))
    sides = np.gradient(_unit_vectors(latitude, longitude), axis=(0, 1))
    return xr.Variable(place[0].dims, np.linalg.norm(np.cross(*sides), axis=-1))


def nearest_cells(
    place: Sequence[xr.DataArray], points: Iterable[tuple[float, float]]
) -> list[dict[Hashable, int]]:
    """The indexes of the cell or station nearest to each point, from `cell_places`.

    Longitudes may be in either convention. A point outside every cell of a grid, or over 25 km from
    every station, is an error.
    """
    if not place:
        raise DataError(
            "The data have no latitude and longitude, so there is no cell to choose. Leave the "
            "point out."
        )
    cells = _unit_vectors(place[0].values, place[1].values)
    return [_nearest_cell(place, cells, *point) for point in points]


def _nearest_cell(
    place: Sequence[xr.DataArray], cells: Floats, latitude: float, longitude: float
) -> dict[Hashable, int]:
    latitude = checks.number("latitude", latitude, -90, 90)
    longitude = checks.number("longitude", longitude, -180, 360)
    latitudes, longitudes = place
    point = _unit_vectors(np.array(latitude), np.array(longitude))
    chords = np.linalg.norm(cells - point, axis=-1)
    if np.isnan(chords).all():
        raise DataError("Every latitude or longitude is NaN, so there is no cell to choose.")
    # All of a pole's cells are one place, but their winds are turned to their own longitudes.
    ties = 1e-12 * np.abs((longitudes.values - longitude + 180) % 360 - 180)
    index = tuple(map(int, np.unravel_index(np.nanargmin(chords + ties), chords.shape)))
    distance = 2 * _EARTH_RADIUS * np.arcsin(min(chords[index] / 2, 1))
    gridded = chords.ndim == 2 and chords.size > 1
    if not (_within_cell(cells, index, point) if gridded else distance <= _STATION_REACH):
        raise DataError(
            f"Latitude {latitude:g}, longitude {longitude:g} is off the grid: the nearest cell, at "
            f"{latitudes.values[index]:g}, {longitudes.values[index]:g}, is {distance:,.0f} km "
            f"away. The data span latitudes {float(latitudes.min()):g} to "
            f"{float(latitudes.max()):g} and longitudes {float(longitudes.min()):g} to "
            f"{float(longitudes.max()):g}. Give the latitude first."
        )
    return dict(zip(latitudes.dims, index, strict=True))


def _unit_vectors(latitude: Floats, longitude: Floats) -> Floats:
    north, east = np.radians(latitude), np.radians(longitude)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)


def _without_time(coordinate: xr.DataArray) -> xr.DataArray:
    """WRF, and files joined along time, repeat their coordinates at every step."""
    times = [
        dim
        for dim in coordinate.dims
        if "time" in str(dim).lower() or coordinate[dim].dtype.kind == "M"
    ]
    return coordinate.isel(dict.fromkeys(times, 0), drop=True).compute().astype(float)


def _within_cell(cells: Floats, index: tuple[int, ...], point: Floats) -> bool:
    """Whether a point is at most half a step past the nearest cell, along each axis."""
    steps = []
    for line, at in ((cells[:, index[1]], index[0]), (cells[index[0]], index[1])):
        neighbours = [line[other] for other in (at - 1, at + 1) if 0 <= other < len(line)]
        steps.append(
            max((one - line[at] for one in neighbours), key=np.linalg.norm, default=np.zeros(3))
        )
    offset, lengths = point - cells[index], np.linalg.norm(steps, axis=-1)
    if np.linalg.norm(offset) > np.nanmax(lengths):
        return False
    on_edge = [at in (0, size - 1) for at, size in zip(index, cells.shape, strict=False)]
    return not any(
        edge and length > 1e-9 and offset @ step < -0.505 * length**2
        for edge, step, length in zip(on_edge, steps, lengths, strict=True)
    )


def _find(variables: Mapping[Hashable, xr.Variable], axis: str) -> Hashable | None:
    named, described = [], []
    for name, variable in variables.items():
        standard_name = str(variable.attrs.get("standard_name"))
        if standard_name == f"grid_{axis}":
            continue
        if re.fullmatch(_NAMES[axis], str(name).lower()):
            named.append(name)
        elif standard_name == axis or (
            re.fullmatch(_UNITS[axis], str(variable.attrs.get("units")).lower())
            and not re.search(r"rlat|rlon|bnds|bounds|vertices|_[uv]$", str(name).lower())
        ):
            described.append(name)
    return next(iter(named + described), None)
