"""How each year, season or month differs from its normal."""

import dataclasses
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xwindrose._core import checks
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError, OptionError, warn
from xwindrose.statistics.differences import check_same_calm, on_the_same_cells, shared_sectors
from xwindrose.statistics.frequencies import difference_between
from xwindrose.statistics.years import YearByYear, Years, is_covered
from xwindrose.summary.engine.requests import By, Moments, Request, Table
from xwindrose.summary.grouping import by_keys, with_year
from xwindrose.summary.sources.base import Source
from xwindrose.summary.sources.kinds import WindLike, source_of

_OUTPUTS = {
    "speed_anomaly": ["year"],
    "direction_anomaly": ["year"],
    "frequency_anomaly": ["year", "sector"],
    "rose_difference": ["year"],
    "coverage": ["year"],
}


def anomalies(
    source: Source,
    *,
    normal: Sequence[int] | WindLike | None = None,
    by: By = None,
    sectors: int | None = None,
    min_coverage: float = 0.0,
) -> xr.Dataset:
    """Each year's wind, or each of its seasons or months, minus the normal for that group.

    The normal is the same group, pooled over the normal years. A summary must be made by year.

    Parameters
    ----------
    normal : sequence of int, or a wind, optional
        The first and last of the normal years, such as ``(1991, 2020)``, or a longer list of
        years. Or another wind on the same cells and heights, such as a stored summary, all of
        which is the normal. By default, all years of this wind.
    by : optional
        {by}
    sectors : int, default 12
        {sectors}
    min_coverage : float
        A year's group that is less complete than this is NaN, and is left out of the normal.
        By default, incomplete groups count as they are.

    Returns
    -------
    xarray.Dataset
        On `year` and the groups: `speed_anomaly` (m/s), `direction_anomaly` (degrees from −180
        to 180, clockwise positive), `frequency_anomaly` (on `sector`), `rose_difference`
        (percent) and `coverage`, the share of the group that has samples.

    Examples
    --------
    >>> import xarray as xr
    >>> time = xr.date_range("2001", "2003-12-31")
    >>> wind = xr.Dataset({"wind_speed": ("time", time.year - 1995.0)}, {"time": time})
    >>> found = wind.windrose.anomalies(normal=(2001, 2002), by="month")
    >>> found.speed_anomaly.sel(year=2003, month=1).item()
    1.5
    """
    other = source_of(normal) if isinstance(normal, WindLike) and not _holds_years(normal) else None
    count = shared_sectors(source, other, sectors) if other else sectors
    question = YearByYear(source, "anomalies", count, 0, min_coverage, by)
    sums = source.gather(*question.requests)
    years = sums[0]["year"].values
    if other:
        others = _other_normal(other, question, sums[0], by)
        _check_whole_years(question, by, 1.0)
        return question.finish(_against_other, sums, _OUTPUTS, *others)
    chosen = np.isin(years, years if normal is None else _normal_years(normal, years))
    _check_whole_years(question, by, float(question.covered.isel(year=chosen).median()))
    result = question.finish(_against_own, sums, _OUTPUTS, chosen=chosen)
    if source.weighting.balance and "month" not in by_keys(by):
        kept = is_covered(result.variables["coverage"], min_coverage) & xr.Variable("year", chosen)
        others = _balanced_normal(question, xr.DataArray(kept), by)
        result = question.finish(_against_other, sums, _OUTPUTS, *others)
    return source.describe(result, {}, normal=years[chosen][[0, -1]].tolist())


def _holds_years(normal: Any) -> bool:
    return isinstance(normal, xr.DataArray) and normal.name == "year"


def _normal_years(normal: Any, held: NDArray[np.integer]) -> NDArray[np.integer]:
    years = np.asarray(normal)
    if (
        years.ndim != 1
        or years.dtype.kind not in "iu"
        or not years.size
        or (years.size == 2 and years[0] > years[1])
    ):
        raise OptionError(
            "normal must be its first and last year, such as (1991, 2020), a longer list of years, "
            f"or a summary, not {normal!r}."
        )
    if years.size == 2:
        years = np.arange(years[0], min(years[1], years[0] + 10_000) + 1)
    if lacking := np.setdiff1d(years, held).tolist():
        raise DataError(
            f"The record runs from {held[0]} to {held[-1]}, and lacks the normal years "
            f"{checks.listing(lacking, 8)}. Choose years that it has, or list them one by one, or "
            "pass a summary of the normal period as normal=."
        )
    return years


