"""`ds.windrose.plot`. It only forwards: each plot is a plain function of a `Source`."""

from collections.abc import Callable

from xwindrose.forward import forward
from xwindrose.plot.rose import rose
from xwindrose.summary.sources import Source


class PlotMethods:
    """Pictures of the wind. Calling this draws the rose."""

    def __init__(self, source: Callable[[], Source]) -> None:
        self._make_source = source

    def _source(self) -> Source:
        return self._make_source()

    __call__ = forward(rose)
    rose = forward(rose)
