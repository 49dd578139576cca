"""What `repr`, a notebook and `xwindrose info` show."""

import numpy as np
import xarray as xr

from xwindrose.cli.reports import describe_files

from samples import grid, series


def lines(text):
    return [" ".join(line.split()) for line in text.splitlines()[1:]]


def test_the_accessor_and_the_command_give_one_account(tmp_path, no_compute):
    wind = grid(30).assign(si10=lambda ds: ds.u10.drop_attrs())
    wind.u10.attrs["GRIB_paramId"] = 165
    wind.to_netcdf(tmp_path / "wind.nc")
    with no_compute():
        shown = lines(repr(wind.chunk().windrose(calm=0.5)))
        printed = lines(describe_files(tmp_path / "wind.nc", calm=0.5))
    assert shown == [*printed, "not used 'si10'"]
    assert "evidence u10: u by its name and its GRIB id; units by its units attribute" in shown
    assert {"heights 10 m", "step 1 h", "calm 0.5 m/s"} <= set(shown)


def test_a_file_that_xarray_opened_without_dask_is_not_read(tmp_path):
    grid(30).to_netcdf(tmp_path / "wind.nc")
    with xr.open_dataset(tmp_path / "wind.nc") as wind:
        assert "u10" in repr(wind.windrose)
        assert not wind.u10.variable._in_memory


def test_doubts_and_errors_are_shown_and_not_raised():
    wind = series(wind_speed_knots=[5], wind_direction=[90])
    wind.wind_speed_knots.attrs["units"] = wind.wind_direction.attrs["units"] = "m/s"
    shown = " ".join(lines(repr(wind.windrose)))
    assert "attributes are another variable's" in shown
    assert "Pass units='knots' to confirm that, or else units='m/s'" in shown
    assert "error No wind was found" in lines(repr(series(t2m=[280]).windrose))[0]


def test_a_text_file_is_told_by_its_columns(tmp_path):
    (tmp_path / "a.csv").write_text("time,Spd80m (kt),Dir to 78m (deg)\n2020-01-01,5,90\n")
    shown = lines(describe_files(tmp_path / "a.csv", convention="to"))
    assert "variables Spd80m (kt): speed in kt at 80 m, 0 values masked" in shown
    assert any(
        'direction by its name; units by the header; "to" by convention=' in s for s in shown
    )


def test_summaries_and_roses_are_described(no_compute):
    wind = grid(30).chunk()
    summary, rose = wind.windrose.summarize(), wind.windrose.frequencies(sectors=8)
    with no_compute():
        assert "kind summary" in lines(repr(summary.windrose))
        assert {"kind rose", "sectors 8"} <= set(lines(repr(rose.windrose)))


def test_names_stay_text_in_a_notebook():
    name = "<script>$x$"
    page = series(**{name: np.ones(2)}).windrose(speed=name)._repr_html_()
    assert "<script>" not in page
    assert "&lt;script&gt;$x$: speed" in page
