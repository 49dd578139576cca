"""The `xwindrose` command. It only forwards."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np
import xarray as xr

import xwindrose
from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError, FileError, WindroseError
from xwindrose.accessor import Windrose
from xwindrose.cli import flags
from xwindrose.cli.figures import figure_of
from xwindrose.cli.reports import budget_text, demo_text, describe_files, table_text
from xwindrose.cli.running import OneLineErrors, computing, fetched
from xwindrose.io.files.paths import input_files
from xwindrose.io.opening import find_wind, open_wind
from xwindrose.io.spreadsheets import (
    is_spreadsheet,
    result_format,
    spreadsheet_format,
    write_sites,
    write_table,
)
from xwindrose.io.writing import (
    check_target,
    dataset_format,
    picture_format,
    write_dataset,
    write_figure,
)
from xwindrose.plot.registry import KINDS
from xwindrose.statistics.tabulation import VALUES
from xwindrose.summary.sources.kinds import source_of
from xwindrose.summary.stored import is_summary

Files = tuple[str, ...]
Point = tuple[float, float] | None

_REANALYSIS = "reanalysis_"
_PLOT_OPTIONS = (
    "of",
    "sectors",
    "speed_bins",
    "field",
    "across",
    "vmin",
    "vmax",
    "title",
    "figsize",
)


@click.group(
    cls=OneLineErrors,
    reword=flags.as_flags,
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(xwindrose.__version__, prog_name="xwindrose")
def main() -> None:
    """Wind climatology of netCDF, Zarr, GRIB, zip and text files."""


@main.command()
@flags.output("The folder to write in.", default="xwindrose-demo", show_default=True)
def demo(output: Path, overwrite: bool) -> None:
    """Make a climatology and a rose of synthetic wind."""
    output.mkdir(parents=True, exist_ok=True)
    stored, picture = (
        check_target(output / name, overwrite=overwrite) for name in ("climatology.nc", "rose.png")
    )
    click.echo("Working. The first run also compiles, which can take half a minute.", err=True)
    with computing():
        grid = xwindrose.tutorial.synthetic_era5().persist()
        climatology = Windrose(grid).climatology().compute()
        site = Windrose(grid.isel(latitude=0, longitude=0))(height=100, calm=0.5)
        rose = figure_of(site, "rose", title="Synthetic wind at 100 m, 60°N 50°W")
    write_dataset(climatology, stored, overwrite=overwrite)
    write_figure(rose, picture, overwrite=overwrite)
    click.echo(f"{demo_text(climatology)}\n\nWrote {stored} and {picture}")


@main.command()
@flags.files
@flags.reading()
def info(files: Files, **given: Any) -> None:
    """Say what wind the files hold."""
    click.echo(describe_files(list(files), **flags.reading_options(given)))


@main.command()
@flags.files
@flags.result_output
@flags.by
@flags.sectors
@flags.cluster
@flags.reading()
def climatology(files: Files, by: list[str], sectors: int | None, **given: Any) -> None:
    """Write statistics, fits and year-to-year variability."""
    _check_output(files, given)
    _write(_wind(files, given).climatology(sectors=sectors, by=by or None), given)


@main.command()
@flags.files
@flags.output("Write it to .csv or .xlsx instead of printing it.", required=False)
@flags.point
@flags.by
@flags.sectors
@flags.speed_bins
@click.option("--values", type=click.Choice(list(VALUES)), default="percent", show_default=True)
@flags.cluster
@flags.reading()
def table(files: Files, at: Point, by: list[str], **given: Any) -> None:
    """Print a site's wind by sector and speed class."""
    if given["output"]:
        _check_output(files, given, spreadsheet_format)
    wind = _wind(files, given, at)
    options = {name: given[name] for name in ("sectors", "speed_bins", "values")}
    with computing(given["scheduler"], given["workers"]):
        found = wind.table(by=by or None, **options)
    if given["output"]:
        write_table(found, given["output"], overwrite=given["overwrite"])
    else:
        click.echo(table_text(found))


@main.command()
@flags.files
@flags.dataset_output
@flags.by
@flags.sectors
@flags.speed_bins
@flags.cluster
@flags.reading()
def summarize(
    files: Files, by: list[str], sectors: int | None, speed_bins: list[float] | None, **given: Any
) -> None:
    """Write the sums from which a climatology follows."""
    _check_output(files, given, dataset_format)
    wind = _wind(files, given)
    _write(wind.summarize(sectors=sectors, speed_bins=speed_bins, by=by or None), given)


