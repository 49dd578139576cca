"""Annual energy production: the wind's shares of time on (sector, speed), times a power table."""

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.arrays import Floats, with_top
from xwindrose._core.errors import DataError, warn
from xwindrose._core.weibull import Weibull
from xwindrose.distributions.weibull.estimators import Estimator
from xwindrose.distributions.weibull.fit import (
    SUM_DIMS,
    every_row_fitted,
    from_neighbours,
    weibull_request,
)
from xwindrose.energy.attributes import DESCRIPTIONS
from xwindrose.energy.farm import CORE, FARM_CORE, Farm, farm_of
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.requests import (
    CALM_ROW,
    SECTOR_ROWS,
    UNDIRECTED_ROW,
    By,
    Request,
    Table,
)
from xwindrose.summary.sources.base import Source
from xwindrose.summary.sources.rose import RoseSource
from xwindrose.wind.rounding import SpeedRounding

METHODS = ("histogram", "weibull")

_NO_CHANGE = 1e-11  # percent: rounding, where neither the rose nor the table has a direction
_WIDEST_BIN = 2.0  # m/s
_LOWEST_OPEN_BIN = 0.75  # of the table's top speed
_OFF_CENTRE, _ENOUGH = 0.4, 100  # of a bin's width, and the samples that rule out chance


def aep(
    source: Source, table: xr.DataArray, *, method: str | None = None, by: By = None
) -> xr.DataArray:
    """The annual energy production (AEP) of a wind farm or a turbine.

    Parameters
    ----------
    table
        A power table, from `energy.power_table` or `energy.wake_free_table`. Any further dimensions
        that it has, such as several turbines or wake models, broadcast.
    method
        "histogram" counts the samples in each sector and speed bin, and is the default wherever
        there are counts. "weibull" uses each sector's frequency and Weibull distribution, as PyWake
        does. A sector with under ten samples keeps its mean speed and takes k from its neighbours.
    by
        {by}

    Returns
    -------
    xarray.DataArray
        `aep` in GWh a year. For a group, it is the yearly rate in that group.

    Notes
    -----
    AEP = 8,760 h × Σ share of time × power. Calms give no power. In the histogram, a sample with no
    direction follows the rose of its speed bin. With "weibull", such samples have a distribution of
    their own. Rounded speeds count as their intervals. The sectors and speed bins of a summary or a
    rose are spread evenly over the table's. Speeds alone are enough for a table without wakes.

    Examples
    --------
    >>> import xarray as xr
    >>> turbine = xwindrose.energy.wake_free_table([3, 13, 25], [0, 2, 2], units="MW")
    >>> mast = xr.Dataset({"wind_speed": ("time", [2.0, 8, 8, 15])})
    >>> round(mast.windrose.aep(turbine).item(), 2)
    8.76
    """
    farm = farm_of(table)
    if method is None:
        method = "weibull" if carried_weibulls(source) and not source.speed_edges else "histogram"
    checks.one_of("method", method, METHODS)
    climate = Climate(source, farm, method, by, "aep")
    (sums,) = source.gather(climate.request)
    result = per_cell(
        _aep, *farm.beside(climate.shares(sums)), core=[*CORE, *FARM_CORE], outputs={"aep": ()}
    )
    return source.describe(result, DESCRIPTIONS, method=method)["aep"]


def capacity_factor(
    source: Source, table: xr.DataArray, *, method: str | None = None, by: By = None
) -> xr.DataArray:
    """The AEP as a share of what the table's highest power would give in a whole year.

    Parameters
    ----------
    table, method, by
        As in `aep`.

    Returns
    -------
    xarray.DataArray
        `capacity_factor`, from 0 to 1. NaN for a cell with no valid samples.

    Examples
    --------
    >>> import xarray as xr
    >>> turbine = xwindrose.energy.wake_free_table([3, 13, 25], [0, 2, 2], units="MW")
    >>> mast = xr.Dataset({"wind_speed": ("time", [2.0, 8, 8, 15])})
    >>> round(mast.windrose.capacity_factor(turbine).item(), 3)
    0.5
    """
    produced = aep(source, table, method=method, by=by)
    result = per_cell(
        _capacity_factor,
        *farm_of(table).beside(produced),
        core=FARM_CORE,
        outputs={"capacity_factor": ()},
    )
    method = produced.attrs["windrose_method"]
    return source.describe(result, DESCRIPTIONS, method=method)["capacity_factor"]


def _capacity_factor(produced: Floats, energy: Floats) -> dict[str, Floats]:
    return {"capacity_factor": produced / energy.max(axis=(-2, -1))}


def _aep(shares: Floats, energy: Floats) -> dict[str, Floats]:
    return {"aep": annual_energy(shares, energy)}


class Climate:
    """What to gather from a source, and how to turn those sums into shares. Holds no samples."""

    def __init__(self, source: Source, farm: Farm, method: str, by: By, purpose: str) -> None:
        source.require(purpose, speed=True)
        self.edges, self.rounding = farm.edges, source.speed_rounding
        self.has_direction = source.has_direction
        if source.has_direction:
            self.sectors = source.sectors(None, farm.sectors, with_speed=True)
        else:
            energy = farm.energy.values
            source.require(purpose, direction=bool(np.any(energy != energy[..., :1, :])))
            self.sectors = 1
        self.carried = carried_weibulls(source) if method == "weibull" else []
        self.estimator: Estimator | None = None
        self.held = source.own_edges() or tuple(np.union1d(0, farm.edges).tolist())
        self.request: Request = Table(by, self.sectors)
        if self.carried:
            return
        _check_bins(source, farm, method, purpose)
        if method == "weibull":
            asked = self.sectors if source.has_direction else None
            self.request, self.estimator = weibull_request(source, "mle", asked, by)
        else:
            binned_by_others = source.has_counts and not source.has_samples
            self.request = Table(by, self.sectors, self.held, row_sums=binned_by_others)

    def shares(self, sums: xr.Dataset) -> xr.DataArray:
        """On the wind's sectors and the table's speeds. Calms are what is left to 1."""
        sizes = self.sectors, len(self.edges) - 1
        return per_cell(
            _shares,
            *sums.values(),
            *self.carried,
            core=[*SUM_DIMS, "weibull_row"],
            outputs={"shares": CORE},
            coords={d: xr.Variable(d, np.arange(n)) for d, n in zip(CORE, sizes, strict=True)},
            names=list(sums),
            estimator=self.estimator,
            held=self.held,
            wanted=self.edges,
            rounding=self.rounding,
            has_direction=self.has_direction,
        )["shares"].drop_vars(CORE)


