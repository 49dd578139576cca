import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize

import xwindrose
from xwindrose import elliptical_rose

from samples import series

FOLDS = ["step", "smooth"]
# By Hart's rule: a, f, direction and R². Then the least R² with a free direction.
REFERENCE = {
    "horns_rev_1.csv": (0.6487, 0.3840, 240, 0.8158, 0.8368),
    "lillgrund.csv": (0.6166, 0.5837, 240, 0.7959, 0.8024),
    "borssele.csv": (0.7284, 0.2911, 240, 0.8653, 0.8766),
    "princess_amalia.csv": (0.6551, 0.1947, 225, 0.4620, 0.5712),
    "horns_rev": (0.5957, 0.3207, 250, 0.6942, 0.7581),
    "arabian_sea": (1.3565, 0.1453, 220, 0.9072, 0.9169),
}


def published(data, name):
    table = pd.read_csv(data / "roses" / name)
    return xr.DataArray(table["frequency"].to_numpy(), {"sector": table["direction"].to_numpy()})


def as_rose(shares):
    return xr.DataArray(shares, {"sector": np.arange(len(shares)) * 360 / len(shares)})


def parameters(fit):
    return [fit[f"ellipse_{name}"] for name in ("a", "f", "direction")]


def integrated(a, f, direction, sectors, fold):
    c = np.pi * a**2

    def density(phi):
        side = np.sign(np.cos(phi)) if fold == "step" else np.cos(phi)
        return c / (2 * np.pi * (np.cos(phi) ** 2 + (c * np.sin(phi)) ** 2)) * (1 + f * side)

    edges = np.radians((np.arange(sectors + 1) - 0.5) * 360 / sectors - direction)
    steps = np.pi / 2 * np.arange(-8, 8)
    return [
        integrate.quad(density, low, high, points=steps[(steps > low) & (steps < high)])[0]
        for low, high in np.column_stack([edges[:-1], edges[1:]])
    ]


def test_known_roses():
    expected = [0.235944, 0.146845, 0.078554, 0.042172, 0.026185, 0.048948, 0.078648]
    np.testing.assert_allclose(elliptical_rose(0.8, 0.5, 0, sectors=12)[:7], expected, atol=5e-7)
    np.testing.assert_allclose(elliptical_rose(np.pi**-0.5, 0, 33), 1 / 36)


@pytest.mark.parametrize("fold", FOLDS)
@pytest.mark.parametrize("a", [0.2, np.pi**-0.5, 0.57, 2])
@pytest.mark.parametrize(("direction", "sectors"), [(0, 1), (90, 2), (263.4, 7), (45, 36)])
def test_the_model_rose_integrates_the_density(fold, a, direction, sectors):
    rose = elliptical_rose(a, 0.7, direction, sectors=sectors, fold=fold)
    np.testing.assert_allclose(rose, integrated(a, 0.7, direction, sectors, fold), atol=1e-9)


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_fits(request, data, name):
    wind = published(data, name) if name.endswith("csv") else request.getfixturevalue(name)
    paper = wind.windrose.fit_ellipse(search="paper")
    found = [*parameters(paper), paper["ellipse_r2"]]
    np.testing.assert_allclose(found, REFERENCE[name][:4], rtol=0, atol=1e-4)
    assert wind.windrose.fit_ellipse()["ellipse_r2"] >= REFERENCE[name][4]


@pytest.mark.parametrize("fold", FOLDS)
@given(
    a=st.floats(0.25, 2),
    f=st.floats(0.05, 1),
    direction=st.floats(0, 360),
    sectors=st.sampled_from([12, 15, 18, 36, 72]),
)
def test_a_model_rose_is_fitted_back(fold, a, f, direction, sectors):
    rose = elliptical_rose(a, f, direction, sectors=sectors, fold=fold)
    fit = rose.windrose.fit_ellipse(fold=fold)
    assert fit["ellipse_rmse"] < 1e-6
    np.testing.assert_allclose(elliptical_rose(*parameters(fit), sectors=sectors), rose, atol=1e-5)


