"""The reports and workbooks, read back as a browser and a spreadsheet would read them."""

import base64
import csv
import datetime
import gzip
import re
import resource
import signal
from html.parser import HTMLParser

import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from checkout import ROOT
from qgis.core import QgsProcessingException, QgsProcessingFeatureSourceDefinition
from qgis.PyQt.QtGui import QImage

from cropgraph.core.graph.outlines import Outlines
from cropgraph.ui.layers.styles import CONCERN_COLOURS
from cropgraph.ui.report import formats
from cropgraph.ui.report.drawing.atlas import MOST_OUTLINES, Atlas
from cropgraph.ui.report.drawing.plots import Axis
from cropgraph.ui.report.drawing.scales import NO_VALUE, RISK
from cropgraph.ui.report.outlook.reasons import measure_of
from support.layers import FORECAST, column, farm, farm_columns, layer_of, records, stacked_farm
from support.running import Log, run
from support.simulated import cells, ids_for, squares

QUICK = {**FORECAST, "DENOISE_FIELDS": [], "MODEL_TYPE": 1, "TREES": 10, "LEARNING_RATE": 0.3, "COLSAMPLE": 1}
FORMULA = '=HYPERLINK("x")<b>&{0}'
STATES = [FORMULA] * 12 + ["007"] * 18
NAMES = ["<script>alert(1)</script>", "+" + "Long" * 100, "@a\r=1\x07", *(f"County {at}" for at in range(3, 30))]
ACRES = np.arange(30) * 1_000.0 + 10_000
BOOK = {"ZONE_FIELD": "state", "AREA_FIELD": "acres"}
STORED = ROOT / "tests" / "data" / "release_1"


class Page(HTMLParser):
    """Its words, its tables by the heading above them, and the colour and hint of each region of each map."""

    def __init__(self, path):
        super().__init__()
        self.text, self.tags, self.links, self.tables, self.maps = "", set(), [], {}, {}
        self._start, self._heading = 0, "Page one"
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.add(tag)
        self.links += [value for name, value in attributes.items() if name in ("src", "href")]
        if tag in ("h2", "h3", "th", "td", "title", "style"):
            self._start = len(self.text)
        if tag == "table":
            self._rows = []
        if tag == "figure":
            self._section = self._heading
        if tag == "tr":
            self._rows.append([])
        if tag == "path":
            self._fill = attributes.get("fill")

    def handle_data(self, data):
        self.text += data

    def handle_endtag(self, tag):
        content = self.text[self._start :]
        if tag in ("h2", "h3"):
            self._heading = content
        if tag == "figure":
            self._heading = self._section
        if tag in ("th", "td"):
            self._rows[-1].append(content)
        if tag == "table":
            table = pd.DataFrame(self._rows[1:], columns=self._rows[0]).set_index(self._rows[0][0])
            self.tables.setdefault(self._heading, table)
        if tag == "title" and "path" in self.tags:
            self.maps.setdefault(self._heading, {})[content.rpartition(": ")[0]] = self._fill
        if tag in ("title", "style"):
            self.text = self.text[: self._start]

    def reads(self, *phrases):
        """Whether it has them all, in this order."""
        return re.search(".*".join(map(re.escape, phrases)), self.text, re.DOTALL) is not None


def figures(cells):
    return [float(re.sub("[,%]", "", cell).replace("−", "-")) for cell in cells]


def book(**more):
    official = {f"usda_{year}": [185.0] * 12 + [175.0] * 18 for year in range(2014, 2018)}
    return farm(**{"state": STATES, "acres": ACRES, "name": NAMES, **official, **more})


def page_of(folder, name, layer, **parameters):
    results = run(name, layer, REPORT=folder / "report.html", **parameters)
    page = Page(folder / "report.html")
    assert not re.search(r"\b(nan|inf|None)\b(?! (of|was|is))", (folder / "report.html").read_text().split("base64")[0])
    return page, results


def sheets(path):
    return pd.read_excel(path, sheet_name=None, dtype=object)


