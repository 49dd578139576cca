"""Where the table is in a file: its separator, its header and its first row."""

import csv
import dataclasses
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from xwindrose._core.errors import FileError
from xwindrose.io.text.decoding import HEAD_LINES, MAX_LINE_LENGTH, Text
from xwindrose.io.text.headings import is_heading, role_of, squashed
from xwindrose.io.text.producers import documented_header, logger_channels, with_channel
from xwindrose.io.text.values import FLAGS, as_number, read_word
from xwindrose.wind.dates import looks_like_clock, looks_like_date
from xwindrose.wind.evidence import as_notes
from xwindrose.wind.names import read_phrase
from xwindrose.wind.units import as_unit, is_unit, speed_scale
from xwindrose.wind.vocabulary import BLANKS, CALM, COMPASS, ROLES

_HEADER_ROWS = 6
_SAMPLE_ROWS = 50
_MOST_STARTS = 300  # runs of lines with numbers; a logger's preamble has a few for each channel
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|//|```|end data$|<br>$|%(?=\s*\w))[#/%]*")
_MULTIPLE_OF_A_UNIT = re.compile(r"\(?(0[.,]0?1 ?[mk]|10 ?deg)")
_SEPARATOR = re.compile(r"[\t;,|]")
_RULE = re.compile(r"(?=.*[-=]{3})[-=+|:_\s]*")
_MOST_NAMES, _MOST_WORDS = 2_000, 12
_MOST_WRAPS = 100
_OPEN_QUOTE = re.compile(r'(^|[,;\t|])"[^"]*$')


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_data: bool


class Header(NamedTuple):
    line: int
    names: list[str]
    notes: list[list[str]]
    is_written: bool = True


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
    file: Text
    dialect: Dialect
    names: list[str]  # "1", "2", ... where the file has no header
    notes: list[list[str]]  # the rows between the names and the data, such as units
    header: int  # the number of lines above the names
    start: int  # the number of lines above the data
    sample: list[list[str]]  # the first rows
    about: Sequence[str] = ()  # notes from elsewhere, such as other sheets
    frame: pd.DataFrame | None = None  # holds the rows, in place of the file's lines

    @property
    def preamble(self) -> list[str]:
        return [*self.about, *map(uncommented, self.file.head[: self.header])]


def find_layout(file: Text, wanted: Sequence[str]) -> Layout:
    """The most convincing header, under any separator, that has rows of data below it."""
    best = max(_candidates(file, wanted), key=lambda pair: pair[0], default=None)
    if best is None:
        first = next(filter(None, map(str.strip, file.head)), "")
        raise FileError(
            f"{file.path} has no rows of data in its first {HEAD_LINES:,} lines. "
            f"It starts with {first[:80]!r}."
        )
    layout = best[1]
    return dataclasses.replace(layout, names=_distinct(layout.names))


def frame_layout(path: Path, frame: pd.DataFrame) -> Layout:
    """A table whose names and rows are known. Its index gives the line numbers for messages."""
    if frame.empty:
        raise FileError(f"{path} has no rows of data.")
    levels = (name if isinstance(name, tuple) else (name,) for name in frame.columns)
    names = _distinct([" ".join(map(str, parts)).strip() for parts in levels])
    sample = [[cell.strip() for cell in row] for row in as_texts(frame.head(_SAMPLE_ROWS)).values]
    text = Text(path, lambda: iter(()))
    notes = "\n".join(as_notes(frame.attrs))[:MAX_LINE_LENGTH].splitlines()
    return Layout(text, Dialect(","), names, [], 0, 0, sample, notes, frame)


def as_texts(frame: pd.DataFrame) -> pd.DataFrame:
    """Cells as a text file would have them. Numbers are written with all their digits."""
    return frame.astype(str).astype(object).where(frame.notna(), "")


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line) or _RULE.fullmatch(line))


def uncommented(line: str) -> str:
    return line[mark.end() :] if (mark := _COMMENT.match(line)) else line


