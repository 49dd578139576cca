"""The summary: the one format that is stored. docs/summary.md lists its variables.

It holds no text but the user's own labels: HDF5 can crash on a file with text that is open twice.
"""

import dataclasses
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core import checks, metadata
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError, warn
from xwindrose._core.metadata import Description
from xwindrose.summary.cells import whole_along
from xwindrose.summary.engine.requests import (
    CALM_ROW,
    SECTOR_ROWS,
    UNDIRECTED_ROW,
    By,
    Moments,
    SpeedBins,
    Table,
    speed_edges,
)
from xwindrose.summary.grouping import by_keys
from xwindrose.summary.regions import read_regions
from xwindrose.summary.sources.base import Source
from xwindrose.wind.options import RULE_DEFAULTS
from xwindrose.wind.rounding import STEPS, SpeedRounding, are_multiples
from xwindrose.wind.time import in_memory

VERSION = 2  # format 1 lacks only the settings of `speed_rounding`
_FEWEST_SUMS = 12  # fewer may be multiples of a step by chance
DEFAULT_EDGES = tuple(map(float, range(31)))

COUNTS = ("directed_count", "calm_count", "undirected_count", "missing_count")
SUMS = {
    "directed_count": Description("1", "samples with a speed and a direction", "sum"),
    "calm_count": Description("1", "calm samples", "sum"),
    "undirected_count": Description("1", "samples with a speed but no direction", "sum"),
    "missing_count": Description("1", "missing samples", "sum"),
    "speed_sum": Description("1", "sum of speed in m/s to the power, over all not missing", "sum"),
    "sine_sum": Description("1", "sum of sin(direction) times speed in m/s to the power", "sum"),
    "cosine_sum": Description("1", "sum of cos(direction) times speed in m/s to the power", "sum"),
    "direction_histogram": Description("1", "directed samples by whole degree", "sum"),
    "sector_histogram": Description("1", "directed samples by sector and speed", "sum"),
    "undirected_histogram": Description("1", "undirected samples by speed", "sum"),
    "calm_histogram": Description("1", "calm samples by speed", "sum"),
    "sector_speed_sum": Description("1", "sum of speed in m/s to the power, by sector", "sum"),
    "undirected_speed_sum": Description("1", "sum of undirected speed in m/s to the power", "sum"),
    "calm_speed_sum": Description("1", "sum of calm speed in m/s to the power", "sum"),
}
MOMENTS = [*COUNTS, "undirected_speed_sum", "speed_sum", "sine_sum", "cosine_sum"]
DEGREES = ["direction_histogram", "undirected_count", "calm_count"]
PERIOD_COUNT = {"period_count": Description("1", "steps of each period in the group", "sum")}
SETTINGS = tuple(
    f"windrose_{name}"
    for name in ("format", *RULE_DEFAULTS, "sectors", "speed_bins", "has_speed", "has_direction")
)
ROUNDING = ("windrose_speed_rounding", "windrose_speed_cut")
BY = "windrose_by_"  # in front of the name of each `by` dimension, a coordinate holds its place
OWN_DIMS = ("power", "degree", "sector", "speed_bin", "period")


def summarize(
    source: Source,
    *,
    sectors: int | None = None,
    speed_bins: SpeedBins | None = None,
    by: By = None,
    regions: xr.DataArray | None = None,
) -> xr.Dataset:
    """The sums from which the other methods follow, to store, select, add and `combine`.

    Parameters
    ----------
    sectors
        {sectors}
        The default, 36, can later give 12 or 4. Pass 16 or 48 for a rose of 16 sectors.
    speed_bins
        {speed_bins}
        By default they are 1 m/s wide, up to 30.
    by
        {by}
        Results about years need "year".
    regions
        Pool the cells into a new dimension, `region`. Give a label for each cell, with NaN for
        none, or a mask with a `region` dimension, as regionmask makes. Masks may overlap, and hold
        shares of cells. Cells are weighted by area, with a mean weight of 1 in each region.

    Returns
    -------
    xarray.Dataset
        A summary, which has a `.windrose` of its own. Its methods pool its groups unless their
        `by=` asks for them.

    Examples
    --------
    >>> ds = xwindrose.tutorial.synthetic_era5(years=1, latitudes=1, longitudes=1)
    >>> summary = ds.windrose(height=100).summarize(by="month")
    >>> summary.windrose.frequencies(by="season").sizes["season"]
    4
    """
    if not source.has_counts:
        raise DataError("A rose has no counts to summarize. Use the series.")
    if source.weighting.balance and "month" not in by_keys(by):
        warn(
            "A summary holds plain counts, so this one cannot be balanced. Make it with "
            "by='month', and pass balance='month' when you use it."
        )
    source = source.weighing(balance=None, air_density=None)
    count = source.sectors(sectors, 36, with_speed=True)
    edges = source.speed_edges or DEFAULT_EDGES if speed_bins is None else speed_edges(speed_bins)
    pooled = None if regions is None else read_regions(regions, source.cells())
    requests = Moments(by), Table(by, 360), Table(by, count, edges, row_sums=True)
    sums = source.gather(*(dataclasses.replace(one, regions=pooled) for one in requests))
    moments, degrees, table = map(pooled.pool, sums) if pooled else sums
    summary = _pack(moments, degrees, table, edges, source.weighted or pooled is not None)
    if (held := source.periods(by)) is not None:
        facts = [name for name in held.coords if str(name).startswith("period_")]
        summary = summary.assign_coords(
            {name: held[name].variable for name in [*facts, "windrose_calendar"]}
        )
        summary["period_count"] = held.variable
    settings = {
        "format": VERSION,
        "has_speed": int(source.has_speed),
        "has_direction": int(source.has_direction),
        "speed_rounding": 0.0,
        "speed_cut": 0.0,
        **source.rules,
    }
    # Coordinates, unlike attributes, survive sums, weights and concatenation.
    summary = summary.assign_coords(
        {f"windrose_{name}": value for name, value in settings.items()}
        | {BY + str(name): place for place, name in enumerate(by_keys(by))}
    )
    return source.describe(summary, SUMS | PERIOD_COUNT)


