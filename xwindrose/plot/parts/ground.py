"""The ground of every map: its frame, the field that colours it, and the key to the colours."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError, OptionError, warn
from xwindrose.plot.parts import style
from xwindrose.plot.parts.page import Inches, Page, Target
from xwindrose.plot.parts.panels import AS_PANELS, Panels
from xwindrose.plot.parts.sites import Sites, cells_of, choose_sites, plate_carree
from xwindrose.plot.parts.style import Palette
from xwindrose.statistics import labels
from xwindrose.statistics.general import statistics
from xwindrose.summary.sources.base import Source

if TYPE_CHECKING:
    from matplotlib.colors import Colormap

Field = str | xr.DataArray | None

INK = "#303030"  # on the field, which is pale in any style

_LONGER_SIDE = 6.8  # inches
_BEARING = re.compile(r".*(mean|prevailing|ellipse|from|wind)_direction|direction|von_mises_mu")
_SIGNED = re.compile(r".*_(trend|change|anomaly)")
# From north round to north. They are light, so that roses and arrows stand out on them.
_ROUND_THE_COMPASS = ["#7FA8E8", "#7FD6C2", "#F7EC8A", "#F29483", "#7FA8E8"]


class Colours:
    """The options for a field's colours. A `pale` field has roses or arrows drawn on it."""

    def __init__(
        self, cmap: Palette, vmin: float | None, vmax: float | None, *, pale: bool
    ) -> None:
        self._cmap, self._pale = None if cmap is None else style.colour_map(cmap), pale
        self._vmin = None if vmin is None else checks.number("vmin", vmin)
        self._vmax = None if vmax is None else checks.number("vmax", vmax)
        if vmin is not None and vmax is not None and vmin >= vmax:
            raise OptionError(f"vmin must be below vmax, and they are {vmin:g} and {vmax:g}.")

    def scale(self, field: xr.DataArray) -> tuple[Any, dict[str, Any]]:
        """Cyclic for a direction, and diverging about zero for a signed field. With key options."""
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import LinearSegmentedColormap, Normalize

        finite = field.values[np.isfinite(field.values)]
        least, most = (finite.min(), finite.max()) if finite.size else (0, 1)
        name, key = field.attrs["name"], {}
        usual: Colormap
        low: float
        high: float
        # A difference of two directions keeps their name.
        if _BEARING.fullmatch(name) and least >= 0:
            usual = LinearSegmentedColormap.from_list("compass", _ROUND_THE_COMPASS)
            low, high = 0, 360
            if self._vmin is None and self._vmax is None:
                key = {"ticks": range(0, 361, 45), "format": lambda x, _: labels.compass_name(x)}
        elif _SIGNED.fullmatch(name) or least < 0 < most:
            usual = style.part_of("RdBu_r", *((0.2, 0.8) if self._pale else (0.12, 0.88)))
            given = [abs(limit) for limit in (self._vmin, self._vmax) if limit]
            high = max(given or [-least, most]) or 1
            low = -high
        else:
            usual = style.part_of("Oranges", 0.0, 0.48) if self._pale else style.colour_map(None)
            low, high = least, most
        # One limit alone may lie beyond all the values.
        low = self._vmin if self._vmin is not None else low
        high = self._vmax if self._vmax is not None else high
        if low > high:
            low, high = (low, low + 1) if self._vmax is None else (high - 1, high)
        beyond = int(least < low) + 2 * int(most > high) if finite.size else 0
        key["extend"] = ("neither", "min", "max", "both")[beyond]
        return ScalarMappable(Normalize(low, high), self._cmap or usual), key


