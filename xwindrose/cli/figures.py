"""A figure of any kind from the few options that a command line has."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Any

from xwindrose._core import checks
from xwindrose._core.errors import DataError, OptionError
from xwindrose.plot.cycle import cycle
from xwindrose.plot.fit import fit
from xwindrose.plot.interannual import interannual
from xwindrose.plot.map import rose_map
from xwindrose.plot.overview import overview
from xwindrose.plot.page import Drawn
from xwindrose.plot.panels import WITHOUT_PANELS, LeftOverError
from xwindrose.plot.persistence import persistence
from xwindrose.plot.points import latitude_and_longitude
from xwindrose.plot.rose import rose
from xwindrose.plot.weibull import weibull
from xwindrose.summary.sources.base import Source
from xwindrose.summary.sources.kinds import WindLike, source_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLOTS: dict[str, Callable[..., Drawn]] = {
    "rose": rose,
    "map": rose_map,
    "fit": fit,
    "weibull": weibull,
    "cycle": cycle,
    "interannual": interannual,
    "persistence": persistence,
    "overview": overview,
}
KINDS = tuple(_PLOTS)


def figure_of(
    wind: WindLike,
    kind: str,
    *,
    by: Sequence[str] = (),
    sectors: int | None = None,
    title: str | None = None,
) -> Figure:
    """`by` gives panels, or a cycle's groups. Pyplot does not keep the figure."""
    import matplotlib.pyplot as plt

    options = _grouping(checks.one_of("--kind", kind, KINDS), list(by))
    if sectors is not None:
        if kind in ("cycle", "persistence"):
            raise OptionError(f"--kind {kind} has no sectors. Leave out --sectors.")
        if kind == "weibull" and len(by) > 1:
            raise OptionError("--kind weibull makes panels of --sectors. Give at most one --by.")
        options["sectors"] = sectors
    source = source_of(wind)
    try:
        figure: Any = _PLOTS[kind](source, title=title, **options).figure
    except LeftOverError as error:
        raise DataError(f"{error.problem} {_advice(error.dims, source, kind)}") from None
    plt.close(figure)
    return figure  # type: ignore[no-any-return]


def _grouping(kind: str, by: list[str]) -> dict[str, Any]:
    if not by:
        return {}
    if kind in WITHOUT_PANELS:
        raise OptionError(f"--kind {kind} cannot be split into groups. Leave out --by.")
    if len(by) > 2:
        raise OptionError(f"A plot takes at most two --by, not {checks.listing(by)}.")
    return {"by": by} if kind == "cycle" else dict(zip(("col", "row"), by[::-1], strict=False))


def _advice(dims: Sequence[Hashable], source: Source, kind: str) -> str:
    cells = {dim for one in latitude_and_longitude(source.dataset) or () for dim in one.dims}
    steps = ["Choose a height with --height."] * ("height" in dims)
    if cells & set(dims):
        steps.append("Choose a site with --at LAT LON, or use --kind map.")
    if others := [dim for dim in dims if dim != "height" and dim not in cells]:
        panels = kind not in (*WITHOUT_PANELS, "cycle")
        steps.append(f"Draw panels with {'' if panels else '--kind rose '}--by {others[0]}.")
    return " ".join(steps)
