"""Map a long series on to the climate of a short, measured one."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xwindrose import checks
from xwindrose.errors import DataError, warn
from xwindrose.series.concurrent import CORE, Pairing, at_slots, concurrent, each_cell, side_by_side
from xwindrose.statistics import circular
from xwindrose.summary.cells import per_cell
from xwindrose.summary.kinds import WindLike, source_of
from xwindrose.summary.requests import Floats
from xwindrose.wind.samples import wrap

_KNOTS = np.arange(361.0)  # the directions at which the turn is kept
_FEWEST_PAIRS, _FEWEST_IN_SECTOR = 100, 10


def correct_long_term(
    reanalysis: WindLike,
    measured: WindLike,
    *,
    speed_exponent: int = 2,
    sectors: int = 12,
    scale_speed: bool = True,
) -> xr.Dataset:
    """The whole `reanalysis`, turned and scaled to match the `measured` wind where both exist.

    Directions go through a circular quantile mapping, θ′ = G⁻¹(F(θ) + c). F and G are the
    distribution functions of the concurrent directions, weighted by speed to `speed_exponent`,
    and c is the circular mean of their differences in rank. Speeds are then multiplied by the
    ratio of the concurrent mean speeds in each of `sectors` sectors of θ′, unless `scale_speed`
    is false. Calms stay as they are.

    Returns a series of `wind_speed` and `wind_from_direction`. Cells and heights broadcast.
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
    fitted = per_cell(
        _fit_cells,
        *both.measured,
        *both.reanalysis,
        core=CORE,
        outputs={"turn": ["knot"], "ratio": ["row"]},
        coords={
            "knot": xr.Variable("knot", _KNOTS),
            "row": xr.Variable("row", np.arange(sectors + 1)),
        },
        pairing=both.pairing,
        exponent=exponent,
        sectors=sectors,
        alone=both.measured[0].ndim == both.reanalysis[0].ndim == 1,
    )
    wind = source.wind(method)
    speed, direction = (side_by_side(fitted["turn"], array)[1] for array in wind.polar())
    mapped = per_cell(
        _apply,
        speed,
        direction,
        fitted["turn"],
        fitted["ratio"],
        core=["knot", "row"],
        outputs={"wind_speed": (), "wind_from_direction": ()},
        calm=wind.calm,
        scale_speed=scale_speed,
    )
    # Scaled speeds stand at the measured height, and others at the reanalysis's.
    standing = both.measured[0] if scale_speed else wind.first
    if "height" not in mapped.dims:
        mapped = mapped.drop_vars("height", errors="ignore")
        if "height" in standing.coords:
            mapped = mapped.assign_coords(height=standing["height"].variable)
    return wind.as_series(**{str(name): array for name, array in mapped.items()})


def _fit_cells(
    *series: Floats, pairing: Pairing, exponent: int, sectors: int, alone: bool
) -> dict[str, Floats]:
    cells = np.broadcast_shapes(*(values.shape[:-1] for values in series))
    turn, ratio = np.full((*cells, _KNOTS.size), np.nan), np.full((*cells, sectors + 1), np.nan)
    places = [pairing.measured[:, 0]] * 2 + [pairing.reanalysis] * 2
    for cell, values in each_cell(series, cells):
        true_speed, true_direction, speed, direction = map(at_slots, values, places)
        paired = ~np.isnan(true_direction + direction)
        if paired.sum() >= _FEWEST_PAIRS:
            turn[cell] = _turn_at_knots(
                (direction[paired], speed[paired] ** exponent),
                (true_direction[paired], true_speed[paired] ** exponent),
            )
            ratio[cell] = _ratios(true_speed, speed, _turned(direction, turn[cell]), sectors)
        elif alone:
            raise DataError(
                f"correct_long_term needs {_FEWEST_PAIRS} times or more at which both series have "
                f"a direction, and found {paired.sum()}. Check both for missing values."
            )
    return {"turn": turn, "ratio": ratio}


def _turn_at_knots(given: tuple[Floats, Floats], wanted: tuple[Floats, Floats]) -> Floats:
    """Each argument is concurrent directions and their weights."""
    own, target = _ranks(*given), _ranks(*wanted)
    lead = np.interp(wanted[0], *target) - np.interp(given[0], *own)
    shift = np.angle(np.sum((given[1] + wanted[1]) * np.exp(2j * np.pi * lead))) / (2 * np.pi)
    mapped = np.interp((np.interp(_KNOTS, *own) + shift) % 1, *target[::-1])
    return np.unwrap(circular.turn(_KNOTS, mapped), period=360)


def _ranks(direction: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """The distribution function as rising points, with one more past each side of north."""
    angles, which = np.unique(direction, return_inverse=True)
    shares = np.bincount(which, weight) / weight.sum()
    ranks = np.cumsum(shares) - shares / 2
    return (
        np.r_[angles[-1] - 360, angles, angles[0] + 360],
        np.r_[ranks[-1] - 1, ranks, ranks[0] + 1],
    )


def _ratios(true_speed: Floats, speed: Floats, direction: Floats, sectors: int) -> Floats:
    """For each sector, and last for all together, which also serves sectors with few samples."""
    paired = ~np.isnan(true_speed + direction)
    rows = _rows(direction[paired], sectors)
    count, true_sum, own_sum = (
        np.bincount(rows, weights, sectors + 1)
        for weights in (None, true_speed[paired], speed[paired])
    )
    return np.where(count >= _FEWEST_IN_SECTOR, true_sum / own_sum, true_sum.sum() / own_sum.sum())


def _apply(
    speed: Floats, direction: Floats, turn: Floats, ratio: Floats, calm: float, scale_speed: bool
) -> dict[str, Floats]:
    direction = _turned(direction, turn)
    factor = _look_up(ratio, _rows(direction, ratio.shape[-1] - 1))
    factor = np.where((scale_speed & (speed > calm)) | np.isnan(factor), factor, 1)
    return {"wind_speed": speed * factor, "wind_from_direction": direction}


def _rows(direction: Floats, sectors: int) -> NDArray[np.intp]:
    """The sector, or one past the last where there is no direction."""
    sector = np.floor(direction * sectors / 360 + 0.5) % sectors
    return np.nan_to_num(sector, nan=sectors).astype(np.intp)


def _turned(direction: Floats, turn: Floats) -> Floats:
    knot = np.nan_to_num(direction).astype(np.intp)
    before, after = _look_up(turn, knot), _look_up(turn, knot + 1)
    return wrap(direction + before + (after - before) * (direction - knot))


def _look_up(table: Floats, index: NDArray[np.intp]) -> Floats:
    """Each cell's own entry along the table's last axis. The other axes broadcast."""
    cells = np.arange(table[..., 0].size).reshape(table.shape[:-1])
    return table.reshape(-1)[cells * table.shape[-1] + index]
