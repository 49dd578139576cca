"""A map of a change or a trend, stippled where it is significant."""

from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.errors import DataError
from xwindrose._core.forward import documented
from xwindrose.plot.parts.ground import Colours, Ground, with_field
from xwindrose.plot.parts.page import Drawn, Inches, Target
from xwindrose.plot.parts.panels import Panels, computed
from xwindrose.plot.parts.style import Palette
from xwindrose.statistics import labels
from xwindrose.statistics.change import significant
from xwindrose.statistics.trend import trend
from xwindrose.summary.sources.base import Source

_PVALUES = {
    "speed_change": "speed_pvalue",
    "direction_change": "direction_pvalue",
    "rose_difference": "rose_pvalue",
    "speed_trend": "speed_trend_pvalue",
    "direction_trend": "direction_trend_pvalue",
}
_MOST_STIPPLES = 60  # along each side; more would hide the colours


@documented
def change(
    result: xr.Dataset,
    *,
    field: str | None = None,
    level: float = 0.05,
    projection: Any = None,
    row: str | None = None,
    col: str | None = None,
    col_wrap: int | None = None,
    cmap: Palette = None,
    vmin: float | None = None,
    vmax: float | None = None,
    title: str | None = None,
    figsize: Inches = None,
    ax: Target = None,
) -> Drawn:
    """Map a change or a trend in colours that diverge from zero, with dots where it is significant.

    ``xwindrose.plot.change(result)`` draws the result of `compare` or `trend`, and
    ``ds.windrose.plot.change()`` finds the wind's trend and draws it. A grid of over 60 cells along
    a side has dots on only some of its rows and columns.

    Parameters
    ----------
    result
        The Dataset from `compare` or `trend`.
    field
        "speed", "direction" or, for `compare`, "rose". By default the first that the result has.
    level
        The false discovery rate for `xwindrose.significant`, which tests each panel on its own.
    projection
        {projection}
    row, col, col_wrap
        {panels}
    cmap
        A Matplotlib colour map.
    vmin, vmax
        {limits}
    title, figsize, ax
        {page}

    Returns
    -------
    matplotlib.axes.Axes or matplotlib.figure.Figure
        {drawn}

    Examples
    --------
    >>> grid = xwindrose.tutorial.synthetic_era5(years=3, latitudes=2, longitudes=3)
    >>> ax = xwindrose.plot.change(grid.windrose(height=100).trend(), field="direction")
    """
    panels, colours = (
        Panels("plot.change", row, col, col_wrap),
        Colours(cmap, vmin, vmax, pale=False),
    )
    source = result if isinstance(result, Source) else None
    if source is not None:
        result = trend(source, by=panels.by(source)) if source.has_sums else source.dataset
        result = source.shown_unit.convert(result)
    name = _variable(result, field)
    table = with_field(result[[_PVALUES[name]]].rename({_PVALUES[name]: "pvalue"}), result[name])
    ground = Ground(panels, table, result, projection, ax)
    marked = significant(ground.table["pvalue"], level=level, dim=ground.cells.dims)
    (table,) = computed(ground.table.assign(significant=marked.variable))

    page = ground.draw(table, colours, figsize)
    places = ground.cells.on_page()
    strides = [-(-size // _MOST_STIPPLES) if ground.cells.gridded else 1 for size in places.shape]
    some = tuple(slice(stride // 2, None, stride) for stride in strides)
    size = np.clip(160 / max(places[some].shape) / panels.count**0.5, 0.8, 14)
    for axes, part in panels.each(page.axes, table):
        x, y = ground.on_axes(places[some][ground.values(part["significant"])[some]]).T
        axes.scatter(x, y, s=size, color="black", linewidths=0, zorder=3)
    page.footnote(_footnote(table, level))
    return page.finish(title, labels.caption(table, source))


def _variable(result: xr.Dataset, field: str | None) -> str:
    held = set(getattr(result, "data_vars", ()))
    names = {name.partition("_")[0]: name for name in _PVALUES if {name, _PVALUES[name]} <= held}
    if not names:
        raise DataError(
            "plot.change needs a change with its p-value. Pass the Dataset from xwindrose.compare "
            "or from .windrose.trend()."
        )
    if field is None or field in names.values():
        return field or next(iter(names.values()))
    return names[checks.one_of("field", field, names)]


def _footnote(table: xr.Dataset, level: float) -> str:
    if table["pvalue"].isnull().all():
        return "There are too few years to test for significance"
    found = "Dots: significant" if table["significant"].any() else "Nowhere significant"
    return f"{found} at a false discovery rate of {100 * level:g}%"
