"""A figure of any kind from the few options that a command line has."""

from __future__ import annotations

import inspect
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

from xwindrose._core import checks
from xwindrose._core.errors import DataError, OptionError
from xwindrose.plot.parts.panels import LeftOverError
from xwindrose.plot.registry import KINDS
from xwindrose.summary.sources.base import Source
from xwindrose.summary.sources.kinds import WindLike, source_of
from xwindrose.wind.places import find_place

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figure_of(wind: WindLike, kind: str, *, by: Sequence[str] = (), **given: Any) -> Figure:
    """`by` gives panels, or a cycle's groups. Pyplot does not keep the figure."""
    import matplotlib.pyplot as plt

    options = {name: value for name, value in given.items() if value is not None}
    checks.one_of("--kind", kind, KINDS)
    for name in options:
        if not _takes(kind, name):
            flag = "--" + name.replace("_", "-")
            raise OptionError(f"--kind {kind} has no use for {flag}. Leave out {flag}.")
    if kind == "weibull" and "sectors" in options and len(by) > 1:
        raise OptionError("--kind weibull makes panels of --sectors. Give at most one --by.")
    options |= _grouping(kind, list(by))
    source = source_of(wind)
    try:
        figure: Any = KINDS[kind](source, **options).figure
    except LeftOverError as error:
        raise DataError(f"{error.problem} {_advice(error.dims, source, kind)}") from None
    plt.close(figure)
    return figure  # type: ignore[no-any-return]


def _takes(kind: str, argument: str) -> bool:
    return argument in inspect.signature(KINDS[kind]).parameters


def _grouping(kind: str, by: list[str]) -> dict[str, Any]:
    if not by:
        return {}
    if not _takes(kind, "by") and not _takes(kind, "row"):
        raise OptionError(f"--kind {kind} cannot be split into groups. Leave out --by.")
    if len(by) > 2:
        raise OptionError(f"A plot takes at most two --by, not {checks.listing(by)}.")
    return {"by": by} if _takes(kind, "by") else dict(zip(("col", "row"), by[::-1], strict=False))


def _advice(dims: Sequence[Hashable], source: Source, kind: str) -> str:
    cells = {dim for one in find_place(source.dataset) or () for dim in one.dims}
    steps = ["Choose a height with --height."] * ("height" in dims)
    if cells & set(dims):
        steps.append("Choose a site with --at LAT LON, or use --kind map.")
    if others := [dim for dim in dims if dim != "height" and dim not in cells]:
        panels = _takes(kind, "row")
        steps.append(f"Draw panels with {'' if panels else '--kind rose '}--by {others[0]}.")
    return " ".join(steps)
