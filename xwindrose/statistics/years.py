"""The sums of each year, with years that are too incomplete left out."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xwindrose._core import angles, checks, metadata
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import warn
from xwindrose.statistics.attributes import DESCRIPTIONS
from xwindrose.statistics.frequencies import rose_request, sector_shares, weights_of
from xwindrose.statistics.general import speed_exponent_for, weighted_direction
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.requests import By, Moments, Table, Totals
from xwindrose.summary.grouping import with_year
from xwindrose.summary.sources.base import Source

T = TypeVar("T")

_ROUNDING = 1e-12  # a year with every sample has a coverage of 1, not just under
_MOST_CORRELATION = 0.9
_FEWEST_TO_CORRELATE = 10  # in fewer years, the correlation is mostly chance
_FEWEST_INDEPENDENT = 5  # or a chance correlation would make an interval endless
_NO_SCATTER = 1e-18  # below this sum of squares, years differ from a line by rounding alone


class Means(NamedTuple):
    frequency: Floats  # with the sectors last
    direction: Floats
    speed: Floats

    def stacked(self) -> Floats:
        """On (..., quantity, year): direction, speed, then the frequency of each sector."""
        singles = np.stack([self.direction, self.speed], -2)
        return np.concatenate([singles, np.swapaxes(self.frequency, -1, -2)], -2)


class Years(NamedTuple):
    """Sums with the year as their last leading axis. Years left out hold zeros."""

    coverage: Floats
    kept: NDArray[np.bool_]
    moments: Floats  # (..., year, field)
    table: Floats  # (..., year, row, 1), weighted by speed to the exponent
    exponent: int

    @classmethod
    def of(cls, moments: Floats, table: Floats, covered: Floats, exponent: int) -> "Years":
        totals = Totals.of(moments)
        coverage = coverage_of(totals.samples, totals.samples + totals.missing, covered)
        return cls(coverage, totals.samples > 0, moments, table, exponent)

    def keeping(self, min_coverage: Floats | float) -> "Years":
        kept = self.kept & is_covered(self.coverage, min_coverage)
        return self._replace(
            kept=kept,
            moments=np.where(kept[..., None], self.moments, 0),
            table=np.where(kept[..., None, None], self.table, 0.0),
        )

    def means(self) -> Means:
        """NaN where there is nothing."""
        totals = Totals.of(self.moments)
        direction = weighted_direction(totals, self.exponent)
        return Means(sector_shares(self.table)[..., 0], direction, totals.speed[1] / totals.samples)

    def minus(self, other: "Years") -> Means:
        own, theirs = self.means(), other.means()
        turn = angles.turn(theirs.direction, own.direction)
        return Means(own.frequency - theirs.frequency, turn, own.speed - theirs.speed)

    def pooled(self, weights: Floats | None = None) -> "Years":
        """All years added together, or once for each row of `weights` on (..., row, year)."""
        weights = np.ones((1, self.moments.shape[-2])) if weights is None else weights
        table = (weights @ self.table[..., 0])[..., None]
        return self._replace(moments=weights @ self.moments, table=table)


class YearByYear:
    """A question about years: what to gather for it, and how to finish it cell by cell."""

    def __init__(
        self,
        source: Source,
        method: str,
        sectors: int | None,
        speed_exponent: int,
        min_coverage: float,
        by: By,
    ) -> None:
        self.source, self.method = source, method
        self.exponent = checks.whole_number("speed_exponent", speed_exponent, 0, 3)
        if self.exponent:
            speed_exponent_for(source, method, self.exponent)
        self.min_coverage = checks.number("min_coverage", min_coverage, 0, 1)
        self.sectors = source.sectors(sectors, 12, with_speed=self.exponent > 0)
        by = with_year(by, method)
        self.covered = source.time_covered(by)
        self.requests: tuple[Moments, Table] = (
            Moments(by),
            rose_request(by, self.sectors, self.exponent),
        )

    def finish(
        self,
        function: Callable[..., Mapping[str, Any]],
        sums: Sequence[xr.Dataset],
        outputs: Mapping[str, Sequence[Hashable]],
        *others: xr.DataArray,
        **options: Any,
    ) -> xr.Dataset:
        """Apply `function(years, *others, **options)`, keeping what the variables allow."""
        moments = sums[0]["moments"]
        self._check_some_year_is_kept(moments)
        result = per_cell(
            _with_years,
            moments,
            weights_of(sums[1], self.exponent),
            self.covered,
            *others,
            core=["year", "field", "row", "speed_bin"],
            outputs=on_offer(outputs, self.source),
            coords={"sector": metadata.sector_coordinate(self.sectors)},
            integers=["year_count"],
            finish=function,
            exponent=self.exponent,
            min_coverage=self.min_coverage,
            options=options,
        )
        return self.source.describe(
            result.transpose(*moments.dims, ..., missing_dims="ignore"),
            DESCRIPTIONS,
            sectors=self.sectors,
            speed_exponent=self.exponent,
            min_coverage=self.min_coverage,
        )

    def _check_some_year_is_kept(self, moments: xr.DataArray) -> None:
        """Years of one season all fall short of a whole year, and nothing but NaN would be left."""
        coverage = self.covered
        if moments.chunks is None:  # the rest of the year may be masked, and not left out
            totals = Totals.of(moments.transpose(..., "field").values)
            valid = totals.samples / np.maximum(totals.samples + totals.missing, _ROUNDING)
            coverage = coverage * moments.isel(field=0, drop=True).copy(data=valid)
        each_year = coverage.reduce(np.max, set(coverage.dims) - {"year"}, initial=0).values
        # One or two years may be a short record that happens to span New Year.
        if (each_year > 0).sum() > 2 and not is_covered(best := each_year.max(), self.min_coverage):
            enough = math.floor(90 * np.median(each_year[each_year > 0])) / 100
            warn(
                f"No year has enough samples for {self.method}, so results about years are NaN: "
                f"the fullest is {best:.0%} covered, and {self.min_coverage:.0%} is needed. If "
                f"every year holds the same season, pass min_coverage={enough:g}, or name the "
                "season, as in by=xarray.groupers.SeasonGrouper(['JJAS'])."
            )


def coverage_of(samples: Floats, steps: Floats, covered: Floats) -> Floats:
    """`covered` is the share of each year that has `steps`, with or without `samples`."""
    return np.where(samples > 0, samples / steps * covered, 0)


def is_covered(coverage: Any, min_coverage: Floats | float) -> Any:
    return coverage >= min_coverage - _ROUNDING


def on_offer(outputs: Mapping[str, T], *sources: Source) -> dict[str, T]:
    """The results that winds with only a speed, or only a direction, can give."""
    lacking = [] if all(source.has_speed for source in sources) else ["speed"]
    if not all(source.has_direction for source in sources):
        lacking += ["direction", "frequency", "rose"]
    return {name: own for name, own in outputs.items() if not any(w in name for w in lacking)}


def mean_and_std(values: Floats, axis: int = -1) -> tuple[Floats, Floats]:
    """Ignoring NaN, dividing by N − 1, and without NumPy's warnings for too few values."""
    count = np.isfinite(values).sum(axis, keepdims=True)
    mean = np.nansum(values, axis, keepdims=True) / count
    variance = np.nansum((values - mean) ** 2, axis, keepdims=True) / np.maximum(count - 1, 0)
    return mean.squeeze(axis), np.sqrt(variance).squeeze(axis)


