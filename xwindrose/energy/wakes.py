"""All that needs PyWake: the run that makes a power table, published set-ups, and its import."""

import inspect
import os
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xwindrose._core import checks, metadata
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError, FileError, OptionError, import_extra
from xwindrose.energy.farm import DEFAULT_SPEEDS, finite_list, labelled_table, speed_centres
from xwindrose.summary.engine.requests import MOST_SECTORS

_PAIRS_A_RUN = 2**22  # turbine pairs × flow cases, which is what PyWake's memory grows with
_SET_HERE = ("wd", "ws", "time", "return_simulationResult")

_DEFICITS = {
    "turbopark_gaussian": "TurboGaussianDeficit",
    "turbopark_jensen": "TurboNOJDeficit",
    "fuga": "FugaDeficit",
}


def power_table(
    model: Any,
    x: ArrayLike,
    y: ArrayLike,
    *,
    sectors: int = 180,
    speeds: ArrayLike | None = None,
    progress: bool = True,
    **inputs: Any,
) -> xr.DataArray:
    """A farm's power at each direction and speed, from any PyWake wind farm model.

    Parameters
    ----------
    model
        A PyWake model, or one from `wake_model`.
    x, y
        The turbines' positions, in metres east and north.
    sectors
        The number of equal sectors.
    speeds
        The centres of the speed bins, by default 3 to 25 m/s. There is no power outside the bins,
        which by default cover 2.5 to 25.5 m/s.
    progress
        Whether to show a progress bar on stderr.
    **inputs
        Passed to the model, such as `type`, `h` and `yaw`.

    Returns
    -------
    xarray.DataArray
        `power` in W, on `sector` and `speed`. Save it with `to_netcdf`.

    Notes
    -----
    The site's own rose is not used, but its turbulence, shear, speed-ups and turning are. So the
    table's speeds and directions are those at the site's reference point and height. A site that
    gives each turbine a wind climate of its own, such as a WAsP resource grid, is refused.

    Examples
    --------
    >>> from py_wake.examples.data.hornsrev1 import V80
    >>> model = xwindrose.energy.wake_model("turbopark_jensen", V80())
    >>> table = xwindrose.energy.power_table(model, [0, 500], [0, 0], sectors=12, progress=False)
    >>> bool(table.sel(sector=270, speed=8) < table.sel(sector=0, speed=8))
    True
    """
    if not (callable(model) and hasattr(model, "site") and hasattr(model, "windTurbines")):
        raise OptionError(
            f"model must be a PyWake wind farm model, such as Nygaard_2022(site, turbine) or "
            f"energy.wake_model(name, turbine), not {model!r:.80}."
        )
    if taken := [name for name in _SET_HERE if name in inputs]:
        raise OptionError(f"power_table sets {checks.listing(taken)}. Use sectors= and speeds=.")
    count = checks.whole_number("sectors", sectors, 1, MOST_SECTORS)
    directions = metadata.sector_coordinate(count).values
    centres = speed_centres(DEFAULT_SPEEDS if speeds is None else speeds)
    x, y = finite_list("x", x), finite_list("y", y)
    if x.size != y.size:
        raise OptionError(f"x has {x.size} positions and y {y.size}. Give one of each a turbine.")
    heights, diameters = model.windTurbines.get_defaults(
        x.size, inputs.get("type", 0), inputs.get("h")
    )
    _check_spacing(x, y, heights, diameters)
    _check_one_climate(model.site.local_wind(x, y, heights, wd=directions, ws=centres))

    runs = min(-(-(x.size**2) * centres.size * count // _PAIRS_A_RUN), count)
    power = np.empty((count, centres.size))
    tqdm = import_extra("tqdm", "energy").tqdm  # comes with PyWake
    with tqdm(desc="Power table", total=count, unit="sector", disable=not progress) as bar:
        for part in np.array_split(np.arange(count), runs):
            own = {name: _for_sectors(value, part, count, x.size) for name, value in inputs.items()}
            result = model(x, y, wd=directions[part], ws=centres, **own)
            # Neighbouring farms, if the model has any, follow the turbines that were asked for.
            power[part] = result.Power.ilk()[: x.size].sum(axis=0)
            bar.update(part.size)
    if not np.isfinite(power).all():
        raise DataError(
            f"The model gave no power in {np.sum(~np.isfinite(power)):,} flow cases. Check that "
            "the turbine's curves cover every one of speeds=, and that the site covers the layout."
        )
    return labelled_table(power, centres, turbines=x.size)


def _check_spacing(x: Floats, y: Floats, heights: Floats, diameters: Floats) -> None:
    from scipy.spatial import KDTree

    hubs = np.column_stack([x, y, np.broadcast_to(heights, x.shape)])
    distance = KDTree(hubs).query(hubs, k=2)[0][:, 1].min()
    if distance < np.min(diameters) / 2:
        raise OptionError(
            f"Two turbines stand {distance:.3g} m apart, inside one rotor. x and y must be metres, "
            "not degrees or kilometres, and list each turbine once."
        )


def _check_one_climate(local_wind: Any) -> None:
    chances = local_wind.get("P_ilk")
    if chances is not None and not np.allclose(chances, chances[:1], rtol=1e-9, atol=1e-15):
        raise DataError(
            "This site gives each turbine a wind climate of its own, which one table for the farm "
            "cannot hold. Use a site with one climate, and describe the terrain by its Speedup "
            "and Turning from the point where the wind is known."
        )


def _for_sectors(value: Any, part: np.ndarray, sectors: int, turbines: int) -> Any:
    """PyWake takes inputs on (turbine, direction, ...), or on direction alone."""
    shape = np.shape(value)
    if shape[1:2] == (sectors,):
        return np.asarray(value)[:, part]
    by_direction = shape[:1] == (sectors,) and sectors != turbines
    return np.asarray(value)[None, part] if by_direction else value


def wake_model(
    name: str,
    turbine: Any,
    *,
    turbulence_intensity: float = 0.1,
    lookup_table: str | os.PathLike[str] | None = None,
    **parameters: Any,
) -> Any:
    """A ready-made PyWake model of a flat site, for `power_table`.

    Each solves wakes and blockage together with `All2AllIterative` and adds deficits linearly,
    which takes minutes for a large farm.

    Parameters
    ----------
    name
        - "turbopark_gaussian": the wakes of PyWake's `Nygaard_2022`, scaled by each turbine's
          effective speed, with self-similarity blockage.
        - "turbopark_jensen": the same with TurbOPark's top-hat wakes.
        - "fuga": Fuga's wakes and blockage.
    turbine
        A PyWake `WindTurbine`.
    turbulence_intensity
        As a fraction.
    lookup_table
        For "fuga", the path of the table that was made for this turbine and site.
    **parameters
        Passed to the wake deficit model, such as ``A=0.05``.

    Returns
    -------
    py_wake.wind_farm_models.All2AllIterative
        The model.

    References
    ----------
    Chang, "Propagation of wind direction uncertainty into wake modelling", table 2.1.

    Examples
    --------
    >>> from py_wake.examples.data.hornsrev1 import V80
    >>> xwindrose.energy.wake_model("turbopark_jensen", V80(), A=0.5).wake_deficitModel.A
    0.5
    """
    checks.one_of("name", name, _DEFICITS)
    intensity = checks.number("turbulence_intensity", turbulence_intensity, 0.001, 1)
    if not isinstance(turbine, import_pywake("py_wake.wind_turbines").WindTurbines):
        raise OptionError(f"turbine must be a PyWake WindTurbine, not {turbine!r:.80}.")
    if (name == "fuga") != (lookup_table is not None):
        raise OptionError(
            "'fuga' needs lookup_table=, the path of Fuga's table for this turbine and site, and "
            "the other models take none."
        )
    deficits = import_pywake("py_wake.deficit_models")
    deficit = getattr(deficits, _DEFICITS[name])
    known = inspect.signature(deficit).parameters
    if unknown := [key for key in parameters if key not in known]:
        raise OptionError(f"{name!r} takes {checks.listing(known)}, not {checks.listing(unknown)}.")
    if lookup_table is not None:
        if not Path(lookup_table).exists():
            raise FileError(f"There is no Fuga table at {lookup_table}. Check the path.")
        wake = blockage = deficit(os.fspath(lookup_table), **parameters)
    else:
        published = _nygaard_2022() if name == "turbopark_gaussian" else {}
        wake = deficit(**{"use_effective_ws": True} | published | parameters)
        blockage = deficits.SelfSimilarityDeficit()
    return import_pywake("py_wake.wind_farm_models").All2AllIterative(
        import_pywake("py_wake.site").UniformSite(ti=intensity),
        turbine,
        wake_deficitModel=wake,
        blockage_deficitModel=blockage,
        superpositionModel=import_pywake("py_wake.superposition_models").LinearSum(),
    )


def _nygaard_2022() -> dict[str, Any]:
    """Where PyWake's Nygaard_2022 departs from the defaults of its deficit model."""
    mirror = import_pywake("py_wake.ground_models").Mirror
    return {
        "ct2a": import_pywake("py_wake.deficit_models.utils").ct2a_mom1d,
        "groundModel": mirror(import_pywake("py_wake.superposition_models").SquaredSum()),
        "rotorAvgModel": import_pywake("py_wake.rotor_avg_models").GaussianOverlapAvgModel(),
        "ctlim": 0.96,
    }


def import_pywake(module: str) -> ModuleType:
    """Import a module such as "py_wake.site", and leave `DataArray.plot` as it was.

    PyWake's first import replaces it with a version that takes no positional argument and
    returns nothing.
    """
    plot = vars(xr.DataArray)["plot"]
    try:
        return import_extra(module, "energy")
    finally:
        xr.DataArray.plot = plot  # type: ignore[method-assign]
