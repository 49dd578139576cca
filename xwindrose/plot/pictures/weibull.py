"""The distribution of speed against its Weibull fits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from scipy.special import ndtr

from xwindrose._core import metadata
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import OptionError
from xwindrose._core.weibull import Weibull
from xwindrose.distributions.weibull.fit import fit_weibull
from xwindrose.plot.parts import style
from xwindrose.plot.parts.page import Drawn, Inches, Target
from xwindrose.plot.parts.panels import Facet, Panels, computed
from xwindrose.statistics import labels
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.requests import (
    CALM_ROW,
    SECTOR_ROWS,
    By,
    SpeedBins,
    Table,
    speed_edges,
)
from xwindrose.summary.sources.base import Source
from xwindrose.wind.options import as_tuple

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DIMS = ("speed_bin", "estimator")

_FINE_EDGES = tuple(np.r_[0:8:0.25, 8:16:0.5, 16:60, 60:150:2, 150:400:10].astype(float).tolist())
_WIDTHS = {6: 0.25, 12: 0.5, 50: 1.0, 150: 2.0, np.inf: 10.0}  # for winds up to each speed
_ENOUGH = 20  # speeds in the finest bins, to show that a record is rounded
_TAIL = 2e-4  # the share of speeds that may lie beyond the axis


def weibull(
    source: Source,
    *,
    method: str | Sequence[str] = "mle",
    cumulative: bool = False,
    normalize: bool = False,
    sectors: int | None = None,
    speed_bins: SpeedBins | None = None,
    row: Facet = None,
    col: Facet = None,
    col_wrap: int | None = None,
    title: str | None = None,
    figsize: Inches = None,
    ax: Target = None,
) -> Drawn:
    """Draw the distribution of speed with its Weibull fits.

    Calms are left out, as they are of the fits. Speeds that were recorded in whole m/s get bars
    that are centred on those values.

    Parameters
    ----------
    method
        One or several of the methods of `fit_weibull`.
    cumulative
        Whether to draw the share of time below each speed, and not the density.
    normalize
        Whether to show speed as (U − μ) / σ, with the normal distribution to compare. The mean μ
        and the standard deviation σ are each panel's own, so that only shapes differ.
    sectors
        A number of sectors, to draw a panel for each.
    speed_bins
        {speed_bins}
        The last bin is counted but not drawn.
    row, col, col_wrap
        {panels}
    title, figsize, ax
        {page}

    Returns
    -------
    matplotlib.axes.Axes or matplotlib.figure.Figure
        {drawn}

    Examples
    --------
    >>> site = xwindrose.tutorial.synthetic_era5(years=1, latitudes=1, longitudes=1)
    >>> ax = site.windrose(height=100).plot.weibull(method=["mle", "wasp"])
    """
    panels = Panels.with_sectors("plot.weibull", sectors, row, col, col_wrap)
    table = speed_table(source, as_tuple(method), sectors, speed_bins, panels.by(source))
    if normalize:
        table = table.assign(_mean_and_deviation(source, sectors, panels.by(source)))
    (table,) = computed(panels.settle(table, DIMS))
    table = with_even_bins(table, merge=speed_bins is None and not source.speed_edges)

    page = panels.page(ax, (6.2, 3.8), (3.0, 2.2), margin=(0, 0.8), figsize=figsize)
    entries = {}
    for axes, part in panels.each(page.axes, table):
        entries = draw_speeds(axes, part, cumulative=cumulative)
        if "frequency" in part and part["frequency"].notnull():
            often = labels.percent(float(part["frequency"]))
            axes.title.set_text(f"{axes.get_title()} ({often})")
    style.share_limits(page.axes)
    style.share_limits(page.axes, "x")
    page.label_edges_only()
    page.legend(entries, below=True)
    return page.finish(title, labels.caption(table, source))


def speed_table(
    source: Source,
    methods: Sequence[str] = ("mle",),
    sectors: int | None = None,
    speed_bins: SpeedBins | None = None,
    by: By = None,
) -> xr.Dataset:
    """`counts` on speed bin, and the parameters `A`, `k` and `loc` on method."""
    source.require("plot.weibull", speed=True)
    if not methods:
        raise OptionError("method is empty. Name at least one, such as 'mle'.")
    fits = {one: fit_weibull(source, method=one, sectors=sectors, by=by) for one in methods}
    unit = source.shown_unit
    edges = (
        source.speed_edges or unit.in_metres(_FINE_EDGES)
        if speed_bins is None
        else speed_edges(speed_bins)
    )
    if len(edges) < 2:
        raise OptionError("The last speed bin has no top, so speed_bins needs an edge above 0.")
    first = next(iter(fits.values()))
    rounding = source.speed_rounding
    counted = source.own_edges() if rounding.step else edges
    if as_reported := speed_bins is None and rounding.step > _WIDTHS[6]:  # a bar for each value
        edges = tuple(np.unique(rounding.true_edges(counted)).tolist())
    (sums,) = source.gather(
        Table(by, 1 if sectors is None else metadata.sectors_in(first), counted)
    )
    if sectors is None:
        prefix, table = "weibull_", first.coords.to_dataset()
    else:
        prefix, table = "sector_weibull_", first[["frequency"]]
    counts = _drawn_rows(sums["counts"].variable, sectors)
    if rounding.step:  # or the bars would be a comb
        counts = per_cell(
            lambda own: {"counts": rounding.rebinned(own, counted, np.append(edges, np.inf))},
            xr.DataArray(counts),
            core=["speed_bin"],
            outputs={"counts": ["speed_bin"]},
            coords={"speed_bin": metadata.speed_bin_coordinate(edges)},
        )["counts"].variable
    for name in ("A", "k", "loc"):
        each = [one.get(prefix + name, 0 * one[f"{prefix}A"]).variable for one in fits.values()]
        table[name] = xr.Variable.concat(each, "estimator")
        table[name].attrs = {"units": "1" if name == "k" else "m s-1"}
    coords = {"estimator": list(fits), "speed_bin": metadata.speed_bin_coordinate(edges)}
    modelled = not (source.has_counts or source.speed_edges)
    counts.attrs = {
        "label": "the rose's own Weibulls" if modelled else "observed",
        "cut": unit.shown(rounding.cut),
        "as_reported": as_reported,
    }
    return unit.convert(table.assign(counts=counts).assign_coords(coords))


def with_even_bins(table: xr.Dataset, *, merge: bool) -> xr.Dataset:
    """End a computed table's bins where the speeds do, and `merge` ours into one width."""
    counts, edges = table["counts"].transpose(..., "speed_bin"), table["speed_bin"].values
    merge = merge and not counts.attrs["as_reported"]
    pooled = np.nansum(counts.values.reshape(-1, len(edges)), 0)
    top = edges[
        min(np.searchsorted(pooled.cumsum(), (1 - _TAIL) * pooled.sum()) + 1, len(edges) - 1)
    ]
    width = next(width for most, width in _WIDTHS.items() if top <= most)
    whole = merge and pooled[edges < 8].sum() >= _ENOUGH and not pooled[edges % 1 > 0].any()
    width = max(width, 1) if whole else width
    starts = np.flatnonzero(edges % width == 0) if merge else np.arange(len(edges))
    starts = starts[: np.searchsorted(edges[starts], top) + 1]
    merged = np.add.reduceat(counts.values, starts, -1)
    table = table.isel(speed_bin=starts).assign(counts=(counts.dims, merged, counts.attrs))
    # Speeds rounded to whole m/s lie on the lower edges, and stand for half a m/s to either side.
    lower = np.maximum(edges[starts] - 0.5 * whole, 0)
    return table.assign_coords(speed_bin=table["speed_bin"].copy(data=lower))


