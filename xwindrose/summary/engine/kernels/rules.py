"""What the kernels are told about the samples."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xwindrose.jit import helper

Integers = NDArray[np.integer]


class Rules(NamedTuple):
    """What the two arrays hold, and which speeds are calm or missing."""

    components: bool
    calm: float
    max_speed: float
    rounding: float


@helper
def is_bearing(direction: float) -> bool:
    return (direction >= -360.0) & (direction <= 720.0)
