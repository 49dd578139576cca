"""A kind of sum is one declaration, which the engine serves without knowing it."""

import dataclasses
import itertools
import warnings

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from xwindrose import WindroseError
from xwindrose.summary.engine import kernels, plan
from xwindrose.summary.engine.requests import EXPONENTS, Moments, Part, PowerSums, Request, Table
from xwindrose.summary.sources.kinds import source_of

import reference
from samples import chunkings, grid, series

declared = dataclasses.dataclass(frozen=True, eq=False)


@declared
class Highest(Request):
    @property
    def parts(self):
        return {"highest": Part({}, empty=np.nan, combine=np.fmax)}

    def add(self, tile, groups, out):
        np.fmax.at(out["highest"].T, groups, tile.speed)


@declared
class SumBySector(Request):
    @property
    def parts(self):
        return {"total": Part({"row": 6, "speed_bin": 1})}

    def add(self, tile, groups, out, values):
        for rows, _ in tile.rows(4):
            kernels.add_to_table(groups, rows, None, np.array(values, order="C"), out["total"])


@declared
class LastLull(Request):
    """The steps below 8 m/s at the end of the series, which only an ordered combine can find."""

    @property
    def parts(self):
        return {"steps": Part({}), "lull": Part({})}

    def add(self, tile, groups, out):
        for speeds in tile.speed:
            out["steps"] += 1
            out["lull"][:, 0] = (out["lull"][:, 0] + 1) * (speeds < 8)

    def combine(self, earlier, later):
        carried = earlier["lull"] * (later["lull"] == later["steps"])
        return {"steps": earlier["steps"] + later["steps"], "lull": carried + later["lull"]}


@pytest.fixture(scope="module")
def wind():
    wind = grid(60, freq="97h")
    wind["u10"][::7, 0] = np.nan
    return wind


@given(data=st.data(), lazy=st.booleans(), steps=st.sampled_from([1, 20]))
def test_new_kinds_of_sum_work_on_any_chunks(wind, data, lazy, steps):
    chunked = wind.chunk(data.draw(chunkings(wind.sizes))) if lazy else wind
    other = data.draw(st.sampled_from([wind.v10.T, wind.v10.chunk(time=9), wind.time.dt.day]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan, "_BATCH_SIZES", [(steps, 1e9)])
        patch.setattr(plan, "_BLOCK_BYTES", 2**10)
        requests = Highest("month"), SumBySector(beside=(other,)), LastLull()
        highest, by_sector, lulls = da.compute(*source_of(chunked).gather(*requests))
    speed, direction = reference.polar(wind.u10, wind.v10)
    expected = wind.u10.copy(data=speed).groupby("time.month").max()
    np.testing.assert_allclose(highest.highest, expected, rtol=1e-15)
    from_the_east = (direction >= 45) & (direction < 135)
    values = other.broadcast_like(wind.u10).transpose(*wind.u10.dims).values.astype(float)
    np.testing.assert_allclose(by_sector.total[..., 1, 0], (values * from_the_east).sum(0))
    np.testing.assert_array_equal(lulls.lull, np.cumprod(speed[::-1] < 8, axis=0).sum(0))


def test_another_variable_must_be_on_the_same_samples(wind):
    later = wind.v10.assign_coords(time=wind.time + np.timedelta64(1, "h"))
    for other in later, wind.v10.expand_dims(level=2):
        with pytest.raises(WindroseError, match="v10 must be on the wind's own times"):
            source_of(wind).gather(SumBySector(beside=(other,)))


def test_a_summary_refuses_a_sum_that_it_does_not_hold(wind):
    with pytest.raises(WindroseError, match="needs the samples"):
        source_of(wind.windrose.summarize()).gather(Highest())


def test_power_sums_match_numpy():
    random = np.random.default_rng(0)
    speed = np.r_[10 ** random.uniform(-3, 2, 5000), 0, 1, 2**0.5, np.nan]
    direction = np.r_[np.nan, random.uniform(0, 360, speed.size - 1)]
    (sums,) = source_of(series(speed=speed, direction=direction)).gather(PowerSums(None, 4))
    rows = np.where(np.isnan(direction), 4, reference.sector_of(direction, 4))
    for row in range(5):
        own = speed[(rows == row) & (speed > 0)][:, None]
        powers = own ** np.array(EXPONENTS)
        np.testing.assert_allclose(sums.powers[row], powers.sum(0), rtol=1e-12)
        np.testing.assert_allclose(sums.log_powers[row], (powers * np.log(own)).sum(0), rtol=1e-11)
    assert sums.powers[5].values.tolist() == [1] + [0] * 7
    assert not sums.log_powers[5].any()


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_sum_has_the_same_digits_whatever_is_gathered_with_it(dtype):
    """Other sums change the shape of the tiles, and so which of them hold the missing sample."""
    wind = grid(1500, (3, 301), freq="7h").astype(dtype)
    wind["u10"][700, 1, 7] = np.nan
    source = source_of(wind)
    (alone,) = source.gather(Moments())
    *_, beside_others = source.gather(Table(None, 360), Moments("hour"), Moments())
    xr.testing.assert_identical(alone, beside_others)


@pytest.mark.parametrize("chunks", [None, 1])
def test_many_impossible_speeds_warn_once(chunks, monkeypatch):
    monkeypatch.setattr(plan, "_BATCH_SIZES", [(1, 1e9)])
    wind = series(speed=[120, 480, 950, 1300, np.nan, np.inf])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        (wind.chunk(chunks) if chunks else wind).windrose.statistics().compute()
    (warning,) = caught
    assert "3 of 4" in str(warning.message)


def test_forty_years_of_the_globe_at_one_step_a_chunk_take_few_tasks():
    steps = 40 * 8766
    batches, spans = plan.make_plan([(1,) * steps], [(721,), (1440,)], 4000, 8)
    assert len(list(itertools.product(*spans))) * len(batches) < steps / 2
