"""Small roses on a map, over a field."""

import dataclasses
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core.arrays import Floats
from xwindrose.plot.parts import dial, style
from xwindrose.plot.parts.ground import INK, Colours, Field, Ground, statistics_for
from xwindrose.plot.parts.page import Drawn, Inches, Target
from xwindrose.plot.parts.panels import Facet, Panels, computed
from xwindrose.plot.parts.sites import Sites, petal_scale
from xwindrose.plot.parts.style import Palette
from xwindrose.plot.pictures.rose import footnote, legend_title
from xwindrose.statistics import labels
from xwindrose.statistics.tabulation import DIMS, stack_table, with_legible_bins
from xwindrose.summary.engine.requests import SpeedBins
from xwindrose.summary.sources.base import Source
from xwindrose.summary.sources.kinds import source_of
from xwindrose.wind.options import Options

_RINGS = np.array(
    [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75]
)
_CIRCLE = np.exp(-1j * np.linspace(-np.pi, np.pi, 60))


def rose_map(
    source: Source,
    *,
    field: str | xr.DataArray | None = "mean_speed",
    across: int | None = None,
    sectors: int | None = None,
    speed_bins: SpeedBins | None = None,
    speed_exponent: int = 0,
    projection: Any = None,
    row: Facet = None,
    col: Facet = None,
    col_wrap: int | None = None,
    cmap: Palette = None,
    field_cmap: Palette = None,
    vmin: float | None = None,
    vmax: float | None = None,
    title: str | None = None,
    figsize: Inches = None,
    ax: Target = None,
) -> Drawn:
    """Draw a rose at each cell or station that has room for one, all at one scale.

    Each rose is one cell's own, never an average, and turns to local north. A station that is too
    near another is drawn as a dot, with a warning. If `ax` has an extent, the roses fill it. A
    result that holds no rose, such as that of `statistics()`, is drawn as its field alone.

    Parameters
    ----------
    field
        {field}
    across
        About how many roses fit along the longer side. By default 9, or 6 in panels.
    sectors, speed_bins, speed_exponent
        As in `plot.rose`.
    projection
        {projection}
    row, col, col_wrap
        {panels}
    cmap, field_cmap
        Matplotlib colour maps for the roses and for the field.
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
    >>> ax = grid.windrose(height=100).plot.map(field="power_density", vmin=0)
    """
    panels = Panels("plot.map", row, col, col_wrap)
    if not source.has_sums:
        colours = Colours(cmap if field_cmap is None else field_cmap, vmin, vmax, pale=False)
        table = statistics_for(source, panels, _field_of_result(source.dataset, field))
        ground = Ground(panels, table, source.dataset, projection, ax)
        (table,) = computed(ground.table)
        return ground.draw(table, colours, figsize).finish(title, labels.caption(table, source))

    source.require("plot.map", direction=True)
    colours = Colours(field_cmap, vmin, vmax, pale=True)
    table = statistics_for(source, panels, field, "mean_direction")
    ground = Ground(panels, table, source.dataset, projection, ax)
    sites = ground.sites((9 if panels.count == 1 else 6) if across is None else across)
    options = {"sectors": sectors, "speed_bins": speed_bins, "speed_exponent": speed_exponent}
    stacks = _roses_at(sites, source, by=panels.by(source), **options)
    table, stacks = computed(ground.table, panels.settle(stacks, [*ground.cells.dims, *DIMS]))
    roses = _Roses(ground, sites, with_legible_bins(stacks) if speed_bins is None else stacks, cmap)

    page = ground.draw(table, colours, figsize, marks=roses.room(), legend=True)
    for (axes, below), (_, above) in zip(
        panels.each(page.axes, table), panels.each(page.axes, roses.table), strict=True
    ):
        roses.draw(axes, above)
        if not ground.cells.gridded:
            roses.draw_stations(axes, below)
    page.footnote(footnote(source))
    page.legend(roses.legend(), title=legend_title(roses.table))
    ground.warn_of_crowding(sites, "a rose")
    return page.finish(title, labels.caption(table, source))


def _field_of_result(result: xr.Dataset, field: Field) -> Field:
    """The default gives way to a result's only variable, and there must be a field."""
    usual = field is None or (isinstance(field, str) and field == "mean_speed")
    if usual and len(result) == 1:
        return str(next(iter(result)))
    return "mean_speed" if usual else field


def _roses_at(sites: Sites, source: Source, **options: Any) -> xr.Dataset:
    """Samples are thinned before they are counted, since a table for every cell can be vast."""
    if not source.has_samples:
        return stack_table(source, "plot.map", **options).isel(sites.picks)
    wind = source.wind("plot.map")
    first, second = wind.first.isel(sites.picks), wind.second.isel(sites.picks)
    speed, direction = dataclasses.replace(wind, first=first, second=second).polar()
    series = wind.as_series(wind_speed=speed, wind_from_direction=direction)
    thinned = source_of(series, Options(dim=wind.dims, balance=source.weighting.balance))
    thinned.output_unit = source.output_unit
    return stack_table(thinned, "plot.map", **options)


