"""Small roses on a map, over a field."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.errors import DataError, OptionError
from xwindrose.plot import labels, map_layers, stacks, style
from xwindrose.plot.loading import computed
from xwindrose.plot.map_sites import Sites, cells_of, choose_sites
from xwindrose.plot.page import Drawn, Target
from xwindrose.plot.panels import Facet, Panels
from xwindrose.statistics.general import statistics
from xwindrose.summary.engine.requests import SpeedBins
from xwindrose.summary.sources.base import Source
from xwindrose.summary.sources.kinds import source_of
from xwindrose.wind.options import Options

if TYPE_CHECKING:
    from matplotlib.colors import Colormap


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
    ground, roses = computed(ground, panels.settle(roses, [*cells.dims, *stacks.DIMS]))
    roses = stacks.with_legible_bins(roses) if speed_bins is None else roses

    layers = map_layers.Layers(cells, sites, ground, roses, cmap, field_cmap)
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
    page.legend(layers.legend(), title=stacks.legend_title(roses))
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
        return stacks.stack_table(source, "plot.map", **options).isel(sites.picks)
    wind = source.wind("plot.map")
    first, second = wind.first.isel(sites.picks), wind.second.isel(sites.picks)
    speed, direction = dataclasses.replace(wind, first=first, second=second).polar()
    series = wind.as_series(wind_speed=speed, wind_from_direction=direction)
    return stacks.stack_table(source_of(series, Options(dim=wind.dims)), "plot.map", **options)
