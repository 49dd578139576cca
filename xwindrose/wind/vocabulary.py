"""What wind variables are called. Discovery reads these tables; a new product needs only a row."""

from typing import NamedTuple


class Meaning(NamedTuple):
    role: str  # "u", "v", "speed" or "direction"
    height: float | None = None  # metres, where the name implies them
    follows_grid: bool = False
    convention: str = "from"


STANDARD_NAMES = {
    "eastward_wind": Meaning("u"),
    "northward_wind": Meaning("v"),
    "x_wind": Meaning("u", follows_grid=True),
    "y_wind": Meaning("v", follows_grid=True),
    "grid_eastward_wind": Meaning("u", follows_grid=True),
    "grid_northward_wind": Meaning("v", follows_grid=True),
    "wind_speed": Meaning("speed"),
    "wind_from_direction": Meaning("direction"),
    "wind_to_direction": Meaning("direction", convention="to"),
}

# Names in lower case, without their height, their punctuation and any FILLERS.
_SPELLINGS = {
    Meaning("u"): "u ua uwnd ugrd uwind windu ucomponentwind zonalwind umet",
    Meaning("v"): "v va vwnd vgrd vwind windv vcomponentwind meridionalwind vmet",
    Meaning("speed"): "ws si ff wsp wspd wspeed speed windspd",
    Meaning("direction"): "wd dd wdir direction winddir winddirection",
    Meaning("u", 10): "uas",
    Meaning("v", 10): "vas",
    Meaning("speed", 10): "sfcwind",
    Meaning("direction", 10): "sfcwindfromdir",
}
NAMES = {
    **{name.replace("_", ""): meaning for name, meaning in STANDARD_NAMES.items()},
    **{name: meaning for meaning, names in _SPELLINGS.items() for name in names.split()},
}
FILLERS = (
    "at|of|mean|avg|ave|average|arith|arithmetic|scalar|vec|vector|horizontal|true|inst|"
    "height|above|ground|aboveground|agl"
)
ALWAYS_TRUE_NORTH = ("ua", "uas", "umet", "zonalwind", "eastwardwind")

GRIB_IDS = {
    131: Meaning("u"),
    132: Meaning("v"),
    165: Meaning("u", 10),
    166: Meaning("v", 10),
    228246: Meaning("u", 100),
    228247: Meaning("v", 100),
    228239: Meaning("u", 200),
    228240: Meaning("v", 200),
    235165: Meaning("u", 10),
    235166: Meaning("v", 10),
    10: Meaning("speed"),
    207: Meaning("speed", 10),
    228249: Meaning("speed", 100),
    228241: Meaning("speed", 200),
    3031: Meaning("direction"),
    260260: Meaning("direction", 10),
}
GRIB_FLAGS = "resolutionAndComponentFlags"

# Found in a name, long name, standard name or cell method, these rule a variable out.
NOT_THE_WIND = (
    r"gust|neutral|(?<!micro)wave|swell|current|stress|sea.?water|sea.?ice|ocean.*veloc|stokes|"
    r"drift|momentum|standard.?dev|shear|anomal|tendenc|apparent|(ship|platform).relative|"
    r"(?<!earth.)(?<!grid.)relative.wind|"
    r"\b(std|stdev|stddev|sd|variance|max|maximum|minimum|peak|error|uncertainty|qc|flag)\b|"
    r"(?<!\d.)\bmin\b|\bsigma\b(?!.(level|\d))"
)

CONVENTIONS = {"from": "from", "meteorological": "from", "to": "to", "oceanographic": "to"}

HEIGHT_COORDINATES = r"(heights?|height_?above_?ground)_?\d*"
LEVEL_DIMENSIONS = ("z", "zlev", "hgt", "lev", "level")  # heights too, if in units of length
VERTICAL_DIMENSIONS = (
    r".*(height|lev|pres|isobaric|hybrid|altitude|gate).*|n?z|hgt|alt|range|bottom_top"
)
X_DIMENSIONS = ("x", "west_east", "rlon", "xc", "nx", "i")
Y_DIMENSIONS = ("y", "south_north", "rlat", "yc", "ny", "j")
