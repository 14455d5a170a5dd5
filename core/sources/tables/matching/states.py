"""States and provinces by code, abbreviation and name, and the US counties whose code or name has changed."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import lru_cache
from typing import NamedTuple

from ....data.keys import code_key, loose_keys, name_key

_UNITED_STATES = """1 AL Alabama;2 AK Alaska;4 AZ Arizona;5 AR Arkansas;6 CA California;8 CO Colorado;9 CT Connecticut;
10 DE Delaware;11 DC District of Columbia;12 FL Florida;13 GA Georgia;15 HI Hawaii;16 ID Idaho;17 IL Illinois;
18 IN Indiana;19 IA Iowa;20 KS Kansas;21 KY Kentucky;22 LA Louisiana;23 ME Maine;24 MD Maryland;25 MA Massachusetts;
26 MI Michigan;27 MN Minnesota;28 MS Mississippi;29 MO Missouri;30 MT Montana;31 NE Nebraska;32 NV Nevada;
33 NH New Hampshire;34 NJ New Jersey;35 NM New Mexico;36 NY New York;37 NC North Carolina;38 ND North Dakota;
39 OH Ohio;40 OK Oklahoma;41 OR Oregon;42 PA Pennsylvania;44 RI Rhode Island;45 SC South Carolina;46 SD South Dakota;
47 TN Tennessee;48 TX Texas;49 UT Utah;50 VT Vermont;51 VA Virginia;53 WA Washington;54 WV West Virginia;
55 WI Wisconsin;56 WY Wyoming;72 PR Puerto Rico"""
_BRAZIL = """11 RO Rondônia;12 AC Acre;13 AM Amazonas;14 RR Roraima;15 PA Pará;16 AP Amapá;17 TO Tocantins;
21 MA Maranhão;22 PI Piauí;23 CE Ceará;24 RN Rio Grande do Norte;25 PB Paraíba;26 PE Pernambuco;27 AL Alagoas;
28 SE Sergipe;29 BA Bahia;31 MG Minas Gerais;32 ES Espírito Santo;33 RJ Rio de Janeiro;35 SP São Paulo;41 PR Paraná;
42 SC Santa Catarina;43 RS Rio Grande do Sul;50 MS Mato Grosso do Sul;51 MT Mato Grosso;52 GO Goiás;
53 DF Distrito Federal"""
_CANADA = """10 NL Newfoundland and Labrador;11 PE Prince Edward Island;12 NS Nova Scotia;13 NB New Brunswick;
24 QC Quebec;35 ON Ontario;46 MB Manitoba;47 SK Saskatchewan;48 AB Alberta;59 BC British Columbia;60 YT Yukon;
61 NT Northwest Territories;62 NU Nunavut"""
_AUSTRALIA = """1 NSW New South Wales;2 VIC Victoria;3 QLD Queensland;4 SA South Australia;5 WA Western Australia;
6 TAS Tasmania;7 NT Northern Territory;8 ACT Australian Capital Territory"""


class State(NamedTuple):
    """A state's official number in two digits, its abbreviation and its name."""

    fips: str
    code: str
    name: str


def _by_number(listed: str) -> dict[str, State]:
    entries = (entry.split(maxsplit=2) for entry in listed.split(";"))
    return {number: State(number.zfill(2), code, name) for number, code, name in entries}


def _by_spelling(states: dict[str, State]) -> dict[str, str]:
    return {name_key(text): number for number, state in states.items() for text in (number, state.code, state.name)}


US_STATES = _by_number(_UNITED_STATES)
_US_CODES = _by_spelling(US_STATES)
_COUNTRIES = (_US_CODES, *(_by_spelling(_by_number(listed)) for listed in (_BRAZIL, _CANADA, _AUSTRALIA)))


@lru_cache(maxsize=4_096)
def place_key(text: str) -> str:
    """The same for `01` and `1`, and for `IOWA` and `Iowa`."""
    return name_key(code_key(text))


def us_state(text: str) -> str:
    """The FIPS code, without a leading zero, of a state however it is written. Else nothing."""
    return _US_CODES.get(place_key(text), "")


def is_state_name(text: str) -> bool:
    """Whether a text is the name or the abbreviation of a state of any country that is listed here."""
    return not place_key(text).isdigit() and any(place_key(text) in codes for codes in _COUNTRIES)


def state_of_county(code: str) -> str:
    """The state that a five-digit county FIPS code lies in, or nothing."""
    digits = code_key(code)
    return us_state(digits[:-3]) if digits.isdigit() and len(digits) in (4, 5) else ""


def plain_state(text: str) -> str:
    """What two spellings of a state's name or code have in common, where no list tells more."""
    return place_key(text) if place_key(text).isdigit() or not text else next(iter(loose_keys(text)), "")


def common_spelling(theirs: Collection[str], ours: Collection[str]) -> Callable[[str], str] | None:
    """A function under which `19`, `IA` and `Iowa` are equal. None if the two lists of states cannot be compared."""

    def share(codes: dict[str, str]) -> float:
        sides = set(map(place_key, theirs)), set(map(place_key, ours))
        return min(len(side & codes.keys()) / len(side) for side in sides)

    if not theirs or not ours:
        return None
    plain = set(map(plain_state, theirs)) & set(map(plain_state, ours))
    is_named = not all(place_key(text).isdigit() for text in (*theirs, *ours))
    for codes in sorted(_COUNTRIES, key=lambda codes: -share(codes)):

        def spelling(text: str, codes: dict[str, str] = codes) -> str:
            return codes.get(place_key(text)) or plain_state(text)

        shared = set(map(spelling, theirs)) & set(map(spelling, ours))
        if share(codes) >= 0.5 and (shared or (share(codes) == 1 and (is_named or codes is _US_CODES))):
            return spelling
    return plain_state if plain else None


class County(NamedTuple):
    """A county's FIPS code and its name."""

    code: str
    name: str


class CountyChange(NamedTuple):
    """What a table's county is in a layer that lacks it. With `is_part`, it is only a part of that."""

    old: County
    new: County
    is_part: bool = False


# From the Census Bureau's list of changes since 1970. These are the same ground, so either may stand for the other.
_RENAMED = (
    (County("46113", "Shannon"), County("46102", "Oglala Lakota")),
    (County("02270", "Wade Hampton"), County("02158", "Kusilvak")),
    (County("12025", "Dade"), County("12086", "Miami-Dade")),
    (County("29193", "Ste. Genevieve"), County("29186", "Ste. Genevieve")),
    (County("02140", "Kobuk"), County("02188", "Northwest Arctic")),
    (County("32025", "Ormsby"), County("32510", "Carson City")),
)
# The first is now a part of the second.
_MERGED = (
    (County("51515", "Bedford City"), County("51019", "Bedford")),
    (County("51560", "Clifton Forge City"), County("51005", "Alleghany")),
    (County("51780", "South Boston City"), County("51083", "Halifax")),
    (County("51123", "Nansemond"), County("51800", "Suffolk City")),
    (County("46131", "Washabaugh"), County("46071", "Jackson")),
)
_CHANGES = (
    *(CountyChange(old, new) for old, new in _RENAMED),
    *(CountyChange(new, old) for old, new in _RENAMED),
    *(CountyChange(old, new, is_part=True) for old, new in _MERGED),
)
CHANGES_BY_CODE = {code_key(change.old.code): change for change in _CHANGES}
CHANGES_BY_NAME = {name_key(change.old.name): change for change in _CHANGES}
