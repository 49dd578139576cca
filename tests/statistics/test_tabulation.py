import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xwindrose
from xwindrose import WindroseError

from samples import grid, series

POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"


@pytest.fixture(scope="module")
def site():
    return grid(1460, (1, 1), freq="6h")


@settings(max_examples=5)
@given(st.integers(1, 1460))
def test_counts_are_numpys_in_any_chunks(site, chunk):
    u, v = (site[name].values.ravel().astype(float) for name in ("u10", "v10"))
    speed, direction = np.hypot(u, v), np.degrees(np.arctan2(-u, -v))
    windy, bins = speed > 2, [np.arange(17) * 22.5, [0, 1, 5, np.inf]]
    expected = np.histogram2d((direction[windy] + 11.25) % 360, speed[windy], bins)[0]
    wind = site.chunk(time=max(chunk, 100)).windrose(calm=2)
    table = wind.table(speed_bins=[0, 1, 5], values="count")
    assert list(table.index) == [*POINTS.split(), "Calm", "Total"]
    assert list(table) == ["0 to 1 m/s", "1 to 5 m/s", "5 m/s or more", "Total"]
    np.testing.assert_array_equal(table.iloc[:16, :3], expected)
    np.testing.assert_array_equal(table.iloc[-1, :3], np.histogram(speed, bins[1])[0])
    assert table.Total["Calm"] == np.count_nonzero(~windy)
    assert table.attrs["sample_count"] == table.Total["Total"] == 1460


@pytest.mark.parametrize(("values", "whole"), [("percent", 100), ("hours", 8760), ("days", 365)])
def test_rows_and_columns_add_up_and_agree_with_the_rose(site, values, whole):
    wind = site.windrose(calm=1)
    table = wind.table(values=values)
    np.testing.assert_allclose(table.iloc[:-1].sum(), table.loc["Total"])
    np.testing.assert_allclose(table.iloc[:, :-1].sum(axis=1), table.Total)
    np.testing.assert_allclose(table.Total[:16], whole * wind.frequencies(sectors=16).squeeze())
    assert table.Total["Total"] == pytest.approx(whole)
    assert (table.attrs["site"], table.attrs["period"]) == ("50°N 0°, 10 m", "2001")


def test_samples_with_no_direction_are_counted_or_said_to_be_left_out():
    wind = series(speed=[0, 5, 5, 5], direction=[0, 90, 90, np.nan]).windrose
    counts = wind.table(sectors=4, values="count").Total.to_dict()
    assert counts == {"N": 0, "E": 2, "S": 0, "W": 0, "Variable": 1, "Calm": 1, "Total": 4}
    shares = wind.table(sectors=4)
    assert shares.Total["E"] == pytest.approx(200 / 3)
    assert shares.attrs["left_out"].startswith("1 samples")


def test_a_summary_and_a_rose_give_the_same_table(site):
    options = {"sectors": 12, "speed_bins": [0, 4, 8]}
    expected = site.windrose.table(**options)
    for other in site.windrose.summarize(), site.windrose.frequencies(**options):
        pd.testing.assert_frame_equal(other.windrose.table(**options), expected, atol=1e-9)
    assert list(xwindrose.von_mises_rose(0, 1, sectors=36).windrose.table()) == ["Total"]


def test_groups_and_heights_are_outer_levels(site):
    two = site.assign(u100=2 * site.u10, v100=2 * site.v10)
    table = two.windrose.table(by="season", speed_bins=[0, 6])
    summer = two.sel(time=two.time.dt.season == "JJA").windrose(height=100).table(speed_bins=[0, 6])
    pd.testing.assert_frame_equal(table.xs((100, "JJA"), level=["height", "season"]), summer)


def test_what_a_table_cannot_be_is_refused_with_advice_that_works(site, no_compute):
    with no_compute(), pytest.raises(WindroseError, match=r"one site.*latitude \(3\).*dim="):
        grid().chunk().windrose.table()
    pooled = grid().windrose(dim=["time", "latitude", "longitude"]).table()
    assert pooled.attrs["sample_count"] == 6000
    for wind, options, message in [
        (site, {"values": "weeks"}, "'days'"),
        (site, {"values": "days", "by": "season"}, "values='percent'"),
        (site.windrose.frequencies(), {"values": "count"}, "values='percent'"),
        (site.windrose.frequencies(speed_exponent=3), {}, "weighted"),
    ]:
        with pytest.raises(WindroseError, match=message):
            wind.windrose.table(**options)


@pytest.mark.parametrize(
    ("keep", "period"),
    [
        (lambda t: t.year > 0, "1997–2008"),
        (lambda t: t.month.isin([6, 7, 8, 9]), "Jun–Sep 1997–2008"),
        (lambda t: t.month.isin([12, 1, 2]), "Dec–Feb 1997–2008"),
        (lambda t: t.month.isin([1, 7]) & (t.year == 2000), "Jan, Jul 2000"),
        (lambda t: t.year.isin([1997, 2002]), "1997, 2002"),
        (lambda t: t.year % 2 == 0, "6 years of 1998–2008"),
        (lambda t: (t.year != 2000) | (t.month != 5), "1997–2008 with gaps"),
        (lambda t: (t > "2000-01-01") & (t <= "2001-01-01"), "2000"),
        (lambda t: (t >= "2000-03") & (t < "2001-06"), "2000-03 to 2001-05"),
    ],
)
def test_a_broken_period_does_not_read_as_unbroken(keep, period):
    time = pd.date_range("1997", "2008-12-31", freq="12h")
    time = time[keep(time)]
    wind = series(time, speed=np.full(len(time), 5), direction=np.arange(len(time)) % 360)
    assert wind.windrose.table(sectors=4).attrs["period"] == period
