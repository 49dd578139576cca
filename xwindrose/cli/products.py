"""Open what xwindrose itself has stored, for the command line."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from xwindrose._core.checks import listing
from xwindrose._core.errors import FileError
from xwindrose.io.files.paths import input_files
from xwindrose.io.opening import open_wind
from xwindrose.summary.stored import is_summary


def open_summaries(paths: Sequence[str]) -> list[xr.Dataset]:
    summaries = []
    for path in input_files(list(paths)):
        summaries.append(open_wind(path))
        if not is_summary(summaries[-1]):
            raise FileError(f"{path} is not a summary. Make one of it with xwindrose summarize.")
    return summaries


def open_power_table(path: str) -> xr.DataArray:
    advice = "Save one with xwindrose.energy.power_table(...).to_netcdf(path)."
    try:
        stored = xr.load_dataset(path, engine="zarr" if Path(path).is_dir() else "netcdf4")
    except (OSError, ValueError) as error:
        raise FileError(f"{path} cannot be read as a power table ({error}). {advice}") from None
    tables = [array for array in stored.values() if {"sector", "speed"} <= set(array.dims)]
    if len(tables) != 1:
        raise FileError(f"{path} holds {listing(stored)}, not one power table. {advice}")
    return tables[0]
