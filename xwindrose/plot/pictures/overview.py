"""A site on one page."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xwindrose.plot.parts import dial, groups, style
from xwindrose.plot.parts.page import Drawn, Inches, Page, Slot, Target
from xwindrose.plot.parts.panels import computed, single_site
from xwindrose.plot.pictures import cycle, interannual, rose, weibull
from xwindrose.statistics import labels, tabulation
from xwindrose.statistics.general import statistics
from xwindrose.summary.sources.base import Source

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CYCLES = {"month": "boxes", "hour": None}  # the day's cycle is too slight to see among boxes
_OWN_DIMS = (*tabulation.DIMS, *weibull.DIMS, *interannual.DIMS, *_CYCLES, "quantile")
_FACTS = {
    "sample_count": ("Samples", "{:,.0f}"),
    "missing_count": ("Missing", "{:,.0f}"),
    "mean_speed": ("Mean speed", "{:.2f} {unit}"),
    "speed_std": ("Standard deviation", "{:.2f} {unit}"),
    "power_density": ("Power density", "{:,.0f} W/m²"),
    "mean_direction": ("Mean direction", "{:.0f}°"),
    "spread": ("Spread of direction", "{:.0f}°"),
    "steadiness": ("Steadiness", "{:.2f}"),
}
_ROWS = 6  # the rose takes four and the figures two; the charts beside them take three each


def overview(
    source: Source,
    *,
    sectors: int | None = None,
    title: str | None = None,
    figsize: Inches = None,
    ax: Target = None,
) -> Drawn:
    """Draw a site on one page: its rose, main figures, Weibull fit, cycles and years.

    A part that the input cannot give is left out.

    Parameters
    ----------
    sectors
        {sectors}
    title, figsize, ax
        {page}

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = xwindrose.von_mises_rose(240, 2).windrose.plot.overview()
    """
    source.require("plot.overview", direction=True)
    facts = single_site(source.shown_unit.convert(statistics(source)), "plot.overview", ())
    wanted = {"rose": tabulation.stack_table(source, "plot.overview", sectors=sectors)}
    if source.has_speed:
        wanted["weibull"] = weibull.speed_table(source)
    for name in _groups(source):
        wanted[name] = cycle.cycle_table(source, name, _CYCLES[name] if source.has_speed else None)
    if source.has_speed and source.has_years():
        wanted["year"] = interannual.year_table(source)
    facts, *found = computed(facts, *(single_site(one, "", _OWN_DIMS) for one in wanted.values()))
    charts = {
        name: table
        for name, table in zip(wanted, found, strict=True)
        if table.sizes.get(name, 2) > 1 and table.get("year_count", 2) > 1
    }
    stacks = tabulation.with_legible_bins(charts.pop("rose"))

    columns = math.ceil(len(charts) / 2)
    slots = [Slot(slice(0, 4), 0, "polar"), Slot(slice(4, None), 0)]
    for place in range(len(charts)):
        row, column = divmod(place, columns)
        rows = slice(3 * row, 3 * row + 3) if len(charts) > 1 else slice(1, 5)
        slots.append(
            Slot(rows, slice(1 + column, None if place == len(charts) - 1 else 2 + column))
        )
    page = Page(
        ax, slots, [4.3] + [3.7] * columns, [1.02] * _ROWS, margin=(0.9, 0.4), figsize=figsize
    )
    colours = style.shades(None, stacks.sizes["speed_bin"])
    weighted = rose.legend_title(stacks, stacked=False)
    entries = rose.draw_rose(page.axes[0], stacks, colours, note=weighted)
    dial.draw_note(page.axes[0], page.axes[0].get_xlabel(), rose.footnote(source))
    dial.draw_compass(page.axes[0], rose.reach_of(stacks))
    if len(entries) > 1:
        page.legend(entries, title=rose.legend_title(stacks), first=True)
    _draw_facts(page.axes[1], facts)
    for axes, (name, table) in zip(page.axes[2:], charts.items(), strict=True):
        _draw_chart(axes, name, table, source)
    return page.finish(title, labels.caption(facts, source))


def _groups(source: Source) -> list[str]:
    if source.has_samples and source.has_years():
        return list(_CYCLES)
    return [name for name in _CYCLES if name in source.groups and name in source.dataset.dims]


def _draw_chart(ax: Axes, name: str, table: xr.Dataset, source: Source) -> None:
    if name == "weibull":
        weibull.draw_speeds(ax, weibull.with_even_bins(table, merge=not source.speed_edges))
        return
    table = groups.without_gaps(table, name)
    if name == "year":
        interannual.draw_annual_speeds(ax, table, style.BLUE)
    elif source.has_speed:
        if len(cycle.draw_speed(ax, table, name)) > 1:
            ax.set_ylim(top=1.1 * ax.get_ylim()[1])
            style.corner_note(ax, "mean; 5, 25, 50, 75 and 95%")
        else:
            ax.set_ylabel(labels.quantity(table["mean_speed"], "Mean speed"))
    else:
        cycle.draw_direction(
            ax, table, name, cycle.axis_start(table["mean_direction"].values), None
        )
        cycle.share_direction_axis([ax])
    groups.label_axis(ax.xaxis, table[name], short=True)


def _draw_facts(ax: Axes, facts: xr.Dataset) -> None:
    rows = {
        label: "–"
        if np.isnan(value := float(facts[name]))
        else form.format(value, unit=labels.unit_of(facts[name]))
        for name, (label, form) in _FACTS.items()
        if name in facts
    }
    ax.set_axis_off()
    for x, side, words in ((0.12, "left", rows), (0.88, "right", rows.values())):
        ax.text(x, 0.95, "\n".join(words), ha=side, va="top", linespacing=1.45, **style.AS_TYPED)