class Ground:
    """The `cells` of a lazy `table`, which has every dimension and perhaps a `field`."""

    def __init__(
        self, panels: Panels, table: xr.Dataset, dataset: xr.Dataset, projection: Any, ax: Target
    ) -> None:
        self._panels, self._target = panels, ax
        self._given, self._view = _given_axes(ax)
        if projection is not None and not hasattr(projection, "transform_points"):
            raise OptionError(f"projection must be one of cartopy.crs, not {projection!r}.")
        if projection is not None and self._given is not None:
            raise OptionError(
                "Give projection or ax, not both: axes have a projection of their own."
            )
        dims = [dim for dim in table.dims if dim not in panels.names]
        self.cells = cells_of(
            panels.method, dataset, dims, getattr(self._given, "projection", projection)
        )
        self.table = panels.settle(table, self.cells.dims, AS_PANELS)
        self.shading: Any = None  # the field's colour scale, once it is drawn
        if self._view is None and len(self.cells.dims) == 1:
            self._warn_of(
                np.isnan(self.cells.on_page()), "have no place on this map, and are left out."
            )

    def sites(self, across: int) -> Sites:
        return choose_sites(self.cells, checks.whole_number("across", across, 1, 100), self._view)

    def warn_of_crowding(self, sites: Sites, mark: str) -> None:
        """A grid is expected to be thinned, but each station was chosen by the user."""
        if len(self.cells.dims) == 1:
            crowded = ~np.isnan(self.cells.on_page(self._view))
            crowded[sites.picks[self.cells.dims[0]]] = False
            self._warn_of(
                crowded,
                f"are too near another for {mark}, and are drawn as dots. Raise across= to make "
                "room, or map a smaller region.",
            )

    def draw_names(self, ax: Any, sites: Sites, feet: Any) -> None:
        """Of stations that have them, under these points of the page."""
        dim, *others = self.cells.dims
        if not others and self.table[dim].dtype.kind in "OSU":
            look = {"ha": "center", "va": "top", "size": "small", "path_effects": style.halo(ax)}
            for name, foot in zip(
                self.table[dim][sites.picks[dim]], self.on_axes(feet), strict=True
            ):
                ax.text(*foot, labels.label_of(name), zorder=4, **look, **style.AS_TYPED)

    def draw(
        self,
        table: xr.Dataset,
        colours: Colours,
        figsize: Inches,
        *,
        marks: Any = (),
        legend: bool = False,
    ) -> Page:
        """Every panel of the computed table, with room for `marks` at these points of the page."""
        bounds, panels = self._bounds(np.ravel(marks)), self._panels
        sides = np.ptp(bounds, axis=1)
        width, height = np.maximum(_LONGER_SIDE * sides / sides.max(), 2.2)
        page = panels.page(
            self._target,
            (width + 0.7, height + 0.5),
            (0.55 * width + 0.5, 0.55 * height + 0.6),
            figsize=figsize,
            projection=self.cells.crs,
            margin=(1.5 if legend else 0.2, 1.4 if "field" in table else 0.7),
            most=2 if width > 1.2 * height else 4,
        )
        self.shading, key = colours.scale(table["field"]) if "field" in table else (None, {})
        for ax, part in panels.each(page.axes, table):
            self._draw_field(ax, part)
            self._draw_frame(ax, bounds)
        page.label_edges_only()
        if self.shading is not None:
            field = table["field"].assign_attrs({"units": "from"} if "ticks" in key else {})
            key |= {
                "shrink": min(4 / width, 1) if panels.count == 1 else 0.5,
                "pad": 0.03 if page.managed else 0.12,
            }
            style.colour_bar(
                self.shading, page.axes, labels.quantity(field), location="bottom", aspect=30, **key
            )
        return page

    @property
    def clips(self) -> bool:
        """Whether to cut marks at the frame. A petal may reach over the edge of a globe."""
        return self.cells.crs is None or self._view is not None

    def on_axes(self, points: Any) -> Floats:
        """Points of the page, as x + iy, to the axes' x and y on a last dimension."""
        return np.stack([points.real, points.imag / self.cells.stretch], -1)

    def values(self, array: xr.DataArray) -> Any:
        return array.transpose(*self.cells.dims, ...).values

    def _warn_of(self, stations: Any, fate: str) -> None:
        if names := self.table[self.cells.dims[0]].values[stations].tolist():
            warn(f"{len(names):,} of {stations.size:,} sites ({checks.listing(names, 5)}) {fate}")

    def _draw_field(self, ax: Any, part: xr.Dataset) -> None:
        cells, shading = self.cells, self.shading
        values: Any = self.values(part["field"]) if shading else None
        look = {"cmap": shading.cmap, "norm": shading.norm} if shading else {}
        if not cells.gridded:
            x, y = self.on_axes(cells.on_page().ravel()).T
            look |= (
                {"c": values.ravel(), "plotnonfinite": True} if shading else {"color": style.PALE}
            )
            ax.scatter(x, y, s=np.clip(6000 / x.size, 6, 90), edgecolors=INK, lw=0.4, **look)
        elif shading:
            look |= {} if cells.crs is None else {"transform": plate_carree()}
            ax.pcolormesh(*cells.corners(), values[cells.eastwards], rasterized=True, **look)

    def _draw_frame(self, ax: Any, bounds: Floats) -> None:
        cells = self.cells
        x, y = bounds / [[1], [cells.stretch]] if self._view is None else self._view
        ax.set(xlim=x, ylim=y, aspect=cells.stretch)
        if cells.crs is not None:
            if self._given is None:
                lines = ax.gridlines(color=style.GREY, alpha=0.3, lw=0.5, rotate_labels=False)
                lines.left_labels = lines.bottom_labels = True
                lines.xlabel_style = lines.ylabel_style = {"size": "small"}
                lines.x_inline = lines.y_inline = False
            return
        ax.spines[:].set_color(style.GREY)
        ax.tick_params(color=style.GREY, labelsize="small")
        steps = [3, 6, 10] if cells.geographic and np.ptp(x) > 100 else [1, 2, 5, 10]
        for axis, inches in zip("xy", ax.bbox.size / ax.figure.dpi, strict=True):
            ax.locator_params(axis, nbins=int(np.clip(2 * inches, 3, 7)), steps=steps)
        if cells.geographic:
            ax.xaxis.set_major_formatter(labels.longitude_label)
            ax.yaxis.set_major_formatter(labels.latitude_label)
        else:
            for axis, dim in zip((ax.yaxis, ax.xaxis), cells.dims, strict=True):
                axis.set_label_text(labels.quantity(self.table[dim]), **style.AS_TYPED)

    def _bounds(self, marks: Any) -> Floats:
        """((left, right), (bottom, top)) on the page, round the cells and the marks."""
        cells = self.cells
        places = cells.with_edges().on_page() if cells.gridded else cells.on_page()
        if np.isnan(places).all():
            raise DataError("No cell is inside the map. Check its extent and projection.")
        places = places[~np.isnan(places)]
        if not (cells.gridded or marks.size):
            marks = places + 0.08 * cells.extent(places) * np.array([[1 + 1j], [-1 - 1j]])
        points = np.append(places, marks)
        bounds = np.array([[side.min(), side.max()] for side in (points.real, points.imag)])
        if cells.crs is None:
            return bounds
        whole = np.array([cells.crs.x_limits, cells.crs.y_limits])
        near = (bounds - whole) * [1, -1] < 0.05 * np.ptp(whole, axis=1, keepdims=True)
        return np.where(near, whole, bounds)


