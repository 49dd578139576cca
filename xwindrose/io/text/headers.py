"""Which rows above the data may be its header, and how much each looks like one."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from xwindrose.io.text.decoding import MAX_LINE_LENGTH
from xwindrose.io.text.producers import documented_header
from xwindrose.io.text.units import as_unit, is_unit
from xwindrose.wind.names import WIND_ROLES, interpret, is_heading
from xwindrose.wind.units import speed_scale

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


def unwrapped(lines: Sequence[str]) -> list[str]:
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


def possible_headers(above: Sequence[Row], data: Sequence[Row]) -> Iterator[Header]:
    """Each row that may hold the names, nearest first, with the rows below it. Then no header."""
    notes: list[list[str]] = []
    for at in reversed(range(len(above))):
        row = above[at]
        if row.is_data:
            break
        names = _with_groups(row.cells, above[at - 1]) if at else row.cells
        yield _with_row_numbers(Header(row.line, names, notes), data)
        notes = [row.cells, *notes]
    line, cells, _ = data[0]
    positions = [str(n + 1) for n in range(len(cells))]
    yield Header(line, documented_header(cells) or positions, [], is_written=False)


def is_row_of_heights(cells: Sequence[str], above: Sequence[str]) -> bool:
    """A row such as 80, 80, 100, 100 below the units, as in NREL's .srw files."""
    if len(cells) < 4 or len(cells) != len(above) or not all(map(str.isdecimal, cells)):
        return False
    columns = list(zip(cells, map(as_unit, above), strict=True))
    of_speeds = {cell for cell, unit in columns if is_unit(unit) and speed_scale(unit)}
    of_directions = {cell for cell, unit in columns if is_unit(unit) and not speed_scale(unit)}
    return bool(of_speeds) and of_speeds == of_directions == set(cells) - {"0"}


def recognised(names: Sequence[str]) -> tuple[int, int]:
    """How many kinds of wind column there are, and with them, how many kinds of any column."""
    short = (name for name in names[:_MOST_NAMES] if len(name.split()) <= _MOST_WORDS)
    roles = {interpret(name).role or (is_heading(name) and "time") for name in short}
    wind = roles & {*WIND_ROLES, "frequency"}
    return len(wind), len(roles - {False}) if wind else 0


def distinct(names: Sequence[str]) -> list[str]:
    """Names as the user can pass them: a position for a blank, and "speed.1" for a repeat."""
    seen: Counter[str] = Counter()
    result = []
    for position, name in enumerate(names, start=1):
        result.append(f"{name}.{seen[name]}" if name and seen[name] else name or str(position))
        seen[name] += 1
    return result


def _with_groups(names: list[str], above: Row) -> list[str]:
    """Tell "Speed" from "Speed" by the row above, where a merged cell is followed by blanks."""
    counts = Counter(names[:_MOST_NAMES])
    repeated = {name for name, n in counts.items() if n > 1 and interpret(name).role in WIND_ROLES}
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
