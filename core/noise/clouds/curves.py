"""What a region's other dates foretell of each value: its normal n from other seasons, plus a smooth anomaly a.

The anomaly is a Matérn 3/2 process of length ℓ and unit variance, seen through noise of the variance μ.
"""

from __future__ import annotations

from itertools import product

import numpy as np

from ...arrays import Floats, Ints
from ...data.periods import MEAN_YEAR_DAYS
from ..settings import CloudPriors
from .seasons import DatedSeasons

# Values that go through the filter together. More would leave the processor's cache, and fewer wait for Python.
_VALUES_A_STEP = 4_000


def normals(seasons: DatedSeasons, values: Floats, weights: Floats, sample: Ints, priors: CloudPriors) -> Floats:
    """n, from `values` that have no gap: yearly waves through the donors' dates, or else the season's own level.

    The stiffness λ is the one that foretells the peers' `sample` best.
    """
    waves = np.arange(1, priors.waves + 1)
    angles = 2 * np.pi / MEAN_YEAR_DAYS * np.outer(seasons.days, waves)
    basis = np.column_stack([np.ones(len(angles)), np.cos(angles), np.sin(angles)])
    penalties = np.multiply.outer(priors.stiffnesses, np.diag(np.r_[1e-9, waves**4, waves**4]))
    weighted = basis * weights.mean(axis=1, keepdims=True)
    grams = np.tensordot(seasons.donors, [weighted[span].T @ basis[span] for span in seasons.spans], 1)
    moments = np.tensordot(seasons.donors, [weighted[span].T @ values[span] for span in seasons.spans], 1)
    inverses = np.linalg.inv(grams[:, None] + penalties)
    misfits = []
    for season, (span, rows) in enumerate(zip(seasons.spans, sample, strict=True)):
        errors = basis[span] @ inverses[season] @ moments[season][:, rows] - values[span, rows]
        misfits.append(np.sum(weights[span, rows] * errors**2, axis=(1, 2)))
    found = np.empty_like(values)
    for season, best in enumerate(np.argmin(seasons.peers @ np.array(misfits), axis=1)):
        span = seasons.spans[season]
        if seasons.donors[season].any():
            found[span] = basis[span] @ inverses[season, best] @ moments[season]
        else:
            found[span] = np.average(values[span], axis=0, weights=weights[span] + 1e-9)
    return found


def likeliest_kernel(
    seasons: DatedSeasons, anomalies: Floats, weights: Floats, sample: Ints, priors: CloudPriors
) -> tuple[Floats, Floats]:
    """For each date, the ℓ and μ under which its season's peers' `sample` is likeliest."""
    lengths, ratios = np.array(list(product(priors.lengths, priors.noise_ratios))).T
    anomalies, weights = (np.take_along_axis(table, sample[seasons.of], 1)[:, None] for table in (anomalies, weights))
    each_date = np.ones((len(anomalies), 1, 1))
    kernels = each_date * lengths[:, None], each_date * ratios[:, None]
    mean, _, explained, _, _ = _filtered(seasons.days, seasons.chains, anomalies, weights, *kernels)
    variances = 1 - explained + ratios[:, None]
    # The scale v is profiled out of the likelihood.
    log_determinants, squares, counts = (
        seasons.pooled(np.sum(weights * term, axis=2))
        for term in (np.log(variances), (anomalies - mean) ** 2 / variances, 1)
    )
    best = np.argmin(log_determinants + counts * np.log(squares + np.finfo(float).tiny), axis=1)[seasons.of]
    return lengths[best, None], ratios[best, None]


