"""A series of means over longer periods."""

import functools
import itertools
import math
import re
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.groupers import TimeResampler

from xwindrose._core import checks, metadata
from xwindrose._core.angles import angular_spread, mean_angle, resultant_length
from xwindrose._core.arrays import Floats, Integers, per_chunk
from xwindrose._core.errors import DataError, OptionError
from xwindrose.statistics.attributes import DESCRIPTIONS
from xwindrose.summary import forecasts
from xwindrose.summary.cells import evenly_chunked
from xwindrose.summary.sources.base import Source
from xwindrose.wind import doubts
from xwindrose.wind.steps import Dates, hours_since_first, in_hours, stretch_of, stretches

_NAMES = ("wind_speed", "wind_from_direction", "vector_mean_speed", "spread", "sample_count")
_MOST_PERIODS = 10**8
_ROUNDING = 1e-9  # 0.7 × 10 samples is 7, and not just over


def resample(source: Source, freq: str, *, min_coverage: float = 0) -> xr.Dataset:
    """A series of means over longer periods, labelled as xarray labels them.

    Parameters
    ----------
    freq
        The period, such as "1h", "1D" or "MS".
    min_coverage
        A period with samples for less than this share of its time steps is NaN, cell by cell.
        By default one sample is enough.

    Returns
    -------
    xarray.Dataset
        `wind_speed` is the scalar mean, and `wind_from_direction` the mean weighted by speed.
        `vector_mean_speed` is the length of the mean vector, and `spread` is Yamartino's σθ.
        `sample_count` is the samples that are not missing, also in a period that is NaN.

    Examples
    --------
    >>> import xarray as xr
    >>> time = xr.date_range("2024", periods=3, freq="30min")
    >>> mast = xr.Dataset({"wind_speed": ("time", [4.0, 6, 9])}, {"time": time})
    >>> hourly = mast.windrose.resample("1h", min_coverage=0.8)
    >>> hourly["wind_speed"].values, hourly["sample_count"].values
    (array([ 5., nan]), array([2, 1]))
    """
    min_coverage = checks.number("min_coverage", min_coverage, 0, 1)
    doubts.check_times(source.wind("resample"))
    wind = forecasts.in_a_row(source.wind("resample"))
    dim, dates = wind.time_dim, wind.times("resample").dates
    if dates.hasnans:
        raise DataError(f"Some times along {dim!r} are NaT. Drop those steps before resampling.")
    order = slice(None) if dates.is_monotonic_increasing else np.argsort(dates, kind="stable")
    codes, labels = _periods(dates[order], freq)
    speed, direction = (array.variable.isel({dim: order}) for array in wind.polar())
    axis = speed.get_axis_num(dim)
    if speed.chunks is None:
        means = _means(speed.values, direction.values, codes, axis, len(labels), wind.calm_limit)
    else:
        means = _lazy_means(speed.data, direction.data, codes, axis, len(labels), wind.calm_limit)
    coords = (
        wind.first.coords.to_dataset()
        .drop_dims([dim], errors="ignore")
        .assign_coords({dim: labels})
    )
    if dim != "valid_time" and getattr(wind.first.coords.get("valid_time"), "dims", ()) == (dim,):
        coords.coords["valid_time"] = (dim, labels)  # or the lead time would be added once more
    *arrays, count = (xr.DataArray(array, coords.coords, speed.dims) for array in means)
    count = count.fillna(0).astype(np.int64)
    if min_coverage:
        whole = xr.Variable(dim, _steps_in(dates[order], codes, labels, freq))
        arrays = [array.where(count >= min_coverage * whole - _ROUNDING) for array in arrays]
    usable = (True, True, wind.has_speed and wind.has_direction, wind.has_direction, True)
    variables = dict(itertools.compress(zip(_NAMES, [*arrays, count], strict=True), usable))
    series = evenly_chunked(source.weighting.recorded_on(wind.as_series(**variables)))
    return metadata.describe(
        series,
        metadata.SERIES | DESCRIPTIONS,
        reduced=[dim],
        grid_mapping=wind.grid_mapping,
        min_coverage=min_coverage or None,
        **wind.rules,
    )


