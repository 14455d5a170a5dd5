"""Scratch folders, and writing a file whole or not at all."""

from __future__ import annotations

import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import InputError


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """A new hidden folder in `parent`, or a private one among the temporary files. It is removed after the block.

    On Windows, `tempfile` retries for hours where it may not write, and what is moved out of its folders stays private.
    """
    folder = Path(parent or tempfile.gettempdir(), f".cropgraph-{uuid.uuid4().hex[:12]}")
    folder.mkdir(0o777 if parent else 0o700)
    try:
        yield folder
    finally:
        with suppress(OSError):
            shutil.rmtree(folder, ignore_errors=True)


def write_text(path: str | Path, text: str) -> None:
    write_bytes(path, text.encode("utf-8", "replace"))


def write_bytes(path: str | Path, data: bytes) -> None:
    """Write beside the target and then move it there, so that a failure leaves an older file whole."""
    target = Path(path)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with scratch_folder(target.parent) as folder:
            (folder / "new").write_bytes(data)
            (folder / "new").replace(target)
    except OSError as error:
        raise InputError(f'"{path}" cannot be written: {error.strerror}. Choose another folder or name.') from error
