"""Least-squares elliptical roses: a scan of templates picks the starts, and descent does the rest.

A component is (weight, f, log c, direction in radians) here, with c = π a². A negative f is the
same rose as a positive f from the opposite direction, so directions need only span half a turn.
"""

import functools
import math

import numpy as np

from xwindrose._core.angles import sector_edges
from xwindrose._core.arrays import Floats
from xwindrose._core.jit import helper, kernel, summing_helper
from xwindrose.distributions.descent import (
    Pace,
    Problem,
    best_of,
    compass,
    descend,
    heaviest_first,
    highest_peaks,
    in_batches,
    projections,
    refine,
    series_atan,
)
from xwindrose.distributions.ellipse.model import ellipse_cdf
from xwindrose.distributions.roses import Values, goodness, mixed, model_shares

_LOG_C = np.array([-3, -2, -1.3, -0.8, -0.45, -0.2, 0, 0.2, 0.45, 0.8, 1.3, 2, 3])
_DIRECTIONS = np.radians(np.arange(0.0, 180, 5))
_LOWER = np.array([1e-9, -1, -8, -np.inf])
_UPPER = np.array([np.inf, 1, 8, np.inf])
_STARTS, _MIXTURE_STARTS, _SCATTERED_STARTS = 3, 4, 24
_ROUGH, _EXACT = Pace(0.1, 1e-8), Pace(1e-3, 1e-16, 1e-6)  # gains are in half the sum of squares
_DOUBLE = Pace(0.1, 1e-16)  # straight to the exact minimum


def fit_ellipses(shares: Floats, components: int, search: str, fold: str) -> tuple[Floats, ...]:
    """Weight, a, f and direction on (..., component), R² and RMSE, for shares on (..., sector)."""

    def fit(batch: Floats) -> tuple[Floats, ...]:
        roses = _Roses(batch, fold)
        found = roses.by_paper(_EXACT) if search == "paper" else roses.freed()
        for _ in range(1, components):
            found = roses.grown(found[0])
        weight, a, f, direction = _described(found[0][:, 0])
        return weight, a, f, direction, *goodness(batch, roses.model(found[0][:, 0]))

    return in_batches(
        fit, shares, cell_axes=shares.ndim - 1, values_each=_LOG_C.size * _DIRECTIONS.size
    )


def fit_folded_twice(shares: Floats) -> tuple[Floats, ...]:
    """As `fit_ellipses` for one ellipse, with the second fold, g, after the direction.

    The search has g in the place of the weight. A quarter turn only swaps the two folds, so a
    descent between each two kinks of one quadrant tries every direction.
    """
    sectors = shares.shape[-1]
    edges, gap = np.radians(sector_edges(sectors)), np.pi / 2 * math.gcd(sectors, 4) / sectors
    kinks = np.repeat(edges[0] + gap * np.arange(round(np.pi / 2 / gap)), 2)[:, None]
    lower, upper = _boxed(kinks + 1e-12, kinks + gap - 1e-12)
    lower[..., 0], upper[..., 0] = -1, 1
    starts = np.zeros_like(lower)
    starts[::2, :, 2], starts[1::2, :, 2], starts[..., 3] = -1, 1, kinks + gap / 2

    def fit(batch: Floats) -> tuple[Floats, ...]:
        each = starts + 0 * batch[:, :1, None, None]  # an empty cell stays NaN
        found, _ = best_of(refine(_descend_double, batch, edges, each, (lower, upper), _DOUBLE))
        g, f, log_c, direction = np.moveaxis(found[:, 0], -1, 0)
        # Face the side that the stronger fold favours.
        quarters = np.argmax([f, g, -f, -g], axis=0)
        f, g = np.choose(quarters, [f, g, -f, -g]), np.choose(quarters, [g, -f, -g, f])
        a = np.sqrt(np.exp(log_c * (-1) ** quarters) / np.pi)
        parameters = a, f, compass(direction + quarters * np.pi / 2), g
        model = model_shares(functools.partial(ellipse_cdf, fold="double"), sectors, *parameters)
        return 1 + 0 * a, *parameters, *goodness(batch, model[:, 0])

    return in_batches(fit, shares, cell_axes=shares.ndim - 1, values_each=starts.size)


def _described(found: Floats) -> tuple[Floats, ...]:
    weight, f, log_c, direction = np.moveaxis(found, -1, 0)
    weight = weight / weight.sum(axis=-1, keepdims=True)
    direction = compass(direction + np.pi * (f < 0))
    return heaviest_first(weight, np.sqrt(np.exp(log_c) / np.pi), np.abs(f), direction)


