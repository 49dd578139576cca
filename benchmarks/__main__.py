"""python -m benchmarks [NAME...]: print the tables of docs/performance.md."""

import importlib
import os
import platform
import sys
from importlib.metadata import version

import dask

from benchmarks.harness import THREADS

NAMES = ("speed", "layouts", "fits", "growth", "startup", "simulation", "energy")


def main(names: list[str]) -> None:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from {', '.join(NAMES)}.")
    packages = ", ".join(f"{name} {version(name)}" for name in ("xarray", "dask", "numpy", "numba"))
    print(f"{THREADS} threads on {os.cpu_count()} cores, Python {platform.python_version()}")
    print(packages)
    dask.config.set(scheduler="threads", num_workers=THREADS)
    for name in names or NAMES:
        print(
            f"\n### {name.capitalize()}\n\n| Work | Against | Measured | Target |\n"
            + "|---" * 4
            + "|"
        )
        for row in importlib.import_module(f"benchmarks.{name}").run():
            target = row.target if row.met else f"{row.target}: **missed**"
            print(f"| {row.work} | {row.against} | {row.measured} | {target} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
