"""The cells of the columns that are needed, from every sound row of a table."""

import csv
import io
import itertools
import operator
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from xwindrose._core.errors import FileError, warn
from xwindrose.io.text.headings import TOTALS, is_heading
from xwindrose.io.text.layout import Layout, as_texts, filled_width, is_comment
from xwindrose.io.text.producers import documented_wind

_FOOTER_ROWS = 10
_BATCH_LINES = 20_000
_CREDIT = re.compile(r"©|\(c\) |CC BY")


def read_cells(
    layout: Layout, positions: Iterable[int], typed: Mapping[int, str] | None = None
) -> pd.DataFrame:
    """Text by line number and column position. Rows that do not match the header are reported.

    A DataFrame's column stays as it is if it has the type that `typed` gives for its position.
    """
    wanted = sorted(set(positions))
    if layout.frame is not None:
        frame = layout.frame.iloc[:, wanted].set_axis(wanted, axis=1)
        ready = [at for at, kind in (typed or {}).items() if str(frame[at].dtype).startswith(kind)]
        cells = as_texts(frame.drop(columns=ready))
        for at in ready:  # times with a zone become UTC
            cells[at] = frame[at].to_numpy(getattr(frame[at].dtype, "base", None))
        return cells
    cells = _regular_cells(layout, wanted)
    return _checked_cells(layout, wanted) if cells is None else cells


def _regular_cells(layout: Layout, wanted: list[int]) -> pd.DataFrame | None:
    """By pandas' parser, which is faster but passes over damage, if every line is a whole row."""
    lines = itertools.islice(layout.file.lines(), layout.start, None)
    parts, first = [], layout.start + 1
    while batch := list(itertools.islice(lines, _BATCH_LINES)):
        text = "\n".join(batch)
        if '"' in text or "\0" in text or not _are_whole_rows(layout, list(filter(None, batch))):
            return None
        part = pd.read_csv(
            io.StringIO(text),
            sep=layout.dialect.separator,
            header=None,
            usecols=wanted,
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
        )
        parts.append(part.set_axis(first + np.flatnonzero(list(map(len, batch)))))
        first += len(batch)
    return pd.concat(parts) if parts else None


def _are_whole_rows(layout: Layout, lines: list[str]) -> bool:
    separator = layout.dialect.separator
    labels = {line.partition(separator)[0] for line in lines if not line[0].isdigit()}
    return (
        layout.dialect.prepare is None
        and {line.count(separator) for line in lines} == {len(layout.names) - 1}
        and set(layout.file.head[: layout.start]).isdisjoint(lines)
        and all(label.isalnum() and not _is_total([label]) for label in labels)
    )


def _checked_cells(layout: Layout, wanted: list[int]) -> pd.DataFrame:
    pick, width = operator.itemgetter(*wanted), len(layout.names)
    # Between spaces, an empty cell shifts the rest. Known producers leave out only last columns.
    can_pad = layout.dialect.prepare is None or bool(documented_wind(layout.names))
    lines, cells, short, damaged = [], [], [], []
    totals = set()
    for line, row in _records(layout):
        if not row[0][:1].isdigit() and _is_footnote(layout, row):
            continue
        if len(row) != width:
            if filled_width(row) > width or not (can_pad and filled_width(row) > 1):
                damaged.append((line, row))
                continue
            if len(row) < width and not (len(row) > wanted[-1] and _is_unnamed(layout, len(row))):
                short.append((line, row))
            row = row + [""] * width
        if not row[0][:1].isdigit() and _is_total(row):
            totals.add(line)
        lines.append(line)
        cells.append(pick(row))
    # A last line that was cut off while it was written may end in half a number.
    if (
        len(short) == 1 < len(lines)
        and short[0][0] == lines[-1]
        and len(short[0][1]) <= wanted[-1] + 1
    ):
        damaged.append(short.pop())
        del lines[-1], cells[-1]
    while lines and lines[-1] in totals and len(totals) <= _FOOTER_ROWS:
        del lines[-1], cells[-1]
    _report(layout, lines, short, damaged)
    return pd.DataFrame(np.array(cells, object).reshape(len(lines), -1), lines, wanted, object)