def draw_speeds(ax: Axes, part: xr.Dataset, *, cumulative: bool = False) -> dict[str, Any]:
    """One site's `speed_table`, normalized if it has a `deviation`. Returns the legend."""
    edges, counts, unit = part["speed_bin"].values, part["counts"].values, labels.unit_of(part["A"])
    shares = counts[:-1] / (counts.sum() or np.nan)
    speeds = np.linspace(0, edges[-1] or 1, 300)
    mean, deviation = (float(part["mean"]), float(part["deviation"])) if _varies(part) else (0, 1)
    edges, x = (edges - mean) / deviation, (speeds - mean) / deviation
    observed: Any
    if cumulative:
        (observed,) = ax.plot(edges, np.append(0, shares.cumsum()), "o", ms=3.5, color=style.GREY)
    else:
        heights, widths = np.nan_to_num(shares / np.diff(edges)), np.diff(edges)
        observed = ax.bar(edges[:-1], heights, widths, align="edge", color=style.PALE)
        for bar in observed:
            bar.set(edgecolor=ax.get_facecolor(), linewidth=0.4)
    entries, notes = {part["counts"].attrs["label"]: observed}, []
    highest = 1.0 if cumulative else np.max(heights, initial=0)
    for method, colour, dashes in zip(
        part["estimator"].values, style.LINES, style.DASHES, strict=False
    ):
        scale, shape, loc = (float(part[name].sel(estimator=method)) for name in ("A", "k", "loc"))
        fitted = Weibull(scale, shape, loc, part["counts"].attrs["cut"])
        curve = 1 - fitted.above(speeds) if cumulative else deviation * _density(speeds, fitted)
        (entries[f"Weibull, {method}"],) = ax.plot(x, curve, color=colour, ls=dashes, lw=1.7)
        if np.isfinite(scale):
            highest = max(highest, min(curve.max(), 1.5 * highest))  # k < 1 is unbounded at 0
            name = f"{method}: " if part.sizes["estimator"] > 1 else ""
            notes.append(
                f"{name}A {scale:.2f} {unit}, k {shape:.2f}" + f", loc {loc:.2f}" * bool(loc)
            )
    if _varies(part):
        normal = ndtr(x) if cumulative else np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)
        (entries["normal"],) = ax.plot(x, normal, ":", color=style.ink(), linewidth=1.2)
        notes.append(f"μ {mean:.2f}, σ {deviation:.2f} {unit}")
        highest = max(highest, normal.max())
    style.corner_note(ax, "\n".join(notes) if counts.sum() else "no data", low=cumulative)
    across, per = (
        ("Normalized speed, (U − μ) / σ", "σ")
        if "deviation" in part
        else (f"Wind speed ({unit})", unit)
    )
    style.tidy(ax, x=across, y="Share of time below" if cumulative else f"Density (per {per})")
    ax.set(xlim=x[[0, -1]], ylim=(0, (1.03 if cumulative else 1.15) * highest or 0.01))
    if cumulative:
        ax.yaxis.set_major_formatter(style.percent_ticks())
    return entries


