"""Make a summary."""

import numpy as np
import xarray as xr

from xwindrose.checks import listing
from xwindrose.errors import DataError, OptionError
from xwindrose.summary import stored
from xwindrose.summary.grouping import by_keys
from xwindrose.summary.requests import By, Moments, SpeedBins, Table, speed_edges
from xwindrose.summary.sources import Source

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
    if source.kind == "rose":
        raise DataError("A rose has no counts to summarize. Use the series.")
    count = source.sectors(sectors, 36, with_speed=True)
    edges = source.speed_edges or DEFAULT_EDGES if speed_bins is None else speed_edges(speed_bins)
    names = [str(name) for name in by_keys(by)]
    if any("," in name or name == "none" for name in names):
        raise OptionError(f"A summary cannot be grouped by {listing(names)}. Rename the labels.")
    moments, degrees, table = source.gather(
        Moments(by), Table(by, 360), Table(by, count, edges, row_sums=True)
    )
    summary = stored.pack(moments, degrees, table, edges)
    if (held := source.periods(by)) is not None:
        summary = summary.assign_coords(
            held.drop_vars([*names, *stored.SETTINGS], errors="ignore").coords
        )
        summary["period_count"] = held.variable
    holds = [name for name in ("speed", "direction") if getattr(source, f"has_{name}")]
    # Coordinates, unlike attributes, survive sums, weights and concatenation.
    summary = summary.assign_coords(
        windrose_format=stored.VERSION,
        windrose_holds=np.array(" and ".join(holds), dtype=object),
        windrose_by=np.array(",".join(names) or "none", dtype=object),
    ).assign_coords({f"windrose_{name}": value for name, value in source.rules.items()})
    return source.describe(summary, stored.SUMS | stored.PERIOD_COUNT)
