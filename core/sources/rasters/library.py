"""Calling GDAL on any thread, whatever the host program has set, and leaving those settings as they were."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from osgeo import gdal, osr

from ...errors import InputError
from ...progress import UNWATCHED, Progress

_OPTIONS = {
    # Listing a folder of thousands for each file in it takes longer than reading them. Sidecars are still found.
    "GDAL_DISABLE_READDIR_ON_OPEN": "TRUE",
    # Else reading a .gz or an archive leaves an index file beside it.
    "CPL_VSIL_GZIP_WRITE_PROPERTIES": "NO",
    # Files are decoded side by side, which is faster than threads within one.
    "GDAL_NUM_THREADS": "1",
}
# GDAL guards each of its netCDF and HDF drivers alone, though they share libraries that are not thread-safe.
HDF_LOCK = threading.RLock()

Result = TypeVar("Result")
# Each thread holds a decoded window. Past this many, the disk and Python's lock set the pace.
MOST_THREADS = 8
SECONDS_BETWEEN_CHECKS = 0.05
_BYTES_AT_ONCE = 2**21


@contextmanager
def quiet_gdal() -> Iterator[None]:
    """On this thread, GDAL raises its errors and prints nothing."""
    with ExitStack() as stack:
        for module in (gdal, osr):
            # Before GDAL 3.7 the choice is the whole process's, so `checked` tests results too.
            if hasattr(module, "ExceptionMgr"):
                stack.enter_context(module.ExceptionMgr(useExceptions=True))
        gdal.PushErrorHandler("CPLQuietErrorHandler")
        stack.callback(gdal.PopErrorHandler)
        for option, value in _OPTIONS.items():
            stack.callback(gdal.SetThreadLocalConfigOption, option, gdal.GetThreadLocalConfigOption(option, None))
            gdal.SetThreadLocalConfigOption(option, value)
        yield


@contextmanager
def without_downloads() -> Iterator[None]:
    """PROJ may fetch a grid for a datum shift of a metre or two, and offline then fails to transform at all."""
    enabled = osr.GetPROJEnableNetwork()
    if enabled:
        osr.SetPROJEnableNetwork(False)
    try:
        yield
    finally:
        if enabled:
            osr.SetPROJEnableNetwork(True)


@contextmanager
def errors_naming(path: str) -> Iterator[None]:
    """Name the file in whatever GDAL raises."""
    try:
        yield
    except RuntimeError as error:
        raise unreadable(path, str(error)) from None


def unreadable(path: str, cause: str) -> InputError:
    """The error for a damaged file."""
    cause = cause.strip().partition("\n")[0].rstrip(".")[:300]
    return InputError(f'The raster "{path}" cannot be read: {cause}. Download it again, or leave it out.')


def checked(result: Any) -> Any:
    """What GDAL returned, unless that is its sign of failure."""
    if result is None:
        raise RuntimeError(gdal.GetLastErrorMsg() or "GDAL does not know its format")
    return result


def check_length(path: str, needed: int, known_as: str = "") -> None:
    """Refuse a file that is shorter than its header says. Some drivers would read the missing part as zeros."""
    status = gdal.VSIStatL(path)
    if status is not None and status.size < needed:
        raise unreadable(known_as or path, f"it is cut short, at {status.size:,} of {needed:,} bytes")


def chunks_of(path: str, progress: Progress = UNWATCHED) -> Iterator[bytes]:
    """The bytes of a file, which may lie in an archive or in memory. There are none if it does not open."""
    if gdal.VSIStatL(path) is None or (handle := gdal.VSIFOpenL(path, "rb")) is None:
        return
    try:
        while chunk := gdal.VSIFReadL(1, _BYTES_AT_ONCE, handle):
            progress.update()
            yield chunk
    finally:
        gdal.VSIFCloseL(handle)


class Workers:
    """A pool of threads, as a context. It decodes on all cores, while the calling thread stays free to notice Cancel.

    GDAL and numpy let go of Python's lock while they work.
    """

    def __init__(self, progress: Progress) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self._threads = min(cores, MOST_THREADS)
        self._pool = ThreadPoolExecutor(self._threads, "cropgraph-rasters")
        self._progress = progress

    def __enter__(self) -> Workers:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        # A block that is being decoded cannot be interrupted, so after Cancel it is left to end by itself.
        self._pool.shutdown(wait=failure is None, cancel_futures=True)

    def results(self, tasks: Iterable[Callable[[], Result]]) -> Iterator[Result]:
        """In the tasks' order, so that sums never depend on timing. Only a few tasks are taken ahead."""
        started: deque[Future[Result]] = deque()
        for task in tasks:
            started.append(self._pool.submit(_quietly, task))
            if len(started) > 2 * self._threads:
                yield self._awaited(started.popleft())
        while started:
            yield self._awaited(started.popleft())

    def _awaited(self, future: Future[Result]) -> Result:
        self._progress.update()
        while not wait([future], SECONDS_BETWEEN_CHECKS).done:
            self._progress.update()
        return future.result()


def _quietly(task: Callable[[], Result]) -> Result:
    with quiet_gdal():
        return task()
