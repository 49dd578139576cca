"""What a user can say about the samples."""

import dataclasses
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.errors import OptionError
from xwindrose.wind.units import as_speed, known_direction_scale, known_speed_scale

RULE_DEFAULTS = {"calm": 0.0, "max_speed": 150.0, "rounding": 0.0}


@dataclasses.dataclass(frozen=True)
class Options:
    """The arguments of `ds.windrose(...)`. None means that the data or a default decides."""

    u: str | None = None
    v: str | None = None
    speed: str | None = None
    direction: str | Sequence[str] | None = None
    height: float | Sequence[float] | None = None
    dim: Hashable | Sequence[Hashable] | None = None
    units: str | None = None
    direction_units: str | None = None
    convention: str | None = None
    calm: float | None = None
    max_speed: float | None = None
    rounding: float | None = None
    speed_rounding: float | str | None = None
    grid_relative: bool | None = None
    balance: str | None = None
    air_density: float | xr.DataArray | None = None

    def __post_init__(self) -> None:
        for name in ("u", "v", "speed", "units", "direction_units"):
            if not isinstance(getattr(self, name), str | None):
                raise OptionError(f"{name} must be text, not a {_type(getattr(self, name))}.")
        for name in ("direction", "dim"):
            _check_names(name, getattr(self, name))
        if (self.u is None) != (self.v is None):
            raise OptionError("Name both components: pass u= and v= together.")
        if self.u is not None and self.u == self.v:
            raise OptionError(f"u= and v= both name {self.u!r}. Name the two components.")
        if self.u is not None and (self.speed is not None or self.direction is not None):
            raise OptionError("Pass u= and v=, or speed= and direction=, but not both pairs.")
        if self.height is not None and not self.heights:
            raise OptionError("height= is empty. Give a height in metres, or leave it out.")
        if self.units is not None:
            known_speed_scale(self.units, "The speed")
        if self.direction_units is not None:
            known_direction_scale(self.direction_units, "The direction")
        if self.convention is not None:
            checks.one_of("convention", self.convention, ("from", "to"))
        if not isinstance(self.grid_relative, bool | np.bool_ | None):
            raise OptionError(f"grid_relative must be True or False, not {self.grid_relative!r}.")
        for name in ("calm", "max_speed"):
            if isinstance(text := getattr(self, name), str):
                object.__setattr__(self, name, as_speed(name, text))  # the class is frozen
        if self.balance is not None:
            checks.one_of("balance", self.balance, ["month"])
        if self.air_density is not None:
            _check_density(self.air_density)
        _check_rules(self.calm, self.max_speed, self.rounding)
        if self.speed_step and not 1e-4 <= self.speed_step <= 10:
            raise OptionError(
                "speed_rounding must be a step from 0.0001 to 10 m/s, such as '1 kt', or 0 for "
                f"exact speeds, not {self.speed_rounding!r}."
            )

    @property
    def speed_step(self) -> float | None:
        """`speed_rounding` in m/s."""
        given = self.speed_rounding
        return None if given is None else as_speed("speed_rounding", given)

    @property
    def directions(self) -> tuple[str, ...]:
        """The direction variables named, in order of preference."""
        return as_tuple(self.direction)

    @property
    def heights(self) -> tuple[float, ...]:
        return tuple(checks.number("height", height, 0) for height in as_tuple(self.height))

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def updated(self, **changes: Any) -> "Options":
        """These options with others laid over them. Naming one pair drops the other."""
        if unknown := changes.keys() - vars(self).keys():
            raise OptionError(
                f"There is no option {checks.listing(sorted(unknown))}. "
                f"The options are {checks.listing(vars(self))}."
            )
        changes = {name: value for name, value in changes.items() if value is not None}
        kept = self.given()
        for named, dropped in (
            (("u",), ("speed", "direction")),
            (("speed", "direction"), ("u", "v")),
        ):
            if changes.keys() & set(named):
                kept = {name: value for name, value in kept.items() if name not in dropped}
        return Options(**kept | changes)

    def rules(self, *attributes: Mapping[Hashable, Any]) -> dict[str, float]:
        """`calm`, `max_speed` and `rounding`: as given, else as recorded, else the defaults."""
        rules = {}
        for name, default in RULE_DEFAULTS.items():
            recorded = (attrs.get(f"windrose_{name}") for attrs in attributes)
            choices = (getattr(self, name), *recorded, default)
            rules[name] = next(value for value in choices if value is not None)
        _check_rules(**rules)
        return {name: float(value) for name, value in rules.items()}


def as_tuple(value: Any) -> tuple[Any, ...]:
    """Nothing, one item or several, as a tuple."""
    if value is None:
        return ()
    if hasattr(value, "__array__"):
        return tuple(np.ravel(value).tolist())
    return tuple(value) if isinstance(value, list | tuple | range) else (value,)


def _check_names(option: str, value: Any) -> None:
    names = value if isinstance(value, list | tuple) else [value]
    if value is not None and not (names and all(isinstance(name, str) for name in names)):
        raise OptionError(f"{option} must be a name or a list of names, not this {_type(value)}.")
    if len(set(names)) < len(names):
        raise OptionError(f"{option} lists a name twice: {checks.listing(names)}.")


def _check_rules(calm: float | None, max_speed: float | None, rounding: float | None) -> None:
    if calm is not None:
        checks.number("calm", calm, 0)
    if max_speed is not None:
        checks.positive("max_speed", max_speed)
    if rounding is not None:
        checks.number("rounding", rounding, 0, 90)
    if calm is not None and max_speed is not None and calm >= max_speed:
        raise OptionError(f"calm ({calm:g} m/s) must be below max_speed ({max_speed:g} m/s).")


def _check_density(density: Any) -> None:
    """Of a lazy array nothing is read, and NaN marks a cell whose density is unknown."""
    values = [density]
    if isinstance(density, xr.DataArray):
        values = [] if density.chunks else [density.min().item(), density.max().item()]
    for value in values:
        checks.number("air_density, in kg/m³,", value, 0.001, 2)


def _type(value: Any) -> str:
    return type(value).__name__
