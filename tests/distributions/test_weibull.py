import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import optimize, special, stats

import xwindrose

from samples import series

RANDOM = np.random.default_rng(0)
CLIMATES = {
    "light": 1.5 * RANDOM.weibull(1.6, 12_000),
    "jet stream": 45 * RANDOM.weibull(3, 12_000),
    "trade wind": 8 * RANDOM.weibull(9, 12_000),
    "gusty": 4 * RANDOM.weibull(0.9, 12_000),
    "whole m/s": np.round(4 * RANDOM.weibull(2, 12_000)),
    "tenths": np.round(11 * RANDOM.weibull(2.2, 12_000), 1),
    "knots": np.round(12 * RANDOM.weibull(2, 12_000)) * 1852 / 3600,
}
DIRECTION = RANDOM.uniform(0, 360, 12_000)


def parameters(fit, prefix=""):
    return np.array([fit[f"{prefix}weibull_A"], fit[f"{prefix}weibull_k"]]).T


def by_scipy(speed):
    shape, _, scale = stats.weibull_min.fit(speed[speed > 0], floc=0)
    return scale, shape


def likeliest_above(speed, calm):
    def cost(logs):
        model = stats.weibull_min(np.exp(logs[1]), scale=np.exp(logs[0]))
        return model.logsf(calm) - model.logpdf(speed[speed > calm]).mean()

    start = np.log([speed.mean(), 2])
    options = {"xatol": 1e-7, "fatol": 1e-13}
    return np.exp(optimize.minimize(cost, start, method="Nelder-Mead", options=options).x)


def by_windkit(speed):
    weibull = pytest.importorskip("windkit.weibull")
    speed = speed[speed > 0]
    above = np.mean(speed > speed.mean())
    return np.ravel(weibull.fit_weibull_wasp_m1_m3_fgtm(speed.mean(), np.mean(speed**3), above))


def in_sectors(speed, direction, sectors):
    sector = np.floor(direction * sectors / 360 + 0.5) % sectors
    return [speed[sector == i] for i in range(sectors)]


@pytest.mark.parametrize("climate", CLIMATES)
@pytest.mark.parametrize(
    ("method", "peer", "tolerance"), [("mle", by_scipy, 1e-3), ("wasp", by_windkit, 1e-2)]
)
def test_fits_match_peers_overall_and_by_sector(climate, method, peer, tolerance):
    speed = CLIMATES[climate]
    wind = series(speed=speed, direction=DIRECTION).windrose(speed_rounding=0)  # as peers assume
    fit = wind.fit_weibull(method=method, sectors=4)
    np.testing.assert_allclose(parameters(fit), peer(speed), rtol=tolerance)
    expected = [peer(part) for part in in_sectors(speed, DIRECTION, 4)]
    np.testing.assert_allclose(parameters(fit, "sector_"), expected, rtol=tolerance)


@pytest.mark.parametrize(
    ("site", "expected"), [("horns_rev", (10.9894, 2.28736)), ("arabian_sea", (9.59517, 2.19040))]
)
def test_era5(request, site, expected):
    ds = request.getfixturevalue(site)
    u, v = ds["u100"].values.astype(float), ds["v100"].values.astype(float)
    parts = in_sectors(np.hypot(u, v), np.degrees(np.arctan2(-u, -v)), 12)
    full = np.array([part.size >= 1000 for part in parts])
    by_sector = [by_scipy(part) for part in parts if part.size >= 1000]
    for wind, overall, each in (ds, 5e-5, 1e-4), (ds.windrose.summarize(), 1e-3, 1e-2):
        fit = wind.windrose.fit_weibull(sectors=12)
        np.testing.assert_allclose(parameters(fit), expected, rtol=overall)
        np.testing.assert_allclose(parameters(fit, "sector_")[full], by_sector, rtol=each)


@pytest.mark.parametrize(("method", "peer"), [("mle", by_scipy), ("wasp", by_windkit)])
def test_whole_metres_a_second_on_a_summarys_edges(data, method, peer):
    table = pd.read_csv(data / "stations/knmi_debilt_hourly.txt", skiprows=31)
    speed = table.rename(columns=str.strip)["FF"].to_numpy(float) / 10
    as_exact = series(speed=speed).windrose(speed_rounding=0)
    for wind in as_exact, as_exact.summarize().windrose:
        fit = wind.fit_weibull(method=method)
        np.testing.assert_allclose(parameters(fit), peer(speed), rtol=1e-3)


def test_moments_give_the_sprogo_values():
    fit = series(speed=[8.24 - 3.91, 8.24 + 3.91]).windrose.fit_weibull(method="moments")
    np.testing.assert_allclose(parameters(fit), (9.30, 2.227), rtol=5e-4)


