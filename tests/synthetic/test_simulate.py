import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import xwindrose
from xwindrose import simulate
from xwindrose._core import arrays

from samples import chunkings, grid, series

PAPER = xr.Dataset({"weibull_A": 11.0792, "weibull_k": 1.96744, "decay_rate": 0.07142})
WEIBULL = PAPER.drop_vars("decay_rate")
MIXTURE = xr.Dataset(
    {
        "von_mises_mu": ("component", np.degrees([0.067, 2.984, -0.028])),
        "von_mises_kappa": ("component", [30.595, 5.224, 0.956]),
        "von_mises_weight": ("component", [0.5311, 0.3442, 0.1247]),
    }
)
ROSE = xr.Dataset(
    {
        "frequency": ("sector", [40, 0, 20, 30.0]),
        "sector_weibull_A": ("sector", [5, 0, 9, 12.0]),
        "sector_weibull_k": ("sector", [1.5, 0, 2, 3]),
        "sector_weibull_loc": ("sector", [0, 0, 1, 2.0]),
    },
    {"sector": [0, 90, 180, 270]},
)
SITE = PAPER.assign(MIXTURE).assign(direction_decay_rate=0.05)
DIRECTIONS = ("von_mises", "ellipse", "sectors")


def hours(count, freq="h"):
    return pd.date_range("2030", periods=count, freq=freq)


def follows(samples, cdf):
    return stats.kstest(samples.values.ravel(), cdf).pvalue > 0.001


