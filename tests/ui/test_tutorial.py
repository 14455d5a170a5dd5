"""The worked examples: on the sample, on the stand-in for the services, and on simulated files."""

import re

import numpy as np
import pytest
import shapely
from checkout import ROOT
from numpy.testing import assert_allclose

from cropgraph.core import read_issues
from support import services as world
from support.layers import column, layer_of, opened, records, saved
from support.rasters import ALBERS, NORTH, reprojected, save
from support.running import run
from support.tables import QUICK_STATS, quick_stats_row
from support.tables import saved as saved_table

TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
OWN_FILES = (ROOT / "docs" / "own-files.md").read_text("utf-8")
ONE_LAYER, WEEKLY, IN_THE_US, OUTSIDE_THE_US, INSURED, FROM_FILES, NEXT_MONTH = re.findall(
    r"(?s)```python\n(.*?)```", TUTORIAL + OWN_FILES
)
YEARS = range(2014, 2025)
STATES = {"IOWA": "19", "ILLINOIS": "17"}
ACRES = "CORN, GRAIN - ACRES HARVESTED"
# Four rows of six counties, each of 8 by 8 pixels. Iowa is the western half.
ROWS, COLUMNS = np.divmod(np.arange(24), 6)
STATE = np.where(COLUMNS < 3, "IOWA", "ILLINOIS")
IDS = [f"{STATES[state]}{2 * at + 1:03}" for at, state in enumerate(STATE)]


def by_pixel(values):
    return np.kron(np.reshape(values, (4, 6)), np.ones((8, 8)))


def simulate_downloads(folder):
    """Returns the last year's true yields and the acres. That year has images to 11 August, and a drought in Iowa."""
    rng = np.random.default_rng(0)
    boxes = shapely.box(8000 * COLUMNS, NORTH - 8000 * (ROWS + 1), 8000 * (COLUMNS + 1), NORTH - 8000 * ROWS)
    columns = {"GEOID": IDS, "NAME": [f"County {at}" for at in range(24)], "STATE_NAME": list(map(str.title, STATE))}
    saved(layer_of(reprojected(boxes, ALBERS, "EPSG:4269"), columns, "EPSG:4269"), folder / "counties.gpkg")
    is_corn = rng.random((32, 48)) < 0.5
    save(
        folder / "cdl.tif",
        np.kron(np.where(is_corn, 1, 176), np.ones((4, 4))).astype("uint8"),
        (0, 250, 0, NORTH, 0, -250),
    )
    acres = rng.integers(50, 200, 24) * 1000
    rows = [QUICK_STATS]
    for year in YEARS:
        vigour = rng.normal(0, 0.04) + rng.normal(0, 0.03, 24)
        vigour = np.where(STATE == "IOWA", -0.1, 0.02) if year == YEARS[-1] else vigour
        yields = 180 + 2 * (year - 2014) + 300 * vigour + rng.normal(0, 2, 24)
        for day in range(161, 210 if year == YEARS[-1] else 242, 16):
            cloudy = rng.random((32, 48)) < 0.2
            # Grass follows no yield, and cloud looks like a failed crop.
            evi = np.where(is_corn, 0.6 + by_pixel(vigour), by_pixel(rng.uniform(0.1, 0.9, 24)))
            name = f"MOD13Q1.061__250m_16_days_{{}}_doy{year}{day}_aid0001.tif"
            stored = np.where(cloudy, 500, 10_000 * evi + rng.normal(0, 200, evi.shape)).astype("int16")
            save(folder / "modis" / name.format("EVI"), stored, fill=-3000, items={"scale_factor": 0.0001})
            save(folder / "modis" / name.format("pixel_reliability"), 3 * cloudy.astype("uint8"))
        for state in STATES.items():
            mine = np.flatnonzero(state[0] == STATE)
            official = np.average(yields[mine], weights=acres[mine]) + rng.normal(0, 3)
            rows.append(quick_stats_row(year, "", "", f"{official:.0f}", period="YEAR - AUG FORECAST", state=state))
            for at in mine if year < YEARS[-1] else ():
                place = year, f"COUNTY {at}", IDS[at][2:]
                rows.append(quick_stats_row(*place, f"{yields[at]:.1f}", state=state))
                rows.append(quick_stats_row(*place, f"{acres[at]:,}", ACRES, state=state))
    saved_table(folder / "quickstats.csv", rows)
    return yields, acres


def forecast_error(script, folder, id_field):
    """Over that of the true trend. Only the last six years are fetched."""
    import processing

    exec(script.replace("1981", str(world.LAST_HARVEST - 5)), {"processing": processing})
    truth = world.yields(world.LAST_HARVEST)[np.argsort(world.IDS)]
    error = column(folder / "forecast.gpkg", "yld_pred", id_field) - truth
    return np.abs(error).mean() / np.abs(300 * world.vigour(world.LAST_HARVEST)).mean()


