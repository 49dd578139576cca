"""From bytes to lines: compression, encodings, line ends and limits."""

import codecs
import functools
import gzip
import io
import itertools
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

from xwindrose._core.errors import FileError
from xwindrose.io.files.archives import check_expansion

MAX_BYTES = 2 * 10**9
MAX_LINES = 20_000_000
MAX_LINE_LENGTH = 100_000
HEAD_LINES = 2_000

_HEAD_CHARACTERS = 2_000_000
_BLOCK = 2**20
_ALWAYS_UNPACKED = 16 * _BLOCK
_MARKS = {  # UTF-32's mark starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_PADDING = "\n\ufeff\x00\x1a"  # left by joining files, by loggers that lose power, and by DOS


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 are most often Windows-1252. Digits are the same in both."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


_LEGACY = "xwindrose.cp1252"
codecs.register_error(_LEGACY, _as_windows_text)


class TextFile:
    """A file that is known to be text within the limits. `head` holds its first lines."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._encoding = self._survey()
        except (OSError, EOFError, zlib.error) as error:
            raise FileError(f"Cannot read {path}: {error}.") from error
        self.head: list[str] = []
        length = 0
        for line in itertools.islice(self.lines(), HEAD_LINES):
            self.head.append(line)
            if (length := length + len(line)) > _HEAD_CHARACTERS:
                break
        if not any(line.strip() for line in self.head):
            raise FileError(f"{path} is empty, or starts with {HEAD_LINES:,} blank lines.")

    def lines(self) -> Iterator[str]:
        with io.TextIOWrapper(self._open(), self._encoding, errors=_LEGACY) as text:
            read_line = functools.partial(text.readline, MAX_LINE_LENGTH + 2)
            for number, line in enumerate(iter(read_line, ""), 1):
                if len(line) > MAX_LINE_LENGTH + 1:
                    raise FileError(
                        f"Line {number:,} of {self.path} is longer than {MAX_LINE_LENGTH:,} "
                        "characters, so the file is not read as a table."
                    )
                yield line.strip(_PADDING)

    def _open(self) -> io.BufferedReader | gzip.GzipFile:
        with self.path.open("rb") as file:
            packed = file.read(2) == b"\x1f\x8b"
        return gzip.GzipFile(self.path) if packed else self.path.open("rb")

    def _survey(self) -> str:
        """Check the limits before anything is held in memory, and find the encoding."""
        stored = self.path.stat().st_size
        size = feeds = returns = 0
        with self._open() as file:
            encoding = self._find_encoding(file.read(4096))
            file.seek(0)
            while block := file.read(_BLOCK):
                size += len(block)
                feeds, returns = feeds + block.count(b"\n"), returns + block.count(b"\r")
                self._check_limits(stored, size, max(feeds, returns))
        return encoding

    def _find_encoding(self, start: bytes) -> str:
        encoding = next((name for mark, name in _MARKS.items() if start.startswith(mark)), "utf-8")
        if encoding == "utf-8":
            even, odd = (start[offset::2].count(0) > len(start) / 3 for offset in (0, 1))
            if even != odd:
                encoding = "utf-16-be" if even else "utf-16-le"
        text = start.decode(encoding, errors="replace")
        text = text.rstrip("\x00") if "\n" in text else text
        if len(_CONTROL.findall(text)) > len(text) / 50:
            raise FileError(
                f"{self.path} is not text, nor any other format that xwindrose reads. "
                "If it is a spreadsheet or a logger's own format, export it as CSV."
            )
        return encoding

    def _check_limits(self, stored: int, size: int, lines: int) -> None:
        if max(stored, size) > MAX_BYTES or lines > MAX_LINES:
            raise FileError(
                f"{self.path} is over the limit for one text file, {MAX_BYTES / 1e9:g} GB or "
                f"{MAX_LINES:,} lines. Split it, or convert it to netCDF."
            )
        check_expansion(self.path, size, _ALWAYS_UNPACKED)
