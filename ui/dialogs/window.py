"""Processing's own dialog, made to fill itself in for the user's layer, with pickers for series."""

from __future__ import annotations

import re
from html import escape
from typing import Any

from processing.gui.AlgorithmDialog import AlgorithmDialog
from processing.gui.ParametersPanel import ParametersPanel
from qgis.core import (
    Qgis,
    QgsApplication,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QPushButton, QWidget
from qgis.utils import iface

from ...core.data.naming.results import Result
from ..i18n import tr
from ..run.parameters import advanced, is_advanced, series_use
from .guesses import guessed_area, guessed_keys, guessed_unit, guessed_yield, project_tables, tables_for
from .listing import SeriesListing, list_series
from .memory import last_layer, remember, remembered
from .pickers import SeriesWrapper
from .settings import PASSED_OVER, last_settings, restored, settings_of

# A Shapefile shortens a longer name.
_LONGEST_SURE_NAME = 10
_KEYS = ("ID_FIELD", "YEAR_FIELD")
# New fields come one at a time, so the series are listed again only when none has come for this long.
_QUIET_MILLISECONDS = 300
# A dialog with more settings shows only these. All others go under Advanced parameters, as any new one will.
MOST_SHOWN = 12
_SHOWN_SETTINGS = (
    *("INPUT", "ID_FIELD", "MODEL", "YIELD_FIELD", "OBSERVATIONS", "FEATURE_FIELDS", "FIELDS", "SEASON_START"),
    *("AREA_FIELD", "TEST_YEARS", "DATE", "ZONE_FIELD", "OFFICIAL_FIELD", "UNIT", "WRITE_BACK"),
)
# Beside those that a run makes unasked.
_SHOWN_OUTPUTS = ("ARCHIVE", "WORKBOOK")


class LayerDialog(AlgorithmDialog):
    """For an algorithm whose INPUT is a layer. It starts from the user's layer, and not from a scratch copy of it."""

    def __init__(self, algorithm: QgsProcessingAlgorithm, parent: QWidget | None) -> None:
        super().__init__(algorithm, parent=parent)
        self._wrappers = self.mainWidget().wrappers
        self._context = self.mainWidget().processing_context
        self._start_from_regions()

    def _start_from_regions(self) -> None:
        """QGIS offers the active layer or nothing, and after an import or a forecast that layer is often a table."""
        shown = self._input()
        if shown is None or (not shown.isSpatial() and shown in project_tables()):
            shown = next(filter(_has_polygons, QgsProject.instance().layerTreeRoot().layerOrder()), shown)
            if shown is not None:
                self._set({"INPUT": shown.id()})
        if shown is not None and (original := _written_back_into(shown)) is not None:
            self._set({"INPUT": original.id()})

    def _input(self) -> QgsVectorLayer | None:
        value = self._value("INPUT")
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source.staticValue()
        layer = QgsProcessingUtils.mapLayerFromString(value, self._context) if isinstance(value, str) else value
        return layer if isinstance(layer, QgsVectorLayer) and layer.isValid() else None

    def _value(self, name: str) -> Any:
        return self._wrappers[name].parameterValue()

    def _set(self, values: dict[str, Any]) -> None:
        for name, value in values.items():
            if name in self._wrappers:
                self._wrappers[name].setParameterValue(value, self._context)


def _written_back_into(copy: QgsVectorLayer) -> QgsVectorLayer | None:
    """The layer that has all that a scratch copy has. A file comes first, and then the lowest in the layer tree."""
    if not _is_scratch(copy) or remembered(copy):
        return None
    names = set(copy.fields().names()) - {"fid"}
    sure = {name for name in names if len(name) <= _LONGEST_SURE_NAME}
    layers = [node.layer() for node in reversed(QgsProject.instance().layerTreeRoot().findLayers())]
    alike = [
        layer
        for layer in layers
        if isinstance(layer, QgsVectorLayer)
        and len(layer.fields()) >= len(names)
        and (sure if layer.storageType() == "ESRI Shapefile" else names) <= set(layer.fields().names())
        and layer.featureCount() == copy.featureCount()
        and layer.extent().intersects(copy.extent())
    ]
    return min(alike, key=_is_scratch, default=None)


def _has_polygons(layer: QgsMapLayer) -> bool:
    return isinstance(layer, QgsVectorLayer) and layer.isValid() and layer.geometryType() == Qgis.GeometryType.Polygon


def _is_scratch(layer: QgsVectorLayer) -> bool:
    return layer.providerType() == "memory" or layer.source().startswith(QgsProcessingUtils.tempFolder())


class SeriesDialog(LayerDialog):
    """It takes a copy of the algorithm for its own, so that no other window meets the pickers."""

    def __init__(self, algorithm: QgsProcessingAlgorithm, parent: QWidget | None) -> None:
        own = algorithm.create()
        for parameter in filter(series_use, own.parameterDefinitions()):
            parameter.setMetadata({"widget_wrapper": {"class": SeriesWrapper}})
            # The hint is for those who name fields.
            parameter.setDescription(re.sub(r" \(any one year[^)]*\)", "", parameter.description()))
        if zones := own.parameterDefinition("ZONE_FIELD"):
            zones.setMetadata({"widget_wrapper": {"class": SeriesWrapper}})
        _fold(own)
        super().__init__(own, parent)
        _move_folded_outputs(self.mainWidget())
        self._layer: QgsVectorLayer | None = None
        self._listing = SeriesListing()
        self._listed_for: tuple[object, ...] = ()
        self._is_filling = False
        # What each widget held before the last settings went into it.
        self._replaced: dict[str, Any] = {}
        self._running: tuple[QgsVectorLayer, dict[str, Any]] | None = None
        self._new_fields = QTimer(self, singleShot=True, interval=_QUIET_MILLISECONDS, timeout=self._on_new_fields)
        self._prefer_last_layer()
        self._on_input()
        self._wrappers["INPUT"].widgetValueHasChanged.connect(self._on_input)
        for name in _KEYS:
            self._wrappers[name].widgetValueHasChanged.connect(self._on_key)
        self.algorithmAboutToRun.connect(self._note_settings)
        self.algorithmFinished.connect(self._keep_settings)

    def setParameters(self, parameters: dict[str, Any]) -> None:
        """Fields that the history or a script gives are taken as they are, and not mixed with the last settings."""
        if "INPUT" in parameters:
            self._set({"INPUT": parameters["INPUT"]})
        if not parameters.keys().isdisjoint(self._field_parameters()):
            self._clear()
            self._set({"OBSERVATIONS": []})
        super().setParameters({name: value for name, value in parameters.items() if name != "INPUT"})

    def _prefer_last_layer(self) -> None:
        """After a run its result is the active layer, and is seldom what the next should read."""
        last = last_layer(self.algorithm().name())
        shown = self._input()
        if last is None or shown is None or self.algorithm().name() in remembered(shown):
            return
        is_result = any(name.endswith(f"_{Result.PREDICTED.value}") for name in shown.fields().names())
        if is_result or iface is None or shown is not iface.activeLayer():
            self._set({"INPUT": last.id()})

    def _on_input(self) -> None:
        layer = self._input()
        if layer is self._layer:
            return
        if (earlier := self._live_layer()) is not None:
            earlier.updatedFields.disconnect(self._wait_for_fields)
        self._layer = layer
        self._listed_for = ()
        if layer is not None:
            layer.updatedFields.connect(self._wait_for_fields)
        self._fill_in(last_settings(self.algorithm(), layer) if layer is not None else {})

    def _wait_for_fields(self) -> None:
        self._new_fields.start()

    def _on_new_fields(self) -> None:
        """A layer is not read while a run may still be writing to it."""
        if QgsApplication.taskManager().countActiveTasks() or not self.runButton().isEnabled():
            self._wait_for_fields()
        else:
            self._list_series()

    def _on_key(self) -> None:
        # QGIS empties these widgets for a new layer before this dialog hears of that layer.
        if not self._is_filling and self._input() is self._layer:
            self._list_series()
            if "YIELD_FIELD" in self._wrappers and not self._value("YIELD_FIELD"):
                self._set({"YIELD_FIELD": guessed_yield(self._listing)})

    def _fill_in(self, settings: dict[str, Any]) -> None:
        self._is_filling = True
        try:
            self._clear()
            if (layer := self._live_layer()) is None:
                self._list_series()
            elif settings:
                self._restore(layer, settings)
            else:
                self._guess(layer)
        finally:
            self._is_filling = False

    def _guess(self, layer: QgsVectorLayer) -> None:
        guesses = guessed_keys(layer)
        # A stored model knows its own id and area fields, which a guess would overrule.
        takes_model = isinstance(self.algorithm().parameterDefinition("MODEL"), QgsProcessingParameterFile)
        if takes_model and not guesses["YEAR_FIELD"]:
            del guesses["ID_FIELD"]
        self._set(guesses)
        self._list_series()
        yields = guessed_yield(self._listing)
        self._set({"YIELD_FIELD": yields})
        self._add_tables(layer, [], [])
        if self.algorithm().parameterDefinition("AREA_FIELD") is None:
            return
        self._set({"AREA_FIELD": None if takes_model else guessed_area(self._listing, yields)})
        self._guess_unit(layer)
        if not self._value("ZONE_FIELD"):
            self._set({"ZONE_FIELD": self._listing.likely_zones})

    def _guess_unit(self, layer: QgsVectorLayer) -> None:
        yields = self._value("YIELD_FIELD") if "YIELD_FIELD" in self._wrappers else guessed_yield(self._listing)
        area = self._value("AREA_FIELD") or guessed_area(self._listing, yields)
        # So that it goes with its layer.
        self._replaced["UNIT"] = ""
        self._set({"UNIT": guessed_unit(layer, self._listing, yields, area) or ""})

    def _add_tables(self, layer: QgsVectorLayer, chosen: list[str], passed_over: list[str]) -> None:
        """The project's tables of observations for this layer join those that were chosen before."""
        id_field = self._value("ID_FIELD") or guessed_keys(layer)["ID_FIELD"]
        found = {table: field for table, field in tables_for(layer, id_field).items() if table not in passed_over}
        self._set({"OBSERVATIONS": list(dict.fromkeys([*chosen, *found]))})
        zone_fields = [field for field in found.values() if field != id_field]
        if zone_fields and "ZONE_FIELD" in self._wrappers and not self._value("ZONE_FIELD"):
            self._set({"ZONE_FIELD": zone_fields[0]})

    def _restore(self, layer: QgsVectorLayer, settings: dict[str, Any]) -> None:
        self._set({name: settings.get(name) for name in _KEYS})
        self._list_series()
        start = restored(self.algorithm(), settings, layer, self._listing)
        self._replaced = {name: self._value(name) for name in start.values if name not in self._field_parameters()}
        self._set({"YIELD_FIELD": guessed_yield(self._listing), **start.values})
        if "UNIT" in self._wrappers and "UNIT" not in settings:
            self._guess_unit(layer)
        self._add_tables(layer, start.values.get("OBSERVATIONS", []), settings.get(PASSED_OVER, []))
        notice = self.messageBar().createMessage(escape(start.notice()))
        afresh = QPushButton(tr("Start afresh"))
        afresh.clicked.connect(self._start_afresh)
        notice.layout().addWidget(afresh)
        self.messageBar().pushWidget(notice, Qgis.MessageLevel.Warning if start.lost else Qgis.MessageLevel.Info, 0)

    def _start_afresh(self) -> None:
        self._fill_in({})

    def _clear(self) -> None:
        self.messageBar().clearWidgets()
        was_filling = self._is_filling
        self._is_filling = True
        self._set(dict.fromkeys(self._field_parameters()) | self._replaced)
        self._replaced = {}
        self._is_filling = was_filling

    def _list_series(self) -> None:
        keys = [self._value(name) or "" for name in _KEYS]
        layer = self._live_layer()
        wanted = (*keys, None if layer is None else layer.fields().names())
        if wanted == self._listed_for:
            return
        self._listed_for = wanted
        self._listing = SeriesListing() if layer is None else list_series(layer, *keys)
        for wrapper in self._wrappers.values():
            if isinstance(wrapper, SeriesWrapper):
                wrapper.picker.show_listing(self._listing)

    def _note_settings(self) -> None:
        """Now, as the dialog may be changed while the run lasts."""
        values = {name: self._value(name) for name in self._wrappers}
        layer = self._live_layer()
        self._running = None if layer is None else (layer, settings_of(self.algorithm(), values, self._listing))

    def _keep_settings(self, is_successful: bool) -> None:
        if is_successful and self._running is not None and not sip.isdeleted(self._running[0]):
            layer, settings = self._running
            remember(layer, self.algorithm().name(), settings)

    def _live_layer(self) -> QgsVectorLayer | None:
        """The user may remove a layer from the project while the dialog is open."""
        return None if self._layer is None or sip.isdeleted(self._layer) else self._layer

    def _field_parameters(self) -> list[str]:
        parameters = self.algorithm().parameterDefinitions()
        return [each.name() for each in parameters if isinstance(each, QgsProcessingParameterField)]


def _fold(algorithm: QgsProcessingAlgorithm) -> None:
    """Before the dialog is made. One with few settings stays as it is."""
    shown = [each for each in algorithm.parameterDefinitions() if not is_advanced(each)]
    if sum(not each.isDestination() for each in shown) <= MOST_SHOWN:
        return
    for each in shown:
        if each.isDestination():
            is_kept = each.createByDefault() or each.name() in _SHOWN_OUTPUTS
        else:
            is_kept = each.name() in _SHOWN_SETTINGS
        if not is_kept:
            advanced(each)


def _move_folded_outputs(panel: ParametersPanel) -> None:
    """QGIS shows every output, whatever its flag."""
    for output in filter(is_advanced, panel.algorithm().destinationParameterDefinitions()):
        wrapper = panel.wrappers[output.name()]
        panel.addParameterLabel(output, wrapper.wrappedLabel())
        panel.addParameterWidget(output, wrapper.wrappedWidget())
