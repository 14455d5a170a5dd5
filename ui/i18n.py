"""Translation of what QGIS shows."""

from qgis.PyQt.QtCore import QCoreApplication


def tr(text: str) -> str:
    return QCoreApplication.translate("CropGraph", text)
