"""What holds for every result: lazy, described, storable, and at one with the others."""

import numpy as np
import pytest
import xarray as xr

import xwindrose
from xwindrose.summary.engine import plan

from samples import grid

CALLS = {
    "speed": {},
    "direction": {},
    "mean_direction": {},
    "spread": {},
    "statistics": {},
    "frequencies": {},
    "speed_frequencies": {"speed_bins": [4, 8]},
    "quantiles": {"q": [0.5]},
    "fit_weibull": {"sectors": 12},
    "fit_ellipse": {},
    "fit_von_mises": {"components": 2},
    "interannual": {},
    "trend": {},
    "confidence": {},
    "climatology": {},
    "summarize": {},
    "resample": {"freq": "MS"},
    "at_height": {"height": 50, "shear": 0.1},
}
SERIES = ("speed", "direction", "resample", "at_height")
REDUCTIONS = [name for name in CALLS if name not in SERIES]
CF_NAMES = {
    "wind_speed",
    "wind_from_direction",
    "probability_distribution_of_wind_from_direction_over_time",
}


@pytest.fixture(scope="module")
def wind():
    dataset = grid(5 * 365 + 1, (5, 2), freq="D")
    dataset["crs"] = ((), 0, {"grid_mapping_name": "latitude_longitude"})
    for name in "u10", "v10":
        dataset[name].attrs["grid_mapping"] = "crs"
        dataset[name].encoding = {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -9}
    dataset["u10"][:, 0, 0] = np.nan
    return dataset


def call(dataset, method, **more):
    result = getattr(dataset.windrose, method)(**CALLS[method], **more)
    return result.to_dataset() if isinstance(result, xr.DataArray) else result


@pytest.mark.parametrize("method", CALLS)
def test_results_are_lazy_described_and_storable(wind, method, no_compute, tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "_BLOCK_BYTES", 2**12)
    with no_compute():
        result = call(
            wind.chunk(time=400, latitude=3),
            method,
            **({} if method in SERIES else {"by": "season"}),
        )
    assert result.chunks
    assert not set(result) & set(dir(xr.Dataset))
    for name, array in result.items():
        assert array.chunks or name == "period_count"
        assert {"units", "long_name"} <= array.attrs.keys()
        assert method in SERIES or array.attrs["cell_methods"].startswith("time: ")
        assert array.attrs.get("standard_name", "wind_speed") in CF_NAMES
        assert array.attrs["grid_mapping"] in result.coords
        assert not array.encoding
    result.to_netcdf(tmp_path / "result.nc")
    result.to_zarr(tmp_path / "result.zarr", consolidated=False)
    xr.testing.assert_equal(
        xr.load_dataset(tmp_path / "result.nc"),
        xr.load_dataset(tmp_path / "result.zarr", consolidated=False),
    )


def test_a_lazy_summary_stays_lazy(wind, no_compute):
    with no_compute():
        halves = (wind.chunk().isel(time=part) for part in (slice(500), slice(500, None)))
        summary = xwindrose.combine(half.windrose.summarize(by="year") for half in halves)
        for method in REDUCTIONS:
            assert call(summary, method).chunks, method


def test_a_reopened_summary_stays_lazy(wind, no_compute, tmp_path):
    for year in "2001", "2002":
        wind.sel(time=year).windrose.summarize(by="year").to_netcdf(tmp_path / f"{year}.nc")
    with no_compute():
        summary = xwindrose.combine(xr.open_dataset(path, chunks={}) for path in tmp_path.iterdir())
        result = summary.windrose.climatology()
    assert result.year_count.max().compute() == 2


@pytest.mark.parametrize("chunks", [None, {"time": 100}])
def test_results_merge_to_the_last_digit(wind, chunks, monkeypatch):
    monkeypatch.setattr(plan, "_BATCH_SIZES", [(300, 1e9)])
    dataset = wind.chunk(chunks) if chunks else wind
    results = [call(dataset, name).compute() for name in REDUCTIONS if name != "summarize"]
    merged = xr.merge(results, compat="equals", join="exact")
    assert set(merged) == {name for result in results for name in result}


def test_climatology_is_its_parts(wind):
    parts = ["statistics", "fit_weibull", "fit_ellipse", "fit_von_mises", "interannual"]
    expected = xr.merge([call(wind, name) for name in parts], compat="equals")
    xr.testing.assert_equal(wind.windrose.climatology(), expected)


def test_climatology_leaves_out_what_it_cannot_give(wind):
    assert "coverage" not in wind.windrose.climatology(by="year")
    assert "coverage" not in wind.drop_vars("time").windrose.climatology()
    assert "coverage" in wind.windrose.summarize(by="year").windrose.climatology()
    of_speed, of_direction = (
        array.windrose.climatology() for array in (wind.windrose.speed(), wind.windrose.direction())
    )
    assert {"weibull_A", "frequency", "ellipse_a"} & set(of_speed) == {"weibull_A"}
    assert {"weibull_A", "frequency", "ellipse_a"} & set(of_direction) == {"frequency", "ellipse_a"}
    assert "ellipse_a" in wind.windrose.frequencies(sectors=36).windrose.climatology()


@pytest.mark.filterwarnings("ignore:M... speeds exceed max_speed")
def test_calling_the_accessor_changes_nothing(wind):
    strict = wind.windrose(calm=3)
    assert isinstance(strict, xwindrose.Windrose)
    assert strict(max_speed=9).statistics().attrs["windrose_calm"] == 3
    assert strict.statistics().attrs["windrose_max_speed"] == 150
    assert wind.windrose.statistics().calm_count.sum() == 0


def test_the_synthetic_grid(no_compute):
    with no_compute():
        dataset = xwindrose.tutorial.synthetic_era5(years=3)
    assert "ynthetic" in dataset.title
    xr.testing.assert_identical(dataset, xwindrose.tutorial.synthetic_era5(years=3))
    assert not dataset.equals(xwindrose.tutorial.synthetic_era5(years=3, seed=1))
    found = dataset.windrose.statistics(by="season").mean("longitude").compute()
    assert (found.mean_speed.sel(season="DJF") > found.mean_speed.sel(season="JJA")).all()
    assert (found.mean_speed.sel(height=100) > found.mean_speed.sel(height=10)).all()
    assert (
        found.mean_direction.sel(latitude=60) - found.mean_direction.sel(latitude=20) > 120
    ).all()
