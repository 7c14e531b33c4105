import random

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import stochfire as sf
from stochfire.model.episode import Episode, first_state, streams_of
from tests import oracle

seeds = st.integers(0, 2**64)


def assert_same(state, game):
    for role in ("healthy", "infected", "recovered", "vaccinated"):
        assert list(getattr(state, role)) == game.having(role)
    frontier = game.frontier()
    assert list(state.frontier) == frontier
    assert dict(state.cuts) == {node: game.cut(node) for node in frontier}
    assert dict(state.risks) == pytest.approx({node: game.risk(node) for node in frontier})
    assert state.growth_rate == pytest.approx(sum(map(game.risk, frontier)))
    assert (state.round, state.doses, state.budget) == (game.round, game.doses, game.budget)
    assert state.ever_infected == game.loss


@settings(max_examples=150)
@given(oracle.cases(), seeds)
def test_every_round_equals_the_oracle_under_arbitrary_doses(case, seed):
    rng, streams, episode = random.Random(seed), streams_of(seed), Episode(case.scenario)
    for number in range(3):
        game = oracle.Game(case, oracle.World(case, oracle.derive(streams.worlds, number)))
        episode.begin(streams, number)
        # The first episode is left unfinished, which the next must not feel.
        while not game.over and (number or game.round < 2):
            assert not episode.over
            assert_same(episode.state(), game)
            nodes = rng.choices(list(case.graph), k=rng.randint(0, game.budget))
            game.play_round(nodes)
            episode.play_round(np.array(nodes, np.int32))
        assert episode.over == game.over
        assert_same(episode.state(), game)


@settings(max_examples=200)
@given(oracle.cases(), seeds, st.sampled_from(["none", "random", "cut", "degree", "risk"]))
def test_the_compiled_loop_equals_the_oracle_and_picks_the_best_scores(case, seed, name):
    scenario, streams, policy = case.scenario, streams_of(seed), sf.make_policy(name)
    outcomes, episode = sf.evaluate(scenario, name, 4, seed, workers=1)[name], Episode(scenario)
    for number in range(4):
        game = oracle.Game(case, oracle.World(case, oracle.derive(streams.worlds, number)))
        episode.begin(streams, number)
        while not game.over:
            nodes, frontier = policy(episode.state()), game.frontier()
            wanted = 0 if name == "none" else game.budget
            best = sorted((game.score(name, node) for node in frontier), reverse=True)[:wanted]
            assert len(set(nodes) & set(frontier)) == len(nodes)
            assert [game.score(name, node) for node in nodes] == pytest.approx(best)
            game.play_round(nodes)
            episode.play_round(np.array(nodes, np.int32))
        played = outcomes.infected[number], outcomes.doses[number], outcomes.rounds[number]
        assert played == (game.loss, game.doses, game.round)


@pytest.mark.parametrize("per_edge", [False, True])
@pytest.mark.parametrize("recovery", [0, 0.001, 1])
def test_hubs_and_long_waits_equal_shortest_paths_in_the_world(recovery, per_edge):
    graph, rng = nx.barabasi_albert_graph(400, 2, seed=1), random.Random(0)
    graph.add_edges_from((0, node) for node in range(1, 400))
    for edge in graph.edges.values():
        edge["p"] = (0.2 if recovery == 1 else 0.0003) * (rng.uniform(0.1, 2) if per_edge else 1)
    case = oracle.Case(graph, {"recovery": recovery, "infected": [0]})
    outcomes = sf.evaluate(case.scenario, "none", 5, seed=3)["none"]
    for number in range(5):
        world = oracle.World(case, oracle.derive(streams_of(3).worlds, number))
        live = nx.DiGraph()
        for (tail, head), delay in world.delay.items():
            chance = oracle.uniform(oracle.derive(world.key, 1), tail)
            if delay <= oracle.geometric(recovery, chance):
                live.add_edge(tail, head, weight=delay)
        arrivals = nx.single_source_dijkstra_path_length(live, 0)
        assert outcomes.infected[number] == len(arrivals)
        if recovery == 0:
            assert outcomes.rounds[number] == max(arrivals.values())


