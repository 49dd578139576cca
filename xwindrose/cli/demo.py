"""What `xwindrose demo` makes."""

from pathlib import Path

import click
import xarray as xr

from xwindrose.accessor import Windrose
from xwindrose.cli.figures import figure_of
from xwindrose.io.writing import check_target, write_dataset, write_figure
from xwindrose.tutorial import synthetic_era5

_COLUMNS = {
    "mean_speed": "mean (m/s)",
    "mean_direction": "from (deg)",
    "spread": "spread (deg)",
    "weibull_A": "Weibull A",
    "weibull_k": "Weibull k",
    "ellipse_r2": "ellipse R2",
}


def run_demo(folder: Path, *, overwrite: bool) -> str:
    """Write the synthetic grid's climatology and a rose, and say what they hold."""
    folder.mkdir(parents=True, exist_ok=True)
    stored, picture = (
        check_target(folder / name, overwrite=overwrite) for name in ("climatology.nc", "rose.png")
    )
    click.echo("Working. The first run also compiles, which can take half a minute.", err=True)
    grid = synthetic_era5().persist()
    climatology = Windrose(grid).climatology().compute()
    site = Windrose(grid.isel(latitude=0, longitude=0))(height=100, calm=0.5)
    rose = figure_of(site, "rose", title="Synthetic wind at 100 m, 60°N 50°W")
    write_dataset(climatology, stored, overwrite=overwrite)
    write_figure(rose, picture, overwrite=overwrite)
    return f"{_table(climatology)}\n\nWrote {stored} and {picture}"


def _table(climatology: xr.Dataset) -> str:
    meridian = climatology[list(_COLUMNS)].sel(height=100).isel(longitude=0)
    rows = meridian.reset_coords(drop=True).to_dataframe().rename(columns=_COLUMNS).reset_index()
    text = rows.to_string(index=False, float_format="{:.2f}".format)
    return f"Synthetic wind at 100 m along 50 W, hourly from 2015 to 2020\n\n{text}"
