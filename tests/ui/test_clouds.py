"""Haze, empty months and weights in Denoise fields."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from support.clouds import MONTHS, distances, true_season
from support.layers import column, layer_of, records
from support.running import Log, run
from support.simulated import cells, graph_of

SHAPES = cells(100)
GRAPH = graph_of(SHAPES)
TRUTH = true_season(GRAPH, years=5)
COVER = distances(GRAPH) < 80
SUMMER = ("may", "jun", "jul", "aug", "sep")
YEARS = range(2010, 2015)


def fields_of(cube, pattern="evi_{}_{}"):
    return {
        pattern.format(month, year): cube[:, at, year - YEARS[0]] for at, month in enumerate(SUMMER) for year in YEARS
    }


def denoised(fields, others=None, log=None, **choices):
    layer = layer_of(SHAPES, {"fips": list(GRAPH.ids), **fields, **(others or {})})
    return run("denoise", layer, log, FIELDS=list(fields), **choices)["OUTPUT"]


def lowered(month, year=2):
    values = TRUTH.copy()
    values[COVER, month, year] *= 0.6
    return values


def error(output, field="evi_jul_2012_dn"):
    return np.sqrt(np.mean((column(output, field) - TRUTH[:, 2, 2])[COVER] ** 2))


def test_haze_is_flagged_mended_and_logged_unless_it_is_turned_off():
    log = Log()
    output = denoised(fields_of(lowered(2)), log=log, DIAGNOSTICS=True)
    assert [row["evi_jul_2012_flag"] == "haze" for row in records(output)] == COVER.tolist()
    assert error(output) < 0.03
    assert any("haze was sought" in line and "evi_jul" in line for line in log.infos)
    assert error(denoised(fields_of(lowered(2)), HAZE=2)) > 0.2


def test_an_empty_month_is_filled_and_one_yet_to_come_is_not():
    values, log = TRUTH.copy(), Log()
    values[:, 2, 2] = values[:, 4, 4] = np.nan
    output = denoised(fields_of(values), log=log)
    assert error(output) < 0.04
    assert np.isnan(column(output, "evi_sep_2014_dn")).all()
    assert log.warned("evi_jul_2012", "was filled") and log.warned("evi_sep_2014", "are NULL")
    assert not log.warned("evi_jul_2012", "are NULL")


def test_a_season_across_new_year_is_one_season():
    months = ("nov", "dec", "jan", "feb", "mar")
    fields = {
        f"evi_{month}_{year - (at < 2)}": lowered(2)[:, at, year - YEARS[0]]
        for at, month in enumerate(months)
        for year in YEARS
    }
    winter, summer = denoised(fields, SEASON_START=11), denoised(fields_of(lowered(2)))
    for one, other in (("jan_2012", "jul_2012"), ("nov_2009", "may_2010")):
        np.testing.assert_allclose(column(winter, f"evi_{one}_dn"), column(summer, f"evi_{other}_dn"), atol=1e-6)
    log = Log()
    denoised(fields, log=log)
    assert log.warned("across New Year")


SHARES = np.where(lowered(2) < TRUTH, 0.2, 1.0)


@pytest.mark.parametrize(
    ("others", "choices"),
    [
        (fields_of(SHARES, "evi_valid_{}_{}"), {}),
        (fields_of(900 * SHARES, "pixels_{}_{}"), {"WEIGHT_FIELDS": [f"pixels_{month}_2010" for month in SUMMER]}),
        (
            fields_of(0.01 / np.sqrt(SHARES), "evi_{}_{}_se"),
            {"WEIGHT_FIELDS": [f"evi_{month}_2010_se" for month in SUMMER], "WEIGHT_KIND": 1},
        ),
    ],
)
def test_weights_of_each_kind_are_used(others, choices):
    log = Log()
    assert error(denoised(fields_of(lowered(2)), others, log, HAZE=2, **choices)) < 0.05
    assert any("weighed by" in line for line in log.infos)


def test_a_stacked_layer_has_its_valid_shares_found_too():
    columns = {"fips": list(GRAPH.ids) * len(YEARS), "year": np.repeat(YEARS, GRAPH.size)}
    for at in range(len(MONTHS)):
        columns[f"evi_{SUMMER[at]}"] = lowered(2)[:, at].T.ravel()
        columns[f"evi_valid_{SUMMER[at]}"] = SHARES[:, at].T.ravel()
    given = {"ID_FIELD": "fips", "YEAR_FIELD": "year", "FIELDS": [f"evi_{month}" for month in SUMMER], "HAZE": 2}
    rows = records(run("denoise", layer_of(np.tile(SHAPES, len(YEARS)), columns), **given)["OUTPUT"])
    values = np.array([row["evi_jul_dn"] for row in rows if row["year"] == 2012])
    assert np.abs(values - TRUTH[:, 2, 2]).max() < 0.1


def test_weights_that_cannot_be_used_are_named():
    fields = {"evi_jul_2012": TRUTH[:, 2, 2]}
    others = {"pixels": np.arange(100.0), "hectares": np.arange(100.0), "pixels_may_2012": np.ones(100)}
    with pytest.raises(QgsProcessingException, match='could each be the weight of "evi_jul"'):
        denoised(fields, others, WEIGHT_FIELDS=["pixels", "hectares"])
    with pytest.raises(QgsProcessingException, match="are negative"):
        denoised(fields, {"pixels": np.arange(100.0) - 1}, WEIGHT_FIELDS=["pixels"])
    log = Log()
    denoised(fields, others, log, WEIGHT_FIELDS=["pixels", "pixels_may_2012"])
    denoised(fields, others, log, WEIGHT_FIELDS=["pixels"], MU=1)
    assert log.warned("pixels_may", "weighs none") and log.warned("Only Automatic")
