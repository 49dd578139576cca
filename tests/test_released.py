"""Nothing that was released disappears: no name, argument, default, result variable or flag.

`released.txt` has a line for each. At a release, run this file to add the new ones.
"""

import inspect
from pathlib import Path

import numpy as np
import xarray as xr

import xwindrose
from xwindrose import energy
from xwindrose.cli import main

import farms

RECORD = Path(__file__).with_name("released.txt")


def public_members():
    """Each public name, as users write it, and what it stands for."""
    for module in (xwindrose, energy, xwindrose.plot, xwindrose.tutorial):
        for name in module.__all__:
            yield f"{module.__name__}.{name}", getattr(module, name)
    accessor = xr.Dataset().windrose
    for prefix, owner in ("windrose", type(accessor)), ("windrose.plot", type(accessor.plot)):
        for name, member in vars(owner).items():
            if name == "__call__" or not name.startswith("_"):
                yield f"{prefix}.{name}".removesuffix(".__call__"), member


def names_and_arguments():
    for name, member in public_members():
        yield name
        if inspect.isfunction(member):
            for place, argument in enumerate(inspect.signature(member).parameters.values()):
                if argument.name != "self":
                    positional = argument.kind is argument.POSITIONAL_OR_KEYWORD
                    bare = argument.replace(annotation=argument.empty)
                    yield f"{name}({bare})" + f" in place {place}" * positional


def flags():
    for name, command in main.commands.items():
        for parameter in command.params:
            for spelling in (*parameter.opts, *parameter.secondary_opts):
                yield f"$ xwindrose {name} {spelling}"


def results():
    table, series = farms.waked(12), farms.weather(3 * 365, seed=1)
    wind, month = series.windrose(height=10), series.isel(time=slice(24 * 40))
    fitted = wind.fit_weibull(sectors=4).merge(wind.fit_decay(), compat="override")
    sites = month.expand_dims(site=2).assign_coords(x=("site", [0, 1]), y=("site", [0, 1]))
    without_arguments = """speed direction mean_direction spread frequencies statistics interannual
        trend confidence climatology summarize fit_weibull fit_ellipse fit_von_mises fit_decay
        autocorrelation spectrum decompose"""
    return {name: getattr(wind, name)() for name in without_arguments.split()} | {
        "frequencies by speed": wind.frequencies(speed_bins=[0, 5]),
        "statistics by groups": wind.statistics(by=["year", "season", "hour"]),
        "speed_frequencies": wind.speed_frequencies([0, 5]),
        "quantiles": wind.quantiles([0.5]),
        "fit_weibull by sector": wind.fit_weibull(method="mle3", sectors=4),
        "fit_ellipse mixture": wind.fit_ellipse(components=2),
        "resample": wind.resample("MS"),
        "at_height": wind.at_height(50, shear=0.1),
        "aep": wind.aep(table),
        "to_windkit": wind.to_windkit(latitude=55, longitude=8),
        "rose_difference": xwindrose.rose_difference(wind.frequencies(), wind.frequencies()),
        "elliptical_rose": xwindrose.elliptical_rose(0.8, 0.5, 0),
        "von_mises_rose": xwindrose.von_mises_rose(0, 1),
        "simulate": xwindrose.simulate(fitted, month.indexes["time"], realizations=2, seed=0),
        "blend": xwindrose.blend(sites, np.arange(2), np.arange(2), 0.1),
        "correct_long_term": xwindrose.correct_long_term(series, series),
        "wake_free_table": energy.wake_free_table([3, 12, 25], [0, 2e6, 2e6]),
        "measurement_uncertainty": energy.measurement_uncertainty(table, series),
        "interannual_uncertainty": energy.interannual_uncertainty(table, series),
        "long_term_uncertainty": energy.long_term_uncertainty(table, series, series, samples=2),
        "direction_uncertainty": energy.direction_uncertainty(table, series, series, samples=2),
        "synthetic_era5": xwindrose.tutorial.synthetic_era5(),
    }


def result_names():
    for call, result in results().items():
        dataset = result.to_dataset() if isinstance(result, xr.DataArray) else result
        for name, variable in dataset.variables.items():
            yield f"{call} -> {name}[{', '.join(sorted(variable.dims))}]"


def interface():
    return {*names_and_arguments(), *flags(), *result_names()}


def released():
    return set(RECORD.read_text(encoding="utf-8").splitlines())


def test_everything_that_was_released_is_still_there():
    assert released()
    assert sorted(released() - interface()) == []


if __name__ == "__main__":
    RECORD.write_text("\n".join(sorted(released() | interface())) + "\n", encoding="utf-8")
