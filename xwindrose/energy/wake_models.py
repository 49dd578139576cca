"""The three PyWake set-ups of Chang's table 2.1."""

import inspect
import os
from pathlib import Path
from typing import Any

from xwindrose._core import checks
from xwindrose._core.errors import FileError, OptionError
from xwindrose.energy.pywake import import_pywake

_DEFICITS = {
    "turbopark_gaussian": "TurboGaussianDeficit",
    "turbopark_jensen": "TurboNOJDeficit",
    "fuga": "FugaDeficit",
}


def wake_model(
    name: str,
    turbine: Any,
    *,
    turbulence_intensity: float = 0.1,
    lookup_table: str | os.PathLike[str] | None = None,
    **parameters: Any,
) -> Any:
    """A PyWake model of a flat site, for `power_table`. `turbine` is a PyWake `WindTurbine`.

    Each solves wakes and blockage together with `All2AllIterative` and adds deficits linearly, as
    in Chang, "Propagation of wind direction uncertainty into wake modelling", table 2.1.

    - "turbopark_gaussian": Nygaard_2022's wakes, scaled by each turbine's effective speed, with
      self-similarity blockage.
    - "turbopark_jensen": the same with TurbOPark's top-hat wakes.
    - "fuga": Fuga's wakes and blockage, from the `lookup_table` made for this turbine and site.

    `turbulence_intensity` is a fraction. Further arguments go to the wake deficit model, such as
    `A=0.05` or `cTI=[1.5, 0.8]`.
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
