"""Set a measured series and a reanalysis side by side, over the period that they share."""

import dataclasses
from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from xwindrose._core.arrays import Floats, Integers
from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError, warn
from xwindrose.series.decomposition import Pace
from xwindrose.series.passes import whole_series
from xwindrose.series.whole import time_axis
from xwindrose.summary.sources.base import Source
from xwindrose.wind.doubts import longest_run
from xwindrose.wind.samples import Wind
from xwindrose.wind.steps import Dates

CORE = ("measured_step", "reanalysis_step")
_SECOND = 1 / 3600
_STUCK_DAYS, _STUCK_READINGS = 3, 72  # directions in tens of degrees repeat by chance for less


@dataclasses.dataclass(frozen=True, eq=False)
class Pairing:
    """Which samples belong to each slot: an even axis with the coarser of the two time steps."""

    pace: Pace
    measured: Integers  # (slot, step within it); -1 where there is no sample
    reanalysis: Integers  # (slot,)
    rounding: float  # of the measured directions

    @property
    def stride(self) -> int:
        """The measured steps in a slot."""
        return self.measured.shape[1]


@dataclasses.dataclass(frozen=True, eq=False)
class Concurrent:
    """Speed and direction of each series, whole along its own dimension of `CORE`."""

    measured: list[xr.DataArray]
    reanalysis: list[xr.DataArray]
    pairing: Pairing
    start: str
    end: str


def concurrent(measured: Source, reanalysis: Source, method: str) -> Concurrent:
    """Pair each step of the coarser series with the nearest of the finer."""
    for source in measured, reanalysis:
        source.require(method, speed=True, direction=True)
    winds = measured.wind(method), reanalysis.wind(method)
    dates = [wind.dates(method) for wind in winds]
    steps = [time_axis(wind, method).step for wind in winds]
    start, end = _common_period(dates[0], dates[1], method)
    hours = [np.asarray((own - start) / pd.Timedelta(hours=1)) for own in dates]
    coarser = int(steps[1] >= steps[0] - _SECOND)
    step, length = steps[coarser], (end - start) / pd.Timedelta(hours=1)
    first = hours[coarser][hours[coarser] >= 0].min() % step
    slots = np.arange(first, max(length, first) + _SECOND, step)
    within = np.arange(int(step / steps[0] + 0.01)) * steps[0]
    places = [
        _nearest(hours[0], slots[:, None] + within, steps[0]),
        _nearest(hours[1], slots, steps[1]),
    ]
    if not np.any((places[0][:, 0] >= 0) & (places[1] >= 0)):
        raise DataError(
            f"{method} needs samples at the same times, but from {start} to {end} one series "
            "has gaps wherever the other has samples."
        )
    (ours, our_places), (theirs, their_places) = map(_selected, winds, places, CORE)
    together = [side_by_side(*pair) for pair in zip(ours, theirs, strict=True)]
    return Concurrent(
        [pair[0] for pair in together],
        [pair[1] for pair in together],
        Pairing(Pace.of(dates[0], step), our_places, their_places, winds[0].rounding),
        start.isoformat(),
        end.isoformat(),
    )


def at_slots(values: Floats, places: Integers) -> Floats:
    """One cell's samples at the places that a `Pairing` lists, NaN where there is none."""
    return np.where(places >= 0, values[places], np.nan)


def warn_if_stuck(direction: Floats, pairing: Pairing) -> None:
    """Look for one value that lasts, among one cell's measured directions."""
    known, pace = at_slots(direction, pairing.measured[:, 0]), pairing.pace
    known = known[~np.isnan(known)]
    start, stop = longest_run(known)
    days = _STUCK_DAYS * max(pairing.rounding / 2, 1)  # a monsoon can keep within 10° for days
    if stop - start >= max(pace.steps(days), _STUCK_READINGS):
        warn(
            f"The measured direction stays at {known[start]:g}° for "
            f"{(stop - start) * pace.step / 24:,.0f} days. If the vane was stuck, the result is "
            "wrong: use another vane, or make that period NaN."
        )


