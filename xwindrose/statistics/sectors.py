"""The count, mean, scatter and maximum of speed, or of another variable, in each sector."""

import dataclasses
import functools
import re
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core import checks, metadata
from xwindrose._core.angles import Sectors, sector_count
from xwindrose._core.arrays import Floats, Integers
from xwindrose._core.errors import DataError, OptionError, WarnOnce, warn
from xwindrose._core.jit import tile_kernel
from xwindrose._core.metadata import Description
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.measures import MISSING
from xwindrose.summary.engine.requests import (
    SECTOR_ROWS,
    By,
    Part,
    Request,
    SectorsLike,
    SpeedBins,
    Sums,
    Table,
    speed_edges,
)
from xwindrose.summary.engine.tile import Tile
from xwindrose.summary.sources.base import Source
from xwindrose.wind import layouts, units
from xwindrose.wind.heights import height_coordinate
from xwindrose.wind.places import find_place
from xwindrose.wind.samples import Wind, are_many
from xwindrose.wind.time import in_memory

COUNT, MEAN, SQUARES, HIGHEST = range(4)  # squares are those of the distances from the mean
_RATIO = re.compile(r"(?i)(?<![a-z])(ti|ratio)(?![a-z])|turb\w*.?intensity|factor")


def sector_statistics(
    source: Source,
    *,
    of: str | xr.DataArray | None = None,
    sectors: SectorsLike | None = None,
    speed_bins: SpeedBins | None = None,
    by: By = None,
) -> xr.Dataset:
    """How strong the wind is from each sector, or how warm, polluted or turbulent.

    Samples that are calm or have no direction are in no sector. Samples where `of` is NaN are
    left out. A summary can answer for speed, without `speed_bins` and without `sector_max`.

    Parameters
    ----------
    of : str or xarray.DataArray, optional
        Another variable on the wind's times and cells, or its name. By default, the speed.
        `open_wind` keeps other variables only if `keep` names them. Do not pass a direction.
    sectors : int or sequence of float, default 12
        {sectors}
        {sector_edges}
    speed_bins : sequence of float, optional
        {speed_bins}
    by : optional
        {by}

    Returns
    -------
    xarray.Dataset
        `sector_count`, `sector_mean`, `sector_std` (which divides by N) and `sector_max`, on
        `sector`, and on `speed_bin` if there are bins. They have the units of `of`, except that
        any speed is converted like the wind's. An empty sector has a count of 0, and NaN.

    Examples
    --------
    >>> import xarray as xr
    >>> wind = xr.Dataset({"wind_direction": ("time", [85, 95, 270]), "no2": ("time", [40, 60, 8])})
    >>> wind.windrose.sector_statistics(of="no2", sectors=4).sector_mean.values
    array([nan, 50., nan,  8.])
    """
    binned = speed_bins is not None
    source.require("sector_statistics", speed=of is None or binned, direction=True)
    edges = (0.0,) if speed_bins is None else speed_edges(speed_bins)
    chosen = source.any_sectors(sectors, 12, with_speed=True)
    variable = Variable.chosen(source, of, "sector_statistics with of=")
    descriptions = {
        "sector_count": Description("1", f"samples of {variable.name} in the sector", "sum"),
        "sector_mean": variable.described("mean {}", "mean"),
        "sector_std": variable.described("standard deviation of {}", "standard_deviation"),
        "sector_max": variable.described("highest {}", "maximum"),
    }
    if source.has_counts and not source.has_samples and not binned:
        (sums,) = source.gather(Table(by, chosen, row_sums=True))
        formula, arrays = _from_powers, [sums["counts"], sums["row_sums"]]
        del descriptions["sector_max"]
    else:
        source.wind("sector_statistics" + " with speed_bins" * binned)
        (sums,) = source.gather(Tally(by, chosen, edges, beside=variable.beside))
        formula, arrays = _from_tally, [sums["tally"]]  # type: ignore[assignment]
    result = per_cell(
        formula,
        *arrays,
        core=["row", "speed_bin", "field", "power"],
        outputs=dict.fromkeys(descriptions, ("sector", "speed_bin")),
        coords={
            "sector": metadata.sector_coordinate(chosen),
            "speed_bin": metadata.speed_bin_coordinate(edges),
        },
        integers=[] if source.weighted or source.rules.get("rounding") else ["sector_count"],
    )
    result = result if binned else result.isel(speed_bin=0, drop=True)
    if source.weighting.balance:
        asked: dict[str, Any] = {"of": of, "sectors": sectors, "speed_bins": speed_bins, "by": by}
        plain = sector_statistics(source.weighing(balance=None), **asked)
        result["sector_count"] = plain["sector_count"].variable
    return source.describe(result, descriptions, sectors=chosen, of=variable.name)