class _Roses:
    """The scale comes from the whole `table`, so that all panels share it."""

    def __init__(self, ground: Ground, sites: Sites, table: xr.Dataset, cmap: Palette) -> None:
        self._ground, self._sites, self.table = ground, sites, table
        self._names = labels.bin_labels(table["speed_bin"])
        self._colours = style.shades(cmap, len(self._names))
        petals = ground.values(table["frequency"].sum("speed_bin").transpose(..., "sector"))
        petals = petals[sites.kept].reshape(len(sites.centres), -1, table.sizes["sector"])
        self._wedges = _wedges(table["frequency"])
        self._outlines = (petals.max(1)[..., None] * self._wedges).reshape(len(petals), -1)
        self._scale = petal_scale(sites, self._outlines)
        usual = min(np.median(petals.max(-1)), 0.85 * sites.radius / self._scale)
        self._ring = _RINGS[max(np.searchsorted(_RINGS, usual, side="right") - 1, 0)]

    def room(self) -> Any:
        """Points on the page that the map must take in. Stations need more, for their names."""
        return (
            self._sites.centres[:, None]
            + (1.05 if self._ground.cells.gridded else 1.35) * self._rims()
        )

    def draw(self, ax: Any, part: xr.Dataset) -> None:
        from matplotlib.collections import LineCollection, PolyCollection

        tops = self._ground.values(part["frequency"].transpose(..., *DIMS))[
            self._sites.kept
        ].cumsum(-1)
        known, before = np.isfinite(tops).all((1, 2)), len(ax.collections)
        rings = self._placed(_CIRCLE * self._ring)[known]
        ax.add_collection(LineCollection(rings, color=INK, alpha=0.35, lw=0.5), autolim=False)
        for speed_bin in reversed(range(len(self._names))):  # each over the faster ones
            petals = self._placed(tops[..., speed_bin, None] * self._wedges)[known]
            look = {"facecolor": self._colours[speed_bin], "linewidth": 0, "zorder": 3}
            look["label"] = self._names[speed_bin]
            shapes = petals.reshape(-1, *petals.shape[2:])
            ax.add_collection(PolyCollection(shapes, **look), autolim=False)
        tips = self._placed(tops[..., -1:] * self._wedges[:, :-1])[known]
        edges = list(tips.reshape(len(tips), np.prod(tips.shape[1:-1]), 2))
        look = {"facecolor": "none", "edgecolor": INK, "linewidth": 0.3, "zorder": 3}
        ax.add_collection(PolyCollection(edges, **look), autolim=False)
        for layer in ax.collections[before:]:
            layer.set_clip_on(self._ground.clips)

    def draw_stations(self, ax: Any, part: xr.Dataset) -> None:
        """A disc of the field's colour behind each rose, and any name under it."""
        from matplotlib.collections import PolyCollection

        ground, sites = self._ground, self._sites
        if shading := ground.shading:
            discs = list(self._placed(_CIRCLE * sites.radius / self._scale))
            look = {"cmap": shading.cmap, "norm": shading.norm, "zorder": 0.9}
            values = sites.of(ground.values(part["field"]))
            ax.add_collection(PolyCollection(discs, array=values, **look), autolim=False)
        ground.draw_names(ax, sites, sites.centres + 1j * self._rims().imag.min(1))

    def legend(self) -> dict[str, Any]:
        from matplotlib.lines import Line2D
        from matplotlib.patches import Patch

        bins = zip(self._names, self._colours, strict=True)
        entries = {name: Patch(color=colour) for name, colour in reversed(list(bins))}
        ring = Line2D([], [], ls="", marker="o", ms=11, mfc="none", mec=style.GREY, mew=0.7)
        return (entries if len(entries) > 1 else {}) | {f"ring at {100 * self._ring:g}%": ring}

    def _placed(self, shapes: Any) -> Floats:
        """Shapes as frequency · e^(−i bearing), for each site or for all, to the axes' x and y."""
        sites = self._sites
        each = (slice(None), *[None] * max(shapes.ndim - 1, 1))
        return self._ground.on_axes(sites.centres[each] + shapes * sites.north[each] * self._scale)

    def _rims(self) -> Any:
        """Points round all that is drawn at each site, from its centre, on the page."""
        sites = self._sites
        radius = self._ring * self._scale if self._ground.cells.gridded else sites.radius
        circles = np.tile(_CIRCLE * radius, (len(sites.centres), 1))
        return np.hstack([self._outlines * self._scale, circles]) * sites.north[:, None]


def _wedges(shares: xr.DataArray) -> Any:
    """Each sector's outline at a frequency of 1."""
    bearings, _ = dial.stepped(shares["sector"])
    return np.pad(np.exp(-1j * bearings).reshape(shares.sizes["sector"], -1), ((0, 0), (0, 1)))
