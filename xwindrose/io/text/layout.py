"""Where the table is in a file: its separator, its header and its first row."""

import csv
import dataclasses
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from xwindrose.errors import FileError
from xwindrose.io.text import vocabulary as words
from xwindrose.io.text.dates import looks_like_clock, looks_like_date
from xwindrose.io.text.decoding import HEAD_LINES, TextFile
from xwindrose.io.text.names import WIND_ROLES, interpret, is_heading, squashed
from xwindrose.io.text.producers import documented_header
from xwindrose.io.text.values import as_number, read_word

_HEADER_ROWS = 6
_SAMPLE_ROWS = 50
_MOST_NAMES, _MOST_WORDS = 2_000, 12
_MOST_STARTS = 300  # runs of lines with numbers; a logger's preamble has a few for each channel
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|//|```|%(?=\s*\w))[#/%]*")
_MULTIPLE_OF_A_UNIT = re.compile(r"\(?(0[.,]0?1 ?[mk]|10 ?deg)")
_RULE = re.compile(r"(?=.*[-=]{3})[-=+|:_\s]*")


class Dialect(NamedTuple):
    """A separator, and what makes a line ready for splitting on it."""

    separator: str
    prepare: Callable[[str], str] | None = None

    def reader(self, lines: Iterable[str]) -> Any:
        ready = lines if self.prepare is None else map(self.prepare, lines)
        return csv.reader(ready, delimiter=self.separator, skipinitialspace=True)

    def split(self, line: str) -> list[str]:
        return [cell.strip() for cell in next(self.reader([line]), [])]


def _single_spaces(line: str) -> str:
    return " ".join(line.split())


def _stamps_joined(line: str) -> str:
    return re.sub(
        r"(?<=[-/.]\d\d) (?=\d\d?:\d\d)|(?<=[/.]\d{4}) (?=\d\d?:\d\d)", "T", _single_spaces(line)
    )


def _wide_gaps(line: str) -> str:
    return re.sub(r"\s{2,}", "\t", line.strip())


_DIALECTS = (
    *map(Dialect, "\t;,|"),
    Dialect(" ", _single_spaces),
    Dialect(" ", _stamps_joined),
    Dialect("\t", _wide_gaps),
)


@dataclasses.dataclass(frozen=True)
class Layout:
    file: TextFile
    dialect: Dialect
    names: list[str]  # "1", "2", ... where the file has no header
    notes: list[list[str]]  # the rows between the names and the data, such as units
    header: int  # the number of lines above the names
    start: int  # the number of lines above the data
    sample: list[list[str]]  # the first rows

    @property
    def preamble(self) -> list[str]:
        return [uncommented(line) for line in self.file.head[: self.header]]


class _Row(NamedTuple):
    line: int
    cells: list[str]
    is_data: bool


def find_layout(file: TextFile, wanted: Sequence[str]) -> Layout:
    """The most convincing header, under any separator, that has rows of data below it."""
    best = max(_candidates(file, wanted), key=lambda pair: pair[0], default=None)
    if best is None:
        first = next(line.strip() for line in file.head if line.strip())
        raise FileError(
            f"{file.path} has no rows of data in its first {HEAD_LINES:,} lines. "
            f"It starts with {first[:80]!r}."
        )
    layout = best[1]
    return dataclasses.replace(layout, names=_distinct(layout.names))


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line) or _RULE.fullmatch(line))


def uncommented(line: str) -> str:
    return line[mark.end() :] if (mark := _COMMENT.match(line)) else line


def filled_width(cells: Sequence[str]) -> int:
    """The number of cells up to the last that holds something."""
    return next((n for n in range(len(cells), 0, -1) if cells[n - 1].strip()), 0)


