import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

import stochfire as sf
from stochfire.model.episode import streams_of
from stochfire.optimal import flow
from stochfire.optimal.hindsight import _Planner
from stochfire.optimal.limits import Limits
from tests import oracle
from tests.optimal import reference

HARD = sf.Scenario("ba:n=2000,m=2,seed=1", 0.3, budget=2, num_infected=8)


@settings(max_examples=100)
@given(oracle.cases(most_nodes=9))
def test_each_world_is_solved_as_by_brute_force(case):
    bound = sf.lower_bound(case.scenario, episodes=3, seed=5, workers=1)
    keys = [oracle.derive(streams_of(5).worlds, number) for number in range(3)]
    assert bound.infected.tolist() == [reference.hindsight_loss(case, key) for key in keys]
    assert bound.solved == 3


@pytest.mark.parametrize("seed", range(8))
def test_worlds_in_which_the_doses_fall_short(seed):
    graph = nx.gnm_random_graph(11, 26, seed=seed)
    nx.set_edge_attributes(graph, 0.6, "p")
    budget = {0: 1, 2: 2} if seed % 2 else 1
    case = oracle.Case(graph, {"budget": budget, "infected": [0, 1], "recovery": seed % 3 / 4})
    expected = reference.hindsight_loss(case, oracle.derive(streams_of(seed).worlds, 0))
    assert sf.lower_bound(case.scenario, episodes=1, seed=seed).value == expected


@pytest.mark.parametrize(
    "keywords",
    [
        {"budget": 1},
        {"budget": [3], "recovery": 0.5},
        {"budget": 2, "stock": 4, "preemptive": True},
    ],
)
def test_the_relaxation_is_valid_and_worth_having(keywords):
    scenario = sf.Scenario("er:n=45,m=90,seed=2", 0.6, num_infected=5, **keywords)
    planner, relaxed, solved = _Planner(scenario, 100, Limits()), [], []
    for key in range(25):
        least, exact = planner.bound(key, 1)
        assert exact
        planner._flow.status[:] = 0
        flow.improve_flow(planner._world, planner._flow, 20)
        solved.append(least - planner._world.facts[0]["infected"])
        relaxed.append(planner._flow.status[0]["bound"])
    assert (np.array(relaxed) <= np.array(solved) + 1e-6).all()
    assert sum(relaxed) > 0.33 * sum(solved)


@pytest.mark.parametrize("cut_short", [{}, {"effort": 0.01}, {"time_limit": 1e-6}])
def test_no_policy_beats_the_bound_in_any_world(cut_short):
    bound = sf.lower_bound(HARD, episodes=6, seed=3, workers=1, **cut_short)
    results = sf.evaluate(HARD, ["risk", "degree"], episodes=6, seed=3, workers=1)
    assert (bound.infected <= np.minimum(*(results[n].infected for n in ("risk", "degree")))).all()
    assert bound.solved < 6
    assert bound.value > (8 if cut_short else 100)


def test_threads_do_not_change_it_and_effort_tightens_it():
    steps = []
    one = sf.lower_bound(HARD, episodes=6, workers=1, effort=0.3)
    two = sf.lower_bound(HARD, episodes=6, workers=2, effort=0.3, progress=steps.append)
    assert one.infected.tolist() == two.infected.tolist()
    assert sum(steps) == 6
    assert sf.lower_bound(HARD, episodes=6, effort=0.01).value < one.value == one.estimate.mean


def test_with_no_doses_it_is_the_outbreak_itself():
    scenario = HARD.replace(budget=0, recovery=1)
    bound = sf.lower_bound(scenario, episodes=20, seed=1)
    assert (bound.infected == sf.evaluate(scenario, "none", 20, 1)["none"].infected).all()
    assert bound.solved == 20


def test_with_nothing_hidden_it_is_the_optimum():
    scenario, steps = sf.Scenario("grid:21x21", 1, budget=2, infected=[(10, 10)]), []
    bound = sf.lower_bound(scenario, episodes=50, progress=steps.append)
    assert (bound.value, bound.solved, bound.estimate.margin, sum(steps)) == (18, 50, 0, 50)


@pytest.mark.parametrize(
    "bad", [{"episodes": 0}, {"effort": -1}, {"effort": None}, {"time_limit": float("nan")}]
)
def test_bad_input(bad):
    with pytest.raises(sf.InputError, match=next(iter(bad))):
        sf.lower_bound(HARD, **bad)
