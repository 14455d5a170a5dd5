"""The archive of issues, and the change that is measured from them."""

import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from checkout import ROOT

from cropgraph.core import (
    InputError,
    OutlookSettings,
    Priors,
    Recipe,
    predict_outlook,
    read_issues,
    save_issue,
    train_model,
)
from cropgraph.core.stored.archive import adding_issue
from support.simulated import farmland, listening

PANEL, GRAPH = farmland(12)
ZONES = ["=West()"] * 5 + ["007"] * 7
ACRES = np.arange(12) * 100.0 + 1_000
SURVEY = np.nanmean(PANEL.series["yield"], axis=0) * np.ones((12, 1))
PANEL = replace(PANEL, series={**PANEL.series, "usda": SURVEY}, static={"acres": ACRES, "later": ACRES[::-1]})
SETTINGS = OutlookSettings(ZONES, "acres")
STORED = ROOT / "tests" / "data" / "simulated_archive_v1.gpkg"


@pytest.fixture(scope="module")
def model():
    recipe = Recipe("yield", ["evi_jun", "evi_jul"], priors=Priors(tree_rounds=5, held_out_years=2))
    return train_model(PANEL, GRAPH, recipe, 2018)


@pytest.fixture(scope="module")
def june(model):
    return predict_outlook(model, PANEL, GRAPH, replace(SETTINGS, official="usda"), as_of=6)


@pytest.fixture(scope="module")
def july(model):
    return predict_outlook(model, PANEL, GRAPH, SETTINGS, as_of=7)


@pytest.fixture
def archive(tmp_path):
    return shutil.copyfile(STORED, tmp_path / "issues.gpkg")


