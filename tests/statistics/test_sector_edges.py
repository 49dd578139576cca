"""Sectors that the user gives by their edges."""

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from scipy import stats

import xwindrose
from xwindrose import WindroseError, WindroseWarning
from xwindrose.cli import main

import reference
from samples import grid, series

EDGES = [340, 20, 120, 200]


@pytest.fixture(scope="module")
def site():
    return grid(4000, (1, 1)).squeeze()


def inside(direction, edges):
    """A mask for each sector."""
    direction = np.asarray(direction) % 360
    return [
        (direction >= a) & (direction < b) if a < b else (direction >= a) | (direction < b)
        for a, b in zip(edges, np.roll(edges, -1), strict=True)
    ]


@pytest.mark.parametrize("edges", [EDGES, [0, 45, 90], [200.1, 359.9, 0.3], [350, 10]], ids=str)
def test_every_sample_on_or_beside_an_edge_is_in_its_sector(edges):
    near = np.add.outer(edges, [-1e-5, -1e-12, 0, 1e-12, 1e-5]).ravel()
    direction = np.r_[near, np.random.default_rng(0).uniform(0, 360, 5000)] % 360
    u, v = -5 * np.sin(np.radians(direction)), -5 * np.cos(np.radians(direction))
    for wind, true in [
        (series(speed=5 + 0 * u, direction=direction), direction),
        (series(u=u, v=v).chunk(time=999), reference.polar(u, v)[1]),
    ]:
        found = wind.windrose.frequencies(sectors=edges)
        np.testing.assert_array_equal(found, np.mean(inside(true, edges), axis=1))


def test_the_result_says_where_its_sectors_lie(site, tmp_path):
    rose = site.windrose.frequencies(sectors=EDGES, speed_bins=[5, 10])
    assert rose.sector.values.tolist() == [0, 70, 160, 270]
    assert rose.sector_lower.values.tolist() == EDGES
    assert rose.sector_upper.values.tolist() == [20, 120, 200, 340]
    for same in [-20, 20, 120, 200], [*EDGES, 340], np.array(EDGES), rose.sector_lower:
        xr.testing.assert_equal(site.windrose.frequencies(sectors=same, speed_bins=[5, 10]), rose)
    rose.to_netcdf(tmp_path / "rose.nc")
    again = xwindrose.open_wind(tmp_path / "rose.nc").windrose
    xr.testing.assert_allclose(again.frequencies(speed_bins=[5, 10]), rose)
    np.testing.assert_allclose(again.frequencies(sectors=[20, 200])[0], rose[1:3].sum())


def test_weibulls_match_scipy(site):
    fit = site.windrose.fit_weibull(sectors=EDGES)
    speed, direction = reference.polar(site.u10, site.v10)
    k, _, scale = np.transpose(
        [stats.weibull_min.fit(speed[own], floc=0) for own in inside(direction, EDGES)]
    )
    np.testing.assert_allclose([fit.sector_weibull_k, fit.sector_weibull_A], [k, scale], rtol=1e-3)
    np.testing.assert_array_equal(
        fit.windrose.fit_weibull(sectors=EDGES).sector_weibull_k, fit.sector_weibull_k
    )


def test_rounded_directions_are_shared_across_an_edge():
    wind = series(speed=np.full(360, 5.0), direction=np.tile(np.arange(0.0, 360, 10), 10))
    with pytest.warns(WindroseWarning, match="rounding=10"):
        wind.windrose.frequencies(sectors=[340, 22, 120])
    wind.windrose.frequencies(sectors=[345, 25, 125])
    found = wind.windrose(rounding=10).frequencies(sectors=[340, 22, 120])
    np.testing.assert_allclose(found, np.array([42, 98, 220]) / 360)


def test_a_summary_gives_the_edges_that_it_has(site):
    summary = site.windrose.summarize().windrose
    for options, nearest in [
        ({}, [339.5, 19.5, 119.5, 199.5]),
        ({"speed_bins": [5]}, [335, 15, 115, 195]),
    ]:
        with pytest.raises(WindroseError) as error:
            summary.frequencies(sectors=EDGES, **options)
        assert f"sectors={nearest}" in str(error.value)
        found = summary.frequencies(sectors=nearest, **options)
        xr.testing.assert_equal(found, site.windrose.frequencies(sectors=nearest, **options))


def test_petals_are_as_wide_as_their_sectors(site):
    for wind, sectors in (site, EDGES), (site.windrose.frequencies(sectors=EDGES), None):
        ax = wind.windrose.plot.rose(sectors=sectors, against=site)
        widths = np.array([petal.get_width() for petal in ax.containers[0]])
        gap = 0.14 * 40  # the same between all petals
        np.testing.assert_allclose(np.degrees(widths) + gap, [40, 100, 80, 140])


def test_a_table_on_the_command_line(site, tmp_path):
    site.to_netcdf(tmp_path / "site.nc")
    arguments = ["table", str(tmp_path / "site.nc"), "--sectors", "340,20,120,200"]
    printed = CliRunner().invoke(main, [*arguments, "--values", "count"]).output
    (row,) = [line for line in printed.splitlines() if line.startswith("340")]
    assert (
        int(row.split()[-1].replace(",", ""))
        == inside(reference.polar(site.u10, site.v10)[1], EDGES)[0].sum()
    )


@pytest.mark.parametrize(
    "edges",
    [[], [12], [200, 120, 20], [0, 90, 90], [0, 200, 100], [0, np.nan], ["N", "S"], range(10**9)],
    ids=str,
)
def test_edges_must_go_once_round_the_circle(site, edges):
    with pytest.raises(WindroseError, match="once round the circle"):
        site.windrose.frequencies(sectors=edges)


def test_what_needs_equal_sectors_refuses_others(site, tmp_path):
    fit = site.windrose.fit_weibull(sectors=[350, 10])  # whose centres are those of equal sectors
    for call in [
        lambda: site.windrose.climatology(sectors=EDGES),
        lambda: site.windrose.summarize(sectors=EDGES),
        fit.windrose.fit_ellipse,
        lambda: fit.windrose.to_windio(tmp_path / "site.yaml"),
        lambda: xwindrose.simulate(fit, site.time),
    ]:
        with pytest.raises(WindroseError, match="needs equal sectors"):
            call()
    with pytest.raises(WindroseError, match="all the way round"):
        site.windrose.frequencies(sectors=EDGES)[:3].windrose.frequencies()
