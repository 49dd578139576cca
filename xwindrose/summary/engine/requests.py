"""The sums that a method can ask for, and the arrays that they come back in."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xwindrose._core import checks
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import OptionError

By = str | xr.DataArray | Sequence[str | xr.DataArray] | None
SpeedBins = Sequence[float] | NDArray[Any] | xr.DataArray

MOST_SECTORS = 3600
MOST_SPEED_BINS = 1000
FIELDS = 16
SECTOR_ROWS, UNDIRECTED_ROW, CALM_ROW = slice(None, -2), -2, -1


@dataclasses.dataclass(frozen=True, eq=False)
class Moments:
    """Gives `moments` on (..., field). Read its fields with `Totals.of`."""

    by: By = None


@dataclasses.dataclass(frozen=True, eq=False)
class Table:
    """Gives `counts` on (..., row, speed_bin). Rows are the sectors, then undirected, then calm.

    With a `bin_power`, it also gives `bin_sums`, the sum of speed to that power in each place.
    With `row_sums`, it gives those too, on (..., row, power): the sums of U, U² and U³.
    Counts are floats if they come from a rose, from weights or from rounded directions.
    """

    by: By = None
    sectors: int = 1
    edges: tuple[float, ...] = (0.0,)
    bin_power: int = 0
    row_sums: bool = False


Request = Moments | Table


class Totals(NamedTuple):
    """The fields of `moments`. The last three lead with the power of speed, 0 to 3."""

    directed: Floats
    calm: Floats
    undirected: Floats
    missing: Floats
    undirected_speed: Floats
    speed: Floats
    sine: Floats
    cosine: Floats

    @classmethod
    def of(cls, moments: Floats) -> "Totals":
        fields = np.moveaxis(moments, -1, 0)
        speed = np.concatenate([fields[:3].sum(0, keepdims=True), fields[5:8]])
        return cls(*fields[:5], speed, fields[8:12], fields[12:])  # type: ignore[call-arg]

    @property
    def samples(self) -> Floats:
        """How many are not missing."""
        return self.speed[0]


def speed_edges(speed_bins: SpeedBins) -> tuple[float, ...]:
    """A user's lower edges, checked, with 0 in front."""
    advice = "speed_bins must be rising lower edges in m/s, such as [0, 4, 8] or range(30)"
    if not hasattr(speed_bins, "__len__") or getattr(speed_bins, "ndim", 1) != 1:
        raise OptionError(f"{advice}, not {speed_bins!r}.")
    if not 0 < len(speed_bins) <= MOST_SPEED_BINS:
        raise OptionError(f"{advice}: 1 to {MOST_SPEED_BINS:,} of them, not {len(speed_bins):,}.")
    edges = np.asarray(speed_bins)
    numeric = edges.dtype.kind in "iuf" and edges.ndim == 1
    if not (numeric and np.isfinite(edges).all() and edges[0] >= 0 and all(edges[1:] > edges[:-1])):
        raise OptionError(
            f"{advice}, finite and not negative, not {checks.listing(np.ravel(edges).tolist())}. "
            "The last bin has no top."
        )
    return (0.0, *edges[edges > 0].astype(float).tolist())
