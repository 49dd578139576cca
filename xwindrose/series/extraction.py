"""Take a series out of the wind: its speed or direction, at some sites or at another height."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xwindrose._core import checks, metadata
from xwindrose._core.angles import turn, wrap
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError, OptionError
from xwindrose.summary.cells import evenly_chunked
from xwindrose.summary.sources.base import Source
from xwindrose.wind.heights import same_height
from xwindrose.wind.options import as_tuple
from xwindrose.wind.places import cell_places, nearest_cells

_MOST_SLICED_SITES = 32
_LEAST_SHEAR, _MOST_SHEAR = -0.5, 1.0  # exponents that extrapolation may raise a speed by


def speed(source: Source) -> xr.DataArray:
    """The wind speed of every sample.

    Returns
    -------
    xarray.DataArray
        `wind_speed` in m/s, on the wind's own dimensions. NaN where a sample is missing.

    Examples
    --------
    >>> import xarray as xr
    >>> xr.Dataset({"u": ("time", [3.0]), "v": ("time", [4.0])}).windrose.speed().values
    array([5.])
    """
    wind = source.wind("speed")
    source.require("speed", speed=True)
    series = evenly_chunked(wind.as_series(wind_speed=wind.polar()[0]))
    settings: dict[str, Any] = wind.speed_rounding.settings
    return metadata.describe(series, {}, **settings)["wind_speed"]


def direction(source: Source) -> xr.DataArray:
    """The direction that the wind comes from, for every sample.

    Returns
    -------
    xarray.DataArray
        `wind_from_direction` in degrees clockwise from true north, on the wind's own dimensions.
        NaN where a sample is calm, missing or has no direction.

    Examples
    --------
    >>> import xarray as xr
    >>> xr.Dataset({"u": ("time", [5.0, 0]), "v": ("time", [0.0, 0])}).windrose.direction().values
    array([270.,  nan])
    """
    wind = source.wind("direction")
    source.require("direction", direction=True)
    series = wind.as_series(wind_from_direction=wind.polar()[1])
    return evenly_chunked(series)["wind_from_direction"]


def at(
    source: Source, latitude: ArrayLike, longitude: ArrayLike, *, names: ArrayLike | None = None
) -> xr.Dataset:
    """The wind of the cells nearest to some points, on the dimension `site`.

    Any grid with latitudes and longitudes will do, as will stations, a summary or a rose. Lazy wind
    stays lazy, and only those cells are read. A point outside every cell of a grid, or over 25 km
    from every station, is an error.

    Parameters
    ----------
    latitude, longitude
        Degrees, as two numbers or two lists. Longitudes may run from −180 or from 0.
    names
        A label for each site. By default 0, 1, 2 and so on.

    Returns
    -------
    xarray.Dataset
        Ready for `.windrose`, as from `open_wind`, with each cell's own latitude and longitude.

    Examples
    --------
    >>> grid = xwindrose.tutorial.synthetic_era5(years=1)
    >>> sites = grid.windrose.at([59.9, 44.3], [-49.8, -50.2], names=["north", "south"])
    >>> sites["latitude"].to_series().to_dict()
    {'north': 60.0, 'south': 44.0}
    """
    latitudes, longitudes = as_tuple(latitude), as_tuple(longitude)
    labels = range(len(latitudes)) if names is None else as_tuple(names)
    if not 0 < len(latitudes) == len(longitudes) == len(labels) == len(set(labels)):
        raise OptionError(
            f"Each site needs a latitude, a longitude and a name of its own, but there are "
            f"{len(latitudes)} latitudes, {len(longitudes)} longitudes and {len(set(labels))} "
            "different names."
        )
    place = cell_places(source.dataset)
    cells = nearest_cells(place, zip(latitudes, longitudes, strict=True))
    dataset = _series(source) if source.has_samples else source.dataset
    dataset = source.weighting.recorded_on(source.own_unit.convert(dataset))
    where = _picked(xr.Dataset({one.name: one.variable for one in place}), cells)
    sites = _picked(dataset.drop_vars(where, errors="ignore"), cells).assign_coords(where.variables)
    return evenly_chunked(sites.assign_coords(site=("site", list(labels), {"long_name": "site"})))


def _series(source: Source) -> xr.Dataset:
    """Directions are turned to true north before cells are chosen, as that needs the grid."""
    wind = source.wind("at")
    kept = source.dataset.filter_by_attrs(windrose_kept=1)
    return wind.as_dataset(converted=int(wind.converted) or None).assign(kept.data_vars)


def _picked(dataset: xr.Dataset, cells: Sequence[dict[Hashable, int]]) -> xr.Dataset:
    """The cells along `site`. What has no dimension of the grid stays as it is."""
    if not cells[0]:
        return dataset.expand_dims(site=len(cells))
    points = {dim: xr.Variable("site", [cell[dim] for cell in cells]) for dim in cells[0]}
    sites = dataset.isel(points).drop_vars("site", errors="ignore")
    if len(cells) <= _MOST_SLICED_SITES:
        # Dask reads whole chunks for a list of points, but passes a slice on to the file.
        for name, variable in dataset.data_vars.variables.items():
            if variable.chunks and set(points) <= set(variable.dims):
                joined = xr.Variable.concat([variable.isel(cell) for cell in cells], "site")
                sites[name] = joined.chunk({"site": -1}).transpose(*sites[name].dims)
    return sites


def at_height(source: Source, height: float, *, shear: float | None = None) -> xr.Dataset:
    """The series at another height, sample by sample.

    Parameters
    ----------
    height
        Metres above the ground.
    shear
        A fixed exponent α, applied from the nearest height. It is needed if there is only one
        height: about 0.14 suits open land, and 0.10 the sea. Prefer it far outside the known
        heights. It does not change how the direction turns.

    Returns
    -------
    xarray.Dataset
        A series of `wind_speed` (m/s) and `wind_from_direction` (degrees).

    Notes
    -----
    With z₁ the nearest height, and z₂ the nearest on the other side or else the next nearest::

        U = U₁ (z / z₁)^α,  with α = ln(U₂ / U₁) / ln(z₂ / z₁)
        θ = θ₁ + (θ₂ − θ₁) (z − z₁) / (z₂ − z₁),  the shorter way round

    Where one speed is zero, speed is linear in ln z. Where one direction is missing, the other is
    used. Near calm, α can have any value. So an extrapolated speed never exceeds what α = 1 gives
    upwards, or α = −0.5 downwards, and a sample that meets this limit keeps the direction θ₁.

    Examples
    --------
    >>> import xarray as xr
    >>> mast = xr.Dataset({"wind_speed": (("time", "height"), [[4.0, 9]])}, {"height": [10, 90]})
    >>> mast.windrose.at_height(30)["wind_speed"].round(2).values
    array([6.])
    """
    height = checks.positive("height", height)
    shear = None if shear is None else checks.number("shear", shear, -1, 2)
    wind = source.wind("at_height")
    speed, direction = wind.polar()
    if "height" not in speed.coords or speed["height"].dims not in ((), ("height",)):
        raise DataError(
            "The wind's height in metres is not known. Say it first, as in "
            "ds.windrose(height=80).at_height(100, shear=0.14)."
        )
    if "height" not in speed.dims:
        speed, direction = speed.expand_dims("height"), direction.expand_dims("height")
    heights = speed["height"].values.astype(float)
    near, far = _two_nearest(heights, height)
    if near == far and shear is None and wind.has_speed and not same_height(heights[near], height):
        raise DataError(
            f"The wind is at {heights[near]:g} m only, so its shear is unknown. Pass shear=, the "
            "power law's exponent: about 0.14 over open land and 0.10 at sea."
        )
    arrays = xr.apply_ufunc(
        _between,
        *(array.variable.isel(height=i) for i in (near, far) for array in (speed, direction)),
        kwargs={
            "heights": (heights[near], heights[far], height),
            "shear": shear if wind.has_speed else 0.0,
            "calm": wind.calm,
        },
        output_core_dims=[(), ()],
        output_dtypes=[float, float],
        dask="parallelized",
    )
    coords = speed.coords.to_dataset().drop_dims("height")
    coords = coords.assign_coords(height=((), height, metadata.HEIGHT))
    speed, direction = (xr.DataArray(array, coords.coords) for array in arrays)
    series = wind.as_series(wind_speed=speed, wind_from_direction=direction)
    if shear is not None or near == far:  # one factor for all speeds stretches their rounding too
        factor = (height / heights[near]) ** (shear or 0.0)
        steps: dict[str, Any] = {n: x * factor for n, x in wind.speed_rounding.settings.items()}
        series = metadata.describe(series, {}, **steps)
    return evenly_chunked(source.weighting.recorded_on(series))


def _two_nearest(heights: Floats, wanted: float) -> tuple[int, int]:
    """The nearest height, and the nearest on the other side, or else the next nearest."""
    if not np.all(heights > 0) or len(set(heights)) < len(heights):
        raise DataError(
            f"A power law needs distinct heights above 0 m, not {checks.listing(heights)}. Choose "
            "some with .windrose(height=[...])."
        )
    near, *others = np.argsort(np.abs(heights - wanted), kind="stable").tolist()
    if same_height(heights[near], wanted):
        return near, near
    opposite = [i for i in others if (heights[i] > wanted) != (heights[near] > wanted)]
    return near, [*opposite, *others, near][0]


def _between(
    speed: Floats,
    direction: Floats,
    far_speed: Floats,
    far_direction: Floats,
    heights: tuple[float, float, float],
    shear: float | None,
    calm: float,
) -> tuple[Floats, Any]:
    near, far, wanted = heights
    too_steep = np.False_
    with np.errstate(all="ignore"):
        if shear is not None or near == far:
            new_speed = speed * (wanted / near) ** (shear or 0.0)
        else:
            share = np.log(wanted / near) / np.log(far / near)
            power_law = speed * (far_speed / speed) ** share
            logarithmic = np.maximum(speed + share * (far_speed - speed), 0)
            usable = np.isfinite(power_law) & (speed > 0) & (far_speed > 0)
            new_speed = np.where(usable, power_law, logarithmic)
            if share < 0:
                most = speed * (wanted / near) ** (_MOST_SHEAR if wanted > near else _LEAST_SHEAR)
                too_steep, new_speed = new_speed > most, np.minimum(new_speed, most)
        if near != far:
            veer = np.nan_to_num(turn(direction, far_direction)) * (wanted - near) / (far - near)
            turned = wrap(direction + np.where(too_steep, 0, veer))
            direction = np.where(np.isnan(direction), far_direction, turned)
    return new_speed, np.where(new_speed > calm, direction, np.nan)
