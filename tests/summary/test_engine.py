"""Counts are exact, however the samples are laid out and the work is planned."""

import pickle
from collections import Counter

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.callbacks import Callback
from hypothesis import given
from hypothesis import strategies as st

import xwindrose
from xwindrose import WindroseWarning
from xwindrose.summary.engine import plan

import reference
from samples import chunkings, grid, series

EDGES = [0, 0.3, 1, 2.5, 5, 7.1, 13, 25]
with_impossible_speeds = pytest.mark.filterwarnings("ignore:M... speeds exceed max_speed")


def assert_counts_exact(dataset, speed, direction, sectors, edges=EDGES, **rules):
    summary = dataset.windrose(**rules).summarize(sectors=sectors, speed_bins=edges).compute()
    expected, _ = reference.table(speed, direction, sectors, edges, **rules)
    np.testing.assert_array_equal(summary.sector_histogram, expected)
    degrees, _ = reference.table(speed, direction, 360, **rules)
    np.testing.assert_array_equal(summary.direction_histogram, degrees[:, 0])
    kinds = ("missing", "calm", "undirected", "directed")
    for kind, mask in zip(kinds, reference.classify(speed, direction, **rules), strict=True):
        assert summary[f"{kind}_count"] == mask.sum()
    assert summary.calm_histogram.sum() == summary.calm_count
    assert summary.undirected_histogram.sum() == summary.undirected_count


def components(u, v, dtype):
    return series(u=u, v=v).astype(dtype)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("sectors", [1, 2, 7, 12, 16, 36, 3600])
def test_many_random_components_are_counted_exactly(dtype, sectors):
    random = np.random.default_rng(sectors)
    wind = components(*random.normal(0, 7, (2, 300_000)), dtype)
    assert_counts_exact(wind, *reference.polar(wind.u, wind.v), sectors, calm=0.5, max_speed=24)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("sectors", [4, 7, 12, 16, 36])
@pytest.mark.parametrize("nudge", [0, 1e-13, 1e-9, 1e-5, 3e-4])
@with_impossible_speeds
def test_components_on_and_beside_every_edge(dtype, sectors, nudge):
    edges = (np.arange(sectors) + 0.5) * 360 / sectors
    angle, speed = np.meshgrid(np.radians(np.r_[edges - nudge, edges + nudge]), EDGES)
    wind = components((-speed * np.sin(angle)).ravel(), (-speed * np.cos(angle)).ravel(), dtype)
    assert_counts_exact(wind, *reference.polar(wind.u, wind.v), sectors)
    assert_counts_exact(wind, *reference.polar(wind.u, wind.v), sectors, calm=1, max_speed=25)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("unit", [1, 0.1])
def test_whole_number_components_with_their_ties(dtype, unit):
    u, v = np.mgrid[-26:27, -26:27].reshape(2, -1) * unit
    wind = components(u, v, dtype)
    for sectors in 2, 4, 12, 36:
        assert_counts_exact(wind, *reference.polar(wind.u, wind.v), sectors)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@with_impossible_speeds
def test_extreme_components(dtype):
    values = [0, -0.0, 1e-300, 1e-40, -1e-25, 3, np.nan, np.inf, -np.inf, 1e30, 150]
    u, v = np.reshape(np.meshgrid(values, values), (2, -1))
    wind = components(u, v, dtype)
    assert_counts_exact(wind, *reference.polar(wind.u, wind.v), 12)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("sectors", [1, 7, 12, 16, 360])
@with_impossible_speeds
def test_speed_and_direction_on_every_edge(dtype, sectors):
    edges = (np.arange(sectors) + 0.5) * 360 / sectors
    directions = np.r_[edges, np.nextafter(edges, 0), -360:721:7.5, -1e-20, -361, 721, 999, np.nan]
    speeds = np.r_[EDGES, np.nextafter(EDGES, -1), 150, 151, np.nan, np.inf]
    speed, direction = np.reshape(np.meshgrid(speeds, directions), (2, -1))
    wind = series(speed=speed, direction=direction).astype(dtype)
    assert_counts_exact(wind, wind.speed.values, wind.direction.values, sectors, calm=0.3)


@pytest.fixture(scope="module")
def gappy():
    wind = grid(120, freq="197h")
    wind["u10"][::7, 0] = np.nan
    wind["u10"][::5, 1], wind["v10"][::5, 1] = 0, 0
    return wind


