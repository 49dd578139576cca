"""Speed quantiles from a fine histogram, so that the samples are never sorted."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xwindrose._core.arrays import Floats
from xwindrose._core.errors import OptionError
from xwindrose.statistics.attributes import DESCRIPTIONS
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.requests import CALM_ROW, By, Table
from xwindrose.summary.sources.base import Source

# 1/16 m/s up to 16 m/s, and then 128 bins an octave.
_FINE_EDGES = tuple(
    np.r_[0:16:0.0625, 16:32:0.125, 32:64:0.25, 64:128:0.5, 128:161].astype(float).tolist()
)


def quantiles(source: Source, q: float | Sequence[float], *, by: By = None) -> xr.DataArray:
    """Quantiles of speed, over all samples that are not missing, calms included.

    Parameters
    ----------
    q
        One or more levels, from 0 to 1.
    by
        {by}

    Returns
    -------
    xarray.DataArray
        `speed_quantile` (m/s), on `quantile` if `q` is a list.

    Notes
    -----
    They come from a histogram. On a long series of exact speeds they match `numpy.quantile` within
    0.05 m/s. Rounded speeds are spread evenly over their intervals, and so are the samples in each
    speed bin of a summary or a rose. A quantile in its last bin, which has no top, is NaN.

    Examples
    --------
    >>> import xarray as xr
    >>> xr.Dataset({"wind_speed": ("time", [2.0, 4.0, 9.0])}).windrose.quantiles(0.5).item()
    4.0
    """
    levels = np.asarray(q)
    usable = levels.dtype.kind in "iuf" and levels.ndim < 2 and levels.size
    if not (usable and np.all((levels >= 0) & (levels <= 1))):
        raise OptionError(f"q must be one or more numbers from 0 to 1, such as 0.5, not {q!r}.")
    source.require("quantiles", speed=True)
    edges, rounding = source.own_edges(), source.speed_rounding
    (sums,) = source.gather(
        Table(by, 1, edges or _FINE_EDGES, int(source.has_samples and not edges))
    )
    labels = xr.Variable("quantile", np.ravel(levels).astype(float), {"long_name": "quantile"})
    result = per_cell(
        _quantiles,
        *sums.data_vars.values(),
        core=["row", "speed_bin"],
        outputs={"speed_quantile": ["quantile"]},
        coords={"quantile": labels},
        levels=labels.values,
        edges=rounding.true_edges(edges or _FINE_EDGES),
        calm=rounding.cut,
    )
    result = result if levels.ndim else result.isel(quantile=0)
    return source.describe(result, DESCRIPTIONS)["speed_quantile"]


def _quantiles(
    table: NDArray[Any], *bin_sums: Floats, levels: Floats, edges: Floats, calm: float
) -> dict[str, Floats]:
    counts, tops = _calms_first(table), np.append(edges[1:], np.inf)
    low = np.concatenate([edges, np.maximum(edges, calm)])
    high = np.concatenate([np.minimum(tops, calm), tops])
    total = counts.sum(-1, keepdims=True)
    if not bin_sums:
        found = _speed_at(
            levels * total,
            counts,
            np.where(high < np.inf, (low + high) / 2, np.nan),
            (high - low) / 2,
        )
    else:
        # Samples spread evenly about their bin's own mean, which is exact for one alone in its
        # bin and for rounded speeds on an edge. Ranks are then interpolated as NumPy does.
        mean = _calms_first(bin_sums[0]) / counts
        reach = np.minimum(mean - low, high - mean)
        rank = levels * (np.rint(total) - 1)
        below, above = (
            _speed_at(r + 0.5, counts, mean, reach) for r in (np.floor(rank), np.ceil(rank))
        )
        found = below + (above - below) * (rank % 1)
    return {"speed_quantile": np.where(total > 0, found, np.nan)}


def _calms_first(table: NDArray[Any]) -> NDArray[Any]:
    """One row of bins in order of speed: calms are below all others, also inside a bin."""
    return np.concatenate([table[..., CALM_ROW, :], table[..., :CALM_ROW, :].sum(-2)], -1)


def _speed_at(positions: Floats, counts: NDArray[Any], centres: Floats, reaches: Floats) -> Floats:
    """The speed that has `positions` samples below it."""
    cumulative = counts.cumsum(-1)
    positions = np.clip(positions, 1e-300, cumulative[..., -1:])
    bins = np.stack(
        [(cumulative < p[..., None]).sum(-1) for p in np.moveaxis(positions, -1, 0)], -1
    )
    end, count, centre, reach = (
        np.take_along_axis(np.broadcast_to(array, counts.shape), bins, -1)
        for array in (cumulative, counts, centres, reaches)
    )
    return centre + reach * (1 - 2 * (end - positions) / count)
