import networkx as nx
import numpy as np
import pytest

import stochfire as sf
from stochfire.evaluation.recommend import explain
from stochfire.evaluation.shielding import count_descendants
from stochfire.model.episode import streams_of
from stochfire.model.worlds import derive

KARATE = sf.Scenario("karate", 0.3, budget=2, infected=[16, 25])
PATH = sf.Scenario(nx.path_graph("abcde"), 0.5, budget=1, recovery=1, infected=["a"])


def assert_near(found, expected):
    assert abs(found.mean - expected) <= 4 * found.standard_error < 0.2


def test_the_default_is_lookahead_and_explain_gives_the_same_labels():
    nodes = sf.recommend(KARATE, seed=3)
    advice = explain(KARATE, seed=3, episodes=20)
    assert isinstance(nodes, list)
    assert nodes == sf.recommend(KARATE, "lookahead", 3) == advice.nodes
    assert (advice.policy, advice.continued.later) == ("lookahead", "lookahead(effort=0)")


def test_the_figures_of_a_path_have_their_closed_forms():
    advice = explain(PATH, lambda state: ["c"] if state.round == 0 else state.frontier[:1])
    [reason] = advice.reasons
    assert (reason.node, reason.risk) == ("c", 0)
    assert_near(reason.eventual_risk, 1 / 4)
    assert_near(reason.shields, 1 / 8 + 1 / 16)
    assert_near(advice.alone.without_doses, 2 - 1 / 16)
    assert_near(advice.alone.with_doses, 1.5)
    assert_near(advice.alone.saved, 1 / 4 + 1 / 8 + 1 / 16)
    # The next round's dose would have done as well.
    assert_near(advice.continued.without_doses, 1.5)
    assert advice.continued.saved.mean == 0


def test_a_tie_shares_the_credit():
    graph = nx.cycle_graph(["case", "left", "join", "right"])
    advice = explain(sf.Scenario(graph, 1, budget=2, infected=["case"]), "degree")
    for reason in advice.reasons:
        assert_near(reason.shields, 0.5)
    assert sum(reason.shields.mean for reason in advice.reasons) == pytest.approx(1)


def test_descendants_are_counted_in_the_worlds_of_the_rules():
    scenario = sf.Scenario("karate", 0.2, recovery=0.5, infected=[0, 33], vaccinated=[2])
    played, counts = sf.evaluate(scenario, "none", 50)["none"].infected, np.empty(34, np.int64)
    for number, infected in enumerate(played):
        count_descendants(*scenario._game[:2], derive(streams_of(0).worlds, number), counts)
        assert np.count_nonzero(counts) == counts[0] + counts[33] == infected


def test_the_estimates_follow_the_seed_and_not_the_workers():
    first, again, other = (
        explain(KARATE, "risk", seed, episodes=60, workers=workers)
        for seed, workers in ((1, 1), (1, 2), (2, 1))
    )
    assert (first.reasons, first.continued) == (again.reasons, again.continued)
    assert first.continued != other.continued


@pytest.mark.parametrize("policy", ["lookahead", "risk", lambda state: ["e"]])
@pytest.mark.parametrize(
    "change", [{"budget": 0}, {"budget": {2: 1}}, {"stock": 0}, {"vaccinated": ["b"]}]
)
def test_with_no_dose_or_no_danger_nothing_is_recommended(policy, change):
    advice = explain(PATH.replace(**change), policy)
    assert sf.recommend(PATH.replace(**change), policy) == advice.nodes == []
    assert advice.alone is advice.continued is None


@pytest.mark.parametrize("change", [{"budget": [1]}, {"stock": 1}])
def test_later_rounds_are_played_only_if_they_bring_doses(change):
    advice = explain(PATH.replace(**change), "risk", episodes=10)
    assert (advice.nodes, advice.continued) == (["b"], None)


def test_a_preemptive_dose_can_save_the_source():
    scenario = PATH.replace(infected=[], source_probability={"a": 0.4}, preemptive=True)
    advice = explain(scenario)
    assert (advice.nodes, advice.alone.with_doses.mean) == (["a"], 0)
    assert advice.reasons[0].risk == pytest.approx(0.4)
    assert_near(advice.alone.without_doses, 0.4 * (2 - 1 / 16))


def test_random_sources_are_refused():
    with pytest.raises(sf.InputError, match="needs the known cases"):
        sf.recommend(KARATE.replace(num_infected=1))


def test_bad_arguments_are_refused():
    with pytest.raises(sf.InputError, match="episodes must be 2 or more"):
        explain(KARATE, episodes=1)
    with pytest.raises(sf.InputError, match="Expected a Scenario"):
        sf.recommend(nx.path_graph(3))


def test_only_healthy_nodes_are_recommended_and_each_once():
    scenario = KARATE.replace(budget=6, vaccinated=[5], recovered=[4])

    def stale(state):
        return [16, 6, 5, 4, 6, 31]

    assert sf.recommend(scenario, stale) == explain(scenario, stale, episodes=2).nodes == [6, 31]
