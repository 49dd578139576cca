"""How speed and direction change through the day and the year."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.angles import sector_edges, widest_gap
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError, OptionError
from xwindrose.plot.parts import groups, style
from xwindrose.plot.parts.page import Drawn, Inches, Page, Slot, Target
from xwindrose.plot.parts.panels import Facet, Panels, computed
from xwindrose.statistics import labels
from xwindrose.statistics.frequencies import frequencies
from xwindrose.statistics.general import statistics
from xwindrose.statistics.quantiles import quantiles
from xwindrose.summary.engine.requests import By
from xwindrose.summary.grouping import by_keys
from xwindrose.summary.sources.base import Source

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ARROWS = 24  # along each axis
_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_MOST_BOXES = 50


def cycle(
    source: Source,
    *,
    by: By = "month",
    spread: str | None = "boxes",
    col: Facet = None,
    col_wrap: int | None = None,
    title: str | None = None,
    figsize: Inches = None,
    ax: Target = None,
) -> Drawn:
    """Draw speed above direction for each month, hour or other group of times.

    The axis of direction runs on through north, and is cut where no mean lies. An axis of hours
    names its clock: UTC, the times' own zone, or the file's time if a text file states no zone.

    Parameters
    ----------
    by
        One group, as in `statistics`. Two groups, such as ``["month", "hour"]``, give one chart
        that is coloured by mean speed, with arrows that point where the wind goes.
    spread
        "boxes" shows the 5, 25, 50, 75 and 95% quantiles, as bands if there are over 50 groups.
        Those of direction come from 10° sectors, counted from opposite the mean. "shading" shows
        how often each direction occurs, which suits two prevailing winds. None shows only means.
    col, col_wrap
        {panels}
    title, figsize, ax
        {page}

    Returns
    -------
    matplotlib.axes.Axes or matplotlib.figure.Figure
        {drawn}

    Examples
    --------
    >>> site = xwindrose.tutorial.synthetic_era5(years=1, latitudes=1, longitudes=1)
    >>> site.windrose(height=100).plot.cycle(by="hour", spread=None).axes[1].get_xlabel()
    'Hour of the day (UTC)'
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
        table = groups.without_gaps(table, dim)
    if len(keys) == 2:
        page = _charts(panels, table, list(keys), ax, figsize)
    else:
        page = _curves(panels, table, next(iter(keys)), spread, ax, figsize)
    return page.finish(title, labels.caption(table, source))


def cycle_table(source: Source, by: By, spread: str | None) -> xr.Dataset:
    found = statistics(source, by=by)
    table = found[[name for name in ("mean_speed", "mean_direction") if name in found]]
    if spread and source.has_speed:
        table["speed_quantile"] = quantiles(source, _LEVELS, by=by)
    if spread and source.has_direction:
        table["frequency"] = frequencies(source, sectors=source.sectors(None, 36), by=by)
    return source.shown_unit.convert(table)


