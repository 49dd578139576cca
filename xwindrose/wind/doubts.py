"""Warnings about series that give an answer, though perhaps not the one meant."""

import numpy as np

from xwindrose.errors import warn
from xwindrose.wind.samples import Wind, is_bearing
from xwindrose.wind.time import MONTHLY_HOURS, dates_along, step_hours

_VANE_STEP = 10
_FEWEST_VALUES = 12  # fewer may be multiples of ten by chance or by design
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
    """Directions in tens of degrees fall unevenly into sectors, unless those hold an odd number."""
    values_a_sector = 360 / _VANE_STEP / sectors
    if wind.components or wind.rounding or wind.second.chunks or values_a_sector % 2 == 1:
        return
    directions = wind.second.values.flat[:_SAMPLES_LOOKED_AT]
    seen = np.unique(directions[is_bearing(directions)])
    if sectors > 1 and seen.size >= _FEWEST_VALUES and not np.any(seen % _VANE_STEP):
        warn(
            f"Directions come in steps of {_VANE_STEP}°, which fall unevenly into {sectors} "
            f"sectors and bias the rose. Pass .windrose(rounding={_VANE_STEP}), or use 12 or 36."
        )
