"""Faults in geometry, ids and coordinate systems."""

import numpy as np
import pytest
import shapely
from qgis.core import (
    QgsField,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsVectorLayerJoinInfo,
)
from qgis.PyQt.QtCore import QMetaType

from support.layers import (
    FORECAST,
    column,
    contents,
    farm,
    farm_columns,
    grid,
    grid_columns,
    layer_of,
    records,
    stacked_farm,
    weights,
)
from support.running import Log, run
from support.simulated import cells, ids_for, squares

READERS = {
    "buildgraph": {},
    "exportweights": {},
    "estimatenoise": {"FIELDS": ["clay_pct"]},
    "denoise": {"FIELDS": ["clay_pct"]},
    "trainmodel": FORECAST | {"MODEL": "TEMPORARY_OUTPUT"},
    "forecast": FORECAST,
    "evaluate": FORECAST,
}


def graph(layer, log=None, **choices):
    return weights(run("buildgraph", layer, log, ID_FIELD="fips", **choices)["OUTPUT"])


def denoised(layer, log=None, field="evi"):
    return column(run("denoise", layer, log, ID_FIELD="fips", FIELDS=[field])["OUTPUT"], f"{field}_dn")


def in_degrees(west=-94.0):
    return np.array(squares(6, 5, 0.25, west, 41))


def test_an_island_is_named_and_joined_unless_that_is_turned_off():
    layer, log = layer_of([*squares(6, 5), shapely.box(-9e4, 0, -6e4, 3e4)], grid_columns(31)), Log()
    assert {pair for pair in graph(layer, log) if "19031" in pair} == {("19001", "19031"), ("19007", "19031")}
    assert log.warned("no neighbour (1)", "19031")
    alone = run("buildgraph", layer, ID_FIELD="fips", JOIN_ISLANDS=False)
    assert (alone["ISLANDS"], alone["COMPONENTS"], alone["EDGES"]) == (1, 2, 89)
    kept = run("denoise", layer, ID_FIELD="fips", FIELDS=["evi"], GRAPH=alone["OUTPUT"], MU=5)["OUTPUT"]
    assert column(kept, "evi_dn")[30] == pytest.approx(column(layer, "evi")[30])


@pytest.mark.parametrize("method", range(3))
def test_two_groups_do_not_mix(method):
    values = np.random.default_rng(0).normal(0, 1, 60) + np.repeat([0, 100], 30)
    layer = layer_of(squares(6, 5) + squares(6, 5, west=5e5), {"fips": ids_for(60), "evi": values})
    result = column(run("denoise", layer, FIELDS=["evi"], METHOD=method)["OUTPUT"], "evi_dn")
    assert result.reshape(2, 30).mean(axis=1) == pytest.approx([0, 100], abs=1.5)


@pytest.mark.parametrize("neighbours", [0, 1])
@pytest.mark.parametrize("growth", [-5e-8, 5e-8])
def test_slivers_in_degrees_give_the_clean_layers_edges(neighbours, growth):
    clean, messy = (
        graph(layer_of(shapes, grid_columns(), "EPSG:4326"), NEIGHBOURS=neighbours)
        for shapes in (in_degrees(), shapely.buffer(in_degrees(), growth, join_style="mitre"))
    )
    assert messy == pytest.approx(clean, rel=1e-4)


@pytest.mark.parametrize(
    ("kind", "first"),
    [
        ("MultiPolygon", "POLYGON((0 0, 30000 30000, 30000 0, 0 30000, 0 0))"),
        ("MultiPolygon", "MULTIPOLYGON(((0 0, 30000 0, 30000 30000, 0 30000, 0 0)), ((-90 0, -9 0, -9 9, -90 0)))"),
        ("MultiPolygonZM", "POLYGON ZM((0 0 1 2, 30000 0 1 2, 30000 30000 1 2, 0 30000 1 2, 0 0 1 2))"),
        (
            "MultiSurface",
            "CURVEPOLYGON(COMPOUNDCURVE((30000 0, 30000 30000, 0 30000), CIRCULARSTRING(0 30000, 0 0, 30000 0)))",
        ),
    ],
    ids=["bow tie", "multipart", "z and m", "curved"],
)
def test_odd_geometry_is_repaired_for_the_graph_and_stored_untouched(kind, first):
    layer = layer_of([first, *squares(6, 5)[1:]], grid_columns(), kind=kind)
    assert graph(layer).keys() == graph(grid()).keys()
    output = run("denoise", layer, FIELDS=["evi"])["OUTPUT"]
    assert contents(output, ["fips", "evi"]) == contents(layer)
    assert np.isfinite(column(output, "evi_dn")).all()


@pytest.mark.parametrize("missing", [None, "MULTIPOLYGON EMPTY"])
def test_a_feature_with_no_geometry_is_kept_and_named(missing):
    layer, log = (
        layer_of([*squares(6, 5), missing], {"fips": ids_for(31), "evi": [*grid_columns()["evi"].tolist(), 9.0]}),
        Log(),
    )
    np.testing.assert_array_equal(denoised(layer, log), [*denoised(grid()), np.nan])
    assert log.warned("no polygon", "19031")


def test_a_region_with_no_geometry_gets_no_forecast():
    output = run("forecast", layer_of([None, *cells(30)[1:]], farm_columns()), **FORECAST)["OUTPUT"]
    assert np.isnan(column(output, "yld_pred")).tolist() == [True] + [False] * 29


