"""How long the wind remembers: its autocorrelation, spectrum and decay rates."""

import contextlib
import datetime
from collections.abc import Callable, Hashable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xwindrose._core.arrays import Floats
from xwindrose._core.errors import OptionError
from xwindrose._core.metadata import Description
from xwindrose.series import lagged
from xwindrose.series.whole import TimeAxis, over_series, time_axis
from xwindrose.summary.engine.requests import By
from xwindrose.summary.grouping import group_steps
from xwindrose.summary.sources.base import Source

Duration = str | float | datetime.timedelta | np.timedelta64

_FITTED = "mean (comment: fitted)"
_DESCRIPTIONS = {
    "autocorrelation": Description(
        "1", "autocorrelation of wind speed", "variance (comment: lagged and normalised)"
    ),
    "spectrum": Description(
        "m2 s-2 h", "spectral density of wind speed", "variance (comment: per unit frequency)"
    ),
    "decay_rate": Description("h-1", "decay rate of the autocorrelation of speed", _FITTED),
    "direction_decay_rate": Description("h-1", "decay rate of the memory of direction", _FITTED),
}


def autocorrelation(source: Source, *, max_lag: Duration = "120h", by: By = None) -> xr.DataArray:
    """The autocorrelation of speed on `lag`, in hours, at every step up to `max_lag`.

    Each lag uses the pairs of samples that lie that far apart, so a gap joins nothing, and a lag
    with no pair is NaN. With `by`, both samples of a pair are in the group. On a complete series
    this is Σ x(t) x(t + τ) / Σ x(t)², with x the departure from the mean.
    """
    axis = time_axis(source.wind("autocorrelation"), "autocorrelation")
    source.require("autocorrelation", speed=True)
    lags = _lags(max_lag, axis)
    lag = xr.Variable("lag", lags, {"units": "h", "long_name": "lag"})
    result = _by_group(source, axis, by, _autocorrelation, ["autocorrelation"], lag, lags=lags)
    return source.describe(result, _DESCRIPTIONS)["autocorrelation"]


def spectrum(source: Source, *, by: By = None) -> xr.DataArray:
    """The one-sided periodogram of speed on `cycles_per_hour`, in (m/s)² per cycle per hour.

    Its sum times the frequency step is the variance. Gaps keep their length and stand at the mean
    speed, as do the times outside a group of `by`.
    """
    axis = time_axis(source.wind("spectrum"), "spectrum")
    source.require("spectrum", speed=True)
    attrs = {"units": "h-1", "long_name": "frequency"}
    cycles = xr.Variable("cycles_per_hour", np.fft.rfftfreq(axis.size, axis.step), attrs)
    result = _by_group(source, axis, by, _spectrum, ["spectrum"], cycles, step=axis.step)
    return source.describe(result, _DESCRIPTIONS)["spectrum"]


def fit_decay(source: Source, *, max_lag: Duration = "50h", by: By = None) -> xr.Dataset:
    """The rates, per hour, at which speed and direction forget their past, for `simulate`.

    `decay_rate` is the α of a least-squares fit of exp(−α τ) to `autocorrelation` up to `max_lag`
    (Shimoni 2023, §2.3). `direction_decay_rate` is the same fit to the mean cosine of the change
    in a direction's rank, with the ranks laid evenly round a circle.
    """
    axis = time_axis(source.wind("fit_decay"), "fit_decay")
    lags = _lags(max_lag, axis)
    names = ["decay_rate"] * source.has_speed + ["direction_decay_rate"] * source.has_direction
    result = _by_group(source, axis, by, _decay_rates, names, None, lags=lags, wanted=names)
    return source.describe(result, _DESCRIPTIONS, max_lag=f"{lags[-1]:g}h")


def _lags(max_lag: Duration, axis: TimeAxis) -> Floats:
    """In hours, from 0 to `max_lag` or the length of the record."""
    hours = np.nan
    with contextlib.suppress(ValueError, TypeError, OverflowError):
        if isinstance(max_lag, str | datetime.timedelta | np.timedelta64):
            hours = pd.Timedelta(max_lag) / pd.Timedelta(hours=1)
        elif isinstance(max_lag, Real) and not isinstance(max_lag, bool):
            hours = float(max_lag)
    steps = hours / axis.step * (1 + 1e-6)
    if not steps >= 1:
        raise OptionError(
            f"max_lag must be a duration such as '50h' or '10D', or a number of hours, and at "
            f"least the time step of {axis.step:g} h, not {max_lag!r}."
        )
    return np.round(np.arange(int(min(steps, axis.size - 1)) + 1) * axis.step, 9)


def _by_group(
    source: Source,
    axis: TimeAxis,
    by: By,
    function: Callable[..., Mapping[str, Floats]],
    names: list[str],
    along: xr.Variable | None,
    **options: Any,
) -> xr.Dataset:
    """Call `function(speed, direction, steps, **options)` with the steps of each group."""
    wind = source.wind(names[0])
    groups = group_steps(wind, by)
    last: dict[Hashable, xr.Variable] = {} if along is None else {along.dims[0]: along}
    result = over_series(
        _each_group,
        wind,
        axis,
        outputs=dict.fromkeys(names, (*groups.labels, *last)),
        coords=groups.labels | last,
        pool=True,
        measure=function,
        codes=axis.spread(groups.codes.astype(np.min_scalar_type(-groups.size - 1)), gap=-1),
        shape=groups.shape,
        **options,
    )
    return result.transpose("height", *groups.labels, ..., missing_dims="ignore")


def _each_group(
    speed: Floats,
    direction: Floats,
    measure: Callable[..., Mapping[str, Floats]],
    codes: NDArray[np.integer],
    shape: tuple[int, ...],
    **options: Any,
) -> dict[str, Floats]:
    results: dict[str, Floats] = {}
    for code in np.flatnonzero(np.bincount(codes + 1)[1:]):
        steps = np.flatnonzero(codes == code)
        for name, values in measure(speed, direction, steps, **options).items():
            if name not in results:  # a group with no step stays NaN
                results[name] = np.full((len(values), *shape, *values.shape[1:]), np.nan)
            np.moveaxis(results[name], 0, len(shape))[np.unravel_index(code, shape)] = values
    return results


def _autocorrelation(
    speed: Floats, direction: Floats, steps: lagged.Steps, lags: Floats
) -> dict[str, Floats]:
    return {"autocorrelation": lagged.correlation(speed[..., steps], steps, len(lags))}


def _spectrum(
    speed: Floats, direction: Floats, steps: lagged.Steps, step: float
) -> dict[str, Floats]:
    return {"spectrum": lagged.periodogram(speed[..., steps], steps, speed.shape[-1]) * step}


def _decay_rates(
    speed: Floats, direction: Floats, steps: lagged.Steps, lags: Floats, wanted: list[str]
) -> dict[str, Floats]:
    curves = {
        "decay_rate": (lagged.correlation, speed),
        "direction_decay_rate": (lagged.rank_cosine, direction),
    }
    return {
        name: lagged.decay_rate(curve(values[..., steps], steps, len(lags)), lags)
        for name, (curve, values) in curves.items()
        if name in wanted
    }
