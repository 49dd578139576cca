"""Whether two winds differ by more than chance. The year is the unit of every test."""

import functools
import itertools
import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import stdtr

from xwindrose._core import checks, metadata
from xwindrose._core.arrays import Floats, tiles
from xwindrose._core.errors import DataError, OptionError
from xwindrose._core.forward import documented
from xwindrose.statistics.attributes import DESCRIPTIONS
from xwindrose.statistics.differences import check_same_calm, on_the_same_cells, shared_sectors
from xwindrose.statistics.frequencies import difference_between
from xwindrose.statistics.years import Years, mean_and_std, on_offer
from xwindrose.summary.cells import along, per_cell
from xwindrose.summary.engine.requests import SECTOR_ROWS, By, Moments, Table, Totals
from xwindrose.summary.grouping import by_keys, with_year
from xwindrose.summary.sources.base import Source
from xwindrose.summary.sources.kinds import WindLike, source_of
from xwindrose.wind.options import as_tuple

_FEWEST_YEARS = 3
_TIE = 1e-10  # a shuffle that is as far apart as the data may fall short by rounding
_OUTPUTS = {
    "speed_change": [],
    "direction_change": [],
    "frequency_change": ["sector"],
    "rose_difference": [],
    "speed_pvalue": [],
    "direction_pvalue": [],
    "rose_pvalue": [],
}


@documented
def compare(
    a: WindLike,
    b: WindLike,
    *,
    sectors: int | None = None,
    by: By = None,
    seed: int = 0,
    permutations: int = 999,
    min_coverage: float = 0.9,
) -> xr.Dataset:
    """How wind `b` differs from wind `a`, and how likely that is by chance.

    Speed is tested with Welch's t-test on annual means. Direction and the rose are tested by
    shuffling whole years between the two winds.

    Parameters
    ----------
    a, b : Dataset or accessor
        Two periods, scenarios, sets of years or datasets on the same cells: series, or summaries
        made with ``by="year"``. A wind without years gives the changes, but no p-values.
        One may have a further dimension, such as ensemble members. Two single sites or heights
        can also be compared.
    sectors : int, default 12
        {sectors}
    by : optional
        {by}
    seed : int
        {seed}
    permutations : int
        The number of shuffles. If fewer are possible, all of them are tried. No p-value of
        direction or rose is below 1 / (permutations + 1), or below 0.1 with three years a side.
    min_coverage : float
        The tests leave out years that are less complete than this share of that wind's median
        year. The changes use every sample.

    Returns
    -------
    xarray.Dataset
        `b` minus `a`: `speed_change` (m/s), `direction_change` (degrees, clockwise positive),
        `frequency_change` (on `sector`) and `rose_difference` (percent). `speed_pvalue`,
        `direction_pvalue` and `rose_pvalue` are NaN with under three years on a side.

    Examples
    --------
    >>> import xarray as xr
    >>> time = xr.date_range("2001", periods=8, freq="YS")
    >>> wind = xr.Dataset({"wind_speed": ("time", [5.0, 6, 5, 6, 8, 9, 8, 9])}, {"time": time})
    >>> found = xwindrose.compare(wind.isel(time=slice(4)), wind.isel(time=slice(4, 8)))
    >>> found.speed_change.item(), round(found.speed_pvalue.item(), 4)
    (3.0, 0.0003)
    """
    options: dict[str, Any] = {
        "seed": checks.seed(seed),
        "permutations": checks.whole_number("permutations", permutations, 1, 10**6),
        "min_coverage": checks.number("min_coverage", min_coverage, 0, 1),
    }
    sources = [source_of(a), source_of(b)]
    if not (outputs := on_offer(_OUTPUTS, *sources)):
        raise DataError("One wind has only speeds and the other only directions. Add the other.")
    check_same_calm(*sources)
    count = shared_sectors(sources[0], sources[1], sectors)
    before, after = _on_shared_groups([_annual_sums(own, count, by) for own in sources], by)
    before[:4], after[:4] = zip(*map(on_the_same_cells, before[:4], after[:4]), strict=True)
    result = per_cell(
        _compare,
        *(x.rename(year="year_a") if "year" in x.dims else x for x in before),
        *(x.rename(year="year_b") if "year" in x.dims else x for x in after),
        core=["year_a", "year_b", "field", "row", "speed_bin"],
        outputs=outputs,
        coords={"sector": metadata.sector_coordinate(count)},
        **options,
    )
    times = sorted(sources[0].coverage + sources[1].coverage)
    result = sources[0].describe(result, DESCRIPTIONS, sectors=count, **options)
    unit = sources[0].output_unit if sources[0].output_unit.name else sources[1].output_unit
    return unit.convert(metadata.as_cf(result, times[:1] + times[-1:]))


