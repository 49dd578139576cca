"""The row and speed bin of each sample: roughly for all, then exactly for those in doubt."""

import math

import numpy as np

from xwindrose._core.arrays import Floats, Integers
from xwindrose._core.jit import helper
from xwindrose.summary.engine.kernels.rules import Rules, is_bearing

MISSING, _DOUBTFUL, _TIE = -1, -2, -3
_SCAN = 128  # samples searched for doubt at once
_ROUGH_DOUBT = 1e-6  # relative: the float32 speed is within 3e-7
_ANGLE_DOUBT = 4e-4  # degrees: the float32 direction is within 1e-4
_ANGLE_TIE = 1e-11  # degrees: libm's arctangent and NumPy's differ by less

# The top bits of a float32 speed index a table of bins: 128 entries an octave, from 2^-16 to 2^10.
_KEY_SHIFT = 16
_FIRST_KEY = (127 - 16) * 128
_KEYS = 26 * 128


def bin_lookup(edges: Floats) -> Integers:
    """The speed bin of each key, or `_DOUBTFUL` where the key alone does not settle it."""
    starts = ((np.arange(_KEYS + 1, dtype=np.int32) + _FIRST_KEY) << _KEY_SHIFT).view(np.float32)
    starts[[0, -1]] = 0.0, np.inf
    first = np.searchsorted(edges, starts[:-1], side="right") - 1
    last = np.searchsorted(edges, starts[1:], side="left") - 1
    return np.append(np.where(first == last, first, _DOUBTFUL), _DOUBTFUL).astype(np.int16)


@helper
def place_polar(
    speeds: Floats, directions: Floats, count: int, rules: Rules, rows: Integers, keys: Integers
) -> None:
    sectors = float(count)
    for i in range(speeds.size):
        speed, direction = np.float64(speeds[i]), np.float64(directions[i])
        sector = _sector_and_margin(direction, sectors)[0]
        rows[i] = row_of(sector if is_bearing(direction) else sectors, speed, sectors, rules)
        rough = np.float32(speed)  # which may have rounded up, on to an edge
        keys[i] = _key(rough if rough <= speed else rough * np.float32(1 - _ROUGH_DOUBT), rough)


@helper
def place_components(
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
        rows[i], keys[i] = np.int32(single(MISSING) if np.isnan(speed) else row), _key(low, high)


@helper
def look_up(lookup: Integers, keys: Integers, bins: Integers) -> None:
    for i in range(keys.size):
        bins[i] = lookup[np.uint32(keys[i])]


@helper
def settle(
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
            if rows[i] == _DOUBTFUL or (bins[i] == _DOUBTFUL and rows[i] != MISSING):
                u, v = np.float64(first[i]), np.float64(second[i])
                speed = math.hypot(u, v) if rules.components else u
                bins[i] = exact_bin(speed, edges)
                if rows[i] == _DOUBTFUL:
                    rows[i] = _exact_row(u, v, speed, float(sectors), rules)
                if rows[i] == _TIE:
                    return False
    return True


@helper
def row_of(sector: float, speed: float, sectors: float, rules: Rules) -> np.int32:
    row = sectors + 1.0 if speed <= rules.calm else sector
    return np.int32(row if (speed >= 0.0) & (speed <= rules.max_speed) else MISSING)


@helper
def exact_bin(speed: float, edges: Floats) -> int:
    low, high = 0, edges.size
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if speed >= edges[middle] else (low, middle)
    return low


@helper
def _exact_row(u: float, v: float, speed: float, sectors: float, rules: Rules) -> int:
    if not rules.calm < speed <= rules.max_speed:
        return int(row_of(0.0, speed, sectors, rules))
    sector, margin = _sector_and_margin(math.degrees(math.atan2(-u, -v)), sectors)
    certain = margin >= _ANGLE_TIE or u == 0.0 or v == 0.0 or abs(u) == abs(v)
    return int(sector) if certain else _TIE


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
def _key(slowest: np.float32, fastest: np.float32) -> np.int32:
    """Where `bin_lookup` holds the bin of a speed between these two."""
    low = np.int32(np.float32(slowest).view(np.int32) >> _KEY_SHIFT)
    high = np.int32(np.float32(fastest).view(np.int32) >> _KEY_SHIFT)
    key = min(max(np.int32(low - _FIRST_KEY), np.int32(0)), np.int32(_KEYS - 1))
    return key if low == high else np.int32(_KEYS)


@helper
def _any_doubt(rows: Integers, bins: Integers) -> bool:
    found = False
    for i in range(rows.size):
        found |= (rows[i] == _DOUBTFUL) | (bins[i] == _DOUBTFUL)
    return found
