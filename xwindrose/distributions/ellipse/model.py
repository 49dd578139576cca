"""The rose that an ellipse's parameters give. Angles are degrees."""

import functools

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import OptionError
from xwindrose.distributions import roses
from xwindrose.distributions.roses import Parameter, Values

FOLDS = ("step", "smooth", "double")
SECOND_FOLD = roses.Range(-1, 1, "from -1 to 1")


def elliptical_rose(
    a: Parameter,
    f: Parameter,
    direction: Parameter,
    *,
    g: Parameter | None = None,
    weight: Parameter | None = None,
    sectors: int = 36,
    fold: str | None = None,
) -> xr.DataArray:
    """Hart's (2025, doi:10.5194/wes-10-1821-2025) model rose.

    With c = π a², and φ the angle clockwise from the prevailing direction, the density is

        c / (2π (cos² φ + c² sin² φ)) · (1 + f · sign(cos φ)) · (1 + g · sign(sin φ)).

    Parameters that are DataArrays broadcast, which gives a sweep of roses.

    Parameters
    ----------
    a
        The semi-axis along `direction`. 1/√π is a circle.
    f
        From 0 to 1: the share of the far half that is folded on to the near one.
    direction
        The prevailing direction, in degrees.
    g
        From −1 to 1: a second fold, towards the clockwise side if positive. By default none.
    weight
        With it, lists and the `ellipse_component` dimension are the components of a mixture.
        Weights are scaled to sum to 1.
    sectors
        How many sectors the rose has.
    fold
        "step", or "smooth" for cos φ in place of its sign. "double" is "step" with `g`. The
        default is the fold that `a` was fitted with, else "step".

    Returns
    -------
    xarray.DataArray
        `frequency` on `sector`.

    Examples
    --------
    >>> xwindrose.elliptical_rose(0.8, 0.5, 0, sectors=4).round(3).values
    array([0.53 , 0.147, 0.177, 0.147])
    """
    if fold is None:
        fold = getattr(a, "attrs", {}).get("windrose_fold", "step")
    checks.one_of("fold", fold, FOLDS)
    if fold == "double" and g is None:
        raise OptionError("fold='double' needs g=, such as the fit's ellipse_g.")
    if fold == "smooth" and g is not None:
        raise OptionError("fold='smooth' has no second fold. Leave out g=, or pass fold='double'.")
    parameters = {
        "a": (a, roses.POSITIVE),
        "f": (f, roses.SHARE),
        "direction": (direction, roses.ANY_ANGLE),
    }
    if g is not None:
        fold, parameters["g"] = "double", (g, SECOND_FOLD)
    cdf = functools.partial(ellipse_cdf, fold=fold)
    return roses.model_rose(cdf, parameters, weight, sectors, fold=fold)


def ellipse_cdf(
    angle: Values, a: Values, f: Values, direction: Values, g: Values = 0, fold: str = "step"
) -> Floats:
    """The share from `direction` clockwise to `angle`. It grows by 1 with each whole turn."""
    phi = np.radians(np.subtract(angle, direction))
    c, along, across = np.pi * np.square(a), np.cos(phi), np.sin(phi)
    plain = phi + np.arctan((c - 1) * along * across / (along**2 + c * across**2))
    if fold != "smooth":
        folded = np.arctan2(c * across, np.abs(along))
    else:
        root = np.maximum(np.sqrt(np.abs(c**2 - 1)), 1e-100)
        # asinh(x / √(1 − x²)) is atanh(x), and stays finite for the thinnest ellipse.
        wide = np.arcsinh(root * across / np.hypot(along, c * across))
        folded = c / root * np.where(c > 1, np.arctan(root * across), wide)
    total = plain + f * folded
    if fold == "double":
        total = total + g * (np.abs(np.arctan2(c * across, along)) + f * np.abs(folded))
    return total / (2 * np.pi)
