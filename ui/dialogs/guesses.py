"""What a dialog fills in for a new layer: its keys, yield, crop area and unit, and its tables of observations."""

from __future__ import annotations

import re

from qgis.core import NULL, QgsFeatureRequest, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QMetaType

from ...core.data.keys import code_key, id_text
from ...core.data.naming.guessing import (
    guess_area_field,
    guess_id_field,
    guess_name_field,
    guess_year_field,
    guess_yield_field,
    names_a_yield,
)
from ...core.sources.observation_tables import NEEDED
from .listing import SeriesListing

_UNIT_IN_NAME = r"(?<![a-z])(bu|t|kg|dt|lb|cwt)s?[\W_]*(?:per[\W_]*)?(ha|ac|acre)(?![a-z])"
_ACRES = {"acres", "acre", "acreage"}
_HECTARES = {"ha", "hectares"}
_BUSHEL_CROPS = {"corn", "soy", "soybean", "soybeans", "wheat", "barley", "oats", "rye", "sorghum"}
# The best region's yield lies within these in that unit, and in no other that is used with that unit of area.
_BEST_YIELDS = {"bu/acre": (30, 400), "t/ha": (0.5, 15), "kg/ha": (1_500, 15_000)}
# So many of a table's first rows tell whose it is.
_ROWS_LOOKED_AT = 200


def guessed_area(listing: SeriesListing, yield_field: str | None) -> str | None:
    """A series of areas that names the yield's crop, or else no crop."""
    if (yields := listing.holding(yield_field or "")) is None:
        return None
    crop = _crops(yields.name)
    yearly = [series for series in listing.series if series.years]
    for wanted in (crop, set()):
        fields = {f"{each.name}_{each.years[-1]}": each.field for each in yearly if _crops(each.name) == wanted}
        if found := guess_area_field(fields):
            return fields[found]
    return None


def guessed_unit(
    layer: QgsVectorLayer, listing: SeriesListing, yield_field: str | None, area_field: str | None
) -> str | None:
    """That which the yield's name or alias gives, or the only one that fits the area's unit and the yields' size."""
    if (yields := listing.holding(yield_field or "")) is None:
        return None
    fullest = layer.fields().indexOf(min(yields.fields, key=yields.fields.__getitem__))
    if named := re.search(_UNIT_IN_NAME, f"{yields.name} {layer.attributeAlias(fullest)}".lower()):
        return f"{named[1]}/{'ha' if named[2] == 'ha' else 'acre'}"
    area = _words(area_field or "")
    if area & _ACRES and _words(f"{yields.name} {layer.name()}") & _BUSHEL_CROPS:
        units = ["bu/acre"]
    elif area & _HECTARES:
        units = ["t/ha", "kg/ha"]
    else:
        return None
    best = layer.maximumValue(fullest)
    if not isinstance(best, int | float):
        return None
    return next((unit for unit in units if _BEST_YIELDS[unit][0] <= best <= _BEST_YIELDS[unit][1]), None)


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", name.lower()))


def _crops(name: str) -> set[str]:
    """Its words that name a crop. Unlike a word for yield, such a word names a yield only where it stands alone."""
    return {word for word in _words(name) if names_a_yield(word) and not names_a_yield(f"{word}_{word}")}


def guessed_keys(layer: QgsVectorLayer) -> dict[str, str | None]:
    """The id, year and name fields. An id that would make the run fail is not guessed."""
    names = layer.fields().names()
    guesses = {"ID_FIELD": None, "YEAR_FIELD": None, "NAME_FIELD": guess_name_field(names)}
    if (id_field := guess_id_field(names)) is None:
        return guesses
    ids = layer.uniqueValues(layer.fields().indexOf(id_field))
    if any(key is None or key == NULL or not str(key).strip() for key in ids):
        return guesses
    if len(ids) >= layer.featureCount():
        return guesses | {"ID_FIELD": id_field}
    year_field = guess_year_field(names)
    years = layer.uniqueValues(layer.fields().indexOf(year_field)) if year_field else ()
    is_stacked = len(ids) * len(years) >= layer.featureCount()
    return guesses | {"ID_FIELD": id_field, "YEAR_FIELD": year_field} if is_stacked else guesses


def guessed_yield(listing: SeriesListing) -> str | None:
    """Among the yearly series that hold a value."""
    return guess_yield_field(name for series in listing.series if series.years for name in series.fields)


def project_tables() -> list[QgsVectorLayer]:
    """From the bottom of the layer tree up, so that a newer table comes later and wins. Denoise's own are left out."""
    layers = [node.layer() for node in reversed(QgsProject.instance().layerTreeRoot().findLayers())]
    vectors = [layer for layer in layers if isinstance(layer, QgsVectorLayer) and layer.isValid()]
    tables = [layer for layer in vectors if set(NEEDED) <= set(layer.fields().names())]
    return [table for table in tables if "value_dn" not in table.fields().names()]


def tables_for(layer: QgsVectorLayer, id_field: str | None) -> dict[str, str]:
    """Each fitting table's layer id, with the field whose values its ids are: the id field, or a field of zones."""
    tables = project_tables()
    texts = [field.name() for field in layer.fields() if int(field.type()) == int(QMetaType.Type.QString)]
    fields = dict.fromkeys(filter(None, [id_field, *texts] if tables else []))
    held = {name: _keys(layer.uniqueValues(layer.fields().indexOf(name))) for name in fields}
    found: dict[str, str] = {}
    for table in tables:
        ids = _keys({row["id"] for row in table.getFeatures(QgsFeatureRequest().setLimit(_ROWS_LOOKED_AT))})
        for name, keys in held.items():
            if ids & keys and (name == id_field or 2 * len(keys) <= layer.featureCount()):
                found.setdefault(table.id(), name)
    return found


def _keys(values: set[object]) -> set[str]:
    return {code_key(text) for value in values if (text := id_text(value))}
