"""Arrows of the mean wind on a map, over a field."""

from typing import Any

import numpy as np
import xarray as xr

from xwindrose.plot.parts.ground import INK, Colours, Ground, statistics_for
from xwindrose.plot.parts.page import Drawn, Inches, Target
from xwindrose.plot.parts.panels import Facet, Panels, computed
from xwindrose.plot.parts.style import Palette
from xwindrose.statistics import labels
from xwindrose.summary.sources.base import Source

_VECTOR = ("vector_mean_speed", "vector_mean_direction")


def arrows(
    source: Source,
    *,
    field: str | xr.DataArray | None = "mean_speed",
    across: int | None = None,
    projection: Any = None,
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
    """Draw arrows of the mean wind vector over the mean speed. They point where the wind goes.

    An arrow that is short for its colour marks a wind that often changes direction. The result of
    `statistics()` or `climatology()` can be drawn as well as the wind itself.

    Parameters
    ----------
    field
        {field}
    across
        About how many arrows fit along the longer side. By default 20, or 12 in panels.
    projection
        {projection}
    row, col, col_wrap
        {panels}
    cmap
        A Matplotlib colour map for the field.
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
    >>> grid = xwindrose.tutorial.synthetic_era5(years=1, latitudes=2, longitudes=3)
    >>> ax = grid.windrose(height=100).statistics().windrose.plot.arrows()
    """
    if source.has_sums:
        source.require("plot.arrows", speed=True, direction=True)
    panels, colours = (
        Panels("plot.arrows", row, col, col_wrap),
        Colours(cmap, vmin, vmax, pale=True),
    )
    table = statistics_for(source, panels, field, *_VECTOR)
    ground = Ground(panels, table, source.dataset, projection, ax)
    sites = ground.sites((20 if panels.count == 1 else 12) if across is None else across)
    (table,) = computed(ground.table)

    speeds = sites.of(ground.values(table[_VECTOR[0]]))
    fastest = float(np.max(speeds, initial=0, where=np.isfinite(speeds))) or 1.0
    # On a grid an arrow is centred on its cell. A station's arrow starts at its dot.
    gridded = ground.cells.gridded
    longest = sites.radius * (2.3 if len(sites.centres) > 16 else 1.4 if gridded else 1.0)
    room = () if gridded else sites.centres + 1.2 * longest * np.array([[1 + 1j], [-1 - 1j]])
    page = ground.draw(table, colours, figsize, marks=room)
    for axes, part in panels.each(page.axes, table):
        speed, bearing = (sites.of(ground.values(part[name])) for name in _VECTOR)
        flight = -speed * sites.north * np.exp(-1j * np.radians(bearing))
        quiver = axes.quiver(
            *ground.on_axes(sites.centres).T,
            flight.real,
            flight.imag,
            scale=fastest / longest,
            scale_units="x",
            pivot="middle" if gridded else "tail",
            units="inches",
            width=0.02 if panels.count == 1 else 0.014,
            color=INK,
            clip_on=ground.clips,
        )
        drop = np.fmin(flight.imag, 0) * longest / fastest - 0.015 * np.ptp(axes.get_xlim())
        ground.draw_names(axes, sites, sites.centres + 1j * drop)
    _draw_key(page.axes[-1], quiver, fastest, labels.unit_of(table[_VECTOR[0]]))
    page.footnote("Arrows are the mean wind vector, and fly with the wind")
    ground.warn_of_crowding(sites, "an arrow")
    return page.finish(title, labels.caption(table, source))


def _draw_key(ax: Any, quiver: Any, fastest: float, unit: str) -> None:
    """An arrow of a round speed, in a box in the lower right corner."""
    from matplotlib.offsetbox import AnchoredOffsetbox, AuxTransformBox, HPacker, TextArea
    from matplotlib.patches import FancyArrowPatch
    from matplotlib.transforms import Affine2D, blended_transform_factory

    steps = np.array([1, 2, 5]) * 10 ** np.floor(np.log10(fastest))
    speed = steps[steps <= fastest * 1.0001].max()
    arrow = AuxTransformBox(blended_transform_factory(ax.transData, Affine2D()))
    look: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 8, "shrinkA": 0, "shrinkB": 0}
    arrow.add_artist(FancyArrowPatch((0, 0), (speed / quiver.scale, 0), color=INK, **look))
    words = TextArea(f"{speed:g} {unit}", textprops={"size": "small", "color": INK})
    key = AnchoredOffsetbox(
        "lower right", child=HPacker(children=[arrow, words], sep=4, align="center")
    )
    key.patch.set(facecolor="white", edgecolor=INK, linewidth=0.4)
    ax.add_artist(key).set_zorder(6)
