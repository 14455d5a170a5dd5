"""What the user asks of denoising, and what comes back."""

from dataclasses import dataclass
from enum import IntEnum

from ..panel import Panel


class Method(IntEnum):
    AUTOMATIC = 0
    CLIQUES = 1
    UPPER_BOUND = 2


class Flag(IntEnum):
    NONE = 0
    FILLED = 1
    OUTLIER = 2


@dataclass(frozen=True)
class NoiseEstimate:
    """The noise variance and the smoothing weight of one variable in one year (None if static)."""

    name: str
    year: int | None
    sigma2: float
    mu: float


@dataclass(frozen=True)
class Denoised:
    """Panels shaped like the one given. `errors` (standard errors) is None unless asked for; `flags` holds `Flag`s."""

    values: Panel
    errors: Panel | None
    flags: Panel
    estimates: list[NoiseEstimate]
