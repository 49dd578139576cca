"""Cells pooled by area into regions."""

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xwindrose
from xwindrose import WindroseError
from xwindrose.summary.engine import plan
from xwindrose.wind.places import cell_areas

from samples import chunkings, grid


@pytest.fixture(scope="module")
def wind():
    wind = grid(80, freq="211h").assign_coords(latitude=[0, 30, 60])
    wind = xr.concat([wind, 2 * wind], "member").transpose("latitude", "time", "member", ...)
    wind["u10"][0, ::3, 0, 0] = np.nan
    return wind


@pytest.fixture(scope="module")
def labels(wind):
    values = [[3, 3, 7, 7], [3, 3, 7, np.nan], [3, 5, 7, np.nan]]
    return xr.DataArray(values, [wind.latitude, wind.longitude])


def mean_speed(wind, mask):
    speed = np.hypot(wind.u10.astype(float), wind.v10)
    weights = mask * np.cos(np.radians(wind.latitude))
    return speed.weighted(weights).mean(["time", "latitude", "longitude"])


@settings(max_examples=8)
@given(data=st.data())
def test_regions_are_weighted_means_on_any_chunks(wind, labels, data):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan, "_BLOCK_BYTES", data.draw(st.sampled_from([2**16, 2**24])))
        patch.setattr(plan, "_BATCH_SIZES", [(30, 1e9)])
        chunked = wind.chunk(data.draw(chunkings(wind.sizes)))
        summary = chunked.windrose.summarize(regions=labels.T, sectors=4, by="year").compute()
    assert summary.region.values.tolist() == [3, 5, 7]
    found = summary.windrose.statistics()
    expected = mean_speed(wind, labels == summary.region)
    np.testing.assert_allclose(found.mean_speed.transpose(*expected.dims), expected, rtol=1e-12)
    np.testing.assert_allclose(found.sample_count.isel(member=1), np.array([5, 1, 4]) * 80)


def test_masks_may_overlap_or_be_empty_and_keep_their_names(wind, labels, tmp_path):
    masks = xr.concat([labels == 3, labels < 6, labels > 9], "region")
    masks = masks.assign_coords(names=("region", ["Denmark", "Europe", "Atlantis"]))
    halves = wind.isel(time=slice(40)), wind.isel(time=slice(40, None))
    summary = xwindrose.combine(half.windrose.summarize(regions=masks) for half in halves)
    summary.to_netcdf(tmp_path / "regions.nc")
    found = xwindrose.open_wind(tmp_path / "regions.nc").windrose.statistics().mean_speed
    assert found.names.values.tolist() == ["Denmark", "Europe", "Atlantis"]
    np.testing.assert_allclose(found.transpose("member", ...), mean_speed(wind, masks))
    assert found.sel(region=2).isnull().all()


@pytest.mark.parametrize("by", ["season", "solar_hour"])
def test_pooling_a_summary_gives_the_same(wind, labels, by):
    direct = wind.windrose.summarize(by=by, regions=labels)
    later = wind.chunk(time=50).windrose.summarize(by=by).windrose.summarize(by=by, regions=labels)
    xr.testing.assert_allclose(*(one.transpose(*direct.dims) for one in (later, direct)), atol=1e-8)


def test_bands_of_latitude_pool_whole_rows_and_a_plain_mask_is_one_region(wind):
    bands = xr.DataArray(["tropics", "north", "north"], [wind.latitude])
    north = mean_speed(wind, bands == "north")
    for regions in bands, bands == "north":
        found = wind.windrose.summarize(regions=regions).windrose.statistics().mean_speed
        np.testing.assert_allclose(found.isel(region=0), north)


def test_cells_of_a_turned_grid_keep_their_areas():
    y, x = np.radians(np.mgrid[-40:41, -20:21])  # round an equator that passes over the pole
    latitude = np.degrees(np.arcsin(np.cos(y) * np.cos(x)))
    longitude = np.degrees(np.arctan2(np.sin(y), np.cos(y) * np.sin(x)))
    places = {"lat": (("y", "x"), latitude), "lon": (("y", "x"), longitude)}
    areas = cell_areas(xr.Dataset(coords=places)).values
    np.testing.assert_allclose(areas / areas.max(), np.cos(y), rtol=1e-3)


def test_the_globe_is_pooled_without_holding_the_sums_of_its_cells(no_compute):
    values = (("time", "y", "x"), da.zeros((8760, 721, 1440), chunks=(730, -1, -1), dtype="f4"))
    time = xr.date_range("2001", periods=8760, freq="h")
    globe = xr.Dataset({"u": values, "v": values}, {"time": time}).windrose
    with no_compute():
        with pytest.warns(xwindrose.WindroseWarning, match="GB of memory"):
            globe.summarize(by="season")
        bands = xr.DataArray(np.arange(721) // 100, dims="y").expand_dims(x=1440)
        assert globe.summarize(by="season", regions=bands).chunks


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda labels: labels.values, "must be a DataArray"),
        (lambda labels: labels.rename(latitude="lat"), "dimension 'lat'"),
        (lambda labels: labels.expand_dims(time=80), "dimension 'time'"),
        (lambda labels: labels[::-1], "another grid"),
        (lambda labels: labels * np.nan, "no label"),
        (lambda labels: labels.expand_dims("region"), "True and False"),
    ],
)
def test_bad_regions_are_refused(wind, labels, spoil, cause):
    with pytest.raises(WindroseError, match=cause):
        wind.windrose.summarize(regions=spoil(labels))
