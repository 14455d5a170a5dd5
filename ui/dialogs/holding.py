"""Handing a widget that is written in Python to QGIS."""

from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget


def held(widget: QWidget) -> QWidget:
    """A plain widget around it, for `createWidget` to return. Before QGIS 4.4 the bindings wrap that one anew."""
    holder = QWidget()
    layout = QVBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.addWidget(widget)
    return holder
