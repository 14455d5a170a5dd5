"""Make the README's picture: the top of the sample's report, as Chromium shows it."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from checkout import ROOT

import cropgraph

WIDTH, HEIGHT = 1040, 1150


def report_of_the_sample(path: Path) -> None:
    import processing

    from cropgraph.ui.algorithms.sample_data import FORECAST_FIELDS

    sample = processing.run("cropgraph:sampledata", dict.fromkeys(("OUTPUT", "VALUES"), "TEMPORARY_OUTPUT"))
    given = {"INPUT": sample["OUTPUT"], "OBSERVATIONS": [sample["VALUES"]], **FORECAST_FIELDS}
    processing.run("cropgraph:forecast", {**given, "OUTPUT": "memory:", "REPORT": str(path)})


def main() -> None:
    browser = shutil.which("chromium") or shutil.which("google-chrome") or sys.exit("This needs Chromium or Chrome.")
    cropgraph.register()
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.html")
        report_of_the_sample(report)
        options = ["--headless", "--disable-background-networking", "--hide-scrollbars", f"--user-data-dir={folder}"]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            # As root, Chromium starts only without its sandbox. The page is CropGraph's own, and runs nothing.
            options.append("--no-sandbox")
        picture = [f"--window-size={WIDTH},{HEIGHT}", f"--screenshot={ROOT / 'docs' / 'forecast.png'}"]
        subprocess.run([browser, *options, *picture, report.as_uri()], check=True, capture_output=True)


if __name__ == "__main__":
    main()
