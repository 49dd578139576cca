"""Small roses on a map, over a field."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError, OptionError
from xwindrose.plot.parts import dial, labels, style
from xwindrose.plot.parts.ground import (
    Cells,
    Sites,
    cells_of,
    choose_sites,
    petal_scale,
    plate_carree,
)
from xwindrose.plot.parts.page import Drawn, Target
from xwindrose.plot.parts.panels import Facet, Panels, computed
from xwindrose.plot.pictures.rose import DIMS, legend_title, stack_table, with_legible_bins
from xwindrose.statistics.general import statistics
from xwindrose.summary.engine.requests import SpeedBins
from xwindrose.summary.sources.base import Source
from xwindrose.summary.sources.kinds import source_of
from xwindrose.wind.options import Options

if TYPE_CHECKING:
    from matplotlib.colors import Colormap

_RINGS = np.array(
    [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75]
)
_LONGER_SIDE = 6.8  # inches
_INK = "#303030"  # on the field, which is pale in any style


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
    cmap: str | Colormap | None = None,
    field_cmap: str | Colormap | None = None,
    title: str | None = None,
    ax: Target = None,
) -> Drawn:
    """Draw a rose at each cell or station that has room for one, all at one scale.

    Parameters
    ----------
    field
        What to colour the ground by: a variable of `statistics()`, a DataArray on the same
        cells, or None.
    across
        About how many roses fit along the longer side. By default 9, or 6 in panels.
    projection
        A cartopy projection. There, and on cartopy axes given as `ax`, each rose turns to local
        north. Nothing is downloaded: for coasts, call `coastlines()` on the result.

    The other options and the result are as in `plot.rose`.
    """
    source.require("plot.map", direction=True)
    panels = Panels("plot.map", row, col, col_wrap)
    by = panels.by(source)
    ground = statistics(source, by=by)
    given, view = _given_axes(ax)
    if projection is not None and not hasattr(projection, "transform_points"):
        raise OptionError(f"projection must be one of cartopy.crs, not {projection!r}.")
    if projection is not None and given is not None:
        raise OptionError("Give projection or ax, not both: axes have a projection of their own.")
    crs = getattr(given, "projection", projection)
    dims = [dim for dim in ground["mean_direction"].dims if dim not in panels.names]
    cells = cells_of(source.dataset, dims, crs)
    ground = panels.settle(_with_field(ground, field, source), cells.dims)
    across = (9 if panels.count == 1 else 6) if across is None else across
    sites = choose_sites(cells, checks.whole_number("across", across, 1, 100), view)
    options = {"sectors": sectors, "speed_bins": speed_bins, "speed_exponent": speed_exponent}
    roses = _roses_at(sites, source, by=by, **options)
    ground, roses = computed(ground, panels.settle(roses, [*cells.dims, *DIMS]))
    roses = with_legible_bins(roses) if speed_bins is None else roses

    layers = Layers(cells, sites, ground, roses, cmap, field_cmap)
    width, height = layers.inches()
    page = panels.page(
        ax,
        (width + 0.7, height + 0.5),
        (0.55 * width + 0.5, 0.55 * height + 0.6),
        projection=crs,
        margin=(1.5, 1.1 if "field" in ground else 0.4),
        most=2 if width > 1.2 * height else 4,
    )
    for (axes, below), (_, above) in zip(
        panels.each(page.axes, ground), panels.each(page.axes, roses), strict=True
    ):
        mesh = layers.draw_field(axes, below)
        layers.draw_roses(axes, above)
        layers.draw_names(axes)
        layers.draw_frame(axes, view, graticule=given is None)
    page.label_edges_only()
    if mesh is not None:
        label = labels.quantity(ground["field"])
        style.colour_bar(
            mesh,
            page.axes,
            label,
            location="bottom",
            shrink=0.6 if panels.count == 1 else 0.4,
            aspect=30,
            pad=0.03 if page.managed else 0.12,
        )
    page.legend(layers.legend(), title=legend_title(roses))
    return page.finish(title, labels.caption(ground, source))


def _given_axes(target: Any) -> tuple[Any, Any]:
    """The first of the user's axes, and its limits if the user has set them."""
    first: Any = next(iter(np.ravel(np.asarray(target, dtype=object))), None)
    if not hasattr(first, "get_xlim"):
        return None, None
    free = first.get_autoscalex_on() or first.get_autoscaley_on()
    return first, None if free else np.array([first.get_xlim(), first.get_ylim()])


def _with_field(found: xr.Dataset, field: str | xr.DataArray | None, source: Source) -> xr.Dataset:
    """`field`, if there is one, beside a variable that has every dimension."""
    like = found["mean_direction"]
    ground = like.to_dataset()
    if isinstance(field, xr.DataArray):
        try:
            xr.align(field, like, join="exact")
        except ValueError as error:
            raise DataError(f"field must be on the wind's cells: {error}") from None
        if extra := [dim for dim in field.dims if dim not in like.dims]:
            raise DataError(f"field has {checks.listing(extra)}, which the map lacks. Select one.")
    elif field is None or (field == "mean_speed" and not source.has_speed):
        return ground
    else:
        field = found[checks.one_of("field", field, [str(name) for name in found.data_vars])]
    ground["field"] = field.variable.astype(float).set_dims(dict(like.sizes))
    ground["field"].attrs = {"long_name": field.name or ""} | field.attrs
    return ground


