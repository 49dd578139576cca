"""`output_units=`, speeds as text and Beaufort's bins."""

import cf_units
import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import xwindrose
from xwindrose import WindroseError
from xwindrose.cli import main

from drawn import closing_figures, legend_labels, petals, words  # noqa: F401
from samples import grid, series

KNOT = 1852 / 3600
TABLE = xwindrose.energy.wake_free_table([3, 12, 25], [0, 2e6, 2e6], sectors=12)


@pytest.fixture(scope="module")
def cells():
    return grid(3 * 365, (2, 2), freq="D", dtype="float64")


@pytest.fixture(scope="module")
def site(cells):
    return cells.isel(latitude=0, longitude=0)


def as_dataset(result):
    return result.to_dataset() if isinstance(result, xr.DataArray) else result


@pytest.mark.parametrize("unit", ["kt", "km/h", "mph", "ft/s", "cm/s"])
def test_results_are_what_udunits_makes_of_those_in_metres_a_second(site, unit, no_compute):
    calls = [
        lambda wind: wind.statistics(),
        lambda wind: wind.trend(),
        lambda wind: wind.spectrum(),
    ]
    if unit == "kt":
        calls += [
            lambda wind: wind.climatology(components=1),
            lambda wind: wind.quantiles([0.5]),
            lambda wind: wind.anomalies(),
            lambda wind: wind.resample("MS"),
            lambda wind: wind.aep(TABLE),
            lambda wind: xwindrose.compare(site, wind, permutations=9),
        ]
    for call in calls:
        with no_compute():
            found = as_dataset(call(site.chunk().windrose(output_units=unit)))
        for name, expected in as_dataset(call(site.windrose)).items():
            old, new = (cf_units.Unit(one.units) for one in (expected, found[name]))
            assert (old != new) == expected.units.startswith(("m s-1", "m2 s-2")), name
            converted = old.convert(expected.values.astype(float), new)
            np.testing.assert_allclose(found[name], converted, 1e-6, 1e-9, err_msg=name)


def test_bins_are_in_the_unit_and_a_speed_on_an_edge_is_in_the_upper_bin():
    wind = series(speed=[3, 4, 7, 10], direction=[0] * 4).windrose(units="knots", speed_rounding=0)
    expected = [0.25, 0.25, 0.5]
    found = wind(output_units="knots").speed_frequencies([0, 4, 7])
    assert (found.speed_bin.values.tolist(), found.speed_bin.units) == ([0, 4, 7], "knot")
    np.testing.assert_allclose(found, expected)
    for other in wind, wind(output_units="mph"):
        np.testing.assert_allclose(other.speed_frequencies([0, "4 kt", "7kt"]), expected)
        np.testing.assert_allclose(other.speed_frequencies(found.speed_bin), expected)


def test_calm_and_max_speed_stay_in_metres_a_second_unless_they_are_text():
    wind = series(speed=[0.9, 1.5, 30, 40.5]).windrose(output_units="kt")
    assert wind(calm=2).statistics().calm_count == 2
    assert wind(calm="2 kt").statistics().calm_count == 1
    assert wind(max_speed="150 km/h").statistics().missing_count == 0
    for options in {"calm": "light"}, {"output_units": "furlongs"}, {"output_units": "0.1 m/s"}:
        with pytest.raises(WindroseError, match="kt'"):
            wind(**options)


def test_summaries_and_exports_do_not_change(site):
    knots = site.windrose(output_units="kt")
    xr.testing.assert_identical(knots.summarize(), site.windrose.summarize())
    xr.testing.assert_identical(knots.to_windkit(), site.windrose.to_windkit())
    summary = knots.summarize(speed_bins=[0, 10, 20])
    np.testing.assert_allclose(summary.speed_bin, np.array([0, 10, 20]) * KNOT)
    xr.testing.assert_allclose(
        summary.windrose(output_units="kt").frequencies(speed_bins=[0, 20]),
        knots.frequencies(speed_bins=[0, 20]),
    )


