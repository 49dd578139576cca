"""The compiled loops that turn samples into sums.

`first` and `second` are (step, cell) arrays of u and v, or of speed and direction. A small tile of
them is copied at a time, so that each cell's steps lie together in the cache. Branch-free loops,
which the compiler vectorises, then work on the tile, and a scalar loop redoes the rare sample too
near an edge for the fast arithmetic to decide.

A kernel returns False, leaving its sums unfinished, on components so near a tie that their last
digit depends on whose maths library is used. The caller then converts them with NumPy.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xwindrose.jit import helper, kernel, summing_helper

Floats = NDArray[np.floating]
Integers = NDArray[np.integer]

_TILE = 16 * 288  # a cache line of cells; no power of two, or the cells would share cache sets
_MISSING, _DOUBTFUL = -1, -2
_SPEED_DOUBT = 1e-14  # relative: √(u² + v²) is within two roundings of hypot
_ANGLE_DOUBT = 4e-4  # degrees: the float32 direction is within 1e-4
_ANGLE_TIE = 1e-11  # degrees: libm's arctangent and NumPy's differ by less

# The top bits of a float64 speed index a table of bins: 128 entries an octave, from 2^-16 to 2^10.
_KEY_SHIFT = 45
_FIRST_KEY = (1023 - 16) * 128
_KEYS = 26 * 128


class Rules(NamedTuple):
    """What the two arrays hold, and which speeds are calm or missing."""

    components: bool
    calm: float
    max_speed: float
    rounding: float


def bin_lookup(edges: Floats) -> Integers:
    """The speed bin of each key, or -1 where the key alone does not settle it."""
    starts = ((np.arange(_KEYS + 1, dtype=np.int64) + _FIRST_KEY) << _KEY_SHIFT).view(np.float64)
    starts[[0, -1]] = 0.0, np.inf
    first = np.searchsorted(edges, starts[:-1], side="right") - 1
    last = np.searchsorted(edges, starts[1:], side="left") - 1
    return np.append(np.where(first == last, first, -1), -1).astype(np.int16)


@helper
def _tile_shape(values: Floats, step_count: int) -> tuple[int, int]:
    """How many cells and steps to take at a time."""
    time_last = abs(values.strides[0]) < abs(values.strides[1])
    width = min(max(1 if time_last else 16, _TILE // step_count), values.shape[1])
    return width, _TILE // width


@helper
def _load(values: Floats, steps: Integers, cell: int, width: int, tile: Floats) -> None:
    # Unsigned indices spare numba's test for negative ones. Four steps at a time keep the
    # reads on few cache lines, whichever way the array is laid out.
    u64 = np.uint64
    depth, whole = u64(steps.size), u64(steps.size - steps.size % 4)
    for t in range(u64(0), whole, u64(4)):
        w, x, y, z = steps[t], steps[t + u64(1)], steps[t + u64(2)], steps[t + u64(3)]
        for c in range(u64(width)):
            source, target = u64(cell) + c, c * depth + t
            tile[target] = values[u64(w), source]
            tile[target + u64(1)] = values[u64(x), source]
            tile[target + u64(2)] = values[u64(y), source]
            tile[target + u64(3)] = values[u64(z), source]
    for t in range(whole, depth):
        for c in range(u64(width)):
            tile[c * depth + t] = values[u64(steps[t]), u64(cell) + c]


@helper
def _speed_and_doubt(u: float, v: float, rules: Rules) -> tuple[float, bool]:
    """The speed, and whether it is too near a limit to trust. The 1e-150 catches underflow."""
    speed = math.sqrt(u * u + v * v)
    near_calm = abs(speed - rules.calm) <= rules.calm * _SPEED_DOUBT + 1e-150
    near_max = abs(speed - rules.max_speed) <= rules.max_speed * _SPEED_DOUBT
    return speed, (near_calm | near_max) & ((u != 0.0) | (v != 0.0))


@helper
def _is_bearing(direction: float) -> bool:
    return (direction >= -360.0) & (direction <= 720.0)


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


@summing_helper
def _add_component_moments(us: Floats, vs: Floats, rules: Rules, out: Floats) -> bool:
    valid_count = directed_count = doubtful = 0
    u1 = u2 = u3 = s0 = s1 = s2 = s3 = c0 = c1 = c2 = c3 = 0.0
    for i in range(us.size):
        u, v = np.float64(us[i]), np.float64(vs[i])
        speed, doubt = _speed_and_doubt(u, v, rules)
        valid = speed <= rules.max_speed
        directed = valid & (speed > rules.calm)
        inverse = 1.0 / speed
        u, v, inverse = (
            (u if directed else 0.0),
            (v if directed else 0.0),
            inverse if directed else 0.0,
        )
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
        speed, direction = np.float64(speeds[i]), np.float64(directions[i])
        valid = (speed >= 0.0) & (speed <= rules.max_speed)
        calm = valid & (speed <= rules.calm)
        directed = valid & (speed > rules.calm) & _is_bearing(direction)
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


@kernel
def add_moments(first: Floats, second: Floats, steps: Integers, rules: Rules, out: Floats) -> bool:
    """Add the given steps to `out`, whose columns are the fields of `Moments`."""
    a, b = np.empty(_TILE, first.dtype), np.empty(_TILE, first.dtype)
    most_cells, most_steps = _tile_shape(first, steps.size)
    for start in range(0, steps.size, most_steps):
        strip = steps[start : start + most_steps]
        for cell in range(0, first.shape[1], most_cells):
            width = min(most_cells, first.shape[1] - cell)
            _load(first, strip, cell, width, a)
            _load(second, strip, cell, width, b)
            for c in range(width):
                low, high = c * strip.size, (c + 1) * strip.size
                if not rules.components:
                    _add_polar_moments(a[low:high], b[low:high], rules, out[cell + c])
                elif not _add_component_moments(a[low:high], b[low:high], rules, out[cell + c]):
                    return False
    return True


@helper
def _rough_direction(u: np.float32, v: np.float32) -> np.float32:
    """Where the wind comes from, by a minimax polynomial for the arctangent of one octant."""
    single = np.float32
    x, y = abs(u), abs(v)
    t = (y if x > y else x) / (x if x > y else y)
    s = t * t
    angle = single(4.5620978) + s * (single(-1.9253777) + s * single(0.3902862))
    angle = single(-19.0894457) + s * (single(11.349042) + s * (single(-7.5821452) + s * angle))
    angle = t * (single(57.2955567) + s * angle)
    angle = single(90) - angle if x > y else angle
    angle = single(180) - angle if v > 0 else angle
    angle = single(360) - angle if u > 0 else angle
    return angle if x + y > single(1e-30) else single(np.nan)


@helper
def _sector_and_margin(direction: float, sectors: float) -> tuple[float, float]:
    """The sector of a direction from -360 to 720, and its distance from the nearest edge."""
    direction += 360.0 if direction < 0.0 else (-360.0 if direction >= 360.0 else 0.0)
    below = np.floor(direction * (sectors / 360))
    edge = (below * 360.0 + 180.0) / sectors  # rounded once, so that ties are ties
    sector = below + 1.0 if direction >= edge else below
    return (0.0 if sector >= sectors else sector), abs(direction - edge)


@helper
def _row(sector: float, speed: float, sectors: float, rules: Rules) -> np.int32:
    row = sectors + 1.0 if speed <= rules.calm else sector
    return np.int32(row if (speed >= 0.0) & (speed <= rules.max_speed) else _MISSING)


@helper
def _polar_rows(
    speeds: Floats, directions: Floats, count: int, rules: Rules, speed: Floats, rows: Integers
) -> None:
    sectors = float(count)
    for i in range(speeds.size):
        speed[i], direction = speeds[i], np.float64(directions[i])
        sector = _sector_and_margin(direction, sectors)[0]
        rows[i] = _row(sector if _is_bearing(direction) else sectors, speed[i], sectors, rules)


@helper
def _component_rows(
    us: Floats, vs: Floats, count: int, rules: Rules, speed: Floats, rows: Integers
) -> bool:
    half, sectors, per_degree = np.float32(0.5), np.float32(count), np.float32(count / 360)
    reach = np.float32(0.5 - _ANGLE_DOUBT * count / 360)
    for i in range(us.size):
        turns = _rough_direction(np.float32(us[i]), np.float32(vs[i])) * per_degree + half
        sector = np.floor(turns)
        clear = abs(turns - sector - half) < reach
        sector = np.float32(0) if sector >= sectors else sector
        rows[i] = np.int32(sector if clear else np.float32(_DOUBTFUL))
    near_limit = near_edge = 0
    for i in range(us.size):
        length, doubt = _speed_and_doubt(np.float64(us[i]), np.float64(vs[i]), rules)
        row = np.int32(count + 1) if length <= rules.calm else rows[i]
        row = row if length <= rules.max_speed else np.int32(_MISSING)
        speed[i], rows[i] = length, row
        near_limit += doubt
        near_edge += row == _DOUBTFUL
    if near_edge:
        for i in range(us.size):
            if rows[i] == _DOUBTFUL:
                u, v = np.float64(us[i]), np.float64(vs[i])
                exact, margin = _sector_and_margin(math.degrees(math.atan2(-u, -v)), float(count))
                if margin < _ANGLE_TIE and not (u == 0.0 or v == 0.0 or abs(u) == abs(v)):
                    return False
                rows[i] = exact
    return near_limit == 0


@helper
def _exact_bin(speed: float, edges: Floats) -> int:
    low, high = 0, edges.size
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if speed >= edges[middle] else (low, middle)
    return low


@helper
def _find_bins(
    first: Floats,
    second: Floats,
    speed: Floats,
    rules: Rules,
    edges: Floats,
    lookup: Integers,
    bins: Integers,
) -> None:
    bits = speed.view(np.int64)
    doubt = 16 if rules.components else 0  # units in the last place
    for i in range(speed.size):
        low, high = (bits[i] - doubt) >> _KEY_SHIFT, (bits[i] + doubt) >> _KEY_SHIFT
        bins[i] = min(max(low - _FIRST_KEY, 0), _KEYS - 1) if low == high else _KEYS
    for i in range(speed.size):
        bins[i] = lookup[np.uint32(bins[i])]
        if bins[i] < 0:
            u, v = np.float64(first[i]), np.float64(second[i])
            bins[i] = _exact_bin(math.hypot(u, v) if rules.components else u, edges)


@helper
def _power(speed: float, exponent: int) -> float:
    return speed * (speed if exponent > 1 else 1.0) * (speed if exponent > 2 else 1.0)


@helper
def _count(rows: Integers, bins: Integers, counts: NDArray[np.number]) -> None:
    for i in range(rows.size):
        if rows[i] != _MISSING:
            counts[np.uint32(rows[i]), np.uint32(bins[i])] += 1


@helper
def _sum_by_bin(rows: Integers, bins: Integers, speed: Floats, power: int, sums: Floats) -> None:
    for i in range(rows.size):
        if rows[i] != _MISSING:
            sums[np.uint32(rows[i]), np.uint32(bins[i])] += _power(speed[i], power)


@helper
def _sum_by_row(rows: Integers, speed: Floats, sums: Floats) -> None:
    for i in range(rows.size):
        if rows[i] != _MISSING:
            row, value = np.uint32(rows[i]), speed[i]
            sums[row, 0] += value
            sums[row, 1] += value * value
            sums[row, 2] += value * value * value


@kernel
def add_table(
    first: Floats,
    second: Floats,
    steps: Integers,
    rules: Rules,
    edges: Floats,
    lookup: Integers,
    bin_power: int,
    out_counts: NDArray[np.number],
    out_bin_sums: Floats,
    out_row_sums: Floats,
) -> bool:
    """Add the given steps to tables on (cell, row, speed bin), and on (cell, row, power).

    Rows are the sectors, then undirected, then calm. Sums of size zero are not gathered.
    """
    cells, sectors = first.shape[1], out_counts.shape[1] - 2
    a, b = np.empty(_TILE, first.dtype), np.empty(_TILE, first.dtype)
    speed, rows, bins = np.empty(_TILE), np.empty(_TILE, np.int32), np.zeros(_TILE, np.int32)
    most_cells, most_steps = _tile_shape(first, steps.size)
    for cell in range(0, cells, most_cells):
        width = min(most_cells, cells - cell)
        for start in range(0, steps.size, most_steps):
            strip = steps[start : start + most_steps]
            n = strip.size * width
            _load(first, strip, cell, width, a)
            _load(second, strip, cell, width, b)
            if not rules.components:
                _polar_rows(a[:n], b[:n], sectors, rules, speed, rows)
            elif not _component_rows(a[:n], b[:n], sectors, rules, speed, rows):
                return False
            if edges.size > 1:
                _find_bins(a, b, speed[:n], rules, edges, lookup, bins)
            for c in range(width):
                own = slice(c * strip.size, (c + 1) * strip.size)
                _count(rows[own], bins[own], out_counts[cell + c])
                if out_bin_sums.size:
                    _sum_by_bin(rows[own], bins[own], speed[own], bin_power, out_bin_sums[cell + c])
                if out_row_sums.size:
                    _sum_by_row(rows[own], speed[own], out_row_sums[cell + c])
    return True


@kernel
def add_spread_table(
    speeds: Floats,
    directions: Floats,
    steps: Integers,
    rules: Rules,
    edges: Floats,
    bin_power: int,
    out_counts: Floats,
    out_bin_sums: Floats,
    out_row_sums: Floats,
) -> None:
    """As `add_table`, but share each rounded direction among the sectors that it may lie in."""
    sectors = out_counts.shape[1] - 2
    half = rules.rounding * sectors / 720
    for cell in range(speeds.shape[1]):
        for step in steps:
            speed, direction = np.float64(speeds[step, cell]), np.float64(directions[step, cell])
            whole_row = _row(0.0 if _is_bearing(direction) else sectors, speed, sectors, rules)
            if whole_row == _MISSING:
                continue
            k = _exact_bin(speed, edges)
            centre = (direction * sectors + 180.0) / 360
            low, high = (centre - half, centre + half) if whole_row == 0 else (0.0, 1.0)
            for sector in range(math.floor(low), math.ceil(high)):
                share = (min(high, sector + 1.0) - max(low, sector)) / (high - low)
                row = whole_row + sector % sectors
                out_counts[cell, row, k] += share
                if out_bin_sums.size:
                    out_bin_sums[cell, row, k] += share * _power(speed, bin_power)
                if out_row_sums.size:
                    for power in range(3):
                        out_row_sums[cell, row, power] += share * _power(speed, power + 1)
