import pickle

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stochfire as sf
from experiments.repro_optimal import funnel
from stochfire.model.episode import first_state
from stochfire.optimal import dynamic
from stochfire.optimal.limits import Limits
from stochfire.optimal.policy_value import exact_value
from tests import oracle
from tests.optimal import reference

small_cases = oracle.cases(most_nodes=5).map(reference.with_short_schedule)


@pytest.mark.parametrize(
    ("graph", "source", "p", "best", "first_order"),
    [
        (nx.petersen_graph(), 0, 0.5, 3.93359375, 3.93359375),
        (nx.grid_2d_graph(3, 4), (1, 1), 0.5, 4.797607421875, 4.797607421875),
        (nx.cubical_graph(), 0, 0.3, 2.23633, 2.23633),
        (funnel(), 0, 1, 4, 5),
        (funnel(), 0, 0.9, 3.969514, 4.8341458),
        (funnel(), 0, 0.1, 1.3473122, 1.3473122),
    ],
)
def test_known_values(graph, source, p, best, first_order):
    scenario = sf.Scenario(graph, p, budget=1, infected=[source])
    found = sf.optimum(scenario)
    assert found.proven
    assert found.lower_bound == found.value == pytest.approx(best, abs=1e-9)
    assert sf.optimum(scenario, first_order=True).value == pytest.approx(first_order, abs=1e-9)


@given(small_cases, st.booleans())
def test_the_optimum_is_that_of_brute_force_and_its_policy_attains_it(case, first_order):
    found = sf.optimum(case.scenario, first_order=first_order)
    expected = reference.expected_loss(case, "first-order" if first_order else "best")
    assert found.value == pytest.approx(expected, abs=1e-9)
    if 0.02 not in case.arcs.values() and 0.01 not in case.arcs.values():  # Long idle waits.
        assert exact_value(case.scenario, found.policy) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("keywords", [{"budget": 1}, {"budget": 1, "stock": 2}, {"budget": 2}])
def test_the_reductions_hold_on_graphs_that_resist_containment(seed, keywords):
    graph = nx.gnp_random_graph(7, 0.6, seed=seed, directed=seed == 3)
    for number, edge in enumerate(graph.edges.values()):
        edge["p"] = (0.6, 0.9)[seed % 2 * number % 2]
    case = oracle.Case(graph, {"infected": [0, 1], **keywords})
    assert sf.optimum(case.scenario).value == pytest.approx(reference.expected_loss(case))


@given(small_cases, st.sampled_from(["random", "cut", "degree", "risk"]))
def test_a_built_in_policy_is_averaged_over_its_ties(case, name):
    expected = reference.expected_loss(case, name)
    assert exact_value(case.scenario, name) == pytest.approx(expected, abs=1e-9)


@settings(max_examples=25)
@given(oracle.cases(most_nodes=8))
def test_bound_then_optimum_then_every_policy(case):
    scenario = case.scenario
    best = sf.optimum(scenario).value
    bound = sf.lower_bound(scenario, episodes=300, workers=1).estimate
    assert bound.mean - 4 * bound.standard_error <= best + 0.03  # A rare event may go unsampled.
    on_frontier = sf.optimum(scenario, first_order=True).value
    assert best <= on_frontier + 1e-9
    assert best <= exact_value(scenario, "none") + 1e-9
    for name in ("random", "cut", "degree", "risk"):
        assert on_frontier <= exact_value(scenario, name) + 1e-9


@pytest.mark.parametrize("recovery", [0, 0.3])
def test_both_kinds_of_table_agree(monkeypatch, recovery):
    graph = nx.gnp_random_graph(10, 0.6, seed=1)
    scenario = sf.Scenario(graph, 0.4, budget=1, infected=[0], recovery=recovery)
    numbered = sf.optimum(scenario)
    monkeypatch.setattr(dynamic, "MOST_NUMBERED", 0)
    monkeypatch.setattr(dynamic, "_WORK_PER_CALL", 50)
    hashed = sf.optimum(scenario)
    assert numbered.policy._solver._memory.table.stride
    assert not hashed.policy._solver._memory.table.stride
    assert numbered.value == hashed.value


