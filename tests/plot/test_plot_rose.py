import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xwindrose
from xwindrose import WindroseError, WindroseWarning

from drawn import (
    assert_legible,
    closing_figures,  # noqa: F401
    legend_labels,
    legend_of,
    petals,
    words,
)
from samples import grid, series

FROM = "Petals point to where the wind comes from"
FOUR = xr.DataArray([0.1, 0.2, 0.3, 0.4], {"sector": [0, 90, 180, 270]})


@pytest.fixture(scope="module")
def site():
    return grid(3 * 1460, (1, 1), freq="6h").isel(latitude=0, longitude=0)


def reference(site, edges, sectors=12, exponent=0):
    u, v = site.u10.values.astype(float), site.v10.values.astype(float)
    speed, direction = np.hypot(u, v), np.degrees(np.arctan2(-u, -v))
    sector = ((direction + 180 / sectors) % 360 * sectors / 360).astype(int)
    bins = [np.arange(sectors + 1), [*edges, np.inf]]
    table = np.histogram2d(sector, speed, bins, weights=speed**exponent)[0]
    return table / table.sum()


def lower_edges(figure):
    return [float(label.strip("≥ ").split()[0]) for label in legend_labels(figure)[::-1]]


@pytest.mark.parametrize("scale", [1, 100], ids=["fractions", "percent"])
def test_petals_have_the_lengths_of_the_rose_with_north_up_and_east_right(scale):
    ax = (FOUR * scale).windrose.plot()
    np.testing.assert_allclose(petals(ax)[:, 0], [0.1, 0.2, 0.3, 0.4])
    ax.figure.draw_without_rendering()
    tips = [(bar.get_center()[0], bar.get_height()) for bar in ax.containers[0]]
    on_page = ax.transData.transform(tips) - (ax.bbox.p0 + ax.bbox.p1) / 2
    towards = on_page / np.linalg.norm(on_page, axis=1, keepdims=True)
    np.testing.assert_allclose(towards, [[0, 1], [1, 0], [0, -1], [-1, 0]], atol=1e-9)
    assert {"N", "NE", "E", "SE", "S", "SW", "W", "NW", "20%"} <= set(words(ax.figure))


@pytest.mark.parametrize("exponent", [0, 3])
def test_stacks_match_numpy_in_the_bins_that_the_legend_names(site, exponent):
    ax = site.windrose.plot(speed_exponent=exponent, sectors=16)
    expected = reference(site, lower_edges(ax.figure), 16, exponent)
    np.testing.assert_allclose(petals(ax), expected, atol=1e-7)
    bottoms = np.transpose([[bar.get_y() for bar in bars] for bars in ax.containers])
    np.testing.assert_allclose(bottoms, expected.cumsum(1) - expected, atol=1e-7)
    assert ("energy" in legend_of(ax.figure).get_title().get_text()) == (exponent == 3)
    swatches = [handle.get_facecolor() for handle in legend_of(ax.figure).legend_handles]
    assert swatches[::-1] == [bars[0].get_facecolor() for bars in ax.containers]


@pytest.mark.parametrize("scale", [0.1, 1, 5])
def test_default_bins_suit_light_winds_and_jet_streams(site, scale):
    shares = petals((site * scale).windrose.plot()).sum(0)
    assert len(shares) <= 7
    assert shares[-1] <= 0.04
    assert shares.max() < 0.5


def test_a_series_its_summary_and_its_rose_draw_the_same(site):
    expected = petals(site.windrose.plot())
    for other in site.windrose.summarize(), site.windrose.frequencies(speed_bins=range(30)):
        np.testing.assert_allclose(petals(other.windrose.plot()), expected, atol=1e-12)


@pytest.mark.parametrize("edges", [[0, 3.3, 7.1], np.arange(0, 30, 0.7), np.arange(0, 40, 2.5)])
def test_a_rose_with_odd_bins_loses_nothing(site, edges):
    ax = site.windrose.frequencies(speed_bins=edges).windrose.plot()
    np.testing.assert_allclose(petals(ax), reference(site, lower_edges(ax.figure)), atol=1e-12)


