"""Which columns are the wind."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

from xwindrose._core import checks
from xwindrose._core.errors import DataError, FileError, warn
from xwindrose.io.text.columns import Column, column_named, list_columns
from xwindrose.io.text.layout import Layout
from xwindrose.wind.names import WIND_ROLES
from xwindrose.wind.options import Options, as_tuple

_BESIDE = 2.5  # metres: a vane is mounted just below its anemometer


class Level(NamedTuple):
    """The wind at one height: for each role, the columns in order of preference."""

    height: float | None
    columns: dict[str, list[Column]]


def select_wind(layout: Layout, columns: Sequence[Column], options: Options) -> list[Level]:
    """The levels to read, from the lowest. `columns` leaves out those that hold the time."""
    asked = {"speed": options.speed, "u": options.u, "v": options.v}
    names = {role: as_tuple(name) for role, name in asked.items() if name is not None}
    names |= {"direction": options.directions} if options.directions else {}
    named = {
        role: [
            dataclasses.replace(column_named(layout, columns, n, role), role=role) for n in group
        ]
        for role, group in names.items()
    }
    taken = [(column.position, column.part) for group in named.values() for column in group]
    if len(set(taken)) < len(taken):
        raise DataError(f"The options name one column of {layout.file.path} twice.")
    free = [column for column in columns if (column.position, column.part) not in taken]
    found = {role: [column for column in free if column.role == role] for role in WIND_ROLES}
    if "u" in named:
        levels = [Level(named["u"][0].height, named)]
    else:
        levels = [] if named else _components(layout, found, options)
        levels = levels or _speeds_and_directions(layout, found, named, options)
    if len(levels[0].columns) == 1 and not named:
        _mention_absent(layout, levels[0], free)
    return sorted(levels, key=lambda level: level.height or 0)


def _components(layout: Layout, found: dict[str, list[Column]], options: Options) -> list[Level]:
    levels = [
        Level(u.height, {"u": [u], "v": [v]})
        for u in _at_heights(found["u"], options)
        for v in found["v"]
        if u.height == v.height
    ]
    if not _are_distinct([level.height for level in levels]):
        raise _ambiguous(layout, {"u": found["u"], "v": found["v"]})
    return levels


def _speeds_and_directions(
    layout: Layout, found: dict[str, list[Column]], named: dict[str, list[Column]], options: Options
) -> list[Level]:
    candidates = {role: named.get(role) or found[role] for role in ("speed", "direction")}
    speeds, directions = candidates.values()
    if not speeds and not directions:
        raise FileError(
            f"Found no wind in {layout.file.path}. {list_columns(layout)} Name the wind with "
            "speed= and direction=, or with u= and v=."
        )
    if "direction" in named:
        speeds = _at_heights(speeds, options) or speeds
        if len(speeds) > 1 and not options.heights:
            speeds = _beside(directions[0], speeds)
            if len(speeds) != 1:
                raise _ambiguous(layout, candidates)
        if not speeds:
            return [Level(directions[0].height, named)]
    role = "speed" if speeds else "direction"
    leading = _at_heights(speeds or directions, options) or speeds or directions
    if not _are_distinct([column.height for column in leading]):
        raise _ambiguous(layout, candidates)
    levels = [Level(column.height, {role: [column]}) for column in leading]
    if not (speeds and directions):
        return levels
    for level, speed in zip(levels, leading, strict=True):
        serve_all = len(directions) == 1 or "direction" in named
        vanes = directions if serve_all else _beside(speed, directions)
        if len(vanes) != 1 and "direction" not in named:
            if options.heights and not any(c.height in options.heights for c in leading):
                return levels  # the caller says which heights there are
            raise _ambiguous(layout, candidates)
        level.columns["direction"] = vanes
    if len(levels) == 1 and levels[0].height is None:
        return [levels[0]._replace(height=levels[0].columns["direction"][0].height)]
    return levels


def _at_heights(columns: list[Column], options: Options) -> list[Column]:
    """The columns at the heights asked for. Where none has a height, any may be at them."""
    if not options.heights or all(column.height is None for column in columns):
        return columns
    return [column for column in columns if column.height in options.heights]


def _beside(column: Column, others: list[Column]) -> list[Column]:
    """The columns at the same height, or else just above or below."""
    if column.height is None:
        return others
    gaps = [math.inf if c.height is None else abs(c.height - column.height) for c in others]
    reach = _BESIDE if min(gaps) else 0
    return [other for other, gap in zip(others, gaps, strict=True) if gap <= reach]


def _are_distinct(heights: list[float | None]) -> bool:
    return len(heights) < 2 or (None not in heights and len(set(heights)) == len(heights))


def _ambiguous(layout: Layout, candidates: dict[str, list[Column]]) -> DataError:
    choices = " and ".join(
        f"{role}= from {checks.listing(column.name for column in group)}"
        for role, group in candidates.items()
        if group
    )
    return DataError(f"{layout.file.path} has several candidates for the wind. Choose {choices}.")


def _mention_absent(layout: Layout, level: Level, columns: Sequence[Column]) -> None:
    absent = "direction" if "speed" in level.columns else "speed"
    others = [
        c.name for c in columns if c.role not in (*level.columns, "station") and c.name != "1"
    ]
    if others:
        warn(
            f"Found no wind {absent} in {layout.file.path}. If it is among "
            f"{checks.listing(others)}, name it with {absent}=."
        )
