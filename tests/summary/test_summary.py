from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from xwindrose import WindroseError, WindroseWarning, combine

from samples import grid, series

FORMATS = Path(__file__).parents[1] / "formats"


@pytest.fixture(scope="module")
def wind():
    """Three years, with some samples of each of the four kinds."""
    components = grid(3 * 730, (2, 2), freq="12h").windrose
    polar = xr.merge([components.speed(), components.direction()], compat="equals").drop_attrs()
    polar["wind_speed"][::9], polar["wind_speed"][:200, 0, 0] = 0, np.nan
    polar["wind_from_direction"][::13] = 990
    return polar


@pytest.fixture(scope="module")
def monthly(wind):
    return wind.windrose(calm=0.5).summarize(by=["year", "month"])


def assert_same(found, expected):
    xr.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-9)


def stored(summary, path):
    if path.suffix == ".zarr":
        summary.to_zarr(path, consolidated=False)
        return xr.open_zarr(path, consolidated=False)
    summary.to_netcdf(path)
    return xr.load_dataset(path)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("statistics", {}),
        ("statistics", {"by": "season"}),
        ("statistics", {"by": ["season", "year"]}),
        ("statistics", {"by": ["month", "year"]}),
        ("statistics", {"by": ["season", "month", "year"]}),
        ("mean_direction", {"speed_exponent": 3}),
        ("spread", {"by": "month"}),
        ("frequencies", {}),
        ("frequencies", {"sectors": 72}),
        ("frequencies", {"sectors": 4, "speed_bins": [3, 10], "by": "year"}),
        ("frequencies", {"speed_exponent": 3, "balance": "month", "by": "season"}),
        ("speed_frequencies", {"speed_bins": [1, 5, 30]}),
        ("interannual", {}),
        ("interannual", {"by": "season", "speed_exponent": 1}),
        ("confidence", {}),
        ("summarize", {"sectors": 12, "speed_bins": [5], "by": "year"}),
    ],
    ids=str,
)
def test_a_summary_answers_as_its_series_does(wind, monthly, method, options, lazy):
    summary = monthly.chunk(year=2, sector=20, degree=200) if lazy else monthly
    found = getattr(summary.windrose, method)(**options)
    assert_same(found, getattr(wind.windrose(calm=0.5), method)(**options))
    assert found.attrs["windrose_calm"] == 0.5


@pytest.mark.parametrize(
    ("by", "suffix"),
    [
        (None, ".zarr"),
        ("year", ".nc"),
        ("hour", ".nc"),
        (["year", "season"], ".nc"),
        ("season", ".zarr"),
    ],
    ids=str,
)
def test_a_stored_summary_and_the_next_period_make_the_whole(wind, by, suffix, tmp_path):
    old = stored(wind.isel(time=slice(1000)).windrose.summarize(by=by), tmp_path / f"old{suffix}")
    new = wind.isel(time=slice(1000, None)).chunk(time=300).windrose.summarize(by=by)
    found = stored(combine([new, old]), tmp_path / f"both{suffix}")
    assert_same(found, wind.windrose.summarize(by=by))
    assert found.sector_histogram.dtype == np.int64


@settings(max_examples=10)
@given(cuts=st.sets(st.integers(1, 199), min_size=1, max_size=3), data=st.data())
def test_any_split_combines_to_the_whole(wind, cuts, data):
    ends = [0, *sorted(cuts), 200]
    pieces = [wind.isel(time=slice(*ends[i : i + 2])) for i in range(len(ends) - 1)]
    summaries = [
        piece.windrose.summarize(by="season") for piece in data.draw(st.permutations(pieces))
    ]
    assert_same(combine(summaries), wind.isel(time=slice(200)).windrose.summarize(by="season"))


def test_lazy_summaries_combine_lazily_and_keep_their_projection(wind, no_compute, tmp_path):
    mapped = wind.assign_coords(crs=0, depth=wind.latitude * wind.longitude)
    mapped["wind_speed"] = mapped["wind_speed"].assign_attrs(grid_mapping="crs")
    parts = []
    for start in 0, 10:
        path = tmp_path / f"{start}.nc"
        mapped.isel(time=slice(start, start + 10)).windrose.summarize().to_netcdf(path)
        parts.append(xr.open_dataset(path, chunks={}, decode_coords="all"))
    with no_compute():
        assert combine(parts).windrose.spread().attrs["grid_mapping"] == "crs"


def test_a_gap_can_be_filled_later(wind):
    a, b, c = (wind.isel(time=slice(i, i + 10)).windrose.summarize() for i in (0, 10, 20))
    assert_same(combine([combine([a, c]), b]), wind.isel(time=slice(30)).windrose.summarize())


def test_selections_and_sums_are_summaries(wind):
    summary = wind.windrose.summarize(by="year")
    assert_same(summary.sum("year").windrose.statistics(), wind.windrose.statistics())
    one_year = summary.sel(year=2002).windrose.frequencies()
    assert_same(one_year.drop_vars("year"), wind.sel(time="2002").windrose.frequencies())
    everywhere = wind.windrose(dim=["time", "latitude", "longitude"]).interannual()
    assert_same(summary.sum(["latitude", "longitude"]).windrose.interannual(), everywhere)
    assert_same(summary.windrose(dim=["latitude", "longitude"]).interannual(), everywhere)


