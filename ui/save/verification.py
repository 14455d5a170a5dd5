"""Verifying a staged file before it is swapped in: it must be whole, and hold all that it did and the new values."""

from __future__ import annotations

import math
import os
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum
from hashlib import blake2b
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsFeature, QgsFeatureRequest, QgsField, QgsVectorLayer

from ...core.errors import first_few
from ...core.progress import Progress
from ..i18n import tr
from .base import NewColumn, as_text, opened_by_gdal, plain, queried_number, quoted, require
from .formats import WORKBOOKS, FormatLimits, is_as_gdal_saved_it, warn_of_formatting
from .sources import INDEXES, ONE_LAYER, files_of, read_only, tables_in
from .swapping import is_database

# Text formats keep 15 digits of a number, and a shapefile 15 decimals.
_RELATIVE = 1e-13
_ABSOLUTE = 1e-14
_UNCERTAIN_LETTERS = re.compile(r"[^!->@-~]")
# A file geodatabase works these out again whenever a feature is saved.
_DERIVED = {"OpenFileGDB": ("shape_area", "shape_length")}
# These put their features in spatial order, or number them by position, when they are saved.
_RENUMBERING = ("FlatGeobuf", "Parquet")
_PROGRESS_EVERY = 1_000
# A reader can take a part of these for the whole, so their last bytes are looked at.
_LAST_BYTES = {
    ".csv": b"\n",
    ".tsv": b"\n",
    ".geojson": b"]\n}\n",
    ".geojsonl": b"\n",
    ".geojsons": b"\n",
    ".dbf": b"\x1a",
    ".gml": b"FeatureCollection>\n",
    ".xsd": b"schema>\n",
    ".kml": b"</kml>\n",
    ".gpx": b"</gpx>\n",
    ".dxf": b"EOF\n",
    ".sql": b";\n",
}


class Agreement(Enum):
    """How a value that is read back compares with the one written. All but SAME and WRONG are a format's losses."""

    SAME = "same"
    CUT = "cut"
    LETTERS = "letters"
    ROUNDED = "rounded"
    ZERO = "zero"
    WRONG = "wrong"


class Losses:
    """The fields whose values a format cannot hold, by the kind of loss."""

    def __init__(self) -> None:
        self._fields: dict[Agreement, dict[str, None]] = {}

    def add(self, loss: Agreement, field: str) -> None:
        self._fields.setdefault(loss, {})[field] = None

    def foresee(self, field: str, values: Iterable[Any], limits: FormatLimits, encoding: str) -> None:
        """Add what a format with short texts, such as a shapefile, will make of values that are not read back."""
        if limits.longest_text is None:
            return
        for text in (value for value in values if isinstance(value, str)):
            stored = text.encode(encoding, "replace")
            if len(stored) > limits.longest_text:
                self.add(Agreement.CUT, field)
            if stored.decode(encoding) != text:
                self.add(Agreement.LETTERS, field)

    def warn(self, layer: str, progress: Progress) -> None:
        """Give one warning for each kind of loss."""
        causes = {
            Agreement.CUT: tr("long texts were cut short"),
            Agreement.LETTERS: tr("letters outside its encoding were replaced"),
            Agreement.ROUNDED: tr("numbers were rounded"),
            Agreement.ZERO: tr("NULL was stored as 0"),
        }
        message = tr('The format of "{}" cannot hold all values of {}: {}. A GeoPackage would keep them.')
        for loss, fields in self._fields.items():
            progress.warn(message.format(layer, first_few(fields), causes[loss]))


