"""Installing XGBoost into the user's profile, where it cannot shadow or alter QGIS's own packages."""

from __future__ import annotations

import importlib
import shutil
import subprocess  # nosec B404
import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from qgis.core import QgsApplication

from ..core.errors import DependencyError
from ..core.files import scratch_folder
from ..core.requirements import OLDEST
from .i18n import tr

# The plain package is over 100 MB on Linux and Windows, for graphics cards that are not used. macOS has only that one.
PACKAGE = f"{'xgboost' if sys.platform == 'darwin' else 'xgboost-cpu'}>={OLDEST['xgboost']}"
SECONDS = 900


def packages_folder() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath(), "python", "cropgraph-packages")


class _ProfileFirst:
    """Finds XGBoost, and nothing else, in the profile first: a copy is there because QGIS's own is old or broken."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(packages_folder())]) if name == "xgboost" else None


def use_profile_packages() -> None:
    """Last on the path, so that whatever else QGIS brings comes first."""
    if packages_folder().is_dir() and str(packages_folder()) not in sys.path:
        sys.path.append(str(packages_folder()))
        sys.meta_path.insert(0, _ProfileFirst)  # type: ignore[arg-type]


def install_xgboost() -> None:
    """Install beside the final folder and then move it there, so that a failed download leaves nothing behind."""
    target = packages_folder()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with scratch_folder(target.parent) as folder:
            options = ["--no-deps", "--only-binary", ":all:", "--no-input", "--target", str(folder / "new")]
            finished = subprocess.run(  # nosec B603
                [_python(), "-m", "pip", "install", *options, PACKAGE],
                capture_output=True,
                text=True,
                errors="replace",
                timeout=SECONDS,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            if finished.returncode:
                raise OSError(finished.stderr.strip()[-500:])
            if target.exists():
                target.rename(folder / "old")
            (folder / "new").rename(target)
    except (OSError, subprocess.TimeoutExpired) as error:
        message = tr("XGBoost could not be installed: {}\nCheck the connection, and that QGIS's Python has pip.")
        raise DependencyError(message.format(error)) from error
    use_profile_packages()
    importlib.invalidate_caches()
    # A failed import leaves parts of the broken copy behind.
    for name in [name for name in sys.modules if name.partition(".")[0] == "xgboost"]:
        del sys.modules[name]


def _python() -> str:
    """In the Windows and macOS applications, `sys.executable` is QGIS itself."""
    running = Path(sys.executable)
    prefix = Path(sys.exec_prefix)
    versioned = f"python{sys.version_info.major}.{sys.version_info.minor}"
    places = [prefix / "python.exe", prefix / "bin" / versioned, running.parent / "bin" / "python3"]
    places += [running.with_name("python"), running.with_name(versioned)]
    found = next(
        (path for path in [running, *places] if path.name.lower().startswith("python") and path.is_file()), None
    )
    return str(found or shutil.which(versioned) or "python3")
