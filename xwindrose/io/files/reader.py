"""What the reader of a format is given, what it gives back, and what all readers share."""

import contextlib
import dataclasses
import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from xwindrose._core.errors import FileError, WindroseError
from xwindrose.wind.options import Options

_DAMAGED = " If it is damaged or was cut short, download it again."


@dataclasses.dataclass(frozen=True)
class Reading:
    """The arguments of `open_wind` that bear on reading and joining files."""

    options: Options
    chunks: Any = None
    time: str | None = None
    flags: tuple[float, ...] = ()


class File(NamedTuple):
    path: Path
    format: str
    name: str  # for messages: the path, or the member and its archive


class Opened(NamedTuple):
    file: File
    dataset: xr.Dataset


@contextlib.contextmanager
def named_errors(file: File) -> Iterator[None]:
    """Each library has errors of its own for a damaged file, and few of them say which file."""
    try:
        yield
    except (WindroseError, MemoryError, Warning):
        raise
    except Exception as error:
        reason = str(getattr(error, "strerror", None) or error).rstrip(".")
        advice = "" if isinstance(error, OSError) and (error.errno or 0) > 0 else _DAMAGED
        raise FileError(f"Cannot read {file.name} as {file.format}: {reason}.{advice}") from error


def decoded(source: Path | xr.backends.AbstractDataStore, **options: object) -> xr.Dataset:
    load = functools.partial(xr.open_dataset, source, cache=False, decode_timedelta=False)
    try:
        return load(**options)  # type: ignore[arg-type]
    except ValueError as error:
        if "decode time" not in str(error):
            raise
        return load(decode_times=False, **options)  # type: ignore[arg-type]
