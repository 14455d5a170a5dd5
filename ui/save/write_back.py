"""Adding fields to the user's own layer. Everything here but `WriteTarget.plan` runs on the layer's thread."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from pathlib import Path

from qgis.core import (
    Qgis,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QMetaType

from ...core.errors import InputError, first_few
from ...core.progress import Progress
from ..i18n import tr
from .base import NewColumn, NotRestored, WriteFailure
from .fields import NewField, OwnFields, by_folded_name, own_fields, remember
from .naming import FormatLimits, mapping_message
from .rewriting import try_rewrite
from .sources import SHAPEFILE, encoding_of, files_of, is_protected, layers_sharing_file, main_file
from .staging import fingerprints
from .stores import Store, database_store, store_for
from .verification import TextLosses, are_still_there
from .workbooks import WORKBOOKS

BATCH = 250
_STORED = (Qgis.FieldOrigin.Provider, Qgis.FieldOrigin.Edit)
# A trial holds the window up, for about a second at this size.
MOST_TRIAL_BYTES = 5_000_000
_CAPABILITIES = Qgis.VectorProviderCapability.AddAttributes | Qgis.VectorProviderCapability.ChangeAttributeValues
# The last source that passed, with its files' fingerprints: Processing checks a run's parameters more than once.
_last_tried: list[object] = []


@dataclass(frozen=True, eq=False)
class WriteTarget:
    """What needs to be known of a layer to name its new fields. Safe to use from any thread."""

    name: str
    fields: QgsFields
    own: OwnFields
    format: FormatLimits

    @classmethod
    def of(cls, layer: QgsVectorLayer) -> WriteTarget:
        """On the layer's own thread."""
        return cls(layer.name(), QgsFields(layer.fields()), own_fields(layer), FormatLimits.of_layer(layer))

    def plan(self, names: Sequence[str], overwrite: bool) -> dict[str, str]:
        """The stored name of each field. Refuses to take a user's field unasked, or to pass the format's limit."""
        held = by_folded_name(self.fields.names())
        stored = self.format.fitted(names, held, self.own)
        stored = {name: held.get(short.casefold(), short) for name, short in stored.items()}
        existing = [name for name in stored.values() if name.casefold() in held]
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
        losses = TextLosses(target.format, encoding_of(layer))
        for name, field in written.items():
            losses.note(name, field.values)
        losses.warn(layer.name(), progress)
    for field in new:
        if field.alias:
            layer.setFieldAlias(layer.fields().indexOf(stored[field.name]), field.alias)
    if mapping := mapping_message(stored):
        progress.info(mapping)
    pending = tr(" They are among its unsaved edits, as one undo step.") if layer.isEditable() else ""
    progress.info(tr('{:,} field(s) were written to "{}".').format(len(new), layer.name()) + pending)


def _store(
    layer: QgsVectorLayer, features: Sequence[QgsFeature], new: Mapping[str, NewField], progress: Progress
) -> None:
    """Write `new`, which goes by stored name, and have the layers of that source show the outcome."""
    updated = {name: field for name, field in new.items() if layer.fields().indexOf(name) >= 0}
    _check_types(layer, updated)
    # QGIS drops a selection whenever the data change.
    reloaded = [] if layer.isEditable() else [layer, *layers_sharing_file(layer)]
    selections = [(shown, shown.selectedFeatureIds()) for shown in reloaded]
    renumbered: dict[int, int] = {}
    try:
        if not layer.isEditable() and database_store(layer) is None:
            check_no_other_layer_is_edited(layer)
        with store_for(layer, list(updated), features, progress.part(0.5, 1)) as store:
            _fill(store, [feature.id() for feature in features], new, progress.part(0, 0.5))
            progress.update(0.5)
        renumbered = store.renumbered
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


def _fill(store: Store, ids: Sequence[int], new: Mapping[str, NewField], progress: Progress) -> None:
    """Fields with the same scope are written together. `new` goes by stored name."""
    store.open_fields([field.definition(name) for name, field in new.items()])
    groups: dict[bytes | None, list[str]] = {}
    for name, field in new.items():
        groups.setdefault(None if field.scope is None else bytes(map(bool, field.scope)), []).append(name)
    for (scope, names), part in progress.each(list(groups.items())):
        inside = list(ids if scope is None else compress(ids, scope))
        fields = [new[name].within_scope() for name in names]
        for start, _ in part.each(range(0, len(inside), BATCH)):
            values = zip(*(field.part(start, start + BATCH) for field in fields), strict=True)
            store.change(names, dict(zip(inside[start : start + BATCH], values, strict=True)))


