"""The flags that several commands share."""

import functools
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
from xarray.groupers import SeasonGrouper

from xwindrose.summary.grouping import CALENDAR_KEYS

Decorator = Callable[[Any], Any]

# The arguments of `open_wind`, each with its flag's settings.
_READING: dict[str, dict[str, Any]] = {
    "height": {"type": float, "multiple": True, "help": "Metres; may repeat. Default: all."},
    "u": {"metavar": "NAME", "help": "The eastward component, if it is not found."},
    "v": {"metavar": "NAME", "help": "The northward component."},
    "speed": {"metavar": "NAME", "help": "The speed, if it is not found."},
    "direction": {"metavar": "NAME", "multiple": True, "help": "Repeat it to fill gaps."},
    "dim": {"metavar": "NAME", "multiple": True, "help": "What to reduce over. Default: time."},
    "units": {"help": "Of speed, such as knots or '0.1 m/s'."},
    "direction_units": {"help": "Such as radian or '10 degree'."},
    "convention": {"type": click.Choice(["from", "to"]), "help": "What directions mean."},
    "calm": {
        "metavar": "SPEED",
        "help": "The highest calm speed, in m/s or as '2 kt'. Default: 0.",
    },
    "max_speed": {"metavar": "SPEED", "help": "Faster is an error flag, in m/s. Default: 150."},
    "rounding": {"type": float, "help": "Directions were rounded to this many degrees."},
    "speed_rounding": {"metavar": "STEP", "help": "Speeds were rounded to this, such as '1 kt'."},
    "grid_relative": {"is_flag": True, "help": "Whether components follow the grid's axes."},
    "balance": {"type": click.Choice(["month"]), "help": "Weigh each month by its length."},
    "air_density": {"type": float, "help": "In kg/m³, for power density. Default: 1.225."},
    "time": {"metavar": "NAME", "multiple": True, "help": "The time column or columns."},
    "dayfirst": {"is_flag": True, "help": "Whether dates in text put the day first."},
    "missing": {"multiple": True, "help": "A flag for missing values; may repeat."},
    "keep": {"metavar": "NAME", "multiple": True, "help": "Another variable, or all; may repeat."},
    "group": {
        "metavar": "NAME",
        "help": "The netCDF or Zarr group, or Excel sheet, with the wind.",
    },
    "storage_options": {"type": json.loads, "metavar": "JSON", "help": "For a URL, as for fsspec."},
}


def _together(*decorators: Decorator) -> Decorator:
    return lambda command: functools.reduce(lambda c, add: add(c), reversed(decorators), command)


def reading(prefix: str = "") -> Decorator:
    """Flags that say what the samples are. Those with a prefix are left out of the help."""
    flags = []
    for name, settings in _READING.items():
        flag = _flag(prefix, name)
        spelling = f"--{flag}/--no-{flag}" if settings.get("is_flag") else f"--{flag}"
        flags.append(click.option(spelling, default=None, hidden=bool(prefix), **settings))
    if not prefix:
        units = "The unit of speeds in results, plots and --speed-bins, such as kt. Default: m/s."
        flags.append(click.option("--output-units", metavar="UNIT", help=units))
    return _together(*flags)


