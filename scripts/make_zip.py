"""Build the zip that QGIS installs. It needs only Python itself."""

import argparse
import configparser
import io
import re
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TOP_LEVEL = (
    "__init__.py",
    "plugin.py",
    "metadata.txt",
    "py.typed",
    "LICENSE",
    "README.md",
    "CHANGELOG.md",
    "resources.qrc",
)
# Fixed, so that the same sources give the same bytes.
TIMESTAMP = (2020, 1, 1, 0, 0, 0)
_URL = r"https?://[^\s/]+\S*"
# What only the publisher knows: its form, and its meaning.
PUBLISHER = {
    "repository": (_URL, "the URL of the source code"),
    "homepage": (_URL, "the URL of the manual; by default the repository's"),
    "tracker": (_URL, "the URL for bug reports; by default the repository's, with /issues"),
    "email": (r"[^\s@]+@[^\s@]+", "the publisher's address"),
    "author": (r"\S.*", "the publisher's name"),
}


def shipped_files() -> list[Path]:
    resources = re.findall(r"<file>(.+?)</file>", (ROOT / "resources.qrc").read_text("utf-8"))
    found = [path for pattern in ("core/**/*.py", "ui/**/*.py", "docs/**/*.*") for path in ROOT.glob(pattern)]
    return sorted([*found, *(ROOT / name for name in (*TOP_LEVEL, *resources))])


def metadata_for(publisher: dict[str, str]) -> configparser.ConfigParser:
    """metadata.txt, with the publisher's entries in place of its own."""
    metadata = configparser.ConfigParser()
    metadata.optionxform = str
    metadata.read(ROOT / "metadata.txt", "utf-8")
    if repository := publisher.get("repository"):
        publisher = {"homepage": repository, "tracker": f"{repository.rstrip('/')}/issues", **publisher}
    # QGIS reads the file with interpolation, to which a lone % is an error.
    metadata["general"].update({key: value.replace("%", "%%") for key, value in publisher.items()})
    return metadata


def make_zip(folder: Path, **publisher: str) -> Path:
    metadata = metadata_for(publisher)
    text = io.StringIO()
    metadata.write(text, space_around_delimiters=False)
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"cropgraph-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(target, "w") as archive:
        for path in shipped_files():
            entry = zipfile.ZipInfo(f"cropgraph/{path.relative_to(ROOT).as_posix()}", TIMESTAMP)
            entry.external_attr = 0o100644 << 16
            content = text.getvalue().encode() if path == ROOT / "metadata.txt" else path.read_bytes()
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return target


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "dist")
    for key, (_, meaning) in PUBLISHER.items():
        parser.add_argument(f"--{key}", help=meaning)
    given = vars(parser.parse_args())
    publisher = {key: given[key] for key in PUBLISHER if given[key] is not None}
    for key, value in publisher.items():
        form, meaning = PUBLISHER[key]
        if not re.fullmatch(form, value):
            parser.error(f"--{key} must be {meaning.partition(';')[0]}, not {value!r}")
    print(make_zip(given["folder"], **publisher))
    entries = metadata_for(publisher)["general"]
    if unset := [f"--{key}" for key in PUBLISHER if re.search(r"[/@.]example\.(org|com|net)(/|$)", entries[key])]:
        print(
            f"QGIS installs this zip, but its plugin site rejects placeholders. To publish, give {', '.join(unset)}.",
            file=sys.stderr,
        )


if __name__ == "__main__":
    main()
