import gzip
import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cropgraph.core import (
    CropCalendar,
    InputError,
    ModelSettings,
    ModelType,
    Panel,
    Recipe,
    load_model,
    predict_outlook,
    predict_yield,
    read_observations,
    save_model,
    train_model,
)
from support.simulated import RECIPE, dated_rows, farmland

DATA = Path(__file__).parent.parent / "data"
SAVED = DATA / "simulated_model_v1.json"
JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["type", "shape", "x"]), inner),
    max_leaves=6,
)


def test_a_saved_model_predicts_what_it_did_before(tmp_path):
    panel, graph = farmland(20, 2017)
    model = train_model(panel, graph, RECIPE, 2016)
    save_model(model, tmp_path / "model.json")
    before, after = (predict_yield(each, panel, graph) for each in (model, load_model(tmp_path / "model.json")))
    np.testing.assert_array_equal([before.predicted, before.low], [after.predicted, after.low])


def test_a_model_of_format_1_still_gives_its_forecast():
    """Never make these two files anew: they stand for what users have stored."""
    kept, model = json.loads((DATA / "simulated_model_v1_forecast.json").read_text()), load_model(SAVED)
    graph, series = model.history.graph, {name: np.array(values)[:, None] for name, values in kept["series"].items()}
    result = predict_yield(model, Panel(graph.ids, [kept["year"]], series, kept["static"]), graph)
    np.testing.assert_allclose([result.predicted, result.low, result.high], kept["forecast"], rtol=1e-3)


def test_a_model_of_format_3_still_gives_its_forecast(tmp_path):
    (tmp_path / "model.json").write_bytes(gzip.decompress((DATA / "simulated_model_v3.json.gz").read_bytes()))
    model = load_model(tmp_path / "model.json")
    kept = json.loads((DATA / "simulated_model_v3_forecast.json").read_text())
    graph = model.history.graph
    season = read_observations(pd.DataFrame(kept["observations"]), graph.ids, kept["zones"])
    result = predict_yield(
        model, Panel(graph.ids, [2018], {}, model.history.features.static), graph, observations=season
    )
    np.testing.assert_allclose([result.predicted, result.low, result.high, result.trend], kept["forecast"], rtol=1e-3)


@pytest.mark.parametrize("kind", ["agronomy", "trend"])
def test_a_model_of_format_4_still_gives_its_forecast(tmp_path, kind):
    (tmp_path / "model.json").write_bytes(gzip.decompress((DATA / f"simulated_model_v4_{kind}.json.gz").read_bytes()))
    model = load_model(tmp_path / "model.json")
    kept = json.loads((DATA / "simulated_model_v4_forecasts.json").read_text())[kind]
    graph = model.history.graph
    season = {name: np.array(values)[:, None] for name, values in kept["season"].items()}
    result = predict_yield(model, Panel(graph.ids, [2020], season), graph)
    np.testing.assert_allclose([result.predicted, result.low, result.high, result.trend], kept["forecast"], rtol=1e-3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_model_saved_again_by_an_editor_opens(tmp_path, encoding):
    text = json.dumps(json.loads(SAVED.read_text()), indent=2, sort_keys=True)
    (tmp_path / "model.json").write_text(text, encoding, newline="\r\n")
    np.testing.assert_array_equal(load_model(tmp_path / "model.json").history.yields, load_model(SAVED).history.yields)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda _: '{"type": "FeatureCollection"}', "not a CropGraph model"),
        (lambda _: "", "not a CropGraph model"),
        (lambda text: text.replace('"version": 1', '"version": 99', 1), "later version"),
        (lambda text: text.replace("evi_jun", "evi_may", 1), "damaged or was edited"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, damage, cause):
    (tmp_path / "model.json").write_text(damage(SAVED.read_text()))
    with pytest.raises(InputError, match=f"model.json.*{cause}"):
        load_model(tmp_path / "model.json")


@given(st.binary(max_size=50) | st.fixed_dictionaries({"version": st.just(1) | JSON, "sha256": JSON, "model": JSON}))
def test_any_other_content_gives_our_error(tmp_path, content):
    data = content if isinstance(content, bytes) else json.dumps({"format": "cropgraph-model", **content}).encode()
    (tmp_path / "model.json").write_bytes(data)
    with pytest.raises(InputError):
        load_model(tmp_path / "model.json")


def test_a_version_1_model_that_is_saved_again_gives_the_same_forecast(tmp_path):
    old = load_model(SAVED)
    save_model(old, tmp_path / "model.json")
    graph, features = old.history.graph, old.history.features
    panel = replace(features, years=[year + 1 for year in features.years])
    before, after = (predict_yield(model, panel, graph) for model in (old, load_model(tmp_path / "model.json")))
    np.testing.assert_array_equal([before.predicted, before.low], [after.predicted, after.low])
    assert not after.model.reads_stamps


def test_a_file_keeps_the_calendar_the_areas_and_the_signed_errors(tmp_path):
    panel, graph = farmland(20, 2017)
    recipe = replace(RECIPE, calendar=CropCalendar(7), area="clay_pct", model=ModelSettings(ModelType.PLAIN, trees=5))
    model = train_model(panel, graph, recipe, 2016)
    save_model(model, tmp_path / "model.json")
    again = load_model(tmp_path / "model.json")
    assert (again.recipe.calendar, again.recipe.area, again.recipe.model) == (recipe.calendar, "clay_pct", recipe.model)
    before, after = (predict_outlook(each, panel, graph, year=2017) for each in (model, again))
    pd.testing.assert_frame_equal(before.totals_frame(), after.totals_frame())
    assert np.nanmin(again.fit.calibration.errors) < 0 < np.nanmax(again.fit.calibration.errors)
    assert '"[0E0]"' not in (tmp_path / "model.json").read_text().replace("\\", "")


def test_a_stored_fit_reads_no_constant_of_the_forecast_but_its_priors(tmp_path, monkeypatch):
    """The checks of a new season for data errors, and the denoisers, are meant to improve under a stored model."""
    panel, graph = farmland(30, 2018)
    yields = panel.series["yield"].copy()
    yields[::2, -1] = np.nan
    panel = replace(panel, series={**panel.series, "yield": yields})
    rows = dated_rows(panel)
    rows.loc[(rows.date == rows.date[rows.series == "evi"].max()) & rows.id.isin(panel.ids[:8]), "value"] *= 0.4
    save_model(train_model(panel, graph, Recipe("yield"), 2017, observations=rows), tmp_path / "model.json")

    def forecast():
        made = predict_yield(load_model(tmp_path / "model.json"), panel, graph, observations=rows, use_reported=True)
        return np.column_stack([made.to_frame(), made.distribution.loadings])

    expected = forecast()
    modules = [module for name, module in sys.modules.items() if ".core.forecast." in name and "screening" not in name]
    constants = [
        (module, name, value)
        for module in modules
        for name, value in vars(module).items()
        if name.isupper() and type(value) in (int, float) and not name.endswith("MONTH_DAYS")
    ]
    assert len(constants) > 20
    for module, name, value in constants:
        monkeypatch.setattr(module, name, value // 2 + 1 if isinstance(value, int) else value / 2)
    np.testing.assert_array_equal(forecast(), expected)
