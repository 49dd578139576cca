"""Pictures of the uncertainty that wind direction brings to annual energy production."""

import functools
from collections.abc import Collection, Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.errors import DataError
from xwindrose._core.forward import documented
from xwindrose.energy.budget import STRAIGHT
from xwindrose.plot.parts import groups, style
from xwindrose.plot.parts.page import Drawn, Inches, Target
from xwindrose.plot.parts.panels import AS_PANELS, Panels, computed
from xwindrose.statistics import labels

_SOURCES = {"measurement": "Measurement", "long_term": "Long term", "interannual": "Interannual"}
_TURNED = ("aep_change", "slope", "intercept", "linearity", "measurement_rms")
_DRIVERS = {
    "year": ("year", "Year"),
    "rose_difference": ("rose_difference", "Rose difference from the long term"),
    "mean_speed": ("annual_mean_speed", "Mean speed under the year's rose"),
}
_DIFFERENCES = {
    "bias": ("reanalysis against measured", style.BLUE),
    "disjunct": ("hourly against all samples", style.VERMILION),
}


@documented
def budget(
    result: xr.Dataset,
    *,
    row: str | None = None,
    col: str | None = None,
    title: str | None = None,
    figsize: Inches = None,
    ax: Target = None,
) -> Drawn:
    """Draw each source's uncertainty in AEP and its share of the variance, and their total.

    Parameters
    ----------
    result
        The Dataset from `energy.direction_uncertainty`.
    row, col
        Dimensions of the result to draw as panels, such as several wake models.
    title, figsize, ax
        {page}

    Returns
    -------
    matplotlib.axes.Axes or matplotlib.figure.Figure
        {drawn}

    Examples
    --------
    >>> site = xwindrose.tutorial.synthetic_era5(years=2, latitudes=1, longitudes=1)
    >>> wind = site.windrose(height=100)
    >>> table = xwindrose.energy.wake_free_table([3, 12, 25], [0, 2e6, 2e6], sectors=12)
    >>> result = xwindrose.energy.direction_uncertainty(table, wind, wind, samples=5)
    >>> ax = xwindrose.plot.budget(result)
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


@documented
def sensitivity(
    result: xr.Dataset,
    *,
    to: str = "offset",
    row: str | None = None,
    col: str | None = None,
    title: str | None = None,
    figsize: Inches = None,
    ax: Target = None,
) -> Drawn:
    """Draw how the AEP responds to the rose, as it is turned or from year to year.

    Parameters
    ----------
    result
        The Dataset from `energy.direction_uncertainty`. That from `measurement_uncertainty` is
        enough for "offset", and that from `interannual_uncertainty` for the others.
    to
        "offset" draws the AEP against the angle by which the rose is turned. The others draw the
        AEP under each year's rose: against the "year", its "rose_difference" from the long term,
        or the "mean_speed" that it gives.
    row, col
        Dimensions of the result to draw as panels, such as several wake models.
    title, figsize, ax
        {page}

    Returns
    -------
    matplotlib.axes.Axes or matplotlib.figure.Figure
        {drawn}

    References
    ----------
    Chang, "Propagation of wind direction uncertainty into wake modelling", §3.3 and §4.

    Examples
    --------
    >>> site = xwindrose.tutorial.synthetic_era5(years=2, latitudes=1, longitudes=1)
    >>> wind = site.windrose(height=100)
    >>> table = xwindrose.energy.wake_free_table([3, 12, 25], [0, 2e6, 2e6], sectors=12)
    >>> result = xwindrose.energy.interannual_uncertainty(table, wind)
    >>> ax = xwindrose.plot.sensitivity(result, to="year")
    """
    checks.one_of("to", to, ["offset", *_DRIVERS])
    panels = Panels("plot.sensitivity", row, col)
    if to == "offset":
        table, draw = _table(panels, result, _TURNED, ["offset"], "measurement"), _draw_turned
    else:
        whole = "long_term_aep" if "long_term_aep" in getattr(result, "data_vars", ()) else "aep"
        names = ["annual_aep", whole, "annual_std", *([] if to == "year" else [_DRIVERS[to][0]])]
        table = _table(panels, result, names, ["year"], "interannual")
        table["change"] = 100 * (table["annual_aep"] / table[whole] - 1)
        draw = functools.partial(_draw_years, to=to)
    page = panels.page(ax, (5.8, 3.6), (3.4, 2.6), margin=(0, 0.8), most=4, figsize=figsize)
    for axes, part in panels.each(page.axes, table):
        entries = draw(axes, part)
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + 0.25 * (high - low))  # room for the note
    style.share_limits(page.axes)
    page.label_edges_only()
    page.legend(entries, below=True)
    return page.finish(title, labels.caption(table))


@documented
def bootstrap(
    result: xr.Dataset,
    *,
    row: str | None = None,
    col: str | None = None,
    title: str | None = None,
    figsize: Inches = None,
    ax: Target = None,
) -> Drawn:
    """Draw histograms of the differences in AEP between resampled years.

    An hourly record has no disjunct differences to draw.

    Parameters
    ----------
    result
        The Dataset from `energy.long_term_uncertainty` or `energy.direction_uncertainty`.
    row, col
        Dimensions of the result to draw as panels, such as several wake models.
    title, figsize, ax
        {page}

    Returns
    -------
    matplotlib.axes.Axes or matplotlib.figure.Figure
        {drawn}

    Examples
    --------
    >>> site = xwindrose.tutorial.synthetic_era5(years=2, latitudes=1, longitudes=1)
    >>> wind = site.windrose(height=100)
    >>> table = xwindrose.energy.wake_free_table([3, 12, 25], [0, 2e6, 2e6], sectors=12)
    >>> result = xwindrose.energy.long_term_uncertainty(table, wind, wind, samples=5)
    >>> ax = xwindrose.plot.bootstrap(result)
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


