"""Unpack zip and gzip files into a private temporary folder."""

import functools
import gzip
import hashlib
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path

from xwindrose._core.errors import FileError
from xwindrose.io.files.reader import reason_for

MAX_MEMBERS = 200_000
MAX_EXPANSION = 200  # measurements and model output compress 1 to 30 times
_ALWAYS_UNPACKED = 2**28
_BLOCK = 2**20
_FAILURES = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    """It lasts as long as the process, as any lazy result or worker may still read from it."""
    return tempfile.TemporaryDirectory(prefix="xwindrose-", ignore_cleanup_errors=True)


def scratch_for(path: Path) -> Path:
    """A temporary name that stays the same until the file changes."""
    return Path(_scratch().name) / hashlib.sha256(fingerprint(path).encode()).hexdigest()[:20]


def fingerprint(path: Path) -> str:
    status = path.stat()
    return f"{path.resolve()} {status.st_size} {status.st_mtime_ns}"


def unzipped(path: Path) -> Path:
    """A folder with the members."""
    return _unpacked(path, _unzip)


def gunzipped(path: Path) -> Path:
    """A folder with the one file."""
    return _unpacked(path, _gunzip)


def _unpacked(path: Path, unpack: Callable[[Path, Path], None]) -> Path:
    folder = scratch_for(path)
    if not folder.exists():
        with tempfile.TemporaryDirectory(dir=folder.parent) as draft:
            members = Path(draft) / "members"
            members.mkdir()
            try:
                unpack(path, members)
            except _FAILURES as error:
                raise FileError(f"Cannot unpack {path}: {reason_for(error)}") from error
            if not folder.exists():
                members.rename(folder)
    return folder


def _unzip(path: Path, folder: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        if {"[Content_Types].xml", "mimetype"} & {member.filename for member in members}:
            raise FileError(f"{path} is a spreadsheet or a document. Export its table as CSV.")
        if len(members) > MAX_MEMBERS:
            raise FileError(f"{path} has over {MAX_MEMBERS:,} members. Unpack it first.")
        size = sum(member.file_size for member in members)
        check_expansion(path, size, _ALWAYS_UNPACKED)
        if size > shutil.disk_usage(folder).free:
            raise FileError(
                f"{path} unpacks to {size / 1e9:.1f} GB, which the temporary folder has no room "
                "for. Unpack it first, or set TMPDIR."
            )
        # This strips ".." and drives from names, writes no links, and stops at the stated sizes.
        archive.extractall(folder)


def _gunzip(path: Path, folder: Path) -> None:
    with gzip.open(path) as packed, (folder / path.stem).open("wb") as plain:
        while block := packed.read(_BLOCK):
            plain.write(block)
            check_expansion(path, plain.tell(), _ALWAYS_UNPACKED)


def check_expansion(path: Path, size: int, always_unpacked: int) -> None:
    if size > max(always_unpacked, MAX_EXPANSION * path.stat().st_size):
        raise FileError(
            f"{path} unpacks to over {MAX_EXPANSION} times its size, which wind data do not. If "
            "you trust it, unpack it first."
        )
