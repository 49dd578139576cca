"""Read HDF5 files, and inflate their chunks in the thread that asks for them.

HDF5 inflates under one lock for the whole process, so a second thread only waits. Here it is asked
for the compressed bytes alone. That covers deflate with or without shuffle, which is nearly all
that producers use. Whatever is unusual is left to the library.
"""

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import deflate
import numpy as np
from xarray.backends.locks import HDF5_LOCK

from xwindrose.io.files.reader import Read

_SHUFFLE, _DEFLATE = 2, 1  # HDF5's numbers for these filters
_FEWEST_BYTES = 2**14  # in a chunk; for smaller ones, Python's work outweighs the inflating
_BATCH_BYTES = 2**25  # of chunks fetched at once, as one site may take a little from many


class _Overlap(NamedTuple):
    """Along one axis, what a selection takes from one chunk."""

    origin: int  # where the chunk starts in the array
    source: slice  # within the chunk
    target: slice  # within the result


class _UnusualError(Exception):
    """The array is stored in a way that only the library reads."""


@contextlib.contextmanager
def hdf5_file(path: Path) -> Iterator[Any]:
    """The file, under xarray's lock, as netCDF4 may be using the same copy of HDF5."""
    import h5py  # slow to import, and many files do not need it

    with HDF5_LOCK, h5py.File(path, "r") as file:
        yield file


@dataclasses.dataclass(frozen=True)
class Deflated:
    """A `Read` of one compressed array, which gives what `by_library` would give."""

    path: Path
    name: str
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: np.dtype
    by_library: Read

    def __call__(self, key: tuple[slice, ...]) -> np.ndarray:
        if self.dtype.kind not in "iuf" or self._chunk_bytes < _FEWEST_BYTES:
            return self.by_library(key)
        try:
            return self._read(key)
        except _UnusualError:
            return self.by_library(key)
        except deflate.DeflateError:
            try:  # a writer may leave the chunks at the edges uncompressed
                return self.by_library(key)
            except (OSError, RuntimeError) as error:
                raise OSError(f"a chunk of {self.name!r} fails its checksum") from error

    @property
    def _chunk_bytes(self) -> int:
        return math.prod(self.chunks) * self.dtype.itemsize

    def _read(self, key: tuple[slice, ...]) -> np.ndarray:
        wanted = [range(size)[at] for size, at in zip(self.shape, key, strict=True)]
        values = np.empty([len(indices) for indices in wanted], self.dtype)
        left = itertools.product(*map(_overlaps, wanted, self.chunks))
        while batch := list(itertools.islice(left, _BATCH_BYTES // self._chunk_bytes + 1)):
            origins, sources, targets = zip(*(zip(*one, strict=True) for one in batch), strict=True)
            shuffled, fetched = self._fetch(origins)
            for packed, source, target in zip(fetched, sources, targets, strict=True):
                plain = deflate.zlib_decompress(packed, self._chunk_bytes)
                if len(plain) != self._chunk_bytes:
                    raise OSError(f"a chunk of {self.name!r} is truncated")
                if shuffled:
                    self._unshuffle(plain, source, values[target])
                else:
                    values[target] = np.frombuffer(plain, self.dtype).reshape(self.chunks)[source]
        return values

    def _fetch(self, origins: Sequence[tuple[int, ...]]) -> tuple[bool, list[bytes]]:
        """Whether the chunks are shuffled, and their compressed bytes."""
        try:
            with hdf5_file(self.path) as file:
                array = file[self.name]
                shuffled = self._is_shuffled(array)
                chunks = [array.id.read_direct_chunk(origin) for origin in origins]
        except (KeyError, OSError, RuntimeError, ValueError) as error:  # as for a chunk not written
            raise _UnusualError from error
        if any(skipped_filters for skipped_filters, _ in chunks):
            raise _UnusualError
        return shuffled, [packed for _, packed in chunks]

    def _is_shuffled(self, array: Any) -> bool:
        import h5py

        settings = array.id.get_create_plist()
        filters = [settings.get_filter(index) for index in range(settings.get_nfilters())]
        numbers = [number for number, *_ in filters]
        shuffled = numbers == [_SHUFFLE, _DEFLATE] and filters[0][2] == (self.dtype.itemsize,)
        # netCDF pads a variable that is shorter than its unlimited dimension.
        as_expected = (array.shape, array.chunks) == (self.shape, self.chunks)
        plain_numbers = array.id.get_type() == h5py.h5t.py_create(self.dtype)
        if not (as_expected and plain_numbers and (shuffled or numbers == [_DEFLATE])):
            raise _UnusualError
        return shuffled

    def _unshuffle(self, plain: bytearray, source: tuple[slice, ...], out: np.ndarray) -> None:
        """A shuffled chunk has the first byte of every value, then the second, and so on."""
        out_bytes = out[..., np.newaxis].view(np.uint8)
        for byte, plane in enumerate(np.frombuffer(plain, np.uint8).reshape(-1, *self.chunks)):
            out_bytes[..., byte] = plane[source]


def _overlaps(wanted: range, length: int) -> Iterator[_Overlap]:
    """Cut rising indices where chunks of this length end."""
    done = 0
    while rest := wanted[done:]:
        origin = rest[0] - rest[0] % length
        inside = range(rest[0] - origin, min(rest.stop - origin, length), rest.step)
        source = slice(inside.start, inside.stop, inside.step)
        yield _Overlap(origin, source, slice(done, done + len(inside)))
        done += len(inside)