@main.command()
@click.argument("summaries", nargs=-1, required=True)
@flags.dataset_output
@flags.cluster
def combine(summaries: Files, **given: Any) -> None:
    """Add summaries of different periods."""
    _check_output(summaries, given, dataset_format)
    _write(xwindrose.combine(_open_summaries(summaries)), given)


@main.command()
@flags.files
@flags.result_output
@click.option(
    "--normal",
    metavar="1991-2020|FILE",
    help="The normal years, or a summary of them. Default: all years.",
)
@flags.by
@flags.sectors
@flags.cluster
@flags.reading()
def anomalies(
    files: Files, normal: str | None, by: list[str], sectors: int | None, **given: Any
) -> None:
    """Write how each year, season or month differs from the normal."""
    years = _year_range(normal)
    stored = (normal,) if normal and not years else ()
    if stored and not any(Path(name).exists() or "*" in name for name in stored):
        raise FileError(f"--normal takes years, as in 1991-2020, or a file. {normal} is neither.")
    _check_output((*files, *stored), given)
    reference = xwindrose.combine(_open_summaries(stored)) if stored else years
    _write(_wind(files, given).anomalies(normal=reference, by=by or None, sectors=sectors), given)


@main.command()
@click.argument("a")
@click.argument("b", required=False)
@flags.result_output
@click.option("--years-a", metavar="1961-1990", help="Take only these years of A.")
@click.option("--years-b", metavar="1991-2020", help="Take only these years of B.")
@flags.by
@flags.sectors
@click.option("--seed", default=0, show_default=True, help="For the shuffling of years.")
@flags.cluster
@flags.reading()
def compare(a: str, b: str | None, by: list[str], sectors: int | None, **given: Any) -> None:
    """Write wind B minus wind A, and how likely that is by chance.

    Each is a file, a folder or a quoted wildcard. For two periods of one record, give it once,
    with --years-a and --years-b.
    """
    if b is None and not (given["years_a"] and given["years_b"]):
        raise click.UsageError("Give two winds, or one with --years-a and --years-b.")
    _check_output((a, b or a), given)
    winds = [
        _wind((name,), given, years=given[f"years_{side}"])
        for name, side in ((a, "a"), (b or a, "b"))
    ]
    _write(xwindrose.compare(*winds, sectors=sectors, by=by or None, seed=given["seed"]), given)


@main.command()
@flags.files
@flags.result_output
@flags.point
@flags.return_periods
@click.option("--method", type=click.Choice(["gumbel", "gev"]), default="gumbel", show_default=True)
@flags.of
@click.option("--level", default=0.95, show_default=True, help="The confidence level of the band.")
@click.option("--min-coverage", default=0.9, show_default=True, help="For a year to count.")
@flags.by
@flags.sectors
@flags.cluster
@flags.reading()
def extremes(files: Files, at: Point, by: list[str], **given: Any) -> None:
    """Write return levels, such as the 50-year wind."""
    _check_output(files, given)
    names = ("return_periods", "method", "of", "level", "min_coverage", "sectors")
    options = {name: given[name] for name in names}
    _write(_wind(files, given, at).extremes(by=by or None, **options), given)


@main.command()
@flags.files
@flags.output("A picture: .png, .pdf, .svg and so on.")
@flags.point
@click.option("--kind", type=click.Choice(list(KINDS)), default="rose", show_default=True)
@flags.panels
@flags.sectors
@flags.speed_bins
@flags.of
@flags.map_options
@click.option("--title", help="Drawn as typed.")
@click.option("--figsize", type=(float, float), metavar="WIDTH HEIGHT", help="In inches.")
@flags.cluster
@flags.reading()
def plot(files: Files, at: Point, kind: str, by: list[str], **given: Any) -> None:
    """Draw a rose, or another kind of plot."""
    _check_output(files, given, picture_format)
    wind = _wind(files, given, at)
    with computing(given["scheduler"], given["workers"]):
        figure = figure_of(wind, kind, by=by, **{name: given[name] for name in _PLOT_OPTIONS})
    write_figure(figure, given["output"], overwrite=given["overwrite"])


