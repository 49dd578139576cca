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
from xwindrose.summary.simd import SIDE, copy_run, prefetch, transpose_square

Floats = NDArray[np.floating]
Integers = NDArray[np.integer]
Place = tuple[int, int, int, int]
Tables = tuple[NDArray[np.number], Floats, Floats]

# A tile's cells and steps, and how many tiles of the same cells follow one another. The first reads
# samples fastest, and the second keeps large sums in the cache. Steps are no power of two, or the
# cells would share cache sets.
_FOR_SMALL_SUMS, _FOR_LARGE_SUMS = (32, 560, 1), (16, 288, 8)
_TILE = 32 * 560
_LINE_BYTES = 64
_SCAN = 128  # samples searched for doubt at once
_MISSING, _DOUBTFUL, _TIE = -1, -2, -3
_SPEED_DOUBT = 1e-14  # relative: √(u² + v²) is within two roundings of hypot
_ROUGH_DOUBT = 1e-6  # relative: the float32 speed is within 3e-7
_ANGLE_DOUBT = 4e-4  # degrees: the float32 direction is within 1e-4
_ANGLE_TIE = 1e-11  # degrees: libm's arctangent and NumPy's differ by less

# The top bits of a float32 speed index a table of bins: 128 entries an octave, from 2^-16 to 2^10.
_KEY_SHIFT = 16
_FIRST_KEY = (127 - 16) * 128
_KEYS = 26 * 128


class Rules(NamedTuple):
    """What the two arrays hold, and which speeds are calm or missing."""

    components: bool
    calm: float
    max_speed: float
    rounding: float


def bin_lookup(edges: Floats) -> Integers:
    """The speed bin of each key, or `_DOUBTFUL` where the key alone does not settle it."""
    starts = ((np.arange(_KEYS + 1, dtype=np.int32) + _FIRST_KEY) << _KEY_SHIFT).view(np.float32)
    starts[[0, -1]] = 0.0, np.inf
    first = np.searchsorted(edges, starts[:-1], side="right") - 1
    last = np.searchsorted(edges, starts[1:], side="left") - 1
    return np.append(np.where(first == last, first, _DOUBTFUL), _DOUBTFUL).astype(np.int16)


