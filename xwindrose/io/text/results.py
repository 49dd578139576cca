"""What series and roses share on their way out: attributes and heights."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xwindrose import checks
from xwindrose.errors import DataError
from xwindrose.wind.options import Options

_ATTRIBUTES = {  # long name, units, and whether the name is a CF standard name
    "wind_speed": ("Wind speed", "m s-1", True),
    "wind_from_direction": ("Wind direction", "degree", True),
    "eastward_wind": ("Eastward wind", "m s-1", True),
    "northward_wind": ("Northward wind", "m s-1", True),
    "height": ("Height above the surface", "m", True),
    "latitude": ("Latitude", "degrees_north", True),
    "longitude": ("Longitude", "degrees_east", True),
    "frequency": ("Frequency", "1", False),
    "sector": ("Centre of the direction sector", "degree", False),
    "speed_bin": ("Lower edge of the speed bin", "m s-1", False),
    "sector_weibull_A": ("Weibull scale in the sector", "m s-1", False),
    "sector_weibull_k": ("Weibull shape in the sector", "1", False),
}


def attributes(name: str) -> dict[str, Any]:
    long_name, units, is_standard = _ATTRIBUTES[name]
    return {"long_name": long_name, "units": units} | (
        {"standard_name": name} if is_standard else {}
    )


def at_heights(data: xr.Dataset, options: Options, path: Path) -> xr.Dataset:
    """Select the heights asked for. One height labels a file that states none."""
    wanted = sorted(set(options.heights))
    if "height" not in data.coords and len(wanted) == 1:
        data = data.assign_coords(height=wanted[0])
    held = np.ravel(data.height).tolist() if "height" in data.coords else []
    if absent := [height for height in wanted if height not in held]:
        raise DataError(
            f"{path} has no wind at {checks.listing(absent)} m. "
            f"The heights that it states are: {checks.listing(held)}."
        )
    if wanted and "height" in data.dims:
        data = data.sel(height=wanted if len(wanted) > 1 else wanted[0])
    return (
        data.assign_coords(height=data.height.assign_attrs(attributes("height"))) if held else data
    )


def finished_rose(rose: xr.Dataset, options: Options, path: Path) -> xr.Dataset:
    rose = at_heights(rose.sortby("sector"), options, path)
    for name, variable in rose.variables.items():
        variable.attrs = attributes(str(name))
    return rose
