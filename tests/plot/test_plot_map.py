import itertools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.path import Path
from scipy import stats

import xwindrose
from xwindrose import WindroseError, WindroseWarning

from drawn import (
    assert_legible,
    closing_figures,  # noqa: F401
    legend_labels,
    words,
)
from samples import grid


def steady(direction, **coords):
    """Two hours of 5 m/s on a grid."""
    coords = {"time": pd.date_range("2001", periods=2, freq="h"), **coords}
    zero = xr.DataArray(np.zeros([len(values) for values in coords.values()]), coords, list(coords))
    return xr.Dataset({"speed": zero + 5, "direction": zero + direction})


def stations(latitudes, longitudes, direction=0):
    wind = steady(direction, station=[f"s{number}" for number in range(len(latitudes))])
    return wind.assign_coords(lat=("station", latitudes), lon=("station", longitudes))


def outlines(ax, sectors=12):
    """The corners of every whole petal, on (rose, sector, corner, xy), with its centre last."""
    layer = next(one for one in ax.collections if one.get_label().startswith("≥"))
    corners = np.array([path.vertices[:-1] for path in layer.get_paths()])
    return corners.reshape(-1, sectors, *corners.shape[1:])


def pointing(ax):
    """The unit vector, on the page, along the longest petal of each rose."""
    ax.figure.draw_without_rendering()
    corners = outlines(ax)
    corners = ax.transData.transform(corners.reshape(-1, 2)).reshape(corners.shape)
    tips = (corners[..., :-1, :] - corners[..., -1:, :]).mean(2).sum(1)
    return tips / np.linalg.norm(tips, axis=1, keepdims=True)


def test_roses_stand_on_their_cells_at_the_scale_of_the_ring():
    wind = grid(300, (2, 3))
    ax = wind.windrose.plot.map()
    corners = outlines(ax)
    cells = list(itertools.product(wind.latitude.values, wind.longitude.values))
    np.testing.assert_allclose(corners[:, 0, -1, ::-1], cells, atol=1e-12)
    on_page = (corners[..., 0, :] - corners[..., -1, :]) * [1, ax.get_aspect()]
    ring_radius = np.ptp(ax.collections[1].get_segments()[0][:, 0]) / 2
    ring = float(legend_labels(ax.figure)[-1].removeprefix("ring at ")[:-1]) / 100
    expected = wind.windrose.frequencies().transpose(..., "sector").values.reshape(6, 12)
    lengths = np.linalg.norm(on_page, axis=-1) / ring_radius * ring
    np.testing.assert_allclose(lengths, expected, rtol=1e-3)
    speed = np.hypot(wind.u10, wind.v10).mean("time")
    np.testing.assert_allclose(ax.collections[0].get_array(), speed, rtol=1e-5)
    assert "Mean wind speed (m/s)" in words(ax.figure)


def test_petals_keep_their_bearing_on_plain_axes_far_from_the_equator():
    ax = steady(60, latitude=[69, 70], longitude=[0, 3]).windrose.plot.map()
    np.testing.assert_allclose(pointing(ax), [[3**0.5 / 2, 0.5]] * 4, atol=1e-6)


def test_a_fine_grid_is_thinned_to_roses_that_do_not_touch():
    wind = grid(20, (40, 60))
    ax = wind.windrose.plot.map(across=5)
    corners = outlines(ax)
    assert 15 <= len(corners) <= 30
    assert ax.collections[0].get_array().shape == (40, 60)
    for one, other in itertools.permutations(corners, 2):
        assert not Path(one.reshape(-1, 2)).contains_points(other.reshape(-1, 2)).any()
    x, y = corners[7, 0, -1].round(6)
    own = wind.sel(latitude=y, longitude=x).windrose.frequencies().values
    lengths = np.linalg.norm((corners[7, :, 0] - [x, y]) * [1, ax.get_aspect()], axis=-1)
    np.testing.assert_allclose(lengths / lengths.sum(), own, atol=1e-5)


def test_the_roses_of_a_map_are_balanced_by_month_if_the_wind_is():
    wind = grid(500, (2, 2), freq="D").windrose(balance="month")
    ax = wind.plot.map(field=None)
    corners = outlines(ax)[0]
    lengths = np.linalg.norm((corners[:, 0] - corners[:, -1]) * [1, ax.get_aspect()], axis=-1)
    np.testing.assert_allclose(lengths / lengths.sum(), wind.frequencies()[0, 0], atol=1e-6)