def left_out(
    seasons: DatedSeasons, anomalies: Floats, weights: Floats, lengths: Floats, ratios: Floats
) -> tuple[Floats, Floats]:
    """Each anomaly's mean and variance given all the others of its chain: two Kalman filters, joined.

    A value of weight w moves a filter w times as far as a clear one would.
    """
    days, chains = seasons.days, seasons.chains
    means, variances = np.empty((2, *anomalies.shape))
    width = max(_VALUES_A_STEP // (chains[-1] + 1), 1)
    for start in range(0, anomalies.shape[1], width):
        block = np.s_[:, start : start + width]
        given = (anomalies[block], weights[block], lengths, ratios)
        before = _filtered(days, chains, *given)
        after = _filtered(-days[::-1], chains[-1] - chains[::-1], *(table[::-1] for table in given))[:, ::-1]
        for step in range(0, len(days), dates := max(_VALUES_A_STEP // before.shape[2], 1)):
            at = np.s_[step : step + dates]
            means[block][at], variances[block][at] = _joined(before[:, at], after[:, at])
    return means, variances


def _filtered(days: Floats, chains: Ints, values: Floats, weights: Floats, lengths: Floats, ratios: Floats) -> Floats:
    """What the earlier dates foretell: the level, the slope, and the three entries of I minus their covariance.

    This is a Kalman filter of the level and ℓ times the slope, whose prior covariance is I. Over t = days / ℓ they move
    by exp(-t) [[1 + t, t], [-t, 1 - t]], here [[a, b], [-b, d]]. I minus their covariance, [[p, c], [c, q]], moves
    without any added noise. All chains take their first step together, then their second, and so on.
    """
    sizes = np.bincount(chains)
    longest_first = np.argsort(-sizes, kind="stable")
    starts = (np.cumsum(sizes) - sizes)[longest_first]
    elapsed = np.maximum(np.diff(days, prepend=days[0]), 0).reshape(-1, *[1] * (lengths.ndim - 1)) / lengths
    fading = np.exp(-elapsed)
    transitions = np.stack([fading * (1 + elapsed), fading * elapsed, fading * (1 - elapsed)])
    foretold = np.empty((5, *np.broadcast_shapes(values.shape, lengths.shape)))
    state = list(np.zeros((5, len(sizes), *foretold.shape[2:])))
    for step in range(sizes.max()):
        count = np.count_nonzero(sizes > step)
        # A slice copies nothing.
        dates = starts[:count] + step if count > 1 else slice(starts[0] + step, starts[0] + step + 1)
        level, slope, p, c, q = (entry[:count] for entry in state)
        a, b, d = transitions[:, dates]
        level, slope = a * level + b * slope, d * slope - b * level
        top, side = a * p + b * c, a * c + b * q
        p, c, q = a * top + b * side, d * side - b * top, d * (d * q - b * c) - b * (d * c - b * p)
        for table, entry in zip(foretold, (level, slope, p, c, q), strict=True):
            table[dates] = entry
        variance = 1 - p
        gain = weights[dates] / (variance + ratios[dates])
        # The innovation over its variance.
        scaled = gain * (values[dates] - level)
        level, slope = level + variance * scaled, slope - c * scaled
        level_gain = gain * variance
        state = [level, slope, p + level_gain * variance, c - level_gain * c, q + gain * c * c]
    return foretold


def _joined(before: Floats, after: Floats) -> tuple[Floats, Floats]:
    """The level's mean and variance, given the states of the forward and the backward filter."""
    # Precisions add up, less the prior's, which both hold. Seen from after, the slope has the other sign.
    one, other = _in_precisions(*before), _in_precisions(*after)
    level, slope = one[0] + other[0], one[1] - other[1]
    p, c, q = one[2] + other[2] - 1, one[3] - other[3], one[4] + other[4] - 1
    determinant = p * q - c * c
    return (q * level - c * slope) / determinant, q / determinant


def _in_precisions(level: Floats, slope: Floats, p: Floats, c: Floats, q: Floats) -> tuple[Floats, ...]:
    """A state in information form: the precision times the mean, and the three entries of the precision."""
    p, q = 1 - p, 1 - q
    inverse = 1 / (p * q - c * c)
    p, c, q = q * inverse, c * inverse, p * inverse
    return p * level + c * slope, c * level + q * slope, p, c, q
