"""List the files' variables, and cut each into pieces whose names are the same in every file."""

import dataclasses
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core.errors import DataError
from xwindrose.io.files.reader import Opened
from xwindrose.wind import layouts
from xwindrose.wind.evidence import described_height
from xwindrose.wind.heights import height_coordinate
from xwindrose.wind.options import as_tuple
from xwindrose.wind.time import (
    BOUNDS,
    Dates,
    dates_along,
    time_dimension,
    with_dates,
    without_bounds_if_instant,
)

Holders = list[tuple[Opened, Hashable]]
TIMINGS = (*BOUNDS, "valid_time")  # coordinates that decide groups, and are joined like values
_UNKNOWN_VERSION = 3  # between ERA5's final 1 and its preliminary 5


def inventory(files: Sequence[Opened]) -> dict[Hashable, Holders]:
    """One name at several heights, in a file each, is several variables."""
    heights: dict[Hashable, dict[float | None, Holders]] = {}
    for opened in files:
        shared = stated_height(opened.dataset)
        for name, variable in opened.dataset.variables.items():
            if name in opened.dataset.data_vars or (variable.ndim and name not in variable.dims):
                height = shared or described_height(variable.attrs)
                heights.setdefault(name, {}).setdefault(height, []).append((opened, name))
    held: dict[Hashable, Holders] = {}
    for name, groups in heights.items():
        several = len(groups.keys() - {None}) > 1
        for height, holders in groups.items():
            label = f"{name}_{height:g}m" if several and height is not None else str(name)
            held.setdefault(label, []).extend(holders)
    return held


@dataclasses.dataclass(frozen=True, eq=False)
class Piece:
    """One variable of one file."""

    opened: Opened
    array: xr.DataArray  # with any time dimension called "time", and only TIMINGS along it
    dates: Dates | None
    versions: np.ndarray  # of each step: where times repeat, the lowest wins
    runs: np.ndarray  # when each step's forecast began, or NaT: among equals, the latest wins
    time_name: Hashable | None  # what the file calls it

    @property
    def file_name(self) -> str:
        return self.opened.file.name


def piece_of(opened: Opened, name: Hashable, time: str | None, asked_dims: Any) -> Piece:
    array = without_bounds_if_instant(opened.dataset[name])
    dim = _time_dimension(opened, array, time, as_tuple(asked_dims))
    if dim != "time" and "time" in array.dims:
        raise DataError(
            f"{name!r} in {opened.file.name} has a dimension 'time' as well as {dim!r}. Leave "
            "time= and dim= out, or open the file with xarray."
        )
    dates = _scalar_date(array) if dim is None else dates_along(array, dim)
    if dates is not None and _are_reports(array, dim, dates):
        stamps = [key for key, one in array.coords.items() if one.dtype.kind in "MO"]
        array, dim, dates = array.drop_vars(stamps), None, None
    steps = 1 if dim is None else array.sizes[dim]
    versions = np.full(steps, _UNKNOWN_VERSION)
    if (expver := array.coords.variables.get("expver")) is not None and expver.dims in ((), (dim,)):
        versions[:] = np.where(np.char.endswith(expver.values.astype(str), "1"), 1, 5)
    runs = np.broadcast_to(_run_starts(opened.dataset, dim), steps)
    return Piece(opened, _along_time(array, dim), dates, versions, runs, dim)


def _along_time(array: xr.DataArray, dim: Hashable | None) -> xr.DataArray:
    """The array with `dim` called "time". `rename` would take as long as opening a small file."""

    def renamed(variable: xr.Variable) -> xr.Variable:
        variable = variable.copy(deep=False)
        if dim in variable.dims:
            variable.dims = tuple("time" if own == dim else own for own in variable.dims)
        return variable

    variable = renamed(array.variable)
    if (height := stated_height(array)) is not None:
        variable.attrs["height"] = height  # variables at other heights cannot share a coordinate
    if "cell_methods" in variable.attrs:
        methods = f" {variable.attrs['cell_methods']}"
        variable.attrs["cell_methods"] = methods.replace(f" {dim}:", " time:").strip()
    coords = {key: renamed(array.coords.variables[key]) for key in _lasting_coordinates(array, dim)}
    indexes = {key: index for key, index in array.xindexes.items() if key in coords}
    return xr.DataArray(variable, coords, name=array.name, indexes=indexes, fastpath=True)


def tidied(opened: Opened, time: str | None) -> Opened:
    for name, variable in opened.dataset.variables.items():
        stacked = "sample_dimension" in variable.attrs and variable.size > 1
        if stacked or ("instance_dimension" in variable.attrs and np.ptp(variable.values)):
            raise DataError(
                f"{opened.file.name} lists several stations along one dimension, by {name!r}, so "
                "it is not one series. Open it with xarray, and select a station's samples."
            )
    dataset = layouts.tidy(
        opened.dataset if time is None else with_dates(opened.dataset, name=time)
    )
    if time in dataset.data_vars:
        dataset = dataset.set_coords(time)
    return opened._replace(dataset=dataset)


def stated_height(array: xr.DataArray | xr.Dataset) -> float | None:
    name = height_coordinate(array)
    return None if name is None or name in array.dims else float(array[name])


def _time_dimension(
    opened: Opened, array: xr.DataArray, time: str | None, asked: tuple[Hashable, ...]
) -> Hashable | None:
    if time is None:
        if len(asked) == 1 and asked[0] in array.dims and dates_along(array, asked[0]) is not None:
            return asked[0]
        return time_dimension(array, advice="Choose with time=.")
    if time in array.dims or (time in array.coords and array[time].ndim < 2):
        return next(iter(array[time].dims), None)
    if time in opened.dataset.coords and time not in array.coords and not time_dimension(array):
        return None  # a variable that does not change, beside others that do
    raise DataError(
        f"time={time!r} is not a dimension or a one-dimensional coordinate of {array.name!r} in "
        f"{opened.file.name}."
    )


def _are_reports(array: xr.DataArray, dim: Hashable | None, dates: Dates) -> bool:
    """Many stations' reports, one after another, share their times, and none is a repeat."""
    return dim not in (None, "time", *array.xindexes) and dates.duplicated().mean() > 0.5


def _run_starts(dataset: xr.Dataset, dim: Hashable | None) -> np.ndarray:
    for name, variable in dataset.variables.items():
        is_start = variable.attrs.get("standard_name", name) == "forecast_reference_time"
        if is_start and variable.dtype.kind == "M" and variable.dims in ((), (dim,)):
            return variable.values.astype("M8[s]")
    return np.array("NaT", "M8[s]")


def _scalar_date(array: xr.DataArray) -> Dates | None:
    """A file of one step may hold its time as a scalar."""
    for name in ("valid_time", "time"):
        if name in array.coords and not array[name].ndim:
            step = array[name].reset_coords(drop=True).rename(None)
            return dates_along(step.assign_coords({name: step}).expand_dims(name), name)
    return None


def _lasting_coordinates(array: xr.DataArray, dim: Hashable | None) -> Iterator[Hashable]:
    """Those that say where the wind is, and what times a step stands for."""
    height = height_coordinate(array)
    for name, coordinate in array.coords.variables.items():
        if name in TIMINGS:  # unless it is just the step's date
            lasting = name in BOUNDS or bool(set(coordinate.dims) - {dim})
        elif coordinate.ndim:
            lasting = dim not in coordinate.dims
        else:
            of_a_run = str(coordinate.attrs.get("standard_name")).startswith("forecast_")
            passing = name in ("expver", "step", "time", height) or coordinate.dtype.kind in "mM"
            lasting = not (passing or of_a_run)
        if lasting:
            yield name
