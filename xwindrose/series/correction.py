"""Map a long series on to the climate of a short, measured one."""

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.angles import sector_of
from xwindrose._core.arrays import Floats, Integers
from xwindrose._core.errors import DataError, warn
from xwindrose.series.concurrent import (
    CORE,
    Pairing,
    at_slots,
    concurrent,
    each_cell,
    side_by_side,
    warn_if_stuck,
)
from xwindrose.series.quantile_mapping import KNOTS, Ranks, look_up, turn_at_knots, turned
from xwindrose.summary.cells import per_cell
from xwindrose.summary.sources.kinds import WindLike, source_of

_FEWEST_PAIRS, _FEWEST_IN_SECTOR = 100, 10
_ROUNDS = 6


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
    and c makes the mean turn that between concurrent directions. Unless `scale_speed` is false,
    speeds are then multiplied by the ratio of the two series' concurrent mean speeds in each of
    `sectors` sectors of θ′. That moves the weights, so both steps are fitted in turn, six times.
    Calms stay as they are.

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
            "knot": xr.Variable("knot", KNOTS),
            "row": xr.Variable("row", np.arange(sectors + 1)),
        },
        pairing=both.pairing,
        exponent=exponent,
        sectors=sectors,
        rounds=_ROUNDS if scale_speed else 1,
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
    *series: Floats, pairing: Pairing, exponent: int, sectors: int, rounds: int, alone: bool
) -> dict[str, Floats]:
    cells = np.broadcast_shapes(*(values.shape[:-1] for values in series))
    turn, ratio = np.full((*cells, KNOTS.size), np.nan), np.full((*cells, sectors + 1), np.nan)
    places = [pairing.measured[:, 0]] * 2 + [pairing.reanalysis] * 2
    for cell, values in each_cell(series, cells):
        winds = np.stack(list(map(at_slots, values, places)))
        warn_if_stuck(winds[1], pairing.pace)
        directed = winds[:, ~np.isnan(winds).any(axis=0)]
        if directed.shape[1] >= _FEWEST_PAIRS:
            turn[cell], ratio[cell] = _fit(directed, exponent, sectors, rounds)
            ratio[cell] *= _mean_ratio(winds, turn[cell], ratio[cell])
        elif alone:
            raise DataError(
                f"correct_long_term needs {_FEWEST_PAIRS} times or more at which both series have "
                f"a direction, and found {directed.shape[1]}. Check both for missing values."
            )
    return {"turn": turn, "ratio": ratio}


def _fit(winds: Floats, exponent: int, sectors: int, rounds: int) -> tuple[Floats, Floats]:
    """The turn and the ratios. Scaling speeds moves the weighted rose, so the two take turns."""
    true_speed, true_direction, speed, direction = winds
    veers = np.exp(1j * np.radians(true_direction - direction))
    wanted, scaled = Ranks.of(true_direction, true_speed**exponent), speed
    true_means = _mean_speeds(true_speed, sector_of(true_direction, sectors), sectors)
    for _ in range(rounds):
        weights = scaled**exponent
        mean_veer = float(np.angle(veers @ weights, deg=True))
        turn = turn_at_knots(Ranks.of(direction, weights), wanted, mean_veer)
        rows = sector_of(turned(direction, turn), sectors)
        ratio = true_means / _mean_speeds(speed, rows, sectors)
        ratio[np.isnan(ratio)] = true_speed.sum() / speed.sum()
        scaled = speed * ratio[rows]
    return turn, ratio


def _mean_speeds(speed: Floats, rows: Integers, sectors: int) -> Floats:
    """NaN for a sector with few samples, and in a last place for wind with no direction."""
    count = np.bincount(rows, minlength=sectors + 1)
    return np.where(
        count >= _FEWEST_IN_SECTOR, np.bincount(rows, speed, count.size) / count, np.nan
    )


def _mean_ratio(winds: Floats, turn: Floats, ratio: Floats) -> float:
    """What is still needed to match the mean speed, calms included."""
    true_speed, _, speed, direction = winds[:, ~np.isnan(winds[0] + winds[2])]
    return true_speed.sum() / (speed @ ratio[sector_of(turned(direction, turn), ratio.size - 1)])


def _apply(
    speed: Floats, direction: Floats, turn: Floats, ratio: Floats, calm: float, scale_speed: bool
) -> dict[str, Floats]:
    direction = turned(direction, turn)
    factor = look_up(ratio, sector_of(direction, ratio.shape[-1] - 1))
    factor = np.where((scale_speed & (speed > calm)) | np.isnan(factor), factor, 1)
    return {"wind_speed": speed * factor, "wind_from_direction": direction}
