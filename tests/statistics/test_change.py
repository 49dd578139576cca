"""Anomalies, the comparison of two winds, and differences of directions and roses."""

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xwindrose
from xwindrose import WindroseError, WindroseWarning, compare, direction_difference, significant

import reference
from samples import chunkings, grid


def halves(wind, year):
    return wind.sel(time=slice(str(year - 1))), wind.sel(time=slice(str(year), None))


@pytest.fixture(scope="module")
def daily():
    return grid(2922, (1, 2), freq="D")  # 2001 to 2008


def test_a_january_at_horns_rev(horns_rev):
    found = horns_rev.windrose.anomalies(normal=(1997, 2008), by="month").sel(year=2007, month=1)
    assert found.speed_anomaly == pytest.approx(3.72383, abs=1e-5)
    speed, direction = reference.polar(horns_rev.u100, horns_rev.v100)
    normal = horns_rev.time.dt.month.values == 1
    own = normal & (horns_rev.time.dt.year.values == 2007)
    means = [reference.mean_direction(direction[k], speed[k] ** 0) for k in (normal, own)]
    roses = [reference.frequencies(speed[k], direction[k])[:, 0] for k in (normal, own)]
    assert found.direction_anomaly == pytest.approx(reference.turn(*means))
    np.testing.assert_allclose(found.frequency_anomaly, roses[1] - roses[0], atol=1e-12)
    assert found.rose_difference == pytest.approx(50 * abs(roses[1] - roses[0]).sum())


@pytest.mark.parametrize("by", [None, "month", "season"])
def test_a_summary_gives_the_same_anomalies(daily, by):
    summary = daily.windrose.summarize(by=["year", "month"])
    expected = daily.windrose.anomalies(normal=(2002, 2005), by=by)
    xr.testing.assert_allclose(summary.windrose.anomalies(normal=(2002, 2005), by=by), expected)
    listed = daily.windrose.anomalies(normal=[2002, 2003, 2004, 2005], by=by)
    xr.testing.assert_allclose(listed, expected)


def test_a_bulletin_reads_one_month_against_a_stored_normal(daily, tmp_path, no_compute):
    daily.sel(time=slice("2005")).windrose.summarize(by="month").to_netcdf(tmp_path / "normal.nc")
    normal, month = xwindrose.open_wind(tmp_path / "normal.nc"), daily.sel(time="2008-02").chunk()
    with no_compute():
        found = month.windrose.anomalies(normal=normal, by="month")
    whole = daily.windrose.anomalies(normal=(2001, 2005), by="month")
    xr.testing.assert_allclose(found, whole.sel(year=[2008], month=[2]))
    with pytest.warns(WindroseWarning, match="under half of 2008.*by='month'"):
        month.windrose.anomalies(normal=normal)


def test_a_normal_is_taken_at_the_winds_own_height_and_cell(daily):
    both = daily.assign(u100=2 * daily.u10, v100=2 * daily.v10)
    expected = both.windrose.anomalies().sel(height=100).isel(latitude=0, longitude=1)
    site = both.isel(latitude=0, longitude=1).windrose(height=100)
    xr.testing.assert_allclose(site.anomalies(normal=both.windrose.summarize()), expected)
    for wind in both.windrose, both.windrose(height=10):
        with pytest.raises(WindroseError, match=r"has the height 10.*and the normal 100\. "):
            wind.anomalies(normal=both.windrose(height=100).summarize())


def test_labels_for_the_whole_record_serve_both_periods(daily):
    a, b = halves(daily, 2005)
    found = compare(a, b, by=(daily.time.dt.day > 15).rename("late")).speed_change
    before, after = (np.hypot(x.u10, x.v10).where(x.time.dt.day > 15).mean("time") for x in (a, b))
    np.testing.assert_allclose(found.sel(late=True), after - before, atol=1e-4)


def test_a_summary_chooses_the_sectors_on_either_side(daily):
    summary = daily.windrose.summarize(sectors=16)
    found = compare(summary, daily), compare(daily, summary)
    for own in *found, daily.windrose.anomalies(normal=summary):
        assert own.sizes["sector"] == 16


@pytest.mark.parametrize("by", [None, "hour"])
def test_a_short_year_is_pointed_out_also_if_it_is_in_the_normal(daily, by):
    wind = daily.sel(time=slice("2008-02")).windrose
    with pytest.warns(WindroseWarning, match="under half of 2008.*min_coverage=0.5"):
        wind.anomalies(by=by)
    assert wind.anomalies(by=by, min_coverage=0.5).speed_anomaly.sel(year=2008).isnull().all()


def test_incomplete_groups_can_be_left_out(daily):
    found = daily.windrose.anomalies(by="season", min_coverage=0.9).sel(season="DJF")
    assert found.dropna("year").year.values.tolist() == list(range(2002, 2009))