def each_cell(
    series: Sequence[Floats], cells: tuple[int, ...]
) -> Iterator[tuple[tuple[int, ...], list[Floats]]]:
    """Each cell's index and its own series, from arrays that broadcast to (*cells, step)."""
    spread = [np.broadcast_to(values, (*cells, values.shape[-1])) for values in series]
    for cell in np.ndindex(cells):
        yield cell, [values[cell] for values in spread]


def side_by_side(
    first: xr.DataArray,
    second: xr.DataArray,
    names: str = "The measured wind and the reanalysis",
) -> tuple[xr.DataArray, xr.DataArray]:
    """Two arrays whose coordinates can go on one result.

    A dimension of both must have the same labels. Any other coordinate of both is the first's,
    unless it is a dimension of the second.
    """
    for dim in set(first.dims) & set(second.dims):
        labelled = dim in first.indexes and dim in second.indexes
        if first.sizes[dim] != second.sizes[dim] or (
            labelled and not first.indexes[dim].equals(second.indexes[dim])
        ):
            raise DataError(
                f"{names} differ along {dim!r}: {listing(first[dim].values.tolist(), 6)} against "
                f"{listing(second[dim].values.tolist(), 6)}. Select one {dim} of either, or "
                "rename the dimension of one to get every combination."
            )
    first = first.drop_vars(set(second.dims) - set(first.dims), errors="ignore")
    taken = {*first.coords, *(set(first.dims) - set(second.dims))}
    return first, second.drop_vars(taken, errors="ignore")


def _common_period(measured: Dates, reanalysis: Dates, method: str) -> tuple[pd.Timestamp, ...]:
    kinds = [_kind(measured), _kind(reanalysis)]
    if kinds[0] != kinds[1]:
        raise DataError(
            f"{method} needs dates of one kind, but the measured wind has {kinds[0]} and the "
            f"reanalysis has {kinds[1]}. Give both one calendar with ds.convert_calendar(...), or "
            "drop a time zone with tz_convert(None)."
        )
    start, end = max(measured.min(), reanalysis.min()), min(measured.max(), reanalysis.max())
    if start > end:
        raise DataError(
            f"{method} needs series that overlap, but the measured one runs from {measured.min()} "
            f"to {measured.max()}, and the reanalysis from {reanalysis.min()} to "
            f"{reanalysis.max()}. Use a reanalysis that covers the measurements."
        )
    return start, end


def _kind(dates: Dates) -> str:
    if isinstance(dates, xr.CFTimeIndex):
        return f"cftime dates ({dates.calendar})"
    return "dates with a time zone" if dates.tz else "plain dates"


def _nearest(hours: Floats, wanted: Floats, step: float) -> Integers:
    """The index of the sample within half a step of each wanted time, or -1."""
    order = np.argsort(hours)
    rising, reach = hours[order], step / 2
    index = np.searchsorted(rising, wanted - reach - _SECOND / 10).clip(max=len(hours) - 1)
    return np.where(np.abs(rising[index] - wanted + _SECOND / 10) <= reach, order[index], -1)


def _selected(wind: Wind, places: Integers, name: Hashable) -> tuple[list[xr.DataArray], Integers]:
    """Speed and direction over the steps that the places span, and the places among those."""
    low, dim = places[places >= 0].min(), wind.time_dim
    timed = [key for key, coordinate in wind.first.coords.items() if dim in coordinate.dims]
    first, second = (
        array.drop_vars(timed, errors="ignore").isel({dim: slice(low, places.max() + 1)})
        for array in (wind.first, wind.second)
    )
    first, second = whole_series(first, second, [dim])
    polar = dataclasses.replace(wind, first=first, second=second).polar()
    return [array.rename({dim: name}) for array in polar], np.maximum(places - low, -1)
