"""A finished result, such as that of `statistics()`. It has no sums, but it can be drawn."""

from typing import NoReturn

import xarray as xr

from xwindrose._core import checks
from xwindrose._core.angles import Sectors
from xwindrose._core.errors import DataError
from xwindrose.summary.engine.requests import Request
from xwindrose.summary.sources.base import Source, settled
from xwindrose.wind.options import Options


def is_result(dataset: xr.Dataset) -> bool:
    """Whether xwindrose has reduced it over time. A resampled series still has its times."""
    reduced = any(
        "cell_methods" in array.attrs and any(key.startswith("windrose_") for key in array.attrs)
        for array in dataset.values()
    )
    timed = any(
        "time" in str(dim).lower() or dataset[dim].dtype.kind == "M" for dim in dataset.dims
    )
    return reduced and not timed


class ResultSource(Source):
    noun = "result"
    has_sums = has_counts = has_speed = has_direction = False

    def __init__(self, dataset: xr.Dataset, options: Options) -> None:
        self.rules, self.grid_mapping = {}, None
        self.dataset = settled(dataset, options, self.noun, self.rules)

    def carries(self, *names: str) -> bool:
        return all(name in self.dataset for name in names)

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
