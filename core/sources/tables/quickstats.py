"""USDA NASS Quick Stats, as its web page or its API exports it."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Ints
from ...data.dates.months import month_named, with_month
from ...data.names import slug
from ...errors import first_few
from .cells import CellColumn, first_rows, groups
from .matching.places import Gazetteer
from .table import Layout, TidyTable

QUICK_STATS = "a Quick Stats export"
# Room for a year and a suffix within PostgreSQL's 63 characters.
_LONGEST_SERIES_NAME = 50
_MAIN = "yield"
_FILLER = re.compile(r"\b(with|area|measured|in|or|to|not specified)\b", re.I)
_FORECAST = re.compile(r"YEAR - ([A-Z]{3}) FORECAST")
_DESCRIPTION = ("Data Item", "short_desc")
_PERIOD = ("Period", "reference_period_desc")
_PARTS = (_DESCRIPTION, ("Domain Category", "domaincat_desc"), _PERIOD, ("Program", "source_desc"))
_RATING = re.compile(r"(.+) - CONDITION, MEASURED IN PCT (EXCELLENT|GOOD|FAIR|POOR|VERY POOR)")
_CLASSES = {"good": ["GOOD", "EXCELLENT"], "poor": ["POOR", "VERY POOR"]}
# Five shares, each rounded, may lack this much of 100.
_ROUNDING = 0.5


class _Item(NamedTuple):
    """All that sets one series apart from another."""

    description: str
    category: str
    period: str
    program: str

    @property
    def subject(self) -> str:
        return self.description.partition(" - ")[0]

    @property
    def unit(self) -> str:
        stated = self.description.partition(", MEASURED IN ")[2]
        return stated or ("ACRES" if " - ACRES" in self.description else "")

    @property
    def forecast_month(self) -> int | None:
        found = _FORECAST.fullmatch(self.period)
        return month_named(found[1]) if found else None


def quick_stats(table: TidyTable, layer: Gazetteer) -> list[Layout]:
    """A layout for the regions' own figures, and for the states' forecasts of yield, ratings and other weekly rows."""
    level = _column(table, "Geo Level", "agg_level_desc")
    county = _column(table, "County", "county_name")
    has_counties = "COUNTY" in level.texts or bool(county.sample)
    is_state = level.map("STATE".__eq__, bool) if level.sample else ~county.filled
    is_forecast = _column(table, *_PERIOD).map(lambda text: bool(_FORECAST.fullmatch(text)), bool)
    items = _column(table, *_DESCRIPTION)
    is_yield = items.map(lambda text: " - YIELD" in text, bool)
    state = table.find("State", "state_name", "state_alpha", "State ANSI", "state_ansi")
    official = is_state & is_forecast & is_yield & bool(state)
    week = table.find("Week Ending")
    weekly = is_state & table[week].filled & bool(state)
    rated = weekly & items.map(lambda text: bool(_RATING.fullmatch(text)), bool)
    of_states = official | weekly
    is_combined = county.map(lambda text: bool(re.match(r"OTHER\b.*COUNTIES|.*\bCOMBINED\b", text)), bool)
    is_wider = level.map(lambda text: text not in ("COUNTY", ""), bool) & ("COUNTY" in level.texts)
    if not has_counties and of_states.any() and layer.has_counties:
        is_wider[:] = True
    skipped = {
        "other or combined counties": int(is_combined.sum()),
        "districts, states or the nation": int((is_wider & ~is_combined & ~of_states).sum()),
    }
    # A layer of states keeps the forecasts under their long names too, as models that were built on those expect.
    own = ~is_combined & ~is_wider & ~weekly
    if not (own & ~official).any():
        own[:] = False
    layouts = []
    main = None
    if own.any() or not of_states.any():
        layout, main = _own_figures(table.where(own))
        layouts.append(layout)
    if official.any():
        layouts.append(_forecasts(table.where(official), state or "", main))
    if rated.any():
        layouts.append(_ratings(table.where(rated), items.where(rated), state or "", week or ""))
    if (weekly & ~rated).any():
        layouts.append(_weekly(table.where(weekly & ~rated), state or "", week or ""))
    return [replace(layouts[0], skipped=skipped), *layouts[1:]]


def _own_figures(table: TidyTable) -> tuple[Layout, _Item | None]:
    items, codes = _items(table)
    counts = dict(zip(items, np.bincount(codes).tolist(), strict=True))
    main = _main_yield({item: rows for item, rows in counts.items() if not item.forecast_month})
    names = _names(items, main)
    years = table[table.find("Year")]
    spans = {
        item: set(years.where(codes == at).texts) for at, item in enumerate(items) if " - YIELD" in item.description
    }
    areas = [name for item, name in zip(items, names, strict=True) if item.description.endswith("ACRES HARVESTED")]
    remarks = [f'"{_MAIN}" is {main.description}.'] if main else []
    remarks += [f"The harvested acres, for a forecast's area field, are {first_few(areas)}."] if areas else []
    warnings = _warnings(main, spans, dict(zip(items, names, strict=True))) if main else []
    layout = _layout(table, items, names, codes)
    return replace(layout, main=main and _MAIN, remarks=remarks, warnings=warnings), main


def _forecasts(table: TidyTable, state: str, main: _Item | None) -> Layout:
    items, codes = _items(table)
    finals = [item._replace(period="YEAR") for item in items]
    chosen = _main_yield(Counter(finals))
    if main:
        chosen = next((item for item in finals if item.description == main.description), None)
    stems = _names(finals, chosen)
    names = [with_month(f"{stem}_forecast", item.forecast_month) for item, stem in zip(items, stems, strict=True)]
    remarks = [f'"{_MAIN}_forecast" is the forecast of {chosen.description}.'] if chosen else []
    layout = _layout(table, items, names, codes)
    return replace(layout, main=chosen and _MAIN, of_states=state, remarks=remarks)


def _weekly(table: TidyTable, state: str, week: str) -> Layout:
    items, codes = _items(table)
    # The unit names the stage or the class, as in PCT SILKING.
    names = [slug(_FILLER.sub("", item.description)) for item in items]
    return replace(_layout(table, items, names, codes), year=week, of_states=state)


def _layout(table: TidyTable, items: list[_Item], names: list[str], codes: Ints) -> Layout:
    value = table.named("Value")
    return Layout(
        table,
        QUICK_STATS,
        [value],
        table.named("Year"),
        CellColumn.of(names).where(codes),
        CellColumn.of([item.unit.lower() for item in items]).where(codes),
        not_keys=table.matching(r"(?!state|county).*"),
        # A spreadsheet that saves it with another delimiter may have changed the mark too.
        decimal_mark=None if table.delimiter in (";", "\t") else ".",
    )


def _column(table: TidyTable, *spellings: str) -> CellColumn:
    return table[table.find(*spellings)].converted(_tidy)


def _items(table: TidyTable) -> tuple[list[_Item], Ints]:
    """The distinct items, and each row's place among them."""
    columns = [_column(table, *spellings) for spellings in _PARTS]
    codes = groups(*(column.codes for column in columns))
    return [_Item(*(column.text(row) for column in columns)) for row in first_rows(codes).tolist()], codes


