"""CropGraph: graph denoising and yield forecasts for QGIS. Importing this loads neither QGIS nor anything heavy."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qgis.gui import QgisInterface

    from .plugin import CropGraphPlugin


def classFactory(iface: QgisInterface | None) -> CropGraphPlugin:
    """QGIS's entry point."""
    from .plugin import CropGraphPlugin

    return CropGraphPlugin(iface)


def register() -> None:
    """Make the `cropgraph:` algorithms available to a standalone script. It starts QGIS if the script has not."""
    from .ui.standalone import register

    register()
