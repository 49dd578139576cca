"""Write outputs so that one is either whole or absent."""

import atexit
import contextlib
import errno
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from xwindrose._core.checks import listing
from xwindrose._core.errors import FileError, import_extra

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PathLike = str | os.PathLike[str]

_ZARR_MARKERS = ("zarr.json", ".zgroup", ".zarray")
_OTHER_FORMATS = r"\.(csv|tsv|txt|tab|xlsx?|json|parquet|gri?b2?|tiff?|png|pdf|svg|zip|gz)"
_DOTS_AN_INCH = 150
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_TRIAL_BYTES = 2**22  # more than HDF5 writes at once for a chunk, in all but huge results

_unfinished: dict[Path, Path] = {}  # the folder of each draft that is being written, and its target


def check_target(path: PathLike, *, overwrite: bool, inputs: Iterable[PathLike] = ()) -> Path:
    """Refuse an output before any work is done for it."""
    target = Path(path).expanduser()
    for source in (Path(one).expanduser() for one in inputs):
        inside = source.is_dir() and source.resolve() in target.resolve().parents
        same = target.exists() and source.exists() and target.samefile(source)
        if same or inside or target.resolve() in source.resolve().parents:
            raise FileError(f"{target} is, holds or lies in the input {source}. Write elsewhere.")
    if not target.parent.is_dir():
        raise FileError(f"The folder {target.parent} does not exist. Create it first.")
    _refuse_existing(target, overwrite)
    try:  # permissions alone do not tell of a read-only or full disk
        with tempfile.TemporaryFile(dir=target.parent) as trial:
            trial.write(b"\0")
    except OSError as error:
        raise _cannot_write(target, error) from None
    return target


@contextlib.contextmanager
def finished_or_absent(path: PathLike, *, overwrite: bool = False) -> Iterator[Path]:
    """Give a draft path beside the target, and rename it once the block has ended well.

    The draft has no telling suffix, so even a killed run leaves nothing that looks finished.
    """
    target = check_target(path, overwrite=overwrite)
    folder = target.parent.resolve() / f".xwindrose-unfinished-{uuid.uuid4().hex[:12]}"
    draft = folder / "draft"
    _unfinished[folder] = target
    try:
        folder.mkdir()
        yield draft
        _refuse_existing(target, overwrite)
        if target.is_dir() or (target.exists() and draft.is_dir()):
            target.rename(folder / "old")  # a folder cannot be replaced in one step
        draft.replace(target)
    except (OSError, RuntimeError) as error:
        # Zarr's other threads may still be writing, and make the folder again.
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        if cause := _lack_of_room(error, draft):
            raise _cannot_write(target, cause) from None
        raise
    finally:
        _restore(folder, target)
        shutil.rmtree(folder, ignore_errors=True)
        del _unfinished[folder]


def abandon_drafts() -> list[Path]:
    """For a process that is about to end: put back old outputs, and give the folders to delete."""
    for folder, target in _unfinished.items():
        _restore(folder, target)
    return list(_unfinished)


def dataset_format(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if re.fullmatch(_OTHER_FORMATS, suffix):
        raise FileError(f"{path} would hold netCDF, not {suffix}. End its name in .nc or .zarr.")
    if suffix != ".zarr":
        return "netcdf"
    import_extra("zarr", "zarr")
    return "zarr"


def write_dataset(dataset: xr.Dataset, path: PathLike, *, overwrite: bool = False) -> None:
    """Zarr if the name ends in .zarr, and otherwise compressed netCDF."""
    with finished_or_absent(path, overwrite=overwrite) as draft:
        if dataset_format(path) == "zarr":
            # Zarr 3 specifies strings of any length, but not NumPy's of a fixed one.
            texts = {name: v for name, v in dataset.coords.variables.items() if _is_text(v)}
            labels = {name: (v.dims, v.values.astype(object), v.attrs) for name, v in texts.items()}
            dataset.assign_coords(labels).to_zarr(draft, consolidated=False)
        else:
            numeric = [
                name for name, array in dataset.items() if array.ndim and array.dtype.kind in "iuf"
            ]
            encoding: dict[Any, Any] = {name: {"zlib": True, "complevel": 1} for name in numeric}
            # As characters, since HDF5 can crash when a file with strings is open twice.
            encoding |= {n: {"dtype": "S1"} for n, v in dataset.variables.items() if _is_text(v)}
            dataset.to_netcdf(draft, engine="netcdf4", encoding=encoding)


def picture_format(path: PathLike) -> str:
    from matplotlib.backend_bases import FigureCanvasBase

    suffix, known = Path(path).suffix[1:].lower(), FigureCanvasBase.get_supported_filetypes()
    if suffix not in known:
        raise FileError(f"{path} does not name a picture. End it in one of {listing(known)}.")
    return suffix


def write_figure(figure: "Figure", path: PathLike, *, overwrite: bool = False) -> None:
    with finished_or_absent(path, overwrite=overwrite) as draft:
        figure.savefig(draft, format=picture_format(path), dpi=_DOTS_AN_INCH)


def _is_text(variable: xr.Variable) -> bool:
    return variable.dtype.kind in "UO" and all(
        isinstance(item, str) for item in variable.values.flat
    )


def _refuse_existing(target: Path, overwrite: bool) -> None:
    if target.is_dir() and not any((target / name).exists() for name in _ZARR_MARKERS):
        raise FileError(f"{target} is a folder. Give the name of a file.")
    if os.path.lexists(target) and not overwrite:
        raise FileError(
            f"{target} exists. Choose another name, or allow it with --overwrite or overwrite=True."
        )


def _restore(folder: Path, target: Path) -> None:
    if os.path.lexists(folder / "old") and not os.path.lexists(target):
        (folder / "old").rename(target)


def _lack_of_room(error: Exception, draft: Path) -> OSError | None:
    """HDF5 hides why a write failed, so ask the system by making the draft longer."""
    if isinstance(error, OSError) and error.errno in _NO_ROOM:
        return error
    try:
        with (draft / "trial" if draft.is_dir() else draft).open("ab") as trial:
            trial.write(os.urandom(_TRIAL_BYTES))
    except OSError as cause:
        return cause if cause.errno in _NO_ROOM else None
    return None


def _cannot_write(target: Path, error: OSError) -> FileError:
    advice = "Free some space, or write" if error.errno in _NO_ROOM else "Write"
    return FileError(f"Cannot write {target}: {error.strerror}. {advice} in another folder.")
