"""What a new Python process pays before its first result."""

import functools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from benchmarks.harness import Row, race

_WIND = """
import dask.array, numpy, xarray
values = numpy.random.default_rng(0).normal(2, 5, (2, 17520)).astype("f4")
time = xarray.date_range("2001", periods=17520, freq="h")
ds = xarray.Dataset({"u": ("time", values[0]), "v": ("time", values[1])}, {"time": time}).chunk()
"""


def first_result() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as cache:
        python = functools.partial(_python, cache)
        first = python("import xwindrose; ds.windrose.climatology().compute()")
        ours, theirs = race(
            lambda: python("import xwindrose; ds.windrose.frequencies().compute()"),
            lambda: python("ds.mean().compute()"),
        )
    added = f"{ours - theirs:.2f} s more ({ours:.2f} to {theirs:.2f} s)"
    yield Row("Import and a first rose", "a first `ds.mean`", added)
    yield Row("A first-ever `climatology()`", "", f"{first:.0f} s")


def _python(cache: str, code: str) -> float:
    start = time.perf_counter()
    environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONDONTWRITEBYTECODE": ""}
    subprocess.run([sys.executable, "-c", _WIND + code], env=environment, check=True)
    return time.perf_counter() - start
