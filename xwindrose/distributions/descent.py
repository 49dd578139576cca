"""The compiled descent that both direction fits use: damped Newton steps inside a box.

It finds the minimum nearest to a start. Choosing starts is left to NumPy, in the callers.
Calls to the C library's exp, log and atan would keep the loops from using vector instructions, so
those three are written out as series, good to a few roundings.
"""

import math

import numpy as np

from xwindrose._core.arrays import Floats
from xwindrose._core.jit import helper, kernel, summing_helper

VON_MISES, STEP_ELLIPSE, SMOOTH_ELLIPSE = range(3)

_MOST_STEPS = 200
_LONGEST_STEP = 1.0  # every parameter is an angle, a share or a logarithm

_EXP_SERIES = np.array([1 / math.factorial(n) for n in range(13)])
_ODD_SERIES = 1 / np.arange(1.0, 40, 2)
_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest whole number in the low bits
_ROOT_HALF_BITS = np.float64(math.sqrt(0.5)).view(np.int64)


@helper
def _exp(x: float) -> float:
    """For x under 700. It goes no lower than e^-200, so that its square is never 0."""
    twos = (x if x > -200.0 else -200.0) * (1 / math.log(2))
    rounded = np.float64(twos + _ROUNDER)
    rest, total = (twos - (rounded - _ROUNDER)) * math.log(2), 0.0
    for n in range(12, -1, -1):
        total = total * rest + _EXP_SERIES[n]
    return total * np.int64((rounded.view(np.int64) + 1023) << 52).view(np.float64)


@helper
def _log(x: float) -> float:
    """For x above 0."""
    bits = np.float64(x).view(np.int64)
    twos = (bits - _ROOT_HALF_BITS) >> 52
    rest = np.int64(bits - (twos << 52)).view(np.float64)
    z, total = (rest - 1.0) / (rest + 1.0), 0.0
    for n in range(9, -1, -1):
        total = total * (z * z) + _ODD_SERIES[n]
    return 2.0 * z * total + np.int32(twos) * math.log(2)


@helper
def _atan(y: float, x: float) -> float:
    """The arctangent of y / x, for x of 0 or more."""
    low, high = min(abs(y), x), max(abs(y), x)
    wide = low > (math.sqrt(2) - 1) * high
    z, total = (low - high if wide else low) / (low + high if wide else high), 0.0
    for n in range(19, -1, -1):
        total = total * -(z * z) + _ODD_SERIES[n]
    angle = z * total + (math.pi / 4 if wide else 0.0)
    return math.copysign(math.pi / 2 - angle if abs(y) > x else angle, y)


@summing_helper
def _add_products(slopes: Floats, weights: Floats, curvature: Floats, scale: Floats) -> None:
    """Add J W Jᵀ to the lower triangle of `curvature`, and put its diagonal in `scale`."""
    for p in range(slopes.shape[0]):
        for q in range(p + 1):
            total = 0.0
            for i in range(weights.size):
                total += slopes[p, i] * slopes[q, i] * weights[i]
            curvature[p, q] += total
        scale[p] = total


