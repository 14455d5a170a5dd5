"""The one place that touches XGBoost. It is imported late, so that everything else works without it."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import Any

from ...arrays import Floats
from ...errors import DependencyError, InputError
from ...progress import Progress

# A small table gains little from more threads, and on a busy machine they spend their time waiting for each other.
ROWS_A_THREAD = 20_000


def load_xgboost() -> ModuleType:
    try:
        import xgboost

        xgboost.train  # noqa: B018 - a folder left by a broken install imports, but is empty.
    except Exception as error:  # Without OpenMP, macOS raises XGBoostError and Windows OSError.
        missing = isinstance(error, ModuleNotFoundError) and error.name == "xgboost"
        cause = "is not installed" if missing else f"is installed but does not load ({str(error).strip()[:200]})"
        raise DependencyError(
            f"Forecasts need XGBoost, which {cause}. In QGIS, choose Plugins > CropGraph > Set up XGBoost. "
            "Elsewhere, run: python -m pip install xgboost. On macOS it also needs OpenMP: brew install libomp."
        ) from error
    return xgboost


@dataclass(frozen=True, eq=False)
class Trees:
    """Boosted trees, held in XGBoost's own JSON format, which later versions of it promise to read."""

    xgboost_json: str

    @classmethod
    def fit(
        cls,
        inputs: Floats,
        target: Floats,
        weights: Floats | None,
        parameters: Mapping[str, float],
        rounds: int,
        progress: Progress,
    ) -> Trees:
        """Grows the trees on a centred target. `parameters` are XGBoost's own."""
        xgboost = load_xgboost()

        class Watcher(xgboost.callback.TrainingCallback):  # type: ignore[name-defined]
            def after_iteration(self, model: Any, epoch: int, evals_log: Any) -> bool:
                progress.update(epoch / rounds)
                return False

        threads = min(1 + len(inputs) // ROWS_A_THREAD, os.cpu_count() or 1)
        data = xgboost.DMatrix(_rounded(inputs), _rounded(target), weight=weights, nthread=threads)
        # Versions differ in how they guess and store a starting value; the targets here are centred.
        fixed = {"tree_method": "hist", "base_score": 0.0, "nthread": threads}
        booster = xgboost.train({**fixed, **parameters}, data, rounds, callbacks=[Watcher()])
        return cls(_portable(booster.save_raw("json").decode()))

    def predict(self, inputs: Floats) -> Floats:
        """One value a row."""
        return self._booster.predict(load_xgboost().DMatrix(_rounded(inputs), nthread=1)).astype(float)

    @cached_property
    def _booster(self) -> Any:
        xgboost = load_xgboost()
        try:
            return xgboost.Booster({"nthread": 1}, model_file=bytearray(_portable(self.xgboost_json).encode()))
        except xgboost.core.XGBoostError as error:
            raise InputError(
                f"XGBoost {xgboost.__version__} cannot read the model's trees. Update it, or train the model again."
            ) from error


def _portable(trees: str) -> str:
    """The trees in the form that every supported version reads."""
    # 3.1 writes the starting value as "[0E0]", which earlier ones take for 0.5.
    trees = re.sub(r'("base_score": ?")\[([^\],"]+)\]"', r'\1\2"', trees)
    # 3.5 leaves out the objective's parameters, without which earlier ones refuse the file.
    return re.sub(r'("name": ?"reg:squarederror")\s*\}', r'\1,"reg_loss_param":{"scale_pos_weight":"1"}}', trees)


def _rounded(values: Floats) -> Floats:
    """Standardised values without their last digits, where a change of units would tip a split."""
    return values.clip(-1e30, 1e30).round(5)