@pytest.mark.parametrize(
    ("normal", "message"),
    [
        ((1991, 2020), "runs from 2001 to 2008, and lacks the normal years 1991"),
        ((2005, 2002), "first and last year"),
        ("2001-2005", "first and last year"),
        (grid(31, (1, 2), freq="D"), "normal has no month 2, 3"),
        (grid(365, (2, 2), freq="D"), "grids of this wind and the normal differ.*regrid"),
    ],
)
def test_a_normal_that_is_refused(daily, normal, message):
    with pytest.raises(WindroseError, match=message):
        daily.windrose.anomalies(normal=normal, by="month")


def test_two_periods_at_horns_rev(horns_rev):
    periods = halves(horns_rev, 2003)
    found = compare(*periods)
    assert found.speed_change == pytest.approx(-0.11387, abs=1e-5)
    assert found.direction_change == pytest.approx(9.3764, abs=1e-4)
    annual = [
        np.hypot(own.u100, own.v100).astype(float).groupby("time.year").mean() for own in periods
    ]
    welch = scipy.stats.ttest_ind(*annual, equal_var=False).pvalue
    assert found.speed_pvalue == pytest.approx(welch, rel=1e-5) == pytest.approx(0.630, abs=1e-3)

    direction = reference.polar(horns_rev.u100, horns_rev.v100)[1]
    years = [direction[horns_rev.time.dt.year.values == year] for year in range(1997, 2009)]
    vectors = np.array([np.exp(1j * np.radians(own)).sum() for own in years])
    roses = np.array([np.bincount(((own + 15) // 30 % 12).astype(int)) for own in years])

    def turn(a, b):
        return abs(np.angle(vectors[a].sum() / vectors[b].sum()))

    def apart(a, b):
        return 50 * abs(roses[a].sum(0) / roses[a].sum() - roses[b].sum(0) / roses[b].sum()).sum()

    sides = np.arange(12).reshape(2, 6)
    for pvalue, statistic in (found.direction_pvalue, turn), (found.rose_pvalue, apart):
        exact = scipy.stats.permutation_test(sides, statistic, alternative="greater")
        assert pvalue == pytest.approx(exact.pvalue)
    assert found.rose_difference == pytest.approx(apart(*sides))


def climate(seed, years, direction, cells=600):
    """Monthly samples, whose years each have an offset of their own."""
    random = np.random.default_rng(seed)

    def noise(between_years, within):
        own = random.normal(0, between_years, (years, cells)).repeat(12, 0)
        return ("time", "cell"), own + random.normal(0, within, own.shape)

    wind = xr.Dataset({"speed": noise(0.4, 1), "direction": noise(6, 20)})
    wind = wind.assign(speed=wind.speed + 8, direction=(wind.direction + direction) % 360)
    return wind.assign_coords(time=pd.date_range("1961", periods=12 * years, freq="MS"))


@pytest.mark.parametrize(("direction", "years"), [(225, 30), (359, 30), (0, 12)])
def test_about_one_unchanged_cell_in_twenty_is_rejected(direction, years):
    found = compare(climate(1, 30, direction), climate(2, years, direction))
    for name in "speed_pvalue", "direction_pvalue", "rose_pvalue":
        assert 0.025 < (found[name] < 0.05).mean() < 0.075, name
        assert significant(found[name]).sum() <= 1


def test_a_turn_of_ten_degrees_in_thirty_years_is_found():
    found = compare(climate(1, 30, 355, 200), climate(2, 30, 5, 200))
    assert found.direction_change.mean() == pytest.approx(10, abs=0.5)
    assert significant(found.direction_pvalue).mean() > 0.95
    assert significant(found.rose_pvalue).mean() > 0.9


@settings(max_examples=5)
@given(data=st.data())
def test_any_chunking_gives_the_same_comparison(data):
    a, b = climate(1, 9, 0, 4), climate(2, 8, 0, 4)
    a["speed"][:5, 1], a["speed"][:, 2], b["speed"][24:, 3] = np.nan, np.nan, np.nan
    expected = compare(a, b, seed=3)
    assert expected.rose_pvalue.isnull().values.tolist() == [False, False, True, True]
    assert expected.speed_pvalue.isnull().values.tolist() == [False, False, True, True]
    assert expected.speed_change.isnull().values.tolist() == [False, False, True, False]
    lazy = [own.chunk(data.draw(chunkings(own.sizes))) for own in (a, b)]
    xr.testing.assert_allclose(compare(*lazy, seed=3), expected)


def test_a_comparison_is_lazy_and_can_be_written(daily, no_compute, tmp_path):
    with no_compute():
        found = compare(*halves(daily.chunk(time=1000), 2005), by="season")
        found["passed"] = significant(found.speed_pvalue)
        found["turn"] = direction_difference(found.direction_change, 10)
    assert all(own.chunks and "units" in own.attrs for own in found.values())
    found.to_zarr(tmp_path / "change.zarr", consolidated=False)
    found.to_netcdf(tmp_path / "change.nc")
    assert xr.load_dataset(tmp_path / "change.nc").passed.dtype == bool


def test_what_can_be_compared(daily):
    a, b = halves(daily, 2005)
    expected = compare(a, b)
    xr.testing.assert_allclose(compare(a.windrose.summarize(by="year"), b.windrose), expected)
    turned = b.isel(longitude=[1, 0]).assign_coords(latitude=b.latitude + 1e-6)
    xr.testing.assert_allclose(compare(a, turned), expected)
    pooled = compare(a.windrose.summarize(), b)
    xr.testing.assert_allclose(pooled.speed_change, expected.speed_change)
    assert pooled.speed_pvalue.isnull().all()
    assert compare(a, b.expand_dims(member=2)).sizes["member"] == 2
    assert compare(a.isel(longitude=0), b.isel(longitude=1)).speed_pvalue.notnull()
    assert set(compare(a.windrose.speed(), b)) == {"speed_change", "speed_pvalue"}
    noleap = compare(a.convert_calendar("noleap"), b, by="month")
    xr.testing.assert_allclose(noleap.sel(month=1), compare(a, b, by="month").sel(month=1))


def test_sets_of_years_and_records_of_one_season(daily):
    summers = daily.sel(time=daily.time.dt.month.isin([6, 7, 8]))
    odd = summers.time.dt.year % 2 == 1
    found = compare(summers.sel(time=odd), summers.sel(time=~odd))
    odd = daily.time.dt.year % 2 == 1
    whole = compare(daily.sel(time=odd), daily.sel(time=~odd), by="season")
    xr.testing.assert_allclose(found, whole.sel(season="JJA", drop=True))
    assert found.speed_pvalue.notnull().all()


@pytest.mark.parametrize(
    "change",
    [
        lambda b: b.assign_coords(longitude=b.longitude + 0.25),
        lambda b: b.isel(longitude=[0]),
        lambda b: b.isel(longitude=0),
        lambda b: b.rename(latitude="lat", longitude="lon"),
    ],
)
def test_grids_that_differ(daily, change):
    with pytest.raises(WindroseError, match=r"grids of a and b differ.*regrid"):
        compare(daily, change(daily))


def test_winds_with_different_calms(daily):
    with pytest.warns(WindroseWarning, match="same calm="):
        compare(daily, daily.windrose(calm=1))


def test_regridding_as_advised(daily):
    other = grid(2922, (1, 3), freq="D").assign_coords(longitude=[-0.5, 0.5, 1.5])
    assert compare(daily, other.interp(longitude=daily.longitude)).speed_pvalue.notnull().all()


def test_significant_holds_the_false_discovery_rate():
    pvalue = xr.DataArray([[0.001, 0.02, np.nan, 0.9], [0.03, 0.04, 0.6, 0.7]], dims=["map", "x"])
    assert significant(pvalue).values.tolist() == [[True, False, False, False], [False] * 4]
    assert significant(pvalue, dim="x").values.tolist() == [[True, True, False, False], [False] * 4]
    assert significant(pvalue, level=0.1).sum() == 4
    assert not significant(pvalue * np.nan).any()
    assert significant(pvalue[0, 1])
    for bad, message in (pvalue * 10, "from 0 to 1"), (pvalue.to_dataset(name="a_pvalue"), "a_pv"):
        with pytest.raises(WindroseError, match=message):
            significant(bad)


def test_direction_difference():
    found = direction_difference([10, 350, 180, 0, 999, np.nan], [350, 10, 0, 180, 0, 0])
    np.testing.assert_array_equal(found, [20, -20, -180, -180, np.nan, np.nan])
    assert direction_difference(np.uint8(10), np.uint8(20)) == -10
    assert direction_difference(0, np.nextafter(180, 181)) < 180
    assert direction_difference(pd.Series([10.0]), 350) == 20
    with pytest.raises(WindroseError, match="mean_direction"):
        direction_difference(grid(), 0)
    radians = xr.DataArray([np.pi / 2], {"x": [1]}, attrs={"units": "radian"})
    assert direction_difference(radians, 100).item() == pytest.approx(-10)
    with pytest.raises(WindroseError, match="same cells"):
        direction_difference(radians, radians.assign_coords(x=[2]))


def test_rose_difference_takes_winds(daily):
    a, b = halves(daily, 2005)
    roses = [own.windrose.frequencies(sectors=4, by="season") for own in (a, b)]
    expected = xwindrose.rose_difference(*roses)
    summary = b.windrose.summarize(by="month")
    xr.testing.assert_allclose(
        xwindrose.rose_difference(a, summary, sectors=4, by="season"), expected
    )
    xr.testing.assert_allclose(
        xwindrose.rose_difference(a.windrose, roses[1], by="season"), expected
    )
