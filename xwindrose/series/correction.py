"""Map a long series on to the climate of a short, measured one, by the quantiles of both."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from xwindrose._core import angles, checks
from xwindrose._core.angles import sector_of, wrap
from xwindrose._core.arrays import Floats, Integers
from xwindrose._core.errors import DataError, warn
from xwindrose._core.forward import documented
from xwindrose.series.concurrent import (
    CORE,
    Pairing,
    at_slots,
    concurrent,
    each_cell,
    side_by_side,
    warn_if_stuck,
)
from xwindrose.summary.cells import per_cell
from xwindrose.summary.sources.kinds import WindLike, source_of

_DEGREES = np.arange(361.0)
_SPEEDS = np.linspace(0, 50, 201)  # m/s
_FEWEST_PAIRS, _FEWEST_IN_SECTOR = 100, 10
_MOST_PARTS = 100  # of a distribution of speed
_SECTOR_PART, _OVERALL_PART = 200, 20  # the fewest samples in one


@documented
def correct_long_term(
    reanalysis: WindLike,
    measured: WindLike,
    *,
    speed_exponent: int = 2,
    sectors: int = 12,
    scale_speed: bool = True,
) -> xr.Dataset:
    """A long series, turned and scaled to match a short measured one where both exist.

    Parameters
    ----------
    reanalysis, measured
        {wind}
        Their cells and heights broadcast. They should overlap by a year or more.
    speed_exponent
        The rose that is matched is weighted by speed to this power, from 0 to 3.
    sectors
        How many sectors have a mapping of speed of their own.
    scale_speed
        False keeps the speeds, and corrects only the directions.

    Returns
    -------
    xarray.Dataset
        A series of `wind_speed` (m/s) and `wind_from_direction` (degrees), at the reanalysis's
        times. Scaled speeds belong to the measured height.

    Notes
    -----
    Speeds are mapped quantile by quantile on to the measured ones: first all together, and then in
    each sector, in steps of 200 samples or more. A speed above those of the overlap is multiplied
    by the same factor as the highest ones in it. Calms stay calm.

    Directions then become G⁻¹(F(θ) + c). F and G are the distribution functions of the two series'
    directions in the overlap, and c makes the mean turn equal the mean veer between them.

    Examples
    --------
    >>> site = xwindrose.tutorial.synthetic_era5(years=2, latitudes=1, longitudes=1).squeeze()
    >>> wind = site.compute().windrose(height=100)
    >>> mast = (site[["u100", "v100"]] * 1.1).sel(valid_time="2015")
    >>> corrected = xwindrose.correct_long_term(wind, mast)
    >>> round(float((corrected["wind_speed"] / wind.speed()).mean()), 2)
    1.1
    """
    method = "correct_long_term"
    exponent = checks.whole_number("speed_exponent", speed_exponent, 0, 3)
    sectors = checks.whole_number("sectors", sectors, 1, 360)
    source = source_of(reanalysis)
    both = concurrent(source_of(measured), source, method)
    if len(both.pairing.reanalysis) < both.pairing.pace.year:
        warn(
            f"The series overlap only from {both.start} to {both.end}, so the correction is "
            "fitted to some seasons and applied to all. Use a year or more."
        )
    wind = source.wind(method)
    tables = {"degree": _DEGREES, "row": np.arange(sectors + 1), "knot": _SPEEDS}
    fitted = per_cell(
        _fit_cells,
        *both.measured,
        *both.reanalysis,
        core=CORE,
        outputs={"turn": ["degree"], "curves": ["row", "knot"]},
        coords={dim: xr.Variable(dim, labels) for dim, labels in tables.items()},
        pairing=both.pairing,
        sectors=sectors,
        alone=both.measured[0].ndim == both.reanalysis[0].ndim == 1,
        exponent=exponent,
        calm=wind.calm_limit,
        scale_speed=scale_speed,
    )
    mapped = per_cell(
        _apply,
        *(side_by_side(fitted["turn"], array)[1] for array in wind.polar()),
        fitted["turn"],
        fitted["curves"],
        core=list(tables),
        outputs={"wind_speed": (), "wind_from_direction": ()},
        calm=wind.calm_limit,
    )
    # Scaled speeds stand at the measured height, and others at the reanalysis's.
    standing = both.measured[0] if scale_speed else wind.first
    if "height" not in mapped.dims:
        mapped = mapped.drop_vars("height", errors="ignore")
        if "height" in standing.coords:
            mapped = mapped.assign_coords(height=standing["height"].variable)
    series = wind.as_series(**{str(name): array for name, array in mapped.items()})
    return source.output_unit.convert(source.weighting.recorded_on(series))


def _apply(
    speed: Floats, direction: Floats, turn: Floats, curves: Floats, calm: float
) -> dict[str, Floats]:
    speed = np.where(np.isnan(turn[..., 0]), np.nan, _scaled(speed, direction, curves, calm))
    direction = _turned(direction, turn)
    return {"wind_speed": speed, "wind_from_direction": np.where(speed > calm, direction, np.nan)}


def _turned(direction: Floats, turn: Floats) -> Floats:
    """`turn`, on (..., degree), is what to add to each of `_DEGREES`."""
    return wrap(direction + _interpolate(turn[..., None, :], 0, direction))


def _scaled(speed: Floats, direction: Floats, curves: Floats, calm: float) -> Floats:
    """`curves`, on (..., row, knot), is what each of `_SPEEDS` becomes.

    The rows are the sectors, and then wind with no direction.
    """
    rows = sector_of(direction, curves.shape[-2] - 1)
    return np.where(speed > calm, _interpolate(curves, rows, speed / _SPEEDS[1]), speed)


def _fit_cells(
    *series: Floats,
    pairing: Pairing,
    exponent: int,
    sectors: int,
    calm: float,
    scale_speed: bool,
    alone: bool,
) -> dict[str, Floats]:
    cells = np.broadcast_shapes(*(values.shape[:-1] for values in series))
    turn = np.full((*cells, _DEGREES.size), np.nan)
    curves = np.tile(_SPEEDS, (*cells, sectors + 1, 1))
    places = [pairing.measured[:, 0]] * 2 + [pairing.reanalysis] * 2
    for cell, values in each_cell(series, cells):
        warn_if_stuck(values[1], pairing)
        winds = np.stack(list(map(at_slots, values, places)))
        winds = winds[:, ~np.isnan(winds[0] + winds[2])]
        directed = ~np.isnan(winds[1] + winds[3])
        if directed.sum() >= _FEWEST_PAIRS:
            if scale_speed:  # first, because the speeds weigh the directions
                curves[cell] = _fit_curves(winds, sectors, calm)
                winds[2] = _scaled(winds[2], winds[3], curves[cell], calm)
            turn[cell] = _fit_turn(winds[:, directed], exponent)
        elif alone:
            raise DataError(
                f"correct_long_term needs {_FEWEST_PAIRS} times or more at which both series have "
                f"a direction, and found {directed.sum()}. Check both for missing values."
            )
    return {"turn": turn, "curves": curves}


def _fit_curves(winds: Floats, sectors: int, calm: float) -> Floats:
    """The mapping of all speeds, refined in each sector as far as its samples allow.

    A sector's measured speeds can be those of the same times, which the scatter between the two
    directions blurs, or those of the matching part of the measured rose, which are noisier. Their
    quantiles are averaged.
    """
    true_speed, true_direction, speed, direction = winds
    curves = np.tile(_mapped(_SPEEDS, _OVERALL_PART, speed, true_speed), (sectors + 1, 1))
    scaled, rows = _scaled(speed, direction, curves, calm), sector_of(direction, sectors)
    directed = ~np.isnan(true_direction + direction)
    back = _fit_turn(winds[[2, 3, 0, 1]][:, directed], 0)
    true_rows = np.where(directed, sector_of(_turned(true_direction, back), sectors), rows)
    for row in range(sectors):
        samples = scaled[rows == row], true_speed[rows == row], true_speed[true_rows == row]
        if min(map(np.count_nonzero, samples)) >= _FEWEST_IN_SECTOR:
            curves[row] = _mapped(curves[row], _SECTOR_PART, *samples)
    return curves * true_speed.sum() / _scaled(speed, direction, curves, calm).sum()


def _mapped(speed: Floats, part_size: int, *samples: Floats) -> Floats:
    """Speeds through the mapping that gives the first set of samples the others' distribution.

    Each set is cut into equal parts of `part_size` samples or more. The mapping goes through 0 and
    the means of each part, and on from the last at its ratio.
    """
    parts = np.clip(min(map(len, samples)) // part_size, 1, _MOST_PARTS)
    given, *others = (np.r_[0, _part_means(one, parts)] for one in samples)
    wanted = np.mean(others, axis=0)
    beyond = speed * wanted[-1] / given[-1]
    return np.where(speed < given[-1], np.interp(speed, given, wanted), beyond)


def _part_means(speed: Floats, parts: int) -> Floats:
    """Equal speeds, which rounding makes, are spread towards their neighbours. Zeros stay zeros."""
    ordered, calms = np.sort(speed), np.count_nonzero(speed == 0)
    values, counts = np.unique(ordered[calms:], return_counts=True)
    middles = np.cumsum(counts) - (counts + 1) / 2
    ordered[calms:] = np.interp(np.arange(speed.size - calms), middles, values)
    part = np.arange(speed.size) * parts // speed.size
    return np.bincount(part, ordered) / np.bincount(part)


class _Ranks(NamedTuple):
    """A distribution function of direction as rising points, with one more past each end."""

    angles: Floats
    ranks: Floats
    mean: float  # of the angles as plain numbers

    @classmethod
    def of(cls, direction: Floats, weight: Floats) -> "_Ranks":
        angles, which = np.unique(direction, return_inverse=True)
        totals = np.bincount(which, weight)
        shares = totals / totals.sum()
        ranks = np.cumsum(shares) - shares / 2
        return cls(
            np.r_[angles[-1] - 360, angles, angles[0] + 360],
            np.r_[ranks[-1] - 1, ranks, ranks[0] + 1],
            angles @ shares,
        )


def _fit_turn(winds: Floats, exponent: int) -> Floats:
    """At `_DEGREES`: the turn of G⁻¹(F(θ) + c), with the c that gives the concurrent mean veer.

    Every c gives the wanted rose, and adding 1 to it adds a whole turn to the mean.
    """
    true_speed, true_direction, speed, direction = winds
    weights = speed**exponent
    given, wanted = _Ranks.of(direction, weights), _Ranks.of(true_direction, true_speed**exponent)
    mean_veer = np.angle(np.exp(1j * np.radians(true_direction - direction)) @ weights, deg=True)
    shift = (mean_veer + given.mean - wanted.mean) / 360
    ranks = np.interp(_DEGREES, given.angles, given.ranks) + shift
    mapped = np.interp(ranks % 1, wanted.ranks, wanted.angles)
    return np.unwrap(angles.turn(_DEGREES, mapped), period=360)


def _interpolate(table: Floats, rows: Integers | int, place: Floats) -> Floats:
    """Each cell's own table, on (..., row, entry): linear between entries, and after the last."""
    *cells, row_count, length = table.shape
    entry = np.nan_to_num(place).clip(max=length - 2).astype(np.intp)
    index = (np.arange(math.prod(cells)).reshape(cells) * row_count + rows) * length + entry
    entries = table.reshape(-1)
    return entries[index] + (entries[index + 1] - entries[index]) * (place - entry)
