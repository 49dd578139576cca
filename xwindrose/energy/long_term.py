"""What it does to the AEP that a reanalysis's rose stands in for the site's."""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.angles import wrap
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError
from xwindrose.distributions.weibull.estimators import LIKELIHOOD_EDGES
from xwindrose.energy.attributes import DESCRIPTIONS
from xwindrose.energy.bootstrap import Resampling, rebuilt_years
from xwindrose.energy.farm import FARM_CORE, farm_of
from xwindrose.energy.production import annual_energy, fitted_shares
from xwindrose.series.concurrent import (
    CORE,
    Concurrent,
    Pairing,
    at_slots,
    concurrent,
    each_cell,
    warn_if_stuck,
)
from xwindrose.series.decomposition import check_decomposable
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine import blocks
from xwindrose.summary.engine.kernels import Rules
from xwindrose.summary.engine.requests import Table
from xwindrose.summary.sources.kinds import WindLike, source_of

_NAME = "long_term_uncertainty"
_SHORTEST_STEP = 1 / 60  # hours

LEAST_OVERLAP = 0.9  # years of samples, within a period of a year or more
_PAIRS_A_BATCH = 20

Year = tuple[Floats, Floats]  # speed and direction
Pairs = Iterator[tuple[Year, Year]]  # the reference, then what is compared with it


def long_term_uncertainty(
    table: xr.DataArray,
    measured: WindLike,
    reanalysis: WindLike,
    *,
    samples: int = 200,
    seed: int = 0,
    block_days: int = 7,
    hourly: str = "samples",
    keep_rose: bool = True,
) -> xr.Dataset:
    """The AEP's uncertainty, in percent, from taking the long-term rose from a reanalysis.

    Both series are decomposed over their common period, and `samples` one-year series are rebuilt
    from the same random blocks of residuals, `block_days` long: Chang, "Propagation of wind
    direction uncertainty into wake modelling", §3.2. Gaps are left out. Rebuilding smooths the
    rose, so directions are mapped back on to it; `keep_rose=False` skips that, as Chang does.

    - `bias_difference`, on `sample`: the AEP with the reanalysis's directions against that with
      the measured ones, both with measured speeds. `mean_bias` is its mean, and `bias` its
      standard deviation.
    - `disjunct_difference`, `mean_disjunct` and `disjunct`: the same for the measured wind at the
      reanalysis's time step against all of it. They are 0 if the measured step is no finer.
      `hourly` says whether to take "samples" at the reanalysis's times, or "means" from each.
    - `long_term`: the root sum of squares of `bias` and `disjunct`.
    - `overlap`: years of concurrent samples. A short one understates `bias`.

    The overlap must span a year, with 0.9 years of samples. Cells and heights broadcast, and a
    cell with too few samples is NaN.
    """
    farm, source = farm_of(table, reserved=["sample"]), source_of(measured)
    samples = checks.whole_number("samples", samples, 2, 10**6)
    seed = checks.whole_number("seed", seed, 0, 2**63 - 1)
    block_days = checks.whole_number("block_days", block_days, 1, 90)
    checks.one_of("hourly", hourly, ["samples", "means"])
    both = concurrent(source, source_of(reanalysis), _NAME)
    _check_times(both)
    series = [*both.measured, *both.reanalysis]
    comparisons = Comparisons(
        both.pairing,
        Rules(False, source.rules["calm"], source.rules["max_speed"], 0.0),
        farm.edges,
        samples,
        Resampling(block_days, seed, bool(keep_rose)),
        means=hourly == "means",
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
        seed=seed,
        block_days=block_days,
        hourly=hourly,
        keep_rose=int(bool(keep_rose)),
        overlap_start=both.start,
        overlap_end=both.end,
        yearly_cycle=both.pairing.pace.yearly_cycle(len(both.pairing.reanalysis)),
    )


def _check_times(both: Concurrent) -> None:
    """What the dates alone show, so that lazy wind fails at once too."""
    pairing = both.pairing
    check_decomposable(pairing.pace, _NAME)
    if pairing.pace.step / pairing.measured.shape[1] < _SHORTEST_STEP * 0.99:
        raise DataError(
            f"{_NAME} needs steps of a minute or more. Use measured.windrose.resample('10min')."
        )
    year = pairing.pace.year
    if len(pairing.reanalysis) < year:
        raise DataError(too_short(f"they share only {both.start} to {both.end}"))
    paired = np.sum((pairing.measured >= 0).any(axis=1) & (pairing.reanalysis >= 0)) / year
    if paired < LEAST_OVERLAP:
        raise DataError(too_short(f"only {paired:.2f} years are left without the gaps"))


def _spreads(overlap: Floats, bias: Floats, disjunct: Floats) -> dict[str, Floats]:
    disjunct = np.where(overlap[..., None] < LEAST_OVERLAP, np.nan, disjunct)
    found = {}
    for name, differences in ("bias", bias), ("disjunct", disjunct):
        found[f"{name}_difference"] = differences
        found[f"mean_{name}"] = differences.mean(axis=-1)
        found[name] = differences.std(axis=-1, ddof=1)
    return found | {"long_term": np.hypot(found["bias"], found["disjunct"])}


