"""`ds.windrose.plot`. It only forwards: each plot is a plain function of a `Source`."""

from collections.abc import Callable

from xwindrose._core.forward import forward
from xwindrose.plot.cycle import cycle
from xwindrose.plot.fit import fit
from xwindrose.plot.interannual import interannual
from xwindrose.plot.map import rose_map
from xwindrose.plot.overview import overview
from xwindrose.plot.persistence import persistence
from xwindrose.plot.rose import rose
from xwindrose.plot.weibull import weibull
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
    fit = forward(fit)
    weibull = forward(weibull)
    cycle = forward(cycle)
    interannual = forward(interannual)
    persistence = forward(persistence)
    overview = forward(overview)
