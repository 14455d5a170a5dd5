"""For a fault at any point of a write, in any format, the file is the old one or the right new one."""

import errno
import shutil
import sys
import zlib
from contextlib import contextmanager, nullcontext
from itertools import count

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from cropgraph.core.errors import Cancelled, InputError
from cropgraph.core.progress import Progress
from cropgraph.ui.save import editors, swapping
from cropgraph.ui.save.fields import NewField
from cropgraph.ui.save.write_back import write_back
from support.formats import (
    COUNT,
    OUTPUT_FORMATS,
    WRITABLE,
    counties,
    disk_with,
    files_in,
    numbers_in,
    on_disk,
    saved_as,
    write_into,
)
from support.layers import opened
from support.running import run
from support.simulated import ids_for
from support.windows import as_on_windows

VALUES = np.arange(COUNT) / 7 + 1
TRIALS = 3
_watchers = []
sys.addaudithook(lambda event, arguments: _watchers and _watchers[0](event, arguments))


@contextmanager
def at_each_file_step(folder, action):
    """Call `action` before Python opens, copies, renames or removes anything in `folder`."""

    def watch(event, arguments):
        if event.startswith(("open", "os.", "shutil.")) and str(folder) in repr(arguments[:2]):
            _watchers.clear()
            try:
                action()
            finally:
                _watchers.append(watch)

    _watchers.append(watch)
    try:
        yield
    finally:
        _watchers.clear()


class Subject:
    """A file, of which each trial gets a copy."""

    def __init__(self, folder, ending):
        self.original = saved_as(folder, ending)
        self.system = nullcontext
        self.before = on_disk(self.original)
        self.rng = np.random.default_rng(zlib.crc32(ending.encode()))
        self._folders = (folder / f"trial{number}" for number in count())

    def copy(self, source=None):
        return shutil.copytree(source or self.original.parent, next(self._folders)) / self.original.name

    def state(self, path):
        found = on_disk(path)
        if found == self.before:
            return "old"
        np.testing.assert_allclose(numbers_in(found, "result"), VALUES, rtol=1e-13)
        assert found == self.before
        return "new"

    def trial(self, fault, callback=lambda done: True):
        """Write with a fault. The file must be as the outcome says."""
        path = self.copy()
        layer = opened(path)
        features = sorted(layer.getFeatures(), key=lambda feature: str(feature["fips"]))
        outcome = "new"
        try:
            with self.system(), fault(path.parent):
                write_back(layer, features, [NewField("result", VALUES)], False, Progress(callback).quiet())
        except (InputError, Cancelled) as error:
            assert "is as it was" in str(error) or "Nothing was changed" in str(error)
            outcome = "old"
        assert (layer.fields().indexOf("result") >= 0) == (outcome == "new")
        del layer, features
        assert self.state(path) == outcome
        return outcome, path

    def some(self, total):
        """Steps at random, and the last ones, where the swap is."""
        return sorted({*self.rng.integers(0, total, TRIALS).tolist(), *range(max(total - 12, 0), total, 3)})


@pytest.fixture(params=WRITABLE)
def subject(request, tmp_path):
    return Subject(tmp_path, request.param)


def test_a_disk_that_fills_at_any_size(subject):
    _, done = subject.trial(lambda folder: disk_with(10**9))
    largest = max(map(len, files_in(done.parent).values()))
    rooms = [1, largest - 1, largest - 30, *subject.rng.integers(1, largest, TRIALS).tolist()]
    assert "old" in [subject.trial(lambda folder, room=room: disk_with(room))[0] for room in rooms]


@pytest.mark.parametrize("system", [nullcontext, as_on_windows])
def test_a_failure_at_any_step(subject, system):
    subject.system = system
    steps = count()
    subject.trial(lambda folder: at_each_file_step(folder, steps.__next__))
    for failing in subject.some(next(steps)):

        def fail(steps=count(), failing=failing):  # noqa: B008
            if next(steps) == failing:
                raise OSError(errno.EIO, "Input/output error")

        subject.trial(lambda folder, fail=fail: at_each_file_step(folder, fail))


