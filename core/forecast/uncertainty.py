"""From a fit's estimate to a season's distribution, with all that widens it beyond the held-out years' errors.

See "The size of an error" in docs/yield-model.md.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist

from ..arrays import Bools, Floats, known_mean
from ..progress import Progress
from .distribution import Distribution
from .learners.lines import Lines
from .priors import Priors
from .screening.features import extrapolation_widening
from .season import Season, places_of
from .training import Fit

# A model is called old from this many years after its last yield. The last harvest's yields are often not yet out.
OLD_AFTER = 3


def distribution_of(
    fit: Fit, season: Season, past: Season, gaps: dict[str, Bools], priors: Priors, progress: Progress
) -> Distribution:
    """The season's yields as the `fit` on the years of `past` forecasts them. `gaps` marks what each feature lacked."""
    estimate = fit.predictor.predict(season)
    last_year = past.yield_years[-1]
    years_ahead = season.year - last_year
    if years_ahead >= OLD_AFTER:
        progress.warn(
            f"The model's last yields are of {last_year}, {years_ahead} years before this harvest. Its trend may have "
            "drifted since, so the intervals are wider. Train it again with the later years' yields."
        )
    distribution = Distribution(
        centre=estimate.values,
        scale=estimate.spread,
        laws=[fit.calibration.law(years_ahead)],
        law_of=np.zeros(season.graph.size, dtype=np.int64),
        loadings=fit.calibration.loadings(places_of(season.graph)),
        # What has never been negative is not forecast to be.
        floor=0.0 if np.nanmin(past.yields) >= 0 else -np.inf,
        failure_chances=None if fit.failure_chances is None else season.recalled(fit.failure_chances, 0),
    )
    # Version 1 models keep the intervals that they always gave.
    if fit.revision == 1:
        return distribution
    trained = past.features.only(list(season.features.series))
    widening = _widening_for_gaps(gaps, season) * extrapolation_widening(trained, season, priors, progress)
    drift = priors.trend_error * (years_ahead - 1) * np.abs(known_mean(estimate.values))
    widened = replace(distribution, scale=widening * estimate.spread)
    return widened.with_shared_error(np.full(season.graph.size, drift)).with_shared_error(
        _level_errors(season, past, priors)
    )


def _widening_for_gaps(gaps: dict[str, Bools], denoised: Season) -> Floats:
    """The factor on each region's spread for the gaps that denoising has hidden from the predictor."""
    filled = [gap & np.isfinite(denoised.features.column(name, denoised.year)) for name, gap in gaps.items()]
    return np.sqrt(1 + np.mean(filled, axis=0)) if filled else np.ones(denoised.graph.size)


def _level_errors(season: Season, past: Season, priors: Priors) -> Floats:
    """How far off the level of a region with no yields may be, by its distance from the nearest that has some.

    Levels are taken to wander over the map as a random walk, at the pace that they do among known regions that lie
    as far apart. The pattern that the predictor carries on may stray as far again. Its own spread allows for the
    first step.
    """
    has_yields = np.isfinite(past.yields).any(axis=1)
    is_new = season.is_new_to(past)
    if not is_new.any() or has_yields.sum() < 2:
        return np.zeros(season.graph.size)
    points = places_of(past.graph).cartesian()[has_yields]
    levels = Lines.fit(past).levels[has_yields]
    tree = cKDTree(points)
    step = np.median(tree.query(points, k=2)[0][:, 1])
    distances = tree.query(places_of(season.graph).cartesian())[0]
    some = np.s_[:: 1 + len(points) // priors.paired_regions]
    apart = pdist(points[some])
    is_near = apart <= max(distances[is_new].max(), np.quantile(apart, 0.05))
    pace = pdist(levels[some, None], "sqeuclidean")[is_near].sum() / max(apart[is_near].sum(), 1e-9)
    return is_new * np.sqrt(2 * pace * np.maximum(distances - step, 0))
