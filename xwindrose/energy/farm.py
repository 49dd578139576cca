"""The power table: a farm's power in each sector and speed bin, whatever the wind climate."""

import dataclasses
from collections.abc import Collection
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xwindrose._core import checks, metadata
from xwindrose._core.angles import wrap
from xwindrose._core.arrays import Floats
from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError, OptionError
from xwindrose.energy.attributes import DESCRIPTIONS
from xwindrose.series.concurrent import side_by_side
from xwindrose.summary.engine.requests import MOST_SECTORS, MOST_SPEED_BINS
from xwindrose.wind.units import speed_scale

CORE = ("sector", "speed")
FARM_CORE = ("farm_sector", "farm_speed")  # beside a wind, whose sectors may be others
DEFAULT_SPEEDS = np.arange(3.0, 26)  # PyWake's
_WATTS = {"W": 1.0, "kW": 1e3, "MW": 1e6, "GW": 1e9}
_GWH_A_WATT_YEAR = 8760 / 1e9


@dataclasses.dataclass(frozen=True, eq=False)
class Farm:
    """A table that has been checked."""

    energy: xr.DataArray  # GWh from a whole year in each flow case, on (..., sector, speed)
    edges: Floats  # of the speed bins, one more than there are bins

    @property
    def sectors(self) -> int:
        return self.energy.sizes["sector"]

    def beside(self, wind: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
        """Something of the wind's, and the energy, with coordinates that go together."""
        own = dict(zip(CORE, FARM_CORE, strict=True))
        return side_by_side(wind, self.energy.rename(own), "The wind and the power table")


def wake_free_table(
    speed: ArrayLike,
    power: ArrayLike,
    *,
    units: str = "W",
    turbines: int = 1,
    sectors: int = 180,
    speeds: ArrayLike | None = None,
) -> xr.DataArray:
    """A power table without wakes, from one turbine's power curve. PyWake is not needed.

    Parameters
    ----------
    speed, power
        The points of the curve, with speeds in m/s. Power is linear between them, and 0 outside.
    units
        Of `power`: "W", "kW" or "MW".
    turbines
        How many such turbines the farm has.
    sectors
        The number of equal sectors.
    speeds
        The centres of the table's bins. By default each whole m/s from 3 to 25, or further if the
        curve gives power there.

    Returns
    -------
    xarray.DataArray
        `power` in W, on `sector` and `speed`.

    Examples
    --------
    >>> table = xwindrose.energy.wake_free_table([3, 13, 25], [0, 2, 2], units="MW", turbines=10)
    >>> table.sel(sector=0, speed=8).item()
    10000000.0
    """
    speed, power = speed_centres(speed, "speed"), finite_list("power", power)
    if power.size != speed.size:
        raise OptionError(f"speed has {speed.size} values and power {power.size}. Give one each.")
    factor = _WATTS[checks.one_of("units", units, _WATTS)]
    factor *= checks.whole_number("turbines", turbines, 1, 10**6)
    sectors = checks.whole_number("sectors", sectors, 1, MOST_SECTORS)
    if speeds is None:
        reach = np.r_[DEFAULT_SPEEDS, speed[power != 0]]
        speeds = np.arange(np.floor(reach.min()), np.floor(reach.max()) + 1)
    centres = speed_centres(speeds)
    curve = factor * np.interp(centres, speed, power, left=0, right=0)
    return labelled_table(np.tile(curve, (sectors, 1)), centres, turbines=int(turbines))


def labelled_table(power: Floats, speeds: Floats, **options: Any) -> xr.DataArray:
    attrs = {"units": "m s-1", "long_name": "centre of the speed bin"}
    coords = {"sector": metadata.sector_coordinate(len(power)), "speed": ("speed", speeds, attrs)}
    table = xr.Dataset({"power": (CORE, power)}, coords)
    return metadata.describe(table, DESCRIPTIONS, **options)["power"]


def farm_of(table: xr.DataArray | xr.Dataset, reserved: Collection[str] = ()) -> Farm:
    """Check a user's table. `reserved` are the dimensions that the result will add."""
    if isinstance(table, xr.Dataset):
        held = [name for name, array in table.items() if set(CORE) <= set(array.dims)]
        if "power" not in table and len(held) != 1:
            raise DataError(
                f"The power table must be one variable on 'sector' and 'speed', but this Dataset "
                f"has {listing(table.data_vars)}. Pass one, as in table['power']."
            )
        table = table["power" if "power" in table else held[0]]
    if not isinstance(table, xr.DataArray) or not set(CORE) <= table.indexes.keys():
        found = f"one on {listing(table.dims)}" if hasattr(table, "dims") else type(table).__name__
        raise DataError(
            f"The power table must be a DataArray with 'sector' and 'speed' coordinates, not "
            f"{found}. Make it with energy.power_table or energy.wake_free_table."
        )
    if taken := [dim for dim in reserved if dim in table.coords or dim in table.dims]:
        raise DataError(f"The result needs the name {listing(taken)}. Rename it in the table.")
    units = table.attrs.get("units", "W")
    if units not in _WATTS:
        raise DataError(f"The power table is in {units!r}. Its units must be {listing(_WATTS)}.")
    table = table.assign_coords(sector=wrap(finite_list("The table's sector", table["sector"])))
    table = table.sortby(list(CORE)).transpose(..., *CORE)
    stated = str(table["speed"].attrs.get("units") or "m s-1")
    if (scale := speed_scale(stated)) is None:
        raise DataError(f"The power table's speed is in {stated!r}. Convert it to 'm s-1'.")
    centres = scale.apply(speed_centres(table["speed"], "The table's speed"))
    count = table.sizes["sector"]
    if not np.allclose(table["sector"], metadata.sector_coordinate(count), rtol=0, atol=1 / count):
        raise DataError(
            "The power table's sectors must be evenly spaced round the circle from 0, but they "
            f"are {listing(table['sector'].values.tolist(), 6)}. Use the whole table."
        )
    if table.chunks is None and not np.isfinite(table.values).all():
        raise DataError(
            "The power table has NaN or infinite values. Tables that are joined need the same "
            "sectors and speeds; where the farm stands still, write 0."
        )
    energy = table.drop_vars(CORE).astype(float) * (_WATTS[units] * _GWH_A_WATT_YEAR)
    energy = energy.assign_coords(metadata.clean_coordinates(energy.coords))
    middles = (centres[:-1] + centres[1:]) / 2
    edges = np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]]
    return Farm(energy, np.maximum(edges, 0))


def speed_centres(speeds: ArrayLike, name: str = "speeds") -> Floats:
    values = finite_list(name, speeds)
    if not (2 <= values.size < MOST_SPEED_BINS and values[0] >= 0 and all(np.diff(values) > 0)):
        raise OptionError(
            f"{name} must be 2 to {MOST_SPEED_BINS - 1} rising speeds in m/s, none negative, not "
            f"{listing(values.tolist(), 8)}."
        )
    return values


def finite_list(name: str, values: ArrayLike) -> Floats:
    array = np.asarray(values)
    if not (array.dtype.kind in "iuf" and array.ndim == 1 and array.size):
        raise OptionError(f"{name} must be a list of numbers, not {values!r:.80}.")
    if not np.isfinite(array).all():
        raise OptionError(f"{name} has NaN or infinite values. Leave those out.")
    return array.astype(float)
