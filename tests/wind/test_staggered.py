"""WRF's U and V, which lie on the sides of its cells."""

import pickle

import dask
import numpy as np
import pytest
import xarray as xr

from xwindrose import WindroseError, open_wind

CENTRES = ("Time", "south_north", "west_east")


def wrf(u, v, angle=30.0):
    """From components on (Time, bottom_top, y, x)."""
    steps, _, rows, columns = *u.shape[:3], v.shape[3]
    turned = np.full((steps, rows, columns), np.radians(angle))
    sides = "south_north_stag", "west_east_stag"
    return xr.Dataset(
        {
            "U": (("Time", "bottom_top", CENTRES[1], sides[1]), u, {"stagger": "X"}),
            "V": (("Time", "bottom_top", sides[0], CENTRES[2]), v, {"stagger": "Y"}),
            "COSALPHA": (CENTRES, np.cos(turned)),
            "SINALPHA": (CENTRES, np.sin(turned)),
            "Times": ("Time", [f"2020-01-01_{hour:02}:00:00".encode() for hour in range(steps)]),
        }
    )


ONE_CELL = wrf(np.array([[[[8.0, 12]]]]), np.array([[[[-1.0], [1]]]]))


@pytest.fixture(params=["memory", "dask", "file"])
def opened(request, tmp_path):
    def open_data(data, **options):
        if request.param != "file":
            return (data.chunk(2) if request.param == "dask" else data).windrose(**options)
        data.to_netcdf(tmp_path / "wrfout")
        chunks = {"west_east": 2, "south_north": 2}
        return pickle.loads(pickle.dumps(open_wind(tmp_path, chunks=chunks, **options))).windrose

    return open_data


@pytest.mark.parametrize(
    ("has_u10", "options", "speed"),
    [(False, {}, 10), (True, {"u": "U", "v": "V"}, 10), (True, {}, 3)],
)
def test_they_are_used_when_named_or_without_u10(opened, has_u10, options, speed):
    surface = {"U10": (CENTRES, [[[3.0]]]), "V10": (CENTRES, [[[0.0]]])} if has_u10 else {}
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        wind = opened(ONE_CELL.assign(surface), **options)
    np.testing.assert_allclose([wind.speed().squeeze(), wind.direction().squeeze()], [speed, 240])


def test_each_cell_is_the_mean_of_its_sides(opened):
    random = np.random.default_rng(0)
    u, v = random.normal(size=(3, 2, 3, 6)), random.normal(size=(3, 2, 4, 5))
    expected = np.hypot(u[..., 1:] + u[..., :-1], v[:, :, 1:] + v[:, :, :-1]) / 2
    speed = opened(wrf(u, v)).speed()
    np.testing.assert_allclose(speed, expected)
    np.testing.assert_allclose(speed[1, 0, 2, 3], expected[1, 0, 2, 3])


def test_sides_that_do_not_fit_the_cells_are_refused():
    cropped = wrf(np.ones((1, 1, 2, 3)), np.ones((1, 1, 3, 2))).isel(west_east_stag=[0, 1])
    with pytest.raises(WindroseError, match="west_east_stag"):
        cropped.windrose(u="U", v="V").speed()
