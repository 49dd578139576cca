"""The autocorrelation of speed with its fit, and the spectrum."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xwindrose._core.arrays import Floats
from xwindrose.plot.parts import style
from xwindrose.plot.parts.page import Drawn, Inches, Page, Slot, Target
from xwindrose.plot.parts.panels import computed, single_site
from xwindrose.series.autocorrelation import autocorrelation, fit_decay, spectrum
from xwindrose.statistics import labels
from xwindrose.summary.sources.base import Source
from xwindrose.summary.sources.kinds import WindLike, source_of
from xwindrose.wind.steps import Duration

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DIMS = ("lag", "cycles_per_hour")
_BANDS_A_DECADE = 40
_PERIODS = {"year": 8766, "month": 730.5, "week": 168, "day": 24, "6 h": 6, "hour": 1}  # hours


def persistence(
    source: Source,
    *,
    max_lag: Duration = "120h",
    fit_lag: Duration = "50h",
    against: WindLike | None = None,
    names: Sequence[str] | None = None,
    title: str | None = None,
    figsize: Inches = None,
    ax: Target = None,
) -> Drawn:
    """Draw the autocorrelation of speed with its exponential fit, beside the spectrum.

    The spectrum is averaged over 40 bands a decade, which lowers narrow peaks; `spectrum()` has
    every frequency. Several heights share the axes.

    Parameters
    ----------
    max_lag
        The longest lag to draw, such as "120h".
    fit_lag
        The `max_lag` of `fit_decay`, whose rate α gives the dashed curve exp(−α τ).
    against
        A second series to draw, such as the result of `simulate`, whose realizations are averaged.
        The RMS difference of the two autocorrelations is written beside them.
    names
        What the legend calls the two winds.
    title, figsize, ax
        {page}

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> site = xwindrose.tutorial.synthetic_era5(years=1, latitudes=1, longitudes=1)
    >>> figure = site.windrose(height=100).plot.persistence(max_lag="72h")
    """
    own_name, other_name = labels.two_names(names, "observed", "other wind")
    table = _curves(source, max_lag).assign(fit_decay(source, max_lag=fit_lag)[["decay_rate"]])
    tables = [single_site(table, "plot.persistence", _DIMS, spare=against is None)]
    if against is not None:
        other = _curves(source_of(against), max_lag)
        if "realization" in other.dims:
            other = other.mean("realization", keep_attrs=True)
            other_name = "simulated" if names is None else other_name
        tables.append(single_site(other, "against=", _DIMS))
    table, *others = computed(*map(source.shown_unit.convert, tables))

    page = Page(ax, [Slot(0, 0), Slot(0, 1)], [4.8, 4.8], [3.5], figsize=figsize, margin=(0, 0.8))
    left, right = page.axes
    several = "height" in table.dims
    parts = [table.isel(height=at) for at in range(table["height"].size)] if several else [table]
    colours = style.shades(None, len(parts) + 1)[1:] if len(parts) > 1 else [style.BLUE]
    entries, lags = {}, table["lag"].values
    for part, colour in zip(parts, colours, strict=True):
        name = labels.label_of(part["height"]) if several else own_name
        entries[name] = _draw_curves(left, right, part, colour)
        if np.isfinite(rate := float(part["decay_rate"])):
            (entries[f"{f'{name} ' * several}fit, α = {rate:.3g} per hour"],) = left.plot(
                lags, np.exp(-rate * lags), "--", color=colour if several else style.VERMILION
            )
    for other in others:
        entries[other_name] = _draw_curves(left, right, other, style.GREEN)
        style.corner_note(left, _difference_note(table, other))
    left.set(xlim=(0, lags[-1] or 1), ylim=(min(left.get_ylim()[0], 0), 1.02))
    style.tidy(left, x="Lag (hours)", y="Autocorrelation of speed")
    _label_spectrum(right, table["spectrum"])
    page.legend(entries, below=True)
    return page.finish(title, labels.caption(table, source))


def _curves(source: Source, max_lag: Duration) -> xr.Dataset:
    source.require("plot.persistence", speed=True)
    return xr.Dataset(
        {"autocorrelation": autocorrelation(source, max_lag=max_lag), "spectrum": spectrum(source)}
    )


def _draw_curves(left: Axes, right: Axes, part: xr.Dataset, colour: Any) -> Any:
    cycles, density = _band_means(part["cycles_per_hour"].values, part["spectrum"].values)
    right.plot(cycles, density, color=colour, linewidth=1.2)
    return left.plot(part["lag"].values, part["autocorrelation"].values, color=colour, lw=1.7)[0]


def _difference_note(table: xr.Dataset, other: xr.Dataset) -> str:
    """At the first series' lags, since the two may have different steps."""
    own = table["autocorrelation"].sel(lag=slice(float(other["lag"][-1])))
    gaps = own.values - np.interp(own["lag"], other["lag"], other["autocorrelation"])
    rms = np.sqrt(np.mean(gaps**2))
    return f"RMS difference {rms:.3f}, up to {own['lag'].values[-1]:.4g} h" if rms >= 0 else ""


def _band_means(cycles: Floats, density: Floats) -> tuple[Floats, Floats]:
    """A raw periodogram is as noisy as it is high, however long the record."""
    cycles, density = cycles[1:], density[1:]
    _, band, sizes = np.unique(
        np.rint(np.log10(24 * cycles) * _BANDS_A_DECADE), return_inverse=True, return_counts=True
    )
    means = np.bincount(band, density) / sizes
    return np.bincount(band, cycles) / sizes, np.where(means > 0, means, np.nan)


def _label_spectrum(ax: Axes, density: xr.DataArray) -> None:
    style.tidy(ax, x="Frequency (cycles per hour)", y=labels.quantity(density, "Spectral density"))
    if not np.isfinite(ax.dataLim.get_points()).all():
        style.corner_note(ax, "no variation")
        return
    ax.set(xscale="log", yscale="log")
    low, high = ax.get_xlim()
    shown = {name: 1 / hours for name, hours in _PERIODS.items() if low < 1 / hours < high}
    for cycles in shown.values():
        ax.axvline(cycles, color=style.GREY, alpha=0.2, linewidth=0.6, zorder=0)
    top: Any = ax.secondary_xaxis("top")
    top.set_xticks(list(shown.values()), list(shown))
    top.minorticks_off()
    top.tick_params(length=0, labelsize="small")
    top.spines[:].set_visible(False)
