"""What some producers document about their files, and the files do not say."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from xwindrose.wind.vocabulary import plain


class Producer(NamedTuple):
    """`signature` has the names that must be in the header, with | for "or". `wind` has the only
    wind columns, each as the fields of one or two `Column`s."""

    signature: tuple[str, ...]
    wind: Mapping[str, Sequence[Mapping[str, Any]]]


def _speed(units: str | None, **more: Any) -> list[dict[str, Any]]:
    return [{"role": "speed", "units": units, **more}]


def _direction(units: str = "degree", **more: Any) -> list[dict[str, Any]]:
    return [{"role": "direction", "units": units, **more}]


_SUSPECT = r"(.*?)s?"
_PRODUCERS = {
    "BoM": Producer(
        ("sort_order", "wmo"), {"wind_spd_kmh": _speed("km/h"), "wind_dir[80]": _direction()}
    ),
    "DWD": Producer(
        ("stations_id", "mess_datum"),
        dict.fromkeys(("f", "ff", "ff_10", "fm"), _speed("m/s"))
        | dict.fromkeys(("d", "dd", "dd_10"), _direction()),
    ),
    "DWD reference years": Producer(("rw", "hw"), {"wg": _speed("m/s"), "wr": _direction()}),
    "ECCC": Producer(
        ("climate id|climate_identifier|climate_id|id climatologique",),
        dict.fromkeys(
            ("wind spd (km/h)", "wind_speed", "wind_spd", "vit. du vent (km/h)"), _speed("km/h")
        )
        | dict.fromkeys(
            ("wind dir (10s deg)", "wind_direction", "wind_dir", "dir. du vent (10s deg)"),
            _direction("10 degree", zero_is_calm=True),
        ),
    ),
    "ENGIE": Producer(("ba_avg", "va_avg"), {"ws_avg": _speed("m/s"), "wa_avg": _direction()}),
    "IEM": Producer(
        ("station", "valid", "sknt|sped"),
        {"sknt": _speed("knots"), "sped": _speed("mph"), "drct": _direction()}
        | {"gust": [{"role": None, "units": "knots"}]},
    ),
    "Jena": Producer(("max. wv (m/s)",), {"wv (m/s)": _speed("m/s"), "wd (deg)": _direction()}),
    "KNMI": Producer(
        ("stn", "yyyymmdd"),
        dict.fromkeys(("ff", "fh", "fg"), _speed("0.1 m/s"))
        | dict.fromkeys(("dd", "ddvec"), _direction(zero_is_calm=True)),
    ),
    "Météo-France": Producer(
        ("num_poste|numer_sta", "nom_usuel|pmer"),
        {"ff": _speed("m/s"), "dd": _direction(zero_is_calm=True)},
    ),
    "MeteoSwiss": Producer(
        ("station_abbr|stn",),
        dict.fromkeys(("fkl010z0", "fkl010h0", "fkl010d0"), _speed("m/s"))
        | dict.fromkeys(("dkl010z0", "dkl010h0", "dkl010d0"), _direction()),
    ),
    "Meteostat": Producer(
        ("wspd", "wdir", "wpgt|coco|tsun|wspd_source"),
        {"wspd": _speed("km/h"), "wdir": _direction()},
    ),
    "NDBC": Producer(
        ("yy|yyyy", "wspd", "gst|gsp"),
        {"wspd": _speed("m/s")} | dict.fromkeys(("wdir", "wd", "dir"), _direction()),
    ),
    "NOAA GHCNh": Producer(
        ("wind_speed_measurement_code",),
        {"wind_speed": _speed("m/s"), "wind_direction": _direction()},
    ),
    "NOAA GSOD": Producer(("wdsp", "mxspd"), {"wdsp": _speed("knots")}),
    "NOAA ISD": Producer(
        ("station", "date", "wnd"),
        {  # quality codes 3 and 7 mean erroneous
            "wnd": _speed("0.1 m/s", part=r"\d+,.,.,(\d+),[^37]")
            + _direction(part=r"(\d+),[^37],.,\d+,.")
        },
    ),
    "NOAA ISD, abbreviated": Producer(
        ("yr--modahrmn",), {"spd": _speed("mph"), "dir": _direction()}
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
    "NSRDB": Producer(
        ("minute", "ghi", "dni", "wind speed", "wind direction"),
        {"wind speed": _speed("m/s"), "wind direction": _direction()},
    ),
    "PVGIS": Producer(
        ("g(h)|h_sun",), {"ws10m": _speed("m/s", height=10), "wd10m": _direction(height=10)}
    ),
    "rp5": Producer(("t", "p", "u", "vv", "td"), {"ff": _speed("m/s"), "dd": _direction()}),
    "Vortex": Producer(("yyyymmdd", "hhmm"), {"m(m/s)": _speed("m/s"), "d(deg)": _direction()}),
}
# Files without a header, known by the shape of a row.
_HEADERS = {
    r"\d{4}-\d\d-\d\d,\d\d(,[-\d.]*){11}": (  # Meteostat's hourly bulk files
        "date hour temp dwpt rhum prcp snow wdir wspd wpgt pres tsun coco"
    ),
    r"\d{4}(,\d\d){3}(,-?\d+){2},(-9999|9\d{3}|10\d{3})(,-?\d+){5}": (  # NOAA's ISD-Lite
        "year month day hour temp dew pressure direction speed(0.1m/s) sky rain1 rain6"
    ),
}
_CHANNEL_NOTE = re.compile(r"(channel|description|height|units)[ #:]*\t(.*)", re.IGNORECASE)


def documented_wind(names: Sequence[str]) -> Mapping[str, Sequence[Mapping[str, Any]]]:
    """The wind columns of the producer whose header this is, if any."""
    header = {plain(name) for name in names}
    for signature, wind in _PRODUCERS.values():
        if header & wind.keys() and all(header & set(names.split("|")) for names in signature):
            return wind
    return {}


def logger_channels(lines: Sequence[str]) -> dict[str, str]:
    """By number, the sensor, height and units that an NRG logger lists above its table."""
    channels: dict[str, str] = {}
    number = None
    for found in filter(None, map(_CHANNEL_NOTE.match, lines)):
        key, text = found[1].lower(), found[2].strip()
        if key == "channel":
            channels[number := text] = ""
        elif number and key == "description":  # a number there is a model, not a height
            channels[number] += " " + " ".join(filter(str.isalpha, re.split(r"[ .]", text)))
        elif number:
            channels[number] += " " + text
    return channels


def with_channel(name: str, channels: Mapping[str, str]) -> str:
    """A name such as "CH1Avg", followed by what is known of its channel."""
    found = re.fullmatch(r"(?i)ch(\d+)[a-z]+", name)
    return name + channels.get(found[1], "") if found else name


def documented_header(row: Sequence[str]) -> list[str] | None:
    line = ",".join(row)
    return next(
        (names.split() for shape, names in _HEADERS.items() if re.fullmatch(shape, line)), None
    )