def reading_options(given: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """What those flags said, as arguments of `open_wind`."""
    options = {}
    for name in _READING:
        value = given[prefix + name]
        if isinstance(value, tuple):
            value = value[0] if len(value) == 1 else list(value) or None
        if value is not None:
            options[name] = value
    if given.get("of") and options.get("keep") != "all":
        options["keep"] = list(dict.fromkeys([*given["keep"], given["of"]]))
    return options


def as_flags(message: str, prefix: str = "") -> str:
    """A message of the library, with "units='knots'" spelled "--units 'knots'"."""

    def flag(found: re.Match[str]) -> str:
        name = _flag(prefix, found["name"])
        if found["truth"]:
            return f"--{name}" if found["truth"] == "True" else f"--no-{name}"
        return f"--{name} {found['value']}" if found["value"] else f"--{name}"

    message = message.replace("Choose one with .sel(...)", "Choose one with --at LAT LON")
    others = "normal|by|sectors|speed_bins|output_units|values|across|field|of|min_coverage"
    keyword = rf"(?P<name>{'|'.join(_READING)}|{others})="
    value = r"(?:(?P<truth>True|False)|(?P<value>'[^']*'|[\d.]*\d)|\.\.\.\))?"
    # A whole word only, as "time=2020/a.nc" is a path.
    return re.sub(rf"(?<!\S)(?:\.windrose\()?{keyword}{value}(?=[.,]?(?:\s|$))", flag, message)


def _flag(prefix: str, name: str) -> str:
    return f"{prefix}{name}".replace("_", "-")


def _groups(ctx: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> list[Any]:
    """Names in capitals, as in DJFM,JJAS, are the seasons of one grouping."""
    names = [name.strip() for value in values for name in value.split(",")]
    seasons = [name for name in names if re.fullmatch("[JFMASOND]+", name)]
    grouper = SeasonGrouper(seasons)
    return [grouper if name in seasons else name for name in names if name not in seasons[1:]]


def _speed_edges(ctx: click.Context, parameter: click.Parameter, text: str | None) -> Any:
    """Left as text, since each edge may state its unit."""
    return text if text is None or text.lower() == "beaufort" else text.split(",")


def _numbers(ctx: click.Context, parameter: click.Parameter, text: str) -> list[float]:
    try:
        return [float(number) for number in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"give numbers with commas between them, not {text!r}.") from None


def _sectors(ctx: click.Context, parameter: click.Parameter, text: str | None) -> Any:
    """One number is a count, and several are edges."""
    numbers: Any = [None] if text is None else _numbers(ctx, parameter, text)
    return numbers if len(numbers) > 1 else numbers[0]


def output(what: str, **settings: Any) -> Decorator:
    settings = settings or {"required": True}
    return _together(
        click.option("-o", "--output", type=click.Path(path_type=Path), help=what, **settings),
        click.option("--overwrite", is_flag=True, help="Replace the output if it exists."),
    )


files = click.argument("files", nargs=-1, required=True)
result_output = output("A netCDF file, or Zarr, CSV or Excel if it ends in .zarr, .csv or .xlsx.")
dataset_output = output("A netCDF file, or Zarr if it ends in .zarr.")
_by = functools.partial(click.option, "--by", multiple=True, callback=_groups, metavar="GROUP")
by = _by(help=f"Group by {', '.join(CALENDAR_KEYS)}, or seasons such as DJFM,JJAS; may repeat.")
panels = _by(
    help=f"A panel for each {', '.join(CALENDAR_KEYS)}, or along a dimension such as level or "
    "station. Give two for rows and columns."
)
map_options = _together(
    click.option("--field", metavar="NAME", help="What colours a map. Default: mean_speed."),
    click.option("--across", type=int, help="About how many roses or arrows fit across a map."),
    click.option("--vmin", type=float, help="The value at the low end of a map's colours."),
    click.option("--vmax", type=float, help="The value at the high end."),
)
sectors = click.option(
    "--sectors", callback=_sectors, metavar="12", help="Their number, or edges such as 340,20,120."
)
speed_bins = click.option(
    "--speed-bins",
    callback=_speed_edges,
    metavar="0,4,8",
    help="Lower edges in the output units, or beaufort.",
)
of = click.option("--of", metavar="NAME", help="A variable to use in place of the speed.")
return_periods = click.option(
    "--return-periods",
    callback=_numbers,
    default="10,50,100",
    metavar="10,50,100",
    help="In years.",
)
point = click.option(
    "--at",
    type=(float, float),
    metavar="LAT LON",
    help="Take the grid's cell there, or the nearest station within 25 km.",
)
cluster = _together(
    click.option("--scheduler", metavar="ADDRESS", help="Compute on a running dask cluster."),
    click.option("--workers", type=click.IntRange(1, 512), help="Compute on new local processes."),
)
