"""Runs of samples below or above a speed: lulls, storms and weather windows."""

import dataclasses
import math
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.arrays import Floats, Integers
from xwindrose._core.errors import DataError, OptionError, warn
from xwindrose._core.jit import summing_helper, tile_kernel
from xwindrose._core.metadata import Description
from xwindrose.summary import forecasts
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.graph import sum_series
from xwindrose.summary.engine.requests import By, Part, Request, Sums
from xwindrose.summary.engine.tile import Tile
from xwindrose.summary.grouping import Grouping, by_keys, group_steps, in_layers, side_by_side
from xwindrose.summary.sources.base import Source
from xwindrose.wind import doubts
from xwindrose.wind.samples import Wind
from xwindrose.wind.steps import Dates, Duration, as_hours, in_hours, stretch_of, stretches
from xwindrose.wind.units import as_speed

_DESCRIPTIONS = {
    "spell_count": Description("1", "spells that last long enough", "sum"),
    "spells_per_year": Description("year-1", "spells a year that last long enough"),
    "spell_share": Description("1", "share of the time in spells that last long enough"),
    "longest_spell": Description("h", "duration of the longest spell", "maximum"),
}
_EMPTY = {"spell_count": 0, "spell_share": np.nan, "longest_spell": np.nan, "sampled": np.nan}
_HOUR = 3_600_000  # durations are whole milliseconds, which add up exactly in any order
_GAP, _JITTER = 1.5, 0.02  # in steps: a longer wait is a gap, and a clock may be this far off

# The fields of `ends`: whether a run has ended yet, the first one to end, and the one that goes on.
_ENDED, _FIRST, _FIRST_GROUP, _LAST, _LAST_GROUP = range(5)
# The fields of `totals`: the spells between those two, their time, and the time that has samples.
_COUNT, _IN_SPELLS, _SAMPLED = range(3)


def spells(
    source: Source,
    *,
    below: float | str | None = None,
    above: float | str | None = None,
    min_duration: Duration = "24h",
    by: By = None,
) -> xr.Dataset:
    """How often the wind stays weak or strong for a long time: lulls, storms and weather windows.

    A spell is a run of consecutive samples. A missing sample or a gap in the times ends it. It
    needs a series with dates, which may be in any order.

    Parameters
    ----------
    below, above : float or str
        A sample is in a spell if its speed is less than `below`, or at least `above`. Give one of
        them, or both for the speeds in between. Each is in `output_units`, or text such as "8 kt".
    min_duration : str, float or timedelta
        The shortest spell that counts, such as "12h" or "3D", or a number of hours.
    by : optional
        {by}
        A whole spell belongs to the group in which it starts.

    Returns
    -------
    xarray.Dataset
        Of the spells that last long enough: `spell_count`; `spells_per_year`, which allows for
        missing time, and is per winter for a group such as DJF; and `spell_share`, their duration
        as a fraction of the time that has samples. `longest_spell` is in hours, and may be
        shorter than `min_duration`. A cell with no samples has a count of 0, and NaN.

    Notes
    -----
    A spell lasts its number of samples times the step. Where times are uneven, each sample lasts
    until the next one. A wait of more than 1.5 steps is a gap, and the sample before it lasts one
    step.

    Examples
    --------
    >>> import xarray as xr
    >>> time = xr.date_range("2001", periods=8, freq="6h")
    >>> wind = xr.Dataset({"wind_speed": ("time", [9, 2, 3, 1, 2, 3, 8, 2])}, {"time": time})
    >>> lulls = wind.windrose.spells(below="8 kt", min_duration="1D")
    >>> lulls.spell_count.item(), lulls.longest_spell.item(), lulls.spell_share.item()
    (1, 30.0, 0.625)
    """
    if source.weighting.balance and "month" not in by_keys(by):
        warn("spells counts the record as it is, and ignores balance=. Use by='month' instead.")
    wind, keys = source.wind("spells"), by_keys(by)
    wind.dates("spells")
    source.require("spells", speed=True)
    low, high = _limits(below, above)
    if not 0 <= (hours := as_hours(min_duration)) < math.inf:
        raise OptionError(
            "min_duration must be a duration such as '12h' or '3D', or a number of hours, not "
            f"{min_duration!r}."
        )
    years = source.time_covered(by if "year" in keys else ["year", *keys.values()])
    years = years if "year" in keys else years.sum("year")
    wind, by = _as_one_series(wind, by)
    groupings = [group_steps(wind, layer) for layer in in_layers(wind, by)]
    found = _spells_in_groups(wind, groupings, Runs(None, low, high, round(hours * _HOUR)))
    empty = {name: Part({}, empty=value) for name, value in _EMPTY.items()}
    result = side_by_side(found, "season", by, empty)
    result["spells_per_year"] = result["spell_count"] / (result["sampled"] * years.where(years > 0))
    return source.describe(
        result[list(_DESCRIPTIONS)],
        _DESCRIPTIONS,
        below=None if below is None else high,
        above=None if above is None else low,
        min_duration=f"{hours:g}h",
    )