def fitted(wind, **options):
    by = options.get("by")
    return wind.climatology(**options).merge(wind.fit_decay(by=by), compat="override")


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Two heights, two months, six cells of which one is empty, and "auto" mixtures."""
    wind = grid(1400, (2, 3))
    wind = wind.assign(u100=wind.u10 * 1.5, v100=wind.v10 * 1.5, crs=0)
    for name in "u10", "v10", "u100", "v100":
        wind[name][:, 0, 0] = np.nan
        wind[name].attrs["grid_mapping"] = "crs"
    path = tmp_path_factory.mktemp("model") / "model.nc"
    fitted(wind.windrose, components="auto", by="month").to_netcdf(path)
    return xr.load_dataset(path)


def test_the_figures_of_the_paper():
    runs = simulate(PAPER, hours(120), realizations=20_000, seed=0)
    assert runs.wind_speed.mean().item() == pytest.approx(9.822, rel=0.01)
    assert runs.wind_speed.std().item() == pytest.approx(5.2106, rel=0.01)
    assert follows(runs.wind_speed[:, 0], stats.weibull_min(1.96744, scale=11.0792).cdf)
    found = runs.windrose(dim=["time", "realization"]).autocorrelation(max_lag="50h")
    assert np.sqrt(((found - np.exp(-0.07142 * found.lag)) ** 2).mean()) < 0.015


@pytest.mark.parametrize("site", ["horns_rev", "arabian_sea"])
def test_two_centuries_give_a_real_model_back(site, request):
    wind = request.getfixturevalue(site).windrose
    model, time = fitted(wind), hours(200 * 8766)
    again = fitted(simulate(model, time, seed=0).windrose)
    for name in "weibull_A", "weibull_k":
        np.testing.assert_allclose(again[name], model[name], rtol=0.03)
    for name in "decay_rate", "direction_decay_rate", "von_mises_kappa", "von_mises_weight":
        np.testing.assert_allclose(again[name], model[name], rtol=0.1)
    np.testing.assert_allclose(again.von_mises_mu, model.von_mises_mu, atol=3)

    by_sector = simulate(model, time, seed=0, direction="sectors").windrose
    assert xwindrose.rose_difference(by_sector.frequencies(), wind.frequencies()) < 2
    assert by_sector.fit_decay().decay_rate > again.decay_rate


def test_uneven_steps_are_exact():
    offsets = np.array([0, 0.01, 1, 2, 12, 36, 5000])
    time = pd.Timestamp("2030") + pd.to_timedelta(offsets, "h")
    model = xr.Dataset({"decay_rate": 0.1, "direction_decay_rate": 0.04, "von_mises_mu": 0})
    model = model.assign(von_mises_kappa=0)
    runs = simulate(model, time, realizations=8000, seed=0, speed=stats.norm(50, 1))
    apart = np.abs(offsets - offsets[:, None])
    np.testing.assert_allclose(np.cov(runs.wind_speed.T), np.exp(-0.1 * apart), atol=0.05)
    angle = np.radians(runs.wind_from_direction.values)
    cosines = np.cos(angle[:, None] - angle[..., None]).mean(axis=0)
    np.testing.assert_allclose(cosines, np.exp(-0.04 * apart), atol=0.03)


def test_without_rates_draws_are_independent_and_so_are_cells():
    model = WEIBULL.assign(MIXTURE).expand_dims(site=2)
    wind = simulate(model, hours(30_000), seed=0)
    parts = np.vstack([wind.wind_speed.T, np.cos(np.radians(wind.wind_from_direction.T))])
    now_and_next = np.vstack([parts[:, 1:], parts[:, :-1]])
    np.testing.assert_allclose(np.corrcoef(now_and_next), np.eye(8), atol=0.025)


def test_a_rate_of_zero_holds_the_wind_still():
    wind = simulate(SITE.assign(decay_rate=0, direction_decay_rate=0), hours(9), seed=0)
    assert [len(np.unique(values)) for values in wind.values()] == [1, 1]


def test_von_mises_directions_follow_scipy():
    def cdf(degrees):
        mu, kappa, weight = (values.values[:, None] for values in MIXTURE.values())
        each = stats.vonmises(kappa, np.radians(mu))
        return (weight * (each.cdf(np.radians(degrees)) - each.cdf(0))).sum(axis=0)

    wind = simulate(MIXTURE, hours(100_000), seed=0)
    assert list(wind) == ["wind_from_direction"]
    assert follows(wind.wind_from_direction, cdf)


@pytest.mark.parametrize(("fold", "bend"), [("step", np.sign), ("smooth", np.positive)])
def test_ellipse_mixtures_follow_their_density(fold, bend):
    a, f, towards, weight = np.array([[0.8, 1.1], [0.6, 1], [180, 260.5], [0.7, 0.3]])
    edges = np.linspace(0, 360, 36_001)
    phi, c = np.radians(edges[:, None] - towards), np.pi * a**2
    density = c / (np.cos(phi) ** 2 + (c * np.sin(phi)) ** 2) * (1 + f * bend(np.cos(phi)))
    below = np.cumsum(density @ weight)
    values = {"a": a, "f": f, "direction": towards, "weight": weight}
    model = xr.Dataset({f"ellipse_{name}": ("ellipse_component", v) for name, v in values.items()})
    model.ellipse_a.attrs["windrose_fold"] = fold
    drawn = simulate(model, hours(100_000), seed=0).wind_from_direction
    assert follows(drawn, lambda degrees: np.interp(degrees, edges, below / below[-1]))


def test_each_sector_has_its_own_weibull_and_the_shortfall_is_calm():
    wind = simulate(ROSE.isel(sector=[3, 0, 1, 2]), hours(100_000), seed=0)
    speed, turned = wind.wind_speed, (wind.wind_from_direction + 45) % 360
    np.testing.assert_allclose(wind.windrose.frequencies(sectors=4), [0.4, 0, 0.2, 0.3], atol=0.005)
    np.testing.assert_array_equal(speed == 0, turned.isnull())
    for sector in 0, 180, 270:
        _, scale, shape, loc = (value.item() for value in ROSE.sel(sector=sector).values())
        inside = (turned >= sector) & (turned < sector + 90)
        assert follows(speed[inside], stats.weibull_min(shape, loc, scale).cdf)
        assert follows(turned[inside], stats.uniform(sector, 90).cdf)


def test_a_sector_with_no_fit_takes_the_overall_weibull():
    model = ROSE.assign(sector_weibull_A=ROSE.sector_weibull_A.where(ROSE.sector != 180))
    wind = simulate(model.assign(WEIBULL), hours(20_000), seed=0)
    south = wind.wind_speed[abs(wind.wind_from_direction - 180) < 45]
    assert follows(south, stats.weibull_min(1.96744, scale=11.0792).cdf)


def test_smooth_directions_take_sector_weibulls_where_there_is_no_other():
    model = ROSE.assign(von_mises_mu=270, von_mises_kappa=400)
    speed = simulate(model, hours(20_000), seed=0).wind_speed
    assert follows(speed[speed > 0], stats.weibull_min(3, 2, 12).cdf)


def test_speeds_are_clipped_at_zero():
    speed = simulate(WEIBULL.assign(weibull_loc=-4), hours(50_000), seed=0).wind_speed
    assert speed.min() == 0
    expected = stats.weibull_min(1.96744, -4, 11.0792).cdf(0)
    assert (speed == 0).mean().item() == pytest.approx(expected, abs=0.005)


def test_any_scipy_distribution():
    gamma = stats.gamma(4, scale=2)
    assert follows(simulate(xr.Dataset(), hours(20_000), seed=0, speed=gamma).wind_speed, gamma.cdf)
    same = stats.weibull_min(1.96744, scale=11.0792)
    xr.testing.assert_allclose(*(simulate(SITE, hours(99), seed=0, speed=s) for s in (same, None)))


@pytest.mark.parametrize("speed", [None, stats.rayleigh(scale=3)])
@pytest.mark.parametrize("calm", [0, 1.5])
def test_the_calm_share_is_kept(calm, speed):
    random = np.random.default_rng(0)
    speeds = random.weibull(2, 4000) * 4 * (random.random(4000) > 0.1)
    record = series(speed=speeds, direction=random.uniform(0, 360, 4000)).windrose(calm=calm)
    for model in record.climatology(components=1), record.fit_weibull(sectors=4):
        counts = simulate(model, hours(100_000), seed=0, speed=speed).windrose.statistics()
        assert counts.calm_count / 100_000 == pytest.approx(np.mean(speeds <= calm), abs=0.004)
        assert counts.missing_count == counts.undirected_count == 0


def test_a_record_of_calms_stays_calm():
    model = fitted(series(speed=[0] * 99, direction=[0] * 99).windrose)
    assert (simulate(model, hours(9)).wind_speed == 0).all()


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_saved_climatology(saved, direction, tmp_path):
    assert (saved.von_mises_weight == 0).any()
    wind = simulate(saved, hours(3000), realizations=2, seed=0, direction=direction)
    assert wind.wind_speed.dims[:2] == ("realization", "time")
    assert wind.wind_speed.attrs["grid_mapping"] in wind.coords
    assert wind.wind_from_direction.attrs["standard_name"] == "wind_from_direction"
    assert (
        (wind.count(["realization", "time"]) == 6000 * (saved.sample_count > 0))
        .to_dataarray()
        .all()
    )
    wind.to_netcdf(tmp_path / "wind.nc")
    found = xr.load_dataset(tmp_path / "wind.nc").windrose(dim=["time", "realization"]).statistics()
    xr.testing.assert_allclose(found.mean_speed, saved.mean_speed, rtol=0.04)
    assert abs(found.mean_direction - saved.mean_direction).max() < 15


@pytest.mark.parametrize("name", SITE.data_vars)
def test_a_nan_parameter_blanks_its_own_cell(name):
    model = SITE.expand_dims(site=[0, 1]).assign(calm_count=1, sample_count=5)
    whole = simulate(model, hours(50), seed=0)
    wind = simulate(model.assign({name: model[name].where(model.site == 1)}), hours(50), seed=0)
    xr.testing.assert_identical(wind.isel(site=1), whole.isel(site=1))
    assert wind.wind_from_direction[:, 0].count() == 0
    assert wind.wind_speed[:, 0].count() == (0 if name in PAPER else 50)


@settings(max_examples=10)
@given(
    chunkings({"height": 2, "month": 2, "longitude": 3, "sector": 12, "component": 4}),
    st.sampled_from(DIRECTIONS),
    st.integers(1, 30),
)
def test_a_seed_gives_the_same_under_any_chunking(saved, chunks, direction, series_a_chunk):
    options = {"realizations": 3, "seed": 7, "direction": direction}
    expected = simulate(saved, hours(20), **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(arrays, "CHUNK_VALUES", 20 * series_a_chunk)
        patch.setattr(arrays, "TILE_VALUES", 40)
        found = simulate(saved.chunk(chunks), hours(20), **options).compute()
    xr.testing.assert_identical(found, expected)


def test_a_seed_outlasts_more_time_more_runs_and_transposing(saved):
    short = simulate(saved, hours(10), realizations=2, seed=3)
    long = simulate(saved.transpose(), hours(30), realizations=4, seed=3)
    xr.testing.assert_identical(long.sel(short.indexes).transpose(*short.wind_speed.dims), short)


def test_an_unseeded_run_is_new_and_records_its_seed():
    first, second = (simulate(SITE.chunk(), hours(9)) for _ in range(2))
    assert not first.equals(second)
    xr.testing.assert_identical(first, simulate(SITE, hours(9), seed=first.windrose_seed))


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_lazy_model_gives_a_lazy_series(direction, no_compute):
    with no_compute():
        model = fitted(grid().chunk(time=100).windrose)
        wind = simulate(model, hours(10**6), realizations=50, direction=direction)
    assert np.prod(wind.wind_speed.data.chunksize) * 8 < 2**26


@pytest.mark.parametrize("name", ["horns_rev_1.csv", "borssele.csv", "winds100.tab"])
def test_published_roses(data, name):
    rose = xwindrose.open_wind(data / "roses" / name)
    for model in rose, rose.windrose.climatology():
        wind = simulate(model, hours(100_000), seed=0, direction="sectors").windrose
        assert xwindrose.rose_difference(wind.frequencies(), rose.windrose.frequencies()) < 1
        expected = rose.windrose.statistics().mean_speed.item()
        assert wind.statistics().mean_speed.item() == pytest.approx(expected, rel=0.01)


def test_other_spellings_of_a_model():
    expected = simulate(ROSE, hours(50), seed=0)
    plain = ROSE.rename({name: name.removeprefix("sector_") for name in ROSE.data_vars})
    xr.testing.assert_identical(simulate(plain, hours(50), seed=0), expected)
    assert list(simulate(ROSE.frequency, hours(5))) == ["wind_from_direction"]
    foreign = SITE.assign(
        weibull_A=(SITE.weibull_A * 3.6).assign_attrs(units="km/h"),
        von_mises_mu=np.radians(SITE.von_mises_mu).assign_attrs(units="radian"),
    )
    xr.testing.assert_allclose(*(simulate(model, hours(50), seed=0) for model in (foreign, SITE)))


@pytest.mark.parametrize(
    "time",
    [
        ["2030-01-01 00:00", "2030-01-01 01:00", "2030-01-01 02:00"],
        hours(3).values,
        hours(3).tz_localize("Europe/Oslo"),
        xr.DataArray(hours(3), dims="valid_time"),
        xr.date_range("2030-02-30", periods=3, freq="h", calendar="360_day", use_cftime=True),
    ],
)
def test_ways_to_give_time(time):
    wind = simulate(SITE, time, seed=0)
    np.testing.assert_array_equal(wind.wind_speed, simulate(SITE, hours(3), seed=0).wind_speed)
    assert wind.windrose.statistics(by="hour").sample_count.values.tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (SITE.assign(weibull_A=-1), "weibull_A must be finite and above 0"),
        (SITE.assign(weibull_k=0), "weibull_k must be finite and above 0"),
        (SITE.assign(decay_rate=-0.1), "decay_rate must be finite and not negative"),
        (SITE.assign(von_mises_kappa=-1), "kappa must be finite and not negative"),
        (SITE.assign(von_mises_weight=SITE.von_mises_weight * 0.9), "sum to 1 .* not 0.9"),
        (SITE.assign(von_mises_weight=("component", [2, -1, 0])), "weight must be finite and not"),
        (SITE.isel(component=0), "sum to 1"),
        (SITE.assign(calm_count=5, sample_count=4), "calm_count over sample_count"),
        (ROSE.assign(sector_weibull_k=-ROSE.sector_weibull_k), "sector_weibull_k must be"),
        (ROSE.assign(frequency=-ROSE.frequency), "cannot be negative"),
        (xr.Dataset({"ellipse_a": 1, "ellipse_f": 2, "ellipse_direction": 0}), "from 0 to 1"),
        (SITE.drop_vars("weibull_k"), "but not 'weibull_k'"),
        (SITE.drop_vars("von_mises_mu"), "but not 'von_mises_mu'"),
        (SITE.drop_vars("von_mises_weight"), "no von_mises_weight"),
        (ROSE.drop_vars("frequency"), "no frequency"),
        (SITE.assign(weibull_A="ten"), "must hold one or more numbers"),
        (SITE.assign(decay_rate=SITE.decay_rate.assign_attrs(units="s-1")), "Convert it"),
        (SITE.expand_dims(time=2), "cannot be on 'time'"),
        (grid(3), "no parameters to simulate"),
    ],
)
def test_bad_models(model, message):
    with pytest.raises(xwindrose.WindroseError, match=message):
        simulate(model, hours(3))
    with pytest.raises(xwindrose.WindroseError, match=message):
        simulate(model.expand_dims(site=2).chunk(site=1), hours(3)).compute()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": hours(3)[::-1]}, "time must rise"),
        ({"time": hours(3)[[0, 1, 1]]}, "time must rise"),
        ({"time": hours(3).insert(1, pd.NaT)}, "no NaT"),
        ({"time": []}, "one or more dates"),
        ({"time": 8760}, "one or more dates"),
        ({"time": np.arange(5)}, "one or more dates"),
        ({"time": ["soon"]}, "one or more dates"),
        ({"model": {"weibull_A": 3}}, "must be a Dataset"),
        ({"direction": "ellipse"}, "Merge it with ds.windrose.fit_ellipse"),
        ({"direction": "north"}, "direction must be one of"),
        ({"speed": 8}, "frozen SciPy"),
        ({"speed": stats.gamma}, "frozen SciPy"),
        ({"speed": stats.gamma(-1)}, "frozen SciPy"),
        ({"speed": stats.gamma([1, 2])}, "frozen SciPy"),
        ({"seed": -1}, "seed must be"),
        ({"realizations": 0}, "realizations must be"),
        ({"model": SITE.expand_dims(realization=2), "realizations": 2}, "already"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(xwindrose.WindroseError, match=message):
        simulate(**{"model": SITE, "time": hours(3)} | arguments)


def test_a_calm_share_can_be_written_by_hand():
    model = xr.Dataset({"weibull_A": 10, "weibull_k": 2, "calm_share": 0.3})
    series = xwindrose.simulate(model, pd.date_range("2030", periods=20_000, freq="h"), seed=0)
    assert (series.wind_speed == 0).mean() == pytest.approx(0.3, abs=0.01)


def test_an_energy_rose_is_no_model_of_time():
    rose = xwindrose.von_mises_rose(100, 2).assign_attrs(windrose_speed_exponent=3)
    with pytest.raises(xwindrose.WindroseError, match="shares of time"):
        xwindrose.simulate(rose, pd.date_range("2030", periods=2))
