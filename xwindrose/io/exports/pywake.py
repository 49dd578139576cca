"""A PyWake site."""

import math
from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core import checks
from xwindrose.energy.wakes import import_pywake
from xwindrose.io.exports.climates import site_weibulls
from xwindrose.summary.sources.base import Source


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
    fit = site_weibulls(source, "to_pywake", sectors, method)
    columns = {"Sector_frequency": fit.frequency, "Weibull_A": fit.scale, "Weibull_k": fit.shape}
    closed = {name: ("wd", np.append(values, values[0])) for name, values in columns.items()}
    climate = xr.Dataset({**closed, "TI": intensity}, {"wd": np.append(fit.sector, 360)})
    site = sites.XRSite(climate, interp_method="nearest")  # "linear" would smear the sectors
    # An odd number of directions in each sector, so that none is on an edge and all weigh alike.
    directions = len(fit.sector) * (math.ceil(360 / len(fit.sector)) | 1)
    if 360 % len(fit.sector):
        site.default_wd = np.arange(directions) * 360 / directions
    return site
