import networkx as nx
import pytest

import stochfire as sf
from stochfire.plans.brute_force import brute_force
from stochfire.plans.messages import Messages
from stochfire.plans.problem import Problem
from stochfire.plans.race import race
from stochfire.plans.sampler import SECOND, Sampler
from stochfire.plans.swaps import greedy, improve


@pytest.mark.parametrize("seed", range(8))
def test_greedy_and_swaps_come_near_brute_force(random_problem, seed):
    problem = random_problem(seed, stages=2, size=10)
    sampler = Sampler(problem)
    found = improve(sampler, greedy(sampler, SECOND / 100), "swaps", SECOND, 8, 2000)
    best = brute_force(problem, samples=300).picks
    own, least = (sampler.count(picks, "fresh", range(4000)).mean() for picks in (found, best))
    assert own <= 1.05 * least


def test_a_swap_mends_a_greedy_mistake():
    # Node 3 saves the most alone, but 1 and 2 together save it too.
    graph = nx.Graph([(0, 1), (0, 2), (1, 3), (2, 3), *((3, n) for n in range(4, 9))])
    sampler = Sampler(Problem(sf.Scenario(graph, 1, infected=[0]), {0: 2}))
    start = greedy(sampler, SECOND)
    assert 3 in start
    assert improve(sampler, start, "swaps", SECOND, 4, 1) == {1: 0, 2: 0}


def test_two_nodes_exchange_their_stages():
    graph = nx.Graph([(0, 1), (1, 2), (2, 3), (0, 4), *((4, n) for n in range(5, 9))])
    sampler = Sampler(Problem(sf.Scenario(graph, 1, infected=[0]), {0: 1, 1: 1}))
    assert improve(sampler, {2: 0, 4: 1}, "swaps", SECOND, 1, 1) == {4: 0, 2: 1}


def test_the_lp_start_finds_a_cut_that_no_single_dose_hints_at():
    graph = nx.disjoint_union(nx.complete_graph(12), nx.complete_graph(40))
    graph.add_edges_from((n, 12 + k) for n in range(1, 5) for k in range(3 * n, 3 * n + 3))
    plan = sf.plan(sf.Scenario(graph, 0.5, infected=[0]), doses=4)
    assert sorted(plan.nodes) == [1, 2, 3, 4]
    assert plan.expected_infected == 8


def test_a_race_orders_plans_and_counts_twins_once(karate):
    plans = {"none": {}, "poor": {11: 0}, "good": {31: 0}, "twin": {31: 0}}
    sampler = Sampler(Problem(karate, {0: 1}))
    assert race(sampler, plans, "select", SECOND, keep=2) == ["good", "poor"]


def test_the_default_beats_its_plain_starts_for_any_number_of_workers():
    scenario = sf.Scenario("geometric:n=300,radius=0.09,seed=1", 0.3, recovery=1, num_infected=4)
    one, three = (
        sf.plan(scenario, doses={0: 8, 2: 4}, effort=0.05, workers=n, episodes=2000, bound=False)
        for n in (1, 3)
    )
    assert one.stages == three.stages
    assert one.report == three.report
    assert one.report.saved["degree"].low > 0


def test_no_world_that_scores_a_plan_helped_to_make_or_choose_it(karate, monkeypatch):
    purposes, key = [], Problem.key
    monkeypatch.setattr(
        Problem, "key", lambda p, purpose: purposes.append(purpose) or key(p, purpose)
    )
    sf.plan(karate, doses=2, effort=0.05, bound=False, episodes=50)
    first = purposes.index("score")
    assert set(purposes[first:]) == {"score"}
    assert {"fit", "select/starts"} <= set(purposes[:first])


@pytest.mark.parametrize("directed", [False, True])
def test_messages_are_exact_on_a_tree_with_one_source(directed):
    tree = nx.balanced_tree(2, 3, nx.DiGraph if directed else nx.Graph)
    problem = Problem(sf.Scenario(tree, 0.5, recovery=1, infected=[0]), {0: 1})
    # Each level below a node adds as much as the node itself. Node 3's dose takes 1/2 from node 1.
    savings = Messages(problem).savings([3], sweeps=10)
    assert savings[[1, 2, 3, 4, 7, 9]] == pytest.approx([1, 1.5, 0.5, 0.5, 0, 0.125])
