"""The rose with the two models of direction that are fitted to it."""

import functools
from collections.abc import Callable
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
from xwindrose.plot.parts.page import Drawn, Inches, Target
from xwindrose.plot.parts.panels import Facet, Panels, computed
from xwindrose.statistics import labels
from xwindrose.statistics.frequencies import frequencies
from xwindrose.summary.sources.base import Source
from xwindrose.synthetic.model import MIXTURES, fold_of, mixture

_DIMS = ("sector", "von_mises_component", "ellipse_component")
_POINTS = 720
_LOOKS: dict[str, dict[str, Any]] = {
    "ellipse": {"color": style.VERMILION, "linestyle": "-"},
    "von Mises": {"color": style.BLUE, "linestyle": "--"},
}


def fit(
    source: Source,
    *,
    sectors: int | None = None,
    components: int | str | None = None,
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
    """Draw the rose, without calms, under its elliptical and von Mises fits and their R².

    `components` (else 2) goes to `fit_von_mises`; `ellipses`, `search` and `fold` go to
    `fit_ellipse`. A fit that a rose carries is drawn as it is, unless one of its options is given.
    `sectors` defaults to a rose's own, else 36. A curve is the model's share of a sector centred
    on each direction, so a perfect fit passes through the tip of every petal. R² is measured on
    the sectors drawn. Panels and the result are as in `plot.rose`.
    """
    source.require("plot.fit", direction=True)
    panels = Panels("plot.fit", row, col, col_wrap)
    by = panels.by(source)
    rose = frequencies(source, sectors=source.sectors(sectors, 36), by=by)
    count = rose.sizes["sector"]
    given = {"components": ellipses, "search": search, "fold": fold}
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    ellipse = von_mises = source.dataset
    if options or not _carries(source, "ellipse"):
        ellipse = fit_ellipse(source, sectors=count, by=by, **options)
    if components is not None or not _carries(source, "von_mises"):
        von_mises = fit_von_mises(source, components=2 if components is None else components, by=by)
    table = rose.to_dataset()
    for kind, fitted in ("ellipse", ellipse), ("von_mises", von_mises):
        for name, array in mixture(fitted, kind).items():
            table[name] = array.rename(component=f"{kind}_component").variable
    (table,) = computed(panels.settle(table, _DIMS))
    table["frequency"] = table["frequency"] / table["frequency"].sum("sector")

    page = panels.page(
        ax, dial.ALONE, dial.SEVERAL, projection="polar", margin=(0, 0.8), figsize=figsize
    )
    entries, reach = {}, [table["frequency"].transpose(..., "sector").values.reshape(-1, count)]
    bearings, centres = np.linspace(0, 360, _POINTS + 1), table["sector"].values
    for axes, part in panels.each(page.axes, table):
        shares, scores = part["frequency"].values, []
        (entries["observed"],) = dial.draw_petals(axes, part["frequency"], [style.PALE])
        for name, model in _models(part, fold_of(ellipse)).items():
            curve = model(bearings)
            (entries[name],) = axes.plot(np.radians(bearings), curve, lw=1.7, **_LOOKS[name])
            reach.append(model(centres)[None] * np.nanmax([1, curve.max() / model(centres).max()]))
            if np.isfinite(r2 := goodness(shares, model(centres))[0]):
                scores.append(f"{name} {r2:.2f}")
        empty = "no data" if np.isnan(shares).all() else ""
        dial.draw_note(axes, f"R²: {', '.join(scores)}" if scores else empty)
    for axes in page.axes:
        dial.draw_compass(axes, np.concatenate(reach), crowded=panels.count > 1)
    page.legend(entries, title=dial.FROM, below=True)
    return page.finish(title, labels.caption(table, source))


def _carries(source: Source, kind: str) -> bool:
    return source.carries(*MIXTURES[kind][:2])


def _models(part: xr.Dataset, fold: str) -> dict[str, Callable[[Floats], Floats]]:
    width = 360 / part.sizes["sector"]

    def shares(cdf: Callable[..., Floats], kind: str, at: Floats) -> Floats:
        *names, weight = MIXTURES[kind]
        parameters = [part[name].values[:, None] for name in names]
        each = cdf(at + width / 2, *parameters) - cdf(at - width / 2, *parameters)
        return mixed(each, part[weight].values)

    folded_cdf = functools.partial(ellipse_cdf, fold=fold)
    return {
        "ellipse": functools.partial(shares, folded_cdf, "ellipse"),
        "von Mises": functools.partial(shares, von_mises_cdf, "von_mises"),
    }
