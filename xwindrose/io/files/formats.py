"""Tell a file's format by its first bytes, and open it without reading its values."""

import gzip
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError, FileError, OptionError
from xwindrose.io.files import archives
from xwindrose.io.files.grib import open_grib
from xwindrose.io.files.netcdf import netcdf_groups, open_classic, open_netcdf
from xwindrose.io.files.nrel import is_nrel, open_nrel
from xwindrose.io.files.paths import GRID_SUFFIXES, files_in
from xwindrose.io.files.reader import File, Opened, Reading, named_errors
from xwindrose.io.files.stores import open_zarr, zarr_groups
from xwindrose.io.text.tables import BINARY_TABLES
from xwindrose.io.text.workbooks import is_workbook
from xwindrose.wind.layouts import tidy


class Format(NamedTuple):
    signature: bytes | None  # a regular expression for the first bytes; None for a folder
    reader: Callable[[Any, Reading], list[xr.Dataset]]  # lazy; a Dataset for each grid
    confirm: Callable[[Path, bytes], bool] | None = None  # if formats share their first bytes
    groups: Callable[[Any, Reading], list[str]] | None = None  # lists them, if it can have any


_HDF5 = rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n"

FORMATS = {
    "classic netCDF": Format(rb"CDF[\x01\x02\x05]", open_classic),
    "NREL HDF5": Format(_HDF5, open_nrel, is_nrel),
    "netCDF": Format(_HDF5, open_netcdf, groups=netcdf_groups),
    "GRIB": Format(rb".*GRIB...[\x01\x02]", open_grib),  # perhaps after a bulletin's heading
    "Zarr": Format(None, open_zarr, groups=zarr_groups),
}
_UNPACK = "Unpack it first"
_CONVERT = "Convert it to netCDF, or open it with a library for that format and use .windrose"
_EXPORT = "Export its table as CSV"
_DECODE = "Download the station's decoded reports as CSV, or decode them, as MetPy does for METAR"
_REPORT = r"(.*\n)?(\w{3,5},)?(\d{4}(\D?\d\d){4}[ ,])?"  # its station and time may come first
_NOT_READ = {
    "a tar archive": (rb".{257}ustar", _UNPACK),
    "a 7-Zip archive": (rb"7z\xbc\xaf", _UNPACK),
    "a RAR archive": (rb"Rar!\x1a", _UNPACK),
    "compressed with bzip2": (rb"BZh[1-9]1AY", _UNPACK),
    "compressed with xz": (rb"\xfd7zXZ", _UNPACK),
    "compressed with Zstandard": (rb"\x28\xb5\x2f\xfd", _UNPACK),
    "compressed with Unix compress": (rb"\x1f\x9d", _UNPACK),
    "HDF4": (rb"\x0e\x03\x13\x01", _CONVERT),
    "BUFR": (rb".{0,200}BUFR...[\x02-\x04]", _CONVERT),
    "NASA's CDF": (rb"\xcd\xf3\x00\x01|\xcd\xf2\x60\x02", _CONVERT),
    "TIFF": (rb"II[*+]\x00|MM\x00[*+]", _CONVERT),
    "a MATLAB file": (rb"MATLAB 5\.0 MAT", _CONVERT),
    "an Arrow file": (rb"ARROW1\x00", _EXPORT),
    "an SQLite database": (rb"SQLite format 3\x00", _EXPORT),
    "a PDF document": (rb"%PDF-\d", _EXPORT),
    "CDL, the text form of netCDF": (rb"netcdf \S+ \{", "Make a netCDF file of it with ncgen"),
    "a Git LFS pointer": (rb"version https://git-lfs", "Fetch the file itself with git lfs pull"),
    "raw METAR": (
        rf"{_REPORT}(METAR |SPECI )?(COR )?[A-Z]\w{{3}} \d{{6}}Z [^,;\t\n]*[\r\n]".encode(),
        _DECODE,
    ),
    "raw SYNOP": (rf"{_REPORT}AAXX\s+\d{{5}}\s".encode(), _DECODE),
    "a WAsP generalised wind climate (.lib or .gwc)": (
        rb"[^\n]*\n *[1-9]( +\d\d?){2}\s*\n *[0.]\S*( +[\d.]+){3}|.{0,200}<RveaGeneralised",
        "It is for ideal terrain, not for a site. Export a site's wind climate from WAsP as .tab",
    ),
    "a WAsP file in XML": (rb".{0,200}<Rvea", "Export it from WAsP as .tab"),
    "a WAsP resource grid": (rb"[^\n]*\nGridPoint ", "Export a point of it from WAsP as .tab"),
    "a Campbell logger's binary table": (rb'"TOB[123]"', "Convert it to TOA5 with CardConvert"),
}
_LOGGERS = {  # binary files that are known only by their names
    ".rld": "an NRG SymphoniePRO logger",
    ".rwd": "an NRG Symphonie logger",
    ".ndf": "a Nomad logger",
    ".wlk": "Davis WeatherLink",
    ".windog": "Windographer",
    ".zph": "a ZX lidar",
}
_ZIP = rb"PK(\x03\x04|\x05\x06)"
_HEAD = 4096