@settings(max_examples=3)
@given(st.integers(1, 11))
def test_turning_the_wind_turns_the_petals(turn):
    random = np.random.default_rng(0)
    speed, direction = random.uniform(1, 15, 200), random.uniform(0, 200, 200)
    before, after = (
        petals(series(speed=speed, direction=(direction + by) % 360).windrose.plot())
        for by in (0, 30 * turn)
    )
    np.testing.assert_allclose(after, np.roll(before, turn, 0))


def test_the_calm_share_is_written_and_left_out_of_the_petals():
    ax = series(speed=[0, 0, 4, 4], direction=[0, 0, 360, 90]).windrose.plot(sectors=4)
    assert ax.get_xlabel() == f"mean 2.0 m/s, calm 50.0%, n = 4\n{FROM}"
    np.testing.assert_allclose(petals(ax).sum(1), [0.25, 0.25, 0, 0])


def test_no_calm_share_is_claimed_where_it_is_unknown(site):
    assert series(direction=[0, 90]).windrose.plot().get_xlabel() == f"n = 2\n{FROM}"
    assert "calm" not in site.windrose.plot().get_xlabel()  # and none where there is none
    energy = site.windrose.frequencies(speed_exponent=3)
    assert energy.windrose.plot().get_xlabel() == f"Share of energy\n{FROM}"


def test_lines_and_contours_pass_through_the_sectors(site):
    expected = reference(site, [0, 5]).cumsum(1)
    theta, radius = site.windrose.plot(style="line").lines[0].get_data()
    np.testing.assert_allclose(np.degrees(theta), np.arange(0, 361, 30))
    np.testing.assert_allclose(radius, [*expected[:, 1], expected[0, 1]])
    ax = site.windrose.plot(style="contours", speed_bins=[0, 5])
    for band, tops in zip(ax.collections, expected.T, strict=True):
        theta, radius = band.get_paths()[0].vertices.T
        found = [radius[np.isclose(theta, angle)].max() for angle in np.radians(range(0, 361, 30))]
        np.testing.assert_allclose(found, [*tops, tops[0]])


def test_panels_share_one_legend_bins_colours_and_radius():
    wind = xr.Dataset(
        {
            "speed": (("station", "time"), [[2.0] * 4, [12.0] * 4]),
            "direction": (("station", "time"), [[0.0, 90, 180, 270], [90.0] * 4]),
        },
        {"station": ["slow", "fast"], "time": series(speed=[0] * 4).time},
    )
    figure = wind.windrose.plot(col="station")
    slow, fast = figure.axes
    assert (slow.get_title(), fast.get_title()) == ("slow", "fast")
    assert slow.get_ylim() == fast.get_ylim()
    assert slow.get_ylim()[1] >= 1
    colours = [[bars[0].get_facecolor() for bars in ax.containers] for ax in figure.axes]
    assert colours[0] == colours[1]
    edges = lower_edges(figure)
    for ax, speed in ((slow, 2), (fast, 12)):
        assert petals(ax).sum(0)[np.searchsorted(edges, speed, "right") - 1] == 1
    assert words(figure).count(FROM) == 1
    assert_legible(figure)


def test_each_panel_shows_its_own_group(site):
    figure = site.windrose.plot(col="season", speed_bins=[0, 6])
    assert [ax.get_title() for ax in figure.axes] == ["DJF", "MAM", "JJA", "SON"]
    for ax in figure.axes:
        own = site.sel(time=site.time.dt.season == ax.get_title())
        np.testing.assert_allclose(petals(ax), reference(own, [0, 6]))


def test_heights_make_panels_unasked_and_cross_with_groups(site):
    two = site.assign(u100=site.u10 * 2, v100=site.v10 * 2)
    assert [ax.get_title() for ax in two.windrose.plot().axes] == ["10 m", "100 m"]
    night = (two.time.dt.hour < 12).rename("night")
    figure = two.windrose.plot(col=night, style="line")
    places = {ax.get_title(): ax.get_subplotspec().get_geometry() for ax in figure.axes}
    assert places["100 m, night = False"] == (2, 2, 2, 2)


