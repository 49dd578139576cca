"""Count the kinds of sample, and sum powers of speed with the sine and cosine of direction."""

import math

import numpy as np

from xwindrose._core.arrays import Floats, Integers
from xwindrose._core.jit import helper, kernel, summing_helper
from xwindrose.summary.engine.kernels.rules import Rules, is_bearing
from xwindrose.summary.engine.kernels.tiles import FOR_SMALL_SUMS, TILE, load, tiles_of

_SPEED_DOUBT = 1e-14  # relative: √(u² + v²) is within two roundings of hypot


@kernel
def add_moments(first: Floats, second: Floats, steps: Integers, rules: Rules, out: Floats) -> bool:
    """Add the given steps to `out`, whose columns are the fields of `Moments`."""
    a, b = np.empty(TILE, first.dtype), np.empty(TILE, first.dtype)
    for cell, width, start, end in tiles_of(first, steps.size, FOR_SMALL_SUMS):
        strip = steps[start:end]
        load(first, strip, cell, width, a)
        load(second, strip, cell, width, b)
        for c in range(width):
            own = slice(c * strip.size, (c + 1) * strip.size)
            if not rules.components:
                _add_polar_moments(a[own], b[own], rules, out[cell + c])
            elif not _add_component_moments(a[own], b[own], rules, out[cell + c]):
                return False
    return True


@summing_helper
def _add_component_moments(us: Floats, vs: Floats, rules: Rules, out: Floats) -> bool:
    valid_count = directed_count = doubtful = 0
    u1 = u2 = u3 = s0 = s1 = s2 = s3 = c0 = c1 = c2 = c3 = 0.0
    for i in range(us.size):
        u, v = _double(us[i]), _double(vs[i])
        speed, doubt = _speed_and_doubt(u, v, rules)
        valid = speed <= rules.max_speed
        directed = valid & (speed > rules.calm)
        inverse = 1.0 / speed
        if not directed:
            u = v = inverse = 0.0
        speed = speed if valid else 0.0
        squared = speed * speed
        doubtful += doubt
        valid_count += valid
        directed_count += directed
        u1, u2, u3 = u1 + speed, u2 + squared, u3 + squared * speed
        s0, s1, s2, s3 = s0 + u * inverse, s1 + u, s2 + u * speed, s3 + u * squared
        c0, c1, c2, c3 = c0 + v * inverse, c1 + v, c2 + v * speed, c3 + v * squared
    counts = (directed_count, valid_count - directed_count, 0, us.size - valid_count)
    _add_to(out, counts, (0.0, u1, u2, u3, -s0, -s1, -s2, -s3, -c0, -c1, -c2, -c3))
    return doubtful == 0


@summing_helper
def _add_polar_moments(speeds: Floats, directions: Floats, rules: Rules, out: Floats) -> None:
    valid_count = directed_count = calm_count = 0
    lost = u1 = u2 = u3 = s0 = s1 = s2 = s3 = c0 = c1 = c2 = c3 = 0.0
    for i in range(speeds.size):
        speed, direction = _double(speeds[i]), _double(directions[i])
        valid = (speed >= 0.0) & (speed <= rules.max_speed)
        calm = valid & (speed <= rules.calm)
        directed = valid & (speed > rules.calm) & is_bearing(direction)
        s, c = _sine_and_cosine(direction)
        s, c, speed = (s if directed else 0.0), (c if directed else 0.0), speed if valid else 0.0
        squared = speed * speed
        cubed = squared * speed
        valid_count += valid
        calm_count += calm
        directed_count += directed
        lost += 0.0 if directed | calm else speed
        u1, u2, u3 = u1 + speed, u2 + squared, u3 + cubed
        s0, s1, s2, s3 = s0 + s, s1 + s * speed, s2 + s * squared, s3 + s * cubed
        c0, c1, c2, c3 = c0 + c, c1 + c * speed, c2 + c * squared, c3 + c * cubed
    undirected_count = valid_count - directed_count - calm_count
    counts = (directed_count, calm_count, undirected_count, speeds.size - valid_count)
    _add_to(out, counts, (lost, u1, u2, u3, s0, s1, s2, s3, c0, c1, c2, c3))


@helper
def _add_to(out: Floats, counts: tuple[int, ...], sums: tuple[float, ...]) -> None:
    for k in range(len(counts)):
        out[k] += counts[k]
    for k in range(len(sums)):
        out[len(counts) + k] += sums[k]


@helper
def _double(value: float) -> float:
    """Numba's `float` leaves a float32 as it is."""
    return np.float64(value)


@helper
def _speed_and_doubt(u: float, v: float, rules: Rules) -> tuple[float, bool]:
    """The speed, and whether it is too near a limit to trust. The 1e-150 catches underflow."""
    speed = math.sqrt(u * u + v * v)
    near_calm = abs(speed - rules.calm) <= rules.calm * _SPEED_DOUBT + 1e-150
    near_max = abs(speed - rules.max_speed) <= rules.max_speed * _SPEED_DOUBT
    return speed, (near_calm | near_max) & ((u != 0.0) | (v != 0.0))


@helper
def _sine_and_cosine(degrees: float) -> tuple[float, float]:
    """Taylor series about the nearest cardinal point, good to the last digit of a float64."""
    quarter = np.floor(degrees * (1 / 90) + 0.5)
    x = (degrees - 90.0 * quarter) * (math.pi / 180)
    y = x * x
    s = 1 / 362880 + y * (-1 / 39916800 + y * (1 / 6227020800 - y * (1 / 1307674368000)))
    s = x * (1.0 + y * (-1 / 6 + y * (1 / 120 + y * (-1 / 5040 + y * s))))
    c = -1 / 3628800 + y * (1 / 479001600 + y * (-1 / 87178291200 + y * (1 / 20922789888000)))
    c = 1.0 + y * (-1 / 2 + y * (1 / 24 + y * (-1 / 720 + y * (1 / 40320 + y * c))))
    quarter -= 4.0 * np.floor(quarter * 0.25)
    swap = (quarter == 1.0) | (quarter == 3.0)
    sine, cosine = (c if swap else s), (s if swap else c)
    return (
        -sine if quarter >= 2.0 else sine,
        -cosine if (quarter == 1.0) | (quarter == 2.0) else cosine,
    )
