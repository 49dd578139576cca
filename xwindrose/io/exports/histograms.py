"""Exports of a table by sector and speed: to WAsP, windkit and FLORIS."""

import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xwindrose._core import checks, metadata
from xwindrose._core.arrays import Floats, with_top
from xwindrose._core.errors import DataError, OptionError, import_extra, warn
from xwindrose.io.exports.site import MATTERS, Place, one_site, place_of
from xwindrose.io.writing import PathLike, check_target, finished_or_absent
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.requests import (
    CALM_ROW,
    SECTOR_ROWS,
    UNDIRECTED_ROW,
    SpeedBins,
    Table,
    speed_edges,
)
from xwindrose.summary.sources.base import Source
from xwindrose.wind.rounding import SpeedRounding

Edges = tuple[float, ...]

_USUAL_EDGES = tuple(np.arange(40.0).tolist())
_MOST_SECTORS, _MOST_BINS = 36, 50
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


def to_tab(
    source: Source,
    path: PathLike,
    *,
    sectors: int | None = None,
    speed_bins: SpeedBins | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    title: str = "Wind climate from xwindrose",
    overwrite: bool = False,
) -> Path:
    """Write the wind at one place and height as a WAsP .tab file.

    Calms go in the lowest speed bin, and speeds with no direction in their own. Both are shared
    among the sectors by frequency. The last bin is closed at the width of the one before.

    Parameters
    ----------
    path
        The file to write.
    sectors
        {sectors}
        The default is 12.
    speed_bins
        {speed_bins}
        By default they are 1 m/s wide, up to 40, or a summary's or rose's own.
    latitude, longitude
        The place, if the coordinates do not give it.
    title
        The first line of the file. It is reduced to ASCII.
    overwrite
        Whether to replace a file that exists.

    Returns
    -------
    pathlib.Path
        The file. `open_wind` reads it back as a rose.

    Examples
    --------
    >>> ds = xwindrose.tutorial.synthetic_era5(years=1, latitudes=1, longitudes=1)
    >>> ds.windrose(height=100).to_tab("site.tab").name
    'site.tab'
    """
    if not isinstance(title, str):
        raise OptionError(f"title must be text, not {title!r}.")
    target = check_target(path, overwrite=overwrite)
    table = _site_table(source, "to_tab", sectors, 12, speed_bins)
    place = place_of(table, "to_tab", latitude, longitude)
    count, bins = table.shape
    if count > _MOST_SECTORS or bins > _MOST_BINS:
        warn(
            f"Some programs read no more than {_MOST_SECTORS} sectors and {_MOST_BINS} speed bins "
            f"from a .tab file, and this one has {count} and {bins}."
        )
    shares = table.values.sum(1)
    per_mille = 1000 * table.values.T / np.where(shares > 0, shares, 1)
    lines = [
        _ascii_line(title),
        " ".join(
            f"{float(part):.{digits}f}" for part, digits in zip(place, (5, 5, 2), strict=True)
        ),
        f"{count} 1.0 0.0",
        " " * 9 + _row(100 * shares),
        *(
            f"{top:9.4f}{_row(row)}"
            for top, row in zip(table["speed_top"].values, per_mille, strict=True)
        ),
    ]
    with finished_or_absent(target, overwrite=overwrite) as draft:
        draft.write_text("\n".join(lines) + "\n", encoding="ascii", newline="\r\n")
    return target


def _row(values: Iterable[float]) -> str:
    return "".join(f"{value:10.4f}" for value in values)