@pytest.fixture(scope="module")
def outlook(tmp_path_factory):
    folder, log = tmp_path_factory.mktemp("outlook"), Log()
    layer = book(acres=np.r_[0, ACRES[1:]], simulated=["yes"] * 30)
    asked = {"BY_MONTH": True, "OFFICIAL_FIELD": "usda_2017", "CROP": "<i>Corn", "UNIT": "bu/acre", "log": log}
    asked |= {"TITLE": "<b>Two</b> states", "COMMENT": "=Rain is <b>due</b>.\nMore on Friday."}
    outputs = {"TOTALS": "TEMPORARY_OUTPUT", "WORKBOOK": folder / "book.xlsx"}
    page, results = page_of(folder, "forecast", layer, **QUICK | {"MODEL_TYPE": 0}, **BOOK, **asked, **outputs)
    totals = pd.DataFrame(records(results["TOTALS"])).replace({"zone": {"all": "All regions"}})
    regions = pd.DataFrame(records(results["OUTPUT"])).set_index("fips")
    return page, totals.set_index(["as_of", "zone"]), regions, folder / "book.xlsx", log


def test_the_bulletin_opens_with_the_users_words_and_the_total_and_ends_with_the_warnings(outlook):
    page, totals, _, _, log = outlook
    whole = totals.loc[7, "All regions"]
    assert log.warnings and page.reads(
        *("<b>Two</b> states", "<i>Corn: yield outlook 2017", "31 July 2017", "These data are simulated"),
        *(f"{whole.yld_pred:.1f} bu/acre", f"{whole.yld_lo:.1f} to {whole.yld_hi:.1f}", f"{abs(whole.yld_dev):.1f}%"),
        *("Since 30 June", f"{abs(whole.yld_chg):.1f}", "Worked out today", f"{whole.production / 1e6:.1f} million bu"),
        *("=Rain is <b>due</b>.\nMore on Friday.", "Main reasons", "the trend alone", "Areas of concern"),
        *("Regions most at risk", "Greenness (EVI)", "evi_jun, evi_jul", *log.warnings),
    )
    assert not re.search("NULL|usda|evi_|layer", page.text.partition("Method, and notes")[0])


def test_a_zones_main_reason_is_its_largest_driver_even_if_that_is_the_official_figure(tmp_path):
    layer = book(usda_2017=[140.0] * 12 + [175.0] * 18)
    page, _ = page_of(tmp_path, "forecast", layer, **QUICK, **BOOK, OFFICIAL_FIELD="usda_2017")
    assert re.search(rf"Furthest below normal: {re.escape(FORMULA)} \(−[\d.]+%, the official forecast\)", page.text)
    assert page.tables["How has the season gone?"]["Main reason"][FORMULA] == "the official forecast"


def test_each_kind_of_warning_is_noted_once(tmp_path):
    empty = {f"{name}_2017": [None] * 30 for name in ("evi_jun", "evi_jul")}
    rows = pd.DataFrame(
        {"id": key, "series": series, "date": f"{year}-0{month}-01", "value": year % 7 + at / 30}
        for series in ("rain", "temp")
        for year in range(2012, 2018)
        for month in (4, 5)
        for at, key in enumerate(ids_for(30))
    )
    rows.to_csv(tmp_path / "weather.csv", index=False)
    log = Log()
    given = {"OBSERVATIONS": [str(tmp_path / "weather.csv")], "DATE": "2017-08-01", "log": log}
    page, _ = page_of(tmp_path, "forecast", farm(**empty), **QUICK, **given)
    assert sum("long before" in warning for warning in log.warnings) == 2
    assert page.text.count("long before") == 1 and page.reads("long before", "1 more of this kind")


def test_its_tables_agree_with_the_layers(outlook):
    page, totals, regions, _, _ = outlook
    zones = page.tables["Page one"]
    assert list(zones.index) == ["All regions", "007", FORMULA]
    for title, field in (("Yield bu/acre", "yld_pred"), ("Against normal", "yld_dev"), ("Change bu/acre", "yld_chg")):
        assert figures(zones[title]) == pytest.approx(list(totals.loc[7][field][zones.index]), abs=0.051)
    assert list(zones["Official bu/acre"])[1:] == ["175.0", "185.0"]
    grown = regions[regions.yield_2016.notna()]
    last_year = np.average(grown.yield_2016, weights=grown.acres)
    assert figures(zones["Last year bu/acre"])[0] == pytest.approx(last_year, abs=0.051)
    rise = 100 * (totals.yld_pred[7, "All regions"] / last_year - 1)
    assert figures(zones["Against last year"])[0] == pytest.approx(rise, abs=0.051)
    assert figures(zones["Area thousand acres"])[0] == ACRES[1:].sum() / 1_000
    worst = regions[regions.acres > 0].sort_values(["yld_risk", "yld_dev"], ascending=[False, True])[:6]
    assert figures(page.tables["Regions most at risk"]["Yield bu/acre"]) == pytest.approx(
        list(worst.yld_pred), abs=0.051
    )