def _curves(
    panels: Panels,
    table: xr.Dataset,
    dim: Hashable,
    spread: str | None,
    target: Target,
    figsize: Inches,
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
    page = Page(target, slots, [width] * columns, [2.4] * rows, margin=(0, 1.1), figsize=figsize)
    upper, lower, entries = page.axes[: panels.count], page.axes[-panels.count :], {}
    parts = [part for _, part in panels.each(upper, table)]
    if "mean_speed" in table:
        for ax, part in zip(upper, parts, strict=True):
            entries = draw_speed(ax, part, dim)
        if spread:
            style.share_limits(upper)
    if "mean_direction" in table:
        low = axis_start(table["mean_direction"].values)
        for ax, part in zip(lower, parts, strict=True):
            if spread == "shading":
                mesh = _draw_shading(ax, part, dim, low, float(table["frequency"].max()))
            entries |= draw_direction(ax, part, dim, low, spread)
        share_direction_axis(lower)
        if spread == "shading":
            label = f"Time in each {360 / table.sizes['sector']:.3g}°"
            style.colour_bar(mesh, lower[-columns:], label, format=style.percent_ticks(), pad=0.02)
    for ax in page.axes:
        groups.label_axis(ax.xaxis, table[dim], short=columns > 1)
    page.label_edges_only()
    page.legend(entries if len(entries) > 1 else {}, below=True)
    return page


def _charts(
    panels: Panels, table: xr.Dataset, dims: list[Hashable], target: Target, figsize: Inches
) -> Page:
    page = panels.page(target, (7.0, 4.2), (3.6, 3.0), margin=(0.9, 0.4), most=4, figsize=figsize)
    mesh = None
    for ax, part in panels.each(page.axes, table):
        mesh = _draw_chart(ax, part.transpose(*dims), table)
    page.label_edges_only()
    if mesh is not None:
        label = labels.quantity(table["mean_speed"], "Mean speed")
        style.colour_bar(mesh, page.axes, label, pad=0.02, aspect=30)
    if "mean_direction" in table:
        page.footnote("Arrows fly with the wind, and north is up")
    return page


def _draw_chart(ax: Axes, part: xr.Dataset, table: xr.Dataset) -> Any:
    down, across = (part[dim] for dim in next(iter(part.values())).dims)
    x, y, mesh = groups.positions(across), groups.positions(down), None
    if "mean_speed" in part:
        speeds = table["mean_speed"]
        limits = (
            {"vmin": float(speeds.min()), "vmax": float(speeds.max())} if speeds.count() else {}
        )
        cmap = style.part_of("YlGnBu", 0.05, 0.7)
        mesh = ax.pcolormesh(_sides(x), _sides(y), part["mean_speed"], cmap=cmap)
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
    groups.label_axis(ax.xaxis, across)
    groups.label_axis(ax.yaxis, down)
    ax.yaxis.set_inverted(True)
    return mesh


def _sides(x: Floats) -> Floats:
    return np.append(x, x[-1] + groups.spacing(x)) - groups.spacing(x) / 2


def draw_speed(ax: Axes, part: xr.Dataset, dim: Hashable) -> dict[str, Any]:
    """`mean_speed`, over `speed_quantile` if it is there. Returns the legend."""
    x, entries = groups.positions(part[dim]), {}
    if "speed_quantile" in part:
        entries = _draw_boxes(ax, x, part["speed_quantile"].transpose("quantile", dim).values)
    entries["mean"] = _draw_means(ax, x, part["mean_speed"].values)
    if "speed_quantile" in part:
        ax.set_ylim(bottom=0)
    style.tidy(ax, y=labels.quantity(part["mean_speed"], "Wind speed"))
    return entries


def draw_direction(
    ax: Axes, part: xr.Dataset, dim: Hashable, low: float, spread: str | None
) -> dict[str, Any]:
    """`mean_direction` on an axis that runs on through north, from `low` to a turn above it."""
    x, means, entries = (
        groups.positions(part[dim]),
        (part["mean_direction"].values - low) % 360 + low,
        {},
    )
    # A step of over half a turn went the other way round, and is left undrawn.
    jumps = np.flatnonzero(np.abs(np.diff(means)) > 180) + 1
    if spread == "boxes":
        shares = part["frequency"].transpose(dim, "sector").values
        found = [_direction_quantiles(*group) for group in zip(shares, means, strict=True)]
        entries = _draw_boxes(ax, x, np.transpose(found), jumps)
    entries["mean"] = _draw_means(ax, np.insert(x, jumps, np.nan), np.insert(means, jumps, np.nan))
    style.tidy(ax, y="Wind from")
    if spread == "shading":
        ax.set_ylim(low, low + 360)
    return entries


def share_direction_axis(axes: list[Axes]) -> None:
    from matplotlib.ticker import MaxNLocator, MultipleLocator

    style.share_limits(axes)
    for ax in axes:
        span = np.ptp(ax.get_ylim())
        round_angles = MultipleLocator(90 if span > 250 else 45)
        ax.yaxis.set_major_locator(round_angles if span > 130 else MaxNLocator(6, steps=[1, 2, 5]))
        ax.yaxis.set_major_formatter(labels.compass_label)


def _draw_shading(ax: Axes, part: xr.Dataset, dim: Hashable, low: float, most: float) -> Any:
    """Each group's rose, unrolled into a column."""
    x, count = groups.positions(part[dim]), part.sizes["sector"]
    sectors = np.arange(np.floor(low * count / 360), np.ceil((low + 360) * count / 360) + 1)
    shares = part["frequency"].transpose("sector", dim).values[sectors.astype(int) % count]
    edges = (np.append(sectors, sectors[-1] + 1) - 0.5) * 360 / count
    return ax.pcolormesh(_sides(x), edges, shares, cmap="Blues", vmin=0, vmax=most, rasterized=True)


def axis_start(directions: Floats) -> float:
    """Cut the circle where no mean is near."""
    return widest_gap(directions) - 360


def _draw_means(ax: Axes, x: Floats, means: Floats) -> Any:
    size = 4 if len(x) <= _MOST_BOXES else 1.5
    return ax.plot(x, means, "o-", color=style.VERMILION, ms=size, linewidth=1.3, zorder=3)[0]


def _draw_boxes(ax: Axes, x: Floats, quantiles: Floats, jumps: Any = ()) -> dict[str, Any]:
    """Quantiles on (level, group). Too many boxes to tell apart become bands."""
    bands = len(x) > _MOST_BOXES
    if bands:
        x, quantiles = np.insert(x, jumps, np.nan), np.insert(quantiles, jumps, np.nan, axis=1)
    least, lower, median, upper, most = quantiles
    if bands:
        whiskers: Any = ax.fill_between(x, least, most, color=style.PALE, alpha=0.4, linewidth=0)
        box: Any = ax.fill_between(x, lower, upper, color=style.PALE, linewidth=0)
        middle: Any = ax.plot(x, median, color=style.BLUE, linewidth=0.8)[0]
    else:
        half, known = 0.32 * groups.spacing(x), np.isfinite(upper - lower)
        ends, middles = np.isfinite(most - least), np.isfinite(median)
        whiskers = ax.vlines(
            x[ends], least[ends], most[ends], color=style.GREY, linewidth=0.9, zorder=1
        )
        box = ax.bar(x[known], (upper - lower)[known], 2 * half, lower[known], color=style.PALE)
        middle = ax.hlines(
            median[middles], x[middles] - half, x[middles] + half, color=style.BLUE, linewidth=1.6
        )
        for bar in box:
            bar.set_zorder(1.5)
            bar.sticky_edges.y.clear()
    return {"5 to 95%": whiskers, "25 to 75%": box, "median": middle}


def _direction_quantiles(shares: Floats, mean: float) -> Floats:
    """Counted clockwise from opposite the mean, with each sector's wind spread evenly over it."""
    if np.isnan(mean) or not np.nansum(shares):
        return np.full(len(_LEVELS), np.nan)
    edges = sector_edges(len(shares))
    angles = mean + np.linspace(-180, 180, 3601)
    turns, within = np.divmod(angles - edges[0], 360)
    below = turns + np.interp(
        within + edges[0], edges, np.append(0, shares.cumsum()) / shares.sum()
    )
    return np.interp(_LEVELS, below - below[0], angles)
