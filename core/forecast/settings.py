"""The choices that shape a yield model. Imports nothing heavy, so dialogs can read its defaults."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from ..errors import InputError

COVERAGE = 0.9
PAPERS_MUS = (0.001, 0.01)


class ModelType(IntEnum):
    """The yield model: CropGraph's own, or the paper's plain XGBoost."""

    AUTOMATIC = 0
    PLAIN = 1


@dataclass(frozen=True)
class ModelSettings:
    """`model_type` chooses the yield model, and `seed` fixes its random choices.

    The rest are plain XGBoost's, and Automatic does not read them: the number of `trees`, their `learning_rate` and
    `max_depth`, and the `row_share` and `feature_share` that each tree samples.
    """

    model_type: ModelType = ModelType.AUTOMATIC
    seed: int = 0
    trees: int = 300
    learning_rate: float = 0.05
    max_depth: int = 4
    row_share: float = 0.8
    feature_share: float = 0.8

    def __post_init__(self) -> None:
        shares = (self.learning_rate, self.row_share, self.feature_share)
        if not (self.trees >= 1 and self.max_depth >= 1 and all(0 < share <= 1 for share in shares)):
            raise InputError("Trees and depth must be 1 or more. The learning rate and the shares must be in (0, 1].")