@given(data=st.data(), order=st.permutations(["time", "latitude", "longitude"]))
def test_any_chunks_and_order_give_the_same_sums(gappy, data, order):
    by = data.draw(st.sampled_from([None, "month", "hour", ["year", "season"]]))
    changed = gappy.transpose(*order).copy(deep=True)
    for name in changed:
        changed[name] = changed[name].chunk(data.draw(chunkings(gappy.sizes)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan, "_BLOCK_BYTES", data.draw(st.sampled_from([2**13, 2**24])))
        patch.setattr(plan, "_BATCH_SIZES", [(data.draw(st.sampled_from([1, 30, 512])), 1e9)])
        found = changed.windrose.summarize(sectors=12, by=by).compute()
    expected = gappy.windrose.summarize(sectors=12, by=by)
    for name, sums in expected.items():
        xr.testing.assert_allclose(found[name].transpose(*sums.dims), sums, rtol=1e-12, atol=1e-9)
    total = sum(found[f"{kind}_count"] for kind in ("directed", "calm", "undirected", "missing"))
    assert total.sum() == gappy.u10.size


def test_each_cell_of_a_wide_grid_has_its_own_counts(monkeypatch):
    monkeypatch.setattr(plan, "_BLOCK_BYTES", 2**16)
    monkeypatch.setattr(plan, "_BATCH_SIZES", [(1, 1e9)])
    wind = grid(620, (7, 23))
    for layout in wind, wind.chunk(time=15), wind.transpose(..., "time").copy(deep=True):
        found = layout.windrose.frequencies(speed_bins=EDGES).values
        for i, j in np.ndindex(7, 23):
            own = reference.polar(wind.u10.values[:, i, j], wind.v10.values[:, i, j])
            np.testing.assert_array_equal(found[i, j], reference.frequencies(*own, 12, EDGES))


@given(data=st.data())
def test_pooling_dimensions_counts_each_sample_in_its_group(gappy, data):
    chunked = gappy.chunk(data.draw(chunkings(gappy.sizes)))
    found = chunked.windrose(dim=["longitude", "time"]).frequencies(by="season")
    assert found.dims == ("season", "latitude", "sector")
    winter = gappy.isel(latitude=1, time=gappy.time.dt.season == "DJF")
    own = reference.polar(winter.u10.values.ravel(), winter.v10.values.ravel())
    np.testing.assert_array_equal(found[0, 1], reference.frequencies(*own)[:, 0])


def test_empty_chunks_and_empty_grids(gappy):
    found = gappy.chunk(time=(0, 50, 0, 70)).windrose.frequencies()
    xr.testing.assert_equal(found, gappy.windrose.frequencies())
    assert gappy.isel(latitude=slice(0)).windrose.statistics().mean_speed.shape == (0, 4)


def test_climatology_reads_each_chunk_once(monkeypatch, tmp_path):
    monkeypatch.setattr(plan, "_BLOCK_BYTES", 2**16)
    wind, reads = grid(800, freq="D"), Counter()

    def counted(block, name, block_id):
        reads[name, block_id] += 1
        return block

    lazy = wind.chunk(time=100, latitude=2)
    for name in lazy:
        lazy[name].data = lazy[name].data.map_blocks(counted, name, meta=np.empty((0, 0, 0), "f4"))
    result = lazy.windrose.climatology()
    assert not reads
    for finish in result.compute, lambda: result.to_netcdf(tmp_path / "climatology.nc"):
        reads.clear()
        finish()
        assert len(reads) == 2 * 8 * 2
        assert set(reads.values()) == {1}


def test_graphs_pickle_and_have_stable_names(gappy):
    lazy = gappy.chunk(time=30)
    first, again = (lazy.windrose.frequencies(by="month") for _ in range(2))
    assert first.data.name == again.data.name
    others = [lazy.windrose.frequencies(by="hour"), lazy.windrose(calm=3).frequencies(by="month")]
    together = dask.compute(pickle.loads(pickle.dumps(first)), *others)
    for found, alone in zip(together, [first, *others], strict=True):
        xr.testing.assert_identical(found, alone.compute())


def test_counts_widen_before_they_could_overflow():
    from xwindrose.summary.engine.requests import Table
    from xwindrose.summary.sources.kinds import source_of

    def counts(members):
        ones = da.ones((1024, members), chunks=(-1, 2**18), dtype="f4")
        wind = xr.Dataset({"u": (("time", "member"), ones), "v": (("time", "member"), ones)})
        return source_of(wind.windrose(dim=["time", "member"])).gather(Table())[0].counts

    assert counts(2**21 - 1).dtype == np.int32
    assert counts(2**21).dtype == np.int64
    assert grid().windrose.summarize().sector_histogram.dtype == np.int64


@pytest.mark.parametrize(
    "options",
    [
        {"sectors": 3601},
        {"sectors": 0},
        {"sectors": 12.5},
        {"sectors": True},
        {"speed_bins": range(1001)},
        {"speed_bins": range(10**12)},
        {"speed_bins": []},
        {"speed_bins": 5},
        {"speed_bins": "abc"},
        {"speed_bins": [4, 2]},
        {"speed_bins": [-1, 2]},
        {"speed_bins": [1, np.nan]},
        {"speed_exponent": 4},
        {"balance": "week"},
        {"by": "week"},
        {"by": ["month", "month"]},
    ],
    ids=str,
)
def test_nonsense_is_refused_by_name(options):
    with pytest.raises(xwindrose.WindroseError, match=next(iter(options))):
        grid().windrose.frequencies(**options)


def test_absurd_sizes_are_refused_at_once():
    with pytest.raises(xwindrose.WindroseError, match="GB for each cell"):
        grid(9000).windrose.frequencies(sectors=3600, speed_bins=range(999), by="dayofyear")


def test_december_joins_the_winter_that_follows():
    time = pd.to_datetime(["2000-12-15", "2001-01-15", "2001-12-15"])
    found = series(time, speed=[1, 3, 7]).windrose.statistics(by=["year", "season"])
    assert found.mean_speed.sel(season="DJF").to_series().to_dict() == {2001: 2, 2002: 7}


def test_30_february_is_winter():
    time = xr.date_range("2001-02-30", periods=2, freq="D", calendar="360_day", use_cftime=True)
    found = series(time, speed=[1, 3]).windrose.statistics(by="season")
    assert found.mean_speed.to_series().to_dict() == {"DJF": 1, "MAM": 3}


@pytest.mark.parametrize("by", ["year", "season", "month", "dayofyear", "hour"])
def test_groups_match_xarray(by):
    wind = grid(900, freq="29h")
    expected = np.hypot(wind.u10.astype(float), wind.v10).groupby(f"time.{by}").mean()
    found = wind.chunk(time=200).windrose.statistics(by=by).mean_speed
    if by == "season":
        assert list(found.season.values) == ["DJF", "MAM", "JJA", "SON"]
    np.testing.assert_allclose(found, expected.sel({by: found[by]}), rtol=1e-12)


def test_own_labels():
    wind = series(speed=[1, 2, 3, 4, 5])
    labels = xr.DataArray([7, np.nan, 2, 7, 2], wind.coords, name="regime")
    found = wind.windrose.statistics(by=labels).mean_speed
    assert found.to_series().to_dict() == {2: 4, 7: 2.5}
    words = xr.DataArray(["day", "night", "day", "day", "day"], dims="time")
    assert wind.windrose.statistics(by=words).sample_count.sel(group="night") == 1
    for wrong, cause in [
        (labels[1:], "one label for each"),
        (labels.assign_coords(time=labels.time + np.timedelta64(1, "D")), "other 'time' values"),
        (labels.chunk(), "lazy"),
        (labels * np.nan, "no label"),
        (labels.rename("sector"), "name in use"),
    ]:
        with pytest.raises(xwindrose.WindroseError, match=cause):
            wind.windrose.statistics(by=wrong)


def test_groups_need_dates():
    with pytest.raises(xwindrose.WindroseError, match="needs dates"):
        series([1, 2], speed=[1, 2]).windrose.statistics(by="month")


def test_sums_that_would_fill_the_memory_are_announced(no_compute):
    values = (("time", "y", "x"), da.zeros((8760, 721, 1440), chunks=(730, -1, -1), dtype="f4"))
    globe = xr.Dataset({"u": values, "v": values})
    with no_compute():
        assert globe.windrose.frequencies(speed_bins=range(30)).chunks
        assert globe.isel(time=slice(240)).windrose.summarize(sectors=360).chunks
        with pytest.warns(WindroseWarning, match="1,038,240 cells need about 5. GB"):
            globe.windrose.summarize(sectors=360)


@pytest.mark.parametrize("pooled", [False, True])
def test_what_is_held_does_not_grow_with_the_record(monkeypatch, pooled):
    monkeypatch.setattr(plan, "_BLOCK_BYTES", 2**15)
    monkeypatch.setattr(plan, "_BATCH_SIZES", [(2, 1e9)])

    def most_held(steps):
        values = da.random.default_rng(0).random((2, steps, 3, 4), chunks=(1, 1, 3, 4))
        dims, held = ("time", "y", "x"), []
        wind = xr.Dataset({"u": (dims, values[0]), "v": (dims, values[1])})
        summary = wind.windrose.summarize(regions=wind.y * wind.x if pooled else None)
        with Callback(posttask=lambda key, _, graph, state, __: held.append(len(state["cache"]))):
            summary.directed_count.compute(scheduler="synchronous")
        return max(held)

    assert most_held(60) == most_held(12)
