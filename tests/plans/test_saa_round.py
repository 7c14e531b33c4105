import itertools
import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stochfire as sf
from stochfire.plans.bounds import bound_plans
from stochfire.plans.brute_force import brute_force
from stochfire.plans.decomposition import solve_by_decomposition
from stochfire.plans.problem import Problem
from stochfire.plans.saa_round import log_paths, samples_needed
from stochfire.plans.sample_lp import SampleLP
from stochfire.plans.sampler import Sampler
from stochfire.plans.whole_lp import solve_whole

SEEDS = st.integers(0, 10**6)
SMALL_WORLD = sf.Scenario("ws:n=80,k=6,p=0.2,seed=1", 0.4, recovery=1, num_infected=3)


def details(scenario, **options):
    return sf.plan(scenario, "saa-round", episodes=2, bound=False, **options).report.details


@given(SEEDS)
def test_the_decomposition_equals_the_printed_lp(random_problem, seed):
    problem = random_problem(seed, size=20)
    lp = SampleLP(Sampler(problem), "fit", 20)
    whole, split = solve_whole(lp), solve_by_decomposition(lp, gap=0)
    assert split.value == pytest.approx(whole.value, abs=1e-4)
    assert split.bound == pytest.approx(whole.value, abs=1e-4)
    assert (split.x.sum(axis=1) <= np.add(problem.doses, 1e-9)).all()
    assert lp.planes(whole.x).value == pytest.approx(whole.value, abs=1e-6)


def test_a_decomposition_stopped_at_any_point_brackets_the_optimum():
    lp = SampleLP(Sampler(Problem(SMALL_WORLD, {0: 6, 2: 3})), "fit", 16)
    optimum = solve_whole(lp).value
    for iterations in (1, 5, 30, 100):
        solution = solve_by_decomposition(lp, 0, iterations * lp.cost)
        assert solution.bound - 1e-9 <= optimum <= solution.value + 1e-9


@settings(max_examples=30)
@given(SEEDS)
def test_the_bound_is_never_above_brute_force_on_the_same_samples(random_problem, seed):
    problem = random_problem(seed, stages=1)
    sampler = Sampler(problem)
    best = sampler.count(brute_force(problem, samples=30).picks, "fit", range(30)).mean()
    assert solve_by_decomposition(SampleLP(sampler, "fit", 30), 0).bound <= best + 1e-9


@pytest.mark.parametrize("seed", range(12))
def test_brute_force_is_the_best_of_all_plans(random_problem, seed):
    problem = random_problem(seed, stages=2, size=7)
    sampler, nodes = Sampler(problem), np.flatnonzero(problem.candidates).tolist()
    plans = {
        frozenset(problem.fill(order).items())
        for order in itertools.permutations(nodes, sum(problem.doses))
    }
    least = min(sampler.count(dict(picks), "fit", range(30)).sum() for picks in plans)
    assert sampler.count(brute_force(problem, samples=30).picks, "fit", range(30)).sum() == least


def test_the_bound_holds_where_an_early_dose_buys_time_for_a_late_one():
    # Closing the short way to node 3 lets a dose in round 2 save it, which the staged LP misses.
    graph = nx.Graph([(0, 1), (1, 3), (0, 2), (2, 4), (4, 3), *((3, n) for n in range(5, 15))])
    scenario = sf.Scenario(graph, 1, infected=[0])
    problem = Problem(scenario, {0: 1, 2: 1})
    best = sf.plan(scenario, "brute-force", {0: 1, 2: 1}).expected_infected
    assert best == 3
    assert bound_plans(problem).mean <= best < solve_whole(SampleLP(Sampler(problem), "x", 1)).value


def test_figure_1_of_the_paper():
    graph, p = nx.Graph(["AB", "BD", "DE", "AC", "CF"]), 0.6
    scenario = sf.Scenario(graph, p, recovery=1, infected=["A"])
    mean = sf.evaluate(scenario, {"C": sf.Plan(["C"])}, episodes=20_000)["C"].mean
    exact = (1 - p) + 2 * p * (1 - p) + 3 * p**2 * (1 - p) + 4 * p**3
    assert abs(mean.mean - exact) < 4 * mean.standard_error
    plan = sf.plan(scenario, "saa-round", 1)
    assert plan.nodes == ["B"]
    assert 0.95 * (1 + p + p * p) < plan.lower_bound <= 1 + p + p * p


