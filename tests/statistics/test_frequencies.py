import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xwindrose
from xwindrose import WindroseError, WindroseWarning, rose_difference

import reference
from samples import grid, series


def nonzero(rose):
    return {key: value for key, value in rose.to_series().items() if value}


def test_north_is_one_sector():
    assert nonzero(series(direction=[345, 0, 360, 15]).windrose.frequencies()) == {
        0: 0.75,
        30: 0.25,
    }


def test_an_edge_belongs_to_the_sector_after_it():
    assert nonzero(series(u=[-2], v=[-2]).windrose.frequencies()) == {60: 1}


def test_calms_are_not_north():
    wind = series(speed=[0, 0, 4, 4], direction=[0, 0, 360, 90])
    assert nonzero(wind.windrose.frequencies()) == {0: 0.25, 90: 0.25}


def test_undirected_samples_are_left_out():
    wind = series(speed=[5] * 4, direction=[90, 90, np.nan, 999])
    assert nonzero(wind.windrose.frequencies()) == {90: 1}


def test_no_speed_falls_outside_the_bins():
    wind = series(speed=[45, 1], direction=[0, 0]).windrose
    assert nonzero(wind.frequencies(speed_bins=[4, 8])) == {(0, 0): 0.5, (0, 8): 0.5}
    assert wind.frequencies(speed_bins=[0, 4, 8]).speed_bin.values.tolist() == [0, 4, 8]


@pytest.mark.parametrize("exponent", range(4))
@pytest.mark.parametrize("edges", [None, [0], [0, 3, 9]])
def test_shares_of_speed_to_a_power(exponent, edges):
    wind = grid(900, (1, 1)).squeeze()
    found = wind.windrose(calm=2).frequencies(sectors=8, speed_bins=edges, speed_exponent=exponent)
    own = reference.polar(wind.u10, wind.v10)
    expected = reference.frequencies(*own, 8, edges or [0], exponent, calm=2)
    np.testing.assert_allclose(found, expected if edges else expected[:, 0], rtol=1e-12)
    assert ("standard_name" in found.attrs) == (not edges and not exponent)


def test_speed_frequencies_hold_all_that_is_not_missing():
    wind = series(speed=[0, 1, 4, 50, np.nan], direction=[0, 999, np.nan, 5, 5])
    assert nonzero(wind.windrose.speed_frequencies([2, 8])) == {0: 0.5, 2: 0.25, 8: 0.25}


@given(sectors=st.sampled_from([4, 8, 12, 36]), steps=st.integers(-4, 4))
def test_turning_the_wind_turns_the_rose(sectors, steps):
    direction = np.random.default_rng(0).integers(0, 1440, 300) / 4
    before = series(direction=direction).windrose.frequencies(sectors=sectors)
    after = series(direction=direction + steps * 360 / sectors).windrose.frequencies(
        sectors=sectors
    )
    np.testing.assert_array_equal(after, np.roll(before, steps))


def test_rounded_directions_bias_16_sectors_unless_spread():
    wind = series(direction=np.arange(10, 361, 10)).windrose
    with pytest.warns(WindroseWarning, match="rounding=10"):
        biased = wind.frequencies(sectors=16)
    np.testing.assert_allclose(biased, np.tile([3, 2, 2, 2], 4) / 36)
    np.testing.assert_allclose(wind(rounding=10).frequencies(sectors=16), 1 / 16)
    np.testing.assert_allclose(wind.frequencies(sectors=12), 1 / 12)


def test_one_rounded_reading_is_shared():
    angle = np.radians(10)
    for wind in series(direction=[10]), series(u=[-np.sin(angle)], v=[-np.cos(angle)]):
        found = wind.windrose(rounding=10).frequencies(sectors=16)
        assert nonzero(found) == pytest.approx({0: 0.625, 22.5: 0.375})


@given(sectors=st.integers(1, 90), rounding=st.sampled_from([1, 10, 22.5]))
def test_spreading_loses_no_sample(sectors, rounding):
    wind = series(speed=[0, 2, 3, 4, 5, np.nan], direction=[0, 360, -355, 990, 720, 0])
    summary = wind.windrose(rounding=rounding).summarize(sectors=sectors)
    assert summary.sector_histogram.sum() == pytest.approx(3)
    assert summary.sector_speed_sum.sel(power=2).sum() == pytest.approx(4 + 9 + 25)
    assert (summary.calm_histogram.sum(), summary.undirected_histogram.sum()) == (1, 1)


