import numpy as np
import pytest
from qgis.core import QgsProcessingException

from support import tables
from support.layers import column, farm, farm_columns, grid, layer_of, records, saved
from support.running import Log, run
from support.simulated import cells, ids_for


@pytest.mark.parametrize("kind", ["gpkg", "shp"])
def test_outlines_and_two_downloads_become_a_forecast_in_three_runs(tmp_path, kind):
    truth, years, ids = farm_columns(), range(2012, 2018), ids_for(30)
    yields = [
        tables.quick_stats_row(year, f"COUNTY {fips}", fips[2:], "(D)" if np.isnan(value) else value)
        for year in years
        for fips, value in zip(ids, truth[f"yield_{year}"].tolist(), strict=True)
    ]
    indices = [
        [f"{year}_{fips}", int(fips), f"{year}-07-{day}", "" if np.isnan(value) else value + change, ""]
        for year in years
        for fips, value in zip(ids, truth[f"evi_jul_{year}"].tolist(), strict=True)
        for day, change in ((12, -0.01), (28, 0.01))
    ]
    counties = saved(layer_of(cells(30), {"GEOID": ids}), tmp_path / f"counties.{kind}")
    for rows in ([tables.QUICK_STATS, *yields], [["system:index", "GEOID", "date", "EVI", ".geo"], *indices]):
        run("importtable", counties, ID_FIELD="GEOID", TABLE=tables.saved(tmp_path / "t.csv", rows), WRITE_BACK=True)
    evi = counties.fields().names()[-1]
    run(
        "forecast",
        counties,
        ID_FIELD="GEOID",
        YIELD_FIELD="yield_2017",
        FEATURE_FIELDS=[evi],
        DENOISE_FIELDS=[evi],
        WRITE_BACK=True,
    )
    tidy = run(
        "forecast",
        farm(),
        ID_FIELD="fips",
        YIELD_FIELD="yield_2017",
        FEATURE_FIELDS=["evi_jul_2017"],
        DENOISE_FIELDS=["evi_jul_2017"],
    )
    np.testing.assert_allclose(column(counties, "yld_pred", "GEOID"), column(tidy["OUTPUT"], "yld_pred"), rtol=1e-6)


def test_unmatched_rows_are_counted_and_given_as_they_were_written(tmp_path):
    table, log = tables.saved(tmp_path / "t.csv", [["fips", "corn"], [19001, 1.5], ["=1+1", 2.5]]), Log()
    result = run("importtable", grid(), log, ID_FIELD="fips", TABLE=table, UNMATCHED_ROWS="TEMPORARY_OUTPUT")
    assert (result["MATCHED"], result["UNMATCHED"]) == (1, 1) and log.warned("=1+1")
    assert [(row["fips"], row["table_row"]) for row in records(result["UNMATCHED_ROWS"])] == [("=1+1", "3")]


def test_a_formula_stays_text_in_a_csv_of_unmatched_rows(tmp_path):
    table = tables.saved(tmp_path / "t.csv", [["fips", "corn"], [19001, 1.5], ["=1+1", -2.5]])
    run("importtable", grid(), ID_FIELD="fips", TABLE=table, UNMATCHED_ROWS=tmp_path / "left.csv")
    assert [(row["fips"], row["corn"]) for row in records(tmp_path / "left.csv")] == [("'=1+1", "-2.5")]


def test_a_second_file_adds_to_the_first(tmp_path):
    layer = grid()
    for row in ([19001, 1.5], [19002, 2.5]):
        table = tables.saved(tmp_path / "t.csv", [["fips", "corn_2019"], row])
        layer = run("importtable", layer, ID_FIELD="fips", TABLE=table)["OUTPUT"]
    np.testing.assert_array_equal(column(layer, "corn_2019")[:3], [1.5, 2.5, np.nan])


@pytest.mark.parametrize(
    ("later", "expected"),
    [([52], [52, 60, 70]), ([521, 61], [521, 61, 70]), ([12, 14], [12, 14, np.nan])],
    ids=["a correction", "a revision", "another crop"],
)
def test_a_later_file_empties_the_regions_that_it_lacks_only_if_it_is_another_series(tmp_path, later, expected):
    layer, log = grid(), Log()
    for values in ([520, 60, 70], later):
        table = tables.saved(tmp_path / "t.csv", [["fips", "corn_2019"], *map(list, enumerate(values, 19001))])
        layer = run("importtable", layer, log, ID_FIELD="fips", TABLE=table)["OUTPUT"]
    np.testing.assert_array_equal(column(layer, "corn_2019")[:3], expected)
    assert log.warned("become NULL" if np.isnan(expected[-1]) else "keep theirs")


