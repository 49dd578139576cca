"""How the command line runs its work: where, with what progress bar, and how it fails."""

import contextlib
import logging
import multiprocessing
import os
import shutil
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import click
import xarray as xr
from dask.diagnostics.progress import ProgressBar

from xwindrose._core.errors import OptionError, WindroseError, WindroseWarning, import_extra
from xwindrose.io.writing import abandon_drafts

_STOPS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]
_SWEEP = """
import shutil, sys
for folder in sys.argv[2:]:
    shutil.rmtree(folder, ignore_errors=True)
sys.exit(int(sys.argv[1]))
"""
_LOOPBACK = "127.0.0.1"
_MOST_BYTES_HELD = 2**29


class OneLineErrors(click.Group):
    """Errors and warnings take one line each, and a request to stop is obeyed at once."""

    def __init__(self, *, reword: Callable[[str], str], **settings: Any) -> None:
        super().__init__(**settings)
        self._reword = reword

    def invoke(self, ctx: click.Context) -> Any:
        shown = set()

        def show_once(message: Any, *details: Any, **more: Any) -> None:
            if (line := self._one_line(message)) not in shown:
                shown.add(line)
                click.echo(f"Warning: {line}", err=True)

        try:
            with _stopping_cleanly(), warnings.catch_warnings():
                warnings.simplefilter("default", WindroseWarning)
                warnings.showwarning = show_once
                return super().invoke(ctx)
        except click.UsageError as error:
            raise click.UsageError(self._one_line(error.format_message())) from None
        except (click.exceptions.Exit, click.Abort):  # both are RuntimeErrors
            raise
        except WindroseError as error:
            raise click.ClickException(self._one_line(error)) from None
        except (OSError, RuntimeError, MemoryError) as error:  # a full disk, a damaged chunk...
            raise click.ClickException(self._one_line(f"{type(error).__name__}: {error}")) from None

    def _one_line(self, message: Any) -> str:
        return self._reword(" ".join(str(message).split()))


@contextlib.contextmanager
def computing(scheduler: str | None = None, workers: int | None = None) -> Iterator[Any]:
    """Compute on threads, on a running cluster, or on new local processes. Gives the client."""
    if scheduler and workers:
        raise OptionError("Pass --scheduler or --workers, not both.")
    with contextlib.ExitStack() as stack:
        if not (scheduler or workers):
            if sys.stderr.isatty():
                stack.enter_context(ProgressBar(minimum=0.5, out=sys.stderr))
            yield None
            return
        distributed = import_extra("distributed", "distributed")
        cluster = scheduler or stack.enter_context(
            distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host=_LOOPBACK,
                dashboard_address=f"{_LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.ERROR,
            )
        )
        try:
            client = stack.enter_context(distributed.Client(cluster))
        except (OSError, ValueError) as error:
            raise OptionError(
                f"No dask scheduler answers at {scheduler} ({error}). Check --scheduler."
            ) from None
        yield client


def fetched(result: xr.Dataset, client: Any) -> xr.Dataset:
    """A result in memory, so that one process writes it. A large one stays lazy, and streams."""
    if result.nbytes > _MOST_BYTES_HELD:
        return result
    if client and sys.stderr.isatty():
        result = result.persist()
        with contextlib.redirect_stdout(sys.stderr):
            import_extra("distributed", "distributed").progress([v.data for v in result.values()])
    return result.compute()


@contextlib.contextmanager
def _stopping_cleanly() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():  # which alone may take signals
        yield
        return
    heeded = [
        number for number in _STOPS if signal.getsignal(number) is not signal.SIG_IGN
    ]  # nohup
    before = {number: signal.signal(number, _stop) for number in heeded}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _stop(number: int, frame: Any) -> None:
    """End the process without unwinding, which can wait for ever on xarray's HDF5 lock."""
    for other in _STOPS:
        signal.signal(other, signal.SIG_IGN)
    for worker in multiprocessing.active_children():
        worker.kill()
    status, folders = 128 + number, abandon_drafts()
    if folders and os.name == "posix":
        # Zarr's threads would make a deleted folder again. Replacing the process ends them first.
        os.execv(sys.executable, [sys.executable, "-ISc", _SWEEP, str(status), *map(str, folders)])
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)
    os._exit(status)
