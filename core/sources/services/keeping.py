"""The folder of downloads: its tables, and when its files stand in for a service."""

from __future__ import annotations

import gzip
import io
import time
import zlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from ...errors import InputError, first_few
from ...files import write_bytes
from ...progress import Progress
from .catalogue import Service
from .client import ServiceError

Item = TypeVar("Item")
# A file that its source may yet revise is fetched again, but not by a run that follows this soon.
_FRESH_SECONDS = 3600


def is_fresh(path: Path) -> bool:
    """Whether a file was fetched too lately to ask again."""
    return 0 <= time.time() - path.stat().st_mtime < _FRESH_SECONDS


def keep_table(path: Path, table: pd.DataFrame) -> None:
    """Save it as a .csv.gz, whose checksum shows any damage."""
    write_bytes(path, gzip.compress(table.to_csv(index=False).encode(), compresslevel=3))


def kept_table(path: Path, **options: Any) -> pd.DataFrame | None:
    """What `keep_table` saved, read with pandas' `options`. None if the file is missing or damaged."""
    try:
        return pd.read_csv(io.BytesIO(gzip.decompress(path.read_bytes())), **options)
    except (OSError, EOFError, ValueError, zlib.error):
        return None


def report_failures(
    service: Service, what: str, errors: Mapping[Item, ServiceError], lacking: Collection[Item], progress: Progress
) -> None:
    """Warn of the items that failed, or end the run if it is `lacking` some: those with no good copy in the folder.

    A result with a part missing would take the place of a whole one, in this run's output or in a later step's.
    """
    if lacking:
        raise InputError(
            f"{service.name} did not give {what} {first_few(lacking, 3)}: {errors[next(iter(lacking))]} No output was "
            f"written. Run this again later, and it goes on where it was. Or {service.by_hand}."
        )
    if errors:
        progress.warn(
            f"{service.name} did not give {what} {first_few(errors, 3)}: {next(iter(errors.values()))} The result "
            "has what came, and what the folder holds from earlier runs. Run this again later for the latest figures."
        )
