"""The kinds of plot. A line in `PlotMethods` gives both a method and a `--kind` of the command."""

from collections.abc import Callable

from xwindrose._core.forward import forward
from xwindrose.plot.parts.page import Drawn
from xwindrose.plot.pictures.arrows import arrows
from xwindrose.plot.pictures.change import change
from xwindrose.plot.pictures.cycle import cycle
from xwindrose.plot.pictures.extremes import return_levels
from xwindrose.plot.pictures.fit import fit
from xwindrose.plot.pictures.interannual import interannual
from xwindrose.plot.pictures.map import rose_map
from xwindrose.plot.pictures.overview import overview
from xwindrose.plot.pictures.persistence import persistence
from xwindrose.plot.pictures.rose import rose
from xwindrose.plot.pictures.sectors import by_sector
from xwindrose.plot.pictures.weibull import weibull
from xwindrose.summary.sources.base import Source


class PlotMethods:
    """Pictures of the wind. Calling this draws the rose."""

    def __init__(self, source: Callable[[], Source]) -> None:
        self._make_source = source

    def _source(self) -> Source:
        return self._make_source()

    __call__ = forward(rose)
    rose = forward(rose)
    map = forward(rose_map)
    arrows = forward(arrows)
    change = forward(change)
    fit = forward(fit)
    weibull = forward(weibull)
    cycle = forward(cycle)
    interannual = forward(interannual)
    persistence = forward(persistence)
    sectors = forward(by_sector)
    extremes = forward(return_levels)
    overview = forward(overview)


# Each kind's plain function of a `Source`. Its signature says which flags the kind takes.
KINDS: dict[str, Callable[..., Drawn]] = {
    name: method.__wrapped__ for name, method in vars(PlotMethods).items() if name[0] != "_"
}
