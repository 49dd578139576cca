"""Each export is handed to the real tool, which has to compute the right thing with it."""

import numpy as np
import pytest
import xarray as xr
import yaml

from xwindrose import WindroseError, WindroseWarning, open_wind
from xwindrose.energy.wakes import import_pywake

from samples import grid, series


@pytest.fixture(scope="module")
def site():
    return grid(5000, (1, 1)).assign_coords(longitude=[350.0])


@pytest.fixture
def windkit():
    return pytest.importorskip("windkit")


@pytest.fixture(scope="module")
def pywake():
    """The AEP of one V80 at a site, by PyWake."""
    try:
        turbine = import_pywake("py_wake.examples.data.hornsrev1").V80()
    except ImportError:
        pytest.skip("PyWake is not installed")
    model = import_pywake("py_wake").NOJ
    return lambda site, **flow: float(model(site, turbine)([0], [0], **flow).aep().sum())


def samples_of(wind):
    return wind.windrose.speed().values.ravel(), wind.windrose.direction().values.ravel()


def histogram(wind):
    speed, direction = samples_of(wind)
    counts = np.histogram2d((direction + 15) % 360, speed, [np.arange(0, 361, 30), np.arange(41)])[
        0
    ]
    return counts / counts.sum()


def test_a_tab_round_trip_keeps_the_table(site, tmp_path):
    rose = open_wind(site.windrose.to_tab(tmp_path / "a.tab", title="Høvsøre\né"))
    np.testing.assert_allclose(rose.frequency, histogram(site), atol=2e-7)
    assert (rose.latitude, rose.longitude, rose.height) == (50, -10, 10)
    again = open_wind(rose.windrose.to_tab(tmp_path / "b.tab"))
    xr.testing.assert_allclose(again, rose, atol=2e-7)
    assert (tmp_path / "a.tab").read_text("ascii").splitlines()[:3:2] == ["H?vs?re e", "12 1.0 0.0"]


def test_series_summary_and_rose_export_alike(site):
    wind = site.windrose
    expected = wind.to_windkit(speed_bins=range(31))
    for counted in wind.summarize(), wind.frequencies(speed_bins=range(31)):
        xr.testing.assert_allclose(counted.windrose.to_windkit(), expected)


def test_calms_and_undirected_samples_keep_their_speeds():
    wind = series(
        speed=[0, 0, 4.5, 4.5, 4.5, 8.5, 2.5, 2.5], direction=[0, 0, 0, 0, 0, 90, 999, 999]
    )
    climate = wind.windrose(height=10).to_windkit(sectors=4, latitude=1, longitude=2).squeeze()
    assert climate.wdfreq.values.tolist() == [0.75, 0.25, 0, 0]
    speeds = (climate.wsfreq * climate.wdfreq).sum("sector", skipna=False)
    assert speeds[[0, 2, 4, 8]].values.tolist() == [2 / 8, 2 / 8, 3 / 8, 1 / 8]


def test_windkit_reads_and_fits_the_tab_and_the_dataset(site, tmp_path, windkit):
    ours = site.windrose.fit_weibull(method="wasp", sectors=12).squeeze()
    read = windkit.read_bwc(site.windrose.to_tab(tmp_path / "a.tab"), crs=4326)
    for climate in read, site.windrose.to_windkit(), site.squeeze().windrose.to_windkit():
        fit = windkit.weibull_fit(climate).squeeze()
        np.testing.assert_allclose(fit.wdfreq, ours.frequency, atol=1e-6)
        np.testing.assert_allclose(fit.A, ours.sector_weibull_A, rtol=0.02)
        np.testing.assert_allclose(fit.k, ours.sector_weibull_k, rtol=0.06)
        assert (fit.south_north, fit.west_east, fit.height) == (50, -10, 10)
        assert windkit.spatial.get_crs(climate).to_epsg() == 4326


@pytest.mark.parametrize("layout", ["regular", "uneven", "curved", "stations", "row"])
def test_windkit_takes_whole_grids_lazily(layout, windkit, no_compute):
    wind = grid(2000).assign_coords(longitude=[0.0, 90, 180, 270])
    wind = wind * (1 + wind.longitude / 900) * (wind.latitude - 40) / 10
    wind = wind.assign(u100=wind.u10 * 1.3, v100=wind.v10 * 1.3)
    cells = wind.stack(cell=["latitude", "longitude"]).reset_index("cell")
    latitude, longitude = (part.variable for part in xr.broadcast(wind.latitude, wind.longitude))
    wind = {
        "regular": wind,
        "uneven": wind.isel(longitude=[0, 1, 3, 2]).drop_isel(longitude=1),
        "curved": wind.drop_vars(["latitude", "longitude"])
        .assign_coords(lat=latitude, lon=longitude)
        .rename(latitude="y", longitude="x"),
        "stations": cells,
        "row": wind.sel(latitude=49),
    }[layout]
    with no_compute():
        climate = wind.chunk(time=500).windrose.to_windkit()
    means = windkit.mean_wind_speed(climate.compute(), bysector=False)
    means = windkit.spatial.to_point(means)
    here = (means.south_north == 49) & (means.west_east == -90) & (means.height == 100)
    cell = cells.isel(cell=7)
    assert means[here].item() == pytest.approx(np.hypot(cell.u100, cell.v100).mean().item(), 5e-3)


@pytest.mark.parametrize("sectors", [12, 16])
def test_pywake_aep_is_within_a_percent_of_its_time_series(horns_rev, pywake, sectors):
    speed, direction = samples_of(horns_rev)
    site = horns_rev.windrose.to_pywake(sectors=sectors)
    by_time = pywake(site, ws=speed, wd=direction, time=True)
    assert pywake(site) == pytest.approx(by_time, rel=0.01)


