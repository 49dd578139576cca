import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import xwindrose
from xwindrose.distributions.von_mises.model import von_mises_shares

from samples import series

# (mu, kappa, weight), heaviest first
MIXTURES = {
    1: [(250, 4, 1)],
    2: [(350, 8, 0.6), (140, 5, 0.4)],
    3: [(20, 12, 0.45), (140, 10, 0.33), (260, 15, 0.22)],
}


def draw(mixture, size, seed=0):
    mu, kappa, weight = np.transpose(mixture)
    random = np.random.default_rng(seed)
    which = random.choice(len(mu), size, p=weight)
    return np.degrees(random.vonmises(np.radians(mu)[which], kappa[which])) % 360


def parameters(fit):
    return np.array([fit[f"von_mises_{name}"] for name in ("mu", "kappa", "weight")]).T


def densities(direction, mixture):
    mu, kappa, weight = np.transpose(mixture)
    return weight * stats.vonmises.pdf(np.radians(direction)[..., None], kappa, np.radians(mu))


def integrated(mixture, sectors):
    edges = (np.arange(sectors + 1) - 0.5) * 360 / sectors
    angles = np.linspace(edges[:-1], edges[1:], 2001)
    return integrate.simpson(densities(angles, mixture).sum(-1), x=np.radians(angles), axis=0)


def assert_close(found, expected, degrees, kappa, weight):
    expected = np.array(expected)
    np.testing.assert_allclose((found - expected + 180)[:, 0] % 360, 180, rtol=0, atol=degrees)
    np.testing.assert_allclose(found[:, 1], expected[:, 1], rtol=kappa)
    np.testing.assert_allclose(found[:, 2], expected[:, 2], rtol=0, atol=weight)


@pytest.mark.parametrize(
    ("site", "one", "two", "likelihood"),
    [
        (
            "horns_rev",
            (253.236, 0.46245),
            [(265.45, 0.784, 0.875), (111.17, 4.448, 0.125)],
            -1.7698,
        ),
        ("arabian_sea", (124.009, 0.11959), [(48.86, 3.201, 0.549), (221.34, 22.27, 0.451)], -1.14),
    ],
)
def test_era5(request, site, one, two, likelihood):
    wind = request.getfixturevalue(site).windrose
    assert_close(parameters(wind.fit_von_mises()), [(*one, 1)], 0.001, 1e-4, 0)
    fit = wind.fit_von_mises(components=2)
    assert_close(parameters(fit), two, 0.01, 2e-3, 5e-4)
    assert fit["von_mises_log_likelihood"] == pytest.approx(likelihood, abs=2e-4)


@pytest.mark.parametrize("kappa", [0.05, 1, 30, 2000])
def test_one_component_equals_scipys(kappa):
    direction = draw([(10, kappa, 1)], 3000)
    fit = series(direction=direction).windrose.fit_von_mises()
    their_kappa, their_mu, _ = stats.vonmises.fit(np.radians(direction), fscale=1)
    assert_close(parameters(fit), [(np.degrees(their_mu), their_kappa, 1)], 1e-8, 1e-8, 0)
    likelihood = np.log(densities(direction, parameters(fit))).mean()
    assert fit["von_mises_log_likelihood"] == pytest.approx(likelihood, abs=1e-9)


def test_a_mixture_is_a_fixed_point_of_em_on_the_samples():
    direction = draw(MIXTURES[3], 20_000)
    fit = series(direction=direction).windrose.fit_von_mises(components=3)
    found = parameters(fit)
    owned = densities(direction, found)
    likelihood = np.log(owned.sum(1)).mean()
    owned /= owned.sum(1, keepdims=True)
    resultant = np.exp(1j * np.radians(direction)) @ owned / owned.sum(0)
    np.testing.assert_allclose(np.angle(resultant, deg=True) % 360, found[:, 0], atol=0.01)
    length = special.i1(found[:, 1]) / special.i0(found[:, 1])
    np.testing.assert_allclose(abs(resultant), length, rtol=1e-4)
    np.testing.assert_allclose(owned.mean(0), found[:, 2], atol=1e-4)
    assert fit["von_mises_log_likelihood"] == pytest.approx(likelihood, abs=3e-4)

    rose = np.histogram((direction + 5) % 360, 36, (0, 360))[0] / direction.size
    r2 = 1 - np.mean((integrated(found, 36) - rose) ** 2) / rose.var()
    assert fit["von_mises_r2"] == pytest.approx(r2, abs=1e-9)


