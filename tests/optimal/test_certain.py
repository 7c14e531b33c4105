import _thread
import threading

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import stochfire as sf
from experiments.bench_optimal import published_cases
from stochfire.model.episode import Episode, streams_of
from stochfire.optimal import annealing, certain, integer_program
from stochfire.optimal.capacity import capacity_of
from stochfire.optimal.dynamic import Program
from stochfire.optimal.limits import Limits
from stochfire.optimal.policy_value import exact_value
from stochfire.optimal.sources import bare_state, opening_status
from tests import oracle


def played(scenario, policy):
    return sf.evaluate(scenario, policy, episodes=1, workers=1)[policy.name].infected[0]


def solver_for(scenario):
    state = bare_state(scenario, opening_status(scenario), 0, 0)
    return certain._Solver(state, capacity_of(scenario), Limits(60), 1.0)


def varied_scenario(seed):
    graph = nx.gnm_random_graph(17, (18, 26, 40)[seed % 3], seed=seed, directed=seed % 5 == 0)
    return sf.Scenario(
        graph,
        1,
        budget=(1, 2, {0: 1, 2: 3}, 1)[seed % 4],
        stock=3 if seed % 7 == 0 else None,
        infected=sorted(graph, key=graph.degree)[-2:],
        preemptive=seed % 4 == 3,
    )


@given(oracle.cases(most_nodes=11))
def test_the_search_agrees_with_the_dynamic_program(case):
    scenario = case.scenario.replace(p=1)
    found = sf.optimum(scenario)
    assert found.proven
    assert found.value == pytest.approx(Program(scenario, Limits()).opening[0])
    if len(case.graph) < 8:
        assert exact_value(scenario, found.policy) == pytest.approx(found.value)


@pytest.mark.parametrize("seed", [*range(7), 9, 10, 14])
def test_the_integer_program_and_annealing_agree_with_the_search(seed):
    scenario = varied_scenario(seed)
    found, solver = sf.optimum(scenario), solver_for(scenario)
    assert found.proven
    assert played(scenario, found.policy) == found.value

    def solve(horizon):
        program = integer_program.Program(solver._world, solver._unchecked, horizon)
        return program.solve(solver._visits(), 30)

    assert solver._past + solve(2).bound <= found.value
    answer = solve(int(found.value) + 1)
    assert answer.finished
    assert solver._past + answer.bound == found.value
    solver._relax()
    assert solver._lower <= found.value
    annealing.anneal(solver._world, solver._annealer, 3_000_000)
    assert solver._upper == found.value


def test_the_integer_program_takes_its_turn_on_a_tree():
    scenario = sf.Scenario(nx.barabasi_albert_graph(150, 1, seed=2), 1, budget=1, infected=[0])
    solver = solver_for(scenario)
    solver._try_integer_program()
    assert solver._lower == solver._upper == sf.optimum(scenario).value


def test_the_plane_grid_is_contained_with_18_infected():
    scenario = sf.Scenario("grid:31x31", 1, budget=2, infected=[(15, 15)])
    found = sf.optimum(scenario)
    assert (found.value, found.lower_bound, found.proven) == (18, 18, True)
    assert list(found.schedule) == list(range(8))
    by_hand = sf.make_policy(lambda state: found.schedule[state.round])
    assert played(scenario, by_hand) == 18


def test_a_sample_of_the_published_optima(data_dir):
    for scenario, published in published_cases(data_dir, 50)[::7]:
        found = sf.optimum(scenario)
        assert (found.value, found.proven) == (published, True)
        assert played(scenario, found.policy) == published


@pytest.mark.parametrize("seconds", [1e-6, 0.3])
def test_at_the_time_limit_it_gives_its_best_schedule_and_a_bound(seconds):
    scenario = sf.Scenario("er:n=600,m=1800,seed=1", 1, budget=3, infected=[0, 1])
    found = sf.optimum(scenario, time_limit=seconds)
    assert not found.proven
    assert 2 <= found.lower_bound < found.value == played(scenario, found.policy)
    assert found.value < played(scenario, sf.make_policy("none"))


def test_past_the_time_limit_it_stops_polishing_its_schedule(monkeypatch):
    passes, polish = [], annealing.want_leftovers
    monkeypatch.setattr(annealing, "want_leftovers", lambda *given: passes.append(polish(*given)))
    scenario = sf.Scenario("grid:60x60", 1, budget=1, infected=[(30, 30)])
    found = sf.optimum(scenario, time_limit=1e-6)
    assert 1 <= len(passes) <= 2
    assert found.lower_bound < found.value == played(scenario, found.policy) < 60 * 60


def test_too_little_time_for_every_random_source_is_refused(monkeypatch):
    monkeypatch.setattr("stochfire.optimal.optimum._GRACE_SECONDS", 0)
    with pytest.raises(sf.TooLargeError, match=r"of the 34 ways.*name the sources"):
        sf.optimum(sf.Scenario("karate", 1, budget=1, num_infected=1), time_limit=1e-9)


def test_the_policy_solves_again_when_events_leave_its_schedule():
    scenario = sf.Scenario("karate", 1, budget=2, infected=[16, 25])
    policy, episode = sf.optimum(scenario).policy, Episode(scenario)
    episode.begin(streams_of(0), 0)
    episode.play_round(np.array([11], np.int32))
    state = episode.state()
    best = sf.optimum(scenario.replace(infected=state.infected, vaccinated=[11])).value
    while not episode.over:
        episode.play_round(policy._decide(episode.state()))
    assert episode.state().ever_infected == best


def test_ctrl_c_ends_a_search_that_has_no_time_limit():
    scenario = sf.Scenario("er:n=600,m=1800,seed=1", 1, budget=3, infected=[0, 1])
    sf.optimum(scenario, time_limit=0.3)
    timer = threading.Timer(0.2, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        sf.optimum(scenario, time_limit=None)
    timer.join()
