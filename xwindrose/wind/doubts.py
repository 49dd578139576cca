"""Warnings about series that give an answer, though perhaps not the one meant."""

import re
from collections.abc import Callable, Hashable, Iterable

import numpy as np
import xarray as xr

from xwindrose._core.angles import Sectors, is_bearing, sector_count, sector_edges, to_polar, turn
from xwindrose._core.errors import WarnOnce, warn
from xwindrose.wind import vocabulary as words
from xwindrose.wind.discovery import Level
from xwindrose.wind.evidence import Variable
from xwindrose.wind.options import Options
from xwindrose.wind.samples import Wind, are_many
from xwindrose.wind.steps import MONTHLY_HOURS, step_hours
from xwindrose.wind.time import dates_along, lists_reports
from xwindrose.wind.units import Scale

# Coarsest first: compass points and tens of degrees, each with the fewest samples and different
# values that show it. Fewer may be multiples by chance or by design.
_VANE_STEPS = {45: (100, 8), 30: (100, 12), 22.5: (100, 12), 10: (12, 12)}
NINES = (99.0, 99.9, 99.99, 99.999, 999.0, 999.9, 999.99, 9999.0)
_STORM, _GALE = 40.0, 25.0  # m/s
_SAMPLES_LOOKED_AT = 100_000
_ENOUGH_TO_JUDGE = 50
_DISAGREEMENT = 20  # degrees; two sensors on one mast differ by less
_STUCK_TIME = np.timedelta64(12, "h")
_STUCK_READINGS = {"exact": 24, "rounded": 72, "untimed": 144}  # rounded values repeat by chance
_ROUNDED_VALUES = 73  # no more distinct values than directions in steps of 5°


def check_times(wind: Wind) -> None:
    dates = dates_along(wind.first, wind.time_dim, load=False)
    if dates is None:
        return
    if not dates.is_unique and not lists_reports(wind.first, wind.time_dim):
        repeats = dates[dates.duplicated()]
        warn(
            f"{len(repeats):,} times occur more than once, the first at {repeats[0]}, and each "
            f"is counted. To keep one of each, use ds.drop_duplicates({wind.time_dim!r})."
        )
    monthly = MONTHLY_HOURS[0] <= step_hours(dates[:100]) <= MONTHLY_HOURS[1]
    if wind.averaged or (wind.components and monthly):
        warn(
            f"These look like {'monthly' if monthly else 'daily or longer'} means of u and v. The "
            "speed of a mean vector is not the mean speed, and its direction hides the spread. Use "
            "hourly data, or add the mean speed, such as sfcWind or si10, beside them."
        )


def check_rounding(wind: Wind, sectors: Sectors) -> None:
    """Rounded directions fall unevenly into sectors, unless the edges lie midway between them."""
    if wind.components or wind.rounding or wind.second.chunks or sectors == 1:
        return
    step = _vane_step(_first_samples(wind.second))
    if step and not np.allclose(sector_edges(sectors) / step % 1, 0.5):
        warn(
            f"Directions come in steps of {step:g}°, which fall unevenly into "
            f"{sector_count(sectors)} sectors and bias the rose. Pass rounding={step:g}, or use "
            f"{360 / step:g} sectors."
        )


def check_components(
    u: Variable, east: xr.DataArray, north: xr.DataArray, options: Options
) -> None:
    """Warn of components that may be something else, or may not point east and north."""
    if not (options.u or "its name" in u.reasons or east.chunks or north.chunks):
        top = np.nanmax(abs(_first_samples(north)), initial=0)
        is_angle = 3 < top < 6.3 or 150 < top <= 360
        if is_angle and east.size >= _ENOUGH_TO_JUDGE and not (east < 0).any():
            warn(
                f"{east.name!r} and {north.name!r} have the attributes of components, but look "
                f"like a speed and a direction. Pass speed={east.name!r}, "
                f"direction={north.name!r}, or name them with u= and v=."
            )
    if (
        not options.u
        and u.phrase.words[-2:] == ("speed", "x")
        and not (east.chunks or north.chunks)
    ):
        signed = any((_first_samples(one) < 0).any() for one in (east, north))
        if not signed and east.size >= _ENOUGH_TO_JUDGE:
            warn(
                f"{east.name!r} and {north.name!r} are read as components, but are never negative. "
                "If they are two speeds, as after a merge, name one with speed=. If not, pass u= "
                "and v=."
            )
    if options.grid_relative is None and re.search(words.INSTRUMENT_AXES, u.description):
        warn(
            f"{u.name!r} is read as eastward, but seems to lie along an instrument's axis. If the "
            "instrument points north, pass grid_relative=False. If not, name speed= and direction=."
        )