def _parts(sectors: int, fold: str, log_c: Floats, direction: Floats) -> tuple[Floats, Floats]:
    """The rose is the first of these plus f times the second."""
    a, cdf = np.sqrt(np.exp(log_c) / np.pi), functools.partial(ellipse_cdf, fold=fold)
    plain, folded = (model_shares(cdf, sectors, a, f, np.degrees(direction)) for f in (0, 1))
    return plain, folded - plain


@functools.lru_cache(maxsize=8)
def _templates(sectors: int, fold: str) -> tuple[Floats, Floats]:
    return _parts(sectors, fold, _LOG_C[:, None], _DIRECTIONS)


def _scattered(components: int) -> Floats:
    """Starts that owe nothing to the smaller mixture, which can be a poor compromise."""
    steps = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23])[: 3 * components].reshape(components, 3)
    even = np.arange(1, _SCATTERED_STARTS + 1)[:, None, None] * steps % 1
    return np.insert((even - 0.5) * [2, 3, np.pi], 0, 1 / components, axis=-1)


def _dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("...i,...i->...", first, second)


class _Roses:
    """A batch of roses on (cell, sector), and the stages of the search for their ellipses."""

    def __init__(self, shares: Floats, fold: str) -> None:
        self.shares, self.fold, self.sectors = shares, fold, shares.shape[-1]
        self.width = 2 * np.pi / self.sectors

    def model(self, found: Floats) -> Floats:
        weight, a, f, direction = _described(found)
        cdf = functools.partial(ellipse_cdf, fold=self.fold)
        return mixed(model_shares(cdf, self.sectors, a, f, direction), weight)

    def by_paper(self, pace: Pace) -> tuple[Floats, Floats]:
        """Hart's rule: the direction is the centre of the mean's sector or of the mode's."""
        resultant = (self.shares * np.exp(1j * self.width * np.arange(self.sectors))).sum(axis=-1)
        mean = np.floor(np.angle(resultant) / self.width + 0.5)
        starts = np.empty((len(mean), 4, 1, 4))
        starts[..., 0], starts[..., 1] = np.where(np.isnan(mean), np.nan, 1)[:, None, None], 0.3
        starts[..., 0, 2] = -1, -1, 1, 1
        starts[..., 0, 3] = np.stack([mean, self.shares.argmax(axis=-1)] * 2, axis=-1) * self.width
        starts[mean % self.sectors == self.shares.argmax(axis=-1), 1::2] = np.nan  # the same twice
        lower, upper = _boxed(starts[..., 3], starts[..., 3])
        lower[..., 1] = 0
        return best_of(self._refine(starts, pace, (lower, upper)))

    def freed(self) -> tuple[Floats, Floats]:
        """One ellipse with any direction. It sets out from Hart's fit too, so is never worse."""
        starts = np.concatenate([self.by_paper(_ROUGH)[0], self._scan()], axis=1)
        return self._settle(best_of(self._refine(starts, _ROUGH))[0])

    def grown(self, found: Floats) -> tuple[Floats, Floats]:
        """Add an ellipse, then take out each in turn and look for a better place for it."""
        scattered = _scattered(found.shape[2] + 1) + 0 * found[:, :, :1]  # an empty cell stays NaN
        starts = np.concatenate([self._scan_beside(found[:, 0]), scattered], axis=1)
        best = best_of(self._refine(starts, _ROUGH))
        for _ in range(best[0].shape[2]):
            starts = self._scan_beside(best[0][:, 0, 1:])
            best = best_of((np.roll(best[0], -1, axis=2), best[1]), self._refine(starts, _ROUGH))
        unused = found[:, :, :1] * [0, 1, 1, 1]
        return self._settle(np.concatenate([best[0], np.concatenate([found, unused], 2)], axis=1))

    def _refine(
        self, starts: Floats, pace: Pace, bounds: tuple[Floats, Floats] = (_LOWER, _UPPER)
    ) -> tuple[Floats, Floats]:
        descent = _descend_step if self.fold == "step" else _descend_smooth
        edges = np.radians(sector_edges(self.sectors))
        return refine(descent, self.shares, edges, starts, bounds, pace)

    def _settle(self, found: Floats) -> tuple[Floats, Floats]:
        """The best of rough minima, made exact.

        The step fold puts a kink in the error wherever it crosses a sector's edge, and descent
        stalls there. So it is run between two kinks, and between those to either side.
        """
        if self.fold == "smooth":
            return best_of(self._refine(found, _EXACT))
        gap, first = self.width * math.gcd(self.sectors, 2) / 2, (self.width + np.pi) / 2
        size = found.shape[2]
        hops = np.concatenate([np.zeros((1, size)), np.eye(size), -np.eye(size)])
        searched = np.nan
        for pace in (_ROUGH, _EXACT):
            starts = np.repeat(found, len(hops), axis=1)
            stretch = np.floor((starts[..., 3] - first) / gap) + np.tile(hops, (found.shape[1], 1))
            bounds = _boxed(first + stretch * gap + 1e-12, first + (stretch + 1) * gap - 1e-12)
            if size == 1:  # one that has not hopped has already beaten its neighbours
                starts[(stretch[:, 0] == searched)[:, 0], 1:] = np.nan
            found, cost = best_of(self._refine(starts, pace, bounds))
            searched = stretch[:, 0]
        return found, cost

    def _scan(self) -> Floats:
        """Starts from the templates that fit best. The rose is linear in f, so that is exact."""
        plain, folded = _templates(self.sectors, self.fold)
        pp, pf, ff = (
            _dot(*pair).astype(np.float32)
            for pair in ((plain, plain), (plain, folded), (folded, folded))
        )
        left = projections(self.shares, folded) - pf
        f = np.clip(left / ff, -1, 1)
        gain = 2 * projections(self.shares, plain) - pp + f * (2 * left - f * ff)
        return _best_templates(gain, 1.0, f, _STARTS)

    def _scan_beside(self, others: Floats) -> Floats:
        """Starts that join the best templates to `others`. Weight and f are linear, so exact."""
        plain, folded = _templates(self.sectors, self.fold)
        rest = self.model(others)
        short = self.shares - rest
        # The error is |short − weight · (plain − rest) − tilt · folded|², with tilt = weight · f.
        pp = _dot(plain, plain) - 2 * projections(rest, plain) + _dot(rest, rest)[:, None, None]
        pf, ff = _dot(plain, folded) - projections(rest, folded), _dot(folded, folded)
        sp = projections(short, plain) - _dot(short, rest)[:, None, None]
        sf = projections(short, folded)
        weight = np.clip((sp * ff - sf * pf) / (pp * ff - pf**2 + 1e-30), 0.02, 0.9)
        tilt = np.clip((sf - weight * pf) / ff, -weight, weight)
        gain = weight * (2 * sp - weight * pp) + tilt * (2 * sf - 2 * weight * pf - tilt * ff)
        new = _best_templates(gain, weight, tilt / weight, _MIXTURE_STARTS)
        kept = np.repeat(others[:, None], _MIXTURE_STARTS, axis=1)
        kept[..., 0] *= (1 - new[..., 0]) / kept[..., 0].sum(axis=-1, keepdims=True)
        return np.concatenate([kept, new], axis=2)


