"""Which times a summary holds: one period for each stretch of a calendar month.

`period_count`, on `period` and the `by` dimensions, counts each period's steps in each group. It is
a sum like any other, so it follows selections. Weights scale it, so only whether it is zero is
ever used, and the facts about a period are coordinates, which arithmetic leaves alone.

Times are whole numbers, YYYYMMDDhhmmss, which suit every calendar and sort in time order.
"""

from collections.abc import Sequence
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError
from xwindrose.summary import forecasts, seasons, solar
from xwindrose.summary.engine.requests import By, Part
from xwindrose.summary.grouping import (
    Grouping,
    by_keys,
    check_calendar_names,
    group_steps,
    in_layers,
    label_coordinate,
    side_by_side,
)
from xwindrose.wind.samples import Wind
from xwindrose.wind.steps import (
    MONTHLY_HOURS,
    Dates,
    are_alike,
    check_steps_counted,
    stretch_of,
    stretches,
)
from xwindrose.wind.time import Times, in_memory

_CALENDARS = ("standard", "julian", "noleap", "all_leap", "360_day")  # stored by their place
_MONTH = 10**8  # a time's digits after the month
_LONG_NAMES = {
    "period_start": "time of the period's first step, as YYYYMMDDhhmmss",
    "period_end": "time of the period's last step, as YYYYMMDDhhmmss",
    "period_steps": "number of distinct times in the period",
    "period_step_hours": "time that each of the period's steps stands for, in hours",
}


def of_wind(wind: Wind, by: By) -> xr.DataArray:
    """Where groups differ from one lead time to the next, the first stands for all."""
    counts = _of_steps(lead := forecasts.first_lead(wind), by)
    if lead is wind:
        return counts
    every = _of_steps(forecasts.every_lead(wind), by)
    return counts.reindex({name: every[name] for name in by_keys(by)}, fill_value=0)


def _of_steps(wind: Wind, by: By) -> xr.DataArray:
    wind, keys = forecasts.in_a_row(wind), by_keys(forecasts.labels_in_a_row(wind, by))
    check_calendar_names(wind, list(keys.values()))
    if solar.is_asked(keys) and solar.varies_by_cell(wind):  # any period has any hour, somewhere
        rest = _of_steps(wind, [key for name, key in keys.items() if name != solar.NAME])
        hours = label_coordinate(solar.NAME, solar.TimesOfDay(wind).hours)
        return rest.expand_dims({solar.NAME: hours.values}).transpose("period", *keys)
    times, by = wind.times("by='year'"), list(keys.values())
    layers = [_of_times(times, group_steps(wind, own)).to_dataset() for own in in_layers(wind, by)]
    return side_by_side(layers, "season", by, {"period_count": Part({})})["period_count"]


def _of_times(times: Times, grouping: Grouping) -> xr.DataArray:
    dates = times.dates
    found = stretches(dates)
    stretch = stretch_of(dates, found)
    month = np.asarray(dates.year) * 12 + np.asarray(dates.month)
    period, _ = pd.factorize(month * len(found) + stretch, sort=True)
    counts = np.zeros((period.max() + 1, grouping.size), dtype=np.int64)
    grouped = (period >= 0) & (grouping.codes >= 0)
    np.add.at(counts, (period[grouped], grouping.codes[grouped]), 1)
    once = (period >= 0) & (True if dates.is_unique else ~dates.duplicated())
    distinct, steps = dates[once], np.bincount(period[once])
    distinct = distinct if distinct.is_monotonic_increasing else distinct.sort_values()
    hours = _hours_covered(np.array([own.step for own in found])[stretch], times.hours)
    seconds = np.bincount(period[once], hours[once]) / steps * 3600
    last = np.cumsum(steps) - 1
    facts = pd.DataFrame(
        {
            "period_start": _stamps(distinct[last - steps + 1]),
            "period_end": _stamps(distinct[last]),
            "period_steps": steps,
            "period_step_hours": seconds.round(3) / 3600,
        }
    )
    return xr.DataArray(
        counts.reshape(len(steps), *grouping.shape),
        {
            **grouping.labels,
            **_coordinates(facts),
            "windrose_calendar": _calendar_flag(getattr(dates, "calendar", "standard")),
        },
        ("period", *grouping.labels),
        name="period_count",
    )


def time_covered(counts: xr.DataArray) -> xr.DataArray:
    """The share of each year, or of its season or month, that the periods span."""
    finer = [dim for dim in counts.dims if dim not in ("period", "year", "season", "month")]
    calendar = _calendar(counts)
    facts = _facts(counts)
    step = facts["period_step_hours"]
    step = step.fillna(step.median() if step.notna().any() else 0)
    own_month = [24 * _date(start, calendar).daysinmonth for start in facts["period_start"]]
    hours = np.where(step.between(*MONTHLY_HOURS), own_month, step * facts["period_steps"])
    covered = ((counts > 0).any(finer) * xr.Variable("period", hours)).sum("period")
    if "month" in counts.coords:
        whole = xr.apply_ufunc(_hours_in, counts["year"], counts["month"], calendar, vectorize=True)
    else:
        season = counts.coords.get("season", seasons.WHOLE_YEAR)
        whole = xr.apply_ufunc(_hours_in_season, counts["year"], season, calendar, vectorize=True)
    return (covered / whole).clip(max=1).reset_coords(drop=True)


