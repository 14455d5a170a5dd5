"""Importing this makes the checkout importable as `cropgraph`, whatever its folder is called."""

import importlib.util
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

if "cropgraph" not in sys.modules:
    _spec = importlib.util.spec_from_file_location("cropgraph", ROOT / "__init__.py")
    if _spec is None or _spec.loader is None:
        raise ImportError(f"{ROOT} is not a checkout of CropGraph.")
    sys.modules["cropgraph"] = importlib.util.module_from_spec(_spec)
    _spec.loader.exec_module(sys.modules["cropgraph"])