def significant(
    pvalue: xr.DataArray,
    *,
    level: float = 0.05,
    dim: Hashable | Sequence[Hashable] | None = None,
) -> xr.DataArray:
    """Where a map of p-values is significant, once the false discovery rate is held.

    Of many cells with no change, one in twenty has p under 0.05. The method of Benjamini and
    Hochberg lowers the threshold until chance explains only `level` of the cells that pass.

    Parameters
    ----------
    pvalue : xarray.DataArray
        Such as `speed_pvalue` from `compare`, or `speed_trend_pvalue` from `trend`.
    level : float
        The expected share of false findings among the cells that pass.
    dim : str or list of str, optional
        The dimensions of one map, if each season, say, is to be judged alone. By default, all.

    Returns
    -------
    xarray.DataArray
        True where a cell is significant, and False elsewhere, also where it has no p-value.

    References
    ----------
    Benjamini and Hochberg (1995), J. R. Statist. Soc. B 57, 289–300. Wilks (2016), Bull. Amer.
    Meteor. Soc. 97, 2263–2273.

    Examples
    --------
    >>> import xarray as xr
    >>> xwindrose.significant(xr.DataArray([0.001, 0.04, 0.3])).values.tolist()
    [True, False, False]
    """
    checks.chance("level", level, usual=0.05)
    if isinstance(pvalue, xr.Dataset):
        names = [name for name in pvalue if str(name).endswith("pvalue")]
        raise DataError(f"Pass one variable of p-values, such as {checks.listing(names)}.")
    pvalue = pvalue if isinstance(pvalue, xr.DataArray) else xr.DataArray(pvalue)
    dims = pvalue.dims if dim is None else as_tuple(dim)
    if unknown := [name for name in dims if name not in pvalue.dims]:
        raise OptionError(
            f"dim={checks.listing(unknown)} is not among {checks.listing(pvalue.dims)}."
        )
    test = functools.partial(_discoveries, axes=len(dims), level=level)
    found = along(test, pvalue.variable, dims, {name: pvalue.sizes[name] for name in dims}, bool)
    result = xr.Dataset({"significant": found.transpose(*pvalue.dims)}, pvalue.coords)
    mapping = pvalue.attrs.get("grid_mapping")
    return metadata.describe(result, DESCRIPTIONS, grid_mapping=mapping, level=level)["significant"]


def _discoveries(pvalues: Floats, axes: int, level: float) -> Any:
    from scipy.stats import false_discovery_control

    if pvalues.dtype.kind not in "iuf" or ((pvalues < 0) | (pvalues > 1)).any():
        raise DataError("p-values lie from 0 to 1. Pass a variable whose name ends in 'pvalue'.")
    found = np.zeros(pvalues.shape, bool)
    for place in np.ndindex(pvalues.shape[: pvalues.ndim - axes]):
        one_map, passed = pvalues[*place, ...], found[*place, ...]
        known = ~np.isnan(one_map)
        passed[known] = false_discovery_control(one_map[known]) <= level
    return found


def _annual_sums(source: Source, sectors: int, by: By) -> list[xr.DataArray]:
    """Moments and table of the whole record, and then moments, table and time covered on `year`.

    A wind without years is taken as one year.
    """
    yearly = with_year(by, "compare")
    grouped = yearly if source.has_years() else by
    # Balanced years do not add up to a balanced record if some of them are incomplete.
    apart = [Moments(by), Table(by, sectors)] if source.weighting.balance else []
    moments, table, *whole = source.gather(Moments(grouped), Table(grouped, sectors), *apart)
    sums = [moments["moments"], table["counts"]]
    if source.has_years():
        pooled = (
            [whole[0]["moments"], whole[1]["counts"]] if whole else [x.sum("year") for x in sums]
        )
        return [*pooled, *sums, source.time_covered(yearly)]
    if "year" in moments.dims:  # a rose for each year has shares, but no counts to pool them by
        raise DataError("compare cannot pool a rose for each year. Use the series, or a summary.")
    sums = [array.drop_vars("year", errors="ignore") for array in sums]
    return [*sums, *(array.expand_dims("year") for array in sums), xr.DataArray([1.0], dims="year")]


def _on_shared_groups(sides: list[list[xr.DataArray]], by: By) -> list[list[xr.DataArray]]:
    for name in by_keys(by):
        own, other = (side[0].indexes[name] for side in sides)
        if (shared := own[own.isin(other)]).empty:
            raise DataError(
                f"a has the {name} {checks.listing(own)} and b {checks.listing(other)}, so no "
                f"group can be compared. Leave {name!r} out of by=."
            )
        picks = {name: shared.values}
        sides = [[x.sel(picks) if name in x.dims else x for x in side] for side in sides]
    return sides


