"""Running algorithms as users do: in a script, as a background task, and in another process."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from checkout import ROOT
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
)
from qgis.PyQt.QtCore import QEventLoop, QTimer

from cropgraph.ui.run.changes import Changes
from cropgraph.ui.run.job import Job
from cropgraph.ui.run.outputs import Outputs

PIPELINE = "Paper pipeline"


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.infos, self.warnings, self.errors = [], [], []

    def pushInfo(self, text):
        self.infos.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)

    def reportError(self, text, fatalError=False):
        self.errors.append(text)

    def warned(self, *words):
        return any(all(word in warning for word in words) for warning in self.warnings)


def run(name, layer=None, log=None, load=False, **parameters):
    import processing

    runner = processing.runAndLoadResults if load else processing.run
    parameters = ({} if layer is None else {"INPUT": layer}) | parameters
    parameters = {key: str(value) if isinstance(value, Path) else value for key, value in parameters.items()}
    if not parameters.get("WRITE_BACK") and name not in ("trainmodel", "writefields", PIPELINE):
        parameters.setdefault("OUTPUT", "TEMPORARY_OUTPUT")
    return runner(f"cropgraph:{name}", parameters, feedback=log or Log())


@contextmanager
def outputs_of(algorithm, parameters, context, log):
    """A job and its outputs, for a block that stands in for the algorithm's work."""
    job = Job(algorithm, parameters, context, log)
    outputs = Outputs(job, Changes([], log))
    with outputs.changes.made_at_the_end():
        yield job, outputs
    outputs.changes.finish()


def run_in_background(name, parameters, log=None):
    """Whether it succeeded, and its results."""
    context, log, loop, outcome = QgsProcessingContext(), log or Log(), QEventLoop(), []
    context.setProject(QgsProject.instance())
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"cropgraph:{name}")
    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, log)
    task.executed.connect(lambda *given: (outcome.extend(given), loop.quit()))
    QgsApplication.taskManager().addTask(task)
    QTimer.singleShot(300_000, loop.quit)
    loop.exec()
    assert outcome, "The task never ended."
    return outcome


def environment(folder, **more):
    """With an empty QGIS profile in `folder`, and no way to import the checkout."""
    kept = [entry for entry in os.environ.get("PYTHONPATH", "").split(os.pathsep) if entry and not _is_ours(entry)]
    fresh = {
        "QGIS_CUSTOM_CONFIG_PATH": str(folder),
        "QT_QPA_PLATFORM": "offscreen",
        "PYTHONPATH": os.pathsep.join(kept),
    }
    return {**os.environ, **fresh, **{name: str(value) for name, value in more.items()}}


def _is_ours(entry):
    return ROOT in Path(entry).resolve().parents or Path(entry, "cropgraph").exists()


def finished(command, folder, **variables):
    place = {"cwd": folder, "env": environment(folder, **variables)}
    done = subprocess.run(list(map(str, command)), **place, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def script(code):
    """The command that runs Python code in a process where the checkout is `cropgraph`."""
    folders = [str(ROOT / "scripts"), str(ROOT / "tests")]
    return [sys.executable, "-c", f"import sys; sys.path += {folders}; import checkout\n{code}"]


def qgis_process(folder, *arguments, **variables):
    return finished([shutil.which("qgis_process"), *arguments], folder, **variables)


def process_results(folder, name, *parameters, **variables):
    printed = qgis_process(folder, "--json", "run", f"cropgraph:{name}", "--", *parameters, **variables)
    return json.loads(printed[printed.index("{") :])["results"]
