"""Each way of getting CropGraph, tried outside the checkout."""

import configparser
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from checkout import ROOT
from make_zip import make_zip

from cropgraph.ui.provider import ALGORITHMS
from support.layers import FORECAST, column, farm, saved
from support.running import PIPELINE, finished, process_results, qgis_process, run, script
from support.services import KEY, LAST_HARVEST

TOOLS = len(ALGORITHMS) + len(list(ROOT.glob("resources/models/*.model3")))
HEAVY = {"numpy", "scipy", "shapely", "pyproj", "networkx", "pandas", "xgboost"}
OFFLINE = """
[plugin-manager]
automatically-check-for-updates=false
[fonts]
downloadMissingFonts=false
[app]
news-feed\\items\\httpsfeedqgisorg\\disabled=true
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
"""
FIGURES = r"(?s)simulated.*σ² = 0\.000\d+.*μ = [\d.]+.*RMSE = [\d.]+, MAE = [\d.]+, R² = [\d.]+\n.*?Layer: (.+?)\n"


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    with zipfile.ZipFile(make_zip(tmp_path_factory.mktemp("zip"))) as made:
        yield made


def test_the_zip_meets_the_plugin_sites_rules(archive, tmp_path):
    names, metadata = archive.namelist(), configparser.ConfigParser()
    metadata.read_string(archive.read("cropgraph/metadata.txt").decode())
    needed = "name qgisMinimumVersion description about version author email repository tracker homepage"
    assert all(metadata["general"][key] for key in needed.split())
    assert {"cropgraph/LICENSE", "cropgraph/__init__.py", f"cropgraph/{metadata['general']['icon']}"} <= set(names)
    assert all(
        re.fullmatch(r"cropgraph/(LICENSE|[\w/-]+\.(py|md|txt|qrc|svg|png|json|geojson|model3|typed))", n)
        for n in names
    )
    assert "cropgraph/py.typed" in names and "supportsQt6" not in metadata["general"]
    assert not any("test" in name.replace("backtest", "") for name in names)
    assert sum(entry.file_size for entry in archive.infolist()) < 25e6
    resources = {path.relative_to(ROOT).as_posix() for path in (ROOT / "resources").rglob("*.*")}
    assert {f"cropgraph/{name}" for name in resources} <= set(names)
    archive.extractall(tmp_path)
    assert "No issues identified" in finished([sys.executable, "-m", "bandit", "-r", "cropgraph"], tmp_path)


def test_the_zip_takes_the_publishers_entries_and_says_which_are_left(tmp_path):
    def built(*options):
        command = [sys.executable, ROOT / "scripts" / "make_zip.py", tmp_path, *options]
        return subprocess.run(command, capture_output=True, text=True)

    repository = "https://code.invalid/crop%20graph"
    assert "give --repository, --homepage, --tracker, --email." in built().stderr
    assert "give --email." in built("--repository", repository).stderr
    assert "--tracker must be the URL" in built("--tracker", "bugs").stderr
    done = built("--repository", repository, "--email", "maps@farm.invalid")
    metadata = configparser.ConfigParser()
    with zipfile.ZipFile(done.stdout.strip()) as made:
        metadata.read_string(made.read("cropgraph/metadata.txt").decode())
    assert metadata["general"]["tracker"] == f"{repository}/issues" and not done.stderr
    assert "example." not in " ".join(metadata["general"].values())


def test_the_zip_runs_the_main_job_from_an_empty_profile(archive, tmp_path):
    archive.extractall(tmp_path / "profiles" / "default" / "python" / "plugins")
    qgis_process(tmp_path, "plugins", "enable", "cropgraph")
    assert f"cropgraph:{PIPELINE}" in qgis_process(tmp_path, "list")
    saved(farm(), tmp_path / "farm.gpkg")
    given = [f"{name}={value if isinstance(value, str) else ';'.join(value)}" for name, value in FORECAST.items()]
    given += ["MODEL=new/model.json", "OUTPUT=ogr:dbname='farm.gpkg' table=\"outlook\" (geom)"]
    results = process_results(tmp_path, "forecast", "INPUT=farm.gpkg", "WRITE_BACK=true", "METHOD=1", *given)
    assert results["MODEL"] == "new/model.json" and (tmp_path / results["MODEL"]).is_file()
    assert len(column(tmp_path / results["OUTPUT"], "yld_pred")) == 30
    expected = run("forecast", farm(), **FORECAST, METHOD=1)
    assert results["MU"] == pytest.approx(expected["MU"])
    np.testing.assert_allclose(column(tmp_path / "farm.gpkg", "yld_pred"), column(expected["OUTPUT"], "yld_pred"))