@pytest.mark.parametrize("sectors", [9, 12, 14, 36])
def test_no_direction_beats_the_global_search_on_a_ragged_rose(sectors):
    shares = np.random.default_rng(sectors).dirichlet(np.full(sectors, 3))
    fit = as_rose(shares).windrose.fit_ellipse()
    edges = np.radians((np.arange(sectors + 1) - 0.5) * 360 / sectors)

    def errors(x):
        along, across = np.cos(edges - x[2]), np.pi * x[0] ** 2 * np.sin(edges - x[2])
        angle = np.unwrap(np.arctan2(across, along)) + x[1] * np.arctan2(across, abs(along))
        return np.diff(angle) / (2 * np.pi) - shares

    bounds = [0, 0, -np.inf], [np.inf, 1, np.inf]
    starts = [(0.6, 0.2, direction) for direction in np.linspace(0, 6.2, 24)]
    least = min(optimize.least_squares(errors, start, bounds=bounds).cost for start in starts)
    a, f, direction = map(float, parameters(fit))
    squared = np.mean(errors([a, f, np.radians(direction)]) ** 2)
    assert squared <= 2 * least / sectors * (1 + 1e-8)
    assert fit["ellipse_rmse"] == pytest.approx(np.sqrt(squared))
    assert fit["ellipse_r2"] == pytest.approx(1 - squared / shares.var())


@given(seed=st.integers(0, 1000), turn=st.integers(1, 35), fold=st.sampled_from(FOLDS))
def test_global_is_never_worse_and_turns_with_the_rose(seed, turn, fold):
    shares = np.random.default_rng(seed).dirichlet(np.ones(36))
    fit, turned = (as_rose(np.roll(shares, t)).windrose.fit_ellipse(fold=fold) for t in (0, turn))
    paper = as_rose(shares).windrose.fit_ellipse(search="paper", fold=fold)
    assert fit["ellipse_r2"] >= paper["ellipse_r2"] - 1e-12
    expected = np.roll(elliptical_rose(*parameters(fit)), turn)
    np.testing.assert_allclose(elliptical_rose(*parameters(turned)), expected, atol=1e-5)


@pytest.mark.parametrize("fold", FOLDS)
@pytest.mark.parametrize("sectors", [24, 36, 72])
def test_harts_mixture_is_fitted_back(fold, sectors):
    truth = [0.8, 1.1], [0.1, 1], [180, 260.5]
    rose = elliptical_rose(*truth, weight=[0.85, 0.15], sectors=sectors, fold=fold)
    fit = rose.windrose.fit_ellipse(components=2, fold=fold)
    assert fit["ellipse_r2"] > 0.999999
    np.testing.assert_allclose(parameters(fit), truth, atol=1e-3)
    np.testing.assert_allclose(fit["ellipse_weight"], [0.85, 0.15], atol=1e-4)
    again = elliptical_rose(*parameters(fit), weight=fit["ellipse_weight"], sectors=sectors)
    np.testing.assert_allclose(again, rose, atol=1e-6)


def test_mixtures_lift_princess_amalia(data):
    rose = published(data, "princess_amalia.csv").windrose
    assert rose.fit_ellipse(components=2)["ellipse_r2"] > 0.77
    assert rose.fit_ellipse(components=3)["ellipse_r2"] > 0.82


def test_a_uniform_rose_is_a_circle_with_no_r2():
    fit = as_rose(np.full(12, 1 / 12)).windrose.fit_ellipse()
    np.testing.assert_allclose(parameters(fit)[:2], [np.pi**-0.5, 0], atol=1e-6)
    assert np.isnan(fit["ellipse_r2"])


@pytest.mark.parametrize("fold", FOLDS)
def test_a_constant_direction(fold):
    fit = series(direction=[120] * 9).windrose.fit_ellipse(fold=fold)
    assert fit["ellipse_direction"] == pytest.approx(120, abs=1)
    assert fit["ellipse_r2"] > 0.999


