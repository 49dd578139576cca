"""The fits, cycles, years, persistence and energy budget."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import optimize, stats

import xwindrose
from xwindrose import WindroseError

from drawn import (
    assert_legible,
    closing_figures,  # noqa: F401
    legend_labels,
    petals,
    words,
)
from samples import grid, series


@pytest.fixture(scope="module")
def site():
    wind = xwindrose.tutorial.synthetic_era5(years=3, latitudes=1, longitudes=1)
    return wind[["u100", "v100"]].squeeze().rename(valid_time="time").compute()


@pytest.fixture(scope="module")
def speed(site):
    return np.hypot(site.u100, site.v100).astype(float)


def heights(ax):
    return [bar.get_height() for bar in ax.containers[0]]


def test_a_perfect_fit_passes_through_every_tip():
    for line, name, rose in [
        (0, "ellipse", xwindrose.elliptical_rose(0.8, 0.5, 240, sectors=12)),
        (1, "von Mises", xwindrose.von_mises_rose(100, 2, sectors=12)),
    ]:
        ax = (0.8 * rose).windrose.plot.fit(components=1)
        np.testing.assert_allclose(petals(ax)[:, 0], rose)  # without the calms
        theta, radius = ax.lines[line].get_data()
        np.testing.assert_allclose(
            np.interp(np.radians(rose.sector), theta, radius), rose, atol=1e-3
        )
        assert f"{name} 1.00" in ax.get_xlabel()
        assert ax.get_ylim()[1] >= max(one.get_ydata().max() for one in ax.lines)


def test_the_fit_plot_shows_the_r2_of_the_fits(site):
    wind = site.windrose
    ellipse = wind.fit_ellipse(components=2, fold="smooth").ellipse_r2.item()
    von_mises = wind.fit_von_mises(components="auto").von_mises_r2.item()
    ax = wind.plot.fit(ellipses=2, fold="smooth", components="auto")
    assert ax.get_xlabel() == f"R²: ellipse {ellipse:.2f}, von Mises {von_mises:.2f}"


def test_mixtures_of_several_sizes_are_drawn_beside_their_r2():
    rose = xwindrose.von_mises_rose([220, 50], [20, 3], weight=[0.6, 0.4])
    figure = rose.windrose.plot.fit(components=[1, 2])
    dial, chart = figure.axes
    assert legend_labels(figure) == ["observed", "1 von Mises", "2 von Mises"]
    one, two = (line.get_ydata()[:-1:20] for line in dial.lines)
    np.testing.assert_allclose(two, rose, atol=1e-3)
    r2 = 1 - ((one - rose) ** 2).sum() / ((rose - rose.mean()) ** 2).sum()
    np.testing.assert_allclose(chart.lines[0].get_data(), [[1, 2], [r2, 1]], atol=1e-3)
    assert_legible(figure)


def test_the_fits_that_a_rose_carries_are_drawn_unless_others_are_asked_for():
    rose = xwindrose.von_mises_rose(100, 2, sectors=12).to_dataset()
    rose = rose.assign(von_mises_mu=200, von_mises_kappa=1, ellipse_f=0.5, ellipse_direction=30)
    rose["ellipse_a"] = ((), 0.8, {"windrose_fold": "smooth"})
    ellipse = xwindrose.elliptical_rose(0.8, 0.5, 30, sectors=12, fold="smooth")
    for options, von_mises in [
        ({}, xwindrose.von_mises_rose(200, 1, sectors=12)),
        ({"components": 1}, rose.frequency),
    ]:
        lines = rose.windrose.plot.fit(**options).lines
        np.testing.assert_allclose(lines[0].get_ydata()[:-1:60], ellipse)
        np.testing.assert_allclose(lines[1].get_ydata()[:-1:60], von_mises, atol=1e-3)


@pytest.mark.parametrize("factor", [0.3, 1])
def test_bars_are_centred_on_speeds_in_whole_metres_a_second(speed, factor):
    rounded = (speed * factor).round().rename("wind_speed")
    bars = rounded.windrose.plot.weibull().containers[0][1:6]
    np.testing.assert_allclose([bar.get_center()[0] for bar in bars], np.arange(1, 6))
    shares = np.bincount(rounded.astype(int))[1:6] / np.count_nonzero(rounded)
    np.testing.assert_allclose([bar.get_height() for bar in bars], shares)


def test_a_climatology_has_its_years_to_draw(site):
    saved, fresh = site.windrose.climatology().windrose, site.windrose
    pair = (wind.plot.interannual().axes[0].lines for wind in (saved, fresh))
    for line, expected in zip(*pair, strict=True):
        np.testing.assert_allclose(line.get_ydata(), expected.get_ydata())
    with pytest.raises(xwindrose.WindroseError, match="no dates"):
        saved.plot.interannual(speed_exponent=3)


def test_the_density_is_numpys_and_the_curve_scipys(site, speed):
    ax = site.windrose(calm=2).plot.weibull()
    windy = speed.values[speed.values > 2]
    edges = np.arange(len(heights(ax)) + 1)
    np.testing.assert_allclose(heights(ax), np.histogram(windy, edges)[0] / len(windy))
    assert edges[-1] >= np.quantile(windy, 0.999)
    x, y = ax.lines[0].get_data()

    def above_calm(speeds, shape, scale):
        whole = stats.weibull_min(shape, scale=scale)
        return whole.pdf(speeds) / whole.sf(2) * (speeds > 2)

    best = optimize.fmin(lambda at: -np.log(above_calm(windy, *at)).sum(), [2, 10], disp=False)
    clear = abs(x - 2) > x[1]  # of the step at the calm limit
    np.testing.assert_allclose(y[clear], above_calm(x, *best)[clear], atol=3e-4)


def test_uneven_bins_still_give_a_density(site, speed):
    ax = site.windrose.plot.weibull(speed_bins=[0, 2, 10, 13])
    shares = np.histogram(speed, [0, 2, 10, 13])[0] / speed.size
    np.testing.assert_allclose(heights(ax), shares / [2, 8, 3])


def test_the_cumulative_distribution_with_several_fits(site, speed):
    ax = site.windrose.plot.weibull(cumulative=True, method=["moments", "mle3"])
    x, y = ax.lines[0].get_data()
    np.testing.assert_allclose(y, [(speed < edge).mean() for edge in x])
    fit = site.windrose.fit_weibull(method="mle3")
    x, y = ax.lines[2].get_data()
    parameters = fit.weibull_k.item(), fit.weibull_loc.item(), fit.weibull_A.item()
    np.testing.assert_allclose(y, stats.weibull_min.cdf(x, *parameters), atol=1e-12)
    assert legend_labels(ax.figure) == ["observed", "Weibull, moments", "Weibull, mle3"]


@pytest.mark.parametrize("cumulative", [False, True])
def test_normalized_speeds_are_standard_scores_of_those_above_calm(site, speed, cumulative):
    edges, windy = np.arange(30.0), speed.values[speed.values > 2]
    ax = site.windrose(calm=2).plot.weibull(normalize=True, cumulative=cumulative, speed_bins=edges)
    scores, edges = stats.zscore(windy), (edges - windy.mean()) / windy.std()
    if cumulative:
        x, y = ax.lines[0].get_data()
        np.testing.assert_allclose(y, [(scores < edge).mean() for edge in x], atol=1e-4)
    else:
        expected = np.histogram(scores, edges, density=True)[0]
        np.testing.assert_allclose(heights(ax), expected[: len(heights(ax))], atol=1e-3)
        assert np.trapezoid(*ax.lines[0].get_data()[::-1]) == pytest.approx(1, abs=0.01)
    x, y = ax.lines[-1].get_data()
    np.testing.assert_allclose(y, (stats.norm.cdf if cumulative else stats.norm.pdf)(x))


def test_each_sector_has_its_own_speeds():
    wind = series(speed=[2.5, 3.5, 12.5, 13.5, 13.5], direction=[0, 0, 180, 180, 180])
    north, east, south, _ = wind.windrose.plot.weibull(sectors=4).axes
    assert (north.get_title(), south.get_title()) == ("0° (40.0%)", "180° (60.0%)")
    np.testing.assert_allclose(heights(north)[2:4], [0.5, 0.5])
    np.testing.assert_allclose(heights(south)[12:14], [1 / 3, 2 / 3])
    assert east.texts[0].get_text() == "no data"


def test_a_rose_of_weibulls_is_not_called_observed(site):
    ax = site.windrose.fit_weibull(sectors=12).windrose.plot.weibull()
    assert legend_labels(ax.figure)[0] == "the rose's own Weibulls"


def box_quantiles(ax):
    whiskers, medians = (np.array(one.get_segments())[..., 1] for one in ax.collections)
    lower = np.array([bar.get_y() for bar in ax.containers[0]])
    return np.array([whiskers[:, 0], lower, medians[:, 0], lower + heights(ax), whiskers[:, 1]])


def test_boxes_of_speed_are_numpys_quantiles(site, speed):
    ax = site.windrose.plot.cycle().axes[0]
    months = speed.groupby("time.month")
    expected = months.quantile([0.05, 0.25, 0.5, 0.75, 0.95]).transpose("quantile", "month")
    np.testing.assert_allclose(box_quantiles(ax), expected, atol=0.05)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), months.mean(), rtol=1e-6)


def test_a_cycle_through_north_has_no_jump():
    hours = np.arange(24 * 400) % 24
    swing = 20 * np.sin(2 * np.pi * hours / 24)
    scatter = np.repeat(np.linspace(-60, 60, 400), 24)
    figure = series(direction=(swing + scatter) % 360).windrose.plot.cycle(by="hour").figure
    (ax,) = figure.axes
    means = ax.lines[0].get_ydata()
    north = means[0]
    assert abs((north + 180) % 360 - 180) < 1e-6
    np.testing.assert_allclose(means - north, swing[:24], atol=1e-6)
    expected = swing[:24] + np.array([-54, -30, 0, 30, 54])[:, None]
    np.testing.assert_allclose(box_quantiles(ax) - north, expected, atol=2.5)
    assert {"315°", "N 0°", "45°"} <= set(words(figure))


def test_a_wind_that_goes_all_the_way_round_is_not_joined_backwards():
    ax = series(direction=np.arange(24) * 15 + 100).windrose.plot.cycle(by="hour", spread=None)
    steps = np.diff(ax.lines[0].get_ydata())
    np.testing.assert_allclose(steps[np.isfinite(steps)], 15)
    assert np.isfinite(steps).sum() >= 22


def test_shading_lies_at_the_directions_that_occur():
    wind = series(direction=[40, 40, 40, 220], time=pd.date_range("2001", periods=4, freq="D"))
    mesh = wind.windrose.plot.cycle(spread="shading").collections[0]
    edges, shares = mesh.get_coordinates()[:, 0, 1], mesh.get_array()[:, 0]
    centres = (edges[1:] + edges[:-1]) / 2 % 360
    assert dict(zip(centres[shares > 0], shares[shares > 0], strict=True)) == {40: 0.75, 220: 0.25}


def test_absent_months_leave_a_gap():
    wind = series(speed=[1, 2, 3], time=pd.to_datetime(["2001-01-05", "2001-02-05", "2001-05-05"]))
    ax = wind.windrose.plot.cycle(spread=None)
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), [1, 2, np.nan, np.nan, 3])


def test_month_by_hour_has_the_speeds_and_arrows_that_fly_with_the_wind(site, speed):
    wind = series(
        speed=speed.values,
        direction=np.where(site.time.dt.month == 1, 0, 270),
        time=site.time.values,
    )
    ax = wind.windrose.plot.cycle(by=["month", "hour"])
    mesh, arrows = ax.collections
    expected = speed.to_series().groupby([site.time.dt.month.values, site.time.dt.hour.values])
    np.testing.assert_allclose(mesh.get_array(), expected.mean().unstack())
    assert arrows.angles == "uv"  # on the page, whichever way the axis runs
    np.testing.assert_allclose([arrows.U[0], arrows.V[0]], [0, -1], atol=1e-6)
    np.testing.assert_allclose([arrows.U[-1], arrows.V[-1]], [1, 0], atol=1e-6)


def test_years_are_drawn_against_the_rose_of_the_whole_years(site, speed):
    cut = site.isel(time=slice(-4000))
    rose, differences, speeds = cut.windrose.plot.interannual().axes
    lines = {line.get_label(): line.get_ydata()[:-1] for line in rose.lines}
    whole = site.sel(time=slice("2015", "2016")).windrose.frequencies()
    np.testing.assert_allclose(lines["long term"], whole)
    np.testing.assert_allclose(lines["2016"], site.sel(time="2016").windrose.frequencies())
    assert np.isnan(lines["2017"]).all()
    assert heights(differences)[1] == pytest.approx(50 * np.abs(lines["2016"] - whole).sum())
    assert speeds.collections[1].get_offsets()[1, 1] == pytest.approx(speed.sel(time="2016").mean())
    assert tuple(rose.lines[1].get_color()) == differences.containers[0][1].get_facecolor()
    with pytest.raises(WindroseError, match=r"two years.*Lower min_coverage"):
        cut.sel(time=slice("2016", None)).windrose.plot.interannual()


def test_persistence_shows_the_autocorrelation_its_fit_and_the_daily_peak():
    hours = np.arange(24 * 200)
    speed = 8 + np.sin(2 * np.pi * hours / 24) + np.random.default_rng(0).normal(0, 0.3, hours.size)
    wind = series(speed=speed).windrose
    left, right = wind.plot.persistence(max_lag="30h", fit_lag="4h").axes
    x = speed - speed.mean()
    expected = np.correlate(x, x, "full")[len(x) - 1 :][:31] / (x @ x)
    np.testing.assert_allclose(left.lines[0].get_ydata(), expected, atol=1e-9)
    rate = wind.fit_decay(max_lag="4h").decay_rate.item()
    np.testing.assert_allclose(left.lines[1].get_ydata(), np.exp(-rate * np.arange(31)))
    cycles, density = right.lines[0].get_data()
    assert cycles[density.argmax()] == pytest.approx(1 / 24, rel=0.01)
    assert np.median(density[cycles > 0.1]) == pytest.approx(2 * 0.3**2, rel=0.15)


def test_a_simulations_autocorrelation_is_the_mean_of_its_realizations(site):
    site = site.isel(time=slice(2000))
    model = xr.Dataset({"weibull_A": 9.0, "weibull_k": 2.0, "decay_rate": 0.07})
    runs = xwindrose.simulate(model, site.indexes["time"], realizations=3, seed=0)
    figure = site.windrose.plot.persistence(against=runs, max_lag="50h")
    observed, _, simulated = (line.get_ydata() for line in figure.axes[0].lines)
    each = [run - run.mean() for run in runs.wind_speed.transpose("realization", "time").values]
    expected = np.mean([np.correlate(x, x, "full")[1999:2050] / (x @ x) for x in each], 0)
    np.testing.assert_allclose(simulated, expected, atol=1e-5)
    rms = np.sqrt(np.mean((observed - expected) ** 2))
    assert f"RMS difference {rms:.3f}, up to 50 h" in words(figure)
    assert legend_labels(figure)[-1] == "simulated"


def test_sectors_show_the_mean_and_deviation_of_another_variable():
    wind = series(speed=[1, 3, 7, 7], direction=[0, 0, 90, 180], temperature=[-10, -6, 4, 9])
    wind.temperature.attrs["units"] = "degC"
    ax = wind.windrose.plot.sectors(of="temperature", sectors=4)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [-8, 4, 9, np.nan, -8])
    assert ax.get_ylim()[0] < -10 == ax.collections[0].get_paths()[0].vertices[:, 1].min()
    assert legend_labels(ax.figure)[0] == "Mean temperature (°C)"

    ax = wind.windrose.plot.sectors(of="temperature", sectors=4, speed_bins=[0, 5], cmap="gray")
    cells = [(*np.round(bar.get_center(), 2), bar.get_facecolor()[0]) for bar in ax.containers[0]]
    expected = [(0, 2.5, 1 / 18), (1.57, 7.5, 13 / 18), (3.14, 7.5, 1)]  # from −9 to 9
    np.testing.assert_allclose(cells, expected, atol=0.01)
    assert_legible(ax.figure)


def test_return_levels_lie_on_scipys_gumbel_among_the_annual_maxima():
    time = pd.date_range("1991", "2010-12-31", freq="D")
    wind = series(time, speed=8 * np.random.default_rng(0).weibull(2, len(time)))
    ax = wind.windrose.plot.extremes(return_periods=[50])
    found = wind.windrose.extremes(return_periods=[50])
    places, maxima = ax.lines[0].get_data()
    np.testing.assert_allclose(maxima, np.sort(wind.speed.groupby("time.year").max())[::-1])
    assert places[0] == pytest.approx(20.12 / 0.56)
    periods, levels = ax.lines[1].get_data()
    gumbel = stats.gumbel_r(found.extreme_location, found.extreme_scale)
    np.testing.assert_allclose(levels, gumbel.isf(1 / periods))
    band = ax.collections[0].get_paths()[0].vertices
    ends = [found.return_level_lower[0], found.return_level_upper[0]]
    np.testing.assert_allclose(np.sort(band[band[:, 0] == 50, 1]), ends)
    for drawn in ax, found.windrose.plot.extremes():
        assert drawn.texts[0].get_text() == f"50 years: {gumbel.isf(0.02):.1f} m/s"


def test_the_overview_shows_what_its_input_can_give(site, speed):
    figure = site.windrose.plot.overview()
    assert [ax.get_xlabel() for ax in figure.axes[3:]] == ["Month", "Hour of the day (UTC)", "Year"]
    assert f"{speed.mean():.2f} m/s" in figure.axes[1].texts[1].get_text()
    summary = site.windrose.summarize(by="month")
    assert [ax.get_xlabel() for ax in summary.windrose.plot.overview().axes[3:]] == ["Month"]
    assert len(site.windrose.frequencies().windrose.plot.overview().axes) == 2


@pytest.mark.parametrize(
    ("plot", "options", "message"),
    [
        ("cycle", {"by": None}, "by must be one group"),
        ("cycle", {"by": "week"}, "by must be"),
        ("cycle", {"spread": "violin"}, "'boxes', 'shading'"),
        ("weibull", {"method": []}, "empty"),
        ("weibull", {"method": "best"}, "'wasp'"),
        ("weibull", {"sectors": 4, "row": "year", "col": "month"}, "panels of its own"),
        ("map", {"projection": "mercator"}, r"cartopy\.crs"),
    ],
)
def test_bad_options_are_named(site, plot, options, message):
    with pytest.raises(WindroseError, match=message):
        getattr(site.windrose.plot, plot)(**options)


@pytest.fixture(scope="module")
def result():
    pytest.importorskip("statsmodels")
    measured = grid(2 * 24 * 370, (1, 1), freq="30min").squeeze(drop=True)
    reanalysis = grid(24 * 1095, (1, 1), seed=1).squeeze(drop=True)
    sector, speed = np.arange(0, 360, 2.0), np.arange(3, 26.0)
    power = np.outer(1 + 0.3 * np.sin(np.radians(sector - 150)), np.minimum(speed, 12) ** 3)
    table = xr.DataArray(1e3 * power, {"sector": sector, "speed": speed}, attrs={"units": "W"})
    return xwindrose.energy.direction_uncertainty(table, measured, reanalysis, samples=20)


def test_the_budget_has_a_bar_for_each_source_and_the_total(result):
    ax = xwindrose.plot.budget(result)
    expected = [
        result[name].item() for name in ("measurement", "long_term", "interannual", "total")
    ]
    np.testing.assert_allclose([bar.get_width() for bar in ax.containers[0]], expected)
    share = 100 * (expected[1] / expected[3]) ** 2
    assert ax.texts[1].get_text() == f"{expected[1]:.2f}% ({share:.0f}% of variance)"
    assert_legible(ax.figure)


def test_the_sensitivity_has_the_curve_and_its_least_squares_line(result):
    ax = xwindrose.plot.sensitivity(result)
    x, y = ax.lines[0].get_data()
    np.testing.assert_allclose([x, y], [result.offset, result.aep_change])
    np.testing.assert_allclose(ax.lines[1].get_ydata(), np.polyval(np.polyfit(x, y, 1), x))
    assert_legible(ax.figure)


def test_annual_aep_is_drawn_against_the_year_and_what_drives_it(result):
    change = 100 * (result.annual_aep / result.long_term_aep - 1)
    ax = xwindrose.plot.sensitivity(result, to="year")
    np.testing.assert_allclose(heights(ax), change)
    assert f"standard deviation {change.std(ddof=1):.2f}%" in words(ax.figure)
    for to, x in (
        ("rose_difference", result.rose_difference),
        ("mean_speed", result.annual_mean_speed),
    ):
        ax = xwindrose.plot.sensitivity(result, to=to)
        np.testing.assert_allclose(ax.lines[1].get_data(), [x, change])
        fit = stats.linregress(x, change)
        ends, line = ax.lines[2].get_data()
        np.testing.assert_allclose(line, fit.intercept + fit.slope * ends, atol=1e-9)
        assert ax.texts[0].get_text() == f"R² {fit.rvalue**2:.2f}"


def test_the_bootstrap_counts_every_sample(result):
    ax = xwindrose.plot.bootstrap(result)
    for patch, line, name in zip(ax.patches, ax.lines, ["bias", "disjunct"], strict=True):
        counts, edges, _ = patch.get_data()
        np.testing.assert_array_equal(counts, np.histogram(result[f"{name}_difference"], edges)[0])
        assert counts.sum() == 20
        assert line.get_xdata()[0] == pytest.approx(result[f"{name}_difference"].mean())
    assert_legible(ax.figure)
    hourly = result.assign(disjunct=0.0, disjunct_difference=0 * result.disjunct_difference)
    assert len(xwindrose.plot.bootstrap(hourly).patches) == 1


@pytest.mark.parametrize("name", ["budget", "sensitivity", "bootstrap"])
def test_budget_plots_take_panels_and_refuse_other_results(result, name):
    plot, several = getattr(xwindrose.plot, name), result.expand_dims(model=["$a$", "_b"])
    figure = plot(several, col="model", title="$x_")
    assert [ax.get_title() for ax in figure.axes] == ["$a$", "_b"]
    assert_legible(figure)
    with pytest.raises(WindroseError, match=r"left over: model \(2\)"):
        plot(several)
    with pytest.raises(WindroseError, match=r"Pass the Dataset from xwindrose\.energy"):
        plot(result[["aep"]])