def statistics_for(source: Source, panels: Panels, field: Field, *names: str) -> xr.Dataset:
    """The `field`, if there is one, beside the statistics of these `names`.

    A result or a climatology gives the variables that it holds, as they are.
    """
    held = [name for name in map(str, source.dataset.data_vars) if source.carries(name)]
    by = panels.by(source)
    wanted = [*names, *([field] if isinstance(field, str) else [])]
    found = source.dataset[held]
    if not source.has_sums and not source.carries(*names):
        raise DataError(f"{panels.method} needs {checks.listing(names)}, as statistics() has them.")
    if source.has_sums and (by or not source.carries(*wanted)):
        found = found.merge(statistics(source, by=by), compat="override")
    found = source.shown_unit.convert(found)
    table = found[list(names)]
    usual = isinstance(field, str) and field == "mean_speed"
    if field is None or (names and usual and field not in found):
        return table
    if isinstance(field, xr.DataArray):
        try:
            xr.align(field, table, join="exact")
        except ValueError as error:
            raise DataError(f"field must be on the wind's cells: {error}") from None
    else:
        field = found[checks.one_of("field", field, [str(name) for name in found.data_vars])]
    if names and (extra := [dim for dim in field.dims if dim not in table.dims]):
        raise DataError(f"field has {checks.listing(extra)}, which the map lacks. Select one.")
    return with_field(table if names else field.coords.to_dataset(), field)


def with_field(table: xr.Dataset, field: xr.DataArray) -> xr.Dataset:
    table = table.assign(
        field=field.variable.astype(float).set_dims({**field.sizes, **table.sizes})
    )
    name = str(field.name or "")
    table["field"].attrs = {"long_name": name} | field.attrs | {"name": name}
    return table


def _given_axes(target: Any) -> tuple[Any, Any]:
    """The first of the user's axes, and its limits if the user has set them."""
    first: Any = next(iter(np.ravel(np.asarray(target, dtype=object))), None)
    if not hasattr(first, "get_xlim"):
        return None, None
    free = first.get_autoscalex_on() or first.get_autoscaley_on()
    return first, None if free else np.array([first.get_xlim(), first.get_ylim()])