def _draw_turned(ax: Any, part: xr.Dataset) -> dict[str, Any]:
    entries, offsets = {}, part["offset"].values
    slope, intercept, r2, rms = (float(part[name]) for name in _TURNED[1:])
    if sigma := part["slope"].attrs.get("windrose_sigma"):
        entries[f"±σ, {sigma:g}°"] = ax.axvspan(-sigma, sigma, color=style.PALE, alpha=0.35, lw=0)
    (entries["AEP"],) = ax.plot(offsets, part["aep_change"], "o-", color=style.BLUE, ms=4)
    line = intercept + slope * offsets
    (entries["straight line"],) = ax.plot(offsets, line, "--", color=style.VERMILION)
    note = f"{slope:.2g}% per degree" + f", R² {r2:.2f}" * bool(np.isfinite(r2))
    note += f"\nRMS change under a normal offset {rms:.2f}%"
    style.corner_note(ax, note if np.isfinite(slope) else "no data")
    style.tidy(ax, x="Rose turned clockwise (degrees)", y="Change in AEP (%)")
    return entries


def _draw_years(ax: Any, part: xr.Dataset, to: str) -> dict[str, Any]:
    """Chang's figures 4.5 and 3.7."""
    name, label = _DRIVERS[to]
    x, change, std = part[name].values, part["change"].values, float(part["annual_std"])
    known, entries, note = np.isfinite(x + change), {}, f"standard deviation {std:.2f}%"
    ax.axhline(0, color=style.GREY, linewidth=0.9)
    style.tidy(ax, x=labels.quantity(part[name], label), y="AEP against the long term (%)")
    if to == "year":
        entries["AEP under the year's rose"] = ax.bar(x[known], change[known], color=style.BLUE)
        entries["±1 standard deviation"] = ax.axhspan(
            -std, std, color=style.PALE, alpha=0.35, lw=0, zorder=0
        )
        groups.label_axis(ax.xaxis, part["year"])
    else:
        (entries["a year"],) = ax.plot(x, change, "o", color=style.BLUE, ms=5)
        if known.sum() > 2 and np.ptp(x[known]) and np.ptp(change[known]):
            ends = np.sort(x[known])[[0, -1]]
            line = np.polyval(np.polyfit(x[known], change[known], 1), ends)
            (entries["straight line"],) = ax.plot(ends, line, "--", color=style.VERMILION)
            note = f"R² {np.corrcoef(x[known], change[known])[0, 1] ** 2:.2f}"
    style.corner_note(ax, note if np.isfinite(std) else "no data")
    return entries


def _table(
    panels: Panels, result: xr.Dataset, names: Sequence[str], own: Collection[Hashable], maker: str
) -> xr.Dataset:
    held = result.data_vars if isinstance(result, xr.Dataset) else ()
    if lacking := [name for name in names if name not in held]:
        raise DataError(
            f"{panels.method} needs the variables {checks.listing(lacking)}. Pass the Dataset from "
            f"xwindrose.energy.{maker}_uncertainty."
        )
    return computed(panels.settle(result[list(names)], own, AS_PANELS))[0]
