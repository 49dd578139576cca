"""What was found in the data, and on what evidence: for `repr`, notebooks and `xwindrose info`.

No sample is read, and nothing lazy is computed.
"""

import html
import textwrap
from collections.abc import Iterable, Iterator

import numpy as np
import xarray as xr

from xwindrose._core.checks import listing
from xwindrose._core.errors import WindroseError
from xwindrose.summary import periods, stored
from xwindrose.summary.sources.base import Source
from xwindrose.summary.sources.kinds import is_result, source_of
from xwindrose.summary.sources.rose import is_rose
from xwindrose.wind.discovery import Verdict, candidates, judge
from xwindrose.wind.evidence import Variable, convention_of, units_of
from xwindrose.wind.heights import height_coordinate
from xwindrose.wind.options import Options, as_tuple
from xwindrose.wind.reading import as_dataset
from xwindrose.wind.rounding import SpeedRounding
from xwindrose.wind.time import describe_times, time_dimension
from xwindrose.wind.true_north import follows_grid

Line = tuple[str, str]

_LABEL = 12


def account(data: xr.Dataset | xr.DataArray, options: Options) -> list[Line]:
    """Lines of a label and words. If the data cannot be read, the last line says why."""
    lines: list[Line] = []
    try:
        dataset = data if isinstance(data, xr.Dataset) else None
        if "sector" in data.dims and (
            dataset is None or stored.is_summary(dataset) or is_rose(dataset)
        ):
            lines += _counted(source_of(data, options))
        elif dataset is not None and is_result(dataset, options):
            lines += [("kind", "result"), ("variables", ", ".join(map(str, dataset)))]
        else:
            lines += _series(judge(as_dataset(data, options), options))
    except WindroseError as error:
        lines.append(("error", str(error)))
    return lines


def as_text(lines: Iterable[Line]) -> str:
    return "\n".join(
        textwrap.fill(text, 100, initial_indent=label.ljust(_LABEL), subsequent_indent=" " * _LABEL)
        for label, text in lines
    )


def as_html(title: str, lines: Iterable[Line]) -> str:
    cell = 'style="text-align: left; vertical-align: top"'
    rows = "".join(
        f"<tr><th {cell}>{html.escape(label)}</th><td {cell}>{html.escape(text)}</td></tr>"
        for label, text in lines
    )
    # Without these classes, a notebook would typeset what lies between two dollar signs.
    plain = 'class="tex2jax_ignore mathjax_ignore"'
    return f"<div {plain}><code>{html.escape(title)}</code><table>{rows}</table></div>"


def evidence_in_words(verdict: Verdict, variable: Variable) -> str:
    attrs, options = variable.array.attrs, verdict.options
    if "source_evidence" in attrs:
        return str(attrs["source_evidence"])
    facts = [f"{variable.name}: {variable.role} by {' and '.join(variable.reasons)}"]
    if variable.inherited:
        facts.append("its other attributes are another variable's")
    if (units := units_of(variable, options)[0]).value:
        facts.append(f"units by {units.source}")
    if variable.role == "direction":
        way = convention_of(variable, options, verdict.notes)[0]
        facts.append(f'"{way.value}" by {way.source}')
    return "; ".join(facts)


def _series(verdict: Verdict) -> Iterator[Line]:
    dataset, levels, options, notes = verdict
    variables = list(dict.fromkeys(one for level in levels for one in level.variables))
    array = variables[0].array
    heights = [level.height for level in levels if level.height is not None]
    if (coordinate := height_coordinate(array)) in array.dims:
        heights = list(options.heights) or array[coordinate].values.tolist()
    yield "kind", "series"
    yield "heights", _heights(heights)
    yield from _listed("variables", (_variable(one, options) for one in variables))
    readings = [convention_of(one, options, notes) for one in variables if one.role == "direction"]
    ways = [f'"{way.value}" directions' for way, _ in readings]
    ways += [
        "components along the grid, turned to true north"
        if follows_grid(dataset, level.u, options)
        else "eastward and northward components"
        for level in levels
        if level.u and not level.directions
    ]
    yield "convention", "; ".join(dict.fromkeys(ways)) or "no direction"
    yield "dimensions", _sizes(array)
    asked = [dim for dim in as_tuple(options.dim) if dim in array.dims]
    yield from describe_times(array, asked[0] if asked else time_dimension(array))
    rounding = SpeedRounding.recorded(dataset.attrs | array.attrs).restated(options)
    yield from _rules(options.rules(array.attrs, dataset.attrs) | rounding.settings)
    yield from _listed("evidence", (evidence_in_words(verdict, one) for one in variables))
    used = {one.name for one in variables}
    if others := [one.name for one in candidates(dataset) if one.name not in used]:
        yield "not used", listing(others)
    doubts = [(one, units_of(one, options)[1]) for one in variables]
    doubts += zip(
        (one for one in variables if one.role == "direction"), (d for _, d in readings), strict=True
    )
    yield from _listed("doubts", (f"{one.name} {doubt}" for one, doubt in doubts if doubt))


def _variable(variable: Variable, options: Options) -> str:
    attrs, role = variable.array.attrs, variable.role
    is_text = "source_column" in attrs
    units = attrs.get("source_units") if is_text else units_of(variable, options)[0].value
    assumed = "degrees (assumed)" if role == "direction" else "m/s (assumed)"
    facts = [f"{attrs.get('source_column', variable.name)}: {role} in {units or assumed}"]
    borrowed = role == "direction" and is_text  # a vane has its speed's height
    if variable.height is not None and not borrowed:
        facts.append(f"at {variable.height:g} m")
    masked = f", {attrs['masked_count']:,} values masked" if "masked_count" in attrs else ""
    return " ".join(facts) + masked


def _counted(source: Source) -> Iterator[Line]:
    dataset = source.dataset
    held = {"speed": source.has_speed, "direction": source.has_direction}
    yield "kind", source.noun
    yield "heights", _heights(np.ravel(dataset.coords.get("height", [])).tolist())
    yield "holds", " and ".join(name for name, there in held.items() if there)
    if not source.has_counts:
        yield "variables", ", ".join(map(str, dataset.data_vars))
    yield "dimensions", _sizes(dataset["directed_count" if source.has_counts else "frequency"])
    yield "sectors", str(dataset.sizes["sector"])
    if edges := source.speed_edges:
        yield "speed bins", f"{len(edges)}, the last from {edges[-1]:g} m/s"
    counts = stored.period_counts(dataset) if source.has_counts else None
    if counts is not None and counts.any():
        yield "period", " to ".join(periods.coverage(counts)).replace("T", " ")
        yield "steps", f"{int(periods.held(counts)['period_steps'].sum()):,}"
    yield from _rules(source.rules)


def _listed(label: str, texts: Iterable[str]) -> Iterator[Line]:
    for index, text in enumerate(texts):
        yield "" if index else label, text


def _heights(heights: list[float]) -> str:
    return f"{listing(heights)} m" if heights else "not stated"


def _sizes(array: xr.DataArray) -> str:
    return ", ".join(f"{dim} {size:,}" for dim, size in array.sizes.items()) or "none"


def _rules(rules: dict[str, float]) -> Iterator[Line]:
    for name, value in rules.items():
        unit = "degrees" if name == "rounding" else "m/s"
        yield name, "none" if "rounding" in name and not value else f"{value:g} {unit}"
