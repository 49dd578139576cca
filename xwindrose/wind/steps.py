"""The step of a series, and where it changes."""

import contextlib
import datetime
import itertools
from collections.abc import Iterator, Sequence
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xwindrose._core.arrays import Floats
from xwindrose._core.errors import warn

Dates: TypeAlias = pd.DatetimeIndex | xr.CFTimeIndex
Duration: TypeAlias = str | float | datetime.timedelta | np.timedelta64

MONTHLY_HOURS = (28 * 24, 31 * 24)

_ALIKE = 1.2  # the most that one step varies, with a logger's clock or the length of months
_BLOCK, _ALIKE_IN_A_BLOCK = 8, 5  # so many spans show a step, even among gaps and extra reports
# Gaps can mimic a longer step for a while, so one counts only if it lasts this long:
_FEWEST_STEPS, _LEAST_SHARE_OF_TIME = 48, 0.05


class Stretch(NamedTuple):
    """A part of a record that has one step. It lasts until the next one starts."""

    start: Any
    step: float  # hours


def in_hours(durations: Any) -> NDArray[np.float64]:
    # NumPy keeps the dates' own unit, where pandas may go to nanoseconds and overflow.
    values = np.asarray(durations)
    if values.dtype == object:
        return np.array([value.total_seconds() for value in values]) / 3600
    return values / np.timedelta64(1, "h")


def in_utc(dates: Dates) -> Dates:
    return dates.tz_convert(None) if getattr(dates, "tz", None) else dates


def as_hours(given: Duration) -> float:
    """From text such as "3D", a timedelta or a number of hours. NaN for anything else."""
    with contextlib.suppress(ValueError, TypeError, OverflowError):
        # Pandas would read text with no unit as nanoseconds.
        if isinstance(given, datetime.timedelta | np.timedelta64) or (
            isinstance(given, str) and not given.strip().isdigit()
        ):
            return pd.Timedelta(given) / pd.Timedelta(hours=1)
    return float(given) if isinstance(given, Real) and not isinstance(given, bool) else np.nan


def hours_since_first(dates: Dates) -> NDArray[np.float64]:
    return in_hours(dates - dates.min())


def step_hours(dates: Dates) -> float:
    """The median step, which gaps, order and repeats do not move. NaN if there is no step."""
    return _median(_spans(dates)[1])


def stretches(dates: Dates) -> list[Stretch]:
    """The parts of a record, oldest first. Gaps and irregular reports do not start a new one."""
    places = some_places(len(dates))
    steps = in_hours(np.diff(in_utc(dates).values[places])) / np.diff(places)
    if steps.size and steps[0] > 0 and (steps == steps[0]).all():  # as most records are
        return [Stretch(dates[0], _median(steps))]
    ordered, spans = _spans(dates)
    cuts = [0, *_changes(spans)] if len(ordered) else []
    parts = np.split(spans, cuts[1:])
    return [Stretch(ordered[cut], _median(part)) for cut, part in zip(cuts, parts, strict=False)]


def some_places(length: int) -> NDArray[np.intp]:
    """The first two and a hundred more. If these are regular, the rest need not be looked at."""
    return np.union1d(
        np.arange(min(length, 2)), np.linspace(0, length - 1, min(length, 100), dtype=int)
    )


def check_step(dates: Dates) -> None:
    """Warn if the step changes, as every sample counts the same."""
    if len(found := stretches(dates)) > 1:
        _warn_of_change([own.step for own in found], f" at {found[1].start}")


def check_steps_counted(steps: Floats, counts: NDArray[Any]) -> None:
    """The same for a summary, whose periods have so many steps of these lengths."""
    lasting = []
    for step in pd.unique(steps[steps > 0]):
        count = counts[are_alike(steps, step)].sum()
        long = count * step >= _LEAST_SHARE_OF_TIME * np.nansum(steps * counts)
        if count >= _FEWEST_STEPS or (count >= _BLOCK and long):
            lasting.append(step)
    if others := [step for step in lasting if not are_alike(step, lasting[0])]:
        _warn_of_change([lasting[0], *others], " in the series behind this summary")


