"""Add stored sums over the groups that a question does not ask for."""

import itertools
import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError, warn
from xwindrose.summary import periods, stored
from xwindrose.summary.cells import whole_along
from xwindrose.summary.grouping import label_coordinate, season_of


def regrouped(
    sums: xr.Dataset, summary: xr.Dataset, wanted: list[Hashable], pooled: Sequence[Hashable]
) -> xr.Dataset:
    """Some of a summary's variables on the `wanted` groups, and added over the `pooled` cells."""
    made_with = stored.by_dims(summary)
    selected = [name for name in made_with if name in sums.coords and name not in sums.dims]
    from_months = "season" in wanted and "season" not in made_with and "month" in sums.coords
    needed = ["month" if from_months and name == "season" else name for name in wanted]
    sums = sums.expand_dims([name for name in dict.fromkeys(needed) if name in selected])
    if lacking := [name for name in needed if name not in sums.dims]:
        raise DataError(
            f"This summary is not grouped by {listing(lacking)}. Summarize the series with "
            f"by={[str(name) for name in wanted]}."
        )
    if "year" in wanted and "season" in made_with and "season" not in [*wanted, *selected]:
        warn("This summary is by year and season, so its years run from December to November.")
    if others := [dim for dim in (*made_with, *pooled) if dim in sums.dims and dim not in needed]:
        sums = sums.sum(others, keep_attrs=True)
    dims = next(iter(sums.values())).dims
    ahead = itertools.takewhile(lambda dim: dim not in needed, dims)
    if from_months:
        years = _winter_years(summary) if "year" in wanted else None
        sums = _by_season(sums, years, keep_months="month" in wanted)
    return sums.transpose(*ahead, *wanted, ...)


def _by_season(sums: xr.Dataset, years: list[int] | None, keep_months: bool) -> xr.Dataset:
    """Months into seasons. With years, December joins the winter that follows."""
    months = sums["month"].values
    seasons = season_of(months).remove_unused_categories()
    labels = {"season": label_coordinate("season", seasons.categories)}
    old, codes = ["month"], seasons.codes.astype(int)
    if keep_months:
        labels["month"] = sums["month"].variable
        codes = codes * len(months) + np.arange(len(months))
    if years is not None:
        in_a_year = math.prod(coordinate.size for coordinate in labels.values())
        labels = {"year": label_coordinate("year", years)} | labels
        winters = sums["year"].values[:, None] + (months == 12)
        codes = np.searchsorted(years, winters) * in_a_year + codes
        old, codes = ["year", *old], np.where(np.isin(winters, years), codes, -1)
    shape = tuple(coordinate.size for coordinate in labels.values())
    added = {
        name: xr.apply_ufunc(
            _add_groups,
            whole_along(array.variable, old),
            kwargs={"codes": codes, "shape": shape},
            input_core_dims=[old],
            output_core_dims=[list(labels)],
            exclude_dims=set(old),
            dask="parallelized",
            output_dtypes=[array.dtype],
            dask_gufunc_kwargs={"output_sizes": dict(zip(labels, shape, strict=True))},
        )
        for name, array in sums.items()
    }
    return sums.coords.to_dataset().drop_dims(old).assign_coords(labels).assign(added)


def _add_groups(values: NDArray[Any], codes: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    cells = values.shape[: -codes.ndim]
    added = np.zeros((*cells, math.prod(shape)), values.dtype)
    for place in zip(*np.nonzero(codes >= 0), strict=True):
        added[..., codes[place]] += values[..., *place]
    return added.reshape(*cells, *shape)


def _winter_years(summary: xr.Dataset) -> list[int]:
    """The years that have steps, once December counts for the next."""
    counts = stored.period_counts(summary)
    if counts is None:
        raise DataError("This summary has lost its periods. Keep all its variables.")
    starts = map(periods.fields, periods.held(counts)["period_start"].values)
    return sorted({year + (month == 12) for year, month, *_ in starts})
