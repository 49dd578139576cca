"""What it does to the AEP that a reanalysis's rose stands in for the site's."""

import functools

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError
from xwindrose.energy.attributes import DESCRIPTIONS
from xwindrose.energy.bootstrap import Resampling
from xwindrose.energy.comparisons import LEAST_OVERLAP, Comparisons, too_short
from xwindrose.energy.farm import FARM_CORE, farm_of
from xwindrose.series.concurrent import CORE, Concurrent, concurrent
from xwindrose.series.decomposition import check_decomposable
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.kernels import Rules
from xwindrose.summary.sources.kinds import WindLike, source_of

_NAME = "long_term_uncertainty"
_SHORTEST_STEP = 1 / 60  # hours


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
