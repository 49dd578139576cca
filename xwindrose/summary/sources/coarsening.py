"""Make a coarser table from one that is already counted."""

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
from xwindrose.summary.cells import whole_along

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
    return _along(table, "row", _merge_rows, rows, count + 2)


def _edges(sectors: Sectors) -> Floats:
    return wrap(sector_edges(sectors)[:-1]).round(9)  # type: ignore[no-any-return]


def merge_bins(
    table: xr.DataArray, held: tuple[float, ...], wanted: tuple[float, ...], noun: str
) -> xr.DataArray:
    matches = np.isclose(np.array(wanted)[:, None], held, rtol=1e-9, atol=0)
    if not matches.any(1).all():
        raise DataError(
            f"This {noun} has no speed edge at {listing(np.array(wanted)[~matches.any(1)])} m/s. "
            f"Choose speed_bins from {listing(held)}, or start again from the series."
        )
    if len(held) == len(wanted):
        return table
    return _along(table, "speed_bin", _merge_runs, matches.argmax(1), len(wanted))


def _along(table: xr.DataArray, dim: str, function: Any, argument: Any, size: int) -> xr.DataArray:
    merged = xr.apply_ufunc(
        function,
        whole_along(table.variable, [dim]),
        kwargs={"argument": argument},
        input_core_dims=[[dim]],
        output_core_dims=[[dim]],
        exclude_dims={dim},
        dask="parallelized",
        output_dtypes=[np.result_type(table.dtype, np.int64)],
        dask_gufunc_kwargs={"output_sizes": {dim: size}},
    )
    return xr.DataArray(merged.transpose(*table.dims), table.coords)


def _merge_rows(rows: NDArray[Any], argument: Integers) -> NDArray[Any]:
    """Add each row to the one that `argument` names."""
    order = np.argsort(argument, kind="stable")
    return _merge_runs(rows[..., order], np.unique(argument[order], return_index=True)[1])


def _merge_runs(bins: NDArray[Any], argument: NDArray[np.intp]) -> NDArray[Any]:
    return np.add.reduceat(bins, argument, -1, dtype=np.result_type(bins.dtype, np.int64))
