"""The compiled loops that find the speed, direction, sector and speed bin of each sample.

Most have no branches, so that the compiler turns them into vector instructions. They use fast,
rough arithmetic, and the rare sample that lies too near an edge for it is then redone exactly.
"""

import functools
import math

import numpy as np

from xwindrose._core import angles
from xwindrose._core.arrays import Floats, Integers
from xwindrose._core.jit import exact_helper, helper, tile_kernel

MISSING = 2**16 - 1  # the row of a missing sample
DOUBTFUL = MISSING - 1

_SPEED_DOUBT = 1e-14  # relative: √(u² + v²) is within two roundings of hypot
_ROUGH_DOUBT = 1e-6  # relative: the float32 speed is within 3e-7
_ANGLE_DOUBT = 4e-4  # degrees: the float32 direction is within 1e-4
_ANGLE_TIE = 1e-11  # degrees: libm's arctangent and NumPy's differ by less
# What stands in place of a rough direction. A missing sample has NaN.
_UNDIRECTED, _CALM, _BEYOND_FLOAT32 = -1, -2, -3

# The top bits of a float32 speed are its key in a table of bins: 512 an octave, from 2^-16 to 2^10.
_KEY_SHIFT = 23 - 9
_FIRST_KEY = (127 - 16) * 512
_KEYS = 26 * 512
_SCAN = 64  # samples searched for doubt at once


@tile_kernel
def copy_across(given: Floats, out: Floats) -> None:
    """A few cells at a time, which is fast also where it is the steps that are adjacent."""
    steps, cells = out.shape
    for start in range(0, cells, 16):
        for step in range(steps):
            for cell in range(start, min(start + 16, cells)):
                out[step, np.uint64(cell)] = given[step, np.uint64(cell)]


@helper
def as_double(value: float) -> float:
    """Numba's `float` leaves a float32 as it is."""
    return np.float64(value)


@exact_helper
def speed_of(u: float, v: float) -> float:
    u, v = as_double(u), as_double(v)
    return math.sqrt(u * u + v * v)


@tile_kernel
def speeds_of_components(
    given_u: Floats, given_v: Floats, calm: float, top: float, out: Floats
) -> None:
    for step in range(len(out)):
        us, vs = np.ascontiguousarray(given_u[step]), np.ascontiguousarray(given_v[step])
        speeds, doubts = out[step], 0
        for i in range(speeds.size):
            speeds[i] = speed_of(us[i], vs[i])
            doubts += _is_doubtful(speeds[i], calm, top)
        for i in range(speeds.size if doubts else 0):
            if _is_doubtful(speeds[i], calm, top):
                speed = math.hypot(np.float64(us[i]), np.float64(vs[i]))
                speeds[i] = speed if speed <= top else np.nan


@helper
def _is_doubtful(speed: float, calm: float, top: float) -> bool:
    """Whether a speed may be impossible, or is too near calm. The 1e-150 catches underflow."""
    return (speed >= top * (1 - _SPEED_DOUBT)) | (abs(speed - calm) <= calm * _SPEED_DOUBT + 1e-150)


@tile_kernel
def possible_speeds(given_speed: Floats, given_direction: Floats, top: float, out: Floats) -> None:
    for step in range(len(out)):
        speeds = np.ascontiguousarray(given_speed[step])
        for i in range(speeds.size):
            out[step, i] = speeds[i] if (speeds[i] >= 0.0) & (speeds[i] <= top) else np.nan


@tile_kernel
def components_of_polar(
    given_speed: Floats, given_direction: Floats, out_u: Floats, out_v: Floats
) -> None:
    for step in range(len(out_u)):
        speeds = np.ascontiguousarray(given_speed[step])
        directions = np.ascontiguousarray(given_direction[step])
        for i in range(speeds.size):
            direction = np.float64(directions[i])
            sine, cosine = _sine_and_cosine(direction if _is_bearing(direction) else np.nan)
            out_u[step, i], out_v[step, i] = -speeds[i] * sine, -speeds[i] * cosine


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


_is_bearing = helper(angles.is_bearing)


@tile_kernel
def rough_components(
    given_u: Floats,
    given_v: Floats,
    calm: float,
    top: float,
    out_rough: Floats,
    out_keys: Integers,
) -> bool:
    """In float32, which is twice as fast. Returns whether every sample is surely directed."""
    single = np.float32
    least, most = single(1e-15), single(1e15)  # squares have a narrower range
    slowest, fastest, directed = max(single(calm), least), min(single(top), most), np.int32(0)
    for step in range(len(out_keys)):
        us, vs = np.ascontiguousarray(given_u[step]), np.ascontiguousarray(given_v[step])
        for i in range(us.size):
            u, v = single(us[i]), single(vs[i])
            speed = np.sqrt(u * u + v * v)
            low, high = speed * single(1 - _ROUGH_DOUBT), speed * single(1 + _ROUGH_DOUBT)
            in_range = (low > least) & (high < most)
            out_rough[step, i] = _rough_angle(u, v) if in_range else single(_BEYOND_FLOAT32)
            out_keys[step, i] = _key(low, high)
            directed = np.int32(directed + ((low > slowest) & (high < fastest)))
    return directed == out_keys.size


@helper
def _rough_angle(u: np.float32, v: np.float32) -> np.float32:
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


@tile_kernel
def rough_polar(
    given_speed: Floats, given_direction: Floats, out_rough: Floats, out_keys: Integers
) -> None:
    single = np.float32
    for step in range(len(out_keys)):
        speeds = np.ascontiguousarray(given_speed[step])
        directions = np.ascontiguousarray(given_direction[step])
        for i in range(speeds.size):
            direction = single(directions[i])
            wrapped = abs(direction - single(360) * np.floor(direction / single(360)))
            out_rough[step, i] = wrapped if _is_bearing(directions[i]) else single(_UNDIRECTED)
            speed = single(speeds[i])  # which may have rounded up, on to an edge
            low = speed if speed <= speeds[i] else speed * single(1 - _ROUGH_DOUBT)
            out_keys[step, i] = _key(low, speed)