def _compare(*sums: Floats, seed: int, permutations: int, min_coverage: float) -> dict[str, Floats]:
    cells, sides = np.broadcast_shapes(sums[0].shape[:-1], sums[5].shape[:-1]), (sums[:5], sums[5:])
    before, after = (_all_years(cells, *side[2:]) for side in sides)
    whole = [
        _all_years(cells, a[..., None, :], b[..., None, :, :], np.ones(1)) for a, b, *_ in sides
    ]
    change = whole[1].minus(whole[0])
    before, after = (own.keeping(min_coverage * _median(own.coverage)) for own in (before, after))
    enough = np.minimum(before.kept.sum(-1), after.kept.sum(-1)) >= _FEWEST_YEARS
    direction, rose = _shuffled(before, after, permutations, seed)
    difference = difference_between(*(own.means().frequency for own in whole))[..., 0]
    return {
        "speed_change": change.speed[..., 0],
        "direction_change": change.direction[..., 0],
        "frequency_change": change.frequency[..., 0, :],
        "rose_difference": difference,
        "speed_pvalue": np.where(enough, _welch(before.means().speed, after.means().speed), np.nan),
        "direction_pvalue": np.where(np.isnan(change.direction[..., 0]), np.nan, direction),
        "rose_pvalue": rose,
    }


def _all_years(cells: tuple[int, ...], moments: Floats, table: Floats, covered: Floats) -> Years:
    moments = np.broadcast_to(moments, (*cells, *moments.shape[-2:]))
    return Years.of(moments, np.broadcast_to(table, (*cells, *table.shape[-3:])), covered, 0)


def _median(coverage: Floats) -> Floats:
    """Of the years that have samples."""
    count = (coverage > 0).sum(-1, keepdims=True)
    return np.take_along_axis(np.sort(coverage), -1 - np.maximum(count - 1, 0) // 2, -1)


def _welch(a: Floats, b: Floats) -> Floats:
    """SciPy's own loops over the cells if some years are NaN."""
    (mean_a, std_a), (mean_b, std_b) = mean_and_std(a), mean_and_std(b)
    count_a, count_b = np.isfinite(a).sum(-1), np.isfinite(b).sum(-1)
    error_a, error_b = std_a**2 / count_a, std_b**2 / count_b
    freedom = (error_a + error_b) ** 2 / (error_a**2 / (count_a - 1) + error_b**2 / (count_b - 1))
    pvalue = 2 * stdtr(freedom, -np.abs(mean_b - mean_a) / np.sqrt(error_a + error_b))
    return np.where(np.maximum(std_a, std_b) > _TIE, pvalue, np.nan)


def _shuffled(before: Years, after: Years, permutations: int, seed: int) -> Floats:
    """The p-values of direction and of the rose."""
    sums = np.concatenate([_directions(before), _directions(after)], -2)
    *cells, years, quantities = sums.shape
    sums = sums.reshape(-1, years, quantities)
    kept = np.concatenate([before.kept, after.kept], -1).reshape(-1, years)
    kept = kept & sums[..., 2:].any(-1)
    split = before.kept.shape[-1]
    counts = np.stack([kept[:, :split].sum(-1), kept[:, split:].sum(-1)], -1)
    pvalues = np.full((2, len(sums)), np.nan)
    for pair in np.unique(counts[counts.min(-1) >= _FEWEST_YEARS], axis=0).tolist():
        deals = _deals(*pair, permutations, seed)
        alike = np.flatnonzero((counts == pair).all(-1))
        for tile in tiles(len(alike), len(deals) * quantities):
            some = alike[tile]
            own = sums[some][kept[some]].reshape(len(some), sum(pair), quantities)
            apart = _distances(own, deals)
            pvalues[:, some] = (apart >= apart[..., :1] - _TIE).mean(-1)
    return pvalues.reshape(2, *cells)


def _directions(years: Years) -> Floats:
    """Each year's sums of sines and of cosines, and its count in each sector."""
    totals = Totals.of(years.moments)
    vector = np.stack([totals.sine[0], totals.cosine[0]], -1)
    return np.concatenate([vector, years.table[..., SECTOR_ROWS, 0]], -1)


@functools.lru_cache(maxsize=16)
def _deals(first: int, second: int, permutations: int, seed: int) -> Floats:
    """Ways to give `first` of the years to one side, as rows of 0 and 1. The true one is on top."""
    years = first + second
    if math.comb(years, first) <= permutations + 1:  # few enough to try them all
        picks = np.array(list(itertools.combinations(range(years), first)))
        return (picks[..., None] == np.arange(years)).any(1).astype(float)
    deals = np.tile(np.arange(years) < first, (permutations + 1, 1)).astype(float)
    deals[1:] = np.random.default_rng(seed).permuted(deals[1:], axis=1)
    return deals


def _distances(sums: Floats, deals: Floats) -> Floats:
    """From sums on (cell, year, quantity): the turn and the rose difference, on (cell, deal)."""
    sums = sums.transpose(2, 0, 1)
    a = (sums.reshape(-1, sums.shape[-1]) @ deals.T).reshape(*sums.shape[:2], -1)
    b = sums.sum(-1, keepdims=True) - a
    turn = np.arctan2(np.abs(a[0] * b[1] - a[1] * b[0]), a[0] * b[0] + a[1] * b[1])
    return np.stack([turn, np.abs(a[2:] / a[2:].sum(0) - b[2:] / b[2:].sum(0)).sum(0)])
