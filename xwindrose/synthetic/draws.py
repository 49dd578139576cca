"""From parameters to speeds and directions, on NumPy arrays."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from xwindrose._core.angles import sector_edges, sector_of
from xwindrose._core.arrays import Floats, Integers, tiles
from xwindrose._core.jit import helper, kernel
from xwindrose._core.weibull import SECTOR_WEIBULL, UNDIRECTED_WEIBULL, WEIBULL, Weibull
from xwindrose.distributions.ellipse.model import ellipse_cdf
from xwindrose.distributions.roses import mixed, model_shares
from xwindrose.distributions.von_mises.model import von_mises_cdf
from xwindrose.distributions.weibull.model import root
from xwindrose.synthetic.parameters import MIXTURES, RATES, check_parameters

Parameters = Mapping[str, Floats]  # each on (cell, sector or component or 1)

_FINE_SECTORS = 720  # a smooth model of direction is drawn as a rose of this many
_MIXED = 4.0  # turns: after a step with this standard deviation, any rank is as likely


@dataclasses.dataclass(frozen=True, eq=False)
class Draws:
    """Called with the numbers of a block's cells and runs, and then the parameters."""

    widths: Mapping[str, int]  # each parameter's sectors or components, or 0 if it has no such axis
    hours: Floats
    seed: int
    direction: str | None
    fold: str
    has_speed: bool
    distribution: Any  # of speed, in place of the Weibull
    cut: float

    def __call__(self, cells: Integers, runs: Integers, *values: Floats) -> dict[str, Floats]:
        grid, cells, runs = cells.shape, cells.ravel(), runs[(0,) * (runs.ndim - 1)]
        flat = {
            name: np.broadcast_to(own, (*grid, width) if width else grid).reshape(cells.size, -1)
            for (name, width), own in zip(self.widths.items(), values, strict=True)
        }
        check_parameters(flat)
        speed, direction = (np.empty((cells.size, runs.size, self.hours.size)) for _ in range(2))
        cell_tiles = tiles(cells.size, max(runs.size * self.hours.size, _FINE_SECTORS))
        for tile in itertools.product(cell_tiles, tiles(runs.size, self.hours.size)):
            rows, columns = tile
            given = {name: own[rows] for name, own in flat.items()}
            speed[tile], direction[tile] = self._tile(cells[rows], runs[columns], given)
        shape = (*grid[:-1], runs.size, self.hours.size)
        return {"wind_speed": speed.reshape(shape), "wind_from_direction": direction.reshape(shape)}

    def _tile(self, cells: Integers, runs: Integers, given: Parameters) -> tuple[Floats, Floats]:
        rates = np.hstack([given.get(name, np.full((cells.size, 1), np.inf)) for name in RATES])
        has_undirected = bool(np.any(given.get("undirected_share", 0) > 0))
        above, direction, luck = _ranks(self.seed, cells, runs, self.hours, rates, has_undirected)
        if self.direction:
            direction = _directions(direction, self._rose(given))
        if not self.has_speed:
            return above, direction
        # The lowest ranks are the calms, and the rest fill the distribution.
        windy = 1 - given.get("calm_share", np.zeros((1, 1)))[..., None]
        above /= windy
        is_calm = above > 1
        above[is_calm] = 1  # not skipped, so that a cell with NaN parameters has no calms
        if self.distribution is not None:
            faster = self.distribution.sf(self.cut) if self.cut else 1
            speed = np.asarray(self.distribution.isf(above * faster), dtype=float)
        elif has_undirected:
            speed, chance = self._with_undirected(above, direction, windy, given)
            direction[luck < chance] = np.nan
        else:
            speed = self._weibull_of_each(direction, given).speed_with(above)
        speed[(is_calm & ~np.isnan(speed)) | (speed < 0) | (windy == 0)] = 0
        direction[~(speed > self.cut)] = np.nan
        return speed, direction

    def _rose(self, given: Parameters) -> Floats:
        if self.direction not in MIXTURES:
            return given["frequency"]
        *shape, weight = (given[name] for name in MIXTURES[self.direction])
        ellipse = functools.partial(ellipse_cdf, fold=self.fold)
        cdf: Any = ellipse if self.direction == "ellipse" else von_mises_cdf
        return mixed(model_shares(cdf, _FINE_SECTORS, *shape), weight)

    def _with_undirected(
        self, above: Floats, direction: Floats, windy: Floats, given: Parameters
    ) -> tuple[Floats, Floats]:
        """Speeds, and each one's chance of having no direction, so that lulls are variable."""
        share = given["undirected_share"][..., None] / windy
        own, other = (
            self._weibull_of_each(direction, given),
            self._weibull(given, UNDIRECTED_WEIBULL),
        )
        speed = own.speed_with(above)
        if SECTOR_WEIBULL[0] not in given:  # the overall Weibull has the undirected speeds in it
            return speed, share * other.density(speed) / own.density(speed)
        mixed_speed = root(
            lambda at: np.log(above / ((1 - share) * own.above(at) + share * other.above(at))),
            *np.sort([speed, other.speed_with(above)], axis=0),
        )
        speed = np.where((share > 0) & np.isfinite(mixed_speed), mixed_speed, speed)
        undirected = share * other.density(speed)
        return speed, undirected / (undirected + (1 - share) * own.density(speed))

    def _weibull(self, given: Parameters, names: tuple[str, ...]) -> Weibull:
        scale, shape, loc = (given.get(name, np.zeros((1, 1)))[..., None] for name in names)
        return Weibull(scale, shape, loc, self.cut)

    def _weibull_of_each(self, direction: Floats, given: Parameters) -> Weibull:
        """With parameters that broadcast against (cell, run, time)."""
        if SECTOR_WEIBULL[0] not in given:
            return self._weibull(given, WEIBULL)
        cells, sectors = given[SECTOR_WEIBULL[0]].shape
        sector = sector_of(direction, sectors) + (sectors + 1) * np.arange(cells)[:, None, None]
        nothing = np.full((cells, 1), np.nan)  # for a cell with no rose
        scale, shape, loc = (np.hstack([given[n], nothing]).take(sector) for n in SECTOR_WEIBULL)
        return Weibull(scale, shape, loc, self.cut)


