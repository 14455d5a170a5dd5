"""Get US yields and Get satellite and weather data, against the stand-in on loopback."""

import base64
import json
import sys
from pathlib import Path

import numpy as np
import pytest
from checkout import ROOT
from models import Source, assembled
from numpy.testing import assert_allclose
from qgis.core import (
    QgsApplication,
    QgsAuthMethodConfig,
    QgsNetworkAccessManager,
    QgsProcessingContext,
    QgsProcessingException,
    QgsSettings,
)

from cropgraph.core import Progress
from cropgraph.core.sources.services.catalogue import FAO, JRC
from cropgraph.core.sources.services.provenance import services_named, source_cells
from cropgraph.ui.run.observations import TableSnapshot
from support import services as world
from support.layers import column, layer_of, opened, records
from support.running import Log, finished, run, run_in_background
from support.services import COUNTIES, IDS, KEY, LAST_HARVEST, StandIn

YIELDS = {"STATES": "IA, IL", "FIRST_YEAR": LAST_HARVEST - 6}
JULY = {"FIRST_YEAR": 2021, "LAST_YEAR": 2021, "FIRST_MONTH": 7, "LAST_MONTH": 7, "VALUES": "TEMPORARY_OUTPUT"}


def counties():
    return layer_of(COUNTIES, {"GEOID": IDS}, "EPSG:4326")


def test_the_counties_come_with_their_fields_and_what_a_forecast_needs(services, tmp_path):
    outputs = {"OUTPUT": tmp_path / "counties.gpkg", "VALUES": tmp_path / "ratings.csv"}
    got = run("getyields", **YIELDS, CROP="Winter Wheat", API_KEY=f" {KEY} ", FOLDER=tmp_path / "new", **outputs)
    assert_allclose(column(got["OUTPUT"], got["YIELD_FIELD"], "GEOID"), world.yields(LAST_HARVEST - 1)[np.argsort(IDS)])
    assert opened(got["OUTPUT"]).crs().authid() == "EPSG:4269"
    assert got["AREA_FIELD"].startswith("wheat_winter_acres_harvested")
    assert got["ZONE_AREA_FIELD"] == f"state_acres_{LAST_HARVEST}"
    assert got["OFFICIAL_FIELD"] == f"yield_forecast_sep_{LAST_HARVEST}" and got["SEASON_START"] == 10
    assert {row["id"] for row in records(got["VALUES"])} == {"Iowa", "Illinois"}


def test_observations_come_in_the_background_and_into_the_profile(services, project):
    layer = project.addMapLayer(counties())
    succeeded, _ = run_in_background("getobservations", {"INPUT": layer.id(), **JULY, "SERIES": "Tmax"})
    assert succeeded and services.asked() == {"C3S.AGERA5-TMAX-AVG-M.2021-07.tif"}
    log = Log()
    values = run("getobservations", layer, log, **JULY, SERIES="tmax")["VALUES"]
    assert_allclose(column(values, "value", "id"), 27, atol=1e-4)
    assert any("0 files" in info and QgsApplication.qgisSettingsDirPath() in info for info in log.infos)


@pytest.mark.parametrize(
    ("name", "given", "words"),
    [
        ("getyields", {**YIELDS, "API_KEY": KEY, "CROP": "kale"}, "kale.*soybeans"),
        ("getyields", {"STATES": "Iowa, Paris", "API_KEY": KEY}, "Paris"),
        ("getyields", YIELDS, "needs an API key.*NASS_API_KEY"),
        ("getyields", {**YIELDS, "STORED_KEY": "absent1"}, "stored key cannot be read"),
        ("getobservations", {**JULY, "LAST_YEAR": 2020}, "before the first"),
        ("getobservations", {**JULY, "SERIES": "ndvi"}, "ndvi.*fpar"),
        ("getobservations", {**JULY, "FOLDER": __file__}, "is a file"),
    ],
)
def test_a_mistake_is_refused_before_any_request(services, name, given, words):
    QgsApplication.authManager().setMasterPassword("for the tests", True)
    with pytest.raises(QgsProcessingException, match=words):
        run(name, counties() if name == "getobservations" else None, **given)
    assert not services.requests


@pytest.mark.parametrize(
    ("fault", "words"), [(401, "refused the API key"), (500, "500"), ("hang up", "did not answer")]
)
def test_no_error_shows_the_key(services, tmp_path, fault, words):
    services.fault = lambda request: fault if request.query else None
    log = Log()
    with pytest.raises(QgsProcessingException, match=words) as refusal:
        run("getyields", None, log, **YIELDS, API_KEY=KEY, FOLDER=tmp_path)
    assert KEY not in f"{refusal.value} {log.infos} {log.warnings} {log.errors}"


def test_no_record_that_qgis_makes_of_parameters_shows_the_key():
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("cropgraph:getyields")
    given, context = {**YIELDS, "API_KEY": KEY}, QgsProcessingContext()
    for record in (algorithm.asPythonCommand, algorithm.asQgisProcessCommand, algorithm.asMap):
        assert "IA, IL" in str(record(given, context)) and KEY not in str(record(given, context))
    copy = algorithm.parameterDefinition("API_KEY").clone()
    assert KEY not in json.dumps([copy.valueAsPythonString(KEY, context), copy.valueAsString(KEY, context)])


def test_a_key_that_is_typed_into_a_model_draws_a_warning(services, tmp_path):
    import processing

    values = {**YIELDS, "API_KEY": KEY, "FOLDER": str(tmp_path)}
    steps = {"getyields": {name: Source.fromStaticValue(value) for name, value in values.items()}}
    model, log = assembled("Mine", [], steps, {"getyields": {"OUTPUT": "Counties"}}), Log()
    processing.run(model, {"counties": "TEMPORARY_OUTPUT"}, feedback=log)
    assert log.warned("model", "stored key")