def test_its_maps_hold_every_region_in_their_own_colours(outlook):
    page, _, regions, _, _ = outlook
    labels = (regions.name + " (" + regions.index + ")").str.replace("\r", "\n")
    assert set(page.maps["Yield against normal"]) == set(labels)
    is_weak = [page.maps["Areas of concern"][label] == CONCERN_COLOURS["weak"] for label in labels]
    assert is_weak == list(regions.yld_concern == "weak")
    classes = np.searchsorted([0.05, 0.1, 0.2, 0.35, 0.5], regions.yld_risk)
    assert [page.maps["Risk of a yield under 90% of normal"][label] for label in labels] == [
        RISK.colours[at] for at in classes
    ]


def test_it_loads_nothing_and_users_text_is_no_markup(outlook):
    page = outlook[0]
    assert not page.links and not page.tags & {"script", "b", "link"} and FORMULA in page.text


def test_the_workbook_has_the_same_tables_and_names_stay_text(outlook):
    _, totals, regions, path, log = outlook
    found = {name.removesuffix(" (simulated)"): sheet for name, sheet in sheets(path).items()}
    assert list(found)[:5] == ["About", "Zones", "Regions", "Season", "Change"]
    assert {"Drivers by zone", "Condition", "Analogues", "Track record"} <= set(found)
    for sheet, expected in (("Change", totals.yld_chg), ("Drivers by zone", totals.yld_pred - totals.yld_trend)):
        sums = found[sheet].iloc[:, -1].groupby(found[sheet].Zone).sum()
        assert list(sums) == pytest.approx(list(expected[7][sums.index]), abs=0.01)
    first, *others = found["About"].Detail
    assert "simulated" in first and others[: len(log.warnings)] == log.warnings
    zones = found["Zones"].set_index("Zone")
    assert list(zones.index) == ["All regions", "007", FORMULA]
    assert list(zones["Production (bu)"]) == pytest.approx(list(totals.loc[7].production[zones.index]))
    rows = found["Regions"].set_index("Id").loc[regions.index]
    assert list(rows["Risk (%)"]) == pytest.approx(list(100 * regions.yld_risk), abs=0.0051)
    assert list(rows.Region[:2]) == NAMES[:2]
    kinds = {cell.data_type for sheet in openpyxl.load_workbook(path) for row in sheet.iter_rows() for cell in row}
    assert kinds == {"s", "n"}


def test_the_change_is_from_the_issue_and_losses_and_tonnes_are_shown(tmp_path):
    given = {**QUICK, **BOOK, "UNIT": "kg/ha", "ARCHIVE": tmp_path / "issues.gpkg", "TOTALS": "TEMPORARY_OUTPUT"}
    given |= {"GUARANTEE_FIELD": "aph", "PRICE": 4, "WORKBOOK": tmp_path / "book.xlsx"}
    layer = book(aph=np.full(30, 200.0))
    june = run("forecast", layer, **given, AS_OF=6)
    page, july = page_of(tmp_path, "forecast", layer, **given, AS_OF=7)
    assert page.reads("Since 30 June", f"Issued then: {june['TOTAL_YIELD']:.1f}", "1 chance in 20", "as it was issued")
    assert page.reads(f"{july['PRODUCTION'] / 1e6:.1f} thousand t")
    html = (tmp_path / "report.html").read_text("utf-8")
    assert re.search("(?s)<h3>Forecast yield.*?<figcaption>(.*?)<", html)[1] == "kg/ha"
    whole = records(july["TOTALS"])[-1]
    found = sheets(tmp_path / "book.xlsx")
    assert found["Zones"]["Production (t)"][0] == pytest.approx(july["PRODUCTION"] / 1_000)
    losses = found["Losses"].loc[0, ["Expected loss", "1 chance in 20", "1 chance in 100"]]
    assert list(losses) == pytest.approx([whole[name] for name in ("loss", "loss_20", "loss_100")])
    assert list(found["Issues"]["As of"].unique()) == ["2017-06-30", "2017-07-31"]