def test_a_summary_gives_panels_of_its_own_groups(site):
    summary = site.windrose.summarize(by=(site.time.dt.hour // 12).rename("half"))
    assert [ax.get_title() for ax in summary.windrose.plot(col="half").axes] == [
        "half = 0",
        "half = 1",
    ]


def test_two_lines_under_each_panel_fit_on_the_page(site):
    assert_legible(site.windrose.plot(col="season", speed_exponent=3, style="line"))


def test_col_wrap_sets_the_columns():
    sweep = xwindrose.von_mises_rose(0, xr.DataArray([1, 2, 3], {"kappa": [1, 2, 3]}))
    figure = sweep.windrose.plot(col="kappa", col_wrap=2, style="line")
    assert figure.axes[2].get_subplotspec().get_geometry() == (2, 2, 2, 2)


def test_whiskers_are_the_confidence_intervals(site):
    ax = site.windrose.plot(confidence=0.9)
    expected = site.windrose.confidence(level=0.9)
    ends = np.array(ax.collections[-1].get_segments())[..., 1].T
    np.testing.assert_allclose(ends, [expected.frequency_lower, expected.frequency_upper])
    assert ax.get_ylim()[1] >= ends.max()
    assert legend_labels(ax.figure)[-1] == "90% interval"
    with pytest.warns(WindroseWarning, match="two whole years"):
        site.isel(time=slice(2000)).windrose.plot(confidence=0.9)


def test_a_second_rose_is_drawn_with_its_difference():
    other = FOUR.copy(data=[0.7, 0.1, 0.1, 0.1])
    ax = FOUR.windrose.plot(against=other, style="line", names=["mast", "ERA5"])
    np.testing.assert_allclose(ax.lines[1].get_ydata()[:4], other)
    assert "rose difference 60.0%" in ax.get_xlabel()
    assert legend_labels(ax.figure) == ["mast", "ERA5"]
    assert ax.get_ylim()[1] >= 0.7


def test_a_second_series_is_split_as_the_panels_are(site):
    figure = site.windrose.plot(col="year", against=site.sel(time="2002"), style="line")
    notes = {ax.get_title(): ax.get_xlabel() for ax in figure.axes}
    assert "rose difference 0.0%" in notes["2002"]
    assert "difference" not in notes["2001"]


def test_a_plain_rose_lies_over_an_energy_rose_as_it_is(site):
    ax = site.windrose.plot(speed_exponent=3, against=site.windrose.frequencies(), style="line")
    for line, exponent in zip(ax.lines, (3, 0), strict=True):
        expected = reference(site, [0], exponent=exponent)[:, 0]
        np.testing.assert_allclose(line.get_ydata()[:-1], expected, atol=1e-7)


def test_limit_sets_the_rim(site):
    assert site.windrose.plot(limit=0.5).get_ylim() == (0, 0.5)


def test_leftover_dimensions_get_advice_before_anything_is_computed(no_compute):
    advice = r"latitude \(3\), longitude \(4\).*\.sel\(.*dim=.*plot\.map"
    with no_compute(), pytest.raises(WindroseError, match=advice):
        grid().chunk(time=100).windrose.plot()
    assert not plt.get_fignums()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"style": "pie"}, "style must be"),
        ({"col": "station"}, "Panels can show"),
        ({"col": ["month"]}, "one name"),
        ({"col": "month", "row": "month"}, "both"),
        ({"col": "dayofyear"}, "365 panels"),
        ({"confidence": 95}, "between 0 and 1"),
        ({"confidence": 0.9, "speed_exponent": 3}, "shares of time"),
        ({"limit": 20}, "a fraction"),
        ({"cmap": "nothing"}, "colour map"),
        ({"names": "ab"}, "two different"),
        ({"against": grid()}, "against= has dimensions left over"),
        ({"ax": "left"}, "ax must be"),
    ],
)
def test_bad_options_are_named(site, options, message):
    with pytest.raises(WindroseError, match=message):
        site.windrose.plot(**options)
    assert not plt.get_fignums()


def test_the_title_says_where_and_when(site):
    assert site.windrose.plot().get_title() == "50°N 0°, 10 m, 2001–2003"
    west = site.assign_coords(latitude=-8.25, longitude=350.5).isel(time=slice(6))
    assert west.windrose.plot().get_title() == "8.25°S 9.5°W, 10 m, 2001-01-01 to 2001-01-02"
    assert site.windrose.plot(title="").get_title() == ""
