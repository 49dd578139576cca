import numpy as np
import pytest
import xarray as xr

import xwindrose  # noqa: F401
from xwindrose._core.angles import sector_edges, sector_of


@pytest.mark.parametrize("sectors", [1, 7, 12, 14, 25, 50, 100, 360])
def test_an_edge_belongs_to_the_sector_clockwise_of_it_here_and_in_the_engine(sectors):
    edges = sector_edges(sectors)[1:]
    directions = np.concatenate([np.nextafter(edges, 0), edges])
    expected = np.concatenate([np.arange(sectors), np.arange(1, sectors + 1) % sectors])
    np.testing.assert_array_equal(sector_of(directions, sectors), expected)

    direction = xr.DataArray(directions[None], dims=("time", "case"))
    wind = xr.Dataset({"wind_speed": xr.ones_like(direction), "wind_from_direction": direction})
    rose = wind.windrose.frequencies(sectors=sectors)
    np.testing.assert_array_equal(rose.argmax("sector"), expected)


def test_directions_wrap_and_nan_comes_after_the_last_sector():
    found = sector_of(np.array([-1e-20, -90, 360, 450, np.nan]), 4)
    assert found.tolist() == [0, 3, 0, 1, 4]