def is_summary(dataset: xr.Dataset) -> bool:
    return "windrose_format" in dataset.variables or "direction_histogram" in dataset


def check(summary: xr.Dataset) -> None:
    """Refuse a summary that this release cannot read, or that is no longer whole."""
    if "windrose_format" in summary.variables and setting(summary, "format") > VERSION:
        raise DataError(
            f"This summary has format {setting(summary, 'format')}, and this xwindrose reads up "
            f"to {VERSION}. Upgrade xwindrose."
        )
    if lost := [name for name in (*SUMS, *SETTINGS) if name not in summary.variables]:
        raise DataError(f"This summary has lost {checks.listing(lost)}. Keep all its variables.")
    if empty := [name for name in by_dims(summary) if summary.sizes.get(name) == 0]:
        raise DataError(
            f"This summary has no {checks.listing(empty)} left. Check the selection that made it."
        )
    sectors = summary["sector"].values if "sector" in summary.indexes else None
    if (
        (summary.sizes.get("power"), summary.sizes.get("degree")) != (4, 360)
        or "speed_bin" not in summary.indexes
        or sectors is None
        or (len(sectors), summary.sizes["speed_bin"]) != _table_shape(summary)
        or not all(summary.indexes[dim].is_monotonic_increasing for dim in OWN_DIMS[:4])
    ):
        raise DataError(
            f"This summary is no longer whole along {checks.listing(OWN_DIMS[:4])}. Select or add "
            "only over cells and groups, and ask its methods for coarser sectors or bins."
        )


def setting(summary: xr.Dataset, name: str) -> Any:
    values = np.unique(summary[f"windrose_{name}"].values)
    if len(values) != 1:
        raise DataError(f"This summary mixes several values of {name}. Use xwindrose.combine.")
    return values.tolist()[0]


def speed_rounding(summary: xr.Dataset) -> SpeedRounding:
    """As recorded, unless sites with different steps were joined. Format 1 shows it in its sums."""
    if setting(summary, "format") == 1:
        sums = speed_sums(summary)
        found = (step for step in STEPS if sums.size >= _FEWEST_SUMS and are_multiples(sums, step))
        return SpeedRounding(max(found, default=0.0))
    steps, cuts = (np.unique(summary.get(name, 0.0)) for name in ROUNDING)
    return SpeedRounding(float(steps[0]), float(cuts[0])) if len(steps) == 1 else SpeedRounding()


def with_rounding(summary: xr.Dataset, rounding: SpeedRounding) -> xr.Dataset:
    """The summary in today's format, with another rounding recorded."""
    settings = dict(zip(ROUNDING, (rounding.step, rounding.cut), strict=True))
    summary = summary.copy().assign_coords(settings | {"windrose_format": VERSION})
    owners: list[Any] = [summary, *summary.data_vars.variables.values()]
    for owner in owners:
        others = {key: value for key, value in owner.attrs.items() if key not in settings}
        owner.attrs = others | settings if rounding.step else others
    return summary


def speed_sums(summary: xr.Dataset) -> Floats:
    """Some sums of speed, which are multiples of any step that the speeds are multiples of."""
    sums = summary["sector_speed_sum"].isel(power=1)
    if sums.chunks and setting(summary, "format") == 1:  # which only a file can have
        sums = in_memory(sums.isel({dim: slice(4) for dim in sums.dims if dim != "sector"}))
    if sums.chunks or is_weighted(summary) or setting(summary, "rounding"):
        return np.empty(0)
    return sums.values[sums.values > 0][:1000]


def is_weighted(summary: xr.Dataset) -> bool:
    """Whether weights or a mask have turned its counts into floats."""
    return summary["calm_count"].dtype.kind == "f"


def unmasked(summary: xr.Dataset) -> xr.Dataset:
    """What `where` has masked holds no samples, and must not spoil the sums that it joins."""
    return summary.fillna(0) if is_weighted(summary) else summary


