"""`Wind`: a series in the package's own conventions, whatever file it came from."""

import dataclasses
import functools
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core import metadata
from xwindrose._core.angles import is_bearing, to_polar, wrap
from xwindrose._core.arrays import Floats
from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError, WarnOnce
from xwindrose.wind.rounding import SpeedRounding
from xwindrose.wind.steps import Dates
from xwindrose.wind.time import Times, dates_along, time_dimension, times_along

_CONVERSION_ERROR = 1e-9  # relative: far above rounding, and far below what any sensor resolves
_SMALL_SHARE, _FEW = 0.03, 2
_COMPONENTS = {
    name: metadata.Description("m s-1", name.replace("_", " "), standard_name=name)
    for name in ("eastward_wind", "northward_wind")
}


def are_many(dropped: int, finite: int) -> bool:
    """Whether so many bad values are a sign that the data are misread, and not accidents."""
    return dropped > max(_FEW, _SMALL_SHARE * finite)


@dataclasses.dataclass(frozen=True)
class SpeedCheck:
    """Warns, once, if many speeds are impossible. It runs in the tasks that see the samples."""

    max_speed: float
    warn: WarnOnce = dataclasses.field(default_factory=WarnOnce)

    def __call__(self, impossible: int, finite: int) -> None:
        if are_many(impossible, finite):
            most = "Most" if 2 * impossible > finite else "Many"
            self.warn(
                f"{most} speeds exceed max_speed ({self.max_speed:g} m/s) or are negative, and "
                f"count as missing: {impossible:,.0f} of {finite:,.0f} that were checked. If they "
                "are in another unit, pass units=, such as units='cm/s' or units='0.1 m/s'. If "
                "they are flags, pass missing= to open_wind, or mask them with where()."
            )


