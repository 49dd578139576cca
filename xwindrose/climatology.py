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
    """Everything in one Dataset, reading each chunk once.

    It holds `statistics()`, `fit_weibull(sectors=sectors)` with its `frequency`, `fit_ellipse()`,
    `fit_von_mises(components=components)` and `interannual(sectors=sectors)`. `sectors` defaults
    to 12. What the input cannot give is left out: fits of a variable that it lacks, and the
    interannual variables where there are no years to compare or `by` has "year".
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
