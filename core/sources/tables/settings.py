"""The user's choices, for what cannot be inferred from a table. Imports nothing heavy."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ...errors import InputError

SHEET_ENDINGS = ("xlsx", "xlsm", "xls", "ods", "parquet")
JSON_ENDINGS = ("json", "geojson")
TABLE_ENDINGS = ("csv", "tsv", "txt", "tab", "dat", *SHEET_ENDINGS, *JSON_ENDINGS)


@dataclass(frozen=True)
class TableSettings:
    """How `import_table` reads a table. Whatever is left empty is told from the table.

    `key_columns` are one column of ids or names, or a state's and a county's. `year_column` holds years or dates, and
    `value_columns` the numbers. One name may stand for a list of one. `series_name` names the only series, or goes
    before the names of several. `total` sums the rows of a month, or of a day, in place of averaging them. `no_data`
    is a fill value, `decimal_mark` is "." or ",", and `sheet` is a workbook's sheet, a file in a zip, or "*" for all.
    Without `make_fields`, there are only the values by date, and the limit on fields does not apply. `held` has
    the fields of earlier imports, each with its entry in that import's `origins`: the other years of a month.
    Values of calendar years before `first_year` or after `last_year` are left out, and static ones are kept.
    `encoding` names a text's codec, such as "gbk"; empty reads UTF-8, UTF-16 or Windows-1252. `date_pattern` says
    how the column of dates is written, such as "%d/%m/%Y".
    """

    key_columns: Sequence[str] = ()
    year_column: str = ""
    value_columns: Sequence[str] = ()
    series_name: str = ""
    total: bool = False
    no_data: float | None = None
    decimal_mark: str | None = None
    sheet: str = ""
    make_fields: bool = True
    held: Mapping[str, str] = field(default_factory=dict, hash=False, repr=False)
    first_year: int | None = None
    last_year: int | None = None
    encoding: str = ""
    date_pattern: str = ""

    def __post_init__(self) -> None:
        for name in ("key_columns", "value_columns"):
            if isinstance(given := getattr(self, name), str):
                object.__setattr__(self, name, (given,) if given else ())
        if self.decimal_mark not in (None, "", ".", ","):
            raise InputError(f'The decimal mark is "{self.decimal_mark}". Give "." or ",", or None to have it told.')
        if self.first_year and self.last_year and self.first_year > self.last_year:
            raise InputError(f"The first year, {self.first_year}, is after the last, {self.last_year}. Swap them.")
        try:
            "".encode(self.encoding or "utf-8")
        except (LookupError, ValueError) as error:
            raise InputError(
                f'There is no encoding "{self.encoding}". Give one such as windows-1251, gbk or cp932, or none.'
            ) from error
