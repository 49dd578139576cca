"""Expand paths, globs and folders into files."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path

from xwindrose._core.errors import FileError, OptionError
from xwindrose.io.writing import PathLike

Paths = PathLike | Iterable[PathLike]

GRID_SUFFIXES = {".nc", ".nc3", ".nc4", ".cdf", ".netcdf", ".grib", ".grib2", ".grb", ".grb2"}
_ZARR_GROUPS = ("zarr.json", ".zgroup", ".zmetadata")
_NOT_DATA = re.compile(
    r"\..*|__macosx|(readme|licen[cs]e).*|.*\.(idx|md|json|xml|ya?ml|html?|pdf|png|jpe?g|svg|py|"
    r"ipynb|sh|log|md5|sha\d+|"
    r"stat|ddy|clm|wea|rain|pvsyst)|"  # beside an EPW file
    r"~\$.*|_success|_(common_)?metadata",  # left by Excel, and beside Parquet files
    re.IGNORECASE,
)


def input_files(paths: Paths) -> list[Path | str]:
    """The files and Zarr stores that paths, globs and folders stand for, each once; and URLs."""
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    if not isinstance(given, Iterable) or hasattr(given, "dims") or hasattr(given, "read"):
        raise OptionError(
            f"paths must be a path, a glob, a folder or a list of them, not a "
            f"{type(paths).__name__}. A Dataset that is already open has .windrose."
        )
    found: dict[Path | str, Path | str] = {}
    for path in given:
        if isinstance(path, str) and re.match(r"[\w:]{2,}://", path):
            found[path.rstrip("/")] = path.rstrip("/")
            continue
        for file in _expand(path):
            found.setdefault(file.resolve(), file)
    if not found:
        raise OptionError("paths is empty. Give at least one file.")
    return list(found.values())


def is_zarr(path: Path) -> bool:
    return any((path / marker).is_file() for marker in _ZARR_GROUPS)


def files_in(folder: Path) -> list[Path]:
    """A folder's data files, or those of its subfolders if it has none of its own."""
    if is_zarr(folder):
        return [folder]
    entries = sorted(entry for entry in folder.iterdir() if not _NOT_DATA.fullmatch(entry.name))
    files = [entry for entry in entries if not entry.is_dir() or is_zarr(entry)]
    if any(file.suffix.lower() in GRID_SUFFIXES or file.is_dir() for file in files):
        return [file for file in files if file.suffix.lower() != ".txt"]  # notes, beside grids
    return files or [file for sub in entries if not sub.is_symlink() for file in files_in(sub)]


def _expand(given: PathLike) -> list[Path]:
    if hasattr(given, "columns"):
        raise OptionError("Several DataFrames cannot be opened. Join them with pandas.concat.")
    if not isinstance(given, str | os.PathLike) or not os.fspath(given):
        raise OptionError(f"A path must be the name of a file or folder, not {given!r:.60}.")
    path = Path(given).expanduser()
    try:
        matches = [path] if path.exists() else _matches(path)
        files = [file for one in matches for file in (files_in(one) if one.is_dir() else [one])]
    except OSError as error:
        raise FileError(f"Cannot read {error.filename or path}: {error.strerror}.") from None
    if not files:
        raise FileError(f"There is no data file in {path}.")
    return files


def _matches(pattern: Path) -> list[Path]:
    if not re.search(r"[*?[]", str(pattern)):
        raise FileError(f"{pattern} does not exist.")
    matches = sorted(map(Path, glob.glob(str(pattern), recursive=True)))  # noqa: PTH207
    if not matches:
        raise FileError(f"No file matches {pattern}.")
    return [match for match in matches if not _NOT_DATA.fullmatch(match.name)] or matches
