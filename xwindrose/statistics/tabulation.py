"""The rose by sector and speed class, as it is drawn and as `table()` lays it out."""

import math
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError, OptionError
from xwindrose.statistics import labels
from xwindrose.statistics.frequencies import frequencies_from, rose_request
from xwindrose.statistics.general import speed_exponent_for, statistics_from
from xwindrose.summary.engine.requests import (
    UNDIRECTED_ROW,
    By,
    Moments,
    SectorsLike,
    SpeedBins,
    Table,
    speed_edges,
)
from xwindrose.summary.grouping import by_keys
from xwindrose.summary.sources.base import Source

DIMS = ("sector", "speed_bin")

_BINS = 7
_STEPS = (0.25, 0.5, 1, 2, 3, 4, 5, 10, 15, 25)
_CANDIDATES = tuple(np.unique(np.outer(_STEPS, np.arange(_BINS))).tolist())
_TOP_SHARE = 0.04  # the most that the open last bin should hold
_A_YEAR = {"percent": 100, "hours": 8760, "days": 365}
VALUES = {
    "percent": "percent of the time",
    "count": "number of samples",
    "hours": "hours in a year of 8,760",
    "days": "days in a year of 365",
}


def table(
    source: Source,
    *,
    sectors: SectorsLike | None = None,
    speed_bins: SpeedBins | None = None,
    values: str = "percent",
    by: By = None,
) -> pd.DataFrame:
    """One site's wind by sector and speed class, as a table whose rows and columns add up.

    Shares are those of `frequencies`, which leaves out samples that have a speed but no
    direction. A table of counts has them in a row "Variable", if there are any.

    Parameters
    ----------
    sectors
        {sectors}
        {sector_edges}
        The default is 16. Rows have compass names for 4, 8, 12 or 16 sectors, and else degrees.
    speed_bins
        {speed_bins}
        By default the round numbers that `plot.rose` uses.
    values
        "percent" of the time, the "count" of samples, or "hours" or "days" in a year of 365 days.
    by
        {by}
        Groups, and several heights, become outer levels of the rows.

    Returns
    -------
    pandas.DataFrame
        A row for each sector under its compass name, then "Calm" and "Total". A column for each
        speed class, then "Total". Its `attrs` give the site, period, units, sample count and
        convention. Unlike other results, it is computed at once.

    Examples
    --------
    >>> import xarray as xr
    >>> wind = xr.Dataset({"speed": ("time", [0, 2, 6, 7]), "direction": ("time", [0, 0, 90, 90])})
    >>> wind.windrose.table(sectors=4, speed_bins=[0, 5]).loc["E"].to_dict()
    {'0 to 5 m/s': 0.0, '5 m/s or more': 50.0, 'Total': 50.0}
    """
    source.require("table", direction=True, speed=speed_bins is not None)
    _check_values(source, values, by)
    edges = _edges(source, speed_bins)
    chosen = source.any_sectors(sectors, 16, with_speed=len(edges) > 1)
    source = source.weighing(balance=None) if values == "count" else source.weighing(for_rose=True)
    (sums,) = source.gather(Table(by, chosen, edges))
    rose = source.shown_unit.convert(frequencies_from(source, sums, chosen, edges))
    outer = [
        dim
        for dim in rose["frequency"].dims
        if dim in by_keys(by) or (dim == "height" and rose.sizes[dim] > 1)
    ]
    rose = _one_site(rose.assign(counts=sums["counts"].variable), [*outer, "row", *DIMS]).compute()
    rose = with_legible_bins(rose) if speed_bins is None else rose

    counts = rose["counts"].transpose(*outer, "row", "speed_bin").values
    counts = counts.astype(np.result_type(counts, np.int64))
    undirected = counts[..., UNDIRECTED_ROW, :].sum()
    rows = [*labels.sector_labels(rose), "Variable", "Calm"]
    cells = counts
    if values != "count" or not undirected:
        rows, cells = [*rows[:UNDIRECTED_ROW], "Calm"], np.delete(counts, UNDIRECTED_ROW, -2)
    if values != "count":
        with np.errstate(invalid="ignore"):
            cells = _A_YEAR[values] * cells / cells.sum((-2, -1), keepdims=True, dtype=float)
    frame = _with_totals(cells, rows, rose, outer)
    frame.attrs = {
        "site": labels.site_of(rose) or "not stated",
        "period": labels.period_of(source) or "not stated",
        "values": VALUES[values],
        "units": labels.unit_of(rose["speed_bin"]),
        "sample_count": _sample_count(rose["counts"]) if source.has_counts else "not stated",
        "convention": "directions are where the wind comes from, clockwise from true north",
    }
    if calm := source.rules.get("calm"):
        frame.attrs["calm"] = f"{source.shown_unit.words(calm)} or less"
    if undirected and values != "count":
        frame.attrs["left_out"] = f"{undirected:,.0f} samples with a speed but no direction"
    return frame


