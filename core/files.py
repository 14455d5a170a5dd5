"""Writing a file whole or not at all."""

from __future__ import annotations

import os
from pathlib import Path

from .errors import InputError


def write_text(path: str | Path, text: str) -> None:
    write_bytes(path, text.encode("utf-8", "replace"))


def write_bytes(path: str | Path, data: bytes) -> None:
    """Write beside the target and then move it there, so that a failure leaves an older file whole."""
    target = Path(path)
    partial = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(data)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f'"{path}" cannot be written: {error.strerror}. Choose another folder or name.') from error
