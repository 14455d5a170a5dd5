"""The oldest Python and packages that CropGraph runs on. Python 3.9 must be able to run this file, to say so."""

from __future__ import annotations

import importlib
import importlib.metadata
import importlib.util
import platform
import re
import sys
from collections.abc import Iterable
from pathlib import Path

from .errors import DependencyError

OLDEST_PYTHON = "3.10"
# pyproject.toml repeats these for pip, and a test holds the two together.
OLDEST = {
    "numpy": "1.22",
    "scipy": "1.8",
    "shapely": "2.0",
    "pyproj": "3.3",
    "networkx": "2.6",
    "pandas": "1.4",
    "openpyxl": "3.0",
    "xgboost": "2.1",
}
# Only forecasts need XGBoost, and GDAL reads xlsx where openpyxl is missing.
ESSENTIAL = tuple(name for name in OLDEST if name not in ("openpyxl", "xgboost"))


def python_is_too_old() -> bool:
    """Whether the rest of CropGraph cannot even be imported."""
    return _is_older(platform.python_version(), OLDEST_PYTHON)


def check_versions(packages: Iterable[str] = ESSENTIAL) -> None:
    """Raises one error that names all that is too old. A missing package is named only when it is needed."""
    found = {name: _version(name) for name in packages}
    old = {name: version for name, version in found.items() if version and _is_older(version, OLDEST[name])}
    needs = [f"{name} {OLDEST[name]} or later (this is {version})" for name, version in old.items()]
    if python_is_too_old():
        needs.insert(0, f"Python {OLDEST_PYTHON} or later (this is {platform.python_version()})")
        remedy = "Install a build of QGIS that has a newer Python, such as conda-forge's."
    elif list(old) == ["xgboost"]:
        remedy = "In QGIS, choose Plugins > CropGraph > Set up XGBoost. Elsewhere, update it with pip."
    else:
        remedy = "Update with the installer that QGIS or Python came from, or use conda-forge's build of QGIS."
    if needs:
        raise DependencyError(f"CropGraph needs {', '.join(needs)}. {remedy}")


def _version(name: str) -> str | None:
    """The version of the copy that would be imported. The installer's record spares a slow import."""
    try:
        if name not in sys.modules and (spec := importlib.util.find_spec(name)) and spec.origin:
            beside = importlib.metadata.distributions(name=name, path=[str(Path(spec.origin).parent.parent)])
            if len(versions := [record.version for record in beside]) == 1:
                return versions[0]
        return str(importlib.import_module(name).__version__)
    except Exception:  # A package that is missing or broken has its own message, where it is used.
        return None


def _is_older(version: str, oldest: str) -> bool:
    """Whether a version is too old. A build from source that calls itself `0+unknown` is not."""
    found = re.match(r"(\d+)\.(\d+)", version)
    return found is not None and tuple(map(int, found.groups())) < tuple(map(int, oldest.split(".")))
