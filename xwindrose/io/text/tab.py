"""WAsP's observed wind climate, the .tab file."""

import itertools
import re
from pathlib import Path

import numpy as np
import xarray as xr

from xwindrose._core.errors import FileError, warn
from xwindrose.io.text.decoding import HEAD_LINES, TextFile
from xwindrose.io.text.layout import is_comment
from xwindrose.io.text.rose import finished_rose, from_north
from xwindrose.io.text.values import as_numbers
from xwindrose.wind.options import Options
from xwindrose.wind.units import known_speed_scale

_Line = tuple[int, np.ndarray]
_TITLE_LINES = 20


def is_tab(file: TextFile) -> bool:
    return bool(_below_title(file, _TITLE_LINES))


def read_tab(file: TextFile, options: Options) -> xr.Dataset:
    """Joint shares of sector and speed bin, which sum to 1."""
    path = file.path
    if len(file.head) == HEAD_LINES:
        raise FileError(f"{path} starts as a .tab file, but has over {HEAD_LINES:,} lines.")
    (_, place), (_, (sectors, factor, offset, *kind)), shares, *bins = _below_title(
        file, HEAD_LINES
    )
    if any(kind):
        raise FileError(f"{path} is a .tab file of type {kind[0]:g}. Only type 0 can be read.")
    for (line, row), width in zip(
        [shares, *bins], itertools.chain([sectors], itertools.repeat(sectors + 1)), strict=False
    ):
        if len(row) != width or not (row >= 0).all():
            raise FileError(
                f"Line {line} of {path} should hold {width:g} numbers, none negative, as the file "
                f"has {sectors:g} sectors."
            )
    if not (bins and shares[1].any() and factor > 0):
        raise FileError(f"{path} is a .tab file without frequencies, or with a damaged header.")
    table = np.array([row for _, row in bins])
    table = table[1:] if len(table) > 1 and not table[0].any() else table
    edges = np.r_[0, table[:, 0]]
    if not (np.diff(edges) > 0).all():
        raise FileError(f"The upper edges of the speed bins in {path} do not rise from 0.")
    if factor != 1:
        warn(
            f"{path} has a speed factor of {factor:g}, by which its bin edges are multiplied, as "
            "in WAsP. Some tools write the bin width there: if so, change it to 1."
        )
    coords = {
        "sector": from_north(np.arange(sectors) * 360 / sectors + offset, options.convention),
        "speed_bin": known_speed_scale(options.units or "m/s", str(path)).apply(
            edges[:-1] * factor
        ),
    }
    joint = _joint(path, shares[1], table[:, 1:])
    rose = xr.Dataset(
        {"frequency": (("sector", "speed_bin"), joint)}, coords | _place(path, *place)
    )
    return finished_rose(rose, options)


def _below_title(file: TextFile, lines: int) -> list[_Line]:
    """The rows from a place, a sector count and that many frequencies on, if there are such."""
    numbered = enumerate(file.head[:lines], start=1)
    rows = [(n, row) for n, line in numbered if len(row := _numbers(line)) and not is_comment(line)]
    named = ".tab" in (suffix.lower() for suffix in file.path.suffixes)
    for start in range(len(rows) - 2):
        place, counts, shares, *rest = (row for _, row in rows[start : start + 4])
        if len(place) != 3 or len(counts) not in (3, 4) or np.isnan([*place, *counts]).any():
            continue
        widths = [len(row) - counts[0] for row in (shares, *rest)]
        # The second case is a damaged file, which deserves a message about .tab files.
        if widths == [0, 1] or (len(shares) > 4 and (named or widths[0] == 0)):
            return rows[start:]
    return []


def _numbers(line: str) -> np.ndarray:
    fields = re.findall(r'[^\s;"]+', line.replace(", ", " "))
    if len(fields) == 1 or any(field.count(",") > 1 for field in fields):
        fields = re.findall(r'[^\s,"]+', line)
    return as_numbers(fields)


def _joint(path: Path, shares: np.ndarray, per_mille: np.ndarray) -> np.ndarray:
    totals = per_mille.sum(axis=0)
    shares = shares / shares.sum()
    used = totals[shares > 0.001]
    # Some tools write counts, percent or fractions, of each sector or of the whole.
    alike = any(np.allclose(used, whole, rtol=0.02) for whole in (1000, 100, 1))
    if not totals @ shares:
        raise FileError(f"{path} is a .tab file whose speed bins are all empty.")
    if not (alike or np.allclose(totals / totals.sum(), shares, atol=0.001)):
        warn(
            f"The speed bins of {path} add up to between {used.min():g} and {used.max():g} per "
            "mille in a sector, and are rescaled to 1000. The file may have been cut short."
        )
    joint = (per_mille * shares / np.where(totals > 0, totals, 1)).T
    return joint / joint.sum()


def _place(path: Path, latitude: float, longitude: float, height: float) -> dict[str, float]:
    place = {"height": height} if height > 0 else {}
    if abs(latitude) <= 90 and abs(longitude) <= 360:
        return place | {"latitude": latitude, "longitude": longitude}
    warn(f"{path} is at {latitude:.10g}, {longitude:.10g}, which is no latitude and longitude.")
    return place
