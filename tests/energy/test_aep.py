import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from xwindrose import WindroseError, WindroseWarning, energy
from xwindrose.energy import production

import farms
import samples

WIND, TABLE = farms.weather(), farms.waked()
METHODS = ["histogram", "weibull"]


def aep(wind, table=TABLE, **options):
    return wind.windrose.aep(table, **options).item()


def test_the_histogram_is_the_mean_of_each_samples_power():
    assert aep(WIND) == pytest.approx(farms.sample_aep(WIND, TABLE), rel=1e-12)


def test_the_weibull_method_is_scipys_fits():
    table = farms.waked(12)
    assert aep(WIND, table, method="weibull") == pytest.approx(farms.weibull_aep(WIND, table), 1e-4)


def test_a_summary_and_roses_agree_with_their_series():
    wind = WIND.windrose
    summary, binned = wind.summarize(), wind.frequencies(sectors=36, speed_bins=range(31))
    assert aep(summary) == pytest.approx(aep(WIND), rel=3e-3)
    assert aep(binned) == pytest.approx(aep(summary), rel=1e-12)
    assert aep(binned * 100) == pytest.approx(aep(summary), rel=1e-12)
    assert aep(wind.summarize(speed_bins=farms.EDGES)) == pytest.approx(aep(WIND), rel=1e-12)
    by_weibull = aep(WIND, method="weibull")
    assert aep(wind.fit_weibull(sectors=36)) == pytest.approx(by_weibull, rel=1e-4)
    for counted in summary, binned:
        assert aep(counted, method="weibull") == pytest.approx(by_weibull, rel=3e-3)


@pytest.mark.parametrize("sectors", [1, 7, 12, 16, 72, 360])
def test_any_sectors_are_spread_evenly_over_the_tables(sectors):
    rose = WIND.windrose.frequencies(sectors=sectors, speed_bins=farms.EDGES)
    angles = (np.arange(10080) + 0.5) / 10080  # turns; every edge falls between two of them
    ours, theirs = (np.floor(angles * count + 0.5).astype(int) % count for count in (sectors, 36))
    expected = np.sum(rose.values[ours, 1:-1] * TABLE.values[theirs]) * sectors / angles.size
    assert aep(rose) == pytest.approx(expected * 8760e-9, rel=1e-12)


def test_a_location_and_one_weibull_for_all_sectors_are_used():
    rose = WIND.windrose.frequencies(sectors=36).to_dataset()
    rose = rose.assign(weibull_A=9.0, weibull_k=2.2, weibull_loc=-1.0)
    chances = np.diff(stats.weibull_min.cdf(farms.EDGES, 2.2, -1, 9))
    expected = rose.frequency.values @ TABLE.values @ chances * 8760e-9
    assert aep(rose) == aep(rose.chunk().compute()) == pytest.approx(expected, rel=1e-12)
    assert rose.chunk().windrose.aep(TABLE).compute().item() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_calms_give_no_power_and_gaps_do_not_count(method):
    def extended(speed, direction):
        more = samples.series(wind_speed=[speed] * 9600, wind_from_direction=[direction] * 9600)
        return xr.concat(
            [WIND, more.assign_coords(time=WIND.time + np.timedelta64(400, "D"))], "time"
        )

    whole = aep(WIND, method=method)
    assert aep(extended(0, 90), method=method) == pytest.approx(whole / 2)
    assert aep(extended(np.nan, 90), method=method) == pytest.approx(whole)


def test_undirected_samples_count_in_the_histogram_with_the_rose_of_their_speed():
    wind = samples.series(
        wind_speed=[0, 5, 5, 5, 5, 12, 20], wind_from_direction=[0, 0, 0, 90, 990, 180, np.nan]
    )
    table = farms.waked(4)
    light = (2 * table.sel(sector=0, speed=5) + table.sel(sector=90, speed=5)) * 4 / 3
    strong = table.sel(speed=20).values @ [0.5, 0.25, 0.25, 0]
    expected = (light + table.sel(sector=180, speed=12) + strong) / 7 * 8760e-9
    assert aep(wind, table) == pytest.approx(expected.item())
    assert aep(wind, farms.wake_free()) == pytest.approx(aep(wind.wind_speed, farms.wake_free()))


def test_a_hand_made_table_may_have_any_name_and_unit_of_speed():
    speed = ("speed", TABLE.speed.values * 3.6, {"units": "km/h"})
    table = TABLE.assign_coords(speed=speed).to_dataset(name="output")
    assert aep(WIND, table) == pytest.approx(aep(WIND))
    with pytest.raises(WindroseError, match="one variable"):
        aep(WIND, table.assign(other=table.output))


