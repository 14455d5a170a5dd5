"""A KML or a KMZ. GDAL would mix up placemarks that have ids of their own, and save a KMZ without its layers."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from html import escape
from xml.parsers import expat

from ...i18n import tr
from ..base import NewColumn, WriteFailure, as_text, require, stored_type
from .base import StagedCopy, change_zip, read_zip, spliced

_FEATURES = ("Placemark", "GroundOverlay")
_GEOMETRIES = ("Polygon", "MultiGeometry", "Point", "LineString", "LinearRing", "Model", "Track", "MultiTrack")
_TAG = re.compile(rb"""<[^>"']*(?:(?:"[^"]*"|'[^']*')[^>"']*)*>""")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
Edit = tuple[int, int, str]


@dataclass(eq=False)
class _Element:
    """An XML element, whose bytes run from `start` to `end`. `closing` is where its end tag begins, if it has one."""

    tag: str
    attributes: dict[str, str]
    start: int
    end: int = 0
    closing: int | None = None
    text: str = ""
    children: list[_Element] = field(default_factory=list)

    @property
    def namespace(self) -> str:
        """The prefix of the tag: `kml:`, or nothing."""
        return "".join(self.tag.rpartition(":")[:2])

    def all(self, *tags: str) -> list[_Element]:
        return [child for child in self.children if child.tag.rpartition(":")[2] in tags]

    def below(self, *tags: str) -> Iterator[_Element]:
        yield from self.all(*tags)
        for child in self.all("kml", "Document", "Folder"):
            yield from child.below(*tags)

    def appended(self, content: str) -> Edit:
        if self.closing is None:
            return self.end - len("/>"), self.end, f">{content}</{self.tag}>"
        return self.closing, self.closing, content


def edit_kml(copy: StagedCopy, columns: Sequence[NewColumn]) -> None:
    """Put the columns into a KML: into the layer's Schema if it has one, and else as untyped Data."""
    is_zipped = zipfile.is_zipfile(copy.path)
    files = read_zip(copy.path, ".kml") if is_zipped else {copy.path.name: copy.path.read_bytes()}
    roots = {name: _parsed(data) for name, data in files.items()}
    name, placemarks = _layer(roots, copy)
    typed = [data for mark in placemarks for held in mark.all("ExtendedData") for data in held.all("SchemaData")]
    url = typed[0].attributes.get("schemaUrl", "") if typed else ""
    schemas = [(file, schema) for file in (name, *roots) for schema in roots[file].below("Schema")]
    edits: dict[str, list[Edit]] = {file: [] for file in files}
    if url:
        fitting = [pair for pair in schemas if url.rpartition("#")[2] in pair[1].attributes.values()]
        require(bool(fitting), tr("the Schema of its placemarks is not in the file"))
        file, schema = fitting[0]
        edits[file].append(schema.appended(_declared(columns, copy.fields, schema.namespace)))
    for feature, placemark in zip(copy.ids, placemarks, strict=True):
        values = {key: as_text(value) for key, value in copy.values_for(feature, columns).items()}
        edits[name] += _edits(placemark, values, url)
    # Character references are right in whatever encoding the file declares.
    changed = {
        file: spliced(files[file], [(start, end, new.encode("ascii", "xmlcharrefreplace")) for start, end, new in made])
        for file, made in edits.items()
    }
    if is_zipped:
        change_zip(copy.path, changed)
    else:
        copy.path.write_bytes(changed[name])


def _layer(roots: dict[str, _Element], copy: StagedCopy) -> tuple[str, list[_Element]]:
    """The file and the placemarks of the folder that GDAL shows as this layer."""
    folders = [(file, folder) for file, root in roots.items() for folder in root.below("kml", "Document", "Folder")]
    filled = [(file, folder) for file, folder in folders if len(folder.all(*_FEATURES)) == len(copy.ids)]
    require(bool(filled), tr("its records cannot be told apart"))

    def is_named(file: str, folder: _Element, table: str) -> bool:
        names = [name.text.strip() for name in folder.all("name")]
        return table in (names or [file.rpartition("/")[2].rpartition(".")[0]])

    named = [pair for pair in filled if is_named(*pair, copy.table)]
    if not named and (repeated := re.fullmatch(r"(.*) \(#(\d+)\)", copy.table)):
        # GDAL numbers the later folders of one name.
        named = [pair for pair in folders if is_named(*pair, repeated[1])][int(repeated[2]) - 1 :]
    file, folder = next((pair for pair in named if pair in filled), filled[0])
    return file, folder.all(*_FEATURES)


def _declared(columns: Sequence[NewColumn], existing: Sequence[str], ns: str) -> str:
    added = {column.name: stored_type(column.field).kml for column in columns if column.name not in existing}
    return "".join(f'<{ns}SimpleField name={_attribute(name)} type="{kind}"/>' for name, kind in added.items())


def _edits(placemark: _Element, values: dict[str, str], url: str) -> Iterator[Edit]:
    ns = placemark.namespace

    def entry(name: str) -> str:
        value = escape(_NOT_IN_XML.sub("?", values[name]), quote=False)
        if url:
            # An empty number would be read as 0.
            return f"<{ns}SimpleData name={_attribute(name)}>{value}</{ns}SimpleData>" if value else ""
        return f"<{ns}Data name={_attribute(name)}><{ns}value>{value}</{ns}value></{ns}Data>"

    extended = placemark.all("ExtendedData")
    holders = [data for held in extended for data in held.all("SchemaData")] if url else extended
    old = {entry.attributes.get("name"): entry for holder in holders for entry in holder.all("SimpleData", "Data")}
    yield from ((old[name].start, old[name].end, entry(name)) for name in values if name in old)
    if not (added := "".join(entry(name) for name in values if name not in old)):
        return
    if url and not holders:
        added = f"<{ns}SchemaData schemaUrl={_attribute(url)}>{added}</{ns}SchemaData>"
    if extended:
        yield (holders or extended)[0].appended(added)
        return
    added = f"<{ns}ExtendedData>{added}</{ns}ExtendedData>"
    # The standard has the data before the geometry.
    geometry = placemark.all(*_GEOMETRIES)
    yield (geometry[0].start, geometry[0].start, added) if geometry else placemark.appended(added)


def _parsed(data: bytes) -> _Element:
    """Parse XML into elements that know their place in the file, which ElementTree's do not."""
    parser = expat.ParserCreate()
    path = [_Element("", {}, 0)]

    def tag_at(at: int) -> bytes:
        return found[0] if (found := _TAG.match(data, at)) else b""

    def opened(tag: str, attributes: dict[str, str]) -> None:
        element = _Element(tag, attributes, parser.CurrentByteIndex)
        path[-1].children.append(element)
        path.append(element)

    def closed(tag: str) -> None:
        element = path.pop()
        if (opening := tag_at(element.start)).endswith(b"/>"):
            element.end = element.start + len(opening)
        else:
            element.closing = parser.CurrentByteIndex
            element.end = element.closing + len(tag_at(element.closing))

    def read(text: str) -> None:
        if path[-1].tag.endswith("name"):
            path[-1].text += text

    parser.StartElementHandler = opened
    parser.EndElementHandler = closed
    parser.CharacterDataHandler = read
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        raise WriteFailure(tr("its XML is faulty ({})").format(error)) from error
    return path[0]


def _attribute(text: str) -> str:
    return f'"{escape(text)}"'
