"""The words that files use, in lower case and without accents."""

import functools
import re
import unicodedata


def plain(text: str) -> str:
    """Text as the tables here spell it."""
    if text.isascii():
        return text.lower().strip()
    letters = unicodedata.normalize("NFKD", text.replace("º", "°").replace("˚", "°"))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return bare.replace("−", "-").replace("–", "-").casefold().strip()


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _meanings(**words: str) -> dict[str, str]:
    return {word: meaning for meaning, text in words.items() for word in text.split()}


WIND = _words("wind winds wnd vind vent vento viento tuulen wiatru 风")
# Words that name the wind's speed or direction by themselves,
WIND_QUANTITIES = _meanings(
    speed="ws wspd wsp wspeed wdsp awnd ff sknt sped anem anemo anemometer 风速 風速",
    direction="wd wdir wdr wdirection drct dd ddd vane 风向 風向",
)
# and words that may as well describe a rotor, a ship or a wave.
QUANTITIES = _meanings(
    speed="speed speeds spd velocity vel geschwindigkeit snelheid hastighet hastighed vitesse "
    "velocidad velocidade velocita nopeus predkosc",
    direction="direction directions dir dirn bearing richtung richting retning riktning direccion "
    "direcao direzione suunta kierunek",
    u="u uwnd uwind ugrd ua uas ucomp eastward zonal",
    v="v vwnd vwind vgrd va vas vcomp northward meridional",
)
IMPLIED_UNITS = {"sknt": "knots", "sped": "mph"}
TOWARDS = _words("to toward towards")
UNIT_WORDS = _words("mph kmh kph kmph knots knot kts kt mps degrees degree deg radians rad")
# Other statistics of the wind, and other things that have a speed or a direction.
NOT_THE_WIND = _words(
    "gust gusts gusting gst peak max maximum maxi hi high highest fastest min minimum lull low "
    "std stddev stdev stdv sd sdev sig sigma dev deviation standard var variance cov ti turbulence "
    "flag flags qc qa qual quality status code source type count samples valid availability "
    "err error uncertainty bias diff difference ratio range sin cos shear veer offset slope "
    "vertical vert up neutral stress chill run power energy density temp temperature time "
    "wave waves swell current currents water sea mwd rotor generator nacelle yaw ship sound "
    "apparent relative tmx tmn mxgst dispersion boe boen spitze rafale rafales racha rajada stoot"
)
# Endings of a column that describes another, as in "wind_speed_q" and "wind_speed_unit_id".
ABOUT_A_COLUMN = _words("q j unit units attributes indicator indicateur method")
# Words that change nothing.
FILLERS = _words(
    "avg ave average averaged mean med media medio moyenne mittel mittlere hourly daily obs "
    "observed measured horizontal horiz hor scalar vector resultant true from at in of the de del "
    "du do component comp surface sfc hub height agl level top ch channel sensor mast met sonic "
    "cup smp wvc wvt north south east west value"
)
# Units that are sure to be neither a speed nor an angle that xwindrose converts.
OTHER_UNITS = _words("bft beaufort hz rpm gon")

TIME_PARTS = _meanings(
    year="year yr yy yyyy jahr jaar annee ano anno 年",
    month="month mon mo mm monat maand mois mes 月",
    day="day dy dd tag dag jour dia tg 日",
    day_of_year="doy dayofyear jday julianday yday",
    hour="hour hours hr hh hhmm hrmn stunde uur heure hora he uhr 時 时",
    minute="minute minutes min mn mi minuto 分",
    second="second seconds sec ss",
)
TIME_WORDS = _words(
    "time times date dates datetime timestamp stamp tmstamp valid dt ts t utc gmt epoch unix "
    "unixtime datum zeit zeitstempel uhrzeit tijd tid dato fecha data horodatage 时间 日期"
)
KNOWN = frozenset().union(
    *(WIND, WIND_QUANTITIES, QUANTITIES, TOWARDS, UNIT_WORDS),
    *(NOT_THE_WIND, FILLERS, OTHER_UNITS, TIME_WORDS),
)
BOOM = re.compile(r"[a-e]|[nsew]{1,3}")  # which of two sensors at one height
BRACKETS = re.compile(r"[(\[{]([^(\[{}\])]*)[)\]}]")

# Whole names, without spaces or punctuation.
LABELS = _meanings(
    station="station stationabbr stationid stationsid stationname stationsname stationcode "
    "stationnumber stationno stn stnid stid srcid site siteid sitename location locationid "
    "locationname standort climateid climateidentifier idclimatologique icao airport wmo wmoid "
    "wban usaf numposte buoy buoyid mast mastid estacion",
    # These tell places apart only in a table whose times repeat or overlap.
    place="id name city cityname place point turbine turbineid device deviceid sensor sensorid "
    "lat latitude lon long longitude",
    height="height heightm z zm heightagl measurementheight",
    sector="sector sectors sectorcentre sectorcenter centre center angle theta",
    frequency="frequency frequencies freq freqval sectorfrequency probability prob "
    "sectorprobability relativefrequency windfrequency frequencypercent freqpct haufigkeit",
    share="f p percent percentage pct share fraction weight",
    count="count counts n hours occurrence occurrences samples",
    weibull_A="a c weibulla weibullc aweibull sectorweibulla scale weibullscale",
    weibull_k="k weibullk kweibull sectorweibullk shape weibullshape",
)
TOTALS = _words("total totals sum summe gesamt totaal all mean average avg min max minimum maximum")

BLANKS = _words("nan -nan na n/a #n/a <na> null none nat") | {""}
FLAGS = _words("m mm vrb var variable missing inf -inf +inf infinity -infinity nd x err error")
CALM = _words("calm calms calme calma windstil windstille")
_POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
COMPASS = {point: 22.5 * index for index, point in enumerate(_POINTS.split())}
# North, east, south and west in English, German, Dutch, the Romance languages, Portuguese, Swedish,
# and Danish and Norwegian. O is east in some and west in others.
COMPASS_LETTERS = ("nesw", "nosw", "nozw", "neso", "nlso", "nosv", "nøsv")


@functools.lru_cache(maxsize=4096)
def split_letters(letters: str) -> tuple[str, ...] | None:
    """Letters as a run of known words, so that letter case does not matter."""
    if not letters or letters in KNOWN:
        return (letters,) if letters else ()
    for cut in range(min(len(letters) - 2, 20), 1, -1):
        if letters[:cut] in KNOWN and (rest := split_letters(letters[cut:])):
            return (letters[:cut], *rest)
    return None