def _roses_at(sites: Sites, source: Source, **options: Any) -> xr.Dataset:
    """Samples are thinned before they are counted, since a table for every cell can be vast."""
    if not source.has_samples:
        return stack_table(source, "plot.map", **options).isel(sites.picks)
    wind = source.wind("plot.map")
    first, second = wind.first.isel(sites.picks), wind.second.isel(sites.picks)
    speed, direction = dataclasses.replace(wind, first=first, second=second).polar()
    series = wind.as_series(wind_speed=speed, wind_from_direction=direction)
    return stack_table(source_of(series, Options(dim=wind.dims)), "plot.map", **options)


class Layers:
    """The scales come from the whole tables, so that all panels share them."""

    def __init__(
        self,
        cells: Cells,
        sites: Sites,
        ground: xr.Dataset,
        roses: xr.Dataset,
        cmap: str | Colormap | None,
        field_cmap: str | Colormap | None,
    ) -> None:
        self._cells, self._sites, self._ground = cells, sites, ground
        self._edges = roses["speed_bin"].values.tolist()
        self._colours = style.shades(cmap, len(self._edges))
        self._field_cmap = None if field_cmap is None else style.colour_map(field_cmap)
        petals = roses["frequency"].sum("speed_bin").transpose(*cells.dims, ..., "sector").values
        petals = petals[sites.kept].reshape(len(sites.centres), -1, roses.sizes["sector"])
        self._wedges = _wedges(roses.sizes["sector"])
        self._outlines = (petals.max(1)[..., None] * self._wedges).reshape(len(petals), -1)
        self._scale = petal_scale(sites, self._outlines)
        usual = min(np.median(petals.max(-1)), 0.85 * sites.radius / self._scale)
        self._ring = _RINGS[max(np.searchsorted(_RINGS, usual, side="right") - 1, 0)]

    def inches(self) -> Floats:
        sides = np.ptp(self._bounds(), axis=1)
        return np.maximum(_LONGER_SIDE * sides / sides.max(), 2.2)

    def draw_field(self, ax: Any, part: xr.Dataset) -> Any:
        from matplotlib.collections import PolyCollection

        if "field" not in part:
            return None
        cells, values = self._cells, part["field"].transpose(*self._cells.dims).values
        if cells.gridded:
            regular = np.all(cells.x == cells.x[0])  # joining a region across a seam unsorts it
            order = np.s_[:, np.argsort(cells.x[0]) if regular else slice(None)]
            on_globe = {} if cells.crs is None else {"transform": plate_carree()}
            x, y = _corners(cells.x[order]), _corners(cells.y[order])
            y = np.clip(y, -90, 90) if cells.geographic else y
            mesh = ax.pcolormesh(x, y, values[order], rasterized=True, **on_globe)
        else:
            discs = self._placed(_arc(0, np.pi, 60) * self._sites.radius / self._scale)
            at_sites = values[np.ix_(*self._sites.picks.values())][self._sites.kept]
            mesh = ax.add_collection(PolyCollection(list(discs), array=at_sites), autolim=False)
        field = self._ground["field"]
        circular = field.attrs.get("units") == "degree" and "direction" in field.attrs["long_name"]
        pale = "twilight" if circular else style.part_of("Oranges", 0.0, 0.48)
        mesh.set_cmap(self._field_cmap or pale)
        if circular or np.isfinite(field).any():
            finite = field.values[np.isfinite(field.values)]
            mesh.set_clim((0, 360) if circular else (finite.min(), finite.max()))
        return mesh

    def draw_roses(self, ax: Any, part: xr.Dataset) -> None:
        from matplotlib.collections import LineCollection, PolyCollection

        frequency = part["frequency"].transpose(*self._cells.dims, *DIMS)
        tops = frequency.values[self._sites.kept].cumsum(-1)
        known = np.isfinite(tops).all((1, 2))
        rings = self._placed(_arc(0, np.pi, 60) * self._ring)[known]
        ax.add_collection(LineCollection(rings, color=_INK, alpha=0.35, lw=0.5), autolim=False)
        for speed_bin in reversed(range(len(self._edges))):  # each over the faster ones
            petals = self._placed(tops[..., speed_bin, None] * self._wedges)[known]
            look = {"facecolor": self._colours[speed_bin], "linewidth": 0, "zorder": 3}
            look["label"] = labels.bin_labels(self._edges)[speed_bin]
            shapes = petals.reshape(-1, *petals.shape[2:])
            ax.add_collection(PolyCollection(shapes, **look), autolim=False)
        tips = self._placed(tops[..., -1:] * self._wedges[:, :-1])[known]
        edges = list(tips.reshape(len(tips), np.prod(tips.shape[1:-1]), 2))
        look = {"facecolor": "none", "edgecolor": _INK, "linewidth": 0.3, "zorder": 3}
        ax.add_collection(PolyCollection(edges, **look), autolim=False)

    def draw_names(self, ax: Any) -> None:
        """Stations that have them, under their roses."""
        dim, sites = self._cells.dims[0], self._sites
        if len(self._cells.dims) == 1 and self._ground[dim].dtype.kind in "OSU":
            feet = sites.centres + 1j * self._rims().imag.min(1)
            for name, foot in zip(self._ground[dim][sites.picks[dim]], feet, strict=True):
                place = foot.real, foot.imag / self._cells.stretch
                look = {
                    "ha": "center",
                    "va": "top",
                    "size": "small",
                    "path_effects": style.halo(ax),
                }
                ax.text(*place, labels.label_of(name), zorder=4, **look, **style.AS_TYPED)

    def draw_frame(self, ax: Any, view: Floats | None, *, graticule: bool) -> None:
        cells = self._cells
        x, y = self._bounds() if view is None else view
        ax.set(xlim=x, ylim=y / cells.stretch if view is None else y, aspect=cells.stretch)
        if cells.crs is not None:
            if graticule:
                small = {"size": "small"}
                lines = ax.gridlines(
                    color=style.GREY, alpha=0.3, linewidth=0.5, rotate_labels=False
                )
                lines.left_labels = lines.bottom_labels = True
                lines.xlabel_style = lines.ylabel_style = small
                lines.x_inline = lines.y_inline = False
            return
        ax.spines[:].set_color(style.GREY)
        ax.tick_params(color=style.GREY, labelsize="small")
        ax.locator_params(
            nbins=7, steps=[3, 6, 10] if cells.geographic and np.ptp(x) > 100 else [1, 2, 5, 10]
        )
        if cells.geographic:
            ax.xaxis.set_major_formatter(labels.longitude_label)
            ax.yaxis.set_major_formatter(labels.latitude_label)
        else:
            for axis, dim in zip((ax.yaxis, ax.xaxis), cells.dims, strict=True):
                axis.set_label_text(labels.quantity(self._ground[dim]), **style.AS_TYPED)

    def legend(self) -> dict[str, Any]:
        from matplotlib.lines import Line2D
        from matplotlib.patches import Patch

        bins = zip(labels.bin_labels(self._edges), self._colours, strict=True)
        entries = {name: Patch(color=colour) for name, colour in reversed(list(bins))}
        ring = Line2D([], [], ls="", marker="o", ms=11, mfc="none", mec=style.GREY, mew=0.7)
        return (entries if len(entries) > 1 else {}) | {f"ring at {100 * self._ring:g}%": ring}

    def _placed(self, shapes: Any) -> Floats:
        """Shapes as frequency · e^(−i bearing), for each site or for all, to the axes' x and y."""
        sites = self._sites
        each = (slice(None), *[None] * max(shapes.ndim - 1, 1))
        points = sites.centres[each] + shapes * sites.north[each] * self._scale
        return np.stack([points.real, points.imag / self._cells.stretch], -1)

    def _rims(self) -> Any:
        """Points round all that is drawn at each site, from its centre, on the page."""
        sites = self._sites
        radius = self._ring * self._scale if self._cells.gridded else sites.radius
        circles = np.tile(_arc(0, np.pi, 60) * radius, (len(sites.centres), 1))
        return np.hstack([self._outlines * self._scale, circles]) * sites.north[:, None]

    def _bounds(self) -> Floats:
        """((left, right), (bottom, top)) on the page, round the cells and their roses."""
        cells, sites = self._cells, self._sites
        places = cells.on_page()
        if cells.gridded and cells.crs is None:
            places = _corners(cells.x) + 1j * cells.stretch * _corners(cells.y)
        rims = sites.centres[:, None] + (1.05 if cells.gridded else 1.35) * self._rims()
        points = np.append(places[~np.isnan(places)], rims)
        bounds = np.array([[side.min(), side.max()] for side in (points.real, points.imag)])
        if cells.crs is None:
            return bounds
        whole = np.array([cells.crs.x_limits, cells.crs.y_limits])
        near = (bounds - whole) * [1, -1] < 0.03 * np.ptp(whole, axis=1, keepdims=True)
        return np.where(near, whole, bounds)


def _arc(bearing: Any, half_width: float, points: int) -> Any:
    return np.exp(-1j * (bearing + np.linspace(-half_width, half_width, points)))


def _wedges(sectors: int) -> Any:
    """Each sector's outline at a frequency of 1."""
    arcs = _arc(dial.angles(sectors)[:, None], np.pi / sectors, 2 + 48 // sectors)
    return np.pad(arcs, ((0, 0), (0, 1)))


def _corners(centres: Floats) -> Floats:
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return (padded[1:, 1:] + padded[1:, :-1] + padded[:-1, 1:] + padded[:-1, :-1]) / 4