def check_north(direction: Variable) -> None:
    text = f"{direction.array.name} {direction.attrs.get('long_name', '')}".lower()
    if "magnetic" in text and not re.search("true|correct", text):
        warn(f"{direction.name!r} is magnetic, but is read as true. Add the magnetic declination.")
    if re.search(r"(counter|anti).?clockwise", f"{text} {direction.description}"):
        warn(
            f"{direction.name!r} is read as clockwise from north, but is called anticlockwise. If "
            "it is the angle from east to where the wind goes, use (270 - angle) % 360."
        )


def check_rivals(direction: xr.DataArray, level: Level, dataset: xr.Dataset) -> None:
    """Components that lost to a direction should agree with it, unless they say why not."""
    if sorted(one.role for one in level.rivals) != ["u", "v"] or direction.chunks:
        return
    u, v = sorted(level.rivals, key=lambda one: one.role)
    if re.search(words.INSTRUMENT_AXES, u.description) or not {u.name, v.name} <= set(dataset):
        return
    arrays = dataset[u.name], dataset[v.name], direction
    if any(one.chunks or one.sizes != direction.sizes for one in arrays):
        return
    east, north, measured = (_first_samples(one.transpose(*direction.dims)) for one in arrays)
    gaps = abs(turn(measured, to_polar(east, north)[1]))
    gaps = gaps[is_bearing(measured) & np.isfinite(gaps)]
    if gaps.size >= _ENOUGH_TO_JUDGE and (usual := np.median(gaps)) > _DISAGREEMENT:
        name = level.directions[0].name
        warn(
            f"{name!r} is used, but the direction of {u.name!r} and {v.name!r} differs from it by "
            f"about {usual:.0f}°. Pass direction={name!r}, or u={u.name!r}, v={v.name!r}."
        )


def checked_for_degrees(direction: xr.DataArray, variable: Variable) -> xr.DataArray:
    """Directions that have no units may not be degrees from north."""
    name, from_v = variable.name, variable.is_made_from_v
    if not direction.chunks:
        fewest = 1 if variable.inherited else _ENOUGH_TO_JUDGE  # arctan2 gives radians
        _check_degrees(direction.values, name, from_v, fewest, warn, is_whole=True)
    elif variable.inherited:
        arguments = name, from_v, _ENOUGH_TO_JUDGE, WarnOnce()
        return direction.copy(
            data=direction.data.map_blocks(_check_degrees, *arguments, meta=direction.data._meta)
        )
    return direction


def within_limits(
    values: np.ndarray, limits: tuple[float, float], name: Hashable, warn: WarnOnce
) -> np.ndarray:
    """Mask what is outside a valid range. Flags take few values, so many show a wrong range."""
    if not (outside := (values < limits[0]) | (values > limits[1])).any():
        return values
    distinct = len(np.unique(values[outside][:_SAMPLES_LOOKED_AT]))
    if distinct > 10 or (distinct > 3 and are_many(outside.sum(), np.isfinite(values).sum())):
        warn(
            f"Many values of {name!r} are outside its valid range, {limits[0]:.4g} to "
            f"{limits[1]:.4g}, and count as missing. If the range is in other units, "
            "delete the attributes valid_range, valid_min and valid_max."
        )
    return np.where(outside, np.nan, values)


def strong_nines(scale: Scale) -> list[float]:
    """Those that would be a gale: 99 is a real speed in km/h or in tenths."""
    return [
        n for n in NINES if n * scale.times / scale.over >= (_STORM if n.is_integer() else _GALE)
    ]


def odd_nines(size: np.ndarray, suspects: Iterable[float]) -> np.ndarray:
    """Values that equal a suspect, if they outnumber the values near it."""
    flagged = np.zeros(size.shape, bool)
    for nines in suspects:
        if (equal := size == nines).any():
            near = (size > 0.8 * nines) & (size < 1.25 * nines) & ~np.isin(size, NINES)
            flagged |= equal & (equal.sum() > (near & ~equal).sum())
    return flagged