def test_from_the_sample_to_a_forecast_two_issues_and_a_book(tmp_path, monkeypatch):
    import processing

    monkeypatch.chdir(tmp_path)
    names = {"processing": processing}
    exec(ONE_LAYER, names)
    assert names["first"]["SIGMA2"] ** 0.5 == pytest.approx(0.03, abs=0.005) and names["first"]["MU"] > 0
    assert np.isfinite([column(tmp_path / "simulated.gpkg", name) for name in ("evi_jul_2024_dn", "yld_pred")]).all()
    assert opened(tmp_path / "graph.gpkg").featureCount() > 500

    exec(WEEKLY, names)
    earlier, later = read_issues(tmp_path / "issues.gpkg")
    assert (earlier.day.day, later.day.day) == (4, 11)
    assert np.abs(column(tmp_path / "outlook.gpkg", "yld_chg")).mean() > 0
    assert "Iowa and Illinois corn (simulated data)" in (tmp_path / "bulletin.html").read_text("utf-8")

    exec(INSURED, names)
    whole = next(row for row in records(tmp_path / "losses.gpkg") if row["zone"] == "all")
    shortfall, acres = (column(tmp_path / "book.gpkg", name) for name in ("book_loss", "acres_2024"))
    assert whole["loss"] == pytest.approx(4.5 * shortfall @ (0.3 * acres), rel=0.01)
    assert 0 < whole["loss"] < whole["loss_20"] < whole["loss_100"]


def test_from_states_and_a_crop_to_an_outlook(services, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NASS_API_KEY", world.KEY)
    assert forecast_error(IN_THE_US, tmp_path, "GEOID") < 0.6
    assert "Illinois" in (tmp_path / "outlook.html").read_text("utf-8")


def test_from_outlines_and_yields_to_an_outlook_across_new_year(services, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    services.last_day = services.last_day.replace(month=3)
    saved(layer_of(world.COUNTIES, {"CD_MUN": world.IDS}, "EPSG:4326"), tmp_path / "municipalities.gpkg")
    years = range(world.LAST_HARVEST - 5, world.LAST_HARVEST)
    rows = [(code, year, value) for year in years for code, value in zip(world.IDS, world.yields(year), strict=True)]
    saved_table(tmp_path / "yields.csv", [("CD_MUN", "year", "yield"), *rows])
    assert forecast_error(OUTSIDE_THE_US, tmp_path, "CD_MUN") < 0.6
    page = (tmp_path / "outlook.html").read_text("utf-8")
    assert "hindsight" in page and "NASS" not in page


def test_from_quick_stats_and_a_folder_of_images_to_an_outlook(tmp_path, monkeypatch):
    import processing

    yields, acres = simulate_downloads(tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {"processing": processing}
    exec(FROM_FILES, names)

    counties = opened(tmp_path / "counties.gpkg")
    promised = set(re.findall(r"`(yld_\w+|\w+_2019(?:_dn)?)`", TUTORIAL + OWN_FILES))
    assert len(promised) > 10 and promised <= set(counties.fields().names())
    in_order = np.argsort(IDS)
    # The true trend, 200, is 18 out on average.
    assert np.abs(column(counties, "yld_pred", "GEOID") - yields[in_order]).mean() < 9
    risk = column(counties, "yld_risk", "GEOID")
    assert risk[STATE[in_order] == "IOWA"].min() > risk[STATE[in_order] == "ILLINOIS"].max()
    totals = {(row["zone"], row["as_of"]): row for row in records(tmp_path / "totals.gpkg")}
    assert set(totals) == {(zone, month) for zone in ("Iowa", "Illinois", "all") for month in (6, 7, 8)}
    assert totals["all", 8]["production"] == pytest.approx(yields @ acres, rel=0.05)
    drivers = records(tmp_path / "drivers.gpkg")
    effects = [sum(row["effect"] for row in drivers if row["id"] == county) for county in sorted(IDS)]
    assert_allclose(effects, column(counties, "yld_pred", "GEOID") - column(counties, "yld_trend", "GEOID"), atol=1e-6)
    assert "Iowa" in (tmp_path / "outlook.html").read_text("utf-8")

    for day in (225, 241):
        save(tmp_path / "modis" / f"MOD13Q1.061__250m_16_days_EVI_doy2024{day}_aid0001.tif", by_pixel([0.5] * 24))
    exec(NEXT_MONTH, names)
    assert_allclose(column(tmp_path / "counties.gpkg", "evi_aug_2024", "GEOID"), 0.5)


def test_the_python_example_of_the_page_on_rasters(tmp_path, monkeypatch):
    simulate_downloads(tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"(?s)```python\n(.*?)```", (ROOT / "docs" / "rasters.md").read_text("utf-8"))[1], names)
    assert_allclose(names["counties"].evi_jul_2024, np.where(STATE == "IOWA", 0.5, 0.62), atol=0.015)
    assert names["by_date"].valid.mean() == pytest.approx(0.8, abs=0.01)


def test_the_outlook_model_takes_the_same_downloads(tmp_path):
    truth, acres = simulate_downloads(tmp_path)
    files = {"TABLE": tmp_path / "quickstats.csv", "FOLDER": tmp_path / "modis", "MASK": tmp_path / "cdl.tif"}
    outputs = {
        "report": tmp_path / "outlook.html",
        **dict.fromkeys(("forecast", "totals", "drivers"), "TEMPORARY_OUTPUT"),
    }
    given = {"ID_FIELD": "GEOID", "MASK_VALUES": "1", "ZONE_FIELD": "STATE_NAME", "AS_OF": 7, "UNIT": "bu/acre"}
    results = run("Outlook", tmp_path / "counties.gpkg", **files, **outputs, **given)
    july = {row["zone"]: row for row in records(results["totals"]) if row["as_of"] == 7}
    assert july["all"]["area"] == pytest.approx(acres.sum())
    assert july["all"]["yld_pred"] == pytest.approx(np.average(truth, weights=acres), rel=0.05)
    assert july["Iowa"]["yld_dev"] < july["Illinois"]["yld_dev"] - 5
    assert {row["driver"] for row in records(results["drivers"])} == {"evi_jun", "evi_jul", "other"}
    assert "bu/acre" in (tmp_path / "outlook.html").read_text("utf-8")
