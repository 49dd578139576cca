"""Tell a file's format by its first bytes, and open it without reading its values."""

import gzip
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from xwindrose._core.errors import FileError, import_extra
from xwindrose.io.files import archives
from xwindrose.io.files.grib import open_grib
from xwindrose.io.files.netcdf import open_classic, open_netcdf
from xwindrose.io.files.paths import GRID_SUFFIXES, files_in
from xwindrose.io.files.reader import File, Opened, Reading, decoded, named_errors


class Format(NamedTuple):
    signature: bytes | None  # a regular expression for the first bytes; None for a folder
    reader: Callable[[Path, Reading], list[xr.Dataset]]  # lazy; a Dataset for each grid


def _open_zarr(path: Path, reading: Reading) -> list[xr.Dataset]:
    import_extra("zarr", "zarr")
    return [decoded(path.resolve(), engine="zarr", consolidated=False)]


FORMATS = {
    "classic netCDF": Format(rb"CDF[\x01\x02\x05]", open_classic),
    "netCDF": Format(rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n", open_netcdf),
    "GRIB": Format(rb".{0,200}GRIB...[\x01\x02]", open_grib),  # perhaps after a bulletin's heading
    "Zarr": Format(None, _open_zarr),
}
_ZIP = rb"PK(\x03\x04|\x05\x06)"
_HEAD = 4096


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


def open_binary(file: File, reading: Reading) -> list[Opened]:
    with named_errors(file):
        return [Opened(file, one) for one in FORMATS[file.format].reader(file.path, reading)]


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
    signatures = {"zip": _ZIP} | {found: one.signature for found, one in FORMATS.items()}
    for found, signature in signatures.items():
        if signature and re.match(signature, head, re.DOTALL):
            return File(path, "gzip" if packed else found, name)
    if path.suffix.lower() in GRID_SUFFIXES | {".zip"}:
        start = f"starts with {head[:40]!r}" if head else "is empty"
        raise FileError(f"{name} is not netCDF, GRIB or a zip: it {start}. Download it again.")
    return File(path, "text", name)
