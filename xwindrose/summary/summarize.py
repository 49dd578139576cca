"""Make a summary."""

import xarray as xr

from xwindrose._core.errors import DataError
from xwindrose.summary import stored
from xwindrose.summary.engine.requests import By, Moments, SpeedBins, Table, speed_edges
from xwindrose.summary.grouping import by_keys
from xwindrose.summary.sources.base import Source

DEFAULT_EDGES = tuple(map(float, range(31)))


def summarize(
    source: Source,
    *,
    sectors: int | None = None,
    speed_bins: SpeedBins | None = None,
    by: By = None,
) -> xr.Dataset:
    """The sums from which the other methods follow, to store, select, add and `combine`.

    `sectors` defaults to 36, and `speed_bins` to 1 m/s bins up to 30. The result has a `.windrose`
    of its own. It pools its groups unless a method's `by=` asks for them, and it needs
    `by="year"` for results about years.
    """
    if not source.has_counts:
        raise DataError("A rose has no counts to summarize. Use the series.")
    count = source.sectors(sectors, 36, with_speed=True)
    edges = source.speed_edges or DEFAULT_EDGES if speed_bins is None else speed_edges(speed_bins)
    moments, degrees, table = source.gather(
        Moments(by), Table(by, 360), Table(by, count, edges, row_sums=True)
    )
    summary = stored.pack(moments, degrees, table, edges, source.weighted)
    if (held := source.periods(by)) is not None:
        facts = [name for name in held.coords if str(name).startswith("period_")]
        summary = summary.assign_coords(
            {name: held[name].variable for name in [*facts, "windrose_calendar"]}
        )
        summary["period_count"] = held.variable
    settings = {
        "format": stored.VERSION,
        "has_speed": int(source.has_speed),
        "has_direction": int(source.has_direction),
        **source.rules,
    }
    # Coordinates, unlike attributes, survive sums, weights and concatenation.
    summary = summary.assign_coords(
        {f"windrose_{name}": value for name, value in settings.items()}
        | {stored.BY + str(name): place for place, name in enumerate(by_keys(by))}
    )
    return source.describe(summary, stored.SUMS | stored.PERIOD_COUNT)