def agreement_of(written: Any, read: Any, field: QgsField) -> Agreement:
    """Compare a `plain` value with what QGIS reads from `field`, whose type the format may have chosen."""
    is_text = isinstance(read, str)
    read = plain(read)
    if written is None or written == "":
        if read in (None, ""):
            return Agreement.SAME
        return Agreement.ZERO if read == 0 else Agreement.WRONG
    if written == read:
        return Agreement.SAME
    if isinstance(written, int | float):
        return _of_number(written, read, field)
    if isinstance(written, list | dict):
        return Agreement.SAME if read == as_text(written) else Agreement.WRONG
    if not isinstance(written, str):
        return Agreement.WRONG
    if is_text or read is None:
        return _of_text(written, read or "", field)
    if isinstance(read, str):
        return Agreement.SAME if _digits(written) == _digits(read) else Agreement.WRONG
    return _of_number(read, written, field) if isinstance(read, int | float) else Agreement.WRONG


def _of_number(written: float, read: Any, field: QgsField) -> Agreement:
    try:
        number = float(read)
    except (TypeError, ValueError):
        return Agreement.WRONG
    if math.isclose(written, number, rel_tol=_RELATIVE, abs_tol=_ABSOLUTE):
        return Agreement.SAME
    last_place = 10.0 ** -field.precision() if field.precision() > 0 else 0
    # Single precision keeps 7 digits.
    return Agreement.ROUNDED if math.isclose(written, number, rel_tol=1e-6, abs_tol=last_place) else Agreement.WRONG


def _of_text(written: str, read: str, field: QgsField) -> Agreement:
    if written.split() == read.split():
        return Agreement.SAME
    ours = _UNCERTAIN_LETTERS.sub("", written)
    theirs = _UNCERTAIN_LETTERS.sub("", read)
    if 0 < field.length() < len(written.encode(errors="replace")) and ours.startswith(theirs) and read:
        return Agreement.CUT
    if ours == theirs:
        return Agreement.LETTERS
    is_date = re.match(r"\d{4}-\d\d-\d\d", written)
    return Agreement.SAME if is_date and _digits(written) == _digits(read) else Agreement.WRONG


def _digits(moment: str) -> str:
    """The digits of a date or a time, which are the same however it is spelled, with or without seconds."""
    return re.sub(r"\D", "", moment)[:14].rstrip("0")


@dataclass(frozen=True)
class Snapshot:
    """A layer's content, by feature id: a checksum of what must stay, and the values of the fields that change."""

    kept_fields: dict[str, int]
    changing_fields: list[QgsField]
    crs: str
    checksums: dict[int, bytes]
    values: dict[int, list[Any]]

    @classmethod
    def of(cls, layer: QgsVectorLayer, changing: Sequence[str], progress: Progress) -> Snapshot:
        """Read the layer. Of the fields `changing`, those that it lacks count as NULL."""
        require(layer.isValid(), tr("its copy cannot be opened"))
        fields = layer.fields()
        derived = _DERIVED.get(layer.storageType(), ())
        kept = sorted(name for name in fields.names() if name not in changing and name.lower() not in derived)
        kept_slots = list(map(fields.indexOf, kept))
        slots = list(map(fields.indexOf, changing))
        checksums = {}
        values = {}
        for feature in _reported(layer.getFeatures(), layer.featureCount(), progress):
            require(feature.id() not in checksums, tr("several of its features have the id {}").format(feature.id()))
            # The last entry answers for a field that is not there.
            row = [*feature.attributes(), None]
            checksums[feature.id()] = _checksum(feature, [row[slot] for slot in kept_slots])
            values[feature.id()] = [row[slot] for slot in slots]
        types = {name: int(fields.field(name).type()) for name in kept}
        return cls(types, [fields.at(slot) for slot in slots if slot >= 0], layer.crs().toWkt(), checksums, values)


