"""Formulas for directions, on sums of sines and cosines."""

import math

import numpy as np

from xwindrose._core.angles import wrap
from xwindrose._core.arrays import Floats

SPREADS = ("yamartino", "circular", "angular")
_SHORTEST_RESULTANT = 1e-6
_NORTH = 1e-9  # degrees: rounding must not turn a mean of north into 359.99999999999994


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
