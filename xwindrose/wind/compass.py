"""Directions that are written as words: points of the compass, "variable" and "calm"."""

import functools
import math
import re
from collections import Counter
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
_SPELLED = "spelled out"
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
    degrees = {text: found[_SPELLED] for text, found in readings.items() if _SPELLED in found}
    lettered = {text: found for text, found in readings.items() if text not in degrees}
    fit = Counter(letters for found in lettered.values() for letters in found)
    if any(map(math.isfinite, degrees.values())):  # with words, the letters may be of any language
        fit = Counter(fit.keys())
    label = plain(str(name))
    sure = ["nesw", *(one for one, hint in words.COMPASS_LETTERS.items() if re.search(hint, label))]
    languages = [
        one for one in (*sure, *words.COMPASS_LETTERS) if fit[one] == max(fit.values(), default=0)
    ]
    doubts = []
    for text, found in lettered.items():
        possible = [letters for letters in languages if letters in found]
        is_flag = len(lettered) == 1 and re.fullmatch("[a-z]", plain(text))  # as D among numbers is
        if possible and (possible[0] in sure or not is_flag):
            degrees[text] = found[possible[0]]
            rivals = {found[letters] for letters in possible} - {degrees[text]}
            doubts += [(text, rival) for rival in rivals if possible[0] not in sure]
    if doubts:
        text, rival = doubts[0]
        warn(
            f"{text!r} in {name!r} is read as {degrees[text]:g}°, but is {rival:g}° in other "
            "languages, and nothing shows which is meant. Write the points with N, E, S and W."
        )
    return degrees


@functools.lru_cache(maxsize=4096)
def readings_of(text: str) -> dict[str, float]:
    """What a text means in each language's letters, or as words that are spelled out."""
    phrase = re.findall(r"\w+", plain(text[:_LONGEST]))
    if words.CALM.intersection(phrase):
        return {_SPELLED: CALM}
    if words.VARIABLE.intersection(phrase):
        return {_SPELLED: math.nan}
    bare = "".join(phrase)
    spelled = "".join(sorted("".join(_MEANINGS[word] for word in _WORD.findall(bare))))
    if spelled in _BY_LETTERS and not _WORD.sub("", bare):
        return {_SPELLED: _BY_LETTERS[spelled]}
    found = {"nesw": CALM if bare == "c" else math.nan} if bare in ("c", "v") else {}
    for letters in words.COMPASS_LETTERS:
        own = bare.replace("c", "с")  # a Latin C is often typed for the Cyrillic one
        point = own.translate(str.maketrans(letters, "nesw"))
        if set(own) <= set(letters) and point in words.COMPASS:
            found[letters] = words.COMPASS[point]
    return found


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
