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
from xwindrose.io.files.nrel import is_nrel, open_nrel
from xwindrose.io.files.paths import GRID_SUFFIXES, files_in
from xwindrose.io.files.reader import File, Opened, Reading, decoded, named_errors


class Format(NamedTuple):
    signature: bytes | None  # a regular expression for the first bytes; None for a folder
    reader: Callable[[Path, Reading], list[xr.Dataset]]  # lazy; a Dataset for each grid
    confirm: Callable[[Path, bytes], bool] | None = None  # if formats share their first bytes


def _open_zarr(path: Path, reading: Reading) -> list[xr.Dataset]:
    import_extra("zarr", "zarr")
    return [decoded(xr.backends.ZarrStore.open_group(path.resolve(), consolidated=False))]


_HDF5 = rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n"

FORMATS = {
    "classic netCDF": Format(rb"CDF[\x01\x02\x05]", open_classic),
    "NREL HDF5": Format(_HDF5, open_nrel, is_nrel),
    "netCDF": Format(_HDF5, open_netcdf),
    "GRIB": Format(rb".*GRIB...[\x01\x02]", open_grib),  # perhaps after a bulletin's heading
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
        if found := _format_of(path, head, packed):
            return File(path, "gzip" if packed else found, name)
    if path.suffix.lower() in GRID_SUFFIXES | {".zip"}:
        start = f"starts with {head[:40]!r}" if head else "is empty"
        failed = len(head) < 8 or re.match(rb"\s*[<{]", head)  # a server's page, in place of data
        advice = " Its download may have failed, so download it again." if failed else ""
        raise FileError(f"{name} is not netCDF, GRIB or a zip: it {start}.{advice}")
    return File(path, "text", name)


def _format_of(path: Path, head: bytes, packed: bool) -> str | None:
    if re.match(_ZIP, head):
        return "zip"
    for name, (signature, _, confirm) in FORMATS.items():
        matches = signature and re.match(signature, head, re.DOTALL)
        if matches and (packed or confirm is None or confirm(path, head)):
            return name
    return None
