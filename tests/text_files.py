"""Write small text files and open them. Both a plugin and a module: PYTEST_DONT_REWRITE."""

import warnings

import numpy as np
import pandas as pd
import pytest

import xwindrose
from xwindrose.io.files.reader import File, Reading
from xwindrose.io.text import read_tables
from xwindrose.wind.options import Options


@pytest.fixture
def read(tmp_path):
    """Open text or bytes as a file. Warnings go to `read.warnings`."""

    def open_content(content, name="wind.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        dataset, open_content.warnings = open_quietly(path, **options)
        return dataset

    return open_content


def open_text(path, *, time=None, dayfirst=None, missing=None, **options):
    file, reading = File(path, "text", str(path)), Reading(Options(**options))
    return read_tables(file, reading, time=time, dayfirst=dayfirst, missing=missing)[0].dataset


def open_quietly(path, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", xwindrose.WindroseWarning)
        return open_text(path, **options), "\n".join(str(w.message) for w in caught)


def table(header="time,speed (m/s),direction", freq="h", **columns):
    """CSV text with hourly times before the given columns."""
    rows = list(zip(*columns.values(), strict=True))
    times = pd.date_range("2020", periods=len(rows), freq=freq)
    lines = (",".join(map(str, [time, *row])) for time, row in zip(times, rows, strict=True))
    return "\n".join([header, *lines, ""])


def assert_wind(dataset, speed, direction, time=None):
    np.testing.assert_allclose(dataset.wind_speed, speed, rtol=1e-12)
    np.testing.assert_allclose(dataset.wind_from_direction, direction, rtol=1e-12)
    if time is not None:
        np.testing.assert_array_equal(dataset.time, np.array(time, "datetime64[ns]"))