def execute(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


def test_an_issue_comes_back_as_it_was_saved_and_replaces_that_of_its_day(june, july, tmp_path):
    path = tmp_path / "it's 100% #1.gpkg"
    for issue in (
        july.issue,
        replace(july.issue, day=june.day, crop="YIELD"),
        june.issue,
        replace(june.issue, year=2018),
    ):
        save_issue(issue, path)
    assert len(read_issues(path)) == 3 and read_issues(path, "soy") == []
    for read, saved in zip(read_issues(path, "yield", 2019), (june.issue, july.issue), strict=True):
        assert (read.crop, read.day) == (saved.crop, saved.day)
        for part in ("regions", "sources", "yields"):
            pd.testing.assert_frame_equal(getattr(read, part), getattr(saved, part))
        pd.testing.assert_frame_equal(read.totals, saved.totals, check_like=True)


def test_the_first_versions_archive_opens_whole():
    first, second = read_issues(STORED)
    assert [str(first.day), str(second.day), first.crop, first.year] == ["2019-06-30", "2019-07-31", "yield", 2019]
    assert list(first.totals.index) == ["007", "=West()", "all"] and first.totals.area["all"] == ACRES.sum()
    assert first.totals.official.tolist() == pytest.approx([202.0667] * 3) and second.totals.official.isna().all()
    for issue in (first, second):
        np.testing.assert_allclose(issue.sources.sum(axis=1), issue.regions.predicted)
        assert issue.totals.predicted["all"] == pytest.approx(np.average(issue.regions.predicted, weights=ACRES))


def test_the_change_is_from_the_latest_earlier_issue_and_is_split_by_source(june, july):
    others = [july.issue, replace(july.issue, day=june.day.replace(day=1)), replace(june.issue, crop="soy")]
    now = july.since([june.issue, *others])
    assert now.previous_day == june.day
    np.testing.assert_allclose(now.change, july.forecast.predicted - june.forecast.predicted)
    parts = now.change_by_source["all"]
    assert sum(parts.values()) == pytest.approx(july.totals[-1].predicted - june.totals[-1].predicted)
    assert parts["official"] == pytest.approx(-np.average(june.forecast.moves["usda"], weights=ACRES))
    assert set(parts) == {"trend", "evi", "official", "other", "areas"} and parts["trend"] == parts["areas"] == 0
    path = now.issues_frame().query("zone == '007'")
    assert path.date.dt.strftime("%m-%d").tolist() == ["06-01", "06-30", "07-31"]
    assert path.ours.iloc[1] == pytest.approx(june.official.ours["007"]) and path.official.iloc[1] == pytest.approx(
        SURVEY[0, -1]
    )


def test_new_areas_are_a_source_of_their_own(model, july):
    now = predict_outlook(model, PANEL, GRAPH, replace(SETTINGS, area="later"), date="2019-08-05").since([july.issue])
    moved = now.totals[-1].predicted - july.totals[-1].predicted
    assert moved != 0 and now.zone_changes["all"] == pytest.approx(moved)
    assert now.change_by_source["all"] == pytest.approx({"trend": 0, "evi": 0, "other": 0, "areas": moved})


def test_other_regions_are_compared_with_their_own_figures(june, july):
    rows = np.arange(3, 12)
    part = july.since([june.issue]).take(rows)
    changes = (july.forecast.predicted - june.forecast.predicted)[rows]
    assert part.zone_changes["all"] == pytest.approx(np.average(changes, weights=ACRES[rows]))
    grown = july.since([june.take(rows).issue])
    assert np.isnan(grown.change[:3]).all() and list(grown.change_by_source) == ["007"]
    assert np.isnan([grown.zone_changes["=West()"], grown.zone_changes["all"]]).all()


def test_month_by_month_gives_way_to_the_archive(model, june):
    monthly = predict_outlook(model, PANEL, GRAPH, replace(SETTINGS, by_month=True))
    assert sum(monthly.change_by_source["007"].values()) == pytest.approx(monthly.zone_changes["007"])
    np.testing.assert_allclose(monthly.since([june.issue]).change, monthly.forecast.predicted - june.forecast.predicted)
    assert np.isnan(monthly.since([]).change).all() and np.isnan(monthly.since([june.issue]).earlier[0].change).all()


def scaled(issue, factor, **changes):
    """As the issue of a crop that yields so many times as much."""
    return replace(issue, sources=issue.sources * factor, yields=issue.yields * factor, **changes)


def rows_of(path):
    with closing(sqlite3.connect(path)) as database:
        return [database.execute(f"SELECT * FROM {table}").fetchall() for table in ("totals", "regions", "sources")]


@pytest.mark.parametrize("words", ["quite other yields", "none of these regions"])
def test_an_issue_in_another_unit_or_of_another_layer_is_passed_over(june, july, words):
    renamed = {part: getattr(june.issue, part).rename("x{}".format) for part in ("sources", "yields")}
    foreign = scaled(june.issue, 1 / 15.9) if "yields" in words else replace(june.issue, **renamed)
    progress, heard = listening()
    assert july.since([foreign], progress).previous_day is None and words in heard[0]


@pytest.mark.parametrize("names", [("Corn", "Soybeans"), ("玉米", "大豆"), ("🌽", "🌾"), ("'; DROP TABLE totals", "1")])
def test_each_crop_has_its_own_issues(june, july, tmp_path, names):
    path = tmp_path / "issues.gpkg"
    for name, factor in zip(names, (1, 0.3), strict=True):
        save_issue(scaled(june.issue, factor, crop=name), path)
    assert [len(read_issues(path, name)) for name in names] == [1, 1]
    named = replace(july, settings=replace(SETTINGS, crop=names[0].lower()))
    assert [issue.crop for issue in named.since(read_issues(path)).issues] == [names[0]]
    assert july.since(read_issues(path)).issues == []


@pytest.mark.parametrize("when", ["the same day", "another day", "another harvest"])
def test_plainly_other_yields_under_the_same_name_are_refused(june, july, tmp_path, when):
    path = tmp_path / "issues.gpkg"
    save_issue(june.issue, path)
    before = path.read_bytes()
    changes = {"day": june.day if when == "the same day" else july.day, "year": 2019 + (when == "another harvest")}
    with pytest.raises(InputError, match=r'"yield" from 2019-06-30.* another crop.*CROP'):
        save_issue(scaled(june.issue, 1.08, **changes), path)
    assert path.read_bytes() == before


def test_revised_yields_and_another_trend_are_still_the_same_crop(june, july, tmp_path):
    revised = june.issue.yields * 1.02
    revised.iloc[:, -1] *= 1.5
    save_issue(replace(june.issue, yields=revised, sources=june.issue.sources * 1.3), tmp_path / "issues.gpkg")
    save_issue(july.issue, tmp_path / "issues.gpkg")
    assert july.since(read_issues(tmp_path / "issues.gpkg")).previous_day == june.day


@pytest.mark.parametrize("with_zones_and_areas", [True, False])
def test_a_run_on_fewer_regions_replaces_only_those(june, july, tmp_path, with_zones_and_areas):
    path, (progress, heard) = tmp_path / "issues.gpkg", listening()
    part = july if with_zones_and_areas else predict_outlook(july.forecast.model, PANEL, GRAPH, as_of=7)
    save_issue(june.issue, path)
    save_issue(replace(part.take(np.arange(3)).issue, day=june.day), path, progress)
    (merged,) = read_issues(path)
    predicted = np.r_[july.forecast.predicted[:3], june.forecast.predicted[3:]]
    assert "9 region(s) that this run lacks" in heard[0] and merged.regions.zone.tolist() == ZONES
    np.testing.assert_allclose([merged.regions.predicted, merged.sources.sum(axis=1)], [predicted] * 2)
    pd.testing.assert_series_equal(merged.totals.loc["007"].sort_index(), june.issue.totals.loc["007"].sort_index())
    whole, before = merged.totals.loc["all"], june.totals[-1]
    assert [whole.predicted * ACRES.sum(), whole.production] == pytest.approx([ACRES @ predicted] * 2)
    assert whole.predicted - whole.low == pytest.approx(before.predicted - before.low)
    assert whole.ours == pytest.approx(whole.predicted - ACRES[3:] @ june.forecast.moves["usda"][3:] / ACRES.sum())


def test_zones_that_are_run_one_by_one_make_one_issue(july, tmp_path):
    parts = [july.take(np.arange(5, 12)), july.take(np.arange(5))]
    for part in parts:
        save_issue(part.issue, tmp_path / "issues.gpkg")
    (merged,) = read_issues(tmp_path / "issues.gpkg")
    np.testing.assert_allclose(merged.totals.predicted, july.issue.totals.predicted)
    np.testing.assert_array_equal(merged.totals.low, [*(part.totals[0].low for part in parts), np.nan])


@pytest.mark.parametrize("name", ["effect", "id", "source", "trend", "official", "areas", "other"])
def test_a_series_of_any_name_is_a_source_of_its_own(july, tmp_path, name):
    panel = replace(PANEL, series={"yield": PANEL.series["yield"], f"{name}_jul": PANEL.series["evi_jul"]})
    recipe = replace(july.forecast.model.recipe, features=[f"{name}_jul"])
    outlook = predict_outlook(train_model(panel, GRAPH, recipe, 2018), panel, GRAPH)
    save_issue(outlook.issue, tmp_path / "issues.gpkg")
    (read,) = read_issues(tmp_path / "issues.gpkg")
    expected = [outlook.forecast.trend, outlook.effects[f"{name}_jul"], outlook.effects["other"]]
    np.testing.assert_array_equal(read.sources.T, expected)
    assert not {"official", "areas"} & set(read.sources)


def test_a_first_version_archive_is_migrated_by_its_next_issue_and_keeps_every_row(july, archive):
    before = rows_of(archive)
    assert len(read_issues(archive)) == 2 and archive.read_bytes() == STORED.read_bytes()
    save_issue(replace(july.issue, day=july.day.replace(month=8)), archive)
    assert [rows[: len(old)] for rows, old in zip(rows_of(archive), before, strict=True)] == before
    assert [issue.yields.shape[1] for issue in read_issues(archive)] == [0, 0, 5]
    with closing(sqlite3.connect(archive)) as database:
        assert database.execute("SELECT version FROM cropgraph_archive").fetchall() == [(2,)]


def test_a_first_version_issue_is_told_from_another_crop_by_its_trend(july, archive):
    corn = replace(july, settings=replace(SETTINGS, crop="Corn"))
    stored = read_issues(archive)
    assert str(corn.since(stored).previous_day) == "2019-06-30"
    assert corn.since([scaled(issue, 0.85) for issue in stored]).previous_day is None
    with pytest.raises(InputError, match="another crop"):
        save_issue(scaled(july.issue, 0.85), archive)


def test_a_failed_run_takes_back_its_own_issue_and_not_one_that_waited(june, july, archive):
    with ThreadPoolExecutor() as pool:
        with pytest.raises(KeyError), adding_issue(replace(july.issue, crop="first"), archive):
            assert len(read_issues(archive)) == 2
            other = pool.submit(save_issue, replace(june.issue, crop="second"), archive)
            raise KeyError
        other.result()
    assert {issue.crop for issue in read_issues(archive)} == {"yield", "second"}


def test_a_failed_first_run_leaves_no_archive(july, tmp_path):
    with pytest.raises(KeyError), adding_issue(july.issue, tmp_path / "issues.gpkg"):
        raise KeyError
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("UPDATE cropgraph_archive SET version = 3", "version 3.*Update CropGraph"),
        ("DROP TABLE cropgraph_archive", "no archive of outlooks"),
        ("UPDATE cropgraph_archive SET version = 'one'", "no archive of outlooks"),
        ("DROP TABLE sources", "cannot be .*no such table"),
        (None, "cannot be .*not a database"),
    ],
)
def test_a_foreign_later_or_damaged_archive_is_refused_and_left_as_it_is(july, archive, script, words):
    execute(archive, script) if script else archive.write_text("id,yield\n1,2\n")
    before = archive.read_bytes()
    for use in (read_issues, lambda path: save_issue(july.issue, path)):
        with pytest.raises(InputError, match=words):
            use(archive)
    assert archive.read_bytes() == before


@pytest.mark.parametrize(
    "script",
    [
        "DELETE FROM regions",
        "UPDATE regions SET id = '1'",
        "UPDATE totals SET predicted = 'high'",
        "UPDATE totals SET crop = NULL",
        "UPDATE totals SET date = 'June'",
    ],
)
def test_rows_that_were_edited_out_of_shape_are_refused(archive, script):
    execute(archive, script)
    with pytest.raises(InputError, match=r"issues.gpkg.* cannot be read"):
        read_issues(archive, "yield", 2019)
