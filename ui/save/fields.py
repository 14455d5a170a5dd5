"""New fields, and how later runs tell them from the user's.

A field of CropGraph's is marked in its comment. For formats that cannot store one, the marks are in a ledger: a small
file beside the layer's. Each of its entries has a fingerprint, which is a few of the values written. A field that has
none of them any more is the user's again.
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsFeatureRequest, QgsField, QgsFields, QgsVectorLayer
from qgis.PyQt.QtCore import QMetaType

from ...core.errors import InputError, first_few
from ...core.files import write_text
from ...core.progress import Progress
from ..i18n import tr
from .formats import escape_formula
from .sources import file_of, ledger_path, read_only, table_of, unfiltered_uri

# It starts the comment of every field that CropGraph makes.
MARK = "Made by CropGraph"
_SUBJECT = re.compile(MARK + r' for ("(?:[^"\\\x00-\x1f]|\\["\\bfnrt]|\\u[0-9a-f]{4})*")')
_ORIGIN = re.compile(r" \[([0-9a-f-]+)\]")
# Neither a scratch layer nor an edit session can change a field's comment, so the layer holds these parts of a mark.
_NEWER = {"subject": "cropgraph/subjects", "origin": "cropgraph/origins"}
SAMPLED_VALUES = 4


class FieldMark(NamedTuple):
    """What is remembered with a field: the name that it stands for, what its values are about, and their origin."""

    name: str
    subject: str = ""
    origin: str = ""

    def comment(self, stored: str) -> str:
        """The comment of the field stored under that name: `Made by CropGraph for "corn": yld_driver_2019`."""
        about = f" for {json.dumps(self.subject, ensure_ascii=False)}" if self.subject else ""
        origin = f" [{self.origin}]" if self.origin else ""
        return MARK + about + origin + ("" if stored == self.name else f": {self.name}")

    @classmethod
    def on(cls, field: QgsField) -> FieldMark:
        """Read the mark from the comment of a field that CropGraph made."""
        about = _SUBJECT.match(field.comment())
        rest = field.comment()[about.end() if about else len(MARK) :]
        origin = _ORIGIN.match(rest)
        name = rest.partition(": ")[2] or field.name()
        return cls(name, json.loads(about[1]) if about else "", origin[1] if origin else "")


class OwnFields(dict[str, str]):
    """For each field of a layer that CropGraph made, the name that it stands for.

    `subjects` has the same keys. `origins` goes by the names that they stand for, and tells an import what it can skip.
    """

    def __init__(self, marks: Mapping[str, FieldMark]) -> None:
        super().__init__({stored: mark.name for stored, mark in marks.items()})
        self.subjects = {stored: mark.subject for stored, mark in marks.items()}
        self.origins = {mark.name: mark.origin for mark in marks.values()}


@dataclass(frozen=True, eq=False)
class NewField:
    """A field to write. `values` has one entry a feature: a list with None for NULL, or an array with NaN.

    `scope` has one boolean a feature. Those outside it keep what the field holds, or NULL if it is new.
    `subject` says what the values are about, such as "corn". Replacing another subject's values draws a warning.
    `origin` is an importer's fingerprint of what the values were made of.
    """

    name: str
    values: Any
    alias: str = ""
    kind: QMetaType.Type = QMetaType.Type.Double
    scope: Any = None
    subject: str | None = None
    origin: str = ""

    @property
    def mark(self) -> FieldMark:
        """What is remembered with the field."""
        return FieldMark(self.name, self.subject or "", self.origin)

    def definition(self, name: str) -> QgsField:
        """The field, as stored under `name`."""
        field = QgsField(name, self.kind, comment=self.mark.comment(name))
        field.setAlias(self.alias)
        return field

    def part(self, start: int, end: int) -> list[Any]:
        """Some of the values, with None for NULL."""
        values = self.values[start:end]
        if isinstance(values, list):
            return values
        listed = values.tolist()
        for gap in (values != values).nonzero()[0]:
            listed[gap] = None
        return listed

    def within_scope(self) -> NewField:
        """The same field for the features in its scope alone."""
        if self.scope is None:
            return self
        return replace(self, values=list(compress(self.part(0, len(self.values)), self.scope)), scope=None)


def marked(fields: QgsFields) -> dict[str, FieldMark]:
    """The fields whose comment says that CropGraph made them."""
    return {field.name(): FieldMark.on(field) for field in fields if field.comment().startswith(MARK)}


def by_folded_name(names: Sequence[str]) -> dict[str, str]:
    """The names by their case-folded form, as most formats cannot hold two that differ only in case."""
    return {name.casefold(): name for name in names}


def own_fields(layer: QgsVectorLayer) -> OwnFields:
    """For each field that CropGraph made, the name that it stands for."""
    marks = _recorded_marks(layer) | marked(layer.fields())
    for part, key in _NEWER.items():
        for stored, text in (layer.customProperty(key) or {}).items():
            if stored in marks:
                marks[stored] = marks[stored]._replace(**{part: text})
    names = set(layer.fields().names())
    return OwnFields({stored: mark for stored, mark in marks.items() if stored in names})


def remember(layer: QgsVectorLayer, written: Mapping[str, NewField], progress: Progress) -> None:
    """Record what the comments of the fields just written, by their stored names, do not say."""
    marks = marked(layer.fields())
    if layer.isEditable():
        # The edits may be undone, so it is not known what the values will be made of.
        written = {name: replace(field, origin="") for name, field in written.items()}
    outdated = {name: field.mark for name, field in written.items() if marks.get(name, field.mark) != field.mark}
    for part, key in _NEWER.items():
        newer = {name: text for name, text in (layer.customProperty(key) or {}).items() if name not in written}
        newer |= {name: getattr(mark, part) for name, mark in outdated.items()}
        if newer:
            layer.setCustomProperty(key, newer)
        else:
            layer.removeCustomProperty(key)
    path = file_of(layer)
    # Of the file formats, only GeoPackage keeps comments.
    if path and not (layer.storageType() == "GPKG" and set(written) <= set(marks)):
        record_or_warn(path, table_of(layer), written, progress)


def record_or_warn(path: Path, table: str, written: Mapping[str, NewField], progress: Progress) -> None:
    """List the fields in the ledger. They are written by now, so a ledger that cannot be saved is only a warning."""
    ledger = _read_ledger(path)
    entries = ledger.setdefault(table, {})
    for stored, field in written.items():
        values = [value for value in field.part(0, len(field.values)) if isinstance(value, str | float | int)]
        # Earlier values are kept too, as a run may cover only a selection, or its edits may never be saved.
        earlier = entries.get(stored) or ledger.get("", {}).get(stored, {})
        fingerprint = values[:: len(values) // SAMPLED_VALUES + 1] + earlier.get("values", [])
        entries[stored] = field.mark._asdict() | {"values": fingerprint[: 4 * SAMPLED_VALUES]}
    content = {"fields": ledger.pop("", {})} | ({"layers": ledger} if ledger else {})
    try:
        write_text(ledger_path(path), json.dumps(content, indent=1))
    except (InputError, OSError) as error:
        message = tr("The list of CropGraph's fields was not saved, so a later run will take them for yours. {}")
        progress.warn(message.format(error))


def warn_of_other_subject(layer: str, own: OwnFields, new: Sequence[NewField], progress: Progress) -> None:
    """Warn once if one crop's results take the place of another's."""
    earlier = {own[stored].casefold(): subject for stored, subject in own.subjects.items() if subject}
    replaced = {
        field: earlier[field.name.casefold()]
        for field in new
        if field.subject and earlier.get(field.name.casefold(), field.subject).casefold() != field.subject.casefold()
    }
    if replaced:
        prefixes = first_few(dict.fromkeys(field.name.rpartition("_")[0] or field.name for field in replaced))
        before = first_few(dict.fromkeys(replaced.values()))
        now = first_few(dict.fromkeys(field.subject for field in replaced))
        message = tr(
            'The fields of "{}" with the prefix {} held results for {}, which those for {} replace. '
            "To keep both, set another prefix (PREFIX) for each crop's forecast."
        )
        progress.warn(message.format(layer, prefixes, before, now))


def _recorded_marks(layer: QgsVectorLayer) -> dict[str, FieldMark]:
    """The layer's fields that are still CropGraph's."""
    path = file_of(layer) if layer.providerType() in ("ogr", "spatialite") else None
    if path is None or not (ledger := _read_ledger(path)):
        return {}
    entries = ledger.get("", {}) | ledger.get(table_of(layer), {})
    with read_only(unfiltered_uri(layer, path)) as whole:
        overwritten = _overwritten(whole, entries)
        saved = whole.fields().names()
    return {
        name: FieldMark(entry["name"], entry["subject"], entry["origin"])
        for name, entry in entries.items()
        if name in saved and name not in overwritten
    }


def _read_ledger(path: Path) -> dict[str, dict[str, Any]]:
    """The entries by table. Those under "" hold for the whole file."""
    try:
        content = json.loads(ledger_path(path).read_text("utf-8-sig"))
        tables = {"": content["fields"], **content.get("layers", {})}
        return {table: {name: _entry(entry) for name, entry in saved.items()} for table, saved in tables.items()}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        # With no readable record every field counts as the user's, which is the safe side.
        return {}


def _entry(saved: dict[str, Any]) -> dict[str, Any]:
    """A ledger's entry, with the subject and origin that earlier releases did not save."""
    optional = {key: str(saved.get(key, "")) for key in ("subject", "origin")}
    return {"name": str(saved["name"]), **optional, "values": list(saved["values"])}


def _overwritten(layer: QgsVectorLayer, entries: Mapping[str, Any]) -> set[str]:
    """The fields that have values, but none of those in their fingerprint."""
    unmatched = {name: entry["values"] for name, entry in entries.items() if layer.fields().indexOf(name) >= 0}
    # MapInfo stores NULL as 0.
    gaps = [0] if layer.storageType() == "MapInfo File" else []
    filled = set()
    for feature in layer.getFeatures(QgsFeatureRequest().setSubsetOfAttributes(list(unmatched), layer.fields())):
        for name, fingerprint in list(unmatched.items()):
            value = feature[name]
            if not isinstance(value, str | float | int) or value == "":
                continue
            filled.add(name)
            if any(_same(value, sampled) for sampled in fingerprint or gaps):
                del unmatched[name]
        if not unmatched:
            break
    return filled & set(unmatched)


def _same(stored: Any, written: Any) -> bool:
    try:
        return math.isclose(float(stored), float(written), rel_tol=1e-9, abs_tol=1e-14)
    except (TypeError, ValueError):
        return stored in (written, escape_formula(written))