def join(parts: Sequence[xr.DataArray]) -> xr.DataArray:
    """The periods of several summaries on the same groups, or an error if they overlap."""
    joined = xr.concat(
        map(held, parts), "period", coords="minimal", compat="override", join="exact"
    )
    joined = joined.sortby("period_start").transpose("period", ...)
    facts, calendar = _facts(joined), _calendar(joined)
    starts, ends = facts["period_start"].tolist(), facts["period_end"].tolist()
    gaps = []
    for i in range(1, len(facts)):
        if starts[i] <= ends[i - 1]:
            start, end = as_text(starts[i]), as_text(min(ends[i - 1], ends[i]))
            raise DataError(
                f"The summaries overlap: {start} to {end} would be counted twice. Summarize "
                "periods that do not overlap."
            )
        gap = _date(starts[i], calendar) - _date(ends[i - 1], calendar)
        gaps.append(gap.total_seconds() / 3600)
    # A summary of one step has no step length, but its neighbours or the gaps between them do.
    known = facts["period_step_hours"].dropna().tolist() or gaps or [np.nan]
    step = facts["period_step_hours"] = facts["period_step_hours"].fillna(min(known))
    begins = [True] + [
        starts[i] // _MONTH != starts[i - 1] // _MONTH
        or step[i] != step[i - 1]
        or gaps[i - 1] > step[i] * 1.001
        for i in range(1, len(facts))
    ]
    rules = dict(zip(_LONG_NAMES, ("first", "last", "sum", "first"), strict=True))
    merged = facts.groupby(np.cumsum(begins)).agg(rules)
    counts = np.add.reduceat(joined.values, np.flatnonzero(begins))
    others = joined.drop_vars(_LONG_NAMES).coords
    return xr.DataArray(counts, {**others, **_coordinates(merged)}, joined.dims, attrs=joined.attrs)


def check_step(summary: xr.Dataset) -> None:
    """Warn if the step changes between the periods that a summary holds."""
    if "period_count" not in summary or getattr(summary.get("period_step_hours"), "ndim", 0) != 1:
        return
    steps = in_memory(summary.variables["period_step_hours"]).values
    if not are_alike(steps[steps > 0], steps[steps > 0][:1]).all():
        facts = _facts(held(in_memory(summary["period_count"])))
        check_steps_counted(facts["period_step_hours"].values, facts["period_steps"].values)


def held(counts: xr.DataArray) -> xr.DataArray:
    """The periods that have steps in some group."""
    return counts.isel(period=(counts > 0).any(set(counts.dims) - {"period"}))


def coverage(counts: xr.DataArray | None) -> list[str]:
    """The first and last time in ISO 8601, or an empty list if there are none."""
    if counts is None or not counts.any():
        return []
    ends = held(counts)["period_start"].values.min(), held(counts)["period_end"].values.max()
    return [as_text(stamp).replace(" ", "T") for stamp in ends]


def fields(stamp: int) -> list[int]:
    """Year, month, day, hour, minute and second."""
    return [int(stamp) // (100 * _MONTH), *(int(stamp) // 100**k % 100 for k in range(4, -1, -1))]


def as_text(stamp: int) -> str:
    return "{:04d}-{:02d}-{:02d} {:02d}:{:02d}:{:02d}".format(*fields(stamp))


def _hours_covered(steps: Floats, bounded: Floats | None) -> Floats:
    """Bounds that fill most of a step, as from the first to the last hour of a day, fill it all."""
    if bounded is None:
        return steps
    return np.where(np.isnan(bounded) | ((steps / 2 < bounded) & (bounded < steps)), steps, bounded)


def _facts(counts: xr.DataArray) -> pd.DataFrame:
    return pd.DataFrame({name: counts[name].values for name in _LONG_NAMES})


def _coordinates(facts: pd.DataFrame) -> dict[str, xr.Variable]:
    return {
        name: xr.Variable("period", np.array(facts[name]), {"long_name": long_name})
        for name, long_name in _LONG_NAMES.items()
    }


def _calendar_flag(calendar: str) -> xr.Variable:
    flags = {"flag_values": list(range(len(_CALENDARS))), "flag_meanings": " ".join(_CALENDARS)}
    return xr.Variable((), _CALENDARS.index(calendar) if calendar in _CALENDARS else 0, flags)


def _calendar(counts: xr.DataArray) -> str:
    return _CALENDARS[int(counts["windrose_calendar"])]


def _stamps(dates: Dates) -> list[int]:
    return [date.year * 100 * _MONTH + int(date.strftime("%m%d%H%M%S")) for date in dates]


def _date(stamp: int, calendar: Any) -> cftime.datetime:
    year, month, day, hour, minute, second = fields(stamp)
    return cftime.datetime(year, month, day, hour, minute, second, calendar=calendar)


def _hours_in(year: int, month: int, calendar: Any) -> int:
    return 24 * cftime.datetime(int(year), int(month), 1, calendar=calendar).daysinmonth


def _hours_in_season(year: int, season: str, calendar: Any) -> int:
    early = seasons.months_before_new_year(season)
    return sum(
        _hours_in(year - (month in early), month, calendar) for month in seasons.months_of(season)
    )
