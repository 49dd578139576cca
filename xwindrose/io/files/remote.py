"""A Zarr store at a URL, whose requests are tried again when they fail."""

import asyncio
from collections.abc import Mapping
from typing import Any

from zarr.storage import FsspecStore, WrapperStore

from xwindrose._core.errors import import_extra

_LIBRARIES = {"http": "aiohttp", "https": "aiohttp", "gs": "gcsfs", "gcs": "gcsfs", "s3": "s3fs"}
_PAUSES = (0.2, 1.0, 3.0)  # seconds before each further try
_REFUSED = (401, 403)


def store_at(url: str, options: Mapping[str, Any] | None) -> WrapperStore[Any]:
    if library := _LIBRARIES.get(url.partition("://")[0]):
        import_extra(library, "cloud")
    return _Retrying(FsspecStore.from_url(url, dict(options or {}), read_only=True))


class _Retrying(WrapperStore[Any]):
    """Zarr reads a chunk that is absent as missing values. Any other failure must be an error."""

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        pauses = list(_PAUSES)
        while True:
            try:
                return await super().get(key, prototype, byte_range)
            except Exception as error:
                # Not the error itself, which may not pickle, and may quote a signed URL.
                status = getattr(error, "status", None)
                reason = f"status {status}" if status else str(error) or type(error).__name__
                if status in _REFUSED or isinstance(error, PermissionError):
                    raise PermissionError(
                        f"the request for {key} was refused ({reason}). Give credentials, or ask "
                        "for anonymous access, with storage_options="
                    ) from None
                if not pauses:
                    raise OSError(
                        f"the request for {key} failed {len(_PAUSES) + 1} times ({reason})"
                    ) from None
            await asyncio.sleep(pauses.pop(0))
