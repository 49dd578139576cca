"""The columns of a table, with all that its header says about each."""

import dataclasses
import re
from collections.abc import Sequence

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.errors import DataError
from xwindrose.io.text.headings import role_of, squashed
from xwindrose.io.text.layout import Layout
from xwindrose.io.text.producers import documented_wind, logger_channels, with_channel
from xwindrose.io.text.values import as_numbers
from xwindrose.wind.compass import readings_of
from xwindrose.wind.names import read_phrase, take_units, unit_within
from xwindrose.wind.units import FOOT, as_unit, is_unit, speed_scale
from xwindrose.wind.vocabulary import OTHER_THINGS, OTHER_UNITS, ROLES, plain

_SPEED_UNITS = re.compile(r"(wind[ _]?)?speeds?\b|\bunits?\b")
_SENSOR_HEIGHT = re.compile(
    r"\b(?:measure?ment|measuring|sensor|anemometer|hub)[-_ ]height\W{1,9}(?:m\W{1,9})?"
    r"(\d+(?:\.\d+)?) ?(?:(ft\b|feet)|m\b|met|[\s,;]*$|\s\s)"
)


@dataclasses.dataclass(frozen=True)
class Column:
    position: int
    name: str
    label: str  # the name, with the words in the rows below it
    role: str | None
    units: str | None
    height: float | None = None  # of all the file's sensors
    part: str | None = None  # a pattern whose group is the value, where a cell holds more
    zero_is_calm: bool = False  # north is 360, so a direction of 0 is none
    advice: str = ""  # added to the warning about unstated units

    def described(self) -> xr.DataArray:
        """The column as the judge sees any variable, though without its values."""
        attrs = {"source_column": self.name, "units": self.units or "", "height": self.height or ""}
        return xr.DataArray(name=self.label, attrs=attrs)


def describe_columns(layout: Layout) -> list[Column]:
    documented = documented_wind(layout.names)
    preamble = [plain(line) for line in layout.preamble]
    channels = logger_channels(layout.preamble)
    columns = []
    for position, name in enumerate(layout.names):
        units, qualifiers = _notes(layout, position)
        label = _label(layout, with_channel(name, channels), qualifiers)
        stated = [unit for unit in (units, read_phrase(label).units) if unit]
        role = role_of(label, units) or (None if role_of(name) in ROLES else role_of(name))
        units = next(
            filter(is_unit, stated), stated[0] if stated else _legend_units(name, preamble)
        )
        column = Column(position, name, label, role, units)
        if role == "speed" and not read_phrase(label).quantities and _holds_points(layout, column):
            column = dataclasses.replace(column, role="direction", label=f"{label} direction")
        if plain(name) in documented:
            for fields in documented[plain(name)]:
                known = {"label": f"wind {fields['role']}", "units": units or fields["units"]}
                columns.append(dataclasses.replace(column, **{**fields, **known}))
        elif (documented and role in ROLES) or _is_day(layout.names, position):
            columns.append(dataclasses.replace(column, role=None))
        else:
            columns.append(column)
    columns = _without_repeats(layout, _without_compass_copies(layout, columns))
    return [_with_general_notes(column, preamble) for column in columns]


def column_named(layout: Layout, columns: Sequence[Column], name: str, option: str) -> Column:
    """The column that an option names. Case, spaces and units in brackets may differ."""
    for spelling in (str, plain, squashed):
        found = [column for column in columns if spelling(column.name) == spelling(name)]
        if len({column.position for column in found}) == 1:
            return next((column for column in found if column.role == option), found[0])
    for column in columns:  # a word in the rows below the names means its first column
        if plain(name) in map(plain, _notes(layout, column.position)[1]):
            return column
    raise DataError(
        f"{option}={name!r} names no column of {layout.file.path}. {list_columns(layout)}"
    )


def list_columns(layout: Layout) -> str:
    if layout.names == [str(n + 1) for n in range(len(layout.names))]:
        return (
            f"It has no header, so its columns are called '1' to '{len(layout.names)}'. "
            f"The first row is {checks.listing(cell[:40] for cell in layout.sample[0])}."
        )
    return f"Its columns are {checks.listing((name[:80] for name in layout.names), most=60)}."


def first_cells(layout: Layout, column: Column) -> list[str]:
    """What a column holds in the first rows, without the empty cells."""
    cells = (row[column.position] for row in layout.sample if column.position < len(row))
    return [cell for cell in cells if cell]


def header_of(layout: Layout, column: Column) -> str:
    notes = (row[column.position] for row in layout.notes if column.position < len(row))
    return " ".join([column.name, *notes])


