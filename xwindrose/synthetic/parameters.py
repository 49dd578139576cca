"""The parameters that a simulation uses: picked out of a Dataset, converted and checked."""

import re
from collections import ChainMap
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xwindrose._core import checks, metadata
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError
from xwindrose._core.weibull import SECTOR_WEIBULL, UNDIRECTED_WEIBULL, WEIBULL
from xwindrose.distributions.ellipse.model import FOLDS, SECOND_FOLD
from xwindrose.distributions.roses import ANY_ANGLE, NOT_NEGATIVE, POSITIVE, SHARE, Range
from xwindrose.distributions.weibull.fit import fit_weibull
from xwindrose.statistics.frequencies import frequencies
from xwindrose.summary.sources.rose import RoseSource, is_rose
from xwindrose.wind import units
from xwindrose.wind.options import RULE_DEFAULTS, Options
from xwindrose.wind.rounding import SpeedRounding

RATES = ("decay_rate", "direction_decay_rate")
MIXTURES = {  # the weight comes last
    "von_mises": ("von_mises_mu", "von_mises_kappa", "von_mises_weight"),
    "ellipse": ("ellipse_a", "ellipse_f", "ellipse_direction", "ellipse_g", "ellipse_weight"),
}

_RANGES = {  # anything else must not be negative
    "weibull_A": POSITIVE,
    "weibull_k": POSITIVE,
    "weibull_loc": Range(-np.inf, np.inf, "finite"),
    "von_mises_mu": ANY_ANGLE,
    "ellipse_a": POSITIVE,
    "ellipse_f": SHARE,
    "ellipse_direction": ANY_ANGLE,
    "ellipse_g": SECOND_FOLD,
    "undirected_share": SHARE,
    "calm_share": Range(0, 1, "from 0 to 1, like calm_count over sample_count"),
}
_WEIGHT_SLACK = 0.0101  # published weights are rounded
_PER_HOUR = ("h-1", "h^-1", "h**-1", "1/h", "hr-1", "hour-1", "1/hour", "per hour")

Arrays = dict[str, xr.DataArray]

_FITS = {
    "von_mises": "fit_von_mises()",
    "ellipse": "fit_ellipse()",
    "sectors": "fit_weibull(sectors=12) or frequencies()",
}
_COMPONENTS = ("component", "ellipse_component")


class Model(NamedTuple):
    arrays: Arrays  # on cells, and last on "sector" or "component" if the name implies it
    direction: str | None
    fold: str
    has_speed: bool
    rules: dict[str, Any]
    cut: float  # no speed that is not calm is lower
    grid_mapping: str | None


def read_model(given: xr.Dataset, direction: str | None, *, own_speed: bool) -> Model:
    """With `own_speed`, the user has a distribution that stands in for the Weibull."""
    if isinstance(given, xr.DataArray) and "sector" in given.dims:
        given = given.to_dataset(name="frequency")
    if not isinstance(given, xr.Dataset):
        raise DataError(
            f"model must be a Dataset of fitted parameters, not a {type(given).__name__}. Use "
            "ds.windrose.climatology(), or xr.Dataset({'weibull_A': 10, 'weibull_k': 2})."
        )
    model = _with_tidy_rose(given, own_speed)
    direction = _direction_model(model, direction)
    arrays = {} if own_speed else _weibull(model, direction)
    has_speed = own_speed or bool(arrays)
    if not (has_speed or direction):
        raise DataError(
            f"The model has no parameters to simulate, only {checks.listing(model.data_vars)}. It "
            "needs weibull_A and weibull_k, or a model of direction: use ds.windrose.climatology()."
        )
    if direction == "sectors":
        arrays["frequency"] = model["frequency"]
    elif direction:
        arrays |= mixture(model, direction)
    for name, used in zip(RATES, (has_speed, direction), strict=True):
        if used and name in model:
            arrays[name] = _read(model, name)
    if has_speed:
        arrays |= _calm_share(model)
    if has_speed and direction and not own_speed and "undirected_share" in model:
        undirected = _family(model, UNDIRECTED_WEIBULL)
        arrays |= undirected and {
            **undirected,
            "undirected_share": _read(model, "undirected_share"),
        }
    _check_dimensions(arrays)
    used_names = [name for name in arrays if name in given]
    mappings = filter(None, (metadata.grid_mapping_of(given, name) for name in used_names))
    fold = fold_of(given) if direction == "ellipse" else "step"
    attrs = ChainMap(*(given[name].attrs for name in used_names), given.attrs)
    fitted = Options().rules(attrs)
    # Simulated values are neither rounded nor error flags.
    top = max(fitted["max_speed"], RULE_DEFAULTS["max_speed"])
    cut = SpeedRounding.recorded(attrs).with_calm(fitted["calm"]).cut
    rules = RULE_DEFAULTS | {"calm": cut, "max_speed": top}
    return Model(arrays, direction, fold, has_speed, rules, cut, next(mappings, None))