@helper
def _tiles(values: Floats, steps: int, shape: tuple[int, int, int]) -> list[Place]:
    """Each tile's first cell, number of cells, first step and end."""
    size, stay = shape[0] * shape[1], shape[2]
    cells, time_last = values.shape[1], abs(values.strides[0]) < abs(values.strides[1])
    width = min(max(1 if time_last else shape[0], size // steps), cells)
    depth = size // width
    tiles = []
    for band in range(0, steps, stay * depth):
        for cell in range(0, cells, width):
            for start in range(band, min(band + stay * depth, steps), depth):
                tiles.append((cell, min(width, cells - cell), start, start + depth))
    return tiles


@helper
def _load(values: Floats, steps: Integers, cell: int, width: int, tile: Floats) -> None:
    """Copy some cells' steps, which rise, so that each cell's lie together."""
    depth, size = steps.size, values.itemsize
    whole_steps = depth - depth % SIDE
    whole_cells = 0
    if values.strides[1] == size and width >= SIDE:
        whole_cells = width - width % SIDE
        for t in range(0, whole_steps, SIDE):
            for c in range(0, whole_cells, SIDE):
                transpose_square(values, steps[t:], cell + c, tile, c * depth + t, depth)
            for step in steps[t : t + SIDE]:  # the processor cannot foresee reads this far apart
                for c in range(2 * width - 1, width - 1, -_LINE_BYTES // size):
                    prefetch(values, step, cell + c)
    elif values.strides[0] == size and steps[-1] - steps[0] < depth:
        whole_cells = width
        for c in range(width):
            for t in range(0, whole_steps, SIDE):
                copy_run(values, steps[0] + t, cell + c, tile, c * depth + t)
    for c in range(width):
        for t in range(whole_steps if c < whole_cells else 0, depth):
            # Unsigned indices spare numba's test for negative ones.
            tile[np.uint64(c * depth + t)] = values[np.uint64(steps[t]), np.uint64(cell + c)]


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
    for cell, width, start, end in _tiles(first, steps.size, _FOR_SMALL_SUMS):
        strip = steps[start:end]
        _load(first, strip, cell, width, a)
        _load(second, strip, cell, width, b)
        for c in range(width):
            own = slice(c * strip.size, (c + 1) * strip.size)
            if not rules.components:
                _add_polar_moments(a[own], b[own], rules, out[cell + c])
            elif not _add_component_moments(a[own], b[own], rules, out[cell + c]):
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
    return single(360) - angle if u > 0 else angle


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
def _key(slowest: np.float32, fastest: np.float32) -> np.int32:
    """Where `bin_lookup` holds the bin of a speed between these two."""
    low = np.int32(np.float32(slowest).view(np.int32) >> _KEY_SHIFT)
    high = np.int32(np.float32(fastest).view(np.int32) >> _KEY_SHIFT)
    key = min(max(np.int32(low - _FIRST_KEY), np.int32(0)), np.int32(_KEYS - 1))
    return key if low == high else np.int32(_KEYS)


@helper
def _place_polar(
    speeds: Floats, directions: Floats, count: int, rules: Rules, rows: Integers, keys: Integers
) -> None:
    sectors = float(count)
    for i in range(speeds.size):
        speed, direction = np.float64(speeds[i]), np.float64(directions[i])
        sector = _sector_and_margin(direction, sectors)[0]
        rows[i] = _row(sector if _is_bearing(direction) else sectors, speed, sectors, rules)
        rough = np.float32(speed)  # which may have rounded up, on to an edge
        keys[i] = _key(rough if rough <= speed else rough * np.float32(1 - _ROUGH_DOUBT), rough)


@helper
def _place_components(
    us: Floats, vs: Floats, count: int, rules: Rules, rows: Integers, keys: Integers
) -> None:
    """In float32, which is twice as fast, and marks as doubtful whatever it cannot be sure of."""
    single = np.float32
    half, sectors, per_degree = single(0.5), single(count), single(count / 360)
    reach = single(0.5 - _ANGLE_DOUBT * count / 360)
    calm, top, doubtful = single(rules.calm), single(rules.max_speed), single(_DOUBTFUL)
    for i in range(us.size):
        u, v = single(us[i]), single(vs[i])
        speed = np.sqrt(u * u + v * v)
        low, high = speed * single(1 - _ROUGH_DOUBT), speed * single(1 + _ROUGH_DOUBT)
        turns = _rough_direction(u, v) * per_degree + half
        sector = np.floor(turns)
        clear = (abs(turns - sector - half) < reach) & (low > calm) & (high < top)
        row = (single(0) if sector >= sectors else sector) if clear else doubtful
        row = sectors + single(1) if high < calm else row
        row = row if (low > single(1e-15)) & (high < single(1e15)) else doubtful  # squares' range
        rows[i], keys[i] = np.int32(single(_MISSING) if np.isnan(speed) else row), _key(low, high)


@helper
def _exact_bin(speed: float, edges: Floats) -> int:
    low, high = 0, edges.size
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if speed >= edges[middle] else (low, middle)
    return low


@helper
def _exact_row(u: float, v: float, speed: float, sectors: float, rules: Rules) -> int:
    if not rules.calm < speed <= rules.max_speed:
        return int(_row(0.0, speed, sectors, rules))
    sector, margin = _sector_and_margin(math.degrees(math.atan2(-u, -v)), sectors)
    certain = margin >= _ANGLE_TIE or u == 0.0 or v == 0.0 or abs(u) == abs(v)
    return int(sector) if certain else _TIE


@helper
def _speeds(first: Floats, second: Floats, components: bool, speeds: Floats) -> None:
    for i in range(first.size):
        u, v = np.float64(first[i]), np.float64(second[i])
        speeds[i] = math.sqrt(u * u + v * v) if components else u


@helper
def _power(speed: float, exponent: int) -> float:
    return speed * (speed if exponent > 1 else 1.0) * (speed if exponent > 2 else 1.0)


@helper
def _count(rows: Integers, bins: Integers, counts: NDArray[np.number]) -> None:
    for i in range(rows.size):
        if rows[i] != _MISSING:
            counts[np.uint32(rows[i]), np.uint32(bins[i])] += 1


@helper
def _count_and_sum(
    rows: Integers, bins: Integers, speeds: Floats, power: int, cell: int, out: Tables
) -> None:
    counts, bin_sums, row_sums = out
    c = np.uint64(cell)
    for i in range(rows.size):
        if rows[i] != _MISSING:
            row, k, speed = np.uint32(rows[i]), np.uint32(bins[i]), speeds[i]
            counts[c, row, k] += 1
            if bin_sums.size:
                bin_sums[c, row, k] += _power(speed, power)
            if row_sums.size:
                row_sums[c, row, 0] += speed
                row_sums[c, row, 1] += speed * speed
                row_sums[c, row, 2] += speed * speed * speed


@helper
def _look_up(lookup: Integers, keys: Integers, bins: Integers) -> None:
    for i in range(keys.size):
        bins[i] = lookup[np.uint32(keys[i])]


@helper
def _any_doubt(rows: Integers, bins: Integers) -> bool:
    found = False
    for i in range(rows.size):
        found |= (rows[i] == _DOUBTFUL) | (bins[i] == _DOUBTFUL)
    return found


@helper
def _settle(
    first: Floats,
    second: Floats,
    sectors: int,
    rules: Rules,
    edges: Floats,
    rows: Integers,
    bins: Integers,
) -> bool:
    """Redo the doubtful rows and bins exactly. False on a tie that only NumPy can settle."""
    for start in range(0, first.size, _SCAN):
        end = min(start + _SCAN, first.size)
        if not _any_doubt(rows[start:end], bins[start:end]):
            continue
        for i in range(start, end):
            if rows[i] == _DOUBTFUL or (bins[i] == _DOUBTFUL and rows[i] != _MISSING):
                u, v = np.float64(first[i]), np.float64(second[i])
                speed = math.hypot(u, v) if rules.components else u
                bins[i] = _exact_bin(speed, edges)
                if rows[i] == _DOUBTFUL:
                    rows[i] = _exact_row(u, v, speed, float(sectors), rules)
                if rows[i] == _TIE:
                    return False
    return True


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
    out = (out_counts, out_bin_sums, out_row_sums)
    sectors, with_sums = out_counts.shape[1] - 2, out_bin_sums.size + out_row_sums.size > 0
    a, b = np.empty(_TILE, first.dtype), np.empty(_TILE, first.dtype)
    rows, keys, bins = (
        np.empty(_TILE, np.int32),
        np.empty(_TILE, np.int32),
        np.zeros(_TILE, np.int32),
    )
    speeds = np.empty(_TILE)
    shape = _FOR_LARGE_SUMS if out_bin_sums.size else _FOR_SMALL_SUMS
    for cell, width, start, end in _tiles(first, steps.size, shape):
        strip = steps[start:end]
        n = strip.size * width
        _load(first, strip, cell, width, a)
        _load(second, strip, cell, width, b)
        if rules.components:
            _place_components(a[:n], b[:n], sectors, rules, rows, keys)
        else:
            _place_polar(a[:n], b[:n], sectors, rules, rows, keys)
        if edges.size > 1:
            _look_up(lookup, keys[:n], bins)
        if not _settle(a[:n], b[:n], sectors, rules, edges, rows, bins):
            return False
        if with_sums:
            _speeds(a[:n], b[:n], rules.components, speeds)
        for c in range(width):
            own = slice(c * strip.size, (c + 1) * strip.size)
            if with_sums:
                _count_and_sum(rows[own], bins[own], speeds[own], bin_power, cell + c, out)
            else:
                _count(rows[own], bins[own], out_counts[cell + c])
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