def test_a_summary_draws_the_same_map_as_its_series():
    wind = grid(100, (12, 12))
    drawn = [one.windrose.plot.map(across=4) for one in (wind, wind.windrose.summarize())]
    np.testing.assert_allclose(*map(outlines, drawn))


@pytest.mark.parametrize("longitudes", [[0, 1, 358, 359], [178, 179, -180, -179]])
def test_a_region_across_a_seam_is_one_piece(longitudes):
    wind = steady(0, latitude=[0, 1], longitude=longitudes)
    wind["speed"] = wind.speed + (wind.longitude + 2) % 180
    ax = wind.windrose.plot.map()
    assert np.ptp(ax.get_xlim()) < 5
    np.testing.assert_allclose(ax.collections[0].get_array()[0], [5, 6, 7, 8])


def test_stations_are_named_and_crowded_or_empty_ones_have_no_rose():
    wind = stations([50.0, 50.01, 55, 52, np.nan], [0.0, 0.01, 5, 9, 3])
    wind["speed"] = wind.speed.where(wind.station != "s3")
    with pytest.warns(WindroseWarning) as warned:
        ax = wind.windrose.plot.map()
    placeless, crowded = (str(one.message) for one in warned)
    assert placeless.startswith("1 of 5 sites ('s4') have no place")
    assert crowded.startswith("1 of 5 sites ('s1') are too near another")
    assert [0.01, 50.01] in ax.collections[0].get_offsets().round(6).tolist()
    np.testing.assert_allclose(outlines(ax)[:, 0, -1], [[0, 50], [5, 55]], atol=1e-12)
    assert [text.get_text() for text in ax.texts] == ["s0", "s2", "s3"]
    assert_legible(ax.figure)


def test_a_grid_with_no_latitude_uses_its_own_axes():
    ax = steady(90, x=[0, 100, 200], y=[0, 100]).windrose.plot.map(field=None)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x", "y")
    assert outlines(ax)[..., -1, 0].max() == 200
    np.testing.assert_allclose(pointing(ax), [[1, 0]] * 6, atol=1e-6)


def test_any_field_on_the_cells_can_lie_underneath():
    wind = grid(50)
    own = (wind.latitude * wind.longitude).T.rename("$depth_1$")
    ax = wind.windrose.plot.map(field=own)
    np.testing.assert_allclose(ax.collections[0].get_array(), own.T)
    assert "$depth_1$" in words(ax.figure)
    for field, message in [
        (own.isel(latitude=[0, 1]), "on the wind's cells"),
        (own.expand_dims(level=2), "which the map lacks"),
        ("depth", "'power_density'"),
    ]:
        with pytest.raises(WindroseError, match=message):
            wind.windrose.plot.map(field=field)


def test_panels_share_the_scale_of_the_field():
    figure = grid(400, freq="D").windrose.plot.map(col="season")
    assert len({ax.collections[0].get_clim() for ax in figure.axes[:4]}) == 1
    assert_legible(figure)


def test_raising_across_makes_room_for_close_stations():
    assert len(outlines(stations([50.0, 50.2, 55], [0.0, 0, 5]).windrose.plot.map(across=30))) == 3


def test_directions_get_light_cyclic_colours_and_a_compass_key():
    ax = grid(50).windrose.plot.map(field="mean_direction")
    colours = ax.collections[0].to_rgba(np.arange(0, 361, 90))[:, :3]
    np.testing.assert_allclose(colours[0], colours[-1])
    assert len(np.unique(colours.round(1), axis=0)) == 4
    assert colours.mean(1).min() > 0.6
    key = [label.get_text() for label in ax.figure.axes[1].get_xticklabels()]
    assert key == ["N", "NE", "E", "SE", "S", "SW", "W", "NW", "N"]


@pytest.mark.parametrize(
    ("name", "shift", "options", "limits"),
    [
        ("mean_direction", -1, {}, (-5, 5)),  # a difference of directions keeps their name
        ("speed_trend", 1, {}, (-7, 7)),
        ("speed_trend", 1, {"vmax": 2}, (-2, 2)),
        ("spread", 1, {}, (1, 7)),
        ("spread", 1, {"vmin": 0, "vmax": 4}, (0, 4)),
        ("spread", 1, {"vmin": 9}, (9, 10)),
    ],
)
def test_a_signed_field_diverges_from_zero_and_limits_can_be_set(name, shift, options, limits):
    wind = grid(5)
    field = ((50 - wind.latitude) * wind.longitude + shift).rename(name)
    assert wind.windrose.plot.arrows(field=field, **options).collections[0].get_clim() == limits