def test_wellingtons_three_components_come_back():
    table = [(0.067, 30.595, 0.5311), (2.984, 5.224, 0.3442), (-0.028, 0.956, 0.1247)]
    mixture = np.array(table) * [180 / np.pi, 1, 1]
    fit = series(direction=draw(mixture, 200_000)).windrose.fit_von_mises(components=3)
    assert_close(parameters(fit), mixture, 2, 0.1, 0.01)


def test_more_components_are_never_less_likely(horns_rev):
    summary = horns_rev.windrose.summarize(by="month").windrose
    fits = [summary.fit_von_mises(components=size, by="month") for size in range(1, 7)]
    assert np.all(np.diff([fit["von_mises_log_likelihood"] for fit in fits], axis=0) > 0)
    np.testing.assert_allclose(fits[-1]["von_mises_weight"].sum("component"), 1)
    assert (fits[-1]["von_mises_weight"].diff("component") <= 0).all()


@pytest.mark.parametrize("size", MIXTURES)
@pytest.mark.parametrize(("samples", "repeats"), [(600, 1), (600, 12), (5000, 1), (5000, 12)])
def test_auto_finds_how_many_components_there_are(size, samples, repeats):
    runs = [np.repeat(draw(MIXTURES[size], samples, seed), repeats) for seed in range(8)]
    wind = xr.Dataset({"direction": (("run", "time"), runs)}).windrose
    fit = wind.fit_von_mises(components="auto")
    assert fit.sizes["component"] == 4
    np.testing.assert_array_equal((fit["von_mises_weight"] > 0).sum("component"), size)
    used = fit.isel(component=slice(size))
    xr.testing.assert_allclose(used, wind.fit_von_mises(components=size))
    mu, kappa, weight = (fit[f"von_mises_{name}"] for name in ("mu", "kappa", "weight"))
    total = xwindrose.von_mises_rose(mu, kappa, weight=weight).sum("sector", skipna=False)
    np.testing.assert_allclose(total, 1)


@pytest.mark.parametrize("size", MIXTURES)
@pytest.mark.parametrize("sectors", [12, 16, 72])
def test_a_coarse_rose_is_fitted_with_the_width_of_its_sectors(size, sectors):
    centres = {"sector": np.arange(sectors) * 360 / sectors}
    rose = xr.DataArray(95 * integrated(MIXTURES[size], sectors), centres).windrose
    for components in size, "auto":
        fit = rose.fit_von_mises(components=components)
        assert_close(parameters(fit)[:size], MIXTURES[size], 0.01, 1e-3, 1e-4)
        assert fit["von_mises_r2"] > 0.999999


@pytest.mark.parametrize("step", [5, 10, 11.25, 22.5, 30, 45])
@pytest.mark.parametrize("declared", [False, True])
@pytest.mark.filterwarnings("ignore:Directions come in steps")  # that concerns R², on 36 sectors
def test_rounded_directions_give_neither_spikes_nor_wider_components(step, declared):
    direction = draw(MIXTURES[2], 30_000)
    expected = parameters(series(direction=direction).windrose.fit_von_mises(components=2))
    wind = series(direction=np.round(direction / step) * step).windrose(rounding=step * declared)
    for source in wind, wind.summarize().windrose:
        found = parameters(source.fit_von_mises(components="auto"))
        assert not found[2:, 2].any()
        assert_close(found[:2], expected, 0.4, 0.03, 0.002)


def test_each_cell_is_fitted_at_its_own_resolution():
    direction = draw(MIXTURES[2], 5000)
    stray = np.append(np.round(direction[3:] / 30) * 30, [7, 101, 233])
    runs = [direction, np.round(np.round(direction / 22.5) * 22.5), stray, direction * np.nan]
    fit = xr.Dataset({"direction": (("run", "time"), runs)}).windrose.fit_von_mises(components=2)
    for run in 1, 2:
        assert_close(parameters(fit.isel(run=run)), parameters(fit.isel(run=0)), 1, 0.05, 0.005)
    alone = series(direction=direction).windrose.fit_von_mises(components=2)
    xr.testing.assert_allclose(fit.isel(run=0), alone, rtol=1e-12)
    assert fit.isel(run=3).to_dataarray().isnull().all()


def test_directions_off_the_declared_steps_keep_their_mean():
    direction = np.round(draw(MIXTURES[2], 20_000) / 30) * 30 + 8
    fit = series(direction=direction).windrose(rounding=30).fit_von_mises(components=2)
    np.testing.assert_allclose(fit["von_mises_mu"], [358, 148], atol=1)


