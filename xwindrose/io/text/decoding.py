"""From bytes to lines: compression, encodings, line ends and limits."""

import codecs
import functools
import gzip
import io
import itertools
import re
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

import charset_normalizer

from xwindrose._core.errors import FileError
from xwindrose.io.files.archives import check_expansion
from xwindrose.wind.compass import readings_of
from xwindrose.wind.names import read_phrase
from xwindrose.wind.vocabulary import KNOWN

MAX_BYTES = 2 * 10**9
MAX_LINES = 20_000_000
MAX_LINE_LENGTH = 100_000
HEAD_LINES = 2_000
ALWAYS_UNPACKED = 2**24  # bytes

_HEAD_CHARACTERS = 2_000_000
_BLOCK = 2**20
_MARKS = {  # UTF-32's mark starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The likeliest first. Windows-1252 is not among them, as UTF-8 falls back on it.
_CODE_PAGES = (
    *("cp1251", "cp932", "gb18030", "cp949", "cp950"),
    *("cp1250", "cp1254", "cp1253", "koi8_r", "cp866", "euc_jp"),
)
_MOST_WORDS, _SAMPLE_BYTES = 300, 10_000
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_PADDING = "\n\ufeff\x00\x1a"  # left by joining files, by loggers that lose power, and by DOS


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 are most often Windows-1252. Digits are the same in both."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


_LEGACY = "xwindrose.cp1252"
codecs.register_error(_LEGACY, _as_windows_text)


class Text:
    """Lines that can be read more than once. `head` holds the first, and `path` names them."""

    def __init__(self, path: Path, lines: Callable[[], Iterator[str]]) -> None:
        self.path, self.lines = path, lines
        self.head: list[str] = []
        length = 0
        for line in itertools.islice(lines(), HEAD_LINES):
            self.head.append(line)
            if (length := length + len(line)) > _HEAD_CHARACTERS:
                break


class TextFile(Text):
    """A file that is known to be text within the limits."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._encoding = self._survey()
        except (OSError, EOFError, zlib.error) as error:
            raise FileError(f"Cannot read {path}: {error}.") from error
        super().__init__(path, self._decoded)
        if not any(line.strip() for line in self.head):
            raise FileError(f"{path} is empty, or starts with {HEAD_LINES:,} blank lines.")

    def _decoded(self) -> Iterator[str]:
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
            encoding = self._wide_encoding(file.read(4096))
            file.seek(0)
            while block := file.read(_BLOCK):
                size += len(block)
                feeds, returns = feeds + block.count(b"\n"), returns + block.count(b"\r")
                check_size(self.path, max(stored, size), max(feeds, returns))
                check_expansion(self.path, size, ALWAYS_UNPACKED)
                if not (encoding or block.isascii()):
                    encoding = _code_page(block)
        return encoding or "utf-8"

    def _wide_encoding(self, start: bytes) -> str | None:
        """UTF-16 or UTF-32, by a mark or by their zeros. Any other control codes are no text."""
        encoding = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
        if encoding is None:
            even, odd = (start[offset::2].count(0) > len(start) / 3 for offset in (0, 1))
            if even != odd:
                encoding = "utf-16-be" if even else "utf-16-le"
        text = start.decode(encoding or "utf-8", errors="replace")
        text = text.rstrip("\x00") if "\n" in text else text
        if len(_CONTROL.findall(text)) > len(text) / 50:
            raise FileError(
                f"{self.path} is not text, nor any other format that xwindrose reads. "
                "If it is a logger's own format, export it as CSV."
            )
        return encoding


def check_size(path: Path, size: int, lines: int) -> None:
    if size > MAX_BYTES or lines > MAX_LINES:
        raise FileError(
            f"{path} is over the limit for one table, {MAX_BYTES / 1e9:g} GB or {MAX_LINES:,} "
            "lines. Split it, or convert it to netCDF."
        )


def _code_page(block: bytes) -> str:
    """The encoding in which the most words are known ones, or else the one that is detected.

    A table has few words, and on so few a detector often finds several encodings equally good.
    """
    runs = dict.fromkeys(re.findall(rb"[@-\xff]+", block))  # with the ASCII halves of characters
    sample = b" ".join([run for run in runs if not run.isascii()][:_MOST_WORDS])[:_SAMPLE_BYTES]
    if block.startswith(codecs.BOM_UTF8) or "\ufffd" not in sample.decode(errors="replace")[:-1]:
        return "utf-8"  # the last character may have been cut in two
    known = {page: _known_letters(sample.decode(page, _LEGACY)) for page in ("utf-8", *_CODE_PAGES)}
    best = [page for page, count in known.items() if count == max(known.values())]
    only_accents = not re.search(rb"[\x80-\xff]{3}", sample)
    if len(best) == 1 or (only_accents and best[0] == "utf-8"):
        return best[0]
    matches = charset_normalizer.from_bytes(sample, cp_isolation=best)
    likeliest = min(
        matches, key=lambda one: (one.chaos, -one.coherence, best.index(one.encoding)), default=None
    )
    return likeliest.encoding if likeliest else best[0]


def _known_letters(text: str) -> int:
    words = (word for word in re.findall(r"[^\W\d_]+", text) if len(word.encode()) > 2)
    return sum(
        len(word)
        for word in words
        if not word.isascii() and (read_phrase(word).has(KNOWN) or readings_of(word))
    )
