"""Sums from a summary: those that it holds, or coarser ones."""

import calendar
import functools
import itertools
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xwindrose._core import metadata
from xwindrose._core.angles import Sectors
from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError, warn
from xwindrose.summary import periods, seasons, stored
from xwindrose.summary.cells import along
from xwindrose.summary.engine.requests import By, Moments, Request, Table
from xwindrose.summary.grouping import by_keys, check_labels_held, label_coordinate
from xwindrose.summary.sources import coarsening
from xwindrose.summary.sources.base import Source, settled
from xwindrose.wind.options import RULE_DEFAULTS, Options, as_tuple


class SummarySource(Source):
    """Groups are pooled unless `by=` asks for them, so a call means the same as on a series."""

    noun = "summary"

    def __init__(self, summary: xr.Dataset, options: Options) -> None:
        stored.check(summary)
        self.rules = {name: float(stored.setting(summary, name)) for name in RULE_DEFAULTS}
        summary = settled(summary, options, self.noun, self.rules, also=("dim",))
        rounding = stored.speed_rounding(summary).restated(options)
        self.speed_rounding = rounding.with_calm(self.rules["calm"])
        self.rules |= self.speed_rounding.settings
        self.dataset = stored.unmasked(summary)
        self.has_speed = bool(stored.setting(summary, "has_speed"))
        self.has_direction = bool(stored.setting(summary, "has_direction"))
        self.grid_mapping = metadata.grid_mapping_of(summary, "directed_count")
        self.weighted = stored.is_weighted(summary)
        self.speed_edges = tuple(summary["speed_bin"].values.tolist())
        self._pooled = [dim for dim in as_tuple(options.dim) if dim not in ("time", "valid_time")]
        if unknown := set(self._pooled) - set(summary["directed_count"].dims):
            raise DataError(
                f"dim={listing(unknown)} is not among this summary's dimensions, "
                f"{listing(summary['directed_count'].dims)}."
            )

    def _gather(self, *requests: Request) -> list[xr.Dataset]:
        periods.check_step(self.dataset)
        return [request.from_counted(self) for request in requests]

    def _sums(self, names: list[str], by: By) -> xr.Dataset:
        return self._on_groups(self.dataset[names], by)

    def moments(self, request: Moments) -> xr.Dataset:
        sums = self._sums(stored.MOMENTS, request.by)
        return _grid(sums).assign(moments=stored.unpack_moments(sums).astype(float))

    def table(self, request: Table) -> xr.Dataset:
        if request.bin_power:
            raise DataError(
                "A summary has no sums of speed inside each speed bin. Leave out speed_bins or "
                "speed_exponent, or use the series."
            )
        with_speed = len(request.edges) > 1 or request.row_sums
        held = self._sectors_held(with_speed)
        coarsening.check_nests(held, request.sectors, self.noun, "summarize")
        own = next(own for own in held if coarsening.nests(own, request.sectors))
        if own == held[0]:
            sums = self._sums(stored.row_names("histogram"), request.by)
            counts = xr.DataArray(stored.unpack_rows(sums, "histogram"))
            counts = coarsening.merge_bins(counts, self.speed_edges or (), request.edges, self.noun)
        else:
            sums = self._sums(stored.DEGREES, request.by)
            counts = xr.DataArray(stored.unpack_degrees(sums))
        parts = {"counts": counts}
        if request.row_sums:
            speeds = self._sums(stored.row_names("speed_sum"), request.by)
            parts["row_sums"] = xr.DataArray(stored.unpack_rows(speeds, "speed_sum")[..., 1:])
        merged = {
            name: coarsening.merge_sectors(part, own, request.sectors)
            for name, part in parts.items()
        }
        return _grid(sums).assign(merged)

    def _sectors_held(self, with_speed: bool) -> list[int]:
        return [self.dataset.sizes[dim] for dim in ["sector", "degree"][: 1 if with_speed else 2]]

    def _offer_sectors(self, asked: Sectors | None, default: int, with_speed: bool) -> Sectors:
        held = self._sectors_held(with_speed)
        return asked or (
            default if any(coarsening.nests(own, default) for own in held) else held[0]
        )

    @property
    def reduced(self) -> tuple[Hashable, ...]:
        return ("time", *self._pooled)

    @property
    def groups(self) -> list[str]:
        return stored.by_dims(self.dataset)

    def has_years(self) -> bool:
        return "year" in self.dataset.dims and stored.period_counts(self.dataset) is not None

    def periods(self, by: By) -> xr.DataArray | None:
        counts = stored.period_counts(self.dataset)
        return None if counts is None else self._on_groups(counts.to_dataset(), by)["period_count"]

    def _on_groups(self, sums: xr.Dataset, by: By) -> xr.Dataset:
        check_labels_held(self.dataset, by)
        return _regrouped(sums, self.dataset, by, self._pooled)


