"""Move shares from the wind's sectors and speed bins to the table's. Plain NumPy."""

import numpy as np

from xwindrose._core.arrays import Floats
from xwindrose.distributions.models import weibull_cdf
from xwindrose.distributions.weibull_estimators import estimate
from xwindrose.summary.engine.requests import SECTOR_ROWS, UNDIRECTED_ROW

_FEWEST_SAMPLES = 10  # with fewer, maximum likelihood makes k a sixth too large or worse
_RAYLEIGH = 2.0


def overlaps(given: Floats, wanted: Floats) -> Floats:
    """The part of each given bin that lies in each wanted one, from both sets of edges."""
    inside = np.minimum(given[1:, None], wanted[1:]) - np.maximum(given[:-1, None], wanted[:-1])
    return np.maximum(inside, 0) / np.diff(given)[:, None]


def on_sectors(energy: Floats, sectors: int) -> Floats:
    """Energy on (..., sector, speed), averaged over each of the wind's sectors."""
    own = energy.shape[-2]
    if own == sectors:
        return energy
    three_turns = (np.arange(-own, 2 * own + 1) - 0.5) / own
    weights = overlaps((np.arange(sectors + 1) - 0.5) / sectors, three_turns)
    return weights.reshape(sectors, 3, own).sum(axis=1) @ energy


def annual_energy(shares: Floats, energy: Floats) -> Floats:
    """GWh a year, from shares of time and the farm's energy, both on (..., sector, speed)."""
    return np.einsum("...ds,...ds->...", shares, on_sectors(energy, shares.shape[-2]))


def counted_shares(counts: Floats) -> Floats:
    """Shares of time on (..., sector, speed bin), from the counts of a `Table`.

    Variable winds are light and iced vanes wintry, so leaving undirected samples out would bias the
    speeds. They follow the rose of their speed bin, or the whole rose if that bin has none.
    """
    directed, undirected = counts[..., SECTOR_ROWS, :], counts[..., [UNDIRECTED_ROW], :]
    roses = np.where(directed.any(axis=-2, keepdims=True), directed, directed.sum(-1)[..., None])
    spread = np.where(undirected > 0, roses / roses.sum(axis=-2, keepdims=True) * undirected, 0)
    return (directed + spread) / counts.sum(axis=(-2, -1), keepdims=True)


def weibull_shares(frequency: Floats, *weibull: Floats, edges: Floats) -> Floats:
    """Shares of time on (..., sector, speed), from each sector's frequency, A, k and location."""
    chances = np.diff(weibull_cdf(edges, *(parameter[..., None] for parameter in weibull)))
    return np.where(frequency[..., None] == 0, 0, frequency[..., None] * chances)


def sector_weibulls(edges: Floats, tables: dict[str, Floats]) -> tuple[Floats, Floats]:
    """Each sector's A and k by maximum likelihood, from the sums of a `Table`.

    A sector with too few samples keeps its own mean speed, and takes k from its neighbours.
    """
    from scipy.special import gamma

    rows = {name: table[..., SECTOR_ROWS, :] for name, table in tables.items()}
    scale, shape = estimate("mle", edges, **rows)
    count = rows["counts"].sum(axis=-1)
    if "row_sums" in rows:
        mean, fitted = rows["row_sums"][..., 0] / count, count >= _FEWEST_SAMPLES
    else:  # a rose, whose counts are shares
        middles = edges + np.diff(edges, append=2 * edges[-1] - edges[-2]) / 2
        mean, fitted = rows["counts"] @ middles / count, count > 0
    fitted &= np.isfinite(shape)
    shape = from_neighbours(np.where(fitted, shape, np.nan))
    if np.isnan(shape).any():
        pooled = estimate("mle", edges, **{name: row.sum(axis=-2) for name, row in rows.items()})
        shape = np.where(np.isnan(shape), np.nan_to_num(pooled[1], nan=_RAYLEIGH)[..., None], shape)
    return np.where(fitted, scale, mean / gamma(1 + 1 / shape)), shape


def from_neighbours(values: Floats) -> Floats:
    """Fill NaN by linear interpolation round the last axis."""
    size, places = values.shape[-1], np.arange(3 * values.shape[-1])
    turns = np.tile(values, 3)
    known = ~np.isnan(turns)
    before = np.maximum.accumulate(np.where(known, places, 0), axis=-1)
    after = np.minimum.accumulate(np.where(known, places, places[-1])[..., ::-1], axis=-1)[
        ..., ::-1
    ]
    before, after, places = (index[..., size : 2 * size] for index in (before, after, places))
    low, high = (np.take_along_axis(turns, index, axis=-1) for index in (before, after))
    return low + (high - low) * (places - before) / np.maximum(after - before, 1)