def test_qgis_process_takes_the_key_from_the_environment_and_never_prints_it(archive, tmp_path, services):
    archive.extractall(tmp_path / "profiles" / "default" / "python" / "plugins")
    qgis_process(tmp_path, "plugins", "enable", "cropgraph")
    given = ["STATES=IA", f"FIRST_YEAR={LAST_HARVEST - 1}", "OUTPUT=counties.gpkg"]
    printed = qgis_process(tmp_path, "run", "cropgraph:getyields", "--", *given, NASS_API_KEY=KEY)
    assert f"yield_{LAST_HARVEST - 1}" in printed and KEY not in printed


def seen_in_desktop(archive, folder, script, **variables):
    if not (shutil.which("xvfb-run") or os.environ.get("CI")):
        pytest.skip("It needs xvfb-run.")
    archive.extractall(folder / "profiles" / "default" / "python" / "plugins")
    walk = ROOT / "tests" / "support" / script
    settings = folder / "profiles" / "default" / "QGIS" / "QGIS3.ini"
    settings.parent.mkdir()
    settings.write_text(OFFLINE)
    desktop = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", folder, "--code", walk]
    finished(["xvfb-run", "--auto-servernum", *desktop], folder, QT_QPA_PLATFORM="xcb", **variables)
    seen = json.loads((folder / "seen.json").read_text())
    assert seen.get("error") is None
    return seen


def test_in_qgis_desktop_a_key_that_is_stored_once_gets_the_data_and_is_in_no_record(archive, tmp_path, services):
    typed = {"STATES": "IA, IL", "FIRST_YEAR": LAST_HARVEST - 3}
    seen = seen_in_desktop(archive, tmp_path, "desktop_downloads.py", TYPED=json.dumps(typed), KEY=KEY)
    assert seen["layers"]["Counties with yields"] == 24 and seen["layers"]["Satellite and weather data"] == 6 * 3 * 24
    assert seen["asked"] == ["QInputDialog", "QgsCredentialDialog"] and seen["model's key"] == "usdakey"
    assert all(str(typed["FIRST_YEAR"]) in str(seen[record]) for record in ("getyields", "batch", "summary", "history"))
    assert "no county yields" in seen["summary"] and (tmp_path / "project.qgs").exists()
    # These are the logs, the history's database, the settings, the project, the outputs and the downloads.
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert [path.name for path in files if KEY.encode() in path.read_bytes()] == []


def test_in_qgis_desktop_the_menu_every_dialog_and_batch_mode_work(archive, tmp_path):
    seen = seen_in_desktop(archive, tmp_path, "desktop_walk.py")
    assert seen["menu"] == ["Forecast…", "Load sample", "Set up XGBoost…", "Help"]
    assert seen["layers"]["Yield forecast 2024 (simulated data)"] == "graduatedSymbol"
    assert len(seen["layers"]) == 4 and all(name.endswith(" (simulated data)") for name in seen["layers"])
    assert "HTML output has been generated" in seen["log"] and "XGBoost is ready" in " ".join(seen["messages"])
    assert len(seen["dialogs"]) == TOOLS and seen["left"] == [None]
    assert seen["next input"] == seen["sample"] and "The last settings" in seen["notice"][0]
    months = [sum(name.startswith("evi_") for name in fields) for fields in seen["next features"]]
    assert months[0] > 1 and months[1:] == [0, months[0]]
    assert seen["ticked"] == [["evi_jun_2024", "evi_jul_2024"], ["clay_pct"]] and min(seen["noise"]) > 0
    assert {"evi_jul_2024_dn", "yld_pred"} <= set(seen["written back"])
    order = [name.split()[0] for name in seen["layer order"]]
    assert set(order[:2]) == {"Totals", "Graph"} and order.count("Totals") == order.count("Yield") == 2
    single, batch, designer = seen["field widgets"]
    assert single[0] >= 2 and batch == [0, sum(single)] and designer[0] == 0
    unchanged, smoothed = (column(tmp_path / f"{mu}.gpkg", "clay_pct_dn") for mu in (0, 9))
    np.testing.assert_allclose(unchanged, column(tmp_path / "0.gpkg", "clay_pct"))
    assert smoothed.std() < 0.9 * unchanged.std()


def test_it_loads_lightly_and_reloads_under_any_folder_name(archive, tmp_path):
    archive.extractall(tmp_path)
    (tmp_path / "cropgraph").rename(tmp_path / "crop-graph-main")
    code = f"""
import importlib, sys
from qgis.core import QgsApplication
application = QgsApplication([], False)
application.initQgis()
registry, before = application.processingRegistry(), set(sys.modules)
for _ in range(2):
    plugin = importlib.import_module("crop-graph-main").classFactory(None)
    plugin.initGui()
    print(len(registry.providerById("cropgraph").algorithms()), sorted((set(sys.modules) - before) & {HEAVY}))
    plugin.unload()
    print(registry.providerById("cropgraph"))
    for name in [name for name in sys.modules if name.startswith("crop-graph-main")]:
        del sys.modules[name]
application.exitQgis()
"""
    assert finished([sys.executable, "-c", code], tmp_path).split("\n") == [f"{TOOLS} []", "None"] * 2 + [""]