def test_balance_gives_each_month_its_share():
    time = pd.date_range("2001", "2002-02", freq="h", inclusive="left")
    time = time[time.month.isin([1, 7])]
    wind = series(time, direction=np.where(time.month == 1, 270, 90)).windrose
    assert nonzero(wind.frequencies()) == pytest.approx({90: 1 / 3, 270: 2 / 3})
    with pytest.warns(WindroseWarning, match="months 2, 3, .* are absent"):
        assert nonzero(wind.frequencies(balance="month")) == pytest.approx({90: 0.5, 270: 0.5})


@pytest.mark.parametrize("exponent", [0, 3])
def test_balance_undoes_a_repeated_half_year(exponent):
    year = grid(365, freq="D")
    again = year.isel(time=slice(181))
    longer = xr.concat([year, again.assign_coords(time=again.time + pd.Timedelta("365D"))], "time")
    options = {"balance": "month", "speed_exponent": exponent, "speed_bins": [5]}
    for by in None, "season":
        found = longer.windrose(calm=1).frequencies(**options, by=by)
        xr.testing.assert_allclose(found, year.windrose(calm=1).frequencies(**options, by=by))
    options["balance"] = None
    np.testing.assert_allclose(
        found, year.windrose(calm=1).frequencies(**options, by=by), atol=2e-3
    )


def rose(*values, **coords):
    sector = np.arange(len(values)) * 360 / len(values)
    return xr.DataArray(list(values), {"sector": sector, **coords}, "sector")


def test_rose_difference():
    a, b = rose(0.1, 0.2, 0.3, 0.4, height=10), rose(40, 30, 20, 10, height=100)
    assert rose_difference(a, b) == pytest.approx(40)
    assert "height" not in rose_difference(a, b).coords
    sites = xr.concat([a, b], "site", coords="all").chunk()
    assert "height" not in rose_difference(sites[0], sites[1]).coords
    assert rose_difference(a, a * 0.8) == pytest.approx(0, abs=1e-12)
    assert rose_difference(a, b, weights=rose(7, 0, 0, 7)) == pytest.approx(60)
    assert rose_difference(xr.concat([a, b], "site"), b).values == pytest.approx([40, 0])
    for other, cause in (rose(1, 2), "share their sectors"), (-b, "negative"), (3, "DataArray"):
        with pytest.raises(WindroseError, match=cause):
            rose_difference(a, other)


def test_a_rose_gives_direction_statistics():
    expected = reference.mean_direction([0, 90, 180, 270], np.array([1, 2, 3, 4]))
    for given_rose in rose(0.1, 0.2, 0.3, 0.4), rose(9, 18, 27, 36).to_dataset(name="frequency"):
        assert given_rose.windrose.mean_direction() == pytest.approx(expected)
        assert list(given_rose.windrose.statistics()) == [
            "mean_direction",
            "resultant_length",
            "spread",
        ]


def test_percent_is_judged_cell_by_cell_and_shortfall_is_calm(no_compute):
    roses = xr.concat([rose(0.2, 0.6), rose(20, 60), rose(50.2, 50.2), rose(np.nan, 1)], "site")
    with no_compute():
        found = roses.chunk(sector=1).windrose.frequencies()
    np.testing.assert_allclose(found, [[0.2, 0.6], [0.2, 0.6], [0.5, 0.5], [np.nan] * 2])


def test_a_rose_may_end_at_360():
    found = xr.DataArray(
        [0.2, 0.3, 0.4, 0.1], {"sector": [90, 180, 270, 360]}
    ).windrose.frequencies()
    assert nonzero(found) == pytest.approx({0: 0.1, 90: 0.2, 180: 0.3, 270: 0.4})


def test_a_fine_rose_gives_coarser_ones():
    wind = grid().windrose(calm=1)
    fine = wind.frequencies(sectors=36, speed_bins=range(20)).windrose
    assert fine.frequencies().sizes["sector"] == 36
    options = {"sectors": 12, "speed_bins": [4, 9]}
    xr.testing.assert_allclose(fine.frequencies(**options), wind.frequencies(**options))


def test_an_energy_rose_stays_one():
    energy = grid().windrose.frequencies(speed_exponent=3)
    assert energy.windrose.frequencies().attrs == energy.attrs


@pytest.mark.parametrize("edges", [[0], [0, 2, 4]])
def test_a_full_last_bin_hides_the_speeds(edges):
    coarse = grid().windrose.frequencies(speed_bins=edges).windrose
    assert coarse.statistics().mean_speed.isnull().all()
    assert coarse.frequencies(speed_bins=edges, speed_exponent=3).isnull().all()
    assert coarse.mean_direction().notnull().all()


