"""The words for wind, matched in any letter case and without accents, for every kind of input."""

import unicodedata

ROLES = ("speed", "direction", "u", "v")
COMPONENTS = ("u", "v")
_SIGNS = str.maketrans("−–∕ı", "--/i")


def plain(text: str) -> str:
    """Text in lower case and without accents."""
    if text.isascii():
        return text.lower().strip()
    letters = unicodedata.normalize("NFKD", text.replace("º", "°").replace("˚", "°"))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return bare.translate(_SIGNS).casefold().strip()


def word_set(text: str) -> frozenset[str]:
    return frozenset(plain(text).split())


def meanings(**words: str) -> dict[str, str]:
    return {word: meaning for meaning, text in words.items() for word in plain(text).split()}


# Attributes that are a standard.

STANDARD_NAMES = meanings(
    u="eastward_wind x_wind grid_eastward_wind",
    v="northward_wind y_wind grid_northward_wind",
    speed="wind_speed",
    direction="wind_from_direction wind_to_direction",
)
GRIB_IDS: dict[int, tuple[str, float | None]] = {  # the role, and the height in metres
    131: ("u", None),
    132: ("v", None),
    165: ("u", 10),
    166: ("v", 10),
    228246: ("u", 100),
    228247: ("v", 100),
    228239: ("u", 200),
    228240: ("v", 200),
    235165: ("u", 10),
    235166: ("v", 10),
    10: ("speed", None),
    207: ("speed", 10),
    228249: ("speed", 100),
    228241: ("speed", 200),
    3031: ("direction", None),
    260260: ("direction", 10),
}
GRIB_FLAGS = "resolutionAndComponentFlags"
CONVENTIONS = {"from": "from", "meteorological": "from", "to": "to", "oceanographic": "to"}

# The words of a name.

WIND = word_set(
    "wind winds wnd vind vent vento viento tuulen wiatru větru vetra vjetra szél rüzgar angin "
    "ανέμου ветер ветра вітер вітру 风 風 바람"
)
# Words that name a quantity of the wind by themselves,
WIND_QUANTITIES = meanings(
    speed="ws wspd wspm wsp wspeed wdsp wdspd awnd si ff sknt sped anem anemo anemometer hws "
    "风速 風速 풍속",
    direction="wd wdir wdr wdirection drct dd ddd vane hwd 风向 風向 풍향",
)
# words that may as well describe a rotor, a ship or a wave,
QUANTITIES = meanings(
    speed="speed speeds spd magnitude velocity vel geschwindigkeit snelheid hastighet hastighed "
    "vitesse velocidad velocidade velocita nopeus predkosc rychlost rýchlosť hitrost "
    "brzina sebesség hız hızı kecepatan ταχύτητα скорость швидкість 速度",
    direction="direction directions dir dirn bearing richtung richting retning riktning direccion "
    "direcao direzione suunta suunnan kierunek směr smjer irány yön yönü arah διεύθυνση "
    "направление напрям напрямок 方向",
    u="u ua uas eastward zonal",
    v="v va vas northward meridional",
)
# and words that may be an axis, or the side of a mast that a sensor is on.
AXES = meanings(u="x east e", v="y north n")
BOOM = r"[a-e]|[nsew]{1,3}"
TOWARDS = word_set("to toward towards oceanographic")
IMPLIED_UNITS = {"sknt": "knots", "sped": "mph"}
UNIT_WORDS = word_set("mph kmh kph kmph knots knot kts kt mps degrees degree deg radians rad")
FOREIGN_UNITS = {
    **dict.fromkeys(word_set("м/с м/сек м/c 米/秒 米每秒"), "m/s"),
    **dict.fromkeys(word_set("км/ч км/год km/u km/t 公里/小时 千米/小时"), "km/h"),
    **dict.fromkeys(word_set("узлы уз knoten noeuds nœuds nudos nodi 节 ノット"), "knots"),
    **dict.fromkeys(word_set("град градусы градусах gradi 度"), "degree"),
}
OTHER_UNITS = word_set("bft beaufort hz rpm gon баллы 级")  # units that cannot be converted
# Other statistics of the wind, and other things that have a speed or a direction.
OTHER_THINGS = word_set(
    "gust gusts gusting gst peak max maximum maxi hi high highest fastest min minimum lull low "
    "std stddev stdev stdv sd sdd sdev sig sigma dev deviation standard var variance cov ti "
    "turbulence flag flags qc qa qual quality status code source type count samples valid "
    "availability err error uncertainty bias diff difference ratio range sin cos shear veer "
    "offset slope anom anomaly trend spread flux friction star squared cubed bin sector class "
    "index mask vertical vert up neutral stress chill run power energy density temp "
    "temperature time wave waves swell current currents water sea mwd rotor generator nacelle "
    "yaw ship sound platform vessel aircraft airspeed storm apparent relative rel tmx tmn "
    "mxgst dispersion boe boen spitze rafale rafales racha rajada stoot raffica poryw puuska "
    "lag lagged roll rolling percentile quantile maxima maximo maximale minima "
    "порыв порыва порывы порывов порив макс максимальная максимальной минимальная ско "
    "最大 最小 极大 極大 瞬間 阵风 陣風 标准差 標準偏差 偏差 湍流 垂直 鉛直 机舱 "
    "品質情報 均質番号 质控 최대 최소 순간 플래그"
)
NUMBERED = word_set("sensor turbine wtg wt t")  # a number after one of these is no height
# Endings of a variable that describes another, as in "wind_speed_q" and "wind_speed_unit_id".
ABOUT_ANOTHER = word_set("q j unit units attributes indicator indicateur method")
# Words that change nothing.
FILLERS = word_set(
    "avg ave average averaged mean arith arithmetic med media medio moyenne mittel mittlere hourly "
    "daily inst obs observed measured horizontal horiz hor scalar vec vector resultant true from "
    "which blowing at in of the de del du do component comp grd grid air surface sfc hub height "
    "above ground agl level top ch channel sensor mast met sonic cup smp wvc wvt north south east "
    "going meteorological moyen middel medel keski keskiarvo "
    "west value horaria средняя среднее средней на высоте "
    "平均 最多 瞬时 水平 实测 高度 处 测风塔 평균 최다"
)
TIME_WORDS = word_set(
    "time times date dates datetime timestamp stamp tmstamp valid dt ts t utc gmt epoch unix "
    "unixtime datum zeit zeitstempel uhrzeit tijd tid dato fecha data horodatage дата время "
    "时间 時間 日期 年月日 年月日時 日時 日付 時刻 일시 날짜 시간"
)
KNOWN = frozenset().union(
    *(WIND, WIND_QUANTITIES, QUANTITIES, TOWARDS, UNIT_WORDS, OTHER_UNITS),
    *(OTHER_THINGS, FILLERS, TIME_WORDS),
)

