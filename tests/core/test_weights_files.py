import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cropgraph.core import (
    Cancelled,
    Graph,
    InputError,
    LimitError,
    Places,
    Progress,
    limits,
    read_weights,
    write_weights,
)
from cropgraph.core.graph import weights_files
from cropgraph.core.graph.settings import WeightsKeys, WeightsValues
from cropgraph.core.graph.weights import links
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
        ("w.gwt", "0 2 layer id\n1 2 1 4\n2 1 1 4\n", "Line 2"),
        ("w.gwt", "0 2 layer id\n1 2 1 4 5\n2 1 1\n", "Line 2"),
        ("w.gwt", "\n0 2 layer id\n1 2 1\n\n2 1 heavy\n", "Line 5"),
        ("w.gwt", "0 2 layer id\n1 2 0.5\n2 1 0,5\n", "not all written one way"),
        ("w.gwt", "0 2 layer id\n", "nothing after its first line"),
        ("w.gwt", "0 2 layer id\n8 9 1\n9 8 1\n", r'No id.*"8".*"1"'),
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


def scattered(count=40, seed=0, geographic=False):
    """Regions at random places, the distances between them, and each one's three nearest."""
    xy = np.random.default_rng(seed).uniform(0, 1, (count, 2))
    xy = xy * 4 + (10, 58) if geographic else xy * 300
    apart = np.linalg.norm(xy[:, None] - xy, axis=2)
    pairs = [(i, j) for i in range(count) for j in np.argsort(apart[i])[1:4].tolist()]
    return Places(xy, geographic), apart, pairs


def undirected(pairs):
    return {(min(pair), max(pair)) for pair in pairs}


def read(tmp_path, name, text, ids, places=None, **options):
    """The graph, and the warnings."""
    (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    warnings = []
    return read_weights(tmp_path / name, ids, places, Progress(warn=warnings.append), **options), warnings


def gwt(header, pairs, keys, value=lambda i, j: 1):
    return header + "\n" + "".join(f"{keys[i]} {keys[j]} {value(i, j):18.9g}\n" for i, j in pairs)


def gal(header, pairs, keys):
    lists = [[str(keys[j]) for i, j in pairs if i == row] for row in range(len(keys))]
    return header + "\n" + "".join(f"{keys[at]} {len(found)}\n{' '.join(found)}\n" for at, found in enumerate(lists))


SHUFFLED = np.random.default_rng(1).permutation(40)
IDS = {"codes": 19001 + 2 * SHUFFLED, "from 0": np.arange(40), "from 1": np.arange(1, 41), "shuffled": SHUFFLED + 1}


@pytest.mark.parametrize("ids", IDS)
@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize(("name", "header"), [("w.gal", "40"), ("w.gwt", "0 40 unknown unknown")])
def test_row_numbers_are_rows_whatever_the_ids(tmp_path, ids, first, name, header):
    places, _, pairs = scattered()
    text = (gal if name == "w.gal" else gwt)(header, pairs, range(first, 40 + first))
    graph, warnings = read(tmp_path, name, text, list(map(str, IDS[ids])), places)
    assert edge_set(graph.edges) == undirected(pairs) and not warnings


@pytest.mark.parametrize("ids", IDS)
@pytest.mark.parametrize("header", ["40", "0 40 farms id", '0 40 "my farms" id'])
@pytest.mark.parametrize("is_sorted", [False, True])
def test_ids_are_ids_even_where_they_could_be_rows(tmp_path, ids, header, is_sorted):
    places, _, pairs = scattered()
    listed = sorted(pairs, key=lambda pair: IDS[ids][pair[0]]) if is_sorted else pairs
    graph, warnings = read(tmp_path, "w.gwt", gwt(header, listed, IDS[ids]), list(map(str, IDS[ids])), places)
    assert edge_set(graph.edges) == undirected(pairs) and not warnings


def test_row_numbers_under_the_name_of_a_field_are_rows(tmp_path):
    places, _, pairs = scattered()
    for ids in ("codes", "from 0"):
        text = gwt("0 40 farms id", pairs, range(1, 41))
        graph = read(tmp_path, "w.gwt", text, list(map(str, IDS[ids])), places)[0]
        assert edge_set(graph.edges) == undirected(pairs)


def test_row_numbers_of_another_order_or_count_do_not_pass_in_silence(tmp_path):
    places, _, pairs = scattered()
    text = gal("40", pairs, range(1, 41))
    ids = list(map(str, IDS["codes"]))
    assert "as far apart as any two" in read(tmp_path, "w.gal", text, ids, places, rows=SHUFFLED)[1][0]
    with pytest.raises(InputError, match="numbers 40 rows, but the layer has 30"):
        read(tmp_path, "w.gal", text, list(map(str, range(30))))


def test_two_plausible_readings_are_refused_until_one_is_chosen(tmp_path):
    square = Places(np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]]))
    text = gal("4", [(0, 1), (1, 0)], range(1, 5))
    ids = ["4", "3", "2", "1"]
    with pytest.raises(InputError, match=r"ids or row numbers from 1.*KEYS"):
        read(tmp_path, "w.gal", text, ids, square)
    for keys, edge in ((WeightsKeys.IDS, [2, 3]), (WeightsKeys.ROW_NUMBERS, [0, 1])):
        assert read(tmp_path, "w.gal", text, ids, square, keys=keys)[0].edges.tolist() == [edge]


