"""Adding fields to the user's own layer. Everything here but `WriteTarget.plan` runs on the layer's thread."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

from qgis.core import Qgis, QgsFeature, QgsFields, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QMetaType

from ...core.errors import InputError, first_few
from ...core.progress import Progress
from ..i18n import tr
from .base import NotRestored, WriteFailure
from .fields import NewField, OwnFields, by_folded_name, own_fields, remember
from .formats import FormatLimits, log_stored_names
from .places import FileOrTable, layers_in
from .rewriting import as_columns, rewrite, try_rewrite
from .sources import encoding_of, files_of, is_protected, main_file
from .stores import Batches, database_writer, write_to_edit_session, write_with_undo
from .verification import Losses, are_still_there

BATCH = 250
_STORED = (Qgis.FieldOrigin.Provider, Qgis.FieldOrigin.Edit)
_CAPABILITIES = Qgis.VectorProviderCapability.AddAttributes | Qgis.VectorProviderCapability.ChangeAttributeValues


@dataclass(frozen=True, eq=False)
class WriteTarget:
    """What needs to be known of a layer to name its new fields. Safe to use from any thread."""

    name: str
    fields: QgsFields
    own: OwnFields
    format: FormatLimits

    @classmethod
    def of(cls, layer: QgsVectorLayer) -> WriteTarget:
        """Read it from the layer, on the layer's own thread."""
        return cls(layer.name(), QgsFields(layer.fields()), own_fields(layer), FormatLimits.of_layer(layer))

    def plan(self, names: Sequence[str], overwrite: bool) -> dict[str, str]:
        """The stored name of each field. Refuses to take a user's field unasked, or to pass the format's limit."""
        taken = by_folded_name(self.fields.names())
        stored = self.format.fitted(names, taken, self.own)
        stored = {name: taken.get(short.casefold(), short) for name, short in stored.items()}
        existing = [name for name in stored.values() if name.casefold() in taken]
        if computed := [name for name in existing if self.fields.fieldOrigin(self.fields.indexOf(name)) not in _STORED]:
            message = tr('In "{}", {} is a joined or virtual field, which cannot be written. Rename or remove it.')
            raise InputError(message.format(self.name, first_few(computed)))
        if not overwrite and (theirs := [name for name in existing if name not in self.own]):
            raise InputError(
                tr('The layer "{}" already has the field {}, which CropGraph did not make, so nothing was written. '
                   "Rename it, or turn on Overwrite.").format(self.name, first_few(theirs))
            )  # fmt: skip
        self.format.check_count(len(self.fields) + len(names) - len(existing), self.name)
        return stored


def write_back(
    layer: QgsVectorLayer, features: Sequence[QgsFeature], new: Sequence[NewField], overwrite: bool, progress: Progress
) -> None:
    """Give each of `features`, as read from the layer, its values: all of them or none."""
    if sip.isdeleted(layer):
        raise InputError(
            tr("The layer was removed during the run, so nothing was written back. Load it and run again.")
        )
    target = WriteTarget.of(layer)
    stored = target.plan([field.name for field in new], overwrite)
    if not are_still_there(features, layer):
        message = tr('The features of "{}" changed during the run, so nothing was written back. Run it again.')
        raise InputError(message.format(layer.name()))
    written = {stored[field.name]: field for field in new}
    _store(layer, features, written, progress)
    remember(layer, {name: field.within_scope() for name, field in written.items()}, progress)
    if layer.isEditable():
        # QGIS will do this to them when the edits are saved.
        losses = Losses()
        for name, field in written.items():
            losses.foresee(name, field.values, target.format, encoding_of(layer))
        losses.warn(layer.name(), progress)
    for field in new:
        if field.alias:
            layer.setFieldAlias(layer.fields().indexOf(stored[field.name]), field.alias)
    log_stored_names(stored, progress)
    pending = tr(" They are among its unsaved edits, as one undo step.") if layer.isEditable() else ""
    progress.info(tr('{:,} field(s) were written to "{}".').format(len(new), layer.name()) + pending)


def _store(
    layer: QgsVectorLayer, features: Sequence[QgsFeature], new: Mapping[str, NewField], progress: Progress
) -> None:
    """Write `new`, which goes by stored name, and have the layers of that source show the outcome."""
    _check_types(layer, new)
    fields = [field.definition(name) for name, field in new.items()]
    ids = [feature.id() for feature in features]
    batches = _batches(ids, new, progress.part(0, 0.5))
    # QGIS drops a selection whenever the data change.
    reloaded = [] if layer.isEditable() else [layer, *_sharing_file(layer)]
    selections = [(shown, shown.selectedFeatureIds()) for shown in reloaded]
    renumbered: dict[int, int] = {}
    try:
        if layer.isEditable():
            write_to_edit_session(layer, fields, batches)
        elif write_to_database := database_writer(layer):
            write_to_database(layer, fields, batches)
        elif layer.providerType() == "ogr" and (path := main_file(layer)):
            _check_no_other_layer_is_edited(layer)
            columns = as_columns(fields, batches, layer.storageType() == "CSV")
            renumbered = rewrite(layer, path, features, columns, progress.part(0.5, 1))
        else:
            write_with_undo(layer.dataProvider(), ids, fields, batches)
    except NotRestored as error:
        message = tr('The layer "{}" could not be written, nor put back: {}.')
        raise InputError(message.format(layer.name(), error)) from error
    except (WriteFailure, OSError) as error:
        message = tr(
            'The layer "{}" could not be written, and is as it was: {}. '
            "Remove that cause, or save a copy as a GeoPackage."
        )
        raise InputError(message.format(layer.name(), error)) from error
    finally:
        for shown, selected in selections:
            refresh(shown, [renumbered.get(feature, feature) for feature in selected])


