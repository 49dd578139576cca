"""`Joined`: the pieces of a variable as one array, which reads only what it is asked for.

A dask array over it has one layer however many files there are, so its graph is quick to build.
"""

import itertools
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xwindrose.io.files.formats import File, named_errors
from xwindrose.io.joining.aligning import Timeline
from xwindrose.wind.units import Scale


class Part(NamedTuple):
    """What it takes to read a piece, and no more, as this is sent to every worker."""

    file: File
    versions: tuple[xr.Variable, ...]  # each fills the gaps of those before it
    scale: Scale


class Joined:
    def __init__(
        self,
        parts: Sequence[Part],
        timeline: Timeline,
        sizes: dict[Hashable, int],
        flags: Sequence[float],
    ) -> None:
        self._parts, self._flags = parts, flags
        self._piece, self._step = timeline.piece.astype("i4"), timeline.step.astype("i4")
        self.dims, self.shape, self.ndim = tuple(sizes), tuple(sizes.values()), len(sizes)
        single = all(p.versions[0].dtype == np.float32 and p.scale == Scale() for p in parts)
        self.dtype = np.dtype(np.float32 if single else np.float64)

    def __getitem__(self, key: tuple[Any, ...]) -> np.ndarray:
        asked = dict(zip(self.dims, key, strict=False))
        where = {dim: [at] if isinstance(at, int | np.integer) else at for dim, at in asked.items()}
        when = where.get("time", slice(None))
        pieces, steps = self._piece[when], self._step[when]
        if not len(steps):
            return np.broadcast_to(self.dtype.type(0), self.shape)[key]
        cuts = [0, *np.flatnonzero(np.diff(pieces)) + 1, len(steps)]
        blocks = [
            self._read(self._parts[pieces[start]], where, steps[start:stop])
            for start, stop in itertools.pairwise(cuts)
        ]
        block = np.concatenate(blocks, self.dims.index("time")) if blocks[1:] else blocks[0]
        return block[tuple(slice(None) if asked[dim] is where[dim] else 0 for dim in asked)]

    def _read(self, part: Part, where: dict[Hashable, Any], steps: np.ndarray) -> np.ndarray:
        start, stop = int(steps.min()), int(steps.max()) + 1
        where = where | {"time": slice(start, stop)}
        with named_errors(part.file):
            variable, *others = (
                version.isel(where, missing_dims="ignore").load() for version in part.versions
            )
        values = variable.set_dims(self.dims).values
        for other in others:
            values = np.where(np.isnan(values), other.set_dims(self.dims).values, values)
        if np.any(np.diff(steps) != 1):
            values = values.take(steps - start, self.dims.index("time"))
        if self._flags:
            flagged = np.isin(values.astype("f4"), np.array(self._flags, "f4"))
            values = np.where(flagged, np.nan, values)
        return part.scale.apply(values).astype(self.dtype, copy=False)
