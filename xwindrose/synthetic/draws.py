"""From parameters to speeds and directions, on NumPy arrays."""

import dataclasses
import functools
import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xwindrose._core.angles import sector_edges, sector_of
from xwindrose._core.arrays import Floats
from xwindrose.distributions.models import ellipse_cdf, mixed, model_shares, von_mises_cdf
from xwindrose.synthetic import parameters, processes
from xwindrose.synthetic.parameters import MIXTURES, RATES, SECTOR_WEIBULL, WEIBULL

Parameters = Mapping[str, Floats]  # each on (cell, sector or component or 1)

_FINE_SECTORS = 720  # a smooth model of direction is drawn as a rose of this many
_TILE_SAMPLES = 2**17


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
    calm: float

    def __call__(
        self, cells: NDArray[np.integer], runs: NDArray[np.integer], *values: Floats
    ) -> dict[str, Floats]:
        grid, cells, runs = cells.shape, cells.ravel(), runs[(0,) * (runs.ndim - 1)]
        flat = {
            name: np.broadcast_to(own, (*grid, width) if width else grid).reshape(cells.size, -1)
            for (name, width), own in zip(self.widths.items(), values, strict=True)
        }
        parameters.check(flat)
        speed, direction = (np.empty((cells.size, runs.size, self.hours.size)) for _ in range(2))
        depth = max(_TILE_SAMPLES // self.hours.size, 1)
        height = max(_TILE_SAMPLES // max(runs.size * self.hours.size, _FINE_SECTORS), 1)
        for top, left in itertools.product(
            range(0, cells.size, height), range(0, runs.size, depth)
        ):
            tile = rows, columns = slice(top, top + height), slice(left, left + depth)
            given = {name: own[rows] for name, own in flat.items()}
            speed[tile], direction[tile] = self._tile(cells[rows], runs[columns], given)
        shape = (*grid[:-1], runs.size, self.hours.size)
        return {"wind_speed": speed.reshape(shape), "wind_from_direction": direction.reshape(shape)}

    def _tile(
        self, cells: NDArray[np.integer], runs: NDArray[np.integer], given: Parameters
    ) -> tuple[Floats, Floats]:
        rates = np.hstack([given.get(name, np.full((cells.size, 1), np.inf)) for name in RATES])
        speed, direction = processes.ranks(self.seed, cells, runs, self.hours, rates)
        if self.direction:
            direction = _directions(direction, self._rose(given))
        if self.has_speed:
            speed = self._speeds(speed, direction, given)
            direction[~(speed > self.calm)] = np.nan
        return speed, direction

    def _rose(self, given: Parameters) -> Floats:
        if self.direction not in MIXTURES:
            return given["frequency"]
        *shape, weight = (given[name] for name in MIXTURES[self.direction])
        ellipse = functools.partial(ellipse_cdf, fold=self.fold)
        cdf: Any = ellipse if self.direction == "ellipse" else von_mises_cdf
        return mixed(model_shares(cdf, _FINE_SECTORS, *shape), weight)

    def _speeds(self, above: Floats, direction: Floats, given: Parameters) -> Floats:
        """The lowest ranks are the calms, and the rest fill the distribution."""
        calm_share = given.get("calm_share", np.zeros((1, 1)))[..., None]
        above /= 1 - calm_share
        is_calm = above > 1
        above[is_calm] = 1  # not skipped, so that a cell with NaN parameters has no calms
        if self.distribution is not None:
            faster = self.distribution.sf(self.calm) if self.calm else 1
            speed = np.asarray(self.distribution.isf(above * faster), dtype=float)
        else:
            scale, shape, location = _weibull_of_each(direction, given)
            hazard = -np.log(above)
            if self.calm:
                hazard += (np.maximum(self.calm - location, 0) / scale) ** shape
            speed = scale * hazard ** (1 / shape) + location
        speed[(is_calm & ~np.isnan(speed)) | (speed < 0) | (calm_share == 1)] = 0
        return speed


def _directions(ranks: Floats, rose: Floats) -> Floats:
    """Invert each cell's cumulative rose, which is a straight line inside a sector."""
    edges = sector_edges(rose.shape[-1])
    below = np.cumsum(np.pad(rose, [(0, 0), (1, 0)]), axis=-1)
    for own, shares in zip(ranks, below, strict=True):
        own[:] = np.interp(own, shares / shares[-1], edges) if shares[-1] > 0 else np.nan
    ranks[ranks < 0] += 360
    ranks[ranks == 360] = 0
    return ranks


def _weibull_of_each(direction: Floats, given: Parameters) -> list[Floats]:
    """Scale, shape and location, to broadcast against (cell, run, time)."""
    if SECTOR_WEIBULL[0] not in given:
        return [given.get(name, np.zeros((1, 1)))[..., None] for name in WEIBULL]
    cells, sectors = given[SECTOR_WEIBULL[0]].shape
    sector = sector_of(direction, sectors) + (sectors + 1) * np.arange(cells)[:, None, None]
    nothing = np.full((cells, 1), np.nan)  # for samples with no direction
    tables = (np.hstack([given[name], nothing]) for name in SECTOR_WEIBULL)
    return [table.take(sector) for table in tables]
