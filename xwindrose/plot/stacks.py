"""The table behind a stacked rose, with speed bins chosen after the one pass."""

import math

import numpy as np
import xarray as xr

from xwindrose._core.arrays import Floats
from xwindrose.plot.labels import WEIGHTS
from xwindrose.statistics.frequencies import frequencies_from, rose_request
from xwindrose.statistics.general import speed_exponent_for, statistics_from
from xwindrose.summary.engine.requests import By, Moments, SpeedBins, speed_edges
from xwindrose.summary.sources.base import Source

DIMS = ("sector", "speed_bin")

_BINS = 7
_STEPS = (0.25, 0.5, 1, 2, 3, 4, 5, 10, 15)
_CANDIDATES = tuple(np.unique(np.outer(_STEPS, np.arange(_BINS))).tolist())
_TOP_SHARE = 0.04  # the most that the open last bin should hold


def stack_table(
    source: Source,
    method: str,
    *,
    sectors: int | None = None,
    speed_bins: SpeedBins | None = None,
    speed_exponent: int = 0,
    by: By = None,
) -> xr.Dataset:
    """`frequency` on sector and speed bin, with `calm` and `mean_speed` where they are known."""
    exponent = speed_exponent_for(source, method, speed_exponent)
    source.require("speed_bins", speed=speed_bins is not None)
    if speed_bins is not None:
        edges = speed_edges(speed_bins)
    elif not source.has_speed or (exponent and not source.has_samples):
        edges = (0.0,)  # only samples tell the energy inside a speed bin
    else:
        edges = source.speed_edges or _CANDIDATES
    count = source.sectors(sectors, 12, with_speed=len(edges) > 1 or exponent > 0)
    sums, plain, moments = source.gather(
        rose_request(by, count, exponent, edges), rose_request(by, count, 0), Moments(by)
    )
    table = frequencies_from(source, sums, edges, exponent)
    directed = frequencies_from(source, plain)["frequency"].sum("sector", skipna=False)
    if not source.has_counts:
        own = source.dataset["frequency"].attrs.get("windrose_speed_exponent", 0)
        table.attrs["windrose_speed_exponent"] = exponent or own
    if source.has_speed or not (source.has_counts or own):
        table["calm"] = 1 - directed.variable
    coarse = not source.has_counts and 0 < len(source.speed_edges or ()) <= 2 * _BINS
    if source.has_speed and not coarse:  # a few wide bins do not give the mean
        table["mean_speed"] = statistics_from(source, moments)["mean_speed"].variable
    return table


def with_legible_bins(table: xr.Dataset) -> xr.Dataset:
    """Merge a computed table's speed bins into a few, with round edges that suit all its panels."""
    edges = table["speed_bin"].values
    if len(edges) <= _BINS + 1:
        return table
    frequency = table["frequency"].transpose(..., *DIMS)
    starts = _starts(edges, np.nansum(frequency.values.reshape(-1, len(edges)), 0))
    merged = table.isel(speed_bin=starts)
    merged["frequency"] = frequency.dims, np.add.reduceat(frequency.values, starts, -1)
    return merged


def legend_title(table: xr.Dataset, *, stacked: bool = True) -> str:
    exponent = table.attrs["windrose_speed_exponent"]
    weighted = f"Share of {WEIGHTS[int(exponent)]}" if exponent else ""
    if not stacked or table.sizes["speed_bin"] == 1:
        return weighted
    return f"{weighted}\nby speed (m/s)" if weighted else "Speed (m/s)"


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
