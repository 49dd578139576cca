"""Where a table was measured. Several stations or heights are set on one time axis."""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xwindrose._core.errors import DataError, warn
from xwindrose.io.text.columns import Column
from xwindrose.io.text.headings import role_of, squashed
from xwindrose.io.text.layout import Layout
from xwindrose.io.text.values import as_numbers
from xwindrose.wind.units import metres_in_one
from xwindrose.wind.vocabulary import plain

KEY_ROLES = ("station", "place", "height")
MAX_VALUES = 200_000_000

_FEW_CLASHES = 4
_AXES = {"latitude": ("degrees_north", 90), "longitude": ("degrees_east", 360)}
_FIXED = 0.05  # degrees; a moored buoy moves less
_STATION_NOTE = re.compile(r"(?i)(?:station|site)(?:[ _]?name)? ?[:=,;\t][,;\t ]*([^,;\t]{1,80})")
_POSITION_NOTE = re.compile(
    r"\b(lat|lon)(?:itude|gitude|g)?"
    r"(?: ?[(\[](?:decimal )?(?:°|deg[a-z]*)[ _]?(?:n|e|north|east)?[)\]])?[\s:=;,\"]{1,9}"
    r"([-+]?\d{1,3}(?:[.,]\d+|(?=\W*$)))"  # a whole number may be followed by minutes
    r"(?: ?(?:°|deg[a-z]*))?(?:[ \t]?([nsew])(?:orth|outh|ast|est)?)?(?![\w'°])"
)


class Key(NamedTuple):
    """What tells rows apart: the labels in order of appearance, and each row's index in them."""

    codes: np.ndarray
    labels: np.ndarray


def arrange(
    layout: Layout, columns: Sequence[Column], cells: pd.DataFrame, rows: xr.Dataset
) -> xr.Dataset:
    """`rows` lies along `time`, one step a row. Give it the dimensions that the rows imply."""
    keys: dict[str, Key] = {}
    stations = [_key(cells[column.position]) for column in columns if column.role == "station"]
    if stations:
        keys["station"] = max(stations, key=lambda key: len(key.labels))
    if "time" in rows.coords:
        keys = _with_further_keys(columns, cells, rows, keys)
        _refuse_clashes(layout, rows, keys)
    single = {dim: key.labels[0] for dim, key in keys.items() if len(key.labels) == 1}
    keys = {dim: key for dim, key in keys.items() if dim not in single}
    rows = rows.assign_coords({dim: label for dim, label in single.items() if label})
    rows = _pivot(layout, cells.index, rows, keys) if keys else rows
    place = _place_in_columns(columns, cells, keys.get("station"))
    if "station" not in keys:
        place = _place_in_notes(layout) | place
    return with_place(rows, place)


def with_place(data: xr.Dataset, place: dict[str, Any]) -> xr.Dataset:
    """Add what is known of the station, latitude and longitude. 0, 0 is a logger's default."""
    if "station" in place and "station" not in data.coords:
        data = data.assign_coords(station=place["station"])
    if not (place.keys() >= _AXES.keys() and any(np.any(place[axis]) for axis in _AXES)):
        return data
    for axis, (units, _) in _AXES.items():
        dims = ["station"] * np.ndim(place[axis])
        data.coords[axis] = dims, place[axis], {"standard_name": axis, "units": units}
    return data


def _place_in_columns(
    columns: Sequence[Column], cells: pd.DataFrame, stations: Key | None
) -> dict[str, Any]:
    """The usual latitude and longitude of each station. A ship or a drifting buoy has none."""
    place = {}
    for column, (axis, (_, most)) in itertools.product(columns, _AXES.items()):
        if column.role == "place" and axis.startswith(squashed(column.name)):
            codes, texts = pd.factorize(cells[column.position])
            values = pd.Series(as_numbers(texts)[codes])
            groups = values.where(abs(values) <= most).groupby(
                stations.codes if stations else 0 * codes
            )
            low, usual, high = (groups.quantile(q, "nearest").to_numpy() for q in (0.1, 0.5, 0.9))
            if (high - low <= _FIXED).all() and not re.search(
                r"(?i)\b(s|w|south|west)\b", column.name
            ):
                place[axis] = usual if stations else usual[0]
    return place


def _place_in_notes(layout: Layout) -> dict[str, Any]:
    """From lines such as "Latitude: 55.5 N", or from a row of such names above their values."""
    lines = layout.preamble
    for names, values in itertools.pairwise(map(layout.dialect.split, layout.preamble)):
        if len(names) == len(values) and sum(role_of(name) == "place" for name in names) > 1:
            lines = [*lines, *map(": ".join, zip(names, values, strict=True))]
    stated: dict[str, set] = {}
    for line in lines:
        if station := _STATION_NOTE.fullmatch(line.replace('"', "").strip(",;\t ")):
            stated.setdefault("station", set()).add(station[1])
        for start, number, side in _POSITION_NOTE.findall(plain(line)):
            axis = "latitude" if start == "lat" else "longitude"
            degrees = float(number.replace(",", "."))
            if abs(degrees) <= _AXES[axis][1]:
                stated.setdefault(axis, set()).add(-abs(degrees) if side in ("s", "w") else degrees)
    return {name: values.pop() for name, values in stated.items() if len(values) == 1}


