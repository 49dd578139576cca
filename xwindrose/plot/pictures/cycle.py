"""How speed and direction change through the day and the year."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.errors import DataError, OptionError
from xwindrose.plot import boxes, labels, style
from xwindrose.plot.loading import computed
from xwindrose.plot.page import Drawn, Page, Slot, Target
from xwindrose.plot.panels import Facet, Panels
from xwindrose.statistics.frequencies import frequencies
from xwindrose.statistics.general import statistics
from xwindrose.statistics.quantiles import quantiles
from xwindrose.summary.engine.requests import By
from xwindrose.summary.grouping import by_keys
from xwindrose.summary.sources.base import Source

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ARROWS = 24  # along each axis


def cycle(
    source: Source,
    *,
    by: By = "month",
    spread: str | None = "boxes",
    col: Facet = None,
    col_wrap: int | None = None,
    title: str | None = None,
    ax: Target = None,
) -> Drawn:
    """Draw speed above direction for each "month", "hour" or other group of `by`.

    `spread="boxes"` sets the means on box plots of the 5, 25, 50, 75 and 95% quantiles. Those of
    direction are counted from opposite its mean, on an axis that runs on through north. "shading"
    shows how often each direction occurs, which suits two prevailing winds. None shows the means
    alone, at their own scale.

    Two groups, such as `by=["month", "hour"]`, give one chart coloured by mean speed, with arrows
    that fly with the mean direction. `col` and the result are as in `plot.rose`.
    """
    if spread is not None:
        checks.one_of("spread, unless None,", spread, ("boxes", "shading"))
    keys, panels = by_keys(by), Panels("plot.cycle", None, col, col_wrap)
    if len(keys) not in (1, 2):
        raise OptionError(
            f"by must be one group, such as 'hour', or two, such as ['month', 'hour'], not "
            f"{checks.listing(keys)}."
        )
    table = cycle_table(
        source, [*keys.values(), *panels.by(source)], spread if len(keys) == 1 else None
    )
    if lacking := [name for name in keys if name not in table.dims]:
        raise DataError(f"This rose has only one {checks.listing(lacking)}, and so no cycle.")
    (table,) = computed(panels.settle(table, [*keys, "sector", "quantile"]))
    for dim in keys:
        table = boxes.without_gaps(table, dim)
    if len(keys) == 2:
        page = _charts(panels, table, list(keys), ax)
    else:
        page = _curves(panels, table, next(iter(keys)), spread, ax)
    return page.finish(title, labels.caption(table, source))


def cycle_table(source: Source, by: By, spread: str | None) -> xr.Dataset:
    found = statistics(source, by=by)
    table = found[[name for name in ("mean_speed", "mean_direction") if name in found]]
    if spread and source.has_speed:
        table["speed_quantile"] = quantiles(source, boxes.LEVELS, by=by)
    if spread and source.has_direction:
        table["frequency"] = frequencies(source, sectors=source.sectors(None, 36), by=by)
    return table


def _curves(
    panels: Panels, table: xr.Dataset, dim: Hashable, spread: str | None, target: Target
) -> Page:
    names = [name for name in ("mean_speed", "mean_direction") if name in table]
    places, each = panels.slots(most=4), len(names)
    slots = [
        Slot(each * row + below, column)  # type: ignore[operator]
        for below in range(each)
        for row, column, _ in places
    ]
    rows, columns = (len({slot[axis] for slot in slots}) for axis in (0, 1))
    width = max(7.0 / columns**0.5, 3.2)
    page = Page(target, slots, [width] * columns, [2.4] * rows, margin=(0, 1.1))
    upper, lower, entries = page.axes[: panels.count], page.axes[-panels.count :], {}
    parts = [part for _, part in panels.each(upper, table)]
    if "mean_speed" in table:
        for ax, part in zip(upper, parts, strict=True):
            entries = boxes.draw_speed(ax, part, dim)
        if spread:
            style.share_limits(upper)
    if "mean_direction" in table:
        low = boxes.axis_start(table["mean_direction"].values)
        for ax, part in zip(lower, parts, strict=True):
            if spread == "shading":
                mesh = boxes.draw_shading(ax, part, dim, low, float(table["frequency"].max()))
            entries |= boxes.draw_direction(ax, part, dim, low, spread)
        boxes.share_direction_axis(lower)
        if spread == "shading":
            label = f"Time in each {360 / table.sizes['sector']:.3g}°"
            style.colour_bar(mesh, lower[-columns:], label, format=style.percent_ticks(), pad=0.02)
    for ax in page.axes:
        boxes.label_groups(ax.xaxis, table[dim], short=columns > 1)
    page.label_edges_only()
    page.legend(entries if len(entries) > 1 else {}, below=True)
    return page


def _charts(panels: Panels, table: xr.Dataset, dims: list[Hashable], target: Target) -> Page:
    page = panels.page(target, (7.0, 4.2), (3.6, 3.0), margin=(0.9, 0.4), most=4)
    mesh = None
    for ax, part in panels.each(page.axes, table):
        mesh = _draw_chart(ax, part.transpose(*dims), table)
    page.label_edges_only()
    if mesh is not None:
        style.colour_bar(mesh, page.axes, labels.MEAN_SPEED, pad=0.02, aspect=30)
    return page


def _draw_chart(ax: Axes, part: xr.Dataset, table: xr.Dataset) -> Any:
    down, across = (part[dim] for dim in next(iter(part.values())).dims)
    x, y, mesh = boxes.positions(across), boxes.positions(down), None
    if "mean_speed" in part:
        speeds = table["mean_speed"]
        limits = (
            {"vmin": float(speeds.min()), "vmax": float(speeds.max())} if speeds.count() else {}
        )
        cmap = style.part_of("YlGnBu", 0.05, 0.7)
        mesh = ax.pcolormesh(boxes.sides(x), boxes.sides(y), part["mean_speed"], cmap=cmap)
        mesh.set_clim(**limits)
    if "mean_direction" in part:
        rows, columns = (slice(None, None, -(-len(one) // _MOST_ARROWS)) for one in (y, x))
        angle = np.radians(part["mean_direction"].values[rows, columns])
        length = 0.62 / max(*angle.shape, _MOST_ARROWS)
        ax.quiver(
            *np.meshgrid(x[columns], y[rows]),
            -np.sin(angle),
            -np.cos(angle),
            pivot="middle",
            scale=1 / length,
            width=length / 8,
            headlength=4,
            headaxislength=3.6,
            color=style.ink() if mesh is None else "black",
            edgecolor="white",
            linewidth=0.3,
        )
    style.tidy(ax)
    ax.grid(False)
    ax.spines[:].set_visible(False)
    boxes.label_groups(ax.xaxis, across)
    boxes.label_groups(ax.yaxis, down)
    ax.yaxis.set_inverted(True)
    return mesh
