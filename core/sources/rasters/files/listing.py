"""Raster files in folders and archives: finding them among their sidecars, comparing them, and unpacking them."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from pathlib import Path, PurePosixPath

from osgeo import gdal

from .... import limits
from ....errors import InputError, first_few
from ....files import scratch_folder
from ....progress import Progress
from ..library import checked, chunks_of, errors_naming, unreadable

# These must open. A file of another kind in a folder is taken if GDAL knows it for a raster.
_RASTERS = re.compile(
    r"\.(tiff?|gtiff?|jp2|img|bil|bsq|bip|flt|asc|vrt|nc4?|cdf|netcdf|hdf[45]?|h5|he[45]|gri?b2?|zarr|sdat|rst|hgt)$",
    re.I,
)
# GDAL opens some of these, but beside rasters they are headers, overviews, previews, tables or vectors.
_SIDECARS = re.compile(
    r"\.(xml|hdr|prj|stx|aux|ovr|rrd|ige|msk|tfw|wld|j2w|idx|sgrd|rdc|clr|met|qml|qgz|qgs|sld|jpe?g|png|gif|bmp|webp|pdf"
    r"|html?|xsd|xsl|md5?|txt|log|[ct]sv|xlsx?|docx?|(geo)?json|km[lz]|gml|gpkg(-\w+)?|sqlite|db|sh[px]|dbf|cpg|sb[nx]"
    r"|qix|safe|cropgraph|py|ini)$|(?<!^hdr)\.adf$|(thumb(nail)?|browse|preview|quicklook)[\w-]*\.\w+$",
    re.I,
)
_UNFINISHED = re.compile(r"\.(part|partial|crdownload|download)$", re.I)
_ARCHIVES = {".zip": "/vsizip/", ".tar": "/vsitar/", ".tgz": "/vsitar/", ".tar.gz": "/vsitar/"}
# Hidden folders, those that macOS adds to a zip, and Sentinel-2's previews and detector masks.
_SKIPPED = re.compile(r"\..+|__MACOSX|QI_DATA|AUX_DATA|HTML")
_SUBDATASET = re.compile(r'[A-Za-z0-9_]{3,}:(?:[A-Z_]+:)?(?:"(?P<quoted>[^"]+)"|(?P<bare>(?:[A-Za-z]:)?[^:]+))')


@dataclass(frozen=True)
class RasterFile:
    """`source` is what GDAL opens, and `path` the file in it. `folders` lead to it from where the files part ways."""

    source: str
    path: str
    folders: tuple[str, ...] = ()

    @cached_property
    def name(self) -> str:
        return PurePosixPath(self.path).name

    @cached_property
    def stem(self) -> str:
        """The name without its endings. An ArcInfo grid is named by its folder."""
        if self.name.lower().endswith(".adf"):
            return PurePosixPath(self.path).parent.name
        return re.sub(r"(\.(nc4?|tiff?|hdf5?))?\.[a-z][a-z0-9]{1,5}(\.gz)?$", "", self.name, flags=re.I)


def list_files(given: Iterable[str | Path], progress: Progress) -> list[RasterFile]:
    """The files given, and the rasters in the folders and archives given, each once and in the order of their paths."""
    entries = [os.fspath(entry) for entry in given]
    limits.RASTER_FILES.check(len(entries))
    found: dict[str, str] = {}
    for entry in entries:
        for source, path in _expanded(entry, progress):
            found[source] = path
            limits.RASTER_FILES.check(len(found))
    if not found:
        raise InputError(
            f"There is no raster in {first_few(entries) or 'the list'}. Choose the images or their folder."
        )
    folders = {source: PurePosixPath(path).parent.parts for source, path in found.items()}
    shared = _top_folder(os.path.commonprefix(list(folders.values())))
    return [RasterFile(source, found[source], folders[source][shared:]) for source in sorted(found)]


def _top_folder(common: Sequence[str]) -> int:
    """The place of the last folder that all files share, but for years and months, which may still date them."""
    return max((at for at, name in enumerate(common) if not name.isdecimal()), default=0)


def identity(path: str | Path) -> str:
    """One spelling for each file on disk. Anything else that GDAL opens stays as it is."""
    return Path(os.path.normpath(Path(path).absolute())).as_posix() if os.path.lexists(path) else os.fspath(path)


def _expanded(entry: str, progress: Progress) -> Iterator[tuple[str, str]]:
    progress.update()
    if not os.path.lexists(entry):
        if re.match(r"/vsi|[a-z0-9]+://", entry):
            yield entry, entry
        elif named := _SUBDATASET.match(entry):
            yield entry, identity(named["quoted"] or named["bare"])
        else:
            raise InputError(f'The raster or folder "{entry}" does not exist. Check the path.')
        return
    path = Path(identity(entry))
    if re.fullmatch(r"MTD_MSIL\w+\.xml|manifest\.safe", path.name):
        path = path.parent
    if path.is_dir() and not _RASTERS.search(path.name):
        yield from _among(_walked(path, progress), progress)
    else:
        yield from _sources_in(path.as_posix(), progress)


def _walked(folder: Path, progress: Progress) -> Iterator[str]:
    def refuse(error: OSError) -> None:
        raise InputError(f'The folder "{error.filename}" cannot be read: {error.strerror}. Check its permissions.')

    seen = set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        progress.update()
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        stores = [name for name in folders if name.lower().endswith(".zarr")]
        folders[:] = sorted(name for name in folders if not _SKIPPED.fullmatch(name) and name not in stores)
        yield from (Path(parent, name).as_posix() for name in names + stores)


def _among(paths: Iterable[str], progress: Progress) -> Iterator[tuple[str, str]]:
    for path in paths:
        name = PurePosixPath(path).name
        unzipped = re.sub(r"(?<!\.tar)\.gz$", "", name)
        progress.update()
        if _UNFINISHED.search(name):
            progress.warn(f'"{path}" is an unfinished download, and was left out.')
        elif name.startswith(".") or _SIDECARS.search(unzipped):
            continue
        elif _RASTERS.search(unzipped) or _archive_prefix(name) or _is_raster(path):
            yield from _sources_in(path, progress)


def _is_raster(path: str) -> bool:
    """A raw file is one if it has a header beside it, even if it is too damaged for GDAL to tell."""
    has_header = path.lower().endswith((".dat", ".bin")) and gdal.VSIStatL(f"{path[:-4]}.hdr") is not None
    return has_header or gdal.IdentifyDriverEx(path, gdal.OF_RASTER) is not None


def _sources_in(path: str, progress: Progress) -> Iterator[tuple[str, str]]:
    """The source and path of a file or, if it is an archive, of the rasters in it."""
    if root := _archive_root(path):
        with errors_naming(path):
            members = checked(gdal.ReadDirRecursive(root) or None)
        shown = [name for name in members if not any(map(_SKIPPED.fullmatch, name.split("/")))]
        yield from _among((f"{root}/{name}" for name in shown if not name.endswith("/")), progress)
    else:
        yield f"/vsigzip/{path}" if path.endswith(".gz") else path, path


def _archive_root(path: str) -> str:
    """Where GDAL lists an archive's members. The Climate Data Store sends zips under a .nc name."""
    if prefix := _archive_prefix(path):
        # An archive within another must be set off by braces.
        return f"{prefix}{{{path}}}" if path.startswith(tuple(_ARCHIVES.values())) else prefix + path
    with suppress(OSError):
        if path.lower().endswith(".nc"):
            with Path(path).open("rb") as stream:
                return f"/vsizip/{{{path}}}" if stream.read(4) == b"PK\x03\x04" else ""
    return ""


