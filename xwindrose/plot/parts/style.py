"""Colours and lettering. Everything is set on the artists, never in `rcParams`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from xwindrose._core.arrays import Floats
from xwindrose._core.errors import OptionError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

Palette: TypeAlias = "str | Colormap | None"

# Okabe and Ito's palette, which readers with any kind of colour blindness can tell apart.
BLUE, VERMILION, GREEN, PURPLE, ORANGE = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"
LINES = (VERMILION, BLUE, GREEN, PURPLE, ORANGE)
DASHES = ("-", "--", "-.", ":")
PALE = "#BCD3E3"
GREY = "#808080"

AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}


def part_of(name: str, start: float, stop: float) -> Colormap:
    import matplotlib as mpl

    return mpl.colors.ListedColormap(mpl.colormaps[name](np.linspace(start, stop, 256)))


def colour_map(cmap: Palette) -> Colormap:
    """By default from pale to dark, without the palest end, which vanishes on paper."""
    import matplotlib as mpl

    if cmap is None:
        return part_of("YlGnBu", 0.14, 0.97)
    try:
        return mpl.colormaps.get_cmap(cmap)
    except (TypeError, ValueError):
        raise OptionError(
            f"cmap must be a Matplotlib colour map, such as 'viridis', not {cmap!r}."
        ) from None


def shades(cmap: Palette, count: int) -> Floats:
    return np.asarray(colour_map(cmap)(np.linspace(0, 1, count) if count > 1 else [0.6]))


def ink() -> Any:
    """The colour of text in the user's style."""
    import matplotlib as mpl

    return mpl.rcParams["text.color"]


def halo(ax: Axes) -> list[Any]:
    """Keeps text legible on top of whatever is drawn."""
    from matplotlib.patheffects import withStroke

    return [withStroke(linewidth=2.2, foreground=ax.get_facecolor(), alpha=0.85)]


def tidy(ax: Axes, *, x: str = "", y: str = "") -> None:
    """Label Cartesian axes, and leave only faint rules behind the data."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY, labelsize="small")
    ax.grid(axis="y", color=GREY, alpha=0.2, linewidth=0.6)
    ax.set_axisbelow(True)
    ax.set_xlabel(x, **AS_TYPED)
    ax.set_ylabel(y, **AS_TYPED)


def corner_note(ax: Axes, text: str, *, low: bool = False) -> None:
    """In the upper right corner, or the lower."""
    y, va = (0.03, "bottom") if low else (0.98, "top")
    look: dict[str, Any] = {"ha": "right", "va": va, "fontsize": "small", "path_effects": halo(ax)}
    ax.text(0.98, y, text, transform=ax.transAxes, **look, **AS_TYPED)


def colour_bar(mappable: Any, axes: list[Axes], label: str, **options: Any) -> None:
    bar = axes[0].figure.colorbar(mappable, ax=axes if len(axes) > 1 else axes[0], **options)
    bar.set_label(label, **AS_TYPED)
    bar.ax.tick_params(color=GREY, labelsize="small")
    bar.ax.spines[:].set_visible(False)


def share_limits(axes: list[Axes], axis: str = "y") -> None:
    """One scale. Unlike `sharey`, this also suits axes that the user has linked."""
    limits = np.array([getattr(ax, f"get_{axis}lim")() for ax in axes])
    for ax in axes:
        ax.set(**{f"{axis}lim": (limits.min(), limits.max())})


def percent_ticks() -> Any:
    from matplotlib.ticker import FuncFormatter

    return FuncFormatter(lambda share, _: f"{100 * share:.4g}%")
