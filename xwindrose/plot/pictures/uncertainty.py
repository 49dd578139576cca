"""Pictures of the uncertainty that wind direction brings to annual energy production."""

from collections.abc import Collection, Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.errors import DataError
from xwindrose.energy.budget import STRAIGHT
from xwindrose.plot.parts import style
from xwindrose.plot.parts.page import Drawn, Inches, Target
from xwindrose.plot.parts.panels import LeftOverError, Panels, computed
from xwindrose.statistics import labels

_SOURCES = {"measurement": "Measurement", "long_term": "Long term", "interannual": "Interannual"}
_DIFFERENCES = {
    "bias": ("reanalysis against measured", style.BLUE),
    "disjunct": ("hourly against all samples", style.VERMILION),
}


def budget(
    result: xr.Dataset,
    *,
    row: str | None = None,
    col: str | None = None,
    title: str | None = None,
    figsize: Inches = None,
    ax: Target = None,
) -> Drawn:
    """Draw each source's uncertainty and share of the variance, and their total.

    `result` is from `energy.direction_uncertainty`. `row` and `col` name dimensions of it to draw
    as panels. Returns the Axes, or the figure if there are several panels.
    """
    panels = Panels("plot.budget", row, col)
    names = [*_SOURCES, "total", "share"]
    names += [
        name
        for name in ("linearity", "measurement_rms")
        if name in getattr(result, "data_vars", ())
    ]
    table = _table(panels, result, names, ["source"], "direction")
    page = panels.page(ax, (6.4, 2.5), (4.6, 2.2), most=3, figsize=figsize)
    for axes, part in panels.each(page.axes, table):
        values = [float(part[name]) for name in (*_SOURCES, "total")]
        shares = [
            f" ({float(part['share'].sel(source=name)):.0f}% of variance)" for name in _SOURCES
        ]
        notes = [
            "no data" if np.isnan(value) else f"{value:.2f}%{share * (values[-1] > 0)}"
            for value, share in zip(values, [*shares, ""], strict=True)
        ]
        if "measurement_rms" in part and part.get("linearity", 1) < STRAIGHT:
            notes[0] += f"\nnot linear: RMS {float(part['measurement_rms']):.2f}%"
        colours = [style.PALE] * len(_SOURCES) + [style.BLUE]
        bars = axes.barh([*_SOURCES.values(), "Total"], np.nan_to_num(values), 0.65, color=colours)
        axes.bar_label(bars, notes, padding=4, fontsize="small", **style.AS_TYPED)
        style.tidy(axes, x="Standard uncertainty (% of AEP)")
        axes.grid(False)
        axes.set_xlim(
            0, (1.6 if panels.count == 1 else 2) * float(table["total"].fillna(0).max()) or 1
        )
        axes.yaxis.set_inverted(True)
    page.label_edges_only()
    return page.finish(title, labels.caption(table))


def sensitivity(
    result: xr.Dataset,
    *,
    row: str | None = None,
    col: str | None = None,
    title: str | None = None,
    figsize: Inches = None,
    ax: Target = None,
) -> Drawn:
    """Draw the change in AEP as the rose is turned, with the straight line fitted to it.

    `result` is from `energy.measurement_uncertainty` or `energy.direction_uncertainty`. Panels
    and what is returned are as in `budget`.
    """
    panels = Panels("plot.sensitivity", row, col)
    names = ["aep_change", "slope", "intercept", "linearity", "measurement_rms"]
    table = _table(panels, result, names, ["offset"], "measurement")
    page = panels.page(ax, (5.8, 3.6), (3.4, 2.6), margin=(0, 0.8), most=4, figsize=figsize)
    entries: dict[str, Any] = {}
    offsets = table["offset"].values
    for axes, part in panels.each(page.axes, table):
        slope, intercept, r2, rms = (float(part[name]) for name in names[1:])
        if sigma := table["slope"].attrs.get("windrose_sigma"):
            band = axes.axvspan(-sigma, sigma, color=style.PALE, alpha=0.35, linewidth=0)
            entries[f"±σ, {sigma:g}°"] = band
        (entries["AEP"],) = axes.plot(offsets, part["aep_change"], "o-", color=style.BLUE, ms=4)
        line = intercept + slope * offsets
        (entries["straight line"],) = axes.plot(offsets, line, "--", color=style.VERMILION)
        note = f"{slope:.2g}% per degree" + f", R² {r2:.2f}" * bool(np.isfinite(r2))
        note += f"\nRMS change under a normal offset {rms:.2f}%"
        style.corner_note(axes, note if np.isfinite(slope) else "no data")
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + 0.25 * (high - low))  # room for the note
        style.tidy(axes, x="Rose turned clockwise (degrees)", y="Change in AEP (%)")
    style.share_limits(page.axes)
    page.label_edges_only()
    page.legend(entries, below=True)
    return page.finish(title, labels.caption(table))


def bootstrap(
    result: xr.Dataset,
    *,
    row: str | None = None,
    col: str | None = None,
    title: str | None = None,
    figsize: Inches = None,
    ax: Target = None,
) -> Drawn:
    """Draw histograms of the AEP differences between resampled years, with their means and spreads.

    `result` is from `energy.long_term_uncertainty` or `energy.direction_uncertainty`. An hourly
    record has no disjunct differences to draw. Panels and what is returned are as in `budget`.
    """
    panels = Panels("plot.bootstrap", row, col)
    names = [
        form.format(one) for one in _DIFFERENCES for form in ("{}_difference", "mean_{}", "{}")
    ]
    table = _table(panels, result, names, ["sample"], "long_term")
    shown = [name for name in _DIFFERENCES if name == "bias" or table[name].fillna(0).any()]
    values = np.concatenate([table[f"{name}_difference"].values.ravel() for name in shown])
    bins = np.histogram_bin_edges(values[np.isfinite(values)], 20 * len(shown))
    page = panels.page(ax, (6.0, 3.6), (3.8, 2.6), margin=(0, 0.8), most=3, figsize=figsize)
    entries = {}
    for axes, part in panels.each(page.axes, table):
        notes = []
        for name in shown:
            label, colour = _DIFFERENCES[name]
            counts, _ = np.histogram(part[f"{name}_difference"].dropna("sample"), bins)
            entries[f"{name}: {label}"] = axes.stairs(
                counts, bins, fill=True, fc=colour, alpha=0.55
            )
            if np.isfinite(mean := float(part[f"mean_{name}"])):
                axes.axvline(mean, ymax=0.82, color=colour, linestyle="--", linewidth=1.2)
                notes.append(f"{name}: mean {mean:.2f}%, std {float(part[name]):.2f}%")
        style.corner_note(axes, "\n".join(notes) or "no data")
        axes.margins(y=0.3)
        style.tidy(axes, x="Difference in AEP (%)", y="Resampled years")
    style.share_limits(page.axes)
    page.label_edges_only()
    page.legend(entries, below=True)
    return page.finish(title, labels.caption(table))


def _table(
    panels: Panels, result: xr.Dataset, names: Sequence[str], own: Collection[Hashable], maker: str
) -> xr.Dataset:
    held = result.data_vars if isinstance(result, xr.Dataset) else ()
    if lacking := [name for name in names if name not in held]:
        raise DataError(
            f"{panels.method} needs the variables {checks.listing(lacking)}. Pass the Dataset from "
            f"xwindrose.energy.{maker}_uncertainty."
        )
    try:
        return computed(panels.settle(result[list(names)], own))[0]
    except LeftOverError as error:
        raise DataError(
            f"{error.problem} Select with .sel(), or draw them as panels with row= and col=."
        ) from None