def _limits(below: Any, above: Any) -> tuple[float, float]:
    if below is None and above is None:
        raise OptionError("spells needs a speed: pass below= for lulls, or above= for storms.")
    low = 0.0 if above is None else as_speed("above", above)
    high = math.inf if below is None else as_speed("below", below)
    if low >= high:
        raise OptionError(
            f"No speed is both at least {low:g} m/s and less than {high:g} m/s. Pass a higher "
            "below=, or ask for lulls and storms in separate calls."
        )
    return low, high


def _as_one_series(wind: Wind, by: By) -> tuple[Wind, By]:
    if by_keys(by) and forecasts.first_lead(wind) is not wind:
        raise OptionError("spells with by= takes one lead time, or all of them in dim=.")
    wind, by = forecasts.in_a_row(wind), forecasts.labels_in_a_row(wind, by)
    if len(wind.dims) > 1:
        raise OptionError(
            f"A spell runs along time only. Leave {checks.listing(wind.dims[1:])} out of dim=, and "
            "average the result over it."
        )
    doubts.check_times(wind)
    return wind, by


def _spells_in_groups(wind: Wind, groupings: list[Grouping], runs: "Runs") -> list[xr.Dataset]:
    dim, dates = wind.time_dim, wind.times("spells").dates
    order: Any = slice(None, None, 1 if dates.is_monotonic_increasing else -1)
    if not dates[order].is_monotonic_increasing:
        order = np.flatnonzero(dates.notna())[dates.dropna().argsort(kind="stable")]
    first, second = (array.isel({dim: order}) for array in (wind.first, wind.second))
    lasts, before_gap = _durations(dates[order])
    requests, lengths = [], []
    for grouping in groupings:
        codes = grouping.codes[order] % (grouping.size + 1)  # steps in no group come last
        beside = tuple(xr.DataArray(own, dims=[dim]) for own in (codes, lasts, before_gap))
        requests.append(dataclasses.replace(runs, groups=grouping.size + 1, beside=beside))
        lengths.append(np.bincount(codes, lasts, grouping.size + 1))
    gathered = sum_series(dataclasses.replace(wind, first=first, second=second), requests)
    found = []
    for grouping, sums, length in zip(groupings, gathered, lengths, strict=True):
        labels = list(grouping.labels)
        result = per_cell(
            _finished,
            *(sums[name] for name in runs.parts),
            core=["_end", "_group", "field"],
            outputs=dict.fromkeys(_EMPTY, labels),
            coords=grouping.labels,
            integers=["spell_count"],
            runs=runs,
            length=length,
            shape=grouping.shape,
        )
        place = wind.first.dims.index(dim)
        found.append(result.transpose(*wind.first.dims[:place], *labels, ...))
    return found


def _durations(dates: Dates) -> tuple[Floats, Any]:
    """How long each sample lasts, and whether a gap follows it. The dates are in order."""
    parts = stretches(dates)
    if not parts or np.isnan(parts[0].step):
        raise DataError("spells needs at least two different times, to know the time step.")
    step = np.array([part.step for part in parts])[stretch_of(dates, parts)]
    wait = np.append(in_hours(np.diff(dates.values)), np.inf)
    before_gap = wait > _GAP * step
    return np.rint(
        np.where(before_gap | (abs(wait / step - 1) < _JITTER), step, wait) * _HOUR
    ), before_gap