def independent_years(values: Floats, years: Floats) -> Floats:
    """How many independent years these annual values are worth, if each resembles the one before.

    That is N (1 − r) / (1 + r), where r is the lag-1 correlation about a straight line, corrected
    for its bias in short records. The last axis is the years, and NaN marks those left out.
    """
    known = np.isfinite(values)
    count = known.sum(-1)
    times = np.where(known, years, np.nan)
    x, y = (np.nan_to_num(own - mean_and_std(own)[0][..., None]) for own in (times, values))
    rest = y - x * ((x * y).sum(-1) / (x * x).sum(-1))[..., None]
    follows = known[..., 1:] & known[..., :-1] & (np.diff(years) == 1)
    products = (rest[..., 1:] * rest[..., :-1] * follows).sum(-1) / follows.sum(-1) * (count - 1)
    squares = (rest * rest).sum(-1)
    correlation = (count * products / squares + 2) / (count - 4)
    telling = (count >= _FEWEST_TO_CORRELATE) & np.isfinite(correlation) & (squares > _NO_SCATTER)
    correlation = np.clip(np.where(telling, correlation, 0), 0, _MOST_CORRELATION)
    worth = count * (1 - correlation) / (1 + correlation)
    return np.maximum(worth, np.minimum(count, _FEWEST_INDEPENDENT))


def _with_years(
    moments: Floats,
    table: Floats,
    covered: Floats,
    *others: Floats,
    finish: Callable[..., Mapping[str, Any]],
    exponent: int,
    min_coverage: float,
    options: Mapping[str, Any],
) -> Mapping[str, Any]:
    years = Years.of(moments, table, covered, exponent).keeping(min_coverage)
    return finish(years, *others, **options)
