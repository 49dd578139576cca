"""The series that `open_wind` returns."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core.errors import DataError, warn
from xwindrose.io.files.reader import Opened
from xwindrose.summary.account import evidence_in_words
from xwindrose.wind.discovery import Verdict
from xwindrose.wind.evidence import units_of
from xwindrose.wind.heights import height_coordinate
from xwindrose.wind.reading import read_verdict
from xwindrose.wind.vocabulary import STANDARD_NAMES

_SAME_PLACE = 0.1  # degrees
_FEWEST_SHARED = 24  # a logger's files may share a few steps, with values that were revised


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
                    "times, so they are not one series. Open each site on its own"
                    f"{', with group=' * (earlier.file.path == later.file.path)}."
                )


def at_one_place(texts: Sequence[Opened]) -> list[Opened]:
    """A station's files may differ a little in the position that they state. The first is used."""
    first, names = texts[0], ["latitude", "longitude"]
    if not all(set(names) <= one.dataset.coords.keys() for one in texts):
        return [Opened(file, data.drop_vars(names, errors="ignore")) for file, data in texts]
    place = first.dataset.reset_coords(names)[names].reset_coords(drop=True)
    for file, data in texts:
        is_far = any((abs(data[name] - place[name]) > _SAME_PLACE).any() for name in names)
        if is_far and "station" not in data.coords:  # the join compares stations by their names
            warn(
                f"{first.file.name} and {file.name} state different places, but are joined as one "
                "series. If they are two sites, open each on its own."
            )
            return [Opened(file, data.drop_vars(names)) for file, data in texts]
    return [Opened(file, data.assign_coords(place.reindex_like(data))) for file, data in texts]