@pytest.mark.parametrize("climate", CLIMATES)
@pytest.mark.parametrize("calm", [0, 1])
def test_moments_keep_the_mean_and_variance_of_what_is_not_calm(climate, calm):
    speed = CLIMATES[climate]
    wind, kept = series(speed=speed).windrose(calm=calm, speed_rounding=0), speed[speed > calm]
    scale, shape = parameters(wind.fit_weibull(method="moments"))
    found = stats.truncweibull_min.stats(shape, calm / scale, np.inf, scale=scale)
    np.testing.assert_allclose(found, (kept.mean(), kept.var()), rtol=1e-9)


def test_calms_are_left_out_and_undirected_speeds_count_overall():
    wind = series(speed=[0, 2, 4, 5, 7, 9], direction=[0, 90, 90, 90, np.nan, 990]).windrose
    fit = wind.fit_weibull(sectors=4)
    np.testing.assert_allclose(parameters(fit), (6.108, 2.434), rtol=1e-3)
    sectors = parameters(fit, "sector_")
    np.testing.assert_allclose(sectors[1], by_scipy(np.array([2.0, 4, 5])), rtol=1e-3)
    assert np.isnan(sectors[[0, 2, 3]]).all()
    np.testing.assert_array_equal(fit["frequency"], [0, 0.75, 0, 0])


@pytest.mark.parametrize("method", ["mle", "moments", "wasp", "mle3"])
@pytest.mark.parametrize("speed", [[5.3], [5.3] * 1000, [0, 0], [np.nan]], ids=len)
def test_one_value_has_no_fit(method, speed):
    assert series(speed=speed).windrose.fit_weibull(method=method).to_dataarray().isnull().all()


@pytest.mark.parametrize(
    ("loc", "shape", "size"),
    [(3, 1.2, 5000), (3, 1.1, 500), (-1, 3, 4000), (10, 2, 3000), (0.5, 1.5, 200)],
)
def test_mle3_is_as_likely_as_scipys(loc, shape, size):
    speed = loc + 8 * np.random.default_rng(1).weibull(shape, size)
    speed = speed[speed > 0]
    fit = series(speed=speed).windrose.fit_weibull(method="mle3")
    ours = fit["weibull_k"].item(), fit["weibull_loc"].item(), fit["weibull_A"].item()
    theirs = stats.weibull_min.fit(speed, shape, loc=loc, scale=8)
    assert theirs[0] > 1
    assert stats.weibull_min.nnlf(ours, speed) < stats.weibull_min.nnlf(theirs, speed) + 1e-3 * size


def test_mle3_keeps_its_location_in_bounds(arabian_sea):
    wind = arabian_sea.windrose
    loc = wind.fit_weibull(method="mle3", sectors=12)["sector_weibull_loc"].values
    parts = in_sectors(wind.speed().values, wind.direction().values, 12)
    means = np.array([part.mean() for part in parts])
    assert np.all(loc < [part.min() for part in parts])
    assert np.min(loc + means) == pytest.approx(0, abs=1e-5)  # one sector would run away


def test_a_summary_whose_bins_end_too_low_falls_back_on_its_moments():
    summary = series(speed=CLIMATES["jet stream"]).windrose.summarize().windrose
    moments = parameters(summary.fit_weibull(method="moments"))
    np.testing.assert_allclose(parameters(summary.fit_weibull()), moments)
    np.testing.assert_allclose(moments, by_scipy(CLIMATES["jet stream"]), rtol=0.01)
    for method in "wasp", "mle3":
        assert summary.fit_weibull(method=method).to_dataarray().isnull().all()


def test_a_summary_with_a_calm_limit_inside_a_bin():
    speed = 6 * np.random.default_rng(2).weibull(2, 20_000)
    fit = series(speed=speed).windrose(calm=1.5).summarize().windrose.fit_weibull()
    np.testing.assert_allclose(parameters(fit), likeliest_above(speed, 1.5), rtol=5e-3)


@pytest.mark.parametrize("method", ["mle", "moments", "wasp"])
def test_a_rose_with_speed_bins(method):
    edges = np.arange(31.0)
    shares = np.diff(stats.weibull_min.cdf(edges, 2.2, scale=9), append=1) / 4
    coords = {"sector": [0, 90, 180, 270], "speed_bin": edges}
    rose = xr.DataArray(np.tile(shares, (4, 1)), coords, ["sector", "speed_bin"])
    fit = rose.windrose.fit_weibull(method=method, sectors=4)
    np.testing.assert_allclose(parameters(fit, "sector_"), [(9, 2.2)] * 4, rtol=2e-3)


