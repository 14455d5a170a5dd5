"""Which feature of one layer is which of another."""

from __future__ import annotations

from qgis.core import QgsCoordinateTransformContext, QgsGeometry

from ...core.data.keys import KeyIndex, id_text
from ...core.errors import InputError, first_few
from ...core.progress import Progress
from ..i18n import tr
from .crs import Reprojection
from .regions import check_one_row_each, years_of
from .rows import Rows


def paired(
    source: Rows,
    target: Rows,
    ids: tuple[str, str],
    year_field: str,
    context: QgsCoordinateTransformContext,
    progress: Progress,
) -> dict[int, int]:
    """For each position in `target` that has a match, the position in `source`. `ids` are the two id fields."""
    if ids[0]:
        theirs = source.keys(ids[0])
        ours = [id_text(value) for value in target.values(ids[1])]
        distinct = list(dict.fromkeys(theirs))
        index = KeyIndex(distinct)
        ours = [None if key is None or (at := index.find(key)) is None else distinct[at] for key in ours]
    else:
        moved = Reprojection(source.crs, target.crs, context, source.name).moved
        theirs = [_outline_key(moved(feature.geometry())) or f"feature {feature.id()}" for feature in source.features]
        ours = [_outline_key(feature.geometry()) for feature in target.features]
        if len(set(theirs)) < len(theirs):
            raise InputError(tr('Some features of "{}" have the same outline. Set the id field.').format(source.name))
    their_years, our_years = (years_of(rows, year_field) for rows in (source, target))
    check_one_row_each(source, theirs, ids[0], their_years, year_field)
    position = {key: at for at, key in enumerate(zip(theirs, their_years.tolist(), strict=True))}
    pairs = {at: position[key] for at, key in enumerate(zip(ours, our_years.tolist(), strict=True)) if key in position}
    if not pairs:
        shown = (
            first_few(rows.values(field)) if field else tr("outlines")
            for rows, field in zip((source, target), ids, strict=True)
        )
        message = tr('No feature of "{}" matches one of "{}": the first has {}, and the second {}. Set the id fields.')
        raise InputError(message.format(source.name, target.name, *shown))
    if ids[0]:
        check_one_row_each(target, [theirs[row] for row in pairs.values()], ids[1], our_years[list(pairs)], year_field)
    if missing := sorted(set(range(len(source))) - set(pairs.values())):
        named = first_few(theirs[at] if ids[0] else source.features[at].id() for at in missing)
        progress.warn(tr('Features with no match in "{}" were not written: {}.').format(target.name, named))
    return pairs


def _outline_key(geometry: QgsGeometry) -> str | None:
    """A key of an outline, the same whichever way a format turns the rings or rounds the last digits."""
    if geometry.isEmpty():
        return None
    box = geometry.boundingBox()
    corners = (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())
    centre = geometry.constGet().centroid()
    return " ".join(f"{value:.9g}" for value in (*corners, centre.x(), centre.y()))
