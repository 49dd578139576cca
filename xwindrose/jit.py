"""How every numba kernel is compiled: serial, without the GIL, on first use, cached on disk.

Dask brings the threads, since numba's own abort Python where there is no OpenMP or TBB. The disk
cache does not notice edits in another file, so a kernel calls only helpers in its own module.
"""

import functools
import hashlib
import threading
import types
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite.binding import get_host_cpu_name

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_INNER: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
_COMPILING = threading.Lock()


def helper(function: F) -> F:
    """Compile a function that only kernels call. Full fastmath would delete its NaN checks."""
    return cast(F, numba.njit(fastmath={"contract"}, **_INNER)(function))


def summing_helper(function: F) -> F:
    """A helper whose sums may be added in any order, which lets them use vector instructions."""
    return cast(F, numba.njit(fastmath={"contract", "reassoc"}, **_INNER)(function))


def kernel(function: F) -> F:
    """Compile a function that Python calls, once for each set of dtypes.

    Strides and write flags are left out of the signature, or each layout would compile anew.
    Arrays are read-only, except for parameters whose name starts with "out".
    The result is a plain Python function, so a dask graph pickles it by name.
    """
    names = function.__code__.co_varnames[: function.__code__.co_argcount]

    @functools.cache
    def compiled(signature: tuple[Any, ...]) -> Any:
        try:
            return numba.njit(signature, cache=True, **_OPTIONS)(_renamed(function, signature))
        except (RuntimeError, OSError):  # nowhere to write the cache
            return numba.njit(signature, **_OPTIONS)(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        signature = tuple(map(_widest_type, names, arguments))
        with _COMPILING:
            machine_code = compiled(signature)
        return machine_code(*arguments)

    return cast(F, call)


def _renamed(function: Any, signature: tuple[Any, ...]) -> Any:
    """A copy with cache files of its own. Workers that share files can mix up their signatures."""
    copy = types.FunctionType(function.__code__, function.__globals__)
    digest = hashlib.sha256(f"{signature} {get_host_cpu_name()}".encode()).hexdigest()
    copy.__qualname__ = f"{function.__name__}_{digest[:12]}"
    return copy


def _widest_type(name: str, argument: Any) -> Any:
    found = numba.typeof(argument)
    if isinstance(found, numba.types.Array) and not name.startswith("out"):
        return found.copy(layout="A", readonly=True)
    return found
