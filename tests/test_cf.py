"""Written results follow CF, by the IOOS compliance checker. It needs no network."""

import numpy as np
import pytest
import xarray as xr

import xwindrose
from xwindrose.io.writing import write_dataset

from samples import grid

HIGH = 3  # the checker's weight for an error


def errors_in(path):
    checks = pytest.importorskip("compliance_checker.cf.cf")
    suite = pytest.importorskip("compliance_checker.suite").CheckSuite()
    suite.checkers["cf"] = checks.CF1_11Check
    with suite.load_dataset(str(path)) as dataset:
        results, crashes = suite.run_all(dataset, ["cf"])["cf"]
    assert not crashes
    failed = [one for one in results if one.weight == HIGH and one.value[0] != one.value[1]]
    return [message for one in failed for message in one.msgs]


@pytest.fixture(scope="module")
def wind():
    """With the faults of real files: loose units, no names and attributes that go stale."""
    wind = grid(730, (1, 2), freq="D").assign_coords(
        member=((), 0, {"standard_name": "realization"})
    )
    wind.latitude.attrs = {"units": "degrees latitude", "actual_range": [0.0, 90.0]}
    return wind.assign(u100=wind.u10 * 1.3, v100=wind.v10 * 1.2)


def coverage(result):
    return result.attrs["time_coverage_start"], result.attrs["time_coverage_end"]


def test_a_climatology_as_xarray_writes_it(wind, tmp_path):
    wind.windrose.climatology().to_netcdf(tmp_path / "a.nc")
    assert errors_in(tmp_path / "a.nc") == []
    with xr.open_dataset(tmp_path / "a.nc") as written:
        assert written.Conventions == "CF-1.11"
        assert coverage(written) == ("2001-01-01T00:00:00", "2002-12-31T00:00:00")
        assert written.mean_speed.dims == ("height", "latitude", "longitude")


def test_a_combined_summary_as_the_command_writes_it_and_it_still_opens(wind, tmp_path):
    years = [wind.sel(time=year).windrose.summarize(by="season") for year in ("2002", "2001")]
    write_dataset(xwindrose.combine(years), tmp_path / "a.nc")
    assert errors_in(tmp_path / "a.nc") == []
    opened = xwindrose.open_wind(tmp_path / "a.nc")
    assert coverage(opened) == ("2001-01-01T00:00:00", "2002-12-31T00:00:00")
    np.testing.assert_allclose(
        opened.windrose.statistics().mean_speed, wind.windrose.statistics().mean_speed, 1e-6
    )
    summer = opened.sel(season="JJA").windrose.statistics()
    assert coverage(summer) == ("2001-06-01T00:00:00", "2002-08-31T00:00:00")


def test_the_checker_finds_a_fault(tmp_path):
    xr.Dataset({"aep": ((), 1.0, {"units": "GWh year-1"})}).to_netcdf(tmp_path / "a.nc")
    assert any("UDUNITS" in error for error in errors_in(tmp_path / "a.nc"))


def test_the_period_is_on_the_datas_own_calendar_or_absent(wind):
    days = xr.date_range("2001", periods=60, freq="D", calendar="360_day", use_cftime=True)
    short = wind.isel(time=slice(60))
    assert (
        coverage(short.assign_coords(time=days).windrose.statistics())[1] == "2001-02-30T00:00:00"
    )
    assert "time_coverage_end" not in short.drop_vars("time").windrose.statistics().attrs
