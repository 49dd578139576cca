"""Turn `by=` into a group number for each time step."""

import dataclasses
import functools
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from xarray.groupers import SeasonGrouper

from xwindrose._core.checks import listing
from xwindrose._core.errors import OptionError
from xwindrose.summary import seasons, solar
from xwindrose.summary.engine.requests import By, Key, Part
from xwindrose.summary.seasons import SEASONS, season_of
from xwindrose.wind.samples import Wind
from xwindrose.wind.steps import Dates
from xwindrose.wind.time import time_zone

CALENDAR_KEYS = {
    "year": "year",
    "season": "season",
    "month": "month",
    "dayofyear": "day of the year",
    "hour": "hour of the day",
    "solar_hour": "hour of the mean solar day",
}
_RESERVED = ("sector", "speed_bin", "row", "field", "power", "period", "degree")


@dataclasses.dataclass(frozen=True, eq=False)
class Grouping:
    labels: dict[Hashable, xr.Variable]  # those that occur, for each new dimension
    codes: NDArray[np.intp]  # each step's flat index into those dimensions, or -1 for none

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(labels.size for labels in self.labels.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)


def by_keys(by: By) -> dict[Hashable, Key]:
    """Each grouping, under the name of the dimension that it adds."""
    keys: dict[Hashable, Key] = {}
    for key in by if isinstance(by, list | tuple) else [] if by is None else [by]:
        name: Hashable
        if isinstance(key, xr.DataArray):
            name = "group" if key.name is None else key.name
        elif isinstance(key, SeasonGrouper) and seasons.names_in(key):
            name = "season"
        elif isinstance(key, str) and key in CALENDAR_KEYS:
            name = key
        else:
            raise OptionError(
                f"by must be {listing(CALENDAR_KEYS)}, a SeasonGrouper of xarray, a DataArray of "
                f"labels along time, or a list of these, not {key!r}."
            )
        if name in keys:
            raise OptionError(f"by has {name!r} twice. Drop or rename one.")
        keys[name] = key
    return keys


def with_year(by: By, method: str) -> By:
    """The grouping of a method that compares years."""
    keys = by_keys(by)
    if "year" in keys:
        raise OptionError(f"{method} compares years already. Leave 'year' out of by=.")
    return ["year", *keys.values()]


def group_steps(wind: Wind, by: By) -> Grouping:
    keys, dim = by_keys(by), wind.time_dim
    kept = {
        name for name, c in wind.first.coords.items() if c.ndim and not set(c.dims) & {*wind.dims}
    }
    codes = np.zeros(wind.first.sizes[dim], dtype=np.intp)
    labels = {}
    seasonal = "year" in keys and "season" in keys and _means_its_name(wind, keys["season"])
    for name, key in keys.items():
        if name in _RESERVED or name in kept or name in set(wind.first.dims) - set(wind.dims):
            raise OptionError(f"by would add a dimension {name!r}, a name in use. Rename one.")
        if isinstance(key, xr.DataArray):
            values = _own_labels(key, wind.first, dim)
        elif name == "solar_hour":
            values = solar.hours_along_time(wind)
        elif name == "year" and seasonal:
            values = _years_of_seasons(wind.times("by='year'").dates, keys["season"])
        else:
            values = _calendar_labels(wind.times(f"by={name!r}").dates, key)
        own_codes, found = pd.factorize(values, sort=True)
        if not len(found):
            raise OptionError(f"by={name!r} has no label that is not NaN, so there is no group.")
        labels[name] = label_coordinate(name, found, getattr(key, "attrs", None))
        if isinstance(key, str) and key == "hour":
            labels[name].attrs["time_zone"] = time_zone(wind.first, dim)
        codes = np.where((codes < 0) | (own_codes < 0), -1, codes * len(found) + own_codes)
    return Grouping(labels, codes)


def in_layers(wind: Wind, by: By) -> list[By]:
    """`by` once for each set of its seasons that do not overlap, and that the wind has."""
    keys = by_keys(by)
    if not seasons.overlap(names := seasons.names_in(keys.get("season"))):
        return [by]
    months = set(np.unique(wind.times("by='season'").dates.month))
    held = [name for name in names if months & {*seasons.months_of(name)}] or names[:1]
    return [[*(keys | {"season": SeasonGrouper(own)}).values()] for own in seasons.layers(held)]


def side_by_side(
    sums: Sequence[xr.Dataset], dim: Hashable, by: By, parts: Mapping[str, Part]
) -> xr.Dataset:
    """Join sums along a dimension, and fill the groups that only some of them have."""
    if len(sums) == 1 and dim == "season":
        return sums[0]
    labels = {}
    for name, key in by_keys(by).items():
        held = functools.reduce(pd.Index.union, (own.indexes[name] for own in sums))
        if name == "season" and set(held) <= set(names := seasons.names_in(key)):
            held = [season for season in names if season in held]
        labels[name] = label_coordinate(name, held, sums[0][name].attrs)
    others = {name: own.values for name, own in labels.items() if name != dim}
    empty = {name: part.empty for name, part in parts.items()}
    padded = [own.reindex(others, fill_value=empty) for own in sums]
    joined = xr.concat(padded, dim, data_vars="all", coords="minimal", compat="override")
    return (joined.sel({dim: labels[dim].values}) if dim in labels else joined).assign_coords(
        labels
    )


