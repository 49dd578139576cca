"""Where a map's cells fall on the page, and which of them have room for a rose or an arrow."""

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

    def on_page(self, view: Floats | None = None) -> NDArray[np.complexfloating]:
        """x + iy at one scale on both axes, and NaN outside the projection or the `view`."""
        x, y = self.x, self.y
        if self.crs is not None:
            x, y, _ = np.moveaxis(self.crs.transform_points(plate_carree(), x, y), -1, 0)
            view = np.array([self.crs.x_limits, self.crs.y_limits]) if view is None else view
        shown = np.isfinite(x) & np.isfinite(y)
        if view is not None:
            (left, right), (bottom, top) = np.sort(view)
            shown &= (x >= left) & (x <= right) & (y >= bottom) & (y <= top)
        return np.where(shown, x, np.nan) + 1j * self.stretch * np.where(shown, y, np.nan)

    def corners(self) -> tuple[Floats, Floats]:
        """Of a grid's cells, `eastwards`."""
        x, y = _corners(self.x[self.eastwards]), _corners(self.y[self.eastwards])
        return x, np.clip(y, -90, 90) if self.geographic else y

    def with_edges(self) -> "Cells":
        """A grid's corners in place of its cells."""
        x, y = self.corners()
        return dataclasses.replace(self, x=x, y=y)

    @property
    def eastwards(self) -> Any:
        """An index that sorts a grid's columns, since joining a region across a seam unsorts it."""
        return np.s_[:, np.argsort(self.x[0]) if np.all(self.x == self.x[0]) else slice(None)]

    def extent(self, places: NDArray[np.complexfloating]) -> float:
        """The longer side round these places on the page. One place alone is given about 1°."""
        in_metres = self.crs is not None and np.ptp(self.crs.x_limits) > 720
        return float(max(np.ptp(places.real), np.ptp(places.imag))) or (1e5 if in_metres else 1)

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
    """The cells that get a mark: the `kept` ones of those that the `picks` select."""

    picks: dict[Hashable, NDArray[np.intp]]
    kept: NDArray[np.bool_]
    centres: NDArray[np.complexfloating]
    north: NDArray[np.complexfloating]
    radius: float

    def of(self, values: NDArray[Any]) -> NDArray[Any]:
        """From an array on all the cells."""
        return values[np.ix_(*self.picks.values())][self.kept]


def plate_carree() -> Any:
    return import_extra("cartopy.crs", "maps").PlateCarree()


def cells_of(method: str, dataset: xr.Dataset, dims: Collection[Hashable], crs: Any) -> Cells:
    """`dims` are those of a result that are neither groups nor panels."""
    if place := cell_places(dataset):
        y, x = place
        if x.ndim in (1, 2) and set(x.dims) <= set(dims):
            return Cells(x.dims, _in_one_piece(x.values), y.values, True, crs)
    own = [dim for dim in dims if dim != "height" and dataset[dim].dtype.kind in "iuf"]
    if place or len(own) != 2:
        raise DataError(
            f"{method} needs a grid, or stations with a latitude and a longitude. The wind's "
            f"dimensions, besides time, are: {checks.listing(dims)}. For one site, use plot.rose."
        )
    if crs is not None:
        raise DataError("A map projection needs latitude and longitude. Use plain axes.")
    y, x = xr.broadcast(*(dataset[dim].astype(float) for dim in own[:: -1 if own[0] == "x" else 1]))
    return Cells(x.dims, x.values, y.values, False, None)


def choose_sites(cells: Cells, across: int, view: Floats | None) -> Sites:
    """Thin to about `across` sites along the longer side of the `view`, or of the data."""
    places = cells.on_page(view)
    if np.isnan(places).all():
        raise DataError("No cell is inside the map. Check its extent and projection.")
    extent = cells.extent(places[~np.isnan(places)])
    spacing = extent / across
    shown = np.isfinite(places).sum()
    if cells.gridded and cells.crs is not None:
        places = _clear_of_the_edge(places, cells.crs, _FILL * spacing)
    inset = np.isfinite(places).sum() < shown
    even = cells.gridded and all(_is_even(places, axis) for axis in (0, 1))
    steps = [
        _every(places, axis, spacing, inset) if even else np.arange(size)
        for axis, size in enumerate(places.shape)
    ]
    least = spacing * (_CLOSEST if even or not cells.gridded else 0.9)
    kept, nearest = _spaced(places[np.ix_(*steps)], least)
    if not kept.any():
        return choose_sites(cells, 2 * across, view)
    used = [np.unique(indices) for indices in np.nonzero(kept)]
    steps, kept = [one[some] for one, some in zip(steps, used, strict=True)], kept[np.ix_(*used)]
    places = places[np.ix_(*steps)]
    radius = _FILL * min(nearest, 2 * extent if cells.gridded else extent / 3)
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


def _clear_of_the_edge(places: NDArray[np.complexfloating], crs: Any, margin: float) -> Any:
    """NaN where a mark would reach over the edge of the globe, unless that leaves none."""
    inside = import_extra("shapely", "maps").contains_xy
    clear = inside(crs.domain.buffer(-margin), places.real, places.imag)
    return np.where(clear, places, np.nan) if clear.any() else places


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


def _every(
    places: NDArray[np.complexfloating], axis: int, spacing: float, inset: bool
) -> NDArray[np.intp]:
    """Evenly strided indices along one axis of the grid, centred on the part that is shown."""
    used = np.flatnonzero(~np.isnan(places).all(1 - axis))
    stride = max(round(spacing / np.median(_gaps(places, axis))), 1)
    # Half a stride stays clear at each end, unless the places are inset from the edge already.
    count = (len(used) - 1) // stride + 1 if inset else max(len(used) // stride, 1)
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


def _corners(centres: Floats) -> Floats:
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return (padded[1:, 1:] + padded[1:, :-1] + padded[:-1, 1:] + padded[:-1, :-1]) / 4
