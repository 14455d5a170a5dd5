"""Plugins > CropGraph."""

from __future__ import annotations

from pathlib import Path

from qgis.core import Qgis, QgsApplication, QgsProcessingUtils, QgsProject, QgsTask
from qgis.gui import QgisInterface
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QAction, QMessageBox

from ..core.errors import DependencyError
from ..core.requirements import check_versions
from .i18n import tr
from .manual import manual_page
from .resources import icon
from .xgboost_setup import PACKAGE, install_xgboost, packages_folder

TITLE = "&CropGraph"


class Menu:
    def __init__(self, iface: QgisInterface) -> None:
        self._iface = iface
        self._installing = None
        entries = (
            ("forecast", tr("Forecast…"), self.forecast),
            ("data", tr("Load sample"), self.load_sample),
            ("setup", tr("Set up XGBoost…"), self.set_up_xgboost),
            ("cropgraph", tr("Help"), self.help),
        )
        self.actions = [QAction(icon(name), text, iface.mainWindow()) for name, text, _ in entries]
        for action, (_, _, slot) in zip(self.actions, entries, strict=True):
            action.triggered.connect(lambda _checked, slot=slot: slot())
            iface.addPluginToMenu(TITLE, action)

    def remove(self) -> None:
        for action in self.actions:
            self._iface.removePluginMenu(TITLE, action)
            action.deleteLater()

    def forecast(self) -> None:
        import processing

        processing.execAlgorithmDialog("cropgraph:forecast")

    def load_sample(self) -> None:
        import processing

        sample = processing.runAndLoadResults("cropgraph:sampledata", {"OUTPUT": "TEMPORARY_OUTPUT"})["OUTPUT"]
        self._iface.setActiveLayer(QgsProject.instance().mapLayer(sample))
        self._show_message(tr("The outlines are real and the values simulated. Next: Plugins > CropGraph > Forecast."))

    def set_up_xgboost(self) -> None:
        if self._installing is not None:
            self._show_message(tr("XGBoost is being installed."))
        elif not _xgboost_problem():
            self._show_message(tr("XGBoost is ready. There is nothing to set up."), Qgis.MessageLevel.Success)
        elif self._agreed():
            self._installing = QgsTask.fromFunction(
                tr("Installing XGBoost"),
                lambda _: install_xgboost(),
                on_finished=self._installed,
                flags=QgsTask.Flags(),
            )
            QgsApplication.taskManager().addTask(self._installing)

    def help(self) -> None:
        page = Path(QgsProcessingUtils.tempFolder(), "cropgraph-help.html")
        page.write_text(manual_page(), encoding="utf-8")
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(page)))

    def _agreed(self) -> bool:
        question = tr("Download {} with pip, and install it into\n{}?\n\nQGIS's own packages are not touched.")
        answer = QMessageBox.question(
            self._iface.mainWindow(), "CropGraph", question.format(PACKAGE, packages_folder())
        )
        return answer == QMessageBox.StandardButton.Yes

    def _installed(self, error: Exception | None, _result: object = None) -> None:
        self._installing = None
        if problem := error or _xgboost_problem():
            self._show_message(str(problem), Qgis.MessageLevel.Critical)
        else:
            self._show_message(tr("XGBoost is installed and ready."), Qgis.MessageLevel.Success)

    def _show_message(self, text: str, level: Qgis.MessageLevel = Qgis.MessageLevel.Info) -> None:
        self._iface.messageBar().pushMessage("CropGraph", text, level)


def _xgboost_problem() -> DependencyError | None:
    from ..core.forecast.learners.trees import load_xgboost

    try:
        check_versions(["xgboost"])
        load_xgboost()
    except DependencyError as error:
        return error
    return None