def test_a_converted_result_is_read_rightly_when_it_is_handed_back(site, tmp_path):
    metres, knots = site.windrose(calm=1), site.windrose(calm=1, output_units="kt")
    edges = np.arange(0, 60, 2)
    for make in [
        lambda wind, size: wind.fit_weibull(sectors=12),
        lambda wind, size: wind.frequencies(speed_bins=edges * size).to_dataset(),
        lambda wind, size: wind.resample("2D"),
    ]:
        expected, result = make(metres, KNOT), make(knots, 1)
        before = result.copy(deep=True)
        result.to_netcdf(tmp_path / "a.nc")
        with xwindrose.open_wind(tmp_path / "a.nc") as opened:
            for found in result, opened:
                np.testing.assert_allclose(found.windrose.aep(TABLE), expected.windrose.aep(TABLE))
                means = (one.windrose.statistics().mean_speed for one in (found, expected))
                np.testing.assert_allclose(*means)
        xr.testing.assert_identical(result, before)
    models = (wind.fit_weibull(sectors=12).assign(decay_rate=0.1) for wind in (knots, metres))
    runs = (xwindrose.simulate(model, site.indexes["time"][:50], seed=0) for model in models)
    xr.testing.assert_allclose(*runs)


def test_beaufort_forces_start_at_their_whole_knots_and_are_named():
    lowest = [0, 1, 4, 7, 11, 17, 22, 28, 34, 41, 48, 56, 64]
    speeds = [*lowest, *np.subtract(lowest[1:], 0.51), 3.5]
    wind = series(speed=speeds, direction=[90] * 26).windrose(units="kt", output_units="kt")
    table = wind.table(speed_bins="beaufort", values="count")
    assert table.loc["Total"].tolist() == [2, 2, 3, *[2] * 9, 1, 26]
    assert list(table)[4] == "4 moderate breeze (10.5 to 16.5 kt)"
    rose = wind(output_units="m/s").frequencies(speed_bins="beaufort")
    names = legend_labels(rose.windrose.plot().figure)
    assert (len(names), names[0], names[-1]) == (13, "12 hurricane", "0 calm")


def test_a_rose_has_round_bins_in_its_unit_which_a_converted_rose_keeps(site):
    knots = site.windrose(output_units="kt", calm="2 kt")
    ax = knots.plot()
    assert legend_labels(ax.figure)[-2:] == ["5 – 10", "0 – 5"]
    assert ax.get_xlabel().startswith(f"mean {np.hypot(site.u10, site.v10).mean() / KNOT:.1f} kt")
    rose = site.windrose(calm=2 * KNOT).frequencies(speed_bins=np.arange(7) * 5 * KNOT)
    np.testing.assert_allclose(petals(ax), rose)
    again = knots.frequencies(speed_bins=range(0, 31, 5)).windrose.plot()
    assert legend_labels(again.figure) == legend_labels(ax.figure)
    assert "Speed (kt)" in words(again.figure)


@pytest.mark.parametrize("kind", ["overview", "interannual", "persistence", "map", "change"])
def test_no_plot_in_knots_shows_metres_a_second(cells, site, kind):
    wind = (cells if kind in ("map", "change") else site).windrose(output_units="kt")
    options = {"max_lag": "5D", "fit_lag": "3D"} if kind == "persistence" else {}
    drawn = " ".join(words(getattr(wind.plot, kind)(**options).figure))
    assert "kt" in drawn
    assert "m/s" not in drawn


def test_the_density_and_its_fit_are_per_knot(site):
    ax = site.windrose(output_units="kt").plot.weibull()
    speeds, bars = np.hypot(site.u10, site.v10) / KNOT, ax.containers[0]
    counts = np.histogram(speeds, np.arange(len(bars) + 1))[0]
    np.testing.assert_allclose([bar.get_height() for bar in bars], counts / speeds.size)
    x, y = ax.lines[0].get_data()
    assert np.trapezoid(x * y, x) == pytest.approx(speeds.values.mean(), rel=0.02)


def test_the_command_line_takes_them_all(site, tmp_path):
    site.to_netcdf(tmp_path / "a.nc")
    command = ["table", str(tmp_path / "a.nc"), "--output-units", "kt", "--calm", "2 kt"]
    for bins, column in ("0,10,36km/h", "10 to 19.4 kt"), ("beaufort", "8 gale"):
        printed = CliRunner().invoke(main, [*command, "--speed-bins", bins]).stdout
        assert column in printed
        assert "2 kt or less" in printed
