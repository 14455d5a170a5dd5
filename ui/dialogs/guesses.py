"""What a dialog fills in for a new layer: its keys, yield, crop area and unit, and its tables of observations."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import NULL, QgsFeatureRequest, QgsProcessingAlgorithm, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QMetaType

from ...core.data.guessing import guess_area_field, guess_id_field, guess_year_field, guess_yield_field, names_a_yield
from ...core.data.keys import code_key, id_text
from ...core.data.measures import is_soil, is_vegetation
from ...core.data.result_names import Ending
from ...core.sources.observation_files import NEEDED
from .listing import SeriesListing

_UNIT_IN_NAME = r"(?<![a-z])(bu|t|kg|dt|lb|cwt)s?[\W_]*(?:per[\W_]*)?(ha|ac|acre)(?![a-z])"
_ACRES = {"acres", "acre", "acreage"}
_US_IDS = {"fips", "geoid"}
_HECTARES = {"ha", "hectares"}
_BUSHEL_CROPS = {"corn", "soy", "soybean", "soybeans", "wheat", "barley", "oats", "rye", "sorghum"}
# The best region's yield lies within these in that unit, and in no other that is used with that unit of area.
_BEST_YIELDS = {"bu/acre": (30, 400), "t/ha": (0.5, 15), "kg/ha": (1_500, 15_000)}
# From the surest name of a field of zones to the least.
_ZONE_NAMES = (
    r"zone(_?name)?|state_?name|(nm|name|nome)_?(uf|state|estado)",
    r"state|st|stusps|state_?(abbr|alpha)|province|provincia|estado|(sigla_?)?uf|(bundes)?land|oblast|name_?1|adm(in)?_?1(_?(name|en))?",
    r"state_?(fp|fips|code)|region",
)
# So many of a table's first rows tell whose it is.
_ROWS_LOOKED_AT = 200


def guessed_values(layer: QgsVectorLayer, listing: SeriesListing) -> dict[str, Any]:
    """By parameter: all but the keys, which the listing rests on."""
    yields = guessed_yield(listing)
    area = _guessed_area(listing, yields)
    tables = tables_for(layer, listing.id_field)
    return {
        "YIELD_FIELD": yields,
        "AREA_FIELD": area,
        "UNIT": _guessed_unit(layer, listing, yields, area) or "",
        "OBSERVATIONS": list(tables),
        "ZONE_FIELD": next(filter(None, tables.values()), None) or _guessed_zones(layer, listing),
    }


def unless_in_file(guesses: dict[str, Any], algorithm: QgsProcessingAlgorithm) -> dict[str, Any]:
    """A model file or a weights file names its own id and area fields, which a guess would overrule."""
    if algorithm.name() not in ("predictyield", "importweights") or guesses.get("YEAR_FIELD"):
        return guesses
    return {name: value for name, value in guesses.items() if name not in ("ID_FIELD", "AREA_FIELD")}


def other_uses(listing: SeriesListing) -> dict[str, set[str]]:
    """The features that suit denoising, which are vegetation indices, and those that suit similarity: static soil."""
    endings = tuple(ending.on("") for ending in Ending)
    measured = [series for series in listing.series if series.gaps < 1 and not series.name.endswith(endings)]
    return {
        "DENOISE_FIELDS": {each.field for each in measured if each.is_yearly and is_vegetation(each.name)},
        "SIMILARITY_FIELDS": {each.field for each in measured if not each.is_yearly and is_soil(each.name)},
    }


def _guessed_zones(layer: QgsVectorLayer, listing: SeriesListing) -> str | None:
    """A field whose name says that it holds states or the like, and whose values two regions share on average."""
    regions = len(_keys(layer, listing.id_field)) if listing.id_field else layer.featureCount()
    named = (name for pattern in _ZONE_NAMES for name in listing.undated if re.fullmatch(pattern, name.lower()))
    return next((name for name in named if 0 < 2 * len(_keys(layer, name)) <= regions), None)


def _guessed_area(listing: SeriesListing, yield_field: str | None) -> str | None:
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


def _guessed_unit(
    layer: QgsVectorLayer, listing: SeriesListing, yield_field: str | None, area_field: str | None
) -> str | None:
    """That which the yield's name or alias gives, or the only one that fits the area's unit and the yields' size."""
    if (yields := listing.holding(yield_field or "")) is None:
        return None
    fullest = layer.fields().indexOf(min(yields.fields, key=yields.fields.__getitem__))
    if named := re.search(_UNIT_IN_NAME, f"{yields.name} {layer.attributeAlias(fullest)}".lower()):
        return f"{named[1]}/{'ha' if named[2] == 'ha' else 'acre'}"
    area = _words(area_field or "")
    is_american = area & _ACRES or _words(listing.id_field) & _US_IDS
    if is_american and not area & _HECTARES and _words(f"{yields.name} {layer.name()}") & _BUSHEL_CROPS:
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
    """The id and year fields. An id that would make the run fail is not guessed."""
    names = layer.fields().names()
    if (id_field := guess_id_field(names)) is None:
        return {}
    ids = layer.uniqueValues(layer.fields().indexOf(id_field))
    if any(key is None or key == NULL or not str(key).strip() for key in ids):
        return {}
    if len(ids) >= layer.featureCount():
        return {"ID_FIELD": id_field}
    year_field = guess_year_field(names)
    years = layer.uniqueValues(layer.fields().indexOf(year_field)) if year_field else ()
    is_stacked = len(ids) * len(years) >= layer.featureCount()
    return {"ID_FIELD": id_field, "YEAR_FIELD": year_field} if is_stacked else {}


def guessed_yield(listing: SeriesListing) -> str | None:
    """Among the yearly series that hold a value."""
    return guess_yield_field(name for series in listing.series if series.years for name in series.fields)


def project_layers() -> list[QgsVectorLayer]:
    """From the bottom of the layer tree up, so that a newer one comes later."""
    layers = [node.layer() for node in reversed(QgsProject.instance().layerTreeRoot().findLayers())]
    return [layer for layer in layers if isinstance(layer, QgsVectorLayer) and layer.isValid()]


def project_tables() -> list[QgsVectorLayer]:
    """The tables of observations. Denoise's own are left out."""
    tables = [layer for layer in project_layers() if set(NEEDED) <= set(layer.fields().names())]
    return [table for table in tables if "value_dn" not in table.fields().names()]


def tables_for(layer: QgsVectorLayer, id_field: str) -> dict[str, str | None]:
    """Each fitting table's layer id, with the field of zones whose values its ids are, unless they are the regions'."""
    tables = project_tables()
    id_field = id_field or guessed_keys(layer).get("ID_FIELD") or ""
    texts = [field.name() for field in layer.fields() if int(field.type()) == int(QMetaType.Type.QString)]
    fields = dict.fromkeys(filter(None, [id_field, *texts] if tables else []))
    held = {name: _keys(layer, name) for name in fields}
    found: dict[str, str | None] = {}
    for table in tables:
        first_rows = table.getFeatures(QgsFeatureRequest().setLimit(_ROWS_LOOKED_AT))
        ids = {code_key(text) for row in first_rows if (text := id_text(row["id"]))}
        for name, keys in held.items():
            if ids & keys and (name == id_field or 2 * len(keys) <= layer.featureCount()):
                found.setdefault(table.id(), None if name == id_field else name)
    return found


def _keys(layer: QgsVectorLayer, field: str) -> set[str]:
    values = layer.uniqueValues(layer.fields().indexOf(field))
    return {code_key(text) for value in values if (text := id_text(value))}