def stack_table(
    source: Source,
    method: str,
    *,
    sectors: SectorsLike | None = None,
    speed_bins: SpeedBins | None = None,
    speed_exponent: int = 0,
    by: By = None,
) -> xr.Dataset:
    """`frequency` on sector and speed bin, and any `calm`, `mean_speed` and `sample_count`."""
    exponent = speed_exponent_for(source, method, speed_exponent)
    source.require("speed_bins", speed=speed_bins is not None)
    edges = _edges(source, speed_bins, exponent)
    chosen = source.any_sectors(sectors, 12, with_speed=len(edges) > 1 or exponent > 0)
    sums, plain, moments = source.weighing(for_rose=True).gather(
        rose_request(by, chosen, exponent, edges), rose_request(by, chosen, 0), Moments(by)
    )
    stacks = frequencies_from(source, sums, chosen, edges, exponent)
    directed = frequencies_from(source, plain, chosen)["frequency"].sum("sector", skipna=False)
    if source.has_speed or not (source.has_counts or source.speed_exponent):
        stacks["calm"] = 1 - directed.variable
    coarse = not source.has_counts and 0 < len(source.speed_edges or ()) <= 2 * _BINS
    facts = statistics_from(source, moments)
    if source.has_counts:
        stacks["sample_count"] = facts["sample_count"].variable
    if source.has_speed and not coarse:  # a few wide bins do not give the mean
        stacks["mean_speed"] = facts["mean_speed"].variable
    return source.shown_unit.convert(stacks)


def with_legible_bins(stacks: xr.Dataset) -> xr.Dataset:
    """Merge a computed table's speed bins into a few, with round edges that suit all its panels."""
    edges = stacks["speed_bin"].values
    if len(edges) <= _BINS + 1 or labels.is_beaufort(stacks["speed_bin"]):
        return stacks
    frequency = stacks["frequency"].transpose(..., *DIMS)
    starts = _starts(edges, np.nansum(frequency.values.reshape(-1, len(edges)), 0))
    merged = stacks.isel(speed_bin=starts)
    for name, array in stacks.items():
        if "speed_bin" in array.dims:
            added = np.add.reduceat(array.values, starts, array.get_axis_num("speed_bin"))
            merged[name] = array.dims, added
    return merged


def _starts(edges: Floats, shares: Floats) -> list[int]:
    """The bins at which merged ones start."""
    above = shares[::-1].cumsum()[::-1]
    options = [
        np.searchsorted(edges, wanted)
        for step in _STEPS
        if np.isin(wanted := step * np.arange(_BINS), edges).all()
    ]
    options += [
        np.arange(0, len(edges), stride)[:_BINS]
        for stride in range(1, math.ceil(len(edges) / _BINS) + 1)
        if not options or edges[: stride * (_BINS - 1) + 1 : stride][-1] > edges[options[-1][-1]]
    ]
    starts = next((one for one in options if above[one[-1]] <= _TOP_SHARE * above[0]), options[-1])
    used = max(np.count_nonzero(above[starts] > 0), 2)
    return [int(start) for start in starts[:used]]


def _edges(source: Source, speed_bins: SpeedBins | None, exponent: int = 0) -> tuple[float, ...]:
    """The user's, or else fine ones from which to choose after the pass."""
    if speed_bins is not None:
        return speed_edges(speed_bins)
    if not source.has_speed or (exponent and not source.has_samples):
        return (0.0,)  # only samples tell the energy inside a speed bin
    return source.speed_edges or source.shown_unit.in_metres(_CANDIDATES)


def _check_values(source: Source, values: str, by: By) -> None:
    checks.one_of("values", values, VALUES)
    if source.speed_exponent:
        raise DataError("A table shows time, and this rose is weighted by speed. Use the series.")
    if values == "count" and not source.has_counts:
        raise DataError("A rose has no counts. Pass values='percent', or use the series.")
    if values in ("hours", "days") and by_keys(by):
        raise OptionError(
            f"A group of times is not a year, so it has no {values} a year. Pass values='percent', "
            "or leave out by=."
        )


def _one_site(rose: xr.Dataset, own: list[Hashable]) -> xr.Dataset:
    others = {dim: size for dim, size in rose.sizes.items() if dim not in own}
    if many := [f"{dim} ({size})" for dim, size in others.items() if size != 1]:
        raise DataError(
            f"A table is for one site, and this wind has {', '.join(many)}. Choose one with "
            ".sel(...), or pool them by naming them and time in dim=."
        )
    return rose.squeeze(list(others))


def _with_totals(
    cells: Floats, rows: list[str], rose: xr.Dataset, outer: list[Hashable]
) -> pd.DataFrame:
    """`cells` are on (*outer, row, speed bin)."""
    for axis in -2, -1:
        cells = np.concatenate([cells, cells.sum(axis, keepdims=True)], axis)
    levels = [*(rose[dim].values for dim in outer), [*rows, "Total"]]
    index = pd.MultiIndex.from_product(levels, names=[*outer, "from"])
    classes = labels.bin_labels(rose["speed_bin"], spelled=True)
    frame = pd.DataFrame(
        cells.reshape(len(index), -1),
        index if outer else index.get_level_values("from"),
        [*classes, "Total"],
    )
    return frame if len(classes) > 1 else frame[["Total"]]


def _sample_count(counts: xr.DataArray) -> int | list[int]:
    """One for each height, if there are several."""
    totals = counts.sum(set(counts.dims) - {"height"}).values
    return np.rint(totals).astype(int).tolist()  # type: ignore[no-any-return]