def _check_types(layer: QgsVectorLayer, updated: Mapping[str, NewField]) -> None:
    """A GeoJSON reads an empty field back as text, and text can hold anything. Other types must agree."""
    for name, field in updated.items():
        held = layer.fields().field(name)
        whole_numbers = held.isNumeric() and field.definition("").isNumeric() and field.kind != QMetaType.Type.Double
        if int(held.type()) not in (int(field.kind), int(QMetaType.Type.QString)) and not whole_numbers:
            message = tr('The field "{}" of "{}" is of type {}, which cannot hold the results. Rename or remove it.')
            raise InputError(message.format(held.name(), layer.name(), held.typeName()))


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
    if layer.readOnly() or not _takes_fields(layer):
        raise _read_only(layer)
    trial = database_store(layer, keep=False)
    try:
        path = main_file(layer)
        if path and any(map(is_protected, files_of(path))):
            raise _read_only(layer)
        if layer.isEditable():
            return
        if trial:
            with trial:
                pass
        elif path and layer.providerType() == "ogr":
            check_no_other_layer_is_edited(layer)
            _try_staged_copy(layer, path)
    except (WriteFailure, OSError) as error:
        if trial:
            message = tr('The layer "{}" is locked or read-only ({}). Close what else is using it, and run again.')
        else:
            message = tr(
                'The layer "{}" cannot be written safely: {}. Remove that cause, or save a copy as a GeoPackage.'
            )
        raise InputError(message.format(layer.name(), error)) from error


def check_no_other_layer_is_edited(layer: QgsVectorLayer) -> None:
    """Unsaved edits go by feature id and field number, which a new file may not keep."""
    if edited := [other.name() for other in layers_sharing_file(layer) if other.isModified()]:
        message = tr('"{}" is in the same file as "{}", which has unsaved edits. Save or discard them, and run again.')
        raise InputError(message.format(layer.name(), edited[0]))


def _read_only(layer: QgsVectorLayer) -> InputError:
    message = tr('The layer "{}" is read-only, or its format cannot take new fields. Save a copy as a GeoPackage.')
    return InputError(message.format(layer.name()))


def _takes_fields(layer: QgsVectorLayer) -> bool:
    is_able = layer.dataProvider().capabilities() & _CAPABILITIES == _CAPABILITIES
    # An edit session is saved by QGIS's own means.
    if layer.providerType() != "ogr" or layer.isEditable():
        return is_able
    if main_file(layer):
        # GDAL cannot change a GeoJSON sequence, or a KML without ids, but it need not.
        return is_able or layer.storageType() in ("GeoJSONSeq", "LIBKML")
    # For a file in an archive or on a server, no copy can be swapped in.
    return is_able and not _is_file_format(layer.storageType())


def _is_file_format(driver: str) -> bool:
    from osgeo import gdal

    found = gdal.GetDriverByName(driver)
    return found is not None and bool(found.GetMetadataItem(gdal.DMD_EXTENSIONS))


def _try_staged_copy(layer: QgsVectorLayer, path: Path) -> None:
    files = fingerprints(path)
    state = [layer.source(), files]
    is_small = sum(size for size, _ in files.values()) <= MOST_TRIAL_BYTES
    # A shapefile may have no room for one more field, and yet take an update.
    is_wanted = path.suffix.lower() in WORKBOOKS or (is_small and layer.storageType() != SHAPEFILE)
    columns = []
    if is_wanted and state != _last_tried:
        request = QgsFeatureRequest().setNoAttributes().setFlags(Qgis.FeatureRequestFlag.NoGeometry)
        values = {feature.id(): feature.id() + 0.5 for feature in layer.getFeatures(request)}
        columns.append(NewColumn(QgsField("cropgraph_trial", QMetaType.Type.Double), values))
    try_rewrite(layer, path, columns)
    _last_tried[:] = state
