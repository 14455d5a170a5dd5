"""Sources whose records differ: each is learned from its own years and regions, and their forecasts are combined.

    f = Σ ωₖ fₖ + Σ (aₖ − ωₖ) (sₖ − s̄ₖ) + the zones' response

fₖ is source k's forecast, sₖ the part of it that reads the season, and s̄ₖ that part's mean in the common years. A
posterior mean covaries with what it estimates by its own variance, and a short record's by the share κₖ of that which
its hindcasts bear out. So the best linear blend of the seasons is a = V⁻¹ b, where V is their covariance and
bₖ = κₖ Vₖₖ. Sources that say the same share a weight of 1, and independent ones each keep theirs. The levels weigh
by what each source explains: ωₖ ∝ aₖ bₖ. See "Several sources" in docs/yield-model.md.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, optimize

from ...arrays import Bools, Floats, centred, known_mean
from ...errors import first_few
from ...progress import Progress
from ..predictor import Estimate, Hindcasts, Predictor
from ..priors import Priors
from ..season import Season
from .agronomy import Agronomy
from .automatic import AutomaticPredictor
from .zone_response import ZoneResponse, zone_series

# Series are one source if each has this share of the values of the fullest.
SAME_RECORD = 0.8
# With fewer years, a region's normal cannot be separated from its season.
FEWEST_YEARS = 3
# A series whose effect is known beforehand needs only a rough normal.
FEWEST_YEARS_WITH_AGRONOMY = 2
# Of the sources' correlations. Two that say the very same then share their weight, and neither takes it all.
LEAST_EIGENVALUE = 0.2


def fit_automatic(seed: int, priors: Priors, history: Season, progress: Progress) -> Predictor:
    """One `AutomaticPredictor` where all the series have the same record, and else their combination."""
    by_zone = zone_series(history.features)
    sources = _sources(
        history.only([name for name in history.features.series if name not in by_zone]), priors, progress
    )
    static = list(history.features.static)
    if len(sources) == 1 and not by_zone:
        return AutomaticPredictor.fit(seed, priors, history.only([*static, *sources[0]]), progress)
    records = [history.only([*static, *sources[0]]), *(_own_record(history, names) for names in sources[1:])]
    members = [AutomaticPredictor.fit(seed, priors, record, part) for record, part in progress.each(records)]
    covered = np.array([_held(history, names).any(axis=1) | (len(sources) == 1) for names in sources])
    return CombinedPredictor.of(members, covered, history, by_zone, priors)


@dataclass(frozen=True, eq=False)
class CombinedPredictor:
    """`covariance` is V, and `reliabilities` κ. `usual_seasons` is s̄ by member and region, NaN without a record."""

    members: list[AutomaticPredictor]
    covariance: Floats
    reliabilities: Floats
    usual_seasons: Floats
    zones: ZoneResponse | None
    hindcasts: Hindcasts | None = None

    @classmethod
    def of(
        cls, members: list[AutomaticPredictor], covered: Bools, history: Season, by_zone: list[str], priors: Priors
    ) -> CombinedPredictor:
        years = history.yield_years
        past = [member.hindcasts.in_years(years) for member in members if member.hindcasts]
        seasons = np.where(covered[..., None], [each.fitted_seasons for each in past], np.nan)
        is_common = np.isfinite(seasons).any(axis=1).all(axis=0)
        seasons = seasons[..., is_common] if is_common.sum() >= FEWEST_YEARS else seasons
        usual = known_mean(seasons)
        departures = np.column_stack([history.reported(year) for year in years]) - past[0].values + past[0].seasons
        guesses = [priors.known_reliability if each.encoder.agronomy else priors.reliability for each in members]
        reliabilities = np.array(
            [_reliability(each.seasons, departures, guess) for each, guess in zip(past, guesses, strict=True)]
        )
        reliabilities[0] = 1
        combined = cls(members, _covariance(seasons - usual[..., None], priors), reliabilities, usual, None)
        hindcasts = combined._hindcasts(past)
        if not by_zone:
            return replace(combined, hindcasts=hindcasts)
        zones, shifts = ZoneResponse.fit(history, by_zone, hindcasts, priors)
        return replace(combined, zones=zones, hindcasts=replace(hindcasts, values=hindcasts.values + shifts))

    def predict(self, season: Season) -> Estimate:
        """The yields, by term. A source plays no part in a region that has none of its values."""
        estimates = [member.predict(season) for member in self.members]
        seasons = np.array([member.season_in(each) for member, each in zip(self.members, estimates, strict=True)])
        usual = season.recalled(self.usual_seasons.T).T
        has_record = np.isfinite(usual) | (season.rows < 0)
        level_weights, season_weights = self._weights(
            has_record & [_is_observed(member, season) for member in self.members]
        )
        departures = seasons - season.graph.filled(usual.T).T
        terms = {
            name: np.sum(level_weights * [estimate.terms[name] for estimate in estimates], axis=0)
            for name in estimates[0].terms
        }
        terms["response"] = terms["response"] + np.sum((season_weights - level_weights) * departures, axis=0)
        if self.zones:
            terms["zones' response"] = self.zones.predict(season, np.sum(season_weights * departures, axis=0))
        return Estimate(terms, np.sum(level_weights * [estimate.spread for estimate in estimates], axis=0))

    def known_effect(self, season: Season) -> Floats:
        """What agronomy alone expects each region to gain, beside a normal season."""
        return np.sum([member.known_effect(season) for member in self.members], axis=0)

    def patterns(self, season: Season) -> list[Floats]:
        """What a year's errors may follow."""
        anomalies, traits = zip(*(member.patterns(season) for member in self.members), strict=True)
        return [np.hstack(anomalies), traits[0]]

    def _weights(self, serves: Bools) -> tuple[Floats, Floats]:
        """ω and a, shaped like `serves`: (members, any). Where no member serves, the first does."""
        patterns, pattern_of = np.unique(serves, axis=1, return_inverse=True)
        season_weights = np.zeros(patterns.shape)
        truth_covariances = self.reliabilities * np.diag(self.covariance)  # b
        for column, pattern in enumerate(patterns.T):
            chosen = np.flatnonzero(pattern) if pattern.any() else np.zeros(1, dtype=np.int64)
            # a = V⁻¹ b with a ≥ 0, as a least squares problem.
            root = linalg.cholesky(self.covariance[np.ix_(chosen, chosen)])
            season_weights[chosen, column] = optimize.nnls(
                root, linalg.solve_triangular(root, truth_covariances[chosen], trans="T")
            )[0]
        explained = season_weights * truth_covariances[:, None]
        return (explained / explained.sum(axis=0))[:, pattern_of.ravel()], season_weights[:, pattern_of.ravel()]

    def _hindcasts(self, past: Sequence[Hindcasts]) -> Hindcasts:
        """The members' own, combined as in `predict`."""
        spreads = np.array([each.spreads for each in past])
        forward = self._blend([each.values for each in past], [each.seasons for each in past], spreads)
        fitted, fitted_seasons, _ = self._blend(
            [each.fitted for each in past], [each.fitted_seasons for each in past], spreads
        )
        return Hindcasts(past[0].years, *forward, fitted, fitted_seasons)

    def _blend(self, values: list[Floats], seasons: list[Floats], spreads: Floats) -> tuple[Floats, Floats, Floats]:
        """f, s and d as (regions, years), from those of each member."""
        departures = np.array(seasons) - self.usual_seasons[..., None]
        serves = np.isfinite(values + departures)
        weights = self._weights(serves.reshape(len(serves), -1))
        level_weights, season_weights = (each.reshape(serves.shape) for each in weights)
        departures = np.nan_to_num(departures)
        forecasts = level_weights * values + (season_weights - level_weights) * departures
        is_used = level_weights > 0
        return (
            np.sum(np.where(is_used, forecasts, 0), axis=0),
            np.sum(season_weights * departures, axis=0),
            np.sum(np.where(is_used, level_weights * spreads, 0), axis=0),
        )


