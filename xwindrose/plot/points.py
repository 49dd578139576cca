"""Where the cells are on the globe, and which is nearest to a point."""

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError

_NAMES = {
    "latitude": ("latitude", "lat", "xlat", "nav_lat"),
    "longitude": ("longitude", "lon", "long", "xlong", "nav_lon"),
}
_UNITS = {"latitude": "degrees_north", "longitude": "degrees_east"}
_EARTH_RADIUS = 6371.0  # km
_STATION_REACH = 25.0  # km; stations and lone cells have no spacing to judge by


def latitude_and_longitude(dataset: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray] | None:
    """The two variables, by their usual names or else their CF attributes."""
    found = []
    for axis, usual in _NAMES.items():
        names = [name for name in dataset.variables if str(name).lower() in usual] or [
            name
            for name, variable in dataset.variables.items()
            if variable.attrs.get("standard_name") == axis
            or variable.attrs.get("units") == _UNITS[axis]
        ]
        if not names:
            return None
        found.append(dataset[names[0]])
    return found[0], found[1]


def nearest_cell(dataset: xr.Dataset, latitude: float, longitude: float) -> xr.Dataset:
    """The cell or station nearest to a point, with longitudes in either convention.

    A point outside every cell of a grid, or over 25 km from every station, is an error.
    """
    latitude = checks.number("latitude", latitude, -90, 90)
    longitude = checks.number("longitude", longitude, -180, 360)
    if (place := latitude_and_longitude(dataset)) is None:
        raise DataError(
            "The data have no latitude and longitude, so there is no cell to choose. Leave the "
            "point out."
        )
    latitudes, longitudes = xr.broadcast(*map(without_time, place))
    cells = unit_vectors(latitudes.values, longitudes.values)
    point = unit_vectors(np.array(latitude), np.array(longitude))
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
    return dataset.isel(dict(zip(latitudes.dims, index, strict=True)))


def unit_vectors(latitude: Floats, longitude: Floats) -> Floats:
    north, east = np.radians(latitude), np.radians(longitude)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)


def without_time(coordinate: xr.DataArray) -> xr.DataArray:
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


def widest_gap(degrees: Floats) -> float:
    """The middle of the longest arc that holds none of these angles, in (0, 360]."""
    found = np.unique(degrees[np.isfinite(degrees)] % 360)
    if not found.size:
        return 360.0
    gaps = np.diff(found, append=found[0] + 360)
    return float(360 - -(found + gaps / 2)[gaps.argmax()] % 360)
