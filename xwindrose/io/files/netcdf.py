"""Open netCDF files, and hold each open only while it is read."""

import contextlib
import dataclasses
import functools
import math
import mmap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import netCDF4
import numpy as np
import xarray as xr
from xarray.backends import AbstractDataStore, NetCDF4DataStore
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from xwindrose.io.files.hdf5 import Deflated, hdf5_file
from xwindrose.io.files.reader import Read, Reading, decoded, lazy_values

_ITEM_SIZES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), start=1))
_SMALL = 10_000
_HDF_ERROR = -101


@dataclasses.dataclass
class _Undecoded(AbstractDataStore):
    """Variables for xarray to decode. As a Dataset, they would have their indexes built twice."""

    variables: dict[str, xr.Variable]
    attrs: Mapping[str, Any]

    def load(self) -> Any:
        return self.variables, self.attrs


def open_netcdf(path: Path, reading: Reading) -> list[xr.Dataset]:
    path, prefix = path.resolve(), f"{reading.group}/" if reading.group else ""
    store = _open_store(path, reading.group)
    with _closing(store):
        raw, attrs = store.get_variables(), store.get_attrs()
        texts = [name for name, one in raw.items() if one.encoding["dtype"] is str]
        values = dict(zip(texts, _read_texts(path, [prefix + name for name in texts]), strict=True))
        values |= {name: raw[name].values for name in _needed_now(raw, attrs) - values.keys()}
    variables = {}
    for name, one in raw.items():
        data = values[name] if name in values else _lazy(path, prefix + name, one, store)
        variables[name] = xr.Variable(one.dims, data, _with_numbers_read(one), one.encoding)
    return [decoded(_Undecoded(variables, attrs))]


def netcdf_groups(path: Path, reading: Reading) -> list[str]:
    def below(group: Any) -> Iterator[str]:
        for child in group.groups.values():
            yield child.path.lstrip("/")
            yield from below(child)

    with NETCDF4_PYTHON_LOCK, netCDF4.Dataset(path) as root:
        return list(below(root))


def open_classic(path: Path, reading: Reading) -> list[xr.Dataset]:
    """The netCDF library reads the lost end of a classic file as zeros, so check its length."""
    stated, actual = _stated_length(path), path.stat().st_size
    if actual < stated:
        raise EOFError(f"it has {actual:,} of its {stated:,} bytes")
    return open_netcdf(path, reading)


def _open_store(path: Path, group: str | None) -> NetCDF4DataStore:
    try:
        return NetCDF4DataStore.open(str(path), group=group)
    except OSError as error:
        if error.errno == _HDF_ERROR:
            with hdf5_file(path):  # fails too, but says whether the file is short or locked
                pass
        raise


@contextlib.contextmanager
def _closing(store: NetCDF4DataStore) -> Iterator[None]:
    """An open file keeps a cache of many megabytes for each variable, and archives have many."""
    try:
        yield
    finally:
        with store.lock:
            store.close(needs_lock=False)


def _needed_now(variables: Mapping[str, xr.Variable], attrs: Mapping[str, Any]) -> set[str]:
    """The times and small coordinates, which are cheaper to read now than by opening again."""
    described = (attrs, *(one.attrs for one in variables.values()))
    coordinates = " ".join(str(own.get("coordinates", "")) for own in described).split()
    bounds = {str(own.get("bounds")) for own in described}
    longest = max((one.size for name, one in variables.items() if name in one.dims), default=0)
    return {
        name
        for name, one in variables.items()
        if name in one.dims
        or (name in bounds and one.shape[-1:] == (2,))
        or (name in coordinates and one.size <= _SMALL)
        or ("since" in str(one.attrs.get("units")) and one.size <= max(_SMALL, longest))
    }


def _lazy(path: Path, name: str, variable: xr.Variable, store: NetCDF4DataStore) -> Any:
    read: Read = functools.partial(_by_library, store, variable)
    if variable.encoding.get("zlib"):
        chunks = variable.encoding["chunksizes"]
        read = Deflated(path, name, variable.shape, chunks, variable.dtype, read)
    return lazy_values(path, variable.shape, variable.dtype, read)


def _by_library(store: NetCDF4DataStore, variable: xr.Variable, key: Any) -> np.ndarray:
    with _closing(store):
        return variable[key].values


def _read_texts(path: Path, names: list[str]) -> list[np.ndarray]:
    """Read strings from an image of the file, which shares nothing with other handles.

    If a file is open twice, and one handle reads a string and closes, HDF5 crashes the process on
    the next opening: github.com/HDFGroup/hdf5/issues/5359.
    """
    if not names:
        return []
    with (
        path.open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as image,
        NETCDF4_PYTHON_LOCK,
        netCDF4.Dataset("image", memory=image) as copy,  # type: ignore[arg-type]
    ):
        return [np.array(copy[name][...], dtype=object) for name in names]


def _with_numbers_read(variable: xr.Variable) -> dict[str, Any]:
    """Some producers write the numbers that unpack a variable as text, such as "0.01f"."""
    attrs = dict(variable.attrs)
    for key in ("scale_factor", "add_offset", "missing_value"):
        if isinstance(attrs.get(key), str) and variable.dtype.kind in "iuf":
            with contextlib.suppress(ValueError):
                attrs[key] = float(attrs[key].removesuffix("f"))
    return attrs


def _stated_length(path: Path) -> int:
    """Where the last value ends, by the header of a CDF-1, CDF-2 or CDF-5 file."""
    with path.open("rb") as file:
        header = _Header(file)
        records = header.count()
        sizes = [header.dimension() for _ in header.items()]
        header.skip_attributes()
        variables = [header.variable(sizes) for _ in header.items()]
    if records == 256**header.width - 1:  # written as a stream, and never counted
        records = 0
    slabs = [size for _, size, by_record in variables if by_record]
    stride = sum(map(_padded, slabs)) if len(slabs) > 1 else sum(slabs)
    ends = [
        start + size + by_record * (records - 1) * stride
        for start, size, by_record in variables
        if records or not by_record
    ]
    return max(ends, default=0)


def _padded(size: int) -> int:
    return size + -size % 4


class _Header:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._version = file.read(4)[3]
        self.width = 8 if self._version == 5 else 4

    def _integer(self, width: int) -> int:
        if len(digits := self._file.read(width)) < width:
            raise EOFError("its header is cut short")
        return int.from_bytes(digits)

    def count(self) -> int:
        return self._integer(self.width)

    def items(self) -> range:
        self._integer(4)
        return range(self.count())

    def _skip_array(self, item_size: int = 1) -> None:
        self._file.seek(_padded(self.count() * item_size), 1)

    def dimension(self) -> int:
        self._skip_array()
        return self.count()

    def skip_attributes(self) -> None:
        for _ in self.items():
            self._skip_array()
            self._skip_array(_ITEM_SIZES[self._integer(4)])

    def variable(self, sizes: list[int]) -> tuple[int, int, bool]:
        """Its offset, its bytes in all or in one record, and whether it has records."""
        self._skip_array()
        shape = [sizes[self.count()] for _ in range(self.count())]
        self.skip_attributes()
        size = _ITEM_SIZES[self._integer(4)] * math.prod(filter(None, shape))
        self.count()
        return self._integer(4 if self._version == 1 else 8), size, 0 in shape
