"""The rose that von Mises parameters give. Angles are degrees."""

import functools
import math

import numpy as np
import xarray as xr
from scipy.special import i0e

from xwindrose._core.arrays import Floats
from xwindrose._core.jit import kernel
from xwindrose.distributions import roses
from xwindrose.distributions.descent import series_exp
from xwindrose.distributions.roses import Parameter, Values

_NODES_A_SECTOR = 8
_WIDE_ENOUGH = 0.3  # √κ over the number of sectors, up to which those nodes are good to 1e-12


def von_mises_rose(
    mu: Parameter, kappa: Parameter, *, weight: Parameter | None = None, sectors: int = 36
) -> xr.DataArray:
    """The rose of a von Mises distribution, or of a mixture of them.

    The density exp(κ cos(θ − μ)) / (2π I₀(κ)) is integrated over each sector. Parameters that are
    DataArrays broadcast, which gives a sweep of roses.

    Parameters
    ----------
    mu
        The mean direction, in degrees.
    kappa
        The concentration. 0 gives a uniform rose.
    weight
        With it, lists and the `component` dimension are the components of a mixture. Weights are
        scaled to sum to 1.
    sectors
        How many sectors the rose has.

    Returns
    -------
    xarray.DataArray
        `frequency` on `sector`.

    Examples
    --------
    >>> xwindrose.von_mises_rose([0, 180], [50, 50], weight=[3, 1], sectors=4).round(2).values
    array([0.75, 0.  , 0.25, 0.  ])
    """
    parameters = {"mu": (mu, roses.ANY_ANGLE), "kappa": (kappa, roses.NOT_NEGATIVE)}
    return roses.model_rose(von_mises_cdf, parameters, weight, sectors)


def von_mises_cdf(angle: Values, mu: Values, kappa: Values) -> Floats:
    """The share from `mu` clockwise to `angle`. It grows by 1 with each whole turn.

    Gauss–Legendre quadrature over the peak is good to 1e-12 for any kappa, where SciPy's
    approximation is off by 3e-6 just above 50.
    """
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


def von_mises_shares(sectors: int, mu: Floats, kappa: Floats) -> Floats:
    """The share of each sector on a new last axis, as `von_mises_cdf` gives it, but faster.

    A component that is wide beside the sectors needs only a few nodes in each.
    """
    nodes, weights = np.polynomial.legendre.leggauss(_NODES_A_SECTOR)
    angles = (np.arange(sectors) + nodes[:, None] / 2) * (2 * np.pi / sectors)
    radians = np.radians(np.where(kappa == 0, 0, mu))  # a uniform rose has no mean direction
    shares = np.zeros((*mu.shape, sectors))
    _integrate(
        radians.ravel(),
        kappa.ravel(),
        np.cos(angles),
        np.sin(angles),
        weights,
        shares.reshape(-1, sectors),
    )
    shares /= shares.sum(axis=-1, keepdims=True)
    if (narrow := np.sqrt(kappa + 1) > _WIDE_ENOUGH * sectors).any():
        shares[narrow] = roses.model_shares(von_mises_cdf, sectors, mu[narrow], kappa[narrow])
    return shares


@kernel
def _integrate(
    mu: Floats, kappa: Floats, cosines: Floats, sines: Floats, weights: Floats, out: Floats
) -> None:
    cosines, sines = cosines.copy(), sines.copy()  # contiguous, for vector instructions
    for n in range(mu.size):
        north, east, top = kappa[n] * math.cos(mu[n]), kappa[n] * math.sin(mu[n]), kappa[n]
        for node in range(weights.size):
            weight = weights[node] + 0 * north  # the series would hide a NaN
            for i in range(out.shape[1]):
                exponent = cosines[node, i] * north + sines[node, i] * east - top
                out[n, i] += weight * series_exp(exponent)