def test_repeated_ids_in_the_layer_are_refused(tmp_path):
    table = tables.saved(tmp_path / "t.csv", [["fips", "corn"], [19001, 1.5]])
    with pytest.raises(QgsProcessingException, match='"fips" of "regions" repeats "19001"'):
        run("importtable", grid(fips=["19001"] * 30), ID_FIELD="fips", TABLE=table)


def test_a_dry_run_tells_how_the_table_is_read_and_writes_nothing(tmp_path):
    table = tables.saved(tmp_path / "t.csv", [["fips", "year", "corn (t/ha)"], [19001, 2019, 1.5], [55001, 2019, 2.5]])
    layer, log = grid(), Log()
    before = layer.fields().names()
    outputs = {"OUTPUT": tmp_path / "out.gpkg", "UNMATCHED_ROWS": tmp_path / "left.csv"}
    result = run("importtable", layer, log, ID_FIELD="fips", TABLE=table, WRITE_BACK=True, DRY_RUN=True, **outputs)
    assert (result["MATCHED"], result["UNMATCHED"]) == (1, 1) and log.warned("55001")
    assert 'Series "corn_t_ha" (t/ha): 2019' in " ".join(log.infos)
    assert layer.fields().names() == before and not any(path.exists() for path in outputs.values())


def test_with_no_id_field_one_that_tells_the_regions_apart_is_taken_and_never_fid(tmp_path):
    table, log = tables.saved(tmp_path / "t.csv", [["fips", "corn"], [19002, 1.5]]), Log()
    layer = layer_of(cells(2), {"fid": [1, 2], "fips": ["19001", "19002"]})
    np.testing.assert_array_equal(column(run("importtable", layer, log, TABLE=table)["OUTPUT"], "corn"), [np.nan, 1.5])
    assert 'No id field is set, so "fips" is taken.' in log.infos
    with pytest.raises(QgsProcessingException, match="Choose the id field"):
        run("importtable", layer_of(cells(2), {"fid": [1, 2], "fips": ["19001", "19001"]}), TABLE=table)


def test_values_alone_make_no_fields_so_a_long_record_fits(tmp_path):
    months = [[19001, year, month, month + 0.5] for year in range(1890, 2020) for month in range(1, 13)]
    table = tables.saved(tmp_path / "t.csv", [["fips", "year", "month", "rain"], *months])
    given = {"ID_FIELD": "fips", "TABLE": table, "VALUES": tmp_path / "values.gpkg"}
    result = run("importtable", grid(), OUTPUT=None, **given)
    rows = records(result["VALUES"])
    assert "OUTPUT" not in result and [row["value"] for row in rows] == [row[-1] for row in months]
    assert [rows[-1][name].toString("yyyy-MM-dd") for name in ("date", "end")] == ["2019-12-01", "2019-12-31"]
    with pytest.raises(QgsProcessingException, match="the limit is 1,500"):
        run("importtable", grid(), **given)


def test_half_a_month_is_judged_by_the_years_that_were_imported_before(tmp_path):
    layer, log = grid(), Log()
    for year, days in ((2020, ("07-12", "07-28", "08-13", "08-29")), (2021, ("07-12", "07-28", "08-13"))):
        rows = [["fips", "date", "lai"], *([19001, f"{year}-{day}", 2.5] for day in days)]
        table = tables.saved(tmp_path / "t.csv", rows)
        run("importtable", layer, log, ID_FIELD="fips", TABLE=table, WRITE_BACK=True)
    np.testing.assert_array_equal([column(layer, f"lai_{month}_2021")[0] for month in ("jul", "aug")], [2.5, np.nan])
    assert log.warned("August 2021", "NULL")


def test_a_range_of_years_makes_only_those_fields(tmp_path):
    table = tables.saved(tmp_path / "t.csv", [["fips", 2018, 2019, 2020], [19001, 1.5, 2.5, 3.5]])
    regions = layer_of(cells(2), {"fips": ["19001", "19003"]})
    output = run("importtable", regions, TABLE=table, FIRST_YEAR=2019, LAST_YEAR=2019)["OUTPUT"]
    assert output.fields().names() == ["fips", "value_2019"]


def test_a_pattern_settles_dates_whose_day_may_be_their_month(tmp_path):
    table = tables.saved(tmp_path / "t.csv", [["fips", "date", "lai"], [19001, "07/08/2019", 1.5]])
    with pytest.raises(QgsProcessingException, match="DATE_PATTERN"):
        run("importtable", grid(), ID_FIELD="fips", TABLE=table)
    output = run("importtable", grid(), ID_FIELD="fips", TABLE=table, DATE_PATTERN="%d/%m/%Y")["OUTPUT"]
    assert column(output, "lai_aug_2019")[0] == 1.5
