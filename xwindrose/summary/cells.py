"""Run a NumPy function on the sums of every cell, lazily if they are lazy."""

import functools
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError


def per_cell(
    function: Callable[..., Mapping[str, Any]],
    *arrays: xr.DataArray,
    core: Sequence[Hashable],
    outputs: Mapping[str, Sequence[Hashable]],
    coords: Mapping[Hashable, xr.Variable] | None = None,
    integers: Collection[str] = (),
    **options: Any,
) -> xr.Dataset:
    """Call `function(*values, **options)`, and label the arrays of the mapping that it returns.

    Each input arrives with those of the `core` dimensions that it has last, in that order, and
    whole. The axes before them are cells and groups, which broadcast. `outputs` names the results
    to keep, each with its trailing dimensions; `coords` labels those that are new. Results are
    float64 unless listed in `integers`. NumPy's warnings are off, since empty cells are normal.
    """
    used = {dim for dims in outputs.values() for dim in dims}
    coords = {dim: labels for dim, labels in (coords or {}).items() if dim in used}
    cells = {dim for array in arrays for dim in array.dims if dim not in core}
    if taken := cells & {*coords, *outputs}:
        raise DataError(
            f"The result needs the name {listing(taken)} for itself, and the input has a dimension "
            "or labels of that name. Rename the input's."
        )
    inputs = [whole_along(array.variable, core) for array in arrays]
    input_core = [[dim for dim in core if dim in array.dims] for array in inputs]
    sizes = {dim: labels.size for dim, labels in coords.items()}
    dtypes = [np.int64 if name in integers else np.float64 for name in outputs]
    results = xr.apply_ufunc(
        functools.partial(_call, function, dict(zip(outputs, dtypes, strict=True)), options),
        *inputs,
        input_core_dims=input_core,
        output_core_dims=list(outputs.values()),
        exclude_dims={
            dim for dims in input_core for dim in dims if dim in coords or dim not in used
        },
        dask="parallelized",
        output_dtypes=dtypes,
        dask_gufunc_kwargs={"output_sizes": sizes, "allow_rechunk": True},
        keep_attrs=False,
    )
    variables = dict(zip(outputs, results if len(outputs) > 1 else [results], strict=True))
    dims = {dim for variable in variables.values() for dim in variable.dims}
    result = xr.Dataset(variables, coords)
    for array in arrays:
        lost = [
            name
            for name, coordinate in array.coords.items()
            if name in result.variables or not set(coordinate.dims) <= dims - coords.keys()
        ]
        result = result.assign_coords(array.coords.to_dataset().drop_vars(lost).coords)
    return result


def along(
    function: Callable[[Any], Any],
    variable: xr.Variable,
    old: Sequence[Hashable],
    new: Mapping[Hashable, int],
    dtype: Any,
) -> xr.Variable:
    """Let a function make `new` last dimensions of the `old` ones, lazily if they are lazy."""
    return xr.apply_ufunc(  # type: ignore[no-any-return]
        function,
        whole_along(variable, old),
        input_core_dims=[old],
        output_core_dims=[list(new)],
        exclude_dims=set(old),
        dask="parallelized",
        output_dtypes=[dtype],
        dask_gufunc_kwargs={"output_sizes": dict(new)},
    )


def evenly_chunked(result: xr.Dataset) -> xr.Dataset:
    """One chunk size along each dimension, which Zarr needs, and `Dataset.chunks` too."""
    found: dict[Hashable, set[tuple[int, ...]]] = {}
    for variable in result.variables.values():
        for dim, sizes in variable.chunksizes.items():
            found.setdefault(dim, set()).add(sizes)
    sizes_to_set = {
        dim: max(min(map(max, kinds)), 1)
        for dim, kinds in found.items()
        if len(kinds) > 1 or any(set(sizes[:-1]) - {max(sizes)} for sizes in kinds)
    }
    if not sizes_to_set:
        return result
    result = result.copy()
    for variable in result.variables.values():
        if own := {dim: size for dim, size in sizes_to_set.items() if dim in variable.chunksizes}:
            variable.data = variable.chunk(own).data
    return result


def whole_along(variable: xr.Variable, core: Sequence[Hashable]) -> xr.Variable:
    split = {dim: -1 for dim in core if len(variable.chunksizes.get(dim, ())) > 1}
    return variable.chunk(split) if split else variable


def _call(
    function: Callable[..., Mapping[str, Any]],
    dtypes: Mapping[str, Any],
    options: Mapping[str, Any],
    *values: Any,
) -> Any:
    with np.errstate(all="ignore"):
        found = function(*values, **options)
    results = tuple(np.asarray(found[name], dtype) for name, dtype in dtypes.items())
    return results if len(results) > 1 else results[0]
