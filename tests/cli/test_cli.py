import inspect
import shlex

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from xarray.groupers import SeasonGrouper

import xwindrose
from xwindrose.cli import main

from farms import waked, weather
from samples import grid


def run(*arguments):
    outcome = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.output
    return outcome


def refused(*arguments):
    """The one line of a command that must fail."""
    outcome = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert outcome.exit_code != 0
    (line,) = outcome.stderr.splitlines()
    return line


def assert_same_values(found, expected):
    assert set(found) == set(expected)
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, rtol=1e-6, atol=1e-9, err_msg=name)


@pytest.fixture
def wind(tmp_path, monkeypatch):
    """Two years in 2001.nc and 2002.nc, in the working folder."""
    monkeypatch.chdir(tmp_path)
    wind = grid(730, (2, 2), freq="D")
    wind = wind.assign(u100=wind.u10 * 1.3, v100=wind.v10 * 1.3)
    for year in "2001", "2002":
        wind.sel(time=year).to_netcdf(f"{year}.nc")
    return wind


def test_the_demo_writes_a_climatology_and_a_rose(tmp_path):
    printed = run("demo", "-o", tmp_path / "new").stdout
    climatology = xr.load_dataset(tmp_path / "new" / "climatology.nc")
    assert f"{climatology.mean_speed.sel(height=100)[0, 0].item():.2f}" in printed
    assert (tmp_path / "new" / "rose.png").read_bytes().startswith(b"\x89PNG")
    assert "--overwrite" in refused("demo", "-o", tmp_path / "new")


def test_anomalies_against_years_or_a_stored_normal(wind):
    expected = wind.windrose(height=100).anomalies(normal=(2001, 2001), by="month")
    run(
        "anomalies",
        "200?.nc",
        *shlex.split("--height 100 --by month --normal 2001-2001 -o all.nc"),
    )
    assert_same_values(xr.load_dataset("all.nc"), expected)
    run(*shlex.split("summarize 2001.nc --by month -o normal.nc"))
    run(*shlex.split("anomalies 2002.nc --height 100 --by month --normal normal.nc -o new.nc"))
    assert_same_values(xr.load_dataset("new.nc"), expected.sel(year=[2002]))
    assert "lacks the normal" in refused(
        *shlex.split("anomalies 2002.nc --normal 1991-2020 -o x.nc")
    )
    assert "not a summary" in refused(*shlex.split("anomalies 2002.nc --normal 2001.nc -o x.nc"))
    assert "as in 1991-2020" in refused(*shlex.split("anomalies 2002.nc --normal 1991 -o x.nc"))


