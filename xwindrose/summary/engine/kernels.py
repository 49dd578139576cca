"""The compiled loops that add a tile's samples to sums.

Samples are on (step, cell), and sums on (cell, group, ...). `groups` has each step's group.
Each sum takes its samples one after the other, so its digits do not depend on the tiles' shape.
Indices are unsigned, which spares numba's test for negative ones.
"""

import math
from typing import Any

import numpy as np

from xwindrose._core.arrays import Floats, Integers
from xwindrose._core.jit import exact_helper, helper, tile_kernel
from xwindrose.summary.engine.measures import MISSING, as_double, speed_of
from xwindrose.summary.engine.simd import add_scaled

FIELDS = 16
EXPONENTS = (0, 1, 2, 3, 6, 12, 24, 48)

Four = tuple[float, float, float, float]

_NOTHING = -0.0  # the compiler drops a sum with this, where it must keep one with 0.0
_NO_TERMS = ((_NOTHING,) * 4,) * 4
_LANES = 2056  # cells whose moments lie side by side. With a power of two they would clash.
_NEIGHBOURS = 128  # cells whose tables stay in the cache together


@tile_kernel
def add_to_table(
    groups: Integers, rows: Integers, bins: Integers | None, weights: Floats | None, out: Floats
) -> None:
    """Add each sample's weight, or else 1, to `out` on (cell, group, row, bin)."""
    steps, cells = rows.shape
    for start in range(0, cells, _NEIGHBOURS):
        for step in range(steps):
            group = groups[step]
            for cell in range(np.uint64(start), np.uint64(min(start + _NEIGHBOURS, cells))):
                row = rows[step, cell]
                if row != MISSING:
                    column = np.uint16(0) if bins is None else bins[step, cell]
                    out[cell, group, row, column] += 1 if weights is None else weights[step, cell]


@tile_kernel
def add_cubics(
    groups: Integers, rows: Integers, shares: Floats | None, values: Floats, out: Floats
) -> None:
    """Add each value, its square and its cube to `out` on (cell, group, row, power)."""
    steps, cells = rows.shape
    for start in range(0, cells, _NEIGHBOURS):
        for step in range(steps):
            group = groups[step]
            for cell in range(np.uint64(start), np.uint64(min(start + _NEIGHBOURS, cells))):
                row = rows[step, cell]
                if row != MISSING:
                    x, share = np.float64(values[step, cell]), _share(shares, step, cell)
                    add_scaled(out, (cell, group, row), share, (x, x * x, x * x * x))


@tile_kernel
def add_powers(
    groups: Integers,
    rows: Integers,
    shares: Floats | None,
    speeds: Floats,
    logarithms: Floats,
    out_powers: Floats,
    out_log_powers: Floats,
) -> None:
    """Add Uᵖ and Uᵖ ln U to arrays on (cell, group, row, p), for each p of `EXPONENTS`."""
    steps, cells = rows.shape
    for start in range(0, cells, _NEIGHBOURS):
        for step in range(steps):
            group = groups[step]
            for cell in range(np.uint64(start), np.uint64(min(start + _NEIGHBOURS, cells))):
                row = rows[step, cell]
                if row != MISSING:
                    u, share = speeds[step, cell], _share(shares, step, cell)
                    u3 = u * u * u
                    u6 = u3 * u3
                    u12 = u6 * u6
                    u24 = u12 * u12
                    terms = (1.0, u, u * u, u3, u6, u12, u24, u24 * u24)
                    add_scaled(out_powers, (cell, group, row), share, terms)
                    weight = share * logarithms[step, cell]
                    add_scaled(out_log_powers, (cell, group, row), weight, terms)


@helper
def _share(shares: Floats | None, step: int, cell: int) -> float:
    return 1.0 if shares is None else shares[step, cell]


@tile_kernel
def take_logarithms(values: Floats, out: Floats) -> None:
    """Natural logarithms to within 1e-13, and 0 for 0. The library's is not vectorised."""
    for i in range(values.size):
        out[i] = _logarithm(values[i]) if values[i] > 0.0 else 0.0


@helper
def _logarithm(value: float) -> float:
    """Of 2^exponent times a mantissa between √½ and √2."""
    bits = np.float64(value).view(np.int64)
    exponent = (bits - np.float64(math.sqrt(0.5)).view(np.int64)) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    z = (mantissa - 1.0) / (mantissa + 1.0)
    y = z * z
    series = 2 / 9 + y * (2 / 11 + y * (2 / 13 + y * (2 / 15)))
    series = 2.0 + y * (2 / 3 + y * (2 / 5 + y * (2 / 7 + y * series)))
    return np.int32(exponent) * math.log(2.0) + z * series


