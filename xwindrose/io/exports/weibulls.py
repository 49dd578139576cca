"""Exports of a Weibull distribution for each sector: to PyWake and windIO."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError, OptionError, warn
from xwindrose._core.weibull import SECTOR_WEIBULL, UNDIRECTED_WEIBULL, WEIBULL, Weibull
from xwindrose.distributions.weibull.fit import fit_weibull
from xwindrose.distributions.weibull.model import with_mean_and_power
from xwindrose.energy.wakes import import_pywake
from xwindrose.io.exports.site import MATTERS, one_site
from xwindrose.io.writing import PathLike, check_target, finished_or_absent
from xwindrose.summary.sources.base import Source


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
    """A PyWake site with a Weibull distribution in each sector, for one place and height.

    The frequencies keep the share of time above the calms, so they may not sum to 1. PyWake does
    not rescale them, which keeps its AEP right. Speeds with no direction are shared among the
    sectors, and a sector with too few speeds takes the overall fit.

    Parameters
    ----------
    sectors
        {sectors}
        The default is 12.
    method
        "wasp", "mle" or "moments", as in `fit_weibull`. A rose's own parameters come first.
    turbulence_intensity
        Your assumption for the wake models. It does not come from the data.

    Returns
    -------
    py_wake.site.XRSite
        It looks up the nearest sector. It has no shear, so export the wind at hub height.

    Examples
    --------
    >>> ds = xwindrose.tutorial.synthetic_era5(years=1, latitudes=1, longitudes=1)
    >>> type(ds.windrose(height=100).to_pywake()).__name__
    'XRSite'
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
    """Write the wind at one place and height as a windIO energy resource, in YAML.

    It has the Weibull distributions of `to_pywake`, so `sector_probability` must not be rescaled.

    Parameters
    ----------
    path
        The file to write.
    sectors
        {sectors}
        The default is 12.
    method
        "wasp", "mle" or "moments", as in `fit_weibull`. A rose's own parameters come first.
    turbulence_intensity
        Your assumption for the wake models. It does not come from the data.
    name
        The name of the resource.
    overwrite
        Whether to replace a file that exists.

    Returns
    -------
    pathlib.Path
        The file.

    Examples
    --------
    >>> ds = xwindrose.tutorial.synthetic_era5(years=1, latitudes=1, longitudes=1)
    >>> ds.windrose(height=100).to_windio("site.yaml").name
    'site.yaml'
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
    """Plain Weibulls that give the fit's wind above its cut.

    A sector with no fit takes the overall one. No tool takes a location or undirected wind, so
    those become part of a Weibull that has the same mean speed and power density.
    """
    checks.one_of("method", method, ("wasp", "mle", "moments"))
    source.require(export, speed=True, direction=True)
    count, cut = source.sectors(sectors, 12, with_speed=True), source.speed_rounding.cut
    fit = one_site(fit_weibull(source, method=method, sectors=count), export)
    overall, sector, undirected = (
        Weibull(fit[scale].values, fit[shape].values, np.asarray(fit.get(loc, 0.0)), cut)
        for scale, shape, loc in (WEIBULL, SECTOR_WEIBULL, UNDIRECTED_WEIBULL)
    )
    unfitted = np.isnan(sector.scale + sector.shape)
    sector = Weibull._make([*(np.where(unfitted, overall[i], sector[i]) for i in range(3)), cut])
    rose, share = fit["frequency"].values, float(fit["undirected_share"])
    if not (np.isfinite([rose, sector.scale, sector.shape]).all() and rose.any()):
        raise DataError(f"{export} has too few speeds with a direction to fit Weibulls to.")
    windy = rose.sum() * (1 - share) + share
    if share or np.any(sector.loc):
        part = share / windy
        mean, cube = (
            (1 - part) * sector.mean_power(p) + (part and part * undirected.mean_power(p))
            for p in (1, 3)
        )
        with np.errstate(all="ignore"):
            sector = with_mean_and_power(mean, cube, 3, cut)
    frequency = rose * (windy / rose.sum()) * np.exp(sector.hazard_at_cut)
    if max(1 - windy, abs(1 - frequency.sum())) > MATTERS:
        warn(
            f"{1 - windy:.1%} of the time is calm. To keep the share of all other winds, the "
            f"sector frequencies of {export} sum to {frequency.sum():.3f}. Do not rescale them to "
            "1, which would change the energy."
        )
    height = float(fit["height"]) if "height" in fit.coords else None
    return _Weibulls(fit["sector"].values, frequency, sector.scale, sector.shape, height)
