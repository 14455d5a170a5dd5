"""Made-up tables in the layouts that Quick Stats and Earth Engine export."""

import csv
import io

YIELD = "CORN, GRAIN - YIELD, MEASURED IN BU / ACRE"
QUICK_STATS = [
    *("Program", "Year", "Period", "Week Ending", "Geo Level", "State", "State ANSI", "Ag District", "County"),
    *("County ANSI", "Commodity", "Data Item", "Domain", "Domain Category", "Value", "CV (%)"),
]


def quick_stats_row(year, county, code, value, item=YIELD):
    place = ["COUNTY", "IOWA", "19", "CENTRAL", county, code]
    return ["SURVEY", year, "YEAR", "", *place, "CORN", item, "TOTAL", "NOT SPECIFIED", value, ""]


def as_text(rows, **options):
    text = io.StringIO()
    csv.writer(text, **options).writerows(rows)
    return text.getvalue()


def saved(path, rows, encoding="utf-8", **options):
    path.write_bytes(as_text(rows, **options).encode(encoding))
    return path