@tile_kernel
def add_moments(
    groups: Integers,
    u: Floats,
    v: Floats,
    speed: Floats | None,
    calm: float,
    top: float,
    out: Floats,
) -> bool:
    """Add to `out` on (cell, group, field). u and v are NaN for a speed with no direction.

    With no `speed` it takes a shortcut, which gives the same digits in half the time. That gives
    up, and returns False, on the first sample that may not be directed.
    """
    steps, cells = u.shape
    order = _group_by_group(groups, out.shape[1])
    sums = np.empty(FIELDS * _LANES)  # of one group, on (field, cell) for vector instructions
    low, high = calm * (1 + 1e-9) + 1e-100, top * (1 - 1e-9)
    for start in range(0, cells, _LANES):
        width, done = min(_LANES, cells - start), 0
        while done < steps:
            one, two = order[done], order[min(done + 1, steps - 1)]
            u1, v1 = np.ascontiguousarray(u[one]), np.ascontiguousarray(v[one])
            u2, v2 = np.ascontiguousarray(u[two]), np.ascontiguousarray(v[two])
            group, plain = groups[one], 0
            if done == 0 or groups[order[done - 1]] != group:
                for lane in range(width):
                    for field in range(FIELDS):
                        sums[field * _LANES + lane] = out[np.uint64(start + lane), group, field]
            if one != two and groups[two] == group:  # two steps at once halve the writing
                done += 2
                for lane in range(width):
                    cell = np.uint64(start + lane)
                    a = _terms(u1[cell], v1[cell], speed, one, cell, calm)
                    b = _terms(u2[cell], v2[cell], speed, two, cell, calm)
                    _add_terms(sums, lane, a, b)
                    plain += _speed_is_between(a, low, high) & _speed_is_between(b, low, high)
            else:
                done += 1
                for lane in range(width):
                    cell = np.uint64(start + lane)
                    a = _terms(u1[cell], v1[cell], speed, one, cell, calm)
                    _add_terms(sums, lane, a, _NO_TERMS)
                    plain += _speed_is_between(a, low, high)
            if speed is None and plain < width:
                return False
            if done == steps or groups[order[done]] != group:
                for lane in range(width):
                    for field in range(FIELDS):
                        out[np.uint64(start + lane), group, field] = sums[field * _LANES + lane]
    return True


@helper
def _group_by_group(groups: Integers, count: int) -> Integers:
    """The steps, sorted by their group."""
    ends, order = np.zeros(count + 1, np.intp), np.empty(groups.size, np.uint32)
    for group in groups:
        ends[group + 1] += 1
    for group in range(count):
        ends[group + 1] += ends[group]
    for step, group in enumerate(groups):
        order[ends[group]] = step
        ends[group] += 1
    return order


@exact_helper
def _terms(
    u: float, v: float, speeds: Floats | None, step: int, cell: Any, calm: float
) -> tuple[Four, ...]:
    """What one sample adds to each field."""
    s, c = -as_double(u), -as_double(v)
    if speeds is None:
        speed = speed_of(u, v)
        inverse, counts, lost = 1.0 / speed, (1.0, _NOTHING, _NOTHING, _NOTHING), _NOTHING
    else:
        speed = speeds[step, cell]
        present, windy = not np.isnan(speed), speed > calm
        directed = windy & (not np.isnan(s))
        inverse, speed = 1.0 / (speed if speed > 1e-300 else 1.0), speed if present else 0.0
        s, c = (s if directed else 0.0), (c if directed else 0.0)
        n, n_windy, n_directed = _one_if(present), _one_if(windy), _one_if(directed)
        counts = (n_directed, n - n_windy, n_windy - n_directed, 1.0 - n)
        lost = counts[2] * speed
    square = speed * speed
    return (
        counts,
        (lost, speed, square, square * speed),
        (s * inverse, s, s * speed, s * square),
        (c * inverse, c, c * speed, c * square),
    )


@helper
def _one_if(condition: bool) -> float:
    return 1.0 if condition else 0.0


@helper
def _speed_is_between(terms: tuple[Four, ...], low: float, high: float) -> bool:
    return (terms[1][1] > low) & (terms[1][1] < high)


@exact_helper
def _add_terms(sums: Floats, lane: int, a: tuple[Four, ...], b: tuple[Four, ...]) -> None:
    """Written out, since a loop over a tuple is not vectorised."""
    _add_four(sums, lane, a[0], b[0])
    _add_four(sums, lane + 4 * _LANES, a[1], b[1])
    _add_four(sums, lane + 8 * _LANES, a[2], b[2])
    _add_four(sums, lane + 12 * _LANES, a[3], b[3])


@exact_helper
def _add_four(sums: Floats, place: int, a: Four, b: Four) -> None:
    sums[place] = sums[place] + a[0] + b[0]
    sums[place + _LANES] = sums[place + _LANES] + a[1] + b[1]
    sums[place + 2 * _LANES] = sums[place + 2 * _LANES] + a[2] + b[2]
    sums[place + 3 * _LANES] = sums[place + 3 * _LANES] + a[3] + b[3]
