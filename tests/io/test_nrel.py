"""NREL's HDF5 resource files."""

import pickle

import h5py
import numpy as np
import pandas as pd
import pytest

from xwindrose import open_wind

PLACES = np.array([(41.5, -71.25, b"RI"), (42, -70, b"MA")], "f4,f4,S2")
PLACES.dtype.names = "latitude", "longitude", "state"


def write_nrel(path, arrays, *, year=2012, spelling="%Y-%m-%d %H:%M:%S", **storage):
    """Each array is the stored numbers of the first site, and their attributes."""
    times = pd.date_range(str(year), periods=4, freq="h", tz="UTC").strftime(spelling)
    with h5py.File(path, "w") as file:
        file["time_index"], file["meta"] = np.array(times, "S"), PLACES
        for name, (values, attrs) in arrays.items():
            stored = np.array([values, values[::-1]], "u2").T
            file.create_dataset(name, data=stored, **storage).attrs.update(attrs)
    return path


@pytest.mark.parametrize(
    "spelling", ["%Y-%m-%d %H:%M:%S", "%Y-%m-%d %H:%M:%S+00:00", "%Y%m%d%H%M%S"]
)
def test_the_scale_factor_divides(tmp_path, spelling):
    arrays = {"windspeed_100m": ([800, 900, 1, 1099], {"scale_factor": 100})}
    opened = open_wind(write_nrel(tmp_path / "wtk.h5", arrays, spelling=spelling))
    found = opened.windrose.statistics()
    assert found.sample_count.values.tolist() == [4, 4]
    np.testing.assert_allclose(found.mean_speed, 7)
    np.testing.assert_array_equal(opened.time, pd.date_range("2012", periods=4, freq="h"))
    assert (opened.latitude.values.tolist(), opened.height) == ([41.5, 42], 100)


def test_years_join_with_every_height_and_fill_values(tmp_path):
    speed = {"scale_factor": 100.0, "units": np.bytes_("m s-1"), "fill_value": 65535}
    arrays = {"temperature_2m": ([1] * 4, {"units": "C"})}
    for height in 40, 100, 200:
        arrays[f"windspeed_{height}m"] = [height, height, 65535, height], speed
        arrays[f"winddirection_{height}m"] = [height * 10] * 4, {"scale_factor": [10]}
    for year in 2013, 2012:
        write_nrel(tmp_path / f"{year}.h5", arrays, year=year, chunks=(3, 1), compression="gzip")
    found = pickle.loads(pickle.dumps(open_wind(tmp_path))).isel(site=1).windrose.statistics()
    assert found.missing_count.values.tolist() == [2, 2, 2]
    np.testing.assert_allclose(found.mean_speed, [0.4, 1, 2])
    np.testing.assert_allclose(found.mean_direction, [40, 100, 200])


@pytest.mark.parametrize(
    "attrs", [{"psm_scale_factor": 10, "psm_units": "m/s"}, {"scale_factor": 0.05, "add_offset": 2}]
)
def test_other_packings_follow_nrels_reader(tmp_path, attrs):
    opened = open_wind(write_nrel(tmp_path / "a.h5", {"wind_speed": ([40] * 4, attrs)}))
    np.testing.assert_allclose(opened.wind_speed, 4)
