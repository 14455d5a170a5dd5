"""Build the zip that QGIS installs. It needs only Python itself."""

import argparse
import configparser
import re
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TOP_LEVEL = ("__init__.py", "plugin.py", "metadata.txt", "LICENSE", "README.md", "resources.qrc")
# Fixed, so that the same sources give the same bytes.
TIMESTAMP = (2020, 1, 1, 0, 0, 0)


def shipped_files() -> list[Path]:
    resources = re.findall(r"<file>(.+?)</file>", (ROOT / "resources.qrc").read_text("utf-8"))
    found = [path for pattern in ("core/**/*.py", "ui/**/*.py", "docs/*") for path in ROOT.glob(pattern)]
    return sorted([*found, *(ROOT / name for name in (*TOP_LEVEL, *resources))])


def make_zip(folder: Path) -> Path:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", "utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"cropgraph-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(target, "w") as archive:
        for path in shipped_files():
            entry = zipfile.ZipInfo(f"cropgraph/{path.relative_to(ROOT).as_posix()}", TIMESTAMP)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, path.read_bytes(), zipfile.ZIP_DEFLATED)
    return target


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "dist")
    print(make_zip(parser.parse_args().folder))
