import tracemalloc

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xwindrose
from xwindrose._core import arrays
from xwindrose.series import passes, whole
from xwindrose.summary.sources.kinds import source_of

from samples import chunkings, grid


def running_total(speed, direction):
    return {"total": np.nancumsum(speed, axis=-1)}


@given(chunkings({"time": 40, "latitude": 3, "longitude": 4}), st.integers(1, 12))
def test_bands_and_tiles_of_any_size_give_the_same(chunks, cells):
    ordered = grid(50, dtype="float64").drop_isel(time=range(10, 20))
    wind = source_of(ordered.isel(time=slice(None, None, -1)).chunk(chunks)).wind("test")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(passes, "_BAND_BYTES", cells * 40 * 16)
        patch.setattr(arrays, "CHUNK_VALUES", 3 * 40 * 2)
        patch.setattr(arrays, "TILE_VALUES", 2 * 50)
        axis = whole.time_axis(wind, "test")
        found = whole.over_series(running_total, wind, axis, outputs={"total": ["time"]}).compute()
    expected = np.hypot(ordered.u10, ordered.v10).values.cumsum(axis=0)
    np.testing.assert_allclose(found.total.sortby("time").transpose("time", ...), expected)


def maps(steps=2000, shape=(40, 50)):
    """Lazy wind whose chunks are whole maps, made only when read."""
    random = da.random.default_rng(0)
    parts = {
        name: random.uniform(1, 9, (steps, *shape), chunks=(100, *shape)) for name in ("u", "v")
    }
    variables = {name: (("time", "y", "x"), array) for name, array in parts.items()}
    return xr.Dataset(variables, {"time": grid(steps, (1, 1)).time})


def test_bands_of_files_that_were_joined_sliced_and_rechunked(monkeypatch, tmp_path):
    record = grid(120).assign(u100=lambda own: own.u10 + 1, v100=lambda own: own.v10 * 2)
    for start in 0, 60:
        record.isel(time=slice(start, start + 60)).to_netcdf(tmp_path / f"{start}.nc")
    picks = {"time": slice(7, 110), "longitude": [3, 0, 1]}
    monkeypatch.setattr(passes, "_BAND_BYTES", 4 * 103 * 8)
    with xr.open_mfdataset(str(tmp_path / "*.nc")) as files:
        for lazy in files, files.chunk(time=25), files.persist():
            found = lazy.isel(picks).windrose.fit_decay().compute()
            xr.testing.assert_allclose(found, record.isel(picks).windrose.fit_decay())


def test_memory_holds_a_band_and_not_the_record(monkeypatch):
    wind = maps().isel(time=slice(1, None))
    monkeypatch.setattr(passes, "_BAND_BYTES", wind.nbytes // 9)
    monkeypatch.setattr(arrays, "TILE_VALUES", 2**14)
    result = wind.windrose.autocorrelation(max_lag=2)
    grid(5).windrose.autocorrelation()  # imports are not the memory in question
    tracemalloc.start()
    try:
        result.compute(scheduler="synchronous")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < wind.nbytes / 3


def test_many_passes_warn_and_too_many_are_refused(monkeypatch):
    monkeypatch.setattr(passes, "_BAND_BYTES", 50 * 2000 * 16)
    with pytest.warns(xwindrose.WindroseWarning, match="read 40 times"):
        maps().windrose.spectrum()
    monkeypatch.setattr(passes, "_MOST_TASKS", 1000)
    with pytest.raises(xwindrose.WindroseError, match="chunks of fewer cells"):
        maps().windrose.spectrum()
