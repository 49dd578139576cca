"""Pictures of `xwindrose.energy`'s results. Those of the wind are under `ds.windrose.plot`.

Matplotlib is imported only when something is drawn.
"""

from xwindrose.plot.uncertainty import bootstrap, budget, sensitivity

__all__ = ["bootstrap", "budget", "sensitivity"]