def fold_of(model: xr.Dataset) -> str:
    default = "double" if "ellipse_g" in model else "step"
    fold = (model.attrs | model["ellipse_a"].attrs).get("windrose_fold", default)
    return checks.one_of("windrose_fold", fold, FOLDS)


def _with_tidy_rose(model: xr.Dataset, own_speed: bool) -> xr.Dataset:
    """Sectors from north, `frequency` in fractions, and a table by speed as Weibull fits."""
    if "weibull_A" in model and "sector" in model["weibull_A"].dims:
        model = model.rename(
            {n: f"sector_{n}" for n in WEIBULL if f"sector_{n}" not in model and n in model}
        )
    if not is_rose(model):
        return model
    if exponent := model["frequency"].attrs.get("windrose_speed_exponent"):
        raise DataError(
            f"simulate needs shares of time, and the model's frequency is weighted by speed to the "
            f"power {exponent}. Make it with speed_exponent=0."
        )
    rose = RoseSource(model, Options())
    tidy, count = rose.dataset, rose.finest_sectors  # which refuses sectors that are not equal
    if rose.speed_edges and not own_speed and SECTOR_WEIBULL[0] not in model:
        fitted = fit_weibull(rose, sectors=count)
        new = [name for name in (*WEIBULL, *SECTOR_WEIBULL) if name in fitted and name not in model]
        tidy = tidy.assign({name: fitted[name] for name in new})
    shares = frequencies(RoseSource(rose.dataset[["frequency"]], Options()))
    return tidy.assign(frequency=shares.variable)


def _direction_model(model: xr.Dataset, asked: str | None) -> str | None:
    held = [kind for kind, names in MIXTURES.items() if any(name in model for name in names)]
    held += ["sectors"] * is_rose(model)
    if asked is None:
        return held[0] if held else None
    if checks.one_of("direction", asked, _FITS) not in held:
        raise DataError(
            f"direction={asked!r} needs parameters that the model lacks; its models of direction "
            f"are {checks.listing(held)}. Merge it with ds.windrose.{_FITS[asked]}."
        )
    return asked


def _family(model: xr.Dataset, names: Sequence[str]) -> Arrays:
    """None of these parameters, or all of them. The last is optional."""
    found = {name: _read(model, name) for name in names if name in model}
    if found and (lacking := [name for name in names[:-1] if name not in found]):
        raise DataError(
            f"The model has {checks.listing(found)} but not {checks.listing(lacking)}. Add what is "
            "missing, or drop the rest."
        )
    return found


def _weibull(model: xr.Dataset, direction: str | None) -> Arrays:
    overall = _family(model, WEIBULL)
    if (overall and direction != "sectors") or not (by_sector := _family(model, SECTOR_WEIBULL)):
        return overall
    if not is_rose(model):
        raise DataError(
            "The model has sector_weibull_A, but no frequency on 'sector' to go with it. Keep "
            "all that fit_weibull(sectors=...) returns."
        )
    scale, shape = (by_sector[name] for name in SECTOR_WEIBULL[:2])
    # A sector may have had too few samples for a fit, and tables put 0 in an empty one.
    fitted = scale.notnull() & shape.notnull() & (model["frequency"] != 0)
    spares = (overall.get(name, 0.0 if overall else float("nan")) for name in WEIBULL)
    return {
        name: xr.where(fitted, by_sector.get(name, 0.0), spare)
        for name, spare in zip(SECTOR_WEIBULL, spares, strict=True)
    }


