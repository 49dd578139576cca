"""Find latitude and longitude."""

import re
from collections.abc import Hashable, Mapping

import xarray as xr

_NAMES = {
    "latitude": r"x?lat(itude)?|nav_lat|xlat_m|gridlat_\d+",
    "longitude": r"x?lon(g|gitude)?|nav_lon|xlong_m|gridlon_\d+",
}
_UNITS = {"latitude": r"degrees?_?n(orth)?", "longitude": r"degrees?_?e(ast)?"}


def place_names(variables: Mapping[Hashable, xr.Variable]) -> list[Hashable]:
    """Latitude and longitude by name or CF attributes, or an empty list unless both are there."""
    found = [_find(variables, axis) for axis in _NAMES]
    return [] if None in found else found


def find_place(data: xr.DataArray | xr.Dataset) -> tuple[xr.Variable, xr.Variable] | None:
    coords = data.coords.variables
    if not (found := place_names(coords)):
        return None
    return coords[found[0]].to_base_variable(), coords[found[1]].to_base_variable()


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
