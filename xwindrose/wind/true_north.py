"""Turn components that follow a grid's axes to true east and north."""

import xarray as xr

from xwindrose.errors import DataError


def to_true_north(
    u: xr.DataArray, v: xr.DataArray, dataset: xr.Dataset
) -> tuple[xr.DataArray, xr.DataArray]:
    if "COSALPHA" not in dataset or "SINALPHA" not in dataset:
        raise DataError(
            f"{u.name!r} and {v.name!r} follow the grid's axes, and nothing says where north is. "
            "Add COSALPHA and SINALPHA, or pass grid_relative=False if they are east and north."
        )
    cosine, sine = dataset["COSALPHA"].variable, dataset["SINALPHA"].variable
    return u * cosine - v * sine, v * cosine + u * sine