def test_extremes_of_a_gust_that_need_not_be_kept(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wind = grid(800, (1, 2), freq="5D")
    wind = wind.assign(gust=(20 + wind.u10).assign_attrs(units="m/s"))
    wind.to_netcdf("wind.nc")
    run(*shlex.split("extremes wind.nc --of gust --method gev --return-periods 5,25 -o gust.nc"))
    expected = wind.windrose.extremes(of="gust", method="gev", return_periods=(5, 25))
    assert_same_values(xr.load_dataset("gust.nc"), expected)
    warned = run(*shlex.split("extremes wind.nc --at 50 0 --by JJA --min-coverage 1 -o x.nc"))
    assert "lower --min-coverage" in warned.stderr
    assert "each over 1" in refused(*shlex.split("extremes wind.nc --return-periods 1 -o y.nc"))


def test_seasons_and_solar_hours_are_groups(wind):
    run(*shlex.split("climatology 200?.nc --by DJFM,JJAS --by solar_hour -o seasons.nc"))
    expected = wind.windrose.statistics(by=[SeasonGrouper(["DJFM", "JJAS"]), "solar_hour"])
    assert_same_values(xr.load_dataset("seasons.nc")[list(expected)], expected)
    run(*shlex.split("plot 2001.nc --at 50 0 --height 10 --by DJFM,MAMJ -o seasons.png"))


def test_compare_takes_two_winds_or_two_periods(wind):
    expected = xwindrose.compare(wind.sel(time="2001"), wind.sel(time="2002"))
    run(*shlex.split("compare 2001.nc 2002.nc -o two.nc"))
    run(*shlex.split("compare 200?.nc --years-a 2001-2001 --years-b 2002-2002 -o one.nc"))
    for name in "two.nc", "one.nc":
        assert_same_values(xr.load_dataset(name), expected)
    assert "--years-a" in refused(*shlex.split("compare 2001.nc -o x.nc"))
    assert "short of" in refused(
        *shlex.split("compare 2001.nc 2002.nc --years-b 2001-2002 -o x.nc")
    )


def test_climatology_takes_its_options(wind):
    options = "--height 100 --by season --sectors 8 --calm 2"
    run("climatology", "2002.nc", "2001.nc", "-o", "out.nc", *options.split())
    expected = wind.windrose(height=100, calm=2).climatology(by="season", sectors=8)
    assert_same_values(xr.load_dataset("out.nc"), expected)


def test_dimensions_pool(wind):
    run("summarize", "2001.nc", "-o", "out.nc", "--dim", "time", "--dim", "latitude")
    assert xr.load_dataset("out.nc").directed_count.values.tolist() == [[730, 730], [730, 730]]


def test_a_monthly_update_equals_the_whole(wind):
    run("summarize", "2001.nc", "--by", "year,month", "-o", "first.nc")
    run("summarize", "2002.nc", "--by", "year,month", "-o", "second.zarr")
    run("combine", "first.nc", "second.zarr", "-o", "both.zarr")
    run("climatology", "both.zarr", "--height", 10, "-o", "out.nc")
    expected = wind.windrose(height=10).summarize(by=["year", "month"]).windrose.climatology()
    assert_same_values(xr.load_dataset("out.nc"), expected)
    assert "overlap" in refused("combine", "both.zarr", "first.nc", "-o", "twice.nc")
    assert "not a summary" in refused("combine", "first.nc", "2001.nc", "-o", "mixed.nc")


def test_local_workers_write_what_threads_write(wind):
    run("summarize", "200?.nc", "-o", "threads.nc", "--speed-bins", "4,8")
    run("summarize", "200?.nc", "-o", "workers.nc", "--speed-bins", "4,8", "--workers", 1)
    assert xr.load_dataset("threads.nc").speed_bin.values.tolist() == [0, 4, 8]
    xr.testing.assert_identical(xr.load_dataset("workers.nc"), xr.load_dataset("threads.nc"))


@pytest.mark.parametrize("command", ["climatology", "summarize", "combine", "plot"])
def test_nothing_is_overwritten(wind, tmp_path, command):
    (tmp_path / "old.png").write_text("precious")
    (tmp_path / "link.nc").symlink_to("2001.nc")
    before = (tmp_path / "2001.nc").read_bytes()
    assert "--overwrite" in refused(command, "2001.nc", "-o", "old.png")
    for output in "2001.nc", "./link.nc":
        assert "input" in refused(command, "200*.nc", "-o", output, "--overwrite")
    assert (tmp_path / "old.png").read_text() == "precious"
    assert (tmp_path / "2001.nc").read_bytes() == before


def test_overwriting_can_be_allowed(wind):
    wind.to_zarr("out.zarr", consolidated=False)
    assert not run("summarize", "200?.nc", "--by", "season", "-o", "out.zarr", "--overwrite").stderr
    counts = xr.open_zarr("out.zarr", consolidated=False).directed_count
    assert (counts.sel(season="JJA") == 2 * 92).all()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("climatology none.nc -o out.nc", "none.nc"),
        ("climatology 2001.nc -o no/out.nc", "does not exist"),
        ("climatology 2001.nc", "--output"),
        ("climatology 2001.nc -o out.nc --by week", "season"),
        ("climatology 2001.nc -o out.nc --height 55", "100"),
        ("climatology 2001.nc -o out.nc --sectors 0", "sectors"),
        ("climatology 2001.nc -o out.nc --units furlongs", "furlongs"),
        ("climatology 2001.nc -o out.nc --workers 2 --scheduler 127.0.0.1:1", "not both"),
        ("summarize 2001.nc -o out.nc --speed-bins fast", "not 'fast'"),
        ("summarize 2001.nc -o out.csv", ".nc or .zarr"),
        ("climatology . -o out.nc", "lies in the input"),
        ("table 2001.nc -o out.nc --at 50 0", ".csv or .xlsx"),
        ("table 2001.nc", "--at LAT LON"),
        ("plot 2001.nc -o out.png --at 50 0 --vmin 3", "Leave out --vmin"),
        ("info 2001.nc --u u10", "pass --u and --v together"),
        ("info time=2020/a.nc", "time=2020/a.nc does not exist"),
        ("plot 2001.nc -o out.doc --at 50 0", "png"),
        ("plot 2001.nc -o out.png --at 10 0", "10"),
        ("uncertainty --table 2001.nc --measured 2001.nc --reanalysis 2002.nc", "power table"),
    ],
)
def test_errors_take_one_line_and_leave_nothing(wind, tmp_path, arguments, words):
    assert words in refused(*arguments.split())
    assert sorted(path.name for path in tmp_path.iterdir()) == ["2001.nc", "2002.nc"]


