import itertools
import time

import networkx as nx
import numpy as np
import pytest

import stochfire as sf
from stochfire.plans import planning
from stochfire.plans.methods import METHODS

QUICK = {
    "search": {"effort": 0.01},
    **{method: {"samples": 20} for method in ("saa-round", "sample-cas", "brute-force")},
}
ADAPTIVE = ("search", "saa-round", "brute-force", "dava", "dava-fast", "expect-dom", "sample-cas")
APART = nx.Graph([("a", "b"), ("a", "c"), ("b", "d"), ("c", "d"), ("x", "y"), ("y", "z")])


def quick(scenario, method, doses, **options):
    settings = {"episodes": 50, "bound": False, **QUICK.get(method, {}), **options}
    return sf.plan(scenario, method, doses, **settings)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_to_the_doses_in_any_scenario(random_problem, method):
    for seed in range(8):
        problem = random_problem(seed, size=9)
        scenario = problem.scenario
        if method.startswith("dava") and not scenario.infected:
            continue
        plan = quick(scenario, method, problem.schedule, seed=seed)
        assert plan.stages.keys() == problem.schedule.keys()
        assert all(len(plan.stages[when]) <= doses for when, doses in problem.schedule.items())
        assert problem.candidates[scenario.network.indices_of(plan.nodes)].all()
        assert plan.report.saved["none"].mean >= 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("p", [0, 0.5, 1])
def test_more_doses_than_nodes_on_a_disconnected_graph(method, p):
    plan = quick(sf.Scenario(APART, p, recovery=1, infected=["a"]), method, 10**6)
    assert plan.expected_infected == 1
    assert "of the 1,000,000 doses" in plan.report.notes[0]
    if method in ADAPTIVE:
        assert not {"x", "y", "z"} & set(plan.nodes)


@pytest.mark.parametrize("method", METHODS)
def test_nobody_to_save(method):
    everyone = sf.Scenario(nx.path_graph(3), 0.5, infected=[0, 1, 2])
    assert quick(everyone, method, 2, bound=True).nodes == []
    edgeless = sf.Scenario(nx.empty_graph(120), 0.5, infected=[0])
    assert quick(edgeless, method, 2, bound=True).lower_bound == 1


@pytest.mark.parametrize("method", ADAPTIVE[:-1])
def test_a_preemptive_dose_can_save_a_known_source(method):
    plan = quick(sf.Scenario(APART, 0.5, infected=["a"], preemptive=True), method, 1)
    assert (plan.nodes, plan.expected_infected) == (["a"], 0)


def test_the_report_agrees_with_evaluation(karate):
    plan = sf.plan(karate, doses=3, effort=0.1)
    report = plan.report
    assert type(plan.expected_infected) is type(plan.lower_bound) is float
    assert 0.85 * plan.expected_infected < plan.lower_bound <= plan.expected_infected
    assert "3 doses" in report.bound_meaning
    assert not report.stopped_early
    policies = {"own": plan, "none": "none", "degree": "plan:degree(doses=3)"}
    results = sf.evaluate(karate, policies, episodes=10_000)
    for name, reported in {"own": report.infected, **report.baselines}.items():
        assert 0 < abs(results[name].mean.mean - reported.mean) < 6 * reported.standard_error


