"""An axis of groups, such as the months or the hours of the day."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core.arrays import Floats
from xwindrose.plot.parts.style import AS_TYPED
from xwindrose.statistics import labels
from xwindrose.summary.grouping import CALENDAR_KEYS

_HOURS = ("hour", "solar_hour")


def without_gaps(table: xr.Dataset, dim: Hashable) -> xr.Dataset:
    """Give absent hours, months or years their place, so that no line bridges them."""
    values = table[dim].values
    if dim not in CALENDAR_KEYS or values.dtype.kind != "i":
        return table
    step = np.gcd.reduce(np.diff(values)) if dim == "hour" and len(values) > 1 else 1
    return table.reindex({dim: np.arange(values.min(), values.max() + 1, step)})


def positions(groups: xr.DataArray) -> Floats:
    numeric = groups.name in CALENDAR_KEYS and groups.dtype.kind == "i"
    return np.asarray(groups if numeric else np.arange(groups.size), dtype=float)


def spacing(x: Floats) -> float:
    return float(x[1] - x[0]) if len(x) > 1 else 1.0


def label_axis(axis: Any, groups: xr.DataArray, *, short: bool = False) -> None:
    """`short` is for an axis with no room for the months' names."""
    from matplotlib.ticker import MaxNLocator, StrMethodFormatter

    x = positions(groups)
    if groups.name in (*_HOURS, "year", "dayofyear") and groups.dtype.kind == "i":
        steps = [1, 2, 3, 6, 10] if groups.name in _HOURS else [1, 2, 5, 10]
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=steps, min_n_ticks=1))
        axis.set_major_formatter(StrMethodFormatter("{x:.0f}"))
    else:
        every = -(-len(x) // 12)
        names = [labels.label_of(one).removeprefix(f"{groups.name} = ") for one in groups[::every]]
        names = [name[0] for name in names] if short and groups.name == "month" else names
        tilt = {"rotation": 30, "ha": "right"} if sum(map(len, names)) > 48 else {}
        axis.set_ticks(x[::every], names, **AS_TYPED, **(tilt if axis.axis_name == "x" else {}))
    name = CALENDAR_KEYS.get(str(groups.name), "").capitalize() or str(groups.name)
    name += f" ({labels.clock_of(groups)})" if groups.name == "hour" else ""
    axis.set_label_text(name, **AS_TYPED)
    axis.axes.set(**{f"{axis.axis_name}lim": (x[0] - 0.6 * spacing(x), x[-1] + 0.6 * spacing(x))})
