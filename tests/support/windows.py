"""Windows's rule: what a process holds open cannot be renamed, replaced or removed, and nor can its folder.

It goes by the descriptors that are really open, so it sees those of QGIS, GDAL and SQLite.
"""

import errno
import os
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

# For each audited call, where its paths and their folders' descriptors are among its arguments.
_PATHS = {"os.rename": [(0, 2), (1, 3)], "os.remove": [(0, 1)]}
_ruled = []


def _open_files():
    found = set()
    for descriptor in Path("/dev/fd").iterdir():
        with suppress(OSError):
            state = os.fstat(int(descriptor.name))
            found.add((state.st_dev, state.st_ino))
    return found


def _refuse_open_files(event, arguments):
    for path, folder in _PATHS.get(event, ()) if _ruled else ():
        name, descriptor = arguments[path], arguments[folder]
        below = Path(name).rglob("*") if descriptor == -1 else ()
        for file in [name, *below]:
            with suppress(FileNotFoundError):
                state = os.stat(file, dir_fd=None if descriptor == -1 else descriptor)
                if (state.st_dev, state.st_ino) in _open_files():
                    raise PermissionError(errno.EACCES, "Access is denied", str(name))


sys.addaudithook(_refuse_open_files)


@contextmanager
def as_on_windows():
    _ruled.append(True)
    try:
        yield
    finally:
        _ruled.pop()