@summing_helper
def _von_mises_cost(
    x: Floats, shares: Floats, circle: Floats, work: Floats, gradient: Floats, curvature: Floats
) -> float:
    """Σ (m − share · log m), where m sums exp(h + sinh s · cos(θ − μ) − cosh s) over a sector.

    `x` holds h, s and μ for each component. This is a Poisson likelihood, whose minimum has
    Σ m = 1, so it needs no Bessel function and no constraint on the weights.
    """
    sectors, size = shares.size, x.size
    weights, model, heights = work[size], work[size + 1], work[size + 2 :]
    parts = circle.shape[1] // sectors
    for j in range(0, size, 3):
        kappa, top = math.sinh(x[j + 1]), math.cosh(x[j + 1])
        north, east, level = math.cos(x[j + 2]), math.sin(x[j + 2]), x[j] - top
        for part in range(parts):
            cosines, sines = circle[0, part * sectors :], circle[1, part * sectors :]
            own = heights[j // 3, part * sectors :]
            for i in range(sectors):
                own[i] = _exp(level + kappa * (cosines[i] * north + sines[i] * east))
            for i in range(sectors):
                model[i] += own[i]
    cost = 0.0
    for i in range(sectors):
        cost += model[i] - shares[i] * _log(model[i])
        weights[i] = shares[i] / model[i] ** 2
    for j in range(0, size, 3):
        kappa, top = math.sinh(x[j + 1]), math.cosh(x[j + 1])
        north, east = math.cos(x[j + 2]), math.sin(x[j + 2])
        h = s = m = ss = sm = mm = 0.0
        for part in range(parts):
            cosines, sines = circle[0, part * sectors :], circle[1, part * sectors :]
            own = heights[j // 3, part * sectors :]
            for i in range(sectors):
                work[j, i] += own[i]
                work[j + 1, i] += own[i] * (top * (cosines[i] * north + sines[i] * east) - kappa)
                work[j + 2, i] += own[i] * kappa * (sines[i] * north - cosines[i] * east)
            for i in range(sectors):
                along = cosines[i] * north + sines[i] * east
                across = sines[i] * north - cosines[i] * east
                by_s, by_mu = top * along - kappa, kappa * across
                excess = own[i] * (1.0 - weights[i] * model[i])
                h, s, m = h + excess, s + excess * by_s, m + excess * by_mu
                ss += excess * (by_s * by_s + kappa * along - top)
                sm += excess * (by_s * by_mu + top * across)
                mm += excess * (by_mu * by_mu - kappa * along)
        gradient[j], gradient[j + 1], gradient[j + 2] = h, s, m
        curvature[j, j], curvature[j + 1, j], curvature[j + 2, j] = h, s, m
        curvature[j + 1, j + 1], curvature[j + 2, j + 1], curvature[j + 2, j + 2] = ss, sm, mm
    return cost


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
def _ellipse_cost(
    x: Floats, shares: Floats, circle: Floats, work: Floats, gradient: Floats, smooth: bool
) -> float:
    """Half the sum of squared errors. `x` holds each component's weight, f, log c and direction."""
    sectors, size = shares.size, x.size
    weights, model = work[size], work[size + 1]
    whole = cost = 0.0
    for j in range(0, size, 4):
        whole += x[j]
    for j in range(0, size, 4):
        weight, f, c = x[j] / whole / math.tau, x[j + 1], math.exp(x[j + 2])
        north, east = math.cos(x[j + 3]), math.sin(x[j + 3])
        # At each edge: 2π times the share up to it, give or take a turn, and its three slopes.
        total, by_f, by_c, by_turn = work[j], work[j + 1], work[j + 2], work[j + 3]
        for i in range(sectors + 1):
            along = circle[0, i] * north + circle[1, i] * east
            across = circle[1, i] * north - circle[0, i] * east
            by_f[i] = _atan(c * across, abs(along))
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
    for i in range(sectors):
        model[i], weights[i] = model[i] - shares[i], 1.0
        cost += 0.5 * model[i] * model[i]
    for p in range(size):
        slope = 0.0
        for i in range(sectors):
            slope += model[i] * work[p, i]
        gradient[p] = slope
    return cost


@helper
def _clear(values: Floats) -> None:
    for i in range(values.size):
        values[i] = 0.0


@helper
def _solve(local: Floats, damping: float, held: Floats, factor: Floats, step: Floats) -> float:
    """The damped Newton step by Cholesky, and the fall that it promises; NaN if there is none."""
    size = step.size
    gradient, scale = local[size], local[size + 1]
    floor = fall = 0.0
    for p in range(size):
        floor += 1e-4 * scale[p] / size
    for p in range(size):
        step[p] = -gradient[p]
        for q in range(p + 1):
            total = local[p, q] + (damping * (scale[p] + floor) + held[p] if p == q else 0.0)
            for r in range(q):
                total -= factor[p, r] * factor[q, r]
            factor[p, q] = math.sqrt(total) if p == q else total / factor[q, q]
        for q in range(p):
            step[p] -= factor[p, q] * step[q]
        step[p] /= factor[p, p]
        fall += 0.5 * step[p] * step[p]
    for p in range(size - 1, -1, -1):
        for q in range(p + 1, size):
            step[p] -= factor[q, p] * step[q]
        step[p] /= factor[p, p]
    return fall


@kernel
def descend(
    model: int,
    shares: Floats,
    circle: Floats,
    lower: Floats,
    upper: Floats,
    tolerance: float,
    out_parameters: Floats,
    out_costs: Floats,
) -> None:
    """Move each start, on (cell, start, parameter), downhill until it gains under `tolerance`.

    `circle` holds cosines and sines: of the sectors' edges, first to last, for an ellipse, and for
    von Mises of every sector's first point, then its second, and so on. NaN starts are skipped.
    """
    cells, starts, size = out_parameters.shape
    sectors, points = shares.shape[1], circle.shape[1]
    rose, unit = np.empty(sectors), np.empty((2, points))
    work, factor = np.empty((size + 2 + size // 3, points)), np.empty((size, size))
    # Rows of these two: the curvature, the gradient, and the scale of the damping.
    here, there = np.empty((size + 2, size)), np.empty((size + 2, size))
    trial, step, held = np.empty(size), np.empty(size), np.empty(size)
    for i in range(points):
        unit[0, i], unit[1, i] = circle[0, i], circle[1, i]
    for run in range(cells * starts):
        cell, start = divmod(run, starts)
        x, low, high = out_parameters[cell, start], lower[cell, start], upper[cell, start]
        for i in range(sectors):
            rose[i] = shares[cell, i]
        _clear(step)
        best, damping, length = np.inf, 0.1, 1.0
        for _ in range(0 if math.isnan(x[0]) else _MOST_STEPS):
            for p in range(size):
                trial[p] = min(max(x[p] + step[p] / length, low[p]), high[p])
            _clear(work.ravel())
            _clear(there.ravel())
            if model == VON_MISES:
                cost = _von_mises_cost(trial, rose, unit, work, there[size], there)
            else:
                cost = _ellipse_cost(trial, rose, unit, work, there[size], model == SMOOTH_ELLIPSE)
            if cost < best:
                _add_products(work[:size], work[size, :sectors], there, there[size + 1])
                best, damping, here, there = cost, max(damping / 5, 1e-9), there, here
                for p in range(size):
                    x[p] = trial[p]
                    blocked = x[p] <= low[p] if here[size, p] > 0.0 else x[p] >= high[p]
                    held[p] = 1e30 if blocked or low[p] == high[p] else 0.0
            else:
                damping *= 6
            fall = _solve(here, damping, held, factor, step)
            while not fall < np.inf and damping < 1e12:
                damping *= 4
                fall = _solve(here, damping, held, factor, step)
            if not fall > tolerance:
                break
            length = 1.0
            for p in range(size):
                length = max(length, abs(step[p]) / _LONGEST_STEP)
        out_costs[cell, start] = best
