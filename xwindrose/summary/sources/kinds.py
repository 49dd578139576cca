"""Tell a summary, a rose and a series apart."""

from typing import Protocol, runtime_checkable

import xarray as xr

from xwindrose._core.errors import DataError
from xwindrose.summary import stored
from xwindrose.summary.sources.base import Source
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
        wind = (
            wind.to_dataset(name="frequency")
            if "sector" in wind.dims
            else as_dataset(wind, options)
        )
    if isinstance(wind, xr.Dataset):
        if stored.is_summary(wind):
            return SummarySource(wind, options)
        return RoseSource(wind, options) if is_rose(wind) else SeriesSource(wind, options)
    if isinstance(wind, Configured):
        return wind._source()
    raise DataError(
        f"Wind must be a Dataset or ds.windrose(...), not a {type(wind).__name__}. Open files "
        "with xwindrose.open_wind."
    )
