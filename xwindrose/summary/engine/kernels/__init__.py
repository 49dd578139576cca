"""The compiled loops that turn samples into sums.

`first` and `second` are (step, cell) arrays of u and v, or of speed and direction. A small tile of
them is copied at a time, so that each cell's steps lie together in the cache. Branch-free loops,
which the compiler vectorises, then work on the tile, and a scalar loop redoes the rare sample too
near an edge for the fast arithmetic to decide.

A kernel returns False, leaving its sums unfinished, on components so near a tie that their last
digit depends on whose maths library is used. The caller then converts them with NumPy.
"""

from xwindrose.summary.engine.kernels.moments import add_moments
from xwindrose.summary.engine.kernels.places import bin_lookup
from xwindrose.summary.engine.kernels.rules import Rules
from xwindrose.summary.engine.kernels.tables import add_spread_table, add_table

__all__ = ["Rules", "add_moments", "add_spread_table", "add_table", "bin_lookup"]