def test_cancel_at_any_step(subject):
    steps = count()
    subject.trial(lambda folder: disk_with(10**9), lambda done: next(steps) >= 0)
    total = next(steps)
    for last in {total - 1, *subject.rng.integers(0, total, 2).tolist()}:
        answers = iter([True] * last)
        outcome, path = subject.trial(lambda folder: disk_with(10**9), lambda _, answers=answers: next(answers, False))
        assert outcome == "old" and not list(path.parent.glob("*cropgraph*"))


def test_a_process_that_dies_at_any_step(subject):
    """What is on the disk at each step is what a kill would leave. Backups are put back as the manual says."""
    seen = []

    def look(folder):
        held = {name: data for name, data in files_in(folder).items() if not name.parts[0].startswith(".cropgraph-")}
        if held not in [earlier for earlier, _ in seen]:
            seen.append((held, subject.copy(folder)))

    _, done = subject.trial(lambda folder: at_each_file_step(folder, lambda: look(folder)))
    look(done.parent)
    states = []
    for _, path in seen:
        try:
            states.append(subject.state(path))
        except (AssertionError, KeyError):
            assert path.suffix in (".tab", ".gdb")
            for backup in path.parent.rglob(f"*{swapping.BACKUP}"):
                backup.replace(backup.with_suffix(""))
            assert subject.state(path) == "old"
    assert (states[0], states[-1]) == ("old", "new")


def test_a_backup_that_cannot_be_put_back_is_named(tmp_path, monkeypatch):
    path = saved_as(tmp_path, "geojson")
    before = path.read_bytes()

    def half_written(source, target):
        target.write(b"\0" * 100)
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(shutil, "copyfileobj", half_written)
    refused = pytest.raises(QgsProcessingException, match=r"nor put back.*counties\.geojson\.cropgraph-backup")
    with as_on_windows(), path.open(), refused as raised:
        write_into(path, result=VALUES)
    assert "as it was" not in str(raised.value)
    assert path.with_name(path.name + swapping.BACKUP).read_bytes() == before


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (b"Brien", b"Brian", "every outline and value"),
        (b"41.25", b"41.26", "every outline and value"),
        (b": 1.0 ", b": 2.0 ", "new values"),
        (b"result", b"resul", "lacks a new field|its fields"),
    ],
)
def test_a_copy_that_is_wrong_by_one_byte_is_not_swapped_in(tmp_path, monkeypatch, old, new, reason):
    path = saved_as(tmp_path, "geojson")
    before = files_in(path.parent)

    def careless(copy, columns):
        editors.edit_geojson(copy, columns)
        if columns[0].name == "result":
            copy.path.write_bytes(copy.path.read_bytes().replace(old, new, 1))

    monkeypatch.setitem(editors.SPLICING_EDITORS, "GeoJSON", careless)
    with pytest.raises(QgsProcessingException, match=f"is as it was.*({reason})"):
        write_into(path, result=VALUES)
    assert files_in(path.parent) == before


def test_rows_that_were_sorted_meanwhile_do_not_get_each_others_values(tmp_path):
    path = tmp_path / "rows.csv"
    path.write_text("fips,year\n19001,2019\n19001,2020\n")
    layer = opened(path)
    features = list(layer.getFeatures())
    path.write_text("fips,year\n19001,2020\n19001,2019\n")
    with pytest.raises(InputError, match="changed during the run"):
        write_back(layer, features, [NewField("result", [1.0, 2.0])], False, Progress())
    assert "result" not in path.read_text()


@pytest.mark.parametrize("ending", OUTPUT_FORMATS)
def test_an_output_on_a_full_disk_is_whole_or_an_error(tmp_path, ending):
    source = counties(300)

    def output(name, room):
        path = tmp_path / name / f"out.{ending}"
        path.parent.mkdir()
        with disk_with(room):
            run("denoise", source, FIELDS=["evi"], MU=1, OUTPUT=path)
        return path

    whole = output("whole", 10**9)
    expected = on_disk(whole)
    assert sorted(expected) == ids_for(300)
    sizes = [len(data) for data in files_in(whole.parent).values()]
    rooms = {max(sizes) - 1, max(sizes) - 30, *np.random.default_rng(0).integers(1, max(sizes), TRIALS).tolist()}
    refusals = 0
    for room in rooms:
        try:
            path = output(str(room), room)
        except QgsProcessingException as error:
            assert "Traceback" not in str(error)
            refusals += 1
        else:
            assert on_disk(path) == expected, room
    assert refusals >= TRIALS
