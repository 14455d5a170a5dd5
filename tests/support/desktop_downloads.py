"""Runs inside QGIS desktop (`qgis --code`): downloads through the dialogs, which store the key, and in batch mode.

In the working folder it leaves screenshots, the saved project, and seen.json with each record that QGIS made.
"""

import json
import os
import time
import traceback
from pathlib import Path

import processing
from processing.core.ProcessingResults import resultsList
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis import utils
from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsAuthConfigSelect, QgsGui
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QDialogButtonBox, QLineEdit, QPushButton, QTextEdit

YIELDS = json.loads(os.environ["TYPED"])
seen = {"messages": [], "asked": []}


def finish(dialog, name, is_over):
    """The dialog's log, once its run is over."""
    end = time.monotonic() + 60
    while not (is_over() and dialog.runButton().isEnabled()) and time.monotonic() < end:
        QApplication.processEvents()
        time.sleep(0.02)
    dialog.grab().save(f"{name} log.png")
    seen[name] = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    dialog.close()


def answer():
    """Types the key, or a new master password, into the dialog that asks for it."""
    if (asking := QApplication.activeModalWidget()) is None:
        return
    seen["asked"].append(asking.metaObject().className())
    for line in filter(QLineEdit.isVisible, asking.findChildren(QLineEdit)):
        line.setText(os.environ["KEY"] if len(seen["asked"]) == 1 else "for the tests")
    asking.grab().save(f"asked {len(seen['asked'])}.png")
    buttons = [box.button(QDialogButtonBox.StandardButton.Ok) for box in asking.findChildren(QDialogButtonBox)]
    buttons += [button for button in asking.findChildren(QPushButton) if button.text().upper() == "OK"]
    buttons[0].click()


def store_key(dialog):
    timer = QTimer(interval=200, timeout=lambda: QTimer.singleShot(0, answer))
    timer.start()
    (button,) = (button for button in dialog.findChildren(QPushButton) if button.text() == "Store a key…")
    button.click()
    timer.stop()
    assert dialog.findChild(QgsAuthConfigSelect).configId(), "No key was stored."
    dialog.grab().save("stored.png")


def use(name, parameters):
    dialog = processing.createAlgorithmDialog(f"cropgraph:{name}", parameters)
    dialog.resize(1000, 800)
    dialog.show()
    QApplication.processEvents()
    dialog.grab().save(f"{name}.png")
    if name == "getyields":
        store_key(dialog)
    dialog.runAlgorithm()
    finish(dialog, name, dialog.wasExecuted)


def walk():
    utils.loadPlugin("cropgraph")
    utils.startPlugin("cropgraph")
    QgsApplication.messageLog().messageReceived.connect(lambda text, *_: seen["messages"].append(text))
    use("getyields", YIELDS)
    (counties,) = QgsProject.instance().mapLayersByName("Counties with yields")
    use(
        "getobservations",
        {"INPUT": counties.id(), "FIRST_YEAR": 2021, "LAST_YEAR": 2021, "FIRST_MONTH": 7, "LAST_MONTH": 7},
    )
    seen["layers"] = {layer.name(): layer.featureCount() for layer in QgsProject.instance().mapLayers().values()}
    model = processing.createAlgorithmDialog("cropgraph:US outlook")
    model.show()
    model.grab().save("model.png")
    seen["model's key"] = model.findChild(QgsAuthConfigSelect).configId()
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("cropgraph:getyields")
    batch = BatchAlgorithmDialog(algorithm, utils.iface.mainWindow())
    batch.execute([{**YIELDS, "STATES": state, "OUTPUT": f"{Path.cwd()}/{state}.gpkg"} for state in ("IA", "NY")])
    finish(batch, "batch", resultsList.getResults)
    seen["summary"] = Path(resultsList.getResults()[-1].filename).read_text("utf-8")
    seen["history"] = [entry.entry for entry in QgsGui.historyProviderRegistry().queryEntries()]
    QgsProject.instance().write("project.qgs")


def main():
    try:
        walk()
    except Exception:
        seen["error"] = traceback.format_exc()
    Path("seen.json").write_text(json.dumps(seen, default=str))
    os._exit(0)


QTimer.singleShot(0, main)
