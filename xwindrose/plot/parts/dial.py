"""Polar axes as a compass, and the marks that go on them. Radii are fractions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xwindrose._core.arrays import Floats
from xwindrose.plot.parts import style
from xwindrose.statistics import labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A panel's inches. Constrained layout clips the W and E of a circle that fills its width.
ALONE, SEVERAL = (5.2, 5.0), (2.9, 3.2)
FROM = "Petals point to where the wind comes from"

_GAP = 0.14  # between petals, as a share of the narrowest sector
_TURN = 2 * np.pi
_HUB = 0.07  # of the radius: petals that start from a point hide their slowest bin
# Where the rings' labels stack well, clear of the compass's names.
_LABEL_ANGLES = np.array([22.5, 157.5, 337.5, 202.5, 57, 123, 303, 237])


def angles(shares: xr.DataArray) -> Floats:
    """The sectors' centres in radians, rising even where they pass north."""
    centres = np.radians(shares["sector"].values)
    return centres[0] + (centres - centres[0]) % _TURN


def widths(shares: xr.DataArray) -> Floats:
    """In radians. Sectors that the user gave as edges may differ."""
    if "sector_lower" not in shares.coords:
        return np.full(shares.sizes["sector"], _TURN / shares.sizes["sector"])
    return _TURN - np.radians(shares["sector_lower"].values - shares["sector_upper"].values) % _TURN


def draw_compass(
    ax: Any, reach: Floats, *, limit: float | None = None, crowded: bool = False
) -> None:
    """`reach`, on (..., sector), is how far the marks extend in all panels that share the scale."""
    reach = np.nan_to_num(reach).reshape(-1, reach.shape[-1]).max(0)
    draw_rings(ax, 0, limit or 1.05 * float(reach.max()) or 0.1, reach, crowded=crowded)
    ax.yaxis.set_major_formatter(style.percent_ticks())


def draw_rings(ax: Any, low: float, high: float, reach: Floats, *, crowded: bool = False) -> None:
    """The compass for any quantity. Its rings are numbered where the sectors' `reach` is least."""
    from matplotlib.ticker import MaxNLocator

    ax.set_theta_zero_location("N")
    ax.set_theta_direction(-1)
    ax.set_xticks(np.arange(8) * _TURN / 8, labels.COMPASS[::2])
    ax.tick_params(axis="x", pad=-1)
    for between in ax.get_xticklabels()[1::2]:
        between.set_fontsize("small")
    rings = MaxNLocator(4 if crowded else 5, steps=[1, 2, 2.5, 5, 10])
    ticks = np.asarray(rings.tick_values(low, high))
    ax.set_yticks(ticks[(ticks > low) & (ticks <= high + 1e-4 * (high - low))])
    ax.set_ylim(low, high)
    ax.set_rorigin(low - _HUB * (high - low))
    ax.set_rlabel_position(_emptiest(reach))
    for label in ax.get_yticklabels():
        label.set(ha="center", va="center", fontsize="small", path_effects=style.halo(ax))
    ax.grid(True, color=style.GREY, alpha=0.28, linewidth=0.6)
    ax.set_axisbelow(True)
    ax.yaxis.set_zorder(4)
    ax.spines[:].set(color=style.GREY, alpha=0.5, linewidth=0.7)


def draw_note(ax: Axes, *lines: str) -> None:
    ax.set_xlabel("\n".join(filter(None, lines)), fontsize="small", labelpad=2, **style.AS_TYPED)


def draw_petals(ax: Axes, shares: xr.DataArray, colours: Any) -> list[Any]:
    """Stack `shares` on sector, and perhaps speed bin. Returns a legend handle for each bin."""
    parts = np.nan_to_num(shares.values).reshape(len(shares), -1)
    theta, width = angles(shares), widths(shares) - _GAP * widths(shares).min()
    return [
        ax.bar(theta, part, width, bottom=start, color=colour, linewidth=0)[0]
        for part, start, colour in zip(parts.T, (parts.cumsum(1) - parts).T, colours, strict=True)
    ]


def draw_contours(ax: Axes, shares: xr.DataArray, colours: Any) -> list[Any]:
    """Fill between curves through each bin's running total."""
    theta, bands = _smoothed(angles(shares), np.nan_to_num(shares.values))
    tops = bands.cumsum(1)
    return [
        ax.fill_between(theta, low, high, color=colour, linewidth=0.3)
        for low, high, colour in zip((tops - bands).T, tops.T, colours, strict=True)
    ]


def draw_line(ax: Axes, shares: xr.DataArray, **options: Any) -> Any:
    """A closed line through each sector's share."""
    return ax.plot(*closed(shares), **options)[0]


def draw_outline(ax: Axes, shares: xr.DataArray, **options: Any) -> Any:
    """The edge of a rose whose petals fill their sectors."""
    theta, radius = stepped(shares)
    return ax.plot(np.append(theta, theta[-1]), np.append(radius, radius[0]), **options)[0]


def closed(shares: xr.DataArray) -> tuple[Floats, Floats]:
    theta = angles(shares)
    return np.append(theta, theta[0] + _TURN), np.append(shares.values, shares.values[0])


def stepped(shares: xr.DataArray) -> tuple[Floats, Floats]:
    """Points along an arc across each sector, at the radius of its value."""
    arc = np.linspace(-0.5, 0.5, 2 + int(20 * widths(shares).max()))
    theta = angles(shares)[:, None] + arc * widths(shares)[:, None]
    return theta.ravel(), np.repeat(shares.values, len(arc), axis=0)


def _smoothed(centres: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """A periodic curve through the sectors' values, which never overshoots them."""
    from scipy.interpolate import PchipInterpolator

    count = len(shares)
    turns, sectors = np.divmod(np.arange(-count, 2 * count + 1), count)
    theta = centres[0] + np.linspace(0, _TURN, count * (1 + 360 // count) + 1)
    return theta, PchipInterpolator(centres[sectors] + _TURN * turns, shares[sectors])(theta)


def _emptiest(reach: Floats) -> float:
    around = (_LABEL_ANGLES[:, None] + [-14, 0, 14]) * len(reach) / 360
    return float(_LABEL_ANGLES[reach[np.rint(around).astype(int) % len(reach)].sum(1).argmin()])
