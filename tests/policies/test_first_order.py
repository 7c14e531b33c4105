import networkx as nx
import numpy as np
import pytest
from scipy import stats

import stochfire as sf
from stochfire.evaluation.suite import SUITE, suite_scenario

# Mean and standard error under random, cut and risk, from an independent implementation.
REFERENCE = {
    "karate": [(13.40, 0.08), (11.75, 0.07), (6.88, 0.05)],
    "grid": [(838.0, 1.1), (852.8, 0.4), (803.5, 2.2)],
    "preferential": [(689.0, 8.1), (599.4, 7.5), (57.8, 2.9)],
    "erdos-renyi": [(799.4, 1.3), (784.4, 1.5), (577.2, 5.2)],
    "small-world": [(640.3, 7.0), (812.2, 3.6), (38.3, 0.3)],
    "geometric": [(784.2, 2.1), (842.6, 0.8), (470.3, 5.8)],
    "ca-GrQc": [(3505.5, 6.6), (3451.5, 7.8), (618.2, 19.1)],
    "gnutella": [(3595.9, 54.4), (3362.4, 51.7), (980.7, 39.9)],
    "workplace": [(59.4, 0.8), (38.7, 0.6), (37.7, 0.6)],
}


@pytest.mark.parametrize("name", SUITE)
def test_the_suite_matches_its_reference_values(name, request):
    data = request.getfixturevalue("data_dir") if SUITE[name].needs_data else None
    results = sf.evaluate(suite_scenario(name, data), episodes=20_000 if name == "karate" else 2000)
    for outcomes, (mean, error) in zip(results.values(), REFERENCE[name], strict=True):
        allowed = 3.5 * np.hypot(error, outcomes.mean.standard_error)
        assert outcomes.mean.mean == pytest.approx(mean, abs=allowed)


@pytest.mark.parametrize("policy", ["random", "cut", "tree", "degree", "risk"])
def test_ties_fall_uniformly(policy):
    scenario = sf.Scenario(nx.star_graph(6), 0.5, budget=1, infected=[0])
    made = sf.make_policy(policy)
    picks = [sf.recommend(scenario, made, seed)[0] for seed in range(3000)]
    assert stats.chisquare(np.bincount(picks, minlength=7)[1:]).pvalue > 0.001


def test_tree_takes_the_lowest_level_first_and_the_root_last():
    scenario = sf.Scenario(nx.balanced_tree(2, 4), 0.5, budget=4, infected=[1, 3])
    picks = sf.recommend(scenario, "tree")
    assert (picks[0], set(picks[1:3]), picks[3]) == (4, {7, 8}, 0)
    assert sf.recommend(scenario, "tree(root=5)")[0] == 0


def test_tree_roots_a_directed_tree_where_no_arc_arrives():
    graph = nx.DiGraph([("deep", "leaf"), ("mid", "deep"), ("top", "mid"), ("top", "side")])
    scenario = sf.Scenario(graph, 0.5, budget=1, infected=["top", "deep"], vaccinated=["mid"])
    assert sf.recommend(scenario, "tree") == ["side"]


def test_tree_refuses_a_cycle():
    with pytest.raises(sf.InputError, match="has a cycle"):
        sf.evaluate(sf.Scenario("karate", 0.3, budget=1, infected=[0]), "tree")
