"""Runs inside QGIS desktop (`qgis --code`): uses the menu, the dialogs and batch mode, and notes what it saw.

It leaves seen.json and screenshots in the working folder.
"""

import json
import os
import time
import traceback
from pathlib import Path

import processing
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.modeler.ModelerParametersDialog import ModelerParametersDialog
from qgis import utils
from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProject
from qgis.PyQt.QtCore import QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QPushButton, QTextEdit, QTreeWidget, QWidget

seen = {}


def wait_for(condition, seconds=200):
    end = time.monotonic() + seconds
    while not condition() and time.monotonic() < end:
        QApplication.processEvents()
        time.sleep(0.02)


def photograph(widget, name):
    wait_for(lambda: False, 0.3)
    widget.grab().save(f"{name}.png")


def menu_entries():
    (menu,) = (action.menu() for action in utils.iface.pluginMenu().actions() if "CropGraph" in action.text())
    return {action.text(): action for action in menu.actions()}


def open_dialog():
    return next(w for w in QApplication.topLevelWidgets() if w.isVisible() and hasattr(w, "runAlgorithm"))


def click_the_box_of(tree, start):
    (item,) = tree.findItems(start, Qt.MatchFlag.MatchStartsWith)
    tree.scrollToItem(item)
    box = tree.visualItemRect(item)
    QTest.mouseClick(tree.viewport(), Qt.MouseButton.LeftButton, pos=QPoint(box.left() + 10, box.center().y()))


def look_at_the_next_run():
    dialog = open_dialog()
    try:
        wrappers = dialog.mainWidget().wrappers
        seen["notice"] = [item.text() for item in dialog.messageBar().items()]
        seen["next input"] = QgsProject.instance().mapLayer(wrappers["INPUT"].parameterValue()).name()
        seen["next features"] = [wrappers["FEATURE_FIELDS"].parameterValue()]
        photograph(dialog, "forecast remembered")
        for _ in range(2):
            click_the_box_of(wrappers["FEATURE_FIELDS"].wrappedWidget().findChild(QTreeWidget), "evi (")
            seen["next features"].append(wrappers["FEATURE_FIELDS"].parameterValue() or [])
    finally:
        dialog.close()


def forecast_as_a_newcomer(sample):
    """From the guesses alone: tick two features and Write back, and run."""
    dialog = processing.createAlgorithmDialog("cropgraph:forecast")
    dialog.show()
    wrappers = dialog.mainWidget().wrappers
    QTest.mouseClick(dialog.messageBar().currentItem().findChild(QPushButton), Qt.MouseButton.LeftButton)
    for feature in ("evi (", "clay_pct"):
        click_the_box_of(wrappers["FEATURE_FIELDS"].wrappedWidget().findChild(QTreeWidget), feature)
    wrappers["WRITE_BACK"].wrappedWidget().click()
    seen["ticked"] = [wrappers[name].parameterValue() for name in ("DENOISE_FIELDS", "SIMILARITY_FIELDS")]
    QTest.mouseClick(dialog.runButton(), Qt.MouseButton.LeftButton)
    wait_for(dialog.wasExecuted)
    seen["noise"] = [dialog.results()[name] for name in ("SIGMA2", "MU")]
    seen["written back"] = sample.fields().names()
    seen["layer order"] = [layer.name() for layer in QgsProject.instance().layerTreeRoot().layerOrder()]
    dialog.close()


def field_widgets(window):
    """How many pickers of series there are in it, and how many of QGIS's own for fields."""
    kinds = [widget.metaObject().className() for widget in window.findChildren(QWidget)]
    return [kinds.count("SeriesPicker"), kinds.count("QgsProcessingFieldPanelWidget")]


def run_the_open_dialog():
    dialog = open_dialog()
    click_the_box_of(dialog.mainWidget().wrappers["FEATURE_FIELDS"].wrappedWidget().findChild(QTreeWidget), "evi (")
    photograph(dialog, "forecast filled in")
    dialog.runAlgorithm()
    wait_for(dialog.wasExecuted)
    seen["log"] = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    photograph(dialog, "forecast log")
    dialog.close()


def walk():
    utils.loadPlugin("cropgraph")
    utils.startPlugin("cropgraph")
    utils.reloadPlugin("cropgraph")
    window, entries, registry = utils.iface.mainWindow(), menu_entries(), QgsApplication.processingRegistry()
    window.resize(1400, 850)
    seen["menu"] = list(entries)
    entries["Load sample"].trigger()
    sample = utils.iface.activeLayer()
    photograph(window, "sample")
    QTimer.singleShot(500, run_the_open_dialog)
    entries["Forecast…"].trigger()
    wait_for(lambda: "log" in seen)
    layers = QgsProject.instance().mapLayers().values()
    seen["layers"] = {layer.name(): layer.renderer().type() for layer in layers if layer.isSpatial()}
    entries["Set up XGBoost…"].trigger()
    seen["messages"] = [item.text() for item in utils.iface.messageBar().items()]
    wait_for(lambda: not utils.iface.mapCanvas().isDrawing())
    photograph(window, "forecast")
    seen["sample"] = sample.name()
    QTimer.singleShot(500, look_at_the_next_run)
    entries["Forecast…"].trigger()
    wait_for(lambda: "notice" in seen)
    forecast_as_a_newcomer(sample)

    utils.iface.setActiveLayer(sample)
    seen["dialogs"] = []
    for algorithm in registry.providerById("cropgraph").algorithms():
        dialog = processing.createAlgorithmDialog(algorithm.id())
        dialog.resize(950, 820)
        dialog.show()
        photograph(dialog, f"dialog {algorithm.name()}")
        seen["dialogs"].append(algorithm.name())
        dialog.close()

    batch = BatchAlgorithmDialog(registry.createAlgorithmById("cropgraph:denoise"), window)
    model = QgsProcessingModelAlgorithm()
    designer = ModelerParametersDialog(registry.createAlgorithmById("cropgraph:denoise"), model)
    single = processing.createAlgorithmDialog("cropgraph:denoise")
    seen["field widgets"] = [field_widgets(each) for each in (single, batch, designer)]
    rows = [
        {"INPUT": sample.id(), "FIELDS": ["clay_pct"], "MU": mu, "OUTPUT": f"{Path.cwd()}/{mu}.gpkg"} for mu in (0, 9)
    ]
    batch.execute(rows)
    wait_for(lambda: batch.runButton().isEnabled() and Path("9.gpkg").exists())
    wait_for(lambda: not QgsApplication.taskManager().countActiveTasks())
    utils.unloadPlugin("cropgraph")
    seen["left"] = [
        registry.providerById("cropgraph"),
        *(a.text() for a in utils.iface.pluginMenu().actions() if "Crop" in a.text()),
    ]


def main():
    try:
        walk()
    except Exception:
        seen["error"] = traceback.format_exc()
    Path("seen.json").write_text(json.dumps(seen, default=str))
    # Quitting properly would ask about the unsaved project.
    os._exit(0)


QTimer.singleShot(0, main)
