"""What the outlook's outputs cost, on a wide layer of yours."""

import argparse
import tempfile
from pathlib import Path

import geopandas
from common import row, run, seconds

from cropgraph.core.data.dates.fields import read_names

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("layer")
parser.add_argument("--yield", dest="yields", required=True, help="a series, such as corn for corn_2019")
parser.add_argument("--features", nargs="+", required=True, help="series")
parser.add_argument("--similarity", nargs="*", default=[], help="fields, which count as features too")
parser.add_argument("--id", help="a field")
parser.add_argument("--zone", required=True, help="a field")
parser.add_argument("--area", required=True, help="a series")
parser.add_argument("--year", type=int, required=True, help="to forecast")
parser.add_argument("--as-of", type=int, default=7, help="the month of the timed runs; scenarios need weather after it")
given = parser.parse_args()

layer = geopandas.read_file(given.layer)
last = given.year
field_of = {(dated.series, dated.period.year): field for field, dated in read_names(layer.columns).items()}
plain = {
    "INPUT": given.layer,
    "ID_FIELD": given.id,
    "YIELD_FIELD": field_of[given.yields, last],
    "FEATURE_FIELDS": [field_of[name, last] for name in given.features] + given.similarity,
    "SIMILARITY_FIELDS": given.similarity,
    "OUTPUT": "TEMPORARY_OUTPUT",
}
zoned = {**plain, "ZONE_FIELD": given.zone, "AREA_FIELD": field_of[given.area, last], "TOTALS": "TEMPORARY_OUTPUT"}

with tempfile.TemporaryDirectory() as folder:
    files = {"REPORT": Path(folder, "report.html"), "WORKBOOK": Path(folder, "tables.xlsx")}
    tables = dict.fromkeys(("DRIVERS", "ZONE_DRIVERS", "CONDITION", "ANALOGUES", "SCENARIOS"), "TEMPORARY_OUTPUT")
    insured = Path(folder, "insured.gpkg")
    yields = layer[[field for (name, year), field in field_of.items() if name == given.yields and year < last]]
    layer.assign(guarantee=0.9 * yields.mean(axis=1), insured=1_000.0).to_file(insured)
    when = {"INPUT": insured, "TARGET_YEAR": last, "AS_OF": given.as_of}
    parts = {
        **zoned,
        **when,
        **tables,
        "GUARANTEE_FIELD": "guarantee",
        "INSURED_FIELD": "insured",
        "ARCHIVE": Path(folder, "issues.gpkg"),
    }
    run("forecast", **parts | {"AS_OF": given.as_of - 1 or 12})
    bare, *others = seconds(
        lambda: run("forecast", **plain | when),
        lambda: run("forecast", **parts),
        lambda: run("forecast", **parts, **files),
        lambda: run("forecast", **parts, **files, BY_MONTH=True),
    )
row("Seconds for a plain forecast", "With every table, over that", "The report and workbook too", "Month by month too")
row(bare, *(other / bare for other in others))
