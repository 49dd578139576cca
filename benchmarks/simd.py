"""What the engine's one hand-written vector operation gains over plain numba."""

import types
from collections.abc import Iterator
from functools import partial
from typing import Any

import numba
import numpy as np

from benchmarks.harness import Row, faster, race
from benchmarks.winds import wind_grid
from xwindrose._core.arrays import aligned_zeros
from xwindrose.summary.engine import kernels
from xwindrose.summary.engine.tile import Rules, Tile


def power_sums() -> Iterator[Row]:
    wind = wind_grid(1024, (1, 256)).squeeze("latitude")
    tile = Tile(wind.u.values, wind.v.values, Rules(True, 0.0, 150.0))
    ((rows, _),) = tile.rows(12)
    samples = np.zeros(1024, np.uint32), rows, None, tile.speed, np.log(tile.speed)
    source = kernels.add_powers.__wrapped__  # type: ignore[attr-defined]
    plain = types.FunctionType(source.__code__, source.__globals__ | {"add_scaled": _add_scaled})

    def add(kernel: Any) -> Any:
        sums = [aligned_zeros((256, 1, 14, 8), float) for _ in range(2)]
        for _ in range(20):
            kernel(*samples, *sums)
        return sums

    calls = (partial(add, kernel) for kernel in (kernels.add_powers, numba.njit(plain)))
    times = race(*calls, check=np.testing.assert_array_equal)
    yield faster("Power sums with `simd.add_scaled`", "plain numba", *times)


@numba.njit(inline="always")
def _add_scaled(out: Any, place: Any, weight: float, terms: Any) -> None:
    """Written out, since a loop over a tuple is slower still."""
    cell, group, row = place
    out[cell, group, row, 0] += weight * terms[0]
    out[cell, group, row, 1] += weight * terms[1]
    out[cell, group, row, 2] += weight * terms[2]
    out[cell, group, row, 3] += weight * terms[3]
    out[cell, group, row, 4] += weight * terms[4]
    out[cell, group, row, 5] += weight * terms[5]
    out[cell, group, row, 6] += weight * terms[6]
    out[cell, group, row, 7] += weight * terms[7]
