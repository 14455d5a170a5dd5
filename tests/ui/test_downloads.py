"""Get US yields and Get satellite and weather data, against the stand-in on loopback."""

import base64
import sys
from pathlib import Path

import numpy as np
import pytest
from checkout import ROOT
from numpy.testing import assert_allclose
from qgis.core import (
    Qgis,
    QgsApplication,
    QgsAuthMethodConfig,
    QgsNetworkAccessManager,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsSettings,
)

from cropgraph.core import Progress, read_observations
from cropgraph.core.sources.services.catalogue import JRC, POWER
from cropgraph.core.sources.services.provenance import services_named
from cropgraph.ui.run.downloads import KEY_ENTRY, store_key
from cropgraph.ui.run.observations import TableSnapshot
from support import services as world
from support.layers import column, layer_of, opened, records
from support.running import Log, finished, run, run_in_background
from support.services import COUNTIES, IDS, KEY, LAST_HARVEST, StandIn

YIELDS = {"STATES": "IA, IL", "FIRST_YEAR": LAST_HARVEST - 6}
JULY = {"FIRST_YEAR": 2021, "LAST_YEAR": 2021, "FIRST_MONTH": 7, "LAST_MONTH": 7, "VALUES": "TEMPORARY_OUTPUT"}


@pytest.fixture
def key(monkeypatch):
    monkeypatch.setenv("NASS_API_KEY", f" {KEY} ")


@pytest.fixture
def store():
    manager = QgsApplication.authManager()
    manager.setMasterPassword("for the tests", True)
    yield manager
    manager.removeAuthenticationConfig(KEY_ENTRY)


def counties():
    return layer_of(COUNTIES, {"GEOID": IDS}, "EPSG:4326")


def test_the_counties_come_with_their_fields_and_what_a_forecast_needs(services, key, tmp_path):
    outputs = {"OUTPUT": tmp_path / "counties.gpkg", "VALUES": tmp_path / "ratings.csv"}
    got = run("getyields", **YIELDS, CROP="Winter Wheat", FOLDER=tmp_path / "new", **outputs)
    assert_allclose(column(got["OUTPUT"], got["YIELD_FIELD"], "GEOID"), world.yields(LAST_HARVEST - 1)[np.argsort(IDS)])
    assert opened(got["OUTPUT"]).crs().authid() == "EPSG:4269"
    assert got["AREA_FIELD"].startswith("wheat_winter_acres_harvested")
    assert got["ZONE_AREA_FIELD"] == f"state_acres_{LAST_HARVEST}"
    assert got["OFFICIAL_FIELD"] == f"yield_forecast_sep_{LAST_HARVEST}" and got["SEASON_START"] == 10
    assert {row["id"] for row in records(got["VALUES"])} == {"Iowa", "Illinois"}


def test_observations_come_in_the_background_and_into_the_profile(services, project):
    layer = project.addMapLayer(counties())
    succeeded, _ = run_in_background("getobservations", {"INPUT": layer.id(), **JULY, "SERIES": "Tmax"})
    assert succeeded and services.asked() == {"point"}
    log = Log()
    values = run("getobservations", layer, log, **JULY, SERIES="tmax")["VALUES"]
    assert [(row["series"], 29 < row["value"] < 32) for row in records(values)] == [("tmax", True)] * 3 * 24
    assert any("0 of 25 cells" in info for info in log.infos)
    assert list(Path(QgsApplication.qgisSettingsDirPath()).glob("cropgraph-downloads/weather/*"))


@pytest.mark.parametrize(
    ("name", "given", "words"),
    [
        ("getyields", {**YIELDS, "CROP": "kale"}, "kale.*soybeans"),
        ("getyields", {"STATES": "Iowa, Paris"}, "Paris"),
        ("getyields", {**YIELDS, "API_KEY": KEY}, "needs an API key.*Store a key.*NASS_API_KEY"),
        ("getyields", {**YIELDS, "STORED_KEY": "absent1"}, "stored key cannot be read"),
        ("getobservations", {**JULY, "LAST_YEAR": 2020}, "before the first"),
        ("getobservations", {**JULY, "SERIES": "ndvi"}, "ndvi.*fpar"),
        ("getobservations", {**JULY, "FOLDER": __file__}, "is a file"),
    ],
)
def test_a_mistake_is_refused_before_any_request(services, store, name, given, words):
    with pytest.raises(QgsProcessingException, match=words):
        run(name, counties() if name == "getobservations" else None, **given)
    assert not services.requests


@pytest.mark.parametrize(
    ("fault", "words"), [(401, "refused the API key"), (500, "500"), ("hang up", "did not answer")]
)
def test_no_error_shows_the_key(services, key, tmp_path, fault, words):
    services.fault = lambda request: fault if request.query else None
    log = Log()
    with pytest.raises(QgsProcessingException, match=words) as refusal:
        run("getyields", None, log, **YIELDS, FOLDER=tmp_path)
    assert KEY not in f"{refusal.value} {log.infos} {log.warnings} {log.errors}"


