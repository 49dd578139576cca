"""What it does to the AEP that a reanalysis's rose stands in for the site's."""

import copy
import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.angles import wrap
from xwindrose._core.arrays import Floats, per_chunk
from xwindrose._core.errors import DataError, OptionError, warn
from xwindrose._core.forward import documented
from xwindrose.energy.attributes import DESCRIPTIONS
from xwindrose.energy.bootstrap import SCHEMES, Resampling, drawn_years
from xwindrose.energy.farm import FARM_CORE, Farm, farm_of
from xwindrose.energy.production import METHODS, Climate, annual_energy, percent_change
from xwindrose.series.concurrent import (
    CORE,
    Concurrent,
    Pairing,
    at_slots,
    concurrent,
    each_cell,
    warn_if_stuck,
)
from xwindrose.series.decomposition import check_daily, check_decomposable
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.graph import sum_series
from xwindrose.summary.sources.base import Source
from xwindrose.summary.sources.kinds import WindLike, source_of
from xwindrose.wind import doubts
from xwindrose.wind.rounding import SpeedRounding
from xwindrose.wind.samples import Wind

_NAME = "long_term_uncertainty"
_SHORTEST_STEP = 1 / 60  # hours
_LEAST_OVERLAP = 0.9  # years of samples, within a period of a year or more

Year = tuple[Floats, Floats]  # speed and direction
Pairs = Iterator[tuple[Year, Year]]  # the reference, then what is compared with it


