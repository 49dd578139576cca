import numpy as np
import pytest
import scipy.stats
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xwindrose

import reference
from samples import grid, series


def messy(seed=0, steps=2000):
    random = np.random.default_rng(seed)
    speed, direction = 8 * random.weibull(2, steps), random.vonmises(4, 1, steps) * 57 % 360
    speed[::11], speed[::13], speed[::17] = 0, np.nan, 999
    direction[::7], direction[::19] = 990, np.nan
    return series(speed=speed, direction=direction)


@pytest.mark.parametrize("rules", [{}, {"calm": 2, "max_speed": 15}])
@pytest.mark.filterwarnings("ignore:M... speeds exceed max_speed")
def test_statistics_match_numpy(rules):
    polar, components = messy(), grid(2000, (1, 1)).squeeze()
    for wind, own in [
        (polar, (polar.speed, polar.direction)),
        (components, reference.polar(components.u10, components.v10)),
    ]:
        found, expected = wind.windrose(**rules).statistics(), reference.statistics(*own, **rules)
        assert list(found) == list(expected)
        for name, value in expected.items():
            assert found[name] == pytest.approx(value, rel=1e-12), name


@pytest.mark.parametrize(
    ("site", "count", "speeds", "directions", "length", "spread"),
    [
        ("horns_rev", 105_192, (9.74038, 4.50476), (253.236, 250.680, 250.172), 0.225256, 87.996),
        ("arabian_sea", 236_664, (8.51263, 4.08835), (124.009, 213.500, 219.623), 0.059687, 99.900),
    ],
)
def test_real_era5(request, site, count, speeds, directions, length, spread):
    wind = request.getfixturevalue(site).windrose
    found = wind.statistics()
    assert found.sample_count == count
    assert (found.mean_speed, found.speed_std) == pytest.approx(speeds, abs=1e-5)
    assert found.resultant_length == pytest.approx(length, abs=1e-6)
    assert found.spread == pytest.approx(spread, abs=1e-3)
    means = [wind.mean_direction(speed_exponent=p).item() for p in range(3)]
    assert means == pytest.approx(directions, abs=1e-3)


@pytest.mark.parametrize("exponent", range(4))
def test_weighted_mean_direction(exponent):
    wind = grid(300, (1, 1)).squeeze()
    speed, direction = reference.polar(wind.u10, wind.v10)
    expected = reference.mean_direction(direction, speed**exponent)
    for form in wind, series(speed=speed, direction=direction):
        found = form.windrose.mean_direction(speed_exponent=exponent)
        assert found == pytest.approx(expected, abs=1e-10)


def test_spreads_match_scipy():
    direction = np.random.default_rng(1).normal(0, 40, 500)
    wind = series(direction=direction).windrose
    assert wind.spread(method="circular") == pytest.approx(scipy.stats.circstd(direction, 360))
    variance = scipy.stats.circvar(np.radians(direction))
    assert wind.spread(method="angular") == pytest.approx(np.degrees(np.sqrt(2 * variance)))
    with pytest.raises(xwindrose.WindroseError, match="'yamartino', 'circular', 'angular'"):
        wind.spread(method="linear")


@pytest.mark.parametrize("pair", [(350, 10), (10, 350), (-10, 370)])
def test_mean_across_north(pair):
    wind = series(direction=pair).windrose
    assert wind.mean_direction() == 0
    assert wind.spread() == pytest.approx(10.008, abs=1e-3)


def test_opposite_directions_have_no_mean():
    wind = series(direction=[0, 180]).windrose
    assert np.isnan(wind.mean_direction())
    assert wind.spread() == pytest.approx(103.923, abs=1e-3)


@pytest.mark.parametrize("method", ["yamartino", "circular", "angular"])
def test_a_steady_wind_has_no_spread(method):
    wind = series(np.arange(10**6), direction=np.full(10**6, 123.4)).windrose
    assert 0 <= wind.spread(method=method) < 1e-3


def test_speed_weighs_the_mean_only_if_asked():
    wind = series(speed=[1, 3], direction=[0, 90]).windrose
    assert wind.mean_direction() == pytest.approx(45)
    assert wind.mean_direction(speed_exponent=1) == pytest.approx(71.565, abs=1e-3)


