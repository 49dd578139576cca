"""Tell a summary, a rose, a series and a finished result apart."""

from typing import Protocol, runtime_checkable

import xarray as xr

from xwindrose._core.errors import DataError
from xwindrose.summary import stored
from xwindrose.summary.sources.base import Source
from xwindrose.summary.sources.result import ResultSource, is_result
from xwindrose.summary.sources.rose import RoseSource, is_rose
from xwindrose.summary.sources.series import SeriesSource
from xwindrose.summary.sources.summary import SummarySource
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
        if stored.is_summary(wind):
            return SummarySource(wind, options)
        if is_rose(wind):
            return RoseSource(wind, options)
        return (ResultSource if _is_result(wind, options) else SeriesSource)(wind, options)
    if isinstance(wind, Configured):
        return wind._source()
    raise DataError(
        f"Wind must be a Dataset or ds.windrose(...), not a {type(wind).__name__}. Open files "
        "with xwindrose.open_wind."
    )


def _is_result(dataset: xr.Dataset, options: Options) -> bool:
    """With `dim=`, the user says that its values are samples after all."""
    return "dim" not in options.given() and is_result(dataset)