@main.command()
@click.option("--table", required=True, metavar="FILE", help="A saved energy.power_table.")
@click.option("--measured", required=True, multiple=True, metavar="FILE", help="The mast's record.")
@click.option("--reanalysis", required=True, multiple=True, metavar="FILES", help="The long one.")
@click.argument("more", nargs=-1, metavar="")  # what a shell's wildcard leaves after --reanalysis
@flags.output("Also save the budget, as netCDF or Zarr.", required=False)
@flags.point
@click.option("--sigma", default=3.0, show_default=True, help="The vane's error, in degrees.")
@click.option("--samples", default=200, show_default=True, help="The size of the bootstrap.")
@click.option("--seed", default=0, show_default=True)
@flags.reading()
@flags.reading(_REANALYSIS)
def uncertainty(
    table: str, measured: Files, reanalysis: Files, more: Files, at: Point, **given: Any
) -> None:
    """Print the direction uncertainty of a wind farm's AEP.

    The flags from --height on describe the measured file. For the reanalysis, put "reanalysis-" in
    front, as in --reanalysis-height 100.
    """
    if given["output"]:
        _check_output((table, *measured, *reanalysis, *more), given, dataset_format)
    budget = xwindrose.energy.direction_uncertainty(
        _open_power_table(table),
        _wind(measured, given),
        _wind((*reanalysis, *more), given, at, _REANALYSIS),
        **{name: given[name] for name in ("sigma", "samples", "seed")},
    ).compute()
    click.echo(budget_text(budget))
    if given["output"]:
        write_dataset(budget, given["output"], overwrite=given["overwrite"])


def _wind(
    files: Files,
    given: dict[str, Any],
    at: Point = None,
    prefix: str = "",
    years: str | None = None,
) -> Windrose:
    try:
        found = find_wind(list(files), **flags.reading_options(given, prefix))
    except WindroseError as error:
        raise WindroseError(flags.as_flags(str(error), prefix)) from error
    dataset = _in_years(found.wind, years) if years else found.wind
    if at:
        dataset = Windrose(dataset).at(*at).isel(site=0).drop_vars("site")
    return Windrose(dataset)(dim=found.options.dim, output_units=given["output_units"])


def _year_range(text: str | None) -> tuple[int, int] | None:
    found = re.fullmatch(r"(\d{1,4})[-,:](\d{1,4})", text or "")
    return (int(found[1]), int(found[2])) if found else None


def _in_years(dataset: xr.Dataset, text: str) -> xr.Dataset:
    if (span := _year_range(text)) is None or span[0] > span[1]:
        raise click.UsageError(f"Give the first and last year, as in 1991-2020, not {text!r}.")
    if "year" in dataset.dims:
        dim, years = "year", dataset["year"].values
    else:
        wind = source_of(dataset).wind("A choice of years")
        dim, years = str(wind.time_dim), np.asarray(wind.times("A choice of years").dates.year)
    if not years.min() <= span[0] <= span[1] <= years.max():
        raise DataError(f"The record runs from {years.min()} to {years.max()}, short of {text}.")
    return dataset.isel({dim: (span[0] <= years) & (years <= span[1])})


def _check_output(
    files: Files, given: dict[str, Any], format_of: Callable[[Path], str] = result_format
) -> None:
    inputs = [*files, *input_files(list(files))]  # a folder, as well as the files in it
    check_target(given["output"], overwrite=given["overwrite"], inputs=inputs)
    format_of(given["output"])


def _write(result: xr.Dataset, given: dict[str, Any]) -> None:
    with computing(given["scheduler"], given["workers"]) as client:
        write = write_sites if is_spreadsheet(given["output"]) else write_dataset
        write(fetched(result, client), given["output"], overwrite=given["overwrite"])


def _open_summaries(paths: Sequence[str]) -> list[xr.Dataset]:
    summaries = []
    for path in input_files(list(paths)):
        summaries.append(open_wind(path))
        if not is_summary(summaries[-1]):
            raise FileError(f"{path} is not a summary. Make one of it with xwindrose summarize.")
    return summaries


def _open_power_table(path: str) -> xr.DataArray:
    advice = "Save one with xwindrose.energy.power_table(...).to_netcdf(path)."
    try:
        stored = xr.load_dataset(path, engine="zarr" if Path(path).is_dir() else "netcdf4")
    except (OSError, ValueError) as error:
        raise FileError(f"{path} cannot be read as a power table ({error}). {advice}") from None
    tables = [array for array in stored.values() if {"sector", "speed"} <= set(array.dims)]
    if len(tables) != 1:
        raise FileError(f"{path} holds {listing(stored)}, not one power table. {advice}")
    return tables[0]
