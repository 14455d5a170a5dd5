import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cropgraph.core import Graph, InputError, read_weights, write_weights
from support.simulated import edge_set, random_graph


@given(st.integers(2, 20), st.integers(0, 999), st.sampled_from(["gal", "gwt"]))
def test_a_graph_with_an_island_comes_back(tmp_path, count, seed, kind):
    joined = random_graph(count, seed)
    graph = Graph.from_edges([*joined.ids, "Isle of Man"], joined.edges, joined.weights)
    write_weights(graph, tmp_path / f"w.{kind}")
    back = read_weights(tmp_path / f"w.{kind}", graph.ids)
    assert edge_set(back.edges) == edge_set(graph.edges)
    np.testing.assert_array_equal(back.weights, graph.weights if kind == "gwt" else 1)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("w.gal", "0 3 layer id\n1 1\n2\n2 1\n1\n", "cut short"),
        ("w.gal", "2\n1 2\n2\n", "promises 2 neighbours"),
        ("w.gwt", "0 2 layer id\n1 2\n", "Line 2"),
        ("w.gwt", "0 2 layer id\n8 9 1\n", r'No id.*"8".*"1"'),
        ("w.gwt", "from,to,weight\n", "no weights file"),
        ("w.txt", "2\n", "End its name"),
    ],
)
def test_a_bad_file_says_why(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        read_weights(tmp_path / name, ["1", "2", "3"])


@given(st.text("0123 \n.-x", max_size=30), st.sampled_from(["w.gal", "w.gwt"]))
def test_any_text_gives_a_graph_or_our_error(tmp_path, text, name):
    (tmp_path / name).write_text("2\n" + text)
    try:
        assert (read_weights(tmp_path / name, ["1", "2", "3"]).weights > 0).all()
    except InputError as error:
        assert str(error).endswith(".")
