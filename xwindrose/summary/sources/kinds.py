"""Tell a summary, a rose, a series and a finished result apart."""

from collections.abc import Callable
from typing import Protocol, runtime_checkable

import xarray as xr

from xwindrose._core.errors import DataError
from xwindrose.summary import stored
from xwindrose.summary.sources.base import Source
from xwindrose.summary.sources.result import ResultSource, is_result
from xwindrose.summary.sources.rose import RoseSource, is_rose
from xwindrose.summary.sources.series import SeriesSource
from xwindrose.summary.sources.summary import SummarySource
from xwindrose.summary.weighting import Weighting
from xwindrose.wind.options import Options
from xwindrose.wind.reading import as_dataset


@runtime_checkable
class Configured(Protocol):
    """The accessor, which the layers below it cannot import."""

    def _source(self) -> Source: ...


WindLike = xr.Dataset | xr.DataArray | Configured


def source_of(wind: WindLike, options: Options | None = None) -> Source:
    """The source behind a Dataset, a DataArray or a configured accessor."""
    options = options or Options()
    if isinstance(wind, xr.DataArray):
        alone = wind.to_dataset(name="frequency" if "sector" in wind.dims else wind.name or "field")
        wind = alone if is_rose(alone) or _is_result(alone, options) else as_dataset(wind, options)
    if isinstance(wind, xr.Dataset):
        source = _kind_of(wind, options)(wind, options)
        source.weighting = Weighting.of(wind, options, counted=source.has_counts)
        return source
    if isinstance(wind, Configured):
        return wind._source()
    raise DataError(
        f"Wind must be a Dataset or ds.windrose(...), not a {type(wind).__name__}. Open files "
        "with xwindrose.open_wind."
    )


def _kind_of(dataset: xr.Dataset, options: Options) -> Callable[..., Source]:
    if stored.is_summary(dataset):
        return SummarySource
    if is_rose(dataset):
        return RoseSource
    return ResultSource if _is_result(dataset, options) else SeriesSource


def _is_result(dataset: xr.Dataset, options: Options) -> bool:
    """With `dim=`, the user says that its values are samples after all."""
    return "dim" not in options.given() and is_result(dataset)