def check_calendar_names(wind: Wind, by: By) -> None:
    """Coverage and summaries know a year, season or month by its name alone."""
    for name, key in by_keys(by).items():
        if name in ("year", "season", "month") and not _means_its_name(wind, key):
            raise OptionError(
                f"The labels in by= are named {name!r}, but are not the calendar's. Give them "
                "another name with .rename(...)."
            )


def check_labels_held(counted: xr.Dataset, by: By) -> None:
    """Labels only name a group that is already counted, so they must be that group's."""
    for name, key in by_keys(by).items():
        if isinstance(key, SeasonGrouper) and name in counted.coords:
            if not set(seasons.names_in(key)) >= set(there := np.ravel(counted[name]).tolist()):
                raise OptionError(
                    f"The seasons {listing(there)} are already counted. Select among them, or "
                    "summarize by='month', which gives any seasons."
                )
        elif isinstance(key, xr.DataArray) and name in counted.coords:
            given = label_coordinate(name, pd.factorize(np.ravel(key))[1])
            own, held = (set(pd.Index(np.ravel(x)).astype(str)) for x in (given, counted[name]))
            if not (own <= held or held <= own):
                raise OptionError(
                    f"by has other labels than the {name!r} groups that are already counted. "
                    "Select and add those groups, or start from the series."
                )


def label_coordinate(name: Hashable, labels: Any, attrs: Any = None) -> xr.Variable:
    values = np.asarray(labels)
    if name in CALENDAR_KEYS and values.dtype.kind in "iuf" and not np.any(values % 1):
        values = values.astype(np.int64)
    objects = pd.api.types.infer_dtype(values) if values.dtype == object else None
    if objects == "date":  # no file format holds these objects
        values = values.astype("datetime64[s]")
    elif objects in ("interval", "period", "time", "mixed-integer"):
        values = values.astype(str)
    if values.dtype.kind == "U":
        values = values.astype(object)
    return xr.Variable(
        [name], values, attrs or {"long_name": CALENDAR_KEYS.get(str(name), str(name))}
    )


def _means_its_name(wind: Wind, key: Key) -> bool:
    """Whether labels are the calendar's. A year may start in any month, as a water year does."""
    if not isinstance(key, xr.DataArray):
        return True
    own = np.asarray(_own_labels(key, wind.first, wind.time_dim))
    true = np.asarray(_calendar_labels(wind.times("by='year'").dates, str(key.name)))
    known = pd.notna(own) & pd.notna(true)
    if key.name == "year" and own.dtype.kind in "iuf":
        return bool(np.all(abs(own - true)[known] <= 1))
    return bool(np.all(own[known].astype(object) == true[known]))


def _calendar_labels(dates: Dates, key: str | SeasonGrouper) -> Any:
    if not isinstance(key, str) or key == "season":
        return _seasons(dates, key)
    renamed = key == "dayofyear" and hasattr(dates, "day_of_year")  # in pandas, but not in cftime
    return np.asarray(getattr(dates, "day_of_year" if renamed else key))


def _seasons(dates: Dates, key: Key) -> pd.Categorical:
    if seasons.overlap(names := seasons.names_in(key)):
        raise OptionError(
            f"This method cannot take seasons that overlap, as {listing(names)} do. Ask for one "
            "at a time."
        )
    if (found := season_of(dates.month, names)).isna().all():
        raise OptionError(f"The record has no time in the seasons {listing(names)}.")
    return found


def _years_of_seasons(dates: Dates, key: Key) -> Any:
    early = [m for name in seasons.names_in(key) for m in seasons.months_before_new_year(name)]
    years = np.asarray(dates.year) + np.isin(dates.month, early)
    return np.where(_seasons(dates, key).isna(), np.nan, years)


def _own_labels(labels: xr.DataArray, samples: xr.DataArray, dim: Hashable) -> Any:
    both_indexed = dim in labels.indexes and dim in samples.indexes
    if both_indexed and labels.size > samples.sizes[dim] and labels.indexes[dim].is_unique:
        # One set of labels serves two periods of a record, as `compare` needs.
        places = labels.indexes[dim].get_indexer(samples.indexes[dim])
        labels = labels.isel({dim: places}) if (places >= 0).all() else labels
    if labels.dims != (dim,) or labels.size != samples.sizes[dim]:
        raise OptionError(
            f"by must hold one label for each of the {samples.sizes[dim]:,} steps of {dim!r}, but "
            f"its dimensions are {dict(labels.sizes)}."
        )
    if both_indexed and not labels.indexes[dim].equals(samples.indexes[dim]):
        raise OptionError(f"by has other {dim!r} values than the wind. Use by.reindex_like(ds).")
    if labels.chunks is not None:
        raise OptionError(
            "by is lazy, but its labels decide the result's shape. Pass by.compute()."
        )
    values = labels.to_numpy()
    if values.dtype.kind in "UO" and set(pd.unique(values)) <= set(SEASONS):
        return pd.Categorical(values, SEASONS, ordered=True)
    return values
