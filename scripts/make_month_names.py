"""Write the months' names that Qt knows into a data file, as core has to do without Qt."""

import json

import checkout  # noqa: F401
from qgis.PyQt.QtCore import QT_VERSION_STR, QLocale

from cropgraph.core.data.dates.languages import MONTH_NAMES_FILE, WORD
from cropgraph.core.data.keys import folded

SOURCE = f"Qt {QT_VERSION_STR}, which has the names from Unicode's CLDR (Unicode License, © Unicode, Inc.)"
# Spellings that statistical offices use and CLDR lacks, by language and month.
COMMON = {"id": {2: "peb pebruari", 8: "ags agst agt agust", 9: "sept", 11: "nop nopember"}}


def spellings(locale: QLocale, month: int) -> set[str]:
    """Long and short, alone and in a date. Names of several words or with digits are left out."""
    forms = (QLocale.FormatType.LongFormat, QLocale.FormatType.ShortFormat)
    names = (name(month, form).rstrip(".") for name in (locale.monthName, locale.standaloneMonthName) for form in forms)
    return {folded(name) for name in names if WORD.fullmatch(name) and len(name) > 1}


def languages() -> dict[str, list[str]]:
    """By their two-letter code, with the spellings of all their countries and scripts."""
    found: dict[str, list[set[str]]] = {}
    every = QLocale.Language.AnyLanguage, QLocale.Script.AnyScript, QLocale.Country.AnyCountry
    for listed in QLocale.matchingLocales(*every):
        locale = QLocale(listed.language(), listed.script(), listed.country())
        months = found.setdefault(locale.name().partition("_")[0], [set() for _ in range(12)])
        for month, words in enumerate(months, 1):
            words |= spellings(locale, month)
    for code, more in COMMON.items():
        for month, listed in more.items():
            found[code][month - 1].update(listed.split())
    whole = {code: months for code, months in sorted(found.items()) if len(code) == 2 and all(months)}
    return {code: [" ".join(sorted(words)) for words in months] for code, months in whole.items()}


def main() -> None:
    lines = ",\n".join(f'"{code}": {json.dumps(months, ensure_ascii=False)}' for code, months in languages().items())
    MONTH_NAMES_FILE.write_text(f'{{"source": "{SOURCE}", "languages": {{\n{lines}\n}}}}\n', "utf-8")


if __name__ == "__main__":
    main()
