"""The Weibull distribution as functions of NumPy arrays, which broadcast."""

import numpy as np

from xwindrose._core.arrays import Floats
from xwindrose.distributions.roses import Values


def weibull_cdf(speed: Values, scale: Values, shape: Values, loc: Values = 0) -> Floats:
    """The share of speeds below `speed`."""
    with np.errstate(over="ignore"):
        return -np.expm1(-((np.maximum(np.subtract(speed, loc), 0.0) / scale) ** shape))