def _best_templates(gain: Floats, weight: Values, f: Floats, count: int) -> Floats:
    """One-ellipse starts at the directions where `gain`, on (cell, shape, direction), peaks."""
    cell, place = np.arange(len(gain))[:, None], highest_peaks(gain.max(axis=1), count)
    shape = gain[cell, :, place].argmax(axis=-1)
    weight, f = (own[cell, shape, place] for own in np.broadcast_arrays(weight, f))
    weight = np.where(np.isnan(f), np.nan, weight)
    return np.stack([weight, f, _LOG_C[shape], _DIRECTIONS[place]], -1)[:, :, None]


def _boxed(least: Floats, most: Floats) -> tuple[Floats, Floats]:
    """The usual bounds, with each direction kept from `least` to `most`."""
    lower, upper = (np.tile(bound, (*least.shape, 1)) for bound in (_LOWER, _UPPER))
    lower[..., 3], upper[..., 3] = least, most
    return lower, upper


@kernel
def _descend_step(problem: Problem, out_parameters: Floats, out_costs: Floats) -> None:
    descend(_step_cost, problem, out_parameters, out_costs)


@kernel
def _descend_smooth(problem: Problem, out_parameters: Floats, out_costs: Floats) -> None:
    descend(_smooth_cost, problem, out_parameters, out_costs)


@kernel
def _descend_double(problem: Problem, out_parameters: Floats, out_costs: Floats) -> None:
    descend(_double_cost, problem, out_parameters, out_costs)


@summing_helper
def _step_cost(
    x: Floats, shares: Floats, circle: Floats, work: Floats, gradient: Floats, _: Floats
) -> float:
    return _cost(x, shares, circle, work, gradient, False)


@summing_helper
def _smooth_cost(
    x: Floats, shares: Floats, circle: Floats, work: Floats, gradient: Floats, _: Floats
) -> float:
    return _cost(x, shares, circle, work, gradient, True)


@helper
def _smooth_fold(c: float, across: float) -> tuple[float, float]:
    """2π times the share that the smooth fold moves, up to an edge, and its slope in log c."""
    z = (c * c - 1.0) * across * across
    root = math.sqrt(abs(z))
    if abs(z) < 1e-5:
        ratio, bend = 1.0 - z / 3, 0.8 * z - 2 / 3
    else:
        ratio = (math.atan(root) if z > 0.0 else math.atanh(root)) / root
        bend = (1.0 / (1.0 + z) - ratio) / z
    return c * across * ratio, c * across * ratio + (c * across) ** 3 * bend


