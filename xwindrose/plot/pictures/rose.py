"""The wind rose."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.errors import DataError, OptionError, warn
from xwindrose._core.metadata import sectors_in
from xwindrose.plot.parts import dial
from xwindrose.plot.parts.page import Drawn, Inches, Target
from xwindrose.plot.parts.panels import Facet, Panels, computed, single_site
from xwindrose.plot.parts.style import BLUE, VERMILION, Palette, halo, ink, shades
from xwindrose.statistics import labels
from xwindrose.statistics.confidence import confidence as intervals
from xwindrose.statistics.frequencies import (
    difference_between,
    frequencies,
)
from xwindrose.statistics.tabulation import DIMS, stack_table, with_legible_bins
from xwindrose.summary.engine.requests import By, SectorsLike, SpeedBins
from xwindrose.summary.sources.base import Source
from xwindrose.summary.sources.kinds import WindLike, source_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLES = ("bars", "contours", "line")


def rose(
    source: Source,
    *,
    sectors: SectorsLike | None = None,
    speed_bins: SpeedBins | None = None,
    speed_exponent: int = 0,
    style: str = "bars",
    row: Facet = None,
    col: Facet = None,
    col_wrap: int | None = None,
    confidence: float | None = None,
    against: WindLike | None = None,
    names: Sequence[str] | None = None,
    limit: float | None = None,
    cmap: Palette = None,
    legend: bool = True,
    title: str | None = None,
    figsize: Inches = None,
    ax: Target = None,
) -> Drawn:
    """Draw the wind rose. Petals point to where the wind comes from, with north up.

    Rings mark the share of time in one sector. The petals add up to 100% less the calm share.
    Under the rose are the mean speed, the calm share if there is any, and the number of samples.
    All panels have the same bins, colours and radius. Several heights always make panels.

    Parameters
    ----------
    sectors
        {sectors}
        {sector_edges}
        The default is 12.
    speed_bins
        {speed_bins}
        By default there are up to 7 round bins, with at most 4% of the time in the last.
    speed_exponent
        {speed_exponent}
        Only a series can stack shares of energy by speed.
    style
        "bars" or "contours", both stacked by speed, or "line".
    row, col, col_wrap
        {panels}
    confidence
        A level such as 0.95, to mark each sector's interval from `confidence`.
    against
        A second series, summary or rose to draw over this one, with their `rose_difference`. A
        series or summary is split as the panels are. A rose is the same in every panel.
    names
        What the legend calls the two winds.
    limit
        The frequency at the rim, as a fraction. With `speed_bins`, it gives figures one scale.
    cmap
        A Matplotlib colour map for the speed bins.
    legend
        Whether to draw the legend.
    title, figsize, ax
        {page}

    Returns
    -------
    matplotlib.axes.Axes or matplotlib.figure.Figure
        {drawn}

    Examples
    --------
    >>> site = xwindrose.tutorial.synthetic_era5(years=1, latitudes=1, longitudes=1)
    >>> site.windrose(height=100).plot.rose(sectors=16).get_title()
    '60°N 50°W, 100 m, 2015'
    """
    checks.one_of("style", style, _STYLES)
    limit = None if limit is None else checks.number("limit, a fraction,", limit, 1e-6, 1)
    own_name, other_name = labels.two_names(names, "this wind", "other wind")
    panels = Panels("plot.rose", row, col, col_wrap)
    other = None if against is None else source_of(against)
    if sectors is None and other is not None and source.has_counts and not other.has_counts:
        sectors = other.any_sectors(None, 12)
    by = panels.by(source)
    table = stack_table(
        source,
        "plot.rose",
        sectors=sectors,
        speed_bins=speed_bins,
        speed_exponent=speed_exponent,
        by=by,
    )
    if confidence is not None:
        table = table.assign(_bounds(source, sectors_in(table), confidence, speed_exponent, by))
    table = panels.settle(table, DIMS)
    if other is not None:
        table["other"] = _other_rose(other, table, speed_exponent, panels)
    (table,) = computed(table)
    table = with_legible_bins(table) if speed_bins is None else table
    if confidence is not None and table["upper"].isnull().all():
        warn("Confidence intervals need two whole years or more, so none are drawn.")

    colours = shades(cmap, table.sizes["speed_bin"])
    stacked = style != "line" and table.sizes["speed_bin"] > 1
    weighted = legend_title(table, stacked=False)
    heading = legend_title(table, stacked=stacked)
    if stacked and other is not None and names is not None:
        heading = f"{own_name}\n{heading}"
    keyed = legend and (stacked or other is not None or confidence is not None)
    page = panels.page(
        ax,
        dial.ALONE,
        dial.SEVERAL,
        projection="polar",
        margin=(1.4 if keyed else 0, 0.6),
        figsize=figsize,
    )
    entries, reach = {}, reach_of(table)
    for axes, part in panels.each(page.axes, table):
        entries = draw_rose(axes, part, colours, style=style, note="" if keyed else weighted)
        if not stacked:
            entries = {own_name: entries.popitem()[1]} if other is not None else {}
        if other is not None:
            draw = dial.draw_outline if style == "bars" else dial.draw_line
            entries[other_name] = draw(axes, part["other"], color=VERMILION, lw=1.6)
        if confidence is not None:
            entries[f"{100 * confidence:g}% interval"] = _draw_bounds(axes, part, style)
        dial.draw_compass(axes, reach, limit=limit, crowded=panels.count > 1)
    page.footnote(footnote(source))
    page.legend(entries if keyed else {}, title=heading)
    return page.finish(title, labels.caption(table, source))


def draw_rose(
    ax: Axes, part: xr.Dataset, colours: Any, *, style: str = "bars", note: str = ""
) -> dict[str, Any]:
    """One site's `stack_table` and the figures under it. Returns the legend, fastest first."""
    shares = part["frequency"].transpose(*DIMS)
    dial.draw_note(ax, _figures(part), _difference_note(part), note)
    if style == "line":
        total = shares.sum("speed_bin", skipna=False)
        line = dial.draw_line(ax, total, color=BLUE, linewidth=1.8)
        if "upper" not in part:
            ax.fill_between(*dial.closed(total), color=BLUE, alpha=0.12, linewidth=0)
        return {"": line}
    handles = (dial.draw_petals if style == "bars" else dial.draw_contours)(ax, shares, colours)
    names = labels.bin_labels(part["speed_bin"])
    return dict(zip(names[::-1], handles[::-1], strict=True))