def test_a_selected_group_of_a_rose_is_still_a_group():
    january = grid().windrose.frequencies(by="month").sel(month=1)
    assert january.windrose.spread(by="month").sizes["month"] == 1
    with pytest.warns(WindroseWarning, match="absent"):
        xr.testing.assert_allclose(
            january.windrose.frequencies(balance="month"), january.drop_vars("month")
        )


def test_a_fitted_rose_gives_speeds():
    from scipy.stats import weibull_min

    fitted = xr.Dataset(
        {
            "frequency": rose(0.3, 0.6),
            "sector_weibull_A": rose(6, 9),
            "sector_weibull_k": rose(2, 3),
        }
    )
    models = weibull_min([2, 3], scale=[6, 9])
    assert fitted.windrose.statistics().mean_speed == pytest.approx(models.mean() @ [0.3, 0.6])
    found = fitted.windrose.frequencies(speed_bins=[5])
    np.testing.assert_allclose(found.sel(speed_bin=5), models.sf(5) * [0.3, 0.6])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda r: r.windrose.frequencies(sectors=8), "cannot give 8 sectors"),
        (lambda r: r.windrose.frequencies(speed_bins=[4]), "needs the wind's speed"),
        (lambda r: r.windrose.frequencies(by="month"), "no times to group"),
        (lambda r: r.windrose.interannual(), "no years"),
        (lambda r: r.windrose.speed(), "needs the samples"),
        (lambda r: r.windrose.summarize(), "no counts"),
        (lambda r: r.windrose(calm=1).spread(), "already counted"),
        (lambda r: r.assign_attrs(units="m s-1").windrose.spread(), "fractions or percent"),
        (lambda r: r.expand_dims(speed_bin=[]).windrose.spread(), "rising lower edges"),
        (lambda r: (-r).windrose.spread(), "negative"),
        (lambda r: (-r).chunk().windrose.spread().compute(), "negative"),
        (lambda r: r[1:].windrose.spread(), "evenly spaced"),
        (lambda r: r.drop_vars("sector").windrose.spread(), "'sector' coordinate"),
    ],
)
def test_what_a_rose_cannot_answer(call, cause):
    with pytest.raises(xwindrose.WindroseError, match=cause):
        call(rose(0.1, 0.2, 0.3, 0.4))


def test_an_energy_rose_is_never_taken_for_shares_of_time():
    energy = grid().windrose.frequencies(speed_exponent=3, speed_bins=range(30))
    with pytest.raises(WindroseError, match="speed_exponent=0"):
        energy.windrose.fit_weibull()
    assert "mean_speed" not in energy.windrose.statistics()
    np.testing.assert_allclose(energy.windrose.frequencies(), energy.sum("speed_bin"))


def test_a_dimension_named_like_a_results_own_is_refused():
    with pytest.raises(WindroseError, match=r"'quantile'.*Rename"):
        grid().rename(latitude="quantile").windrose.quantiles([0.5, 0.9])


def test_a_whole_season_lacks_no_month():
    summer = grid(92, freq="D", start="2001-06-01").windrose
    np.testing.assert_allclose(
        summer.frequencies(balance="month", by="season"), summer.frequencies(by="season")
    )


def test_a_summary_says_when_it_takes_the_prevailing_direction_in_other_sectors():
    wind = series(speed=[5] * 5, direction=[305, 315, 325, 250, 250]).windrose
    assert wind.summarize(sectors=16).windrose.prevailing_direction() == 315
    with pytest.warns(WindroseWarning, match="sectors=36, or summarize with sectors=16"):
        assert wind.summarize().windrose.prevailing_direction() == 250
    assert wind.summarize().windrose.prevailing_direction(sectors=36) == 250


def test_the_prevailing_direction_of_real_sites(horns_rev, arabian_sea):
    assert horns_rev.windrose.prevailing_direction() == 315
    monsoons = arabian_sea.windrose.prevailing_direction(by="season")
    assert monsoons.sel(season=["DJF", "JJA"]).values.tolist() == [45, 225]


@pytest.mark.parametrize("turn", [0, 135, 337.5])
def test_the_prevailing_direction_by_time_and_by_energy(turn):
    wind = series(speed=[2, 2, 9, 0, 0, 0], direction=np.array([-9, 7, 91, 181, 182, 183]) + turn)
    assert wind.windrose.prevailing_direction() == turn
    assert wind.windrose.prevailing_direction(speed_exponent=3) == (turn + 90) % 360
    assert wind.windrose.frequencies(sectors=16).windrose.prevailing_direction() == turn
    for nothing in wind * 0, wind * np.nan:
        assert np.isnan(nothing.windrose.prevailing_direction())