@pytest.mark.download
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pip_installs_a_command_that_runs_the_main_job(tmp_path, source):
    clone, pip = tmp_path / "clone", [sys.executable, "-m", "pip"]
    shutil.copytree(ROOT, clone, ignore=shutil.ignore_patterns(".*", "__pycache__", "dist", "cropgraph-output"))
    if source == "wheel":
        finished([*pip, "wheel", "--no-deps", clone], tmp_path)
        (wanted,) = tmp_path.glob("*.whl")
    else:
        for step in (["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=", "commit", "-m", "Copy"]):
            finished(["git", *step], clone)
        wanted = f"git+{clone.as_uri()}"
    finished([*pip, "install", "--no-deps", "--target", "site", wanted], tmp_path)
    shutil.rmtree(clone)
    assert (tmp_path / "site" / "cropgraph" / "py.typed").exists()
    start = "import sys, runpy; sys.path.insert(0, 'site'); runpy.run_path('site/bin/cropgraph', run_name='__main__')"
    layer = re.search(FIGURES, finished([sys.executable, "-c", start], tmp_path))[1]
    assert np.isfinite(column(layer, "yld_pred")).sum() == 201


def test_the_readmes_command_takes_a_users_layer(tmp_path):
    saved(farm(), tmp_path / "my farm.gpkg")
    options = ["--id", "fips", "--yield", "yield_2012", "--features", "clay_pct", "--denoise", "evi_jul_2012"]
    command = [ROOT / "run.sh", "demo", "my farm.gpkg", *options, "--write-back"]
    printed = finished(command, tmp_path, CROPGRAPH_PYTHON=sys.executable, CROPGRAPH_QGIS="")
    errors = column(tmp_path / "my farm.gpkg", "yld_err")
    assert f"RMSE = {np.sqrt(np.nanmean(errors**2)):.4g}," in printed and "simulated" not in printed


def test_an_old_package_gets_one_plain_message(tmp_path):
    code = """
import cropgraph
cropgraph.register()
from cropgraph.core.requirements import OLDEST
from qgis.core import QgsProcessingException
from support.layers import farm
from support.running import Log, run, run_in_background
OLDEST.update(shapely="99.0")
try:
    run("buildgraph", farm())
except QgsProcessingException as error:
    print(error)
log = Log()
layer = farm()
run_in_background("buildgraph", {"INPUT": layer, "OUTPUT": "memory:"}, log)
print(*log.errors)
"""
    printed = finished(script(code), tmp_path)
    assert printed.count("CropGraph needs shapely 99.0 or later (this is 2.") == 2 and "Traceback" not in printed


def test_on_an_old_python_qgis_loads_the_plugin_and_it_says_so(archive, tmp_path):
    plugins = tmp_path / "profiles" / "default" / "python" / "plugins"
    archive.extractall(plugins)
    requirements = plugins / "cropgraph" / "core" / "requirements.py"
    requirements.write_text(requirements.read_text().replace('OLDEST_PYTHON = "3.10"', 'OLDEST_PYTHON = "9.0"'))
    qgis_process(tmp_path, "plugins", "enable", "cropgraph")
    printed = finished(["bash", "-c", "qgis_process list 2>&1"], tmp_path)
    assert printed.count("CropGraph needs Python 9.0 or later") == 1
    assert "cropgraph:" not in printed and "Traceback" not in printed


@pytest.mark.download
@pytest.mark.parametrize("fault", ["is not installed", "does not load"])
def test_without_xgboost_it_denoises_says_what_to_do_and_can_install_it(tmp_path, fault):
    (tmp_path / "broken" / "xgboost").mkdir(parents=True)
    (tmp_path / "broken" / "xgboost" / "__init__.py").write_text("import ctypes; ctypes.CDLL('libomp-missing.so')")
    code = f"""
{"sys.modules['xgboost'] = None" if fault == "is not installed" else "sys.path.insert(0, 'broken')"}
import cropgraph
cropgraph.register()
from qgis.core import QgsProcessingException
from cropgraph.ui.xgboost_setup import install_xgboost, packages_folder
from support.layers import FORECAST, farm
from support.running import run
print("noise", run("denoise", farm(), FIELDS=["clay_pct"])["SIGMA2"] > 0)
try:
    run("forecast", farm(), **FORECAST)
except QgsProcessingException as error:
    print(error)
install_xgboost()
print("year", run("forecast", farm(), **FORECAST)["YEAR"], sys.modules["xgboost"].__file__)
print("installed", sorted({{path.name[:7] for path in packages_folder().iterdir()}}))
"""
    printed = finished(script(code), tmp_path)
    assert "noise True" in printed and re.search(f"{fault}.*Set up XGBoost", printed)
    assert f"year 2017 {tmp_path}" in printed and "installed ['xgboost']" in printed
