"""Words for coordinates, places periods and speed bins, as plots and tables show them."""

from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core.arrays import Integers
from xwindrose._core.errors import OptionError
from xwindrose._core.metadata import PRESSURE_UNITS
from xwindrose.summary import periods
from xwindrose.summary.grouping import CALENDAR_KEYS
from xwindrose.summary.sources.base import Source
from xwindrose.wind.output_units import BEAUFORT, BEAUFORT_EDGES, SPELLINGS, SpeedUnit
from xwindrose.wind.places import find_place

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
COMPASS = tuple("N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split())  # noqa: SIM905
WEIGHTS = ("time", "wind run", "speed²", "energy")  # what each speed_exponent shares out
_UNITS = {
    **SPELLINGS,
    **{f"({name})2 h": f"({words})² h" for name, words in SPELLINGS.items()},
    "m2 s-2 h": "(m/s)² h",
    "GW h year-1": "GWh a year",
    "W m-2": "W/m²",
    "degree": "degrees",
    "degC": "°C",
    "percent": "%",
    "1": "",
}
_MOST_YEARS_NAMED = 4
_SELECTED = ("height", "return_period", *CALENDAR_KEYS)


def label_of(coordinate: xr.DataArray) -> str:
    """One value of a coordinate, such as "100 m", "Jan" or "member = 3"."""
    name = coordinate.name
    value: Any = coordinate.values[()]
    if coordinate.dtype.kind == "M":
        return str(np.datetime_as_string(value, unit="auto")).replace("T", " ")
    if coordinate.dtype.kind not in "biuf":
        text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
        return f"{name} {text}" if name == "station" and text.isdigit() else text
    if name == "month" and value in range(1, 13):
        return MONTHS[int(value) - 1]
    if name == "hour" and value in range(24):
        return f"{int(value):02d}:00 {clock_of(coordinate)}"
    if name == "solar_hour":
        return f"{int(value):02d}:00 solar time"
    number = f"{value:g}" if coordinate.dtype.kind == "f" else str(value)
    units = coordinate.attrs.get("units", "m" if name == "height" else "")
    if name == "height" or units in PRESSURE_UNITS:
        return f"{number} {units}"
    if name == "return_period":
        return f"{number}-year return period"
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


def clock_of(hours: xr.DataArray) -> str:
    """Which clock the hours of the day are on."""
    zone = str(hours.attrs.get("time_zone", "UTC"))
    return "file's time" if zone == "as written" else zone


def caption(table: xr.Dataset, source: Source | None = None) -> str:
    """Where and when, as far as the coordinates say: "55.5°N 7.75°E, 100 m, 1997–2008"."""
    when = "" if source is None or "year" in table.coords else period_of(source)
    return ", ".join(filter(None, [site_of(table), when]))


def site_of(table: xr.Dataset) -> str:
    """The place, the height and whatever else the user has selected."""
    parts = []
    if (place := find_place(table)) and not any(one.ndim for one in place):
        parts.append(f"{latitude_label(float(place[0]))} {longitude_label(float(place[1]))}")
    parts += [label_of(one) for name, one in table.coords.items() if _tells(name, one)]
    return ", ".join(parts)


def period_of(source: Source) -> str:
    """Such as "1997–2008" or "Jun–Sep 1997–2008". A broken record never reads as unbroken."""
    counts = source.periods(None)
    if counts is None or not counts.any():
        return ""
    held = periods.held(counts)
    starts, ends = (
        np.array([periods.fields(stamp) for stamp in np.sort(held[name].values)])
        for name in ("period_start", "period_end")
    )
    # A logger that stamps the end of each interval closes a month with the next one's midnight.
    if starts[0, 3:].any() and starts[-1, 2:].tolist() == ends[-1, 2:].tolist() == [1, 0, 0, 0]:
        starts, ends = starts[:-1], ends[:-1]
    months = np.unique(12 * starts[:, 0] + starts[:, 1] - 1)
    span = np.arange(months[0], months[-1] + 1)
    if len(months) == len(span):
        return _span(starts[0], ends[-1], len(span))
    years, season = np.unique(months // 12), np.unique(months % 12)
    words = (
        _year_names(years) if len(season) == 12 else f"{_month_names(season)} {_year_names(years)}"
    )
    expected = np.isin(span // 12, years) & np.isin(span % 12, season)
    return words if expected.sum() == len(months) else f"{words} with gaps"


def compass_name(degrees: float) -> str:
    """Such as "SSW", or the degrees where they are none of the 16 points."""
    point = round(float(degrees) / 22.5, 6) % 16
    return COMPASS[int(point)] if point.is_integer() else f"{degrees % 360:.4g}°"


def sector_labels(rose: xr.Dataset) -> list[str]:
    """Compass names for 4, 8, 12 or 16 sectors. Others have their centres, or the user's edges."""
    if "sector_lower" in rose.coords:
        edges = zip(rose["sector_lower"].values, rose["sector_upper"].values, strict=True)
        return [f"{lower:.4g}° to {upper:.4g}°" for lower, upper in edges]
    centres = rose["sector"].values
    if len(centres) == 12:  # each after the nearest point, as is usual in wind energy
        return [COMPASS[round(centre / 22.5)] for centre in centres]
    return [compass_name(one) if 16 % len(centres) == 0 else f"{one:.5g}°" for one in centres]


def compass_label(degrees: float, _: Any = None) -> str:
    degrees = round(float(degrees), 3) % 360
    return f"{degrees:g}°" if degrees % 90 else f"{compass_name(degrees)} {degrees:g}°"


def unit_of(array: xr.DataArray) -> str:
    """Its `units` as people write them, such as "m/s". Every label takes its unit from here."""
    units = str(array.attrs.get("units", "1"))
    each = units.removesuffix("(10 year)-1").strip()
    return (
        _UNITS.get(units, units)
        if each == units
        else f"{_UNITS.get(each, each)} per decade".strip()
    )


def quantity(array: xr.DataArray, name: str | None = None) -> str:
    """Such as "Mean wind speed (m/s)". By default the name is the array's own."""
    name = str(array.attrs.get("long_name", array.name)) if name is None else name
    name = name.removesuffix(" per decade")  # which the unit says
    name = name[:1].upper() + name[1:] if " " in name else name
    return f"{name} ({unit_of(array)})" if unit_of(array) else name


def bin_labels(speed_bin: xr.DataArray, *, spelled: bool = False) -> list[str]:
    """Names for a legend, or `spelled` out with units, which no spreadsheet takes for a date."""
    # Edges that were round in another unit have endless digits in this one.
    edges = [f"{x:g}" if round(x, 3) == x else f"{x:.3g}" for x in speed_bin.values.round(9)]
    unit = unit_of(speed_bin)
    closed, last = ("{} to {} {unit}", "{} {unit} or more") if spelled else ("{} – {}", "≥ {}")
    names = [closed.format(*pair, unit=unit) for pair in pairwise(edges)]
    names.append(last.format(edges[-1], unit=unit))
    if not is_beaufort(speed_bin):
        return names
    forces = [f"{force} {name}" for force, name in enumerate(BEAUFORT)]
    return (
        [f"{force} ({name})" for force, name in zip(forces, names, strict=True)]
        if spelled
        else forces
    )


def is_beaufort(speed_bin: xr.DataArray) -> bool:
    edges = SpeedUnit(speed_bin.attrs["units"]).in_metres(speed_bin.values)
    return len(edges) == len(BEAUFORT) and np.allclose(edges, BEAUFORT_EDGES)


def two_names(names: Sequence[str] | None, *usual: str) -> tuple[str, ...]:
    """What a legend calls a wind and the one that it is drawn against."""
    if names is not None and (np.shape(names) != (2,) or names[0] == names[1]):
        raise OptionError(f"names must be two different labels, not {names!r}.")
    return usual if names is None else tuple(map(str, names))


def percent(share: float) -> str:
    """A share that is not 0 never reads as 0."""
    return "0%" if share < 1e-9 else "<0.1%" if share < 0.0005 else f"{share:.1%}"


def _span(first: Any, last: Any, months: int) -> str:
    """To the year if it is whole years, else to the month or the day."""
    whole_years = (first[1], last[1]) == (1, 12)
    form = "{}" if whole_years else "{}-{:02d}" if months > 3 else "{}-{:02d}-{:02d}"
    ends = dict.fromkeys([form.format(*first), form.format(*last)])
    return ("–" if whole_years else " to ").join(ends)


def _year_names(years: Integers) -> str:
    if len(years) == years[-1] - years[0] + 1:
        return "–".join(dict.fromkeys(map(str, years[[0, -1]])))
    if len(years) <= _MOST_YEARS_NAMED:
        return ", ".join(map(str, years))
    return f"{len(years)} years of {years[0]}–{years[-1]}"


def _month_names(months: Integers) -> str:
    """Months from 0 to 11 as runs, which may pass the new year: "Dec–Feb"."""
    runs = []
    for first in months[~np.isin((months - 1) % 12, months)]:
        last = first
        while (last + 1) % 12 in months:
            last = (last + 1) % 12
        runs.append("–".join(dict.fromkeys([MONTHS[first], MONTHS[last]])))
    return ", ".join(runs)


def _tells(name: Hashable, coordinate: xr.DataArray) -> bool:
    """Whether a coordinate is something that the user selected, and not a file's bookkeeping."""
    if coordinate.ndim or name == "expver" or str(name).startswith("windrose_"):
        return False
    if coordinate.dtype.kind in "iuf":
        level = coordinate.attrs.get("units") in PRESSURE_UNITS
        return bool(np.isfinite(coordinate)) and (level or name in _SELECTED)
    return isinstance(coordinate.item(), str) and bool(coordinate.item())
