import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import softmax

import xwindrose
from xwindrose import blend

from samples import chunkings

AXIS, TAU = np.arange(1, 21), [0.1, 0.03, 0.05]
PLACES = {"x": ("site", [1, 1, 20]), "y": ("site", [1, 20, 20])}


def sites(speed=(20, 10, 15), direction=(0, -45, -120)):
    dims = ("time", "site")[-np.ndim(speed) :]
    variables = {"wind_speed": speed, "wind_from_direction": direction}
    return xr.Dataset({name: (dims, np.array(v, float)) for name, v in variables.items()}, PLACES)


def record():
    random = np.random.default_rng(0)
    wind = sites(random.uniform(1, 20, (12, 3)), random.uniform(0, 360, (12, 3)))
    return wind.assign_coords(time=pd.date_range("2030", periods=12, freq="h"))


def test_the_example_of_the_paper():
    field = blend(sites(), AXIS, AXIS, TAU)
    for x, y, speed, direction in (10, 10, 10.0515, 314.429), (12, 20, 13.0294, 268.271):
        assert field.wind_speed.sel(x=x, y=y).item() == pytest.approx(speed, abs=5e-5)
        assert field.wind_from_direction.sel(x=x, y=y).item() == pytest.approx(direction, abs=5e-4)


def test_a_record_matches_numpy_and_is_a_series():
    wind, x, y = record(), np.linspace(-5, 30, 7), np.linspace(0, 20, 4)
    squares = (x[:, None] - wind.x.values) ** 2 + (y[:, None, None] - wind.y.values) ** 2
    weights = softmax(-0.02 * squares, axis=-1)
    field = blend(wind, x, y, 0.02)
    assert field.wind_speed.dims == ("time", "y", "x")
    np.testing.assert_allclose(field.wind_speed, np.inner(wind.wind_speed, weights))
    vectors = np.inner(np.exp(1j * np.radians(wind.wind_from_direction.values)), weights)
    np.testing.assert_allclose(field.wind_from_direction, np.angle(vectors, deg=True) % 360)
    assert (field.windrose.statistics(by="hour").sample_count == 1).all()


def test_directions_meet_the_short_way_round_or_cancel():
    for pair, expected in ((170, -170), 180), ((350, 10), 0), ((90, 270), np.nan):
        field = blend(sites(direction=(*pair, 0)).isel(site=[0, 1]), 1, 10.5, 0.1)
        np.testing.assert_allclose(field.wind_from_direction, [[expected]])


def test_far_from_every_site_the_nearest_with_a_sample_wins():
    wind = sites([[20, 10, 15], [20, 10, np.nan], [20, 10, 0], [np.nan] * 3], [[0, 90, 180]] * 4)
    field = blend(wind, 1e5, 1e5, 1.0).squeeze()
    np.testing.assert_allclose(field.wind_speed, [15, 10, 0, np.nan])
    np.testing.assert_allclose(field.wind_from_direction, [180, 90, np.nan, np.nan])


def test_a_calm_site_counts_for_speed_alone():
    field = blend(sites((0, 6, 6), (0, 90, 90)), 5, 5, 0).squeeze()
    assert [values.item() for values in field.values()] == pytest.approx([4, 90])


def test_points_and_other_kinds_of_wind():
    field = blend(sites(), AXIS, AXIS, TAU)
    x, y = (xr.DataArray(v, {"turbine": ["a", "b"]}) for v in ([10, 12], [10, 20]))
    xr.testing.assert_allclose(blend(sites(), x, y, TAU), field.sel(x=x, y=y))
    knots = sites()[["wind_speed"]].reset_coords().windrose(units="knots")
    xr.testing.assert_allclose(blend(knots, AXIS, AXIS, TAU), field[["wind_speed"]] * 1852 / 3600)


@given(st.floats(0, 360))
def test_turning_the_sites_turns_the_field(angle):
    wind = record()
    turned = wind.assign(wind_from_direction=wind.wind_from_direction + angle)
    before, after = (blend(own, AXIS, AXIS, TAU).wind_from_direction for own in (wind, turned))
    np.testing.assert_allclose((after - before - angle + 180) % 360, 180)


@settings(max_examples=10)
@given(chunkings({"time": 12, "site": 3}))
def test_any_chunking_gives_the_same(chunks):
    lazy = blend(record().chunk(chunks), AXIS, AXIS, TAU)
    xr.testing.assert_allclose(lazy.compute(), blend(record(), AXIS, AXIS, TAU))


def test_lazy_sites_give_a_lazy_field_in_small_chunks(no_compute):
    with no_compute():
        field = blend(record().chunk(), np.arange(1000), np.arange(1000), TAU)
    assert np.prod(field.wind_speed.data.chunksize) * 8 < 2**26


def test_a_lazy_position_is_checked_when_computed():
    field = blend(record().assign_coords(x=("site", [0, np.nan, 1])).chunk(), AXIS, AXIS, TAU)
    with pytest.raises(xwindrose.WindroseError, match="finite x"):
        field.compute()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sites": sites().rename(site="mast")}, "'site' dimension"),
        ({"sites": sites().drop_vars("x")}, "finite x for each site"),
        ({"sites": sites().assign_coords(y=("site", [0, np.nan, 1]))}, "finite y for each site"),
        ({"tau": -1}, "not negative"),
        ({"tau": [1, 2]}, "each of the 3 sites"),
        ({"tau": np.nan}, "finite numbers"),
        ({"x": []}, "finite numbers"),
        ({"x": "east"}, "finite numbers"),
        ({"y": np.ones((2, 2))}, "not a mesh"),
        ({"x": xr.DataArray([1, 2]), "y": xr.DataArray([1, 2, 3])}, "must agree"),
        ({"sites": record(), "x": xr.DataArray(range(12), dims="time")}, "on 'time' already"),
        (
            {
                "sites": sites().assign_coords(site=list("abc")),
                "tau": xr.DataArray(TAU, {"site": list("cba")}),
            },
            "another order",
        ),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(xwindrose.WindroseError, match=message):
        blend(**{"sites": sites(), "x": AXIS, "y": AXIS, "tau": TAU} | arguments)


def test_the_field_is_balanced_if_the_sites_are():
    time = xr.date_range("2001", "2002-06-30")
    places = {"time": time, "x": ("site", [0]), "y": ("site", [0])}
    sites = xr.Dataset({"wind_speed": (("time", "site"), time.month.values[:, None] + 0.3)}, places)
    field = xwindrose.blend(sites.windrose(balance="month"), [0], [0], tau=1)
    assert field.windrose.statistics().mean_speed.item() == pytest.approx(6.82, abs=0.01)
