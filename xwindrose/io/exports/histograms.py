"""The two forms that exports take: a table of sector and speed, or a Weibull for each sector."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xwindrose._core import checks, metadata
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError, warn
from xwindrose.distributions.weibull import fit_weibull
from xwindrose.statistics.frequencies import frequencies
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.requests import (
    CALM_ROW,
    SECTOR_ROWS,
    UNDIRECTED_ROW,
    SpeedBins,
    Table,
    speed_edges,
)
from xwindrose.summary.sources.base import Source
from xwindrose.summary.sources.kinds import source_of

_USUAL_EDGES = tuple(np.arange(40.0).tolist())
_FINE_EDGES = np.arange(0, 60, 0.1)
_MATTERS = 0.01  # a share of the time that is worth a warning


class Weibulls(NamedTuple):
    sector: Floats
    frequency: Floats
    scale: Floats
    shape: Floats
    height: float | None


def binned_climate(
    source: Source, export: str, sectors: int | None, default: int, speed_bins: SpeedBins | None
) -> xr.DataArray:
    """Shares on (..., sector, speed_bin) that sum to 1, with the bins' upper edges as `speed_top`.

    Calms go in the lowest bin and undirected samples in their own, shared among the sectors by
    frequency. So the rose keeps its shape, and the speeds their distribution.
    """
    source.require(export, speed=True, direction=True)
    edges = source.speed_edges or _USUAL_EDGES if speed_bins is None else speed_edges(speed_bins)
    if len(edges) < 2:
        raise DataError(f"{export} needs two speed bins or more, such as speed_bins=range(30).")
    count = source.sectors(sectors, default, with_speed=True)
    (sums,) = source.gather(Table(None, count, edges))
    table = per_cell(
        _shares,
        sums["counts"],
        core=["row", "speed_bin"],
        outputs={"share": ["sector", "speed_bin"]},
        coords={
            "sector": metadata.sector_coordinate(count),
            "speed_bin": metadata.speed_bin_coordinate(edges),
        },
    )["share"]
    return table.assign_coords(speed_top=("speed_bin", [*edges[1:], 2 * edges[-1] - edges[-2]]))


def site_table(
    source: Source, export: str, sectors: int | None, default: int, speed_bins: SpeedBins | None
) -> xr.DataArray:
    """The same for one place and height, in memory."""
    table = _one_site(binned_climate(source, export, sectors, default, speed_bins), export)
    if table.isnull().any():
        raise DataError(f"{export} has no sample with both a speed and a direction to export.")
    if source.has_counts and (share := float(table.isel(speed_bin=-1).sum())) > _MATTERS:
        warn(
            f"{share:.1%} of the speeds are in the last bin, which {export} has to close at "
            f"{float(table['speed_top'][-1]):g} m/s. Use speed_bins that reach higher."
        )
    return table.transpose("sector", "speed_bin")


def site_weibulls(source: Source, export: str, sectors: int | None, method: str) -> Weibulls:
    """Frequencies sum to 1 minus the calm share. A sector with no fit takes the overall one."""
    checks.one_of("method", method, ("wasp", "mle", "moments"))
    source.require(export, speed=True, direction=True)
    if source.carries("weibull_loc") or source.carries("sector_weibull_loc"):
        binned = frequencies(source, speed_bins=source.speed_edges or _FINE_EDGES)
        source = source_of(binned)  # to fit again, as no tool takes a third parameter
    count = source.sectors(sectors, 12, with_speed=True)
    fit = _one_site(fit_weibull(source, method=method, sectors=count), export)
    scale, shape = (fit[f"sector_weibull_{p}"].fillna(fit[f"weibull_{p}"]).values for p in "Ak")
    frequency = fit["frequency"].values
    if not (np.isfinite([frequency, scale, shape]).all() and frequency.any()):
        raise DataError(f"{export} has too few speeds with a direction to fit Weibulls to.")
    if (calm := 1 - frequency.sum()) > _MATTERS:
        warn(
            f"{calm:.1%} of the time is calm, which a Weibull distribution cannot hold, so the "
            f"sector frequencies of {export} sum to {1 - calm:.3f}. Rescaling them to 1 would "
            "inflate the energy."
        )
    height = float(fit["height"]) if "height" in fit.coords else None
    return Weibulls(fit["sector"].values, frequency, scale, shape, height)


def _one_site(result: Any, export: str) -> Any:
    others = {dim: n for dim, n in result.sizes.items() if dim not in ("sector", "speed_bin")}
    if several := [f"{size} along {dim!r}" for dim, size in others.items() if size != 1]:
        raise DataError(
            f"{export} takes the wind at one place and height, and this has "
            f"{' and '.join(several)}. Choose with ds.sel(...) and height=. to_windkit takes grids."
        )
    return result.squeeze(list(others)).compute()


def _shares(counts: NDArray[Any]) -> dict[str, Floats]:
    directed = counts[..., SECTOR_ROWS, :].astype(float)
    placeless = counts[..., UNDIRECTED_ROW, :].astype(float)
    placeless[..., 0] += counts[..., CALM_ROW, :].sum(-1)
    with np.errstate(invalid="ignore"):
        rose = directed.sum(-1, keepdims=True) / directed.sum((-2, -1), keepdims=True)
        table = directed + rose * placeless[..., None, :]
        return {"share": table / table.sum((-2, -1), keepdims=True)}