def _key(cells: Iterable[str]) -> Key:
    """Labels that differ only in case, accents, spacing or a last full stop are one."""
    codes, texts = pd.factorize(np.array(cells, object))
    folded = np.array([" ".join(plain(text).split()).rstrip(".") for text in texts], object)
    merged, distinct = pd.factorize(folded)
    usual = {merged[n]: texts[n].strip() for n in np.argsort(np.bincount(codes), kind="stable")}
    labels = np.array([unicodedata.normalize("NFC", usual[n]) for n in range(len(distinct))])
    if len(labels) == 2 and "" in labels:  # one station, named only on some rows
        return Key(np.zeros_like(codes), labels[labels != ""])
    return Key(merged[codes], labels)


def _places(rows: xr.Dataset, keys: dict[str, Key]) -> pd.DataFrame:
    return pd.DataFrame({dim: key.codes for dim, key in keys.items()} | {"time": rows.time.values})


def _repeats(rows: xr.Dataset, keys: dict[str, Key]) -> int:
    return int(_places(rows, keys).duplicated().sum())


def _with_further_keys(
    columns: Sequence[Column], cells: pd.DataFrame, rows: xr.Dataset, keys: dict[str, Key]
) -> dict[str, Key]:
    """Add a column such as "height", "id" or "lat" if it tells several series apart."""
    places = [column for column in columns if column.role == "place"]
    position = [c for c in places if squashed(c.name).startswith(("lat", "lon"))]
    groups = [("station", [c]) for c in places if c not in position] + [("station", position)]
    groups += [("height", [c]) for c in columns if c.role == "height"]
    for dim, group in groups:
        if not group or (dim in keys and len(keys[dim].labels) > 1):
            continue
        repeats = _repeats(rows, keys)
        is_name = dim == "station" and group != position  # a buoy drifts, and is still one
        if not (repeats or is_name):
            continue
        key = _key(list(map(" ".join, cells[[column.position for column in group]].to_numpy())))
        if dim == "height":
            heights, merged = np.unique(as_numbers(key.labels), return_inverse=True)
            size = metres_in_one(group[0].units or "m")
            if np.isnan(heights).any() or size is None:
                continue
            key = Key(merged[key.codes], (heights * size).round(3))
        # A row number also tells rows apart, but has a label for each.
        if not 1 < len(key.labels) <= len(cells) / 2:
            continue
        explained = repeats - _repeats(rows, keys | {dim: key})
        if explained >= len(key.labels) - 1 or (is_name and _overlap(rows, key)):
            keys = keys | {dim: key}
    return keys


def _overlap(rows: xr.Dataset, key: Key) -> bool:
    """Whether two labels cover one period, as stations do that report at different minutes."""
    spans = pd.Series(rows.time.values).groupby(key.codes).agg(["min", "max"])
    spans = spans[key.labels != ""].sort_values("min")
    return bool((spans["min"].values[1:] < spans["max"].values[:-1]).any())


def _refuse_clashes(layout: Layout, rows: xr.Dataset, keys: dict[str, Key]) -> None:
    """Many times with more than one wind are several series, or times that lack their hour."""
    places = _places(rows, keys)
    repeated = places.duplicated()
    if repeated.sum() <= _FEW_CLASHES:
        return
    values = {name: variable.values for name, variable in rows.items()}
    winds = places.assign(**{str(name): column for name, column in values.items()})
    winds = winds.dropna(how="all", subset=list(values)).drop_duplicates()
    clashes = winds.duplicated(list(places))
    if clashes.sum() > max(_FEW_CLASHES, len(winds) / 4):
        raise DataError(
            f"{clashes.sum():,} rows of {layout.file.path} repeat a time with another wind, first "
            f"{winds.time[clashes].iloc[0]}. If it holds several stations, call the column that "
            "tells them apart 'station'. If the time is in more columns, list them in time=."
        )


def _pivot(layout: Layout, lines: pd.Index, rows: xr.Dataset, keys: dict[str, Key]) -> xr.Dataset:
    path = layout.file.path
    if "station" in keys and (blank := (keys["station"].labels == "")[keys["station"].codes]).any():
        raise DataError(f"{path} has several stations, and line {lines[blank][0]:,} names none.")
    coords = {dim: key.labels for dim, key in keys.items()}
    if "time" in rows.coords:
        coords["time"], steps = np.unique(rows.time.values, return_inverse=True)
    else:
        stations = pd.Series(keys["station"].codes)
        steps = np.asarray(stations.groupby(stations).cumcount(), np.intp)
    shape = (steps.max() + 1, *(len(key.labels) for key in keys.values()))
    if np.prod(shape, dtype=float) * len(rows) / 2 > MAX_VALUES:
        raise DataError(
            f"The stations of {path} would make a table of over {MAX_VALUES:,} values on one time "
            "axis. Split the file by station."
        )
    slots = np.ravel_multi_index((steps, *(key.codes for key in keys.values())), shape)
    slots, first = np.unique(slots, return_index=True)
    if repeats := len(steps) - len(slots):
        warn(
            f"{repeats:,} of the rows of {path} repeat a station's time. The first of each is kept."
        )
    variables = {}
    for name, variable in rows.items():
        table = np.full(np.prod(shape), np.nan)
        table[slots] = variable.values[first]
        variables[name] = (("time", *keys), table.reshape(shape))
    kept = {name: coord for name, coord in rows.coords.items() if name not in coords}
    return xr.Dataset(variables, kept | coords)