@pytest.mark.parametrize(("geographic", "unit"), [(False, 1000), (False, 0.621), (False, 0.001), (True, 1)])
def test_distances_become_strengths(tmp_path, geographic, unit):
    places, apart, pairs = scattered(geographic=geographic)
    ids = list(map(str, IDS["codes"]))
    text = gwt("0 40 farms id", pairs, ids, lambda i, j: unit * apart[i, j])
    graph, warnings = read(tmp_path, "w.gwt", text, ids, places)
    lengths = apart[tuple(graph.edges.T)]
    median = np.median([apart[pair] for pair in pairs])
    np.testing.assert_allclose(graph.weights, 1 / (1 + (lengths / median) ** 2), rtol=1e-6)
    assert not warnings
    kept = read(tmp_path, "w.gwt", text, ids, places, values=WeightsValues.STRENGTHS)[0]
    np.testing.assert_allclose(kept.weights, unit * lengths, rtol=1e-6)


def test_inverse_distances_and_kernels_stay_and_other_large_numbers_draw_a_warning(tmp_path):
    places, apart, pairs = scattered()
    ids = list(map(str, IDS["codes"]))
    with_diagonal = sorted([*pairs, *((i, i) for i in range(40))])
    for name, listed, table in (("w.gwt", pairs, 500 / (apart + 1)), ("w.kwt", with_diagonal, 1 - apart / 200)):
        graph, warnings = read(tmp_path, name, gwt("0 40 f id", listed, ids, lambda *at, t=table: t[at]), ids, places)
        np.testing.assert_allclose(graph.weights, table[tuple(graph.edges.T)], rtol=1e-6)
        assert edge_set(graph.edges) == undirected(pairs) and not warnings
    text = gwt("0 40 f id", pairs, ids, lambda i, j: 2 + (i * j) % 7)
    assert "If they are distances" in read(tmp_path, "w.gwt", text, ids, places)[1][0]


@given(st.integers(3, 30), st.integers(0, 999))
def test_exported_strengths_are_never_taken_for_distances(tmp_path, count, seed):
    places, _, pairs = scattered(count, seed)
    edges = sorted(undirected(pairs))
    strengths = np.random.default_rng(seed).uniform(0.3, 1, len(edges))
    write_weights(Graph.from_edges(list(map(str, range(1, count + 1))), edges, strengths), tmp_path / "w.gwt")
    back = read_weights(tmp_path / "w.gwt", list(map(str, range(1, count + 1))), places)
    np.testing.assert_array_equal(back.weights, strengths)


@pytest.mark.parametrize("kind", ["gal", "gwt", "nearest"])
def test_a_file_cut_at_any_byte_is_refused_or_draws_a_warning(tmp_path, kind):
    _, apart, pairs = scattered(12)
    ids = list(map(str, range(1, 13)))
    both_ways = sorted({*pairs, *(pair[::-1] for pair in pairs)})
    if kind == "gal":
        name, text = "w.gal", gal("0 12 f id", both_ways, ids)
    else:
        listed = pairs if kind == "nearest" else both_ways
        name, text = "w.gwt", re.sub(" +", " ", gwt("0 12 f id", listed, ids, lambda i, j: 1 / (1 + apart[i, j])))
    assert not read(tmp_path, name, text, ids)[1]
    for end in range(len(text) - 1):
        with suppress(InputError):
            assert "cut short" in " ".join(read(tmp_path, name, text[:end], ids)[1]), text[:end]


@pytest.mark.parametrize("name", ["w.gal", "w.gwt"])
@pytest.mark.parametrize(
    ("encoding", "line_end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r"), ("utf-8", " \n\n")]
)
def test_neither_the_way_of_saving_nor_the_size_of_a_step_matters(tmp_path, monkeypatch, name, encoding, line_end):
    joined = random_graph(30, 0)
    graph = Graph.from_edges([f"Unaí{at}" for at in range(30)], joined.edges, joined.weights)
    write_weights(graph, tmp_path / name)
    text = (tmp_path / name).read_text("utf-8").replace("\n", line_end)
    monkeypatch.setattr(links, "GWT_LINES_AT_ONCE", 5)
    monkeypatch.setattr(weights_files, "LINKS_A_STEP", 7)
    back, warnings = read(tmp_path, name, text.encode(encoding), graph.ids)
    np.testing.assert_array_equal(back.edges, graph.edges)
    np.testing.assert_array_equal(back.weights, graph.weights if name == "w.gwt" else 1)
    assert not warnings


def test_decimal_commas_are_read(tmp_path):
    assert read(tmp_path, "w.gwt", "0 2 f id\na b 0,25\nb a 0,25\n", ["a", "b"])[0].weights.tolist() == [0.25]


def test_too_many_links_are_refused_before_any_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "EDGES", replace(limits.EDGES, most=10))
    with pytest.raises(LimitError, match="pairs of neighbours"):
        read(tmp_path, "w.gwt", "0 2 f id\nno link\n" + "a b 1\n" * 30, ["a", "b"])


def test_cancel_is_heard_before_the_end_of_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(links, "GWT_LINES_AT_ONCE", 10)
    (tmp_path / "w.gwt").write_text("0 2 f id\n" + "a b 1\n" * 300 + "no link\n")
    with pytest.raises(Cancelled):
        read_weights(tmp_path / "w.gwt", ["a", "b"], progress=Progress(lambda done: not done or done < 0.3))


def test_a_script_may_give_numbers_for_ids_and_a_name_for_a_choice(tmp_path):
    (tmp_path / "w.gal").write_text("0 2 layer fips\n19001 1\n19003\n19003 1\n19001\n")
    graph = read_weights(tmp_path / "w.gal", np.array([19001, 19003], "float32"), keys="ids")
    assert list(graph.ids) == ["19001", "19003"] and len(graph.edges) == 1
    with pytest.raises(InputError, match="ROW_NUMBERS"):
        read_weights(tmp_path / "w.gal", graph.ids, keys="rows")