def filled_width(cells: Sequence[str]) -> int:
    """The number of cells up to the last that holds something."""
    return next((n for n in range(len(cells), 0, -1) if cells[n - 1].strip()), 0)


def _candidates(file: Text, wanted: Sequence[str]) -> Iterator[tuple[tuple[int, ...], Layout]]:
    """Every way to read the start of a file as a table, each with its rank."""
    lines = _unwrapped(file.head)
    channels = logger_channels(lines)
    for order, dialect in enumerate(_DIALECTS):
        if not dialect.prepare and not any(dialect.separator in line for line in lines):
            continue
        rows = _rows(lines, dialect)
        starts = [
            n for n, row in enumerate(rows) if row.is_data and not (n and rows[n - 1].is_data)
        ]
        for at in starts[:_MOST_STARTS]:
            following = rows[at : at + _SAMPLE_ROWS]
            data = [row for row in following if row.is_data]
            sample = [row.cells for row in data]
            goes_on = len(following) > 1 and following[1].is_data
            is_table = False
            above = rows[max(at - _HEADER_ROWS, 0) : at]
            for line, names, notes, is_written in _possible_headers(above, data):
                fitting = sum(_fits(names, cells) for cells in sample)
                fits = 2 * fitting > len(sample)
                if dialect.prepare and is_written and not fits and _SEPARATOR.search(lines[line]):
                    continue  # the words of names, not the names
                asked = len(set(map(squashed, wanted)).intersection(map(squashed, names)))
                below = itertools.chain(*notes) if _repeated_wind(names) else ()  # sub-headers
                wind, others = _recognised([*(with_channel(n, channels) for n in names), *below])
                rank = (asked, wind, fits, others, len(names) > 1, goes_on, is_written, -order)
                yield rank, Layout(file, dialect, names, notes, line, data[0].line, sample)
                is_table |= fitting == _SAMPLE_ROWS and is_written and (wind > 0 or len(names) > 3)
            if is_table:  # no header lies further down, under any separator
                lines = lines[: following[-1].line + 1]
                break


def _rows(lines: Sequence[str], dialect: Dialect) -> list[Row]:
    rows: list[Row] = []
    for number, line in enumerate(lines):
        if _RULE.fullmatch(line) or not any(cells := dialect.split(uncommented(line))):
            continue
        if rows and not rows[-1].is_data and _is_row_of_heights(cells, rows[-1].cells):
            rows.append(Row(number, [f"{cell} m" for cell in cells], is_data=False))
        elif not ((is_data := _has_values(cells)) and is_comment(line)):
            rows.append(Row(number, cells, is_data))
    return rows


def _has_values(cells: Sequence[str]) -> bool:
    marks = (BLANKS, FLAGS, COMPASS, CALM)
    if any(map(_is_value, reversed(cells))):  # a date comes first, and is slow to tell
        return True
    return all(any(cell.lower() in known for known in marks) for cell in cells)


def _is_value(cell: str) -> bool:
    if not re.search(r"\d", cell) or _MULTIPLE_OF_A_UNIT.match(cell):
        return False
    if as_number(cell.removesuffix("%")) is not None:
        return True
    return looks_like_date(cell) or looks_like_clock(cell) or read_word(cell).kind == "number"


def _fits(names: list[str], cells: list[str]) -> bool:
    return filled_width(cells) <= len(names) and filled_width(names) <= len(cells)


def _unwrapped(lines: Sequence[str]) -> list[str]:
    """Join the lines of quoted cells, as spreadsheets write wrapped names. Line numbers stay."""
    lines = list(lines)
    for first, line in enumerate(lines):
        if not (line.count('"') % 2 and _OPEN_QUOTE.search(line)):
            continue
        following = lines[first : first + _MOST_WRAPS]
        quotes = itertools.accumulate(line.count('"') for line in following)
        if wraps := next((n for n, count in enumerate(quotes) if count % 2 == 0), 0):
            joined = " ".join(following[: wraps + 1])[:MAX_LINE_LENGTH]
            lines[first : first + wraps + 1] = [joined] + [""] * wraps
    return lines


