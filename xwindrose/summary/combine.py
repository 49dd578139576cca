"""Add summaries of different periods."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core import metadata
from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError, warn
from xwindrose.summary import periods, seasons, stored
from xwindrose.summary.cells import evenly_chunked
from xwindrose.summary.grouping import label_coordinate
from xwindrose.wind.rounding import SpeedRounding, are_multiples
from xwindrose.wind.time import in_memory


def combine(summaries: Iterable[xr.Dataset]) -> xr.Dataset:
    """Add summaries of different periods, as if their series had been summarized together.

    Parameters
    ----------
    summaries
        Results of `summarize`, in any format. They must share their grid, sectors, speed bins,
        options and `by` dimensions, and their periods must not overlap. If their speeds were
        rounded to different steps, the result treats them as exact, with a warning.

    Returns
    -------
    xarray.Dataset
        A summary. It keeps groups that only some of the parts have, such as years.

    Examples
    --------
    >>> ds = xwindrose.tutorial.synthetic_era5(years=2, latitudes=1, longitudes=1)
    >>> parts = [year.windrose.summarize(by="year") for _, year in ds.groupby("valid_time.year")]
    >>> xwindrose.combine(parts).sizes["year"]
    2
    """
    parts = [] if isinstance(summaries, xr.Dataset) else list(summaries)
    if not parts or not all(isinstance(p, xr.Dataset) and stored.is_summary(p) for p in parts):
        raise DataError("combine takes a list of summaries, as made by ds.windrose.summarize().")
    for part in parts:
        stored.check(part)
    dated = [counts for counts in map(stored.period_counts, parts) if counts is not None]
    if 0 < len(dated) < len(parts):
        raise DataError("Only some summaries say which times they hold. Summarize dated series.")
    rounding = _shared_rounding(parts)
    rounding = rounding.with_calm(stored.setting(parts[0], "calm")) if rounding.step else rounding
    parts = [stored.with_rounding(part, rounding) for part in parts]
    combined = _added(
        [stored.unmasked(part.drop_dims("period", errors="ignore")) for part in parts]
    )
    if dated:
        aligned = _on_the_same_groups([counts.to_dataset() for counts in dated])
        joined = periods.join([part["period_count"] for part in aligned])
        combined["period_count"] = joined.drop_vars(combined.coords, errors="ignore")
    mapping = metadata.grid_mapping_of(parts[0], "directed_count")  # which encoding may hold
    combined = metadata.describe(evenly_chunked(combined.drop_encoding()), {}, grid_mapping=mapping)
    return metadata.as_cf(combined, periods.coverage(stored.period_counts(combined)))


def _shared_rounding(parts: list[xr.Dataset]) -> SpeedRounding:
    """A part that shows no step may be short or lazy, so it takes the others' if its sums allow."""
    found = [stored.speed_rounding(part) for part in parts]
    if not (step := max(own.step for own in found)):
        return SpeedRounding()
    if all(
        own.step == step or (not own.step and are_multiples(stored.speed_sums(part), step))
        for own, part in zip(found, parts, strict=True)
    ):
        return SpeedRounding(step, min((own.cut for own in found if own.cut), default=0.0))
    warn(
        "The summaries' speeds were not all rounded to the same step, so the result treats them "
        "as exact. If they were, summarize each with the same speed_rounding=."
    )
    return SpeedRounding()


def _added(parts: list[xr.Dataset]) -> xr.Dataset:
    """In pairs, so that few parts are padded with the groups of all the others."""
    if len(parts) == 1:
        return parts[0]
    halves = parts[: len(parts) // 2], parts[len(parts) // 2 :]
    a, b = _on_the_same_groups([_added(half) for half in halves])
    _check_alike(a, b)
    sums = {name: a.variables[name] + b.variables[name] for name in stored.SUMS}
    for name, total in sums.items():
        total.attrs = a[name].attrs
    return a.assign(sums)


def _groups(summary: xr.Dataset) -> list[str]:
    return [name for name in stored.by_dims(summary) if name in summary.coords]


def _on_the_same_groups(parts: list[xr.Dataset]) -> list[xr.Dataset]:
    names = _groups(parts[0])
    for part in parts:
        if set(_groups(part)) != set(names):
            raise DataError(
                f"One summary is by {listing(names)} and another by {listing(_groups(part))}. "
                "Add over the dimensions that they do not share, as in summary.sum('year')."
            )
    for name in names:
        labels: Any = np.unique(np.concatenate([np.ravel(part[name]) for part in parts]))
        if all(map(seasons.is_season, labels)):
            labels = seasons.in_order([np.ravel(part[name]).tolist() for part in parts])
        if len(labels) > 1 or any(name in part.dims for part in parts):
            coordinate = label_coordinate(name, labels, parts[0][name].attrs)
            parts = [part if name in part.dims else part.expand_dims(name) for part in parts]
            parts = [part.reindex({name: coordinate.values}, fill_value=0) for part in parts]
            parts = [part.assign_coords({name: coordinate}) for part in parts]
    return parts


def _check_alike(a: xr.Dataset, b: xr.Dataset) -> None:
    shapes = [dict(part["directed_count"].sizes) for part in (a, b)]
    if shapes[0] != shapes[1]:
        raise DataError(f"The summaries are on different grids: {shapes[0]} and {shapes[1]}.")
    if _years_start_in_december(a) != _years_start_in_december(b):
        raise DataError(
            "One summary was made by year and season, so its years start in December, and the "
            "other's do not. Summarize each period with the same by=."
        )
    for name in sorted(map(str, a.coords.keys() & b.coords.keys())):
        own, other = (in_memory(part.variables[name].to_base_variable()) for part in (a, b))
        if not (name.startswith(stored.BY) or own.broadcast_equals(other)):
            found = (listing(np.ravel(labels).tolist(), 4) for labels in (own, other))
            raise DataError(
                f"The summaries differ in {name.removeprefix('windrose_')!r}: "
                f"{' against '.join(found)}. Summarize each period on the same grid, with the "
                "same options."
            )


def _years_start_in_december(summary: xr.Dataset) -> bool:
    return "year" in summary.coords and "season" in stored.by_dims(summary)
