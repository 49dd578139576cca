"""NREL's resource files, such as the WIND Toolkit: HDF5 arrays on time and site.

They look like netCDF to a library, but name no dimensions, and `scale_factor` divides.
"""

import functools
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xwindrose.io.files.hdf5 import Deflated, hdf5_file
from xwindrose.io.files.reader import Read, Reading, lazy_values

_DIMS = ("time", "site")
_PLACE = {"latitude": "degrees_north", "longitude": "degrees_east"}
_NETCDF_MARKS = (b"_NCProperties", b"_Netcdf4", b"DIMENSION_")


def is_nrel(path: Path, head: bytes) -> bool:
    if any(mark in head for mark in _NETCDF_MARKS):
        return False
    with hdf5_file(path) as file:
        times = file.get("time_index")
        return getattr(times, "ndim", 0) == 1 and times.dtype.kind in "SO"


def open_nrel(path: Path, reading: Reading) -> list[xr.Dataset]:
    with hdf5_file(path) as file:
        times = np.array([text.decode() for text in file["time_index"][:]], dtype=str)
        coords = {"time": ("time", times), **_places(file)}
        variables = {
            name: _variable(path.resolve(), array)
            for name, array in file.items()
            if name != "coordinates"
            and getattr(array, "ndim", 0) in (1, 2)
            and array.dtype.kind in "iuf"
            and len(array) == len(times)
        }
        dataset = xr.Dataset(variables, coords, _attributes(file))
    return [dataset]


def _places(file: Any) -> dict[str, Any]:
    """`coordinates` repeats two columns of `meta`, and is far quicker to read."""
    if "coordinates" in file and file["coordinates"].shape[1:] == (2,):
        columns = list(file["coordinates"][:].T)
    elif "meta" in file and _PLACE.keys() <= set(file["meta"].dtype.names or ()):
        columns = [file["meta"][name] for name in _PLACE]
    else:
        return {}
    return {
        name: ("site", column, {"standard_name": name, "units": units})
        for (name, units), column in zip(_PLACE.items(), columns, strict=True)
    }


def _variable(path: Path, array: Any) -> xr.Variable:
    # The solar database has the same layout, with "psm_" before the names of its attributes.
    attrs = {key.removeprefix("psm_"): value for key, value in _attributes(array).items()}
    scale, offset = float(attrs.pop("scale_factor", 1)), float(attrs.pop("add_offset", 0))
    fills = [
        attrs.pop(key) for key in ("fill_value", "_FillValue", "missing_value") if key in attrs
    ]
    dtype = np.dtype("f4" if array.dtype == "f4" and (scale, offset) == (1, 0) else "f8")
    stored: Read = functools.partial(_by_h5py, path, array.name)
    if array.compression == "gzip":
        stored = Deflated(path, array.name, array.shape, array.chunks, array.dtype, stored)
    read = functools.partial(_unpacked, stored, scale, offset, fills, dtype)
    encoding = {
        "dtype": array.dtype,
        "preferred_chunks": dict(zip(_DIMS, array.chunks or (), strict=False)),
    }
    if (scale, offset) != (1, 0):
        encoding |= {"scale_factor": scale if offset else 1 / scale, "add_offset": offset}
    values = lazy_values(path, array.shape, dtype, read)
    return xr.Variable(_DIMS[: array.ndim], values, attrs, encoding)


def _by_h5py(path: Path, name: str, key: tuple[slice, ...]) -> np.ndarray:
    with hdf5_file(path) as file:
        return file[name][key]


def _unpacked(
    read: Read, scale: float, offset: float, fills: list[Any], dtype: Any, key: tuple[slice, ...]
) -> np.ndarray:
    stored = read(key)
    values = stored.astype(dtype)
    values[np.isin(stored, fills)] = np.nan
    # As NREL's own reader, rex, has it: the factor multiplies only beside an offset.
    return values * scale + offset if offset else values / scale


def _attributes(owner: Any) -> dict[str, Any]:
    """Text as text, and single numbers as numbers."""
    attrs = {}
    for key, stored in owner.attrs.items():
        value = stored.item() if getattr(stored, "size", None) == 1 else stored
        attrs[key] = value.decode(errors="replace") if isinstance(value, bytes) else value
    return attrs
