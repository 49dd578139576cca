"""A table with a row for each sector, or for each sector and speed."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xwindrose._core import checks, metadata
from xwindrose._core.angles import wrap
from xwindrose._core.errors import DataError
from xwindrose.distributions import attributes as fitted
from xwindrose.io.text.columns import Column, column_named
from xwindrose.io.text.headings import TOTALS
from xwindrose.io.text.layout import Layout
from xwindrose.io.text.measurements import describe
from xwindrose.io.text.rows import read_cells
from xwindrose.io.text.times import find_time_columns
from xwindrose.io.text.values import as_numbers, read_word
from xwindrose.statistics import attributes as counted
from xwindrose.wind.compass import read_words
from xwindrose.wind.heights import at_heights
from xwindrose.wind.names import read_phrase, unit_within
from xwindrose.wind.options import Options
from xwindrose.wind.units import Scale, known_direction_scale, known_speed_scale
from xwindrose.wind.vocabulary import BLANKS, CALM, plain

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_RANGE = re.compile(rf"[(\[]?{_NUMBER}°? ?(?:-|to|:|, ) ?{_NUMBER}°?[)\]]?")
_OPEN_BIN = re.compile(rf"(?:>=?|≥) ?{_NUMBER}|{_NUMBER} ?\+")
_ROUNDING = 1.02  # rounded shares may add up to a little over the whole
_PLACE = {"latitude": "degrees_north", "longitude": "degrees_east"}
_SHARES = ("frequency", "share", "count")


def read_rose(layout: Layout, columns: Sequence[Column], options: Options) -> xr.Dataset | None:
    """The rose that a table holds, or None if it holds a series."""
    by_role = {column.role: column for column in reversed(columns)}
    sector = by_role.get("direction") or by_role.get("sector")
    if options.directions:
        sector = column_named(layout, columns, options.directions[0], "direction")
    bins = {column: edge for column in columns if (edge := _lower_edge(column.name)) is not None}
    shares = list(bins) if len(bins) > 1 else [by_role[r] for r in _SHARES if r in by_role][:1]
    if sector is None or not shares or options.u or find_time_columns(layout, columns, ()):
        return None

    path = layout.file.path
    cells = read_cells(layout, (column.position for column in columns))
    labels = cells[sector.position].map(plain)
    is_calm = cells.map(plain).isin(CALM)[[0, sector.position]].any(axis=1)
    calms, cells = cells[is_calm], cells[~is_calm & ~labels.isin(TOTALS)]
    centres = _centres(sector, cells[sector.position], options, path)
    speed = by_role.get("speed") if len(bins) < 2 else None
    is_joint = speed is not None and 2 * len(np.unique(centres)) <= len(centres)
    if not is_joint and len(centres) > 2 and centres[0] == centres[-1]:
        cells, centres = _without_closing_row(cells, centres, shares)
    if not _goes_round(np.unique(centres) if is_joint else centres):
        if shares[0].role in ("share", "count") and "speed" in by_role:
            return None  # a series with a column that happens to be called "p" or "n"
        raise DataError(
            f"{describe(sector, path)} should hold the centres of equal sectors that go round the "
            f"compass, once each, but holds {checks.listing(cells[sector.position].str.strip())}."
        )

    table = np.stack([_numbers(column, cells, path, blank=0) for column in shares], axis=1)
    calm = sum(np.nansum(as_numbers(calms[c.position].str.strip("% "))) for c in shares)
    table = table / _whole(shares[0], table, calm, cells, path)
    if len(bins) > 1:
        units = next(filter(None, map(unit_within, layout.names[::-1])), None)
        edges = _speed_scale(shares[0], units, options, path).apply(np.array(list(bins.values())))
        if len(set(edges)) < len(edges):
            raise DataError(f"Two speed bins of {path} start at the same speed.")
        frequency = xr.DataArray(table, {"sector": centres, "speed_bin": edges})
        return finished_rose(frequency.to_dataset(name="frequency"), options)
    if speed is not None and is_joint:
        speeds = _speed_scale(speed, speed.units, options, path).apply(_numbers(speed, cells, path))
        return finished_rose(_joint(centres, speeds, table[:, 0], path), options)
    rose = xr.Dataset({"frequency": ("sector", table[:, 0])}, {"sector": centres})
    if (a := by_role.get("weibull_A")) and (k := by_role.get("weibull_k")):
        scale = _speed_scale(a, a.units, options, path)
        rose["sector_weibull_A"] = "sector", scale.apply(_numbers(a, cells, path))
        rose["sector_weibull_k"] = "sector", _numbers(k, cells, path)
    return finished_rose(rose, options)


def finished_rose(rose: xr.Dataset, options: Options) -> xr.Dataset:
    rose = at_heights(rose.sortby("sector"), options.heights)
    rose["sector"].attrs = metadata.sector_coordinate(rose.sizes["sector"]).attrs
    for name in _PLACE.keys() & rose.coords.keys():
        rose[name].attrs = {"standard_name": name, "units": _PLACE[str(name)]}
    if "speed_bin" not in rose.dims:
        return metadata.describe(rose, {**fitted.DESCRIPTIONS, **counted.DESCRIPTIONS})
    edges = np.union1d(0.0, rose.speed_bin).tolist()
    rose = rose.reindex(speed_bin=edges, fill_value=0)
    rose = rose.assign_coords(speed_bin=metadata.speed_bin_coordinate(edges))
    return metadata.describe(rose, counted.WEIGHTED_OR_BINNED)


def from_north(degrees: np.ndarray, convention: str | None) -> np.ndarray:
    """Where the wind comes from, in [0, 360)."""
    return wrap(degrees + 180 if convention == "to" else degrees)


def _lower_edge(name: str) -> float | None:
    """Of a speed bin called "2-4", "<2", ">10" or "10+", with or without a unit."""
    text = re.sub(r"\s*[(\[]?[a-z][a-z/ ]*(-1)?[)\]]?$", "", plain(name))
    if re.fullmatch(rf"(<=?|≤) ?{_NUMBER}", text):
        return 0.0
    found = _RANGE.fullmatch(text) or _OPEN_BIN.fullmatch(text)
    return float(next(filter(None, found.groups())).replace(",", ".")) if found else None


def _centres(column: Column, cells: pd.Series, options: Options, path: Path) -> np.ndarray:
    """From degrees, compass points, ranges such as 345-15, or sectors counted from north."""
    units = options.direction_units or column.units
    values = as_numbers(cells)
    distinct = np.unique(values)
    if (
        units is None
        and len(distinct) > 1
        and distinct[0] in (0, 1)
        and (np.diff(distinct) == 1).all()
    ):
        if len(distinct) < 360:
            values = (values - distinct[0]) * 360 / len(distinct)
    elif not np.isnan(values).all():
        values = known_direction_scale(units or "degree", describe(column, path)).apply(values)
    texts, points = list(cells), read_words(cells, column.name)
    for index in np.flatnonzero(np.isnan(values)):
        if found := _RANGE.fullmatch(plain(texts[index])):
            lower, upper = as_numbers(found.groups())
            values[index] = lower + (upper - lower) % 360 / 2
        else:
            values[index] = points.get(texts[index], read_word(texts[index]).value)
    return from_north(values, options.convention or read_phrase(column.label).convention)


def _without_closing_row(
    cells: pd.DataFrame, centres: np.ndarray, shares: Sequence[Column]
) -> tuple[pd.DataFrame, np.ndarray]:
    """Tables made for drawing repeat 0° as 360°."""
    ends = cells[[column.position for column in shares]].iloc[[0, -1]]
    return (cells[:-1], centres[:-1]) if ends.duplicated().any() else (cells, centres)


def _goes_round(centres: np.ndarray) -> bool:
    if len(centres) < 2:
        return False
    width = 360 / len(centres)
    return bool(np.allclose(np.diff(np.sort(centres)), width, rtol=0, atol=min(1, width / 10)))


def _numbers(column: Column, cells: pd.DataFrame, path: Path, blank: float = np.nan) -> np.ndarray:
    texts = cells[column.position].str.strip("% ")
    values = as_numbers(texts)
    # An empty cell among speed bins is no wind. An empty sector is more likely a slip.
    may_be_blank = column.role not in _SHARES
    is_blank = texts.map(plain).isin(BLANKS | {"-"}).to_numpy() & may_be_blank
    if (bad := ~(values >= 0) & ~is_blank).any():
        raise DataError(
            f"{describe(column, path)} has {texts[bad].iloc[0][:40]!r} on line "
            f"{texts.index[bad][0]:,}, where a rose needs a number, 0 or more."
        )
    return np.where(is_blank, blank, values)


def _whole(
    column: Column, table: np.ndarray, calm: float, cells: pd.DataFrame, path: Path
) -> float:
    """What stands for all of the time: 1, 100, 1000 or the sum of counts."""
    total = table.sum() + calm
    is_whole = (table == table.round()).all()
    marks = "".join([column.name, column.units or "", *cells[column.position]]).lower()
    in_percent = any(mark in marks for mark in ("%", "percent", "pct"))
    if total > 0 and column.role == "count" and not in_percent:
        return total
    if 0 < total <= _ROUNDING and not in_percent:
        return 1
    if (0 if in_percent else 1.5) < total <= 100 * _ROUNDING:
        return 100
    if total > 100 and not in_percent and (is_whole or abs(total - 1000) < 20):
        return total
    raise DataError(
        f"The frequencies in {path} add up to {total:g}. They should be fractions, percent, per "
        "mille or counts."
    )


def _speed_scale(column: Column, units: str | None, options: Options, path: Path) -> Scale:
    return known_speed_scale(options.units or units or "m/s", describe(column, path))


def _joint(centres: np.ndarray, speeds: np.ndarray, shares: np.ndarray, path: Path) -> xr.Dataset:
    """From a row for each sector and speed. The speeds are the middles of their bins."""
    index = pd.MultiIndex.from_arrays([centres, speeds], names=["sector", "speed_bin"])
    if index.has_duplicates or np.isnan(speeds).any() or np.prod(index.levshape) > 1e7:
        raise DataError(f"{path} should have one row for each sector and speed.")
    frequency = pd.Series(shares, index).to_xarray().fillna(0).sortby("speed_bin")
    middles = frequency.speed_bin.values
    edges = (middles[1:] + middles[:-1]) / 2
    lowest = max(2 * middles[0] - edges[0], 0)
    return frequency.assign_coords(speed_bin=np.r_[lowest, edges]).to_dataset(name="frequency")
