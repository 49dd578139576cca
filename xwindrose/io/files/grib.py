"""GRIB through cfgrib, with one Dataset for each parameter, kind of level and height.

cfgrib makes one array of fields that are alike, and refuses or overwrites the rest. So the fields
are sorted here first, and it is handed one set at a time.
"""

import functools
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xwindrose._core.checks import listing
from xwindrose._core.errors import import_extra, warn
from xwindrose.io.files.archives import scratch_for
from xwindrose.io.files.reader import Reading, lazy_values
from xwindrose.wind.options import as_tuple
from xwindrose.wind.vocabulary import GRIB_FLAGS, GRIB_IDS

_HEIGHT = "heightAboveGround"
_TIME = "valid_time"  # in place of a forecast's start and step
_CELL_METHODS = {"avg": "mean", "max": "maximum", "min": "minimum", "sd": "standard_deviation"}
_GRID_KEYS = ("md5GridSection", "gridType", "numberOfPoints", "uvRelativeToGrid")
_POSITION_KEYS = (_TIME, "number", "level:float", "directionNumber", "frequencyNumber")


class Kind(NamedTuple):
    """What the fields of one variable share. Analyses, forecasts and members are of one kind."""

    parameter: int
    level: str
    step: str  # "instant", or a statistic over time such as "avg"


class Field(NamedTuple):
    keys: dict[str, Any]
    offset: Any


def open_grib(path: Path, reading: Reading) -> list[xr.Dataset]:
    cfgrib = import_extra("cfgrib", "grib")
    index = cfgrib.dataset.open_fileindex(
        cfgrib.FileStream(str(path.resolve()), errors="raise"),
        f"{scratch_for(path)}.{{short_hash}}.idx",
        cfgrib.dataset.compute_index_keys([_TIME]),
    )
    kinds: dict[Kind, list[Field]] = {}
    for values, offsets in index.iter_index():
        keys = dict(zip(index.index_keys, values, strict=True))
        kind = Kind(keys["paramId"], keys["typeOfLevel"], keys["stepType"])
        kinds.setdefault(kind, []).extend(Field(keys, offset) for offset in offsets)
    names = _names({kind: index.get_field(fields[0].offset) for kind, fields in kinds.items()})
    wind, datasets, dropped = _wind(kinds, reading), [], []
    _check_means(path, kinds, wind, names)
    for kind in dict.fromkeys(wind + _named(names, reading)):
        for fields in _grouped(kinds[kind], _GRID_KEYS):
            kept, rest = _latest_runs(fields)
            dataset = _dataset(index, kept, names[kind])
            if kind not in wind:
                dataset[names[kind]].attrs["windrose_kept"] = 1
            datasets += _at_each_height(dataset)
            dropped += rest
    if dropped:
        _warn_of_repeats(path, dropped)
    return datasets


def _names(messages: dict[Kind, Any]) -> dict[Kind, str]:
    """cfgrib's names, and after them whatever tells apart the kinds that share one."""
    names = {}
    for kind, message in messages.items():
        name = message.get("cfVarName", "unknown")
        names[kind] = message.get("shortName", name) if name in ("unknown", "undef") else name
    for part in "level", "step", "parameter":
        variants = Counter(name for name, _ in {(n, getattr(k, part)) for k, n in names.items()})
        names = {
            kind: f"{name}_{getattr(kind, part)}" if variants[name] > 1 else name
            for kind, name in names.items()
        }
    return names


def _wind(kinds: Iterable[Kind], reading: Reading) -> list[Kind]:
    """A whole model's output has wind on many kinds of level."""
    wind = [kind for kind in kinds if kind.parameter in GRIB_IDS]
    for part, best in () if reading.names else (("level", _HEIGHT), ("step", "instant")):
        preferred = [kind for kind in wind if getattr(kind, part) == best]
        wind = preferred if len(preferred) > 1 else wind  # it takes two to make a wind
    return wind or list(kinds)


def _check_means(
    path: Path, kinds: dict[Kind, list[Field]], wind: list[Kind], names: dict[Kind, str]
) -> None:
    """Means over time give way to instant values, which must not lose a time in silence."""
    times = {kind: {field.keys[_TIME] for field in fields} for kind, fields in kinds.items()}
    means = {kind._replace(step="avg"): times[kind] for kind in wind}
    if lost := [names[k] for k in means if k not in wind and times.get(k, set()) - means[k]]:
        warn(
            f"{path} has instant wind, which is used, and at other times means, which are not. "
            f"To use those, name {listing(lost)} with u= and v=, or speed= and direction=."
        )


def _named(names: dict[Kind, str], reading: Reading) -> list[Kind]:
    """The kinds that the user asks for. A name may go on with a height, as in u_80m."""
    found = [
        [kind for kind, own in names.items() if f"{name}_".startswith(f"{own}_")]
        for name in (*reading.names, *as_tuple(reading.keep))
    ]
    # "all" matches none, and so does a mistake, for which the error should list every name.
    return [kind for kinds in found for kind in kinds] if all(found) else list(names)


def _grouped(fields: Sequence[Field], keys: Sequence[str]) -> list[list[Field]]:
    groups: dict[tuple[Any, ...], list[Field]] = {}
    for field in fields:
        groups.setdefault(tuple(field.keys[key] for key in keys), []).append(field)
    return list(groups.values())


