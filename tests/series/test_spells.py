"""`spells`, against runs that are counted one sample at a time."""

import datetime
import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from xarray.groupers import SeasonGrouper

from xwindrose import WindroseError
from xwindrose.summary.engine import plan

from samples import chunkings, series


def runs(inside, hours):
    """The first place and the length of each run of consecutive hours."""
    places = np.flatnonzero(inside)
    for _, run in itertools.groupby(enumerate(places), lambda pair: hours[pair[1]] - pair[0]):
        members = [place for _, place in run]
        yield members[0], len(members)


def lulls(speed, time=None, **options):
    return series(time, speed=speed).windrose.spells(**{"below": 4, "min_duration": 2} | options)


@given(
    data=st.data(),
    seed=st.integers(0, 99),
    order=st.sampled_from(["oldest first", "newest first", "shuffled"]),
    limits=st.sampled_from([{"below": 9}, {"above": 2}, {"above": 2, "below": 8}]),
)
def test_any_chunks_and_order_give_the_runs_of_the_whole_series(data, seed, order, limits):
    random = np.random.default_rng(seed)
    hours = np.flatnonzero(random.random(120) < 0.95)
    speed = random.integers(0, 10, (len(hours), 4)).astype(float)
    speed[random.random(speed.shape) < 0.03] = np.nan
    speed[:, 2], speed[:, 3] = 5, np.nan
    time = pd.Timestamp("2001-01-30") + pd.to_timedelta(hours, "h")
    wind = xr.Dataset({"speed": (("cell", "time"), speed.T)}, {"time": time})
    places = {"newest first": slice(None, None, -1), "shuffled": random.permutation(len(time))}
    wind = wind.isel(time=places.get(order, slice(None))).chunk(data.draw(chunkings(wind.sizes)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan, "_BATCH_SIZES", [(data.draw(st.sampled_from([1, 40])), 1e9)])
        found = wind.windrose.spells(**limits, min_duration="3h", by="month").compute()
    assert found.spell_count.dims == ("cell", "month")
    inside = (limits.get("above", 0) <= speed) & (speed < limits.get("below", 99))
    for cell, month in itertools.product(range(3), (1, 2)):
        lengths = [n for first, n in runs(inside[:, cell], hours) if time[first].month == month]
        long, own = [n for n in lengths if n >= 3], found.sel(cell=cell, month=month)
        sampled = np.isfinite(speed[time.month == month, cell]).sum()
        assert (own.spell_count, own.longest_spell) == (len(long), max(lengths, default=0))
        assert own.spell_share == pytest.approx(sum(long) / sampled)
        assert own.spells_per_year == pytest.approx(len(long) / sampled * 24 * (34 - 3 * month))
    assert not found.spell_count[3].any()
    assert found.isel(cell=3).drop_vars("spell_count").to_dataarray().isnull().all()


def test_one_spell_through_many_chunks_and_tiles(monkeypatch):
    monkeypatch.setattr(plan, "_BATCH_SIZES", [(1, 1e9)])
    time = pd.date_range("2001", periods=3000, freq="10min")
    wind = xr.Dataset({"speed": (("time", "cell"), np.ones((3000, 300)))}, {"time": time})
    for own in wind, wind.chunk(time=100):
        found = own.windrose.spells(below=2, min_duration=datetime.timedelta(hours=500))
        assert (found.spell_count == 1).all()
        assert (found.longest_spell == 500).all()
        assert (found.spell_share == 1).all()


def test_a_speed_on_the_threshold_is_above_it_in_any_unit():
    for knots in range(1, 20):
        wind = series(speed=[knots] * 3).windrose(units="kt")
        assert wind.spells(above=f"{knots} kt").longest_spell == 3
        assert wind.spells(below=knots * (1852 / 3600)).longest_spell == 0


def test_extra_reports_and_a_wandering_clock_do_not_change_a_duration():
    minutes = [0, 60, 120.2, 135, 150, 180, 239.9, 300, 360, 420, 480, 540]
    time = pd.Timestamp("2001") + pd.to_timedelta(minutes, "min")
    found = lulls([9, 1, 1, 1, 1, 1, 1, 9, 9, 9, 9, 9], time)
    assert found.longest_spell == pytest.approx(4, abs=0.01)
    assert found.spell_count == 1


def test_a_change_of_step_is_no_gap():
    hourly = pd.date_range("2001", periods=240, freq="h")
    time = hourly.append(pd.date_range("2001-01-11", periods=1440, freq="10min"))
    assert lulls(np.ones(len(time)), time).longest_spell == 480


def test_a_rate_is_per_year_or_per_season_of_the_datas_own_calendar():
    time = xr.date_range("2001", periods=900, freq="D", calendar="360_day", use_cftime=True)
    speed = np.where(time.day <= 2, 1, 9)  # one spell a month, for two and a half years
    assert lulls(speed, time).spells_per_year == pytest.approx(12)
    np.testing.assert_allclose(lulls(speed, time, by="year").spells_per_year, 12)
    np.testing.assert_allclose(lulls(speed, time, by="season").spells_per_year, 3)
    overlapping = lulls(speed, time, by=SeasonGrouper(["DJFM", "MA"]))
    np.testing.assert_allclose(overlapping.spells_per_year, [4, 2])
    assert overlapping.spell_count.values.tolist() == [11, 6]


def test_a_spell_that_starts_in_no_group_is_not_counted():
    labels = xr.DataArray([np.nan, 1, 1, 1, 1, 1, 2], dims="time", name="phase")
    found = lulls([1, 1, 1, 9, 1, 1, 1], by=labels)
    assert found.spell_count.values.tolist() == [1, 0]
    assert found.longest_spell.values.tolist() == [3, 0]


def test_forecasts_that_are_pooled_run_by_valid_time():
    time, step = pd.date_range("2001", periods=4, freq="2h"), pd.to_timedelta([0, 1], "h")
    speed = [[9, 1], [1, 1], [1, 9], [9, 9]]
    wind = xr.Dataset({"speed": (("time", "step"), speed)}, {"time": time, "step": step})
    assert wind.windrose(dim=["time", "step"]).spells(below=4).longest_spell == 4
    with pytest.raises(WindroseError, match="one lead time"):
        wind.windrose.spells(below=4, by="hour")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"below": None}, "pass below= for lulls"),
        ({"above": 20}, "No speed is both"),
        ({"below": "4 parsecs"}, "below must be a speed"),
        ({"min_duration": "a while"}, "min_duration must be"),
        ({"min_duration": "24"}, "min_duration must be"),
        ({"min_duration": -1}, "min_duration must be"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(WindroseError, match=cause):
        lulls([1, 2, 3], **options)


def test_what_has_no_order_in_time_is_refused():
    wind = series(speed=[1, 2, 3])
    for own, cause in [
        (wind.windrose.summarize().windrose, "needs the samples"),
        (wind.drop_vars("time").windrose, "spells needs dates"),
        (wind.isel(time=[0]).windrose, "two different times"),
        (wind.expand_dims(member=2).windrose(dim=["time", "member"]), "Leave 'member' out"),
    ]:
        with pytest.raises(WindroseError, match=cause):
            own.spells(below=4)


def test_horns_rev(horns_rev):
    found = horns_rev.chunk(8000).windrose.spells(below=4).compute()
    assert (found.spell_count, found.longest_spell, found.spells_per_year) == (45, 77, 3.75)
    assert found.spell_share == pytest.approx(0.014364, abs=1e-6)
