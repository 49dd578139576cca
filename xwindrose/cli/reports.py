"""Results as the text that commands print."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xwindrose.energy.budget import SOURCES, STRAIGHT
from xwindrose.io.files.paths import Paths
from xwindrose.io.opening import find_wind
from xwindrose.io.spreadsheets import notes_of
from xwindrose.summary.account import account, as_text

_SETTLED_YEARS = 9  # Chang, §5.3
_DEMO_COLUMNS = {
    "mean_speed": "mean (m/s)",
    "mean_direction": "from (deg)",
    "spread": "spread (deg)",
    "weibull_A": "Weibull A",
    "weibull_k": "Weibull k",
    "ellipse_r2": "ellipse R2",
}


def describe_files(paths: Paths, **options: Any) -> str:
    """What `open_wind` finds with these arguments. No sample of a grid is read."""
    found = find_wind(paths, **options)
    formats = Counter(file.format for file in found.files)
    files = ", ".join(f"{count:,} {name}" for name, count in formats.items())
    return as_text([("files", files), *account(found.original, found.options)])


def budget_text(budget: xr.Dataset) -> str:
    """A table of `direction_uncertainty`'s result, one for each of its cells and power tables."""
    budget = budget.compute()
    dims, texts = budget["total"].dims, []
    for index in np.ndindex(budget["total"].shape):
        one = budget.isel(dict(zip(dims, index, strict=True)))
        place = [f"{dim} = {budget[dim].values[i]}" for dim, i in zip(dims, index, strict=True)]
        texts.append("\n".join([", ".join(place)] * bool(place) + _lines(one)))
    return "\n\n".join(texts)


def _lines(budget: xr.Dataset) -> list[str]:
    value = {name: array.item() for name, array in budget.items() if not array.ndim}
    share = dict(zip(SOURCES, budget["share"].sel(source=list(SOURCES)).values, strict=True))
    start, end = (budget.attrs[f"windrose_overlap_{side}"][:10] for side in ("start", "end"))
    curved = value["linearity"] < STRAIGHT
    lines = [
        f"AEP      {value['aep']:,.2f} GWh a year in the measured wind, "
        f"{value['long_term_aep']:,.2f} in the reanalysis's ({value['year_count']} whole years)",
        f"Overlap  {value['overlap']:.2f} years of samples, from {start} to {end}",
        "",
        f"{'Source':<14}{'% of AEP':>10}{'% of variance':>15}",
    ]
    for name in "measurement", "long_term", "bias", "disjunct", "interannual", "total":
        label = f"  {name}" if name in ("bias", "disjunct") else name
        of_variance = f"{share[name]:>15.1f}" if name in share else ""
        mark = " *" * (name == "measurement" and curved)
        lines.append(f"{label + mark:<14}{value[name]:>10.3f}{of_variance}")
    lines.append("")
    if curved:
        total = np.linalg.norm([value[n] for n in ("measurement_rms", "long_term", "interannual")])
        lines += [
            f"* Do not rely on measurement: its straight line does not hold here "
            f"(R² {value['linearity']:.2f}).",
            f"  Use measurement_rms, {value['measurement_rms']:.3f}%, which makes the total "
            f"{total:.3f}%.",
        ]
    lines.append(
        f"The reanalysis's directions change the AEP by {value['mean_bias']:+.2f}% on average "
        "(mean_bias), which the total leaves out."
    )
    if value["overlap"] < _SETTLED_YEARS:
        lines.append(f"An overlap under about {_SETTLED_YEARS} years tends to understate bias.")
    return lines


def table_text(table: pd.DataFrame) -> str:
    notes = [f"{name:<14}{value}" for name, value in notes_of(table).items()]
    return "\n".join([*notes, "", table.to_string(float_format="{:.2f}".format)])


def demo_text(climatology: xr.Dataset) -> str:
    meridian = climatology[list(_DEMO_COLUMNS)].sel(height=100).isel(longitude=0)
    rows = (
        meridian.reset_coords(drop=True).to_dataframe().rename(columns=_DEMO_COLUMNS).reset_index()
    )
    text = rows.to_string(index=False, float_format="{:.2f}".format)
    return f"Synthetic wind at 100 m along 50 W, hourly from 2015 to 2020\n\n{text}"
