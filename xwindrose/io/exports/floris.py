"""A FLORIS wind rose."""

from typing import Any

import numpy as np

from xwindrose._core import checks
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import import_extra
from xwindrose.io.exports.climates import site_table
from xwindrose.summary.engine.requests import SpeedBins
from xwindrose.summary.sources.base import Source


def to_floris(
    source: Source,
    *,
    sectors: int | None = None,
    speed_bins: SpeedBins | None = None,
    turbulence_intensity: float = 0.1,
) -> Any:
    """A `floris.WindRose`: a table of sector and speed, at their centres, for one place and height.

    `sectors` defaults to 36. Bins, calms and samples with no direction are treated as in `to_tab`.
    FLORIS needs even bins, so uneven ones are spread over bins of 1 m/s. `turbulence_intensity` is
    an assumption for the wake models, not from the data.
    """
    intensity = checks.number("turbulence_intensity", turbulence_intensity, 0, 1)
    floris = import_extra("floris", "exports")
    table = site_table(source, "to_floris", sectors, 36, speed_bins)
    edges, shares = _evenly_binned(np.append(0, table["speed_top"]), table.values)
    return floris.WindRose(
        wind_directions=table["sector"].values,
        wind_speeds=(edges[:-1] + edges[1:]) / 2,
        ti_table=intensity,
        freq_table=shares,
    )


def _evenly_binned(edges: Floats, shares: Floats) -> tuple[Floats, Floats]:
    if np.allclose(np.diff(edges), edges[1]):
        return edges, shares
    even = np.arange(np.ceil(edges[-1]) + 1)
    below = [np.interp(even, edges, np.append(0, np.cumsum(row))) for row in shares]
    return even, np.diff(below)
