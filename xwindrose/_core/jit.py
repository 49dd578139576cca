"""How every numba kernel is compiled: serial, without the GIL, on first use, cached on disk.

Dask brings the threads, since numba's own abort Python where there is no OpenMP or TBB. Numba's
cache misses edits to a helper in another file, so each cache file is named after all its sources.
"""

import contextlib
import functools
import gc
import hashlib
import inspect
import threading
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite.binding import get_host_cpu_name

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_INNER: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
_COMPILING = threading.Lock()


def helper(function: F) -> F:
    """Compile a function that only kernels call. Full fastmath would delete its NaN checks."""
    return cast(F, numba.njit(fastmath={"contract"}, **_INNER)(function))


def exact_helper(function: F) -> F:
    """A helper that rounds every step, so that each compiled copy of it gives the same digits."""
    return cast(F, numba.njit(fastmath=False, **_INNER)(function))


def summing_helper(function: F) -> F:
    """A helper whose sums may be added in any order, which lets them use vector instructions.

    It counts no references to arrays, which costs more than a short loop. So it cannot make any.
    """
    options: Any = _INNER | {"fastmath": {"contract", "reassoc"}, "_nrt": False}
    return cast(F, numba.njit(**options)(function))


def inlined_helper(function: F) -> F:
    """A helper that takes another helper as an argument. Unless inlined, it cannot be cached."""
    return cast(F, numba.njit(inline="always", **_INNER)(function))


def kernel(function: F) -> F:
    """Compile a function that Python calls, once for each set of dtypes.

    Strides and write flags are left out of the signature, or each layout would compile anew.
    Arrays are read-only, except for parameters whose name starts with "out".
    The result is a plain Python function, so a dask graph pickles it by name.
    """
    return _compiled_on_use(function, any_strides=lambda name: True)


def tile_kernel(function: F) -> F:
    """A kernel that is compiled for the layout of its arrays, which vector instructions need.

    Only parameters whose name starts with "given" take any strides without compiling anew.
    """
    return _compiled_on_use(function, any_strides=lambda name: name.startswith("given"))


def _compiled_on_use(function: F, any_strides: Callable[[str], bool]) -> F:
    names = function.__code__.co_varnames[: function.__code__.co_argcount]
    by_kinds: dict[tuple[Any, ...], Any] = {}  # since asking numba for types is slow

    def widest_type(name: str, argument: Any) -> Any:
        found = numba.typeof(argument)
        if isinstance(found, numba.types.Array) and not name.startswith("out"):
            return found.copy(layout="A" if any_strides(name) else found.layout, readonly=True)
        return found

    @functools.cache
    def compiled(signature: tuple[Any, ...]) -> Any:
        with _collector_paused():
            try:
                return numba.njit(signature, cache=True, **_OPTIONS)(_renamed(function, signature))
            except (RuntimeError, OSError):  # nowhere to write the cache
                return numba.njit(signature, **_OPTIONS)(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        kinds = tuple(map(_kind, arguments))
        if kinds not in by_kinds:
            with _COMPILING:
                by_kinds[kinds] = compiled(tuple(map(widest_type, names, arguments)))
        return by_kinds[kinds](*arguments)

    return cast(F, call)


def _kind(argument: Any) -> Any:
    """Enough to tell the type that numba would give an argument."""
    if isinstance(argument, np.ndarray):
        return argument.dtype, argument.ndim, argument.flags.num
    return tuple(map(_kind, argument)) if isinstance(argument, tuple) else type(argument)


def _renamed(function: Any, signature: tuple[Any, ...]) -> Any:
    """A copy with cache files of its own, for this signature, processor and source.

    Workers that write the same cache files at once can mix up their signatures.
    """
    digest = hashlib.sha256(f"{signature} {get_host_cpu_name()}".encode())
    for source in sorted({*_sources(function), Path(__file__).read_bytes()}):
        digest.update(source)
    copy = types.FunctionType(function.__code__, function.__globals__)
    copy.__qualname__ = f"{function.__name__}_{digest.hexdigest()[:12]}"
    return copy


def _sources(function: Any) -> Iterator[bytes]:
    """The files of a function and of the helpers that it reaches, and the constants they use."""
    yield Path(function.__code__.co_filename).read_bytes()
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        if isinstance(value, int | float | tuple):
            yield f"{name} = {value}".encode()
        elif isinstance(getattr(value, "__wrapped__", None), types.FunctionType):
            yield from _sources(inspect.unwrap(value))


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """Numba's start makes so many objects that searching them for garbage takes a third of it."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
