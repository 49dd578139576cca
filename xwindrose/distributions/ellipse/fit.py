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
from xwindrose.distributions.ellipse.search import fit_ellipses, fit_folded_twice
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

    Parameters
    ----------
    sectors
        How many to fit on: by default a rose's own, else 36.
    search
        "paper" is Hart's rule: the direction is the centre of the sector that holds the mean or
        the mode. "global" allows any direction, and is never worse.
    fold
        "step", "smooth", or "double", which folds one ellipse across its other axis too.
    components
        2 or 3 fit a mixture. Each further ellipse multiplies the cost several times.
    by
        {by}

    Returns
    -------
    xarray.Dataset
        `ellipse_a`, `ellipse_f`, `ellipse_direction` (degrees, where the wind comes from),
        `ellipse_r2` and `ellipse_rmse`. The double fold adds `ellipse_g`. A mixture adds
        `ellipse_weight`, and is on `ellipse_component`, heaviest first.

    Notes
    -----
    The frequencies are first scaled to sum to 1. The RMSE depends on the number of sectors, so
    compare fits by R², which is NaN for a uniform rose. With the double fold, the direction is
    that of the stronger fold, so g is never larger in size than f.

    References
    ----------
    Hart (2025), Wind Energy Science 10, 1821, doi:10.5194/wes-10-1821-2025.

    Examples
    --------
    >>> rose = xwindrose.elliptical_rose(0.8, 0.5, 250, g=-0.2)
    >>> fit = rose.windrose.fit_ellipse(fold="double")
    >>> [round(fit[f"ellipse_{name}"].item(), 3) for name in ("a", "f", "direction", "g")]
    [0.8, 0.5, 250.0, -0.2]
    """
    checks.one_of("search", search, ("global", "paper"))
    checks.one_of("fold", fold, FOLDS)
    components = checks.whole_number("components", components, 1, 3)
    if search == "paper" and components > 1:
        raise OptionError("search='paper' fits one ellipse. Use search='global' for a mixture.")
    if fold == "double" and (search == "paper" or components > 1):
        raise OptionError("fold='double' fits one free ellipse. Leave out search= and components=.")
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
    roses.check_enough_sectors("fit_ellipse", sectors, components, each=4 + (fold == "double"))
    options: dict[str, Any] = {"search": search, "fold": fold, "components": components}
    names = (*_PARAMETERS, "ellipse_g") if fold == "double" else _PARAMETERS
    result = per_cell(
        _fit,
        sums["counts"],
        core=["row", "speed_bin"],
        outputs=dict.fromkeys(names, ("ellipse_component",)) | dict.fromkeys(_GOODNESS, ()),
        coords=roses.component_coordinate("ellipse_component", components),
        **options,
    )
    if components == 1:
        result = result.drop_vars("ellipse_weight").isel(ellipse_component=0, drop=True)
    return source.describe(result, DESCRIPTIONS, sectors=sectors, **options)


def _fit(counts: NDArray[Any], search: str, fold: str, components: int) -> dict[str, Floats]:
    shares = roses.directed_shares(counts)
    if fold == "double":
        names = (*_PARAMETERS, "ellipse_g", *_GOODNESS)
        return dict(zip(names, fit_folded_twice(shares), strict=True))
    found = fit_ellipses(shares, components, search, fold)
    return dict(zip(_PARAMETERS + _GOODNESS, found, strict=True))
