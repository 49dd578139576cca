"""The wind rose."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError, OptionError, warn
from xwindrose.plot.parts import dial, labels
from xwindrose.plot.parts.page import Drawn, Target
from xwindrose.plot.parts.panels import Facet, Panels, computed, single_site
from xwindrose.plot.parts.style import BLUE, VERMILION, halo, ink, shades
from xwindrose.statistics.confidence import confidence as intervals
from xwindrose.statistics.frequencies import (
    difference_between,
    frequencies,
    frequencies_from,
    rose_request,
)
from xwindrose.statistics.general import speed_exponent_for, statistics_from
from xwindrose.summary.engine.requests import By, Moments, SpeedBins, speed_edges
from xwindrose.summary.sources.base import Source
from xwindrose.summary.sources.kinds import WindLike, source_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

DIMS = ("sector", "speed_bin")

_STYLES = ("bars", "contours", "line")
_BINS = 7
_STEPS = (0.25, 0.5, 1, 2, 3, 4, 5, 10, 15)
_CANDIDATES = tuple(np.unique(np.outer(_STEPS, np.arange(_BINS))).tolist())
_TOP_SHARE = 0.04  # the most that the open last bin should hold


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
    table = stack_table(
        source,
        "plot.rose",
        sectors=sectors,
        speed_bins=speed_bins,
        speed_exponent=speed_exponent,
        by=by,
    )
    if confidence is not None:
        table = table.assign(_bounds(source, table.sizes["sector"], confidence, speed_exponent, by))
    table = panels.settle(table, DIMS)
    if other is not None:
        table["other"] = _other_rose(other, table, speed_exponent, panels)
    (table,) = computed(table)
    table = with_legible_bins(table) if speed_bins is None else table
    if confidence is not None and table["upper"].isnull().all():
        warn("Confidence intervals need two whole years or more, so none are drawn.")

    colours = shades(cmap, table.sizes["speed_bin"])
    stacked = style != "line" and table.sizes["speed_bin"] > 1
    weighted = legend_title(table, stacked=False)
    heading = legend_title(table, stacked=stacked)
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
    shares = part["frequency"].transpose(*DIMS).values
    dial.draw_note(ax, _figures(part), _difference_note(part), note)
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


def stack_table(
    source: Source,
    method: str,
    *,
    sectors: int | None = None,
    speed_bins: SpeedBins | None = None,
    speed_exponent: int = 0,
    by: By = None,
) -> xr.Dataset:
    """`frequency` on sector and speed bin, with `calm` and `mean_speed` where they are known."""
    exponent = speed_exponent_for(source, method, speed_exponent)
    source.require("speed_bins", speed=speed_bins is not None)
    if speed_bins is not None:
        edges = speed_edges(speed_bins)
    elif not source.has_speed or (exponent and not source.has_samples):
        edges = (0.0,)  # only samples tell the energy inside a speed bin
    else:
        edges = source.speed_edges or _CANDIDATES
    count = source.sectors(sectors, 12, with_speed=len(edges) > 1 or exponent > 0)
    sums, plain, moments = source.gather(
        rose_request(by, count, exponent, edges), rose_request(by, count, 0), Moments(by)
    )
    table = frequencies_from(source, sums, edges, exponent)
    directed = frequencies_from(source, plain)["frequency"].sum("sector", skipna=False)
    if not source.has_counts:
        own = source.dataset["frequency"].attrs.get("windrose_speed_exponent", 0)
        table.attrs["windrose_speed_exponent"] = exponent or own
    if source.has_speed or not (source.has_counts or own):
        table["calm"] = 1 - directed.variable
    coarse = not source.has_counts and 0 < len(source.speed_edges or ()) <= 2 * _BINS
    if source.has_speed and not coarse:  # a few wide bins do not give the mean
        table["mean_speed"] = statistics_from(source, moments)["mean_speed"].variable
    return table


def with_legible_bins(table: xr.Dataset) -> xr.Dataset:
    """Merge a computed table's speed bins into a few, with round edges that suit all its panels."""
    edges = table["speed_bin"].values
    if len(edges) <= _BINS + 1:
        return table
    frequency = table["frequency"].transpose(..., *DIMS)
    starts = _starts(edges, np.nansum(frequency.values.reshape(-1, len(edges)), 0))
    merged = table.isel(speed_bin=starts)
    merged["frequency"] = frequency.dims, np.add.reduceat(frequency.values, starts, -1)
    return merged


def legend_title(table: xr.Dataset, *, stacked: bool = True) -> str:
    exponent = table.attrs["windrose_speed_exponent"]
    weighted = f"Share of {labels.WEIGHTS[int(exponent)]}" if exponent else ""
    if not stacked or table.sizes["speed_bin"] == 1:
        return weighted
    return f"{weighted}\nby speed (m/s)" if weighted else "Speed (m/s)"


def _starts(edges: Floats, shares: Floats) -> list[int]:
    """The bins at which merged ones start."""
    above = shares[::-1].cumsum()[::-1]
    options = [
        np.searchsorted(edges, wanted)
        for step in _STEPS
        if np.isin(wanted := step * np.arange(_BINS), edges).all()
    ]
    options += [
        np.arange(0, len(edges), stride)[:_BINS]
        for stride in range(1, math.ceil(len(edges) / _BINS) + 1)
        if not options or edges[: stride * (_BINS - 1) + 1 : stride][-1] > edges[options[-1][-1]]
    ]
    starts = next((one for one in options if above[one[-1]] <= _TOP_SHARE * above[0]), options[-1])
    used = max(np.count_nonzero(above[starts] > 0), 2)
    return [int(start) for start in starts[:used]]


def _difference_note(part: xr.Dataset) -> str:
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
    by = panels.by(other) if other.has_counts else []
    exponent = exponent if other.has_counts or other.has_speed else 0  # drawn as it is
    found = frequencies(other, sectors=table.sizes["sector"], speed_exponent=exponent, by=by)
    shared = [dim for dim in panels.sizes if dim in found.dims]
    site = single_site(found.to_dataset(), "against=", ["sector", *shared])["frequency"]
    try:
        site = site.reindex({dim: table[dim] for dim in shared if dim in table.indexes})
        xr.align(site, table, join="exact", exclude=["sector"])
    except ValueError as error:
        raise DataError(f"against= does not match this wind's panels: {error}") from None
    return site.variable
