"""The paper's Table 1 on panels of yours: plain XGBoost in the last test year, with raw and with denoised features."""

import argparse
from pathlib import Path

import numpy as np
from common import row
from panels import QUIET, Task, read_tasks

from cropgraph import core
from cropgraph.core.evaluation.experiment import run_experiment


def compare(task: Task) -> None:
    tested = core.backtest(task.panel, task.graph, task.recipe, task.years, progress=QUIET)
    experiment = run_experiment(tested, progress=QUIET)
    for variant in experiment.variants:
        noise = variant.noise
        method = "RAW" if noise is None else noise.method.name if noise.mu is None else "GIVEN"
        spread = float(np.std([scores.rmse for scores in variant.scores], ddof=1))
        mean = core.Scores.mean(variant.scores)
        row(task.name, method, variant.mu, f"{mean.rmse:.4g} ± {spread:.2g}", f"{mean.mae:.4g}", mean.r2)
    raw, denoised = (core.Scores.mean(scores).rmse for scores in (experiment.undenoised, experiment.with_denoising))
    print(f"Over all test years, denoising changed the default forecaster's RMSE by {denoised / raw - 1:+.1%}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("listings", nargs="+", type=Path, help="JSON files that list panels")
    row("Task", "Features", "μ", "RMSE", "MAE", "R²")
    for listed in read_tasks(parser.parse_args().listings):
        compare(listed)