def _other_normal(
    normal: Source, question: YearByYear, own: xr.Dataset, by: By
) -> list[xr.DataArray]:
    """The sums of another wind, on this one's cells and groups."""
    source = question.source
    normal.require("A normal", speed=source.has_speed, direction=source.has_direction)
    check_same_calm(source, normal)
    if source.weighting.balance and normal.has_counts:
        normal = normal.weighing(balance=source.weighting.balance)
    moments, table = normal.gather(Moments(by), Table(by, question.sectors))
    groups: dict[Hashable, Any] = {name: own[name].values for name in by_keys(by)}
    for name, labels in groups.items():
        if lacking := np.setdiff1d(labels, moments[name]).tolist():
            raise DataError(
                f"The normal has no {name} {checks.listing(lacking)}. Make it from whole years."
            )
    if "year" in moments.dims:
        raise DataError("The normal has a rose for each year. Make it without by='year'.")
    mine = own["moments"].isel(year=0, drop=True)
    groups |= _own_part(mine, moments)
    return [
        on_the_same_cells(mine, sums.sel(groups), ("this wind", "the normal"))[1]
        for sums in (moments["moments"], table["counts"])
    ]


def _own_part(mine: xr.DataArray, normal: xr.Dataset) -> dict[Hashable, Any]:
    """The normal may have more heights than the wind, or the grid that the wind is a cell of."""
    picks = {}
    for name in mine.coords.keys() & normal.coords.keys():
        if name == "height" or (name in normal.dims and not mine[name].ndim):
            own, held = mine[name].values, normal[name].values
            if not np.isin(own, held).all():
                raise DataError(
                    f"This wind has the {name} {checks.listing(np.ravel(own))}, and the normal "
                    f"{checks.listing(np.ravel(held), 8)}. Select the same in both, as with "
                    "height=, or use xwindrose.compare."
                )
            if name in normal.dims:
                picks[name] = own
    return picks


def _balanced_normal(question: YearByYear, kept: xr.DataArray, by: By) -> list[xr.DataArray]:
    """Balanced years do not add up to a balanced normal if some of them lack months."""
    plain = question.source.weighing(balance=None)

    def pooled(*requests: Request) -> list[xr.Dataset]:
        yearly = (dataclasses.replace(own, by=with_year(own.by, "anomalies")) for own in requests)
        return [sums.where(kept, 0).sum("year") for sums in plain.gather(*yearly)]

    requests = Moments(by), Table(by, question.sectors)
    moments, table = question.source.weighting.gather(pooled, requests)
    return [moments["moments"], table["counts"]]


def _check_whole_years(question: YearByYear, by: By, usual: float) -> None:
    """A few months against a whole year's normal show the season, and not an anomaly."""
    short = (question.covered < usual / 2) & (question.covered >= question.min_coverage)
    if by_keys(by).keys() <= {"hour", "solar_hour"} and short.any():
        warn(
            f"The record holds under half of {checks.listing(short.year.values[short])}, which is "
            "compared with the normal of whole years. Pass by='month' to compare like with like, "
            "or min_coverage=0.5 to leave it out."
        )


def _against_own(years: Years, chosen: NDArray[np.bool_]) -> dict[str, Floats]:
    return _anomalies(years, years.pooled(chosen[None].astype(float)))


def _against_other(years: Years, moments: Floats, table: Floats) -> dict[str, Floats]:
    normal = years._replace(moments=moments[..., None, :], table=table[..., None, :, :])
    return _anomalies(years, normal)


def _anomalies(years: Years, normal: Years) -> dict[str, Floats]:
    found = years.minus(normal)
    return {
        "speed_anomaly": found.speed,
        "direction_anomaly": found.direction,
        "frequency_anomaly": found.frequency,
        "rose_difference": difference_between(years.means()[0], normal.means()[0]),
        "coverage": np.broadcast_to(years.coverage, found.speed.shape),
    }
