"""Make summaries, and add them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from xwindrose.checks import listing
from xwindrose.errors import DataError, OptionError
from xwindrose.summary import periods, stored
from xwindrose.summary.grouping import SEASONS, by_keys, label_coordinate
from xwindrose.summary.requests import By, Moments, SpeedBins, Table, speed_edges
from xwindrose.summary.sources import Source

DEFAULT_EDGES = tuple(map(float, range(31)))


def summarize(
    source: Source,
    *,
    sectors: int | None = None,
    speed_bins: SpeedBins | None = None,
    by: By = None,
) -> xr.Dataset:
    """The sums from which the other methods follow, to store, select, add and `combine`.

    `sectors` defaults to 36, and `speed_bins` to 1 m/s bins up to 30. The result has a `.windrose`
    of its own. It pools its groups unless a method's `by=` asks for them, and it needs
    `by="year"` for results about years.
    """
    if source.kind == "rose":
        raise DataError("A rose has no counts to summarize. Use the series.")
    count = source.sectors(sectors, 36, with_speed=True)
    edges = source.speed_edges or DEFAULT_EDGES if speed_bins is None else speed_edges(speed_bins)
    names = [str(name) for name in by_keys(by)]
    if any("," in name or name == "none" for name in names):
        raise OptionError(f"A summary cannot be grouped by {listing(names)}. Rename the labels.")
    moments, degrees, table = source.gather(
        Moments(by), Table(by, 360), Table(by, count, edges, row_sums=True)
    )
    summary = stored.pack(moments, degrees, table, edges)
    if (held := source.periods(by)) is not None:
        summary = summary.assign_coords(held.drop_vars(names).coords)
        summary["period_count"] = held.variable
    holds = [name for name in ("speed", "direction") if getattr(source, f"has_{name}")]
    # Coordinates, unlike attributes, survive sums, weights and concatenation.
    summary = summary.assign_coords(
        windrose_format=stored.VERSION,
        windrose_holds=np.array(" and ".join(holds), dtype=object),
        windrose_by=np.array(",".join(names) or "none", dtype=object),
    ).assign_coords({f"windrose_{name}": value for name, value in source.rules.items()})
    return source.describe(summary, stored.SUMS | stored.PERIOD_COUNT)


def combine(summaries: Iterable[xr.Dataset]) -> xr.Dataset:
    """Add summaries of different periods, as if their series had been summarized together.

    They must share their grid, sectors, speed bins, options and `by` dimensions, and their periods
    must not overlap. Groups that only some of them have, such as years, are all kept.
    """
    parts = [] if isinstance(summaries, xr.Dataset) else list(summaries)
    if not parts or not all(isinstance(p, xr.Dataset) and stored.is_summary(p) for p in parts):
        raise DataError("combine takes a list of summaries, as made by ds.windrose.summarize().")
    for part in parts:
        stored.check(part)
    parts = _on_the_same_groups(parts)
    for part in parts[1:]:
        _check_alike(parts[0], part)
    sums = {name: _total([part.variables[name] for part in parts]) for name in stored.SUMS}
    combined = parts[0].drop_dims("period", errors="ignore").assign(sums).drop_encoding()
    if held := [counts for counts in map(stored.period_counts, parts) if counts is not None]:
        combined["period_count"] = periods.join(held).drop_encoding()
    return combined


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
        if set(labels.tolist()) <= set(SEASONS):
            labels = [season for season in SEASONS if season in labels]
        if len(labels) > 1 or any(name in part.dims for part in parts):
            coordinate = label_coordinate(name, labels, parts[0][name].attrs)
            parts = [part if name in part.dims else part.expand_dims(name) for part in parts]
            parts = [part.reindex({name: coordinate.values}, fill_value=0) for part in parts]
            parts = [part.assign_coords({name: coordinate}) for part in parts]
    return parts


def _check_alike(a: xr.Dataset, b: xr.Dataset) -> None:
    if ("period" in a.dims) != ("period" in b.dims):
        raise DataError("Only some summaries say which times they hold. Summarize dated series.")
    shapes = [dict(part["directed_count"].sizes) for part in (a, b)]
    if shapes[0] != shapes[1]:
        raise DataError(f"The summaries are on different grids: {shapes[0]} and {shapes[1]}.")
    for name in sorted(map(str, a.coords.keys() & b.coords.keys())):
        if name == "windrose_by" and _years_start_in_december(a) == _years_start_in_december(b):
            continue
        if "period" not in a[name].dims and not a.variables[name].broadcast_equals(
            b.variables[name]
        ):
            found = (listing(np.ravel(part[name]).tolist(), 4) for part in (a, b))
            raise DataError(
                f"The summaries differ in {name.removeprefix('windrose_')!r}: "
                f"{' against '.join(found)}. Summarize each period on the same grid, with the "
                "same options."
            )


def _years_start_in_december(summary: xr.Dataset) -> bool:
    return "year" in summary.coords and "season" in stored.by_dims(summary)


def _total(parts: list[xr.Variable]) -> xr.Variable:
    """Added in pairs, which keeps a lazy graph shallow."""
    if len(parts) == 1:
        return parts[0]
    total = _total(parts[: len(parts) // 2]) + _total(parts[len(parts) // 2 :])
    total.attrs = parts[0].attrs
    return total
