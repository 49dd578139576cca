"""Speeds that a station rounded: finding the step, and the interval that each value stands for."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xwindrose._core.arrays import Floats, with_top
from xwindrose.wind.options import Options
from xwindrose.wind.units import as_speed

STEPS = [
    as_speed("step", f"{multiple} {unit}")
    for multiple in (1, 0.5, 0.1, 2, 0.25, 0.2, 5)
    for unit in ("m/s", "kt", "km/h", "mph", "ft/s")
]
_LOOKED_AT = 20_000  # samples
# Fewer samples or values may be whole numbers by design, as in a small example.
_FEWEST_SAMPLES, _FEWEST_VALUES = 50, 5
_SLACK = 0.12  # steps: whole knots are often rounded again, to 0.1 m/s
_STRAY_SHARE = 0.02
_FEWEST_AT_CUT = 20  # samples of the lowest value, for the gap below it not to be chance
_FASTEST = 256  # m/s: where the last bin starts
_BIN_GROWTH = 1.02  # bins hold one value each until that makes them narrower than this ratio


@dataclasses.dataclass(frozen=True)
class SpeedRounding:
    """A reported speed stands for any within half a `step` of it, and a calm for any below `cut`.

    A step of 0 means exact speeds. Both are in m/s.
    """

    step: float = 0.0
    cut: float = 0.0

    @classmethod
    def recorded(cls, attrs: Mapping[Any, Any]) -> "SpeedRounding":
        return cls(*(float(attrs.get(f"windrose_speed_{name}", 0)) for name in ("rounding", "cut")))

    @property
    def settings(self) -> dict[str, float]:
        """What a result records, which is nothing for exact speeds."""
        return {"speed_rounding": self.step, "speed_cut": self.cut} if self.step else {}

    def with_calm(self, calm: float) -> "SpeedRounding":
        """With the cut raised to the top of the interval of the fastest value that is calm."""
        top = (math.floor(calm / self.step + 1e-6) + 0.5) * self.step if self.step else calm
        return SpeedRounding(self.step, max(self.cut, top))

    def restated(self, options: Options) -> "SpeedRounding":
        """With the step that the user gives, if that is another one."""
        step = options.speed_step
        return self if step is None or step == self.step else SpeedRounding(step)

    def edges(self) -> tuple[float, ...]:
        """Lower edges of bins that keep the values apart."""
        count = math.log(_FASTEST / self.step + 1) / math.log(_BIN_GROWTH)
        values = np.unique(np.floor(_BIN_GROWTH ** np.arange(count + 1)))
        return (0.0, *((values - 0.5) * self.step).tolist())

    def true_edges(self, edges: Sequence[float] | Floats) -> Floats:
        """The lowest true speed of each bin of reported speeds. Empty bins get no width."""
        if not self.step:
            return np.array(edges)
        return np.maximum(np.ceil(np.divide(edges, self.step) - 1e-6) - 0.5, 0) * self.step

    def rebinned(self, counts: NDArray[Any], edges: Sequence[float], wanted: Floats) -> Floats:
        """Counts of speeds that are not calm, as counts of true speed between `wanted` edges.

        The cumulative count is a smooth curve. Straight lines would add to the variance.
        """
        from scipy.interpolate import CubicHermiteSpline

        true = np.maximum(self.true_edges(with_top(edges)), self.cut)
        true[-1] = max(true[-1], true[-2] + self.step)
        knots, first = np.unique(true, return_index=True)
        below = np.cumsum(np.insert(counts, 0, 0, axis=-1), axis=-1, dtype=float)[..., first]
        empty, below = 0 * below[..., -1:], np.nan_to_num(below)  # a cell of NaN stays so
        slopes = np.gradient(below, knots, axis=-1, edge_order=2 if knots.size > 2 else 1)
        density = np.diff(below) / np.diff(knots)
        # Slopes of at most three times the density to either side keep the curve rising.
        sides = (np.insert(density, at, np.inf, axis=-1) for at in (0, knots.size - 1))
        curve = CubicHermiteSpline(knots, below, np.clip(slopes, 0, 3 * np.minimum(*sides)), -1)
        return np.maximum(np.diff(curve(np.clip(wanted, knots[0], knots[-1]))), 0) + empty


def find_rounding(
    arrays: Sequence[xr.DataArray], max_speed: float, options: Options, attrs: Mapping[Any, Any]
) -> SpeedRounding:
    """From a speed or from two components. Lazy arrays are not read, so they need it stated.

    Arithmetic and means keep attributes, so a recorded step must agree with the values.
    """
    stated = SpeedRounding.recorded(attrs).restated(options)
    if any(array.chunks is not None for array in arrays):
        return stated
    size = arrays[0].size
    picks = np.random.default_rng(0).integers(size, size=_LOOKED_AT) if size > _LOOKED_AT else ...
    first, *second = (np.ravel(array.values.flat[picks]).astype(float) for array in arrays)
    speeds = np.hypot(first, *second) if second else first
    speeds = speeds[(speeds >= 0) & (speeds <= max_speed)]
    step = stated.step
    agrees = _is_on_steps(speeds, step) if step else "windrose_speed_rounding" in attrs
    if options.speed_rounding is None and not agrees:
        step = _step_of(speeds[speeds > 0])
    return SpeedRounding(step, _cut_of(speeds, step) if step else 0.0)


def are_multiples(sums: Floats, step: float) -> bool:
    return bool(np.all(_misfit(sums, step) < 0.02))


def _is_on_steps(speeds: Floats, step: float) -> bool:
    return (_misfit(speeds, step) > _SLACK).sum() <= _STRAY_SHARE * speeds.size


def _step_of(speeds: Floats) -> float:
    """The step whose multiples lie nearest to the speeds, if most of those in reach are in use."""
    values = np.unique(speeds.round(5))
    if speeds.size < max(_FEWEST_SAMPLES, 1.5 * values.size):
        return 0.0
    misfits = {0.0: np.inf}
    for step in STEPS:
        gaps = np.diff(np.unique(np.rint(values[_misfit(values, step) <= _SLACK] / step)))
        is_dense = gaps.size + 1 >= _FEWEST_VALUES and np.mean(gaps == 1) > 2 / 3
        if is_dense and _is_on_steps(speeds, step):
            misfits[step] = _misfit(speeds, step).mean()
    return min(misfits, key=misfits.__getitem__)


def _cut_of(speeds: Floats, step: float) -> float:
    """Many stations report any wind under a threshold as 0, which leaves a gap above 0."""
    values = np.rint(speeds / step)
    lowest = values[values > 0].min(initial=np.inf)
    is_gap = (values == 0).any() and (values == lowest).sum() >= _FEWEST_AT_CUT
    return float((lowest - 0.5) * step) if is_gap else 0.0


def _misfit(speeds: Floats, step: float) -> Floats:
    return np.abs(speeds / step - np.rint(speeds / step))
