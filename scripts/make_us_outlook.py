"""Write the graphical model from states and a crop to an outlook. Run it in the oldest QGIS that is supported."""

from make_outlook import OUTPUTS
from models import Source, assembled, given, inputs_of, save

import cropgraph
from cropgraph.ui.run.downloads import KEY_VARIABLE, untried

ABOUT = (
    "From US states and a crop to an outlook: it downloads the counties, USDA's figures, FPAR and the weather, and "
    "forecasts the latest season. For two states, expect 0.6 to 1.3 GB at first. Store the Quick Stats key once, or "
    f"set the variable {KEY_VARIABLE}. "
)
INPUTS = {"getyields": ("STATES", "CROP", "FIRST_YEAR", "STORED_KEY", "FOLDER"), "forecast": ("DATE",)}


def steps() -> dict[str, dict[str, Source | list[Source]]]:
    def of_yields(*names: str) -> dict[str, Source]:
        return {name: Source.fromChildOutput("getyields", name) for name in names}

    counties = {"INPUT": Source.fromChildOutput("getyields", "OUTPUT"), "ID_FIELD": Source.fromStaticValue("GEOID")}
    return {
        "getyields": given(*INPUTS["getyields"]),
        "getobservations": {**counties, **given("FIRST_YEAR", "FOLDER"), **of_yields("FIRST_MONTH", "LAST_MONTH")},
        "forecast": {
            **counties,
            **given("CROP", "DATE"),
            **of_yields("YIELD_FIELD", "AREA_FIELD", "ZONE_AREA_FIELD", "OFFICIAL_FIELD", "SEASON_START", "UNIT"),
            "ZONE_FIELD": Source.fromStaticValue("STATE_NAME"),
            "OBSERVATIONS": [Source.fromChildOutput(step, "VALUES") for step in ("getyields", "getobservations")],
        },
    }


if __name__ == "__main__":
    cropgraph.register()
    model = assembled("US outlook", inputs_of(INPUTS), steps(), {"forecast": OUTPUTS})
    save(model, ABOUT + untried(), "From US states and a crop to an outlook, with the downloads.", "us_outlook")
