"""Each year against the long term."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.errors import DataError
from xwindrose.plot.parts import dial, groups, style
from xwindrose.plot.parts.page import Drawn, Inches, Page, Slot, Target
from xwindrose.plot.parts.panels import computed, single_site
from xwindrose.plot.parts.style import Palette
from xwindrose.statistics import labels
from xwindrose.statistics.interannual import interannual_from
from xwindrose.statistics.years import YearByYear, Years
from xwindrose.summary.sources.base import Source

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DIMS = ("year", "sector")

_CARRIED = {
    "frequency",
    "annual_frequency",
    "coverage",
    "year_count",
    "rose_difference",
    "mean_rose_difference",
}
_CARRIED_SPEEDS = {"annual_mean_speed", "speed_variability"}


def interannual(
    source: Source,
    *,
    sectors: int | None = None,
    speed_exponent: int = 0,
    min_coverage: float = 0.9,
    cmap: Palette = "viridis",
    title: str | None = None,
    figsize: Inches = None,
    ax: Target = None,
) -> Drawn:
    """Draw each year's rose over the long-term rose, beside its rose difference and mean speed.

    It needs two whole years, or their `climatology()`. A year has one colour in all three panels.

    Parameters
    ----------
    sectors
        {sectors}
    speed_exponent
        {speed_exponent}
    min_coverage
        {min_coverage}
    cmap
        A Matplotlib colour map for the years.
    title, figsize, ax
        {page}

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> site = xwindrose.tutorial.synthetic_era5(years=2, latitudes=1, longitudes=1)
    >>> figure = site.windrose(height=100).plot.interannual()
    """
    source.require("plot.interannual", direction=True)
    table = year_table(source, sectors, speed_exponent, min_coverage)
    (table,) = computed(single_site(table, "plot.interannual", DIMS))
    if table["year_count"] < 2:
        raise DataError(
            f"plot.interannual needs two years with a coverage of {min_coverage:g}, and they have "
            f"{checks.listing(table['coverage'].round(2).values.tolist())}. Lower min_coverage, or "
            "use a longer record."
        )
    table = groups.without_gaps(table, "year")
    rows = 1 + source.has_speed
    slots = [Slot(slice(None), 0, "polar"), *(Slot(row, 1) for row in range(rows))]
    page = Page(ax, slots, [5.2, 4.8], [4.6 / rows] * rows, figsize=figsize)
    colours = style.shades(cmap, table.sizes["year"])
    _draw_roses(page.axes[0], table, colours, labels.WEIGHTS[int(speed_exponent)])
    _draw_differences(page.axes[1], table, colours)
    if source.has_speed:
        draw_annual_speeds(page.axes[2], table, colours)
        page.axes[1].set_xlabel("")
    return page.finish(title, labels.caption(table.drop_vars("year"), source))


def year_table(
    source: Source, sectors: int | None = None, speed_exponent: int = 0, min_coverage: float = 0.9
) -> xr.Dataset:
    """The result of `interannual`, and the `frequency` of the years that it keeps."""
    if source.carries(*_CARRIED):  # a climatology
        held, attrs = source.dataset, source.dataset["annual_frequency"].attrs
        own = held.sizes["sector"], 0, attrs.get("windrose_min_coverage")
        if (sectors or own[0], speed_exponent, min_coverage) == own:
            names = [name for name in held if name in _CARRIED | _CARRIED_SPEEDS]
            return source.shown_unit.convert(held[names])
    question = YearByYear(source, "plot.interannual", sectors, speed_exponent, min_coverage, None)
    sums = source.gather(*question.requests)
    table = interannual_from(question, sums)
    if source.has_direction:
        table["frequency"] = question.finish(_pooled, sums, {"frequency": ["sector"]})["frequency"]
    return source.shown_unit.convert(table)


def draw_annual_speeds(ax: Axes, table: xr.Dataset, colours: Any) -> None:
    years, speeds = table["year"].values, table["annual_mean_speed"].values
    known = np.isfinite(speeds)
    ax.axhline(np.nanmean(speeds), color=style.GREY, linewidth=0.9, linestyle="--")
    ax.vlines(years[known], np.nanmean(speeds), speeds[known], color=style.GREY, linewidth=0.9)
    ax.scatter(years, speeds, c=colours, edgecolors=style.GREY, linewidths=0.4, zorder=3)
    if np.isfinite(variability := float(table["speed_variability"])):
        style.corner_note(ax, f"standard deviation {variability:.1%}")
    ax.margins(y=0.2)
    style.tidy(ax, y=labels.quantity(table["annual_mean_speed"], "Mean speed"))
    groups.label_axis(ax.xaxis, table["year"])


def _draw_roses(ax: Axes, table: xr.Dataset, colours: Any, weighted: str) -> None:
    annual = table["annual_frequency"].transpose(*DIMS)
    for year, shares, colour in zip(table["year"].values, annual, colours, strict=True):
        dial.draw_line(ax, shares, color=colour, linewidth=1, label=str(year))
    dial.draw_line(ax, table["frequency"], color=style.ink(), linewidth=2.4, label="long term")
    dial.draw_compass(ax, annual.values)
    dial.draw_note(
        ax,
        f"Share of {weighted} by where the wind comes from",
        "Each year, and in bold the long term",
    )


def _draw_differences(ax: Axes, table: xr.Dataset, colours: Any) -> None:
    ax.bar(table["year"].values, table["rose_difference"].fillna(0).values, color=colours)
    mean = float(table["mean_rose_difference"])
    ax.axhline(mean, color=style.GREY, linewidth=0.9, linestyle="--")
    style.corner_note(ax, f"mean {mean:.1f}%")
    ax.margins(y=0.2)
    style.tidy(ax, y="Rose difference (%)")
    groups.label_axis(ax.xaxis, table["year"])


def _pooled(years: Years) -> dict[str, Any]:
    return {"frequency": years.pooled().means()[0][..., 0, :]}