@dataclasses.dataclass(frozen=True)
class Variable:
    """What `of=` means. With nothing `beside` the wind, it is the wind's speed."""

    name: str = "wind speed"
    units: str = "m s-1"
    beside: tuple[xr.DataArray, ...] = ()

    @classmethod
    def chosen(cls, source: Source, of: str | xr.DataArray | None, method: str) -> "Variable":
        if of is None:
            return cls()
        wind = source.wind(method)
        array = _on_the_wind(wind, _looked_up(source.dataset, of))
        if str(array.attrs.get("standard_name")).endswith("_direction"):
            warn(f"{array.name} is a direction, but of= takes plain numbers: 350 and 10 give 180.")
        name = str(array.attrs.get("long_name") or array.name)
        stated = units.attribute_units(array.attrs)
        if (scale := units.speed_scale(stated)) is None:
            return cls(name, stated or "1", (array,))
        # Arithmetic in xarray keeps the units, also where it gives a ratio.
        if _RATIO.search(str(array.name)):
            return cls(str(array.name), "1", (array,))
        doubt = f"of= is taken as a speed in {stated}. If it is not one, set its attrs['units']."
        if isinstance(of, xr.DataArray) and of.name is None and scale != source.output_unit.scale:
            warn(f"{doubt} If it is, name it with .rename(...).")
        mask = functools.partial(_possible, wind.max_speed, WarnOnce(), doubt)
        speeds = scale.apply(array)
        return cls(name, beside=(xr.apply_ufunc(mask, speeds, dask="parallelized"),))

    def described(self, template: str, cell_method: str) -> Description:
        return Description(self.units, template.format(self.name), cell_method)


def _possible(max_speed: float, warn_once: WarnOnce, doubt: str, speeds: Floats) -> Floats:
    flags = abs(speeds) > max_speed
    if are_many(int(flags.sum()), int(np.isfinite(speeds).sum())):
        warn_once(f"Many values exceed max_speed, and are left out, as {doubt}")
    return np.where(flags, np.nan, speeds)


def _looked_up(dataset: xr.Dataset, of: str | xr.DataArray) -> xr.DataArray:
    """Tidied as the wind was, so that their coordinates agree."""
    if isinstance(of, xr.DataArray):
        array = layouts.tidy(of.to_dataset(name="_of"))["_of"].rename(of.name or "the variable")
    elif not isinstance(of, str):
        raise OptionError(f"of must be a name or a DataArray, not a {type(of).__name__}.")
    elif of in dataset.variables:
        array = layouts.tidy(dataset)[of]
    else:
        raise DataError(
            f"There is no variable {of!r}, only {checks.listing(dataset)}. If the files have it, "
            f"open them with keep={of!r}."
        )
    if array.dtype.kind not in "biuf":
        raise DataError(f"{array.name} must hold numbers, not values of type {array.dtype}.")
    return layouts.plain_values(array.drop_attrs(deep=False) if array.dtype == bool else array)


def _on_the_wind(wind: Wind, array: xr.DataArray) -> xr.DataArray:
    """At the wind's heights. The engine compares the indexes, and this checks what it cannot."""
    levels, heights = height_coordinate(array), wind.first.coords.variables.get("height")
    if levels in array.dims and heights is not None and np.isin(heights, array[levels]).all():
        array = array.rename({levels: "height"}).sel(height=heights.values)
    lone = (dim for dim, size in array.sizes.items() if size == 1)  # such as a level at 2 m
    array = array.squeeze([dim for dim in lone if dim == levels or dim not in wind.first.dims])
    if wind.time_dim not in array.dims:
        raise DataError(
            f"{array.name} must be on the wind's own times, along {wind.time_dim!r}, but its "
            f"dimensions are {checks.listing(array.dims)}."
        )
    for own, other in zip(find_place(wind.first) or (), find_place(array) or (), strict=False):
        comparable = own.ndim and own.sizes == other.sizes
        if comparable and not np.allclose(
            in_memory(own), in_memory(other).transpose(*own.dims), equal_nan=True
        ):
            raise DataError(
                f"{array.name} must be on the wind's own cells, but their latitudes or longitudes "
                "differ. Select from it, or use .interp_like(ds) or .reindex_like(ds)."
            )
    return array