def _warnings(main: _Item, years: dict[_Item, set[str]], names: dict[_Item, str]) -> list[str]:
    """Warnings, if `yield` is not plainly the final figure for the whole crop in all the export's years."""
    warnings = []
    is_part = "," in main.subject.replace(", GRAIN", "") or "PLANTED" in main.description
    extras = [text for text in (main.category, main.period) if text not in ("", "NOT SPECIFIED", "YEAR")]
    if is_part or extras:
        warnings.append(
            f'"{_MAIN}" holds {", ".join([main.description, *extras])}, as the export has no final yield of the whole '
            "crop. If that is not the one you want, export it again."
        )
    for item, held in years.items():
        if (more := sorted(held - years[main])) and not item.forecast_month and "SILAGE" not in item.subject:
            warnings.append(
                f'"{_MAIN}" holds {main.description}, which lacks {first_few(more)}. "{names[item]}" has them, for '
                f"{item.subject}."
            )
    return warnings


def _tidy(text: str) -> str:
    """A text as Quick Stats wrote it, undoing what a word processor or a spreadsheet does to case and dashes."""
    return " ".join(re.sub("[–—]", "-", unicodedata.normalize("NFKC", text)).upper().split()).rstrip(".")


def _main_yield(counts: Mapping[_Item, int]) -> _Item | None:
    """The yield that people mean, if the export is about one crop: final, for grain, and for all practices."""
    yields = {item: rows for item, rows in counts.items() if " - YIELD" in item.description}
    if len({re.split(",| - ", item.description)[0] for item in yields}) != 1:
        return None

    def oddness(item: _Item) -> tuple[object, ...]:
        subject = item.subject.replace(", GRAIN", "")
        special = item.period not in ("YEAR", ""), item.category not in ("NOT SPECIFIED", "")
        return (*special, subject.count(","), "PLANTED" in item.description, -yields[item], item)

    return min(yields, key=oddness)