def _mean_and_deviation(source: Source, sectors: int | None, by: By) -> dict[str, xr.Variable]:
    """Of the speeds that are drawn: those above calm, in each sector if there are any."""
    count = 1 if sectors is None else source.any_sectors(sectors, 12, with_speed=True)
    (sums,) = source.gather(Table(by, count, row_sums=True))
    counts, powers = sums["counts"].variable.sum("speed_bin"), sums["row_sums"].variable
    counts, powers = (_drawn_rows(one, sectors) for one in (counts, powers))
    mean, square = (powers.isel(power=at) / counts.where(counts > 0) for at in (0, 1))
    shown = source.shown_unit.shown
    return {"mean": shown(mean), "deviation": shown((square - mean**2).clip(min=0) ** 0.5)}


def _drawn_rows(sums: xr.Variable, sectors: int | None) -> xr.Variable:
    if sectors is None:
        return sums.isel(row=slice(CALM_ROW)).sum("row")
    return xr.DataArray(sums.isel(row=SECTOR_ROWS)).rename(row="sector").variable


def _varies(part: xr.Dataset) -> bool:
    return "deviation" in part and bool(part["deviation"] > 1e-6 * part["mean"])


def _density(speed: Floats, fitted: Weibull) -> Floats:
    """Over a short span about each speed, which keeps it finite for any shape."""
    half = (speed[1] - speed[0]) / 2
    return (fitted.above(speed - half) - fitted.above(speed + half)) / (2 * half)
