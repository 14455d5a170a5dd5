"""The steps that bring a model file's document from each released version to the next. Never change their values."""

from __future__ import annotations

from .document import Document


def upgraded(document: Document, version: int) -> Document:
    """A document of version 2 or later, as today's."""
    for start, step in _STEPS.items():
        if version <= start:
            document = step(document)
    return document


def _from_version_2(document: Document) -> Document:
    """It has no observations and no priors. These are its release's values of those that a fitted model reads."""
    priors = {
        "furthest": 5.0,
        "local_trend_rank": 25,
        "local_trend_waves": 5,
        "long_record_years": 10_000,
        "components": 8,
        "local_response_rank": 6,
        "carry_over": 0.2,
        "most_unusual": 9.0,
        "most_widening": 3.0,
        "error_freedom": 6.0,
        "error_size": 0.8,
        "error_size_deviation": 0.12,
        "error_size_freedom": 4.0,
        "yearly_size_deviation": 0.25,
        "margin": 1.05,
        "error_half_life": 4.0,
        "shortfall_share": 0.55,
        "shortfall_share_years": 15.0,
        "year_share": 0.2,
        "area_share": 0.4,
        "shares_years": 5.0,
        "error_area_length": 0.5,
        "error_area_rank": 40,
        "yearly_drift": 0.15,
        "clouds": {"loss_chance": 0.0},
    }
    return _with_priors(document, priors) | {"observations": [], "windows": []}


def _from_version_3(document: Document) -> Document:
    """Its release held these constants in the code. Three of its priors served only to fit a zone's series its way."""
    priors = {
        "shortest_window": 14,
        "most_windows": 120,
        "least_regions": 0.25,
        "paired_regions": 400,
        "least_fall": 0.3,
        "report_leaks": [0.3, 0.03],
        "report_smoothing": [0.1, 0.3, 1.0, 3.0, 10.0],
        "prior_reports": 4,
        # It took every cut for cloud.
        "clouds": document["recipe"]["priors"].get("clouds", {}) | {"cut_score": 1e9},
    }
    document = _with_priors(document, priors)
    for name in ("zone_yearly_variance", "zone_normal_variance", "zone_overlap_variance"):
        document["recipe"]["priors"].pop(name, None)
    return document


def _with_priors(document: Document, priors: Document) -> Document:
    recipe = document["recipe"]
    return document | {"recipe": recipe | {"priors": recipe.get("priors", {}) | priors}}


_STEPS = {2: _from_version_2, 3: _from_version_3}