@dataclasses.dataclass(frozen=True, eq=False)
class Runs(Request):
    """The runs of speeds from `low` up to `high`, in a series that is in the order of time.

    A run may go on into another group, so `by` is None, and the groups are a dimension of the
    parts. `beside` has each step's group, its duration, and whether a gap follows it.
    """

    low: float = 0.0
    high: float = math.inf
    shortest: int = 0
    groups: int = 1

    @property
    def parts(self) -> dict[str, Part]:
        return {
            "ends": Part({"_end": 5}),
            "totals": Part({"_group": self.groups, "field": 3}),
            "longest": Part({"_group": self.groups}, combine=np.maximum),
        }

    def add(self, tile: Tile, groups: Integers, out: Sums, *beside: Floats) -> None:
        limits = self.low * tile.rules.edge_factor, self.high * tile.rules.edge_factor
        steps = np.array([own[:, 0] for own in beside])
        _add_runs(tile.speed, steps, *limits, self.shortest, *(own[:, 0] for own in out.values()))

    def combine(self, earlier: Sums, later: Sums) -> Sums:
        joined = super().combine(earlier, later) | {"ends": earlier["ends"].copy()}
        _join_runs(later["ends"], self.shortest, *joined.values())
        return joined


@tile_kernel
def _add_runs(
    speed: Floats,
    steps: Floats,
    low: float,
    high: float,
    shortest: int,
    out_ends: Floats,
    out_totals: Floats,
    out_longest: Floats,
) -> None:
    for step in range(speed.shape[0]):
        group, lasts, before_gap = np.uint64(steps[0, step]), steps[1, step], steps[2, step] > 0
        for cell in range(np.uint64(speed.shape[1])):
            inside = low <= speed[step, cell] < high
            if not np.isnan(speed[step, cell]):
                out_totals[cell, group, _SAMPLED] += lasts
            if inside:
                _extend(out_ends, cell, lasts, group)
            if before_gap or not inside:
                _end(out_ends, out_totals, out_longest, cell, shortest)


@tile_kernel
def _join_runs(
    given_ends: Floats, shortest: int, out_ends: Floats, out_totals: Floats, out_longest: Floats
) -> None:
    """Carry on each cell's last run into the stretch of the series that has the given ends."""
    for cell in range(len(given_ends)):
        later = given_ends[cell]
        if later[_ENDED]:
            _extend(out_ends, cell, later[_FIRST], later[_FIRST_GROUP])
            _end(out_ends, out_totals, out_longest, cell, shortest)
        _extend(out_ends, cell, later[_LAST], later[_LAST_GROUP])


@summing_helper  # which halves the time of the loop, as it counts no references
def _extend(ends: Floats, cell: int, duration: float, group: Any) -> None:
    if ends[cell, _LAST] == 0:
        ends[cell, _LAST_GROUP] = group
    ends[cell, _LAST] += duration


@summing_helper
def _end(ends: Floats, totals: Floats, longest: Floats, cell: int, shortest: int) -> None:
    duration, group = ends[cell, _LAST], np.uint64(ends[cell, _LAST_GROUP])
    if not ends[cell, _ENDED]:  # this run may have begun in an earlier stretch
        ends[cell, _ENDED], ends[cell, _FIRST], ends[cell, _FIRST_GROUP] = 1, duration, group
    elif duration > 0:
        longest[cell, group] = max(longest[cell, group], duration)
        if duration >= shortest:
            totals[cell, group, _COUNT] += 1
            totals[cell, group, _IN_SPELLS] += duration
    ends[cell, _LAST] = 0


def _finished(
    ends: Floats,
    totals: Floats,
    longest: Floats,
    runs: Runs,
    length: Floats,
    shape: tuple[int, ...],
) -> dict[str, Floats]:
    """`length` is the time that each group's steps last, with or without samples."""
    cells, groups = ends.shape[:-1], len(length)
    sums = {
        "ends": ends.reshape(-1, 5),
        "totals": totals.reshape(-1, groups, 3),
        "longest": longest.reshape(-1, groups),
    }
    # Nothing comes before the first run, so it is whole. The last has a gap after it.
    start = {name: np.zeros_like(own) for name, own in sums.items()}
    start["ends"][:, _ENDED] = 1
    sums = runs.combine(start, sums)
    count, in_spells, sampled = np.moveaxis(sums["totals"], -1, 0)
    sampled = np.where(sampled > 0, sampled, np.nan)
    found = {
        "spell_count": count,
        "spell_share": in_spells / sampled,
        "longest_spell": np.where(sampled > 0, sums["longest"] / _HOUR, np.nan),
        "sampled": sampled / length,
    }
    return {name: own[:, :-1].reshape((*cells, *shape)) for name, own in found.items()}
