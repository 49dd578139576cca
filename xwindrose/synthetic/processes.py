"""The two random processes behind a simulation. Each gives ranks, uniform from 0 to 1."""

import math

import numpy as np
from numpy.typing import NDArray

from xwindrose._core.arrays import Floats
from xwindrose._core.jit import helper, kernel

_MIXED = 4.0  # turns: after a step with this standard deviation, any rank is as likely


def ranks(
    seed: int, cells: NDArray[np.integer], runs: NDArray[np.integer], hours: Floats, rates: Floats
) -> tuple[Floats, Floats]:
    """The ranks of speed, from the top, and of direction, on (cell, run, time).

    `rates` is on (cell, 2), and an infinite rate gives independent draws. Each series has a random
    stream of its own, so it does not matter which others are drawn with it.
    """
    noise = np.empty((len(cells), len(runs), len(hours), 2))
    for i, cell in enumerate(cells.tolist()):
        for j, run in enumerate(runs.tolist()):
            random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(cell, run)))
            random.standard_normal(out=noise[i, j])
    speed, direction = (np.empty(noise.shape[:-1]) for _ in range(2))
    _walk_all(noise, hours, rates, speed, direction)
    return speed, direction


@kernel
def _walk_all(
    noise: Floats, hours: Floats, rates: Floats, out_speed: Floats, out_direction: Floats
) -> None:
    for i in range(noise.shape[0]):
        for j in range(noise.shape[1]):
            _walk(noise[i, j], hours, rates[i], out_speed[i, j], out_direction[i, j])


@helper
def _above(normal: float) -> float:
    return 0.5 * math.erfc(normal / math.sqrt(2))


@helper
def _walk(
    noise: Floats, hours: Floats, rates: Floats, out_speed: Floats, out_direction: Floats
) -> None:
    """An Ornstein–Uhlenbeck process and diffusion on a circle, both stepped exactly."""
    level, rank = noise[0, 0], _above(noise[0, 1])
    out_speed[0], out_direction[0] = _above(level), rank
    step = memory = kick = stride = 0.0
    for t in range(1, len(hours)):
        if abs(hours[t] - hours[t - 1] - step) > 1e-6 * step:
            step = hours[t] - hours[t - 1]
            memory = math.exp(-rates[0] * step)
            kick = math.sqrt(-math.expm1(-2 * rates[0] * step))
            stride = math.sqrt(2 * rates[1] * step) / (2 * math.pi)
        level = memory * level + kick * noise[t, 0]
        rank = _above(noise[t, 1]) if stride > _MIXED else rank + stride * noise[t, 1]
        rank -= np.floor(rank)
        out_speed[t], out_direction[t] = _above(level), rank
    if math.isnan(rates[0]):
        out_speed[0] = math.nan
    if math.isnan(rates[1]):
        out_direction[0] = math.nan