@pytest.mark.parametrize("sectors", [1, 7, 12, 16, 36, 72])
def test_pywake_gives_each_sector_its_own_weight(site, pywake, sectors):
    exported = site.windrose.to_pywake(sectors=sectors)
    local = exported.local_wind([0], [0], h=[70], ws=np.arange(0.25, 60, 0.5))
    weights = local.P_ilk[0].sum(-1)
    sector = np.rint(local.wd * sectors / 360 + 1e-9).astype(int) % sectors
    expected = site.windrose.frequencies(sectors=sectors).squeeze()
    np.testing.assert_allclose(np.bincount(sector, weights), expected, atol=1e-6)


def test_calms_lower_pywakes_aep_and_warn(site, pywake):
    half_calm = xr.concat(
        [site, (site * 0).assign_coords(time=grid(5000, start="2002").time)], "time"
    )
    with pytest.warns(WindroseWarning, match=r"50.0% of the time is calm"):
        exported = half_calm.windrose.to_pywake()
    assert pywake(exported) == pytest.approx(pywake(site.windrose.to_pywake()) / 2)


def test_a_published_rose_gives_pywakes_own_aep(data, pywake):
    exported = open_wind(data / "roses/horns_rev_1.csv").windrose.to_pywake()
    own = import_pywake("py_wake.examples.data.hornsrev1").Hornsrev1Site()
    assert pywake(exported) == pytest.approx(pywake(own), rel=1e-4)


def test_a_three_parameter_rose_is_fitted_again(site, pywake):
    rose = site.windrose.fit_weibull(method="mle3", sectors=12)
    assert abs(rose.sector_weibull_loc).max() > 0.1
    assert pywake(rose.windrose.to_pywake()) == pytest.approx(
        pywake(site.windrose.to_pywake()), 0.02
    )


def test_floris_aep_is_within_a_percent_of_its_time_series(horns_rev):
    floris = pytest.importorskip("floris")
    wind = horns_rev.sel(time="2001")
    speed, direction = samples_of(wind)
    model = floris.FlorisModel("defaults")

    def aep(wind_data):
        model.set(layout_x=[0], layout_y=[0], wind_data=wind_data)
        model.run()
        return model.get_farm_AEP()

    by_time = aep(floris.TimeSeries(direction, speed, 0.1))
    assert aep(wind.windrose.to_floris()) == pytest.approx(by_time, rel=0.01)
    uneven = wind.windrose.to_floris(speed_bins=np.arange(0.5, 40))
    assert aep(uneven) == pytest.approx(by_time, rel=0.01)


def test_floris_gets_the_table_the_right_way_round(site):
    pytest.importorskip("floris")
    rose = site.windrose.to_floris(sectors=12)
    np.testing.assert_allclose(rose.freq_table, histogram(site))
    assert (rose.wind_directions[1], rose.wind_speeds[0]) == (30, 0.5)


def test_windio_validates_and_holds_the_fit(site, tmp_path):
    windio = pytest.importorskip("windIO")
    path = site.windrose.to_windio(tmp_path / "a.yaml", name="1e3", turbulence_intensity=0.08)
    windio.validate(path, "plant/energy_resource")
    loaded = windio.load_yaml(path)
    resource, fit = loaded["wind_resource"], site.windrose.fit_weibull(method="wasp", sectors=12)
    assert (loaded["name"], resource["reference_height"]) == ("1e3", 10)
    assert resource["wind_direction"] == list(range(0, 360, 30))
    for key, name in ("weibull_a", "sector_weibull_A"), ("weibull_k", "sector_weibull_k"):
        np.testing.assert_allclose(resource[key]["data"], fit[name].squeeze())
    np.testing.assert_allclose(resource["sector_probability"]["data"], histogram(site).sum(1))


def test_empty_sectors_get_finite_parameters(tmp_path):
    wind = series(speed=np.arange(1, 11), direction=[91] * 10)
    path = wind.windrose.to_windio(tmp_path / "a.yaml", sectors=4)
    resource = yaml.safe_load(path.read_text())["wind_resource"]
    assert resource["sector_probability"]["data"] == [0, 1, 0, 0]
    assert len(set(resource["weibull_a"]["data"])) == 1


@pytest.mark.parametrize("export", ["to_tab", "to_windio"])
def test_files_are_whole_or_absent_and_never_overwritten(site, tmp_path, export, no_compute):
    path = tmp_path / "out"
    refused = {
        "3 along 'latitude' and 4 along 'longitude'": grid(9).chunk(),
        "needs the wind's direction": series(speed=[1, 2]),
        "needs the wind's speed": site.windrose.frequencies(),
    }
    for message, wind in refused.items():
        with no_compute(), pytest.raises(WindroseError, match=message):
            getattr(wind.windrose, export)(path)
    with pytest.raises(WindroseError, match=r"with.* a direction"):
        getattr((site * np.nan).windrose, export)(path)
    assert not list(tmp_path.iterdir())
    path.write_text("mine")
    with pytest.raises(WindroseError, match="exists"):
        getattr(site.windrose, export)(path)
    assert path.read_text() == "mine"
    getattr(site.windrose, export)(path, overwrite=True)
    assert "xwindrose" in path.read_text()


@pytest.mark.parametrize(
    ("dropped", "options", "message"),
    [
        (["latitude"], {}, "no stated place"),
        ([], {"speed_bins": [0, 4, 8]}, "close at 12 m/s"),
        ([], {"sectors": 72}, "no more than 36 sectors"),
    ],
)
def test_doubtful_tab_files_warn(site, tmp_path, dropped, options, message):
    with pytest.warns(WindroseWarning, match=message):
        site.squeeze().drop_vars(dropped).windrose.to_tab(tmp_path / "a.tab", **options)
