"""Seasons, named by the initials of their months: the usual four, or any that a user names."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from xarray.groupers import SeasonGrouper

from xwindrose._core.errors import OptionError

SEASONS = ("DJF", "MAM", "JJA", "SON")
WHOLE_YEAR = "JFMAMJJASOND"


def names_in(key: Any) -> list[str]:
    """The seasons of a `SeasonGrouper`, checked, or else the usual ones."""
    if not isinstance(key, SeasonGrouper):
        return list(SEASONS)
    names = [key.seasons] if isinstance(key.seasons, str) else list(key.seasons)
    if not names or len(set(names)) < len(names):
        raise OptionError(f"A SeasonGrouper must list each of its seasons once, not {names}.")
    for name in names:
        months_of(name)
    return names


def is_season(name: Any) -> bool:
    return isinstance(name, str) and len(_starts(name)) == 1


def months_of(name: str) -> list[int]:
    """In the order in which they pass: 12, 1, 2 for "DJF"."""
    if not is_season(name):
        raise OptionError(
            f"{name!r} does not name one run of months. Spell a season with their initials, such "
            "as 'DJFM' or 'JJAS'. For single months, use by='month'."
        )
    return [(_starts(name)[0] + later) % 12 + 1 for later in range(len(name))]


def months_before_new_year(name: str) -> list[int]:
    """A season belongs to the year in which it ends, so these count for the next year."""
    months = months_of(name)
    return [month for month in months if month > months[-1]]


def season_of(month: Any, names: Iterable[str] = SEASONS) -> pd.Categorical:
    """Each month's season, or NaN. The seasons must not overlap."""
    names, codes = list(names), np.full(13, -1)
    for code, name in enumerate(names):
        codes[months_of(name)] = code
    months: NDArray[np.intp] = np.nan_to_num(np.asarray(month)).astype(np.intp)
    return pd.Categorical.from_codes(codes[months], pd.Index(names), ordered=True)


def in_order(lists: list[list[str]]) -> list[str]:
    """All the seasons in these lists: the usual ones from winter on, others as first listed."""
    names = list(dict.fromkeys(itertools.chain(*sorted(lists, key=len, reverse=True))))
    usual = [name for name in SEASONS if name in names]
    return usual if len(usual) == len(names) and names not in lists else names


def overlap(names: Iterable[str]) -> bool:
    months = list(itertools.chain.from_iterable(map(months_of, names)))
    return len(set(months)) < len(months)


def layers(names: Iterable[str]) -> list[list[str]]:
    """Deal seasons into a few sets, such that none in a set overlap."""
    found: list[list[str]] = []
    for name in names:
        if (layer := next((own for own in found if not overlap([*own, name])), None)) is None:
            found.append([name])
        else:
            layer.append(name)
    return found


def _starts(name: str) -> list[int]:
    fits = 0 < len(name) <= 12
    return [start for start in range(12) if fits and (2 * WHOLE_YEAR).startswith(name, start)]