def _archive_prefix(name: str) -> str:
    return next((prefix for ending, prefix in _ARCHIVES.items() if name.lower().endswith(ending)), "")


def size_and_time(path: str) -> tuple[int, int]:
    """Zeros for what is no file."""
    with suppress(OSError):
        # GDAL gives whole seconds.
        status = Path(path).stat()
        return status.st_size, status.st_mtime_ns
    virtual = gdal.VSIStatL(path)
    return (virtual.size, virtual.mtime) if virtual else (0, 0)


def are_copies(one: str, other: str, progress: Progress) -> bool:
    """Byte for byte."""
    if Path(one).is_dir() or not 0 < size_and_time(one)[0] == size_and_time(other)[0]:
        return False
    return all(ours == theirs for ours, theirs in zip_longest(chunks_of(one, progress), chunks_of(other, progress)))


class Unpacker:
    """Copies to disk the NetCDF and HDF files that lie in archives. As a context, it removes the copies at its end.

    Their libraries read inside an archive only on Linux, or not at all. Another driver may then lose the scale.
    """

    def __init__(self) -> None:
        self._cleanup = ExitStack()
        self._folder: Path | None = None
        self._count = 0

    def __enter__(self) -> Unpacker:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def on_disk(self, source: str, progress: Progress) -> str:
        """The path of a copy or, if it is in no archive, `source` itself."""
        if not source.startswith(("/vsizip/", "/vsitar/", "/vsigzip/")):
            return source
        self._count += 1
        try:
            self._folder = self._folder or self._cleanup.enter_context(scratch_folder())
            ending = PurePosixPath(source.removesuffix(".gz")).suffix
            copy = self._folder / f"{self._count}{ending}"
            with copy.open("wb") as stream:
                stream.writelines(chunks_of(source, progress))
        except OSError as error:
            raise InputError(
                f'"{source}" cannot be unpacked into the temporary folder: {error.strerror}. Unzip it, and import that.'
            ) from None
        status = gdal.VSIStatL(source)
        if status is None or copy.stat().st_size < status.size:
            raise unreadable(source, "its archive is damaged")
        return copy.as_posix()
