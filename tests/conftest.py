"""Loads the repository as the package `cropgraph`, whatever its folder is called."""

import importlib.util
import sys
from pathlib import Path

from hypothesis import settings

ROOT = Path(__file__).resolve().parent.parent

spec = importlib.util.spec_from_file_location("cropgraph", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)])
sys.modules["cropgraph"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["cropgraph"])

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("seeded")
