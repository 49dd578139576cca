"""Where a map's cells fall on the page, and which of them have room for a rose."""

import dataclasses
import math
from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xwindrose._core import checks
from xwindrose._core.angles import widest_gap
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError, import_extra
from xwindrose.wind.places import cell_places

_CLOSEST = 0.6  # of the spacing aimed at; nearer roses are dropped
_FILL = 0.47  # a rose's radius, as a share of the distance to its nearest neighbour
_LONGEST = 1.5  # a petal, in radii
_NUDGE = 1e-3  # degrees of latitude, to see which way the meridian runs


@dataclasses.dataclass(frozen=True, eq=False)
class Cells:
    """`x` and `y` are on `dims`: longitude and latitude if `geographic`, else the grid's own."""

    dims: tuple[Hashable, ...]
    x: Floats
    y: Floats
    geographic: bool
    crs: Any  # the cartopy projection of the axes, or None for plain ones

    @property
    def gridded(self) -> bool:
        return self.x.ndim == 2 and min(self.x.shape) > 1

    @property
    def stretch(self) -> float:
        """How much longer a unit of y is drawn than a unit of x."""
        if self.crs is not None or not self.geographic:
            return 1.0
        middle = (np.nanmin(self.y) + np.nanmax(self.y)) / 2
        return 1 / max(math.cos(math.radians(middle)), 0.25)

    def on_page(self) -> NDArray[np.complexfloating]:
        """x + iy at one scale on both axes, and NaN where the projection shows nothing."""
        x, y = self.x, self.y
        if self.crs is not None:
            x, y, _ = np.moveaxis(self.crs.transform_points(plate_carree(), x, y), -1, 0)
            (left, right), (bottom, top) = self.crs.x_limits, self.crs.y_limits
            x = np.where((x >= left) & (x <= right) & (y >= bottom) & (y <= top), x, np.nan)
        shown = np.isfinite(x) & np.isfinite(y)
        return np.where(shown, x, np.nan) + 1j * self.stretch * np.where(shown, y, np.nan)

    def north(self) -> NDArray[np.complexfloating]:
        """The unit vector on the page that points north from each cell."""
        if self.crs is None:
            return np.full(self.x.shape, 1j)
        sign = np.where(self.y > 0, -1, 1)  # towards the equator, so as not to pass a pole
        with np.errstate(invalid="ignore"):
            here, there = (
                self.crs.transform_points(plate_carree(), self.x, self.y + step) @ [1, 1j, 0]
                for step in (0, sign * _NUDGE)
            )
            return np.exp(1j * np.angle(sign * (there - here)))


@dataclasses.dataclass(frozen=True, eq=False)
class Sites:
    """The cells that get a rose: the `kept` ones of those that the `picks` select."""

    picks: dict[Hashable, NDArray[np.intp]]
    kept: NDArray[np.bool_]
    centres: NDArray[np.complexfloating]
    north: NDArray[np.complexfloating]
    radius: float


def plate_carree() -> Any:
    return import_extra("cartopy.crs", "maps").PlateCarree()


def cells_of(dataset: xr.Dataset, dims: Collection[Hashable], crs: Any) -> Cells:
    """`dims` are those of a result that are neither groups nor panels."""
    if place := cell_places(dataset):
        y, x = place
        if x.ndim in (1, 2) and set(x.dims) <= set(dims):
            return Cells(x.dims, _in_one_piece(x.values), y.values, True, crs)
    own = [dim for dim in dims if dim != "height" and dataset[dim].dtype.kind in "iuf"]
    if place or len(own) != 2:
        raise DataError(
            "plot.map needs a grid, or stations with a latitude and a longitude, and the wind has "
            f"the dimensions {checks.listing(dims)}. For one site, use plot.rose."
        )
    if crs is not None:
        raise DataError("A map projection needs latitude and longitude. Use plain axes.")
    y, x = xr.broadcast(*(dataset[dim].astype(float) for dim in own[:: -1 if own[0] == "x" else 1]))
    return Cells(x.dims, x.values, y.values, False, None)


