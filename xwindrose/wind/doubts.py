"""Warnings about series that give an answer, though perhaps not the one meant."""

import numpy as np

from xwindrose._core.angles import is_bearing
from xwindrose._core.errors import warn
from xwindrose.wind.samples import Wind
from xwindrose.wind.time import MONTHLY_HOURS, dates_along, step_hours

# Coarsest first: compass points and tens of degrees, each with the fewest samples and different
# values that show it. Fewer may be multiples by chance or by design.
_VANE_STEPS = {45: (100, 8), 30: (100, 12), 22.5: (100, 12), 10: (12, 12)}
_SAMPLES_LOOKED_AT = 100_000


def check_times(wind: Wind) -> None:
    dates = dates_along(wind.first, wind.time_dim, load=False)
    if dates is None:
        return
    if not dates.is_unique:
        repeats = dates[dates.duplicated()]
        warn(
            f"{len(repeats):,} times occur more than once, the first at {repeats[0]}, and each "
            f"is counted. To keep one of each, use ds.drop_duplicates({wind.time_dim!r})."
        )
    few = dates[:100]
    if wind.components and MONTHLY_HOURS[0] <= step_hours(few) <= MONTHLY_HOURS[1]:
        warn(
            "These look like monthly means of u and v. The speed of a mean vector is not the "
            "mean speed, and its direction hides the spread. Use hourly data for a climatology."
        )


def check_rounding(wind: Wind, sectors: int) -> None:
    """Rounded directions fall unevenly into sectors, unless each sector holds an odd number."""
    if wind.components or wind.rounding or wind.second.chunks or sectors == 1:
        return
    step = _vane_step(wind.second.values.flat[:_SAMPLES_LOOKED_AT])
    if step and 360 / step / sectors % 2 != 1:
        warn(
            f"Directions come in steps of {step:g}°, which fall unevenly into {sectors} sectors "
            f"and bias the rose. Pass rounding={step:g}, or use {360 / step:g} sectors."
        )


def longest_run(values: np.ndarray) -> tuple[int, int]:
    """The start and end of the longest stretch of one value, as a stuck sensor gives."""
    edges = np.r_[0, np.flatnonzero(values[1:] != values[:-1]) + 1, len(values)]
    longest = np.diff(edges).argmax()
    return edges[longest], edges[longest + 1]


def _vane_step(directions: np.ndarray) -> float | None:
    directions = directions[is_bearing(directions)]
    seen = np.unique(directions % 360)
    for step, (samples, values) in _VANE_STEPS.items():
        if directions.size >= samples and seen.size >= values and not np.any(seen % step):
            return step
    return None