def _grid(sums: xr.Dataset) -> xr.Dataset:
    """The coordinates of the cells and groups."""
    coords = metadata.clean_coordinates(sums.coords).to_dataset()
    settings = [name for name in coords.coords if str(name).startswith("windrose_")]
    return coords.drop_vars([*stored.OWN_DIMS, *settings], errors="ignore")


def _regrouped(
    sums: xr.Dataset, summary: xr.Dataset, by: By, pooled: Sequence[Hashable]
) -> xr.Dataset:
    """Some of a summary's variables on the groups of `by`, and added over the `pooled` cells."""
    made_with, wanted = stored.by_dims(summary), list(keys := by_keys(by))
    selected = [name for name in made_with if name in sums.coords and name not in sums.dims]
    from_months = "season" in wanted and "season" not in made_with and "month" in sums.coords
    needed = ["month" if from_months and name == "season" else name for name in wanted]
    sums = sums.expand_dims([name for name in dict.fromkeys(needed) if name in selected])
    if lacking := [name for name in needed if name not in sums.dims]:
        raise DataError(
            f"This summary is not grouped by {listing(lacking)}. Summarize the series with "
            f"by={[str(name) for name in wanted]}."
        )
    pools_seasons = "season" in made_with and "season" in sums.dims and "season" not in wanted
    if pools_seasons and "period_count" not in sums:  # which may hold a step twice
        _check_seasons_pool(sums["season"].values.tolist(), by_year="year" in wanted)
    if others := [dim for dim in (*made_with, *pooled) if dim in sums.dims and dim not in needed]:
        sums = sums.sum(others, keep_attrs=True)
    dims = next(iter(sums.values())).dims
    ahead = itertools.takewhile(lambda dim: dim not in needed, dims)
    if from_months:
        sums = _by_season(sums, summary, seasons.names_in(keys["season"]), wanted)
    return sums.transpose(*ahead, *wanted, ...)


def _check_seasons_pool(names: list[str], *, by_year: bool) -> None:
    if seasons.overlap(names):
        raise DataError(
            f"This summary's seasons, {listing(names)}, overlap, so adding them would count "
            "samples twice. Pass by='season', or select one season."
        )
    if by_year and (early := [m for name in names for m in seasons.months_before_new_year(name)]):
        first, last = (calendar.month_name[month] for month in (early[0], early[0] - 1))
        warn(f"This summary is by year and season, so its years run from {first} to {last}.")


def _by_season(
    sums: xr.Dataset, summary: xr.Dataset, names: list[str], wanted: list[Hashable]
) -> xr.Dataset:
    """Months into seasons. With years, a season belongs to the year in which it ends."""
    old = ["year", "month"] if "year" in wanted else ["month"]
    held = _groups_held(summary, old) if "year" in wanted else sums["month"].to_index().to_frame()
    parts = [
        held[held["month"].isin(seasons.months_of(name))].assign(season=name) for name in names
    ]
    if (table := pd.concat(parts)).empty:
        raise DataError(f"This summary has no time in the seasons {listing(names)}.")
    sources = np.transpose([sums.indexes[dim].get_indexer(table[dim]) for dim in old])
    if "year" in wanted:
        early = table["season"].map(seasons.months_before_new_year)
        table["year"] += [month in own for month, own in zip(table["month"], early, strict=True)]
    new = [name for name in ("year", "season", "month") if name in wanted]
    found = {name: pd.factorize(table[name], sort=name != "season") for name in new}
    labels = {name: label_coordinate(name, own) for name, (_, own) in found.items()}
    moves = list(zip(sources, np.transpose([codes for codes, _ in found.values()]), strict=True))
    sizes: dict[Hashable, int] = {name: own.size for name, own in labels.items()}
    add = functools.partial(_add_groups, moves=moves, shape=tuple(sizes.values()))
    added = {name: along(add, own.variable, old, sizes, own.dtype) for name, own in sums.items()}
    return sums.coords.to_dataset().drop_dims(old).assign_coords(labels).assign(added)


def _add_groups(values: NDArray[Any], moves: list[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    added = np.zeros((*values.shape[: -len(moves[0][0])], *shape), values.dtype)
    for source, target in moves:
        added[..., *target] += values[..., *source]
    return added


def _groups_held(summary: xr.Dataset, dims: list[str]) -> pd.DataFrame:
    """The combinations of these groups that have steps."""
    if (counts := stored.period_counts(summary)) is None:
        raise DataError("This summary has lost its periods. Keep all its variables.")
    counts = counts.expand_dims([dim for dim in dims if dim not in counts.dims])
    steps = counts.sum(set(counts.dims) - set(dims)).to_series()
    return steps.index[steps > 0].to_frame(index=False)