@documented
def long_term_uncertainty(
    table: xr.DataArray,
    measured: WindLike,
    reanalysis: WindLike,
    *,
    samples: int = 200,
    seed: int = 0,
    block_days: int = 7,
    hourly: str = "samples",
    resampling: str | None = None,
    method: str = "histogram",
    keep_rose: bool = True,
) -> xr.Dataset:
    """The uncertainty of a farm's AEP from taking the long-term rose from a reanalysis.

    Random years are drawn from the period that both series share, and two AEPs are compared in
    each. That period must span a year and hold 0.9 years of samples. Less is an error, or NaN in a
    cell of a grid.

    Parameters
    ----------
    table
        A power table, from `energy.power_table` or `energy.wake_free_table`. Any further dimensions
        that it has, such as several turbines or wake models, broadcast.
    measured, reanalysis
        {wind}
        Their cells and heights broadcast, and each one's own `rounding` is honoured.
    samples
        How many years to draw.
    seed
        {seed}
    block_days
        The length of the blocks that make a year. Blocks that run far into a gap are not used.
    hourly
        How a finer measured wind is brought to the reanalysis's time step: by taking "samples" at
        its times, or "means" over the step that starts at each.
    resampling
        How a year is drawn. The last three are there to compare with.

        - "seasonal", the default: blocks of the record, each from within 30 days of its date.
        - "residuals": the cycles of one year, with blocks of residuals from any. See `decompose`.
        - "blocks": blocks of the record from any season.
        - "subsampling": one unbroken year of the record.
    method
        The form of the AEP, as in `aep`. The fits of "weibull" add errors of their own.
    keep_rose
        False is another way to say ``resampling="residuals"``.

    Returns
    -------
    xarray.Dataset
        In percent of AEP, except `overlap`:

        - `bias_difference`, on `sample`: the AEP with the reanalysis's directions against that with
          the measured ones, both with measured speeds. `mean_bias` is its mean, and `bias` its
          standard deviation.
        - `disjunct_difference`, `mean_disjunct` and `disjunct`: the same for the measured wind at
          the reanalysis's time step against all of it. They are 0 if the measured step is no finer.
        - `long_term`: the root sum of squares of `bias` and `disjunct`.
        - `overlap`: the years of concurrent samples.

    References
    ----------
    Chang, "Propagation of wind direction uncertainty into wake modelling", §3.2, appendix B.

    Examples
    --------
    >>> table = xwindrose.energy.wake_free_table([3, 12, 25], [0, 2, 2], units="MW", sectors=36)
    >>> table = table.where(table["sector"] != 270, table * 0.6)  # wakes in a west wind
    >>> site = xwindrose.tutorial.synthetic_era5(years=1, latitudes=1, longitudes=1).squeeze()
    >>> wind = site.compute().windrose(height=100)
    >>> result = xwindrose.energy.long_term_uncertainty(table, wind, site.windrose(height=10))
    >>> dict(result["bias_difference"].sizes)
    {'sample': 200}
    """
    farm = farm_of(table, reserved=["sample"])
    source, long_source = source_of(measured), source_of(reanalysis)
    samples = checks.whole_number("samples", samples, 2, 10**6)
    checks.one_of("hourly", hourly, ["samples", "means"])
    checks.one_of("method", method, METHODS)
    how = Resampling(
        _scheme(resampling, keep_rose),
        checks.whole_number("block_days", block_days, 1, 90),
        checks.seed(seed),
    )
    both = concurrent(source, long_source, _NAME)
    _check_times(both, how.scheme)
    long_wind = long_source.wind(_NAME)
    doubts.check_rounding(long_wind, farm.sectors)
    series = [*both.measured, *both.reanalysis]
    means = hourly == "means" and both.pairing.stride > 1
    # Rebuilt speeds are not rounded, and means of rounded speeds lie on finer steps.
    step = 0 if how.scheme == "residuals" else source.speed_rounding.step
    fine = _Counter.of(source, farm, method, step)
    coarse = _Counter.of(source, farm, method, step / both.pairing.stride) if means else fine
    comparisons = _Comparisons(
        both.pairing,
        fine,
        coarse,
        coarse._replace(rules=dataclasses.replace(coarse.rules, rounding=long_wind.rounding)),
        samples,
        how,
        means,
        alone=all(array.ndim == 1 for array in series),
    )
    overlap = per_cell(comparisons.overlap, *series, core=CORE, outputs={"overlap": ()})["overlap"]
    overlap, energy = farm.beside(overlap)
    compare = functools.partial(
        per_cell,
        outputs={"difference": ["sample"]},
        coords={"sample": xr.Variable("sample", np.arange(samples))},
    )
    # The coordinates that `overlap` and `energy` keep are the ones that go together.
    bare = [xr.DataArray(array.variable) for array in series]
    bias = compare(comparisons.bias, energy, *bare, core=[*CORE, *FARM_CORE])
    disjunct = compare(comparisons.disjunct, energy, *bare[:2], core=[CORE[0], *FARM_CORE])
    scalars = ["long_term", "bias", "mean_bias", "disjunct", "mean_disjunct"]
    result = per_cell(
        _spreads,
        overlap,
        bias["difference"],
        disjunct["difference"],
        core=["sample"],
        outputs={name: [] for name in scalars}
        | {"bias_difference": ["sample"], "disjunct_difference": ["sample"]},
    )
    return source.describe(
        result.drop_vars("sample").assign(overlap=overlap.variable),
        DESCRIPTIONS,
        samples=samples,
        seed=how.seed,
        block_days=how.block_days,
        hourly=hourly,
        resampling=how.scheme,
        method=method,
        keep_rose=int(how.scheme != "residuals"),
        overlap_start=both.start,
        overlap_end=both.end,
        yearly_cycle=both.pairing.pace.yearly_cycle(len(both.pairing.reanalysis)),
    )


def _scheme(resampling: str | None, keep_rose: bool) -> str:
    if resampling is None:
        return "seasonal" if keep_rose else "residuals"
    if checks.one_of("resampling", resampling, SCHEMES) != "residuals" and not keep_rose:
        raise OptionError(
            f"keep_rose=False means resampling='residuals', not {resampling!r}. Leave it out."
        )
    return resampling