def steps_in_words(dates: Dates) -> Iterator[tuple[str, str]]:
    """The step and the gaps, each as a label and words."""
    ordered, spans = _spans(dates)
    if not spans.size:
        return
    found = stretches(dates)
    steps = np.array([own.step for own in found])[stretch_of(ordered[:-1], found)]
    absent = np.maximum(np.rint(spans / steps) - 1, 0).astype(int)
    uneven = np.count_nonzero((abs(spans / steps - absent - 1) > 0.01) & (steps < MONTHLY_HOURS[0]))
    words = [duration(found[0].step)]
    words += [f"then {duration(own.step)} from {own.start}" for own in found[1:4]]
    words += [f"and {len(found) - 4} more changes"] if len(found) > 4 else []
    words += [f"with {uneven:,} uneven steps"] if uneven else []
    yield "step", ", ".join(words)
    if not absent.any():
        yield "gaps", "none"
        return
    worst = np.argmax(spans * (absent > 0))
    yield (
        "gaps",
        f"{np.count_nonzero(absent):,}, of {absent.sum():,} steps in all; the longest is "
        f"{duration(spans[worst])}, after {ordered[worst]}",
    )


def stretch_of(dates: Dates, found: Sequence[Stretch]) -> NDArray[np.intp]:
    """Which of the stretches each date lies in."""
    return sum((dates >= own.start for own in found[1:]), np.zeros(len(dates), np.intp))


def duration(hours: float) -> str:
    if MONTHLY_HOURS[0] <= hours <= MONTHLY_HOURS[1]:
        return "1 month"
    for unit, length in ("d", 24), ("h", 1), ("min", 1 / 60):
        if hours >= length * 0.9999:
            return f"{hours / length:.4g} {unit}"
    return f"{hours * 3600:.4g} s"


def _spans(dates: Dates) -> tuple[Dates, Floats]:
    """The distinct times in order, and the hours from each to the next."""
    spans = _hours_between(dates)
    if (spans > 0).all() and not dates[:1].hasnans:
        return dates, spans
    ordered = dates.dropna().unique().sort_values()
    return ordered, _hours_between(ordered)


def _hours_between(dates: Dates) -> Floats:
    values = in_utc(dates).values
    if values.dtype != object:
        return in_hours(np.diff(values))
    # cftime subtracts slowly, and its calendar is needed only where the month changes.
    months = np.array([12 * one.year + one.month for one in values])
    minutes = np.array([(24 * one.day + one.hour) * 60 + one.minute for one in values])
    seconds = np.array([one.second + one.microsecond / 1e6 for one in values])
    spans, turns = np.diff(60 * minutes + seconds) / 3600, np.flatnonzero(np.diff(months))
    spans[turns] = in_hours(values[turns + 1] - values[turns])
    return spans


def _median(spans: Floats) -> float:
    if not spans.size:
        return np.nan
    middle = (spans.size - 1) // 2
    return round(np.partition(spans, middle)[middle] * 3600, 3) / 3600


def are_alike(spans: Any, step: Any) -> NDArray[np.bool_]:
    return (spans < step * _ALIKE) & (step < spans * _ALIKE)


def _changes(spans: Floats) -> Iterator[int]:
    """The places in `spans` where a new step begins."""
    blocks = spans[: spans.size // _BLOCK * _BLOCK].reshape(-1, _BLOCK).T.copy()
    steps = blocks.min(0)  # a gap only ever makes a span longer
    alike = (blocks < steps * _ALIKE).sum(0)
    steady = np.flatnonzero(alike >= _ALIKE_IN_A_BLOCK)
    runs = np.split(steady, 1 + np.flatnonzero(~are_alike(steps[steady[1:]], steps[steady[:-1]])))
    least_hours = _LEAST_SHARE_OF_TIME * spans.sum()
    lasting = [
        run
        for run in runs
        if len(run) * _BLOCK >= _FEWEST_STEPS
        or (run.size and blocks[:, run[alike[run] == _BLOCK]].sum() >= least_hours)
    ]
    for before, after in itertools.pairwise(lasting):
        old, new = np.median(steps[before]), np.median(steps[after])
        if not are_alike(old, new):
            start = before[-1] * _BLOCK
            between = spans[start : (after[0] + 1) * _BLOCK]
            # The cut that leaves the most old spans before it, and new ones after it.
            lead = np.cumsum(are_alike(between, old).astype(int) - are_alike(between, new))
            yield start + len(lead) - int(lead[::-1].argmax())


def _warn_of_change(steps: Sequence[float], where: str) -> None:
    coarsest = duration(max(steps))
    freq = "MS" if coarsest == "1 month" else coarsest.replace(" d", "D").replace(" ", "")
    warn(
        f"The time step changes from {duration(steps[0])} to {duration(steps[1])}{where}. Every "
        "sample counts the same, so the part with shorter steps weighs more than its time. Even "
        f"them out first, with ds.windrose.resample({freq!r})."
    )
