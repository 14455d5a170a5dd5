"""Reading text in whatever encoding it was saved with."""

from __future__ import annotations

import codecs
from collections.abc import Callable
from pathlib import Path

from . import limits
from .errors import InputError


def read_bytes(path: str | Path) -> bytes:
    try:
        limits.FILE_BYTES.check(Path(path).stat().st_size)
        return Path(path).read_bytes()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f'"{path}" cannot be read: {cause}. Check the path and its permissions.') from error


def read_text(path: str | Path) -> str:
    return decoded(read_bytes(path))


def decoded(data: bytes, code_page: Callable[[bytes], str] = lambda _: "cp1252") -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte order mark; failing those, in the `code_page` of the data."""
    head = data[:2000]
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", "replace")
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    if head.count(0) > len(head) / 4:
        return data.decode("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be", "replace")
    try:
        text = data.decode("utf-8")
    except UnicodeDecodeError:
        text = data.decode(code_page(data), "replace")
    # Joined files carry marks in the middle, and DOS programs end theirs with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a")
