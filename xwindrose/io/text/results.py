"""What series and roses share on their way out: heights, order and attributes."""

from pathlib import Path

import numpy as np
import xarray as xr

from xwindrose._core import checks, metadata
from xwindrose._core.errors import DataError
from xwindrose.distributions import attributes as fitted
from xwindrose.statistics import attributes as counted
from xwindrose.wind.options import Options

_PLACE = {"latitude": "degrees_north", "longitude": "degrees_east"}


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
    return data.assign_coords(height=data.height.assign_attrs(metadata.HEIGHT)) if held else data


def finished_rose(rose: xr.Dataset, options: Options, path: Path) -> xr.Dataset:
    rose = at_heights(rose.sortby("sector"), options, path)
    rose["sector"].attrs = metadata.sector_coordinate(rose.sizes["sector"]).attrs
    for name in _PLACE.keys() & rose.coords.keys():
        rose[name].attrs = {"standard_name": name, "units": _PLACE[str(name)]}
    if "speed_bin" not in rose.dims:
        return metadata.describe(rose, {**fitted.DESCRIPTIONS, **counted.DESCRIPTIONS})
    edges = np.union1d(0.0, rose.speed_bin).tolist()
    rose = rose.reindex(speed_bin=edges, fill_value=0)
    rose = rose.assign_coords(speed_bin=metadata.speed_bin_coordinate(edges))
    return metadata.describe(rose, counted.WEIGHTED_OR_BINNED)