def _batches(ids: Sequence[int], new: Mapping[str, NewField], progress: Progress) -> Batches:
    """The values of `new`, which goes by stored name. Fields with the same scope share their batches."""
    groups: dict[bytes | None, list[str]] = {}
    for name, field in new.items():
        groups.setdefault(None if field.scope is None else bytes(map(bool, field.scope)), []).append(name)
    for (scope, names), part in progress.each(list(groups.items())):
        inside = list(ids if scope is None else compress(ids, scope))
        fields = [new[name].within_scope() for name in names]
        for start, _ in part.each(range(0, len(inside), BATCH)):
            values = zip(*(field.part(start, start + BATCH) for field in fields), strict=True)
            yield names, dict(zip(inside[start : start + BATCH], values, strict=True))
    progress.update(1)


def _check_types(layer: QgsVectorLayer, new: Mapping[str, NewField]) -> None:
    """Refuse an existing field of another type. Text can hold anything, and a GeoJSON reads an empty field as text."""
    for existing in (existing for existing in layer.fields() if existing.name() in new):
        field = new[existing.name()]
        is_integer = existing.isNumeric() and field.definition("").isNumeric() and field.kind != QMetaType.Type.Double
        if int(existing.type()) not in (int(field.kind), int(QMetaType.Type.QString)) and not is_integer:
            message = tr('The field "{}" of "{}" is of type {}, which cannot hold the results. Rename or remove it.')
            raise InputError(message.format(existing.name(), layer.name(), existing.typeName()))


def refresh(layer: QgsVectorLayer, selected: list[int]) -> None:
    """Have the layer show what its source holds now."""
    if layer.providerType() == "spatialite" and not layer.isEditable():
        # That provider reads its fields only when it is made.
        layer.setDataSource(layer.source(), layer.name(), "spatialite")
    elif layer.providerType() != "postgres":
        # PostGIS would forget which feature each id stands for, and has read its new fields already.
        layer.reload()
    layer.updateFields()
    layer.selectByIds(selected)
    layer.triggerRepaint()


def check_writable(layer: QgsVectorLayer) -> None:
    """Refuse, before the long work, a source that is read-only or locked, or whose staged copy would fail."""
    write_to_database = database_writer(layer)
    try:
        path = main_file(layer)
        if layer.readOnly() or not _takes_fields(layer) or (path and any(map(is_protected, files_of(path)))):
            message = tr(
                'The layer "{}" is read-only, or its format cannot take new fields. Save a copy as a GeoPackage.'
            )
            raise InputError(message.format(layer.name()))
        if layer.isEditable():
            return
        if write_to_database:
            write_to_database(layer, [], [])
        elif path and layer.providerType() == "ogr":
            _check_no_other_layer_is_edited(layer)
            try_rewrite(layer, path)
    except (WriteFailure, OSError) as error:
        if write_to_database:
            message = tr('The layer "{}" is locked or read-only ({}). Close what else is using it, and run again.')
        else:
            message = tr(
                'The layer "{}" cannot be written safely: {}. Remove that cause, or save a copy as a GeoPackage.'
            )
        raise InputError(message.format(layer.name(), error)) from error


def _sharing_file(layer: QgsVectorLayer) -> list[QgsVectorLayer]:
    path = main_file(layer)
    return [other for other in layers_in([FileOrTable(path)]) if other is not layer] if path else []


def _check_no_other_layer_is_edited(layer: QgsVectorLayer) -> None:
    """Refuse unsaved edits in the same file: they go by feature id and field number, which a new file may not keep."""
    if edited := [other.name() for other in _sharing_file(layer) if other.isModified()]:
        message = tr('"{}" is in the same file as "{}", which has unsaved edits. Save or discard them, and run again.')
        raise InputError(message.format(layer.name(), edited[0]))


def _takes_fields(layer: QgsVectorLayer) -> bool:
    from osgeo import gdal

    is_able = layer.dataProvider().capabilities() & _CAPABILITIES == _CAPABILITIES
    # An edit session is saved by QGIS's own means.
    if layer.providerType() != "ogr" or layer.isEditable():
        return is_able
    if main_file(layer):
        # GDAL cannot change a GeoJSON sequence, or a KML without ids, but it need not.
        return is_able or layer.storageType() in ("GeoJSONSeq", "LIBKML")
    # For a file in an archive or on a server, no copy can be swapped in.
    driver = gdal.GetDriverByName(layer.storageType())
    return is_able and not (driver is not None and driver.GetMetadataItem(gdal.DMD_EXTENSIONS))
