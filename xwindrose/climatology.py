"""Statistics, fits and variability together, from one reading of the samples."""

import xarray as xr

from xwindrose.distributions.ellipse.fit import ellipse_from
from xwindrose.distributions.von_mises.fit import von_mises_from, von_mises_requests
from xwindrose.distributions.weibull.fit import weibull_from, weibull_request
from xwindrose.statistics.frequencies import frequencies_from, rose_request
from xwindrose.statistics.general import statistics_from
from xwindrose.statistics.interannual import interannual_from
from xwindrose.statistics.years import YearByYear
from xwindrose.summary.cells import evenly_chunked
from xwindrose.summary.engine.requests import By, Moments, Request
from xwindrose.summary.grouping import by_keys
from xwindrose.summary.sources.base import Source


def climatology(
    source: Source,
    *,
    sectors: int | None = None,
    components: int | str = 2,
    min_coverage: float = 0.9,
    by: By = None,
) -> xr.Dataset:
    """Statistics, fits and variability in one Dataset, from one reading of the samples.

    Parameters
    ----------
    sectors
        {sectors}
        The default is 12. The direction fits choose their own.
    components
        The number of von Mises components, or "auto".
    min_coverage
        {min_coverage}
    by
        {by}

    Returns
    -------
    xarray.Dataset
        The variables of `statistics`, `fit_weibull` by sector, `fit_ellipse`, `fit_von_mises` and
        `interannual`. Fits are left out if the input lacks the speed or direction that they need.
        Those of `interannual` are left out if the input has no dates, or if `by` has "year".

    Examples
    --------
    >>> ds = xwindrose.tutorial.synthetic_era5(years=2, latitudes=2, longitudes=3)
    >>> ds.windrose(height=100).climatology()["sector_weibull_A"].dims
    ('latitude', 'longitude', 'sector')
    """
    count = source.sectors(sectors, 12, with_speed=source.has_speed)
    wanted: dict[str, Request] = {"moments": Moments(by)}
    by_sector = count if source.has_direction else None
    if source.has_speed:
        wanted["speeds"], estimator = weibull_request(source, "mle", by_sector, by)
    else:
        wanted["sectors"] = rose_request(by, count, 0)
    if source.has_direction:
        _, wanted["degrees"], wanted["rose"] = von_mises_requests(source, by)
    years = None
    if source.has_years() and "year" not in by_keys(by):
        years = YearByYear(source, "climatology", count, 0, min_coverage, by)
        wanted["annual moments"], wanted["annual rose"] = years.requests
    sums = dict(zip(wanted, source.gather(*wanted.values()), strict=True))

    parts = [statistics_from(source, sums["moments"])]
    if source.has_speed:
        parts.append(weibull_from(source, estimator, sums["speeds"], by_sector))
    else:
        parts.append(frequencies_from(source, sums["sectors"], count))
    if source.has_direction:
        directions = sums["moments"], sums["degrees"], sums["rose"]
        parts.append(ellipse_from(source, sums["rose"]))
        parts.append(von_mises_from(source, *directions, components=components))
    if years:
        parts.append(interannual_from(years, [sums["annual moments"], sums["annual rose"]]))
    merged = evenly_chunked(xr.merge(parts, compat="override", join="exact"))
    return merged.assign_attrs(windrose_sectors=count, windrose_components=components)
