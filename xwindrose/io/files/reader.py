"""What the reader of a format is given, what it gives back, and what all readers share."""

import contextlib
import dataclasses
import functools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from xwindrose._core.errors import FileError, OptionError, WindroseError
from xwindrose.wind.options import Options, as_tuple

Read = Callable[[tuple[slice, ...]], np.ndarray]

# What HDF5, ecCodes, zlib and zipfile say when bytes are missing or wrong. Their other errors may
# be about a sound file: one that is locked, or has a feature that the library lacks.
_SIGNS_OF_DAMAGE = re.compile(
    r"truncated|checksum|end of resource|wrong message length|while decompressing|CRC|"
    r"not a zip file|unknown compression method",
    re.IGNORECASE,
)


@dataclasses.dataclass(frozen=True)
class Reading:
    """The arguments of `open_wind` that bear on reading and joining files."""

    options: Options
    chunks: Any = None
    time: str | None = None
    flags: tuple[float, ...] = ()
    keep: Sequence[str] = ()  # names, or "all"
    group: str | None = None
    storage_options: Mapping[str, Any] | None = dataclasses.field(default=None, repr=False)

    def __post_init__(self) -> None:
        names = as_tuple(self.keep)
        if not all(isinstance(name, str) and name for name in names):
            raise OptionError(f"keep must be a name, a list of names or 'all', not {self.keep!r}.")
        if not isinstance(self.group, str | None):
            raise OptionError(f"group must be the name of one group, not {self.group!r}.")
        if not isinstance(self.storage_options, Mapping | None):
            raise OptionError("storage_options must be a dictionary, such as {'anon': True}.")
        object.__setattr__(self, "keep", "all" if names == ("all",) else names)
        object.__setattr__(self, "group", (self.group or "").strip("/") or None)

    @property
    def names(self) -> list[str]:
        """The variables that the user has named as the wind."""
        options = self.options
        return list(filter(None, (options.u, options.v, options.speed, *options.directions)))


class File(NamedTuple):
    path: Path
    format: str
    name: str  # for messages: the path, or the member and its archive
    url: str | None = None  # in place of the path

    @property
    def source(self) -> Path | str:
        return self.url or self.path


class Opened(NamedTuple):
    file: File
    dataset: xr.Dataset


@contextlib.contextmanager
def named_errors(file: File) -> Iterator[None]:
    """Each library has errors of its own, and few of them say which file."""
    try:
        yield
    except (WindroseError, MemoryError, Warning):
        raise
    except Exception as error:
        raise FileError(f"Cannot read {file.name} as {file.format}: {reason_for(error)}") from error


def reason_for(error: Exception) -> str:
    """A library's error as the end of a message, with advice only if it shows damage."""
    reason = str(getattr(error, "strerror", None) or error).rstrip(".") or type(error).__name__
    if isinstance(error, EOFError) or _SIGNS_OF_DAMAGE.search(reason):
        return f"{reason}. It is damaged or was cut short, so download it again."
    return f"{reason}."


def decoded(raw: Any) -> xr.Dataset:
    """Apply CF's rules, lazily. A variable whose times cannot be decoded spoils no other."""
    decode = functools.partial(xr.decode_cf, raw, decode_timedelta=False)
    try:
        dataset = decode()
    except (ValueError, OverflowError):
        variables = decode(decode_times=False).variables
        dataset = decode(
            decode_times={str(name): _has_dates(one) for name, one in variables.items()}
        )
    for variable in dataset.variables.values():
        if (
            variable.dtype == object
            and "units" in variable.encoding
            and variable.shape[-1:] == (2,)
        ):
            variable.load()  # time bounds: a part of them may decode to another type than the whole
    return dataset


def _has_dates(variable: xr.Variable) -> bool:
    try:
        dates = xr.coders.CFDatetimeCoder().decode(variable)
        return dates.dtype != variable.dtype and bool(dates.load().size)
    except (ValueError, OverflowError):
        return False


def lazy_values(path: Path, shape: tuple[int, ...], dtype: Any, read: Read) -> Any:
    """Data for a Variable. `read` is given a slice for each axis, and must be picklable."""
    return indexing.LazilyIndexedArray(_FileArray(path, shape, dtype, read))


class _FileArray(BackendArray):
    def __init__(self, path: Path, shape: tuple[int, ...], dtype: Any, read: Read) -> None:
        self.shape, self.dtype = shape, dtype
        self._path, self._read, self._stamp = path, read, _stamp(path)

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._get)

    def _get(self, key: tuple[int | slice, ...]) -> np.ndarray:
        slices = tuple(at if isinstance(at, slice) else slice(at, at + 1 or None) for at in key)
        try:
            values = self._read(slices)
        finally:  # whether the values were wrong or could not be read, this is why
            if _stamp(self._path) != self._stamp:
                raise OSError("it has changed since it was opened. Open it again")
        return values[(*(slice(None) if isinstance(at, slice) else 0 for at in key), ...)]


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
