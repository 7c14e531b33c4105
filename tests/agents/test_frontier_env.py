import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO

import stochfire as sf
from stochfire_agents import (
    FlatPolicy,
    FrontierVecEnv,
    GraphPolicy,
    as_policy,
    frontier_env,
    survey,
)

ID = "stochfire/Firefighter-v0"
CHILDREN, SIBLINGS, PARENTS, WALLS = 5, 6, 7, 8


def make(scenario, rows=4, **keywords):
    envs = FrontierVecEnv(gym.make_vec(ID, rows, scenario=scenario), **keywords)
    envs.seed(0)
    return envs


def varied_scenarios(karate):
    directed = nx.gnp_random_graph(30, 0.12, seed=1, directed=True)
    chances = np.random.default_rng(0).choice([0, 0.1, 0.5, 1], directed.number_of_edges())
    nx.set_edge_attributes(directed, dict(zip(directed.edges, chances, strict=True)), "p")
    return [
        karate.replace(recovery=0.3),
        karate.replace(preemptive=True, source_probability={3: 0.5}, infected=[7]),
        karate.replace(budget={0: 1, 2: 3}),
        sf.Scenario(directed, "p", budget=1, num_infected=2),
        sf.Scenario(nx.empty_graph(3), 0.5, budget=1, source_probability=0.1),
    ]


def test_the_view_counts_neighbours_as_networkx_does():
    graph = nx.gnm_random_graph(40, 90, seed=2)
    envs = make(sf.Scenario(graph, 0.3, budget=1, infected=[0], vaccinated=[5, 6]), 1, slots=60)
    observation = envs.reset()
    layer = nx.shortest_path_length(graph.subgraph(set(graph) - {5, 6}), 0)
    nodes = [node for node in envs.candidates[0].tolist() if node >= 0]
    assert set(nodes) == {node for node, distance in layer.items() if 1 <= distance <= 4}
    for node, features in zip(nodes, np.exp(2 * observation["nodes"][0]), strict=False):
        steps = [layer[other] - layer[node] for other in graph[node] if layer.get(other)]
        counts = steps.count(1), steps.count(0), steps.count(-1), len({5, 6} & set(graph[node]))
        found = features[[CHILDREN, SIBLINGS, PARENTS, WALLS]] - [0.25, 1, 1, 1]
        np.testing.assert_allclose(found, counts, atol=1e-4)
    arcs = observation["arcs"][0]
    listed = {(nodes[int(a)], nodes[int(b)]) for a, b, _, weight in arcs if weight}
    assert listed == set(graph.subgraph(nodes).to_directed().edges)


@pytest.mark.parametrize("changes", [{}, {"recovery": 0.3}, {"preemptive": True}])
def test_neither_the_view_nor_the_reward_shows_the_episodes_future(karate, changes):
    rows, seen = np.arange(8), []
    for redrawn in (False, True):
        envs = make(karate.replace(budget=1, **changes), len(rows))
        envs.reset()
        for row in rows if redrawn else ():
            envs._rows.resample(row, 99)
        view = {name: each.copy() for name, each in envs._after_reset(None, None, rows).items()}
        rewards = envs.step(np.ones(len(rows), int))[1]
        seen.append((view, rewards, [each.status.tolist() for each in envs.get_attr("state")]))
    (view, rewards, later), (other_view, other_rewards, other_later) = seen
    for name in view:
        np.testing.assert_allclose(view[name], other_view[name], atol=1e-5)
    np.testing.assert_allclose(rewards, other_rewards, atol=1e-6)
    assert later != other_later


def test_a_survey_stays_near_the_frontier():
    scenario = sf.Scenario("tree:4x8", 0.5, budget=1, infected=[0])
    envs = make(scenario, 1, futures=0)
    envs.reset()
    assert envs._survey.extent["links"][0] <= 2 * survey.MOST_ARCS < scenario.network.num_edges / 10


