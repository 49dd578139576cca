"""Files that hold a summary, a rose or another result, and not samples."""

from collections.abc import Sequence

import xarray as xr

from xwindrose._core.errors import DataError, OptionError
from xwindrose.io.files.reader import Opened, Reading, named_errors
from xwindrose.summary import stored
from xwindrose.summary.combine import combine
from xwindrose.summary.sources.kinds import source_of
from xwindrose.summary.sources.result import is_result
from xwindrose.summary.sources.rose import is_rose
from xwindrose.wind.options import as_tuple


def is_counted(dataset: xr.Dataset) -> bool:
    return stored.is_summary(dataset) or is_rose(dataset) or is_result(dataset)


def open_counted(files: Sequence[Opened], reading: Reading) -> xr.Dataset:
    """One rose or summary as it is, or the sum of several summaries."""
    if reading.time or reading.flags or reading.keep:
        raise OptionError(
            f"{files[0].file.name} is already counted, so leave time=, missing= and keep= out."
        )
    if len(files) > 1 and not all(stored.is_summary(opened.dataset) for opened in files):
        counted, *others = sorted(files, key=lambda opened: not is_counted(opened.dataset))
        other = min(others, key=lambda opened: stored.is_summary(opened.dataset))
        raise DataError(
            f"{counted.file.name} holds a {source_of(counted.dataset).noun}, which cannot be "
            f"joined to {other.file.name}. Open it on its own."
        )
    parts = [_chunked(opened, reading) for opened in files]
    whole = combine(parts) if len(parts) > 1 else parts[0]
    selected = source_of(whole, reading.options).dataset
    whole = selected if reading.options.heights else whole
    cells = set(as_tuple(reading.options.dim)) & set(whole.dims)
    return whole.sum(cells, keep_attrs=True) if cells else whole


def _chunked(opened: Opened, reading: Reading) -> xr.Dataset:
    """Coordinates stay in memory, as the settings are among them."""
    dataset = opened.dataset.copy()
    if opened.file.format == "text" and reading.chunks is None:
        return dataset
    with named_errors(opened.file):
        for name in dataset.coords:
            dataset.variables[name].load()
    numbers = dataset[[name for name, array in dataset.items() if array.dtype.kind in "iuf"]]
    chunks = reading.chunks or {
        dim: -1 if dim in stored.OWN_DIMS else "auto" for dim in numbers.dims
    }
    try:
        lazy = numbers.reset_coords(drop=True).chunk(chunks).unify_chunks()
    except (TypeError, ValueError) as error:
        raise OptionError(f"chunks={chunks!r} does not fit {opened.file.name}: {error}") from None
    return dataset.assign({name: array.variable for name, array in lazy.items() if array.ndim})