def _ascii_line(text: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    words = "".join(c if c.isprintable() else " " for c in letters).split()
    return " ".join(words).encode("ascii", "replace").decode() or "-"


def to_windkit(
    source: Source,
    *,
    sectors: int | None = None,
    speed_bins: SpeedBins | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
) -> xr.Dataset:
    """A windkit binned wind climate, of one place or of a whole grid. It is lazy.

    Bins, calms and speeds with no direction are treated as in `to_tab`.

    Parameters
    ----------
    sectors
        {sectors}
        The default is 12.
    speed_bins
        {speed_bins}
        By default they are 1 m/s wide, up to 40, or a summary's or rose's own.
    latitude, longitude
        The place, if the coordinates do not give it.

    Returns
    -------
    xarray.Dataset
        `wsfreq` and `wdfreq`. An even grid of latitudes and longitudes is on `south_north` and
        `west_east`. Other grids and stations are on `stacked_point`, and one place and height on
        `point`.

    Examples
    --------
    >>> ds = xwindrose.tutorial.synthetic_era5(years=1, latitudes=1, longitudes=1)
    >>> ds.windrose.to_windkit()["wdfreq"].dims
    ('sector', 'height', 'south_north', 'west_east')
    """
    table = _binned_climate(source, "to_windkit", sectors, 12, speed_bins)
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


def to_floris(
    source: Source,
    *,
    sectors: int | None = None,
    speed_bins: SpeedBins | None = None,
    turbulence_intensity: float = 0.1,
) -> Any:
    """A FLORIS wind rose for one place and height.

    Bins, calms and speeds with no direction are treated as in `to_tab`. FLORIS needs even bins,
    so uneven ones are spread over bins of 1 m/s.

    Parameters
    ----------
    sectors
        {sectors}
        The default is 36.
    speed_bins
        {speed_bins}
        By default they are 1 m/s wide, up to 40, or a summary's or rose's own.
    turbulence_intensity
        Your assumption for the wake models. It does not come from the data.

    Returns
    -------
    floris.WindRose
        Shares of time at the centres of the sectors and speed bins.

    Examples
    --------
    >>> ds = xwindrose.tutorial.synthetic_era5(years=1, latitudes=1, longitudes=1)
    >>> ds.windrose(height=100).to_floris().freq_table.shape
    (36, 40)
    """
    intensity = checks.number("turbulence_intensity", turbulence_intensity, 0, 1)
    floris = import_extra("floris", "exports")
    table = _site_table(source, "to_floris", sectors, 36, speed_bins)
    edges, shares = _evenly_binned(np.append(0, table["speed_top"]), table.values)
    return floris.WindRose(
        wind_directions=table["sector"].values,
        wind_speeds=(edges[:-1] + edges[1:]) / 2,
        ti_table=intensity,
        freq_table=shares,
    )


def _evenly_binned(edges: Floats, shares: Floats) -> tuple[Floats, Floats]:
    if np.allclose(np.diff(edges), edges[1]):
        return edges, shares
    even = np.arange(np.ceil(edges[-1]) + 1)
    below = [np.interp(even, edges, np.append(0, np.cumsum(row))) for row in shares]
    return even, np.diff(below)


def _binned_climate(
    source: Source, export: str, sectors: int | None, default: int, speed_bins: SpeedBins | None
) -> xr.DataArray:
    """Shares on (..., sector, speed_bin) that sum to 1, with the bins' upper edges as `speed_top`.

    Calms go in the lowest bin and undirected samples in their own, shared among the sectors by
    frequency. So the rose keeps its shape, and the speeds their distribution.
    """
    source.require(export, speed=True, direction=True)
    edges = source.speed_edges or _USUAL_EDGES if speed_bins is None else speed_edges(speed_bins)
    if len(edges) < 2:
        raise DataError(f"{export} needs two speed bins or more, such as speed_bins=range(30).")
    count = source.sectors(sectors, default, with_speed=True)
    rounding = source.speed_rounding
    counted = source.own_edges() if rounding.step else edges
    (sums,) = source.gather(Table(None, count, counted))
    table = per_cell(
        _shares,
        sums["counts"],
        core=["row", "speed_bin"],
        outputs={"share": ["sector", "speed_bin"]},
        coords={
            "sector": metadata.sector_coordinate(count),
            "speed_bin": metadata.speed_bin_coordinate(edges),
        },
        rounding=rounding,
        counted=counted,
        edges=edges,
    )["share"]
    return table.assign_coords(speed_top=("speed_bin", with_top(edges)[1:]))


def _site_table(
    source: Source, export: str, sectors: int | None, default: int, speed_bins: SpeedBins | None
) -> xr.DataArray:
    """The same for one place and height, in memory."""
    table = one_site(_binned_climate(source, export, sectors, default, speed_bins), export)
    if table.isnull().any():
        raise DataError(f"{export} has no sample with both a speed and a direction to export.")
    if source.has_counts and (share := float(table.isel(speed_bin=-1).sum())) > MATTERS:
        warn(
            f"{share:.1%} of the speeds are in the last bin, which {export} has to close at "
            f"{float(table['speed_top'][-1]):g} m/s. Use speed_bins that reach higher."
        )
    return table.transpose("sector", "speed_bin")


def _shares(
    counts: NDArray[Any], rounding: SpeedRounding, counted: Edges, edges: Edges
) -> dict[str, Floats]:
    if rounding.step:
        counts = rounding.rebinned(counts, counted, np.append(edges, np.inf))
    directed = counts[..., SECTOR_ROWS, :].astype(float)
    placeless = counts[..., UNDIRECTED_ROW, :].astype(float)
    placeless[..., 0] += counts[..., CALM_ROW, :].sum(-1)
    with np.errstate(invalid="ignore"):
        rose = directed.sum(-1, keepdims=True) / directed.sum((-2, -1), keepdims=True)
        table = directed + rose * placeless[..., None, :]
        return {"share": table / table.sum((-2, -1), keepdims=True)}
