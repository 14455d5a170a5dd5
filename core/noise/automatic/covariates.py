"""The part of a lone field that the similarity fields explain. See docs/method.md, "Noise or real detail"."""

from __future__ import annotations

import numpy as np
from scipy.special import softmax

from ...arrays import Floats
from .filters import GraphSample
from .model import SpectralFit

# The grid of the ridge penalty α, over the mean information in a direction of β.
RIDGE_PENALTIES = np.geomspace(1e2, 1e-4, 25)


def covariate_part(sample: GraphSample, fit: SpectralFit, covariates: Floats) -> Floats:
    """Fβ for each column, from standardised (regions, covariates) F.

    β is the posterior mean in y = Fβ + e, where e follows the fitted model and β ~ N(0, I / α). In graph frequencies
    the entries of e are independent, so this is a weighted ridge regression. α is averaged over by its likelihood.
    """
    inputs = sample.spectra(covariates[sample.rows])
    precisions = fit.model.diagonals(sample.frequencies) / fit.model.sigma2
    slopes = []
    for precision, target in zip(precisions.T, fit.spectra.T, strict=True):
        weighted = inputs.T * precision
        # Along the axes of the information matrix, each α gives β by a division.
        information, axes = np.linalg.eigh(weighted @ inputs)
        moments = axes.T @ weighted @ target
        penalties = RIDGE_PENALTIES[:, None] * max(information.mean(), 1e-300)
        precision_of_slopes = information + penalties
        log_evidence = 0.5 * np.sum(moments**2 / precision_of_slopes - np.log1p(information / penalties), axis=1)
        slopes.append(axes @ (softmax(log_evidence) @ (moments / precision_of_slopes)))
    return covariates @ np.transpose(slopes) * fit.scales