@pytest.mark.parametrize("crs", ["EPSG:5070", "EPSG:3417", "EPSG:3857"], ids=["metres", "US feet", "web"])
@pytest.mark.parametrize("choices", [{}, {"NEIGHBOURS": 3, "DISTANCE": 30}])
def test_the_crs_changes_neither_edges_nor_weights(crs, choices):
    import processing

    layer = layer_of(in_degrees(), grid_columns(), "EPSG:4326")
    other = processing.run("native:reprojectlayer", {"INPUT": layer, "TARGET_CRS": crs, "OUTPUT": "memory:"})["OUTPUT"]
    assert graph(other, **choices) == pytest.approx(graph(layer, **choices), rel=0.01)


def test_a_layer_across_180_degrees():
    across = [shapely.affinity.translate(s, -360) if s.bounds[0] >= 180 else s for s in in_degrees(179.25)]
    here, there = (graph(layer_of(shapes, grid_columns(), "EPSG:4326")) for shapes in (in_degrees(), across))
    assert there == pytest.approx(here, rel=0.01)


def test_no_crs_is_planar_with_a_warning():
    log = Log()
    assert (
        graph(layer_of(squares(6, 5), grid_columns(), crs=None), log, NEIGHBOURS=3, DISTANCE=30.1).keys()
        == graph(grid(), NEIGHBOURS=1).keys()
    )
    assert log.warned("regions", "no CRS")


@pytest.mark.parametrize("id_field", ["fips", None])
def test_the_order_of_features_changes_no_number(id_field):
    order = np.random.default_rng(0).permutation(30)
    shuffled = layer_of(cells(30)[order], {name: np.array(v)[order] for name, v in farm_columns().items()})
    first, second = (
        run("forecast", layer, **FORECAST | {"ID_FIELD": id_field})["OUTPUT"] for layer in (farm(), shuffled)
    )
    for name in ("evi_jul_2017_dn", "yld_hi"):
        np.testing.assert_array_equal(column(first, name), column(second, name))


@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: farm(fips=["19002", *ids_for(30)[1:]]), r'"fips" of "regions" repeats "19002"'),
        (lambda: farm(fips=[*ids_for(29), None]), r'"fips" of "regions" is NULL.*"30"'),
        (lambda: layer_of(shapely.centroid(cells(30)), farm_columns(), kind="Point"), "does not hold polygons"),
        (lambda: layer_of(shapely.boundary(cells(30)), farm_columns(), kind="LineString"), "does not hold polygons"),
        (lambda: layer_of([], {name: [] for name in farm_columns()}), '"regions" has no features'),
        (lambda: layer_of(cells(30)[:1], {name: v[:1] for name, v in farm_columns().items()}), "at least two"),
    ],
    ids=["repeated id", "NULL id", "points", "lines", "no features", "one region"],
)
def test_a_layer_that_cannot_be_used_says_why(name, make, cause):
    with pytest.raises(QgsProcessingException, match=cause) as raised:
        run(name, make(), **READERS[name] | {"ID_FIELD": "fips"})
    assert "Traceback" not in str(raised.value)


def test_two_regions_give_the_closed_form():
    layer = layer_of(squares(2, 1), {"fips": ["a", "b"], "evi": [0.0, 1.0]})
    (weight,) = graph(layer).values()
    moved = weight / (1 + 2 * weight)
    assert column(run("denoise", layer, FIELDS=["evi"], MU=1)["OUTPUT"], "evi_dn") == pytest.approx([moved, 1 - moved])


def test_a_repeated_region_and_year_is_named():
    with pytest.raises(QgsProcessingException, match=r'"fips".*"year".*repeats "19001 in 2016"'):
        run("denoise", stacked_farm(lambda year: min(year, 2016)), ID_FIELD="fips", YEAR_FIELD="year", FIELDS=["yield"])


def test_a_fid_field_with_repeats_loses_no_feature(tmp_path):
    run("denoise", grid(fid=[1, 2] * 15), FIELDS=["evi"], OUTPUT=tmp_path / "out.gpkg")
    assert column(tmp_path / "out.gpkg", "fid").tolist() == [1, 2] * 15


def test_only_selected_or_filtered_features_are_used(project):
    part = layer_of(squares(6, 3), {name: values[:18] for name, values in grid_columns().items()})
    layer = project.addMapLayer(grid())
    layer.selectByExpression("fips <= '19018'")
    np.testing.assert_array_equal(denoised(QgsProcessingFeatureSourceDefinition(layer.id(), True)), denoised(part))
    layer.setSubsetString("fips <= '19018'")
    np.testing.assert_array_equal(denoised(layer), denoised(part))


def test_joined_and_virtual_fields_are_read(project):
    layer, table = project.addMapLayers([grid(), layer_of([None] * 30, grid_columns(), kind="None", name="t")])
    join = QgsVectorLayerJoinInfo()
    join.setJoinLayer(table)
    join.setJoinFieldName("fips")
    join.setTargetFieldName("fips")
    layer.addJoin(join)
    layer.addExpressionField("evi * 1", QgsField("virtual", QMetaType.Type.Double))
    for field in ("t_evi", "virtual"):
        np.testing.assert_array_equal(denoised(layer, field=field), denoised(grid()))
    run("denoise", layer, ID_FIELD="fips", FIELDS=["virtual"], WRITE_BACK=True)
    np.testing.assert_array_equal(column(layer, "virtual_dn"), denoised(grid()))
    assert all(row["evi"] == row["t_evi"] == row["virtual"] for row in records(layer))
