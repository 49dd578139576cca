"""Read HDF5 files through h5py."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from xarray.backends.locks import HDF5_LOCK


@contextlib.contextmanager
def hdf5_file(path: Path) -> Iterator[Any]:
    """The file, under xarray's lock, as netCDF4 may be using the same copy of HDF5."""
    import h5py  # slow to import, and many files do not need it

    with HDF5_LOCK, h5py.File(path, "r") as file:
        yield file
