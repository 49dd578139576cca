"""Directions in degrees, clockwise from north, and the sectors that they fall in."""

from typing import Any

import numpy as np

from xwindrose._core.arrays import Floats


def to_polar(u: Floats, v: Floats) -> tuple[Floats, Floats]:
    """Speed and direction in float64. This defines them: the kernels only get there faster."""
    u, v = np.asarray(u, dtype=float), np.asarray(v, dtype=float)
    with np.errstate(all="ignore"):
        return np.hypot(u, v), wrap(np.degrees(np.arctan2(-u, -v)))


def wrap(degrees: Any) -> Any:
    """Into [0, 360). The second pass is for tiny negative angles, which the first rounds to 360."""
    return degrees % 360 % 360


def turn(start: Floats, end: Floats) -> Floats:
    """The shorter way round from `start` to `end`, in [-180, 180) degrees, clockwise positive."""
    return (end - start + 180) % 360 - 180


def is_bearing(degrees: Any) -> Any:
    """Whether these are directions, and not NaN or a flag such as 990."""
    return (degrees >= -360) & (degrees <= 720)