@pytest.mark.parametrize(
    ("settings", "doses", "schedule"),
    [
        ({}, np.int64(2), {0: 2}),
        ({}, [1, 0, 2], {0: 1, 2: 2}),
        ({}, {4: 1, 0: 2}, {0: 2, 4: 1}),
        ({}, 0, {}),
        ({"budget": 2}, 5, {0: 5}),
        ({"budget": 2}, None, {0: 2}),
        ({"budget": 2, "stock": 5}, None, {0: 2, 1: 2, 2: 1}),
        ({"budget": {1: 2, 3: 4}, "stock": 3}, None, {1: 2, 3: 1}),
    ],
)
def test_the_forms_of_doses(karate, settings, doses, schedule):
    assert quick(karate.replace(**settings), "degree", doses).schedule == schedule


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "saaround"}, "Did you mean 'saa-round'"),
        ({"doses": None}, "no budget. Give doses"),
        ({"doses": -1}, "doses must be 0 or more"),
        ({"doses": "5"}, "whole number"),
        ({"doses": {-1: 2}}, "round"),
        ({"time_limit": float("nan")}, "seconds"),
        ({"efort": 2}, "Did you mean 'effort'"),
        ({"effort": 0}, "above 0"),
        ({"bound": "yes"}, "True or False"),
        ({"method": "degree", "samples": 2}, "It has none"),
        ({"method": "saa-round", "rounding": "up"}, "budget, paper, scaled"),
        ({"method": "dava", "conversion": "rough"}, "exact, paper"),
    ],
)
def test_bad_arguments_name_their_cure(karate, arguments, message):
    with pytest.raises(sf.InputError, match=message):
        sf.plan(karate, **{"doses": 2, **arguments})


@pytest.mark.parametrize(
    ("method", "options", "cure"),
    [
        ("brute-force", {"doses": 12}, "'search'"),
        ("sample-cas", {"samples": 10**8}, "'expect-max'"),
        ("saa-round", {"samples": 10**9}, "'expect-max'"),
        ("saa-round", {"samples": 10**6, "solver": "whole"}, "decomposition"),
        ("degree", {"doses": [1] * 2000}, "'risk'"),
    ],
)
def test_too_large_a_problem_is_refused_with_a_way_out(method, options, cure):
    scenario = sf.Scenario("karate", 0.3, recovery=1, num_infected=2)
    with pytest.raises(sf.TooLargeError, match=cure):
        sf.plan(scenario, method, **{"doses": 2, **options})


@pytest.mark.parametrize("method", [*ADAPTIVE[:4], "sample-cas", "expect-max", "netshield"])
def test_a_method_that_runs_out_of_time_gives_a_plan_and_says_so(karate, method, monkeypatch):
    scenario, stopped = karate.replace(source_probability=0.05), []
    for readings in (0, 10, 40, 150, 600):  # The clock advances a second whenever it is read.
        ticks = itertools.count()
        monkeypatch.setattr(planning, "time", type("Time", (), {"perf_counter": ticks.__next__}))
        plan = quick(scenario, method, 3, time_limit=readings, bound=True, workers=1)
        assert len(plan.nodes) == 3
        assert plan.report.stopped_early == any("Stopped" in note for note in plan.report.notes)
        stopped.append(plan.report.stopped_early)
    assert stopped[0]
    monkeypatch.setattr(planning, "time", time)
    assert quick(scenario, method, 3, time_limit=1e4) == quick(scenario, method, 3)


def test_the_whole_lp_stops_in_time_too(karate):
    plan = quick(karate, "saa-round", 3, solver="whole", time_limit=0)
    assert plan.report.stopped_early
    assert "by degree" in plan.report.notes[1]


def test_calibration_inverts_a_closed_form():
    # A star's centre infects 1 + 10 T of its 11 nodes, where T = p / (p + r - p r).
    scenario = sf.Scenario(nx.star_graph(10), 0.9, recovery=0.5, infected=[0], budget=3)
    assert sf.calibrate_p(scenario, 6 / 11) == pytest.approx(1 / 3, abs=0.01)


@pytest.mark.parametrize(
    ("changes", "rate", "message"),
    [
        ({}, 0.01, "sources alone"),
        ({}, 0.9, "Even p = 1"),
        ({}, 15, "from 0 to 1"),
        ({"recovery": 0}, 0.4, "Set recovery"),
    ],
)
def test_an_attack_rate_out_of_reach(changes, rate, message):
    scenario = sf.Scenario(APART, 0.5, recovery=1, infected=["a"]).replace(**changes)
    with pytest.raises(sf.InputError, match=message):
        sf.calibrate_p(scenario, rate)
