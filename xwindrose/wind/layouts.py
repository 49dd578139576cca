"""Undo the ways in which files and libraries store values, so that the rest need not know them."""

import re
import sys
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from xwindrose.wind.heights import with_heights_in_metres
from xwindrose.wind.places import place_names
from xwindrose.wind.time import with_dates, without_bounds_if_instant
from xwindrose.wind.units import is_unit, metres_in_one

_WRF_GRID = ("XLAT", "XLONG", "COSALPHA", "SINALPHA")
_STAGGERED = {"west_east_stag": "west_east", "south_north_stag": "south_north"}
_PACKING = {"scale_factor", "add_offset", "_FillValue", "missing_value"}


def tidy(dataset: xr.Dataset) -> xr.Dataset:
    dataset = _with_wrf_coordinates(_unstaggered(with_dates(_without_pint(dataset))))
    dataset = with_heights_in_metres(dataset)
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


def valid_ranges(array: xr.DataArray) -> list[tuple[float, float]]:
    """The readings of `valid_range`, `valid_min` and `valid_max`, unpacked, the likeliest first.

    CF states them in the packed numbers if their type is that of the packed numbers, and otherwise
    in the unpacked ones. Not every producer keeps to that.
    """
    attrs, packing = array.attrs, array.encoding | array.attrs
    lows, highs = (_numbers(attrs.get(key), packing) for key in ("valid_min", "valid_max"))
    if len(both := _numbers(attrs.get("valid_range"), packing)) == 2:
        lows, highs = both[:1], both[1:]
    if not (lows.size or highs.size):
        return []
    stated = np.array([*lows[:1], -np.inf][:1] + [*highs[:1], np.inf][:1], float)
    scale, offset = float(packing.get("scale_factor", 1)), float(packing.get("add_offset", 0))
    slack = np.array([-0.5, 0.5]) * abs(scale) * (scale != 1)
    readings = [stated + slack, np.sort(stated * scale + offset) + slack]
    is_packed = all(ends.dtype.kind in "iu" for ends in (lows, highs) if ends.size)
    return [(low, high) for low, high in (readings[::-1] if is_packed else readings)]


def _numbers(stated: Any, packing: dict) -> np.ndarray:
    if stated is None or isinstance(stated, str):
        return np.array(re.findall(r"-?\d+\.?\d*(?:e[-+]?\d+)?", stated or ""), float)
    numbers = np.ravel(stated)
    if str(packing.get("_Unsigned")).lower() == "true" and numbers.dtype.kind == "i":
        return numbers.view(f"u{numbers.itemsize}")
    return numbers if numbers.dtype.kind in "iuf" else np.empty(0)


def _without_pint(dataset: xr.Dataset) -> xr.Dataset:
    """Quantities of pint-xarray and MetPy as plain arrays, lazy if they were, with their units."""
    if (pint := sys.modules.get("pint")) is None:
        return dataset
    plain = {}
    for name, variable in dataset.variables.items():
        if isinstance(quantity := variable._data, pint.Quantity):  # `data` would read a lazy file
            if not (is_unit(f"{quantity.units:D}") or metres_in_one(f"{quantity.units:D}")):
                quantity = quantity.to_base_units() if quantity.check("m/s") else quantity
            units = (
                ""
                if quantity.unitless and not is_unit(f"{quantity.units:D}")
                else f"{quantity.units:D}"
            )
            attrs = variable.attrs | {"units": units, "source_units": units}
            plain[name] = xr.Variable(variable.dims, quantity.magnitude, attrs, variable.encoding)
    if wrapped := [name for name, index in dataset.xindexes.items() if hasattr(index, "units")]:
        dataset = dataset.drop_indexes(wrapped)
    return dataset.assign(plain) if plain else dataset


def _unstaggered(dataset: xr.Dataset) -> xr.Dataset:
    """WRF keeps U and V on the sides of its cells. Average them to the centres, lazily.

    Beside U10 they keep their `stagger` attribute, so that they are used only if they are named.
    """
    for side, centre in _STAGGERED.items():
        cells = dataset.sizes.get(side, 0) - 1
        if cells < 1 or dataset.sizes.get(centre, cells) != cells:
            continue
        for name, old in dataset.variables.items():
            if side not in old.dims or old.ndim < 2 or old.dtype.kind != "f":
                continue
            sides = old.to_base_variable()
            lazy = indexing.LazilyIndexedArray(_Centres(sides, side))
            new = xr.Variable(
                [centre if dim == side else dim for dim in old.dims],
                _between(sides, side).data if old.chunks else lazy,
                {
                    key: one
                    for key, one in old.attrs.items()
                    if key != "stagger" or "U10" in dataset
                },
            )
            if name not in ("XLAT_U", "XLONG_U", "XLAT_V", "XLONG_V"):
                dataset = dataset.assign({name: new})
            elif (place := str(name)[:-2]) not in dataset.variables:
                dataset = dataset.assign_coords({place: new})
    return dataset


def _between(sides: xr.Variable, dim: str) -> xr.Variable:
    return (sides.isel({dim: slice(-1)}) + sides.isel({dim: slice(1, None)})) / 2


class _Centres(BackendArray):
    """The means of neighbours along one dimension. Nothing is read until they are needed."""

    def __init__(self, sides: xr.Variable, dim: str) -> None:
        self.shape = tuple(size - (own == dim) for own, size in sides.sizes.items())
        self.dtype, self._sides, self._dim = sides.dtype, sides, dim

    def __getitem__(self, key: Any) -> Any:
        basic = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, basic, self._get)

    def _get(self, key: tuple[int | slice, ...]) -> np.ndarray:
        picks = dict(zip(self._sides.dims, key, strict=True))
        along = {self._dim: picks.pop(self._dim)}
        return _between(self._sides.isel(picks).compute(), self._dim).isel(along).values


def _with_wrf_coordinates(dataset: xr.Dataset) -> xr.Dataset:
    """WRF repeats latitude and longitude at every step."""
    fixed = [
        name for name in _WRF_GRID if "Time" in getattr(dataset.variables.get(name), "dims", ())
    ]
    if not (fixed and dataset.sizes["Time"]):
        return dataset
    return dataset.assign({name: dataset[name].variable.isel(Time=0) for name in fixed})
