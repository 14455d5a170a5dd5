from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from qgis.core import QgsField, QgsProcessingOutputNumber, QgsProcessingOutputString
from qgis.PyQt.QtCore import QMetaType

from ...core.data.guessing import guess_area_field, guess_yield_field
from ...core.errors import first_few
from ...core.progress import Progress
from ...core.sources.tables.settings import TABLE_ENDINGS, TableSettings
from ..i18n import tr
from ..run import parameters as p
from ..run import shared
from ..run.base import Algorithm, Definitions, Group, Results
from ..run.job import Job
from ..run.outputs import Outputs
from ..save.fields import NewField

if TYPE_CHECKING:
    from ...core.arrays import Floats
    from ..layers.rows import Rows

# A table that moves most of the earlier values by more than this share is no revision of them.
REVISION = 0.05


class ImportTable(Algorithm):
    ID = "importtable"
    GROUP = Group.DATA

    def displayName(self) -> str:
        return tr("Import table")

    def tags(self) -> list[str]:
        return tr(
            "join,csv,xlsx,excel,json,zip,eurostat,fao,ibge,noaa,usda,nass,quick stats,earth engine,appeears,modis,fips"
        ).split(",")

    def describe(self) -> str:
        return tr(
            "Joins a downloaded table onto your regions, as one field for each series and year. It reads the tables of "
            "statistical offices, USDA Quick Stats, Earth Engine, AppEEARS and NOAA, long or wide, as CSV, a workbook, "
            "JSON, Parquet or fixed-width text, also in a zip.\n\n"
            "Rows find their region by code, however it is written, or else by name. A Quick Stats yield becomes "
            "yield_2019 and so on, and a state's forecast yield_forecast_aug_2019. Dated rows become monthly means, "
            "such as evi_jul_2019.\n\n"
            "The values by date are the same rows with their first and last days, for a forecast as of any day. Rows "
            "may be about whole states or zones, as Quick Stats' weekly condition ratings are.\n\n"
            "The log says how the table was read: its key, its dates, each series, and what was left out. A dry run "
            "gives only that. The advanced parameters are for the rare table whose columns cannot be told."
        )

    def definitions(self) -> Definitions:
        kinds = tr("Tables ({});;All files (*)").format(
            " ".join(f"*.{ending} *.{ending.upper()}" for ending in (*TABLE_ENDINGS, "zip", "gz"))
        )
        name = tr("Such as corn, for corn_2019. With several series, it goes before their names.")
        keys = tr("One column of ids or names, or a state column and a county column with a comma between.")
        marks = (tr("Tell from the table"), tr("Point"), tr("Comma"))
        combine = tr("What the rows of one month become: their mean for an index, their sum for rain.")
        sheet = tr("Of a workbook, or a file in a zip. Empty takes the largest sheet, or all of a zip; * takes all.")
        encoding = tr("Of a text file. Empty reads UTF-8, UTF-16 or Windows-1252.")
        pattern = tr("How the column of dates is written, as in %y{dekad}. Empty has it found.")
        dry_run = tr("The log says how the table would be read, and nothing is written.")
        unmatched = tr("The rows that found no region or had no date, with the reason.")
        values = tr(
            "A row for each region or zone, series and date, with its last day. Yearly figures are left out. With no "
            "output layer and no write-back, no fields are made."
        )
        return [
            p.source("INPUT", tr("Regions"), tr("Counties or other regions, one feature each."), p.TABLE),
            shared.importer_id_field(),
            p.file("TABLE", tr("Table"), tr("The file as it was downloaded or saved."), kinds),
            p.text("SERIES_NAME", tr("Name for the series"), name),
            p.choice("AGGREGATE", tr("Rows within a month"), combine, (tr("Mean"), tr("Sum"))),
            p.advanced(p.text("KEY_COLUMN", tr("Key column"), keys)),
            p.advanced(p.text("YEAR_COLUMN", tr("Year or date column"), tr("Empty has it found."))),
            p.advanced(p.text("DATE_PATTERN", tr("Date pattern, such as %d/%m/%Y"), pattern)),
            p.advanced(
                p.text("VALUE_COLUMNS", tr("Value columns"), tr("With commas between. Empty takes all numbers."))
            ),
            p.advanced(p.choice("DECIMAL_MARK", tr("Decimal mark"), tr("For numbers such as 1,234."), marks)),
            p.advanced(p.text("SHEET", tr("Sheet"), sheet)),
            p.advanced(p.text("ENCODING", tr("Encoding, such as windows-1251, gbk or cp932"), encoding)),
            p.advanced(p.year("FIRST_YEAR", tr("First year"), tr("Earlier years are left out. Empty takes all."))),
            p.advanced(p.year("LAST_YEAR", tr("Last year"), tr("Later years are left out. Empty takes all."))),
            shared.no_data(),
            *shared.new_fields_out(tr("Regions with the table")),
            p.sink("VALUES", tr("Values by date"), values, p.TABLE, optional=True, ticked=False),
            p.sink("UNMATCHED_ROWS", tr("Unmatched rows"), unmatched, p.TABLE, optional=True, ticked=False),
            p.switch("DRY_RUN", tr("Dry run"), dry_run),
            QgsProcessingOutputNumber("MATCHED", tr("Rows that found a region")),
            QgsProcessingOutputNumber("UNMATCHED", tr("Rows that did not")),
            QgsProcessingOutputNumber("SKIPPED", tr("Rows for combined counties or whole states")),
            QgsProcessingOutputString("YIELD_FIELD", tr("A field of the likeliest yield series, for a model")),
            QgsProcessingOutputString("AREA_FIELD", tr("A field of the likeliest series of crop areas")),
        ]

    def work(self, job: Job, outputs: Outputs) -> Results:
        from ...core.sources.tables.importing import import_table
        from ...core.sources.tables.matching.places import Regions
        from ..run.delivering import deliver_fields, deliver_table, deliver_values
        from ..run.reading import read_identified_rows

        rows, key, ids = read_identified_rows(job, job.progress.part(0, 0.1))
        labels = {
            field.name(): rows.texts(field.name())
            for field in rows.fields
            if int(field.type()) != int(QMetaType.Type.Double)
        }
        settings = TableSettings(
            job.words("KEY_COLUMN"),
            job.text("YEAR_COLUMN"),
            job.words("VALUE_COLUMNS"),
            job.text("SERIES_NAME"),
            job.integer("AGGREGATE") == 1,
            job.optional_real("NO_DATA"),
            (None, ".", ",")[job.integer("DECIMAL_MARK")],
            job.text("SHEET"),
            make_fields=job.has("OUTPUT") or job.flag("WRITE_BACK") or not job.has("VALUES"),
            held=outputs.own_fields.origins,
            first_year=job.optional_integer("FIRST_YEAR"),
            last_year=job.optional_integer("LAST_YEAR"),
            encoding=job.text("ENCODING").strip(),
            date_pattern=job.text("DATE_PATTERN").strip(),
        )
        imported = import_table(job.text("TABLE"), Regions(ids, key, labels), settings, job.progress.part(0.1, 0.8))
        results: Results = {
            "MATCHED": imported.matched,
            "UNMATCHED": len(imported.unmatched),
            "SKIPPED": imported.skipped,
            "YIELD_FIELD": guess_yield_field(imported.fields),
            "AREA_FIELD": guess_area_field(imported.fields),
        }
        if job.flag("DRY_RUN"):
            job.progress.info(tr("This was a dry run: nothing was written."))
            return results
        if outputs.wants("VALUES"):
            values = imported.to_frame()
            if values.empty:
                job.progress.warn(tr("No series is dated by month or finer, so the values by date (VALUES) are empty."))
            results |= deliver_values(outputs, "VALUES", values, job.progress.part(0.8, 0.9 if imported.fields else 1))
        if outputs.wants("UNMATCHED_ROWS"):
            columns = [QgsField(name, QMetaType.Type.QString) for name in imported.unmatched.columns]
            records = (list(map(str, row)) for row in imported.unmatched.itertuples(index=False))
            results |= deliver_table(outputs, "UNMATCHED_ROWS", columns, records, job.progress)
        if not settings.make_fields:
            return results
        fields = _with_earlier_imports(rows, outputs.own_fields, imported.fields, job.progress)
        new = [NewField(name, values, origin=imported.origins[name]) for name, values in fields.items()]
        return results | deliver_fields(outputs, rows, new, job.progress.part(0.9, 1))


def _with_earlier_imports(
    rows: Rows, own_fields: Mapping[str, str], fields: dict[str, Floats], progress: Progress
) -> dict[str, Floats]:
    """A second state's file, or a revision, adds to the earlier fields. Another crop or unit replaces them whole."""
    import numpy as np

    earlier = {name: rows.numbers(stored) for stored, name in own_fields.items() if name in fields}

    def changed(name: str, share: float) -> int:
        return int(np.sum(np.abs(earlier[name] - fields[name]) > share * np.abs(earlier[name])))

    held = sum(int(np.isfinite(old).sum()) for old in earlier.values())
    is_other_series = 2 * sum(changed(name, REVISION) for name in earlier) > held
    if differing := [name for name in earlier if changed(name, 1e-9)]:
        message = tr("This table replaces other values imported earlier as {}. {} To keep both, name the series.")
        others = tr("Regions that it lacks become NULL.") if is_other_series else tr("Other regions keep theirs.")
        progress.warn(message.format(first_few(differing), others))
    if is_other_series:
        return fields
    return fields | {name: np.where(np.isnan(fields[name]), old, fields[name]) for name, old in earlier.items()}
