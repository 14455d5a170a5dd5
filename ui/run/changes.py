"""What a run changes of the user's files and layers. It is gathered during the work, and made at its end."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext

from qgis.core import QgsProcessingException, QgsProcessingFeedback, QgsProject, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, Qt, QThread, pyqtSignal, pyqtSlot

from ...core.errors import Cancelled, CropGraphError, InputError, first_few
from ..i18n import tr
from ..save.base import NotRestored, WriteFailure
from ..save.places import Place, layers_in
from ..save.sources import SHAPEFILE
from ..save.staging import Staging
from ..save.write_back import refresh

# Seconds to wait for the layers' thread. A script that blocks it gets its changes when the task ends.
PATIENCE = 2.0


class Changes:
    """A run's changes, made all or none. The files go in first, as they can be taken back and a write-back cannot."""

    def __init__(self, places: Sequence[Place], feedback: QgsProcessingFeedback) -> None:
        """On the project's thread, before the work. The outputs will go to `places`."""
        self.staging = Staging()
        # The labels of the outputs that cannot be staged, once they are begun.
        self.unstaged: list[str] = []
        self._feedback = feedback
        self.places = places
        self._is_shown = bool(self._shown())
        self._target: QgsVectorLayer | None = None
        self._write_back: Callable[[], None] | None = None
        self._transaction: Callable[[], AbstractContextManager[object]] = nullcontext
        self._handover: Handover | None = None

    def add_transaction(self, begin: Callable[[], AbstractContextManager[object]]) -> None:
        """Change a file in place, such as the archive. The context is entered when the outputs are in their places.

        It must make its change on entry, and commit it on a clean exit. The write-back happens in between, and its
        failure must roll the change back. `begin` may be called on another thread.
        """
        self._transaction = begin

    def add_write_back(self, target: QgsVectorLayer, write: Callable[[], None]) -> None:
        """Have `write` called last, on the thread of `target`."""
        self._target = target
        self._write_back = write

    @contextmanager
    def made_at_the_end(self) -> Iterator[None]:
        """Run the work in the block, and then make the changes, on the layers' thread if they touch a layer."""
        with self._given_up_on_failure():
            yield
            if self._write_back is None and not self._is_shown:
                self._make()
                return
            handover = Handover(self._target if self._write_back else QgsProject.instance(), self._make)
            if not handover.finish(self._feedback.isCanceled, PATIENCE):
                self._handover = handover

    def finish(self) -> None:
        """Make the changes now, if the layers' thread was too busy for them."""
        handover = self._handover
        self._handover = None
        if handover is not None:
            with self._given_up_on_failure():
                handover.finish(self._feedback.isCanceled)

    def _make(self) -> None:
        try:
            if self._feedback.isCanceled():
                raise Cancelled
            shown = self._shown()
            for layer in shown:
                if layer.storageType() == SHAPEFILE:
                    # That closes its spatial index, which Windows could not remove otherwise.
                    refresh(layer, layer.selectedFeatureIds())
            with self.staging.swapped_in(), self._transaction():
                if self._write_back is not None:
                    self._write_back()
        except NotRestored as error:
            raise InputError(tr("The outputs could not be saved, nor put back: {}.").format(error)) from error
        except (WriteFailure, OSError) as error:
            message = tr(
                "The outputs could not be saved, and all are as they were: {}. "
                "Check that their disk has room and that no other program uses them, or choose other names."
            )
            raise InputError(message.format(error)) from error
        finally:
            self._discard()
        for layer in shown:
            if layer.providerType() == "postgres":
                layer.setDataSource(layer.source(), layer.name(), "postgres")
            refresh(layer, [])
        if self._feedback.isCanceled():
            self._feedback.pushWarning(tr("Cancel came too late: the run had ended, and all its results are saved."))

    def _discard(self) -> None:
        self._write_back = None
        self.staging.close()

    def _shown(self) -> list[QgsVectorLayer]:
        """The project's layers that the outputs replace. None may have unsaved edits."""
        shown = layers_in(self.places)
        if edited := [layer.name() for layer in shown if layer.isModified()]:
            message = tr("An output would replace {}, which has unsaved edits. Save or discard them, and run again.")
            raise InputError(message.format(first_few(edited)))
        return shown

    @contextmanager
    def _given_up_on_failure(self) -> Iterator[None]:
        try:
            try:
                yield
            except BaseException:
                self._discard()
                raise
        except (CropGraphError, QgsProcessingException) as error:
            message = self.staging.with_final_names(str(error))
            if self.unstaged:
                direct = tr("{} could not be staged, so it was written directly and may be incomplete.")
                cause = tr("Cancelled.") if isinstance(error, Cancelled) else message
                message = f"{cause} {direct.format(first_few(self.unstaged))}"
            raise CropGraphError(message) from error


class Handover(QObject):
    """Runs a step on the thread that `resident` lives on, from the worker that an algorithm runs in.

    The step runs once, in whichever comes first: the home thread's event loop, or a call of `finish` there.

    Waiting for it in the worker, and not leaving it to `postProcessAlgorithm`, lets its failure fail the run.
    """

    _asked = pyqtSignal()

    def __init__(self, resident: QObject, step: Callable[[], None]) -> None:
        super().__init__()
        self._step = step
        self._error: Exception | None = None
        self._claim = threading.Lock()
        self._done = threading.Event()
        self._home = QThread.currentThread() if sip.isdeleted(resident) else resident.thread()
        self.moveToThread(self._home)
        self._asked.connect(self._run, Qt.ConnectionType.QueuedConnection)

    def finish(self, cancelled: Callable[[], bool], patience: float = float("inf")) -> bool:
        """Have the step run, and raise what it raised. False if its thread did not take it up within `patience`."""
        if QThread.currentThread() == self._home:
            self._run()
        elif not self._claim.locked():
            self._asked.emit()
        waited = 0.0
        while not self._done.wait(0.05):
            waited += 0.05
            if cancelled() and self._claim.acquire(blocking=False):
                raise Cancelled
            if waited > patience and not self._claim.locked():
                return False
        error = self._error
        self._error = None
        if error is not None:
            raise error
        return True

    @pyqtSlot()
    def _run(self) -> None:
        if self._claim.acquire(blocking=False):
            try:
                self._step()
            except Exception as error:
                self._error = error
            finally:
                self._done.set()
