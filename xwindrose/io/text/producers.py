"""What some producers document about their files, and the files do not say."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from xwindrose.io.text.vocabulary import plain


class Producer(NamedTuple):
    """`signature` has the names that must be in the header, with | for "or". `wind` has the only
    wind columns, each as the fields of one or two `Column`s."""

    signature: tuple[str, ...]
    wind: Mapping[str, Sequence[Mapping[str, Any]]]


def _speed(units: str | None, **more: Any) -> list[dict[str, Any]]:
    return [{"role": "speed", "units": units, **more}]


def _direction(**more: Any) -> list[dict[str, Any]]:
    return [{"role": "direction", "units": "degree", **more}]


_SUSPECT = r"(.*?)s?"
_PRODUCERS = {
    "DWD": Producer(
        ("stations_id", "mess_datum"),
        dict.fromkeys(("f", "ff", "ff_10", "fm"), _speed("m/s"))
        | dict.fromkeys(("d", "dd", "dd_10"), _direction()),
    ),
    "KNMI": Producer(
        ("stn", "yyyymmdd"),
        dict.fromkeys(("ff", "fh", "fg"), _speed("0.1 m/s"))
        | dict.fromkeys(("dd", "ddvec"), _direction(zero_is_calm=True)),
    ),
    "Meteostat": Producer(
        ("wspd", "wdir", "wpgt|coco|tsun|wspd_source"),
        {"wspd": _speed("km/h"), "wdir": _direction()},
    ),
    "NDBC": Producer(
        ("yy|yyyy", "wspd", "gst|gsp"),
        {"wspd": _speed("m/s")} | dict.fromkeys(("wdir", "wd", "dir"), _direction()),
    ),
    "NOAA ISD": Producer(
        ("station", "date", "wnd"),
        {"wnd": _speed("0.1 m/s", part=r"\d+,.,.,(\d+),.") + _direction(part=r"(\d+),.,.,\d+,.")},
    ),
    "NOAA LCD": Producer(
        ("hourlywindspeed",),
        {
            "hourlywindspeed": _speed(
                None, part=_SUSPECT, advice=" NOAA's LCD files come in 'mph' or in 'm/s'."
            ),
            "hourlywinddirection": _direction(part=_SUSPECT),
        },
    ),
}
# Files without a header, known by the shape of a row.
_HEADERS = {
    r"\d{4}-\d\d-\d\d,\d\d(,[-\d.]*){11}": (  # Meteostat's hourly bulk files
        "date hour temp dwpt rhum prcp snow wdir wspd wpgt pres tsun coco"
    ),
}


def documented_wind(names: Sequence[str]) -> Mapping[str, Sequence[Mapping[str, Any]]]:
    """The wind columns of the producer whose header this is, if any."""
    header = {plain(name) for name in names}
    for signature, wind in _PRODUCERS.values():
        if header & wind.keys() and all(header & set(names.split("|")) for names in signature):
            return wind
    return {}


def documented_header(row: Sequence[str]) -> list[str] | None:
    line = ",".join(row)
    return next(
        (names.split() for shape, names in _HEADERS.items() if re.fullmatch(shape, line)), None
    )
