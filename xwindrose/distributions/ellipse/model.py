"""The rose that an ellipse's parameters give. Angles are degrees."""

import functools

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.arrays import Floats
from xwindrose.distributions import roses
from xwindrose.distributions.roses import Parameter, Values

FOLDS = ("step", "smooth")


def elliptical_rose(
    a: Parameter,
    f: Parameter,
    direction: Parameter,
    *,
    weight: Parameter | None = None,
    sectors: int = 36,
    fold: str | None = None,
) -> xr.DataArray:
    """Hart's (2025, doi:10.5194/wes-10-1821-2025) model rose: `frequency` on `sector`.

    With c = π a², and φ the angle from the prevailing `direction` in degrees, the density is

        c / (2π (cos² φ + c² sin² φ)) · (1 + f · sign(cos φ)).

    a = 1/√π is a circle, and a larger one is long along `direction`. f, from 0 to 1, folds that
    share of the far half on to the near one. `fold="smooth"` has cos φ in place of its sign. The
    fold is "step" by default, or the one that `a` was fitted with.

    DataArray parameters broadcast, which gives a sweep of roses. With `weight`, lists and the
    `ellipse_component` dimension are a mixture's components. Weights are scaled to sum to 1.
    """
    if fold is None:
        fold = getattr(a, "attrs", {}).get("windrose_fold", "step")
    checks.one_of("fold", fold, FOLDS)
    parameters = {
        "a": (a, roses.POSITIVE),
        "f": (f, roses.SHARE),
        "direction": (direction, roses.ANY_ANGLE),
    }
    cdf = functools.partial(ellipse_cdf, fold=fold)
    return roses.model_rose(cdf, parameters, weight, sectors, fold=fold)


def ellipse_cdf(
    angle: Values, a: Values, f: Values, direction: Values, fold: str = "step"
) -> Floats:
    """The share from `direction` clockwise to `angle`. It grows by 1 with each whole turn."""
    phi = np.radians(np.subtract(angle, direction))
    c, along, across = np.pi * np.square(a), np.cos(phi), np.sin(phi)
    plain = phi + np.arctan((c - 1) * along * across / (along**2 + c * across**2))
    if fold == "step":
        folded = np.arctan2(c * across, np.abs(along))
    else:
        root = np.maximum(np.sqrt(np.abs(c**2 - 1)), 1e-100)
        # asinh(x / √(1 − x²)) is atanh(x), and stays finite for the thinnest ellipse.
        wide = np.arcsinh(root * across / np.hypot(along, c * across))
        folded = c / root * np.where(c > 1, np.arctan(root * across), wide)
    return (plain + f * folded) / (2 * np.pi)
