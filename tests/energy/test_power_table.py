import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import xwindrose
from xwindrose import WindroseError, energy
from xwindrose.energy import wakes
from xwindrose.energy.wakes import import_pywake

import farms

X, Y = [0, 400, 800, 300], [0, 0, 50, 500]


def table_of(model, **options):
    return energy.power_table(model, X, Y, **{"sectors": 12, "progress": False} | options)


def power_of(model, **inputs):
    result = model(X, Y, wd=np.arange(0, 360, 30), ws=farms.SPEEDS, **inputs)
    return result.Power.sum("wt").values


def weibull_site(**more):
    """A PyWake site, and the same climate as a rose."""
    random, sector = np.random.default_rng(0), np.arange(0.0, 360, 30)
    share, scale, shape = (
        random.dirichlet([5] * 12),
        *random.uniform([7, 1.7], [12, 2.8], (12, 2)).T,
    )
    theirs = {"Sector_frequency": share, "Weibull_A": scale, "Weibull_k": shape}
    ours = {"frequency": share, "sector_weibull_A": scale, "sector_weibull_k": shape}
    site = xr.Dataset(
        {k: ("wd", v) for k, v in theirs.items()} | {"TI": 0.1} | more, {"wd": sector}
    )
    site = site.assign_coords(i=np.arange(len(X)))
    rose = xr.Dataset({k: ("sector", v) for k, v in ours.items()}, {"sector": sector})
    return import_pywake("py_wake.site").XRSite(site, interp_method="nearest"), rose


def test_importing_pywake_leaves_xarray_plots_alone():
    code = (
        "import sys, xarray as xr, xwindrose\n"
        "assert not {'py_wake', 'statsmodels'} & sys.modules.keys()\n"
        "from xwindrose.energy.wakes import import_pywake\n"
        "before = xr.DataArray.plot\n"
        "import_pywake('py_wake.site')\n"
        "assert xr.DataArray.plot is before and xr.DataArray([1, 2]).plot()"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    "terrain", [{}, {"Speedup": ("i", [1, 1.1, 0.9, 1.2]), "Turning": ("i", [0.0, 2, -3, 1])}]
)
def test_the_weibull_aep_is_pywakes(terrain):
    site, rose = weibull_site(**terrain)
    model = farms.nygaard(site)
    theirs = model.aep(X, Y, wd=rose.sector.values, ws=farms.SPEEDS)
    assert rose.windrose.aep(table_of(model)).item() == pytest.approx(theirs, rel=1e-12)


def test_a_coarse_rose_is_spread_as_pywake_spreads_it():
    site, rose = weibull_site()
    model = farms.nygaard(site)
    theirs = model.aep(X, Y, wd=np.arange(0, 360, 10), ws=farms.SPEEDS)
    assert rose.windrose.aep(table_of(model, sectors=36)).item() == pytest.approx(theirs, rel=1e-12)


def test_a_climate_for_each_turbine_is_refused():
    site, _ = weibull_site(Weibull_A=(("i", "wd"), np.linspace(8, 10, 48).reshape(4, 12)))
    with pytest.raises(WindroseError, match="climate of its own"):
        table_of(farms.nygaard(site))


@pytest.mark.parametrize("shape", [(), (4,), (12,), (4, 12), (4, 12, 23)])
def test_inputs_by_direction_follow_the_sectors_into_each_run(monkeypatch, capsys, shape):
    monkeypatch.setattr(wakes, "_PAIRS_A_RUN", 2000)
    model = farms.nygaard()
    intensity = np.random.default_rng(0).uniform(0.04, 0.2, shape)
    table = table_of(model, TI=intensity, progress=True)
    np.testing.assert_allclose(table, power_of(model, TI=intensity), rtol=1e-12)
    assert "12/12" in capsys.readouterr().err


def test_a_wasp_resource_grid_is_refused():
    site = import_pywake("py_wake.examples.data.ParqueFicticio").ParqueFicticioSite()
    with pytest.raises(WindroseError, match="climate of its own"):
        energy.power_table(farms.nygaard(site), *site.initial_position.T)


def test_turbine_types_heights_and_yaw_reach_the_model():
    both = [farms.horns_rev_1().V80(), import_pywake("py_wake.examples.data.dtu10mw").DTU10MW()]
    turbines = import_pywake("py_wake.wind_turbines").WindTurbines.from_WindTurbine_lst(both)
    model = energy.wake_model("turbopark_jensen", turbines)
    inputs = {"type": [0, 1, 0, 1], "h": [70, 120, 90, 140], "yaw": [20, 0, 0, 10]}
    np.testing.assert_allclose(table_of(model, **inputs), power_of(model, **inputs), rtol=1e-9)