def rainy_farm(effect):
    """Yields follow July's rain by that effect. The last July is the driest."""
    rng = np.random.default_rng(0)
    columns = {"fips": ids_for(30)}
    for year in range(2000, 2018):
        rain = (30 if year == 2017 else rng.uniform(50, 150)) + rng.normal(0, 5, 30)
        columns[f"rain_jul_{year}"] = rain
        columns[f"rain_aug_{year}"] = rng.uniform(50, 150) + rng.normal(0, 5, 30)
        columns[f"yield_{year}"] = 150 + effect * rain + rng.normal(0, 2, 30)
    return layer_of(cells(30), columns)


RAINY = {"ID_FIELD": "fips", "YIELD_FIELD": "yield_2000", "FEATURE_FIELDS": ["rain_jul_2000", "rain_aug_2000"]}


def test_a_drought_is_told_in_words_and_on_the_map(tmp_path):
    page, results = page_of(tmp_path, "forecast", rainy_farm(0.3), **RAINY, AS_OF=7)
    assert page.reads("Main reasons: very dry July (−", "unusually dry on 100% of the area", "Rain", "% of normal")
    assert {row["yld_concern"] for row in records(results["OUTPUT"])} == {"dry"}
    assert set(page.maps["Areas of concern"].values()) == {CONCERN_COLOURS["dry"]}


def test_an_earlier_issue_of_other_regions_is_held_against_no_yield(tmp_path):
    given = {**QUICK, "ARCHIVE": tmp_path / "issues.gpkg", "CROP": "Corn"}
    run("forecast", farm(fips=[f"x{at}" for at in range(30)]), **given, TARGET_YEAR=2016)
    page, _ = page_of(tmp_path, "forecast", farm(), **given)
    assert "final yields" not in page.text and "All crops" not in page.text


def test_without_skill_page_one_says_so(tmp_path):
    page, _ = page_of(tmp_path, "forecast", rainy_farm(0), **RAINY)
    assert page.reads("no better than the trend", "Yield against normal")


def test_the_archives_other_crops_and_the_final_yields_are_shown(tmp_path):
    given = {**QUICK, **BOOK, "ARCHIVE": tmp_path / "issues.gpkg"}
    yields = {name: values for name, values in farm_columns().items() if "yield" in name}
    oats = book(**{name: values / 50 for name, values in yields.items()})
    june, _ = (run("forecast", oats, **given, CROP="Oats", AS_OF=month, TOTALS="memory:") for month in (6, 7))
    earlier = run("forecast", book(), **given, CROP="Corn", TARGET_YEAR=2016)
    complete = np.nan_to_num(yields["yield_2016"], nan=170)
    page, now = page_of(tmp_path, "forecast", book(yield_2016=complete), **given, CROP="Corn", AS_OF=6)
    crops = page.tables["All crops, each in its own unit"]
    assert dict(crops.Forecast) == {"Corn": f"{now['TOTAL_YIELD']:.1f}", "Oats": f"{june['TOTAL_YIELD']:.2f}"}
    assert figures(crops["Against normal"])[1] == pytest.approx(records(june["TOTALS"])[-1]["yld_dev"], abs=0.051)
    (issue,) = page.tables["Our earlier issues, beside the final yields"].itertuples()
    assert issue[:3] == ("2016", "2016-07-31", f"{earlier['TOTAL_YIELD']:.1f}")
    assert issue.Final == f"{np.average(complete, weights=ACRES):.1f}"


@pytest.mark.parametrize(
    ("index", "said"),
    [
        ("Precip_mm", "dry May"),
        ("tmax", "cool May"),
        ("ndvi", "weak growth in May"),
        ("rain_deficit", "low rain_deficit in May"),
        ("{a}", "low {a} in May"),
    ],
)
def test_a_low_month_in_words(index, said):
    assert measure_of(index).little.format("May") == said


def test_a_csv_alone_holds_no_formula(tmp_path):
    results = run("forecast", book(), **QUICK, **BOOK, WORKBOOK=tmp_path / "book.CSV")
    with (tmp_path / "book.CSV").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert results["WORKBOOK"] == str(tmp_path / "book.CSV") and rows[0] == ["About"]
    whole, *zones = rows[rows.index(["Zones"]) + 2 :][:3]
    assert [row[0] for row in zones] == ["007", f"'{FORMULA}"]
    assert float(whole[2]) == pytest.approx(results["TOTAL_YIELD"], abs=0.001)
    assert not [cell for row in rows for cell in row if re.match(r"\s*([=+@]|-\D)", cell)]