def test_dataarrays_give_a_lazy_sweep(no_compute):
    a = xr.DataArray([0.6, 0.8, np.nan], {"a": [0.6, 0.8, 1]}).chunk(1)
    f = xr.DataArray([0, 0.5], dims="f")
    with no_compute():
        sweep = elliptical_rose(a, f, 270)
        mixed = elliptical_rose(a, f, [270, 30], weight=[3, 1])
    assert sweep.dims == mixed.dims == ("a", "f", "sector")
    np.testing.assert_allclose(sweep[1, 1], elliptical_rose(0.8, 0.5, 270))
    np.testing.assert_allclose(mixed[1, 1], 0.75 * sweep[1, 1] + elliptical_rose(0.8, 0.5, 30) / 4)
    assert sweep[2].isnull().all()


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((0, 0.5, 0), {}, "a must be finite and above 0"),
        ((1, 1.5, 0), {}, "f must be from 0 to 1, not 1.5"),
        ((1, 0, np.inf), {}, "direction must be a finite"),
        ((1, 0, "west"), {}, "direction must be a number"),
        (([1, 2], 0, 0), {}, "weight= for a mixture"),
        (([1, 2], 0, 0), {"weight": [1, 2, 3]}, "must agree in their lengths"),
        (([1, 2], 0, 0), {"weight": [1, -1]}, "weight must be finite and not negative"),
        (([1, 2], 0, 0), {"weight": [0, 0]}, "weight is 0 for every"),
        ((1, 0, 0), {"weight": xr.DataArray([1, 2], dims="mode")}, "Rename the dimension"),
        ((1, 0, 0), {"fold": "twice"}, "fold must be one of"),
        ((1, 0, 0), {"g": 2}, "g must be from -1 to 1"),
        ((1, 0, 0), {"g": 0.1, "fold": "smooth"}, "no second fold"),
        ((1, 0, 0), {"sectors": 0}, "sectors must be"),
    ],
)
def test_bad_model_parameters(arguments, options, message):
    with pytest.raises(xwindrose.WindroseError, match=message):
        elliptical_rose(*arguments, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"search": "local"}, "search must be one of"),
        ({"components": 4}, "from 1 to 3"),
        ({"search": "paper", "components": 2}, "fits one ellipse"),
        ({"fold": "double", "components": 2}, "fits one free ellipse"),
        ({"sectors": 3}, "needs 4 sectors or more"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(xwindrose.WindroseError, match=message):
        series(direction=[1, 2]).windrose.fit_ellipse(**options)


def test_too_many_components_for_the_sectors_warn():
    with pytest.warns(xwindrose.WindroseWarning, match="8 sectors cannot settle 3"):
        elliptical_rose(1, 0.2, 0, sectors=8).windrose.fit_ellipse(components=3)


@pytest.mark.parametrize(("a", "f", "g"), [(0.8, 0.6, -0.3), (0.4, 1, 0.9)])
def test_the_second_fold_integrates_its_density(a, f, g):
    phi = np.radians((np.arange(36_000) + 0.5) / 100 - 15 - 263)
    c = np.pi * a**2
    density = c / (np.cos(phi) ** 2 + (c * np.sin(phi)) ** 2)
    density *= (1 + f * np.sign(np.cos(phi))) * (1 + g * np.sign(np.sin(phi)))
    expected = density.reshape(12, -1).mean(axis=1) / 12
    np.testing.assert_allclose(elliptical_rose(a, f, 263, g=g, sectors=12), expected, atol=1e-8)


@given(
    a=st.floats(0.3, 1.5),
    f=st.floats(0.2, 1),
    ratio=st.floats(-0.9, 0.9),
    direction=st.floats(1, 359),
    sectors=st.sampled_from([15, 16, 18, 36]),
)
def test_a_rose_with_two_folds_is_fitted_back(a, f, ratio, direction, sectors):
    rose = elliptical_rose(a, f, direction, g=f * ratio, sectors=sectors)
    fit = rose.windrose.fit_ellipse(fold="double")
    found = [*parameters(fit), fit["ellipse_g"]]
    np.testing.assert_allclose(found, [a, f, direction, f * ratio], atol=1e-3)


@pytest.mark.parametrize("sectors", [9, 12, 36])
def test_a_second_fold_is_never_worse_than_one(sectors):
    shares = np.random.default_rng(0).dirichlet(np.full(sectors, 2), 50)
    centres = {"sector": np.arange(sectors) * 360 / sectors}
    rose = xr.DataArray(shares, centres, ["site", "sector"]).windrose
    one, two = (rose.fit_ellipse(fold=fold)["ellipse_r2"] for fold in ("step", "double"))
    assert (two >= one - 1e-9).all()


def test_a_second_fold_is_simulated_and_never_dropped():
    rose = elliptical_rose(0.8, 0.5, 250, g=0.4)
    fit = rose.windrose.fit_ellipse(fold="double")
    wind = xwindrose.simulate(fit, pd.date_range("2030", periods=50_000, freq="h"), seed=0)
    np.testing.assert_allclose(wind.windrose.frequencies(sectors=36), rose, atol=0.004)
    with pytest.raises(xwindrose.WindroseError, match="needs g="):
        elliptical_rose(*parameters(fit))
    np.testing.assert_allclose(elliptical_rose(*parameters(fit), g=fit["ellipse_g"]), rose, 1e-5)
