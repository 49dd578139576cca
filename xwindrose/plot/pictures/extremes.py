"""Return levels with their confidence band, and the annual maxima."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from xwindrose.plot.parts import style
from xwindrose.plot.parts.page import Drawn, Inches, Target
from xwindrose.plot.parts.panels import Facet, Panels, computed
from xwindrose.statistics import labels
from xwindrose.statistics.extremes import checked_periods, extremes
from xwindrose.summary.engine.requests import SectorsLike
from xwindrose.summary.sources.base import Source

_SHORTEST = 1.02  # years: every year's maximum passes the level of 1 year
_TICKS = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 10_000, 100_000)


def return_levels(
    source: Source,
    *,
    return_periods: Sequence[float] = (10, 50, 100),
    sectors: SectorsLike | None = None,
    method: str = "gumbel",
    of: str | xr.DataArray | None = None,
    level: float = 0.95,
    min_coverage: float = 0.9,
    row: Facet = None,
    col: Facet = None,
    col_wrap: int | None = None,
    title: str | None = None,
    figsize: Inches = None,
    ax: Target = None,
) -> Drawn:
    """Draw the return level against the return period, with its band and the annual maxima.

    The i-th highest of N maxima is placed at Gringorten's return period, (N + 0.12) / (i − 0.44)
    years. Maxima that lie outside the band are a sign that the distribution does not fit.

    Parameters
    ----------
    return_periods
        The periods, in years, whose levels are written in the panel.
    sectors
        A number of sectors, or their edges, to draw a panel for each.
    method, of, level, min_coverage
        As in `extremes`.
    row, col, col_wrap
        {panels}
    title, figsize, ax
        {page}

    Returns
    -------
    matplotlib.axes.Axes or matplotlib.figure.Figure
        {drawn}

    Examples
    --------
    >>> site = xwindrose.tutorial.synthetic_era5(years=10, latitudes=1, longitudes=1)
    >>> site.windrose(height=100).plot.extremes().get_xlabel()
    'Return period (years)'
    """
    panels = Panels.with_sectors("plot.extremes", sectors, row, col, col_wrap)
    if source.carries("return_level"):
        table, marked = source.dataset, checked_periods(source.dataset["return_period"])
    else:
        options: dict[str, Any] = {"sectors": sectors, "method": method, "of": of, "level": level}
        options |= {"min_coverage": min_coverage, "by": panels.by(source)}
        marked = checked_periods(return_periods)
        curve = 1 + np.geomspace(_SHORTEST - 1, max(*marked, 100) - 1, 40)
        table = extremes(source, return_periods=sorted({*curve.round(3), *marked}), **options)
    table = source.shown_unit.convert(table)
    (table,) = computed(panels.settle(table, ["year", "return_period"]))

    page = panels.page(ax, (6.2, 4.0), (3.4, 2.6), figsize=figsize, margin=(0, 0.8), most=4)
    for axes, part in panels.each(page.axes, table):
        entries = _draw_levels(axes, part, marked)
    style.share_limits(page.axes)
    page.label_edges_only()
    page.legend(entries, below=True)
    return page.finish(title, labels.caption(table.drop_vars("year"), source))


def _draw_levels(ax: Any, part: xr.Dataset, marked: Sequence[float]) -> dict[str, Any]:
    part, levels = part.sortby("return_period"), part["return_level"]
    periods, made = part["return_period"].values, levels.attrs
    maxima = np.sort(part["annual_maximum"].dropna("year").values)[::-1]
    places = (len(maxima) + 0.12) / (np.arange(1, len(maxima) + 1) - 0.44)
    fit = {"gumbel": "Gumbel", "gev": "GEV"}[made["windrose_method"]]
    band = part["return_level_lower"], part["return_level_upper"]
    entries = {
        "annual maxima": ax.plot(places, maxima, "o", color=style.ink(), ms=4, zorder=3)[0],
        f"{fit} fit": ax.plot(periods, part["return_level"], color=style.VERMILION)[0],
        f"{100 * made['windrose_level']:g}% band": ax.fill_between(
            periods, *band, color=style.PALE, lw=0
        ),
    }
    unit = labels.unit_of(levels)
    notes = [
        f"{period:g} years: {value:.3g} {unit}"
        for period, value in zip(marked, levels.sel(return_period=list(marked)).values, strict=True)
        if np.isfinite(value)
    ]
    style.corner_note(ax, "\n".join(notes) or "too few years", low=True)
    longest = max([*periods, *places])
    ticks = [tick for tick in _TICKS if tick <= longest]
    ax.set_xscale("log")
    ax.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
    ax.set(xlim=(0.95, 1.05 * longest))
    if (highest := np.nanmax([0, *levels.values, *maxima])) > 0:  # a GEV's band can be vast
        least = np.nanmin([*band[0].values, *levels.values, *maxima])
        top = min(ax.get_ylim()[1], least + 2 * (highest - least))
        ax.set_ylim(*([least - 0.08 * (top - least), top] if top > least else ax.get_ylim()))
    ax.minorticks_off()
    subject = made.get("windrose_of", "wind speed")
    style.tidy(ax, x="Return period (years)", y=labels.quantity(levels, f"Highest {subject}"))
    return entries
