"""Runs inside QGIS desktop (`qgis --code`): uses the menu, every dialog and batch mode, and notes what it saw.

It leaves seen.json and screenshots in the working folder.
"""

import json
import os
import time
import traceback
from pathlib import Path

import processing
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis import utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QTextEdit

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


def run_the_open_dialog():
    dialog = next(w for w in QApplication.topLevelWidgets() if w.isVisible() and hasattr(w, "runAlgorithm"))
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
    seen["layers"] = {layer.name(): layer.renderer().type() for layer in QgsProject.instance().mapLayers().values()}
    entries["Set up XGBoost…"].trigger()
    seen["messages"] = [item.text() for item in utils.iface.messageBar().items()]
    wait_for(lambda: not utils.iface.mapCanvas().isDrawing())
    photograph(window, "forecast")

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
