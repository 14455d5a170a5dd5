"""Make the manual's pictures from the tutorial's scripts on the sample. It needs Chromium and Pillow."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from checkout import ROOT
from PIL import Image
from qgis import core as q
from qgis.gui import QgsGui
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtWidgets import QTreeWidget

import cropgraph
from cropgraph.ui.dialogs.factory import PickerFactory
from cropgraph.ui.layers import styles

DOCS = ROOT / "docs"
ALBERS = "EPSG:5070"
# In millimetres.
MAP_WIDTH, MAP_HEIGHT, LEGEND_WIDTH, TITLE_HEIGHT = 105, 92, 80, 8


def draw_dialog(sample: q.QgsVectorLayer, path: str) -> None:
    from processing.gui.AlgorithmDialog import AlgorithmDialog

    pickers = PickerFactory()
    QgsGui.processingGuiRegistry().addParameterWidgetFactory(pickers)
    q.QgsProject.instance().addMapLayer(sample)
    dialog = AlgorithmDialog(q.QgsApplication.processingRegistry().createAlgorithmById("cropgraph:forecast"))
    features = dialog.mainWidget().wrappers["FEATURE_FIELDS"].wrappedWidget().findChild(QTreeWidget)
    for name in ("evi (", "clay_pct"):
        features.findItems(name, Qt.MatchFlag.MatchStartsWith)[0].setCheckState(0, Qt.CheckState.Checked)
    dialog.resize(900, 820)
    dialog.show()
    q.QgsApplication.processEvents()
    dialog.grab().save(path)
    sip.delete(dialog)


def draw_maps(maps: dict[str, list[q.QgsVectorLayer]], path: str) -> None:
    """Side by side under their titles, with the legend of the last."""
    layout = q.QgsLayout(q.QgsProject.instance())
    layout.initializeDefaults()
    for at, (title, layers) in enumerate(maps.items()):
        view, label = q.QgsLayoutItemMap(layout), q.QgsLayoutItemLabel(layout)
        view.attemptSetSceneRect(QRectF(at * MAP_WIDTH, TITLE_HEIGHT, MAP_WIDTH, MAP_HEIGHT))
        view.setLayers(layers)
        view.setCrs(q.QgsCoordinateReferenceSystem(ALBERS))
        to_map = q.QgsCoordinateTransform(layers[-1].crs(), view.crs(), layout.project())
        view.zoomToExtent(to_map.transformBoundingBox(layers[-1].extent()))
        label.setText(f"{title} (simulated data)")
        label.attemptSetSceneRect(QRectF(at * MAP_WIDTH + 4, 3, MAP_WIDTH, TITLE_HEIGHT))
        layout.addLayoutItem(view)
        layout.addLayoutItem(label)
    legend = q.QgsLayoutItemLegend(layout)
    legend.setAutoUpdateModel(False)
    legend.model().rootGroup().clear()
    for layer in layers:
        q.QgsLegendRenderer.setNodeLegendStyle(legend.model().rootGroup().addLayer(layer), q.QgsLegendStyle.Hidden)
    legend.attemptMove(q.QgsLayoutPoint(len(maps) * MAP_WIDTH, TITLE_HEIGHT))
    layout.addLayoutItem(legend)
    whole = QRectF(0, 0, len(maps) * MAP_WIDTH + LEGEND_WIDTH, TITLE_HEIGHT + MAP_HEIGHT)
    q.QgsLayoutExporter(layout).renderRegionToImage(whole, dpi=100).save(path)


def draw_page(page: Path, path: Path) -> None:
    browser = shutil.which("chromium") or shutil.which("google-chrome") or sys.exit("This needs Chromium or Chrome.")
    options = ["--headless", "--disable-background-networking", "--hide-scrollbars", f"--user-data-dir={page.parent}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        # As root, Chromium starts only without its sandbox. The page is CropGraph's own, and runs nothing.
        options.append("--no-sandbox")
    picture = ["--window-size=1040,1150", f"--screenshot={path}"]
    subprocess.run([browser, *options, *picture, page.as_uri()], check=True, capture_output=True)


def classed(file: str, field: str, like: str | None = None) -> q.QgsVectorLayer:
    """The layer as CropGraph styles `field`, or with the classes of the field `like`."""
    layer = q.QgsProject.instance().addMapLayer(q.QgsVectorLayer(file))
    values = np.array([feature[like or field] or np.nan for feature in layer.getFeatures()])
    (styles.by_weight(values) if field == "weight" else styles.graduated(field, values))(layer)
    return layer


def main(folder: Path) -> None:
    os.environ.update(QT_QPA_PLATFORM="offscreen", QGIS_CUSTOM_CONFIG_PATH=str(folder))
    os.chdir(folder)
    application = q.QgsApplication([], True)
    sip.transferto(application, None)
    application.initQgis()
    cropgraph.register()
    import processing

    untouched = processing.run("cropgraph:sampledata", {"OUTPUT": "memory:"})["OUTPUT"]
    untouched.setName("Sample corn counties (simulated data)")
    draw_dialog(untouched, "dialog.png")
    one_layer, weekly, *_ = re.findall(r"(?s)```python\n(.*?)```", (DOCS / "tutorial.md").read_text("utf-8"))
    exec(one_layer + weekly, {"processing": processing})
    edges, forecast = classed("graph.gpkg", "weight"), classed("simulated.gpkg", "yld_pred")
    draw_maps({"Graph edges over the forecast": [edges, forecast]}, "graph.png")
    given, denoised = (
        classed("simulated.gpkg", field, "evi_jul_2024") for field in ("evi_jul_2024", "evi_jul_2024_dn")
    )
    draw_maps({"EVI of July 2024, as given": [given], "Denoised": [denoised]}, "denoised.png")
    draw_page(folder / "bulletin.html", folder / "forecast.png")
    for picture in folder.glob("*.png"):
        Image.open(picture).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(
            DOCS / picture.name, optimize=True
        )
    os.chdir(ROOT)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
