"""The Weibull distribution. It lives here because a rose that carries one must evaluate it."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gamma, gammaincc

from xwindrose._core.arrays import Floats

WEIBULL = ("weibull_A", "weibull_k", "weibull_loc")
SECTOR_WEIBULL = tuple(f"sector_{name}" for name in WEIBULL)
UNDIRECTED_WEIBULL = tuple(f"undirected_{name}" for name in WEIBULL)


class Weibull(NamedTuple):
    """The speeds that are not calm: the part of a Weibull distribution above `cut`, scaled to 1.

    The three parameters are numbers or arrays, and broadcast.
    """

    scale: Any
    shape: Any
    loc: Any = 0.0
    cut: float = 0.0

    def hazard(self, speed: Floats | float) -> Floats:
        """−ln of the whole distribution's share above this speed."""
        with np.errstate(over="ignore"):
            return (np.maximum(speed - self.loc, 0.0) / self.scale) ** self.shape

    @property
    def hazard_at_cut(self) -> Floats | float:
        return self.hazard(self.cut) if self.cut else 0.0

    def above(self, speed: Floats | float) -> Floats:
        """The share of speeds above this one."""
        return np.exp(np.minimum(self.hazard_at_cut - self.hazard(speed), 0))

    def speed_with(self, above: Floats) -> Floats:
        """The speed that has this share above it."""
        return self.scale * (self.hazard_at_cut - np.log(above)) ** (1 / self.shape) + self.loc

    def density(self, speed: Floats) -> Floats:
        """Per m/s, at speeds above the cut."""
        rate = self.shape * self.hazard(speed) / np.maximum(speed - self.loc, 1e-300)
        return rate * self.above(speed)

    def mean_power(self, power: int) -> Floats:
        """The mean of speed to this power."""
        hazard, total = self.hazard_at_cut, self.loc**power
        for n in range(1 if np.any(self.loc) else power, power + 1):
            order = 1 + n / self.shape
            kept = np.exp(hazard) * gammaincc(order, hazard) if self.cut else 1
            own = self.scale**n * gamma(order) * kept
            total = total + math.comb(power, n) * self.loc ** (power - n) * own
        return total