def _sources(history: Season, priors: Priors, progress: Progress) -> list[list[str]]:
    """The series in groups of one record, the fullest first. An index stays together."""
    by_index: dict[str, list[str]] = {}
    for name, window in history.features.windows.items():
        by_index.setdefault(window.index, []).append(name)
    records = {index: _held(history, names) for index, names in sorted(by_index.items())}
    groups: dict[str, list[str]] = {}
    for index in sorted(records, key=lambda index: -records[index].sum()):
        record = records[index]
        leads = [lead for lead in groups if (record & records[lead]).sum() >= SAME_RECORD * records[lead].sum()]
        fewest = FEWEST_YEARS_WITH_AGRONOMY if Agronomy.fit(history, by_index[index], priors) else FEWEST_YEARS
        if groups and not leads and record.any(axis=0).sum() < fewest:
            progress.warn(f"{first_few([index])} has under {fewest} years with yields, so it does not count yet.")
        else:
            groups.setdefault(leads[0] if leads else index, []).extend(by_index[index])
    return list(groups.values()) or [[]]


def _held(history: Season, names: Sequence[str]) -> Bools:
    """(regions, years): where any of these series has a value, in a year that has yields."""
    held = np.zeros(history.yields.shape, dtype=bool)
    for name in names:
        held |= np.isfinite(history.features.series[name])
    return held & np.isfinite(history.yields).any(axis=0)


