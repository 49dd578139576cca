"""Line pieces up in time and on one grid, or say how they differ."""

import dataclasses
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, NoReturn

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError, warn
from xwindrose.io.joining.pieces import TIMINGS, Piece
from xwindrose.wind.steps import Dates, step_hours

_FEW = 100  # steps that tell a file's usual one
_GREGORIAN = ("standard", "proleptic_gregorian")
_SYNONYMS = (
    {"latitude", "lat"},
    {"longitude", "lon"},
    {"pressure_level", "level", "isobaricInhPa"},
    {"number", "realization"},
)
_TOLERANCE = 2e-7  # of the largest value: one file may hold as float32 what another has as float64


class Timeline(NamedTuple):
    dates: Dates | None
    piece: np.ndarray  # which piece gives each step
    step: np.ndarray  # and from where along its own time
    doubts: tuple[str, ...] = ()


def timeline_of(pieces: Sequence[Piece], time: str | None) -> Timeline:
    """The steps of the pieces in order, with one of each time."""
    lengths = [len(piece.versions) for piece in pieces]
    which = np.repeat(np.arange(len(pieces)), lengths)
    steps = np.concatenate([np.arange(length) for length in lengths])
    if undated := [piece for piece in pieces if piece.dates is None]:
        in_order = len(undated) == len(pieces) and undated[0].opened.file.format == "text"
        if len(pieces) > 1 and not in_order:
            cause = f"time={time!r} does not hold dates" if time else "it has no dates"
            advice = "" if time else ", or name its dates with time="
            raise DataError(
                f"{undated[0].array.name!r} in {undated[0].file_name} cannot be joined to other "
                f"files, as {cause}. Open it on its own{advice}."
            )
        return Timeline(None, which, steps)
    dates = _all_dates(pieces, [piece.dates for piece in pieces])
    runs = np.concatenate([piece.runs for piece in pieces])
    newest_first = ~runs.view("i8")  # NaT, the lowest integer, comes last
    order = np.lexsort([newest_first, np.concatenate([piece.versions for piece in pieces])])
    order = order[~dates.isna()[order]]
    doubts = []
    if lost := len(dates) - len(order):
        doubts.append(f"{lost:,} steps have no time, and are left out.")
    order = order[np.argsort(dates.values[order], kind="stable")]
    repeated = dates[order].duplicated()
    if repeated.any():
        first = np.argmax(repeated)
        kept, dropped = order[first - 1 : first + 1]
        files = dict.fromkeys(pieces[which[i]].file_name for i in (kept, dropped))
        choice = ", from the latest forecast run" if runs[kept] > runs[dropped] else ""
        doubts.append(
            f"{repeated.sum():,} steps repeat a time, the first at {dates[order[first]]} in "
            f"{' and '.join(files)}. One step of each time is kept{choice}."
        )
    order = order[~repeated]
    return Timeline(dates[order], which[order], steps[order], tuple(doubts))


def time_coordinates(pieces: Sequence[Piece], timeline: Timeline) -> dict[Hashable, xr.Variable]:
    """The timeline's dates, with the bounds and valid times of the pieces, which share a grid."""
    if timeline.dates is None:
        return {}
    coords: dict[Hashable, xr.Variable] = {}
    firsts = np.cumsum([0, *(len(piece.versions) for piece in pieces)])
    for name in TIMINGS:
        stated = [piece.array.coords.variables.get(name) for piece in pieces]
        if (model := next((one for one in stated if one is not None), None)) is None:
            continue
        sizes = {dim: size for dim, size in model.sizes.items() if dim != "time"}
        parts = [
            # A step without bounds is a moment, so it begins and ends at its date.
            (xr.Variable("time", piece.dates) if own is None else own)
            .set_dims({"time": len(piece.versions), **sizes})
            .values.ravel()
            for piece, own in zip(pieces, stated, strict=True)
        ]
        values = _all_dates(pieces, parts).values.reshape(-1, *sizes.values())
        coords[name] = xr.Variable(("time", *sizes), values[firsts[timeline.piece] + timeline.step])
    meaning = "forecast_reference_time" if "valid_time" in coords else "time"
    stamps = pieces[0].opened.dataset.variables.get(pieces[0].time_name)
    attrs = {key: own for key, own in getattr(stamps, "attrs", {}).items() if key == "time_zone"}
    return {
        "time": xr.Variable("time", timeline.dates, {"standard_name": meaning, **attrs}),
        **coords,
    }


def check_steps(pieces: Sequence[Piece]) -> None:
    """Name the files whose steps differ, which the accessor's own warning cannot."""
    starts = {piece.file_name: piece.dates[:_FEW] for piece in pieces if piece.dates is not None}
    steps = {step_hours(dates): name for name, dates in starts.items() if len(dates) == _FEW}
    known = [step for step in steps if step > 0]
    if known and (coarse := max(known)) > 1.5 * (fine := min(known)):
        warn(
            f"{steps[fine]} has steps of {fine * 60:g} minutes and {steps[coarse]} of "
            f"{coarse * 60:g}, so their periods do not weigh the same. resample() evens them."
        )


