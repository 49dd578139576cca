"""The wind rose."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xwindrose import checks
from xwindrose.errors import DataError, OptionError, warn
from xwindrose.plot import dial, labels, stacks
from xwindrose.plot.loading import computed
from xwindrose.plot.page import Drawn, Target
from xwindrose.plot.panels import Facet, Panels, single_site
from xwindrose.plot.style import BLUE, VERMILION, halo, ink, shades
from xwindrose.statistics.confidence import confidence as intervals
from xwindrose.statistics.frequencies import difference_between, frequencies
from xwindrose.summary.kinds import WindLike, source_of
from xwindrose.summary.requests import By, SpeedBins
from xwindrose.summary.sources import Source

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

_STYLES = ("bars", "contours", "line")


def rose(
    source: Source,
    *,
    sectors: int | None = None,
    speed_bins: SpeedBins | None = None,
    speed_exponent: int = 0,
    style: str = "bars",
    row: Facet = None,
    col: Facet = None,
    col_wrap: int | None = None,
    confidence: float | None = None,
    against: WindLike | None = None,
    names: Sequence[str] | None = None,
    limit: float | None = None,
    cmap: str | Colormap | None = None,
    legend: bool = True,
    title: str | None = None,
    ax: Target = None,
) -> Drawn:
    """Draw the wind rose. Petals point to where the wind comes from, with north up.

    Returns the Axes, or the figure if there are several panels.

    Parameters
    ----------
    sectors, speed_bins, speed_exponent
        As in `frequencies`. By default the bins are round numbers that suit the data.
        `speed_exponent=3` draws the energy rose.
    style
        "bars" or "contours", both stacked by speed, or "line".
    row, col, col_wrap
        Panels, with one legend and one scale: a dimension such as "height", or anything that
        `by=` takes. Several heights make panels unasked.
    confidence
        A level such as 0.95, to mark each sector's interval from resampling whole years.
    against, names
        A second series, summary or rose to lay over this one, with their `rose_difference`, and
        what the legend calls the two.
    limit
        The frequency at the rim, as a fraction, to give separate plots one scale.
    """
    checks.one_of("style", style, _STYLES)
    limit = None if limit is None else checks.number("limit, a fraction,", limit, 1e-6, 1)
    if names is not None and (np.shape(names) != (2,) or names[0] == names[1]):
        raise OptionError(f"names must be two different labels, not {names!r}.")
    panels = Panels("plot.rose", row, col, col_wrap)
    other = None if against is None else source_of(against)
    if sectors is None and other is not None and other.kind == "rose" and source.kind != "rose":
        sectors = other.finest_sectors
    by = panels.by(source)
    table = stacks.stack_table(
        source,
        "plot.rose",
        sectors=sectors,
        speed_bins=speed_bins,
        speed_exponent=speed_exponent,
        by=by,
    )
    if confidence is not None:
        table = table.assign(_bounds(source, table.sizes["sector"], confidence, speed_exponent, by))
    table = panels.settle(table, stacks.DIMS)
    if other is not None:
        table["other"] = _other_rose(other, table, speed_exponent, panels)
    (table,) = computed(table)
    table = stacks.with_legible_bins(table) if speed_bins is None else table
    if confidence is not None and table["upper"].isnull().all():
        warn("Confidence intervals need two whole years or more, so none are drawn.")

    colours = shades(cmap, table.sizes["speed_bin"])
    stacked = style != "line" and table.sizes["speed_bin"] > 1
    weighted = stacks.legend_title(table, stacked=False)
    heading = stacks.legend_title(table, stacked=stacked)
    if stacked and other is not None and names:
        heading = f"{names[0]}\n{heading}"
    own_name, other_name = map(str, names or ("this wind", "other wind"))
    keyed = legend and (stacked or other is not None or confidence is not None)
    page = panels.page(
        ax, dial.ALONE, dial.SEVERAL, projection="polar", margin=(1.4 if keyed else 0, 0.4)
    )
    entries, reach = {}, reach_of(table)
    for axes, part in panels.each(page.axes, table):
        entries = draw_rose(axes, part, colours, style=style, note="" if keyed else weighted)
        if not stacked:
            entries = {own_name: entries.popitem()[1]} if other is not None else {}
        if other is not None:
            draw = dial.draw_outline if style == "bars" else dial.draw_line
            entries[other_name] = draw(axes, part["other"].values, color=VERMILION, lw=1.6)
        if confidence is not None:
            entries[f"{100 * confidence:g}% interval"] = _draw_bounds(axes, part, style)
        dial.draw_compass(axes, reach, limit=limit, crowded=panels.count > 1)
    page.legend(entries if keyed else {}, title=heading)
    return page.finish(title, labels.caption(table, source))


def draw_rose(
    ax: Axes, part: xr.Dataset, colours: Any, *, style: str = "bars", note: str = ""
) -> dict[str, Any]:
    """One site's `stack_table` and the figures under it. Returns the legend, fastest first."""
    shares = part["frequency"].transpose(*stacks.DIMS).values
    dial.draw_note(ax, _figures(part), _difference(part), note)
    if style == "line":
        line = dial.draw_line(ax, shares.sum(1), color=BLUE, linewidth=1.8)
        if "upper" not in part:
            ax.fill_between(*dial.closed(shares.sum(1)), color=BLUE, alpha=0.12, linewidth=0)
        return {"": line}
    handles = (dial.draw_petals if style == "bars" else dial.draw_contours)(ax, shares, colours)
    names = labels.bin_labels(part["speed_bin"].values.tolist())
    return dict(zip(names[::-1], handles[::-1], strict=True))