def verify_edited(
    before: Snapshot, after: Snapshot, columns: Sequence[NewColumn], driver: str
) -> tuple[dict[int, int], Losses]:
    """Fail unless every feature is there as it was, with its own new values. Gives the changed ids, old to new."""
    require(len(after.checksums) == len(before.checksums), tr("its copy did not keep all features"))
    require(len(after.changing_fields) == len(columns), tr("its copy lacks a new field, or has it under another name"))
    require(after.kept_fields == before.kept_fields, tr("its copy did not keep its fields as they were"))
    require(after.crs == before.crs, tr("its copy did not keep its CRS"))
    altered = tr("its copy did not keep every outline and value as it was")
    if driver in _RENUMBERING:
        require(Counter(after.checksums.values()) == Counter(before.checksums.values()), altered)
    else:
        require(after.checksums == before.checksums, altered)
    alike: dict[bytes, list[int]] = {}
    for feature, checksum in after.checksums.items():
        alike.setdefault(checksum, []).append(feature)
    renumbered = {}
    losses = Losses()
    for feature, checksum in before.checksums.items():
        held = zip(columns, before.values[feature], strict=True)
        wanted = [column.values[feature] if feature in column.values else plain(old) for column, old in held]
        new_id, outcomes = _match(wanted, alike[checksum] if driver in _RENUMBERING else [feature], after)
        if new_id != feature:
            renumbered[feature] = new_id
        for name, outcome in outcomes.items():
            require(outcome != Agreement.WRONG, tr('its copy did not keep the new values of "{}"').format(name))
            losses.add(outcome, name)
    return renumbered, losses


@contextmanager
def other_layers_verified(path: Path, table: str, progress: Progress) -> Iterator[None]:
    """The block changes `table` in the copy at `path`. Fail if that altered another, as SQLite never would."""
    others = [] if not table or is_database(path) else [name for name in tables_in(respelled(path)) if name != table]

    def snapshots(file: Path, progress: Progress) -> Iterator[Snapshot]:
        for name, part in progress.each(others):
            with read_only(f"{file}|layername={name}") as layer:
                yield Snapshot.of(layer, [], part)

    warn_of_formatting(path, progress)
    before = list(snapshots(respelled(path), progress.part(0, 0.5)))
    yield
    for name, old, new in zip(others, before, list(snapshots(path, progress.part(0.5, 1))), strict=True):
        require(new == old, tr('its copy did not keep the layer "{}" as it was').format(name))


def respelled(path: Path) -> Path:
    """The same file by another name. What QGIS and GDAL cache under it cannot answer for the changed file."""
    return path.parent / ".." / path.parent.name / path.name


def verify_no_layer_is_lost(old: Path, new: Path) -> None:
    """Fail if a file of several layers or sheets would be replaced by one that lacks some of them."""
    if not old.is_file() or old.suffix.lower() in ONE_LAYER or is_database(old):
        return
    existing = tables_in(old)
    # In other formats, a lone layer is the file itself, whatever it is called.
    if len(existing) < (1 if old.suffix.lower() in WORKBOOKS else 2):
        return
    kept = {name.casefold() for name in tables_in(new)}
    lost = [name for name in existing if name.casefold() not in kept]
    # An earlier run's workbook may have had more sheets.
    is_earlier_run = existing[0] not in lost and is_as_gdal_saved_it(old)
    require(not lost or is_earlier_run, tr('"{}" would lose {}').format(old.name, first_few(lost)))


def verify_new(path: Path, table: str, features: int, progress: Progress) -> None:
    """Fail unless a new file opens and has that many features, in `table` if one is named.

    On a full disk, several of GDAL's drivers report success.
    """
    by_sqlite = bool(table) and is_database(path)
    # Without features, some formats are an empty file, or none.
    if not features and not by_sqlite:
        return
    for file in [] if by_sqlite or path.is_dir() else files_of(path):
        require(_ends_well(file), tr('"{}" was cut short').format(file.name))
    # GDAL writes this one for other programs, and cannot read it.
    if path.suffix.lower() == ".sql":
        return
    with opened_by_gdal(str(path)) as (dataset, errors):
        if by_sqlite:
            # SQLite saves a row whole or not at all, so counting is enough. GDAL's own count is one that it stored.
            found = queried_number(dataset, f"SELECT count(*) FROM {quoted(table)}")  # nosec B608
        else:
            layers = [dataset.GetLayer(at) for at in range(dataset.GetLayerCount())]
            read = (row for layer in layers if table in ("", layer.GetName()) for row in layer)
            found = sum(1 for _ in _reported(read, features, progress.part(1, 1)))
        require(not errors, "; ".join(errors[:1]))
    # A layer that was appended to has more.
    require(found >= features, tr("it has {:,} of {:,} features").format(found, features))