def _own_record(history: Season, names: Sequence[str]) -> Season:
    """With the yields only of the regions and years that the source has."""
    held = _held(history, names)
    yields = np.where(held.any(axis=1, keepdims=True) & held.any(axis=0), history.yields, np.nan)
    return replace(history.only([*history.features.static, *names]), yields=yields)


def _is_observed(member: AutomaticPredictor, season: Season) -> Bools:
    columns = [season.features.column(name, season.year) for name in member.encoder.series]
    return np.any(np.isfinite(columns), axis=0) if columns else np.ones(season.graph.size, dtype=bool)


def _reliability(seasons: Floats, departures: Floats, guess: float) -> float:
    """κ: the slope of the yields' departures on a source's hindcast seasons from its third year, with the guess."""
    is_past_second_year = np.cumsum(np.isfinite(seasons).any(axis=0)) > 2
    pairs = np.array([seasons, departures])[..., is_past_second_year]
    pairs[:, np.isnan(pairs).any(axis=0)] = np.nan
    years = max(np.isfinite(pairs[0]).any(axis=0).sum() - 1, 0)
    found, true = np.nan_to_num(centred(pairs))
    slope = np.clip(np.sum(found * true) / (np.sum(found**2) + 1e-100), 0, 1)
    return float((years * slope + guess) / (years + 1))


def _covariance(departures: Floats, priors: Priors) -> Floats:
    """V, of (members, regions, years). A disaster, on which all sources agree, is weighed down as Student's t would.

    Weights from a few years' correlations swing between the sources, so all but the closest ones are discounted.
    """
    count = len(departures)
    sizes = np.nan_to_num(known_mean(departures.reshape(-1, departures.shape[2]).T ** 2))
    usual = np.median(sizes[sizes > 0]) if sizes.any() else 1.0
    flat = (departures / np.sqrt(priors.year_freedom + 1 + sizes / usual)).reshape(count, -1)
    known = np.isfinite(flat).astype(float)
    flat = np.nan_to_num(flat)
    squares = flat**2 @ known.T + 1e-100
    correlations = np.clip(flat @ flat.T / np.sqrt(squares * squares.T), 0, 1) ** priors.source_correlation_power
    np.fill_diagonal(correlations, 1)
    # Pairs that were seen in different places need not make a correlation matrix.
    values, vectors = np.linalg.eigh(correlations)
    deviations = np.sqrt(np.diag(squares) / np.maximum(known.sum(axis=1), 1))
    deviations = np.maximum(deviations / deviations.max(), 1e-6)
    return (vectors * np.maximum(values, LEAST_EIGENVALUE)) @ vectors.T * np.outer(deviations, deviations)