def _directions(ranks: Floats, rose: Floats) -> Floats:
    """Invert each cell's cumulative rose, which is a straight line inside a sector."""
    edges = sector_edges(rose.shape[-1])
    below = np.cumsum(np.pad(rose, [(0, 0), (1, 0)]), axis=-1)
    for own, shares in zip(ranks, below, strict=True):
        own[:] = np.interp(own, shares / shares[-1], edges) if shares[-1] > 0 else np.nan
    ranks[ranks < 0] += 360
    ranks[ranks == 360] = 0
    return ranks


def _ranks(
    seed: int, cells: Integers, runs: Integers, hours: Floats, rates: Floats, with_luck: bool
) -> tuple[Floats, Floats, Floats]:
    """The ranks of speed, from the top, of direction, and independent ones if asked for.

    Each is on (cell, run, time). `rates` is on (cell, 2), and an infinite rate gives independent
    draws. Each series has its own random stream, so the others drawn with it do not matter.
    """
    noise = np.empty((len(cells), len(runs), len(hours), 2))
    speed, direction, luck = (np.empty(noise.shape[:-1]) for _ in range(3))
    for i, cell in enumerate(cells.tolist()):
        for j, run in enumerate(runs.tolist()):
            random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(cell, run)))
            random.standard_normal(out=noise[i, j])
            if with_luck:
                random.random(out=luck[i, j])
    _walk_all(noise, hours, rates, speed, direction)
    return speed, direction, luck


@kernel
def _walk_all(
    noise: Floats, hours: Floats, rates: Floats, out_speed: Floats, out_direction: Floats
) -> None:
    for i in range(noise.shape[0]):
        for j in range(noise.shape[1]):
            _walk(noise[i, j], hours, rates[i], out_speed[i, j], out_direction[i, j])


@helper
def _above(normal: float) -> float:
    return 0.5 * math.erfc(normal / math.sqrt(2))


@helper
def _walk(
    noise: Floats, hours: Floats, rates: Floats, out_speed: Floats, out_direction: Floats
) -> None:
    """An Ornstein–Uhlenbeck process and diffusion on a circle, both stepped exactly."""
    level, rank = noise[0, 0], _above(noise[0, 1])
    out_speed[0], out_direction[0] = _above(level), rank
    step = memory = kick = stride = 0.0
    for t in range(1, len(hours)):
        if abs(hours[t] - hours[t - 1] - step) > 1e-6 * step:
            step = hours[t] - hours[t - 1]
            memory = math.exp(-rates[0] * step)
            kick = math.sqrt(-math.expm1(-2 * rates[0] * step))
            stride = math.sqrt(2 * rates[1] * step) / (2 * math.pi)
        level = memory * level + kick * noise[t, 0]
        rank = _above(noise[t, 1]) if stride > _MIXED else rank + stride * noise[t, 1]
        rank -= np.floor(rank)
        out_speed[t], out_direction[t] = _above(level), rank
    if math.isnan(rates[0]):
        out_speed[0] = math.nan
    if math.isnan(rates[1]):
        out_direction[0] = math.nan