def mixture(model: xr.Dataset, kind: str) -> Arrays:
    """The parameters of one of `MIXTURES`, with its weights, all last on "component"."""
    names = MIXTURES[kind]
    if kind == "ellipse" and "ellipse_a" in model and fold_of(model) != "double":
        model = model.assign(ellipse_g=0.0)
    found = _family(model, names)
    dims = [dim for dim in _COMPONENTS if any(dim in array.dims for array in found.values())]
    if names[-1] not in found and dims and model.sizes[dims[0]] > 1:
        raise DataError(f"The model has several components but no {names[-1]}. Add it.")
    found.setdefault(names[-1], xr.DataArray(1.0))
    size = model.sizes[dims[0]] if dims else 1
    for name, array in found.items():
        array = array.drop_vars(_COMPONENTS, errors="ignore")
        if dims and dims[0] in array.dims:
            found[name] = array.rename({dims[0]: "component"}).transpose(..., "component")
        else:
            found[name] = array.expand_dims(component=size, axis=-1)
    return found


def _calm_share(model: xr.Dataset) -> Arrays:
    if "calm_share" in model:
        return {"calm_share": _read(model, "calm_share")}
    if "calm_count" in model and "sample_count" in model:
        samples = _read(model, "sample_count")
        return {"calm_share": _read(model, "calm_count") / samples.where(samples != 0)}
    if is_rose(model):
        shortfall = (1 - model["frequency"].sum("sector", skipna=False)).clip(min=0)
        return {"calm_share": shortfall * (1 - model.get("undirected_share", 0))}
    return {}


def core_dimension(name: str) -> Hashable | None:
    if name in ("frequency", *SECTOR_WEIBULL):
        return "sector"
    return "component" if any(name in names for names in MIXTURES.values()) else None


def _check_dimensions(arrays: Arrays) -> None:
    for name, array in arrays.items():
        if clash := {"time", "sector", *_COMPONENTS} & {*array.dims} - {core_dimension(name)}:
            raise DataError(
                f"The model's {name} cannot be on {checks.listing(clash)}. Select one value along "
                "it, or rename it to get a series for each."
            )


def _read(model: xr.Dataset, name: str) -> xr.DataArray:
    """A parameter as float64, in m/s, degrees or per hour."""
    array, stated = model[name], str(model[name].attrs.get("units", ""))
    if array.dtype.kind not in "iuf" or not array.size:
        raise DataError(
            f"The model's {name} must hold one or more numbers, but it is {array.data}."
        )
    array = array.astype(float, keep_attrs=False)
    if stated and name.endswith(("weibull_A", "weibull_loc")):
        return _scaled(array, units.speed_scale(stated), stated, "m s-1")
    if stated and _RANGES.get(name) is ANY_ANGLE:
        return _scaled(array, units.direction_scale(stated), stated, "degree")
    if stated and name in RATES:
        return _scaled(array, units.Scale() if stated in _PER_HOUR else None, stated, "h-1")
    return array


def _scaled(array: xr.DataArray, scale: units.Scale | None, stated: str, own: str) -> xr.DataArray:
    if scale is None:
        raise DataError(f"The model's {array.name} has units {stated!r}. Convert it to {own!r}.")
    return scale.apply(array)


def check_parameters(parameters: Mapping[str, Floats]) -> None:
    """Refuse values that no fit gives. NaN passes. A mixture's components are the last axis."""
    for name, values in parameters.items():
        allowed = _RANGES.get(re.sub(r"\w+_(?=weibull)", "", name), NOT_NEGATIVE)
        if (bad := allowed.refuses(values)).size:
            raise DataError(
                f"The model's {name} must be {allowed.wording}, not {bad[0]:g}. Correct "
                "it, or make it NaN to leave the cell out."
            )
        if name.endswith("_weight"):
            totals = values.sum(axis=-1, keepdims=True)
            if (off := totals[np.abs(totals - 1) > _WEIGHT_SLACK]).size:
                raise DataError(
                    f"The model's {name} must sum to 1 over the components, not {off[0]:g}. Keep "
                    "every component, or divide the weights by their sum."
                )
