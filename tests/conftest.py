import os
from pathlib import Path

import dask
import pytest
import xarray as xr
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder of real files."""
    if not (folder := os.environ.get("XWINDROSE_DATA")):
        pytest.skip("XWINDROSE_DATA does not name a folder of reference files")
    return Path(folder)


def _site(folder, latitude, longitude):
    with xr.open_mfdataset(sorted(folder.glob("*.nc"))) as grid:
        return grid[["u100", "v100"]].sel(latitude=latitude, longitude=longitude).load()


@pytest.fixture(scope="session")
def horns_rev(data):
    """One cell of ERA5 at 100 m, in memory."""
    return _site(data / "era5_horns_rev", 55.5, 7.75)


@pytest.fixture(scope="session")
def arabian_sea(data):
    """One cell of ERA5 at 100 m, in memory."""
    return _site(data / "era5_arabian_sea", 8, 55.5)


@pytest.fixture
def no_compute():
    """Inside `with no_compute():`, any dask compute fails the test."""

    def refuse(*args, **kwargs):
        raise AssertionError("something was computed")

    return lambda: dask.config.set(scheduler=refuse)
