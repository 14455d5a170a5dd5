"""Every public name explains its arguments, and every example runs as it is pasted. Its objects print briefly."""

import doctest
import inspect
import re
from dataclasses import is_dataclass
from enum import Enum

import pytest
from checkout import ROOT

from cropgraph import core

EXAMPLES = {name: text for name in core.__all__ if ">>>" in (text := getattr(core, name).__doc__)}


# Priors has dozens of fields, each under its own comment.
@pytest.mark.parametrize("name", sorted({*core.__all__} - {"Priors"}))
def test_a_docstring_names_each_argument(name):
    public = getattr(core, name)
    takes_none = inspect.isclass(public) and issubclass(public, Enum | Exception)
    prose = public.__doc__.partition(">>>")[0]
    arguments = () if takes_none else inspect.signature(public).parameters
    assert [argument for argument in arguments if f"`{argument}`" not in prose and argument[0] != "_"] == []


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs_in_an_empty_namespace_and_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(EXAMPLES[name], {}, name, None, None)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example, clear_globs=False)
    assert attempted and not failed
    made = [each for each in example.globs.values() if is_dataclass(type(each))]
    assert [type(each).__name__ for each in made if len(repr(each)) > 1_000] == []


def test_every_function_is_in_an_example_and_no_example_goes_untested():
    tested = "".join(EXAMPLES.values())
    functions = {name for name in core.__all__ if inspect.isfunction(getattr(core, name))}
    assert functions - set(re.findall(r"(\w+)\(", tested)) == set()
    source = "".join(path.read_text("utf-8") for folder in ("core", "ui") for path in (ROOT / folder).rglob("*.py"))
    assert source.count(">>> ") == tested.count(">>> ")