@pytest.mark.parametrize("climate", ["light", "jet stream", "trade wind", "gusty"])
@pytest.mark.parametrize("levels", [(0.3, 0.6), (0.02, 0.1, 0.2), (0.2, 0.5, 0.7, 0.85)])
def test_a_rose_with_a_full_last_bin_is_fitted_as_censored(climate, levels):
    speed = CLIMATES[climate][:1000]
    edges = np.r_[0, np.quantile(speed, levels), np.inf]
    wind = series(speed=speed, direction=DIRECTION[:1000]).windrose
    fit = wind.frequencies(speed_bins=edges[:-1]).windrose.fit_weibull()
    above = np.searchsorted(edges, speed, side="right")
    bins = stats.CensoredData.interval_censored(edges[above - 1], edges[above])
    shape, _, scale = stats.weibull_min.fit(bins, 2, floc=0, scale=speed.mean())
    np.testing.assert_allclose(parameters(fit), (scale, shape), rtol=1e-3)


def test_two_speed_bins_do_not_settle_a_fit():
    wind = series(speed=CLIMATES["tenths"], direction=DIRECTION).windrose
    assert np.isnan(parameters(wind.frequencies(speed_bins=[8]).windrose.fit_weibull())).all()


def test_a_rose_gives_back_the_parameters_that_it_carries():
    wind = series(speed=CLIMATES["tenths"], direction=DIRECTION).windrose
    fit = wind.fit_weibull(method="mle3", sectors=4)
    xr.testing.assert_allclose(fit.windrose.fit_weibull(sectors=4), fit, rtol=1e-12)


def test_a_roses_sectors_are_pooled_for_its_overall_fit():
    scale, shape, share = np.array([6, 8, 10, 12.0]), np.array([2, 2.5, 1.8, 3]), [10, 20, 30, 40]
    variables = {"frequency": share, "sector_weibull_A": scale, "sector_weibull_k": shape}
    rose = xr.Dataset(
        {name: ("sector", values) for name, values in variables.items()},
        {"sector": [0, 90, 180, 270]},
    )
    a, k = parameters(rose.windrose.fit_weibull(method="moments"))
    mean = np.average(scale * special.gamma(1 + 1 / shape), weights=share)
    assert a * special.gamma(1 + 1 / k) == pytest.approx(mean)
    levels = [(np.arange(200 * n) + 0.5) / (200 * n) for n in share]
    speed = np.concatenate(list(map(stats.weibull_min.ppf, levels, shape, [0] * 4, scale)))
    np.testing.assert_allclose(parameters(rose.windrose.fit_weibull()), by_scipy(speed), rtol=1e-3)


@pytest.mark.parametrize(
    ("variables", "options", "message"),
    [
        ({"speed": [1, 2]}, {"method": "lsq"}, "method must be one of 'mle'"),
        ({"speed": [1, 2]}, {"sectors": 12}, "needs the wind's direction"),
        ({"direction": [1, 2]}, {}, "needs the wind's speed"),
        ({"speed": [1, 2], "direction": [1, 2]}, {"sectors": 0}, "sectors must be"),
    ],
)
def test_errors(variables, options, message):
    with pytest.raises(xwindrose.WindroseError, match=message):
        series(**variables).windrose.fit_weibull(**options)


def exact_likeliest(speed):
    """SciPy's own search is good to only about 1e-4, so this solves the likelihood equation."""
    logs = np.log(speed) - np.log(speed).mean()
    shape = optimize.brentq(lambda k: special.softmax(k * logs) @ logs - 1 / k, 0.1, 1e4)
    return np.exp((special.logsumexp(shape * np.log(speed)) - np.log(speed.size)) / shape), shape


@pytest.mark.parametrize("scale", [0.3, 8, 70])
@pytest.mark.parametrize(
    ("shape", "tolerance"),
    [
        (0.9, 3e-4),
        (1.5, 1e-5),
        (2.3, 3e-6),
        (4, 1e-5),
        (13, 2e-5),
        (30, 2e-5),
        (70, 1e-3),
        (300, 0.03),
    ],
)
def test_power_sums_give_the_exact_likeliest(scale, shape, tolerance):
    speed = scale * np.random.default_rng(3).weibull(shape, 2000)
    fit = series(speed=speed).windrose(max_speed=1e4).fit_weibull()
    np.testing.assert_allclose(parameters(fit), exact_likeliest(speed), rtol=tolerance)


@pytest.mark.parametrize(
    "speed", [[4, 9], [7, 7.5, 8], [*CLIMATES["tenths"][:3000] + 0.05, 99.9]], ids=len
)
def test_power_sums_cope_with_few_samples_and_with_a_spike(speed):
    fit = series(speed=speed).windrose(speed_rounding=0).fit_weibull()
    np.testing.assert_allclose(parameters(fit), exact_likeliest(np.array(speed)), rtol=1e-3)


@pytest.mark.parametrize("climate", ["light", "jet stream", "trade wind", "gusty"])
def test_the_likelihood_allows_for_calms(climate):
    speed = CLIMATES[climate][:2000]
    calm = np.quantile(speed, 0.2)
    fit = series(speed=speed).windrose(calm=calm).fit_weibull()
    np.testing.assert_allclose(parameters(fit), likeliest_above(speed, calm), rtol=1e-3)
