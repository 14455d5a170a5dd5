"""Model files across the oldest XGBoost that CropGraph declares and a recent one, each really installed with pip."""

import json
import subprocess
import sys

import numpy as np
import pytest
from checkout import ROOT

from cropgraph.core.requirements import OLDEST

pytestmark = pytest.mark.download

DATA = ROOT / "tests" / "data" / "release_1"
RELEASED = json.loads((DATA / "simulated_forecasts.json").read_text())
PACKAGE = "xgboost" if sys.platform == "darwin" else "xgboost-cpu"
# The package without graphics cards began with 2.1.1.
WANTED = {
    "oldest": [f"{PACKAGE}=={OLDEST['xgboost']}.1"],
    "newest": [PACKAGE, "--constraint", ROOT / "tests" / "constraints.txt"],
}
TRAIN = """
panel, graph = farmland(30, 2017)
for kind in ModelType:
    model = train_model(panel, graph, replace(RECIPE, model=ModelSettings(kind)), 2016)
    save_model(model, folder / f"{which} {kind.name}.json")
    found[f"{which} {kind.name}"] = predict_yield(model, panel, graph).predicted.tolist()
trees = json.loads(model.fit.predictor.trees.xgboost_json)
# As XGBoost 3.5 writes it.
del trees["learner"]["objective"]["reg_loss_param"]
predictor = replace(model.fit.predictor, trees=type(model.fit.predictor.trees)(json.dumps(trees)))
save_model(replace(model, fit=replace(model.fit, predictor=predictor)), folder / f"{which} bare objective.json")
found[f"{which} bare objective"] = found[f"{which} {kind.name}"]
"""
PREDICT = """
panel, graph = farmland(30, 2017)
for path in folder.glob("*est *.json"):
    found[path.stem] = predict_yield(load_model(path), panel, graph).predicted.tolist()
features = json.loads((DATA / "simulated_counties.geojson").read_text())["features"]
counties = {feature["properties"]["fips"]: feature["properties"] for feature in features}
for path in DATA.glob("simulated_model_*.json.gz"):
    (folder / "stored.json").write_bytes(gzip.decompress(path.read_bytes()))
    model = load_model(folder / "stored.json")
    past = model.history.features
    series = {name: np.array([[counties[key][f"{name}_2024"]] for key in past.ids], float) for name in past.series}
    season = Panel(past.ids, [2024], series, past.static)
    found[path.name] = predict_yield(model, season, model.history.graph).predicted.tolist()
"""


def run_with(which, folder, code):
    """What the code found, in a process that has this XGBoost."""
    paths = [str(folder / which), str(ROOT / "scripts"), str(ROOT / "tests")]
    whole = f"""
import gzip, json, sys
sys.path[:0] = {paths}
from dataclasses import replace
from pathlib import Path
import checkout, numpy as np, xgboost
from cropgraph.core import *
from support.simulated import RECIPE, farmland
DATA = Path({str(DATA)!r})
folder = Path({str(folder)!r})
which = {which!r}
found = {{}}
assert folder / which in Path(xgboost.__file__).parents
{code}
print(json.dumps(found))
"""
    done = subprocess.run([sys.executable, "-c", whole], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


@pytest.fixture(scope="module")
def forecasts(tmp_path_factory):
    """Those of each model where it was trained, and those of every file under each XGBoost."""
    folder = tmp_path_factory.mktemp("xgboost")
    trained = {}
    for which, wanted in WANTED.items():
        options = ["--quiet", "--no-deps", "--only-binary", ":all:", "--target", folder / which]
        subprocess.run([sys.executable, "-m", "pip", "install", *options, *wanted], check=True)
        trained |= run_with(which, folder, TRAIN)
    return trained, {which: run_with(which, folder, PREDICT) for which in WANTED}


@pytest.mark.parametrize("reader", WANTED)
def test_a_model_saved_with_either_gives_its_forecast_with_either(forecasts, reader):
    trained, read = forecasts
    assert len(trained) >= 4
    for name, expected in trained.items():
        np.testing.assert_allclose(read[reader][name], expected, rtol=1e-6, err_msg=name)


@pytest.mark.parametrize("kind", RELEASED)
def test_a_stored_version_1_model_gives_its_forecast_with_both(forecasts, kind):
    oldest, newest = (forecasts[1][which][f"simulated_model_{kind}.json.gz"] for which in WANTED)
    np.testing.assert_allclose(oldest, newest, rtol=1e-6)
    moved = np.abs(np.array(oldest) / RELEASED[kind]["whole"]["yld_pred"] - 1)
    # Automatic cleans the new year with today's denoiser.
    assert moved.mean() < 0.01 if kind == "automatic" else moved.max() < 1e-5