@pytest.mark.parametrize(("output", "name"), [("WORKBOOK", "a.xlsx"), ("WORKBOOK", "a.csv"), ("REPORT", "a.html")])
def test_a_write_cut_short_is_an_error_and_the_old_file_stays(tmp_path, output, name):
    (tmp_path / name).write_text("last month's")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2_000, limits[1]))
    try:
        with pytest.raises(QgsProcessingException) as refusal:
            run("forecast", farm(), **QUICK, **{output: tmp_path / name})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert f'{name}" cannot be written' in str(refusal.value)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["last month's"]


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(QgsProcessingException, match=r"a\.ods.*\.xlsx or \.csv"):
        run("forecast", farm(), **QUICK, WORKBOOK=tmp_path / "a.ods")


def test_with_nothing_given_it_says_what_it_lacks(tmp_path):
    given = {**QUICK, "YIELD_FIELD": "yield", "FEATURE_FIELDS": ["evi_jun", "evi_jul"], "YEAR_FIELD": "year"}
    page, _ = page_of(tmp_path, "forecast", stacked_farm(), **given)
    assert page.reads("As of 31 July 2017", "No crop area was given", "in its own unit")
    assert list(page.tables["Page one"].index) == ["All regions"]
    assert "simulated" not in page.text and "Production" not in page.text


@pytest.mark.parametrize(("factor", "pattern"), [(2.5 / 180, r"\d\.\d\d"), (50, r"\d+,\d{3}")])
def test_a_season_across_new_year_in_any_unit(tmp_path, factor, pattern):
    columns = {}
    for name, values in farm_columns().items():
        name = re.sub(r"jun_(\d+)", lambda found: f"dec_{int(found[1]) - 1}", name).replace("jul", "jan")
        columns[name.replace("yield", "soy")] = values * factor if name.startswith("yield") else values
    columns["evi_dec_2016"][:6] = np.nan
    fields = {"YIELD_FIELD": "soy_2012", "FEATURE_FIELDS": ["evi_jan_2012"], "DENOISE_FIELDS": ["evi_dec_2012"]}
    layer = layer_of(cells(30), columns)
    page, _ = page_of(tmp_path, "forecast", layer, **QUICK | fields, MU=0.1, SEASON_START=11, BY_MONTH=True)
    assert page.reads("Soy: yield outlook 2017", "January 2017", "Since 31 December", "Dec", "Jan")
    assert re.fullmatch(pattern, page.tables["Page one"].Yield.item())


def test_many_zones_of_which_one_has_no_crop(tmp_path):
    layer = farm(200, state=[f"{at:03}" for at in range(200)], acres=np.arange(200.0))
    page, _ = page_of(tmp_path, "forecast", layer, **QUICK, **BOOK, WORKBOOK=tmp_path / "book.xlsx")
    zones = page.tables["Page one"]
    assert list(zones.index[[0, 1, 200]]) == ["All regions", "199", "000"] and zones.Yield["000"] == "–"
    assert sheets(tmp_path / "book.xlsx")["Drivers by zone"].Zone.nunique() == 201


@pytest.mark.parametrize("acres", [0.0, 500.0])
def test_one_selected_region(tmp_path, project, acres):
    model = tmp_path / "model.json"
    run("trainmodel", farm(last_year=2016), **QUICK | {"DENOISE_FIELDS": ["evi_jul_2012"]}, MU=0.1, MODEL=model)
    layer = project.addMapLayer(book(acres=np.r_[ACRES[:-1], acres]))
    layer.selectByIds([30])
    given = {"MODEL": model, "BY_MONTH": bool(acres), "WORKBOOK": tmp_path / "book.xlsx", **BOOK}
    page, results = page_of(tmp_path, "predictyield", QgsProcessingFeatureSourceDefinition(layer.id(), True), **given)
    predicted = f"{column(results['OUTPUT'], 'yld_pred')[0]:.1f}"
    assert page.reads(predicted if acres else "None of these regions has any crop area", "All regions")
    assert dict(page.tables["Regions most at risk"].Yield) == {"County 29": predicted}


