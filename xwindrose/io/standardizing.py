"""Give the wind that was found the names, units and attributes that `open_wind` promises."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from xwindrose.summary.account import evidence_in_words
from xwindrose.wind.discovery import Verdict
from xwindrose.wind.evidence import units_of
from xwindrose.wind.heights import height_coordinate
from xwindrose.wind.reading import read_verdict
from xwindrose.wind.vocabulary import STANDARD_NAMES


def standard_series(verdict: Verdict) -> xr.Dataset:
    wind = read_verdict(verdict)
    series = wind.as_dataset(speed_rounding=verdict.options.speed_step)
    methods = verdict.levels[0].variables[0].array.attrs.get("cell_methods")
    for name, variable in series.items():
        variable.attrs |= _provenance(verdict, STANDARD_NAMES[str(name)], wind.converted)
        if methods:  # it says whether these are means over time
            variable.attrs["cell_methods"] = methods
    return series


def with_kept(series: xr.Dataset, kept: Mapping[Any, xr.DataArray]) -> xr.Dataset:
    """Other variables on the wind's times, marked so that they are never taken for the wind."""
    for name, array in kept.items():
        levels = height_coordinate(array)
        array = array.drop_vars(
            [key for key in array.coords if key == "time" or key not in array.dims]
        )
        if levels in array.dims and "height" in series and series.height.isin(array[levels]).all():
            array = array.rename({levels: "height"}).sel(height=series.height.values)
        clashes = {
            dim: f"{dim}_of_{name}"
            for dim, index in array.indexes.items()
            if dim in series.coords and not np.array_equal(index, series[dim])
        }
        array = array.rename(clashes).assign_attrs(windrose_kept=1)
        own = {dim: array.coords[dim].variable for dim in array.indexes if dim not in series.coords}
        name = f"{name}_original" if name in series.variables else name
        series = series.assign_coords(own).assign({name: array.variable})
    return series


def _provenance(verdict: Verdict, role: str, converted: bool) -> dict[str, Any]:
    """What a variable was in the files. Text is read twice, on its own and then joined."""
    every = dict.fromkeys(one for level in verdict.levels for one in level.variables)
    sources = [one for one in every if one.role == role] or list(every)
    is_text = "source_column" in sources[0].array.attrs
    found: dict[str, Any] = {}
    for one in sources if is_text or (converted and role != "direction") else ():
        attrs = one.array.attrs
        is_first_reading = "source_evidence" not in attrs
        own = {"source_units": units_of(one, verdict.options)[0].value} if is_first_reading else {}
        if is_text:
            own["source_evidence"] = evidence_in_words(verdict, one)
            found["masked_count"] = found.get("masked_count", 0) + attrs["masked_count"]
        for key in ("source_column", "source_units", "source_evidence"):
            texts = (found.get(key), attrs.get(key, own.get(key)))
            if joined := ", ".join(dict.fromkeys(filter(None, texts))):
                found[key] = joined
    return found
