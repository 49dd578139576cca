"""A synthetic series from fitted parameters."""

import contextlib
import math
import secrets
from collections.abc import Hashable
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from xwindrose._core import checks, metadata
from xwindrose._core.arrays import per_chunk
from xwindrose._core.errors import OptionError
from xwindrose._core.forward import documented
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.plan import cut_cells
from xwindrose.summary.weighting import Weighting
from xwindrose.synthetic.draws import Draws
from xwindrose.synthetic.parameters import check_parameters, core_dimension, read_model
from xwindrose.wind.options import Options
from xwindrose.wind.steps import Dates, hours_since_first

_RUN = "windrose_run"
_SEEDS = 2**53  # what every file format holds exactly


@documented
def simulate(
    model: xr.Dataset,
    time: Any,
    *,
    realizations: int | None = None,
    seed: int | None = None,
    direction: str | None = None,
    speed: Any = None,
) -> xr.Dataset:
    """Draw a synthetic series for each cell of a fitted model.

    Cells, heights and groups are independent of one another, and there is no daily or seasonal
    cycle. A lazy model gives a lazy result.

    Parameters
    ----------
    model
        Fitted parameters, such as `climatology()` merged with `fit_decay()`, a published rose, or
        a Dataset that you write by hand with the same names. Without decay rates, draws are
        independent. The share of calms is `calm_share`, or `calm_count` over `sample_count`, or
        what `frequency` falls short of 1.
    time
        Rising dates, at any steps.
    realizations
        How many independent runs to put on a `realization` dimension.
    seed
        {seed}
        More time or more realizations only add to the result. The seed that was used is in the
        attribute `windrose_seed`.
    direction
        "von_mises", "ellipse" or "sectors": by default the first of these that the model has.
        With "sectors", speed follows each sector's Weibull distribution, or the overall one for
        a sector that has no fit.
    speed
        A frozen SciPy distribution in m/s, in place of the model's Weibull.

    Returns
    -------
    xarray.Dataset
        `wind_speed` (m/s) and `wind_from_direction` (degrees), on `time` and the model's
        dimensions. Calms have a speed of 0. Their direction is NaN, as is that of the model's
        `undirected_share` of variable winds. A cell with a NaN parameter is NaN.

    Notes
    -----
    Speed is F⁻¹(Φ(x)), where F is its distribution and Φ the standard normal one. With α the
    `decay_rate` and ε standard normal, x steps to exp(−α Δt) x + √(1 − exp(−2 α Δt)) ε. The lowest
    ranks are the calms, so they come in spells. For direction, a point moves round a circle 2π
    long in normal steps of variance 2 β Δt, where β is the `direction_decay_rate`. It goes through
    the inverse distribution function of direction, so the rose is kept.

    References
    ----------
    Shimoni (2023), Hourly Scale Model of Wind Magnitude and Direction Based on Statistical
    Analysis, Technion, §2.

    Examples
    --------
    >>> import pandas as pd, xarray as xr
    >>> model = xr.Dataset({"weibull_A": 10, "weibull_k": 2, "decay_rate": 0.07})
    >>> hours = pd.date_range("2030", periods=100_000, freq="h")
    >>> round(xwindrose.simulate(model, hours, seed=0)["wind_speed"].mean().item())
    9
    """
    dates = _dates(time)
    runs = (
        1 if realizations is None else checks.whole_number("realizations", realizations, 1, 10**7)
    )
    seed = (
        secrets.randbelow(_SEEDS) if seed is None else checks.whole_number("seed", seed, 0, _SEEDS)
    )
    if speed is not None:
        _check_distribution(speed)
    fitted = read_model(model, direction, own_speed=speed is not None)
    arrays = fitted.arrays
    check_parameters({name: array.values for name, array in arrays.items() if array.chunks is None})
    sizes = {
        dim: size
        for name, array in arrays.items()
        for dim, size in array.sizes.items()
        if dim != core_dimension(name)
    }
    if realizations is not None and "realization" in sizes:
        raise OptionError(
            "The model is on 'realization' already. Rename it, or drop realizations=."
        )
    inputs = [_cell_numbers(sizes), xr.DataArray(np.arange(runs), dims=_RUN), *arrays.values()]
    if any(array.chunks is not None for array in inputs):
        inputs = _in_chunks(inputs, sizes | {_RUN: runs}, per_chunk(len(dates)))
    draws = Draws(
        {name: array.sizes.get(core_dimension(name), 0) for name, array in arrays.items()},
        hours_since_first(dates),
        seed,
        fitted.direction,
        fitted.fold,
        fitted.has_speed,
        speed,
        fitted.cut,
    )
    names = ["wind_speed"] * fitted.has_speed + ["wind_from_direction"] * bool(fitted.direction)
    series = per_cell(
        draws,
        *inputs,
        core=[dim for dim in ("sector", "component") if dim in map(core_dimension, arrays)],
        outputs=dict.fromkeys(names, ("time",)),
        coords={"time": xr.Variable("time", dates, {"standard_name": "time"})},
    ).transpose(_RUN, "time", ...)
    if realizations is None:
        series = series.squeeze(_RUN)
    else:
        numbers = ("realization", np.arange(runs), {"standard_name": "realization"})
        series = series.drop_vars("realization", errors="ignore").rename({_RUN: "realization"})
        series = series.assign_coords(realization=numbers)
    if fitted.grid_mapping:
        name = fitted.grid_mapping.partition(":")[0]
        series = series.assign_coords({name: model[name].variable})
    if isinstance(model, xr.Dataset):
        series = Weighting.of(model, Options(), counted=False).recorded_on(series)
    return metadata.describe(
        series.assign_coords(metadata.clean_coordinates(series.coords)),
        metadata.SERIES,
        grid_mapping=fitted.grid_mapping,
        seed=seed,
        direction_model=fitted.direction,
        **fitted.rules,
    ).assign_attrs(source="Synthetic wind from xwindrose.simulate")