@dataclasses.dataclass(frozen=True, eq=False)
class Comparisons:
    pairing: Pairing
    rules: Rules
    speed_edges: Floats
    samples: int
    resampling: Resampling
    means: bool  # whether a slot's measured wind is its mean, or its first sample
    alone: bool  # with no other cell to go on with, too little overlap is an error

    def overlap(self, *series: Floats) -> dict[str, Floats]:
        cells = np.broadcast_shapes(*(values.shape[:-1] for values in series))
        years = [self._overlap(*values) for _, values in each_cell(series, cells)]
        if self.alone and years[0] < LEAST_OVERLAP:
            raise DataError(too_short(f"only {years[0]:.2f} years are left without the gaps"))
        return {"overlap": np.reshape(years, cells)}

    def bias(self, energy: Floats, *series: Floats) -> dict[str, Floats]:
        return {"difference": self._differences(self._bias_pairs, energy, series)}

    def disjunct(self, energy: Floats, *series: Floats) -> dict[str, Floats]:
        if self.pairing.measured.shape[1] == 1:
            cells = np.broadcast_shapes(energy.shape[:-2], series[0].shape[:-1])
            return {"difference": np.zeros((*cells, self.samples))}
        return {"difference": self._differences(self._disjunct_pairs, energy, series)}

    def _overlap(self, *series: Floats) -> float:
        speed, direction = self._measured_at_slots(*series[:2])
        other_speed, other = (at_slots(values, self.pairing.reanalysis) for values in series[2:])
        usable = ~np.isnan(direction) | (speed <= self.rules.calm)
        usable &= ~np.isnan(other) | (other_speed == 0)
        return usable.sum() / self.pairing.pace.year

    def _bias_pairs(self, *series: Floats) -> Pairs:
        if self._overlap(*series) < LEAST_OVERLAP:
            return
        warn_if_stuck(at_slots(series[1], self.pairing.measured[:, 0]), self.pairing.pace)
        measured = self._measured_at_slots(*series[:2])
        winds = np.stack([*measured, at_slots(series[3], self.pairing.reanalysis)])
        winds[:, np.isnan(winds).any(axis=0)] = np.nan  # all are decomposed on the same steps
        for speed, direction, other in rebuilt_years(
            winds[0], list(winds[1:]), self.pairing.pace, 1, self.resampling
        ):
            yield (speed, direction), (speed, other)

    def _disjunct_pairs(self, *series: Floats) -> Pairs:
        places, pace = self.pairing.measured, self.pairing.pace
        speed, direction = (at_slots(values, places.ravel()) for values in series)
        stride = places.shape[1]
        fine = pace._replace(step=pace.step / stride)
        for year in rebuilt_years(speed, [direction], fine, stride, self.resampling):
            yield (year[0], year[1]), self._coarsened(*(one.reshape(-1, stride) for one in year))

    def _measured_at_slots(self, speed: Floats, direction: Floats) -> Year:
        places = self.pairing.measured
        return self._coarsened(at_slots(speed, places), at_slots(direction, places))

    def _coarsened(self, speed: Floats, direction: Floats) -> Year:
        """From (slot, step) to slots. Means are scalar for speed, and speed-weighted for angles."""
        if not self.means or speed.shape[1] == 1:
            return speed[:, 0], direction[:, 0]
        vector = np.nansum(speed * np.exp(1j * np.radians(direction)), axis=1)
        mean_speed = np.nansum(speed, axis=1) / np.isfinite(speed).sum(axis=1)
        return mean_speed, np.where(vector != 0, wrap(np.angle(vector, deg=True)), np.nan)

    def _differences(
        self, pairs_of: Callable[..., Pairs], energy: Floats, series: Sequence[Floats]
    ) -> Floats:
        """Percent, on (..., sample). Tables that share a cell's wind share its rebuilt years."""
        own = [values.shape[:-1] for values in series]
        shape = np.broadcast_shapes(energy.shape[:-2], *own)
        cells = np.broadcast_shapes((1,) * len(shape), *own)
        energy = np.broadcast_to(energy, shape + energy.shape[-2:])
        found = np.full((*shape, self.samples), np.nan)
        for cell, values in each_cell(series, cells):
            where = tuple(
                i if size > 1 else slice(None) for i, size in zip(cell, cells, strict=True)
            )
            own_energy = energy[where][..., None, :, :]
            pairs, done = itertools.islice(pairs_of(*values), self.samples), 0
            while batch := list(itertools.islice(pairs, _PAIRS_A_BATCH)):
                before, after = (
                    annual_energy(self._shares(years, energy.shape[-2]), own_energy)
                    for years in zip(*batch, strict=True)
                )
                found[(*where, slice(done, done + len(batch)))] = 100 * (after / before - 1)
                done += len(batch)
        return found

    def _shares(self, years: Sequence[Year], sectors: int) -> Floats:
        request = Table(None, sectors, tuple(LIKELIHOOD_EDGES.tolist()), 1, row_sums=True)
        job = blocks.Job(request, self.rules, "i4", (0,))
        sums = [
            blocks.sum_batch(job, (), np.zeros(speed.size, np.intp), [speed], [direction])[0]
            for speed, direction in years
        ]
        tables = {name: np.concatenate([one[name] for one in sums]) for name in job.parts}
        return fitted_shares(tables, LIKELIHOOD_EDGES, self.speed_edges, self.rules.calm)


def too_short(found: str) -> str:
    return (
        f"The measured wind and the reanalysis must overlap by a year, of which "
        f"{LEAST_OVERLAP:.0%} has samples, but {found}. Less would leave seasons out. Use a longer "
        "record."
    )
