"""Turn `by=` into a group number for each time step."""

import dataclasses
import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xwindrose._core.checks import listing
from xwindrose._core.errors import OptionError
from xwindrose.summary.engine.requests import By
from xwindrose.wind.samples import Wind
from xwindrose.wind.steps import Dates

SEASONS = ("DJF", "MAM", "JJA", "SON")
CALENDAR_KEYS = {
    "year": "year",
    "season": "season",
    "month": "month",
    "dayofyear": "day of the year",
    "hour": "hour of the day",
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


def by_keys(by: By) -> dict[Hashable, str | xr.DataArray]:
    """Each grouping, under the name of the dimension that it adds."""
    keys: dict[Hashable, str | xr.DataArray] = {}
    for key in by if isinstance(by, list | tuple) else [] if by is None else [by]:
        if not isinstance(key, xr.DataArray) and not (
            isinstance(key, str) and key in CALENDAR_KEYS
        ):
            raise OptionError(
                f"by must be {listing(CALENDAR_KEYS)}, a list of these, or a DataArray of labels "
                f"along time, not {key!r}."
            )
        name = key if isinstance(key, str) else "group" if key.name is None else key.name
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
    winters = "year" in keys and "season" in keys and _means_its_name(wind, keys["season"])
    for name, key in keys.items():
        if name in _RESERVED or name in kept or name in set(wind.first.dims) - set(wind.dims):
            raise OptionError(f"by would add a dimension {name!r}, a name in use. Rename one.")
        if isinstance(key, str):
            values = _calendar_labels(wind.times(f"by={key!r}").dates, key, winters)
        else:
            values = _own_labels(key, wind.first, dim)
        own_codes, found = pd.factorize(values, sort=True)
        if not len(found):
            raise OptionError(f"by={name!r} has no label that is not NaN, so there is no group.")
        labels[name] = label_coordinate(name, found, None if isinstance(key, str) else key.attrs)
        codes = np.where((codes < 0) | (own_codes < 0), -1, codes * len(found) + own_codes)
    return Grouping(labels, codes)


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
        if isinstance(key, xr.DataArray) and name in counted.coords:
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


def season_of(month: Any) -> pd.Categorical:
    codes = np.nan_to_num(np.asarray(month) % 12 // 3, nan=-1).astype(int)
    return pd.Categorical.from_codes(codes, pd.Index(SEASONS), ordered=True)


def _means_its_name(wind: Wind, key: str | xr.DataArray) -> bool:
    """Whether labels are the calendar's. A year may start in any month, as a water year does."""
    if isinstance(key, str):
        return True
    own = np.asarray(_own_labels(key, wind.first, wind.time_dim))
    true = np.asarray(_calendar_labels(wind.times("by='year'").dates, str(key.name), False))
    known = pd.notna(own) & pd.notna(true)
    if key.name == "year" and own.dtype.kind in "iuf":
        return bool(np.all(abs(own - true)[known] <= 1))
    return bool(np.all(own[known].astype(object) == true[known]))


def _calendar_labels(dates: Dates, key: str, with_season: bool) -> Any:
    if key == "season":
        return season_of(dates.month)
    renamed = key == "dayofyear" and hasattr(dates, "day_of_year")  # in pandas, but not in cftime
    values = np.asarray(getattr(dates, "day_of_year" if renamed else key))
    return values + (np.asarray(dates.month) == 12) if key == "year" and with_season else values


def _own_labels(labels: xr.DataArray, samples: xr.DataArray, dim: Hashable) -> Any:
    if labels.dims != (dim,) or labels.size != samples.sizes[dim]:
        raise OptionError(
            f"by must hold one label for each of the {samples.sizes[dim]:,} steps of {dim!r}, but "
            f"its dimensions are {dict(labels.sizes)}."
        )
    both_indexed = dim in labels.indexes and dim in samples.indexes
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