@dataclasses.dataclass(frozen=True, eq=False)
class Tally(Request):
    """Gives `tally` on (..., row, speed_bin, field), of speed or of the variable beside it.

    Rows are those of a `Table`. With no sectors there is one row, which needs no valid wind.
    `steps` counts all samples, the missing ones too.
    """

    sectors: Sectors | None = None
    edges: tuple[float, ...] = (0.0,)

    @property
    def parts(self) -> dict[str, Part]:
        rows = 1 if self.sectors is None else sector_count(self.sectors) + 2
        sizes = {"row": rows, "speed_bin": len(self.edges), "field": 4}
        return {
            "tally": Part(sizes, combine=_merged, unweighted=(MEAN, HIGHEST)),
            "steps": Part({}),
        }

    def add(self, tile: Tile, groups: Integers, out: Sums, *beside: Floats) -> None:
        values = beside[0] if beside else tile.speed
        out["steps"] += np.bincount(groups, minlength=out["steps"].shape[1])
        for rows, shares in [(None, None)] if self.sectors is None else tile.rows(self.sectors):
            _add_values(groups, rows, tile.bins(self.edges), shares, values, out["tally"])


@tile_kernel
def _add_values(
    groups: Integers,
    rows: Integers | None,
    bins: Integers | None,
    shares: Floats | None,
    given: Floats,
    out: Floats,
) -> None:
    """Welford's update. A plain sum of squares would lose the scatter of pressures or kelvins."""
    steps, cells = given.shape
    for step in range(steps):
        group = groups[step]
        for cell in range(np.uint64(cells)):
            value = np.float64(given[step, cell])
            row = np.uint16(0) if rows is None else rows[step, cell]
            if row != MISSING and np.isfinite(value):
                column = np.uint16(0) if bins is None else bins[step, cell]
                share = 1.0 if shares is None else shares[step, cell]
                own = out[cell, group, row, column]
                count, distance = own[COUNT] + share, value - own[MEAN]
                own[HIGHEST] = max(own[HIGHEST], value) if own[COUNT] else value
                own[COUNT] = count
                own[MEAN] += distance * (share / count)
                own[SQUARES] += share * distance * (value - own[MEAN])


def _merged(a: Floats, b: Floats) -> Floats:
    """The tally of two sets of samples together."""
    count, distance = a[..., COUNT] + b[..., COUNT], b[..., MEAN] - a[..., MEAN]
    shift = distance * (b[..., COUNT] / np.where(count > 0, count, 1))
    squares = a[..., SQUARES] + b[..., SQUARES] + a[..., COUNT] * distance * shift
    return np.stack([count, a[..., MEAN] + shift, squares, np.fmax(highest(a), highest(b))], -1)


def highest(tally: Floats) -> Floats:
    return np.where(tally[..., COUNT] > 0, tally[..., HIGHEST], np.nan)


def _from_tally(tally: Floats) -> dict[str, Floats]:
    tally = tally[..., SECTOR_ROWS, :, :]
    count = tally[..., COUNT]
    return {
        "sector_count": count,
        "sector_mean": np.where(count > 0, tally[..., MEAN], np.nan),
        "sector_std": np.sqrt(tally[..., SQUARES] / count),
        "sector_max": highest(tally),
    }


def _from_powers(counts: Floats, powers: Floats) -> dict[str, Floats]:
    count, powers = counts[..., SECTOR_ROWS, :], powers[..., SECTOR_ROWS, :]
    mean = powers[..., :1] / count
    variance = np.maximum(powers[..., 1:2] / count - mean**2, 0)
    return {"sector_count": count, "sector_mean": mean, "sector_std": np.sqrt(variance)}