@pytest.mark.parametrize("method", METHODS)
def test_an_empty_cell_is_nan_and_a_calm_one_zero(method):
    cells = xr.concat([WIND, WIND * np.nan, WIND * 0], "cell")
    found = cells.windrose.aep(TABLE, method=method)
    np.testing.assert_allclose(found, [aep(WIND, method=method), np.nan, 0])


def test_a_thin_sector_keeps_its_share_and_mean_and_borrows_its_shape():
    random = np.random.default_rng(0)
    speed = np.r_[9 * random.weibull(2, 500), 9 * random.weibull(3, 500), 11]
    wind = samples.series(wind_speed=speed, wind_from_direction=[0] * 500 + [180] * 500 + [90])
    table = farms.wake_free(4).where(lambda table: table.sector == 90, 0)
    k = np.mean([stats.weibull_min.fit(part, floc=0)[0] for part in np.split(speed[:-1], 2)])
    chances = np.diff(stats.weibull_min.cdf(farms.EDGES, k, scale=11 / special.gamma(1 + 1 / k)))
    expected = chances @ farms.CURVE * 8760e-9 / 1001
    assert aep(wind, table, method="weibull") == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("steps", [5, 200])
def test_a_short_record_still_has_a_weibull_aep(steps):
    wind, table = WIND.isel(time=slice(0, steps * 40, 40)), farms.wake_free(180)
    rose = WIND.isel(time=slice(0, None, 40)).windrose.fit_weibull(sectors=180)
    assert 0.5 < aep(wind, table, method="weibull") / aep(wind, table) < 2.5
    assert (rose.sector_weibull_k.isnull() & (rose.frequency > 0)).any()
    assert aep(rose, table) == pytest.approx(aep(WIND, table), rel=0.15)


def test_a_lone_sample_is_the_mean_of_a_rayleigh_distribution():
    wind = samples.series(wind_speed=[8], wind_from_direction=[10])
    chances = np.diff(stats.rayleigh.cdf(farms.EDGES, scale=8 * np.sqrt(2 / np.pi)))
    expected = chances @ farms.CURVE * 8760e-9
    assert aep(wind, farms.wake_free(), method="weibull") == pytest.approx(expected)


def test_neighbours_are_found_round_north():
    filled = production.from_neighbours(np.array([[np.nan, 4, np.nan, 1, np.nan], [np.nan] * 5]))
    np.testing.assert_allclose(filled, [[3, 4, 2.5, 1, 2], [np.nan] * 5])


@pytest.mark.parametrize("method", METHODS)
def test_groups_give_yearly_rates(method):
    found = WIND.windrose.aep(TABLE, method=method, by="season")
    summer = WIND.isel(time=WIND.time.dt.season == "JJA")
    assert found.sel(season="JJA").item() == pytest.approx(aep(summer, method=method))
    from_summary = WIND.windrose.summarize(by="month").windrose.aep(
        TABLE, method=method, by="season"
    )
    xr.testing.assert_allclose(from_summary, found, rtol=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_speed_alone_will_do_without_wakes(method):
    expected = aep(WIND, farms.wake_free(1), method=method)
    assert aep(WIND[["wind_speed"]], farms.wake_free(), method=method) == pytest.approx(expected)
    with pytest.raises(WindroseError, match="needs the wind's direction"):
        aep(WIND[["wind_speed"]], method=method)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=8)
@given(data=st.data())
def test_any_chunking_gives_the_same_map(method, data):
    grid = samples.grid(shape=(2, 3))
    tables = xr.concat([TABLE, farms.wake_free()], "model").assign_coords(model=["waked", "free"])
    lazy = grid.chunk(data.draw(samples.chunkings(grid.sizes))).windrose.aep(tables, method=method)
    assert lazy.dims == ("latitude", "longitude", "model")
    expected = grid.windrose.aep(TABLE, method=method)
    xr.testing.assert_allclose(lazy.sel(model="waked", drop=True), expected, rtol=1e-9)


