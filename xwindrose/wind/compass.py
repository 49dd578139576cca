"""Directions that are written as words: points of the compass, "variable" and "calm"."""

import functools
import math
import re
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd
import xarray as xr

from xwindrose._core.errors import warn
from xwindrose.wind import vocabulary as words
from xwindrose.wind.units import Scale
from xwindrose.wind.vocabulary import plain

CALM = -math.inf  # stands in a direction until the speed beside it is set to 0
FROM_WORDS = "source_words"  # the attribute of a direction that may hold it

_LONGEST = 80
_MEANINGS = words.COMPASS_WORDS | dict.fromkeys(words.AROUND_COMPASS_WORDS, "")
_WORD = re.compile("|".join(sorted(_MEANINGS, key=len, reverse=True)))
# Languages differ in the order of the words: Chinese says "east-north".
_BY_LETTERS = {"".join(sorted(point)): degrees for point, degrees in words.COMPASS.items()}


def read_words(texts: Iterable[str], name: Hashable) -> dict[str, float]:
    """The degrees of each text that is a point, NaN for a variable wind and CALM for a calm.

    One letter may be two points, as O is east in German and west in Spanish. So the letters of
    one variable are read in the language that explains the most of them.
    """
    readings = {text: found for text in texts if (found := readings_of(text))}
    lettered = [found for found in readings.values() if None not in found]
    suggested = [
        letters
        for letters, hint in words.COMPASS_LETTERS.items()
        if re.search(hint, plain(f"{name}"))
    ]
    fit = {
        letters: sum(letters in found for found in lettered) for letters in words.COMPASS_LETTERS
    }
    if any(None in found and math.isfinite(found[None]) for found in readings.values()):
        fit = dict.fromkeys(fit, 0)  # words beside letters: they may be of any languages
    ranked = sorted(fit, key=lambda letters: (-fit[letters], letters not in suggested))
    degrees, doubts = {}, []
    for text, found in readings.items():
        best, *others = [letters for letters in (None, *ranked) if letters in found]
        degrees[text] = found[best]
        if best not in (None, "nesw", *suggested):
            rivals = (found[other] for other in others if fit[other] == fit[best])
            doubts += [(text, rival) for rival in rivals if rival != found[best]]
    if doubts:
        text, rival = doubts[0]
        warn(
            f"{text!r} in {name!r} is read as {degrees[text]:g}°, but is {rival:g}° in other "
            "languages, and nothing shows which is meant. Write the points with N, E, S and W."
        )
    return degrees


@functools.lru_cache(maxsize=4096)
def readings_of(text: str) -> dict[str | None, float]:
    """What a text means in each language's letters, or under None if it is spelled out."""
    phrase = re.findall(r"\w+", plain(text[:_LONGEST]))
    if words.CALM.intersection(phrase):
        return {None: CALM}
    if words.VARIABLE.intersection(phrase):
        return {None: math.nan}
    bare = "".join(phrase)
    spelled = "".join(sorted("".join(_MEANINGS[word] for word in _WORD.findall(bare))))
    if spelled in _BY_LETTERS and not _WORD.sub("", bare):
        return {None: _BY_LETTERS[spelled]}
    fitting = (letters for letters in words.COMPASS_LETTERS if set(bare) <= set(letters))
    points = {letters: bare.translate(str.maketrans(letters, "nesw")) for letters in fitting}
    known = {letters: point for letters, point in points.items() if point in words.COMPASS}
    calm = {"nesw": CALM} if bare == "c" else {}
    return calm | {letters: words.COMPASS[point] for letters, point in known.items()}


def has_words(array: xr.DataArray) -> bool:
    return array.dtype.kind in "OSTU" or FROM_WORDS in array.attrs


def as_numbers(array: xr.DataArray, scale: Scale) -> xr.DataArray:
    """A direction of strings as numbers, in the unit that `scale` converts to degrees."""
    if array.dtype.kind in "iuf":
        return array
    convert = functools.partial(_numbers, name=array.name, scale=scale)
    if array.chunks:  # in one piece, as only all the words together show their language
        data = array.data.rechunk(-1).map_blocks(convert, meta=np.empty(0)).rechunk(array.chunks)
    else:
        data = convert(array.values)
    return array.copy(data=data).drop_encoding().assign_attrs({FROM_WORDS: 1})


def _numbers(values: np.ndarray, name: Hashable, scale: Scale) -> np.ndarray:
    codes, distinct = pd.factorize(values.astype(object).ravel(), use_na_sentinel=False)
    texts = [
        one.decode(errors="replace") if isinstance(one, bytes) else f"{one}" for one in distinct
    ]
    numbers = np.array(pd.to_numeric(texts, errors="coerce"), float)
    meanings, unknown = read_words(texts, name), []
    for index in np.flatnonzero(np.isnan(numbers)):
        if (text := texts[index]) in meanings:
            numbers[index] = meanings[text] * scale.over / scale.times
        elif plain(text) not in words.BLANKS:
            unknown.append(text)
    if unknown:
        warn(
            f"{name!r} has words that are no direction, such as {unknown[0][:40]!r}, taken as none."
        )
    return numbers[codes].reshape(values.shape)
