"""The place that an export is for: that there is only one, and where it is."""

from typing import Any, NamedTuple

import xarray as xr

from xwindrose._core import checks
from xwindrose._core.errors import DataError, OptionError, warn
from xwindrose.wind.places import find_place
from xwindrose.wind.time import in_memory

MATTERS = 0.01  # a share of the time that is worth a warning


class Place(NamedTuple):
    latitude: xr.Variable
    longitude: xr.Variable  # from -180 to 180
    height: xr.Variable


def place_of(
    table: xr.DataArray, export: str, latitude: float | None, longitude: float | None
) -> Place:
    if (latitude is None) != (longitude is None):
        raise OptionError("Pass latitude= and longitude= together.")
    found = find_place(table)
    if latitude is not None:
        if found and found[0].size * found[1].size > 1:
            raise OptionError("latitude= and longitude= are for one place, and this has several.")
        found = (
            xr.Variable((), checks.number("latitude", latitude, -90, 90)),
            xr.Variable((), checks.number("longitude", longitude, -180, 360)),
        )
    unknown = [] if found else ["place (pass latitude= and longitude=)"]
    unknown += [] if "height" in table.coords else ["height (pass height= to .windrose)"]
    if unknown:
        warn(f"The wind has no stated {' or '.join(unknown)}, so {export} gives 0.")
    zero = xr.Variable((), 0.0)
    north, east = (in_memory(part).astype(float) for part in found or (zero, zero))
    height = table["height"].variable.to_base_variable() if "height" in table.coords else zero
    return Place(north, east - 360 * (east > 180), height.astype(float))


def one_site(result: Any, export: str) -> Any:
    others = {dim: n for dim, n in result.sizes.items() if dim not in ("sector", "speed_bin")}
    if several := [f"{size} along {dim!r}" for dim, size in others.items() if size != 1]:
        raise DataError(
            f"{export} takes the wind at one place and height, and this has "
            f"{' and '.join(several)}. Choose with ds.sel(...) and height=. to_windkit takes grids."
        )
    return result.squeeze(list(others)).compute()