def test_a_map_of_a_return_level_says_which():
    found = grid(4018, freq="D").windrose.extremes().sel(return_period=50)
    assert "50-year return period" in found.windrose.plot.map(field="return_level").get_title()


def test_a_result_is_mapped_as_it_is_and_other_plots_say_so():
    found = grid(50).windrose.statistics()
    for result, options, expected in [
        (found, {}, found.mean_speed),
        (found, {"field": "steadiness"}, found.steadiness),
        (found.spread, {}, found.spread),
    ]:
        (mesh,) = result.windrose.plot.map(**options).collections
        np.testing.assert_allclose(mesh.get_array(), expected)
    for call in found.windrose.plot, found.windrose.statistics:
        with pytest.raises(WindroseError, match=r"plot\.map\(field="):
            call()
    with pytest.raises(WindroseError, match="vmin must be below"):
        found.windrose.plot.map(vmin=2, vmax=1)


@pytest.mark.parametrize("made_by", [None, "statistics", "summarize"])
def test_arrows_are_the_mean_components_at_the_scale_of_their_key(made_by):
    wind = grid(50)
    ax = (getattr(wind.windrose, made_by)() if made_by else wind).windrose.plot.arrows()
    mesh, arrows = ax.collections
    np.testing.assert_allclose(mesh.get_array(), np.hypot(wind.u10, wind.v10).mean("time"), 1e-5)
    means = wind.mean("time")
    np.testing.assert_allclose(arrows.U, means.u10.values.ravel(), atol=1e-5)
    np.testing.assert_allclose(arrows.V, means.v10.values.ravel(), atol=1e-5)
    ax.figure.draw_without_rendering()
    key, speed = ax.artists[0].get_child().get_children()
    length = np.abs(
        arrows.get_transform().transform(arrows.get_paths()[0].vertices) @ [1, 1j]
    ).max()
    pixels_a_unit = 2 * length / np.hypot(arrows.U[0], arrows.V[0])
    expected = float(speed.get_text().removesuffix(" m/s")) * pixels_a_unit
    assert key.get_window_extent().width == pytest.approx(expected, rel=0.05)


def test_a_change_is_stippled_where_scipy_finds_it_significant_in_each_panel():
    like = grid(2, (4, 5)).u10.rename(time="season").assign_coords(season=["DJF", "JJA"])
    pvalue = like.copy(data=np.random.default_rng(0).random(like.shape) ** [[[6]], [[2]]])
    result = xr.Dataset({"speed_change": abs(like), "speed_pvalue": pvalue})
    figure = xwindrose.plot.change(result, col="season", level=0.1)
    for ax, own in zip(figure.axes, pvalue, strict=False):
        mesh, stipples = ax.collections
        assert mesh.get_clim() == (-abs(like).max(), abs(like).max())
        rows, columns = np.nonzero(
            stats.false_discovery_control(own, axis=None).reshape(4, 5) < 0.1
        )
        np.testing.assert_allclose(stipples.get_offsets(), np.c_[columns, 50 - rows])
    assert "Dots: significant at a false discovery rate of 10%" in words(figure)
    for bad, options, message in [
        (result, {}, r"left over: season \(2\).*col="),
        (result, {"field": "rose"}, "one of 'speed'"),
        (result.speed_change, {}, r"xwindrose\.compare"),
    ]:
        with pytest.raises(WindroseError, match=message):
            xwindrose.plot.change(bad, **options)


def test_a_comparison_and_a_trend_are_mapped():
    wind = grid(6 * 365 + 1, (2, 2), freq="D")
    faster = wind * xr.where(wind.longitude == 1, 2, 1)
    found = xwindrose.compare(wind.sel(time=slice("2003")), faster.sel(time=slice("2004", None)))
    assert (found.time_coverage_start[:4], found.time_coverage_end[:4]) == ("2001", "2006")
    mesh, stipples = xwindrose.plot.change(found).collections
    np.testing.assert_allclose(mesh.get_array(), found.speed_change)
    assert stipples.get_offsets()[:, 0].tolist() == [1, 1]
    ax = wind.windrose.plot.change(field="direction")
    np.testing.assert_allclose(ax.collections[0].get_array(), wind.windrose.trend().direction_trend)
    assert "Change in annual direction (degrees per decade)" in words(ax.figure)