def _latest_runs(fields: Sequence[Field]) -> tuple[list[Field], list[tuple[Field, Field]]]:
    """One field for each time, member and level; and each other field with the one that won."""
    if any(field.keys["number"] != "undef" for field in fields):
        for field in fields:  # an analysis has no member number, and goes with the control
            field.keys["number"] = 0 if field.keys["number"] == "undef" else field.keys["number"]
    kept, dropped = [], []
    for rivals in _grouped(fields, _POSITION_KEYS):
        best, *rest = sorted(rivals, key=lambda one: (_lead(one), one.keys["dataType"] != "an"))
        kept.append(best)
        dropped += [(field, best) for field in rest]
    return kept, dropped


def _lead(field: Field) -> float:
    """The hours from the start of the run."""
    return 0 if field.keys["endStep"] == "undef" else field.keys["endStep"]


def _warn_of_repeats(path: Path, dropped: Sequence[tuple[Field, Field]]) -> None:
    loser, winner = min(dropped, key=lambda pair: pair[0].keys[_TIME])
    when = np.datetime64(loser.keys[_TIME], "s").astype("M8[m]")
    choice = "The first of each is kept."
    if _lead(loser) != _lead(winner):
        choice = (
            f"Its forecast runs overlap, and the field of the latest run is kept: at {when}, step "
            f"{_lead(winner):g} h and not step {_lead(loser):g} h."
        )
    warn(f"{path} repeats the time of {len(dropped):,} fields. {choice}")


def _dataset(index: Any, fields: Sequence[Field], name: str) -> xr.Dataset:
    cfgrib = import_extra("cfgrib", "grib")
    # cfgrib wants one value of every other key, such as the dataType of analysis or forecast.
    alike = (fields[0].keys | {key: one.keys[key] for key in _POSITION_KEYS} for one in fields)
    rows = [(tuple(keys.values()), [one.offset]) for keys, one in zip(alike, fields, strict=True)]
    built = cfgrib.dataset.open_from_index(
        type(index)(index.fieldset, index.index_keys, field_ids_index=rows),
        read_keys=[GRIB_FLAGS],
        time_dims=[_TIME],
        squeeze=False,
        errors="raise",
    )
    variables = {}
    for key, variable in built.variables.items():
        values = variable.data
        if not isinstance(values, np.ndarray):
            key, read = name, functools.partial(_read_fields, values)
            values = lazy_values(Path(index.fieldset.path), values.shape, values.dtype, read)
        variables[key] = xr.Variable(variable.dimensions, values, variable.attributes)
    array = variables[name]
    map_dims = array.dims[-1:] if "values" in array.dims else array.dims[-2:]
    blocks = {dim: size if dim in map_dims else 1 for dim, size in array.sizes.items()}
    array.encoding["preferred_chunks"] = blocks
    dataset = xr.decode_cf(xr.Dataset(variables, attrs=built.attributes), decode_timedelta=False)
    single = [dim for dim in array.dims if array.sizes[dim] == 1 and dim not in (_TIME, *map_dims)]
    dataset = dataset.squeeze(single)
    return _with_periods(dataset, name, index, fields)


def _with_periods(
    dataset: xr.Dataset, name: str, index: Any, fields: Sequence[Field]
) -> xr.Dataset:
    """Say in CF's terms which run each time is from, and what period a statistic covers."""
    ends = dataset[_TIME].values
    each_time = [same[0] for same in _grouped(fields, [_TIME])]
    each_time.sort(key=lambda field: field.keys[_TIME])
    starts = ends - _durations([_lead(field) for field in each_time])
    run = {"standard_name": "forecast_reference_time"}
    dataset = dataset.assign_coords(forecast_reference_time=(_TIME, starts, run))
    if method := _CELL_METHODS.get(fields[0].keys["stepType"]):
        dataset[name].attrs["cell_methods"] = f"time: {method}"
    if method == "mean":
        steps = [index.get_field(field.offset) for field in each_time]
        # The two steps are in one unit, whichever it is.
        shares = [step["startStep:int"] / (step["endStep:int"] or 1) for step in steps]
        begins = starts + _durations(np.multiply(shares, [_lead(field) for field in each_time]))
        if np.all(begins < ends):
            dataset.coords["time_bounds"] = (_TIME, "bounds"), np.stack([begins, ends], axis=1)
            dataset[_TIME].attrs["bounds"] = "time_bounds"
    return dataset


def _durations(hours: Any) -> np.ndarray:
    return np.rint(np.multiply(hours, 3600)).astype("m8[s]")


def _read_fields(fields: Any, key: tuple[slice, ...]) -> np.ndarray:
    with import_extra("cfgrib.xarray_plugin", "grib").ECCODES_LOCK:  # ecCodes is unsafe in threads
        return fields[key]


def _at_each_height(dataset: xr.Dataset) -> list[xr.Dataset]:
    """ecCodes gives 10, 100 and 200 m parameters of their own, which belong among the rest."""
    if _HEIGHT not in dataset.dims:
        return [dataset]
    return [dataset.isel({_HEIGHT: index}) for index in range(dataset.sizes[_HEIGHT])]