def by_dims(summary: xr.Dataset) -> list[str]:
    """The `by` dimensions that it was made with, whether or not it still has them."""
    names = [str(name) for name in summary.coords if str(name).startswith(BY)]
    return [name.removeprefix(BY) for name in sorted(names, key=lambda name: summary[name].max())]


def period_counts(summary: xr.Dataset) -> xr.DataArray | None:
    """`period_count` in memory, rid of any cell dimensions that weights have spread it over."""
    if "period_count" not in summary or "period_start" not in summary.coords:
        return None
    counts = summary["period_count"]
    if summary["period_start"].dims != ("period",):
        raise DataError(
            "This summary was concatenated from summaries of different periods, so it no longer "
            "says which times it holds. Join periods with xwindrose.combine([...])."
        )
    cells = [dim for dim in counts.dims if dim not in ("period", *by_dims(summary))]
    counts = counts.max(cells, keep_attrs=True) if cells else counts
    labels = (*by_dims(summary), "period", "windrose")
    counts = counts.drop_vars([name for name in counts.coords if not str(name).startswith(labels)])
    return in_memory(counts)


def _pack(
    moments: xr.Dataset,
    degrees: xr.Dataset,
    table: xr.Dataset,
    edges: tuple[float, ...],
    weighted: bool,
) -> xr.Dataset:
    """Gathered sums -> named variables."""
    fields = moments["moments"].variable
    counts, fine = (_wide(sums["counts"].variable) for sums in (table, degrees))
    kinds = [fields.isel(field=i).astype(float if weighted else np.int64) for i in range(4)]
    by_power = _renamed(fields, "field", "power")
    samples = by_power.isel(power=slice(3)).sum("power")
    row_sums = _join("power", counts.sum("speed_bin"), table["row_sums"].variable)
    variables = {
        **dict(zip(COUNTS, kinds, strict=True)),
        "speed_sum": _join("power", samples, by_power.isel(power=slice(5, 8))),
        "sine_sum": by_power.isel(power=slice(8, 12)),
        "cosine_sum": by_power.isel(power=slice(12, 16)),
        "direction_histogram": _renamed(fine.isel(row=SECTOR_ROWS, speed_bin=0), "row", "degree"),
    }
    for rows, name in (counts, "histogram"), (row_sums, "speed_sum"):
        variables[f"sector_{name}"] = _renamed(rows.isel(row=SECTOR_ROWS), "row", "sector")
        variables[f"undirected_{name}"] = rows.isel(row=UNDIRECTED_ROW)
        variables[f"calm_{name}"] = rows.isel(row=CALM_ROW)
    sectors = counts.sizes["row"] - 2
    return (
        moments.coords.to_dataset()
        .assign_coords(
            power=("power", np.arange(4), {"long_name": "power to which speed is raised"}),
            degree=(
                "degree",
                np.arange(360.0),
                {"units": "degree", "long_name": "centre of 1° bin"},
            ),
            sector=metadata.sector_coordinate(sectors),
            speed_bin=metadata.speed_bin_coordinate(edges),
            windrose_sectors=sectors,
            windrose_speed_bins=len(edges),
        )
        .assign(variables)
    )


def unpack_moments(summary: xr.Dataset) -> xr.Variable:
    sums = summary.variables
    singles = [*(sums[name] for name in COUNTS), sums["undirected_speed_sum"].isel(power=1)]
    runs = [sums["speed_sum"].isel(power=slice(1, None)), sums["sine_sum"], sums["cosine_sum"]]
    return _join("field", *singles, *(_renamed(run, "power", "field") for run in runs))


def row_names(name: str) -> list[str]:
    return [f"{row}_{name}" for row in ("sector", "undirected", "calm")]


def unpack_rows(summary: xr.Dataset, name: str) -> xr.Variable:
    """`histogram` or `speed_sum`, with the sectors, undirected and calm on one dimension."""
    sectors, *others = (summary.variables[own] for own in row_names(name))
    rows = _join("row", _renamed(sectors, "sector", "row"), *others)
    return rows.transpose(..., "row", "speed_bin" if name == "histogram" else "power")


def unpack_degrees(summary: xr.Dataset) -> xr.Variable:
    degrees, *others = (summary.variables[name] for name in DEGREES)
    rows = _join("row", _renamed(degrees, "degree", "row"), *others)
    return rows.set_dims((*rows.dims, "speed_bin"))


def _table_shape(summary: xr.Dataset) -> tuple[int, int]:
    return setting(summary, "sectors"), setting(summary, "speed_bins")


def _wide(counts: xr.Variable) -> xr.Variable:
    """Stored counts are 64-bit, so that no amount of adding overflows them."""
    return counts.astype(np.result_type(counts.dtype, np.int64))


def _renamed(variable: xr.Variable, old: str, new: str) -> xr.Variable:
    return xr.Variable([new if dim == old else dim for dim in variable.dims], variable.data)


def _join(dim: str, *parts: xr.Variable) -> xr.Variable:
    """End to end along a last dimension, where a part without it counts as one long."""
    others = [name for name in parts[0].dims if name != dim]
    joined = xr.Variable.concat([part.set_dims((*others, dim)) for part in parts], dim)
    return whole_along(joined, [dim])