def test_a_version_1_model(tmp_path):
    model = tmp_path / "model.json"
    model.write_bytes(gzip.decompress((STORED / "simulated_model_plain.json.gz").read_bytes()))
    layer = STORED / "simulated_counties.geojson"
    page, results = page_of(tmp_path, "predictyield", layer, ID_FIELD="fips", MODEL=model, TARGET_YEAR=2024)
    assert page.reads("outlook 2024", f"{results['TOTAL_YIELD']:.1f}", "the trend alone", "Plain XGBoost")


def test_the_evaluation_shows_all_that_is_scored(tmp_path):
    asked = {"BY_MONTH": True, "OFFICIAL_FIELD": "usda_2017", "TEST_YEARS": "2016-2017", "SHORTFALL": 1}
    asked |= {"CROP": "Corn", "RELIABILITY": "TEMPORARY_OUTPUT", "WORKBOOK": tmp_path / "book.xlsx"}
    page, results = page_of(tmp_path, "evaluate", book(), **QUICK, **BOOK, **asked)
    assert page.reads("Corn", "2016–2017", "July", "warning", "official forecast?", "evi_jun, evi_jul, clay_pct")
    assert page.reads("the model that made the forecasts, Plain XGBoost")
    metrics = pd.DataFrame(records(results["METRICS"]))
    means = metrics[metrics.year.isna()].set_index(["model", "level", "as_of"]).sort_index()
    months = page.tables["Month by month"]
    for title, level in (("Regions' RMSE", "regions"), ("Totals' RMSE", "zones")):
        assert figures(months[title]) == pytest.approx(list(means.rmse["forecaster", level]), abs=0.051)
    assert figures(months["Brier score"]) == pytest.approx(list(means.brier["forecaster", "regions"]), abs=0.00051)
    assert list(page.tables["Production"].index) == ["2016", "2017"]
    counts = [row["count"] for row in records(results["RELIABILITY"]) if row["as_of"] == 7]
    assert figures(page.tables["Can the risk be trusted?"].Forecasts) == counts

    alone = pd.DataFrame(records(run("evaluate", book(), **QUICK, **BOOK, TEST_YEARS="2016-2017")["METRICS"]))
    alone = alone[alone.year.isna() & (alone.level == "zones")].rmse.item()
    expected = [means.rmse["forecaster", "zones", 7], alone, means.rmse["official", "zones", 7]]
    assert figures(page.tables["Beside the official forecast"].RMSE) == pytest.approx(expected, abs=0.051)
    assert list(sheets(tmp_path / "book.xlsx")["Official"].RMSE) == pytest.approx(expected, abs=0.00051)


def test_the_noise_report_shows_the_haze_and_one_smoothing_weight(tmp_path):
    rng, keys = np.random.default_rng(0), ids_for(144)
    x, y = shapely.get_coordinates(shapely.centroid(squares(12, 12))).T
    patch = (x < np.median(x)) & (y < np.median(y))
    columns = {}
    for year in range(2012, 2020):
        season = 0.02 * rng.normal() + 0.02 * np.sin(3 * x / x.max() + year)
        for month, level in zip(("may", "jun", "jul", "aug", "sep"), (0.4, 0.55, 0.65, 0.6, 0.45), strict=True):
            columns[f"evi_{month}_{year}"] = level + season + rng.normal(0, 0.005, 144)
    columns["evi_jul_2017"] -= 0.3 * patch
    layer = layer_of(squares(12, 12), {"fips": keys, **columns})
    page, results = page_of(tmp_path, "estimatenoise", layer, ID_FIELD="fips", FIELDS=list(columns))
    assert [page.maps["July 2017"][key] != "#f7f7f7" for key in keys] == list(patch)
    assert page.tables["Share of the regions under haze"].loc["evi_jul", "2017"] == "25%"
    assert re.findall(r"μ = (\S+)\.", page.text) == [f"{results['MU']:.4g}"]


def test_the_workbook_counts_the_gaps_that_denoising_filled(tmp_path):
    rng = np.random.default_rng(0)
    evi = {f"evi_jul_{year}": rng.normal(0.6, 0.02, 36) for year in range(2012, 2020)}
    yields = {f"yield_{name[-4:]}": 300 * values for name, values in evi.items()}
    evi["evi_jul_2019"][[3, 20]] = np.nan
    fields = {"YIELD_FIELD": "yield_2019", "FEATURE_FIELDS": ["evi_jul_2019"], "DENOISE_FIELDS": ["evi_jul_2019"]}
    run("forecast", layer_of(squares(6, 6), evi | yields), WORKBOOK=tmp_path / "tables.xlsx", **fields)
    clouds = sheets(tmp_path / "tables.xlsx")["Clouds"]
    assert clouds.set_index("Date")["Gaps filled"].to_dict() == {"July 2019": 2}