def _names(items: list[_Item], main: _Item | None) -> list[str]:
    brief = Counter(_name(item, with_unit=False) for item in set(items) if item != main)
    names: dict[_Item, str] = {main: _MAIN} if main else {}
    for item in sorted(set(items) - {main}):
        name = stem = _name(item, with_unit=brief[_name(item, with_unit=False)] > 1)
        while name in names.values():
            name = f"{stem}_v{sum(taken.startswith(stem) for taken in names.values()) + 1}"
        names[item] = name
    return [names[item] for item in items]


def _name(item: _Item, with_unit: bool) -> str:
    what, _, unit = item.description.partition(", MEASURED IN ")
    category = re.sub(r"(?<=\d)(,|\.0\b)", "", item.category.rpartition(":")[2])
    parts = (unit.replace("$", "usd") if with_unit else "", category, item.period.removeprefix("YEAR"), item.program)
    details = " ".join(part for part in parts if part != "SURVEY")
    ending = slug(_FILLER.sub("", details))[: _LONGEST_SERIES_NAME // 2 + 5]
    start = slug(_FILLER.sub("", what.replace("OPERATIONS", "OPS")))[: _LONGEST_SERIES_NAME - len(ending)]
    return slug(f"{start} {ending}") or "value"


def _ratings(table: TidyTable, items: CellColumn, state: str, week: str) -> Layout:
    """The good and the poor share of each state, crop and week. Every row of `table` has a `_RATING` item."""
    value = table.named("Value")
    crops = items.converted(lambda item: _RATING.sub(r"\1", item))
    weeks = groups(table[state].codes, crops.codes, table[week].codes)
    rows = pd.DataFrame({"week": weeks, "rated": items.map(lambda item: _RATING.sub(r"\2", item))})
    rows["share"] = table.numbers(value, np.ones(len(table), dtype=bool), ".")
    shares = rows.groupby(["week", "rated"]).share.mean().unstack()
    is_whole = shares.sum(axis=1) >= 100 - _ROUNDING
    shares = shares.reindex(columns=[rated for classes in _CLASSES.values() for rated in classes])
    # A class that no field is in may have no row.
    shares.loc[is_whole] = shares.loc[is_whole].fillna(0)
    sums = {name: shares[classes].sum(axis=1, skipna=False) for name, classes in _CLASSES.items()}
    warnings = [
        f'"{name}" is {" plus ".join(_CLASSES[name])}, so it is a gap in the {gaps:,} weeks of a state that lack one. '
        "Export all five classes of condition."
        for name, summed in sums.items()
        if (gaps := summed.isna().sum())
    ]

    firsts = first_rows(weeks)
    kept = table.where(np.tile(firsts, len(sums)))
    names = [
        name if len(crops.cells) == 1 else f"{slug(crops.text(row))}_{name}" for name in sums for row in firsts.tolist()
    ]
    cells = ["" if np.isnan(share) else share for summed in sums.values() for share in summed.tolist()]
    return Layout(
        replace(kept, cells={**kept.cells, value: CellColumn.of(cells)}),
        "Quick Stats' condition ratings",
        [value],
        week,
        CellColumn.of(names),
        CellColumn.constant("%", len(kept)),
        of_states=state,
        remarks=['"good" is the share rated good or excellent, and "poor" that rated poor or very poor.'],
        warnings=warnings,
    )
