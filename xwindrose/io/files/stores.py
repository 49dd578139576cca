"""Zarr stores, on this machine or at a URL."""

import contextlib
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends import ZarrStore

from xwindrose._core.errors import import_extra
from xwindrose.io.files.reader import Reading, decoded


def open_zarr(source: Path | str, reading: Reading) -> list[xr.Dataset]:
    return [decoded(_opened(source, reading, reading.group))]


def zarr_groups(source: Path | str, reading: Reading) -> list[str]:
    members = _opened(source, reading, None).zarr_group.members(max_depth=None)
    return sorted(name for name, member in members if not hasattr(member, "shape"))


def _opened(source: Path | str, reading: Reading, group: str | None) -> Any:
    import_extra("zarr", "zarr")
    if isinstance(source, Path):  # whose consolidated metadata may be out of date
        return ZarrStore.open_group(source.resolve(), group=group, consolidated=False)
    from xwindrose.io.files.remote import store_at  # it imports zarr

    store = store_at(source, reading.storage_options)
    # Each version has a file of its own, and a bucket may forbid asking for one that is absent.
    for version in 2, 3:
        with contextlib.suppress(ValueError, PermissionError):
            return ZarrStore.open_group(store, group=group, consolidated=True, zarr_format=version)
    try:
        listed = ZarrStore.open_group(store, group=group, consolidated=False)
    except FileNotFoundError:
        raise OSError("there is no Zarr store there") from None
    if not listed.zarr_group.nmembers():
        raise OSError("it lists no variables. Give it a list with zarr.consolidate_metadata")
    return listed
