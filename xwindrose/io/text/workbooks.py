"""The sheets of an Excel workbook that hold the wind, as lines of text."""

import contextlib
import dataclasses
import datetime
import functools
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError, FileError, import_extra
from xwindrose.io.files.archives import check_expansion
from xwindrose.io.text.decoding import ALWAYS_UNPACKED, MAX_LINE_LENGTH, Text, check_size
from xwindrose.io.text.headings import role_of, speaks_of_time, squashed
from xwindrose.io.text.layout import Layout, find_layout
from xwindrose.wind.vocabulary import ROLES

Sheets = Iterator[tuple[str, Iterable[Sequence[Any]]]]  # the name and the rows of each

_OLD_FORMAT = b"\xd0\xcf\x11\xe0"  # .xls
_NOTES_A_SHEET = 100
_ONE_CELL = str.maketrans('\t\r\n"', "   '")
_FINEST_STEP = 50_000  # microseconds; a column of times that was filled by dragging drifts


def is_workbook(path: Path, head: bytes) -> bool:
    if head.startswith(b"PK"):
        with contextlib.suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    return head.startswith(_OLD_FORMAT)


def read_sheets(path: Path) -> dict[str, Text]:
    with path.open("rb") as file:
        is_old = file.read(len(_OLD_FORMAT)) == _OLD_FORMAT
    sheets, size, count = {}, 0, 0
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        for name, rows in _old_sheets(path) if is_old else _new_sheets(path):
            lines = []
            for row in rows:
                check_size(path, size := size + 8 * len(row), count := count + 1)
                cells = ("" if cell is None else _as_text(cell) for cell in row)
                lines.append("\t".join(cells).rstrip("\t"))
                size += len(lines[-1])
            tabs = max((line.count("\t") for line in lines), default=0)
            check_size(path, tabs * len(lines), count)
            if max(map(len, lines), default=0) + tabs > MAX_LINE_LENGTH:
                raise FileError(f"A row of {path} has over {MAX_LINE_LENGTH:,} characters.")
            label = Path(f"sheet {name!r} of {path}")
            sheets[name] = Text(label, functools.partial(_padded, lines, tabs))
    return sheets


def data_sheets(
    path: Path, sheets: dict[str, Text], wanted: Sequence[str], asked: str | None
) -> list[Layout]:
    """The sheet that is most like a record of wind, and any others that have its columns.

    Sheets without wind may describe the station, so they count as notes above the table.
    """
    if asked is not None and asked not in sheets:
        raise DataError(f"{path} has no sheet {asked!r}. Choose group= from {listing(sheets)}.")
    layouts = {}
    for name, sheet in sheets.items():
        with contextlib.suppress(FileError):
            layouts[name] = find_layout(sheet, wanted)
    merits = {name: _merit(layout.names, wanted) for name, layout in layouts.items()}
    chosen = [asked] if asked else [name for name in merits if merits[name] == max(merits.values())]
    if not chosen or chosen[0] not in layouts:
        raise FileError(f"{path} has no rows of data in {listing(chosen or sheets)}.")
    without_wind = [name for name in sheets if not any(merits.get(name, ())[:2])]
    if chosen[0] in without_wind:  # the error will list the columns of the longest
        chosen = [max(chosen, key=lambda name: len(sheets[name].head))]
    if len({tuple(layouts[name].names) for name in chosen}) > 1:
        raise DataError(
            f"Several sheets of {path} hold wind. Choose group= from {listing(chosen)}."
        )
    others = (sheets[name].head[:_NOTES_A_SHEET] for name in without_wind if name not in chosen)
    notes = [line for lines in others for line in lines]
    return [dataclasses.replace(layouts[name], about=notes) for name in chosen]


def _merit(names: Sequence[str], wanted: Sequence[str]) -> tuple[int, int, bool]:
    asked = set(map(squashed, wanted)).intersection(map(squashed, names))
    roles = set(map(role_of, names)).intersection(ROLES)
    return len(asked), min(len(roles), 2), any(map(speaks_of_time, names))


def _new_sheets(path: Path) -> Sheets:
    """Row by row, as pandas does not: it fills a sheet's whole rectangle, however large."""
    with path.open("rb") as file:
        size = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
        check_size(path, size, 0)
        check_expansion(path, size, ALWAYS_UNPACKED)
        openpyxl = import_extra("openpyxl", "tables")
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
            yield sheet.title, sheet.iter_rows(values_only=True)


def _old_sheets(path: Path) -> Sheets:
    check_size(path, path.stat().st_size, 0)
    xlrd = import_extra("xlrd", "tables")
    book = xlrd.open_workbook(path, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype != xlrd.XL_CELL_DATE:
            return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value
        if cell.value <= 1:
            return datetime.timedelta(days=cell.value)
        return xlrd.xldate_as_datetime(cell.value, book.datemode)

    for sheet in book.sheets():
        yield sheet.name, ([value(cell) for cell in row] for row in sheet.get_rows())


def _as_text(cell: Any) -> str:
    if isinstance(cell, datetime.datetime):
        drift = (cell.microsecond + _FINEST_STEP // 2) % _FINEST_STEP - _FINEST_STEP // 2
        return str(cell - datetime.timedelta(microseconds=drift))
    if isinstance(cell, datetime.timedelta):  # a time of day such as 24:00
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return cell.translate(_ONE_CELL) if isinstance(cell, str) else str(cell).removesuffix(".0")


def _padded(lines: list[str], tabs: int) -> Iterator[str]:
    return (line and line + "\t" * (tabs - line.count("\t")) for line in lines)
