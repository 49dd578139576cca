"""A wind climate as a power table needs it: shares of time on (sector, speed)."""

import numpy as np
import xarray as xr

from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError, warn
from xwindrose.distributions.weibull import weibull_request
from xwindrose.energy import binning
from xwindrose.energy.farm import CORE, Farm
from xwindrose.statistics.frequencies import sector_shares
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.requests import CALM_ROW, SECTOR_ROWS, UNDIRECTED_ROW, By, Table
from xwindrose.summary.sources.base import Source
from xwindrose.summary.sources.rose import RoseSource

_WIDEST_BIN = 2.0  # m/s
_LOWEST_OPEN_BIN = 0.75  # of the table's top speed
_OFF_CENTRE, _ENOUGH = 0.4, 100  # of a bin's width, and the samples that rule out chance


class Climate:
    """What to gather from a source, and how to turn those sums into shares."""

    def __init__(self, source: Source, farm: Farm, method: str, by: By, purpose: str) -> None:
        source.require(purpose, speed=True)
        self.farm, self.method, self.source = farm, method, source
        if source.has_direction:
            self.sectors = source.sectors(None, farm.sectors, with_speed=True)
        else:
            energy = farm.energy.values
            source.require(purpose, direction=bool(np.any(energy != energy[..., :1, :])))
            self.sectors = 1
        self.carried = carried_weibulls(source) if method == "weibull" else []
        if self.carried:
            self.request = Table(by, self.sectors)
            return
        _check_bins(source, farm, method, purpose)
        if method == "weibull":
            asked = self.sectors if source.has_direction else None
            self.request = weibull_request(source, "mle", asked, by)
        else:
            edges = source.speed_edges or tuple(np.union1d(0, farm.edges).tolist())
            binned_by_others = source.has_counts and not source.has_samples
            self.request = Table(by, self.sectors, edges, row_sums=binned_by_others)

    def shares(self, sums: xr.Dataset) -> xr.DataArray:
        """On the wind's sectors and the table's speeds. Calms are what is left to 1."""
        names = [name for name in ("counts", "bin_sums", "row_sums") if name in sums]
        sizes = self.sectors, len(self.farm.edges) - 1
        return per_cell(
            _shares,
            *(sums[name] for name in names),
            *(parameter.rename(sector="row") for parameter in self.carried),
            core=["row", "speed_bin", *(["power"] if "row_sums" in names else [])],
            outputs={"shares": CORE},
            coords={d: xr.Variable(d, np.arange(n)) for d, n in zip(CORE, sizes, strict=True)},
            names=names,
            method=self.method,
            held=np.array(self.request.edges),
            wanted=self.farm.edges,
            calm=self.source.rules.get("calm", 0.0),
            has_direction=self.source.has_direction,
        )["shares"].drop_vars(CORE)


def carried_weibulls(source: Source) -> list[xr.DataArray]:
    """A fitted rose's A, k and perhaps location."""
    return source.weibull if isinstance(source, RoseSource) else []


def fitted_shares(tables: dict[str, Floats], held: Floats, wanted: Floats, calm: float) -> Floats:
    """Shares by sector Weibulls, from the sums of a `Table` whose lower edges are `held`."""
    held = held.copy()
    held[np.searchsorted(held, calm, side="right") - 1] = calm  # no fitted speed is lower
    frequency = sector_shares(tables["counts"].sum(axis=-1, keepdims=True))[..., 0]
    return binning.weibull_shares(frequency, *binning.sector_weibulls(held, tables), edges=wanted)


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
            "too high. Use the series, or summarize it with speed_bins=np.arange(0.5, 30)."
        )


def _shares(
    *arrays: Floats,
    names: list[str],
    method: str,
    held: Floats,
    wanted: Floats,
    calm: float,
    has_direction: bool,
) -> dict[str, Floats]:
    tables, carried = dict(zip(names, arrays, strict=False)), arrays[len(names) :]
    if not has_direction:  # the undirected samples make the one sector
        rows = [UNDIRECTED_ROW, 0, CALM_ROW]
        tables = {name: table[..., rows, :] for name, table in tables.items()}
    if carried:
        frequency, weibull = sector_shares(tables["counts"])[..., 0], np.broadcast_arrays(*carried)
        filled = [binning.from_neighbours(parameter) for parameter in weibull]
        return {"shares": binning.weibull_shares(frequency, *filled, edges=wanted)}
    if method == "weibull":
        return {"shares": fitted_shares(tables, held, wanted, calm)}
    # The last bin has no top, and counts as wide as the one before.
    edges = np.append(held, 2 * held[-1] - held[-2])
    if "row_sums" in tables:
        _check_centred(tables, edges)
    return {"shares": binning.counted_shares(tables["counts"]) @ binning.overlaps(edges, wanted)}