def test_auto_uses_no_more_components_than_the_sectors_settle():
    rose = xr.DataArray([0.1, 0.4, 0.1, 0.4], {"sector": [0, 90, 180, 270]})
    weight = rose.windrose.fit_von_mises(components="auto")["von_mises_weight"]
    np.testing.assert_array_equal(weight, [1, 0, 0, 0])


def test_a_stuck_vane_cannot_make_kappa_run_away():
    direction = np.append(draw(MIXTURES[1], 3000), [75.2] * 500)
    found = parameters(series(direction=direction).windrose.fit_von_mises(components=2))
    assert_close(found, [(250, 4, 6 / 7), (75, 500, 1 / 7)], 1.5, 0.1, 0.01)


@pytest.mark.parametrize("components", [1, 2, 6, "auto"])
def test_a_constant_direction(components):
    fit = series(direction=[90] * 50).windrose.fit_von_mises(components=components)
    assert fit["von_mises_mu"][0] == pytest.approx(90, abs=1e-3)
    assert 499 < fit["von_mises_kappa"][0] < np.inf


def test_directions_that_cancel_are_uniform_and_have_no_mean():
    fit = series(direction=[0, 180]).windrose.fit_von_mises()
    np.testing.assert_array_equal(parameters(fit), [(np.nan, 0, 1)])
    rose = xwindrose.von_mises_rose(fit["von_mises_mu"], fit["von_mises_kappa"], sectors=8)
    np.testing.assert_allclose(rose, 1 / 8)


@given(turn=st.integers(1, 359))
def test_turning_the_wind_turns_the_fit(turn):
    direction = draw(MIXTURES[2], 2000)
    fits = [series(direction=direction + t).windrose.fit_von_mises(components=2) for t in (0, turn)]
    assert_close(
        parameters(fits[1]), parameters(fits[0]) + np.array([turn, 0, 0]), 1e-4, 1e-5, 1e-6
    )


@pytest.mark.parametrize("kappa", [0, 0.3, 16, 51, 3000])
@pytest.mark.parametrize("sectors", [1, 7, 36])
def test_the_model_rose_integrates_the_density(kappa, sectors):
    rose = xwindrose.von_mises_rose(-3, kappa, sectors=sectors)
    np.testing.assert_allclose(rose, integrated([(-3, kappa, 1)], sectors), rtol=0, atol=1e-10)


def test_weights_mix_the_components():
    mu, kappa, weight = np.transpose(MIXTURES[3])
    rose = xwindrose.von_mises_rose(list(mu), kappa, weight=100 * weight)
    np.testing.assert_allclose(rose, integrated(MIXTURES[3], 36), rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    "options",
    [{"components": 0}, {"components": 7}, {"components": "all"}, {"max_components": 1.5}],
)
def test_bad_options(options):
    with pytest.raises(xwindrose.WindroseError, match="whole number from 1 to 6"):
        series(direction=[1, 2]).windrose.fit_von_mises(**options)


def test_a_list_of_sizes_holds_each_fit():
    wind = series(direction=draw(MIXTURES[3], 3000)).windrose
    fits = wind.fit_von_mises(components=range(1, 4))
    for size in 1, 2, 3:
        own = fits.sel(mixture_size=size, drop=True)
        xr.testing.assert_equal(
            own.isel(component=slice(size)), wind.fit_von_mises(components=size)
        )
        assert not own["von_mises_weight"][size:].any()
        assert own["von_mises_mu"][size:].isnull().all()


@pytest.mark.parametrize("step", ["10min", "h", "3h"])
def test_auto_takes_one_persistent_wind_for_one_at_any_time_step(step):
    model = xr.Dataset({"von_mises_mu": 250, "von_mises_kappa": 2, "direction_decay_rate": 0.03})
    month = pd.date_range("2030-01-01", "2030-01-31", freq=step)
    wind = xwindrose.simulate(model, month, realizations=100, seed=0).windrose
    fit = wind.fit_von_mises(components="auto")
    assert (fit["von_mises_weight"].isel(component=0) == 1).sum() >= 85
    xr.testing.assert_allclose(wind.summarize().windrose.fit_von_mises(components="auto"), fit)


@pytest.mark.parametrize("sectors", [4, 12, 36, 360])
def test_the_fast_sector_shares_equal_the_integrals(sectors):
    kappa = np.geomspace(0.01, 3000, 30)
    expected = xwindrose.von_mises_rose(100, xr.DataArray(kappa), sectors=sectors)
    found = von_mises_shares(sectors, np.full(30, 100.0), kappa)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)