def test_info_says_what_was_found(wind):
    printed = run("info", ".").stdout
    for fact in "u100", "2001-01-01", "2002-12-31":
        assert fact in printed


def test_text_files_take_their_options_and_warn_in_one_line(tmp_path):
    rows = ["date;ff;dd", "01/02/2020;10;90", "02/03/2020;77;90", "05/03/2020;20;90"]
    (tmp_path / "mast.csv").write_text("\n".join(rows))
    arguments = ["summarize", tmp_path / "mast.csv", "--dayfirst", "--missing", 77, "--by", "month"]
    warned = run(*arguments, "-o", tmp_path / "a.nc").stderr.splitlines()
    assert all(line.startswith("Warning: ") for line in warned)
    assert any("Pass --units to" in line for line in warned)
    assert "--dayfirst or --no-dayfirst." in refused("info", tmp_path / "mast.csv")
    run(*arguments, "-o", tmp_path / "b.nc", "--units", "km/h", "--convention", "to")
    found = xr.load_dataset(tmp_path / "b.nc").windrose.statistics(by="month")
    np.testing.assert_allclose(found.mean_speed.sel(month=[2, 3]), [10 / 3.6, 20 / 3.6])
    np.testing.assert_allclose(found.mean_direction, 270)


@pytest.mark.parametrize(
    "command", ["info", "climatology", "summarize", "table", "plot", "uncertainty"]
)
def test_every_option_of_the_accessor_is_a_flag(command):
    options = set(inspect.signature(xwindrose.Windrose.__call__).parameters) - {"self"}
    flags = {flag.name for flag in main.commands[command].params}
    assert options | {"time", "dayfirst", "missing"} <= flags


def test_plot_draws_the_cell_and_the_title_asked_for(wind, tmp_path):
    title = r"PPA at $40, 50% at $60\nonsense_1"
    run("plot", "2001.nc", "--at", 49, -0.2, "--by", "season", "--title", title, "-o", "a.svg")
    drawn = (tmp_path / "a.svg").read_text()
    assert title in drawn
    assert "JJA" in drawn


def test_plot_draws_another_variable_and_a_written_comparison(wind, tmp_path):
    wind.assign(ozone=abs(wind.u10).assign_attrs(units="ppb")).to_netcdf("all.nc")
    options = "--kind sectors --of ozone --at 49 0 --height 10"
    run("plot", "all.nc", "-o", "a.svg", *options.split())
    assert "Mean ozone (ppb)" in (tmp_path / "a.svg").read_text()
    run("compare", "2001.nc", "2002.nc", "--height", 10, "-o", "change.nc")
    run("compare", "2001.nc", "2002.nc", "--output-units", "kt", "-o", "change.csv")
    rows = pd.read_csv("change.csv").query("height == 10")
    in_metres = xr.load_dataset("change.nc").speed_change.values.ravel()
    np.testing.assert_allclose(rows.speed_change * 1852 / 3600, in_metres)
    assert set(rows.speed_units) == {"kt"}
    run("plot", "change.nc", "--kind", "change", "--output-units", "kt", "-o", "b.svg")
    assert "Change in speed (kt)" in (tmp_path / "b.svg").read_text()


def test_a_written_result_can_be_mapped(wind, tmp_path):
    wind.windrose.statistics().to_netcdf("result.nc")
    options = "--kind map --field steadiness --height 10 --vmax 0.9 --figsize 5 4"
    run("plot", "result.nc", "-o", "a.svg", *options.split())
    drawn = (tmp_path / "a.svg").read_text()
    assert "Vector mean speed over scalar mean speed" in drawn
    assert 'width="360pt"' in drawn
    assert "steadiness" in run("info", "result.nc").stdout
    assert "no longer holds the wind" in refused("plot", "result.nc", "-o", "b.svg")


