"""The table of date forms: what each form means, and that it means the same wherever it holds."""

import datetime

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cropgraph.core import Panel
from cropgraph.core.data.calendar import Period
from cropgraph.core.data.dates.cells import parse_dates
from cropgraph.core.data.dates.fields import read_names
from cropgraph.core.data.dates.headings import read_headings
from cropgraph.core.sources.rasters.file_names import read_file_names
from support.tables import IOWA, read_text

DAYS = st.dates(datetime.date(1900, 1, 1), datetime.date(2100, 12, 31))


def periods_in_names(names):
    """As fields, headings and files."""
    readers = read_names, read_headings, read_file_names
    return [[read(names)[name].period for name in names] for read in readers]


def first_day_everywhere(text):
    days = {period.first_day for (period,) in periods_in_names([f"ndvi_{text}"])}
    return days | {parse_dates([text], "dates")[text], read_headings([text])[text].period.first_day}


@given(DAYS, st.sampled_from(["%Y%m%d", "%Y-%m-%d", "%Y_%m_%d", "%Y.%m.%d", "A%Y%j", "doy%Y%j"]))
def test_a_day_is_the_same_in_every_context(day, form):
    assert first_day_everywhere(day.strftime(form)) == {day}


@given(DAYS, st.sampled_from(["%G-W%V", "%GW%V", "%G_week%V"]))
def test_a_week_is_its_monday_in_every_context(day, form):
    assert first_day_everywhere(day.strftime(form)) == {day - datetime.timedelta(day.weekday())}


@pytest.mark.parametrize(("unit", "count"), [("dekad", 36), ("pentad", 72)])
@pytest.mark.parametrize("year", [2019, 2020])
def test_dekads_and_pentads_tile_the_year(year, unit, count):
    names = [f"{year}_{unit}{number}" for number in range(1, count + 1)]
    spans = [(name.period.first_day, name.moment.last_day) for name in read_file_names(names).values()]
    assert [day for span in spans for day in pd.date_range(*span)] == list(pd.date_range(f"{year}", f"{year}-12-31"))
    assert [first_day_everywhere(name) for name in names] == [{first} for first, _ in spans]


@pytest.mark.parametrize(
    ("names", "periods"),
    [
        (["evijun2019", "evijul2019"], [Period(2019, 6), Period(2019, 7)]),
        (["omar2019", "omar2020"], [Period(2019), Period(2020)]),
        (["yield_2009_10", "yield_2010_11"], [Period(2010), Period(2011)]),
        (["evi_2010_10", "evi_2010_11"], [Period(2010, 10), Period(2010, 11)]),
    ],
)
def test_siblings_settle_a_name_alike_in_every_context(names, periods):
    assert periods_in_names(names) == [periods] * 3


def test_a_frame_reads_a_shapefiles_months_as_a_layer_does():
    panel = Panel.from_frame(pd.DataFrame({"id": ["a"], "evijun2019": [0.4], "evijul2019": [0.6]}), "id")
    assert {name: values.item() for name, values in panel.series.items()} == {"evi_jun": 0.4, "evi_jul": 0.6}


def test_weeks_beside_a_word_in_the_header_import_as_they_do_in_rows(tmp_path):
    weeks = {f"2019-W{week}": week for week in range(27, 32)}
    across = f"fips,{','.join(f'vhi_{week}' for week in weeks)}\n19015,{','.join(map(str, weeks.values()))}"
    down = "fips,date,vhi\n" + "\n".join(f"19015,{week},{value}" for week, value in weeks.items())
    wide, long = (read_text(tmp_path, text, IOWA).fields for text in (across, down))
    assert list(wide) == list(long) and wide["vhi_jul_2019"][0] == long["vhi_jul_2019"][0] == pytest.approx(29, abs=0.5)


@pytest.mark.parametrize(
    ("name", "series"),
    [("vhi_week28_2019", "vhi_week28"), ("usdm_2019_07_D2", "usdm_D2_jul"), ("soc_2019_5_15", "soc_5_15")],
)
def test_forms_that_may_be_something_else_do_not_hold_in_a_fields_name(name, series):
    assert read_names([name])[name].series == series


@pytest.mark.parametrize("text", ["2019-W53", "2019-W00", "2019dek37", "2019-366", "31/02/2019", "0.20190701", "2019"])
def test_what_is_no_day_gives_none(text):
    assert parse_dates([text], "dates") == {text: None}
