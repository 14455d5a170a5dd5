"""Calls that a release's user docs show must keep working. Each release has its file, which is never changed."""

import inspect
import json

import pytest
from checkout import ROOT

from cropgraph import core

# The files of earlier releases list every member, and this one only what the docs show.
SHOWN = json.loads((ROOT / "tests/data/release_3/public_signatures.json").read_text("utf-8"))
# CHANGELOG.md has the upgrade step for each.
REMOVED = {("ImportedRasters", "series")}


def documented(name, signature):
    shown = SHOWN.get(name, signature)
    methods = {
        method: held for method, held in signature.get("methods", {}).items() if method in shown.get("methods", ())
    }
    kept = [attribute for attribute in shown.get("attributes", ()) if (name, attribute) not in REMOVED]
    attributes = [attribute for attribute in signature.get("attributes", []) if attribute in kept]
    return {key: held for key, held in signature.items() if key in shown} | {
        "methods": methods,
        "attributes": attributes,
    }


RELEASED = [
    pytest.param(name, documented(name, signature), id=f"{path.parent.name}-{name}")
    for path in sorted(ROOT.glob("tests/data/**/public_signatures.json"))
    for name, signature in json.loads(path.read_text("utf-8")).items()
]


def assert_takes(function, released):
    now = inspect.signature(function).parameters
    positional = [name for name, kind, *_ in released if kind == "POSITIONAL_OR_KEYWORD"]
    assert [name for name in now if now[name].kind.name == "POSITIONAL_OR_KEYWORD"][: len(positional)] == positional
    for name, _, has_default, default in released:
        assert name in now
        assert not has_default or now[name].default is not inspect.Parameter.empty
        assert default == "..." or now[name].default == default
    added = now.keys() - {name for name, *_ in released}
    assert all(now[name].default is not inspect.Parameter.empty for name in added)


@pytest.mark.parametrize(("name", "released"), RELEASED)
def test_a_released_name_takes_the_same_calls(name, released):
    found = getattr(core, name)
    assert name in core.__all__
    if "arguments" in released:
        assert_takes(found, released["arguments"])
    for method, arguments in released.get("methods", {}).items():
        assert_takes(getattr(found, method), arguments)
    for attribute in released.get("attributes", []):
        assert hasattr(found, attribute) or attribute in found.__dataclass_fields__
    for member, value in released.get("members", {}).items():
        assert found[member].value == value
    for base in released.get("bases", []):
        assert issubclass(found, getattr(core, base))