def identify(path: Path | str) -> list[File]:
    """The file itself, or its members if it is an archive."""
    if isinstance(path, str):
        return [_at_url(path)]
    file = _identified(path, str(path))
    if file.format not in ("zip", "gzip"):
        return [file]
    folder = archives.unzipped(path) if file.format == "zip" else archives.gunzipped(path)
    members = [_identified(one, f"{one.relative_to(folder)} in {path}") for one in files_in(folder)]
    if not members or any(member.format in ("zip", "gzip") for member in members):
        raise FileError(f"{path} holds no data file, or holds other archives. Unpack it first.")
    return members


def open_binary(file: File, reading: Reading) -> list[Opened]:
    if reading.storage_options and not file.url:
        raise OptionError(
            f"storage_options= is for a URL, and {file.name} is not one. Leave it out."
        )
    if reading.group:
        return [Opened(file, _open_group(file, reading, reading.group))]
    with named_errors(file):
        return [Opened(file, one) for one in FORMATS[file.format].reader(file.source, reading)]


def groups_in(file: File, reading: Reading) -> list[str]:
    lister = FORMATS[file.format].groups if file.format in FORMATS else None
    with named_errors(file):
        return lister(file.source, reading) if lister else []


def _open_group(file: File, reading: Reading, group: str) -> xr.Dataset:
    """A group, with the coordinates and attributes that it inherits from those above it."""
    if group not in (groups := groups_in(file, reading)):
        advice = f"Choose from {listing(groups)}." if groups else "Leave group= out."
        raise DataError(f"{file.name} has no group {group!r}. {advice}")
    steps, reader = group.split("/"), FORMATS[file.format].reader
    with named_errors(file):
        (dataset,) = reader(file.source, reading)
        for depth in reversed(range(len(steps))):
            (parent,) = reader(file.source, replace(reading, group="/".join(steps[:depth])))
            for name, coordinate in tidy(parent).coords.variables.items():
                fits = coordinate.sizes.items() <= dataset.sizes.items()
                if fits and name not in dataset.variables:
                    dataset.coords[name] = coordinate
            dataset.attrs = parent.attrs | dataset.attrs
    return dataset


def _at_url(url: str) -> File:
    name = re.sub(r"(?<=://)[^/]*@|\?.*", "", url)  # without a password or a token
    if Path(name).suffix.lower() in {*GRID_SUFFIXES, ".h5", ".zip", ".gz", ".csv", ".txt"}:
        raise FileError(
            f"{name} is a file, and only a Zarr store is opened by URL. Download it first, or open "
            "it with xarray and use .windrose on the result."
        )
    return File(Path(name), "Zarr", name, url)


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
        for known, (signature, advice) in _NOT_READ.items():
            if re.match(signature, head, re.DOTALL):
                raise FileError(f"{name} is {known}, which xwindrose does not read. {advice}.")
        if found := _format_of(path, head, packed):
            return File(path, "gzip" if packed else found, name)
    if (logger := _LOGGERS.get(path.suffix.lower())) and b"\0" in head:
        raise FileError(
            f"{name} is a binary file of {logger}, which xwindrose does not read. Export it as "
            "text with the maker's software."
        )
    if path.suffix.lower() in GRID_SUFFIXES | {".zip"}:
        start = f"starts with {head[:40]!r}" if head else "is empty"
        failed = len(head) < 8 or re.match(rb"\s*[<{]", head)  # a server's page, in place of data
        advice = " Its download may have failed, so download it again." if failed else ""
        raise FileError(f"{name} is not netCDF, GRIB or a zip: it {start}.{advice}")
    return File(path, "text", name)


def _format_of(path: Path, head: bytes, packed: bool) -> str | None:
    if is_workbook(path, head):
        return "Excel"
    if re.match(_ZIP, head):
        return "zip"
    if table := next((n for n, (start, _) in BINARY_TABLES.items() if re.match(start, head)), None):
        return table
    for name, (signature, _, confirm, _) in FORMATS.items():
        matches = signature and re.match(signature, head, re.DOTALL)
        if matches and (packed or confirm is None or confirm(path, head)):
            return name
    return None
