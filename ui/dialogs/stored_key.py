"""The widget for the Quick Stats key: QGIS's list of stored entries, and a short way to make one."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingContext
from qgis.gui import QgsAbstractProcessingParameterWidgetWrapper, QgsAuthConfigSelect
from qgis.PyQt.QtWidgets import QGridLayout, QInputDialog, QLabel, QLineEdit, QPushButton, QSizePolicy, QWidget

from ...core.sources.services.catalogue import NASS
from ..i18n import tr
from ..run.downloads import KEY_ENTRY, has_stored_key, store_key
from .holding import held


class KeyWrapper(QgsAbstractProcessingParameterWidgetWrapper):
    """Its value is an entry's id, and never the key."""

    def createWidget(self) -> QWidget:
        self._chooser = _KeyChooser()
        return held(self._chooser)

    def setWidgetValue(self, value: Any, context: QgsProcessingContext) -> None:
        self._chooser.choose(str(value or ""))

    def widgetValue(self) -> str | None:
        return self._chooser.entries.configId() or None


class _KeyChooser(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.entries = QgsAuthConfigSelect()
        self._advice = QLabel(wordWrap=True, openExternalLinks=True)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setColumnStretch(0, 1)
        layout.addWidget(self._advice, 0, 0)
        layout.addWidget(QPushButton(tr("Store a key…"), autoDefault=False, clicked=self._ask), 0, 1)
        layout.addWidget(self.entries, 1, 0, 1, 2)

    def choose(self, entry_id: str) -> None:
        """With none, the entry that was stored here."""
        if has_stored_key():
            self.entries.setConfigId(entry_id or KEY_ENTRY)
            self._advice.setText(tr("Your key is stored. Models and scripts find it too."))
        else:
            self.entries.setConfigId(entry_id)
            self._advice.setText(tr('<a href="{}">Get a free key</a>, and store it once.').format(NASS.address))

    def _ask(self) -> None:
        about = tr(
            "Paste the key from USDA's email.\n\nQGIS keeps it encrypted, and may ask you for a master password.\n"
            "If you have none yet, choose one then."
        )
        key, is_accepted = QInputDialog.getText(self, tr("Store a key"), about, QLineEdit.EchoMode.Password)
        if not (is_accepted and key.strip()):
            return
        if store_key(key.strip()):
            self.choose(KEY_ENTRY)
        else:
            self._advice.setText(tr("The key was not stored, as QGIS did not get its master password. Try again."))
