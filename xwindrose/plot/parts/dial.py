"""Polar axes as a compass, and the marks that go on them. Radii are fractions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from xwindrose._core.arrays import Floats
from xwindrose.plot.parts import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A panel's inches. Constrained layout clips the W and E of a circle that fills its width.
ALONE, SEVERAL = (5.2, 5.0), (2.9, 3.2)
OPENING = 0.86  # the share of its sector that a petal fills

_HUB = 0.07  # of the radius: petals that start from a point hide their slowest bin
_LABEL_ANGLES = np.array([45, 135, 315, 225, 22.5, 157.5, 337.5, 202.5])  # where labels stack well


def angles(sectors: int) -> Floats:
    return np.arange(sectors) * 2 * np.pi / sectors


def draw_compass(
    ax: Any, reach: Floats, *, limit: float | None = None, crowded: bool = False
) -> None:
    """`reach`, on (..., sector), is how far the marks extend in all panels that share the scale."""
    from matplotlib.ticker import MaxNLocator

    reach = np.nan_to_num(reach).reshape(-1, reach.shape[-1]).max(0)
    limit = limit or 1.05 * float(reach.max()) or 0.1
    ax.set_theta_zero_location("N")
    ax.set_theta_direction(-1)
    ax.set_xticks(angles(8), ["N", "", "E", "", "S", "", "W", ""])
    ax.tick_params(axis="x", pad=-1)
    ticks = np.asarray(
        MaxNLocator(4 if crowded else 5, steps=[1, 2, 2.5, 5, 10]).tick_values(0, limit)
    )
    ax.set_yticks(ticks[(ticks > 0) & (ticks <= limit * 1.0001)])
    ax.yaxis.set_major_formatter(style.percent_ticks())
    ax.set_ylim(0, limit)
    ax.set_rorigin(-_HUB * limit)
    ax.set_rlabel_position(_emptiest(reach))
    for label in ax.get_yticklabels():
        label.set(ha="center", va="center", fontsize="small", path_effects=style.halo(ax))
    ax.grid(True, color=style.GREY, alpha=0.28, linewidth=0.6)
    ax.set_axisbelow(True)
    ax.yaxis.set_zorder(4)
    ax.spines[:].set(color=style.GREY, alpha=0.5, linewidth=0.7)


def draw_note(ax: Axes, *lines: str) -> None:
    ax.set_xlabel("\n".join(filter(None, lines)), fontsize="small", labelpad=2, **style.AS_TYPED)


def draw_petals(ax: Axes, shares: Floats, colours: Any) -> list[Any]:
    """Stack `shares` on (sector, speed bin). Returns a legend handle for each bin."""
    theta, shares = angles(len(shares)), np.nan_to_num(shares)
    width = OPENING * 2 * np.pi / len(shares)
    return [
        ax.bar(theta, part, width, bottom=start, color=colour, linewidth=0)[0]
        for part, start, colour in zip(
            shares.T, (shares.cumsum(1) - shares).T, colours, strict=True
        )
    ]


def draw_contours(ax: Axes, shares: Floats, colours: Any) -> list[Any]:
    """Fill between curves through each bin's running total."""
    theta, bands = smoothed(np.nan_to_num(shares))
    tops = bands.cumsum(1)
    return [
        ax.fill_between(theta, low, high, color=colour, linewidth=0.3)
        for low, high, colour in zip((tops - bands).T, tops.T, colours, strict=True)
    ]


def draw_line(ax: Axes, shares: Floats, **options: Any) -> Any:
    """A closed line through each sector's share."""
    return ax.plot(*closed(shares), **options)[0]


def draw_outline(ax: Axes, shares: Floats, **options: Any) -> Any:
    """The edge of a rose whose petals fill their sectors."""
    arc = np.linspace(-1, 1, 2 + 120 // len(shares)) * np.pi / len(shares)
    theta, radius = (angles(len(shares))[:, None] + arc).ravel(), np.repeat(shares, len(arc))
    return ax.plot(np.append(theta, theta[-1]), np.append(radius, radius[0]), **options)[0]


def closed(shares: Floats) -> tuple[Floats, Floats]:
    return np.linspace(0, 2 * np.pi, len(shares) + 1), np.concatenate([shares, shares[:1]])


def smoothed(shares: Floats) -> tuple[Floats, Floats]:
    """A periodic curve through the sectors' values, which never overshoots them."""
    from scipy.interpolate import PchipInterpolator

    count = len(shares)
    centres = np.arange(-count, 2 * count + 1)
    places = np.linspace(0, count, count * (1 + 360 // count) + 1)
    return places * 2 * np.pi / count, PchipInterpolator(centres, shares[centres % count])(places)


def _emptiest(reach: Floats) -> float:
    around = (_LABEL_ANGLES[:, None] + [-14, 0, 14]) * len(reach) / 360
    return float(_LABEL_ANGLES[reach[np.rint(around).astype(int) % len(reach)].sum(1).argmin()])
