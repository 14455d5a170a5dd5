"""What denoising gives back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..arrays import Bools, Floats, Ints, known_median
from ..data.panel import Panel
from ..reprs import short_repr


class Flag(IntEnum):
    """What was done to a value beyond smoothing: a gap was filled, or an outlier or a patch of haze was mended."""

    NONE = 0
    FILLED = 1
    OUTLIER = 2
    HAZE = 3

    @property
    def word(self) -> str | None:
        """As a flag field spells it."""
        return self.name.lower() if self else None


@dataclass(frozen=True)
class NoiseEstimate:
    """The noise variance `sigma2` and the smoothing weight `mu` of the variable `name` in a `year` (None if static)."""

    name: str
    year: int | None
    sigma2: float
    mu: float


@dataclass(frozen=True)
class Denoised:
    """What `denoise` gives: panels shaped like the one given, and the `estimates` of the noise in each column.

    `values` are denoised. `errors` are their standard errors, or None unless asked for. `flags` holds `Flag`s.
    """

    values: Panel
    errors: Panel | None
    flags: Panel
    estimates: list[NoiseEstimate]

    __repr__ = short_repr

    @property
    def sigma2(self) -> float:
        """The median over all columns; NaN if there is none."""
        return float(known_median(np.array([estimate.sigma2 for estimate in self.estimates])))

    @property
    def mu(self) -> float:
        """The median over all columns; NaN if there is none."""
        return float(known_median(np.array([estimate.mu for estimate in self.estimates])))

    def of(self, name: str) -> Denoised:
        """The result for one variable."""
        estimates = [estimate for estimate in self.estimates if estimate.name == name]
        errors = self.errors
        return Denoised(self.values.only([name]), errors and errors.only([name]), self.flags.only([name]), estimates)

    def after(self, earlier: Denoised) -> Denoised:
        """This result together with one for earlier years, without standard errors."""
        estimates = {(estimate.name, estimate.year): estimate for estimate in earlier.estimates + self.estimates}
        values = earlier.values.overlaid(self.values)
        flags = earlier.flags.overlaid(self.flags)
        return Denoised(values, None, flags, list(estimates.values()))


@dataclass(frozen=True, eq=False)
class Cleaned:
    """One denoiser's result for a (regions, years) block, with a σ² and a μ for each column.

    `flags` holds a `Flag` for each value that was given but set aside.
    """

    values: Floats
    errors: Floats | None
    flags: Ints
    sigma2: Floats
    mu: Floats

    @property
    def outliers(self) -> Bools:
        return self.flags == Flag.OUTLIER

    def columns(self, which: slice | np.ndarray) -> Cleaned:
        errors = None if self.errors is None else self.errors[:, which]
        return Cleaned(self.values[:, which], errors, self.flags[:, which], self.sigma2[which], self.mu[which])

    def rows(self, order: Ints) -> Cleaned:
        errors = None if self.errors is None else self.errors[order]
        return Cleaned(self.values[order], errors, self.flags[order], self.sigma2, self.mu)

    def spread_over(self, held: Bools) -> Cleaned:
        """This result with an empty column put in wherever `held` is False."""
        if held.all():
            return self
        blank = np.full((len(self.values), 1), np.nan)
        errors = None if self.errors is None else blank
        empty = Cleaned(blank, errors, np.zeros(blank.shape, dtype=np.int64), blank[0], blank[0])
        return Cleaned.joined([empty, self]).columns(np.cumsum(held) * held)

    @classmethod
    def joined(cls, parts: Sequence[Cleaned]) -> Cleaned:
        """The parts side by side."""
        errors = [part.errors for part in parts if part.errors is not None]
        return cls(
            np.hstack([part.values for part in parts]),
            np.hstack(errors) if errors else None,
            np.hstack([part.flags for part in parts]),
            np.concatenate([part.sigma2 for part in parts]),
            np.concatenate([part.mu for part in parts]),
        )
