"""A windIO energy resource."""

from pathlib import Path
from typing import Any

from xwindrose._core import checks
from xwindrose._core.errors import OptionError
from xwindrose.io.exports.climates import site_weibulls
from xwindrose.io.writing import PathLike, check_target, finished_or_absent
from xwindrose.summary.sources.base import Source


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
    fit = site_weibulls(source, "to_windio", sectors, method)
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
