"""The parameters that a simulation takes, with their units and the values that they may have."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError
from xwindrose.distributions.roses import ANY_ANGLE, NOT_NEGATIVE, Range
from xwindrose.wind import units

WEIBULL = ("weibull_A", "weibull_k", "weibull_loc")
SECTOR_WEIBULL = tuple(f"sector_{name}" for name in WEIBULL)
RATES = ("decay_rate", "direction_decay_rate")
MIXTURES = {  # the weight comes last
    "von_mises": ("von_mises_mu", "von_mises_kappa", "von_mises_weight"),
    "ellipse": ("ellipse_a", "ellipse_f", "ellipse_direction", "ellipse_weight"),
}

_POSITIVE = Range(np.nextafter(0, 1), np.inf, "finite and above 0")
_SHARE = Range(0, 1, "from 0 to 1")
_RANGES = {  # anything else must not be negative
    "weibull_A": _POSITIVE,
    "weibull_k": _POSITIVE,
    "weibull_loc": Range(-np.inf, np.inf, "finite"),
    "von_mises_mu": ANY_ANGLE,
    "ellipse_a": _POSITIVE,
    "ellipse_f": _SHARE,
    "ellipse_direction": ANY_ANGLE,
    "calm_share": Range(0, 1, "from 0 to 1, like calm_count over sample_count"),
}
_WEIGHT_SLACK = 0.0101  # published weights are rounded
_PER_HOUR = ("h-1", "h^-1", "h**-1", "1/h", "hr-1", "hour-1", "1/hour", "per hour")


def read(model: xr.Dataset, name: str) -> xr.DataArray:
    """A parameter as float64, in m/s, degrees or per hour."""
    array, stated = model[name], str(model[name].attrs.get("units", ""))
    if array.dtype.kind not in "iuf" or not array.size:
        raise DataError(
            f"The model's {name} must hold one or more numbers, but it is {array.data}."
        )
    array = array.astype(float, keep_attrs=False)
    if stated and name.endswith(("weibull_A", "weibull_loc")):
        return _scaled(array, units.speed_scale(stated), stated, "m s-1")
    if stated and _RANGES.get(name) is ANY_ANGLE:
        return _scaled(array, units.direction_scale(stated), stated, "degree")
    if stated and name in RATES:
        return _scaled(array, units.Scale() if stated in _PER_HOUR else None, stated, "h-1")
    return array


def _scaled(array: xr.DataArray, scale: units.Scale | None, stated: str, own: str) -> xr.DataArray:
    if scale is None:
        raise DataError(f"The model's {array.name} has units {stated!r}. Convert it to {own!r}.")
    return scale.apply(array)


def check(parameters: Mapping[str, Floats]) -> None:
    """Refuse values that no fit gives. NaN passes. A mixture's components are the last axis."""
    for name, values in parameters.items():
        allowed = _RANGES.get(name.removeprefix("sector_"), NOT_NEGATIVE)
        bad = (values < allowed.low) | (values > allowed.high) | np.isinf(values)
        if bad.any():
            raise DataError(
                f"The model's {name} must be {allowed.wording}, not {values[bad][0]:g}. Correct "
                "it, or make it NaN to leave the cell out."
            )
        if name.endswith("_weight"):
            totals = values.sum(axis=-1, keepdims=True)
            if (off := totals[np.abs(totals - 1) > _WEIGHT_SLACK]).size:
                raise DataError(
                    f"The model's {name} must sum to 1 over the components, not {off[0]:g}. Keep "
                    "every component, or divide the weights by their sum."
                )