@pytest.mark.parametrize("seed", range(5))
def test_first_order_is_optimal_on_trees_and_for_small_p(seed):
    tree, graph = nx.random_labeled_tree(14, seed=seed), nx.gnm_random_graph(10, 18, seed=seed)
    for network, p in ((tree, 0.7), (tree, 1), (graph, 0.01)):
        scenario = sf.Scenario(network, p, budget=1, infected=[max(network, key=network.degree)])
        on_frontier = sf.optimum(scenario, first_order=True)
        assert on_frontier.value == pytest.approx(sf.optimum(scenario).value, abs=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_brute_force_agrees_that_first_order_is_optimal_on_trees(seed):
    tree = nx.random_labeled_tree(7, seed=seed)
    nx.set_edge_attributes(tree, 0.7, "p")
    case = oracle.Case(tree, {"budget": 1, "infected": [max(tree, key=tree.degree)]})
    on_frontier = sf.optimum(case.scenario, first_order=True).value
    assert on_frontier == pytest.approx(reference.expected_loss(case))


@pytest.mark.parametrize(("budget", "infected"), [(3, [1, 3, 4]), (2, [1, 3])])
def test_the_tree_policy_is_optimal_on_a_regular_tree(budget, infected):
    scenario = sf.Scenario(nx.balanced_tree(2, 5), 0.5, budget=budget, infected=infected)
    best = sf.optimum(scenario, first_order=True).value
    assert exact_value(scenario, "tree") == pytest.approx(best)
    assert exact_value(scenario, "random") > best + 1e-3


def test_the_exact_value_is_what_sampling_finds():
    scenario = sf.Scenario("grid:3x3", 0.5, budget=1, num_infected=2, recovery=0.3, stock=2)
    best = sf.optimum(scenario)
    results = sf.evaluate(scenario, [best.policy, "risk"], episodes=1500, workers=1)
    for name, exact in (("optimum", best.value), ("risk", exact_value(scenario, "risk"))):
        assert abs(results[name].mean.mean - exact) < 3.5 * results[name].mean.standard_error


@pytest.mark.parametrize("p", [0.5, 1])
def test_the_policy_plays_in_the_environment_a_dose_at_a_time(p):
    scenario = sf.Scenario("grid:3x4", p, budget=2, stock=3, infected=[(1, 1)])
    policy = pickle.loads(pickle.dumps(sf.optimum(scenario).policy))
    env = gym.make("stochfire/Firefighter-v0", scenario=scenario, strict=True)
    played = []
    for episode in range(30):
        env.reset(seed=0 if episode == 0 else None)
        over = False
        while not over:
            doses = policy(env.unwrapped.state)
            over = env.step(scenario.network.index(doses[0]) if doses else 12)[2]
        played.append(env.unwrapped.state.ever_infected)
    assert played == sf.evaluate(scenario, policy, episodes=30)["optimum"].infected.tolist()


def test_a_dose_is_held_back_when_waiting_pays():
    forked = nx.Graph([(0, 1), (0, 2), (1, 3), (2, 4)])
    forked.add_edges_from((hub, 10 * hub + leaf) for hub in (3, 4) for leaf in range(3))
    nx.set_edge_attributes(forked, {edge: 0.3 if 0 in edge else 1 for edge in forked.edges}, "p")
    scenario = sf.Scenario(forked, "p", budget=1, stock=1, recovery=1, infected=[0])
    found = sf.optimum(scenario)
    assert found.policy(first_state(scenario)) == []
    assert found.value == pytest.approx(1 + 2 * 0.3 + 0.3**2 * 4)


def test_many_cases_merge_and_what_is_out_of_reach_is_dropped():
    graph = nx.complete_bipartite_graph(200, 3)
    nx.add_path(graph, range(300, 600))
    scenario = sf.Scenario(graph, 0.001, budget=1, infected=range(200))
    risk = 1 - 0.999**200
    assert sf.optimum(scenario).value == pytest.approx(200 + 2 * risk + (1 - risk) ** 2 * risk)


def test_a_function_a_rule_and_a_round_dependent_policy_have_exact_values():
    scenario = sf.Scenario(nx.path_graph(3), 0.5, budget=1, infected=[0])

    def late(state):
        return state.frontier[:1] if state.round >= 1 else []

    assert exact_value(scenario, late) == pytest.approx(1.5)
    assert exact_value(scenario, lambda state: []) == pytest.approx(3)
    ruled = scenario.replace(budget=lambda state: int(state.round >= 2))
    assert exact_value(ruled, "cut") == pytest.approx(1 + 0.75 + 0.25)


def test_a_policy_with_its_own_randomness_needs_a_seed():
    scenario = sf.Scenario(funnel(), 0.5, budget=1, infected=[0])

    def any_one(state):
        return [state.frontier[state.rng.integers(len(state.frontier))]]

    with pytest.raises(sf.InputError, match="Give a seed"):
        exact_value(scenario, any_one)
    values = [exact_value(scenario, any_one, seed=seed) for seed in range(40)]
    error = np.std(values) / np.sqrt(40)
    assert 0 < abs(np.mean(values) - exact_value(scenario, "random")) < 4 * error


@pytest.mark.parametrize(
    ("scenario", "limits", "cause"),
    [
        (sf.Scenario("grid:31x31", 0.5, budget=1, num_infected=1), {}, "over 63 nodes"),
        (sf.Scenario("karate", 0.3, budget=1, infected=[0]), {"memory_limit": 0.1}, "roughly"),
        (sf.Scenario("grid:3x4", 0.3, budget=1, num_infected=2), {"memory_limit": 1e-4}, "GB"),
        (sf.Scenario("grid:3x4", 0.3, budget=1, num_infected=2), {"time_limit": 1e-6}, "time"),
        (sf.Scenario("karate", 1, budget=1, num_infected=9), {}, "random sources"),
        (sf.Scenario("karate", 1, budget=1, num_infected=4), {}, "random sources"),
        (sf.Scenario("grid:2x2", 0.3, budget={10**9: 1}, num_infected=1), {}, "past round"),
        (sf.Scenario("karate", 1, budget=1, infected=[0]), {"memory_limit": 1e-6}, "GB"),
    ],
)
def test_too_large_a_case_is_refused_with_a_cure(scenario, limits, cause):
    with pytest.raises(sf.TooLargeError, match=f"{cause}.*lower_bound"):
        sf.optimum(scenario, **limits)


def test_with_recovery_the_forecast_refuses_after_few_states():
    scenario = sf.Scenario("karate", 0.3, budget=1, recovery=0.5, infected=[0])
    program = dynamic.Program(scenario, Limits(memory_limit=2))
    with pytest.raises(sf.TooLargeError, match="roughly"):
        _ = program.opening
    assert program.states < 300_000


def test_a_limit_past_the_largest_float_is_no_limit():
    scenario = sf.Scenario("grid:2x3", 0.5, budget=1, num_infected=1)
    assert sf.optimum(scenario, time_limit=10**400, memory_limit=10**400).proven


def test_bad_input():
    scenario = sf.Scenario("grid:2x3", 0.5, budget=1, num_infected=1)
    for options in ({"time_limit": 0}, {"memory_limit": "2"}, {"first_order": "yes"}):
        with pytest.raises(sf.InputError, match=next(iter(options))):
            sf.optimum(scenario, **options)
    for solver in (sf.optimum, sf.lower_bound):
        with pytest.raises(sf.InputError, match="number or a schedule"):
            solver(scenario.replace(budget=lambda state: 1))
        with pytest.raises(sf.InputError, match="Expected a Scenario"):
            solver("karate")
    with pytest.raises(sf.InputError, match="no other scenario"):
        sf.evaluate(scenario.replace(p=0.4), sf.optimum(scenario).policy)


def test_the_policy_refuses_the_same_edges_with_other_chances():
    def path(chance):
        graph = nx.path_graph(5)
        nx.set_edge_attributes(graph, chance, "p")
        return sf.Scenario(graph, "p", budget=1, infected=[2])

    best = sf.optimum(path(0.1))
    assert exact_value(path(0.1), best.policy) == pytest.approx(best.value)
    with pytest.raises(sf.InputError, match="no other scenario"):
        sf.evaluate(path(0.9), best.policy)