def is_few(bad: int, rows: int) -> bool:
    """Whether so many bad rows are accidents, and no sign that the file is misunderstood."""
    return bad <= max(rows / 100, min(_FOOTER_ROWS, rows / 4), 1) and bad < rows


def refuse_second_table(layout: Layout, line: Hashable, cells: Iterable[str]) -> None:
    for cell in cells:
        if is_heading(cell) and ": " not in cell:  # a legend may follow the table
            raise FileError(
                f"Another table, with a column {cell.strip()!r}, starts on line {line:,} of "
                f"{layout.file.path}. Give each table a file of its own."
            )


def _records(layout: Layout) -> Iterator[tuple[int, list[str]]]:
    reader = layout.dialect.reader(_data_lines(layout))
    line = 0
    try:
        for row in reader:
            if reader.line_num > line + 1 and _swallows_rows(layout, row):
                raise csv.Error
            line = reader.line_num
            if row and (row[0].strip() or filled_width(row)):
                yield line, row
    except csv.Error:
        raise FileError(
            f"A quotation mark on line {line + 1:,} of {layout.file.path} is not closed."
        ) from None


def _data_lines(layout: Layout) -> Iterator[str]:
    """Every line, blanked unless it is data. Files that were joined repeat their header."""
    above = set(layout.file.head[: layout.start])
    for number, line in enumerate(layout.file.lines()):
        skip = number < layout.start or line in above
        yield "" if skip or (not line[:1].isdigit() and is_comment(line)) else line + "\n"


def _swallows_rows(layout: Layout, row: list[str]) -> bool:
    separators = len(layout.names) - 1
    later = (part for cell in row for part in cell.split("\n")[1:])
    return any(part.count(layout.dialect.separator) >= separators for part in later)


def _is_footnote(layout: Layout, row: list[str]) -> bool:
    """A credit, or a legend such as "WS10m: wind speed"."""
    name, colon, _ = row[0].partition(": ")
    is_note = _CREDIT.search(row[0]) or (colon and name in layout.names)
    return bool(is_note) and filled_width(row) < len(layout.names)


def _is_unnamed(layout: Layout, at: int) -> bool:
    """Beyond a column without a name, SMHI writes notes beside only the first rows."""
    return layout.header < layout.start and layout.names[at] == str(at + 1)


def _is_total(row: list[str]) -> bool:
    label = next(cell for cell in row if cell.strip())
    return label.strip(" :").lower().removeprefix("grand ") in TOTALS


def _report(
    layout: Layout,
    lines: list[int],
    short: list[tuple[int, list[str]]],
    damaged: list[tuple[int, list[str]]],
) -> None:
    path, width = layout.file.path, len(layout.names)
    for line, row in damaged[:100]:
        if len(row) > 1 and lines and (line < lines[-1] or len(damaged) > 2):
            refuse_second_table(layout, line, row[:1])
    if damaged:
        line, row = damaged[0]
        fault = f"line {line:,} has {len(row)} fields where the header has {width}"
        if not is_few(len(damaged), len(lines) + len(damaged)):
            raise FileError(
                f"{len(damaged):,} lines of {path} do not match its header: {fault}. Look for "
                "decimal commas between commas, or for empty cells or names with spaces between "
                "spaces, and save the file with semicolons or tabs."
            )
        warn(f"Left out {len(damaged):,} of the lines of {path}: {fault}.")
    if not lines:
        raise FileError(f"{path} has no rows of data.")
    if short:
        warn(
            f"{len(short):,} of the lines of {path} have fewer fields than the header, first line "
            f"{short[0][0]:,}. Their last columns are taken to be empty."
        )