def carried_weibulls(source: Source) -> list[xr.DataArray]:
    """A fitted rose's A, k and location, for each sector and then the undirected speeds."""
    return source.weibull if isinstance(source, RoseSource) else []


def _check_bins(source: Source, farm: Farm, method: str, purpose: str) -> None:
    if source.has_samples:
        return
    edges = np.array(source.speed_edges or [0])
    if edges.size < 2:
        raise DataError(
            f"{purpose} needs speed bins for the {method} method, and this {source.noun} has "
            "none. Make it with speed_bins=range(30), or use sector Weibulls."
        )
    widest = np.diff(edges)[(edges[1:] > farm.edges[0]) & (edges[:-1] < farm.edges[-1])]
    coarse = np.any(widest > _WIDEST_BIN) or edges[-1] < _LOWEST_OPEN_BIN * farm.edges[-1]
    if coarse and method == "histogram":
        warn(
            f"This {source.noun}'s speed bins are too wide, or end too low ({edges[-1]:g} m/s), to "
            "follow a power curve, so the AEP is rough. Make it with speed_bins=range(30)."
        )


def _check_centred(tables: dict[str, Floats], edges: Floats) -> None:
    """A summary knows its mean speed, which shows if speeds sit at the bottom of its bins."""
    counts = tables["counts"][..., SECTOR_ROWS, :].sum(axis=-2)
    total, true = counts.sum(axis=-1), tables["row_sums"][..., SECTOR_ROWS, 0].sum(axis=-1)
    excess = counts @ (edges[:-1] + edges[1:]) / 2 - true
    if np.any((total >= _ENOUGH) & (excess > _OFF_CENTRE * (counts @ np.diff(edges)))):
        warn(
            "This summary's speeds lie at the bottom of its bins, as whole m/s do, so the AEP is "
            "too high. Say how they were rounded, as in summary.windrose(speed_rounding=1)."
        )


def _shares(
    *arrays: Floats,
    names: list[str],
    estimator: Estimator | None,
    held: tuple[float, ...],
    wanted: Floats,
    rounding: SpeedRounding,
    has_direction: bool,
) -> dict[str, Floats]:
    tables, carried = dict(zip(names, arrays, strict=False)), arrays[len(names) :]
    if not has_direction:  # the undirected samples make the one sector
        rows = [UNDIRECTED_ROW, 0, CALM_ROW]
        tables = {name: table[..., rows, :] for name, table in tables.items()}
    if carried:
        filled = [np.concatenate([from_neighbours(p[..., :-1]), p[..., -1:]], -1) for p in carried]
        return {"shares": _weibull_shares(tables["counts"][..., 0], filled, rounding.cut, wanted)}
    if estimator:
        counts, fitted = estimator.counts_and_means(tables)[0], every_row_fitted(estimator, tables)
        return {"shares": _weibull_shares(counts, [*fitted, np.zeros(1)], rounding.cut, wanted)}
    if rounding.step:
        return {"shares": rounding.rebinned(counted_shares(tables["counts"]), held, wanted)}
    edges = with_top(held)
    if "row_sums" in tables:
        _check_centred(tables, edges)
    return {"shares": counted_shares(tables["counts"]) @ overlaps(edges, wanted)}


def _weibull_shares(counts: Floats, parameters: list[Floats], cut: float, edges: Floats) -> Floats:
    """From each row's count, and A, k and location of all rows but the calms.

    Undirected speeds keep their own distribution, and follow the rose.
    """
    scale, shape, loc = (parameter[..., None] for parameter in parameters)
    shares = (counts / counts.sum(axis=-1, keepdims=True))[..., :CALM_ROW, None]
    table = np.where(
        shares == 0, 0, -shares * np.diff(Weibull(scale, shape, loc, cut).above(edges))
    )
    rose = shares[..., :-1, :] / shares[..., :-1, :].sum(axis=-2, keepdims=True)
    return table[..., :-1, :] + np.where(table[..., -1:, :] == 0, 0, rose * table[..., -1:, :])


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


def percent_change(before: Floats, after: Floats) -> Floats:
    change = 100 * (after / before - 1)
    return np.where(np.abs(change) < _NO_CHANGE, 0, change)


def counted_shares(counts: Floats) -> Floats:
    """Shares of time on (..., sector, speed bin), from the counts of a `Table`.

    Variable winds are light and iced vanes wintry, so leaving undirected samples out would bias the
    speeds. They follow the rose of their speed bin, or the whole rose if that bin has none.
    """
    directed, undirected = counts[..., SECTOR_ROWS, :], counts[..., [UNDIRECTED_ROW], :]
    roses = np.where(directed.any(axis=-2, keepdims=True), directed, directed.sum(-1)[..., None])
    spread = np.where(undirected > 0, roses / roses.sum(axis=-2, keepdims=True) * undirected, 0)
    return (directed + spread) / counts.sum(axis=(-2, -1), keepdims=True)
