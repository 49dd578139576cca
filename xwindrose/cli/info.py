"""What `xwindrose info` prints."""

import textwrap
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core.checks import listing
from xwindrose.io.files.paths import Paths
from xwindrose.io.finding import Found, find_wind
from xwindrose.summary import periods, stored
from xwindrose.summary.sources.base import Source
from xwindrose.summary.sources.kinds import source_of
from xwindrose.wind.discovery import find_levels
from xwindrose.wind.evidence import Variable
from xwindrose.wind.reading import convention_of
from xwindrose.wind.time import describe_times
from xwindrose.wind.true_north import follows_grid
from xwindrose.wind.units import stated_units

Lines = Iterator[tuple[str, str]]

_LABEL = 12


def describe_files(paths: Paths, **options: Any) -> str:
    """What `open_wind` finds with these arguments. No sample of a grid is read."""
    found = find_wind(paths, **options)
    source = source_of(found.wind)
    formats = Counter(file.format for file in found.files)
    details = _series if source.has_samples else _summary if source.has_counts else _rose
    lines = [
        ("files", ", ".join(f"{count:,} {name}" for name, count in formats.items())),
        ("kind", source.noun),
        ("heights", _heights(found.wind)),
        *details(found, source),
        *((name, _rule(name, value)) for name, value in source.rules.items()),
    ]
    return "\n".join(
        textwrap.fill(text, 100, initial_indent=label.ljust(_LABEL), subsequent_indent=" " * _LABEL)
        for label, text in lines
    )


def _series(found: Found, source: Source) -> Lines:
    levels = find_levels(found.original, found.options)
    variables = list(dict.fromkeys(one for level in levels for one in level.variables))
    for index, variable in enumerate(variables):
        yield "" if index else "variables", _variable(found, variable)
    vanes = [one for one in variables if one.meaning.role == "direction"]
    ways = [
        f'"{convention_of(found.original[v.name], v, found.options)}" directions' for v in vanes
    ]
    ways += [
        "components along the grid, turned to true north"
        if follows_grid(found.original, level.u, found.options)
        else "eastward and northward components"
        for level in levels
        if level.u
    ]
    yield "convention", "; ".join(dict.fromkeys(ways)) or "no direction"
    array = source.wind("info").first
    yield "dimensions", _sizes(array)
    yield from describe_times(array, "time")


def _variable(found: Found, variable: Variable) -> str:
    attrs, role = found.original[variable.name].attrs, variable.meaning.role
    given = found.options.direction_units if role == "direction" else found.options.units
    own = None if "source_column" in attrs else stated_units(found.original[variable.name])
    assumed = "degrees (assumed)" if role == "direction" else "m/s (assumed)"
    facts = [f"{attrs.get('source_column', variable.name)}: {role}"]
    facts += [f"in {given or attrs.get('source_units') or own or assumed}"]
    borrowed = role == "direction" and "source_column" in attrs  # a vane has its speed's height
    if variable.meaning.height is not None and not borrowed:
        facts.append(f"at {variable.meaning.height:g} m")
    masked = f", {attrs['masked_count']:,} values masked" if "masked_count" in attrs else ""
    return " ".join(facts) + masked


def _summary(found: Found, source: Source) -> Lines:
    summary = found.wind
    yield "holds", _holds(source)
    yield "dimensions", _sizes(summary["directed_count"])
    yield from _bins(summary, source)
    counts = stored.period_counts(summary)
    if counts is not None and counts.any():
        held = periods.held(counts)
        start, end = min(held["period_start"].values), max(held["period_end"].values)
        yield "period", f"{periods.as_text(start)} to {periods.as_text(end)}"
        yield "steps", f"{int(held['period_steps'].sum()):,}"


def _rose(found: Found, source: Source) -> Lines:
    yield "holds", _holds(source)
    yield "variables", ", ".join(map(str, found.wind.data_vars))
    yield "dimensions", _sizes(found.wind["frequency"])
    yield from _bins(found.wind, source)


def _holds(source: Source) -> str:
    held = {"speed": source.has_speed, "direction": source.has_direction}
    return " and ".join(name for name, there in held.items() if there)


def _bins(counted: xr.Dataset, source: Source) -> Lines:
    yield "sectors", str(counted.sizes["sector"])
    if edges := source.speed_edges:
        yield "speed bins", f"{len(edges)}, the last from {edges[-1]:g} m/s"


def _heights(wind: xr.Dataset) -> str:
    return f"{listing(np.ravel(wind['height']).tolist())} m" if "height" in wind else "not stated"


def _sizes(array: xr.DataArray) -> str:
    return ", ".join(f"{dim} {size:,}" for dim, size in array.sizes.items()) or "none"


def _rule(name: str, value: float) -> str:
    if name == "rounding":
        return f"{value:g} degrees" if value else "none"
    return f"{value:g} m/s"