@helper
def _key(slowest: np.float32, fastest: np.float32) -> np.int32:
    """Where `bin_table` holds the bin of a speed between these two."""
    low = np.int32(np.float32(slowest).view(np.int32) >> _KEY_SHIFT)
    high = np.int32(np.float32(fastest).view(np.int32) >> _KEY_SHIFT)
    key = min(max(np.int32(low - _FIRST_KEY), np.int32(0)), np.int32(_KEYS - 1))
    return key if low == high else np.int32(_KEYS)


@tile_kernel
def mark_calm_and_missing(speeds: Floats, calm: float, out: Floats) -> None:
    for i in range(out.size):
        mark = np.float32(_CALM if speeds[i] <= calm else np.nan)
        out[i] = out[i] if speeds[i] > calm else mark


@tile_kernel
def equal_sectors(directions: Floats, count: int, out: Integers) -> None:
    single = np.float32
    half, sectors, per_degree = single(0.5), single(count), single(count / 360)
    reach = single(0.5 - _ANGLE_DOUBT * count / 360)
    for i in range(out.size):
        turns = directions[i] * per_degree + half
        sector = np.floor(turns)
        clear = abs(turns - sector - half) < reach
        out[i] = _row(directions[i], single(0) if sector >= sectors else sector, clear, sectors)


@tile_kernel
def unequal_sectors(directions: Floats, count: int, edges: Floats, out: Integers) -> None:
    for i in range(out.size):
        direction = directions[i]
        place = _place_among(direction, edges)
        clear = _is_clear(direction, edges, place, _ANGLE_DOUBT)
        out[i] = _row(direction, np.float32(place % count), clear, np.float32(count))


@helper
def _row(direction: np.float32, sector: np.float32, clear: bool, sectors: np.float32) -> np.int32:
    single = np.float32
    row = sector if clear & (direction >= single(0)) else single(DOUBTFUL)
    row = sectors if direction == single(_UNDIRECTED) else row
    row = sectors + single(1) if direction == single(_CALM) else row
    return np.int32(single(MISSING) if np.isnan(direction) else row)


@tile_kernel
def settle_sectors(
    given_u: Floats, given_v: Floats, components: bool, count: int, edges: Floats, out: Integers
) -> bool:
    """Redo doubtful rows in float64. Returns whether ties are left, which only NumPy can settle."""
    rows, ties = out.reshape(-1), False
    i = _next_doubtful(rows, 0)
    while i < rows.size:
        u, v = _sample(given_u, given_v, i)
        direction = math.degrees(math.atan2(-u, -v)) if components else v
        place = _place_among(direction, edges)
        if _is_clear(direction, edges, place, _ANGLE_TIE):
            rows[i] = place % count
        else:
            ties = True
        i = _next_doubtful(rows, i + 1)
    return ties


@helper
def _next_doubtful(places: Integers, start: int) -> int:
    """The index of the first from `start` on, or the size. Whole stretches are skipped at once."""
    while start + _SCAN <= places.size:
        nearest = np.uint16(1)  # a minimum is vectorised better than a chain of `or`
        for i in range(_SCAN):
            nearest = min(nearest, np.uint16(places[np.uint64(start + i)] ^ DOUBTFUL))
        if not nearest:
            break
        start += _SCAN
    while start < places.size and places[np.uint64(start)] != DOUBTFUL:
        start += 1
    return start


@helper
def _is_clear(direction: float, edges: Floats, place: int, margin: float) -> bool:
    return (direction > edges[place] + margin) & (direction < edges[place + 1] - margin)


@functools.lru_cache(maxsize=32)
def bin_table(edges: tuple[float, ...], factor: float) -> tuple[Floats, Integers]:
    """The edges, and the bin of each key, or `DOUBTFUL` where an edge divides the key."""
    limits = np.array(edges) * factor
    starts = ((np.arange(_KEYS + 1, dtype=np.int32) + _FIRST_KEY) << _KEY_SHIFT).view(np.float32)
    starts[[0, -1]] = 0.0, np.inf
    first = np.searchsorted(limits, starts[:-1], side="right") - 1
    last = np.searchsorted(limits, starts[1:], side="left") - 1
    return limits, np.append(np.where(first == last, first, DOUBTFUL), DOUBTFUL).astype(np.uint16)


@tile_kernel
def speed_bins(
    given_u: Floats,
    given_v: Floats,
    components: bool,
    keys: Integers,
    edges: Floats,
    bin_of_key: Integers,
    out: Integers,
) -> None:
    bins, every_key = out.reshape(-1), keys.reshape(-1)
    for i in range(bins.size):
        bins[i] = bin_of_key[every_key[i]]
    i = _next_doubtful(bins, 0)
    while i < bins.size:
        u, v = _sample(given_u, given_v, i)
        bins[i] = _place_among(math.hypot(u, v) if components else u, edges)
        i = _next_doubtful(bins, i + 1)


@helper
def _sample(first: Floats, second: Floats, flat_index: int) -> tuple[float, float]:
    step, cell = divmod(flat_index, first.shape[1])
    return np.float64(first[step, cell]), np.float64(second[step, cell])


@helper
def _place_among(value: float, edges: Floats) -> int:
    """The last of the rising edges that the value has reached, or else the first."""
    low, high = 0, edges.size
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if value >= edges[middle] else (low, middle)
    return low
