"""What an editor is given, and what the editors share."""

from __future__ import annotations

import io
import shutil
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, AnyStr

from ...i18n import tr
from ..base import NewColumn, require


@dataclass(frozen=True, eq=False)
class StagedCopy:
    """The file to change, and what QGIS reads in it: the layer's name, fields, and ids in the file's order."""

    path: Path
    table: str
    fields: Sequence[str]
    ids: Sequence[int]
    encoding: str
    open_options: Sequence[str]

    def beside(self, ending: str) -> Path | None:
        """The sidecar with that ending, in either case."""
        return next((path for path in self.path.parent.iterdir() if path.suffix.lower() == ending), None)

    def values_for(self, feature: int, columns: Sequence[NewColumn]) -> dict[str, Any]:
        """The values to write into a feature: those that it is given, and NULL in the other new fields."""
        written = [column for column in columns if feature in column.values or column.name not in self.fields]
        return {column.name: column.values.get(feature) for column in written}

    def check_records(self, count: int) -> None:
        """Fail unless an editor found as many records as QGIS did."""
        require(count == len(self.ids), tr("its records cannot be told apart"))


def spliced(text: AnyStr, edits: Iterable[tuple[int, int, AnyStr]]) -> AnyStr:
    """The text with each edit (start, end, replacement) made. Edits at one place keep their order."""
    pieces: list[AnyStr] = []
    done = 0
    for start, end, new in sorted(edits, key=lambda edit: edit[:2]):
        pieces += [text[done:start], new]
        done = end
    pieces.append(text[done:])
    return text[:0].join(pieces)


def read_zip(path: Path, ending: str) -> dict[str, bytes]:
    """Read the members with that ending, but not the metadata that macOS adds."""
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if name.lower().endswith(ending) and "__MACOSX" not in name]
        return {name: archive.read(name) for name in names}


def change_zip(path: Path, changed: Mapping[str, bytes]) -> None:
    """Give some members new contents. The others, and the order of all, stay."""
    packed = io.BytesIO()
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(packed, "w") as new:
        new.comment = old.comment
        for member in old.infolist():
            if member.filename in changed:
                new.writestr(member, changed[member.filename])
            else:
                with old.open(member) as source, new.open(member, "w") as target:
                    shutil.copyfileobj(source, target)
    path.write_bytes(packed.getbuffer())
