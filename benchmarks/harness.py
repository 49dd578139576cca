"""Time our call against a peer's in the same run, after checking that they agree.

Each public generator function of a benchmark module is a case, which yields rows of a table.
"""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import dask

from benchmarks.winds import wind_grid

THREADS = 2
_MOST_ROUNDS, _SECONDS_A_SIDE = 9, 3.0


class Row(NamedTuple):
    work: str
    against: str
    measured: str


class Cost(NamedTuple):
    seconds: float
    gigabytes: float  # at the peak, of the whole process


def race(*calls: Callable[[], Any], check: Callable[..., None] | None = None) -> list[float]:
    """The best wall time of each call, in seconds, from two runs or more.

    They take turns, so that a busy moment on the machine slows all alike. `check` gets the first
    result of each.
    """
    results, first = zip(*map(timed, calls), strict=True)
    if check:
        check(*results)
    del results
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(_MOST_ROUNDS):
        for call, own in zip(calls, times, strict=True):
            if sum(own) < _SECONDS_A_SIDE:
                own.append(timed(call)[1])
    return [min(seconds, *own) for seconds, own in zip(first, times, strict=True)]


def timed(call: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return call(), time.perf_counter() - start


def alone(case: Callable[..., None], *arguments: Any) -> Cost:
    """Run a case in a process of its own, in which the kernels are already loaded."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(warm_up).result()
        return pool.submit(_measured, case, *arguments).result()


def warm_up() -> None:
    import xwindrose  # noqa: F401

    wind = wind_grid(1100, (2, 200)).windrose
    wind.climatology()
    wind.frequencies(speed_bins=range(30))


def faster(work: str, against: str, ours: float, theirs: float) -> Row:
    ratio = theirs / ours
    measured = f"{ratio:,.{int(ratio < 100)}f}× faster ({_seconds(ours)} to {_seconds(theirs)})"
    return Row(work, against, measured)


def within(work: str, against: str, ours: float, theirs: float) -> Row:
    measured = f"{ours / theirs:.2f}× its time ({_seconds(ours)} to {_seconds(theirs)})"
    return Row(work, against, measured)


def memory_within(work: str, against: str, ours: Cost, theirs: Cost) -> Row:
    a, b = ours.gigabytes, theirs.gigabytes
    return Row(work, against, f"{a / b:.2f}× its memory ({a:.2f} to {b:.2f} GB)")


def peak(work: str, cost: Cost) -> Row:
    return Row(work, "", f"{cost.gigabytes:.2f} GB at the peak, {_seconds(cost.seconds)}")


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


def _seconds(seconds: float) -> str:
    return f"{seconds:,.2f} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"
