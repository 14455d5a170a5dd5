"""The choices that shape denoising. Imports nothing heavy, so dialogs can read its defaults."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum

from ..errors import InputError


class Method(IntEnum):
    """How the noise is estimated: CropGraph's own way, the paper's clique detection, or Chen and Liu's bound."""

    AUTOMATIC = 0
    CLIQUES = 1
    UPPER_BOUND = 2


@dataclass(frozen=True)
class NoiseSettings:
    """How to denoise. A given `mu` asks for exactly (I + μL) x = y. A given `sigma2` replaces the `method`'s estimate.

    The paper's methods find the noise in cliques of `clique_size` regions. `seed` fixes Automatic's random draws.
    `haze` says whether Automatic looks for patches of haze: in every monthly series, in none or, if
    None, in those whose name and values are a vegetation index's. Unless False, dated indices lose their cloud.
    """

    method: Method = Method.AUTOMATIC
    mu: float | None = None
    sigma2: float | None = None
    clique_size: int = 5
    seed: int = 0
    haze: bool | None = None

    def __post_init__(self) -> None:
        for name, value in (("μ", self.mu), ("σ²", self.sigma2)):
            if value is not None and not (math.isfinite(value) and value >= 0):
                raise InputError(
                    f"{name} must be zero or more, but it is {value}. Leave it empty to have it estimated."
                )
        if self.clique_size < 2:
            raise InputError(f"A clique needs two regions or more, but the size is {self.clique_size}. Raise it.")

    @property
    def is_automatic(self) -> bool:
        """Whether Automatic does the work, which a given μ rules out."""
        return self.method == Method.AUTOMATIC and self.mu is None


@dataclass(frozen=True)
class CloudPriors:
    """Every tuned constant of the search for cloud in dated values. The symbols are those of docs/method.md."""

    # Of finding the curves and then the clouds. More change little.
    rounds: int = 6
    # A value keeps this share of its weight from the round before, or two that contradict each other would take turns.
    damping: float = 0.3
    # Shares and depths below are of the season's height: the value that nine in ten of its values stay under.
    wildest: float = 5.0
    # Seasons whose heights differ by this factor are in different units, and are not pooled.
    unit_ratio: float = 20.0
    # A dip lies this far under values both before and after it, within so many days.
    dip_depth: float = 0.2
    dip_days: float = 50.0
    # No crop grows by more than this in a day. A dip that begins faster and ends slower looks like a cut.
    fastest_growth: float = 0.035
    # Cuts count once they outnumber their mirror images by so many standard deviations. A region's own share of real
    # ones counts for half with this many.
    cut_score: float = 2.0
    region_cuts: float = 3.0

    # The normal's waves a year, and the weights λ of their roughness that are tried.
    waves: int = 10
    stiffnesses: tuple[float, ...] = (1e-4, 1e-3, 0.01, 0.1, 1.0, 10.0, 100.0, 1000.0)
    # A season has a normal if the others hold this share of its dates, to within a month.
    least_cover: float = 0.8
    # The anomaly's lengths ℓ in days, and the noise ratios μ, that are tried on so many regions.
    lengths: tuple[float, ...] = (10.0, 20.0, 40.0, 80.0, 160.0)
    noise_ratios: tuple[float, ...] = (0.003, 0.02, 0.1, 0.3, 1.0, 3.0)
    sampled_regions: int = 24

    # This share of clear values strays so many times as far, for snow, mowing or the angle of view.
    stray_share: float = 0.15
    stray_width: float = 2.5
    # A region's own variance counts for half with this many values, and a month's with this many dates.
    region_values: float = 10.0
    month_dates: float = 3.0

    # The share π of cloudy values is learned between these bounds.
    least_cloud: float = 0.01
    most_cloud: float = 0.6
    # Where `valid` sets this share of the values aside, a mask has been at work, and left this share of the odds.
    masked_share: float = 0.02
    missed_by_mask: float = 0.01
    # Cloud lowers by at least about this many standard deviations. What is thinner counts as noise.
    thinnest: float = 2.0
    # The neighbours' chance of cloud has this share in a region's.
    neighbours_share: float = 0.05
    # The map's pattern is compared within so many edges, and moves the log odds by at most so much.
    pattern_reach: int = 3
    most_pattern_evidence: float = 2.0
    # In standard errors only: the weight of cloud that no other date could show.
    missed_cloud: float = 4.0

    # A fall lasts once it is longer than so many days, and a spell of cloud that long has less than this chance.
    spell_days: float = 14.0
    spell_chance: float = 0.01
    # In a forecast: a latest value that falls by this share and so many standard deviations is at least half cloud.
    sharp_fall: float = 0.2
    sharp_score: float = 3.0
    # The chance that what was taken for cloud in the latest image is a real loss.
    loss_chance: float = 0.4
