"""Speed and direction against an axis of groups, such as the hours of the day."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xwindrose._core.arrays import Floats
from xwindrose.plot import labels, style
from xwindrose.plot.points import widest_gap
from xwindrose.summary.grouping import CALENDAR_KEYS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)

_MOST_BOXES = 50
_DIRECTION = "Wind from"


def without_gaps(table: xr.Dataset, dim: Hashable) -> xr.Dataset:
    """Give absent hours, months or years their place, so that no line bridges them."""
    values = table[dim].values
    if dim not in CALENDAR_KEYS or values.dtype.kind != "i":
        return table
    step = np.gcd.reduce(np.diff(values)) if dim == "hour" and len(values) > 1 else 1
    return table.reindex({dim: np.arange(values.min(), values.max() + 1, step)})


def positions(groups: xr.DataArray) -> Floats:
    numeric = groups.name in CALENDAR_KEYS and groups.dtype.kind == "i"
    return np.asarray(groups if numeric else np.arange(groups.size), dtype=float)


def spacing(x: Floats) -> float:
    return float(x[1] - x[0]) if len(x) > 1 else 1.0


def sides(x: Floats) -> Floats:
    return np.append(x, x[-1] + spacing(x)) - spacing(x) / 2


def label_groups(axis: Any, groups: xr.DataArray, *, short: bool = False) -> None:
    """`short` is for an axis with no room for the months' names."""
    from matplotlib.ticker import MaxNLocator, StrMethodFormatter

    x = positions(groups)
    if groups.name in ("hour", "year", "dayofyear") and groups.dtype.kind == "i":
        steps = [1, 2, 3, 6, 10] if groups.name == "hour" else [1, 2, 5, 10]
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=steps, min_n_ticks=1))
        axis.set_major_formatter(StrMethodFormatter("{x:.0f}"))
    else:
        every = -(-len(x) // 12)
        names = [labels.label_of(one).removeprefix(f"{groups.name} = ") for one in groups[::every]]
        names = [name[0] for name in names] if short and groups.name == "month" else names
        tilt = {"rotation": 30, "ha": "right"} if sum(map(len, names)) > 48 else {}
        axis.set_ticks(
            x[::every], names, **style.AS_TYPED, **(tilt if axis.axis_name == "x" else {})
        )
    name = CALENDAR_KEYS.get(str(groups.name), "").capitalize() or str(groups.name)
    axis.set_label_text(name, **style.AS_TYPED)
    axis.axes.set(**{f"{axis.axis_name}lim": (x[0] - 0.6 * spacing(x), x[-1] + 0.6 * spacing(x))})


def draw_speed(ax: Axes, part: xr.Dataset, dim: Hashable) -> dict[str, Any]:
    """`mean_speed`, over `speed_quantile` if it is there. Returns the legend."""
    x, entries = positions(part[dim]), {}
    if "speed_quantile" in part:
        entries = _draw_boxes(ax, x, part["speed_quantile"].transpose("quantile", dim).values)
    entries["mean"] = _draw_means(ax, x, part["mean_speed"].values)
    if "speed_quantile" in part:
        ax.set_ylim(bottom=0)
    style.tidy(ax, y=labels.SPEED)
    return entries


def draw_direction(
    ax: Axes, part: xr.Dataset, dim: Hashable, low: float, spread: str | None
) -> dict[str, Any]:
    """`mean_direction` on an axis that runs on through north, from `low` to a turn above it."""
    x, means, entries = positions(part[dim]), (part["mean_direction"].values - low) % 360 + low, {}
    # A step of over half a turn went the other way round, and is left undrawn.
    jumps = np.flatnonzero(np.abs(np.diff(means)) > 180) + 1
    if spread == "boxes":
        shares = part["frequency"].transpose(dim, "sector").values
        found = [_direction_quantiles(*group) for group in zip(shares, means, strict=True)]
        entries = _draw_boxes(ax, x, np.transpose(found), jumps)
    entries["mean"] = _draw_means(ax, np.insert(x, jumps, np.nan), np.insert(means, jumps, np.nan))
    style.tidy(ax, y=_DIRECTION)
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


def draw_shading(ax: Axes, part: xr.Dataset, dim: Hashable, low: float, most: float) -> Any:
    """Each group's rose, unrolled into a column."""
    x, count = positions(part[dim]), part.sizes["sector"]
    sectors = np.arange(np.floor(low * count / 360), np.ceil((low + 360) * count / 360) + 1)
    shares = part["frequency"].transpose("sector", dim).values[sectors.astype(int) % count]
    edges = (np.append(sectors, sectors[-1] + 1) - 0.5) * 360 / count
    return ax.pcolormesh(sides(x), edges, shares, cmap="Blues", vmin=0, vmax=most, rasterized=True)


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
        half, known = 0.32 * spacing(x), np.isfinite(upper - lower)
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
        return np.full(len(LEVELS), np.nan)
    width = 360 / len(shares)
    edges = np.arange(len(shares) + 1) * width - width / 2
    angles = mean + np.linspace(-180, 180, 3601)
    turns, within = np.divmod(angles - edges[0], 360)
    below = turns + np.interp(
        within + edges[0], edges, np.append(0, shares.cumsum()) / shares.sum()
    )
    return np.interp(LEVELS, below - below[0], angles)
