import collections
import itertools
import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stochfire as sf
from stochfire.model.episode import first_state
from stochfire.theory import exact_growth_rates, growth_rate, loss_bounds, sample_growth_rates

GRAPHS = st.builds(nx.gnp_random_graph, st.integers(3, 7), st.just(0.5), st.integers(0, 10**6))
CHANCES = st.sampled_from([0.2, 0.5, 0.9, 1.0])


def lowest_label(state):
    return state.frontier[: state.budget]


def enumerate_crusades(graph, p, budget, rounds):
    """For each round, (infected, growth rate, chance) of every state, under `lowest_label`."""
    states = {(frozenset([0]), frozenset()): 1.0}
    for _ in range(rounds + 1):
        rows, after = [], collections.Counter()
        for (ill, dosed), chance in states.items():
            frontier = sorted(nx.node_boundary(graph, ill) - dosed)
            dosed, exposed = dosed | set(frontier[:budget]), frontier[budget:]
            risks = [1 - (1 - p) ** len(ill & set(graph[node])) for node in exposed]
            rows.append((len(ill), sum(risks), chance))
            for hits in itertools.product([False, True], repeat=len(exposed)):
                step = math.prod(r if hit else 1 - r for r, hit in zip(risks, hits, strict=True))
                if step:
                    after[ill | set(itertools.compress(exposed, hits)), dosed] += chance * step
        yield np.array(rows)
        states = after


def mean_infected(rates):
    return np.array([curve.infected @ curve.probability for curve in rates.by_round])


def test_the_growth_rate_of_a_state_lies_between_its_frontier_and_its_cut():
    graph, ill, p = nx.karate_club_graph(), {0, 1, 33}, 0.3
    cuts = [len(ill & set(graph[node])) for node in nx.node_boundary(graph, ill) - {2}]
    rate = growth_rate(sf.Scenario(graph, p=p, infected=ill, vaccinated=[2]))
    assert rate == pytest.approx(sum(1 - (1 - p) ** cut for cut in cuts))
    assert p * len(cuts) < rate < min(p * sum(cuts), len(cuts))


@settings(max_examples=25)
@given(GRAPHS, CHANCES, st.integers(0, 1))
def test_exact_rates_equal_a_plain_enumeration(graph, p, budget):
    scenario = sf.Scenario(graph, p=p, budget=1, infected=[0])
    rates = exact_growth_rates(scenario, 3, lowest_label if budget else None)
    for curve, rows in zip(rates.by_round, enumerate_crusades(graph, p, budget, 3), strict=True):
        assert curve.infected.tolist() == sorted(set(rows[:, 0]))
        for at, size in enumerate(curve.infected):
            _, growth, chance = rows[rows[:, 0] == size].T
            found = curve.minimal[at], curve.expected[at], curve.maximal[at], curve.probability[at]
            truth = growth.min(), growth @ chance / chance.sum(), growth.max(), chance.sum()
            assert found == pytest.approx(truth)


@pytest.mark.parametrize("policy", [None, "cut", "random"])
def test_sampled_rates_lie_within_the_exact_extremes(policy):
    scenario = sf.Scenario("grid:3x3", p=0.4, budget=1, stock=2, infected=[(1, 1)])
    exact = exact_growth_rates(scenario, 3, policy, seed=3)
    sampled = sample_growth_rates(scenario, 3, policy, seed=3, samples=500)
    assert (exact.exact, sampled.exact) == (True, False)
    pairs = zip((*exact.by_round, exact.overall), (*sampled.by_round, sampled.overall), strict=True)
    for truth, seen in pairs:
        at = np.searchsorted(truth.infected, seen.infected)
        assert (truth.infected[at] == seen.infected).all()
        assert (seen.minimal >= truth.minimal[at] - 1e-12).all()
        assert (seen.maximal <= truth.maximal[at] + 1e-12).all()
        common = seen.probability > 0.1
        error = np.abs(seen.expected - truth.expected[at]) - 4 * seen.standard_error
        assert (error[common] < 1e-9).all()


def test_on_a_regular_tree_all_three_rates_are_one_line():
    curve = exact_growth_rates(sf.Scenario("tree:3x4", p=0.3, infected=[0]), 2).overall
    for rates in (curve.minimal, curve.expected, curve.maximal):
        assert rates == pytest.approx(0.3 * (2 * curve.infected + 1))


def test_crusades_can_start_from_a_state():
    state = first_state(sf.Scenario("karate", p=0.3, num_infected=3))
    first = sample_growth_rates(state, 1, samples=3).by_round[0]
    assert (first.infected[0], first.expected[0]) == (3, pytest.approx(growth_rate(state)))


@settings(max_examples=25)
@given(GRAPHS, CHANCES, st.sampled_from([None, "cut"]))
def test_loss_bounds_enclose_the_exact_loss(graph, p, policy):
    rates = exact_growth_rates(sf.Scenario(graph, p=p, budget=1, infected=[0]), 4, policy)
    bounds, truth = loss_bounds(rates), mean_infected(rates)
    assert (bounds.lower[:-1] <= truth + 1e-9).all()
    assert (truth <= bounds.upper[:-1] + 1e-9).all()
    gap = bounds.mean_field[:-1] - truth
    assert (gap[: bounds.expected_concave_until + 1] >= -1e-9).all()
    assert (gap[: bounds.expected_convex_until + 1] <= 1e-9).all()


def test_where_its_conditions_hold_the_upper_bound_is_the_papers_recurrence():
    rates = exact_growth_rates(sf.Scenario("grid:7x7", p=0.3, infected=[(3, 3)]), 1)
    bounds, size = loss_bounds(rates), 1
    assert (bounds.maximal_concave_until, bounds.minimal_convex_until) == (2, 1)
    for curve, upper in zip(rates.by_round, bounds.upper[1:], strict=True):
        size += np.interp(size, curve.infected, curve.maximal)
        assert upper == pytest.approx(size)


def test_loss_bounds_enclose_the_simulated_loss():
    tree = sf.Scenario("tree:3x5", p=0.5, budget=2, infected=[0])
    bounds = loss_bounds(exact_growth_rates(tree, 2, "tree"))
    assert bounds.lower[2] == pytest.approx(bounds.upper[2]) == 1.75

    scenario = sf.Scenario("grid:3x4", p=0.5, budget=1, infected=[(1, 1)])
    bounds = loss_bounds(exact_growth_rates(scenario, 11, lowest_label))
    loss = sf.evaluate(scenario, lowest_label, episodes=500)["lowest_label"].mean
    assert 1 < bounds.lower[-1] < loss.low < loss.high < bounds.upper[-1] < 12


@pytest.mark.parametrize("measure", [growth_rate, exact_growth_rates, sample_growth_rates])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"recovery": 1}, "nobody recovers"),
        ({"weight": "weight"}, "one p for all edges"),
        ({"num_infected": 1}, "known cases"),
        ({"preemptive": True}, "known cases"),
    ],
)
def test_refusals(measure, change, message):
    scenario = sf.Scenario("karate", p=0.3, infected=[0]).replace(**change)
    with pytest.raises(sf.InputError, match=message):
        measure(scenario) if measure is growth_rate else measure(scenario, 1)


def test_too_much_work_is_refused():
    scenario = sf.Scenario(nx.star_graph(28), p=0.3, infected=[0])
    with pytest.raises(sf.TooLargeError, match="sample_growth_rates"):
        exact_growth_rates(scenario, 2)
    with pytest.raises(sf.TooLargeError, match="fewer"):
        sample_growth_rates(scenario, 1000, samples=10**6)