def _label(layout: Layout, name: str, qualifiers: list[str]) -> str:
    """A name and the words below it, or whichever of them says what the column is."""
    written, below = _as_written(layout, name), " ".join(qualifiers)
    label, phrase = f"{written} {below}".strip(), read_phrase(below)
    if {role_of(written), role_of(below)} == {"speed", "direction"} and phrase.of_wind:
        return below  # JMA files have "wind direction" below "wind speed (m/s)"
    spans = f"{written}.1" in layout.names
    return written if spans and not (role_of(label) or phrase.has(OTHER_THINGS)) else label


def _as_written(layout: Layout, name: str) -> str:
    """A name without the number that tells it from an earlier one."""
    written, _, number = name.rpartition(".")
    return written if number.isdigit() and written in layout.names else name


def _without_repeats(layout: Layout, columns: list[Column]) -> list[Column]:
    """A name that spans several sub-headers, such as a value and its quality, means the first."""
    first: dict[tuple, tuple] = {}
    for at, column in enumerate(columns):
        if column.role in ROLES:
            key = _as_written(layout, column.name), column.role, _level(column)
            if first.setdefault(key, notes := _notes(layout, column.position)) != notes:
                columns[at] = dataclasses.replace(column, role=None)
    return columns


def _is_day(names: Sequence[str], position: int) -> bool:
    """DD is a direction, except in the run YYYY, MM, DD."""
    run = " ".join(plain(name).partition(".")[0] for name in names[position - 2 : position + 1])
    return run.endswith("yy mm dd")


def _without_compass_copies(layout: Layout, columns: list[Column]) -> list[Column]:
    """Where a direction is given both in degrees and as a compass point, degrees are finer."""
    vanes = {c: first_cells(layout, c) for c in columns if c.role == "direction"}
    worded = {column for column in vanes if _holds_points(layout, column)}
    numeric = (c for c in vanes.keys() - worded if np.isfinite(as_numbers(vanes[c])).any())
    in_degrees = set(map(_level, numeric))
    copies = {column for column in worded if _level(column) in in_degrees}
    return [dataclasses.replace(c, role=None) if c in copies else c for c in columns]


def _holds_points(layout: Layout, column: Column) -> bool:
    """Whether the first cells have more points of the compass than numbers."""
    cells = first_cells(layout, column)
    points = sum(any(degrees >= 0 for degrees in readings_of(cell).values()) for cell in cells)
    return points > sum(cell[0].isdigit() for cell in cells)


def _level(column: Column) -> float | None:
    return read_phrase(column.label).metres or read_phrase(column.label).number


def _notes(layout: Layout, position: int) -> tuple[str | None, list[str]]:
    """A column's units and other words, such as "Max" or "80 m", from the rows below the names."""
    units, qualifiers = None, []
    for row in layout.notes:
        cell = row[position] if position < len(row) else ""
        if any(is_unit(unit := as_unit(other)) or unit in OTHER_UNITS for other in row):
            if len(row) != len(layout.names) and layout.dialect.prepare:
                continue  # between spaces, a unit that is left out shifts the rest
            rest, text = take_units(cell) if not is_unit(as_unit(cell)) else ("", None)
            qualifiers += [rest] * bool(read_phrase(rest).convention)  # as in "deg (towards)"
            units = text or as_unit(cell).strip("-") or units
        elif 2 * len(row) > len(layout.names):
            qualifiers.append(cell)
    return units, qualifiers


def _legend_units(name: str, preamble: Sequence[str]) -> str | None:
    """The units in a line such as "FF = Mean wind speed (in 0.1 m/s)", or BADC-CSV's."""
    start = plain(name)
    for line in preamble:
        if line.startswith(f"long_name,{start},"):
            return unit_within(line.rpartition(",")[2])
        if line.startswith(start) and re.match(r"\s*[=:;]|  |\t| - ", line[len(start) :]):
            return unit_within(line[len(start) :])
    return None


def _with_general_notes(column: Column, preamble: Sequence[str]) -> Column:
    """Fill in from lines such as "Wind speed in knots" and "Measurement height: 80 m"."""
    if column.role not in ROLES:
        return column
    stated = filter(None, map(_SENSOR_HEIGHT.search, preamble))
    heights = {round(float(found[1]) * (FOOT if found[2] else 1), 3) for found in stated}
    if len(heights) == 1:
        column = dataclasses.replace(column, height=heights.pop())
    if column.units is None and column.role != "direction":
        notes = filter(_SPEED_UNITS.search, preamble)
        units = {speed_scale(unit): unit for line in notes if (unit := unit_within(line))}
        units.pop(None, None)
        if len(units) == 1:
            column = dataclasses.replace(column, units=units.popitem()[1])
    return column