def test_an_area_weighted_summary(wind):
    summary = wind.windrose.summarize(by="year")
    weights = xr.DataArray([0.0, 0.37], {"latitude": summary.latitude})
    for regional in summary.weighted(weights).sum("latitude"), (summary * weights).sum("latitude"):
        row = wind.isel(latitude=1, drop=True).windrose
        assert_same(regional.windrose.interannual(), row.interannual())
        again = regional.windrose.summarize(sectors=12).windrose
        for found in regional.windrose, again:
            assert_same(found.statistics().sample_count, 0.37 * row.statistics().sample_count)


def test_what_is_masked_holds_no_samples(wind):
    summary = wind.windrose.summarize(by="year")
    masked = summary.where((summary.year > 2001) & (summary.latitude == 50))
    expected = wind.sel(time=slice("2002", None), latitude=[50]).windrose(dim=["time", "latitude"])
    first = wind.sel(time="2001").where(False).windrose.summarize(by="year")
    first["missing_count"] *= 0
    for kept in masked, masked.windrose.summarize(), combine([masked, first]):
        assert_same(kept.windrose(dim="latitude").statistics(), expected.statistics())


def test_concatenated_periods_are_refused(wind):
    years = [wind.sel(time=year).windrose.summarize(by="year") for year in ("2001", "2002")]
    with pytest.raises(WindroseError, match="Join periods with"):
        xr.concat(years, "year", coords="different", compat="equals").windrose.interannual()


def test_labels_must_be_those_that_were_counted(wind):
    late = wind.time.dt.hour > 6  # which xarray names "hour"
    summary = wind.windrose.summarize(by=late)
    for labels in late, summary["hour"]:
        assert_same(summary.windrose.spread(by=labels), wind.windrose.spread(by=late))
    for counted in wind.windrose.summarize(by="hour"), wind.windrose.frequencies(by="hour"):
        with pytest.raises(WindroseError, match="other labels"):
            counted.windrose.spread(by=late)


def test_a_season_of_ones_own_is_not_the_calendars(wind):
    wet = xr.where(wind.time.dt.month > 9, "wet", "dry").rename("season")
    assert wind.windrose.spread(by=["year", wet]).year.values.tolist() == [2001, 2002, 2003]
    assert wind.windrose.spread(by=["year", wind.time.dt.season]).year[-1] == 2004
    for method in wind.windrose.summarize, wind.windrose.interannual:
        for labels in wet, wind.time.dt.month > 6:
            with pytest.raises(WindroseError, match="not the calendar's"):
                method(by=labels)
    water_year = wind.time.dt.year + (wind.time.dt.month > 9)
    coverage = wind.windrose.summarize(by=water_year.rename("year")).windrose.interannual().coverage
    np.testing.assert_allclose(coverage[:, 1, 1], [273 / 365, 1, 1, 92 / 366])


@pytest.mark.parametrize(
    "labels",
    [lambda t: t.date, lambda t: t.time, lambda t: t.to_period("Q")],
    ids=["date", "time", "period"],
)
def test_labels_that_are_objects_can_be_written(wind, labels, tmp_path):
    days = wind.isel(time=slice(4))
    by = xr.DataArray(np.asarray(labels(days.indexes["time"])), dims="time", name="label")
    summary = stored(days.windrose.summarize(by=by), tmp_path / "summary.nc")
    assert_same(summary.windrose.spread(by=by), days.windrose.spread(by=by))


def test_periods_follow_a_selection_of_years(wind):
    summary = wind.windrose.summarize(by="year")
    last = wind.sel(time="2003").windrose.summarize(by="year")
    assert_same(combine([summary.sel(year=[2001, 2002]), last]), summary)
    assert_same(
        combine([summary.sel(year=year) for year in (2001, 2002, 2003)]).windrose.trend(),
        summary.windrose.trend(),
    )
    with pytest.raises(WindroseError, match="no 'year' left"):
        summary.sel(year=slice(1990, 1999)).windrose.interannual()
    with pytest.raises(WindroseError, match=r"overlap: 2003-01-01 00:00:00 to"):
        combine([summary.sel(year=[2001, 2003]), last])


def test_years_of_a_summary_by_season_start_in_december(wind):
    summary = wind.windrose.summarize(by=["year", "season"])
    with pytest.warns(WindroseWarning, match="December to November"):
        coverage = summary.windrose.interannual().coverage[:, 1, 1]
    np.testing.assert_allclose(coverage, [334 / 365, 1, 1, 31 / 366])


