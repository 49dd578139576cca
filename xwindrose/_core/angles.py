"""Directions in degrees, clockwise from north: their sectors, and their means and spreads."""

import math
from typing import Any

import numpy as np

from xwindrose._core.arrays import Floats, Integers

# A number of equal sectors, the first of them centred on north. Or where each sector starts, in
# [0, 360) and in clockwise order.
Sectors = int | tuple[float, ...]
SPREADS = ("yamartino", "circular", "angular")
_SHORTEST_RESULTANT = 1e-6
_NORTH = 1e-9  # degrees: rounding must not turn a mean of north into 359.99999999999994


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


def sector_count(sectors: Sectors) -> int:
    return len(sectors) if isinstance(sectors, tuple) else sectors


def sector_edges(sectors: Sectors) -> Floats:
    """Rising edges, from the start of the first sector round to the same direction again."""
    if isinstance(sectors, tuple):
        edges = np.array([*sectors, sectors[0] + 360])
        return edges + 360 * (edges < sectors[0])
    return (np.arange(sectors + 1) * 360 - 180) / sectors  # rounded once, so that ties are ties


def sector_centres(sectors: Sectors) -> Floats:
    if isinstance(sectors, tuple):
        edges = sector_edges(sectors)
        return wrap((edges[:-1] + edges[1:]) / 2)  # type: ignore[no-any-return]
    return np.arange(sectors) * 360 / sectors


def sector_of(degrees: Floats, sectors: Sectors) -> Integers:
    """The sector of each direction, or one past the last sector where the direction is NaN.

    A direction on an edge belongs to the sector clockwise of it. This defines sectors: the
    kernels only get there faster.
    """
    degrees = np.asarray(degrees, dtype=float)
    if np.any((degrees < 0) | (degrees >= 360)):  # the test costs far less than the division
        degrees = wrap(degrees)
    if isinstance(sectors, tuple):
        order = np.argsort(sectors)
        passed = np.searchsorted(sectors, degrees, side="right", sorter=order)
        return np.where(np.isnan(degrees), len(sectors), order[passed - 1])
    centre_before = np.floor(degrees * (sectors / 360))
    sector = centre_before + (degrees >= (centre_before * 360 + 180) / sectors)
    return np.fmin(np.where(sector >= sectors, 0, sector), sectors).astype(np.intp)


def widest_gap(degrees: Floats) -> float:
    """The middle of the longest arc that holds none of these angles, in (0, 360]."""
    found = np.unique(degrees[np.isfinite(degrees)] % 360)
    if not found.size:
        return 360.0
    gaps = np.diff(found, append=found[0] + 360)
    return float(360 - -(found + gaps / 2)[gaps.argmax()] % 360)


def resultant_length(sine: Floats, cosine: Floats, weight: Floats) -> Floats:
    return np.minimum(np.hypot(sine, cosine) / weight, 1)


def mean_angle(sine: Floats, cosine: Floats, weight: Floats) -> Floats:
    """Degrees in [0, 360), or NaN where the directions cancel."""
    angle = wrap(np.degrees(np.arctan2(sine, cosine)))
    angle = np.where(np.minimum(angle, 360 - angle) < _NORTH, 0.0, angle)
    return np.where(np.hypot(sine, cosine) / weight >= _SHORTEST_RESULTANT, angle, np.nan)


def angular_spread(length: Floats, method: str = "yamartino") -> Floats:
    """Degrees, from the resultant length."""
    if method == "circular":
        return np.degrees(np.sqrt(np.abs(2 * np.log(length))))
    if method == "angular":
        return np.degrees(np.sqrt(2 * (1 - length)))
    epsilon = np.sqrt(1 - length**2)
    return np.degrees(np.arcsin(epsilon) * (1 + (2 / math.sqrt(3) - 1) * epsilon**3))
