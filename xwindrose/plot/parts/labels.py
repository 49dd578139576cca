"""Words for coordinates, places and speed bins, and axes of groups such as months."""

from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core.arrays import Floats
from xwindrose.plot.parts.style import AS_TYPED
from xwindrose.summary.grouping import CALENDAR_KEYS
from xwindrose.summary.sources.base import Source
from xwindrose.wind.places import find_place

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
SPEED, MEAN_SPEED = "Wind speed (m/s)", "Mean speed (m/s)"
WEIGHTS = ("time", "wind run", "speed²", "energy")  # what each speed_exponent shares out
_UNITS = {"m s-1": "m/s", "W m-2": "W/m²", "degree": "degrees", "percent": "%"}
_PRESSURE_UNITS = ("hPa", "Pa", "millibars", "mbar")


def label_of(coordinate: xr.DataArray) -> str:
    """One value of a coordinate, such as "100 m", "Jan" or "member = 3"."""
    name = coordinate.name
    value: Any = coordinate.values[()]
    if coordinate.dtype.kind == "M":
        return str(np.datetime_as_string(value, unit="auto")).replace("T", " ")
    if coordinate.dtype.kind not in "biuf":
        return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    if name == "month" and value in range(1, 13):
        return MONTHS[int(value) - 1]
    if name == "hour" and value in range(24):
        return f"{int(value):02d}:00"
    number = f"{value:g}" if coordinate.dtype.kind == "f" else str(value)
    units = coordinate.attrs.get("units", "m" if name == "height" else "")
    if name == "height" or units in _PRESSURE_UNITS:
        return f"{number} {units}"
    if name == "sector":
        return f"{value:.4g}°"
    if name == "latitude" or units == "degrees_north":
        return latitude_label(value)
    if name == "longitude" or units == "degrees_east":
        return longitude_label(value)
    return number if name == "year" else f"{name} = {number}"


def latitude_label(degrees: float, _: Any = None) -> str:
    degrees = round(float(degrees), 3)
    return f"{abs(degrees):g}°{'N' if degrees > 0 else 'S' if degrees else ''}"


def longitude_label(degrees: float, _: Any = None) -> str:
    degrees = round((float(degrees) + 180) % 360 - 180, 3)
    return f"{abs(degrees):g}°{'' if degrees % 180 == 0 else 'E' if degrees > 0 else 'W'}"


def caption(table: xr.Dataset, source: Source | None = None) -> str:
    """Where and when, as far as the coordinates say: "55.5°N 7.75°E, 100 m, 1997–2008"."""
    parts = []
    if (place := find_place(table)) and not any(one.ndim for one in place):
        parts.append(f"{latitude_label(float(place[0]))} {longitude_label(float(place[1]))}")
    parts += [label_of(one) for name, one in table.coords.items() if _tells(name, one)]
    if source and source.has_samples and source.has_years() and "year" not in table.coords:
        dates = source.wind("plot").dates("plot").dropna()
        parts.append(_period(dates.min(), dates.max()))
    return ", ".join(parts)


def compass_label(degrees: float, _: Any = None) -> str:
    degrees = round(float(degrees), 3) % 360
    return f"{degrees:g}°" if degrees % 90 else f"{'NESW'[int(degrees // 90)]} {degrees:g}°"


def quantity(array: xr.DataArray) -> str:
    """Such as "Mean wind speed (m/s)"."""
    name, units = str(array.attrs.get("long_name", array.name)), array.attrs.get("units", "1")
    name = name[:1].upper() + name[1:] if " " in name else name
    return name if units == "1" else f"{name} ({_UNITS.get(units, units)})"


def bin_labels(edges: Sequence[float]) -> list[str]:
    return [f"{low:.4g} – {high:.4g}" for low, high in pairwise(edges)] + [f"≥ {edges[-1]:.4g}"]


def percent(share: float) -> str:
    """A share that is not 0 never reads as 0."""
    return "0%" if share < 1e-9 else "<0.1%" if share < 0.0005 else f"{share:.1%}"


def without_gaps(table: xr.Dataset, dim: Hashable) -> xr.Dataset:
    """Give absent hours, months or years their place, so that no line bridges them."""
    values = table[dim].values
    if dim not in CALENDAR_KEYS or values.dtype.kind != "i":
        return table
    step = np.gcd.reduce(np.diff(values)) if dim == "hour" and len(values) > 1 else 1
    return table.reindex({dim: np.arange(values.min(), values.max() + 1, step)})


def positions(groups: xr.DataArray) -> Floats:
    numeric = groups.name in CALENDAR_KEYS and groups.dtype.kind == "i"
    return np.asarray(groups if numeric else np.arange(groups.size), dtype=float)


def spacing(x: Floats) -> float:
    return float(x[1] - x[0]) if len(x) > 1 else 1.0


def label_groups(axis: Any, groups: xr.DataArray, *, short: bool = False) -> None:
    """`short` is for an axis with no room for the months' names."""
    from matplotlib.ticker import MaxNLocator, StrMethodFormatter

    x = positions(groups)
    if groups.name in ("hour", "year", "dayofyear") and groups.dtype.kind == "i":
        steps = [1, 2, 3, 6, 10] if groups.name == "hour" else [1, 2, 5, 10]
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=steps, min_n_ticks=1))
        axis.set_major_formatter(StrMethodFormatter("{x:.0f}"))
    else:
        every = -(-len(x) // 12)
        names = [label_of(one).removeprefix(f"{groups.name} = ") for one in groups[::every]]
        names = [name[0] for name in names] if short and groups.name == "month" else names
        tilt = {"rotation": 30, "ha": "right"} if sum(map(len, names)) > 48 else {}
        axis.set_ticks(x[::every], names, **AS_TYPED, **(tilt if axis.axis_name == "x" else {}))
    name = CALENDAR_KEYS.get(str(groups.name), "").capitalize() or str(groups.name)
    axis.set_label_text(name, **AS_TYPED)
    axis.axes.set(**{f"{axis.axis_name}lim": (x[0] - 0.6 * spacing(x), x[-1] + 0.6 * spacing(x))})


def _period(first: Any, last: Any) -> str:
    """To the year if it is whole years, else to the month or the day."""
    if (first.month, last.month) == (1, 12):
        return "–".join(dict.fromkeys([str(first.year), str(last.year)]))
    form = "%Y-%m" if (last - first).days > 90 else "%Y-%m-%d"
    return " to ".join(dict.fromkeys([first.strftime(form), last.strftime(form)]))


def _tells(name: Hashable, coordinate: xr.DataArray) -> bool:
    """Whether a coordinate is something that the user selected, and not a file's bookkeeping."""
    if coordinate.ndim or name == "expver" or str(name).startswith("windrose_"):
        return False
    if coordinate.dtype.kind in "iuf":
        level = coordinate.attrs.get("units") in _PRESSURE_UNITS
        return bool(np.isfinite(coordinate)) and (level or name in ("height", *CALENDAR_KEYS))
    return isinstance(coordinate.item(), str) and bool(coordinate.item())
