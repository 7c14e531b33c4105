import pickle

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stochfire as sf
from stochfire.evaluation.evaluate import play
from stochfire.model.episode import Episode, first_state, streams_of
from stochfire.model.outcomes import DECISIONS, new_outcomes
from stochfire.model.policy import Policy


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.sampled_from([0, 3]))
def test_the_compiled_player_equals_asking_each_round(random_problem, seed, budget):
    scenario = random_problem(seed).scenario.replace(budget=budget)
    nodes = np.random.default_rng(seed).permutation(12).tolist()
    plan = sf.Plan({0: nodes[:2], 1: nodes[2:3], 3: nodes[3:6]})
    scenario, asked = plan._prepare(scenario), new_outcomes(20)
    Policy._player(plan, scenario)(streams_of(seed), 0, asked)
    compiled = play(scenario, plan, streams_of(seed), range(20), 1)
    assert np.array_equal(compiled[:, :DECISIONS], asked[:, :DECISIONS])


def test_a_late_dose_is_wasted():
    scenario = sf.Scenario(nx.path_graph(6), 1, infected=[0])
    outcomes = sf.evaluate(scenario, sf.Plan({2: [1, 4]}), episodes=1)["plan"]
    assert (outcomes.infected[0], outcomes.doses[0], outcomes.wasted[0]) == (4, 2, 1)


def test_asked_after_each_dose_it_gives_the_rest(karate):
    from stochfire.model.rules import vaccinate

    plan, episode, given = sf.Plan([16, 0, 31]), Episode(karate.replace(budget=3)), []
    episode.begin(streams_of(0), 0)
    while nodes := plan(episode.state()):
        given.append(nodes[0])
        vaccinate(karate._graph, episode.board, nodes[0])
    assert given == [16, 0, 31]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"budget": 1}, "2 doses in round 0"),
        ({"budget": {0: 5}}, "budget there is 0"),
        ({"budget": lambda state: 9}, "budget rule"),
        ({"stock": 2}, "stock is 2"),
    ],
)
def test_a_plan_that_would_overspend_is_refused(karate, changes, message):
    with pytest.raises(sf.PolicyError, match=message):
        sf.evaluate(karate.replace(**changes), sf.Plan({0: [0, 1], 2: [2]}))


def test_stepping_with_no_budget_names_the_cure(karate):
    with pytest.raises(sf.PolicyError, match=r"replace\(budget=plan.schedule\)"):
        sf.Plan([0])(first_state(karate))


def test_another_network_is_refused_unless_the_plan_goes_by_label(karate):
    plan, other = sf.plan(karate, "dava", 3), karate.replace(network=nx.path_graph(34))
    with pytest.raises(sf.InputError, match="made for karate"):
        sf.evaluate(other, plan)
    assert sf.recommend(other, sf.Plan(plan.stages)) == plan.nodes
    with pytest.raises(sf.InputError, match="no node 99"):
        sf.evaluate(other, sf.Plan([99]))


def test_a_plan_is_a_value(karate):
    plan = sf.plan(karate, "dava", 3)
    plan.nodes.clear()
    plan.stages[0].clear()
    twin = pickle.loads(pickle.dumps(plan))
    assert (twin, twin.report, len(twin.nodes)) == (plan, plan.report, 3)
    assert plan != sf.Plan({1: plan.nodes})
    assert repr(plan).startswith("Plan(dava, doses {0: 3}, " + str(plan.report.infected))


@pytest.mark.parametrize("stages", ["ab", [1, 1], {0: [1], 2: [1]}, {-1: [1]}, [[1], [2]], {0: 3}])
def test_a_malformed_plan_is_refused(stages):
    with pytest.raises(sf.InputError):
        sf.Plan(stages)