def check_same_times(name: Hashable, own: Timeline, other: Hashable, others: Timeline) -> None:
    a, b = own.dates, others.dates
    if a is None or b is None:
        same, example = a is b and len(own.step) == len(others.step), ""
    else:
        same = type(a) is type(b) and a.equals(b)
        apart = [] if same else sorted(set(map(str, a)) ^ set(map(str, b)))
        example = f" Only one of them has {apart[0]}." if apart else ""
    if not same:
        raise DataError(
            f"{name!r} has {_span(own)}, but {other!r} has {_span(others)}, so their times differ."
            f"{example} Add the files that are missing, or leave out those that have no partner."
        )


def _span(timeline: Timeline) -> str:
    dates, steps = timeline.dates, f"{len(timeline.step):,} steps"
    return steps if dates is None or dates.empty else f"{steps} from {dates[0]} to {dates[-1]}"


def _all_dates(pieces: Sequence[Piece], values: Sequence[Any]) -> Dates:
    """Some dates from each piece, in one calendar."""
    parts = [xr.CFTimeIndex(one) if one.dtype == object else one for one in values]
    calendars = [getattr(dates, "calendar", "standard") for dates in parts]
    if not any(isinstance(dates, xr.CFTimeIndex) for dates in parts):
        return pd.DatetimeIndex(np.concatenate(parts))
    if len(set(calendars)) > 1 and not set(calendars) <= set(_GREGORIAN):
        examples = {c: piece.file_name for c, piece in zip(calendars, pieces, strict=True)}
        raise DataError(
            f"The files have the calendars {listing(examples)}, as in "
            f"{' and '.join(examples.values())}. Open each calendar on its own."
        )
    if len(set(map(type, parts))) == len(set(calendars)) == 1:
        return xr.CFTimeIndex(np.concatenate([dates.values for dates in parts]))
    # Files of one run are decoded differently on either side of the year 2262.
    fields = (date.timetuple()[:6] for dates in parts for date in pd.Index(dates))
    return xr.CFTimeIndex([cftime.DatetimeProlepticGregorian(*one) for one in fields])


def on_grid_of(piece: Piece, model: Piece, *, whole: bool = True) -> Piece:
    """The piece with the model's names, and its cells in the model's order.

    Without `whole`, only the dimensions that both have are compared.
    """
    array, target = piece.array, model.array
    own, wanted = {*array.dims, *array.coords}, {*target.dims, *target.coords}
    renames = {
        old: new
        for names in _SYNONYMS
        for old in names & own - wanted
        for new in names & wanted - own
    }
    array = array.rename(renames) if renames else array
    sizes = _grid_sizes(array), _grid_sizes(target)
    compared = sizes[0].keys() | sizes[1] if whole else sizes[0].keys() & sizes[1]
    if any(sizes[0].get(dim) != sizes[1].get(dim) for dim in compared):
        _refuse(piece, model, "their dimensions", *map(str, sizes))
    for dim in compared:
        if dim in array.coords and dim in target.coords and not _same(array, target, dim):
            ranks = np.argsort(np.argsort(_labels(target, dim)))
            array = array.isel({dim: _as_slice(np.argsort(_labels(array, dim))[ranks])})
    for name in (array.coords.keys() & target.coords.keys()) - {"expver", *TIMINGS}:
        if not _same(array, target, name):
            found = (listing(np.ravel(one.array[name]).tolist(), 4) for one in (piece, model))
            _refuse(piece, model, repr(name), *found)
    return dataclasses.replace(piece, array=array)


def _grid_sizes(array: xr.DataArray) -> dict[Hashable, int]:
    return {dim: size for dim, size in array.sizes.items() if dim not in ("time", "expver")}


def _labels(array: xr.DataArray, name: Hashable) -> np.ndarray:
    values = array.coords.variables[name].values
    return values.astype(float) % 360 if name in _SYNONYMS[1] else values


def _same(array: xr.DataArray, target: xr.DataArray, name: Hashable) -> bool:
    a, b = _labels(array, name), _labels(target, name)
    kinds = {a.dtype.kind, b.dtype.kind}
    if (equal := np.array_equal(a, b)) or a.shape != b.shape or not {"f"} <= kinds <= set("iuf"):
        return equal
    slack = _TOLERANCE * np.max(np.abs(b), initial=360, where=np.isfinite(b))
    return np.allclose(a, b, rtol=0, atol=slack, equal_nan=True)


def _as_slice(order: np.ndarray) -> slice | np.ndarray:
    """A file reads a reversed axis much faster than a list of positions."""
    return slice(None, None, -1) if np.all(np.diff(order) == -1) else order


def _refuse(piece: Piece, model: Piece, what: str, own: str, other: str) -> NoReturn:
    raise DataError(
        f"{piece.array.name!r} in {piece.file_name} and {model.array.name!r} in {model.file_name} "
        f"differ in {what}: {own} against {other}. Files are joined by time or by variable, on one "
        "grid. Open each site or grid on its own."
    )
