"""Write the months' names that Qt knows into core, which has to do without Qt."""

import textwrap

from checkout import ROOT
from qgis.PyQt.QtCore import QT_VERSION_STR, QLocale

from cropgraph.core.data.keys import folded
from cropgraph.core.data.naming.months import WORD

TARGET = ROOT / "core" / "naming" / "month_names.py"
HEAD = f'''"""The months in each language, with commas between them. Written by scripts/make_month_names.py.

The names are those of Qt {QT_VERSION_STR}, which has them from Unicode's CLDR (Unicode License, © Unicode, Inc.).
"""
'''


def spellings(locale: QLocale, month: int) -> set[str]:
    """Long and short, alone and in a date. Names of several words or with digits are left out."""
    forms = (QLocale.FormatType.LongFormat, QLocale.FormatType.ShortFormat)
    names = (name(month, form).rstrip(".") for name in (locale.monthName, locale.standaloneMonthName) for form in forms)
    return {folded(name) for name in names if WORD.fullmatch(name) and len(name) > 1}


def languages() -> dict[str, str]:
    """By their two-letter code, with the spellings of all their countries and scripts."""
    found: dict[str, list[set[str]]] = {}
    every = QLocale.Language.AnyLanguage, QLocale.Script.AnyScript, QLocale.Country.AnyCountry
    for listed in QLocale.matchingLocales(*every):
        locale = QLocale(listed.language(), listed.script(), listed.country())
        months = found.setdefault(locale.name().partition("_")[0], [set() for _ in range(12)])
        for month, words in enumerate(months, 1):
            words |= spellings(locale, month)
    whole = {code: months for code, months in sorted(found.items()) if len(code) == 2 and all(months)}
    return {code: ", ".join(" ".join(sorted(words)) for words in months) for code, months in whole.items()}


def main() -> None:
    entries = (textwrap.fill(f"{code}: {names};", 100, subsequent_indent="  ") for code, names in languages().items())
    TARGET.write_text(HEAD + '\nMONTH_NAMES_BY_LANGUAGE = """\n' + "\n".join(entries) + '\n"""\n', "utf-8")


if __name__ == "__main__":
    main()