def _ends_well(path: Path) -> bool:
    expected = _LAST_BYTES.get(path.suffix.lower(), b"")
    with path.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        # Twice the length leaves room for Windows's line ends.
        file.seek(max(size - 2 * len(expected), 0))
        may_be_empty = path.suffix.lower() in INDEXES
        return (size > 0 or may_be_empty) and file.read().replace(b"\r", b"").endswith(expected)


def _match(wanted: list[Any], candidates: list[int], after: Snapshot) -> tuple[int, dict[str, Agreement]]:
    """Take the first of some identical features that has these values. With it come the values that differ."""
    for candidate in candidates:
        compared = zip(wanted, after.values[candidate], after.changing_fields, strict=True)
        outcomes: dict[str, Agreement] = {
            definition.name(): outcome
            for written, read, definition in compared
            if not (type(read) is float and read == written)
            and (outcome := agreement_of(written, read, definition)) != Agreement.SAME
        }
        if Agreement.WRONG not in outcomes.values():
            break
    candidates.remove(candidate)
    return candidate, outcomes


def _reported(features: Iterable[Any], expected: int, progress: Progress) -> Iterator[Any]:
    for at, feature in enumerate(features):
        if not at % _PROGRESS_EVERY:
            progress.update(min(at / max(expected, 1), 1))
        yield feature


def _checksum(feature: QgsFeature, values: Collection[Any]) -> bytes:
    # A CSV's short row has NULL where, once it is filled up, it has an empty text.
    spelled = ascii(values).replace("''", "NULL").replace("None", "NULL")
    return blake2b(feature.geometry().asWkb().data() + spelled.encode(), digest_size=16).digest()


def are_still_there(features: Sequence[QgsFeature], layer: QgsVectorLayer) -> bool:
    """Whether the ids still stand for the features that were read. Saving edits can give an id to another.

    A feature is known by its extent. Where that is shared, as in a stacked layer, also by its values.
    """
    if not features:
        return True
    now = {feature.id(): _extent(feature) for feature in layer.getFeatures(QgsFeatureRequest().setNoAttributes())}
    then = {feature.id(): feature for feature in features}
    if len(then) < len(features) or any(now.get(key, "gone") != _extent(feature) for key, feature in then.items()):
        return False
    # A database never gives an id to another row.
    if layer.providerType() != "ogr" or layer.storageType() in ("GPKG", "SQLite"):
        return True
    counts = Counter(now.values())
    shared = {key for key in then if counts[now[key]] > 1}
    fields = layer.fields()
    stored = [field.name() for at, field in enumerate(fields) if fields.fieldOrigin(at) == Qgis.FieldOrigin.Provider]
    names = [name for name in stored if features[0].fields().indexOf(name) >= 0]
    request = QgsFeatureRequest().setFlags(Qgis.FeatureRequestFlag.NoGeometry)
    return not shared or all(
        _same_values(feature, then[feature.id()], names)
        for feature in layer.getFeatures(request)
        if feature.id() in shared
    )


def _extent(feature: QgsFeature) -> tuple[float, ...] | None:
    box = feature.geometry().boundingBox()
    return None if box.isNull() else (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())


def _same_values(first: QgsFeature, second: QgsFeature, names: Sequence[str]) -> bool:
    return first.attributes() == second.attributes() or all(plain(first[name]) == plain(second[name]) for name in names)
