"""`ds.windrose`. It only forwards: each method is a plain function of a `Source`."""

import functools
import inspect
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Concatenate, ParamSpec, TypeVar

import xarray as xr

from xwindrose.series import polar
from xwindrose.statistics import frequencies, general, interannual
from xwindrose.summary import summarize
from xwindrose.summary.kinds import source_of
from xwindrose.summary.sources import Source
from xwindrose.wind.options import Options

P = ParamSpec("P")
R = TypeVar("R")


def _forward(function: Callable[Concatenate[Source, P], R]) -> Callable[Concatenate[Any, P], R]:
    """A method with the function's arguments and docstring."""

    @functools.wraps(function)
    def method(self: Any, /, *args: P.args, **kwargs: P.kwargs) -> R:
        return function(self._source(), *args, **kwargs)

    signature = inspect.signature(function)
    this = inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)
    parameters = [this, *list(signature.parameters.values())[1:]]
    method.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return method


@xr.register_dataset_accessor("windrose")
@xr.register_dataarray_accessor("windrose")
class Windrose:
    """Wind climatology of a series, a summary or a rose. Call it to say what the samples are."""

    def __init__(self, data: xr.Dataset | xr.DataArray) -> None:
        self._data = data
        self._options = Options()

    def __call__(
        self,
        *,
        u: str | None = None,
        v: str | None = None,
        speed: str | None = None,
        direction: str | Sequence[str] | None = None,
        height: float | Sequence[float] | None = None,
        dim: Hashable | Sequence[Hashable] | None = None,
        units: str | None = None,
        direction_units: str | None = None,
        convention: str | None = None,
        calm: float | None = None,
        max_speed: float | None = None,
        rounding: float | None = None,
        grid_relative: bool | None = None,
    ) -> "Windrose":
        """A new accessor that reads the samples as described.

        Parameters
        ----------
        u, v, or speed, direction
            Variable names, if they are not found. Several directions fill one another's gaps.
        height
            Metres. By default, all that there are.
        dim
            What to reduce over, by default time. A list pools several dimensions.
        units, direction_units
            Such as "knots" or "radian". By default the attribute, else m/s and degrees.
        convention
            Whether directions say where the wind comes "from" (the default) or goes "to".
        calm
            A speed at or below this, in m/s, is calm. By default 0.
        max_speed
            A speed above this, in m/s, is an error flag. By default 150.
        rounding
            Directions were rounded to this many degrees: spread each over its interval.
        grid_relative
            Whether components follow the grid's axes, and must be turned to true north.
        """
        given = {name: value for name, value in locals().items() if name != "self"}
        configured = Windrose(self._data)
        configured._options = self._options.updated(**given)
        return configured

    def __repr__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in self._options.given().items())
        return f"<{type(self._data).__name__}.windrose({options})>"

    def _source(self) -> Source:
        return source_of(self._data, self._options)

    speed = _forward(polar.speed)
    direction = _forward(polar.direction)

    mean_direction = _forward(general.mean_direction)
    spread = _forward(general.spread)
    statistics = _forward(general.statistics)
    speed_frequencies = _forward(frequencies.speed_frequencies)
    frequencies = _forward(frequencies.frequencies)
    interannual = _forward(interannual.interannual)
    summarize = _forward(summarize.summarize)
