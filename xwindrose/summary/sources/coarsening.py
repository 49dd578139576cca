"""Make a coarser table from one that is already counted."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xwindrose._core.angles import (
    Sectors,
    sector_centres,
    sector_count,
    sector_edges,
    sector_of,
    turn,
    wrap,
)
from xwindrose._core.arrays import Floats, Integers
from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError
from xwindrose.summary.cells import along

MOST_IN_OPEN_BIN = 0.1  # with a greater share in the last bin, the bins do not show the speeds


def nests(held: Sectors, wanted: Sectors) -> bool:
    """Whether each wanted sector is made of whole held ones."""
    return wanted == 1 or bool(np.isin(_edges(wanted), _edges(held)).all())


def check_nests(held: Sequence[Sectors], wanted: Sectors, noun: str, maker: str) -> None:
    """`maker` is the method that makes such a source from a series."""
    if any(nests(own, wanted) for own in held):
        return
    if isinstance(wanted, tuple) or isinstance(held[0], tuple):
        edges = _edges(held[-1])
        nearest = edges[np.abs(turn(edges, _edges(wanted)[:, None])).argmin(1)]
        raise DataError(
            f"This {noun} has no sectors with edges at {listing(_edges(wanted))}. The nearest that "
            f"it has are sectors=[{listing(dict.fromkeys(nearest), len(nearest))}]. For others, "
            "start again from the series."
        )
    counts = range(2, max(map(sector_count, held)) + 1)
    on_offer = [count for count in counts if any(nests(own, count) for own in held)]
    raise DataError(
        f"This {noun} cannot give {wanted} sectors, only {listing(on_offer)}. Leave sectors= out, "
        f"or start again from the series with {maker}(sectors={wanted})."
    )


def merge_sectors(table: xr.DataArray, held: Sectors, wanted: Sectors) -> xr.DataArray:
    if held == wanted:
        return table
    count = sector_count(wanted)
    rows = np.append(sector_of(sector_centres(held), wanted), [count, count + 1])
    order = np.argsort(rows, kind="stable")
    return _merged(table, "row", order, np.unique(rows[order], return_index=True)[1])


def _edges(sectors: Sectors) -> Floats:
    return wrap(sector_edges(sectors)[:-1]).round(9)  # type: ignore[no-any-return]


def merge_bins(
    table: xr.DataArray, held: tuple[float, ...], wanted: tuple[float, ...], noun: str
) -> xr.DataArray:
    matches = np.isclose(np.array(wanted)[:, None], held, rtol=1e-9, atol=0)
    if not matches.any(1).all():
        raise DataError(
            f"This {noun} has no speed edge at {listing(np.array(wanted)[~matches.any(1)])} m/s, "
            f"only at {listing(held)} m/s. Choose speed_bins from those, or make it again from the "
            "series with the speed_bins that you need."
        )
    if len(held) == len(wanted):
        return table
    return _merged(table, "speed_bin", slice(None), matches.argmax(1))


def _merged(table: xr.DataArray, dim: str, order: Any, starts: Integers) -> xr.DataArray:
    """Put `dim` in this order, and add up the run from each start to the next."""
    dtype = np.result_type(table.dtype, np.int64)
    add = functools.partial(_add_runs, order, starts, dtype)
    merged = along(add, table.variable, [dim], {dim: len(starts)}, dtype)
    return xr.DataArray(merged.transpose(*table.dims), table.coords)


def _add_runs(order: Any, starts: Integers, dtype: Any, values: NDArray[Any]) -> NDArray[Any]:
    return np.add.reduceat(values[..., order], starts, -1, dtype=dtype)
