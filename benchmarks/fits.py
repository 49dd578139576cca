"""Each fit of a whole grid, against a loop over cells that is timed on a few and scaled.

Our time includes counting the samples. The costs of mixtures are of the fit alone, from a summary.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from pycircstat2.clustering import MovM
from scipy import optimize, stats

import xwindrose  # noqa: F401
from benchmarks.harness import Row, faster, race, within
from benchmarks.winds import in_chunks, wind_grid

SHAPE, STEPS = (40, 40), 4 * 8760
CELLS = [(0, 0), (17, 23), (39, 39)]
MIXTURES = [
    ("Three von Mises components", "fit_von_mises", {"components": 3}),
    ("Four von Mises components", "fit_von_mises", {"components": 4}),
    ('Von Mises, `components="auto"`', "fit_von_mises", {"components": "auto"}),
    ("Five von Mises components", "fit_von_mises", {"components": 5}),
    ("Six von Mises components", "fit_von_mises", {"components": 6}),
    ("Two ellipses", "fit_ellipse", {"components": 2}),
    ("Three ellipses", "fit_ellipse", {"components": 3}),
    ("Three ellipses, smooth fold", "fit_ellipse", {"components": 3, "fold": "smooth"}),
]


def against_loops() -> Iterator[Row]:
    grid = wind_grid(STEPS, SHAPE)
    wind = in_chunks(grid, time=2190).windrose
    contests: list[tuple[Any, ...]] = [
        (
            "Weibull MLE in 12 sectors",
            "a loop with `scipy.stats.weibull_min.fit`",
            lambda: wind.fit_weibull(sectors=12).compute(),
            _scipy_weibulls,
            _check_weibulls,
        ),
        (
            "Two von Mises components",
            "a loop with pycircstat2's `MovM`",
            lambda: wind.fit_von_mises(components=2).compute(),
            _pycircstat_mixture,
            _check_mixture,
        ),
        (
            "Global ellipse",
            "a loop with `scipy.optimize.least_squares` from 12 directions",
            lambda: wind.fit_ellipse().compute(),
            _scipy_ellipse,
            _check_ellipse,
        ),
    ]
    for contest in contests:
        yield _contest(grid, *contest)


def mixtures() -> Iterator[Row]:
    wind = wind_grid(STEPS, (5, 40)).windrose.summarize().windrose
    fits = [partial(getattr(wind, method), **options) for _, method, options in MIXTURES]
    two, *times = race(partial(wind.fit_von_mises, components=2), *fits)
    for (work, *_), seconds in zip(MIXTURES, times, strict=True):
        yield within(work, "two von Mises components", seconds, two)


def _contest(grid: xr.Dataset, work: str, against: str, ours: Any, theirs: Any, check: Any) -> Row:
    picks = [{"latitude": row, "longitude": column} for row, column in CELLS]
    cells = [grid.isel(pick).copy(deep=True) for pick in picks]

    def check_all(fit: xr.Dataset, answers: list[Any]) -> None:
        for pick, cell, answer in zip(picks, cells, answers, strict=True):
            check(fit.isel(pick), answer, cell)

    whole, few = race(ours, lambda: [theirs(cell) for cell in cells], check=check_all)
    return faster(work, against, whole, few * SHAPE[0] * SHAPE[1] / len(cells))


def _direction(cell: xr.Dataset) -> np.ndarray:
    """Radians."""
    return np.arctan2(-cell["u"].values.astype(float), -cell["v"].values) % (2 * np.pi)


def _sector(cell: xr.Dataset, sectors: int) -> np.ndarray:
    return (_direction(cell) * sectors / (2 * np.pi) + 0.5).astype(int) % sectors


def _scipy_weibulls(cell: xr.Dataset) -> np.ndarray:
    speed, sector = np.hypot(cell["u"].values.astype(float), cell["v"].values), _sector(cell, 12)
    return np.array([stats.weibull_min.fit(speed[sector == i], floc=0) for i in range(12)])


def _check_weibulls(fit: xr.Dataset, theirs: np.ndarray, cell: xr.Dataset) -> None:
    np.testing.assert_allclose(fit["sector_weibull_k"], theirs[:, 0], rtol=1e-3)
    np.testing.assert_allclose(fit["sector_weibull_A"], theirs[:, 2], rtol=1e-3)


def _pycircstat_mixture(cell: xr.Dataset) -> tuple[Any, ...]:
    mixture = MovM(n_clusters=2, unit="radian")
    mixture.fit(_direction(cell))
    return mixture.p_, mixture.m_, mixture.kappa_


def _check_mixture(fit: xr.Dataset, theirs: tuple[Any, ...], cell: xr.Dataset) -> None:
    def likelihood(weight: Any, mu: Any, kappa: Any) -> float:
        density = stats.vonmises.pdf(_direction(cell)[:, None], kappa, mu) @ weight
        return float(np.log(density).mean())

    weight, mu, kappa = (fit[f"von_mises_{name}"].values for name in ("weight", "mu", "kappa"))
    np.testing.assert_array_less(likelihood(*theirs), likelihood(weight, np.radians(mu), kappa))


def _scipy_ellipse(cell: xr.Dataset) -> float:
    """The least RMSE."""
    rose = np.bincount(_sector(cell, 36), minlength=36) / STEPS
    edges = np.radians(np.arange(-5, 360, 10))

    def errors(x: np.ndarray) -> np.ndarray:
        along, across = np.cos(edges - x[2]), np.pi * x[0] ** 2 * np.sin(edges - x[2])
        share = np.unwrap(np.arctan2(across, along)) + x[1] * np.arctan2(across, np.abs(along))
        return np.diff(share) / (2 * np.pi) - rose

    bounds = [0, 0, -np.inf], [np.inf, 1, np.inf]
    starts = [(0.7, 0.3, direction) for direction in np.radians(np.arange(0, 360, 30))]
    cost = min(optimize.least_squares(errors, start, bounds=bounds).cost for start in starts)
    return float(np.sqrt(2 * cost / 36))


def _check_ellipse(fit: xr.Dataset, theirs: float, cell: xr.Dataset) -> None:
    np.testing.assert_array_less(fit["ellipse_rmse"], theirs * (1 + 1e-9))