def test_a_model_of_release_3_that_holds_a_key_runs_on_the_stored_one_and_shows_neither(services, store, tmp_path):
    import processing

    model, log, context = QgsProcessingModelAlgorithm(), QgsProcessingFeedback(), QgsProcessingContext()
    path = ROOT / "tests" / "data" / "release_3" / "typed_key.model3"
    assert "TYPED-SIMULATED-KEY" in path.read_text("utf-8")
    assert model.fromFile(str(path)) and model.validate() == (True, []) and store_key(KEY)
    context.setLogLevel(Qgis.ProcessingLogLevel.ModelDebug)
    results = processing.run(model, {"counties": "TEMPORARY_OUTPUT"}, feedback=log, context=context)
    assert results["counties"].featureCount() == 12 and "STATES: 'IA'" in log.textLog()
    step = context.modelResult().childResults()["getyields"]
    assert "SIMULATED-KEY" not in f"{results} {log.textLog()} {step.inputs()}"


def test_the_key_is_the_chosen_entry_or_the_variable_or_the_one_that_the_dialog_stored(
    services, store, tmp_path, monkeypatch
):
    def key_sent(**given):
        with pytest.raises(QgsProcessingException, match="refused the API key"):
            run("getyields", **YIELDS, **given, FOLDER=tmp_path)
        return services.requests[-1].query["key"]

    entry = QgsAuthMethodConfig("Basic")
    entry.setName("Quick Stats")
    entry.setConfig("password", "chosen")
    assert store.storeAuthenticationConfig(entry)[0] and store_key("mistyped") and store_key("stored")
    assert key_sent() == "stored"
    monkeypatch.setenv("NASS_API_KEY", "variable")
    assert key_sent() == "variable" and key_sent(STORED_KEY=entry.id()) == "chosen"


def test_an_outage_leaves_the_outputs_of_an_earlier_run(services, key, tmp_path):
    saved = {"OUTPUT": tmp_path / "counties.gpkg", "VALUES": tmp_path / "ratings.csv"}
    observed = {**JULY, "VALUES": tmp_path / "observed.csv"}
    run("getyields", **YIELDS, **saved, FOLDER=tmp_path / "first")
    run("getobservations", counties(), **observed, FOLDER=tmp_path / "first")
    before = {path: path.read_bytes() for path in tmp_path.glob("*.*")}
    services.fault = lambda request: 403 if {"IL", "-93.125"} & set(request.query.values()) else None
    with pytest.raises(QgsProcessingException, match=r"IL county.*403"):
        run("getyields", **YIELDS, **saved, FOLDER=tmp_path / "second")
    with pytest.raises(QgsProcessingException, match=r"93.125W.*403"):
        run("getobservations", counties(), **observed, FOLDER=tmp_path / "second")
    assert len(before) == 3 and {path: path.read_bytes() for path in tmp_path.glob("*.*")} == before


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
    run("getobservations", counties(), **JULY, FOLDER=tmp_path)
    logins = {request.headers["Proxy-Authorization"] for request in server.requests}
    assert logins == {f"Basic {base64.b64encode(b'ann:p@ss:/').decode()}"} and not services.requests
    set_up(noProxyUrls=[services.address])
    run("getobservations", counties(), **JULY, FOLDER=tmp_path / "direct")
    assert services.asked() == server.asked() and len(services.requests) == len(server.requests)
    set_up(noProxyUrls=[], proxyType="Socks5Proxy")
    with pytest.raises(QgsProcessingException, match="only an HTTP proxy"):
        run("getobservations", counties(), **JULY, FOLDER=tmp_path)


@pytest.mark.parametrize("name", ["values.gpkg", "values.csv", "values.xlsx", "TEMPORARY_OUTPUT"])
def test_a_later_run_knows_the_sources_of_the_series_that_it_uses(services, tmp_path, name):
    saved = {"VALUES": name if name.isupper() else tmp_path / name, "SERIES": "fpar, rain"}
    values = run("getobservations", counties(), **JULY | saved)["VALUES"]
    table = Path(values) if name.endswith(("csv", "xlsx")) else TableSnapshot(opened(values)).frame(Progress())
    sources = read_observations(table, IDS).sources
    assert {series: services_named(cells) for series, cells in sources.items()} == {"fpar": [JRC], "rain": [POWER]}
    assert list(read_observations(table, IDS, series=["rain"]).sources) == ["rain"]


def test_the_monthly_weather_of_release_3_keeps_its_credit(tmp_path):
    (tmp_path / "old.csv").write_text("Weather\nid;series;date;value;Source\n1;rain;2021-07-01;67,5;FAO AgERA5\n")
    (service,) = services_named(read_observations(tmp_path / "old.csv", ["1"]).sources["rain"])
    assert "Copernicus" in service.credit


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
    assert all(words in page for words in ("not endorsed or certified by NASS", "Census", "NASA POWER", "hindsight"))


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
        AssertionError,
        match=r"(?s)ok +JRC ASAP, fpar: fpar 0\.\d+ in Iowa.*ok +NASA POWER.*FAILED USDA NASS, corn.*no API key",
    ):
        finished([sys.executable, ROOT / "scripts" / "demo.py", "--check-services"], tmp_path)
