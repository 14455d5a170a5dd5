"""Registers the provider and, where QGIS has a window, the pickers and the menu."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsApplication
from qgis.gui import QgisInterface, QgsGui
from qgis.PyQt import sip

from .ui.provider import PROVIDER_ID, CropGraphProvider
from .ui.xgboost_setup import use_profile_packages

if TYPE_CHECKING:
    from .ui.dialogs.factory import PickerFactory
    from .ui.menu import Menu


class CropGraphPlugin:
    def __init__(self, iface: QgisInterface | None) -> None:
        self._iface = iface
        self._provider: CropGraphProvider | None = None
        self._menu: Menu | None = None
        self._pickers: PickerFactory | None = None

    def initProcessing(self) -> None:
        registry = QgsApplication.processingRegistry()
        if registry.providerById(PROVIDER_ID) is None:
            use_profile_packages()
            self._provider = CropGraphProvider()
            registry.addProvider(self._provider)
            self._provider.refreshAlgorithms()

    def initGui(self) -> None:
        self.initProcessing()
        if self._iface is not None:
            from .ui.dialogs.factory import PickerFactory
            from .ui.menu import Menu

            self._pickers = PickerFactory()
            QgsGui.processingGuiRegistry().addParameterWidgetFactory(self._pickers)
            self._menu = Menu(self._iface)

    def unload(self) -> None:
        if self._menu is not None:
            self._menu.remove()
        if self._pickers is not None:
            QgsGui.processingGuiRegistry().removeParameterWidgetFactory(self._pickers)
        if self._provider is not None and not sip.isdeleted(self._provider):
            QgsApplication.processingRegistry().removeProvider(self._provider)
        self._provider = self._menu = self._pickers = None
