"""Automatic keeps values possible, leaves real differences alone, and depends on no accident."""

from dataclasses import replace

import numpy as np
import pytest

from cropgraph.core import Flag, Graph, Method, NoiseSettings, Panel, denoise
from cropgraph.core.graph.places import Places
from support.simulated import cells, graph_of, listening, mse, series_panel, smooth_maps, true_series

GRAPH = graph_of(cells(200))


def shares(seed=0):
    """From 0 to 1. Some years are nearly all zeros, and one is nearly all ones."""
    rng = np.random.default_rng(seed)
    dryness = smooth_maps(GRAPH, 8, rng) + rng.normal(0, 0.1, (GRAPH.size, 8)) + [-1.8, 0, 2.5, -1.5, 0.5, -2, -1, 0]
    return np.clip(dryness, 0, 1)


def with_gaps(values):
    return np.where(np.random.default_rng(1).random(values.shape) < 0.1, np.nan, values)


@pytest.mark.parametrize("years", [slice(None), slice(1, 2)])
@pytest.mark.parametrize("whole", [1, 100])
def test_a_share_stays_a_share_and_no_real_value_is_flagged(years, whole):
    truth = whole * shares()[:, years]
    result = denoise(series_panel(GRAPH, drought=with_gaps(truth)), GRAPH)
    values = result.values.series["drought"]
    assert values.min() == 0 and values.max() == whole
    assert not (result.flags.series["drought"] == Flag.OUTLIER).any()
    assert np.mean(values[truth == 0] == 0) > 0.8
    assert mse(values, truth) < 0.05 * truth.var()


def test_a_fill_value_among_many_zeros_is_still_found():
    values = shares()
    values[7, 0] = 9999
    result = denoise(series_panel(GRAPH, drought=values), GRAPH)
    assert np.argwhere(result.flags.series["drought"] == Flag.OUTLIER).tolist() == [[7, 0]]
    assert result.values.series["drought"].max() == 1


@pytest.mark.parametrize("years", [1, 8])
def test_skewed_areas_stay_positive_keep_their_total_and_come_closer_to_the_truth(years):
    rng = np.random.default_rng(0)
    truth = 5_000 * np.exp(1.3 * smooth_maps(GRAPH, 1, rng) + 0.2 * smooth_maps(GRAPH, years, rng))
    noisy = truth * rng.lognormal(-0.045, 0.3, truth.shape)
    values = denoise(series_panel(GRAPH, acres=noisy), GRAPH).values.series["acres"]
    assert values.min() > 0
    np.testing.assert_allclose(values.sum(axis=0), noisy.sum(axis=0), rtol=0.01)
    assert mse(np.log(values), np.log(truth)) < (0.7 if years > 1 else 0.85) * mse(np.log(noisy), np.log(truth))


def test_small_counts_are_denoised_zeros_and_all():
    rng = np.random.default_rng(0)
    rates = np.exp(smooth_maps(GRAPH, 8, rng))
    counts = rng.poisson(rates).astype(float)
    values = denoise(series_panel(GRAPH, claims=counts), GRAPH).values.series["claims"]
    assert values.min() >= 0
    assert mse(values, rates) < 0.6 * mse(counts, rates)


@pytest.mark.parametrize("has_places", [True, False])
def test_neither_the_order_of_regions_nor_their_ids_nor_the_seed_moves_a_value(has_places):
    rng = np.random.default_rng(0)
    graph = GRAPH if has_places else replace(GRAPH, places=None)
    series = {"drought": with_gaps(shares()), "evi": with_gaps(rng.normal(true_series(GRAPH, 8, rng), 0.4))}
    order = rng.permutation(graph.size)
    ids = [str(at) if has_places else graph.ids[old] for at, old in enumerate(order)]
    places = graph.places and Places(graph.places.xy[order], False)
    shuffled = Graph.from_edges(ids, np.argsort(order)[graph.edges], graph.weights, places)
    first = denoise(series_panel(graph, **series), graph).values
    moved = {name: series[name][order] for name in reversed(series)}
    second = denoise(series_panel(shuffled, **moved), shuffled, NoiseSettings(seed=7)).values
    for name in series:
        np.testing.assert_allclose(second.series[name], first.series[name][order], atol=1e-9)


def test_local_differences_that_other_series_confirm_are_kept():
    rng = np.random.default_rng(0)
    shape = (GRAPH.size, 10)
    common = smooth_maps(GRAPH, 10, rng) + rng.normal(0, 0.5, shape)
    truth = {name: common + smooth_maps(GRAPH, 10, rng) + rng.normal(0, 0.5, shape) for name in ("sow", "peak", "fill")}
    noisy = {name: rng.normal(values, 0.3) for name, values in truth.items()}
    together = denoise(series_panel(GRAPH, **noisy), GRAPH, standard_errors=True)
    alone = denoise(series_panel(GRAPH, sow=noisy["sow"]), GRAPH).values.series["sow"]
    misses = together.values.series["sow"] - truth["sow"]
    assert np.mean(misses**2) < 1.5 * 0.3**2 < 0.5 * mse(alone, truth["sow"])
    assert np.mean(np.abs(misses) < 1.645 * together.errors.series["sow"]) > 0.85


@pytest.mark.parametrize("method", Method)
def test_no_warning_advises_a_parameter_that_a_forecast_lacks(method):
    rng, (progress, heard) = np.random.default_rng(0), listening()
    static = {"dice": rng.normal(size=GRAPH.size), "soil": rng.normal(smooth_maps(GRAPH, 1, rng)[:, 0], 0.8)}
    static["fine"] = smooth_maps(GRAPH, 1, rng, kilometres=40)[:, 0]
    denoise(Panel(GRAPH.ids, static=static), GRAPH, NoiseSettings(method), progress=progress)
    assert heard or method == Method.UPPER_BOUND
    assert not any("give σ²" in message for message in heard)


@pytest.mark.parametrize(("noise", "is_warned"), [(0.1, False), (0.8, True)])
def test_a_poorly_determined_sigma2_draws_a_warning_only_where_much_is_removed(noise, is_warned):
    rng, (progress, heard) = np.random.default_rng(0), listening()
    soil = rng.normal(smooth_maps(GRAPH, 1, rng)[:, 0], noise)
    denoise(Panel(GRAPH.ids, static={"soil": soil}), GRAPH, progress=progress)
    assert any("σ² may be off" in message for message in heard) == is_warned
