"""Tell a file's format by its first bytes, and open it without reading its values."""

import contextlib
import functools
import gzip
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from xwindrose._core.errors import FileError, WindroseError, import_extra
from xwindrose.io.files import archives, classic, netcdf
from xwindrose.io.files.grib import open_grib
from xwindrose.io.files.paths import GRID_SUFFIXES, files_in

_SIGNATURES = {
    "classic netCDF": rb"CDF[\x01\x02\x05]",
    "netCDF": rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "GRIB": rb".{0,200}GRIB...[\x01\x02]",  # a bulletin's heading may come first
}
_HEAD = 4096
_SMALL = 10_000
_DAMAGED = " If it is damaged or was cut short, download it again."


class File(NamedTuple):
    path: Path
    format: str
    name: str  # for messages: the path, or the member and its archive


class Opened(NamedTuple):
    file: File
    dataset: xr.Dataset


def identify(path: Path) -> list[File]:
    """The file itself, or its members if it is an archive."""
    file = _identified(path, str(path))
    if file.format not in ("zip", "gzip"):
        return [file]
    folder = archives.unzipped(path) if file.format == "zip" else archives.gunzipped(path)
    members = [_identified(one, f"{one.relative_to(folder)} in {path}") for one in files_in(folder)]
    if not members or any(member.format in ("zip", "gzip") for member in members):
        raise FileError(f"{path} holds no data file, or holds other archives. Unpack it first.")
    return members


def open_binary(file: File, *, only_wind: bool) -> list[Opened]:
    with named_errors(file):
        if file.format == "GRIB":
            return [Opened(file, one) for one in open_grib(file.path, only_wind=only_wind)]
        if file.format == "Zarr":
            import_extra("zarr", "zarr")
            return [Opened(file, _decoded(file.path.resolve(), engine="zarr", consolidated=False))]
        if file.format == "classic netCDF":
            stated, actual = classic.stated_length(file.path), file.path.stat().st_size
            if actual < stated:
                raise EOFError(f"it has {actual:,} of its {stated:,} bytes")
        with netcdf.Store(file.path).held_open() as store:
            dataset = _decoded(store)
            for coordinate in dataset.coords.variables.values():
                if coordinate.size <= _SMALL:
                    coordinate.load()  # cheaper now than by opening the file again
        return [Opened(file, dataset)]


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


def _identified(path: Path, name: str) -> File:
    if path.is_dir():
        return File(path, "Zarr", name)
    if not path.is_file():
        raise FileError(f"{name} is a pipe, a device or a broken link. Give an ordinary file.")
    with named_errors(File(path, "a file", name)), path.open("rb") as file:
        head = file.read(_HEAD)
        if packed := head.startswith(b"\x1f\x8b"):
            file.seek(0)
            head = gzip.GzipFile(fileobj=file).read(_HEAD)
    for found, signature in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return File(path, "gzip" if packed else found, name)
    if path.suffix.lower() in GRID_SUFFIXES | {".zip"}:
        start = f"starts with {head[:40]!r}" if head else "is empty"
        raise FileError(f"{name} is not netCDF, GRIB or a zip: it {start}. Download it again.")
    return File(path, "text", name)


def _decoded(source: Path | xr.backends.AbstractDataStore, **options: object) -> xr.Dataset:
    load = functools.partial(xr.open_dataset, source, cache=False, decode_timedelta=False)
    try:
        return load(**options)  # type: ignore[arg-type]
    except ValueError as error:
        if "decode time" not in str(error):
            raise
        return load(decode_times=False, **options)  # type: ignore[arg-type]
