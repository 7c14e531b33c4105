import csv
import dataclasses
import itertools
import pickle
import threading

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stochfire as sf
from stochfire.model.episode import Episode, Streams, first_state, streams_of
from stochfire.model.policy import replay
from stochfire.policies.lookahead import Lookahead
from stochfire.policies.lookahead.annealing import BEST, anneal, new_schedules
from stochfire.policies.lookahead.cuts import NODE_VALUE, new_flow, saturate
from stochfire.policies.lookahead.outlook import index_arcs, survey
from stochfire.policies.lookahead.planner import Planner
from stochfire.policies.lookahead.race import Arena
from stochfire.policies.lookahead.rollouts import Position, Strategy, new_bench
from stochfire.policies.lookahead.situation import supplied, supply_ahead, threats

QUICK = Lookahead(effort=0.05)
FUNNEL = nx.Graph(
    [(0, 1), (0, 2), (0, 3), *itertools.product((1, 2, 3), (4, 5)), (4, 6), (4, 7)]
    + [(5, leaf) for leaf in (8, 9, 10)]
)


def infected(scenario, policy="lookahead", episodes=1):
    return sf.evaluate(scenario, {"it": policy}, episodes, workers=1)["it"].infected


def outlook_of(scenario):
    state, arcs = first_state(scenario), index_arcs(scenario._graph)
    return state, arcs, survey(arcs, state.status, *threats(state))


@st.composite
def graphs(draw):
    size, seed = draw(st.integers(3, 16)), draw(st.integers(0, 999))
    graph = nx.gnp_random_graph(size, 0.3, seed, directed=draw(st.booleans()))
    chances = np.random.default_rng(seed).choice([0, 0.05, 0.5, 1], graph.number_of_edges())
    nx.set_edge_attributes(graph, dict(zip(graph.edges, chances, strict=True)), "p")
    graph.add_edge(0, 1, p=0.5)
    return graph


def growing_budget(state):
    return state.round % 3


@st.composite
def scenarios(draw):
    sources = [{"infected": [0]}, {"num_infected": 2}, {"source_probability": {0: 0.9, 1: 0.3}}]
    return sf.Scenario(
        draw(graphs()),
        draw(st.sampled_from(["p", 1e-6, 0.3, 1])),
        budget=draw(st.sampled_from([1, 2, 10**9, [1, 0, 2], {3: 2}, growing_budget])),
        stock=draw(st.sampled_from([None, None, 1, 3])),
        recovery=draw(st.sampled_from([0, 0, 0.4, 1])),
        vaccinated=draw(st.sampled_from([[], [2]])),
        preemptive=draw(st.booleans()),
        **draw(st.sampled_from(sources)),
    )


@settings(max_examples=300)
@given(scenarios(), st.sampled_from([0, 0.02]))
def test_every_kind_of_scenario_gets_distinct_healthy_nodes_within_the_budget(scenario, effort):
    policy = Lookahead(effort)
    for state in itertools.islice(replay(scenario, policy, streams_of(1), 0), 5):
        nodes = policy._choose(state).tolist() if state.budget else []
        assert len(set(nodes)) == len(nodes) <= state.budget
        assert (state.status[nodes] == state.HEALTHY).all()
        if len(state.frontier) <= state.budget and not state._awaits_sources:
            assert sorted(nodes) == state.frontier_indices.tolist()
        elif scenario.stock is None and not state._awaits_sources:
            assert len(nodes) == state.budget


def test_the_same_visible_state_gives_the_same_decision_whatever_the_future():
    scenario = sf.Scenario("grid:12x12", 0.4, budget=2, infected=[(3, 3), (8, 7)])
    [later] = itertools.islice(replay(scenario, sf.make_policy("cut"), streams_of(0), 0), 2, 3)
    for seen in (first_state(scenario), later):
        decisions, futures = set(), set()
        for worlds in range(4):
            episode = Episode(scenario)
            episode.resume(seen, Streams(worlds, policy=7), 0)
            nodes = Lookahead()._decide(episode.state())
            decisions.add(tuple(nodes))
            episode.play_round(nodes)
            futures.add(episode.state().status.tobytes())
        assert (len(decisions), len(futures)) == (1, 4)


