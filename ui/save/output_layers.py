"""Output layers: new tables, and copies of the input with fields added. Each file is read again once it is saved."""

from __future__ import annotations

import codecs
import dataclasses
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import count, islice
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QMetaType

from ...core.errors import InputError, first_few
from ...core.progress import Progress
from ..i18n import tr
from ..layers.rows import Rows
from .base import WriteFailure, gdal_errors, require
from .destination import Destination
from .fields import MARK, FieldMark, NewField, by_folded_name, record_or_warn
from .formats import FormatLimits, escape_formula, log_stored_names
from .verification import Losses, other_layers_verified, verify_new

BATCH = 1_000


@dataclasses.dataclass(frozen=True)
class Schema:
    """An output's fields, geometry type and CRS. With `fid_is_key`, its field fid can be a GeoPackage's key."""

    fields: Sequence[QgsField]
    wkb_type: Qgis.WkbType = Qgis.WkbType.NoGeometry
    crs: QgsCoordinateReferenceSystem = dataclasses.field(default_factory=QgsCoordinateReferenceSystem)
    fid_is_key: bool = False


def write_table(
    destination: Destination,
    schema: Schema,
    records: Iterable[tuple[QgsGeometry | None, list[Any]]],
    progress: Progress,
) -> str:
    """Write records, each a geometry or None and a value for each field, and return the layer's source."""

    def features() -> Iterator[QgsFeature]:
        for geometry, values in records:
            feature = QgsFeature()
            feature.setAttributes(values)
            if geometry is not None:
                feature.setGeometry(geometry)
            yield feature

    stored = _stored_names(destination, [field.name() for field in schema.fields], progress)
    renamed = [_renamed(field, name) for field, name in zip(schema.fields, stored, strict=True)]
    return _write_features(destination, dataclasses.replace(schema, fields=renamed), features(), progress)


def write_with_fields(
    destination: Destination,
    rows: Rows,
    new: Sequence[NewField],
    own: Mapping[str, str],
    overwrite: bool,
    progress: Progress,
) -> tuple[str, dict[str, str]]:
    """Write a copy of `rows` with the new fields. Return the layer's source, and each field's stored name.

    A field of the input that `own` lists is replaced. A user's field of the same name is kept, unless `overwrite`.
    """
    names, slots = _names_and_slots(rows, new, own, overwrite, progress)
    stored = _stored_names(destination, names, progress)
    placed = {slot: _for_all_features(field, rows, names[slot]) for slot, field in zip(slots, new, strict=True)}
    definitions = [
        placed[at].definition(name) if at in placed else _renamed(rows.fields.at(at), name)
        for at, name in enumerate(stored)
    ]

    def features() -> Iterator[QgsFeature]:
        for start, _ in progress.each(range(0, len(rows), BATCH)):
            batch = rows.features[start : start + BATCH]
            values = zip(*(field.part(start, start + BATCH) for field in placed.values()), strict=True)
            for feature, added in zip(batch, values if placed else [()] * len(batch), strict=True):
                # The user's own values stay inside QGIS, so no conversion can alter them.
                feature = QgsFeature(feature)
                feature.resizeAttributes(len(names))
                # It runs once a value, so the loop is left to map.
                list(map(feature.setAttribute, placed, added))
                yield feature

    schema = Schema(definitions, rows.wkb_type, rows.crs, _fid_is_key(rows))
    written = _write_features(destination, schema, features(), progress)
    path = destination.staged
    if path and path.exists() and not FormatLimits.of(destination.uri).keeps_comments:
        by_stored_name = {stored[slot]: field for slot, field in placed.items()}
        record_or_warn(path, destination.stored_table(), by_stored_name, progress)
    return written, dict(zip(names, stored, strict=True)) | {field.name: stored[slot] for slot, field in placed.items()}