def _dates(time: Any) -> Dates:
    dates: Any = None
    with contextlib.suppress(ValueError, TypeError):
        index = time if isinstance(time, pd.Index) else pd.Index(np.asarray(time))
        if len(index) and hasattr(index[0], "calendar"):
            dates = xr.CFTimeIndex(index)
        elif len(index) and index.dtype.kind in "MO":
            dates = pd.DatetimeIndex(index)
            dates = dates.tz_convert(None) if dates.tz else dates
    if dates is None or dates.hasnans:
        raise OptionError(
            "time must be a list of one or more dates, with no NaT, such as "
            "pd.date_range('2030', periods=8760, freq='h')."
        )
    if (back := np.flatnonzero(dates[1:] <= dates[:-1])).size:
        raise OptionError(
            f"time must rise, but {dates[back[0] + 1]} follows {dates[back[0]]}. Sort it, and "
            "drop repeats."
        )
    return dates.rename("time")


def _check_distribution(speed: Any) -> None:
    with contextlib.suppress(AttributeError, TypeError):
        if np.ndim(median := speed.isf(0.5)) == 0 and 0 < median < np.inf:
            return
    raise OptionError(
        "speed must be one frozen SciPy distribution with a median above 0, such as "
        f"scipy.stats.gamma(4, scale=2), not {speed!r}."
    )


def _cell_numbers(sizes: dict[Hashable, int]) -> xr.DataArray:
    """They pick each cell's random stream, so they must not depend on the order of dimensions."""
    dims = sorted(sizes, key=str)
    numbers = np.arange(math.prod(sizes.values())).reshape([sizes[dim] for dim in dims])
    return xr.DataArray(numbers, dims=dims).transpose(*sizes)


def _in_chunks(
    arrays: list[xr.DataArray], sizes: dict[Hashable, int], most_series: int
) -> list[xr.DataArray]:
    """Even chunks, no larger than the model's, that hold this many series at most."""
    longest = [
        (min(max(array.variable.chunksizes.get(dim, [size])) for array in arrays),)
        for dim, size in sizes.items()
    ]
    spans = cut_cells(longest, most_series)
    chunks = {dim: own[0].size for dim, own in zip(sizes, spans, strict=True)}
    cells, runs, *rest = (
        array.copy(data=array.variable.chunk({dim: chunks.get(dim, -1) for dim in array.dims}).data)
        for array in arrays
    )
    # Dask warns when a result has many more chunks than any one input.
    spread = da.broadcast_to(
        runs.data, (*cells.shape, runs.size), cells.data.chunks + runs.data.chunks
    )
    return [cells, xr.DataArray(spread, dims=(*cells.dims, _RUN)), *rest]