def test_it_samples_from_the_policy_stream():
    state = first_state(sf.Scenario("grid:9x9", 0.5, budget=1, infected=[(4, 4)]))
    decisions = {tuple(Lookahead()(dataclasses.replace(state, _key=key))) for key in range(20)}
    assert len(decisions) > 1


def test_results_depend_on_neither_threads_nor_earlier_calls_nor_pickling():
    scenario = sf.Scenario("karate", 0.3, budget=1, num_infected=2)
    twin = pickle.loads(pickle.dumps(QUICK))
    threaded = sf.evaluate(scenario, twin, 30, workers=2)["lookahead"].infected
    assert threaded.tolist() == infected(scenario, QUICK, 30).tolist()


@pytest.mark.parametrize(("p", "beyond"), [(1, True), (0.9, True), (0.1, False)])
def test_on_the_funnel_it_goes_beyond_the_frontier_when_the_optimum_does(p, beyond):
    [node] = sf.recommend(sf.Scenario(FUNNEL, p, budget=1, infected=[0]))
    assert node in ((4, 5) if beyond else (1, 2, 3))


def test_it_starts_on_a_wall_three_layers_ahead():
    sizes = 8, 8, 3, 60
    layers = [["case"], *([(depth, n) for n in range(size)] for depth, size in enumerate(sizes))]
    graph = nx.Graph()
    for inner, outer in itertools.pairwise(layers):
        graph.add_edges_from(itertools.product(inner, outer))
    scenario = sf.Scenario(graph, 0.95, budget=1, infected=["case"])
    assert infected(scenario, Lookahead(0.3), 10).max() <= 1 + 8 + 8
    assert infected(scenario, Lookahead(0), 10).min() > 50


def test_it_leaves_far_fewer_than_risk_on_a_grid():
    scenario = sf.Scenario("grid:18x18", 0.4, budget=2, num_infected=3)
    results = sf.evaluate(scenario, {"risk": "risk", "it": QUICK}, 30, workers=1)
    assert results["it"].mean.high < results["risk"].mean.low / 1.5


def test_it_is_near_the_exact_optimum():
    from stochfire.optimal.policy_value import exact_value

    # The optimum is 3.969514, and no policy that keeps to the frontier does better than 4.834.
    funnel = sf.Scenario(FUNNEL, 0.9, budget=1, infected=[0])
    assert 3.969513 <= exact_value(funnel, Lookahead(0.2), seed=0) <= 1.02 * 3.969514


def test_it_is_near_the_published_optima(data_dir):
    table = data_dir / "firefighter" / "results-opt-BBGRL.csv"
    ratios = [
        infected(sf.Scenario(table.parent / case["instance"], 1, budget=int(case["D"])))[0]
        / int(case["result"])
        for case in list(csv.DictReader(table.read_text().splitlines()))[::23]
    ]
    assert min(ratios) == 1
    assert np.mean(ratios) <= 1.03


@pytest.mark.parametrize("recovery", [0, 1])
def test_preemptive_doses_go_where_the_sources_must_pass(recovery):
    graph = nx.star_graph(30)
    nx.add_path(graph, [0, "gate"])
    graph.add_edges_from(("gate", f"suspect {n}") for n in range(4))
    suspects = {f"suspect {n}": 0.5 for n in range(4)}
    scenario = sf.Scenario(
        graph, 0.9, budget=[1], recovery=recovery, source_probability=suspects, preemptive=True
    )
    assert sf.recommend(scenario) == ["gate"]


def test_it_follows_the_strong_edge_and_the_direction():
    graph = nx.DiGraph()
    for hub, chance in (("weak", 0.01), ("strong", 0.6)):
        graph.add_edge("case", hub, p=0.5)
        graph.add_edges_from(((hub, f"{hub} {n}") for n in range(5)), p=chance)
    graph.add_edge("case", "sink", p=0.5)
    graph.add_edges_from(((f"upstream {n}", "sink") for n in range(20)), p=1.0)
    scenario = sf.Scenario(graph, "p", budget=1, recovery=0.5, infected=["case"])
    assert sf.recommend(scenario) == sf.recommend(scenario, Lookahead(0)) == ["strong"]


def test_it_keeps_the_last_dose_until_it_sees_where_the_infection_goes():
    graph = nx.Graph()
    for arm in range(4):
        nx.add_path(graph, ["case", (arm, "near"), (arm, "gate")])
        graph.add_edges_from(((arm, "gate"), (arm, leaf)) for leaf in range(30))
    scenario = sf.Scenario(graph, 0.3, budget=1, recovery=1, infected=["case"])
    assert len(sf.recommend(scenario)) == 1
    assert sf.recommend(scenario.replace(stock=1), Lookahead(3)) == []


