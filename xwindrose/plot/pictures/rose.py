"""The wind rose."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.errors import OptionError, warn
from xwindrose.plot import dial, labels, overlays, stacks
from xwindrose.plot.loading import computed
from xwindrose.plot.page import Drawn, Target
from xwindrose.plot.panels import Facet, Panels
from xwindrose.plot.style import BLUE, VERMILION, shades
from xwindrose.summary.engine.requests import SpeedBins
from xwindrose.summary.sources.base import Source
from xwindrose.summary.sources.kinds import WindLike, source_of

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
    if sectors is None and other is not None and source.has_counts and not other.has_counts:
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
        table = table.assign(
            overlays.bounds(source, table.sizes["sector"], confidence, speed_exponent, by)
        )
    table = panels.settle(table, stacks.DIMS)
    if other is not None:
        table["other"] = overlays.other_rose(other, table, speed_exponent, panels)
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
            entries[f"{100 * confidence:g}% interval"] = overlays.draw_bounds(axes, part, style)
        dial.draw_compass(axes, reach, limit=limit, crowded=panels.count > 1)
    page.legend(entries if keyed else {}, title=heading)
    return page.finish(title, labels.caption(table, source))


def draw_rose(
    ax: Axes, part: xr.Dataset, colours: Any, *, style: str = "bars", note: str = ""
) -> dict[str, Any]:
    """One site's `stack_table` and the figures under it. Returns the legend, fastest first."""
    shares = part["frequency"].transpose(*stacks.DIMS).values
    dial.draw_note(ax, _figures(part), overlays.difference_note(part), note)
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