def test_other_calendars(tmp_path):
    time = xr.date_range("0850", periods=720, freq="D", calendar="360_day", use_cftime=True)
    wind = series(time, speed=np.arange(720) % 9)
    first = stored(wind.isel(time=slice(59)).windrose.summarize(by="year"), tmp_path / "first.nc")
    found = combine([first, wind.isel(time=slice(59, None)).windrose.summarize(by="year")])
    assert found.windrose.interannual().coverage.values.tolist() == [1, 1]
    with pytest.raises(WindroseError, match="needs the wind's direction"):
        found.windrose.frequencies()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda w: w.windrose.summarize(sectors=12), "differ in 'sector'"),
        (lambda w: w.windrose.summarize(speed_bins=np.arange(31) / 2), "differ in 'speed_bin'"),
        (lambda w: w.windrose(calm=1).summarize(), "differ in 'calm': 0 against 1"),
        (lambda w: w.windrose(rounding=10).summarize(), "differ in 'rounding'"),
        (lambda w: w.assign_coords(height=80).windrose.summarize(), "differ in 'height'"),
        (lambda w: w.assign_coords(latitude=[1, 2]).windrose.summarize(), "differ in 'latitude'"),
        (lambda w: w.isel(latitude=0).windrose.summarize(), "different grids"),
        (lambda w: w.windrose.summarize(by="month"), "another by 'month'"),
        (lambda w: w[["wind_speed"]].windrose.summarize(), "differ in 'has_"),
        (lambda w: w.drop_vars("time").windrose.summarize(), "which times"),
        (lambda w: w, "list of summaries"),
    ],
)
def test_combine_refuses_unlike_summaries(wind, make, cause):
    with pytest.raises(WindroseError, match=cause):
        combine([wind.sel(time="2001").windrose.summarize(), make(wind.sel(time="2002"))])


def test_combine_refuses_one_shared_step(wind):
    with pytest.raises(WindroseError, match="counted twice"):
        combine([wind.isel(time=part).windrose.summarize() for part in (slice(9), slice(8, 20))])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda s: s.windrose.frequencies(sectors=16), "cannot give 16 sectors, only 4, 8, 12"),
        (lambda s: s.windrose.frequencies(sectors=72, speed_bins=[1]), "only 4, 12, 36"),
        (lambda s: s.windrose.frequencies(speed_bins=[2.5]), "no speed edge at 2.5"),
        (lambda s: s.windrose.frequencies(speed_bins=[2], speed_exponent=3), "inside each"),
        (lambda s: s.windrose.statistics(by="month"), "not grouped by 'month'"),
        (lambda s: s.windrose.interannual(), r"by=\['year'\]"),
        (lambda s: s.windrose(calm=1).statistics(), "already counted"),
        (lambda s: s.windrose(height=50).statistics(), "not among the heights"),
        (lambda s: s.windrose.resample("1D"), "needs the samples"),
        (lambda s: s.drop_vars("sine_sum").windrose.spread(), "has lost 'sine_sum'"),
        (lambda s: s.isel(speed_bin=slice(9)).windrose.spread(), "no longer whole"),
        (lambda s: s.assign_coords(windrose_format=99).windrose.spread(), "Upgrade"),
    ],
)
def test_what_a_summary_cannot_answer(wind, call, cause):
    with pytest.raises(WindroseError, match=cause):
        call(wind.windrose.summarize())


def test_a_summary_offers_its_own_sectors_when_it_must(wind):
    summary = wind.windrose.summarize(sectors=16).windrose
    assert summary.frequencies().sizes["sector"] == 16
    assert "year" not in summary.climatology().dims


def test_a_summary_is_near_15_kb_a_cell(wind):
    sums = wind.isel(latitude=0, longitude=0).windrose.summarize().drop_dims("period")
    assert sum(array.nbytes for array in sums.values()) < 15_000


def format_sample():
    """The series behind the files in formats/, by formula so that no library's change moves it."""
    step = np.arange(730)
    time = xr.date_range("2001", periods=730, freq="D")
    speed = np.where(step % 50 == 0, np.nan, step * 7 % 23 / 2)
    return series(time, speed=speed, direction=np.where(step % 31 == 0, 990, step**2 % 359))


@pytest.mark.parametrize("version", [1, 2])
def test_every_released_format_opens_whole(version):
    summary = xr.load_dataset(FORMATS / f"summary-{version}.nc")
    wind = format_sample().windrose(calm=0.5, height=80)
    assert summary.windrose_format == version
    assert_same(summary.windrose.summarize(by="year"), wind.summarize(by="year"))
    assert_same(summary.windrose.interannual(), wind.interannual())


def test_the_formats_combine():
    old, new = (xr.load_dataset(FORMATS / f"summary-{version}.nc") for version in (1, 2))
    both = combine([old.sel(year=[2001]), new.sel(year=[2002])])
    assert both.windrose_format == 2
    assert_same(both, new)


def test_the_error_for_16_sectors_says_what_to_pass(wind):
    with pytest.raises(WindroseError, match=r"summarize\(sectors=16\)"):
        wind.windrose.summarize().windrose.frequencies(sectors=16)
    summary = wind.windrose.summarize(sectors=16).windrose
    xr.testing.assert_allclose(
        summary.frequencies(sectors=16), wind.windrose.frequencies(sectors=16)
    )


def test_a_summary_holds_no_text(wind):
    """HDF5 crashes the process when a file with strings is opened, and reopened while open."""
    summary = wind.windrose.summarize(by=["year", "month"])
    assert {variable.dtype.kind for variable in summary.variables.values()} == {"i", "f"}