@given(graphs(), st.integers(0, 99))
def test_cuts_are_minimum_as_prices_rise(graph, seed):
    _, arcs, outlook = outlook_of(sf.Scenario(graph, 0.5, infected=[0]))
    rng, flow, price = np.random.default_rng(seed), new_flow(arcs, outlook), 0
    for _ in range(3):
        price = price + rng.integers(1, 2 * NODE_VALUE, len(graph))
        saturate(arcs, outlook, price, flow, np.inf)
        lost = flow.level[1::2] >= 0
        wall = (flow.level[::2] >= 0) & ~lost
        split = nx.DiGraph(((u, "out"), (v, "in")) for u, v in graph.to_directed().edges)
        for node in range(1, len(graph)):
            split.add_edge((node, "in"), (node, "out"), capacity=price[node])
            split.add_edge((node, "out"), "sink", capacity=NODE_VALUE)
        least = nx.maximum_flow_value(split, (0, "out"), "sink")
        assert price[wall].sum() + NODE_VALUE * lost.sum() == least


@given(graphs(), st.sampled_from([1, 2, [1, 0, 2]]))
def test_an_annealed_schedule_does_under_the_rules_what_the_search_says(graph, budget):
    scenario = sf.Scenario(graph, 1, budget=budget, infected=[0])
    state, arcs, outlook = outlook_of(scenario)
    offered = supplied(supply_ahead(state), np.arange(1.0, len(graph) + 2)).astype(np.int64)
    search = new_schedules(len(graph), offered)
    anneal(arcs, outlook, search, len(graph), 5, 1e4)
    doses, burnt, _ = search.counts[BEST]
    order = search.dosed[BEST, :doses].tolist()
    assert infected(scenario, lambda now: order[now.doses : now.doses + now.budget]) == 1 + burnt


def test_rollouts_sample_the_true_future():
    state, arcs, outlook = outlook_of(
        sf.Scenario(nx.path_graph(6), 0.5, budget=[1], recovery=1, infected=[0])
    )
    game = state.scenario._game._replace(supply=supply_ahead(state))
    bench = new_bench(np.ones(len(arcs.heads), np.float32), 6)
    arena = Arena(Position(game, state.status, False), arcs, bench, key=3)
    zone, no_wall = 2 * outlook.in_danger.astype(np.int8), np.empty(0, np.int32)
    near, far = (Strategy(np.int32([node]), no_wall, zone) for node in (2, 4))
    means = arena.heat([near, far], 1e7).mean(axis=1)
    assert means == pytest.approx([1 + 1 / 2, 1 + 1 / 2 + 1 / 4 + 1 / 8], abs=0.04)
    assert arena.race([far, near], 1e5, evidence=2) is near
    assert arena.race([far, near], 1e5, evidence=np.inf) is far


def test_the_supply_ahead_counts_from_the_state():
    scenario = sf.Scenario("grid:9x9", 1, budget={0: 1, 1: 2, 3: 5}, stock=6, infected=[(4, 4)])
    [state] = itertools.islice(replay(scenario, QUICK, streams_of(0), 0), 1, 2)
    assert supplied(supply_ahead(state), np.arange(1.0, 5)).tolist() == [2, 2, 5, 5]


@pytest.mark.parametrize("effort", [-1, 10**5, float("nan"), "high", True, None])
def test_a_bad_effort_is_refused(effort):
    with pytest.raises(sf.InputError, match="effort must be a number from 0"):
        sf.make_policy("lookahead", effort=effort)


def test_a_long_decision_leaves_the_main_thread_free_for_ctrl_c(monkeypatch):
    decide, on_main_thread = Planner.decide, []

    def watched(planner):
        on_main_thread.append(threading.current_thread() is threading.main_thread())
        return decide(planner)

    monkeypatch.setattr(Planner, "decide", watched)
    scenario = sf.Scenario("karate", 0.3, budget=1, infected=[4])
    assert sf.recommend(scenario, QUICK) == sf.recommend(scenario, Lookahead(effort=20)) == [0]
    assert on_main_thread == [True, False]
