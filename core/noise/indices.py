"""Which series are searched for cloud and haze, and what the two searches share.

See docs/method.md, "Which series are vegetation indices".
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import Floats, Ints
from ..data.measures import is_other_measure, is_vegetation
from ..errors import first_few
from ..progress import Progress
from .results import Flag
from .settings import NoiseSettings

# A series is judged by this many of its regions, taken evenly.
MOST_REGIONS = 1_000
# An anomaly has over this share of its values in this range, in units of its ninth decile. Snow and water lie above
# that range, and codes for no data under it.
ANOMALY_SHARE = 0.1
ANOMALY_RANGE = (-5.0, -0.4)
# Where an index has its ninth decile: as a fraction, or times 10,000.
INDEX_RANGES = ((0.1, 1.0), (1_000, 10_000))
# Cloud makes the squares of a series' dips outweigh those of its peaks by more than this. Rain and moisture have peaks.
DIPS_OVER_PEAKS = 1.5
# Thin cloud or haze nearby goes unseen, and pulls a mended value down. So this share of the correction counts as error.
UNSEEN_SHARE = 0.15


def is_searched(name: str, values: Floats, settings: NoiseSettings, is_monthly: bool = False) -> bool:
    """Whether cloud or haze is sought in a series, whose `values` are (regions, dates or months) in order of time.

    Every dry week would pass for cloud, so the settings widen the search to monthly series only.
    """
    if settings.haze is not None and (is_monthly or not settings.haze):
        return settings.haze
    values = values[:: -(-len(values) // MOST_REGIONS)]
    known = values[np.isfinite(values)]
    top = np.quantile(known, 0.9) if len(known) else 0
    lowest, highest = np.multiply(ANOMALY_RANGE, top)
    if top <= 0 or np.mean((lowest < known) & (known < highest)) > ANOMALY_SHARE:
        return False
    if is_vegetation(name):
        return True
    if is_other_measure(name) or not any(low < top <= high for low, high in INDEX_RANGES):
        return False
    values = np.where(np.abs(values) < -lowest, values, np.nan)
    before, middle, after = values[:, :-2], values[:, 1:-1], values[:, 2:]
    dips = np.fmax(np.minimum(before, after) - middle, 0)
    peaks = np.fmax(middle - np.maximum(before, after), 0)
    return bool(np.sum(dips**2) > DIPS_OVER_PEAKS * np.sum(peaks**2))


def log_search(flags: Mapping[str, Ints], others: Sequence[str], settings: NoiseSettings, progress: Progress) -> None:
    """Name the series that were searched, which have these `flags`, and the `others` that could have been."""
    if flags:
        mended = sum(int(np.sum(table == Flag.HAZE)) for table in flags.values())
        progress.info(f"Cloud or haze was sought in {first_few(list(flags))}, and mended in {mended:,} values.")
    if others and settings.haze is not False:
        progress.info(f"No cloud was sought in {first_few(others)}: name and values show no vegetation index.")
