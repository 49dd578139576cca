"""Wind climatology for xarray. Importing this adds `.windrose` to Datasets and DataArrays.

The names in `__all__` are the public interface. Every other module and name is private.
"""

from xwindrose import energy, plot, tutorial
from xwindrose._core.errors import WindroseError, WindroseWarning
from xwindrose.accessor import Windrose
from xwindrose.distributions.ellipse.model import elliptical_rose
from xwindrose.distributions.von_mises.model import von_mises_rose
from xwindrose.io.opening import open_wind
from xwindrose.series.correction import correct_long_term
from xwindrose.statistics.change import compare, significant
from xwindrose.statistics.differences import direction_difference, rose_difference
from xwindrose.summary.combine import combine
from xwindrose.synthetic.blending import blend
from xwindrose.synthetic.simulation import simulate

__version__ = "0.1.0"

__all__ = [
    "Windrose",
    "WindroseError",
    "WindroseWarning",
    "blend",
    "combine",
    "compare",
    "correct_long_term",
    "direction_difference",
    "elliptical_rose",
    "energy",
    "open_wind",
    "plot",
    "rose_difference",
    "significant",
    "simulate",
    "tutorial",
    "von_mises_rose",
]