def _names_and_slots(
    rows: Rows, new: Sequence[NewField], own: Mapping[str, str], overwrite: bool, progress: Progress
) -> tuple[list[str], list[int]]:
    """The names of the copy's fields, and where among them each new one goes."""
    names = rows.fields.names()
    slot_of = {name.casefold(): slot for slot, name in enumerate(names)}
    standing_for = {full: names.index(stored) for stored, full in own.items() if stored in names}
    slots = []
    clashing = []
    for field in new:
        slot = standing_for.get(field.name, slot_of.get(field.name.casefold()))
        if slot is None or not (names[slot] in own or overwrite):
            if slot is not None:
                clashing.append(names[slot])
            candidates = (field.name + "_new" * times for times in count())
            names.append(next(name for name in candidates if name.casefold() not in slot_of))
            slot = len(names) - 1
            slot_of[names[slot].casefold()] = slot
        slots.append(slot)
    if clashing:
        message = tr('"{}" already has {}, which is kept. The results have "_new" after that name.')
        progress.warn(message.format(rows.name, first_few(clashing)))
    return names, slots


def _for_all_features(field: NewField, rows: Rows, name: str) -> NewField:
    """The field for all features: outside its scope, it has what the input holds under `name`."""
    if field.scope is None:
        return field
    if name not in rows.fields.names():
        existing: list[Any] = [None] * len(rows)
    elif field.kind == QMetaType.Type.Double and not rows.fields.field(name).isNumeric():
        # A CSV gives numbers back as text.
        existing = NewField(name, rows.numbers(name)).part(0, len(rows))
    else:
        existing = [feature[name] for feature in rows.features]
    choices = zip(field.scope, field.part(0, len(rows)), existing, strict=True)
    return dataclasses.replace(field, values=[new if inside else old for inside, new, old in choices], scope=None)


def _stored_names(destination: Destination, names: list[str], progress: Progress) -> list[str]:
    target = FormatLimits.of(destination.uri)
    target.check_count(len(names), destination.uri)
    distinct = _distinct(names, str if destination.is_scratch else str.casefold)
    fitted = target.fitted(distinct, [], {})
    stored = [fitted[name] for name in distinct]
    log_stored_names(dict(zip(names, stored, strict=True)), progress)
    return stored


def _distinct(names: Sequence[str], key: Callable[[str], str]) -> list[str]:
    """The names, with a number added to any that is empty or has the same `key` as an earlier one."""
    chosen: dict[str, str] = {}
    for name in names:
        if not name or key(name) in chosen:
            name = _numbered(name or "field", 2, [*names, *chosen])
        chosen[key(name)] = name
    return list(chosen.values())


def _numbered(name: str, first: int, taken: Iterable[str]) -> str:
    folded = set(map(str.casefold, taken))
    return next(other for number in count(first) if (other := f"{name}_{number}").casefold() not in folded)


def _renamed(field: QgsField, name: str) -> QgsField:
    """A copy of the field under `name`. If CropGraph made it, its comment keeps the full name."""
    copy = QgsField(field)
    copy.setName(name)
    if field.comment().startswith(MARK):
        copy.setComment(FieldMark.on(field).comment(name))
    return copy


def _fid_is_key(rows: Rows) -> bool:
    if "fid" not in by_folded_name(rows.fields.names()):
        return False
    values = rows.values("fid")
    return all(type(value) is int and value >= 0 for value in values) and len(set(values)) == len(values)


def _write_features(
    destination: Destination, schema: Schema, features: Iterator[QgsFeature], progress: Progress
) -> str:
    """Stage, write and verify the layer, and return its source."""
    try:
        if (path := destination.stage(schema.wkb_type)) is None:
            _write(destination, schema, features, progress)
        else:
            with other_layers_verified(path, destination.stored_table(), progress.part(0, 0)):
                total = _write(destination, schema, features, progress)
            verify_new(path, destination.stored_table(), total, progress)
    except (WriteFailure, OSError) as error:
        message = tr('"{}" could not be written whole: {}. Check that its disk has room, or choose another format.')
        raise InputError(message.format(destination.uri, str(error).rstrip("."))) from error
    return destination.finish()


