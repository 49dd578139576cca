"""The axes that a plot draws on, be they its own or the user's, with their title and legend."""

from __future__ import annotations

import textwrap
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from xwindrose._core import checks
from xwindrose._core.errors import OptionError
from xwindrose.plot.parts.style import AS_TYPED

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure
    from matplotlib.legend import Legend
    from numpy.typing import NDArray

Target: TypeAlias = "Axes | Sequence[Axes] | NDArray[Any] | Figure | SubFigure | None"
Inches: TypeAlias = "tuple[float, float] | None"
Drawn: TypeAlias = "Axes | Figure | SubFigure"

_LEGEND_ROWS = 16
_LAYOUT_STEPS = 4


class Slot(NamedTuple):
    row: int | slice
    column: int | slice
    projection: Any = None


class Page:
    """`widths` and `heights` are the inches of each column and row, on a figure of our own."""

    def __init__(
        self,
        target: Target,
        slots: Sequence[Slot],
        widths: Sequence[float],
        heights: Sequence[float],
        *,
        figsize: Inches,
        margin: tuple[float, float] = (0, 0.4),
    ) -> None:
        from matplotlib.axes import Axes
        from matplotlib.figure import FigureBase

        self._own = target is None
        if figsize is not None:
            _check_figsize(figsize, target)
        if target is None:
            import matplotlib.pyplot as plt

            usual = sum(widths) + margin[0], sum(heights) + margin[1]
            target = plt.figure(
                figsize=usual if figsize is None else tuple(figsize), layout="constrained"
            )
            target.get_layout_engine().set(w_pad=0.07, h_pad=0.08)  # type: ignore[call-arg, union-attr]
        shape = len(heights), len(widths)
        ratios: dict[str, Any] = {"width_ratios": widths, "height_ratios": heights}
        self.whole = isinstance(target, FigureBase)  # whether the figure is this plot's alone
        self.figure: Any
        grid: Any
        if isinstance(target, FigureBase):
            self.figure, grid = target, target.add_gridspec(*shape, **ratios)
        elif isinstance(target, Axes) and len(slots) > 1 and (spec := target.get_subplotspec()):
            self.figure, grid = _vacated(target), spec.subgridspec(*shape, **ratios)
        else:
            given = _listed(target, len(slots))
            self.axes = [_suited(ax, one.projection) for ax, one in zip(given, slots, strict=False)]
            for spare in given[len(slots) :]:
                spare.set_axis_off()
            self.figure = self.axes[0].figure
            self.whole = len(slots) > 1 and set(self.figure.axes) <= {*self.axes, *given}
            return
        self.axes = [
            self.figure.add_subplot(grid[row, column], projection=projection)
            for row, column, projection in slots
        ]

    @property
    def managed(self) -> bool:
        """Whether constrained layout will make room for what is added."""
        return bool(self.figure.figure.figure.get_constrained_layout())

    def legend(
        self,
        entries: Mapping[str, Any],
        *,
        title: str = "",
        below: bool = False,
        first: bool = False,
    ) -> None:
        """One legend, outside all the axes: on their right, `below` them or beside the `first`."""
        if not entries:
            return
        options: dict[str, Any] = {
            "handles": list(entries.values()),
            "labels": ["?"] * len(entries),  # Matplotlib drops a label that starts with _
            "title": title,
            "frameon": False,
            "alignment": "center" if below else "left",
            "title_fontsize": "small" if below else None,
            "ncols": self._abreast(entries) if below else -(-len(entries) // _LEGEND_ROWS),
        }
        if self.whole and not first and self.managed:
            place = "outside lower center" if below else "outside right center"
            legend = self.figure.legend(loc=place, **options)
        else:
            boxes = [ax.get_position(original=True) for ax in self.axes]
            ax = self.axes[0 if first else int(np.argmax([100 * box.x1 + box.y1 for box in boxes]))]
            gap = 2.2 if ax.name == "polar" else 0.8  # to clear the E of the compass
            options |= {"ncols": 1} if below else {}
            legend = ax.legend(
                loc="center left", bbox_to_anchor=(1, 0.5), borderaxespad=gap, **options
            )
        for text, label in zip(legend.get_texts(), entries, strict=True):
            text.set(text=label, **AS_TYPED)
        legend.get_title().set(**AS_TYPED)
        if not self.managed:
            self._make_room(legend)

    def footnote(self, text: str) -> None:
        """Small print that holds for every panel. It cannot share the page with a legend below."""
        if self.whole and self.managed and (len(self.axes) > 1 or self.axes[0].name != "polar"):
            _wrap(self.figure.supxlabel(text, fontsize="small", **AS_TYPED), 0.96)
        else:
            first = self.axes[0]
            if first.name == "polar":
                first.xaxis.label.set(text=f"{first.get_xlabel()}\n{text}".strip(), size="small")
            else:  # under the axis's name, or where that would be
                below: dict[str, Any] = {
                    "xycoords": first.xaxis.label,
                    "textcoords": "offset points",
                }
                first.annotate(
                    text, (0.5, 0), (0, -4), ha="center", va="top", size="small", **below
                )

    def label_edges_only(self) -> None:
        """Keep the axis names at the bottom of each column and the left of each row."""
        corners = [np.round(ax.get_position(original=True).p0, 4) for ax in self.axes]
        for ax, (x, y) in zip(self.axes, corners, strict=True):
            if any(x == other_x and other_y < y for other_x, other_y in corners):
                ax.set_xlabel("")
            if any(y == other_y and other_x < x for other_x, other_y in corners):
                ax.set_ylabel("")

    def finish(self, title: str | None, default: str) -> Drawn:
        """Add the title, and return the Axes if there is only one, else the figure."""
        text = default if title is None else str(title)
        first, alone = self.axes[0], len(self.axes) == 1
        if alone and text:
            _wrap(first.set_title(text, **AS_TYPED), first.get_position(original=True).width * 1.1)
        elif self.whole and text and (title is not None or not self.figure.get_suptitle()):
            _wrap(self.figure.suptitle(text, **AS_TYPED), 0.96)
        elif title:
            first.set_title(f"{text}\n{first.get_title()}".strip(), **AS_TYPED)
        if self._own and any(ax.get_aspect() != "auto" for ax in self.axes):
            self._settle()
        return first if alone else self.figure

    def _settle(self) -> None:
        """Round circles and maps, constrained layout needs more steps than one drawing takes."""
        for _ in range(_LAYOUT_STEPS):
            before = self.axes[0].get_position().extents
            self.figure.get_layout_engine().execute(self.figure)
            if np.allclose(self.axes[0].get_position().extents, before, rtol=0, atol=0.005):
                return

    def _abreast(self, labels: Collection[str]) -> int:
        """Columns for a legend below the axes, in as few even rows as the width allows."""
        from matplotlib import rcParams

        em = rcParams["font.size"] / 72 * self.figure.dpi
        room = self.figure.bbox.width / em + 1
        widths = np.array([4.8 + 0.56 * len(label) for label in labels])
        for columns in range(len(widths), 1, -1):
            if sum(column.max() for column in np.array_split(widths, columns)) <= room:
                return -(-len(widths) // -(-len(widths) // columns))
        return 1

    def _make_room(self, legend: Legend) -> None:
        """With no layout engine, narrow the axes until the legend fits in the space they had."""
        boxes = [ax.get_position(original=True) for ax in self.axes]
        left, right = min(box.x0 for box in boxes), max(box.x1 for box in boxes)
        needed = (legend.get_window_extent().width + 0.3 * self.figure.dpi) / self.figure.bbox.width
        scale = max(1 - needed / (right - left), 0.4)
        for ax, box in zip(self.axes, boxes, strict=True):
            ax.set_position((left + (box.x0 - left) * scale, box.y0, box.width * scale, box.height))
            ax.set_in_layout(True)


def _check_figsize(figsize: Any, target: Target) -> None:
    if target is not None:
        raise OptionError("Give figsize or ax, not both: ax is on a figure that has its size.")
    if np.shape(figsize) != (2,):
        raise OptionError(f"figsize must be a width and a height in inches, not {figsize!r}.")
    for side in figsize:
        checks.number("Each side of figsize, in inches,", side, 1, 200)


def _wrap(text: Any, share: float) -> None:
    """Fit a share of the figure's width. Matplotlib's own wrapping reads `$` as mathematics."""
    excess = text.get_window_extent().width / (share * text.figure.bbox.width)
    if excess > 1:
        lines = text.get_text().splitlines()
        length = max(int(0.93 * max(map(len, lines)) / excess), 1)
        text.set_text("\n".join(textwrap.fill(line, length) for line in lines))


def _listed(target: Any, count: int) -> list[Axes]:
    from matplotlib.axes import Axes

    given = list(np.ravel(np.asarray(target, dtype=object)))
    if not all(isinstance(ax, Axes) for ax in given):
        raise OptionError(f"ax must be an Axes, a list of them or a Figure, not {target!r}.")
    if len(given) < count:
        raise OptionError(
            f"This plot has {count} panels, and ax has {len(given)}. Pass {count}, or a Figure."
        )
    return given


def _suited(ax: Axes, projection: Any) -> Axes:
    """Empty axes of the wrong kind give their place to the right kind."""
    if (ax.name == "polar") == (projection == "polar"):
        return ax
    place, box, figure = ax.get_subplotspec(), ax.get_position(original=True), _vacated(ax)
    if place is None:
        return figure.add_axes(box.bounds, projection=projection)  # type: ignore[no-any-return]
    return figure.add_subplot(place, projection=projection)  # type: ignore[no-any-return]


def _vacated(ax: Axes) -> Any:
    figure = ax.figure
    if ax.has_data() or ax not in figure.axes:
        raise OptionError(
            "This plot needs other axes than ax, and can only replace empty ones that belong to a "
            "figure. A rose needs projection='polar'."
        )
    ax.remove()
    return figure
