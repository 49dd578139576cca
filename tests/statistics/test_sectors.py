"""`sector_statistics`, against pandas and NumPy."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xwindrose
from xwindrose import WindroseError, WindroseWarning
from xwindrose.summary.engine import plan

import reference
from samples import chunkings, grid, series

NAMES = ["sector_count", "sector_mean", "sector_std", "sector_max"]


def expected(values, *keys):
    groups = pd.Series(np.asarray(values, float)).groupby(list(keys))
    return [groups.count(), groups.mean(), groups.std(ddof=0), groups.max()]


@pytest.fixture(scope="module")
def wind():
    wind = grid(200, (2, 2), freq="31h")
    wind["u10"][::7, 0] = np.nan
    wind["u10"][:, 1, 1] = np.nan
    cold = np.random.default_rng(1).normal(-30, 4, wind.u10.shape)
    cold[::5] = np.nan
    return wind.assign(frost=(wind.u10.dims, cold, {"units": "degC"}))


@given(data=st.data(), of=st.sampled_from([None, "frost"]), steps=st.sampled_from([1, 40]))
def test_any_chunks_give_what_pandas_gives(wind, data, of, steps):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan, "_BATCH_SIZES", [(steps, 1e9)])
        chunked = wind.chunk(data.draw(chunkings(wind.sizes)))
        found = chunked.windrose.sector_statistics(of=of, sectors=4, speed_bins=[7], by="year")
        found = found.compute()
    site = wind.isel(latitude=0, longitude=1).dropna("time", subset=["u10"])
    speed, direction = reference.polar(site.u10, site.v10)
    keys = site.time.dt.year.values, reference.sector_of(direction, 4), speed >= 7
    for name, right in zip(NAMES, expected(site[of] if of else speed, *keys), strict=True):
        own = found[name].isel(latitude=0, longitude=1)
        np.testing.assert_allclose(own.values.ravel(), right, rtol=1e-12, atol=1e-12)
    empty = found.isel(latitude=1, longitude=1)
    assert not empty.sector_count.any()
    assert empty[NAMES[1:]].to_dataarray().isnull().all()
    assert found.sector_max.units == ("degC" if of else "m s-1")


@pytest.mark.parametrize("chunks", [None, 70])
def test_a_small_scatter_about_a_large_mean_is_kept(chunks, monkeypatch):
    monkeypatch.setattr(plan, "_BATCH_SIZES", [(1, 1e9)])
    pressure = 101_325 + np.random.default_rng(0).normal(0, 1e-3, 500)
    wind = series(direction=np.full(500, 91.3), pressure=pressure)
    found = (wind.chunk(chunks) if chunks else wind).windrose.sector_statistics(of="pressure")
    np.testing.assert_allclose(found.sector_std.sel(sector=90), pressure.std(), rtol=1e-7)


def test_calm_undirected_and_infinite_samples_are_left_out():
    wind = series(speed=[0, 5, 5, 5], direction=[0, np.nan, 1, 2], no2=[90, 80, 7, np.inf])
    found = wind.windrose.sector_statistics(of=wind.no2, sectors=1)
    assert found[NAMES].to_dataarray().values.ravel().tolist() == [1, 7, 0, 7]


def test_a_rounded_direction_is_shared_between_sectors():
    wind = series(speed=[4, 8], direction=[10, 0])
    found = wind.windrose(rounding=10).sector_statistics(sectors=16)
    np.testing.assert_allclose(found.sector_count[:2], [1.625, 0.375])
    np.testing.assert_allclose(found.sector_mean[:2], [(4 * 0.625 + 8) / 1.625, 4])


def test_sectors_may_be_edges():
    wind = series(speed=[1, 2, 3, 4, 5], direction=[340, 19.9, 20, 200, 339])
    found = wind.windrose.sector_statistics(sectors=[340, 20, 200])
    assert found.sector_max.values.tolist() == [2, 3, 5]
    assert found.sector_lower.values.tolist() == [340, 20, 200]


def test_solar_hours_are_each_cells_own():
    wind = grid(400, (1, 3), freq="30min").assign_coords(longitude=[0.0, 100, 203])
    found = wind.windrose.sector_statistics(sectors=2, by="solar_hour")
    site = wind.isel(longitude=2).windrose.sector_statistics(sectors=2, by="solar_hour")
    xr.testing.assert_allclose(found.isel(longitude=2), site)


def test_a_summary_gives_all_but_the_maximum(wind):
    found = wind.windrose.summarize().windrose.sector_statistics()
    xr.testing.assert_allclose(found, wind.windrose.sector_statistics()[NAMES[:3]], atol=1e-5)


@pytest.mark.parametrize("options", [{"of": "frost"}, {"speed_bins": [4]}])
def test_a_summary_or_a_rose_says_what_it_cannot_answer(wind, options):
    for counted in wind.windrose.summarize(), wind.windrose.frequencies(speed_bins=[4]):
        with pytest.raises(WindroseError, match="needs the samples"):
            counted.windrose.sector_statistics(**options)


def test_another_variable_follows_the_height_and_may_lack_the_cells(wind):
    mast = xr.concat([wind, wind * 2], xr.Variable("height", [10, 80], {"units": "m"}))
    mast = mast.rename(u10="u", v10="v")
    high = mast.windrose(height=80).sector_statistics(of="frost")
    low = wind.windrose.sector_statistics(of="frost")
    np.testing.assert_allclose(high.sector_max, 2 * low.sector_max)
    screen = mast.windrose.sector_statistics(of=wind.frost.expand_dims(height=[2]))
    np.testing.assert_allclose(screen.sector_max, [low.sector_max] * 2)
    assert wind.windrose.sector_statistics(of=wind.time.dt.day).sector_max.max() == 31


def test_another_variable_must_be_on_the_same_samples(wind):
    later = wind.frost.assign_coords(time=wind.time + np.timedelta64(1, "h"))
    for other, cause in [
        (later, "own times and cells.*'time'"),
        (wind.frost[1:], "own times and cells.*'time'"),
        (wind.frost[:, :1], "own times and cells.*'latitude'"),
        (wind.frost[0], "own times, along 'time'"),
        (wind.frost.values, "a name or a DataArray"),
        (wind.time, "must hold numbers"),
    ]:
        with pytest.raises(WindroseError, match=cause):
            wind.windrose.sector_statistics(of=other)
    assert wind.windrose.sector_statistics(of=later.interp_like(wind)).sector_count.any()
    curved = wind.rename_dims(latitude="y", longitude="x").drop_indexes(["latitude", "longitude"])
    with pytest.raises(WindroseError, match="latitudes or longitudes differ"):
        curved.windrose.sector_statistics(of=curved.frost[:, ::-1])


def test_a_variable_in_the_files_must_be_kept(wind, tmp_path):
    wind.to_netcdf(path := tmp_path / "wind.nc")
    with pytest.raises(WindroseError, match="keep='frost'"):
        xwindrose.open_wind(path).windrose.sector_statistics(of="frost")
    found = xwindrose.open_wind(path, keep="frost").windrose.sector_statistics(of="frost")
    xr.testing.assert_allclose(found, wind.windrose.sector_statistics(of="frost"))


def test_units_that_arithmetic_left_behind_change_no_number_in_silence():
    mast = series(speed=[20] * 500, direction=[0] * 500, deviation=[2] * 500)
    mast.speed.attrs = mast.deviation.attrs = {"units": "knots"}
    wind = mast.assign(TI_80m=mast.deviation / mast.speed).windrose(speed="speed")
    for of, mean in ("TI_80m", 0.1), (mast.speed > 5, 1):
        found = wind.sector_statistics(of=of).sector_mean[0]
        assert (found.item(), found.units) == (pytest.approx(mean), "1")
    for name in "storm_intensity", "gust_short_duration":
        found = wind.sector_statistics(of=mast.speed.rename(name)).sector_mean[0]
        assert (found.item(), found.units) == (pytest.approx(20 * 1852 / 3600), "m s-1")
    for of in mast.deviation / mast.speed, mast.speed**3:
        with pytest.warns(WindroseWarning, match="taken as a speed in knots.*attrs"):
            wind.sector_statistics(of=of)


def test_a_direction_is_not_averaged_as_a_number_in_silence(wind):
    with pytest.warns(WindroseWarning, match="is a direction"):
        wind.windrose.sector_statistics(of=wind.windrose.direction())


def test_horns_rev(horns_rev):
    found = horns_rev.windrose.sector_statistics(sectors=4)
    np.testing.assert_allclose(found.sector_mean, [8.80242, 8.60804, 10.07256, 10.59251], atol=1e-5)
    speed, direction = reference.polar(horns_rev.u100, horns_rev.v100)
    for name, right in zip(NAMES, expected(speed, reference.sector_of(direction, 4)), strict=True):
        np.testing.assert_allclose(found[name], right, rtol=1e-12)
