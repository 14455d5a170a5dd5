"""Dates that are written as the user says: by the codes of `strftime`, `{dekad}` and `{pentad}`."""

from __future__ import annotations

import re

from ...errors import InputError
from .forms import FoundDate, date_of

# A number that touches no other may lack its leading zeros.
_TWO = "[0-9]{2}|(?<![0-9])[0-9](?![0-9])"
# Each code's group in `forms`, and what it matches.
_CODES = {
    **{"%Y": ("year", "[0-9]{4}"), "%G": ("year", "[0-9]{4}"), "%y": ("year", "[0-9]{2}"), "%V": ("week", _TWO)},
    **{"%m": ("month", _TWO), "%b": ("month_name", "[a-z]{3}"), "%B": ("month_name", r"[^\W\d_]{3,10}")},
    **{"%d": ("day", _TWO), "%j": ("day_of_year", "[0-9]{3}|(?<![0-9])[0-9]{1,2}(?![0-9])")},
    **{"%H": ("hour", _TWO), "%M": ("minute", _TWO), "%S": ("seconds", _TWO)},
}


class DatePattern:
    """A dekad or a pentad counts through the month where the pattern has one, and else through the year."""

    def __init__(self, text: str) -> None:
        has_month = re.search("%[mbB]", text)
        codes = _CODES | {f"{{{unit}}}": (unit, "0?[1-6]" if has_month else _TWO) for unit in ("dekad", "pentad")}
        parts = re.findall(r"%.?|\{\w*\}|.", text.replace("\\", "/"))
        groups = [codes[part][0] if part in codes else "" for part in parts if part[0] in "%{"]
        is_whole = "year" in groups and (has_month or "day" not in groups)
        if not is_whole or not all(groups) or len(set(groups)) < len(groups):
            raise InputError(
                f'The date pattern "{text}" cannot be used. It needs a year, and a month beside a day. Use each of %Y, '
                "%y, %m, %b, %B, %d, %j, %V (the ISO week), %H, %M, %S, {dekad} and {pentad} at most once."
            )
        pieces = ("(?P<{}>{})".format(*codes[part]) if part in codes else re.escape(part) for part in parts)
        # It never begins within a number.
        self._pattern = re.compile("(?!(?<=[0-9])[0-9])" + "".join(pieces), re.I)

    def find(self, text: str) -> FoundDate | None:
        """The last date in a text. One that more digits follow, such as a time, counts only if there is no other."""
        matches = (self._pattern.match(text, at) for at in range(len(text)))
        dates = [date for match in matches if match and (date := date_of(match))]
        return max(reversed(dates), key=lambda date: not text[date.match.end() :][:1].isdecimal(), default=None)
