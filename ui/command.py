"""The main job from a command line: on the sample, on a layer of the user's, or on US states' downloads."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..core.errors import CropGraphError, DependencyError
from ..core.requirements import check_versions

_OUTPUTS = {"OUTPUT": "forecast.gpkg", "TOTALS": "totals.gpkg", "REPORT": "report.html"}


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    given = {name: value for name, value in vars(parser.parse_args(arguments)).items() if value is not None}
    folder = Path(given.pop("folder")).resolve()
    if "INPUT" in given and not ("YIELD_FIELD" in given and given.keys() & {"FEATURE_FIELDS", "OBSERVATIONS"}):
        parser.error("a layer of your own needs --yield and --features, or --yield, --id and --observations")
    if "STATES" in given and "INPUT" in given:
        parser.error("give a layer or --states, not both")
    if "FIRST_YEAR" in given and "STATES" not in given:
        parser.error("--first-year needs --states")
    # A console that lacks σ and μ should still show the numbers.
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    try:
        check_versions()
        from qgis.core import QgsProcessingException
    except DependencyError as error:
        parser.exit(1, f"{error}\n")
    except ImportError:
        parser.exit(1, "This Python has no QGIS. Use the one that came with QGIS 3.40 or later, or run.sh.\n")
    try:
        if given.pop("check_services"):
            return _check_services()
        folder.mkdir(parents=True, exist_ok=True)
        _show(_forecast(given, folder), given)
    except (QgsProcessingException, CropGraphError, OSError) as error:
        parser.exit(1, f"{error}\n")
    return 0


def _parser() -> argparse.ArgumentParser:
    """Each option is stored under the name of its parameter in cropgraph:forecast or cropgraph:getyields."""
    parser = argparse.ArgumentParser(
        prog="cropgraph",
        description="Build the graph, denoise the features, forecast the yield and write the outlook.",
        epilog="One field, such as evi_jul_2019, stands for all the years of its series.",
    )
    add = parser.add_argument
    add("INPUT", nargs="?", metavar="LAYER", help="a polygon layer; without one, the simulated sample")
    add(
        "--states", dest="STATES", metavar="STATE", nargs="+", help="download these US states' data; needs NASS_API_KEY"
    )
    add("--crop", dest="CROP", help="what to download (default: corn), and what the report calls it")
    add("--first-year", dest="FIRST_YEAR", metavar="YEAR", type=int, help="of the downloads (default: 1981)")
    add("--check-services", action="store_true", help="only ask each service for one small item, and say what came")
    add("--yield", dest="YIELD_FIELD", metavar="FIELD", help="the yield")
    add("--observations", dest="OBSERVATIONS", metavar="TABLE", nargs="+", help="dated values, as the importers give")
    add("--date", dest="DATE", help="the day of the forecast (default: the observations' last)")
    add("--features", dest="FEATURE_FIELDS", metavar="FIELD", nargs="+", help="what may foretell it")
    add("--denoise", dest="DENOISE_FIELDS", metavar="FIELD", nargs="+", help="the noisy features")
    add("--similarity", dest="SIMILARITY_FIELDS", metavar="FIELD", nargs="+", help="lasting traits, such as soil")
    add("--id", dest="ID_FIELD", metavar="FIELD", help="what identifies a region")
    add("--year-field", dest="YEAR_FIELD", metavar="FIELD", help="if each year has its own row")
    add("--target-year", dest="TARGET_YEAR", metavar="YEAR", type=int, help="default: the last that has features")
    add("--season-start", dest="SEASON_START", metavar="MONTH", type=int, help="for a crop that grows across New Year")
    add("--as-of", dest="AS_OF", metavar="MONTH", type=int, help="use what is known at that month's end")
    add("--by-month", dest="BY_MONTH", action="store_const", const=True, help="repeat for every month to date")
    add("--zone", dest="ZONE_FIELD", metavar="FIELD", help="the states or other zones to total")
    add("--area", dest="AREA_FIELD", metavar="FIELD", help="the crop's area")
    add("--official", dest="OFFICIAL_FIELD", metavar="FIELD", help="an agency's forecast for each zone")
    add("--prefix", dest="PREFIX", help="of the new fields (default: yld)")
    add("--method", dest="METHOD", type=int, choices=range(3), help="0 Automatic, 1 the paper's, 2 the upper bound")
    add("--write-back", dest="WRITE_BACK", action="store_true", help="add the new fields to the layer itself too")
    add("--folder", default="cropgraph-output", help="for the results (default: %(default)s)")
    return parser


def _forecast(given: dict[str, Any], folder: Path) -> dict[str, Any]:
    from .algorithms.sample_data import FORECAST_FIELDS
    from .standalone import register

    register()
    import processing

    if "STATES" in given:
        given.update({**_download(given, folder), **given})
    elif "INPUT" not in given:
        print("The sample: real county outlines of Iowa and Illinois, with simulated values.")
        files = {"OUTPUT": folder / "simulated_sample.gpkg", "VALUES": folder / "simulated_observations.gpkg"}
        sample = processing.run("cropgraph:sampledata", {name: str(path) for name, path in files.items()})
        given.update({**FORECAST_FIELDS, "OBSERVATIONS": [sample["VALUES"]], **given, "INPUT": sample["OUTPUT"]})
    outputs = {name: str(folder / file) for name, file in _OUTPUTS.items()}
    return processing.run("cropgraph:forecast", given | outputs, feedback=_printing())


def _download(given: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The forecast's parameters. It takes those of the downloads out of `given`."""
    import processing

    both = {"FOLDER": str(folder / "downloads"), "FIRST_YEAR": given.pop("FIRST_YEAR", None)}
    asked = {"STATES": ", ".join(given.pop("STATES")), "CROP": given.setdefault("CROP", "corn")}
    files = {"OUTPUT": str(folder / "counties.gpkg"), "VALUES": str(folder / "ratings.gpkg")}
    print("Getting the counties and USDA's figures.")
    got = processing.run("cropgraph:getyields", both | asked | files, feedback=_printing("To fetch"))
    counties = {"INPUT": got["OUTPUT"], "ID_FIELD": "GEOID"}
    season = {name: got[name] for name in ("FIRST_MONTH", "LAST_MONTH")}
    print("Getting FPAR and the weather. If this is stopped, the next run goes on where it was.")
    observed = processing.run(
        "cropgraph:getobservations",
        both | counties | season | {"VALUES": str(folder / "observations.gpkg")},
        feedback=_printing("To fetch"),
    )
    found = ("YIELD_FIELD", "AREA_FIELD", "ZONE_AREA_FIELD", "OFFICIAL_FIELD", "SEASON_START", "UNIT")
    tables = [got["VALUES"], observed["VALUES"]]
    return counties | {name: got[name] for name in found} | {"ZONE_FIELD": "STATE_NAME", "OBSERVATIONS": tables}