def _check_times(both: Concurrent, scheme: str) -> None:
    """What the dates alone show, so that lazy wind fails at once too."""
    pairing = both.pairing
    (check_decomposable if scheme == "residuals" else check_daily)(pairing.pace, _NAME)
    if pairing.pace.step / pairing.stride < _SHORTEST_STEP * 0.99:
        raise DataError(
            f"{_NAME} needs steps of a minute or more. Use measured.windrose.resample('10min')."
        )
    year = pairing.pace.year
    if len(pairing.reanalysis) < year:
        raise _too_short(f"they share only {both.start} to {both.end}")
    paired = np.sum((pairing.measured >= 0).any(axis=1) & (pairing.reanalysis >= 0)) / year
    if paired < _LEAST_OVERLAP:
        raise _too_short(f"only {paired:.2f} years are left without the gaps")
    if scheme == "subsampling" and len(pairing.reanalysis) < 2 * year:
        warn(
            "The series share under two years, so all one-year windows overlap, and their spread "
            "is far too small. Use resampling='seasonal'."
        )


def _too_short(found: str) -> DataError:
    return DataError(
        f"The measured wind and the reanalysis must overlap by a year, of which "
        f"{_LEAST_OVERLAP:.0%} has samples, but {found}. Less would leave seasons out. Use a "
        "longer record."
    )


def _spreads(overlap: Floats, bias: Floats, disjunct: Floats) -> dict[str, Floats]:
    disjunct = np.where(overlap[..., None] < _LEAST_OVERLAP, np.nan, disjunct)
    found = {}
    for name, differences in ("bias", bias), ("disjunct", disjunct):
        found[f"{name}_difference"] = differences
        found[f"mean_{name}"] = differences.mean(axis=-1)
        found[name] = differences.std(axis=-1, ddof=1)
    return found | {"long_term": np.hypot(found["bias"], found["disjunct"])}


class _Counter(NamedTuple):
    """Finds the shares of time of drawn years, as `aep` does for the measured wind."""

    rules: Wind
    climate: Climate

    @classmethod
    def of(cls, source: Source, farm: Farm, method: str, speed_step: float) -> "_Counter":
        if speed_step != source.speed_rounding.step:
            source = copy.copy(source)
            source.speed_rounding = SpeedRounding(speed_step).with_calm(source.rules["calm"])
        return cls(source.wind(_NAME).without_samples(), Climate(source, farm, method, None, _NAME))

    def shares(self, years: Sequence[Year]) -> Floats:
        speed, direction = (
            xr.DataArray(np.stack(part), dims=("sample", "step"))
            for part in zip(*years, strict=True)
        )
        wind = dataclasses.replace(
            self.rules, first=speed, second=direction, components=False, asked_dims=("step",)
        )
        return self.climate.shares(*sum_series(wind, [self.climate.request])).values