def _write(destination: Destination, schema: Schema, features: Iterator[QgsFeature], progress: Progress) -> int:
    """Pass the features to the destination's sink, and return their number."""
    target = FormatLimits.of(destination.uri)
    fields = QgsFields()
    for definition in schema.fields:
        fields.append(_as_the_sink_takes_it(definition, destination.is_scratch, target))
    texts = {slot: field.name() for slot, field in enumerate(fields) if not (field.isNumeric() or field.isDateOrTime())}
    sink = destination.open(fields, schema.wkb_type, schema.crs, _options(destination, schema))
    encoding = _encoding(destination.staged)
    losses = Losses()
    total = 0
    try:
        if destination.is_scratch:
            _label(destination.scratch_layer(), schema.fields)
        while batch := list(islice(features, BATCH)):
            progress.update()
            for slot, name in texts.items():
                losses.foresee(name, (feature[slot] for feature in batch), target, encoding)
                if target.is_csv:
                    _escape_formulas(batch, slot)
            require(sink.addFeatures(batch, QgsFeatureSink.Flag.FastInsert), sink.lastError())
            total += len(batch)
        require(sink.flushBuffer(), sink.lastError())
    finally:
        # Most of a file reaches the disk only when its sink is destroyed, and nothing returns that outcome.
        with gdal_errors() as errors:
            del sink
            destination.close()
    if schema.wkb_type == Qgis.WkbType.NoGeometry:
        # QGIS asks for a spatial index on a table of a named GeoPackage even so.
        errors = [error for error in errors if "geometry column" not in error]
    require(not errors, "; ".join(errors[:1]))
    losses.warn(destination.uri, progress)
    return total


def _encoding(path: Path | None) -> str:
    """The encoding in a new shapefile's .cpg, which Processing's settings choose. Any other output is UTF-8."""
    try:
        return codecs.lookup(path.with_suffix(".cpg").read_text().strip()).name if path else "utf-8"
    except (OSError, LookupError, ValueError):
        return "utf-8"


def _escape_formulas(features: Sequence[QgsFeature], slot: int) -> None:
    for feature in features:
        value = feature[slot]
        if (safe := escape_formula(value)) is not value:
            feature.setAttribute(slot, safe)


def _options(destination: Destination, schema: Schema) -> list[str]:
    """GDAL's options that rename a GeoPackage's `geom` and `fid` columns, where a user's field has that name."""
    if ".gpkg" not in destination.uri.lower():
        return []
    taken = by_folded_name([field.name() for field in schema.fields])
    claimed = {"GEOMETRY_NAME": "geom"} | ({} if schema.fid_is_key else {"FID": "fid"})
    return [f"{option}={_numbered(usual, 1, taken)}" for option, usual in claimed.items() if usual in taken]


def _as_the_sink_takes_it(field: QgsField, is_scratch: bool, target: FormatLimits) -> QgsField:
    """The field without CropGraph's alias and comment where the format cannot keep them, as QGIS would warn."""
    bare = QgsField(field)
    if is_scratch or (field.comment().startswith(MARK) and not target.keeps_comments):
        bare.setAlias("")
        bare.setComment("")
    return bare


def _label(scratch: QgsVectorLayer, definitions: Sequence[QgsField]) -> None:
    """Give a scratch layer its aliases and comments, which QGIS drops when it creates one."""
    provider = scratch.dataProvider()
    fields = list(provider.fields())
    for field, wanted in zip(fields, definitions, strict=True):
        field.setComment(wanted.comment())
    provider.deleteAttributes(list(range(len(fields))))
    provider.addAttributes(fields)
    scratch.updateFields()
    for slot, wanted in enumerate(definitions):
        if wanted.alias():
            scratch.setFieldAlias(slot, wanted.alias())
