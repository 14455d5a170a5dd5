"""Reading a file, and turning its bytes into text."""

from __future__ import annotations

import math
from pathlib import Path
from typing import NamedTuple

from . import limits
from .errors import InputError

WINDOWS_1252 = "cp1252"
_USUAL_ENCODINGS = ["utf_8", "utf_16", WINDOWS_1252]


class Decoded(NamedTuple):
    """A text, and the name of the codec that gave it."""

    text: str
    encoding: str


def read_bytes(path: str | Path) -> bytes:
    """The whole file, unless it is over the size limit."""
    try:
        limits.FILE_BYTES.check(Path(path).stat().st_size)
        return Path(path).read_bytes()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f'"{path}" cannot be read: {cause}. Check the path and its permissions.') from error


def read_text(path: str | Path) -> str:
    """The text of a file in UTF-8, UTF-16 or Windows-1252."""
    return decode(read_bytes(path), f'"{Path(path).name}"').text


def decode(data: bytes, name: str, encoding: str = "", remedy: str = "Check the file, or save it as UTF-8.") -> Decoded:
    """The text in `encoding` or, with none, in the first of UTF-8, UTF-16 and Windows-1252 that fits all the bytes.

    Its lines end in line feeds. `name` and `remedy` begin and end the error for bytes that are no such text.
    """
    refusal = InputError(f"{name} is not text in {encoding or 'UTF-8, UTF-16 or Windows-1252'}. {remedy}")
    try:
        encoding = encoding or _usual_encoding(data)
        text = data.decode(encoding)
    except UnicodeError as error:
        raise refusal from error
    # Joined files carry byte order marks in the middle. Old programs end theirs with Ctrl-Z, or pad them.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise refusal
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text, encoding)


def _usual_encoding(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # No sample is scored for looking like prose: in tables, that takes some UTF-8 for Windows-1252.
    match = from_bytes(
        data, steps=1, chunk_size=1, threshold=math.inf, cp_isolation=_USUAL_ENCODINGS, preemptive_behaviour=False
    ).best()
    if match is None:
        raise UnicodeError
    return match.encoding
