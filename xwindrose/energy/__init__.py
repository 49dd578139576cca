"""A wind farm's annual energy, and how much of it hangs on the wind's direction."""

from xwindrose.energy.budget import (
    direction_uncertainty,
    interannual_uncertainty,
    measurement_uncertainty,
)
from xwindrose.energy.farm import wake_free_table
from xwindrose.energy.long_term import long_term_uncertainty
from xwindrose.energy.wakes import power_table, wake_model

__all__ = [
    "direction_uncertainty",
    "interannual_uncertainty",
    "long_term_uncertainty",
    "measurement_uncertainty",
    "power_table",
    "wake_free_table",
    "wake_model",
]
