import re
import zipfile

import pytest
from checkout import ROOT
from make_zip import make_zip

import cropgraph.core
from cropgraph.core import limits
from cropgraph.core.sample import EVI_NOISE
from cropgraph.ui.manual import manual_page, reference
from cropgraph.ui.provider import ALGORITHMS
from support.layers import opened
from support.running import finished, script

SCRIPTING = (ROOT / "docs" / "scripting.md").read_text("utf-8")


def examples(language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", SCRIPTING)


def figure(name, printed):
    return float(re.search(rf"{name} (\S+)", printed)[1])


def test_the_reference_is_up_to_date():
    assert (ROOT / "docs" / "reference.md").read_text("utf-8") == reference(), "Run scripts/make_reference.py."
    assert "Tutorial" in manual_page() and "cropgraph:writefields" in manual_page()


def test_the_reference_names_every_parameter_and_output_under_its_algorithm():
    sections = dict(re.findall(r"(?s)\n`cropgraph:(\w+)`\n(.*?)(?=\n## |$)", reference()))
    for kind in ALGORITHMS:
        algorithm = kind().create()
        names = {each.name() for each in (*algorithm.parameterDefinitions(), *algorithm.outputDefinitions())}
        assert set(re.findall(r"`(\w+)`", sections[algorithm.name()])) == names
    assert "`MU` (Smoothing weight" in sections["forecast"] and reference().count("| `NO_DATA`† |") == 1


def test_the_standalone_example(tmp_path):
    assert 0 < figure("RMSE", finished(script(examples("python")[0]), tmp_path)) < 12
    assert "yld_pred" in opened(tmp_path / "simulated.gpkg").fields().names()


def test_the_core_example_runs_where_qgis_cannot_be_imported(tmp_path):
    without = "sys.modules.update(dict.fromkeys(['qgis', 'PyQt5', 'PyQt6', 'cropgraph.ui']))\n"
    printed = finished(script(without + "from cropgraph.core import *\n" + examples("python")[1]), tmp_path)
    assert figure("σ²", printed) == pytest.approx(EVI_NOISE**2, rel=0.25) and figure("RMSE", printed) < 12


def test_the_command_line_example(tmp_path):
    with zipfile.ZipFile(make_zip(tmp_path)) as archive:
        archive.extractall(tmp_path / "plugins")
    finished(["bash", "-ec", examples("sh")[0]], tmp_path, QGIS_PLUGINPATH=tmp_path / "plugins")
    assert opened(tmp_path / "simulated.gpkg").fields().names()[-2:] == ["evi_jul_2023_dn", "evi_jul_2024_dn"]


def test_the_documented_api_is_the_public_one():
    table = SCRIPTING.partition("| Names | For |")[2]
    listed = re.findall(r"`(\w+)`", " ".join(re.findall(r"(?m)^\| (`.*?) \|", table)))
    assert sorted(listed) == cropgraph.core.__all__


def test_the_documented_limits_are_the_real_ones():
    stated = re.findall(r"(?m)\| ([\d,]+) \|$", (ROOT / "docs" / "limits.md").read_text("utf-8"))
    real = [f"{limit.most:,}" for limit in vars(limits).values() if isinstance(limit, limits.Limit)]
    assert stated == real


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
