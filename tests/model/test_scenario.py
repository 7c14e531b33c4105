import dataclasses
import pickle

import networkx as nx
import numpy as np
import pytest

import stochfire as sf
from stochfire.model.episode import first_state
from stochfire.model.estimate import estimate


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"p": 1.5}, "p must be a probability"),
        ({"p": float("nan")}, "p must be a probability"),
        ({"p": "wieght"}, "Did you mean 'weight'"),
        ({"p": "weight"}, "as the weight instead"),
        ({"recovery": -0.1}, "recovery must be a probability"),
        ({"budget": -1}, "budget must be 0 or more"),
        ({"budget": 1.5}, "whole number"),
        ({"budget": [1, -2]}, "round 1 must be 0 or more"),
        ({"budget": "egr"}, "GrowthBudget"),
        ({"infected": ["Valjaen"]}, "Did you mean 'Valjean'"),
        ({"infected": "Valjean"}, "list of labels"),
        ({"vaccinated": ["Javert"]}, "both infected and vaccinated"),
        ({"infected": np.arange(77) < 2}, "not by a mask"),
        ({"infected": []}, "no source"),
        ({"infected": None, "source_probability": {"Javert": 0}}, "no source"),
        ({"num_infected": 77}, "only 76 nodes"),
        ({"source_probability": {"Marius": 2}}, "of 'Marius' must be a probability"),
    ],
)
def test_bad_input_names_the_cause(keywords, message):
    with pytest.raises(sf.InputError, match=message):
        sf.Scenario(nx.les_miserables_graph(), **{"p": 0.1, "infected": ["Javert"]} | keywords)


def test_edge_data_is_found_either_way_round_and_never_defaulted():
    graph = nx.Graph([("b", "a", {"q": 0.25}), ("b", "c", {"q": 0.5})])
    assert first_state(sf.Scenario(graph, "q", infected=["a"])).risks == pytest.approx({"b": 0.25})
    risks = first_state(sf.Scenario(graph, "q", infected=["b"])).risks
    assert risks == pytest.approx({"a": 0.25, "c": 0.5})
    graph.add_edge("c", "d")
    with pytest.raises(sf.InputError, match=r"\('c', 'd'\) has no number for 'q'"):
        sf.Scenario(graph, "q", infected=["a"])


@pytest.mark.parametrize(
    ("keywords", "risk"),
    [({"p": 0.1}, 0.1), ({"p": "q"}, 1 - 0.5 * 0.8), ({"p": 0.1, "weight": "w"}, 1 - 0.9**5)],
)
def test_repeated_contacts_add_up_only_when_a_column_is_asked_for(keywords, risk):
    edges = [(0, 1, {"q": 0.5, "w": 2}), (1, 0, {"q": 0.2, "w": 3})]
    state = first_state(sf.Scenario(nx.MultiGraph(edges), infected=[0], **keywords))
    assert state.risks == pytest.approx({1: risk})


def test_a_list_is_a_schedule_that_ends():
    scenario = sf.Scenario("grid:9x9", 1, budget=[1, 0, 2], infected=[(4, 4)])
    assert scenario.budget == {0: 1, 2: 2}
    assert sf.evaluate(scenario, "risk", 3)["risk"].doses.tolist() == [3, 3, 3]


def test_neither_a_scenario_nor_a_state_can_be_changed():
    scenario = sf.Scenario("karate", 0.3, budget={0: 1}, source_probability={0: 1.0})
    state = pickle.loads(pickle.dumps(first_state(scenario)))
    with pytest.raises(AttributeError, match="replace"):
        scenario.p = 0.5
    with pytest.raises(dataclasses.FrozenInstanceError):
        state.budget = 9
    for array in (state.status, state.frontier_indices, state.network.indices):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    for mapping in (state.cuts, state.risks, scenario.budget):
        with pytest.raises(TypeError):
            mapping[1] = 0
    assert (scenario.replace(p=0.5).p, scenario.p, state.infected) == (0.5, 0.3, (0,))


@pytest.mark.parametrize("count", [2, 10, 51, 500])
def test_intervals_are_students(count):
    from scipy import stats

    sample = np.random.default_rng(count).normal(size=count)
    expected = stats.t.interval(0.95, count - 1, sample.mean(), stats.sem(sample))
    assert (estimate(sample).low, estimate(sample).high) == pytest.approx(expected, abs=1e-6)
    assert not estimate([3]).significant