@pytest.mark.parametrize("policy", [GraphPolicy, FlatPolicy])
def test_the_saved_agent_scores_as_the_model_does(karate, policy):
    envs = make(varied_scenarios(karate), 8, futures=1)
    model = MaskablePPO(policy, envs, seed=0)
    for weights in model.policy.parameters():
        torch.nn.init.normal_(weights, std=0.15)
    agent, observations, compared = as_policy(model), envs.reset(), 0
    for _ in range(15):
        assert all(
            envs.observation_space.contains(
                {name: each[row] for name, each in observations.items()}
            )
            for row in range(8)
        )
        scores = model.policy.network(**model.policy.obs_to_tensor(observations)[0])[0].detach()
        for state, nodes, row in zip(envs.get_attr("state"), envs.candidates, scores, strict=True):
            if state.budget:
                expected = {node: float(s) for node, s in zip(nodes, row, strict=True) if node >= 0}
                by_label = {state.network.labels[node]: s for node, s in expected.items()}
                assert agent.scores(state) == pytest.approx(by_label, abs=1e-3)
                compared += bool(expected)
        observations, rewards, _, infos = envs.step(model.predict(observations)[0])
        assert np.isfinite(rewards).all()
        assert not any(info["illegal_actions"] for info in infos)
    assert compared > 30


@pytest.mark.parametrize("budget", [1, lambda state: 1])
def test_the_reward_is_the_gain_on_risk(funnel, budget):
    envs = make(funnel.replace(budget=budget), 3, futures=10)
    envs.reset()
    slots = [envs.candidates[0].tolist().index(node) for node in (5, 1, 8)]
    # `risk` leaves 5, and after these doses 4, 5 and 6. Each sum of ten futures starts from 1.
    assert envs.step(np.array(slots))[1] == pytest.approx(np.log([51 / 41, 1, 51 / 61]))


def test_a_seed_fixes_the_rewards_and_no_futures_gives_the_plain_ones(karate):
    def rewards(futures):
        envs = make(karate, futures=futures)
        envs.reset()
        return [envs.step(np.full(4, 3))[1].tolist() for _ in range(2)]

    assert rewards(3) == rewards(3) != rewards(0)
    plain = gym.make_vec(ID, 4, scenario=karate)
    envs = make(karate, futures=0)
    envs.reset(), plain.reset(seed=0)
    for _ in range(2):
        expected = plain.step(envs.candidates[:, 3])[1]
        np.testing.assert_array_equal(envs.step(np.full(4, 3))[1], expected)
    assert expected.any()


def test_a_truncated_episode_hands_over_its_last_view(karate):
    capped = FrontierVecEnv(gym.make_vec(ID, 1, scenario=karate, max_episode_steps=1))
    free = make(karate, 1)
    capped.seed(0), capped.reset(), free.reset()
    fresh, _, _, (info,) = capped.step(np.array([0]))
    last = free.step(np.array([0]))[0]["nodes"][0]
    assert info["TimeLimit.truncated"]
    np.testing.assert_array_equal(info["terminal_observation"]["nodes"], last)
    assert (fresh["nodes"][0] != last).any()


def test_a_sampler_may_give_ever_larger_graphs():
    sides = iter(range(2, 99))
    keywords = {"p": 1.0, "budget": 1, "num_infected": 1, "max_nodes": 400}
    native = gym.make_vec(ID, 1, network=lambda rng: f"grid:{next(sides)}x9", **keywords)
    envs = FrontierVecEnv(native, futures=0)
    for _ in range(6):
        envs.reset()
        assert envs._survey.extent["links"][0] <= len(envs._survey.links)


def test_slips_are_named(karate):
    with pytest.raises(sf.InputError, match="FrontierVecEnv"):
        MaskablePPO(GraphPolicy, gym.make(ID))
    with pytest.raises(sf.InputError, match="one dose a step"):
        FrontierVecEnv(gym.make_vec(ID, 2, action="set"))
    with pytest.raises(sf.InputError, match="from 0 to 17"):
        make(karate).step(np.full(4, 18))


def test_rewards_come_in_pieces_between_which_ctrl_c_is_heard(karate, monkeypatch):
    judge, pieces = frontier_env.judge_doses, []

    def watched(*arguments):
        judge(*arguments)
        *setting, gains, start, stop = arguments
        at_once = np.empty_like(gains)
        judge(*setting, at_once, 0, len(gains))
        pieces.append(np.array_equal(gains[start:stop], at_once[start:stop]))

    monkeypatch.setattr(frontier_env, "judge_doses", watched)
    envs = make(karate, 16)
    envs.reset()
    assert envs.step(np.ones(16, int))[1].any()
    assert len(pieces) > 1
    assert all(pieces)
