"""Tell a summary, a rose, a series and a finished result apart."""

from collections.abc import Callable
from typing import NoReturn, Protocol, runtime_checkable

import xarray as xr

from xwindrose._core import checks
from xwindrose._core.angles import Sectors
from xwindrose._core.errors import DataError
from xwindrose.summary import stored
from xwindrose.summary.engine.requests import Request
from xwindrose.summary.sources.base import Source, settled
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
        wind = alone if is_rose(alone) or is_result(alone, options) else as_dataset(wind, options)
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


def is_counted(dataset: xr.Dataset, options: Options) -> bool:
    """Whether it holds sums, shares or results, and not samples."""
    return _kind_of(dataset, options) is not SeriesSource


def _kind_of(dataset: xr.Dataset, options: Options) -> Callable[..., Source]:
    if stored.is_summary(dataset):
        return SummarySource
    if is_rose(dataset):
        return RoseSource
    return ResultSource if is_result(dataset, options) else SeriesSource


def is_result(dataset: xr.Dataset, options: Options) -> bool:
    """Whether xwindrose has reduced it over time. A resampled series still has its times.

    With `dim=`, the user says that its values are samples after all.
    """
    reduced = any(
        "cell_methods" in array.attrs and any(key.startswith("windrose_") for key in array.attrs)
        for array in dataset.values()
    )
    timed = any(
        "time" in str(dim).lower() or dataset[dim].dtype.kind == "M" for dim in dataset.dims
    )
    return reduced and not timed and options.dim is None


class ResultSource(Source):
    noun = "result"
    has_sums = has_counts = has_speed = has_direction = False

    def __init__(self, dataset: xr.Dataset, options: Options) -> None:
        self.rules, self.grid_mapping = {}, None
        self.dataset = settled(dataset, options, self.noun, self.rules)

    def require(self, method: str, *, speed: bool = False, direction: bool = False) -> NoReturn:
        raise DataError(
            f"This is a result, of {checks.listing(self.dataset, 3)}, and no longer holds the "
            "wind. Map one of its variables with .windrose.plot.map(field=...). For anything else, "
            "start from the series, its summarize() or its climatology()."
        )

    def _gather(self, *requests: Request) -> NoReturn:
        self.require("")

    def _offer_sectors(self, asked: Sectors | None, default: int, with_speed: bool) -> NoReturn:
        self.require("")
