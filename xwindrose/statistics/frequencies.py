"""How often the wind comes from each sector, and at each speed."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xwindrose._core import checks, metadata
from xwindrose._core.angles import Sectors
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import OptionError, warn
from xwindrose.statistics.attributes import DESCRIPTIONS, WEIGHTED_OR_BINNED
from xwindrose.statistics.general import speed_exponent_for
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.requests import (
    CALM_ROW,
    SECTOR_ROWS,
    By,
    SectorsLike,
    SpeedBins,
    Table,
    speed_edges,
)
from xwindrose.summary.grouping import by_keys
from xwindrose.summary.sources.base import Source


def frequencies(
    source: Source,
    *,
    sectors: SectorsLike | None = None,
    speed_bins: SpeedBins | None = None,
    speed_exponent: int = 0,
    balance: str | None = None,
    by: By = None,
) -> xr.DataArray:
    """The wind rose: how often the wind comes from each sector.

    A frequency is a share of the directed and the calm samples, so a rose sums to 1 minus the calm
    share. Samples that have a speed but no direction are left out.

    Parameters
    ----------
    sectors
        {sectors}
        {sector_edges}
        The default is 12.
    speed_bins
        {speed_bins}
    speed_exponent
        {speed_exponent}
    balance
        "month" weighs each calendar month by its length, however many samples it has. A month with
        no samples is left out.
    by
        {by}

    Returns
    -------
    xarray.DataArray
        `frequency`, as a fraction, on `sector` and on any `speed_bin`. `sector` holds the centres.
        Sectors that are given as edges also have `sector_lower` and `sector_upper`.

    Examples
    --------
    >>> import xarray as xr
    >>> wind = xr.Dataset({"speed": ("time", [0, 2, 6, 8]), "direction": ("time", [0, 0, 90, 90])})
    >>> wind.windrose.frequencies(sectors=4).values
    array([0.25, 0.5 , 0.  , 0.  ])
    >>> wind.windrose.frequencies(sectors=[340, 20, 120]).to_series().to_dict()
    {0.0: 0.25, 70.0: 0.5, 230.0: 0.0}
    """
    exponent = speed_exponent_for(source, "frequencies", speed_exponent)
    binned = speed_bins is not None
    source.require("speed_bins", speed=binned)
    edges = (0.0,) if speed_bins is None else speed_edges(speed_bins)
    chosen = source.any_sectors(sectors, 12, with_speed=binned or exponent > 0)
    if balance is not None:
        checks.one_of("balance", balance, ["month"])
        if "month" in by_keys(by):
            raise OptionError(
                "balance='month' weighs months against each other, so by= cannot be 'month'."
            )
    source = source.weighing(balance=balance or source.weighting.balance, for_rose=True)
    (sums,) = source.gather(rose_request(by, chosen, exponent, edges))
    return frequencies_from(source, sums, chosen, edges if binned else None, exponent)["frequency"]


def frequencies_from(
    source: Source,
    sums: xr.Dataset,
    sectors: Sectors,
    edges: tuple[float, ...] | None = None,
    exponent: int = 0,
) -> xr.Dataset:
    result = per_cell(
        _frequencies,
        weights_of(sums, exponent),
        core=["row", "speed_bin"],
        outputs={"frequency": ["sector", "speed_bin"]},
        coords={
            "sector": metadata.sector_coordinate(sectors),
            "speed_bin": metadata.speed_bin_coordinate(edges or [0]),
        },
    )
    exponent = exponent or source.speed_exponent
    return source.describe(
        result if edges else result.isel(speed_bin=0, drop=True),
        WEIGHTED_OR_BINNED if edges or exponent else DESCRIPTIONS,
        sectors=sectors,
        speed_exponent=exponent,
    )


def prevailing_direction(
    source: Source, *, sectors: int | None = None, speed_exponent: int = 0, by: By = None
) -> xr.DataArray:
    """The centre of the sector that the wind most often comes from.

    Unlike a mean, it is a direction that the wind really takes, also where two winds prevail.

    Parameters
    ----------
    sectors
        How many equal sectors, by default 16. Of two that tie, the first from north wins.
    speed_exponent
        {speed_exponent}
    by
        {by}

    Returns
    -------
    xarray.DataArray
        `prevailing_direction` in degrees. NaN for a cell with no directed samples.

    Examples
    --------
    >>> import xarray as xr
    >>> vane = xr.Dataset({"wind_from_direction": ("time", [41.0, 222, 228])})
    >>> vane.windrose.prevailing_direction().item()
    225.0
    """
    exponent = speed_exponent_for(source, "prevailing_direction", speed_exponent)
    count = source.sectors(sectors, 16, with_speed=exponent > 0)
    if sectors is None and count != 16 and source.has_counts:
        warn(
            f"This summary cannot give 16 sectors, so its own {count} are used, and another "
            f"direction may prevail in them. Pass sectors={count}, or summarize with sectors=16."
        )
    rose = frequencies(source, sectors=count, speed_exponent=exponent, by=by)
    result = per_cell(_prevailing, rose, core=["sector"], outputs={"prevailing_direction": ()})
    result = source.describe(result, DESCRIPTIONS, sectors=count, speed_exponent=exponent)
    return result["prevailing_direction"]


def speed_frequencies(source: Source, speed_bins: SpeedBins, *, by: By = None) -> xr.DataArray:
    """How often the speed lies in each bin, whatever the direction.

    Parameters
    ----------
    speed_bins
        {speed_bins}
    by
        {by}

    Returns
    -------
    xarray.DataArray
        `speed_frequency` on `speed_bin`: shares of the samples that are not missing, calms too.

    Examples
    --------
    >>> import xarray as xr
    >>> wind = xr.Dataset({"speed": ("time", [0, 2, 6, 8]), "direction": ("time", [0, 0, 90, 90])})
    >>> wind.windrose.speed_frequencies([0, 4, 8]).values
    array([0.5 , 0.25, 0.25])
    """
    source.require("speed_frequencies", speed=True)
    edges = speed_edges(speed_bins)
    (sums,) = source.gather(Table(by, 1, edges))
    result = per_cell(
        _speed_frequencies,
        sums["counts"],
        core=["row", "speed_bin"],
        outputs={"speed_frequency": ["speed_bin"]},
        coords={"speed_bin": metadata.speed_bin_coordinate(edges)},
    )
    return source.describe(result, DESCRIPTIONS)["speed_frequency"]


def rose_request(
    by: By, sectors: Sectors, exponent: int, edges: tuple[float, ...] = (0.0,)
) -> Table:
    """The least that gives shares of speed to the `exponent`."""
    if len(edges) > 1:
        return Table(by, sectors, edges, bin_power=exponent)
    return Table(by, sectors, row_sums=exponent > 0)


def weights_of(sums: xr.Dataset, exponent: int) -> xr.DataArray:
    """The sums of speed to the `exponent` on (row, speed_bin), from a `rose_request`."""
    if "bin_sums" in sums:
        return sums["bin_sums"]
    if exponent:
        return sums["row_sums"].isel(power=[exponent - 1]).rename(power="speed_bin")
    return sums["counts"]


def sector_shares(table: NDArray[Any]) -> Floats:
    """A table on (row, speed_bin) -> each sector's shares of the directed and calm rows."""
    return table[..., SECTOR_ROWS, :] / _with_direction(table)


def difference_between(a: Floats, b: Floats, weights: Any = 1.0) -> Floats:
    gap = np.abs(a / a.sum(-1, keepdims=True) - b / b.sum(-1, keepdims=True))
    return 50 * (gap * weights).sum(-1)


def _with_direction(table: NDArray[Any]) -> Floats:
    total = table[..., SECTOR_ROWS, :].sum((-2, -1)) + table[..., CALM_ROW, :].sum(-1)
    return np.asarray(total, dtype=float)[..., None, None]


def _frequencies(weights: NDArray[Any]) -> dict[str, Floats]:
    return {"frequency": sector_shares(weights)}


def _prevailing(rose: Floats) -> dict[str, Floats]:
    centre = rose.argmax(-1) * 360 / rose.shape[-1]
    return {"prevailing_direction": np.where(rose.max(-1) > 0, centre, np.nan)}


def _speed_frequencies(counts: NDArray[Any]) -> dict[str, Floats]:
    by_speed = counts.sum(-2)
    return {"speed_frequency": by_speed / by_speed.sum(-1, keepdims=True)}
