"""Time and memory as the record and the grid grow. Each case has a process of its own."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray

import xwindrose  # noqa: F401
from benchmarks.harness import THREADS, Row, grid_coordinates, wind_grid, within

YEAR, MONTH = 8760, 730
GLOBE = (721, 1440)


class Cost(NamedTuple):
    seconds: float
    gigabytes: float


def run() -> Iterator[Row]:
    short, long = (_alone(_climatology, years * YEAR, (40, 40)) for years in (4, 40))
    work, against = "`climatology()`, 40 × 40 cells × 40 years", "4 years"
    yield within(work, against, long.seconds, short.seconds, 12)
    ratio = long.gigabytes / short.gigabytes
    measured = f"{ratio:.2f}× its memory ({long.gigabytes:.2f} to {short.gigabytes:.2f} GB)"
    yield Row(work, against, measured, "at most 1.25×", ratio <= 1.25)

    steps, shape = 58 * YEAR, (100, 100)
    work = f"`climatology()` of {8 * steps * shape[0] * shape[1] / 1e9:.1f} GB, 100 × 100 cells"
    yield _memory(work, _alone(_climatology, steps, shape), 2)
    work = "`statistics()` and a rose, 721 × 1440 cells × {} days, one step a chunk"
    for days in 10, 100:
        yield _memory(work.format(days), _alone(_statistics_and_rose, 24 * days, GLOBE), 3)

    seconds = _alone(_graph, 40 * YEAR, (40, 40)).seconds
    work = "Building the graph of `climatology()`, 40 years of monthly chunks"
    yield Row(work, "", f"{seconds:.2f} s", "under 2 s", seconds < 2)


def _memory(work: str, cost: Cost, most: float) -> Row:
    measured = f"{cost.gigabytes:.2f} GB at the peak, {cost.seconds:.0f} s"
    return Row(work, "", measured, f"under {most:g} GB", cost.gigabytes < most)


def _climatology(steps: int, shape: tuple[int, int]) -> None:
    result = _lazy_wind(steps, shape, MONTH).windrose.climatology().compute()
    assert (result.sample_count == steps).all()


def _statistics_and_rose(steps: int, shape: tuple[int, int]) -> None:
    wind = _lazy_wind(steps, shape, 1).windrose
    statistics, rose = dask.compute(wind.statistics(), wind.frequencies())
    assert (statistics.sample_count == steps).all()
    assert np.allclose(rose.sum("sector") + statistics.calm_count / steps, 1)


def _graph(steps: int, shape: tuple[int, int]) -> None:
    assert dict(_lazy_wind(steps, shape, MONTH).windrose.climatology().__dask_graph__())


def _lazy_wind(steps: int, shape: tuple[int, int], chunk: int) -> xr.Dataset:
    """Each chunk is new memory, as if read, but costs only a scaling of one random block."""
    chunk = min(chunk, steps)
    block = wind_grid(chunk, shape)
    chunks = da.core.normalize_chunks((chunk, *shape), (steps, *shape))
    variables = {}
    for name, array in block.items():

        def scaled(block_id: tuple[int, ...], values: NDArray[Any] = array.values) -> NDArray[Any]:
            return values[: chunks[0][block_id[0]]] * np.float32(1 + 0.2 * np.sin(block_id[0]))

        lazy = da.map_blocks(scaled, name=name, chunks=chunks, meta=array.values[:0])
        variables[name] = (array.dims, lazy, array.attrs)
    return xr.Dataset(variables, grid_coordinates(steps, shape))


def _alone(case: Callable[..., None], *arguments: Any) -> Cost:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(case, 48, (2, 2)).result()  # loads the kernels
        return pool.submit(_measured, case, *arguments).result()


def _measured(case: Callable[..., None], *arguments: Any) -> Cost:
    with dask.config.set(num_workers=THREADS):
        start = time.perf_counter()
        case(*arguments)
    return Cost(time.perf_counter() - start, _peak_bytes() / 1e9)


def _peak_bytes() -> float:
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux, getrusage would count the parent's memory too.
    return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