def reach_of(table: xr.Dataset) -> Any:
    """The longest of everything drawn, on (..., sector)."""
    reach = table["frequency"].sum("speed_bin")
    for name in {"upper", "other"} & set(table.data_vars):
        reach = np.fmax(reach, table[name])  # type: ignore[assignment]
    return reach.transpose(..., "sector").values


def _figures(part: xr.Dataset) -> str:
    mean, calm = (float(part.get(name, np.nan)) for name in ("mean_speed", "calm"))
    if np.isnan(calm):
        return "no data" if part["frequency"].isnull().all() else ""
    return f"mean {mean:.1f} m/s, " * bool(np.isfinite(mean)) + f"calm {labels.percent(calm)}"


def _difference(part: xr.Dataset) -> str:
    if "other" not in part:
        return ""
    with np.errstate(invalid="ignore"):
        found = difference_between(part["frequency"].sum("speed_bin").values, part["other"].values)
    return f"rose difference {found:.1f}%" if np.isfinite(found) else ""


def _bounds(source: Source, sectors: int, level: float, exponent: int, by: By) -> dict[str, Any]:
    if exponent:
        raise OptionError("confidence is for shares of time. Leave out speed_exponent.")
    if not 0 < checks.number("confidence", level) < 1:
        raise OptionError(f"confidence must lie between 0 and 1, such as 0.95, not {level!r}.")
    found = intervals(source, sectors=sectors, level=level, by=by)
    return {side: found[f"frequency_{side}"].variable for side in ("lower", "upper")}


def _draw_bounds(ax: Axes, part: xr.Dataset, style: str) -> Any:
    lower, upper = part["lower"].values, part["upper"].values
    if style == "line":
        theta, inner = dial.closed(lower)
        return ax.fill_between(theta, inner, dial.closed(upper)[1], color=BLUE, alpha=0.25, lw=0)
    known, half = np.isfinite(lower), np.pi / max(len(lower), 12) / 4
    theta, lower, upper = dial.angles(len(lower))[known], lower[known], upper[known]
    ends = np.concatenate([lower, upper])
    look = {"color": ink(), "linewidth": 1, "path_effects": halo(ax)}
    ax.hlines(ends, np.tile(theta, 2) - half, np.tile(theta, 2) + half, **look)
    return ax.vlines(theta, lower, upper, **look)


def _other_rose(other: Source, table: xr.Dataset, exponent: int, panels: Panels) -> xr.Variable:
    """Split as the panels are, as far as it can be. A plain rose is the same in every panel."""
    by = [] if other.kind == "rose" else panels.by(other)
    found = frequencies(other, sectors=table.sizes["sector"], speed_exponent=exponent, by=by)
    shared = [dim for dim in panels.sizes if dim in found.dims]
    site = single_site(found.to_dataset(), "against=", ["sector", *shared])["frequency"]
    try:
        site = site.reindex({dim: table[dim] for dim in shared if dim in table.indexes})
        xr.align(site, table, join="exact", exclude=["sector"])
    except ValueError as error:
        raise DataError(f"against= does not match this wind's panels: {error}") from None
    return site.variable
