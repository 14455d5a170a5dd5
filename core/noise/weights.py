"""Which weights belong to which variable."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..data.names import slug
from ..data.panel import Panel
from ..errors import InputError, first_few


def paired(panel: Panel, offered: Panel) -> dict[str, str]:
    """For each variable that has one, the offered variable that weighs it.

    That is one of the same month, or else one with no month. Of several, it is the one that names the variable's index.
    One that names another of the panel's indices weighs only that.
    """
    names = [*panel.series, *panel.static]
    indices = {name: _words(panel.window(name).index) for name in names}
    pairs = {}
    for name in names:
        ranks = {}
        for other in (*offered.static, *(offered.series if name in panel.series else ())):
            month = offered.window(other).month
            words = _words(offered.window(other).index)
            is_named = indices[name] <= words
            is_of_another = not is_named and any(index and index <= words for index in indices.values())
            if other != name and month in (None, panel.window(name).month) and not is_of_another:
                ranks[other] = (month is not None, is_named)
        best = [other for other, rank in ranks.items() if rank == max(ranks.values())]
        if len(best) > 1:
            raise InputError(
                f'{first_few(best)} could each be the weight of "{name}". Choose one, or put the name of the index '
                "in the name of its weight, as in evi_count_jul_2019."
            )
        if best:
            pairs[name] = best[0]
    return pairs


def renamed(offered: Panel, pairs: dict[str, str]) -> Panel:
    """The offered weights under the names of the variables that they weigh, as `denoise` takes them."""
    series = {name: offered.series[other] for name, other in pairs.items() if other in offered.series}
    static = {name: offered.static[other] for name, other in pairs.items() if other in offered.static}
    return replace(offered, series=series, static=static)


def precisions_of(errors: Panel) -> Panel:
    """Weights from standard errors. An error of zero counts as the smallest other one, and a negative one stays so."""

    def inverted(values: Floats) -> Floats:
        least = np.min(values, where=values > 0, initial=np.inf)
        if np.isinf(least):
            return np.where(values < 0, values, np.nan)
        return np.where(values < 0, values, np.maximum(values, least) ** -2.0)

    series = {name: inverted(values) for name, values in errors.series.items()}
    return replace(errors, series=series, static={name: inverted(values) for name, values in errors.static.items()})


def _words(index: str) -> set[str]:
    return set(slug(index).split("_")) - {""}