def test_the_ratio_compares_the_plan_with_the_lp_on_its_own_samples():
    found = details(SMALL_WORLD, doses=8, samples=50)
    assert found["lp_bound"] <= found["lp_value"] <= found["lp_bound"] / 0.99
    assert found["approximation_ratio"] == found["sample_infected"] / found["lp_bound"] >= 1
    assert found["budget_violation"] == 1


def test_pruning_keeps_only_the_vulnerable():
    scenario = sf.Scenario(nx.path_graph(8), 0.5, recovery=1, infected=[0])
    lp = SampleLP(Sampler(Problem(scenario, {0: 1})), "fit", 2000, prune=0.2)
    assert lp.vulnerability == pytest.approx(0.5 ** np.arange(8), abs=0.04)
    assert lp.nodes.tolist() == [1, 2]


@pytest.mark.parametrize("solver", ["decomposition", "whole"])
def test_pruning_everything_still_gives_a_plan(solver):
    plan = sf.plan(SMALL_WORLD, "saa-round", 2, prune=1, samples=5, solver=solver, bound=False)
    assert len(plan.nodes) == 2
    assert "Lower prune" in plan.report.notes[0]


def test_the_papers_rounding_reports_its_violation():
    paper, scaled = (
        sf.plan(SMALL_WORLD, "saa-round", 8, samples=50, rounding=rounding, bound=False)
        for rounding in ("paper", "scaled")
    )
    assert 8 < len(scaled.nodes) < len(paper.nodes) == 8 * paper.report.details["budget_violation"]
    assert f"{len(paper.nodes)} for 8 in round 0" in paper.report.notes[0]
    assert paper.expected_infected < 2 * paper.report.details["lp_value"]


def test_the_stated_bound_on_paths_is_one():
    graph = nx.gnm_random_graph(8, 14, seed=1)
    lp = SampleLP(Sampler(Problem(sf.Scenario(graph, 1, infected=[0]), {0: 1})), "fit", 1)
    most = max(len(list(nx.all_simple_paths(graph, 0, node))) for node in range(1, 8))
    assert (
        math.log(most)
        <= log_paths(lp)
        == pytest.approx(np.log(lp.problem.scenario.network.degrees).sum())
    )


def test_the_sample_count_follows_the_variance():
    # One or two are infected, with equal chance: the relative deviation is 1/3.
    scenario = sf.Scenario(nx.path_graph(2), 0.5, recovery=1, infected=[0])
    assert samples_needed(Sampler(Problem(scenario, {0: 1})), 0.01) == pytest.approx(1111, rel=0.1)
    assert details(scenario.replace(p=1), doses=1)["samples"] == 1


def test_each_stage_takes_what_it_can_still_save():
    legs = [range(1, 6), range(6, 10), range(10, 13)]
    graph = nx.Graph([edge for leg in legs for edge in itertools.pairwise([0, *leg])])
    plan = sf.plan(sf.Scenario(graph, 1, infected=[0]), "saa-round", [1, 1, 1], gap=0)
    assert plan.expected_infected == 4
    assert all(nx.shortest_path_length(graph, 0, n) == r + 1 for r, [n] in plan.stages.items())


def test_ca_grqc(data_dir):
    network = sf.load_network(data_dir / "networks/ca-GrQc.txt.gz")
    chance = 10 / network.num_nodes
    scenario = sf.Scenario(network, 0.2, recovery=1, preemptive=True, source_probability=chance)
    plan = sf.plan(scenario, "saa-round", 50, samples=1000, gap=0.05, bound=False, episodes=3000)
    assert plan.expected_infected <= 360
    assert plan.report.baselines["degree"].mean == pytest.approx(830, rel=0.03)


def test_a_plan_that_fits_only_its_own_samples_says_so():
    plan = sf.plan(SMALL_WORLD, "saa-round", 8, samples=2, bound=False, episodes=200)
    assert "overfitted" in plan.report.notes[-1]
