"""WAsP's observed wind climate, the .tab file."""

import unicodedata
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from xwindrose._core.errors import OptionError, warn
from xwindrose.io.exports.climates import site_table
from xwindrose.io.exports.place import place_of
from xwindrose.io.writing import PathLike, check_target, finished_or_absent
from xwindrose.summary.engine.requests import SpeedBins
from xwindrose.summary.sources.base import Source

_MOST_SECTORS, _MOST_BINS = 36, 50


def to_tab(
    source: Source,
    path: PathLike,
    *,
    sectors: int | None = None,
    speed_bins: SpeedBins | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    title: str = "Wind climate from xwindrose",
    overwrite: bool = False,
) -> Path:
    """Write one place and height as a WAsP .tab file, and return its path.

    The defaults are 12 sectors and 1 m/s bins up to 40, or a summary's or rose's own bins. The last
    bin is closed at the width of the one before. Calms go in the lowest bin, and samples with no
    direction in their own, shared among the sectors by frequency. The place comes from the
    coordinates unless it is given, and `title` is written as one line of ASCII.
    """
    if not isinstance(title, str):
        raise OptionError(f"title must be text, not {title!r}.")
    target = check_target(path, overwrite=overwrite)
    table = site_table(source, "to_tab", sectors, 12, speed_bins)
    place = place_of(table, "to_tab", latitude, longitude)
    count, bins = table.shape
    if count > _MOST_SECTORS or bins > _MOST_BINS:
        warn(
            f"Some programs read no more than {_MOST_SECTORS} sectors and {_MOST_BINS} speed bins "
            f"from a .tab file, and this one has {count} and {bins}."
        )
    shares = table.values.sum(1)
    per_mille = 1000 * table.values.T / np.where(shares > 0, shares, 1)
    lines = [
        _ascii_line(title),
        " ".join(
            f"{float(part):.{digits}f}" for part, digits in zip(place, (5, 5, 2), strict=True)
        ),
        f"{count} 1.0 0.0",
        " " * 9 + _row(100 * shares),
        *(
            f"{top:9.4f}{_row(row)}"
            for top, row in zip(table["speed_top"].values, per_mille, strict=True)
        ),
    ]
    with finished_or_absent(target, overwrite=overwrite) as draft:
        draft.write_text("\n".join(lines) + "\n", encoding="ascii", newline="\r\n")
    return target


def _row(values: Iterable[float]) -> str:
    return "".join(f"{value:10.4f}" for value in values)


def _ascii_line(text: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    words = "".join(c if c.isprintable() else " " for c in letters).split()
    return " ".join(words).encode("ascii", "replace").decode() or "-"
