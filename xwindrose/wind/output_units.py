"""The unit in which users give and get speeds. Everything in between works in m/s."""

import inspect
import re
from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from xwindrose._core.errors import OptionError
from xwindrose.wind.options import as_tuple
from xwindrose.wind.units import Scale, as_speed, speed_scale

Result = TypeVar("Result")

# As UDUNITS spells each, and as people do.
SPELLINGS = {
    "m s-1": "m/s",
    "knot": "kt",
    "km h-1": "km/h",
    "mile h-1": "mph",
    "ft s-1": "ft/s",
    "cm s-1": "cm/s",
}
# Each force's name and its lowest whole knot. Unrounded speeds start half a knot lower.
BEAUFORT = {
    "calm": 0,
    "light air": 1,
    "light breeze": 4,
    "gentle breeze": 7,
    "moderate breeze": 11,
    "fresh breeze": 17,
    "strong breeze": 22,
    "near gale": 28,
    "gale": 34,
    "strong gale": 41,
    "storm": 48,
    "violent storm": 56,
    "hurricane": 64,
}
BEAUFORT_EDGES = tuple(as_speed("edge", f"{max(low - 0.5, 0)} kt") for low in BEAUFORT.values())

_THRESHOLDS = ("below", "above")
_OF_SPEED = re.compile(r"(?P<speed>.*?)(?P<rate> \(10 year\)-1)?")
_RANGES = ("valid_range", "valid_min", "valid_max", "actual_range")  # in the old unit
_SPECTRUM = "m2 s-2 h"


class SpeedUnit(NamedTuple):
    """One of `SPELLINGS`. With no name, no unit was asked for, and results stay as they are."""

    name: str | None = None

    @classmethod
    def asked(cls, text: Any) -> "SpeedUnit":
        scale = speed_scale(text) if isinstance(text, str) else None
        for name in SPELLINGS:
            if scale == speed_scale(name):
                return cls(name)
        raise OptionError(
            f"output_units must be one of {', '.join(map(repr, SPELLINGS.values()))}, not {text!r}."
        )

    @classmethod
    def of(cls, result: xr.Dataset) -> "SpeedUnit":
        """The unit that a result was converted to, if any."""
        stated = {str(variable.attrs.get("units")) for variable in result.variables.values()}
        return cls(next((name for name in list(SPELLINGS)[1:] if name in stated), None))

    @property
    def scale(self) -> Scale:
        """To m/s."""
        return speed_scale(self.name or "m s-1") or Scale()

    def in_metres(self, speeds: Any) -> tuple[float, ...]:
        return tuple(self.scale.apply(np.asarray(speeds, dtype=float)).tolist())

    def shown(self, metres: Any) -> Any:
        return metres * self.scale.over / self.scale.times

    def words(self, metres: float) -> str:
        """Such as "2 kt"."""
        return f"{self.shown(metres):.3g} {SPELLINGS[self.name or 'm s-1']}"

    def call(self, function: Callable[..., Result], *args: Any, **kwargs: Any) -> Result:
        """Give a function its speed arguments in m/s, and its result this unit."""
        positional = dict(enumerate(inspect.signature(function).parameters))
        result = function(
            *(self._argument(positional.get(place, ""), one) for place, one in enumerate(args)),
            **{name: self._argument(name, value) for name, value in kwargs.items()},
        )
        # The formats of exports and summaries fix their unit.
        fixed = function.__name__.startswith("to_") or "windrose_format" in getattr(
            result, "coords", ()
        )
        return result if fixed else self.convert(result)

    def convert(self, result: Result) -> Result:
        """Every variable and coordinate whose `units` are a speed, a trend in one or a spectrum."""
        if self.name is None or not isinstance(result, xr.Dataset | xr.DataArray):
            return result
        coords = {name: self._converted(one) for name, one in result.coords.variables.items()}
        found = result.assign_coords({name: one for name, one in coords.items() if one is not None})
        for array in found.values() if isinstance(found, xr.Dataset) else [found]:
            if (new := self._converted(own := array.variable)) is not None:
                own.data, own.attrs, own.encoding = new.data, new.attrs, {}  # of the copy
        return found  # type: ignore[return-value]

    def _argument(self, name: str, value: Any) -> Any:
        """What is neither a speed nor a list of them is left for the function to refuse."""
        if name != "speed_bins":
            return self._speed(name, value) if name in _THRESHOLDS else value
        if isinstance(value, str):
            return BEAUFORT_EDGES if value.lower() == "beaufort" else value
        if isinstance(value, xr.DataArray) and (old := speed_scale(str(value.attrs.get("units")))):
            return old.apply(value.values)  # the bins of an earlier result
        if isinstance(value, list | tuple) or (self.name and np.ndim(value) == 1):
            return [self._speed(name, edge) for edge in as_tuple(value)]
        return value

    def _speed(self, name: str, value: Any) -> Any:
        """Text may state its own unit."""
        if isinstance(value, str):
            bare = re.fullmatch(r"[\d. ]+", value)
            return as_speed(name, f"{value} {self.name or ''}" if bare else value)
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        return value * self.scale.times / self.scale.over if is_number and self.name else value

    def _converted(self, variable: xr.Variable) -> xr.Variable | None:
        """None if it needs no conversion."""
        units = str(variable.attrs.get("units", ""))
        found = _OF_SPEED.fullmatch(units)
        old = speed_scale(found["speed"]) if found else None
        if units == _SPECTRUM and self.scale != Scale():
            data, units = variable.data * self.shown(1) ** 2, f"({self.name})2 h"
        elif found and old and old != self.scale and variable.dtype.kind in "iuf":
            data = variable.data * (old.times * self.scale.over / (old.over * self.scale.times))
            units = f"{self.name}{found['rate'] or ''}"
        else:
            return None
        if isinstance(variable, xr.IndexVariable) and self.scale != Scale():
            data = data.round(9)  # so that .sel(speed_bin=10) finds an edge that was given as 10
        attrs = {key: own for key, own in variable.attrs.items() if key not in _RANGES}
        encoding = {"_FillValue": None} if isinstance(variable, xr.IndexVariable) else {}
        return xr.Variable(variable.dims, data, attrs | {"units": units}, encoding)


METRES = SpeedUnit("m s-1")