@settings(max_examples=10)
@given(st.integers(-36, 36), st.sampled_from(METHODS))
def test_turning_the_wind_and_the_farm_together_changes_nothing(steps, method):
    found = aep(farms.turn(WIND, 10 * steps), TABLE.roll(sector=steps), method=method)
    assert found == pytest.approx(aep(WIND, method=method), rel=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_it_is_lazy_and_writes(no_compute, tmp_path, method):
    with no_compute():
        result = (
            samples.grid().chunk(time=200).windrose.aep(TABLE.chunk(), method=method, by="hour")
        )
    result.to_netcdf(tmp_path / "aep.nc")
    xr.testing.assert_identical(xr.load_dataarray(tmp_path / "aep.nc"), result.compute())
    assert (result.name, result.units, result.windrose_method) == ("aep", "GW h year-1", method)


def test_a_table_may_come_in_any_order_and_unit():
    table = TABLE.T.isel(speed=slice(None, None, -1)) / 1e3
    table = table.assign_coords(sector=np.r_[360, table.sector[1:]]).assign_attrs(units="kW")
    assert aep(WIND, table) == pytest.approx(aep(WIND), rel=1e-12)
    assert aep(WIND, TABLE.to_dataset()) == aep(WIND)


def test_a_dimension_of_both_is_paired_and_must_match():
    winds = xr.concat([WIND, farms.turn(WIND, 90)], "site").assign_coords(site=["a", "b"])
    tables = xr.concat([TABLE, TABLE.roll(sector=9)], "site").assign_coords(site=["a", "b"])
    np.testing.assert_allclose(winds.windrose.aep(tables), [aep(WIND)] * 2)
    with pytest.raises(WindroseError, match="differ along 'site'"):
        winds.windrose.aep(tables.assign_coords(site=["b", "a"]))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.values, "must be a DataArray"),
        (TABLE.isel(sector=0), "must be a DataArray"),
        (TABLE.drop_vars("speed"), "must be a DataArray"),
        (TABLE.isel(sector=slice(10)), "evenly spaced"),
        (TABLE.isel(speed=[3]), "rising speeds"),
        (TABLE.where(TABLE.speed < 20), "NaN"),
        (TABLE.assign_attrs(units="GWh"), "'GWh'"),
    ],
)
def test_bad_tables(table, message):
    with pytest.raises(WindroseError, match=message):
        aep(WIND, table)


def test_winds_that_cannot_answer():
    wind = WIND.windrose
    for source, options, message in [
        (wind.frequencies(), {}, "needs the wind's speed"),
        (wind.fit_weibull(sectors=12), {"method": "histogram"}, "needs speed bins"),
        (wind.summarize(speed_bins=[0]), {}, "needs speed bins"),
        (wind.frequencies(speed_bins=range(30), speed_exponent=3), {}, "speed"),
        (WIND, {"method": "mle"}, "'histogram', 'weibull'"),
    ]:
        with pytest.raises(WindroseError, match=message):
            aep(source, **options)


@pytest.mark.parametrize("bins", [range(0, 32, 4), range(13)])
def test_coarse_or_short_speed_bins_warn(bins):
    with pytest.warns(WindroseWarning, match="AEP is rough"):
        aep(WIND.windrose.frequencies(speed_bins=bins))


def test_weibulls_mislead_in_the_monsoons(arabian_sea):
    table = energy.wake_free_table(farms.SPEEDS, farms.CURVE)
    series = xr.Dataset(
        {one.name: one for one in (arabian_sea.windrose.speed(), arabian_sea.windrose.direction())}
    )
    assert aep(arabian_sea, table) == pytest.approx(farms.sample_aep(series, table), rel=1e-12)
    assert abs(aep(arabian_sea, table, method="weibull") / aep(arabian_sea, table) - 1) > 0.005


def test_a_summary_of_whole_metres_a_second_gives_the_same_on_any_bins():
    wind = WIND.assign(wind_speed=WIND.wind_speed.round())
    for speed_bins in None, np.arange(0.5, 30):
        assert aep(wind.windrose.summarize(speed_bins=speed_bins)) == pytest.approx(aep(wind))


def test_the_capacity_factor_is_the_mean_power_over_the_highest(horns_rev):
    wind = xr.merge([horns_rev.windrose.speed(), horns_rev.windrose.direction()], compat="override")
    tables = xr.concat([farms.waked(), 3 * farms.wake_free()], "model")
    expected = [farms.sample_power(wind, one).mean() / one.values.max() for one in tables]
    np.testing.assert_allclose(wind.windrose.capacity_factor(tables), expected)
    seasons = wind.windrose.summarize(by="season").windrose.capacity_factor(tables, by="season")
    np.testing.assert_allclose(seasons.mean("season"), expected, rtol=0.01)
