"""A table of measurements as a Dataset along time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from xwindrose._core import checks, metadata
from xwindrose._core.errors import warn
from xwindrose.io.text.columns import Column
from xwindrose.io.text.layout import Layout
from xwindrose.io.text.measurements import Measurements, describe, read_measurements
from xwindrose.io.text.results import at_heights
from xwindrose.io.text.rows import read_cells
from xwindrose.io.text.selection import Level, select_wind
from xwindrose.io.text.stations import KEY_ROLES, arrange
from xwindrose.io.text.stuck import warn_if_stuck
from xwindrose.io.text.times import (
    TimeColumns,
    check_time_columns,
    check_times,
    find_time_columns,
    read_times,
)
from xwindrose.io.text.values import Flags
from xwindrose.wind.options import Options

_VARIABLES = {
    "speed": "wind_speed",
    "direction": "wind_from_direction",
    "u": "eastward_wind",
    "v": "northward_wind",
}


def read_series(
    layout: Layout,
    columns: Sequence[Column],
    options: Options,
    time_names: Sequence[str],
    dayfirst: bool | None,
    flags: Flags,
) -> xr.Dataset:
    parts = find_time_columns(layout, columns, time_names)
    if not time_names:
        check_time_columns(layout, columns, parts)
    columns = [column for column in columns if column not in parts.values()]
    levels = select_wind(layout, columns, options)
    wind = [column for level in levels for group in level.columns.values() for column in group]
    used = {column.position for column in wind}
    keys = [c for c in columns if c.role in KEY_ROLES and c.position not in used]
    cells = read_cells(layout, (column.position for column in (*wind, *keys, *parts.values())))
    cells, coords = _timed(layout, parts, cells, dayfirst, required=bool(time_names))

    read = {
        column: read_measurements(layout, column, cells[column.position], options, flags)
        for column in dict.fromkeys(wind)
    }
    _check_speeds(layout, read)
    rows = xr.Dataset(
        {_VARIABLES[r]: _variable(r, levels, read) for r in levels[0].columns}, coords
    )
    heights = [level.height for level in levels]
    rows = rows.squeeze("height") if len(levels) == 1 else rows
    if None not in heights:
        rows = rows.assign_coords(height=heights if len(levels) > 1 else heights[0])
    series = arrange(layout, keys, cells, rows)
    for level in levels:
        _check_sensors(layout, level, series.sel(height=level.height) if levels[1:] else series)
    return at_heights(series, options, layout.file.path)


def _timed(
    layout: Layout,
    parts: TimeColumns,
    cells: pd.DataFrame,
    dayfirst: bool | None,
    *,
    required: bool,
) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """The rows that have a time, and the time coordinate, if the table has one."""
    if not parts:
        return cells, {}
    times = read_times(layout, parts, cells, dayfirst)
    bad = np.isnat(times)
    if bad.all() and not required and len(parts) == 1:
        column = next(iter(parts.values()))
        warn(
            f"{describe(column, layout.file.path)} holds {cells[column.position].iloc[0][:40]!r}, "
            "which is no date, so the samples have no times. Name the time columns with time=."
        )
        return cells, {}
    check_times(layout, parts, cells, bad)
    return cells[~bad], {"time": times[~bad]}


def _variable(role: str, levels: Sequence[Level], read: dict[Column, Measurements]) -> xr.Variable:
    sources = dict.fromkeys(column for level in levels for column in level.columns[role])
    name = _VARIABLES[role]
    described = metadata.SERIES.get(name, metadata.Description("m s-1", name.replace("_", " ")))
    attrs = {
        "standard_name": name,
        "long_name": described.long_name,
        "units": described.units,
        "source_column": ", ".join(column.name for column in sources),
        "masked_count": sum(read[column].masked for column in sources),
    }
    if units := dict.fromkeys(filter(None, (read[column].units for column in sources))):
        attrs["source_units"] = ", ".join(units)
    values = [_filled(level, role, read) for level in levels]
    return xr.Variable(("time", "height"), np.stack(values, axis=1), attrs)


def _filled(level: Level, role: str, read: dict[Column, Measurements]) -> np.ndarray:
    """The first column of a role, with its gaps filled from the others."""
    first, *others = (read[column].values for column in level.columns[role])
    for values in others:
        first = np.where(np.isnan(first), values, first)
    return first


def _check_speeds(layout: Layout, read: dict[Column, Measurements]) -> None:
    path = layout.file.path
    if empty := [column.name for column, found in read.items() if np.isnan(found.values).all()]:
        warn(f"{path} has no values in {checks.listing(empty)}.")
    bare = [c for c, found in read.items() if c.role != "direction" and found.units is None]
    if bare:
        warn(
            f"{path} states no units for {checks.listing(column.name for column in bare)}, so m/s "
            f"is assumed. Pass units= to confirm or change that.{bare[0].advice}"
        )


def _check_sensors(layout: Layout, level: Level, series: xr.Dataset) -> None:
    for role, sensor in (("speed", "anemometer"), ("direction", "vane")):
        if role in level.columns:
            values = series[_VARIABLES[role]]
            if role == "direction" and "speed" in level.columns:
                values = values.where(series.wind_speed != 0)  # a vane rests in a calm
            warn_if_stuck(values, describe(level.columns[role][0], layout.file.path), sensor)