def test_calms_keep_their_speed_and_flags_do_not():
    found = series(speed=[0.4, 3.6]).windrose(calm=0.5).statistics()
    assert (found.calm_count, found.mean_speed) == (1, 2)
    found = series(speed=[8, 99.99, -1]).windrose(max_speed=40).statistics()
    assert (found.missing_count, found.mean_speed) == (2, 8)
    found = series(speed=[5] * 4, direction=[90, 90, np.nan, 999]).windrose.statistics()
    assert (found.undirected_count, found.sample_count, found.steadiness) == (2, 4, 1)


def test_an_empty_cell_leaves_its_neighbours_alone():
    whole = grid(400, (1, 3))
    wind = whole.copy(deep=True)
    wind["u10"][:, 0, 0], wind["v10"][200:, 0, 1] = np.nan, np.nan
    found = wind.windrose.statistics().drop_vars("missing_count")
    assert found.sample_count.values.tolist() == [[0, 200, 400]]
    assert np.isnan(found.isel(longitude=0).to_dataarray()[3:]).all()
    for cell, steps in (1, 200), (2, 400):
        alone = whole.isel(longitude=cell, time=slice(steps)).windrose.statistics()
        xr.testing.assert_allclose(found.isel(longitude=cell), alone[list(found)], rtol=1e-12)


def test_one_variable_gives_what_it_can():
    assert "mean_speed" not in series(direction=[1, 2]).windrose.statistics()
    assert "spread" not in series(speed=[1, 2]).windrose.statistics()
    found = series(direction=[10, 999, np.nan]).windrose(calm=5).statistics()
    assert (found.sample_count, found.missing_count, found.calm_count) == (1, 2, 0)
    with pytest.raises(xwindrose.WindroseError, match="needs the wind's direction"):
        series(speed=[1, 2]).windrose.mean_direction()
    with pytest.raises(xwindrose.WindroseError, match="speed_exponent=1 needs the wind's speed"):
        series(direction=[1, 2]).windrose.mean_direction(speed_exponent=1)


@given(angle=st.floats(0, 360), seed=st.integers(0, 99))
@pytest.mark.filterwarnings("ignore:M... speeds exceed max_speed")
def test_turning_the_wind_turns_the_means(angle, seed):
    wind = messy(seed, 200)
    turned = wind.assign(direction=wind.direction + angle)
    before, after = wind.windrose.statistics(), turned.windrose.statistics()
    angles = ["mean_direction", "vector_mean_direction"]
    for name in angles:
        assert abs(reference.turn(before[name].item() + angle, after[name])) < 1e-8
    xr.testing.assert_allclose(before.drop_vars(angles), after.drop_vars(angles), rtol=1e-10)


LEVELS = [0, 0.01, 0.25, 0.5, 0.9, 0.99, 0.999, 1]


@pytest.mark.parametrize("scale", [1.5, 9, 45])
def test_quantiles_match_numpy(scale):
    speed = scale * np.random.default_rng(2).weibull(2.2, 200_000)
    speed[::9] = 0
    found = series(speed=speed).chunk(time=30_000).windrose(calm=0.51).quantiles(LEVELS)
    assert found["quantile"].values.tolist() == LEVELS
    np.testing.assert_allclose(found, np.quantile(speed, LEVELS), atol=0.05)


def test_quantiles_of_repeated_values_and_short_records_are_exact():
    rounded = np.round(5 * np.random.default_rng(3).weibull(2, 999))
    for speed in rounded, [7.3], [1.1, 2.7, 9.9, 170]:
        found = series(speed=speed).windrose(max_speed=200, speed_rounding=0).quantiles(LEVELS)
        np.testing.assert_allclose(found, np.quantile(speed, LEVELS), atol=1e-12)


def test_quantiles_by_month_of_real_wind(horns_rev):
    speed = np.hypot(horns_rev.u100, horns_rev.v100)
    expected = speed.groupby("time.month").quantile([0.05, 0.5, 0.95])
    found = horns_rev.windrose.quantiles([0.05, 0.5, 0.95], by="month")
    np.testing.assert_allclose(found, expected, atol=0.05)
    stored = horns_rev.windrose.summarize().windrose
    np.testing.assert_allclose(stored.quantiles(LEVELS[1:6]), speed.quantile(LEVELS[1:6]), atol=0.1)
    assert np.isnan(stored.quantiles(1))


def test_quantile_arguments():
    wind = series(speed=[np.nan, np.nan]).windrose
    assert wind.quantiles(0.5).dims == ()
    assert np.isnan(wind.quantiles(0.5))
    for wrong in 50, [], "median", np.nan:
        with pytest.raises(xwindrose.WindroseError, match="from 0 to 1"):
            wind.quantiles(wrong)