@summing_helper
def _cost(
    x: Floats, shares: Floats, circle: Floats, work: Floats, gradient: Floats, smooth: bool
) -> float:
    """Half the sum of squared errors. `x` holds each component's weight, f, log c and direction."""
    sectors, size = shares.size, x.size
    model, whole = work[size + 1], 0.0
    for j in range(0, size, 4):
        whole += x[j]
    for i in range(sectors):
        model[i] = 0.0
    for j in range(0, size, 4):
        weight, f, c = x[j] / whole / math.tau, x[j + 1], math.exp(x[j + 2])
        north, east = math.cos(x[j + 3]), math.sin(x[j + 3])
        # At each edge: 2π times the share up to it, give or take a turn, and its three slopes.
        total, by_f, by_c, by_turn = work[j], work[j + 1], work[j + 2], work[j + 3]
        for i in range(sectors + 1):
            along = circle[0, i] * north + circle[1, i] * east
            across = circle[1, i] * north - circle[0, i] * east
            by_f[i] = series_atan(c * across, abs(along))
            total[i] = by_f[i] if along > 0.0 else math.pi - by_f[i]
        for i in range(sectors + 1):
            along = circle[0, i] * north + circle[1, i] * east
            across = circle[1, i] * north - circle[0, i] * east
            density = c / (along * along + c * c * across * across)
            side = 1.0 if along > 0.0 else -1.0
            by_c[i] = density * along * across * (1.0 if smooth else 1.0 + f * side)
            by_turn[i] = -density * (1.0 + f * (along if smooth else side))
        for i in range(sectors + 1 if smooth else 0):
            by_f[i], stretch = _smooth_fold(c, circle[1, i] * north - circle[0, i] * east)
            by_c[i] += f * stretch
        for i in range(sectors):
            plain = total[i + 1] - total[i]
            share = plain + (math.tau if plain < -1.0 else 0.0) + f * (by_f[i + 1] - by_f[i])
            total[i] = share / math.tau
        for i in range(sectors):
            model[i] += total[i] * weight * math.tau
        for p in range(j + 1, j + 4):
            for i in range(sectors):
                work[p, i] = weight * (work[p, i + 1] - work[p, i])
    for j in range(0, size, 4):
        for i in range(sectors):
            work[j, i] = (work[j, i] - model[i]) / whole
    return _squared_error(shares, work, gradient)


@summing_helper
def _double_cost(
    x: Floats, shares: Floats, circle: Floats, work: Floats, gradient: Floats, _: Floats
) -> float:
    """The same for one ellipse with two step folds. `x` holds g, f, log c and the direction."""
    g, f, c, north, east = x[0], x[1], math.exp(x[2]), math.cos(x[3]), math.sin(x[3])
    by_g, by_f, by_c, by_turn, model = work[0], work[1], work[2], work[3], work[5]
    for i in range(shares.size + 1):
        along = circle[0, i] * north + circle[1, i] * east
        across = circle[1, i] * north - circle[0, i] * east
        angle, side = series_atan(c * abs(across), abs(along)), math.copysign(1.0, across)
        plain = angle if along > 0.0 else math.pi - angle
        by_g[i], by_f[i] = plain + f * angle, (side + g) * angle
        model[i] = (side + g) * by_g[i]
        folds = (1.0 + f * math.copysign(1.0, along)) * (1.0 + g * side)
        by_turn[i] = -folds * c / (along * along + c * c * across * across)
        by_c[i] = -by_turn[i] * along * across
    for p in (0, 1, 2, 3, 5):
        for i in range(shares.size):
            work[p, i] = (work[p, i + 1] - work[p, i]) / math.tau
    for i in range(shares.size):
        model[i] += 1.0 if model[i] < -1e-9 else 0.0  # the sector where the angle starts again
    return _squared_error(shares, work, gradient)


@summing_helper
def _squared_error(shares: Floats, work: Floats, gradient: Floats) -> float:
    """From the rows of `work`: the model's slopes, then room for weights, then the model."""
    sectors, size, cost = shares.size, gradient.size, 0.0
    weights, model = work[size], work[size + 1]
    for i in range(sectors):
        model[i], weights[i] = model[i] - shares[i], 1.0
        cost += 0.5 * model[i] * model[i]
    for p in range(size):
        slope = 0.0
        for i in range(sectors):
            slope += model[i] * work[p, i]
        gradient[p] = slope
    return cost
