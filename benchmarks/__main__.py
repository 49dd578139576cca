"""Print the measurements behind docs/performance.md.

python -m benchmarks                      # everything
python -m benchmarks europe growth.graph  # a module, and one case of another
python -m benchmarks --list
"""

import importlib
import inspect
import os
import pkgutil
import platform
import sys
import time
from collections.abc import Callable, Iterator
from importlib.metadata import version

import dask

import benchmarks
from benchmarks.harness import THREADS, Row

_SHARED = ("__main__", "harness", "peers", "winds")
MODULES = [own.name for own in pkgutil.iter_modules(benchmarks.__path__) if own.name not in _SHARED]


def cases(name: str) -> dict[str, Callable[[], Iterator[Row]]]:
    """A module's public generator functions, or the one that is named after a dot."""
    module, _, wanted = name.partition(".")
    members = vars(importlib.import_module(f"benchmarks.{module}")) if module in MODULES else {}
    found = {
        f"{module}.{key}": value
        for key, value in members.items()
        if inspect.isgeneratorfunction(value) and key[0] != "_" and wanted in ("", key)
    }
    return found or sys.exit(f"There is no benchmark {name}. See python -m benchmarks --list.")


def main(names: list[str]) -> None:
    if names == ["--list"]:
        print(*(case for module in MODULES for case in cases(module)), sep="\n")
        return
    chosen = {key: case for name in names or MODULES for key, case in cases(name).items()}
    packages = ", ".join(f"{name} {version(name)}" for name in ("xarray", "dask", "numpy", "numba"))
    print(f"{THREADS} threads on {os.cpu_count()} cores, Python {platform.python_version()}")
    print(packages)
    dask.config.set(scheduler="threads", num_workers=THREADS)
    for name, case in chosen.items():
        print(f"\n### {name}\n\n| Work | Against | Measured |\n|---|---|---|")
        start = time.perf_counter()
        for row in case():
            print("|", " | ".join(row), "|", flush=True)
        print(f"\nThis took {time.perf_counter() - start:.0f} s.", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
