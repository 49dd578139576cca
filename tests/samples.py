"""Small inputs for the tests."""

import numpy as np
import pandas as pd
import xarray as xr
from hypothesis import strategies as st


def series(time=None, **variables):
    """A Dataset of the given variables along an hourly time axis."""
    length = len(next(iter(variables.values())))
    time = pd.date_range("2001", periods=length, freq="h") if time is None else time
    arrays = {name: ("time", np.asarray(values, dtype=float)) for name, values in variables.items()}
    return xr.Dataset(arrays, {"time": time})


def grid(steps=500, shape=(3, 4), freq="h", seed=0, dtype="float32", start="2001"):
    """Random `u10` and `v10` on (time, latitude, longitude), mostly from the south-west."""
    random = np.random.default_rng(seed)
    dims = ("time", "latitude", "longitude")
    return xr.Dataset(
        {
            name: (
                dims,
                random.normal(mean, 5, (steps, *shape)).astype(dtype),
                {"units": "m s**-1"},
            )
            for name, mean in (("u10", 3), ("v10", 1.5))
        },
        {
            "time": pd.date_range(start, periods=steps, freq=freq),
            "latitude": 50.0 - np.arange(shape[0]),
            "longitude": np.arange(shape[1], dtype=float),
        },
    )


@st.composite
def chunkings(draw, sizes):
    """Uneven chunks for each dimension of a mapping of sizes."""
    chunks = {}
    for dim, size in sizes.items():
        cuts = draw(st.sets(st.integers(1, size - 1), max_size=4)) if size > 1 else set()
        chunks[dim] = tuple(np.diff([0, *sorted(cuts), size]).tolist())
    return chunks
