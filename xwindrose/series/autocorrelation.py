"""How long the wind remembers: its autocorrelation, spectrum and decay rates."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xwindrose._core.arrays import Floats, Integers
from xwindrose._core.errors import OptionError, WarnOnce
from xwindrose._core.metadata import Description
from xwindrose.series.whole import TimeAxis, over_series, time_axis
from xwindrose.summary.engine.requests import By
from xwindrose.summary.grouping import group_steps
from xwindrose.summary.sources.base import Source
from xwindrose.wind.steps import Duration, as_hours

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

_FEWEST_MEMORIES = 30  # record length × rate; with 30, a rate is typically 30% too high
_FASTEST = 20.0  # per step: nothing measurable is left after one
_SLOWEST = 1e-9  # over all the lags
_COARSE_RATES, _HALVINGS = 64, 44


def autocorrelation(source: Source, *, max_lag: Duration = "120h", by: By = None) -> xr.DataArray:
    """How closely the wind speed resembles itself some hours later.

    It needs even time steps, in any order and with or without gaps. Uneven times, such as those of
    airport reports, need ``resample("1h")`` first.

    Parameters
    ----------
    max_lag
        The longest lag, as a duration such as "10D" or a number of hours.
    by
        {by}

    Returns
    -------
    xarray.DataArray
        `autocorrelation` on `lag`, in hours. NaN for a lag with no pair, or a constant series.

    Notes
    -----
    With x the departure from the mean, and N the steps from the first to the last::

        r(k) = mean of x(t) x(t + k) / mean of x² · (1 − k / N)

    Only pairs that exist are used, so nothing is joined across a gap, between groups, or between
    runs that ``dim=["time", "realization"]`` pools. Without gaps, r equals statsmodels' `acf`.

    Examples
    --------
    >>> site = xwindrose.tutorial.synthetic_era5(years=1, latitudes=1, longitudes=1).squeeze()
    >>> wind = site.compute().windrose(height=100)
    >>> wind.autocorrelation(max_lag="3h")["lag"].values
    array([0., 1., 2., 3.])
    """
    axis = time_axis(source.wind("autocorrelation"), "autocorrelation")
    source.require("autocorrelation", speed=True)
    lags = _lags(max_lag, axis)
    lag = xr.Variable("lag", lags, {"units": "h", "long_name": "lag"})
    result = _by_group(source, axis, by, _autocorrelation, ["autocorrelation"], lag, lags=lags)
    return source.describe(result, _DESCRIPTIONS)["autocorrelation"]


def spectrum(source: Source, *, by: By = None) -> xr.DataArray:
    """How the variance of the wind speed is shared among frequencies.

    Parameters
    ----------
    by
        {by}

    Returns
    -------
    xarray.DataArray
        `spectrum`, the one-sided periodogram, on `cycles_per_hour`, in (m/s)² per cycle per hour.
        Its sum times the frequency step is the variance.

    Notes
    -----
    On a complete series it equals `scipy.signal.periodogram`. Gaps, and the times outside a group,
    are filled with the mean speed, so many scattered gaps raise the high frequencies. Single values
    are very noisy: average neighbours, as below.

    Examples
    --------
    >>> site = xwindrose.tutorial.synthetic_era5(years=1, latitudes=1, longitudes=1).squeeze()
    >>> wind = site.compute().windrose(height=100)
    >>> wind.spectrum().coarsen(cycles_per_hour=20, boundary="trim").mean().size
    219
    """
    axis = time_axis(source.wind("spectrum"), "spectrum")
    source.require("spectrum", speed=True)
    attrs = {"units": "h-1", "long_name": "frequency"}
    cycles = xr.Variable("cycles_per_hour", np.fft.rfftfreq(axis.size, axis.step), attrs)
    result = _by_group(source, axis, by, _spectrum, ["spectrum"], cycles, step=axis.step)
    return source.describe(result, _DESCRIPTIONS)["spectrum"]


def fit_decay(source: Source, *, max_lag: Duration = "50h", by: By = None) -> xr.Dataset:
    """The rates at which speed and direction forget their past, for `simulate`.

    Parameters
    ----------
    max_lag
        The longest lag, as a duration such as "10D" or a number of hours.
    by
        {by}

    Returns
    -------
    xarray.Dataset
        `decay_rate` and `direction_decay_rate`, per hour. A series with no memory gets at most 20
        per time step.

    Notes
    -----
    `decay_rate` is the α of a least-squares fit of exp(−α τ) to `autocorrelation`. For direction,
    the ranks of the samples are laid evenly round a circle, and the same curve is fitted to the
    mean cosine of the change in rank.

    A short record makes a rate too high: by about 30% if it lasts 30 / α hours, and twofold at
    10 / α. A cell or group with under 30 / α hours of samples gives a warning.

    References
    ----------
    Shimoni (2023), §2.3.

    Examples
    --------
    >>> site = xwindrose.tutorial.synthetic_era5(years=1, latitudes=1, longitudes=1).squeeze()
    >>> wind = site.compute().windrose(height=100)
    >>> list(wind.fit_decay())
    ['decay_rate', 'direction_decay_rate']
    """
    axis = time_axis(source.wind("fit_decay"), "fit_decay")
    lags = _lags(max_lag, axis)
    names = ["decay_rate"] * source.has_speed + ["direction_decay_rate"] * source.has_direction
    result = _by_group(
        source, axis, by, _decay_rates, names, None, lags=lags, wanted=names, warn=WarnOnce()
    )
    return source.describe(result, _DESCRIPTIONS, max_lag=f"{lags[-1]:g}h")


def _lags(max_lag: Duration, axis: TimeAxis) -> Floats:
    """In hours, from 0 to `max_lag` or the length of the record."""
    steps = as_hours(max_lag) / axis.step * (1 + 1e-6)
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
    codes: Integers,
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
    speed: Floats, direction: Floats, steps: Integers, lags: Floats
) -> dict[str, Floats]:
    return {"autocorrelation": correlation(speed[..., steps], steps, len(lags))}


def _spectrum(speed: Floats, direction: Floats, steps: Integers, step: float) -> dict[str, Floats]:
    return {"spectrum": periodogram(speed[..., steps], steps, speed.shape[-1]) * step}


def _decay_rates(
    speed: Floats,
    direction: Floats,
    steps: Integers,
    lags: Floats,
    wanted: list[str],
    warn: WarnOnce,
) -> dict[str, Floats]:
    curves = {"decay_rate": (correlation, speed), "direction_decay_rate": (rank_cosine, direction)}
    rates = {}
    for name in wanted:
        curve, values = curves[name][0], curves[name][1][..., steps]
        rates[name] = rate = decay_rate(curve(values, steps, len(lags)), lags)
        hours = np.isfinite(values).sum(axis=(1, 2)) * lags[1]
        for cell in np.flatnonzero((rate > 0) & (hours * rate < _FEWEST_MEMORIES))[:1]:
            warn(
                f"The record is too short for the {name} that it gives ({rate[cell]:.2g} an hour), "
                f"which is probably too high. It has {hours[cell] / 24:,.0f} days of samples, and "
                f"that rate needs {_FEWEST_MEMORIES / rate[cell] / 24:,.0f} or more. Use a longer "
                "record, or fewer groups."
            )
    return rates


# These work on (cell, run, sample), with NaN in gaps, and pool the runs. `steps` says where on an
# even time axis each sample lies, and rises.


def correlation(values: Floats, steps: Integers, lags: int) -> Floats:
    """The autocorrelation on (cell, lag). NaN for a constant."""
    products = _mean_products(_anomalies(values), steps, lags)
    # The usual estimator divides every lag's sum by N, not by its N − k pairs.
    taper = 1 - np.arange(lags) / (values.shape[1] * (steps[-1] - steps[0] + 1))
    return np.clip(products / products[:, :1] * taper, -1, 1)


def rank_cosine(directions: Floats, steps: Integers, lags: int) -> Floats:
    """The mean cosine of the change in rank, on (cell, lag). The ranks fill one turn."""
    points = np.full(directions.shape, np.nan, complex)
    for own, out in zip(directions, points, strict=True):
        known = ~np.isnan(own)
        _, which, counts = np.unique(own[known], return_inverse=True, return_counts=True)
        middles = (np.cumsum(counts) - counts / 2) / len(which)
        out[known] = np.exp(2j * np.pi * middles)[which]
    return _mean_products(points, steps, lags)


def periodogram(values: Floats, steps: Integers, size: int) -> Floats:
    """One-sided, per cycle per step, on (cell, frequency) for an axis of `size` steps."""
    from scipy import fft

    known = ~np.isnan(values)
    filled = _placed(np.where(known, _anomalies(values), 0), steps, size)
    power = _power(fft.rfft(filled))
    power[:, 1 : (size + 1) // 2] *= 2
    power[:, 0] *= values.shape[1] > 1  # only rounding, unless runs have different means
    count = known.sum((1, 2))[:, None]
    return power / np.where(count > 1, count, np.nan)


def decay_rate(curves: Floats, lags: Floats) -> Floats:
    """The least-squares rate of exp(−rate · lag) for each row, which may have NaN in it."""
    known, lags = ~np.isnan(curves[:, 1:]), lags[1:]
    curves = np.where(known, curves[:, 1:], 0)
    # The error can have several minima, so a coarse search finds the deepest first.
    rates = np.geomspace(_SLOWEST / lags[-1], _FASTEST / lags[0], _COARSE_RATES)
    models = np.exp(-lags[:, None] * rates)
    best = np.argmin(known @ models**2 - 2 * curves @ models, axis=-1)
    bounds = np.concatenate([[0], rates, rates[-1:]])
    low, high = bounds[best], bounds[best + 2]
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        model = np.exp(-middle[:, None] * lags) * known
        too_slow = ((model - curves) * model) @ lags > 0
        low, high = np.where(too_slow, middle, low), np.where(too_slow, high, middle)
    return np.where(known.any(axis=-1), low, np.nan)


def _anomalies(values: Floats) -> Floats:
    # Starting from a sample makes a constant exactly 0, where its mean would leave rounding.
    shifted = values - np.fmax.reduce(values, axis=(1, 2), keepdims=True)
    count = np.sum(~np.isnan(values), axis=(1, 2), keepdims=True)
    return shifted - np.nansum(shifted, axis=(1, 2), keepdims=True) / count


def _mean_products(values: NDArray[Any], steps: Integers, lags: int) -> Floats:
    """The real part of the mean of x(t) x*(t + k), over the pairs that there are."""
    # No pair spans a gap longer than the lags, so such a gap can shrink to that.
    steps = np.cumsum(np.minimum(np.diff(steps, prepend=steps[0]), lags))
    known = ~np.isnan(values)
    sums = _lagged_sums(np.where(known, values, 0), steps, lags)
    alike = (known == known[:1]).all()
    pairs = np.rint(_lagged_sums(known[: 1 if alike else None].astype(float), steps, lags))
    return sums / np.where(pairs > 0, pairs, np.nan)


def _lagged_sums(values: NDArray[Any], steps: Integers, lags: int) -> Floats:
    from scipy import fft

    size = fft.next_fast_len(int(steps[-1]) + lags, real=True)
    placed = _placed(values, steps, size)
    parts = (placed.real, placed.imag) if np.iscomplexobj(placed) else (placed,)
    return fft.irfft(sum(_power(fft.rfft(part)) for part in parts), size)[:, :lags]


def _placed(values: NDArray[Any], steps: Integers, size: int) -> NDArray[Any]:
    placed = np.zeros((*values.shape[:-1], size), values.dtype)
    placed[..., slice(len(steps)) if steps[-1] < len(steps) else steps] = values
    return placed


def _power(transform: NDArray[np.complexfloating]) -> Floats:
    return (transform.real**2 + transform.imag**2).sum(axis=1)
