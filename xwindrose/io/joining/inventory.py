"""Which variables the files hold between them, and which of those are the wind."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from xwindrose._core import metadata
from xwindrose.io.files.formats import Opened
from xwindrose.io.joining.pieces import stated_height
from xwindrose.wind.discovery import find_levels
from xwindrose.wind.options import Options
from xwindrose.wind.recognition import described_height, height_coordinate

Holders = list[tuple[Opened, Hashable]]


def wind_variables(files: Sequence[Opened], options: Options) -> dict[str, Holders]:
    """For each variable of the wind, the files that have it and its name there."""
    held = _inventory(files)
    outline = xr.Dataset()
    for name, ((opened, own), *_) in held.items():
        outline[name] = _outline(opened.dataset[own], f"height of {name}")
    levels = find_levels(outline, options)
    return {str(one.name): held[str(one.name)] for level in levels for one in level.variables}


def _inventory(files: Sequence[Opened]) -> dict[str, Holders]:
    """One name at several heights, in a file each, is several variables."""
    heights: dict[Hashable, dict[float | None, Holders]] = {}
    for opened in files:
        shared = stated_height(opened.dataset)
        for name, variable in opened.dataset.data_vars.variables.items():
            height = shared or described_height(variable.attrs)
            heights.setdefault(name, {}).setdefault(height, []).append((opened, name))
    held: dict[str, Holders] = {}
    for name, groups in heights.items():
        several = len(groups.keys() - {None}) > 1
        for height, holders in groups.items():
            label = f"{name}_{height:g}m" if several and height is not None else str(name)
            held.setdefault(label, []).extend(holders)
    return held


def _outline(array: xr.DataArray, dim: str) -> xr.DataArray:
    """All that discovery looks at: attributes, heights and the names of dimensions."""
    if (name := height_coordinate(array)) in array.dims:
        heights = array[name].values
        coords = {dim: (dim, heights, metadata.HEIGHT)}
        return xr.DataArray(np.zeros(len(heights)), coords, attrs=array.attrs)
    height = stated_height(array)
    attrs = array.attrs | ({} if height is None else {"height": height})
    return xr.DataArray(np.zeros([1] * array.ndim), dims=array.dims, attrs=attrs)
