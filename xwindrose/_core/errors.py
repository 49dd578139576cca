"""The errors and the warning that xwindrose raises."""

import importlib
import sys
import uuid
import warnings
from pathlib import Path
from types import FrameType, ModuleType
from typing import ClassVar

_PACKAGE = str(Path(__file__).parents[1] / "_")[:-1]


class WindroseError(ValueError):
    """Base of every error that xwindrose raises."""


class OptionError(WindroseError):
    """An argument makes no sense."""


class DataError(WindroseError):
    """The data cannot be read as wind, or cannot answer the question."""


class FileError(WindroseError):
    """A file cannot be read or written."""


class MissingExtraError(WindroseError, ImportError):
    """An optional dependency is not installed."""


class WindroseWarning(UserWarning):
    """The result is computed, but may not mean what it seems to."""


def warn(message: str) -> None:
    """Warn, pointing at the first caller outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, WindroseWarning, stacklevel=level)


class WarnOnce:
    """A warning that any number of dask tasks may give, and that a process shows once."""

    _given: ClassVar[dict[str, object]] = {}

    def __init__(self) -> None:
        self._key = uuid.uuid4().hex

    def __call__(self, message: str) -> None:
        mine = object()
        if self._given.setdefault(self._key, mine) is mine:  # atomic, so threads need no lock
            warn(message)

    def __dask_tokenize__(self) -> str:
        return "warn-once"  # equal work keeps equal keys


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"This needs {module.partition('.')[0]}, which cannot be imported ({error}). In a "
            f'clone of xwindrose, run: pip install ".[{extra}]"'
        ) from error
