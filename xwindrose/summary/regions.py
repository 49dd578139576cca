"""Turn `regions=` into a weight for each cell of each region."""

import dataclasses
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xwindrose._core.checks import listing
from xwindrose._core.errors import OptionError
from xwindrose.wind.places import cell_areas

DIM = "region"


@dataclasses.dataclass(frozen=True, eq=False)
class Regions:
    weights: Any  # a sparse matrix on (region, cell), with a mean of 1 over a region's cells
    sizes: dict[Hashable, int]  # of the dimensions that the cells run through
    labels: xr.Dataset  # the coordinates on `DIM`

    def within(self, block: Mapping[Hashable, slice]) -> Any:
        """The weights of a block of the cells, which run through it in the block's own order."""
        numbers = np.arange(self.weights.shape[1]).reshape(*self.sizes.values())
        cells = xr.Variable(self.sizes, numbers).isel(block).transpose(*block)
        return self.weights[:, cells.values.ravel()].tocsr()

    def pool(self, sums: xr.Dataset) -> xr.Dataset:
        """Sums on the regions, if the pass has not pooled them already."""
        result = sums.drop_dims(self.sizes, errors="ignore").assign_coords(self.labels.coords)
        for name in sums.keys() - result.keys():
            dense = self.weights.toarray().reshape(-1, *self.sizes.values())
            weights = xr.Variable((DIM, *self.sizes), dense)
            pooled = xr.dot(weights, sums.variables[name], dim=list(self.sizes), optimize=True)
            result[name] = pooled.transpose(DIM, ...)
        return result


def read_regions(given: xr.DataArray, cells: xr.DataArray) -> Regions:
    """From a label for each of the cells, or from a mask for each region."""
    if not isinstance(given, xr.DataArray) or not set(given.dims) - {DIM}:
        raise OptionError(
            "regions must be a DataArray of labels on the cells, or a boolean mask with a 'region' "
            "dimension too."
        )
    if DIM in cells.dims:
        raise OptionError("The wind has a 'region' dimension already. Rename it.")
    if others := set(given.dims) - {*cells.dims, DIM}:
        raise OptionError(
            f"regions has the dimension {listing(others)}, but the cells are on "
            f"{listing(cells.dims)}. Rename it, or select from it."
        )
    try:
        xr.align(given, cells, join="exact", copy=False)
    except ValueError:
        raise OptionError(
            "regions is on another grid than the wind. Make it from the wind's coordinates, or use "
            "regions.reindex_like(ds, method='nearest')."
        ) from None
    areas = cell_areas(cells.coords.to_dataset())
    if not set(areas.dims) & set(given.dims):
        areas = xr.Variable((), 1.0)  # as for ensemble members
    sizes = {dim: cells.sizes[dim] for dim in (*given.dims, *areas.dims) if dim != DIM}
    given = given.expand_dims(DIM) if given.dtype == bool and DIM not in given.dims else given
    members, labels = (_of_masks if DIM in given.dims else _of_labels)(given.compute(), sizes)
    weights = members.multiply(np.nan_to_num(areas.set_dims(sizes).values.ravel()))
    with np.errstate(invalid="ignore"):  # for a region with no cells
        scales = np.nan_to_num(members.sum(axis=1) / weights.sum(axis=1))
    return Regions(weights.multiply(scales[:, None]).tocsc(), sizes, labels)


def _of_masks(masks: xr.DataArray, sizes: dict[Hashable, int]) -> tuple[Any, xr.Dataset]:
    from scipy.sparse import csr_array

    count = masks.sizes[DIM]
    values = masks.variable.set_dims({DIM: count, **sizes}).values
    if values.dtype.kind not in "biuf" or not count or np.any((values < 0) | (values > 1)):
        raise OptionError(
            "With a 'region' dimension, regions must hold a mask for each of one or more regions: "
            "True and False, or the share of each cell from 0 to 1."
        )
    labels = {name: own.variable for name, own in masks.coords.items() if own.dims == (DIM,)}
    members = csr_array(np.nan_to_num(values).reshape(count, -1), dtype=float)
    return members, xr.Dataset(coords={DIM: np.arange(count), **labels})


def _of_labels(labels: xr.DataArray, sizes: dict[Hashable, int]) -> tuple[Any, xr.Dataset]:
    from scipy.sparse import csr_array

    codes, found = pd.factorize(labels.variable.set_dims(sizes).values.ravel(), sort=True)
    if not len(found):
        raise OptionError("regions has no label that is not NaN, so there is no region.")
    if found.dtype.kind == "f" and not np.any(found % 1):  # NaN made floats of whole numbers
        found = found.astype(np.int64)
    cells = np.flatnonzero(codes >= 0)
    members = csr_array((np.ones(cells.size), (codes[cells], cells)), (len(found), codes.size))
    return members, xr.Dataset(coords={DIM: found})
