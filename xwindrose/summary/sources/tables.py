"""Make a coarser table from one that is already counted."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError
from xwindrose.summary.cells import whole_along
from xwindrose.summary.engine.requests import SECTOR_ROWS, UNDIRECTED_ROW

MOST_IN_OPEN_BIN = 0.1  # with a greater share in the last bin, the bins do not show the speeds


def nests(held: int, wanted: int) -> bool:
    """Whether a wanted sector is whole held ones: an odd number, as both centre on north."""
    return wanted == 1 or (held % wanted == 0 and held // wanted % 2 == 1)


def sectors_on_offer(*held: int) -> list[int]:
    return [n for n in range(2, max(held) + 1) if any(nests(own, n) for own in held)]


def merge_sectors(table: xr.DataArray, sectors: int) -> xr.DataArray:
    if table.sizes["row"] == sectors + 2:
        return table
    return _along(table, "row", _merge_rows, sectors, sectors + 2)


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


def _merge_rows(rows: NDArray[Any], argument: int) -> NDArray[Any]:
    fine = rows[..., SECTOR_ROWS]
    width = fine.shape[-1] // argument
    coarse = np.roll(fine, width // 2, -1).reshape(*fine.shape[:-1], argument, width).sum(-1)
    return np.concatenate([coarse, rows[..., UNDIRECTED_ROW:]], -1)


def _merge_runs(bins: NDArray[Any], argument: NDArray[np.intp]) -> NDArray[Any]:
    return np.add.reduceat(bins, argument, -1, dtype=np.result_type(bins.dtype, np.int64))
