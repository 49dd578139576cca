"""The rose with the two models of direction that are fitted to it."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core.arrays import Floats
from xwindrose.distributions.ellipse.fit import fit_ellipse
from xwindrose.distributions.ellipse.model import ellipse_cdf
from xwindrose.distributions.roses import goodness, mixed
from xwindrose.distributions.von_mises.fit import fit_von_mises
from xwindrose.distributions.von_mises.model import von_mises_cdf
from xwindrose.plot.parts import dial, style
from xwindrose.plot.parts.page import Drawn, Inches, Page, Slot, Target
from xwindrose.plot.parts.panels import Facet, Panels, computed
from xwindrose.statistics import labels
from xwindrose.statistics.frequencies import frequencies
from xwindrose.summary.sources.base import Source
from xwindrose.synthetic.parameters import MIXTURES, fold_of, mixture

_SIZE = "mixture_size"  # with the one label 0, unless several sizes are compared
_DIMS = ("sector", "von_mises_component", "ellipse_component", _SIZE)
_POINTS = 720
_LOOKS: list[dict[str, Any]] = [
    {"color": colour, "linestyle": dashes}
    for colour, dashes in zip([*style.LINES, style.GREY, "black"], 2 * style.DASHES, strict=False)
]


def fit(
    source: Source,
    *,
    sectors: int | None = None,
    components: int | str | Sequence[int] | None = None,
    ellipses: int | None = None,
    search: str | None = None,
    fold: str | None = None,
    row: Facet = None,
    col: Facet = None,
    col_wrap: int | None = None,
    title: str | None = None,
    figsize: Inches = None,
    ax: Target = None,
) -> Drawn:
    """Draw the rose, without calms, under its elliptical and von Mises fits.

    A curve is the model's share of a sector centred on each direction, so a perfect fit passes
    through the tip of every petal. R² is measured on the sectors drawn. A fit that the input
    already holds, as a climatology does, is drawn as it is unless one of its options is given.

    Parameters
    ----------
    sectors
        {sectors}
        The default is 36.
    components
        The size of the von Mises mixture, by default 2. A list such as ``[1, 2, 3, 4]`` draws each
        size, and charts R² against the size. The ellipse is then drawn only if it has an option.
    ellipses, search, fold
        The `components`, `search` and `fold` of `fit_ellipse`.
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
    >>> rose = xwindrose.von_mises_rose(240, 2)
    >>> rose.windrose.plot.fit(components=1).get_xlabel()
    'R²: ellipse 0..., von Mises 1.00'
    """
    source.require("plot.fit", direction=True)
    panels = Panels("plot.fit", row, col, col_wrap)
    by = panels.by(source)
    rose = frequencies(source, sectors=source.sectors(sectors, 36), by=by)
    count = rose.sizes["sector"]
    given = {"components": ellipses, "search": search, "fold": fold}
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    fits = dict.fromkeys(["ellipse", "von_mises"], source.dataset)
    if components is not None or not _carries(source, "von_mises"):
        size = 2 if components is None else components
        fits["von_mises"] = fit_von_mises(source, components=size, by=by)
    if _SIZE in fits["von_mises"].dims and not options:
        del fits["ellipse"]
    elif options or not _carries(source, "ellipse"):
        fits["ellipse"] = fit_ellipse(source, sectors=count, by=by, **options)
    table = rose.to_dataset().assign_coords({_SIZE: np.ravel(fits["von_mises"].get(_SIZE, 0))})
    for kind, fitted in fits.items():
        for name, array in mixture(fitted, kind).items():
            table[name] = array.rename(component=f"{kind}_component").variable
    (table,) = computed(panels.settle(table, _DIMS))
    table["frequency"] = table["frequency"] / table["frequency"].sum("sector")

    charted = table.sizes[_SIZE] > 1 and panels.count == 1
    size_of_page: dict[str, Any] = {"figsize": figsize, "margin": (0, 0.8)}
    if charted:
        page = Page(ax, [Slot(0, 0, "polar"), Slot(0, 1)], [5.2, 4.0], [5.0], **size_of_page)
    else:
        page = panels.page(ax, dial.ALONE, dial.SEVERAL, projection="polar", **size_of_page)
    dials = page.axes[: panels.count]
    entries, reach = {}, [table["frequency"].transpose(..., "sector").values.reshape(-1, count)]
    bearings, centres = np.linspace(0, 360, _POINTS + 1), table["sector"].values
    fold = fold_of(fits["ellipse"]) if "ellipse" in fits else None
    for axes, part in panels.each(dials, table):
        scores = {}
        (entries["observed"],) = dial.draw_petals(axes, part["frequency"], [style.PALE])
        for (name, model), look in zip(_models(part, fold).items(), _LOOKS, strict=False):
            curve = model(bearings)
            (entries[name],) = axes.plot(np.radians(bearings), curve, lw=1.7, **look)
            reach.append(model(centres)[None] * np.nanmax([1, curve.max() / model(centres).max()]))
            scores[name] = float(goodness(part["frequency"].values, model(centres))[0])
        dial.draw_note(axes, "no data" if part["frequency"].isnull().all() else _note(scores))
    for axes in dials:
        dial.draw_compass(axes, np.concatenate(reach), crowded=panels.count > 1)
    if charted:
        _draw_scores(
            page.axes[1], table[_SIZE].values, list(scores.values())[-table.sizes[_SIZE] :]
        )
    page.legend(entries, title=dial.FROM, below=True)
    return page.finish(title, labels.caption(table, source))


def _carries(source: Source, kind: str) -> bool:
    return source.carries(*MIXTURES[kind][:2])


def _models(part: xr.Dataset, fold: str | None) -> dict[str, Callable[[Floats], Floats]]:
    """Each model's share of a sector, by its name in the legend. With no `fold`, no ellipse."""
    width = 360 / part.sizes["sector"]

    def shares(cdf: Callable[..., Floats], kind: str, fitted: xr.Dataset, at: Floats) -> Floats:
        *names, weight = MIXTURES[kind]
        parameters = [fitted[name].values[:, None] for name in names]
        each = cdf(at + width / 2, *parameters) - cdf(at - width / 2, *parameters)
        return mixed(each, fitted[weight].values)

    models = {}
    if fold is not None:
        folded_cdf = functools.partial(ellipse_cdf, fold=fold)
        models["ellipse"] = functools.partial(shares, folded_cdf, "ellipse", part)
    for place, size in enumerate(part[_SIZE].values):
        name = f"{size} von Mises" if size else "von Mises"
        models[name] = functools.partial(
            shares, von_mises_cdf, "von_mises", part.isel({_SIZE: place})
        )
    return models  # type: ignore[return-value]


def _note(scores: dict[str, float]) -> str:
    """Many scores have no room for their names, and are in the order of the legend."""
    known = {name: r2 for name, r2 in scores.items() if np.isfinite(r2)}
    words = [f"{name} " * (len(known) < 3) + f"{r2:.2f}" for name, r2 in known.items()]
    return f"R²: {', '.join(words)}" if words else ""


def _draw_scores(ax: Any, sizes: Floats, scores: list[float]) -> None:
    order = np.argsort(sizes)
    ax.plot(sizes[order], np.take(scores, order), "o-", color=style.ink(), linewidth=1.2)
    style.tidy(ax, x="Von Mises components", y="R²")
    ax.set(xticks=sizes, ylim=(None, 1.01))
    ax.set_box_aspect(0.9)