def test_the_key_may_be_stored_or_in_the_environment(services, tmp_path, monkeypatch):
    manager, entry = QgsApplication.authManager(), QgsAuthMethodConfig("Basic")
    manager.setMasterPassword("for the tests", True)
    entry.setName("Quick Stats")
    entry.setConfig("password", KEY)
    assert manager.storeAuthenticationConfig(entry)[0]
    assert run("getyields", **YIELDS, STORED_KEY=entry.id(), FOLDER=tmp_path)["YIELD_FIELD"]
    monkeypatch.setenv("NASS_API_KEY", KEY)
    assert run("getyields", **YIELDS, FOLDER=tmp_path)["YIELD_FIELD"]


@pytest.fixture
def proxy(monkeypatch):
    """A second server, and the function that sets QGIS's proxy to it."""

    def set_up(**more):
        options = {"proxyEnabled": True, "proxyHost": "127.0.0.1", "proxyPort": server.server_port}
        for name, value in {**options, "proxyType": "HttpProxy", **more}.items():
            QgsSettings().setValue(f"proxy/{name}", value)
        QgsNetworkAccessManager.instance().setupDefaultProxyAndCache()

    monkeypatch.delenv("no_proxy")
    monkeypatch.delenv("NO_PROXY", raising=False)
    with StandIn() as server:
        yield server, set_up
    QgsSettings().remove("proxy")
    QgsNetworkAccessManager.instance().setupDefaultProxyAndCache()


def test_qgis_proxy_settings_apply(services, proxy, tmp_path):
    server, set_up = proxy
    set_up(proxyUser="ann", proxyPassword="p@ss:/")
    run("getobservations", counties(), **JULY, SERIES="rain", FOLDER=tmp_path)
    logins = {request.headers["Proxy-Authorization"] for request in server.requests}
    assert logins == {f"Basic {base64.b64encode(b'ann:p@ss:/').decode()}"} and not services.requests
    set_up(noProxyUrls=[services.address])
    run("getobservations", counties(), **JULY, SERIES="et0", FOLDER=tmp_path)
    assert services.asked("ET0") and not server.asked("ET0")
    set_up(noProxyUrls=[], proxyType="Socks5Proxy")
    with pytest.raises(QgsProcessingException, match="only an HTTP proxy"):
        run("getobservations", counties(), **JULY, FOLDER=tmp_path)


@pytest.mark.parametrize("name", ["values.gpkg", "values.csv", "values.xlsx", "TEMPORARY_OUTPUT"])
def test_a_later_run_knows_the_sources_of_the_series_that_it_uses(services, tmp_path, name):
    saved = {"VALUES": name if name.isupper() else tmp_path / name, "SERIES": "fpar, rain"}
    values = run("getobservations", counties(), **JULY | saved)["VALUES"]
    table = Path(values) if name.endswith(("csv", "xlsx")) else TableSnapshot(opened(values)).frame(Progress())
    assert services_named(source_cells(table, ["fpar", "rain"])) == [JRC, FAO]
    assert services_named(source_cells(table, ["rain"])) == [FAO]


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    """A folder for the runs that need every season, so that only the first fetches them."""
    return tmp_path_factory.mktemp("demo") / "downloads"


def check_outlook(forecast, totals, report):
    truth = world.yields(LAST_HARVEST)
    error = column(forecast, "yld_pred", "GEOID") - truth[np.argsort(IDS)]
    assert np.abs(error).mean() < 0.6 * np.abs(truth - (150 + 2 * (LAST_HARVEST - 2000))).mean()
    areas = {row["zone"]: row["area"] for row in records(totals)}
    assert areas["all"] == pytest.approx(world.ACRES.sum() + 2 * 700) and {"Iowa", "Illinois"} < set(areas)
    page = report.read_text("utf-8")
    assert "bu/acre" in page and KEY not in page
    assert all(words in page for words in ("not endorsed or certified by NASS", "Census", "FAO", "hindsight"))


def test_the_command_goes_from_states_to_an_outlook(services, downloads):
    folder = downloads.parent
    options = ["--states", "IA", "IL", "--crop", "corn", "--first-year", YIELDS["FIRST_YEAR"], "--folder", folder]
    printed = finished([sys.executable, ROOT / "scripts" / "demo.py", *options], folder, NASS_API_KEY=KEY)
    assert "likely about" in printed and f"Forecast of {LAST_HARVEST}" in printed and KEY not in printed
    check_outlook(folder / "forecast.gpkg", folder / "totals.gpkg", folder / "report.html")


def test_the_model_goes_from_states_to_an_outlook(services, downloads, tmp_path, monkeypatch):
    monkeypatch.setenv("NASS_API_KEY", KEY)
    outputs = {
        "report": tmp_path / "report.html",
        **dict.fromkeys(("forecast", "totals", "drivers"), "TEMPORARY_OUTPUT"),
    }
    results = run("US outlook", **YIELDS, CROP="corn", FOLDER=downloads, **outputs)
    check_outlook(results["forecast"], results["totals"], outputs["report"])
    assert KEY not in str(results)


def test_the_command_that_checks_the_services_fails_if_one_does(services, tmp_path):
    with pytest.raises(
        AssertionError, match=r"(?s)ok +JRC ASAP, fpar: 0\.\d+ in Iowa.*FAILED USDA NASS, corn.*no API key"
    ):
        finished([sys.executable, ROOT / "scripts" / "demo.py", "--check-services"], tmp_path)