def choose_sites(cells: Cells, across: int, view: Floats | None) -> Sites:
    """Thin to about `across` roses along the longer side of the `view`, or of the data."""
    places = cells.on_page()
    if view is not None:
        (left, right), (bottom, top) = np.sort(view) * [[1], [cells.stretch]]
        x, y = places.real, places.imag
        places = np.where((x >= left) & (x <= right) & (y >= bottom) & (y <= top), places, np.nan)
    if np.isnan(places).all():
        raise DataError("No cell is inside the map. Check its extent and projection.")
    shown = places[~np.isnan(places)]
    extent = max(np.ptp(shown.real), np.ptp(shown.imag))
    spacing = extent / across
    even = cells.gridded and all(_is_even(places, axis) for axis in (0, 1))
    steps = [
        _every(places, axis, spacing) if even else np.arange(size)
        for axis, size in enumerate(places.shape)
    ]
    least = spacing * (_CLOSEST if even or not cells.gridded else 0.9)
    kept, nearest = _spaced(places[np.ix_(*steps)], least)
    if not kept.any():
        return choose_sites(cells, 2 * across, view)
    used = [np.unique(indices) for indices in np.nonzero(kept)]
    steps, kept = [one[some] for one, some in zip(steps, used, strict=True)], kept[np.ix_(*used)]
    places = places[np.ix_(*steps)]
    alone = (extent or (1e5 if cells.crs and not _in_degrees(cells.crs) else 1)) * 2
    radius = _FILL * min(nearest, alone if cells.gridded else alone / 6)
    north = cells.north()[np.ix_(*steps)]
    return Sites(dict(zip(cells.dims, steps, strict=True)), kept, places[kept], north[kept], radius)


def petal_scale(sites: Sites, outlines: NDArray[np.complexfloating]) -> float:
    """The page length of a frequency of 1, as large as keeps every rose clear of its neighbours.

    `outlines` are the roses' corners on (site, corner), with north along the real axis. A long
    petal may pass its rose's radius where the neighbour on that side has a short one.
    """
    from scipy.spatial import KDTree

    outlines = np.nan_to_num(outlines) * sites.north[:, None]
    scale = _LONGEST * sites.radius / (np.abs(outlines).max() or 1)
    tree = KDTree(np.stack([sites.centres.real, sites.centres.imag], -1))
    for one, other in tree.query_pairs(2 * _LONGEST * sites.radius):
        apart = sites.centres[other] - sites.centres[one]
        filled = (outlines[one] / apart).real.max() + (-outlines[other] / apart).real.max()
        scale = min(scale, 2 * _FILL / filled) if filled > 0 else scale
    return float(scale)


def _in_degrees(crs: Any) -> bool:
    return bool(np.ptp(crs.x_limits) <= 720)


def _in_one_piece(longitudes: Floats) -> Floats:
    """A region that straddles its convention's seam is joined up. The globe stays as it is."""
    cut = widest_gap(longitudes)
    joined = (longitudes - cut) % 360 + cut - 360
    joined += 360 * (np.nanmin(joined) < -180)
    return joined if _span(joined) < _span(longitudes) - 1e-3 else longitudes


def _span(values: Floats) -> float:
    return float(np.nanmax(values) - np.nanmin(values))


def _gaps(places: NDArray[np.complexfloating], axis: int) -> Floats:
    gaps = np.abs(np.diff(places, axis=axis))
    return gaps[gaps > 0]


def _is_even(places: NDArray[np.complexfloating], axis: int) -> bool:
    """Whether one stride suits the whole page, as it does not on a polar map."""
    gaps = _gaps(places, axis)
    return bool(gaps.size and np.quantile(gaps, 0.9) < 2 * np.quantile(gaps, 0.1))


def _every(places: NDArray[np.complexfloating], axis: int, spacing: float) -> NDArray[np.intp]:
    """Evenly strided indices along one axis of the grid, centred on the part that is shown."""
    used = np.flatnonzero(~np.isnan(places).all(1 - axis))
    stride = max(round(spacing / np.median(_gaps(places, axis))), 1)
    count = max(len(used) // stride, 1)  # which leaves half a stride clear at each end
    return used[(len(used) - 1 - (count - 1) * stride) // 2 :: stride][:count]


def _spaced(places: NDArray[np.complexfloating], least: float) -> tuple[NDArray[np.bool_], float]:
    """Keep each place that is clear of those kept before it. Also gives their least distance."""
    free, kept, nearest = ~np.isnan(places), np.zeros(places.shape, bool), np.inf
    while free.any():
        index = np.unravel_index(free.argmax(), free.shape)
        distances = np.abs(places - places[index])
        nearest = min(nearest, distances[kept].min(initial=np.inf))
        kept[index] = True
        free &= distances > least
    return kept, nearest
