"""Coordinates that hold heights above the ground."""

import math
import re
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core import metadata
from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError
from xwindrose.wind import units
from xwindrose.wind import vocabulary as words
from xwindrose.wind.time import in_memory


def same_height(a: float | None, b: float | None) -> bool:
    return a is not None and b is not None and math.isclose(a, b, rel_tol=1e-6)


def height_coordinate(array: xr.DataArray | xr.Dataset) -> Hashable | None:
    """The coordinate that gives this variable's height in metres, as a scalar or a dimension."""
    found = (name for name, one in array.coords.variables.items() if _unit(name, one) == 1)
    return max(found, key=lambda name: name in array.dims, default=None)


def vertical_dimension(array: xr.DataArray) -> Hashable | None:
    """A dimension of several levels, in whatever unit."""
    for dim, size in array.sizes.items():
        attrs = getattr(array.coords.variables.get(dim), "attrs", {})
        named = re.fullmatch(words.VERTICAL_DIMENSIONS, str(dim).lower())
        if size > 1 and (named or attrs.get("axis") == "Z" or "positive" in attrs):
            return dim
    return None


def select_heights(array: xr.DataArray | xr.Dataset, heights: tuple[float, ...]) -> dict[str, Any]:
    """The `isel` that picks these heights from a `height` dimension."""
    offered = np.ravel(array["height"]).tolist()
    picks = [[i for i, own in enumerate(offered) if same_height(own, height)] for height in heights]
    if not all(picks):
        raise no_wind_at(heights[picks.index([])], offered)
    return {"height": picks[0][0] if len(picks) == 1 else [pick[0] for pick in picks]}


def at_heights(data: xr.Dataset, heights: tuple[float, ...]) -> xr.Dataset:
    """Select the heights asked for. One height labels data that state none."""
    if "height" not in data.coords:
        if len(heights) > 1:
            raise no_wind_at(heights[0], [])
        return data.assign_coords(height=((), heights[0], metadata.HEIGHT)) if heights else data
    data = data.assign_coords(height=data.height.assign_attrs(metadata.HEIGHT))
    picks = select_heights(data, tuple(sorted(set(heights))))
    return data.isel(picks) if heights and "height" in data.dims else data


def no_wind_at(wanted: float, heights: Iterable[float | None]) -> DataError:
    return DataError(
        f"There is no wind at {wanted:g} m, which is not among the heights found: "
        f"{listing(sorted(filter(None, heights)))}. Choose one, or use at_height()."
    )


def with_heights_in_metres(dataset: xr.Dataset) -> xr.Dataset:
    dataset = _along_heights(dataset)
    for name, coordinate in dataset.coords.variables.items():
        if (size := _unit(name, coordinate)) not in (None, 1):
            metres = np.round(in_memory(coordinate).values.astype(float) * size, 3)
            dataset = dataset.assign_coords({name: (coordinate.dims, metres, metadata.HEIGHT)})
    return dataset


def _along_heights(dataset: xr.Dataset) -> xr.Dataset:
    """A lidar or a mast may number its levels, and list their heights in another variable."""
    for name, variable in dataset.variables.items():
        if variable.ndim == 1 and name not in dataset.dims:
            (dim,) = variable.dims
            vertical = re.fullmatch(words.VERTICAL_DIMENSIONS, str(dim).lower())
            if vertical and _unit(name, xr.Variable([name], variable.data, variable.attrs)):
                return dataset.assign_coords({name: in_memory(variable)}).swap_dims({dim: name})
    return dataset


def _unit(name: Hashable, coordinate: xr.Variable) -> float | None:
    """The metres in a coordinate's unit, if it holds heights above the ground."""
    attrs, label = coordinate.attrs, str(name).lower()
    named = re.fullmatch(words.HEIGHT_COORDINATES, label) or (
        label in words.LEVEL_DIMENSIONS and coordinate.ndim and "units" in attrs
    )
    is_height = (
        attrs.get("standard_name", "height" if named else None) == "height"
        and coordinate.dims in ((), (name,))
        and coordinate.dtype.kind in "iuf"
        and attrs.get("positive") != "down"
    )
    return units.metres_in_one(str(attrs.get("units", "m"))) if is_height else None
