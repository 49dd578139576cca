"""The three distributions as functions of NumPy arrays, which broadcast. Angles are degrees."""

import functools
from collections.abc import Callable

import numpy as np

from xwindrose._core.arrays import Floats

Values = Floats | float

FOLDS = ("step", "smooth")


def weibull_cdf(speed: Values, scale: Values, shape: Values, loc: Values = 0) -> Floats:
    """The share of speeds below `speed`."""
    with np.errstate(over="ignore"):
        return -np.expm1(-((np.maximum(np.subtract(speed, loc), 0.0) / scale) ** shape))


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


def von_mises_cdf(angle: Values, mu: Values, kappa: Values) -> Floats:
    """The share from `mu` clockwise to `angle`. It grows by 1 with each whole turn.

    Gauss–Legendre quadrature over the peak is good to 1e-12 for any kappa, where SciPy's
    approximation is off by 3e-6 just above 50.
    """
    from scipy.special import i0e

    mu = np.where(np.equal(kappa, 0), 0.0, mu)  # a uniform rose has no mean direction
    turns = np.subtract(angle, mu) / 360
    reach = 2 * np.arcsin(np.sqrt(16 / np.maximum(kappa, 16)))  # the density is e^-32 here
    span = np.clip(2 * np.pi * (turns - np.round(turns)), -reach, reach)
    area = sum(
        weight * np.exp(-2 * np.sin(span * node / 2) ** 2 * kappa)
        for node, weight in zip(*_half_rule(), strict=True)
    )
    return np.round(turns) + span * area / (2 * np.pi * i0e(kappa))


@functools.cache
def _half_rule() -> tuple[Floats, Floats]:
    """Nodes and weights on (0, 1) for an even function."""
    nodes, weights = np.polynomial.legendre.leggauss(56)
    return nodes[nodes > 0], weights[nodes > 0]


def model_shares(cdf: Callable[..., Floats], sectors: int, *parameters: Values) -> Floats:
    """A direction model's share of each sector, on a new last axis."""
    edges = (np.arange(sectors + 1) - 0.5) * 360 / sectors
    columns = (np.asarray(parameter, dtype=float)[..., None] for parameter in parameters)
    return np.maximum(np.diff(cdf(edges, *columns), axis=-1), 0.0)


def mixed(shares: Floats, weight: Floats) -> Floats:
    """Sum shares on (..., component, sector). A component of weight 0 may be NaN."""
    weight = np.asarray(weight)[..., None]
    with np.errstate(invalid="ignore"):
        return np.where(weight == 0, 0.0, weight * shares).sum(axis=-2) / weight.sum(axis=-2)


def goodness(shares: Floats, model: Floats) -> tuple[Floats, Floats]:
    """R² and RMSE over the last axis. A uniform rose has no variance to explain, and so no R²."""
    error, variance = np.mean((model - shares) ** 2, axis=-1), np.var(shares, axis=-1)
    return 1 - error / np.where(variance > 1e-24, variance, np.nan), np.sqrt(error)