def test_a_saved_table_gives_the_same_aep(tmp_path, capsys):
    table, wind = table_of(farms.nygaard(), speeds=np.arange(3, 25, 0.5)), farms.weather(30)
    table.to_netcdf(tmp_path / "table.nc")
    assert (table.dims, table.units, capsys.readouterr().err) == (("sector", "speed"), "W", "")
    with xr.open_dataarray(tmp_path / "table.nc") as saved:
        xr.testing.assert_identical(wind.windrose.aep(saved), wind.windrose.aep(table))


@pytest.mark.parametrize(
    ("x", "y", "options", "message"),
    [
        ([0, 500], [0], {}, "x has 2 positions"),
        ([0, np.nan], [0, 0], {}, "NaN"),
        ([], [], {}, "list of numbers"),
        ([7.80, 7.81], [55.5, 55.5], {}, "not degrees"),
        ([0, 500, 0], [0, 0, 0], {}, "each turbine once"),
        (X, Y, {"sectors": 0}, "sectors"),
        (X, Y, {"speeds": [10, 5]}, "rising"),
        (X, Y, {"ws": 10}, "Use sectors= and speeds="),
    ],
)
def test_bad_layouts_and_options(x, y, options, message):
    with pytest.raises(WindroseError, match=message):
        energy.power_table(farms.nygaard(), x, y, **options)


def test_a_name_is_not_a_model():
    with pytest.raises(WindroseError, match="wake_model"):
        energy.power_table("turbopark_gaussian", X, Y)


def test_one_turbine_is_its_power_curve():
    model = farms.nygaard()
    table = energy.power_table(model, [0], [0], sectors=4, progress=False)
    curve = model.windTurbines.power(farms.SPEEDS)
    xr.testing.assert_allclose(table, energy.wake_free_table(farms.SPEEDS, curve, sectors=4))


def test_the_gaussian_set_up_has_the_wakes_of_nygaard_2022_and_blockage():
    model = energy.wake_model("turbopark_gaussian", farms.horns_rev_1().V80())
    ours, theirs = (
        m([0, 400], [0, 0], wd=270, ws=9).WS_eff.values.ravel() for m in (model, farms.nygaard())
    )
    assert 8.9 < ours[0] < theirs[0] == 9
    assert ours[1] == pytest.approx(theirs[1], rel=0.01)


@pytest.mark.parametrize(
    ("name", "wake", "blockage"),
    [
        ("turbopark_gaussian", "TurboGaussianDeficit", "SelfSimilarityDeficit"),
        ("turbopark_jensen", "TurboNOJDeficit", "SelfSimilarityDeficit"),
        ("fuga", "FugaDeficit", "FugaDeficit"),
    ],
)
def test_the_set_ups_of_table_2_1(name, wake, blockage):
    turbine, options = farms.horns_rev_1().V80(), {}
    if name == "fuga":
        folder = Path(import_pywake("py_wake.tests.test_files").tfp) / "fuga" / "2MW"
        options = {"lookup_table": next(folder.glob("*.nc"))}
    model = energy.wake_model(name, turbine, **options)
    parts = model, model.wake_deficitModel, model.blockage_deficitModel, model.superpositionModel
    assert [type(part).__name__ for part in parts] == [
        "All2AllIterative",
        wake,
        blockage,
        "LinearSum",
    ]
    efficiency = table_of(model).sel(speed=8) / (4 * turbine.power(8))
    assert efficiency.sel(sector=270) < 0.9 < efficiency.max() < 1.01


@pytest.mark.parametrize("faster_recovery", [{"A": 0.08}, {"turbulence_intensity": 0.2}])
def test_parameters_reach_the_model(faster_recovery):
    usual, changed = (
        table_of(energy.wake_model("turbopark_gaussian", farms.horns_rev_1().V80(), **options))
        for options in ({}, faster_recovery)
    )
    assert changed.sel(sector=270, speed=8) > usual.sel(sector=270, speed=8)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("jensen", {}, "'turbopark_jensen'"),
        ("fuga", {}, "needs lookup_table"),
        ("fuga", {"lookup_table": "absent.nc"}, "no Fuga table"),
        ("turbopark_jensen", {"lookup_table": "a.nc"}, "take none"),
        ("turbopark_jensen", {"a": 1}, "takes .*'A'"),
        ("turbopark_jensen", {"turbulence_intensity": 10}, "turbulence_intensity"),
    ],
)
def test_bad_set_ups(name, options, message):
    with pytest.raises(WindroseError, match=message):
        energy.wake_model(name, farms.horns_rev_1().V80(), **options)


def test_a_wake_free_table_interpolates_its_curve_as_far_as_it_goes():
    table = energy.wake_free_table([4, 12, 30], [0, 2, 2], units="MW", turbines=3, sectors=2)
    assert table.speed.values.tolist() == list(range(3, 31))
    assert table.sel(speed=[3, 8, 30]).values.tolist() == [[0, 3e6, 6e6]] * 2
    with pytest.raises(xwindrose.WindroseError, match="speed has 2 values and power 1"):
        energy.wake_free_table([4, 12], [2])