def check_flags(speed: xr.DataArray, scale: Scale, fastest: float) -> None:
    """A Dataset that was made from a table may still have its flags, such as NDBC's 99.0."""
    if speed.variable._in_memory:
        suspects = [n for n in strong_nines(scale) if n * scale.times / scale.over <= fastest]
        values = _first_samples(speed)
        if len(flags := values[odd_nines(values, suspects)]) > 2:
            warn(
                f"{speed.name!r} is often exactly {flags[0]:g}, which looks like a flag but counts "
                "as a speed. Mask it with where(), or pass a lower max_speed=."
            )


def check_stuck(series: xr.DataArray, owner: str, sensor: str) -> None:
    """Warn of the longest run of one value along `time`, at any station, if it is too long."""
    timed = "time" in series.coords
    if timed and not series.indexes["time"].is_monotonic_increasing:
        series = series.sortby("time")
    table = series.transpose(..., "time").values
    for index in np.ndindex(table.shape[:-1]):
        present = np.flatnonzero(~np.isnan(table[index]))
        values = table[index][present]
        if len(values) < _STUCK_READINGS["exact"]:
            continue
        start, stop = longest_run(values)
        kind = "rounded" if len(np.unique(values)) <= _ROUNDED_VALUES else "exact"
        if stop - start < _STUCK_READINGS[kind if timed else "untimed"]:
            continue
        where = ""
        if timed:
            first, last = series.time.values[present[[start, stop - 1]]].astype("datetime64[m]")
            if last - first < _STUCK_TIME:
                continue
            where = f", from {first} to {last}"
        for dim, at in zip((dim for dim in series.dims if dim != "time"), index, strict=True):
            where += f", at {dim} {series[dim].values[at]}"
        warn(
            f"{owner} stays at {values[start]:g} for {stop - start:,} readings in a row{where}. "
            f"The {sensor} may be stuck: choose another column, or leave that period out."
        )


def longest_run(values: np.ndarray) -> tuple[int, int]:
    """The start and end of the longest stretch of one value, as a stuck sensor gives."""
    edges = np.r_[0, np.flatnonzero(values[1:] != values[:-1]) + 1, len(values)]
    longest = np.diff(edges).argmax()
    return edges[longest], edges[longest + 1]


def _first_samples(array: xr.DataArray) -> np.ndarray:
    return array.values.flat[:_SAMPLES_LOOKED_AT]


def _vane_step(directions: np.ndarray) -> float | None:
    directions = directions[is_bearing(directions)]
    seen = np.unique(directions % 360)
    for step, (samples, values) in _VANE_STEPS.items():
        if directions.size >= samples and seen.size >= values and not np.any(seen % step):
            return step
    return None


def _check_degrees(
    values: np.ndarray,
    name: Hashable,
    from_v: bool,
    fewest: int,
    warn: Callable[[str], None],
    is_whole: bool = False,
) -> np.ndarray:
    """Only a whole record can show tens of degrees, as the wind may keep to 0 to 36° for days."""
    seen = values.flat[:: max(values.size // _SAMPLES_LOOKED_AT, 1)]
    seen = seen[is_bearing(seen) & (seen != 99)]
    if seen.size < fewest:
        return values
    top, spread, fractional = abs(seen).max(), np.ptp(seen), (seen % 1).any()
    if from_v and top <= 180 and spread > 270:  # no turn of a quarter leaves this range
        warn(
            f"{name!r} looks like degrees(arctan2(v, u)), which is no compass direction. Use "
            "(270 - angle) % 360. If it is one already, pass direction_units='degree'."
        )
    if top > 36:
        return values
    in_radians = top < 6.3 and fractional and (spread >= 3 or fewest == 1)
    in_tens = is_whole and (spread > 30 or (not fractional and len(np.unique(seen)) >= 10))
    if in_radians or (in_tens and seen.size >= _ENOUGH_TO_JUDGE):
        warn(
            f"{name!r} has no unit of angle and is read as degrees, but never exceeds {top:.3g}. "
            f"Pass direction_units={'radian' if in_radians else '10 degree'!r}, or else 'degree'."
        )
    return values
