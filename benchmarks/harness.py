"""Time our call against a peer's in the same run, after checking that they agree.

A benchmark module has a function `run() -> Iterator[Row]`, and `python -m benchmarks` calls them.
"""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

THREADS = 2
_FEWEST_ROUNDS, _MOST_ROUNDS, _SECONDS_A_SIDE = 2, 9, 3.0


class Row(NamedTuple):
    work: str
    against: str
    measured: str
    target: str
    met: bool


def race(*calls: Callable[[], Any], check: Callable[..., None] | None = None) -> list[float]:
    """The best wall time of each call, in seconds.

    The first call of each warms it up, and `check` gets those results. They then take turns, so
    that a busy moment on the machine slows all alike.
    """
    results = [call() for call in calls]
    if check:
        check(*results)
    del results
    times: list[list[float]] = [[] for _ in calls]
    for round_ in range(_MOST_ROUNDS):
        for call, own in zip(calls, times, strict=True):
            if round_ < _FEWEST_ROUNDS or sum(own) < _SECONDS_A_SIDE:
                start = time.perf_counter()
                call()
                own.append(time.perf_counter() - start)
    return [min(own) for own in times]


def faster(work: str, against: str, ours: float, theirs: float, target: float) -> Row:
    """A row for "at least `target` times faster"."""
    ratio = theirs / ours
    measured = f"{ratio:,.{int(ratio < 100)}f}× faster ({_seconds(ours)} to {_seconds(theirs)})"
    return Row(work, against, measured, f"{target:g}× faster", ratio >= target)


def within(work: str, against: str, ours: float, theirs: float, target: float) -> Row:
    """A row for "at most `target` times its time"."""
    measured = f"{ours / theirs:.2f}× its time ({_seconds(ours)} to {_seconds(theirs)})"
    return Row(work, against, measured, f"at most {target:g}×", ours / theirs <= target)


def wind_grid(steps: int, shape: tuple[int, int], *, seed: int = 0) -> xr.Dataset:
    """Hourly float32 `u` and `v` in memory, with a prevailing wind that turns across the grid."""
    random = np.random.default_rng(seed)
    prevailing = 4 * np.exp(1j * np.linspace(0, 5, shape[0] * shape[1]).reshape(shape))
    variables = {}
    for name, mean in ("u", prevailing.real), ("v", prevailing.imag):
        values = random.standard_normal((steps, *shape), dtype=np.float32)
        values *= 6
        values += mean.astype(np.float32)
        variables[name] = (("time", "latitude", "longitude"), values, {"units": "m s-1"})
    return xr.Dataset(variables, grid_coordinates(steps, shape))


def grid_coordinates(steps: int, shape: tuple[int, int]) -> dict[str, Any]:
    return {
        "time": pd.date_range("2001", periods=steps, freq="h"),
        "latitude": np.linspace(90, -90, shape[0]),
        "longitude": np.linspace(0, 360, shape[1], endpoint=False),
    }


def in_chunks(dataset: xr.Dataset, **sizes: Any) -> xr.Dataset:
    """The same values as dask arrays whose chunks each lie together in memory, as if just read."""
    chunked = dataset.copy()
    for name, array in dataset.items():
        chunks = tuple(sizes.get(str(dim), -1) for dim in array.dims)
        lazy = da.from_array(array.values, chunks, name=False)
        chunked[name].data = lazy.map_blocks(np.ascontiguousarray)
    return chunked.persist()


def _seconds(seconds: float) -> str:
    return f"{seconds:,.2f} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"