def test_very_many_regions_are_drawn_as_an_image_with_each_in_its_place():
    shapes = squares(80, 60)
    x, y = shapely.get_coordinates(shapely.centroid(shapes)).T
    risks = np.where(x < np.median(x), 0, np.where(y > np.median(y), 1, np.nan))
    markup = Atlas(Outlines.from_shapes(shapes), ids_for(len(x))).map("Risk", risks, RISK).markup
    image = QImage.fromData(base64.b64decode(re.search('base64,([^"]+)', markup)[1]))
    spots = [(0.25, 0.25), (0.75, 0.25), (0.75, 0.75)]
    found = [image.pixelColor(int(across * image.width()), int(down * image.height())).name() for across, down in spots]
    assert len(shapes) > MOST_OUTLINES and found == [RISK.colours[0], RISK.colours[-1], NO_VALUE]


def test_a_retired_region_is_not_drawn_over_its_successors():
    shapes = [*squares(2, 1), shapely.union_all(squares(2, 1))]
    atlas = Atlas(Outlines.from_shapes(shapes), ["west", "east", "old"], hidden=np.array([False, False, True]))
    assert re.findall(r"<title>(\w+)", atlas.map("Risk", np.zeros(3), RISK).markup) == ["west", "east"]


def test_an_outline_keeps_its_hole_and_a_speck_is_not_lost():
    ring = shapely.box(0, 0, 1_000, 500).difference(shapely.box(100, 100, 200, 300))
    atlas = Atlas(Outlines.from_shapes([ring, shapely.box(150, 150, 150.1, 150.1)]), ["ring", "speck"])
    paths = re.findall(r'd="([^"]+)"><title>', atlas.map("Risk", np.zeros(2), RISK).markup)
    rings = [np.reshape(figures(re.findall(r"-?\d+", part)), (-1, 2)).cumsum(0) for part in paths[0].split("z")[:-1]]
    assert [shapely.Polygon(points).bounds for points in rings] == [(4, 4, 1_004, 504), (104, 204, 204, 404)]
    assert paths[1].startswith("M154 354")


@pytest.mark.parametrize("seed", range(5))
def test_zone_names_do_not_overlap_and_stay_on_the_map(seed):
    shapes = squares(12, 12)
    zones = np.array([f"Province {at}" for at in np.random.default_rng(seed).integers(16, size=144)])
    markup = Atlas(Outlines.from_shapes(shapes), ids_for(144), zones).map("Risk", np.zeros(144), RISK).markup
    names = [(int(x), int(y), 9 * len(text)) for x, y, text in re.findall(r'x="(\d+)" y="(\d+)">([^<]+)', markup)]
    boxes = [shapely.box(x - half, y - 14, x + half, y + 14) for x, y, half in names]
    assert len(boxes) >= 14 and shapely.union_all(boxes).area == sum(shapely.area(boxes))
    assert shapely.box(0, 0, *figures(re.search(r'viewBox="0 0 (.+?)"', markup)[1].split())).contains(boxes).all()


def test_axes_place_and_name_their_values():
    decades = Axis.logarithmic([0, 0.02, 70, np.nan])
    assert list(decades.ticks.values()) == ["0.01", "0.1", "1", "10", "100"] and decades.share(1) == pytest.approx(0.5)
    winter = Axis.of_days([datetime.date(2020, 11, 20), datetime.date(2021, 1, 3)])
    assert sorted(winter.ticks.items())[-1][1] == "Jan" and winter.high - winter.low == 30 + 31 + 31


@pytest.mark.parametrize(
    ("form", "value", "written"),
    [
        (formats.for_size(180).signed, -0.04, "0.0"),
        (formats.for_size(2.5).signed, -0.126, "−0.13"),
        (formats.for_size(0.05), 0.05123, "0.0512"),
        (formats.share, 0.004, "<1%"),
        (formats.share, 0.996, ">99%"),
        (formats.in_millions(2.4e9)[0], 2.4e9, "2,400"),
        (formats.number, np.nan, "–"),
    ],
)
def test_numbers(form, value, written):
    assert form(value) == written
