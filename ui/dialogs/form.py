"""The part of a dialog that fills it in for the user's layer, and the wrapper through which QGIS starts it."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import Any

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameters,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)
from qgis.gui import QgsAbstractProcessingParameterWidgetWrapper as Wrapper
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QTimer
from qgis.PyQt.QtWidgets import QPushButton, QVBoxLayout, QWidget

from ..i18n import tr
from ..run.parameters import SECTION, Parameter
from .guesses import guessed_keys, guessed_values, guessed_yield, other_uses, unless_in_file
from .holding import held
from .listing import SeriesListing, list_series
from .memory import remember
from .pickers import PICKERS, picker_for
from .settings import last_settings, restored, settings_of
from .starting_layer import starting_layer

_KEYS = ("ID_FIELD", "YEAR_FIELD")
# New fields come one at a time, so the series are listed again only when none has come for this long.
_QUIET_MILLISECONDS = 300


class PickerWrapper(Wrapper):
    """Its value is what QGIS's own widget would give: a field's name, or a list of them.

    Before QGIS 4.4 the bindings wrap anew what a factory or `createWidget` returns. This object is then still called,
    but can call no method of its base class.
    """

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self._parameter = parameter

    def createWidget(self) -> QWidget:
        self._picker = picker_for(self._parameter)
        return held(self._picker)

    def postInitialize(self, wrappers: Sequence[Wrapper]) -> None:
        if self._parameter.name() == "ID_FIELD":
            Form(wrappers, parent=self._picker)

    def setWidgetValue(self, value: Any, context: QgsProcessingContext) -> None:
        self._picker.about_to_be_set.emit()
        self._picker.choose(QgsProcessingParameters.parameterAsStrings(self._parameter, value, context))

    def widgetValue(self) -> list[str] | str | None:
        fields = self._picker.fields()
        return (fields if self._parameter.allowMultiple() else fields[0]) if fields else None


class Form(QObject):
    """Fills a dialog in with guesses and the last settings, and keeps those of each run that succeeds."""

    def __init__(self, wrappers: Sequence[Wrapper], parent: QObject) -> None:
        super().__init__(parent)
        self._wrappers = {wrapper.parameterDefinition().name(): wrapper for wrapper in wrappers}
        found = {name: each.wrappedWidget().findChild(PICKERS) for name, each in self._wrappers.items()}
        self._pickers = {name: picker for name, picker in found.items() if picker is not None}
        regions = self._wrappers["INPUT"]
        self._algorithm = regions.parameterDefinition().algorithm()
        self._remembers = self._algorithm.groupId() not in ("data", "graph")
        self._bar = regions.widgetContext().messageBar()
        self._context = QgsProcessingContext()
        self._context.setProject(QgsProject.instance())
        self._layer: QgsVectorLayer | None = None
        self._listing = SeriesListing()
        self._is_setting = False
        # What each widget held before it was filled in.
        self._replaced: dict[str, Any] = {}
        self._running: tuple[QgsVectorLayer, dict[str, Any]] | None = None
        self._new_fields = QTimer(self, singleShot=True, interval=_QUIET_MILLISECONDS, timeout=self._on_new_fields)
        _fold([self._wrappers.get(each.name()) for each in self._algorithm.parameterDefinitions()])

        if start := starting_layer(self._input(), regions.widgetContext().activeLayer()):
            regions.setParameterValue(start.id(), self._context)
        self._on_input()
        regions.widgetValueHasChanged.connect(self._on_input)
        self._pickers["ID_FIELD"].about_to_be_set.connect(self._give_way)
        for name in self._pickers.keys() & _KEYS:
            self._pickers[name].currentIndexChanged.connect(self._on_key)
        if "FEATURE_FIELDS" in self._pickers:
            self._pickers["FEATURE_FIELDS"].clicked.connect(self._follow_features)
        # Known by its signal, as QGIS 4.2 renamed its class.
        self._dialog = self._bar
        while not hasattr(self._dialog, "algorithmFinished"):
            self._dialog = self._dialog.parentWidget()
        if self._remembers:
            self._dialog.algorithmAboutToRun.connect(self._note_settings)
            self._dialog.algorithmFinished.connect(self._keep_settings)

    def _value(self, name: str) -> Any:
        value = self._wrappers[name].parameterValue() if name in self._wrappers else None
        return value.source.staticValue() if isinstance(value, QgsProcessingFeatureSourceDefinition) else value

    def _set(self, values: dict[str, Any]) -> None:
        """Those that the dialog has."""
        self._is_setting = True
        for name, value in values.items():
            if name in self._wrappers:
                self._replaced.setdefault(name, self._value(name))
                self._wrappers[name].setParameterValue(value, self._context)
        self._is_setting = False

    def _clear(self) -> None:
        self._bar.clearWidgets()
        self._set(self._replaced | dict.fromkeys(self._pickers))
        self._replaced = {}

    def _give_way(self) -> None:
        """The history, or a script that gives the id field, is not mixed with guesses or the last settings."""
        if not self._is_setting:
            self._clear()
            self._list_series()

    def _input(self) -> QgsVectorLayer | None:
        value = self._value("INPUT")
        layer = QgsProcessingUtils.mapLayerFromString(value, self._context) if isinstance(value, str) else value
        return layer if isinstance(layer, QgsVectorLayer) and layer.isValid() else None

    def _live_layer(self) -> QgsVectorLayer | None:
        """The user may remove a layer from the project while the dialog is open."""
        return None if self._layer is None or sip.isdeleted(self._layer) else self._layer

    def _on_input(self) -> None:
        layer = self._input()
        if layer is self._layer:
            return
        if (earlier := self._live_layer()) is not None:
            earlier.updatedFields.disconnect(self._new_fields.start)
        self._layer = layer
        self._start_afresh()
        if layer is not None:
            layer.updatedFields.connect(self._new_fields.start)
            if self._remembers and (settings := last_settings(self._algorithm, layer)):
                self._restore(layer, settings)

    def _on_new_fields(self) -> None:
        """A layer is not read while a run may still be writing to it."""
        if QgsApplication.taskManager().countActiveTasks() or not self._dialog.runButton().isEnabled():
            self._new_fields.start()
        else:
            self._list_series()

    def _on_key(self) -> None:
        if not self._is_setting:
            self._list_series()
            self._set({"YIELD_FIELD": self._value("YIELD_FIELD") or guessed_yield(self._listing)})

    def _follow_features(self, before: list[str]) -> None:
        """A feature that is ticked or unticked is so for denoising, or for similarity, if it is of that kind."""
        now = self._pickers["FEATURE_FIELDS"].fields()
        ticked, unticked = set(now) - set(before), set(before) - set(now)
        for name, fitting in other_uses(self._listing).items():
            chosen = [field for field in self._value(name) or [] if field not in unticked]
            self._set({name: [*chosen, *(ticked & fitting)]})

    def _start_afresh(self) -> None:
        self._clear()
        if (layer := self._live_layer()) is not None:
            self._set(unless_in_file(guessed_keys(layer), self._algorithm))
        self._list_series()
        if layer is not None:
            self._set(unless_in_file(guessed_values(layer, self._listing), self._algorithm))

    def _restore(self, layer: QgsVectorLayer, settings: dict[str, Any]) -> None:
        if any((self._value(name) or None) != settings.get(name) for name in _KEYS):
            self._set({name: settings[name] for name in _KEYS if settings.get(name) in layer.fields().names()})
            self._list_series()
        start = restored(self._algorithm, settings, layer, self._listing)
        self._set(start.values)
        notice = self._bar.createMessage(escape(start.notice()))
        notice.layout().addWidget(QPushButton(tr("Start afresh"), clicked=self._start_afresh))
        self._bar.pushWidget(notice, Qgis.MessageLevel.Warning if start.lost else Qgis.MessageLevel.Info, 0)

    def _list_series(self) -> None:
        layer = self._live_layer()
        keys = [self._value(name) or "" for name in _KEYS]
        self._listing = SeriesListing() if layer is None else list_series(layer, *keys)
        self._is_setting = True
        for picker in self._pickers.values():
            picker.show_listing(self._listing)
        self._is_setting = False

    def _note_settings(self) -> None:
        """Now, as the dialog may be changed while the run lasts."""
        values = {name: self._value(name) for name in self._wrappers}
        layer = self._live_layer()
        self._running = None if layer is None else (layer, settings_of(self._algorithm, values, self._listing))

    def _keep_settings(self, is_successful: bool) -> None:
        if is_successful and self._running is not None and not sip.isdeleted(self._running[0]):
            layer, settings = self._running
            remember(layer, self._algorithm.name(), settings)


def _fold(wrappers: Sequence[Wrapper | None]) -> None:
    """Move the parameters of each section into a closed box, which stands where the first of them stood."""
    boxes: dict[str, QgsCollapsibleGroupBoxBasic] = {}
    for wrapper in filter(None, wrappers):
        if not (title := wrapper.parameterDefinition().metadata().get(SECTION)):
            continue
        if title not in boxes:
            around = wrapper.wrappedWidget().parentWidget()
            boxes[title] = QgsCollapsibleGroupBoxBasic(title, around)
            boxes[title].setLayout(QVBoxLayout())
            around.layout().insertWidget(around.layout().indexOf(wrapper.wrappedWidget()), boxes[title])
        boxes[title].layout().addWidget(wrapper.wrappedLabel())
        boxes[title].layout().addWidget(wrapper.wrappedWidget())
    for box in boxes.values():
        box.setCollapsed(True)
