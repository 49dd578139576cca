"""Import PyWake without its side effect on xarray."""

from types import ModuleType

import xarray as xr

from xwindrose._core.errors import import_extra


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