def _possible_headers(above: Sequence[Row], data: Sequence[Row]) -> Iterator[Header]:
    """Each row that may hold the names, nearest first, with the rows below it. Then no header."""
    notes: list[list[str]] = []
    for at in reversed(range(len(above))):
        row = above[at]
        if row.is_data:
            break
        names = _unmerged(row.cells, notes)
        names = _with_groups(names, above[at - 1]) if at else names
        yield _with_row_numbers(Header(row.line, names, notes), data)
        notes = [row.cells, *notes]
    line, cells, _ = data[0]
    positions = [str(n + 1) for n in range(len(cells))]
    yield Header(line, documented_header(cells) or positions, [], is_written=False)


def _is_row_of_heights(cells: Sequence[str], above: Sequence[str]) -> bool:
    """A row such as 80, 80, 100, 100 below the units, as in NREL's .srw files."""
    if len(cells) < 4 or len(cells) != len(above) or not all(map(str.isdecimal, cells)):
        return False
    columns = list(zip(cells, map(as_unit, above), strict=True))
    of_speeds = {cell for cell, unit in columns if is_unit(unit) and speed_scale(unit)}
    of_directions = {cell for cell, unit in columns if is_unit(unit) and not speed_scale(unit)}
    return bool(of_speeds) and of_speeds == of_directions == set(cells) - {"0"}


def _recognised(names: Sequence[str]) -> tuple[int, int]:
    """How many kinds of wind column there are, and with them, how many kinds of any column."""
    short = (name for name in names[:_MOST_NAMES] if len(name.split()) <= _MOST_WORDS)
    roles = {role_of(name) or (is_heading(name) and "time") for name in short}
    wind = roles & {*ROLES, "frequency"}
    return len(wind), len(roles - {False}) if wind else 0


def _distinct(names: Sequence[str]) -> list[str]:
    """Names as the user can pass them: a position for a blank, and "speed.1" for a repeat."""
    seen: Counter[str] = Counter()
    result = []
    for position, name in enumerate(names, start=1):
        result.append(f"{name}.{seen[name]}" if name and seen[name] else name or str(position))
        seen[name] += 1
    return result


def _repeated_wind(names: Sequence[str]) -> set[str]:
    counts = Counter(names[:_MOST_NAMES])
    return {name for name, n in counts.items() if n > 1 and role_of(name) in ROLES}


def _unmerged(names: list[str], notes: list[list[str]]) -> list[str]:
    """Repeat a name of the wind over the blanks that follow it, where they have sub-headers."""
    filled = list(names)
    for at, cell in enumerate(notes[0][: len(names)] if notes else ()):
        before = filled[at - 1] if at and cell and not names[at] else ""
        if role_of(before) in ROLES and read_phrase(before).quantities:
            filled[at] = before
    return filled


def _with_groups(names: list[str], above: Row) -> list[str]:
    """Tell "Speed" from "Speed" by the row above, where a merged cell is followed by blanks."""
    repeated = _repeated_wind(names)
    if not repeated or len(above.cells) != len(names):
        return names
    group, joined = "", []
    for cell, name in zip(above.cells, names, strict=True):
        group = cell or group
        joined.append(f"{group} {name}".strip() if name in repeated else name)
    return joined if len(set(joined)) > len(set(names)) else names


def _with_row_numbers(header: Header, data: Sequence[Row]) -> Header:
    """R and pandas can number the rows and leave that column out of the header."""
    width = len(header.names) + 1
    numbers = [row.cells[0] for row in data if len(row.cells) == width and any(row.cells[1:])]
    counts = ([str(n + first) for n in range(max(len(data), 3))] for first in (0, 1))
    if numbers in counts and any(row.cells[-1] for row in data):
        return Header(header.line, ["", *header.names], [["", *row] for row in header.notes])
    return header
