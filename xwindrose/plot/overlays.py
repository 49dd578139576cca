"""What can be laid over a rose: its confidence intervals, and a second rose."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.errors import DataError, OptionError
from xwindrose.plot import dial
from xwindrose.plot.panels import Panels, single_site
from xwindrose.plot.style import BLUE, halo, ink
from xwindrose.statistics.confidence import confidence as intervals
from xwindrose.statistics.frequencies import difference_between, frequencies
from xwindrose.summary.engine.requests import By
from xwindrose.summary.sources.base import Source

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def difference_note(part: xr.Dataset) -> str:
    if "other" not in part:
        return ""
    with np.errstate(invalid="ignore"):
        found = difference_between(part["frequency"].sum("speed_bin").values, part["other"].values)
    return f"rose difference {found:.1f}%" if np.isfinite(found) else ""


def bounds(source: Source, sectors: int, level: float, exponent: int, by: By) -> dict[str, Any]:
    if exponent:
        raise OptionError("confidence is for shares of time. Leave out speed_exponent.")
    if not 0 < checks.number("confidence", level) < 1:
        raise OptionError(f"confidence must lie between 0 and 1, such as 0.95, not {level!r}.")
    found = intervals(source, sectors=sectors, level=level, by=by)
    return {side: found[f"frequency_{side}"].variable for side in ("lower", "upper")}


def draw_bounds(ax: Axes, part: xr.Dataset, style: str) -> Any:
    lower, upper = part["lower"].values, part["upper"].values
    if style == "line":
        theta, inner = dial.closed(lower)
        return ax.fill_between(theta, inner, dial.closed(upper)[1], color=BLUE, alpha=0.25, lw=0)
    known, half = np.isfinite(lower), np.pi / max(len(lower), 12) / 4
    theta, lower, upper = dial.angles(len(lower))[known], lower[known], upper[known]
    ends = np.concatenate([lower, upper])
    look = {"color": ink(), "linewidth": 1, "path_effects": halo(ax)}
    ax.hlines(ends, np.tile(theta, 2) - half, np.tile(theta, 2) + half, **look)
    return ax.vlines(theta, lower, upper, **look)


def other_rose(other: Source, table: xr.Dataset, exponent: int, panels: Panels) -> xr.Variable:
    """Split as the panels are, as far as it can be. A plain rose is the same in every panel."""
    by = panels.by(other) if other.has_counts else []
    exponent = exponent if other.has_counts or other.has_speed else 0  # drawn as it is
    found = frequencies(other, sectors=table.sizes["sector"], speed_exponent=exponent, by=by)
    shared = [dim for dim in panels.sizes if dim in found.dims]
    site = single_site(found.to_dataset(), "against=", ["sector", *shared])["frequency"]
    try:
        site = site.reindex({dim: table[dim] for dim in shared if dim in table.indexes})
        xr.align(site, table, join="exact", exclude=["sector"])
    except ValueError as error:
        raise DataError(f"against= does not match this wind's panels: {error}") from None
    return site.variable
