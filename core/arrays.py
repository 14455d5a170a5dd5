"""The array types that pass between modules, and statistics that skip their gaps."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Days = NDArray[np.datetime64]
Label = TypeVar("Label")


def known_mean(values: Floats) -> Floats:
    """The mean along the last axis, skipping gaps; NaN, without a warning, where there is nothing else."""
    counts = np.isfinite(values).sum(axis=-1)
    return np.where(counts > 0, np.nansum(values, axis=-1) / np.maximum(counts, 1), np.nan)


def known_rms(values: Floats) -> Floats:
    """The root mean square along the last axis, skipping gaps."""
    return np.sqrt(known_mean(values**2))


def centred(values: Floats) -> Floats:
    """The values less their mean along the last axis."""
    return values - known_mean(values)[..., None]


def known_median(values: Floats, axis: int = -1) -> Floats:
    """The median along an axis, skipping gaps. NaN, without a warning, where there is no value."""
    ordered = np.sort(np.moveaxis(values, axis, -1), axis=-1)
    if not ordered.shape[-1]:
        return np.full(ordered.shape[:-1], np.nan)
    last = np.maximum(np.isfinite(ordered).sum(axis=-1, keepdims=True) - 1, 0)
    return (np.take_along_axis(ordered, last // 2, -1) + np.take_along_axis(ordered, (last + 1) // 2, -1))[..., 0] / 2


def with_values(labels: Sequence[Label], values: Floats) -> list[Label]:
    """The labels of the columns that hold a value."""
    return [label for label, held in zip(labels, np.any(np.isfinite(values), axis=0), strict=True) if held]
