"""Compute everything that a plot needs in one go."""

import dask
import xarray as xr


def computed(*tables: xr.Dataset) -> list[xr.Dataset]:
    """As plain arrays, so that dask joins their graphs and reads each chunk of samples once."""
    tables = tuple(table.copy() for table in tables)
    lazy = [one for table in tables for one in table.variables.values() if one.chunks is not None]
    for variable, values in zip(lazy, dask.compute(*(one.data for one in lazy)), strict=True):
        variable.data = values
    return list(tables)
