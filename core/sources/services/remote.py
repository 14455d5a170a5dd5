"""A GeoTIFF on a server, read through GDAL's /vsicurl/."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np
from osgeo import gdal

from ..rasters.grid import PixelWindow
from ..rasters.library import checked
from .catalogue import routed
from .client import TIMEOUT_SECONDS, USER_AGENT, Client, ServiceError

Result = TypeVar("Result")

_SIGNATURE = range(2)
_OPTIONS = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "GDAL_HTTP_USERAGENT": USER_AGENT,
    "GDAL_HTTP_CONNECTTIMEOUT": str(TIMEOUT_SECONDS),
    "GDAL_HTTP_LOW_SPEED_TIME": str(TIMEOUT_SECONDS),
    "GDAL_HTTP_LOW_SPEED_LIMIT": "1",
}


class RemoteImage:
    """Read within `quiet_gdal`, with the client's proxy, retries and Cancel.

    GDAL hardly tells why it cannot open an address, and misses a file's replacement. So the client asks for the first
    bytes itself, before and after.
    """

    def __init__(self, client: Client, address: str) -> None:
        self.address = address
        self._client = client
        self._source: gdal.Dataset | None = None
        self._first_reply = client.part(address, _SIGNATURE)
        if self._first_reply.body not in (b"II", b"MM"):
            raise ServiceError(address, "is not a GeoTIFF")

    @property
    def stamp(self) -> str:
        """It changes when the file does. Empty if the server gives none."""
        return self._first_reply.stamp

    def opened(self) -> gdal.Dataset:
        """The image, for its grid and its tags."""
        return self._retried(lambda source: source)

    def values(self, window: PixelWindow) -> np.ndarray:
        """The first band's pixels in a window."""
        return self._retried(lambda source: checked(source.GetRasterBand(1).ReadAsArray(*window)))

    def finish(self) -> None:
        """Free GDAL's copy of the replies, and refuse what was read if the file was replaced meanwhile."""
        gdal.VSICurlPartialClearCache(f"/vsicurl/{routed(self.address)}")
        if self._client.part(self.address, _SIGNATURE) != self._first_reply:
            raise ServiceError(self.address, "was replaced while it was being read")

    def _retried(self, read: Callable[[gdal.Dataset], Result]) -> Result:
        return self._client.retried(self.address, partial(self._attempt, read))

    def _attempt(self, read: Callable[[gdal.Dataset], Result]) -> Result:
        url = routed(self.address)
        messages: list[str] = []
        gdal.PushErrorHandler(lambda _level, _number, message: messages.append(message))
        try:
            with gdal.config_options(_OPTIONS | {"GDAL_HTTP_PROXY": self._client.proxy_for(url)}):
                if self._source is None:
                    # GDAL keeps all replies until QGIS closes, the failed and the outdated too.
                    gdal.VSICurlPartialClearCache(f"/vsicurl/{url}")
                    self._source = checked(gdal.OpenEx(f"/vsicurl/{url}", allowed_drivers=["GTiff"]))
                result = read(self._source)
            # If the header is cut short, the image opens without some of its tags, and only a warning tells.
            if any("IO error" in message for message in messages):
                raise RuntimeError(messages[0])
        except RuntimeError as error:
            self._source = None
            raise ValueError("The image is cut short or damaged.") from error
        finally:
            gdal.PopErrorHandler()
        return result