@dataclasses.dataclass(frozen=True, eq=False)
class _Comparisons:
    """The two comparisons of AEP, on the NumPy series of a block of cells.

    `series` are the measured speed and direction, and then perhaps those of the reanalysis.
    """

    pairing: Pairing
    fine: _Counter  # for the measured wind at its own step
    coarse: _Counter  # for the measured wind at the slots
    turned: _Counter  # for those speeds with the reanalysis's directions
    samples: int
    resampling: Resampling
    means: bool  # whether a slot's measured wind is its mean, or its first sample
    alone: bool  # with no other cell to go on with, too little overlap is an error

    def overlap(self, *series: Floats) -> dict[str, Floats]:
        cells = np.broadcast_shapes(*(values.shape[:-1] for values in series))
        years = [self._years(self._paired(*values)) for _, values in each_cell(series, cells)]
        if self.alone and years[0] < _LEAST_OVERLAP:
            raise _too_short(f"only {years[0]:.2f} years are left without the gaps")
        return {"overlap": np.reshape(years, cells)}

    def bias(self, energy: Floats, *series: Floats) -> dict[str, Floats]:
        return self._differences(self._bias_pairs, (self.coarse, self.turned), energy, series)

    def disjunct(self, energy: Floats, *series: Floats) -> dict[str, Floats]:
        if self.pairing.stride == 1:
            cells = np.broadcast_shapes(energy.shape[:-2], series[0].shape[:-1])
            return {"difference": np.zeros((*cells, self.samples))}
        return self._differences(self._disjunct_pairs, (self.fine, self.coarse), energy, series)

    def _paired(self, *series: Floats) -> Floats:
        """The measured speed and both directions at the slots, NaN unless both winds are known."""
        measured = (at_slots(values, self.pairing.measured) for values in series[:2])
        speed, direction = self._coarsened(*measured)
        other_speed, other = (at_slots(values, self.pairing.reanalysis) for values in series[2:])
        known = ~np.isnan(direction) | (speed <= self.fine.rules.calm_limit)
        known &= ~np.isnan(other) | (other_speed == 0)
        directed = ~np.isnan(direction + other)
        return np.where([known, directed, directed], [speed, direction, other], np.nan)

    def _years(self, paired: Floats) -> float:
        return np.isfinite(paired[0]).sum() / self.pairing.pace.year

    def _bias_pairs(self, *series: Floats) -> Pairs:
        paired, pace = self._paired(*series), self.pairing.pace
        if self._years(paired) < _LEAST_OVERLAP:
            return
        warn_if_stuck(series[1], self.pairing)
        for speed, own, other in drawn_years(paired[0], [*paired[1:]], pace, 1, self.resampling):
            yield (speed, own), (speed, other)

    def _disjunct_pairs(self, *series: Floats) -> Pairs:
        places, pace = self.pairing.measured, self.pairing.pace
        speed, direction = (at_slots(values, places.ravel()) for values in series)
        stride = self.pairing.stride
        fine = pace._replace(step=pace.step / stride)
        for year in drawn_years(speed, [direction], fine, stride, self.resampling):
            yield (year[0], year[1]), self._coarsened(*(one.reshape(-1, stride) for one in year))

    def _coarsened(self, speed: Floats, direction: Floats) -> Year:
        """From (slot, step) to slots. Means are scalar for speed, and speed-weighted for angles."""
        if not self.means:
            return speed[:, 0], direction[:, 0]
        vector = np.nansum(speed * np.exp(1j * np.radians(direction)), axis=1)
        mean_speed = np.nansum(speed, axis=1) / np.isfinite(speed).sum(axis=1)
        return mean_speed, np.where(vector != 0, wrap(np.angle(vector, deg=True)), np.nan)

    def _differences(
        self,
        pairs_of: Callable[..., Pairs],
        counters: tuple[_Counter, _Counter],
        energy: Floats,
        series: Sequence[Floats],
    ) -> dict[str, Floats]:
        """Percent, on (..., sample). Tables that share a cell's wind share its drawn years."""
        own = [values.shape[:-1] for values in series]
        shape = np.broadcast_shapes(energy.shape[:-2], *own)
        cells = np.broadcast_shapes((1,) * len(shape), *own)
        energy = np.broadcast_to(energy, shape + energy.shape[-2:])
        found = np.full((*shape, self.samples), np.nan)
        at_once = per_chunk(2 * self.pairing.pace.year * self.pairing.stride)
        for cell, values in each_cell(series, cells):
            where = tuple(
                i if size > 1 else slice(None) for i, size in zip(cell, cells, strict=True)
            )
            pairs, done = itertools.islice(pairs_of(*values), self.samples), 0
            while batch := list(itertools.islice(pairs, at_once)):
                before, after = (
                    annual_energy(counter.shares(years), energy[where][..., None, :, :])
                    for years, counter in zip(zip(*batch, strict=True), counters, strict=True)
                )
                found[(*where, slice(done, done + len(batch)))] = percent_change(before, after)
                done += len(batch)
        return {"difference": found}
