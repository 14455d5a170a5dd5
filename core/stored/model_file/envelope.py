"""What every version of the model file shares: its header, its checksum, and how it holds arrays."""

from __future__ import annotations

import base64
import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from ... import limits
from ...errors import CropGraphError, InputError
from ...files import write_text
from ...forecast.model import YieldModel
from ...progress import UNWATCHED, Progress
from ...text import read_text
from . import v1
from .document import document_of, model_from
from .migrations import upgraded

FORMAT = "cropgraph-model"
VERSION = 4
_ARRAYS = {"float64": "<f8", "int64": "<i8"}


def save_model(model: YieldModel, path: str | Path, progress: Progress = UNWATCHED) -> None:
    """Write the `model`, with its training data, as one JSON file at `path`.

    If it is not yet fitted, that is done first, and reported to `progress`. `train_model` has an example.
    """
    content = _packed(document_of(model.fitted(progress)))
    text = json.dumps({"format": FORMAT, "version": VERSION, "sha256": _digest(content), "model": content})
    limits.FILE_BYTES.check(len(text))
    write_text(path, text + "\n")


def load_model(path: str | Path) -> YieldModel:
    """Read the model file at `path`, of this release or an earlier one. `train_model` has an example."""
    name = f'"{Path(path).name}"'
    text = read_text(path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        cause = "is cut short or damaged" if FORMAT in text[:200] else "is not a CropGraph model file"
        raise InputError(f"{name} {cause}: it is not whole JSON. Copy it again, or train the model again.") from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{name} is not a CropGraph model file. Choose one that Train yield model wrote.")
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{name} is from a later version of CropGraph (format {version}; this one reads up to {VERSION}). "
            "Update the plugin."
        )
    damaged = InputError(f"{name} is damaged or was edited. Copy it again, or train the model again.")
    try:
        # XGBoost trusts the trees that it is given, so they must be known to be whole before it sees them.
        if version not in range(1, VERSION + 1) or document["sha256"] != _digest(document["model"]):
            raise damaged
        content = _unpacked(document["model"])
        return v1.model_from(content) if version == 1 else model_from(upgraded(content, document["version"]))
    except (CropGraphError, LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise damaged from (None if error is damaged else error)


def _packed(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        kind = "float64" if value.dtype.kind == "f" else "int64"
        data = base64.b64encode(value.astype(_ARRAYS[kind]).tobytes()).decode()
        return {"type": kind, "shape": list(value.shape), "base64": data}
    if isinstance(value, dict):
        return {name: _packed(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_packed(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _unpacked(value: Any) -> Any:
    if isinstance(value, list):
        return [_unpacked(item) for item in value]
    if not isinstance(value, dict):
        return value
    if (kind := value.get("type")) in _ARRAYS:
        return np.frombuffer(base64.b64decode(value["base64"]), _ARRAYS[kind]).reshape(value["shape"]).astype(kind)
    return {name: _unpacked(item) for name, item in value.items()}


def _digest(content: Any) -> str:
    """Of the values and not of the bytes, so that indenting the file or changing its line ends does no harm."""
    return hashlib.sha256(json.dumps(_whole_numbers(content), sort_keys=True).encode()).hexdigest()


def _whole_numbers(value: Any) -> Any:
    """Some JSON tools write 9.0 back as 9."""
    if isinstance(value, dict):
        return {name: _whole_numbers(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_whole_numbers(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value