@dataclasses.dataclass(frozen=True, eq=False)
class Wind:
    """Two float arrays of one shape: true u and v, or speed and "from" direction.

    Speeds are m/s and directions degrees, with their error flags still in them. A series with no
    speed has a speed of 1 wherever it has a direction, and one with no direction has NaN for it.
    """

    first: xr.DataArray
    second: xr.DataArray
    components: bool
    has_speed: bool
    has_direction: bool
    calm: float
    max_speed: float
    rounding: float
    speed_rounding: SpeedRounding = dataclasses.field(default_factory=SpeedRounding)
    asked_dims: tuple[Hashable, ...] = ()
    grid_mapping: str | None = None
    converted: bool = False  # from another unit than m/s, and so not exact
    averaged: bool = False  # components that are means over a day or longer

    @functools.cached_property
    def check_speeds(self) -> SpeedCheck:
        return SpeedCheck(self.max_speed)

    @property
    def calm_limit(self) -> float:
        """What to compare speeds with: 1 kt is at most `calm` of 1 kt, however each was rounded."""
        return self.calm * (1 + self.converted * _CONVERSION_ERROR)

    def bin_limits(self, edges: Iterable[float]) -> tuple[float, ...]:
        """What to compare speeds with: one that is on an edge in its own unit is above it."""
        return tuple(edge * (1 - self.converted * _CONVERSION_ERROR) for edge in edges)

    @functools.cached_property
    def dims(self) -> tuple[Hashable, ...]:
        """The dimensions to reduce over, with time first."""
        array = self.first
        if unknown := [dim for dim in self.asked_dims if dim not in array.dims]:
            raise DataError(
                f"dim={listing(unknown)} is not a dimension of the wind, which has "
                f"{listing(array.dims)}."
            )
        dims: tuple[Hashable, ...]
        if len(self.asked_dims) == 1:
            dims = self.asked_dims
        else:
            others = {dim: 0 for dim in array.dims if dim not in self.asked_dims and array.size}
            time = time_dimension(array.isel(others) if self.asked_dims else array)
            dims = tuple(sorted(self.asked_dims or [time], key=lambda dim: dim != time))
        if dims == (None,):
            raise DataError(
                f"The wind has no time dimension, only {listing(array.dims)}. Say what to reduce "
                "over with .windrose(dim=...), or add time with expand_dims."
            )
        if empty := [dim for dim in dims if not array.sizes[dim]]:
            raise DataError(
                f"The dimension {empty[0]!r} is empty, so there is no sample. Check the "
                "selection that made this Dataset."
            )
        return dims

    @property
    def time_dim(self) -> Hashable:
        return self.dims[0]

    def dates(self, purpose: str) -> Dates:
        """The date of each step, or an error that says what needed them."""
        if (dates := dates_along(self.first, self.time_dim)) is None:
            raise DataError(
                f"{purpose} needs dates, and the dimension {self.time_dim!r} has none. Give it a "
                "datetime coordinate (open files with decode_times=True, and convert text with "
                "pandas.to_datetime), or choose another dim=."
            )
        return dates

    def times(self, purpose: str) -> Times:
        """As `dates`, but by the time bounds if there are any: these decide the groups."""
        return self._times or Times(self.dates(purpose))

    @functools.cached_property
    def _times(self) -> Times | None:
        return times_along(self.first, self.time_dim)

    @property
    def rules(self) -> dict[str, Any]:
        return {"calm": self.calm, "max_speed": self.max_speed, "rounding": self.rounding}

    def polar(self) -> tuple[xr.DataArray, xr.DataArray]:
        """Float64 speed, NaN where missing, and direction, NaN unless the sample is directed."""
        arrays = xr.apply_ufunc(
            _clean_polar,
            self.first.variable,
            self.second.variable,
            kwargs={
                "components": self.components,
                "calm": self.calm_limit,
                "check": self.check_speeds,
            },
            output_core_dims=[(), ()],
            output_dtypes=[float, float],
            dask="parallelized",
            keep_attrs=False,
        )
        speed, direction = (xr.DataArray(array, self.first.coords) for array in arrays)
        return speed, direction

    def without_samples(self) -> "Wind":
        """Only the rules, for a dask task to carry."""
        return dataclasses.replace(self, first=xr.DataArray(), second=xr.DataArray())

    def as_dataset(self, **recorded: Any) -> xr.Dataset:
        """The whole wind. Components stay components, as the kernels are fastest on them."""
        names = _COMPONENTS if self.components else metadata.SERIES
        series = self.as_series(**dict(zip(names, (self.first, self.second), strict=True)))
        return metadata.describe(
            series,
            _COMPONENTS,
            reduced=["time"] if self.averaged else (),
            grid_mapping=self.grid_mapping,
            dim=",".join(map(str, self.dims)) if self.asked_dims else None,
            **self.rules | recorded | self.speed_rounding.settings,
        )

    def as_series(self, **variables: xr.DataArray) -> xr.Dataset:
        """A Dataset that `.windrose` reads by the same rules as this wind.

        `wind_speed` and `wind_from_direction` get their CF attributes, and are left out where
        this wind has none.
        """
        lacking = {"wind_speed": not self.has_speed, "wind_from_direction": not self.has_direction}
        kept = {name: array for name, array in variables.items() if not lacking.get(name)}
        return metadata.describe(
            xr.Dataset(kept), metadata.SERIES, grid_mapping=self.grid_mapping, **self.rules
        )


def _clean_polar(
    first: Floats, second: Floats, components: bool, calm: float, check: SpeedCheck
) -> tuple[Floats, Floats]:
    speed, direction = to_polar(first, second) if components else (first, second)
    speed, direction = np.asarray(speed, dtype=float), np.asarray(direction, dtype=float)
    possible, finite = (speed >= 0) & (speed <= check.max_speed), np.isfinite(speed).sum()
    check(finite - possible.sum(), finite)
    speed = np.where(possible, speed, np.nan)
    return speed, wrap(np.where((speed > calm) & is_bearing(direction), direction, np.nan))
