"""What a vane's unknown offset does to the AEP."""

import math

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.arrays import Floats
from xwindrose.energy.attributes import DESCRIPTIONS
from xwindrose.energy.binning import annual_energy
from xwindrose.energy.climate import Climate
from xwindrose.energy.farm import CORE, FARM_CORE, farm_of
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.requests import By
from xwindrose.summary.sources.kinds import WindLike, source_of

STRAIGHT = 0.9  # the R² under which the line misleads

_FITTED_SIGMAS = 2
_NORMAL_POINTS = np.linspace(-5, 5, 1001)  # in sigmas
_SCALARS = ("aep", "measurement", "measurement_rms", "slope", "intercept", "linearity")
_NO_CHANGE = 1e-11  # percent: rounding, where neither the rose nor the table has a direction


def measurement_uncertainty(
    table: xr.DataArray, wind: WindLike, *, sigma: float = 3, by: By = None
) -> xr.Dataset:
    """The AEP's uncertainty, in percent, from a vane that is off by `sigma` degrees (one σ).

    The rose is turned by ±2σ in steps of one of the table's sectors, which gives `aep_change` on
    `offset`, clockwise. A line through those has a `slope`, an `intercept` and a `linearity` (R²),
    and `measurement` is σ × |slope|: Chang, "Propagation of wind direction uncertainty into wake
    modelling", equation 3.2. Where the line fits badly, use `measurement_rms`, the root mean square
    change under a normally distributed offset. `aep` is by sector Weibulls, in GWh a year.
    """
    farm, source = farm_of(table, reserved=["offset"]), source_of(wind)
    sigma = checks.number("sigma", checks.positive("sigma", sigma), 0, 90)
    climate = Climate(source, farm, "weibull", by, "measurement_uncertainty")
    (sums,) = source.gather(climate.request)
    offsets = _steps(_FITTED_SIGMAS * sigma, farm.sectors) * 360 / farm.sectors
    attrs = {"units": "degree", "long_name": "clockwise turn of the rose"}
    result = per_cell(
        _turn_rose,
        *farm.beside(climate.shares(sums)),
        core=[*CORE, *FARM_CORE],
        outputs={name: [] for name in _SCALARS} | {"aep_change": ["offset"]},
        coords={"offset": xr.Variable("offset", offsets, attrs)},
        sigma=sigma,
        offsets=offsets,
    )
    return source.describe(result, DESCRIPTIONS, sigma=sigma)


def _steps(reach: float, sectors: int) -> np.ndarray:
    """Whole sectors to either side, as many as it takes to cover `reach` degrees."""
    count = max(math.ceil(reach * sectors / 360 - 1e-9), 1)
    return np.arange(-count, count + 1)


def _turn_rose(shares: Floats, energy: Floats, sigma: float, offsets: Floats) -> dict[str, Floats]:
    sectors = energy.shape[-2]
    steps = _steps(_NORMAL_POINTS[-1] * sigma, sectors)
    turned = np.stack([annual_energy(shares, np.roll(energy, -k, axis=-2)) for k in steps], -1)
    middle, half = steps.size // 2, offsets.size // 2
    change = 100 * (turned / turned[..., middle, None] - 1)
    change[np.abs(change) < _NO_CHANGE] = 0
    near = change[..., middle - half : middle + half + 1]
    slope = near @ offsets / (offsets @ offsets)
    products = _normal_products(steps * 360 / sectors / sigma)
    return {
        "aep": turned[..., middle],
        "aep_change": near,
        "slope": slope,
        "intercept": near.mean(axis=-1),
        "linearity": slope**2 * offsets.var() / near.var(axis=-1),
        "measurement": sigma * np.abs(slope),
        "measurement_rms": np.sqrt(np.sum(change @ products * change, axis=-1)),
    }


def _normal_products(knots: Floats) -> Floats:
    """M such that y M y is the mean square of y, linear between knots, at a standard normal."""
    hats = np.maximum(1 - np.abs(_NORMAL_POINTS - knots[:, None]) / (knots[1] - knots[0]), 0)
    density = np.exp(-(_NORMAL_POINTS**2) / 2)
    return hats * density @ hats.T / density.sum()
