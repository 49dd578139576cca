"""A table of measurements as a Dataset along time."""

import contextlib
import dataclasses
import functools
from collections.abc import Hashable, Sequence
from typing import Any

import xarray as xr

from xwindrose._core import checks
from xwindrose._core.angles import wrap
from xwindrose._core.errors import DataError, FileError, warn
from xwindrose.io.standardizing import standard_series, with_kept
from xwindrose.io.text.columns import Column, column_named, list_columns
from xwindrose.io.text.layout import Layout
from xwindrose.io.text.measurements import Flags, describe, read_measurements, read_other
from xwindrose.io.text.rows import read_cells
from xwindrose.io.text.stations import KEY_ROLES, arrange
from xwindrose.io.text.times import check_time_columns, find_time_columns, time_zone, timed_rows
from xwindrose.wind.discovery import Level, NoWindError, Verdict, find_levels
from xwindrose.wind.doubts import check_stuck
from xwindrose.wind.evidence import units_of
from xwindrose.wind.heights import at_heights
from xwindrose.wind.options import Options, as_tuple
from xwindrose.wind.units import scale_for
from xwindrose.wind.vocabulary import ROLES


def read_series(
    layout: Layout,
    columns: Sequence[Column],
    options: Options,
    time_names: Sequence[str],
    dayfirst: bool | None,
    flags: Flags,
    keep: Sequence[str],
) -> xr.Dataset:
    parts = find_time_columns(layout, columns, time_names)
    if not time_names:
        check_time_columns(layout, columns, parts)
    columns = [column for column in columns if column not in parts.values()]
    levels, wind = _judged(layout, columns, options)
    variables = {one.name: one for level in levels for one in level.variables}
    used = {column.position for column in wind.values()}
    keys = [c for c in columns if c.role in KEY_ROLES and c.position not in used]
    keys = [c for c in keys if c.role != "height" or len(levels) == 1]
    others = _kept(layout, columns, keep, used | {column.position for column in keys})
    needed = (*wind.values(), *keys, *parts.values(), *others.values())
    typed = {column.position: "float64" for column in wind.values() if not column.part}
    typed |= {parts["stamp"].position: "datetime64"} if "stamp" in parts else {}
    cells = read_cells(layout, (column.position for column in needed), typed)
    cells, coords = timed_rows(layout, parts, cells, dayfirst, required=bool(time_names))

    rows = xr.Dataset(coords=coords)
    for name, column in wind.items():
        read = layout, column, variables[name], cells[column.position], options, flags
        rows[name] = "time", read_measurements(*read)
    for name, column in others.items():  # the wind may have the same column, and name
        with contextlib.suppress(*[DataError] if keep == "all" else []):  # a column of words
            rows[f"kept {name}"] = "time", read_other(layout, column, cells[column.position], flags)
    table = arrange(layout, keys, cells, rows)
    kept = {
        name: table[f"kept {name}"].assign_attrs({"units": column.units} if column.units else {})
        for name, column in others.items()
        if f"kept {name}" in table
    }
    unselected = dataclasses.replace(options, height=None, dim=None)
    verdict = Verdict(table, levels, unselected, layout.preamble)
    _check_columns(layout, verdict, wind)
    series = with_kept(standard_series(verdict), kept)
    series = series.transpose("time", ..., "height", missing_dims="ignore")
    if "wind_from_direction" in series:
        series["wind_from_direction"].values = wrap(series["wind_from_direction"].values)
    if coords:
        series["time"].attrs["time_zone"] = time_zone(layout, parts)
    return at_heights(series, options.heights)


def _judged(
    layout: Layout, columns: Sequence[Column], options: Options
) -> tuple[list[Level], dict[Hashable, Column]]:
    """The wind's levels, and the column behind each of their variables."""

    def key(column: Column) -> str:
        shares_cells = sum(other.position == column.position for other in columns) > 1
        return f"{column.name} {column.role}" if shares_cells else column.name

    offered: dict[Hashable, Column] = {key(c): c for c in columns if c.role in ROLES}
    exact: dict[str, Any] = {}
    for role in ROLES:
        asked = [column_named(layout, columns, n, role) for n in as_tuple(getattr(options, role))]
        offered |= {key(column): column for column in asked}
        exact[role] = [key(c) for c in asked] if len(asked) > 1 else next(map(key, asked), None)
    if any(column.role == "height" for column in columns) and len(options.heights) > 1:
        exact["height"] = None  # they are among the rows
    arrays = {name: column.described() for name, column in offered.items()}
    try:
        levels = find_levels(arrays, dataclasses.replace(options, **exact), layout.preamble)
    except NoWindError:
        raise FileError(
            f"Found no wind in {layout.file.path}. {list_columns(layout)} Name the wind with "
            "speed= and direction=, or with u= and v=."
        ) from None
    except DataError as error:
        raise DataError(f"{layout.file.path}: {error}") from None
    if len(levels[0].variables) == 1 and not any(exact.values()):
        _mention_absent(layout, levels[0].variables[0].role, columns)
    return levels, {one.name: offered[one.name] for level in levels for one in level.variables}


def _kept(
    layout: Layout, columns: Sequence[Column], keep: Sequence[str], used: set[int]
) -> dict[str, Column]:
    """The columns that are named, or for "all" those that are not used otherwise."""
    if keep != "all":
        return {name: column_named(layout, columns, name, "keep") for name in keep}
    return {column.name: column for column in columns if column.position not in used}


def _mention_absent(layout: Layout, found: str, columns: Sequence[Column]) -> None:
    """A column seldom has the attributes that would rule it out, so any may be the partner."""
    absent = "direction" if found == "speed" else "speed"
    possible = (
        c for c in columns if c.role not in (found, *KEY_ROLES) or scale_for(absent, c.units or "")
    )
    if others := [column.name for column in possible if column.name != "1"]:
        warn(
            f"Found no wind {absent} in {layout.file.path}. If it is among "
            f"{checks.listing(others)}, name it with {absent}=."
        )


def _check_columns(layout: Layout, verdict: Verdict, wind: dict[Hashable, Column]) -> None:
    path, table = layout.file.path, verdict.dataset
    if empty := [column.name for name, column in wind.items() if table[name].isnull().all()]:
        warn(f"{path} has no values in {checks.listing(empty)}.")
    speeds = [one for level in verdict.levels for one in level.variables if one.role != "direction"]
    if bare := [wind[one.name] for one in speeds if not units_of(one, verdict.options)[0].value]:
        warn(
            f"{path} states no units for {checks.listing(column.name for column in bare)}, so m/s "
            f"is assumed. Pass units= to confirm or change that.{bare[0].advice}"
        )
    for level in verdict.levels:
        if level.speed:
            speed = table[level.speed.name]
            check_stuck(speed, describe(wind[speed.name], path), "anemometer")
        if level.directions:
            vane, *spares = (table[one.name] for one in level.directions)
            vane = functools.reduce(xr.DataArray.fillna, spares, vane)
            moving = vane.where(speed != 0) if level.speed else vane  # a vane rests in a calm
            check_stuck(moving, describe(wind[vane.name], path), "vane")