# Whole names, as patterns.

CMIP_SURFACE = r"[uv]as|sfcwind(fromdir)?"  # at 10 m, and averaged over a step of a day or more
# Components as weather models name them, which therefore lie along the earth's or a grid's axes.
MODEL_COMPONENTS = r"(var_)?([uv]\d+m?|\d+m?_?[uv]|[uv](as?|wnd|grd|met)|w[uv]_42[23]).*"
TRUE_COMPONENTS = r"[uv](as?|met)(?![a-z]).*|.*(zonal|meridional).*"
GRID_COMPONENTS = r"([xy]|grid_(east|north)ward)_wind(?![a-z]).*"

# Phrases in descriptions.

NEUTRAL = r"neutral|stress.equivalent"
NOT_THE_WIND = (
    r"gust|neutral|(?<!micro)wave|swell|current|stress|sea.?water|sea.?ice|ocean.*veloc|stokes|"
    r"drift|momentum|standard.?dev|shear|anomal|tendenc|apparent|(ship|platform).relative|"
    r"(?<!earth.)(?<!grid.)relative.wind|nudge|uncorrected|"
    r"\b(std|stdev|stddev|sd|variance|max|maximum|minimum|peak|error|uncertainty|qc|flag)\b|"
    r"(?<!\d.)\bmin\b|\bsigma\b(?!.(level|\d))"
)
OTHER_ANGLES = r"lat|lon|zenith|azimuth|elev|head|course|pitch|roll|tilt|temp|vertical"
EARTH_AXES = r"earth|true.north|eastward|northward"
GRID_AXES = r"grid.?(relative|east|north)|(relative to|along)( the)?( model)? grid"
INSTRUMENT_AXES = (
    r"(anemometer|instrument|sonic|sensor)('?s)?\W+(\w+\W+)?(ax[ie]s|frame|coord)|"
    r"stream.?wise|unrotated|(along|cross).?(wind|stream)|longitudinal|lateral"
)
TROPICAL_MOORINGS = r"\b(TAO|TRITON|PIRATA|RAMA)\b"  # their WD_410 points towards; others' do not
TIME_MEAN = (
    r"time: mean|(daily|weekly|monthly|annual)\W+(\w+\W+){0,2}(mean|av[eg])|mean daily|"
    r"^(frequency: (day|mon|yr)|grib steptype: avg\w*|statistic: mean)$"
)

# Words in place of a number.

BLANKS = word_set("nan -nan na n/a #n/a <na> null none nat") | {""}
CALM = word_set(
    "calm calms calme calma calmo windstil windstille cisza штиль ш безветрие "
    "静穏 静风 靜風 无风 정온"
)
VARIABLE = word_set(
    "vrb var cv variable variabile variável umlaufend veranderlijk переменное переменный змінний "
    "不定"
)
_POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
COMPASS = {point: 22.5 * index for index, point in enumerate(_POINTS.split())}
COMPASS_WORDS = meanings(
    n="north nord noord norte nor norr север северо севера северный північ північно північний пн "
    "北 북",
    e="east ost oost øst est este leste восток востоко востока восточно восточный схід східно "
    "східний сх 東 东 동",
    s="south süd zuid sur sul syd sør юг юго юга южный південь південно південний пд 南 남",
    w="west ouest oeste ovest vest väst запад западо запада западно западный захід західно "
    "західний зх 西 서",
)
AROUND_COMPASS_WORDS = word_set("wind blowing from the erly ern en ветер дующий с 风 風 偏 풍")
# The letters for north, east, south and west, the likeliest first, each with a pattern for the
# names of directions in its languages.
COMPASS_LETTERS = {
    "nesw": "direction",
    "nosw": "richtung",
    "nozw": "richting",
    "neso": "direcc|direca|direz|vi?ent",
    "nlso": "direca|vento",
    "nosv": "riktning",
    "nøsv": "retning",
    "svjz": "smer",
    "kdgb": "yon",
    "свюз": "напр",
}

# Coordinates.

HEIGHT_COORDINATES = r"(heights?|height_?above_?ground)_?\d*"
LEVEL_DIMENSIONS = ("z", "zlev", "hgt", "lev", "level")  # heights too, if in units of length
VERTICAL_DIMENSIONS = (
    r".*(height|lev|pres|isobaric|hybrid|altitude|gate).*|n?z|hgt|alt|range|bottom_top"
)
X_DIMENSIONS = ("x", "west_east", "rlon", "xc", "nx", "i")
Y_DIMENSIONS = ("y", "south_north", "rlat", "yc", "ny", "j")
