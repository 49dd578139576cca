"""Find the coarse rose behind a 1° histogram of rounded directions.

Left as it is, such a histogram is a comb, and a mixture's components settle on its teeth. Spread
by `rounding`, it is a staircase, which is wider than the wind was. The rose has neither fault.
"""

import functools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from xwindrose._core.arrays import Floats

_COMPASSES = (8, 12, 16, 18, 24, 32, 36, 72)  # steps of 45° down to 5°
_FEWEST_TEETH = 5  # fewer may lie on a compass by chance
_ON_TEETH = 0.98  # a few stray values do not hide the comb


def by_resolution(shares: Floats, rounding: float) -> Iterator[tuple[NDArray[np.bool_], Floats]]:
    """Split histograms on (cell, degree) into groups: which cells, and the roses to fit there."""
    left = np.ones(len(shares), bool)
    for sectors in _COMPASSES if shares.shape[-1] == 360 else ():
        if rounding and not np.isclose(rounding * sectors, 360):
            continue
        rounded = left & (_is_stairs if rounding else _is_comb)(shares, sectors)
        if rounded.any():
            yield rounded, (_from_stairs if rounding else _from_comb)(shares[rounded], sectors)
            left &= ~rounded
    yield left, shares[left]


def _is_comb(shares: Floats, sectors: int) -> NDArray[np.bool_]:
    teeth = shares[:, _teeth(sectors)]
    return (teeth.sum(axis=-1) > _ON_TEETH) & ((teeth > 0).sum(axis=-1) >= _FEWEST_TEETH)


def _from_comb(shares: Floats, sectors: int) -> Floats:
    return np.einsum("cd,sd->cs", shares, _inside(sectors))


def _is_stairs(shares: Floats, sectors: int) -> NDArray[np.bool_]:
    stairs = np.einsum("cs,sd->cd", _from_stairs(shares, sectors), _inside(sectors)) * sectors / 360
    return np.abs(stairs - shares).sum(axis=-1) < 1e-9


def _from_stairs(shares: Floats, sectors: int) -> Floats:
    return shares[:, _apart(sectors).argmin(axis=1)] * 360 / sectors


@functools.cache
def _apart(sectors: int) -> Floats:
    """The angle from each sector's centre to each whole degree."""
    return np.abs((np.arange(360) - 360 / sectors * np.arange(sectors)[:, None] + 180) % 360 - 180)


@functools.cache
def _teeth(sectors: int) -> NDArray[np.intp]:
    return np.flatnonzero((_apart(sectors) <= 0.5).any(axis=0))


def _inside(sectors: int) -> Floats:
    """How much of each degree lies in each sector."""
    return np.clip(180 / sectors + 0.5 - _apart(sectors), 0, 1)