def reach_of(table: xr.Dataset) -> Any:
    """The longest of everything drawn, on (..., sector)."""
    reach = table["frequency"].sum("speed_bin")
    for name in {"upper", "other"} & set(table.data_vars):
        reach = np.fmax(reach, table[name])  # type: ignore[assignment]
    return reach.transpose(..., "sector").values


def footnote(source: Source) -> str:
    calm = source.rules.get("calm")
    return f"{dial.FROM}. Calm is {source.shown_unit.words(calm)} or less." if calm else dial.FROM


def legend_title(table: xr.Dataset, *, stacked: bool = True) -> str:
    exponent = table.attrs["windrose_speed_exponent"]
    weighted = f"Share of {labels.WEIGHTS[int(exponent)]}" if exponent else ""
    if not stacked or table.sizes["speed_bin"] == 1:
        return weighted
    if labels.is_beaufort(table["speed_bin"]):
        return f"{weighted}\nBeaufort force".strip()
    return labels.quantity(table["speed_bin"], f"{weighted}\nby speed" if weighted else "Speed")


def _figures(part: xr.Dataset) -> str:
    if part["frequency"].isnull().all():
        return "no data"
    mean, calm, count = (float(part.get(n, np.nan)) for n in ("mean_speed", "calm", "sample_count"))
    figures = [f"mean {mean:.1f} {labels.unit_of(part['mean_speed'])}"] if mean >= 0 else []
    figures += [f"calm {labels.percent(calm)}"] if calm > 1e-9 else []
    figures += [f"n = {count:,.0f}"] if count > 0 else []
    return ", ".join(figures)


def _difference_note(part: xr.Dataset) -> str:
    if "other" not in part:
        return ""
    with np.errstate(invalid="ignore"):
        found = difference_between(part["frequency"].sum("speed_bin").values, part["other"].values)
    return f"rose difference {found:.1f}%" if np.isfinite(found) else ""


def _bounds(source: Source, sectors: Any, level: float, exponent: int, by: By) -> dict[str, Any]:
    if exponent:
        raise OptionError("confidence is for shares of time. Leave out speed_exponent.")
    checks.chance("confidence", level, usual=0.95)
    found = intervals(source, sectors=sectors, level=level, by=by)
    return {side: found[f"frequency_{side}"].variable for side in ("lower", "upper")}


def _draw_bounds(ax: Axes, part: xr.Dataset, style: str) -> Any:
    if style == "line":
        (theta, inner), (_, outer) = dial.closed(part["lower"]), dial.closed(part["upper"])
        return ax.fill_between(theta, inner, outer, color=BLUE, alpha=0.25, lw=0)
    lower, upper = part["lower"].values, part["upper"].values
    known, half = np.isfinite(lower), np.pi / max(len(lower), 12) / 4
    theta, lower, upper = dial.angles(part["lower"])[known], lower[known], upper[known]
    ends = np.concatenate([lower, upper])
    look = {"color": ink(), "linewidth": 1, "path_effects": halo(ax)}
    ax.hlines(ends, np.tile(theta, 2) - half, np.tile(theta, 2) + half, **look)
    return ax.vlines(theta, lower, upper, **look)


def _other_rose(other: Source, table: xr.Dataset, exponent: int, panels: Panels) -> xr.Variable:
    """Split as the panels are, as far as it can be. A plain rose is the same in every panel."""
    by = panels.by(other) if other.has_counts else []
    exponent = exponent if other.has_counts or other.has_speed else 0  # drawn as it is
    found = frequencies(other, sectors=sectors_in(table), speed_exponent=exponent, by=by)
    shared = [dim for dim in panels.sizes if dim in found.dims]
    site = single_site(found.to_dataset(), "against=", ["sector", *shared])["frequency"]
    try:
        site = site.reindex({dim: table[dim] for dim in shared if dim in table.indexes})
        xr.align(site, table, join="exact", exclude=["sector"])
    except ValueError as error:
        raise DataError(f"against= does not match this wind's panels: {error}") from None
    return site.variable
