"""USDA Quick Stats' rows: each reply is checked, and the last good one is kept in a file."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from functools import partial
from http import HTTPStatus
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ...data.names import slug
from ...errors import InputError
from ...progress import Progress
from .catalogue import NASS
from .client import Client, ServiceError
from .keeping import keep_table, kept_table, report_failures

_ADDRESS = NASS.address + "api_GET"
_NEEDED = ["short_desc", "agg_level_desc", "state_alpha", "year", "reference_period_desc", "Value"]
# It comes as a 400. So may a proxy's refusal, or another error.
_NO_ROWS = re.compile(rb'\s*\{\s*"error"\s*:\s*\[\s*"bad request - invalid query"\s*\]\s*\}\s*')


class Query(NamedTuple):
    """Quick Stats has no paging, so it is asked for one item of one state at a time."""

    state: str
    level: str
    item: str
    first_year: int

    def __str__(self) -> str:
        return f"{self.state} {self.level.lower()}: {self.item}"

    @property
    def filters(self) -> dict[str, str]:
        """What each row of the reply holds in these columns."""
        return {
            "source_desc": "SURVEY",
            "short_desc": self.item,
            "agg_level_desc": self.level,
            "state_alpha": self.state,
        }


def get_rows(client: Client, queries: Sequence[Query], key: str, folder: Path, progress: Progress) -> pd.DataFrame:
    """The rows of all the queries, as text. USDA revises its figures, so all are asked for anew."""
    paths = {query: folder / "quickstats" / f"{slug(' '.join(map(str, query)))}.csv.gz" for query in queries}
    tables = {query: kept_table(path, dtype=str, keep_default_na=False) for query, path in paths.items()}

    def fetch(query: Query) -> None:
        rows = ask_quick_stats(client, query, key)
        if (kept := tables[query]) is not None and not set(kept.year) <= set(rows.year):
            raise ServiceError(_ADDRESS, f'left out years that it gave before, which are in "{paths[query]}"')
        keep_table(paths[query], rows)
        tables[query] = rows

    errors = client.each(fetch, queries, progress)
    report_failures(NASS, "the figures of", errors, [query for query in errors if tables[query] is None], progress)
    return pd.concat(tables.values(), ignore_index=True)


def ask_quick_stats(client: Client, query: Query, key: str) -> pd.DataFrame:
    """The rows for a query, as text. They come as JSON, since a CSV that is cut at a line's end looks whole."""
    asked = query.filters | {"year__GE": str(query.first_year), "format": "JSON", "key": key}
    try:
        return client.parsed(_ADDRESS, partial(_rows_in, query), asked)
    except ServiceError as error:
        if error.status == HTTPStatus.BAD_REQUEST and _NO_ROWS.fullmatch(error.body):
            return pd.DataFrame(columns=_NEEDED)
        if error.status == HTTPStatus.UNAUTHORIZED:
            remedy = f"Check the key, or get a new one at {NASS.address}."
            raise InputError(f"Quick Stats refused the API key: {error} {remedy}") from None
        if error.status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE:
            raise ServiceError(_ADDRESS, "has too many rows for one query, and needs a later first year") from None
        raise


def _rows_in(query: Query, body: bytes) -> pd.DataFrame:
    rows = pd.DataFrame(json.loads(body)["data"], dtype=object)
    is_asked = rows[list(query.filters)].eq(pd.Series(query.filters)).all(axis=1)
    if not (is_asked & rows[_NEEDED].notna().all(axis=1) & (pd.to_numeric(rows.year) >= query.first_year)).all():
        raise ServiceError(_ADDRESS, "gave other rows than were asked for")
    return rows.where(rows.notna(), "").astype(str)