def _candidates(file: TextFile, wanted: Sequence[str]) -> Iterator[tuple[tuple[int, ...], Layout]]:
    lines = file.head
    for order, dialect in enumerate(_DIALECTS):
        if not dialect.prepare and not any(dialect.separator in line for line in lines):
            continue
        rows = list(_rows(lines, dialect))
        starts = [
            n for n, row in enumerate(rows) if row.is_data and not (n and rows[n - 1].is_data)
        ]
        for at in starts[:_MOST_STARTS]:
            first, following = rows[at], rows[at : at + _SAMPLE_ROWS]
            sample = [row.cells for row in following if row.is_data]
            goes_on = len(following) > 1 and following[1].is_data
            is_table = False
            for header, notes in _headers(rows[max(at - _HEADER_ROWS, 0) : at], first):
                names, notes = _with_row_numbers(header.cells, notes, sample)
                fitting = sum(_fits(names, cells) for cells in sample)
                asked, wind, others = _recognised(names, wanted)
                fits, has_names = 2 * fitting > len(sample), not header.is_data
                rank = (asked, wind, fits, others, len(names) > 1, goes_on, has_names, -order)
                yield rank, Layout(file, dialect, names, notes, header.line, first.line, sample)
                is_table |= fitting == _SAMPLE_ROWS and has_names and (wind > 0 or len(names) > 3)
            if is_table:  # no header lies further down, under any separator
                lines = lines[: following[-1].line + 1]
                break


def _rows(lines: Sequence[str], dialect: Dialect) -> Iterator[_Row]:
    for number, line in enumerate(lines):
        if not _RULE.fullmatch(line) and any(cells := dialect.split(uncommented(line))):
            has_values = _has_values(cells)
            if not (has_values and is_comment(line)):
                yield _Row(number, cells, has_values)


def _has_values(cells: Sequence[str]) -> bool:
    marks = (words.BLANKS, words.FLAGS, words.COMPASS, words.CALM)
    if any(map(_is_value, cells)):
        return True
    return all(any(cell.lower() in known for known in marks) for cell in cells)


def _is_value(cell: str) -> bool:
    if not re.search(r"\d", cell) or _MULTIPLE_OF_A_UNIT.match(cell):
        return False
    if as_number(cell.removesuffix("%")) is not None:
        return True
    return looks_like_date(cell) or looks_like_clock(cell) or read_word(cell, "").kind == "number"


def _headers(above: list[_Row], first: _Row) -> Iterator[tuple[_Row, list[list[str]]]]:
    """Each row that may hold the names, nearest first, with the rows below it. Then no header."""
    notes: list[list[str]] = []
    for row in reversed(above):
        if row.is_data:
            break
        yield row, notes
        notes = [row.cells, *notes]
    positions = [str(n + 1) for n in range(len(first.cells))]
    yield first._replace(cells=documented_header(first.cells) or positions), []


def _with_row_numbers(
    names: list[str], notes: list[list[str]], sample: list[list[str]]
) -> tuple[list[str], list[list[str]]]:
    """R and pandas can number the rows and leave that column out of the header."""
    numbers = [
        cells[0] for cells in sample if filled_width(cells) > 1 and len(cells) == len(names) + 1
    ]
    counts = ([str(n + first) for n in range(max(len(sample), 3))] for first in (0, 1))
    if numbers in counts and any(cells[-1] for cells in sample):
        return ["", *names], [["", *row] for row in notes]
    return names, notes


def _fits(names: list[str], cells: list[str]) -> bool:
    return filled_width(cells) <= len(names) and filled_width(names) <= len(cells)


def _recognised(names: list[str], wanted: Sequence[str]) -> tuple[int, int, int]:
    """How many names the user asked for, how many kinds of wind column, and what else is known."""
    asked = {squashed(name) for name in wanted} & {squashed(name) for name in names}
    short = (name for name in names[:_MOST_NAMES] if len(name.split()) <= _MOST_WORDS)
    roles = {interpret(name).role or (is_heading(name) and "time") for name in short}
    wind = roles & {*WIND_ROLES, "frequency"}
    return len(asked), len(wind), len(roles - {False}) if wind else 0


def _distinct(names: list[str]) -> list[str]:
    """Names as the user can pass them: a position for a blank, and "speed.1" for a repeat."""
    seen: Counter[str] = Counter()
    distinct = []
    for position, name in enumerate(names, start=1):
        distinct.append(f"{name}.{seen[name]}" if name and seen[name] else name or str(position))
        seen[name] += 1
    return distinct
