"""Fit elliptical roses to the sector frequencies of each cell."""

from typing import Any

import xarray as xr
from numpy.typing import NDArray

from xwindrose._core import checks
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import OptionError
from xwindrose.distributions import roses
from xwindrose.distributions.attributes import DESCRIPTIONS
from xwindrose.distributions.ellipse.model import FOLDS
from xwindrose.distributions.ellipse.search import fit_ellipses
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.requests import By
from xwindrose.summary.sources.base import Source

_PARAMETERS = ("ellipse_weight", "ellipse_a", "ellipse_f", "ellipse_direction")
_GOODNESS = ("ellipse_r2", "ellipse_rmse")


def fit_ellipse(
    source: Source,
    *,
    sectors: int | None = None,
    search: str = "global",
    fold: str = "step",
    components: int = 1,
    by: By = None,
) -> xr.Dataset:
    """Fit an elliptical rose to the sector frequencies by least squares: see `elliptical_rose`.

    Returns `ellipse_a`, `ellipse_f`, `ellipse_direction` (degrees, where the wind comes from),
    `ellipse_r2` and `ellipse_rmse`. `sectors` defaults to a rose's own, else 36.

    `search="paper"` is Hart's rule (2025, doi:10.5194/wes-10-1821-2025): the direction is the
    centre of the mean's sector or of the mode's. "global" frees it, and is never worse.
    `components` of 2 or 3 fit a mixture, heaviest first on `ellipse_component`, and add
    `ellipse_weight`. Each further ellipse multiplies the cost several times.
    """
    checks.one_of("search", search, ("global", "paper"))
    checks.one_of("fold", fold, FOLDS)
    components = checks.whole_number("components", components, 1, 3)
    if search == "paper" and components > 1:
        raise OptionError("search='paper' fits one ellipse. Use search='global' for a mixture.")
    (sums,) = source.gather(roses.rose_to_fit(source, "fit_ellipse", sectors, by))
    return ellipse_from(source, sums, search=search, fold=fold, components=components)


def ellipse_from(
    source: Source,
    sums: xr.Dataset,
    *,
    search: str = "global",
    fold: str = "step",
    components: int = 1,
) -> xr.Dataset:
    """From the sums of `rose_to_fit`."""
    sectors = sums.sizes["row"] - 2
    roses.check_enough_sectors("fit_ellipse", sectors, components, each=4)
    options: dict[str, Any] = {"search": search, "fold": fold, "components": components}
    result = per_cell(
        _fit,
        sums["counts"],
        core=["row", "speed_bin"],
        outputs=dict.fromkeys(_PARAMETERS, ("ellipse_component",)) | dict.fromkeys(_GOODNESS, ()),
        coords=roses.component_coordinate("ellipse_component", components),
        **options,
    )
    if components == 1:
        result = result.drop_vars("ellipse_weight").isel(ellipse_component=0, drop=True)
    return source.describe(result, DESCRIPTIONS, sectors=sectors, **options)


def _fit(counts: NDArray[Any], search: str, fold: str, components: int) -> dict[str, Floats]:
    found = fit_ellipses(roses.directed_shares(counts), components, search, fold)
    return dict(zip(_PARAMETERS + _GOODNESS, found, strict=True))