def _periods(dates: Dates, freq: str) -> tuple[Integers, Dates]:
    """The period of each step, and every period's label, empty ones included."""
    dates = dates.rename("time")
    try:
        first_two = xr.date_range(
            dates[0], periods=2, freq=freq, use_cftime=isinstance(dates, xr.CFTimeIndex)
        )
        length = (first_two[1] - first_two[0]).total_seconds() / 3600
        if not 0 < hours_since_first(dates)[-1] + 1 < length * _MOST_PERIODS:
            raise ValueError("it gives too many periods")
        groups = TimeResampler(freq).factorize(xr.DataArray(dates, {"time": dates}, name="time"))
    except (ValueError, TypeError, IndexError, ZeroDivisionError) as error:
        raise OptionError(
            f"freq must be a period such as '1h', '1D' or 'MS', not {freq!r} ({error})."
        ) from None
    return groups.codes.values, groups.full_index.rename(None)


def _steps_in(dates: Dates, codes: Integers, labels: Dates, freq: Any) -> Floats:
    """How many samples each period holds if it is complete, also where the time step changes."""
    if not (found := stretches(dates))[0].step > 0:
        raise DataError("min_coverage needs a time step, so two times or more. Leave it out.")
    steps = np.array([own.step for own in found])[stretch_of(dates, found)]
    # Weeks, and periods such as "ME", are labelled by their end.
    at_end = re.match(r"\d*(W|B?[MQY]E)", str(getattr(freq, "freqstr", freq)))
    bounds = labels.union(labels.shift(-1 if at_end else 1, freq))
    with np.errstate(invalid="ignore"):
        mean_step = np.bincount(codes, steps) / np.bincount(codes)
    return np.rint(in_hours(np.diff(bounds.values)) / mean_step)


def _lazy_means(
    speed: Any, direction: Any, codes: Integers, axis: int, count: int, calm: float
) -> Any:
    """Chunk boundaries move to the starts of periods, so that each chunk stands alone."""
    firsts = np.unique(codes[np.cumsum([0, *speed.chunks[axis][:-1]]).clip(max=len(codes) - 1)])
    starts = np.searchsorted(codes, firsts)
    steps = tuple(np.diff(starts, append=len(codes)).tolist())
    cells = math.prod(speed.chunksize) // speed.chunksize[axis]
    large = max(steps) > 4 * per_chunk(cells)  # moderate growth is cheaper than cutting the cells
    chunks = {other: "auto" for other in range(speed.ndim) if large} | {axis: steps}
    speed = speed.rechunk(chunks)
    counts = tuple(np.diff(firsts, append=count).tolist())
    return speed.map_blocks(
        functools.partial(_block_means, np.split(codes, starts[1:]), counts, axis, calm),
        direction.rechunk(speed.chunks),
        new_axis=0,
        chunks=((len(_NAMES),), *speed.chunks[:axis], counts, *speed.chunks[axis + 1 :]),
        meta=np.empty((0,) * (speed.ndim + 1)),
    )


def _block_means(
    codes: list[Integers],
    counts: tuple[int, ...],
    axis: int,
    calm: float,
    speed: Floats,
    direction: Floats,
    block_id: tuple[int, ...],
) -> Floats:
    own = codes[block_id[axis + 1]]
    return _means(speed, direction, own - own[0], axis, counts[block_id[axis + 1]], calm)


def _means(
    speed: Floats, direction: Floats, codes: Integers, axis: int, count: int, calm: float
) -> Floats:
    """The results of `_NAMES`, stacked, for `count` periods."""
    present, starts = np.unique(codes, return_index=True)

    def total(values: NDArray[Any]) -> Floats:
        return np.add.reduceat(np.nan_to_num(values), starts, axis, dtype=float)

    sine, cosine, directed = (
        np.sin(np.radians(direction)),
        np.cos(np.radians(direction)),
        ~np.isnan(direction),
    )
    east, north, speed_sum = total(speed * sine), total(speed * cosine), total(speed)
    with np.errstate(all="ignore"):
        length = resultant_length(total(sine), total(cosine), total(directed))
        samples = total(~np.isnan(speed))
        mean_speed = speed_sum / samples
        found = [
            mean_speed,
            np.where(mean_speed > calm, mean_angle(east, north, speed_sum), np.nan),
            np.hypot(east, north) / total(directed | (speed <= calm)),
            angular_spread(length),
            samples,
        ]
    means = np.full((len(found), *speed.shape[:axis], count, *speed.shape[axis + 1 :]), np.nan)
    means[(slice(None),) * (axis + 1) + (present,)] = found
    return means
