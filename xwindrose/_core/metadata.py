"""CF attributes, declared apart from the computations. Each folder lists its own results."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xwindrose._core.angles import Sectors, sector_centres


class Description(NamedTuple):
    units: str
    long_name: str
    cell_method: str = "mean"  # one of CF's, perhaps with a comment in brackets
    standard_name: str | None = None


SERIES = {
    "wind_speed": Description("m s-1", "wind speed", standard_name="wind_speed"),
    "wind_from_direction": Description(
        "degree", "direction the wind comes from", standard_name="wind_from_direction"
    ),
}
HEIGHT = {"units": "m", "standard_name": "height", "long_name": "height", "positive": "up"}
PRESSURE_UNITS = ("hPa", "Pa", "millibars", "mbar")
# With no date in `history`, the same input gives the same file.
GLOBAL = {"Conventions": "CF-1.11", "title": "Wind climatology", "history": "Made by xwindrose"}
COVERAGE = ("time_coverage_start", "time_coverage_end")

# These describe a coordinate as its file had it, or point at variables that results lack.
_STALE = ("bounds", "actual_range", "formula_terms", "ancillary_variables", "coordinates")


def sector_coordinate(sectors: Sectors) -> xr.Variable:
    attrs = {"units": "degree", "long_name": "centre of the sector that the wind comes from"}
    return xr.Variable("sector", sector_centres(sectors), attrs)


def sectors_in(result: xr.Dataset | xr.DataArray) -> Sectors:
    """The sectors that a result is on."""
    if "sector_lower" in result.coords:
        return tuple(result["sector_lower"].values.astype(float).tolist())
    return result.sizes["sector"]


def speed_bin_coordinate(edges: Sequence[float]) -> xr.Variable:
    attrs = {"units": "m s-1", "long_name": "lower edge of the speed bin"}
    return xr.Variable("speed_bin", np.array(edges, dtype=float), attrs)


def describe(
    result: xr.Dataset,
    table: Mapping[str, Description],
    *,
    reduced: Sequence[Hashable] = (),
    grid_mapping: str | None = None,
    **options: Any,
) -> xr.Dataset:
    """Describe the variables that the table lists, and record each option as `windrose_<name>`.

    Options go on every variable as well as the Dataset, so that they survive a merge. Sectors
    that are given as edges become the coordinates `sector_lower` and `sector_upper`.
    """
    if isinstance(edges := options.get("sectors"), tuple):
        options["sectors"] = len(edges)
        for side, shift in ("lower", 0), ("upper", -1):
            attrs = {"units": "degree", "long_name": f"{side} edge of the sector, going clockwise"}
            result = result.assign_coords(
                {f"sector_{side}": ("sector", np.roll(edges, shift), attrs)}
            )
    recorded = {f"windrose_{name}": value for name, value in options.items() if value is not None}
    result = result.copy().assign_attrs(recorded)
    for name in result.data_vars:
        variable = result.variables[name]
        if description := table.get(str(name)):
            variable.attrs = {"units": description.units, "long_name": description.long_name}
            if description.standard_name:
                variable.attrs["standard_name"] = description.standard_name
            if reduced:
                over = " ".join(f"{dim}:" for dim in reduced)
                variable.attrs["cell_methods"] = f"{over} {description.cell_method}"
        variable.attrs.update(recorded)
        variable.encoding = {}
        if grid_mapping:
            variable.attrs["grid_mapping"] = grid_mapping
    return result


def as_cf(result: xr.Dataset, coverage: Sequence[str]) -> xr.Dataset:
    """What CF asks of a whole file. `coverage` is the first and last time, or empty if unknown."""
    result = result.copy().assign_attrs(GLOBAL | dict(zip(COVERAGE, coverage, strict=False)))
    for name, variable in result.coords.variables.items():
        variable.attrs = _implied(name, variable.attrs) | variable.attrs
        if not variable.attrs.keys() & {"long_name", "standard_name"}:
            variable.attrs["long_name"] = str(name).replace("_", " ")
        if name in result.dims:
            variable.encoding["_FillValue"] = None  # or xarray would write NaN as one
    return result


def clean_coordinates(coords: xr.Coordinates) -> xr.Coordinates:
    """Coordinates without their file's packing, or attributes that point at nothing."""
    cleaned = coords.to_dataset().copy()
    for variable in cleaned.variables.values():
        variable.encoding = {}
        if variable.attrs.get("standard_name") == "unknown" or "formula_terms" in variable.attrs:
            variable.attrs.pop("standard_name", None)
        variable.attrs = {key: value for key, value in variable.attrs.items() if key not in _STALE}
    return cleaned.coords


def grid_mapping_of(dataset: xr.Dataset, name: Hashable) -> str | None:
    """A variable's `grid_mapping`, if the Dataset has what it points at."""
    variable = dataset.variables[name]
    mapping = variable.attrs.get("grid_mapping", variable.encoding.get("grid_mapping"))
    return mapping if str(mapping).partition(":")[0] in dataset.variables else None


def _implied(name: Hashable, attrs: Mapping[str, Any]) -> dict[str, str]:
    """Attributes that CF requires of a coordinate, and that many files leave out."""
    if name == "height" and attrs.get("units", "m") == "m":
        return HEIGHT
    if attrs.get("units") in PRESSURE_UNITS:
        return {"standard_name": "air_pressure"}
    return {"units": "1"} if attrs.get("standard_name") == "realization" else {}
