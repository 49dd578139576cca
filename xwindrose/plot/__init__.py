"""Pictures of the wind, under `ds.windrose.plot`, and of results, as functions of this package.

`registry` lists the pictures of the wind, for the accessor and the command line alike. They are
drawn in `pictures`, from the shared `parts`. Matplotlib is imported only when something is drawn.
"""

from xwindrose.plot.pictures.change import change
from xwindrose.plot.pictures.uncertainty import bootstrap, budget, sensitivity

__all__ = ["bootstrap", "budget", "change", "sensitivity"]
