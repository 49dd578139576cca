"""A netCDF store that holds its file open only while it reads."""

import contextlib
import mmap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from xarray.backends import AbstractDataStore, BackendArray, NetCDF4DataStore
from xarray.core import indexing


class Store(AbstractDataStore):
    """An open file keeps a cache of many megabytes for each variable, and archives have many."""

    def __init__(self, path: Path) -> None:
        self._path = path.resolve()
        self._store = NetCDF4DataStore.open(str(self._path))
        self._held = False

    @contextlib.contextmanager
    def held_open(self) -> Iterator["Store"]:
        self._held = True
        try:
            yield self
        finally:
            self._held = False
            self.close()

    def close(self) -> None:
        if not self._held:
            with self._store.lock:
                self._store.close(needs_lock=False)

    def get_attrs(self) -> Any:
        return self._store.get_attrs()

    def get_variables(self) -> dict[str, xr.Variable]:
        variables = self._store.get_variables()
        texts = self._texts(
            [name for name, one in variables.items() if one.encoding["dtype"] is str]
        )
        return {
            name: xr.Variable(
                one.dims,
                texts[name] if name in texts else indexing.LazilyIndexedArray(_Array(one, self)),
                one.attrs,
                one.encoding,
            )
            for name, one in variables.items()
        }

    def _texts(self, names: list[str]) -> dict[str, np.ndarray]:
        """Read strings from an image of the file, which shares nothing with other handles.

        If a file is open twice, and one handle reads a string and closes, HDF5 crashes the
        process on the next opening: github.com/HDFGroup/hdf5/issues/5359.
        """
        if not names:
            return {}
        with (
            self._path.open("rb") as file,
            mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as image,
            self._store.lock,
            netCDF4.Dataset("image", memory=image) as copy,  # type: ignore[arg-type]
        ):
            return {name: np.array(copy[name][...], dtype=object) for name in names}


class _Array(BackendArray):
    def __init__(self, variable: xr.Variable, store: Store) -> None:
        self._variable, self._store = variable, store
        self.shape, self.dtype = variable.shape, variable.dtype

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        try:
            return self._variable[key].values
        finally:
            self._store.close()
