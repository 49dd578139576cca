"""windkit's binned wind climate. Making one does not need windkit."""

import numpy as np
import xarray as xr

from xwindrose._core import metadata
from xwindrose.io.exports.climates import binned_climate
from xwindrose.io.exports.place import Place, place_of
from xwindrose.summary.engine.requests import SpeedBins
from xwindrose.summary.sources.base import Source

_WGS84 = {
    "grid_mapping_name": "latitude_longitude",
    "crs_wkt": (
        'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
        'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]'
    ),
}
_ATTRIBUTES = {
    "wsfreq": {"units": "1", "long_name": "share of the sector's time in the speed bin"},
    "wdfreq": {"units": "1", "long_name": "share of the time in the sector"},
    "wsbin": {"units": "m s-1", "long_name": "centre of the speed bin"},
    "south_north": {"units": "degrees_north", "standard_name": "latitude"},
    "west_east": {"units": "degrees_east", "standard_name": "longitude"},
    "height": metadata.HEIGHT,
    "crs": _WGS84,
}


def to_windkit(
    source: Source,
    *,
    sectors: int | None = None,
    speed_bins: SpeedBins | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
) -> xr.Dataset:
    """A windkit binned wind climate, `wsfreq` and `wdfreq`, of a place or a whole grid. It is lazy.

    An even grid of latitudes and longitudes keeps its shape, as `south_north` and `west_east`.
    Other grids and stations lie along `stacked_point`, and one place and height along `point`.
    Bins, calms and samples with no direction are treated as in `to_tab`.
    """
    table = binned_climate(source, "to_windkit", sectors, 12, speed_bins)
    place = place_of(table, "to_windkit", latitude, longitude)
    floor, ceiling = table["speed_bin"].values, table["speed_top"].values
    centres, half = table["sector"].values, 180 / table.sizes["sector"]
    table = _placed(table, place).rename(speed_bin="wsbin").transpose("wsbin", "sector", ...)
    shares = table.sum("wsbin", skipna=False)
    climate = xr.Dataset({"wsfreq": table / shares.where(shares != 0, 1), "wdfreq": shares})
    climate = climate.assign_coords(
        wsbin=(floor + ceiling) / 2,
        wsfloor=("wsbin", floor),
        wsceil=("wsbin", ceiling),
        sector_floor=("sector", (centres - half) % 360),
        sector_ceil=("sector", (centres + half) % 360),
        crs=np.int8(0),
    )
    for name, attrs in _ATTRIBUTES.items():
        climate[name].attrs = attrs | ({"grid_mapping": "crs"} if name in climate.data_vars else {})
    return climate.assign_attrs({"Conventions": "CF-1.8", "Object type": "Binned Wind Climate"})


def _placed(table: xr.DataArray, place: Place) -> xr.DataArray:
    """The table in one of windkit's three spatial structures."""
    north, east, height = place
    ground = list(dict.fromkeys([*north.dims, *east.dims]))
    table = table.reset_coords(drop=True).drop_vars([*ground, "height"], errors="ignore")
    if not (ground or height.dims):
        table = table.expand_dims("point")
        names = ("south_north", "west_east", "height")
        return table.assign_coords(
            {n: p.set_dims("point") for n, p in zip(names, place, strict=True)}
        )
    table = table if height.dims else table.expand_dims("height")
    table = table.assign_coords(height=np.ravel(height))
    if len(ground) == 2 and _is_even(north) and _is_even(east):
        table = table.rename(dict(zip(ground, ("south_north", "west_east"), strict=True)))
        table = table.assign_coords(south_north=north.values, west_east=east.values)
        table = table.sortby(["south_north", "west_east"])
        return table.transpose(..., "height", "south_north", "west_east")
    sizes = {dim: table.sizes[dim] for dim in ground}
    if ground:
        table = table.stack(stacked_point=ground, create_index=False).drop_vars(
            ground, errors="ignore"
        )
    else:
        table = table.expand_dims("stacked_point")
    return table.assign_coords(
        south_north=("stacked_point", np.ravel(north.set_dims(sizes))),
        west_east=("stacked_point", np.ravel(east.set_dims(sizes))),
    ).transpose(..., "height", "stacked_point")


def _is_even(axis: xr.Variable) -> bool:
    steps = np.diff(np.sort(np.ravel(axis)))
    return axis.ndim == 1 and np.allclose(steps, steps[:1], rtol=1e-3)