def test_one_site_is_no_map():
    with pytest.raises(WindroseError, match=r"use plot\.rose"):
        grid().isel(latitude=0, longitude=0).windrose.plot.map()


@pytest.fixture
def crs(monkeypatch):
    crs = pytest.importorskip("cartopy.crs")
    monkeypatch.delattr("cartopy.io.Downloader.acquire_resource")
    return crs


def test_on_a_polar_map_a_north_wind_points_at_the_pole(crs):
    ax = plt.axes(projection=crs.NorthPolarStereo())
    stations([70.0] * 4, [90.0, 0, 180, 270]).windrose.plot.map(ax=ax)
    np.testing.assert_allclose(pointing(ax), [[-1, 0], [0, 1], [0, -1], [1, 0]], atol=1e-6)


def test_on_a_polar_map_the_arrow_of_a_north_wind_flies_from_the_pole(crs):
    wind = stations([70.0] * 2, [90.0, 0])
    arrows = wind.windrose.plot.arrows(projection=crs.NorthPolarStereo()).collections[-1]
    np.testing.assert_allclose([arrows.U, arrows.V], [[5, 0], [0, -5]], atol=1e-5)


def test_a_map_of_the_globe_is_whole_and_so_are_its_roses(crs):
    globe = steady(270, latitude=np.arange(90, -91, -10), longitude=np.arange(0, 360, 10))
    projection = crs.Mollweide()
    ax = globe.windrose.plot.map(projection=projection)
    assert (ax.get_xlim(), ax.get_ylim()) == (projection.x_limits, projection.y_limits)
    x, y = np.moveaxis(outlines(ax)[:, 0, -1] / [ax.get_xlim()[1], ax.get_ylim()[1]], -1, 0)
    assert len(x) > 20
    assert np.hypot(x, y).max() < 0.92
    assert (
        len({(layer.cmap.name, layer.get_clim()) for layer in ax.collections[:2]}) == 1
    )  # the seam


def test_on_a_south_polar_map_an_east_wind_points_clockwise(crs):
    wind = stations([-70.0] * 2, [0.0, 90], direction=90)
    ax = wind.windrose.plot.map(projection=crs.SouthPolarStereo())
    np.testing.assert_allclose(pointing(ax), [[1, 0], [0, -1]], atol=1e-6)


def test_roses_fill_the_extent_that_the_user_set(crs):
    ax = plt.axes(projection=crs.PlateCarree())
    ax.set_extent([-20, 20, 30, 60], crs.PlateCarree())
    globe = steady(0, latitude=np.arange(90, -91, -5), longitude=np.arange(0, 360, 5))
    globe.windrose.plot.map(ax=ax, field=None)
    x, y = outlines(ax)[:, 0, -1].T
    assert len(x) >= 40
    assert -20 <= x.min() < -10 < 10 < x.max() <= 20
    assert 30 <= y.min() < y.max() <= 60
    np.testing.assert_allclose(ax.get_extent(), [-20, 20, 30, 60])


def test_a_polar_map_is_filled_evenly(crs):
    north = steady(0, latitude=np.arange(90, 19, -2.5), longitude=np.arange(0, 360, 5))
    ax = north.windrose.plot.map(projection=crs.NorthPolarStereo(), field=None)
    centres = outlines(ax)[:, 0, -1] @ [1, 1j]
    nearest = np.sort(np.abs(centres[:, None] - centres))[:, 1]
    assert len(centres) > 40
    assert nearest.max() < 1.5 * nearest.min()
    np.testing.assert_allclose(
        pointing(ax)[1:] @ [1, 1j], -centres[1:] / abs(centres[1:]), atol=1e-5
    )


def test_the_far_side_of_the_globe_is_left_out(crs):
    globe = steady(0, latitude=np.arange(90, -91, -15), longitude=np.arange(0, 360, 15))
    projection = crs.Orthographic(0, 60)
    centres = outlines(globe.windrose.plot.map(projection=projection))[:, 0, -1]
    assert len(centres) > 20
    assert np.linalg.norm(centres, axis=1).max() <= projection.x_limits[1]
