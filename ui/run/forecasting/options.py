"""The parameters of forecasting, each group beside the function that reads it, and their checks before a run."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from qgis.core import QgsProcessing, QgsProcessingOutputNumber

from ....core.data.names import series_key
from ....core.data.result_names import PREFIX, Ending, Prefix, Result
from ....core.errors import InputError, first_few
from ....core.forecast.settings import COVERAGE, ModelSettings, ModelType
from ....core.outlook.settings import SHORTFALL, OutlookSettings
from ...i18n import tr
from ...layers.field_names import Catalogue
from ...save.destination import is_scratch
from .. import observations, shared
from .. import parameters as p
from ..job import Job
from ..parameters import Parameter, advanced

TOTAL_OUTPUTS = ("TOTAL_YIELD", "TOTAL_LOW", "TOTAL_HIGH", "PRODUCTION")


def training() -> list[Parameter]:
    """All that shapes a yield model."""
    kinds = (tr("Automatic"), tr("Plain XGBoost (the paper's)"))
    model = tr("Automatic also knows of the trend, each region's own level and its neighbours.")
    yields = tr("One field, such as yield_2019, stands for all the years of its series.")
    features = tr(
        "What may foretell the yield, such as vegetation indices, weather and soil. One field stands for its series."
    )
    denoise = tr("Noisy series, such as satellite indices. They count as features. No year is helped by later ones.")
    return [
        *shared.regions(),
        name_field(),
        p.field("YIELD_FIELD", tr("Yield"), yields, numeric=True),
        *observations.parameters(),
        p.field("FEATURE_FIELDS", tr("Features"), features, numeric=True, several=True, optional=True),
        p.field("DENOISE_FIELDS", tr("Features to denoise"), denoise, numeric=True, several=True, optional=True),
        shared.similarity(),
        shared.season_start(),
        area_field(),
        advanced(shared.denoising_method()),
        shared.haze(),
        shared.mu(),
        shared.clique_size(),
        shared.graph(),
        advanced(p.choice("MODEL_TYPE", tr("Yield model"), model, kinds)),
        *p.folded(tr("Plain XGBoost"), _plain_xgboost()),
        shared.no_data(),
        shared.seed(),
    ]


def _plain_xgboost() -> list[Parameter]:
    usual = ModelSettings()
    plain = tr("Read by Plain XGBoost only.")
    settings = [
        p.whole("TREES", tr("Plain XGBoost: trees"), plain, usual.trees, 1, 20_000),
        p.real("LEARNING_RATE", tr("Plain XGBoost: learning rate"), plain, usual.learning_rate, 0.001, 1),
        p.whole("MAX_DEPTH", tr("Plain XGBoost: depth"), plain, usual.max_depth, 1, 20),
        p.real("SUBSAMPLE", tr("Plain XGBoost: share of rows a tree"), plain, usual.row_share, 0.01, 1),
        p.real("COLSAMPLE", tr("Plain XGBoost: share of features a tree"), plain, usual.feature_share, 0.01, 1),
    ]
    return list(map(advanced, settings))


def name_field() -> Parameter:
    about = tr("What warnings and reports call a region. Empty takes a field such as name or county, if there is one.")
    return advanced(p.field("NAME_FIELD", tr("Name field"), about, optional=True))


def area_field() -> Parameter:
    about = tr(
        "Harvested or planted area, static or a series, in the unit of area of the yield. It weighs the totals and "
        "gives the production. With none for the year, a region's latest earlier value serves."
    )
    return p.field("AREA_FIELD", tr("Crop area"), about, numeric=True, optional=True)


def model_settings(job: Job) -> ModelSettings:
    return ModelSettings(
        model_type=ModelType(job.integer("MODEL_TYPE")),
        seed=job.integer("SEED"),
        trees=job.integer("TREES"),
        learning_rate=job.real("LEARNING_RATE"),
        max_depth=job.integer("MAX_DEPTH"),
        row_share=job.real("SUBSAMPLE"),
        feature_share=job.real("COLSAMPLE"),
    )


def last_year() -> Parameter:
    return advanced(p.year("LAST_YEAR", tr("Last year to train on"), tr("Empty takes every year that it may.")))


def coverage() -> Parameter:
    about = tr("The share of true yields that should fall inside the interval: 0.9, or 90.")
    return advanced(p.real("COVERAGE", tr("Interval coverage"), about, COVERAGE, 0.01, 99.9))


def coverage_share(job: Job) -> float:
    return job.real("COVERAGE") / (100 if job.real("COVERAGE") > 1 else 1)


def target_year() -> Parameter:
    about = tr("The harvest's year. Empty takes the last that has features. Only earlier years train the model.")
    return advanced(p.year("TARGET_YEAR", tr("Year to forecast"), about))


def use_reported() -> Parameter:
    about = tr(
        "Regions with no yield for the year are then estimated from those that have one. Those keep their forecast, "
        "but totals, risk and losses take their reports as certain."
    )
    return advanced(p.switch("USE_REPORTED", tr("Use yields already reported that year"), about))


def outlook() -> list[Parameter]:
    """When the forecast is made, and what it is totalled over and held against."""
    as_of = tr(
        "Use only what is known at that month's end. Later months are left out, and so are yearly features with no "
        "month. Empty uses all that the layer holds."
    )
    by_month = tr("Repeat the forecast for every month to date, and give the change since the month before.")
    day = tr(
        "Use only what had ended by that day, and cut the earlier years alike. Empty takes the observations' last day. "
        "In Evaluate forecasts it stands for that day of every test year."
    )
    official = tr(
        "A series that holds, on each region, an agency's forecast for its zone, such as yield_forecast_aug_2020. It "
        "is weighed with CropGraph's, and the regions move with their zone."
    )
    guarantee = tr(
        "A yield, static or a series. The risk is the probability of falling under it, and the loss by how much."
    )
    zone_area = tr(
        "A series that holds, on each region, its zone's crop area, such as USDA's June acreage. The regions' areas "
        "are scaled to that of the year to forecast."
    )
    insured = tr("Static or a series. It sets the losses, and moves no yield or total. Empty takes the crop area.")
    price = tr("What one unit of the production is worth. With a guarantee, the totals' losses are valued at it.")
    shortfall = tr("With no guarantee, the risk is that of a yield under this share of a normal season's: 0.9, or 90.")
    prefix = tr(
        "What the new fields' names begin with. Give each crop its own: corn gives corn_pred, corn_lo and so on."
    )
    return [
        advanced(observations.date(day)),
        advanced(p.whole("AS_OF", tr("Or as of the end of month (1-12)"), as_of, None, 1, 12)),
        advanced(p.switch("BY_MONTH", tr("Month by month"), by_month)),
        shared.zones(tr("The state, province or book of business that a region belongs to. Each gets a total.")),
        advanced(p.field("OFFICIAL_FIELD", tr("Official forecast"), official, numeric=True, optional=True)),
        advanced(p.field("ZONE_AREA_FIELD", tr("Crop area of the zone"), zone_area, numeric=True, optional=True)),
        advanced(p.field("GUARANTEE_FIELD", tr("Guaranteed yield"), guarantee, numeric=True, optional=True)),
        advanced(p.field("INSURED_FIELD", tr("Insured area"), insured, numeric=True, optional=True)),
        advanced(p.real("PRICE", tr("Price, for the losses"), price, 1.0)),
        advanced(p.real("SHORTFALL", tr("Shortfall, as a share of normal"), shortfall, SHORTFALL, 0.01, 100)),
        coverage(),
        advanced(p.text("PREFIX", tr("Prefix of the new fields"), prefix, PREFIX)),
    ]


def prefix_of(job: Job) -> Prefix:
    return Prefix(job.text("PREFIX").strip().rstrip("_") or PREFIX)


def shortfall_share(job: Job) -> float:
    given = job.real("SHORTFALL")
    return OutlookSettings(shortfall=given / 100 if given > 2 else given).shortfall


def totals_out(about: str, ticked: bool = True) -> Parameter:
    return p.sink("TOTALS", tr("Totals"), about, p.POLYGONS, optional=True, ticked=ticked)


def outlook_outputs() -> list[Parameter]:
    totals = tr("A row for each zone and one named all, with area-weighted yield, production and their intervals.")
    drivers = tr(
        "Each series' effect in each region, in the yield's unit. They add up to the forecast minus the trend."
    )
    by_zone = tr("The same effects, weighted by area, for each zone.")
    condition = tr("Each zone's series through the season, beside the earlier years' mean and range, and last year.")
    analogues = tr("The five earlier years whose season so far was most like this one, and how each ended.")
    scenarios = tr("Each zone's forecast if the weather still to come were that of each earlier year.")
    tables = [
        ("DRIVERS", tr("Drivers"), drivers),
        ("ZONE_DRIVERS", tr("Drivers by zone"), by_zone),
        ("CONDITION", tr("Crop condition"), condition),
        ("ANALOGUES", tr("Similar years"), analogues),
        ("SCENARIOS", tr("Weather scenarios"), scenarios),
    ]
    return [totals_out(totals), *more_tables(tables), _archive()]


def more_tables(tables: list[tuple[str, str, str]]) -> Sequence[Parameter]:
    """Outputs that are out of sight until wanted, each from its name, label and help."""
    sinks = [p.sink(*table, p.TABLE, optional=True, ticked=False) for table in tables]
    return p.folded(tr("More tables, as layers"), sinks)


def _archive() -> Parameter:
    about = tr(
        "A GeoPackage that keeps each outlook that you issue. Choose the same one every time: a run adds its own, or "
        "replaces that of the same crop, harvest and day. The crop is the one named in Crop, else the prefix, else the "
        "yield series. The change is then from the latest earlier issue."
    )
    archive = p.file_out("ARCHIVE", tr("Archive of issues"), about, tr("GeoPackage (*.gpkg)"), True, ticked=False)
    archive.setMetadata({"widget_wrapper": {"dontconfirmoverwrite": True}})
    return archive


def wants_totals(job: Job) -> bool:
    tables = ("TOTALS", "ZONE_DRIVERS", "CONDITION", "ANALOGUES", "SCENARIOS", "ARCHIVE", "REPORT", "WORKBOOK")
    return any(map(job.has_offered, (*tables, "ZONE_FIELD", "AREA_FIELD", "ZONE_AREA_FIELD")))


def forecast_outputs() -> list[QgsProcessingOutputNumber]:
    labels = {"YEAR": tr("Year forecast")}
    labels |= {name: tr("{} against the reported yields").format(name) for name in ("RMSE", "MAE", "R2")}
    totals = (tr("Yield of all regions"), tr("Its low end"), tr("Its high end"), tr("Production of all regions"))
    labels |= dict(zip(TOTAL_OUTPUTS, totals, strict=True))
    return [QgsProcessingOutputNumber(name, label) for name, label in labels.items()]


def model_out(optional: bool) -> Parameter:
    about = tr("One JSON file for Predict yield. It holds the training data too.")
    return p.file_out("MODEL", tr("Model file"), about, tr("CropGraph model (*.json)"), optional, ticked=not optional)


def bulletin_outputs() -> list[Parameter]:
    """Of Forecast yield and Predict yield."""
    title = tr("The place and the crop, such as Iowa corn. Empty takes the crop and the year.")
    comment = tr("Your own words, which stand under the bulletin's figures as plain text.")
    return [
        advanced(p.text("TITLE", tr("Title of the bulletin"), title)),
        advanced(p.text("COMMENT", tr("Comment in the bulletin"), comment, lines=True)),
        *_report_parameters(tr("The bulletin: the forecast and its reasons, the areas of concern, and the risk.")),
    ]


def review_outputs() -> list[Parameter]:
    """Of Evaluate forecasts."""
    return _report_parameters(tr("The verdict, and the evidence for it."))


def _report_parameters(about_report: str) -> list[Parameter]:
    crop = tr("What the report and the archive call the crop, such as Corn. Empty takes the name of the yield series.")
    unit = tr(
        "What the report and the legends call the yield's unit, such as bu/acre or t/ha. Yields are not converted."
    )
    workbook = tr("The report's tables: a sheet for each in an xlsx file, or one under the other in a CSV file.")
    kinds = tr("Excel workbook (*.xlsx);;CSV file (*.csv)")
    return [
        p.text("CROP", tr("Crop"), crop),
        p.text("UNIT", tr("Unit of the yield"), unit),
        shared.report_out(about_report),
        p.file_out("WORKBOOK", tr("Workbook"), workbook, kinds, optional=True, ticked=False),
    ]


def wants_report(job: Job) -> bool:
    """Whether a report or a workbook is. One of an unknown format is refused here, before the long work."""
    given = job.given_text("WORKBOOK")
    if given not in ("", QgsProcessing.TEMPORARY_OUTPUT) and Path(given).suffix.lower() not in (".xlsx", ".csv"):
        raise InputError(tr('The workbook "{}" must end in .xlsx or .csv. Rename it.').format(Path(given).name))
    return job.has("REPORT") or job.has("WORKBOOK")


def check_forecast_fields(job: Job) -> None:
    """The yield must be a series, and must not come in again in another part. XGBoost must load."""
    if not any(map(job.has, ("FEATURE_FIELDS", "DENOISE_FIELDS", "OBSERVATIONS"))):
        raise InputError(
            tr("There is nothing to forecast from. Choose observations (OBSERVATIONS) or features (FEATURE_FIELDS).")
        )
    source = job.source("INPUT")
    field = job.field("YIELD_FIELD")
    catalogue = Catalogue(source.fields().names(), source.sourceName(), job.has("YEAR_FIELD"))
    series, year = catalogue.variable(field)
    if year is None and not job.has("YEAR_FIELD"):
        raise InputError(
            tr('The yield field "{}" of "{}" has no year in its name. Choose one such as yield_2019 or, if the layer '
               "has a feature for each region and year, set the id and year fields.").format(field, source.sourceName())
        )  # fmt: skip
    prefixes = [Prefix(), prefix_of(job)] if job.offers("PREFIX") else [Prefix()]
    errors = [prefix.name(Result.ERROR) for prefix in prefixes]
    answers = {series_key(name) for name in (series, Ending.DENOISED.on(series), *errors)}
    parts = ("FEATURE_FIELDS", "DENOISE_FIELDS", "SIMILARITY_FIELDS", "OFFICIAL_FIELD")
    others = dict.fromkeys(name for part in parts if job.offers(part) for name in job.fields(part))
    if leaks := [name for name in others if series_key(catalogue.variable(name)[0]) in answers]:
        raise InputError(
            tr('{} of "{}" holds the yield "{}", which would leak the answer into the forecast. Take it out of the '
               "other fields; earlier years' yields are used anyway.")
            .format(first_few(leaks), source.sourceName(), series)
        )  # fmt: skip
    check_xgboost()


def check_outlook_options(job: Job) -> None:
    observations.day_of(job)
    prefix_of(job)
    shortfall_share(job)
    OutlookSettings(price=job.real("PRICE"))
    wants_report(job)
    if job.has_offered("ARCHIVE") and not is_scratch(given := job.given_text("ARCHIVE")):
        from ....core.stored.archive import check_archive

        if job.final_path("ARCHIVE").suffix.lower() != ".gpkg":
            raise InputError(tr('The archive "{}" must be a GeoPackage. End its name in .gpkg.').format(given))
        check_archive(job.final_path("ARCHIVE"))


def check_xgboost() -> None:
    from ....core.forecast.learners.trees import load_xgboost

    load_xgboost()
