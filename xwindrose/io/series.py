"""The series that `open_wind` returns."""

import itertools
from collections.abc import Sequence

import numpy as np
import xarray as xr

from xwindrose._core import metadata
from xwindrose._core.errors import DataError
from xwindrose.io.files.reader import Opened
from xwindrose.wind.options import Options
from xwindrose.wind.reading import read_wind

_COMPONENTS = {
    name: metadata.Description("m s-1", name.replace("_", " "), standard_name=name)
    for name in ("eastward_wind", "northward_wind")
}
_PROVENANCE = ("source_column", "source_units", "masked_count")
_FEWEST_SHARED = 24  # a logger's files may share a few steps, with values that were revised


def standard_series(original: xr.Dataset, options: Options) -> xr.Dataset:
    """Components stay components, in their own precision, as the kernels are fastest on them."""
    wind = read_wind(original, options)
    names = _COMPONENTS if wind.components else metadata.SERIES
    series = wind.as_series(**dict(zip(names, (wind.first, wind.second), strict=True)))
    dims = ",".join(map(str, wind.dims)) if wind.asked_dims else None
    series = metadata.describe(
        series, _COMPONENTS, grid_mapping=wind.grid_mapping, dim=dims, **wind.rules
    )
    for name in series.data_vars.keys() & original.data_vars.keys():
        known = original[name].attrs
        series[name].attrs |= {key: known[key] for key in _PROVENANCE if key in known}
    leading = next(iter(original.values()))
    if methods := leading.attrs.get("cell_methods"):  # as it says whether these are means over time
        for array in series.values():
            array.attrs["cell_methods"] = methods
    return series


def check_one_site(texts: Sequence[Opened]) -> None:
    """Text seldom says where it was measured, but different values at the same times do."""
    dated = [one for one in texts if len(one.dataset.indexes.get("time", ()))]
    dated.sort(key=lambda one: one.dataset.indexes["time"].min())
    for earlier, later in itertools.pairwise(dated):
        a, b = earlier.dataset, later.dataset
        if not np.array_equal(a.get("height", 0), b.get("height", 0)):
            continue
        a, b = xr.align(a.drop_duplicates("time"), b.drop_duplicates("time"))
        for name in a.data_vars.keys() & b.data_vars.keys():
            gaps = abs(a.variables[name] - b.variables[name]).values
            gaps = gaps[np.isfinite(gaps)]
            if gaps.size >= _FEWEST_SHARED and np.median(gaps) > 0.06:  # more than rounding
                raise DataError(
                    f"{earlier.file.name} and {later.file.name} have different wind at the same "
                    "times, so they are not one series. Open each site on its own."
                )
