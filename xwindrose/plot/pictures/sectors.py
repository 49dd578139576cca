"""Speed, or another variable, round the compass."""

from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.arrays import with_top
from xwindrose._core.errors import DataError, OptionError
from xwindrose.plot.parts import dial, style
from xwindrose.plot.parts.ground import Colours, with_field
from xwindrose.plot.parts.page import Drawn, Inches, Target
from xwindrose.plot.parts.panels import Facet, Panels, computed
from xwindrose.plot.parts.style import Palette
from xwindrose.statistics import labels
from xwindrose.statistics.sectors import sector_statistics
from xwindrose.summary.engine.requests import SectorsLike, SpeedBins
from xwindrose.summary.sources.base import Source

_STATISTICS = {"mean": "Mean", "std": "Standard deviation of", "max": "Highest"}
_FROM = "By the direction that the wind comes from"


def by_sector(
    source: Source,
    *,
    of: str | xr.DataArray | None = None,
    statistic: str = "mean",
    sectors: SectorsLike | None = None,
    speed_bins: SpeedBins | None = None,
    row: Facet = None,
    col: Facet = None,
    col_wrap: int | None = None,
    cmap: Palette = None,
    vmin: float | None = None,
    vmax: float | None = None,
    title: str | None = None,
    figsize: Inches = None,
    ax: Target = None,
) -> Drawn:
    """Draw `sector_statistics` round the compass: how strong, warm or polluted each wind is.

    The value is the radius, and a mean has a band of one standard deviation. With `speed_bins`,
    the radius is the speed and the value is the colour. A sector with no samples is left empty.

    Parameters
    ----------
    of
        The variable, as in `sector_statistics`. By default it is the speed.
    statistic
        "mean", "std" or "max".
    sectors
        {sectors}
        {sector_edges}
    speed_bins
        {speed_bins}
    row, col, col_wrap
        {panels}
    cmap
        A Matplotlib colour map, for use with `speed_bins`.
    vmin, vmax
        The values at the centre and the rim, or at the ends of the colours.
    title, figsize, ax
        {page}

    Returns
    -------
    matplotlib.axes.Axes or matplotlib.figure.Figure
        {drawn}

    Examples
    --------
    >>> site = xwindrose.tutorial.synthetic_era5(years=1, latitudes=1, longitudes=1)
    >>> ax = site.windrose(height=100).plot.sectors(statistic="max")
    """
    name = "sector_" + checks.one_of("statistic", statistic, _STATISTICS)
    panels, colours = (
        Panels("plot.sectors", row, col, col_wrap),
        Colours(cmap, vmin, vmax, pale=False),
    )
    table = source.dataset
    if not source.carries(name):
        options: dict[str, Any] = {"of": of, "sectors": sectors, "speed_bins": speed_bins}
        table = sector_statistics(source, by=panels.by(source), **options)
    if name not in table:
        raise DataError(f"A {source.noun} does not hold the {statistic}. Use the series.")
    binned = "speed_bin" in table.dims
    if binned and table.sizes["speed_bin"] < 2:
        raise OptionError("The last speed bin has no top, so speed_bins needs an edge above 0.")
    (table,) = computed(panels.settle(source.shown_unit.convert(table), ["sector", "speed_bin"]))
    table = with_field(table, table[name].rename(None))
    subject = table.attrs.get("windrose_of", "wind speed")
    label = labels.quantity(table[name], f"{_STATISTICS[statistic]} {subject}")

    margin = (1.0, 0.6) if binned else (0, 0.9)
    page = panels.page(
        ax, dial.ALONE, dial.SEVERAL, figsize=figsize, projection="polar", margin=margin
    )
    if binned:
        shading, key = colours.scale(table["field"])
        for axes, part in panels.each(page.axes, table):
            _draw_cells(axes, part, shading, crowded=panels.count > 1)
        style.colour_bar(shading, page.axes, label, shrink=0.7, pad=0.06, **key)
        page.footnote(f"{_FROM}. Rings are speeds in {labels.unit_of(table['speed_bin'])}.")
    else:
        band = table["sector_std"] if statistic == "mean" else 0
        table = table.assign(lower=table["field"] - band, upper=table["field"] + band)
        for axes, part in panels.each(page.axes, table):
            entries = _draw_curve(axes, part, label, banded=statistic == "mean")
            reach = table["upper"].fillna(0).max(set(table["upper"].dims) - {"sector"}).values
            dial.draw_rings(axes, *_limits(table, vmin, vmax), reach, crowded=panels.count > 1)
        page.legend(entries, title=_FROM, below=True)
    return page.finish(title, labels.caption(table, source))


def _draw_curve(ax: Any, part: xr.Dataset, label: str, *, banded: bool) -> dict[str, Any]:
    entries = {label: dial.draw_line(ax, part["field"], color=style.BLUE, marker="o", ms=4)}
    if banded:
        (theta, lower), (_, upper) = dial.closed(part["lower"]), dial.closed(part["upper"])
        look = {"color": style.BLUE, "alpha": 0.2, "linewidth": 0}
        entries["±1 standard deviation"] = ax.fill_between(theta, lower, upper, **look)
    dial.draw_note(ax, "" if part["field"].notnull().any() else "no data")
    return entries


def _limits(table: xr.Dataset, vmin: float | None, vmax: float | None) -> tuple[float, float]:
    """From zero, unless the values are far from it, as pressures are, or below it."""
    least, most = float(table["lower"].min().fillna(0)), float(table["upper"].max().fillna(0))
    room = (most - least) or abs(most) or 1
    low = 0 if 0 <= least <= 2 * room else least - 0.25 * room
    low = low if vmin is None else vmin
    high = most + 0.05 * room if vmax is None else vmax
    return (low, high) if low < high else (low, low + room) if vmax is None else (high - room, high)


def _draw_cells(ax: Any, part: xr.Dataset, shading: Any, *, crowded: bool) -> None:
    """The open last bin is drawn as wide as the one before it."""
    field, edges = part["field"].transpose("sector", "speed_bin"), part["speed_bin"].values
    depths = np.diff(with_top(edges))
    sector, speed_bin = np.nonzero(field.notnull().values)
    colours = shading.to_rgba(field.values[sector, speed_bin])
    theta, widths = dial.angles(field)[sector], dial.widths(field)[sector]
    ax.bar(theta, depths[speed_bin], widths, edges[speed_bin], color=colours, linewidth=0)
    reach = field.notnull().sum("speed_bin").values
    dial.draw_rings(ax, 0, edges[-1] + depths[-1], reach, crowded=crowded)
