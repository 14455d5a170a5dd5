"""Bytes to text, and text to cells, against Python's own codecs and csv module."""

import csv
import io
from itertools import zip_longest

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cropgraph.core import InputError
from cropgraph.core.progress import UNWATCHED
from cropgraph.core.sources.tables.text import text_grid
from cropgraph.core.text import decode

WESTERN = ["Unaí", "É", "€/t", "µg", "…", "¹", "°C", "\xa0", "‰", "(D)", ";;;", "1,5", "\n", "coding: cp1252"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@given(st.data())
def test_the_usual_encodings_need_no_name(encoding, data):
    words = WESTERN if encoding == "cp1252" else [*WESTERN, "黑龙江省", "Курская", "−", "🌽"]
    text = ";".join(data.draw(st.lists(st.sampled_from(words), min_size=1)))
    assert decode(text.encode(encoding), "It").text == text


@pytest.mark.parametrize("data", [b"a,\x81", "a,b".encode("utf-16-le")])
def test_other_bytes_are_refused(data):
    with pytest.raises(InputError, match="It is not text in UTF-8, UTF-16 or Windows-1252"):
        decode(data, "It")


PIECES = ["a", "1", " ", ",", ";", "\t", "|", "\n", "\n\n", '"', '""', ',"', '",', "," * 40]


@given(st.lists(st.sampled_from(PIECES), max_size=25), st.sampled_from(",;\t|"), st.sampled_from([0, 198, 250]))
@settings(max_examples=400)
def test_ragged_and_quoted_text_gives_the_cells_that_the_csv_module_does(pieces, delimiter, rows_before):
    text = f"sep={delimiter}\n" + f"x{delimiter}y\n" * rows_before + "".join(pieces) + "\nend"
    rows = list(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t"))
    if rows[-1] != ["end"]:
        with pytest.raises(InputError, match=f"Row {len(rows)} of it opens a quote"):
            text_grid(text, "it", UNWATCHED)
        return
    expected = [[cell.strip() for cell in cells] for cells in zip_longest(*rows, fillvalue="")]
    found = [column.map(str).tolist() for column in text_grid(text, "it", UNWATCHED).columns]
    assert found == expected[: len(found)] and not any(map(any, expected[len(found) :]))
