"""The widget factory that QGIS asks for CropGraph's fields and its key. It loads with the plugin, so is light."""

from __future__ import annotations

from importlib.util import find_spec

from qgis.core import Qgis, QgsProcessingParameterAuthConfig
from qgis.gui import (
    QgsAbstractProcessingParameterWidgetWrapper,
    QgsGui,
    QgsProcessingGui,
    QgsProcessingParameterWidgetFactoryInterface,
)

from ...core.requirements import ESSENTIAL
from ..run.parameters import PICKER_TYPE, Parameter
from .stored_key import KeyWrapper

_Mode = Qgis.ProcessingMode if Qgis.versionInt() >= 34400 else QgsProcessingGui.WidgetType
# What each living wrapper needs on the Python side. QGIS holds no reference to it.
_kept: dict[int, object] = {}


class PickerFactory(QgsProcessingParameterWidgetFactoryInterface):
    """Gives pickers to an algorithm's dialog, and QGIS's own widgets to batch mode and the model designer."""

    def parameterType(self) -> str:
        return PICKER_TYPE

    def createWidgetWrapper(self, parameter: Parameter, mode: int) -> QgsAbstractProcessingParameterWidgetWrapper:
        if mode == _Mode.Standard and isinstance(parameter, QgsProcessingParameterAuthConfig):
            needed = wrapper = KeyWrapper(parameter)
        # The pickers need the packages too. Where one is missing, the run names it.
        elif mode == _Mode.Standard and _can_list(parameter) and all(map(find_spec, ESSENTIAL)):
            from .form import PickerWrapper

            needed = wrapper = PickerWrapper(parameter)
        else:
            needed = parameter.clone()
            needed.setMetadata({})
            wrapper = QgsGui.processingGuiRegistry().createParameterWidgetWrapper(needed, mode)
        key = id(needed)
        _kept[key] = needed
        wrapper.destroyed.connect(lambda: _kept.pop(key))
        return wrapper


def _can_list(parameter: Parameter) -> bool:
    """Pickers list the INPUT by its id field, which a user's model may lack. Write fields takes any field at all."""
    find = parameter.algorithm().parameterDefinition
    has_id = find("ID_FIELD") is not None and bool(find("ID_FIELD").metadata())
    return has_id and parameter.parentLayerParameterName() == "INPUT" and find("TARGET") is None