def _printing(start: str = "") -> Any:
    """A feedback that prints warnings. With `start`, also the lines that begin so, and on a terminal the progress."""
    from qgis.core import QgsProcessingFeedback

    class Printing(QgsProcessingFeedback):
        def pushWarning(self, warning: str | None) -> None:
            print(f"Warning: {warning}", file=sys.stderr)

        def pushInfo(self, info: str | None) -> None:
            if start and info and info.startswith(start):
                print(info, flush=True)

    feedback = Printing()
    if start and sys.stderr.isatty():
        feedback.progressChanged.connect(lambda percent: print(f"{percent:3.0f}%", end="\r", file=sys.stderr))
    return feedback


def _check_services() -> int:
    from ..core.sources.services.client import Client
    from ..core.sources.services.probing import probe
    from .run.downloads import api_key, proxies
    from .standalone import register

    register()
    all_right = True
    for is_right, found in probe(Client(proxies()), api_key()):
        print("ok    " if is_right else "FAILED", found, flush=True)
        all_right &= is_right
    return int(not all_right)


def _show(results: dict[str, Any], given: dict[str, Any]) -> None:
    def figure(name: str) -> str:
        return f"{results[name]:.4g}" if isinstance(results[name], float) else "undefined"

    if isinstance(results["SIGMA2"], float):
        print(f"Noise variance σ² = {figure('SIGMA2')}, smoothing weight μ = {figure('MU')}")
    else:
        print("Nothing was denoised, so there is no σ² or μ. Name the noisy features with --denoise.")
    if isinstance(results["RMSE"], float):
        print(f"Forecast of {results['YEAR']}: RMSE = {figure('RMSE')}, MAE = {figure('MAE')}, R² = {figure('R2')}")
    else:
        print(f"Forecast of {results['YEAR']}: it has no reported yields yet. The report shows earlier years' errors.")
    print(f"All regions: {figure('TOTAL_YIELD')}, probably between {figure('TOTAL_LOW')} and {figure('TOTAL_HIGH')}")
    print(f"Layer: {results['OUTPUT']}\nTotals: {results['TOTALS']}\nReport: {results['REPORT']}")
    if given["WRITE_BACK"]:
        print(f"The new fields are also in {given['INPUT']}")
