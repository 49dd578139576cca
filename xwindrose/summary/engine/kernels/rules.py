"""What the kernels are told about the samples."""

from typing import NamedTuple

from xwindrose._core.jit import helper


class Rules(NamedTuple):
    """What the two arrays hold, and which speeds are calm or missing."""

    components: bool
    calm: float
    max_speed: float
    rounding: float


@helper
def is_bearing(direction: float) -> bool:
    return (direction >= -360.0) & (direction <= 720.0)
