"""Write tables as CSV or Excel files, in which text is never a formula."""

import csv
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xwindrose._core.errors import FileError, import_extra
from xwindrose._core.metadata import COVERAGE
from xwindrose.io.writing import PathLike, dataset_format, finished_or_absent
from xwindrose.statistics import labels
from xwindrose.wind.output_units import SPELLINGS

_SUFFIXES = (".csv", ".xlsx")

_EXCEL_SHAPE = (1_048_576, 16_384)
_FORMULA = re.compile(r"\s*[=+\-@]")
_CONTROL = re.compile(r"[\x00-\x1f]+")  # a workbook cannot hold most, and a new line starts a row


def is_spreadsheet(path: PathLike) -> bool:
    return Path(path).suffix.lower() in _SUFFIXES


def spreadsheet_format(path: PathLike) -> str:
    if not is_spreadsheet(path):
        raise FileError(f"{path} does not name a spreadsheet. End it in .csv or .xlsx.")
    if (suffix := Path(path).suffix.lower()) == ".xlsx":
        import_extra("openpyxl", "tables")
    return suffix


def result_format(path: PathLike) -> str:
    return (spreadsheet_format if is_spreadsheet(path) else dataset_format)(path)


def write_table(table: pd.DataFrame, path: PathLike, *, overwrite: bool = False) -> None:
    """Its `attrs` go above it, on lines that start with #."""
    notes = [[f"# {name}", value] for name, value in notes_of(table).items()]
    _write({"Wind": [*notes, *_rows(table.reset_index())]}, path, overwrite)


def notes_of(table: pd.DataFrame) -> dict[str, Any]:
    return {
        name.replace("_", " "): " and ".join(map(str, value)) if isinstance(value, list) else value
        for name, value in table.attrs.items()
    }


def write_sites(result: xr.Dataset, path: PathLike, *, overwrite: bool = False) -> None:
    """A result such as a climatology, with a row for each site, height and group.

    A variable with further dimensions has a column for each of their labels, as in `frequency_30`.
    """
    like = min(result, key=lambda name: result[name].ndim)
    dims, columns, meanings = list(result[like].dims), {}, [["variable", "meaning", "units"]]
    result = result.compute()
    each_row = result[like].variable.sizes
    for name in dict.fromkeys([*dims, *result[like].coords, *result.data_vars]):
        array = result[name]
        if name == getattr(result[like], "grid_mapping", None):
            continue
        further = [dim for dim in array.dims if dim not in dims]
        values = (
            array.variable.set_dims({**array.sizes, **each_row}).transpose(*further, *dims).values
        )
        for place in np.ndindex(values.shape[: len(further)]):
            ends = [_plain(result[dim].values[at]) for dim, at in zip(further, place, strict=True)]
            columns["_".join([str(name), *ends])] = values[place].ravel()
        meanings.append([str(name), array.attrs.get("long_name", ""), labels.unit_of(array)])
    columns |= {name: result.attrs[name] for name in COVERAGE if name in result.attrs}
    if speeds := [units for *_, units in meanings if units in SPELLINGS.values()]:
        columns["speed_units"] = speeds[0]
    if "mean_direction" in result or "sector" in result.dims:
        columns["convention"] = "from"
    _write({"Sites": list(_rows(pd.DataFrame(columns))), "Variables": meanings}, path, overwrite)


def _write(sheets: Mapping[str, list[list[Any]]], path: PathLike, overwrite: bool) -> None:
    """A CSV file holds the first sheet alone."""
    rows, suffix = next(iter(sheets.values())), spreadsheet_format(path)
    if suffix == ".xlsx" and (np.greater((len(rows), len(rows[-1])), _EXCEL_SHAPE)).any():
        raise FileError(f"{path} would be larger than a sheet of Excel can be. Write .csv or .nc.")
    with finished_or_absent(path, overwrite=overwrite) as draft:
        if suffix == ".xlsx":
            _write_workbook(sheets, draft)
            return
        with draft.open("w", encoding="utf-8-sig", newline="") as file:  # Excel needs the mark
            csv.writer(file).writerows([_defused(_cell(value)) for value in row] for row in rows)


def _write_workbook(sheets: Mapping[str, list[list[Any]]], path: Path) -> None:
    book = import_extra("openpyxl", "tables").Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([_cell(value) for value in row])
        for column in sheet.columns:
            sheet.column_dimensions[column[0].column_letter].width = 16
            for cell in column:
                if isinstance(cell.value, str):
                    cell.data_type = "s"  # or what starts with = would be a formula
    book.save(path)


def _rows(frame: pd.DataFrame) -> Iterator[list[Any]]:
    yield list(frame.columns)
    yield from map(list, frame.itertuples(index=False))


def _cell(value: Any) -> str | float | None:
    """A number, text on one line, or None for an empty cell."""
    value = value.item() if isinstance(value, np.generic) else value
    if pd.isna(value):
        return None
    if isinstance(value, int | float) and np.isfinite(value):
        return value
    return _CONTROL.sub(
        " ", value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    )


def _defused(cell: str | float | None) -> str | float | None:
    """CSV has no types, so an apostrophe in front is all that marks text."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _plain(label: Any) -> str:
    return f"{label:g}" if isinstance(label, np.floating) else str(label)
