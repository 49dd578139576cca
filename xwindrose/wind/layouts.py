"""Undo the quirks of some producers' files, so that the rest of the package need not know them."""

import re

import numpy as np
import xarray as xr

from xwindrose._core import metadata
from xwindrose.wind.evidence import height_unit
from xwindrose.wind.places import place_names
from xwindrose.wind.time import in_memory, with_dates, without_bounds_if_instant
from xwindrose.wind.vocabulary import VERTICAL_DIMENSIONS

_WRF_GRID = ("XLAT", "XLONG", "COSALPHA", "SINALPHA")
_PACKING = {"scale_factor", "add_offset", "_FillValue", "missing_value"}


def tidy(dataset: xr.Dataset) -> xr.Dataset:
    dataset = _with_wrf_coordinates(with_dates(dataset))
    dataset = _with_heights_in_metres(_along_heights(dataset))
    loose = [name for name in place_names(dataset.variables) if name in dataset.data_vars]
    return dataset.set_coords(loose) if loose else dataset


def plain_values(array: xr.DataArray) -> xr.DataArray:
    """One variable, unpacked, with ERA5's final and preliminary versions merged."""
    if _PACKING & array.attrs.keys():
        packed = xr.Dataset({"values": array.variable})
        unpacked = xr.decode_cf(packed, decode_times=False, decode_timedelta=False)["values"]
        array = xr.DataArray(unpacked.variable, array.coords, name=array.name)
    if "expver" in array.dims:
        array = array.sortby("expver") if "expver" in array.coords else array
        merged = array.isel(expver=0, drop=True)
        for index in range(1, array.sizes["expver"]):
            merged = merged.fillna(array.isel(expver=index, drop=True))
        array = merged.assign_attrs(array.attrs)
    return without_bounds_if_instant(array).drop_vars("expver", errors="ignore")


def _along_heights(dataset: xr.Dataset) -> xr.Dataset:
    """A lidar or a mast may number its levels, and list their heights in another variable."""
    for name, variable in dataset.variables.items():
        if variable.ndim == 1 and name not in dataset.dims:
            (dim,) = variable.dims
            vertical = re.fullmatch(VERTICAL_DIMENSIONS, str(dim).lower())
            if vertical and height_unit(name, xr.Variable([name], variable.data, variable.attrs)):
                return dataset.assign_coords({name: in_memory(variable)}).swap_dims({dim: name})
    return dataset


def _with_heights_in_metres(dataset: xr.Dataset) -> xr.Dataset:
    for name, coordinate in dataset.coords.variables.items():
        if (size := height_unit(name, coordinate)) not in (None, 1):
            metres = np.round(in_memory(coordinate).values.astype(float) * size, 3)
            dataset = dataset.assign_coords({name: (coordinate.dims, metres, metadata.HEIGHT)})
    return dataset


def _with_wrf_coordinates(dataset: xr.Dataset) -> xr.Dataset:
    """WRF repeats latitude and longitude at every step."""
    fixed = [name for name in _WRF_GRID if "Time" in getattr(dataset.get(name), "dims", ())]
    if not (fixed and dataset.sizes["Time"]):
        return dataset
    return dataset.assign({name: dataset[name].variable.isel(Time=0) for name in fixed})
