"""The names that earlier releases gave to imported fields, which scripts and stored models still use.

Of a table they kept a header such as `rain_2019_07`, `Safra 24/25` or `Ocak 2020`, after the name for the series if one
was given. A month, a week or a semester that they did not know led the name, as a crop does: `maret_padi_2019`.
Of a raster they kept words that only tell its files apart.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from ..calendar import Period
from .files import EXTREME, NAMES_OF_BOTH_EXTREMES, are_editions
from .months import WORD, index_of, joined, month_named, months_meant, split_month, with_month
from .series import series_key, signed_slug
from .stamps import month_in, read_names
from .table_dates import SEASON, STATUS, read_headings, season_in, spelled_period, without_status

_NUMBERED_MONTH = re.compile(r"(.*?)(?:^|[\W_])(?:(?:m|month_?)0?([1-9]|1[0-2])|(0[1-9]|1[0-2]))", re.I)
_YEAR = re.compile(r"(?<![0-9])(?:1[89]|2[01])[0-9]{2}")
_SLUGGED_SEASON = re.compile(r"(?<![0-9])(?<![0-9]_)([0-9]{2})_(?=[0-9]{2}$)")
_LEADING_STEP = re.compile(r"(?:week_([0-9]+)|dekad_([0-9]+))_(.+)_([0-9]{4})")
_LEADING_SEMESTER = re.compile(r"(?:[^\W\d]+_)?(?P<year>[0-9]{4})_?(?P<part>[^\W_]{1,3})_(?P<index>.+)_(?P=year)")
# A unit's spelling or a status that once split a series, and the word for a season under a variable's heading.
_DROPPED = re.compile(rf"^(?:[^\W_]+_(?:p[eo]r_)?(?:ac|acre|ha|hect[aá]rea?)|{STATUS})_|(?<=_){SEASON}_")
_TWO_DIGITS = re.compile(r"(?<![0-9])[0-9]{2}(?![0-9])")
_RASTER_MONTH = re.compile(r"(.+?)_?(?:month_?|m)?(?<![0-9])(0?[1-9]|1[0-2])")
# What was kept of the names of NOAA's vegetation health files, and of the file's name before a band called B1.
_LEFT_OVER = re.compile(r"vhp_g[0-9]+_c07_[a-z0-9]+_p_(?:vh_|sm_)?|^.+_(?=b1$)")


def current_series(former: str) -> str:
    """`rain_jul` for `rain_07` or `temmuz_rain`, and `value_jul` for `Jul` or `m7`."""
    index, month = split_month(former)
    if not month and (found := _NUMBERED_MONTH.fullmatch(former)):
        index, month = found[1], int(found[2] or found[3])
    for word in () if month else WORD.finditer(former):
        if len(months := months_meant(word[0])) == 1 or month_named(word[0]):
            index, month = joined(former[: word.start()], former[word.end() :]), month_named(word[0]) or months.pop()
            break
    return with_month(index or "value", month)


def holds_date(former: str) -> bool:
    """Whether a name that was static may now be a dated field's. A static `clay` is never the field `clay_2019`."""
    return bool(read_names([former]) or season_in(_SLUGGED_SEASON.sub(r"\1/", former)))


def current_name(former: str, names: Sequence[str]) -> str | None:
    """Among `names`, the one field that an import now makes in place of that one."""
    return _current_column(former, names) or current_raster_field(former, names)


def _current_column(former: str, names: Sequence[str]) -> str | None:
    by_index = _periods_by_index(tuple(names))
    # The only column of a table took the name for the series, without its date.
    if len(alone := by_index.get(series_key(former), {})) == 1:
        return next(iter(alone))
    for index, periods in _readings(former):
        if members := by_index.get(series_key(signed_slug(index))) or by_index.get(series_key(index or "value")):
            fitting = [name for name, period in members.items() if period in periods]
            return fitting[0] if len(fitting) == 1 else None
    return None


def in_another_year(former: str, years_later: int, has_month: bool) -> str:
    """`rain_2020_07` of `rain_2019_07`, and `yield_2020/21` of `yield_2019/20`."""
    if not (has_month and _YEAR.search(former)):
        former = _TWO_DIGITS.sub(lambda found: f"{(int(found[0]) + years_later) % 100:02d}", former)
    return _YEAR.sub(lambda found: str(int(found[0]) + years_later), former)


@lru_cache(maxsize=2)
def _periods_by_index(names: tuple[str, ...]) -> dict[str, dict[str, Period]]:
    by_index: dict[str, dict[str, Period]] = {}
    for name, (series, period) in read_names(names).items():
        by_index.setdefault(series_key(index_of(series) or "value"), {})[name] = period
    return by_index


def _readings(former: str) -> Iterator[tuple[str, set[Period]]]:
    """Each index that the name may stand for, the likeliest first, with the periods that it may mean."""
    if found := _LEADING_STEP.fullmatch(former):
        week, dekad, index, year = found.groups()
        day = spelled_period(f"{year}-W{week}" if week else f"{year}dek{dekad}")
        yield index, {day.whole_month} if day else set()
    if found := _LEADING_SEMESTER.fullmatch(former):
        yield joined(found["part"], found["index"]), {Period(int(found["year"]))}
    former = without_status(_SLUGGED_SEASON.sub(r"\1/", former))
    cuts = [("", former), *((former[: at.start()], former[at.end() :]) for at in re.finditer("_", former))]
    shortened = []
    for given, header in cuts:
        if not (heading := read_headings([header]).get(header)):
            continue
        index = joined(given, heading.rest)
        if heading.is_field_name:
            index, month = split_month(current_series(with_month(index, heading.period.month)))
            yield index, {Period(heading.period.year, month or 0)}
            continue
        periods = {heading.period.whole_month}
        # Without the other headers, 2010_11 may be a season or a month.
        if (season := season_in(header)) and (monthly := month_in(header)):
            periods = {Period(season[0]), monthly[0]}
        yield index, periods
        shortened += [(given, periods)] if given else []
    # The name for the series now replaces the header's own word, where it once went before it.
    yield from reversed(shortened)
    if (plain := _DROPPED.sub("", former)) != former:
        yield from _readings(plain)


def current_raster_series(former: str, series: Iterable[str]) -> str | None:
    """Among `series`, the one that Import rasters now makes in place of that one."""
    fitting = [name for name in set(series) if _is_now(former, name)]
    return fitting[0] if len(fitting) == 1 else None


def current_raster_field(former: str, names: Sequence[str]) -> str | None:
    """As `current_raster_series`, for a field among those of its year."""
    then = read_names([former]).get(former)
    if not then or not former.endswith(f"_{then.period.year}"):
        return None
    fields = {series: name for name, (series, period) in read_names(names).items() if period.year == then.period.year}
    return fields.get(current_raster_series(then.series, fields) or "")


def _is_now(former: str, series: str) -> bool:
    old, old_month = split_month(former)
    new, month = split_month(series)
    if month and not old_month and (numbered := _RASTER_MONTH.fullmatch(old)):
        old, old_month = numbered[1], int(numbered[2])
    is_parted = old in NAMES_OF_BOTH_EXTREMES and bool(re.fullmatch(rf"{old}_(?:{EXTREME})", new))
    return month == old_month and (is_parted or are_editions(_LEFT_OVER.sub("", old), new))
