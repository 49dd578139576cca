"""Sums from a summary: those that it holds, or coarser ones."""

from collections.abc import Hashable

import xarray as xr

from xwindrose import metadata
from xwindrose.checks import listing
from xwindrose.errors import DataError, warn
from xwindrose.summary import stored, tables
from xwindrose.summary.grouping import SEASONS, by_keys, label_coordinate, season_of
from xwindrose.summary.requests import By, Moments, Request, Table
from xwindrose.summary.sources import Source, settled
from xwindrose.wind.options import RULE_DEFAULTS, Options, as_tuple


class SummarySource(Source):
    """Groups are pooled unless `by=` asks for them, so a call means the same as on a series."""

    kind = "summary"

    def __init__(self, summary: xr.Dataset, options: Options) -> None:
        stored.check(summary)
        self.rules = {name: float(stored.setting(summary, name)) for name in RULE_DEFAULTS}
        self.dataset = summary = settled(summary, options, self.kind, self.rules, also=("dim",))
        holds = stored.setting(summary, "holds")
        self.has_speed, self.has_direction = "speed" in holds, "direction" in holds
        self.grid_mapping = metadata.grid_mapping_of(summary, "directed_count")
        self.speed_edges = tuple(summary["speed_bin"].values.tolist())
        self._pooled = [dim for dim in as_tuple(options.dim) if dim not in ("time", "valid_time")]
        if unknown := set(self._pooled) - set(summary["directed_count"].dims):
            raise DataError(
                f"dim={listing(unknown)} is not among this summary's dimensions, "
                f"{listing(summary['directed_count'].dims)}."
            )

    def gather(self, *requests: Request) -> list[xr.Dataset]:
        sums = self.dataset[list(stored.SUMS)]
        return [self._answer(request, self.regrouped(sums, request.by)) for request in requests]

    def _answer(self, request: Request, sums: xr.Dataset) -> xr.Dataset:
        grid = sums["directed_count"].coords
        private = [name for name in grid if str(name).startswith("windrose_")]
        result = metadata.clean_coordinates(grid).to_dataset().drop_vars(private)
        if isinstance(request, Moments):
            return result.assign(moments=stored.unpack_moments(sums).astype(float))
        return result.assign(self._table(request, sums))

    def _table(self, request: Table, sums: xr.Dataset) -> dict[str, xr.DataArray]:
        if request.bin_power:
            raise DataError(
                "A summary has no sums of speed inside each speed bin. Leave out speed_bins or "
                "speed_exponent, or use the series."
            )
        with_speed = len(request.edges) > 1 or request.row_sums
        held = self._sectors_held(with_speed)
        if not any(tables.nests(own, request.sectors) for own in held):
            raise DataError(
                f"This summary cannot give {request.sectors} sectors, only "
                f"{listing(tables.sectors_on_offer(*held))}. Summarize the series again with "
                f"sectors={request.sectors}."
            )
        if tables.nests(held[0], request.sectors):
            counts = xr.DataArray(stored.unpack_rows(sums, "histogram"))
            counts = tables.merge_bins(counts, self.speed_edges or (), request.edges, self.kind)
        else:
            counts = xr.DataArray(stored.unpack_degrees(sums))
        parts = {"counts": counts}
        if request.row_sums:
            parts["row_sums"] = xr.DataArray(stored.unpack_rows(sums, "speed_sum")[..., 1:])
        return {name: tables.merge_sectors(part, request.sectors) for name, part in parts.items()}

    def _sectors_held(self, with_speed: bool) -> list[int]:
        return [self.dataset.sizes[dim] for dim in ["sector", "degree"][: 1 if with_speed else 2]]

    def _offer_sectors(self, asked: int | None, default: int, with_speed: bool) -> int:
        held = self._sectors_held(with_speed)
        return asked or (default if any(tables.nests(own, default) for own in held) else held[0])

    @property
    def reduced(self) -> tuple[Hashable, ...]:
        return ("time", *self._pooled)

    def has_years(self) -> bool:
        return "year" in self.dataset.dims and stored.period_counts(self.dataset) is not None

    def periods(self, by: By) -> xr.DataArray | None:
        counts = stored.period_counts(self.dataset)
        return None if counts is None else self.regrouped(counts.to_dataset(), by)["period_count"]

    def regrouped(self, sums: xr.Dataset, by: By) -> xr.Dataset:
        """Some of the summary's variables, added over every group that `by` does not name."""
        keys, made_with = by_keys(by), stored.by_dims(self.dataset)
        wanted = list(keys)
        selected = [name for name in made_with if name in sums.coords and name not in sums.dims]
        if "season" in wanted and "season" not in made_with and "month" in sums.coords:
            sums = self._by_season(sums, "year" in wanted)
        elif "year" in wanted and "season" in made_with and "season" not in [*wanted, *selected]:
            warn("This summary is by year and season, so its years run from December to November.")
        sums = sums.expand_dims(
            [name for name in wanted if name in selected and name not in sums.dims]
        )
        if lacking := [name for name in wanted if name not in sums.dims]:
            raise DataError(
                f"This summary is not grouped by {listing(lacking)}. Summarize the series with "
                f"by={[str(name) for name in wanted]}."
            )
        pooled = [
            dim for dim in (*made_with, *self._pooled) if dim in sums.dims and dim not in keys
        ]
        sums = sums.sum(pooled, skipna=False, keep_attrs=True) if pooled else sums
        order = list(next(iter(sums.data_vars.values())).dims)
        names = iter(wanted)
        return sums.transpose(*(next(names) if dim in keys else dim for dim in order), ...)

    def _by_season(self, sums: xr.Dataset, with_year: bool) -> xr.Dataset:
        order = next(iter(sums.data_vars.values())).dims
        sums = sums if "month" in sums.dims else sums.expand_dims("month")
        if with_year and "year" in sums.coords:
            sums = self._with_december_moved(sums)
        seasons = season_of(sums["month"].values)
        found = [season for season in SEASONS if season in seasons]
        parts = [sums.isel(month=seasons == name).sum("month", skipna=False) for name in found]
        joined = xr.concat(parts, "season", data_vars="all", coords="minimal", compat="override")
        joined = joined.assign_coords(season=label_coordinate("season", found))
        return joined.transpose(*("season" if dim == "month" else dim for dim in order), ...)

    def _with_december_moved(self, sums: xr.Dataset) -> xr.Dataset:
        """December joins the winter that follows."""
        sums = sums if "year" in sums.dims else sums.expand_dims("year")
        months = [sums.isel(month=[i]) for i in range(sums.sizes["month"])]
        moved = [m.assign_coords(year=m["year"] + int(m["month"].item() == 12)) for m in months]
        sums = xr.concat(
            moved,
            "month",
            data_vars="all",
            coords="minimal",
            compat="override",
            join="outer",
            fill_value=0,
        )
        starts = self.dataset["period_start"].values.tolist()
        present = {int(start[:4]) + (start[5:7] == "12") for start in starts}
        years = [year for year in sums["year"].values.tolist() if year in present]
        return sums.sel(year=years).assign_coords(year=label_coordinate("year", years))
