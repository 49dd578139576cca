"""Exports of a Weibull distribution for each sector: to PyWake and windIO."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError, OptionError, warn
from xwindrose.distributions.weibull.fit import fit_weibull
from xwindrose.energy.wakes import import_pywake
from xwindrose.io.exports.site import MATTERS, one_site
from xwindrose.io.writing import PathLike, check_target, finished_or_absent
from xwindrose.statistics.frequencies import frequencies
from xwindrose.summary.sources.base import Source
from xwindrose.summary.sources.kinds import source_of

_FINE_EDGES = np.arange(0, 60, 0.1)


class _Weibulls(NamedTuple):
    sector: Floats
    frequency: Floats
    scale: Floats
    shape: Floats
    height: float | None


def to_pywake(
    source: Source,
    *,
    sectors: int | None = None,
    method: str = "wasp",
    turbulence_intensity: float = 0.1,
) -> Any:
    """A `py_wake.site.XRSite` with a Weibull distribution in each sector, the same everywhere.

    `sectors` defaults to 12, and `method` is that of `fit_weibull`. A rose's own parameters are
    used as they are. Calms are left out, so the frequencies sum to 1 minus the calm share; PyWake
    does not rescale them, which keeps its AEP right. The site has no shear, so export the wind at
    hub height. `turbulence_intensity` is an assumption for the wake models, not from the data.
    """
    intensity = checks.number("turbulence_intensity", turbulence_intensity, 0, 1)
    sites = import_pywake("py_wake.site")
    fit = _site_weibulls(source, "to_pywake", sectors, method)
    columns = {"Sector_frequency": fit.frequency, "Weibull_A": fit.scale, "Weibull_k": fit.shape}
    closed = {name: ("wd", np.append(values, values[0])) for name, values in columns.items()}
    climate = xr.Dataset({**closed, "TI": intensity}, {"wd": np.append(fit.sector, 360)})
    site = sites.XRSite(climate, interp_method="nearest")  # "linear" would smear the sectors
    # An odd number of directions in each sector, so that none is on an edge and all weigh alike.
    directions = len(fit.sector) * (math.ceil(360 / len(fit.sector)) | 1)
    if 360 % len(fit.sector):
        site.default_wd = np.arange(directions) * 360 / directions
    return site


def to_windio(
    source: Source,
    path: PathLike,
    *,
    sectors: int | None = None,
    method: str = "wasp",
    turbulence_intensity: float | None = None,
    name: str = "Wind climate from xwindrose",
    overwrite: bool = False,
) -> Path:
    """Write one place and height as a windIO `plant/energy_resource`, and return its path.

    The YAML file has a Weibull distribution in each sector. `sectors` defaults to 12, and `method`
    is that of `fit_weibull`. A rose's own parameters are used as they are. Calms are left out, so
    `sector_probability` sums to 1 minus the calm share, and must not be rescaled.
    """
    import yaml

    if not isinstance(name, str):
        raise OptionError(f"name must be text, not {name!r}.")
    extras: dict[str, Any] = {}
    if turbulence_intensity is not None:
        intensity = checks.number("turbulence_intensity", turbulence_intensity, 0, 1)
        extras["turbulence_intensity"] = {"data": intensity, "dims": []}
    target = check_target(path, overwrite=overwrite)
    fit = _site_weibulls(source, "to_windio", sectors, method)
    if fit.height is not None:
        extras["reference_height"] = fit.height
    columns = {"sector_probability": fit.frequency, "weibull_a": fit.scale, "weibull_k": fit.shape}
    by_sector = {
        key: {"data": values.round(8).tolist(), "dims": ["wind_direction"]}
        for key, values in columns.items()
    }
    resource = {"wind_direction": fit.sector.tolist(), **by_sector, **extras}
    # YAML versions disagree on which bare words are numbers, so the name is always quoted.
    text = yaml.safe_dump({"name": name}, default_style='"') + yaml.safe_dump(
        {"wind_resource": resource}, default_flow_style=None, sort_keys=False
    )
    with finished_or_absent(target, overwrite=overwrite) as draft:
        draft.write_text(text, encoding="ascii")
    return target


def _site_weibulls(source: Source, export: str, sectors: int | None, method: str) -> _Weibulls:
    """Frequencies sum to 1 minus the calm share. A sector with no fit takes the overall one."""
    checks.one_of("method", method, ("wasp", "mle", "moments"))
    source.require(export, speed=True, direction=True)
    if source.carries("weibull_loc") or source.carries("sector_weibull_loc"):
        binned = frequencies(source, speed_bins=source.speed_edges or _FINE_EDGES)
        source = source_of(binned)  # to fit again, as no tool takes a third parameter
    count = source.sectors(sectors, 12, with_speed=True)
    fit = one_site(fit_weibull(source, method=method, sectors=count), export)
    scale, shape = (fit[f"sector_weibull_{p}"].fillna(fit[f"weibull_{p}"]).values for p in "Ak")
    frequency = fit["frequency"].values
    if not (np.isfinite([frequency, scale, shape]).all() and frequency.any()):
        raise DataError(f"{export} has too few speeds with a direction to fit Weibulls to.")
    if (calm := 1 - frequency.sum()) > MATTERS:
        warn(
            f"{calm:.1%} of the time is calm, which a Weibull distribution cannot hold, so the "
            f"sector frequencies of {export} sum to {1 - calm:.3f}. Rescaling them to 1 would "
            "inflate the energy."
        )
    height = float(fit["height"]) if "height" in fit.coords else None
    return _Weibulls(fit["sector"].values, frequency, scale, shape, height)
