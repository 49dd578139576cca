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

# Lower-case names, once a height such as "10", "_100m" or "10m_" is taken off either end.
NAMES = {
    **STANDARD_NAMES,
    **dict.fromkeys(("u", "ua", "uwnd", "ugrd", "uwind", "u_wind", "wind_u"), Meaning("u")),
    **dict.fromkeys(("v", "va", "vwnd", "vgrd", "vwind", "v_wind", "wind_v"), Meaning("v")),
    "u_component_of_wind": Meaning("u"),
    "v_component_of_wind": Meaning("v"),
    "uas": Meaning("u", 10),
    "vas": Meaning("v", 10),
    "sfcwind": Meaning("speed", 10),
    "sfcwindfromdir": Meaning("direction", 10),
    **dict.fromkeys(("ws", "si", "wspd", "speed", "windspeed", "wspeed"), Meaning("speed")),
    **dict.fromkeys(
        ("wd", "wdir", "direction", "wind_direction", "winddirection", "wind_dir", "winddir"),
        Meaning("direction"),
    ),
}

GRIB_IDS = {
    131: Meaning("u"),
    132: Meaning("v"),
    165: Meaning("u", 10),
    166: Meaning("v", 10),
    228246: Meaning("u", 100),
    228247: Meaning("v", 100),
    228239: Meaning("u", 200),
    228240: Meaning("v", 200),
    10: Meaning("speed"),
    207: Meaning("speed", 10),
    228249: Meaning("speed", 100),
    3031: Meaning("direction"),
    260260: Meaning("direction", 10),
}

# Found in a name, long name, standard name or cell method, these rule a variable out.
NOT_THE_WIND = (
    r"gust|neutral|wave|swell|current|stress|sea.?water|sea.?ice|stokes|standard.?dev|"
    r"(\b|_)(std|stdev|sigma|variance|max|maximum|min|minimum|error|uncertainty|qc)(\b|_)"
)

HEIGHT_COORDINATES = ("height", "heightAboveGround", "height_above_ground")
METRES = ("m", "metre", "metres", "meter", "meters")
X_DIMENSIONS = ("x", "west_east", "rlon", "xc", "nx", "i")
Y_DIMENSIONS = ("y", "south_north", "rlat", "yc", "ny", "j")
