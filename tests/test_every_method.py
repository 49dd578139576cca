"""What must hold for every method of the accessor, on ERA5's own layout."""

import inspect

import cf_units
import numpy as np
import pytest
import xarray as xr

import xwindrose

from samples import grid

TABLE = xwindrose.energy.wake_free_table([3, 12, 25], [0, 2e6, 2e6], sectors=12)
ARGUMENTS = {
    "speed_frequencies": ([0, 5],),
    "quantiles": ([0.1, 0.5],),
    "resample": ("MS",),
    "at": ([50, 50], [0, 1]),
    "at_height": (50,),
    "aep": (TABLE,),
    "capacity_factor": (TABLE,),
}
KEYWORDS = {"spells": {"below": 4}}
METHODS = [
    name
    for name, _ in inspect.getmembers(xwindrose.Windrose, inspect.isfunction)
    if not name.startswith(("_", "to_", "table"))
]


@pytest.fixture(scope="module")
def era5():
    wind = grid(2920, (1, 2), freq="6h").rename(time="valid_time")
    wind = wind.assign(u100=wind.u10 * 1.3, v100=wind.v10 * 1.2)
    wind = wind.where(wind.longitude == 0)
    return wind.assign_coords(number=0, expver=("valid_time", np.full(2920, "0001")))


def as_dataset(result):
    return result.to_dataset() if isinstance(result, xr.DataArray) else result


@pytest.mark.filterwarnings("ignore:Some return levels rest on fewer")
@pytest.mark.parametrize("name", METHODS)
def test_it_is_lazy_described_and_written_as_it_is(name, era5, no_compute, tmp_path):
    arguments, keywords = ARGUMENTS.get(name, ()), KEYWORDS.get(name, {})
    uneven = era5.chunk(valid_time=(700, 1220, 1000))  # as files of months or years give
    with no_compute():
        lazy = as_dataset(getattr(uneven.windrose, name)(*arguments, **keywords))
    assert lazy.chunks
    for variable in lazy.values():
        assert {"units", "long_name"} <= variable.attrs.keys()
        assert not hasattr(xr.Dataset, variable.name)
    for variable in lazy.variables.values():
        cf_units.Unit(variable.attrs.get("units", "1"))  # UDUNITS raises if it cannot parse them
    lazy.to_zarr(tmp_path / "result.zarr", consolidated=False)
    eager = as_dataset(getattr(era5.windrose, name)(*arguments, **keywords))
    assert not eager.chunks
    eager.to_netcdf(tmp_path / "result.nc")
    xr.testing.assert_allclose(
        xr.load_dataset(tmp_path / "result.nc"),
        xr.load_dataset(tmp_path / "result.zarr", consolidated=False),
    )