def test_a_table_is_printed_or_written_with_what_it_means(wind):
    command = ["table", "2001.nc", "--at", 49, 0, "--height", 10, "--values", "days"]
    expected = (
        wind.sel(time="2001", latitude=49, longitude=0).windrose(height=10).table(values="days")
    )
    printed = run(*command).stdout
    for fact in "49°N 0°, 10 m", "2001", "m/s", "365", "comes from", f"{expected.Total['SW']:.2f}":
        assert fact in printed
    run(*command, "-o", "a.csv")
    run(*command, "-o", "a.xlsx")
    pd.testing.assert_frame_equal(pd.read_csv("a.csv", comment="#", index_col=0), expected)
    sheet = pd.read_excel("a.xlsx", header=None, index_col=0, engine="openpyxl")
    assert sheet.loc["# sample count", 1] == 365
    np.testing.assert_allclose(sheet.loc["N":].astype(float), expected)


def test_a_climatology_of_sites_is_a_row_each_and_names_stay_text(tmp_path, monkeypatch):
    openpyxl = pytest.importorskip("openpyxl")
    monkeypatch.chdir(tmp_path)
    names = ["=1+1", "a $x_{$ b", "@x\n-2"]
    sites = grid(200, (3, 1)).squeeze(drop=True).rename(latitude="site").assign_coords(site=names)
    sites.assign_coords(lat=("site", [50, 51, -52.5])).to_netcdf("sites.nc")
    for output in "sites.csv", "sites.xlsx":
        run("climatology", "sites.nc", "-o", output, "--sectors", 4)
    rows = pd.read_csv("sites.csv")
    assert rows.site.tolist() == ["'=1+1", "a $x_{$ b", "'@x -2"]
    assert rows.lat.tolist() == [50, 51, -52.5]
    np.testing.assert_allclose(rows.mean_speed, np.hypot(sites.u10, sites.v10).mean("time"), 1e-6)
    np.testing.assert_allclose(rows.frequency_270, sites.windrose.frequencies(sectors=4)[:, 3])
    assert (rows.speed_units[0], rows.time_coverage_end[0]) == ("m/s", "2001-01-09T07:00:00")
    sites.isel(site=[0]).to_netcdf("one.nc")
    run("table", "one.nc", "-o", "one.xlsx")
    run("table", "one.nc", "-o", "one.csv")
    assert "# site,\"'=1+1" in (tmp_path / "one.csv").read_text(encoding="utf-8")
    for book in "sites.xlsx", "one.xlsx":
        cells = [cell for row in openpyxl.load_workbook(book).active for cell in row]
        assert [cell.data_type for cell in cells if "=1+1" in str(cell.value)] == ["s"]


def test_a_warning_is_shown_once(tmp_path):
    grid(24, (1, 1), freq="MS").to_netcdf(tmp_path / "monthly.nc")
    done = run("plot", tmp_path / "monthly.nc", "--kind", "cycle", "-o", tmp_path / "a.svg")
    assert done.stderr.count("monthly means") == 1


def test_uncertainty_prints_and_saves_the_budget(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table, long = waked(12), weather(1095, "6h")
    measured = long.sel(time="2002") + xr.Dataset({"wind_speed": 1, "wind_from_direction": 5})
    table.to_netcdf("table.nc")
    measured.rename(wind_speed="top").to_pandas().to_csv("mast.csv")
    for year in "2001", "2002", "2003":
        long.sel(time=year).rename(wind_speed="hub").to_netcdf(f"{year}.nc")
    command = (
        "uncertainty --table table.nc --measured mast.csv --speed top --units m/s --sigma 2 "
        "--reanalysis 2001.nc 2002.nc 2003.nc --samples 5 -o budget.nc --reanalysis-speed"
    )
    assert "--reanalysis-speed 'top'" in refused(*command.split(), "top")
    printed = run(*command.split(), "hub").stdout
    expected = xwindrose.energy.direction_uncertainty(table, measured, long, sigma=2, samples=5)
    assert_same_values(xr.load_dataset("budget.nc"), expected)
    assert f"{expected.total.item():.3f}" in printed


def test_dim_takes_the_files_own_names_and_pools_a_summary(wind):
    wind.rename(time="valid_time").to_netcdf("era5.nc")
    cells = [word for dim in wind.u10.dims if dim != "time" for word in ("--dim", dim)]
    run("summarize", "era5.nc", "-o", "sums.nc")
    run("summarize", "era5.nc", "--dim", "valid_time", *cells, "-o", "a.nc")
    run("summarize", "sums.nc", *cells, "-o", "b.nc")
    for name in "a.nc", "b.nc":
        found = xr.load_dataset(name).windrose(height=10).statistics().mean_speed
        assert found.item() == pytest.approx(np.hypot(wind.u10, wind.v10).mean().item())
