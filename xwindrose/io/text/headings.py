"""What the name of a column says that it holds: wind, time, a place, or a part of a rose."""

import functools
import re

from xwindrose.wind.names import BRACKETS, LONGEST_NAME, read_phrase, take_units
from xwindrose.wind.units import is_unit
from xwindrose.wind.vocabulary import ROLES, TIME_WORDS, meanings, plain, word_set

TIME_PARTS = meanings(
    year="year yr yy yyyy jahr jaar annee ano anno vuosi rok år год 年 년",
    month="month mon mo mm monat maand mois mes mese kk kuukausi miesiąc månad месяц 月 월",
    day="day dy dd tag dag jour dia tg giorno pv päivä dzień день 日 일",
    day_of_year="doy dayofyear jday julianday yday",
    hour="hour hours hr hh hhmm hrmn hourminute stunde uur heure hora ora godzina he uhr "
    "час срок 時 时 时次 시",
    minute="minute minutes min mn mi minuto 分 분",
    second="second seconds sec ss",
)
# Whole names, without spaces or punctuation.
LABELS = meanings(
    station="station stationabbr stationid stationsid stationname stationsname stationcode "
    "stationnumber stationno stn stnid stid srcid site siteid sitename location locationid "
    "locationname havaintoasema standort climateid climateidentifier idclimatologique icao airport "
    "wmo wmoid wban usaf numposte numersta buoy buoyid mast mastid estacion estacao станция "
    "站点 站号 区站号 地点 지점",
    # These tell places apart only in a table whose times repeat or overlap.
    place="id name city cityname place point turbine turbineid turbid windturbinename "
    "device deviceid sensor sensorid lat latitude lon long longitude",
    height="height heightm z zm heightagl measurementheight",
    sector="sector sectors sectorcentre sectorcenter centre center angle theta",
    frequency="frequency frequencies freq freqval sectorfrequency probability prob "
    "sectorprobability relativefrequency windfrequency frequencypercent freqpct haufigkeit",
    share="f p percent percentage pct share fraction weight",
    count="count counts n hours occurrence occurrences samples",
    weibull_A="a c weibulla weibullc aweibull sectorweibulla scale weibullscale",
    weibull_k="k weibullk kweibull sectorweibullk shape weibullshape",
)
TOTALS = word_set(
    "total totals sum summe gesamt totaal all mean average avg min max minimum maximum"
)


@functools.lru_cache(maxsize=4096)
def role_of(name: str, units: str | None = None) -> str | None:
    """What a column may hold. Which of those that may be wind are used is for the judge."""
    phrase = read_phrase(name)
    stated = [unit for unit in (units, phrase.units) if unit]
    could_be_wind = phrase.of_wind or not stated or any(map(is_unit, stated))
    label = LABELS.get(squashed(name)) or LABELS.get(squashed(take_units(name[:LONGEST_NAME])[0]))
    return (could_be_wind and phrase.role(units)) or label or ("share" if name == "%" else None)


def squashed(name: str) -> str:
    """A name's letters and digits, without what is in brackets."""
    return re.sub(r"[\W_]+", "", BRACKETS.sub("", plain(name[:LONGEST_NAME])))


def speaks_of_time(name: str) -> bool:
    pattern = re.fullmatch(r"(yy|aa|jj|dd|mm){3,}(hh.*)?", squashed(name))
    return bool(read_phrase(name).has(TIME_WORDS) or pattern)


def is_heading(cell: str) -> bool:
    """Whether a cell is the name of a column of times or of wind."""
    return role_of(cell) in ROLES or squashed(cell) in TIME_WORDS
