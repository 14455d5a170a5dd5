"""Screening the user's choice of features: ones that are empty, that are no features, or that give the answer away."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...data.guessing import guess_id_field, guess_yield_field
from ...data.names import series_key
from ...data.panel import Panel
from ...errors import first_few
from ...progress import Progress
from ..season import Season

# No real feature correlates with the yield this closely; the yield in another unit, rounded, does.
SAME_AS_YIELD = 0.9995


def warn_of_odd_features(history: Season, chosen: Sequence[str], progress: Progress) -> None:
    """Warns of features that are ids or may leak the yield, and of `chosen` ones that the training years lack."""
    held = history.features.held_in()
    if counters := [name for name in history.features.static if _is_id(name, history.features)]:
        progress.warn(
            f"{first_few(counters)} only numbers the regions, so it tells nothing of the crop. Take it out of the "
            "features; each region's own level is learned anyway."
        )
    if harvests := [name for name in history.features.series if guess_yield_field([name])]:
        progress.warn(
            f"{first_few(harvests)} looks like another yield of the same year. That is not known before the "
            "harvest, so the forecast will look better than it can be in season. Take it out of the features."
        )
    if empty := [name for name in chosen if name not in held]:
        progress.warn(f"{first_few(empty)} has no value in the training years, so the model does without it.")
    for name, values in history.features.series.items():
        both = np.isfinite(values) & np.isfinite(history.yields)
        pair = (values[both], history.yields[both])
        if both.sum() > 10 and min(map(np.ptp, pair)) > 0 and abs(np.corrcoef(*pair)[0, 1]) > SAME_AS_YIELD:
            progress.warn(f'"{name}" follows the yield almost exactly. If it is made from it, it leaks the answer.')


def _is_id(name: str, panel: Panel) -> bool:
    """Whether a field is an id: by its name, or as it repeats the ids or counts the rows."""
    values = panel.static[name]
    is_counter = len(values) > 10 and np.array_equal(np.diff(np.sort(values)), np.ones(len(values) - 1))
    repeats_ids = all(key.isdecimal() and int(key) == value for key, value in zip(panel.ids, values, strict=True))
    by_name = series_key(name) in ("fid", "objectid", "ogcfid", "oid", "gid") or guess_id_field([name]) is not None
    return is_counter or repeats_ids or by_name