@pytest.mark.parametrize("name", ["cut", "risk"])
@pytest.mark.parametrize("budget", [3, 40])
def test_a_wide_frontier_in_a_large_network_is_played_as_it_is_step_by_step(name, budget):
    graph = nx.barabasi_albert_graph(2000, 3, seed=1)
    graph.add_nodes_from(range(70_000))
    scenario = sf.Scenario(graph, 0.2, budget=budget, recovery=0.2, infected=range(10))
    policy = sf.make_policy(name)
    results = sf.evaluate(scenario, {"compiled": policy, "stepped": lambda state: policy(state)}, 3)
    assert results["compiled"].infected.min() > 500
    assert results["compiled"].infected.tolist() == results["stepped"].infected.tolist()


@pytest.mark.parametrize(("recovery", "directed"), [(0, False), (0.3, True), (1, False)])
def test_worlds_agree_in_distribution_with_coin_flips(recovery, directed):
    graph, rng = nx.gnm_random_graph(12, 30, seed=2, directed=directed), random.Random(1)
    for edge in graph.edges.values():
        edge["p"] = rng.choice([0.15, 0.5]) if directed else 0.35
    case = oracle.Case(graph, {"recovery": recovery, "budget": 1, "num_infected": 2})
    flipped = []
    for _ in range(2000):
        game = oracle.Game(case, oracle.Coins(case, rng))
        while not game.over:
            game.play_round([rng.choice(game.frontier())])
        flipped.append((game.loss, game.round))
    outcomes = sf.evaluate(case.scenario, "random", 20_000)["random"]
    for ours, theirs in zip(
        (outcomes.infected, outcomes.rounds), np.transpose(flipped), strict=True
    ):
        assert stats.ks_2samp(ours, theirs, method="asymp").pvalue > 0.001


@pytest.mark.parametrize("p", [0.2, 0.5, 0.8])
def test_figure_1_of_sambaturu_et_al(p):
    graph = nx.Graph(["AB", "AC", "BD", "CD", "CE", "DF"])
    scenario = sf.Scenario(graph, p, recovery=1, infected=["A"], budget={0: 1}, preemptive=True)
    mean = sf.evaluate(scenario, {"C": lambda state: ["C"]}, 4000)["C"].mean
    expected = (1 - p) + 2 * p * (1 - p) + 3 * p**2 * (1 - p) + 4 * p**3
    assert mean.mean == pytest.approx(expected, abs=4 * mean.standard_error)


def test_a_star_is_binomial_so_neighbouring_draws_are_independent():
    scenario = sf.Scenario(nx.star_graph(100), 0.3, recovery=1, infected=[0])
    leaves = sf.evaluate(scenario, "none", 200_000)["none"].infected - 1
    expected = np.diff([0, *stats.binom.cdf(range(18, 43), 100, 0.3), 1]) * len(leaves)
    assert stats.chisquare(np.bincount(leaves.clip(18, 43) - 18), expected).pvalue > 0.001
    assert abs(np.corrcoef(leaves[1:], leaves[:-1])[0, 1]) < 0.01


def test_idle_rounds_are_skipped_and_still_counted():
    scenario = sf.Scenario(nx.path_graph(11), 1e-9, infected=[0], budget={10**11: 1})
    outcomes = sf.evaluate(scenario, "risk", 2000)["risk"]
    assert (outcomes.infected == 11).all()
    assert outcomes.rounds.mean() == pytest.approx(1e10, rel=0.03)
    assert sf.evaluate(scenario.replace(p=1e-300), "none", 3)["none"].infected.min() == 11


@pytest.mark.parametrize("chance", [0.1, 1.0])
def test_one_source_probability_treats_all_nodes_alike(chance):
    scenario = sf.Scenario(nx.empty_graph(8), 0.5, source_probability=chance, vaccinated=[3])
    shares = np.mean([first_state(scenario, seed).status == 1 for seed in range(2000)], axis=0)
    assert shares == pytest.approx([chance] * 3 + [0] + [chance] * 4, abs=0.025)


def test_a_resumed_state_has_the_future_of_a_scenario_that_starts_there():
    scenario = sf.Scenario(
        "karate", 0.3, recovery=0.4, infected=[0, 5], recovered=[1], vaccinated=[2]
    )
    episode, state, losses = Episode(scenario), first_state(scenario), []
    for number in range(50):
        episode.resume(state, streams_of(4), number)
        episode.skip_to_decision()
        losses.append(episode.state().ever_infected)
    assert losses == sf.evaluate(scenario, "none", 50, seed=4)["none"].infected.tolist()
