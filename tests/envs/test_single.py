import copy
import pickle
import random

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given
from hypothesis import strategies as st

import stochfire as sf
from tests import oracle

FORMS = ["dose", "set", "scores"]
OBSERVATIONS = ["features", "status", "graph"]


def make(**keywords):
    return gym.make("stochfire/Firefighter-v0", **keywords)


def on_path(**keywords):
    env = make(**{"network": nx.path_graph(6), "p": 1.0, "infected": [2], "budget": 2} | keywords)
    env.reset(seed=0)
    return env


def play(env, policy="random"):
    steps = [env.step(env.unwrapped.action_for(policy))]
    while not steps[-1][2]:
        steps.append(env.step(env.unwrapped.action_for(policy)))
    return steps


def random_tree(rng):
    return nx.random_labeled_tree(int(rng.integers(5, 12)), seed=int(rng.integers(1000)))


@pytest.mark.parametrize("action", FORMS)
@pytest.mark.parametrize("observation", OBSERVATIONS)
def test_gymnasium_finds_no_fault(action, observation):
    check_env(make(action=action, observation=observation))


@pytest.mark.parametrize("network", [["karate", "grid:3x3"], random_tree])
def test_gymnasium_finds_no_fault_with_many_graphs(network):
    check_env(make(network=network, max_nodes=40, p=0.4, budget=1, num_infected=1))


@given(oracle.cases(), st.sampled_from(FORMS), st.sampled_from(["random", "cut", "degree", "risk"]))
def test_a_stepped_episode_is_the_evaluators(case, action, policy):
    scenario = case.scenario
    if action == "scores" and scenario.preemptive:
        scenario = scenario.replace(preemptive=False)  # Scores cannot leave doses unspent.
    env = make(scenario=scenario, action=action)
    outcomes = sf.evaluate(scenario, policy, 3, seed=7)[policy]
    for number in range(3):
        _, first = env.reset(seed=None if number else 7)
        steps = play(env, policy)
        last = steps[-1][4]
        assert last["infected"] == outcomes.infected[number]
        assert (last["doses"], last["round"]) == (outcomes.doses[number], outcomes.rounds[number])
        assert sum(step[1] for step in steps) == first["infected"] - last["infected"]
        assert last["illegal_actions"] == 0


@pytest.mark.parametrize("action", ["dose", "set"])
def test_a_function_and_a_budget_rule_play_as_in_the_evaluator(action):
    def careless(state):
        return state.rng.choice(34, state.budget, replace=False)

    rule = lambda state: state.round % 3  # noqa: E731
    scenario = sf.Scenario("karate", 0.2, budget=rule, stock=9, num_infected=2)
    outcomes = sf.evaluate(scenario, careless, 10, seed=1)["careless"]
    env = make(scenario=scenario, action=action)
    for number in reversed(range(10)):
        env.reset(seed=1, options={"episode": number})
        last = play(env, careless)[-1][4]
        assert last["infected"] == outcomes.infected[number]
        if action == "dose":  # A set has no order, which decides the last round's spending.
            assert last["illegal_actions"] == outcomes.wasted[number]
    assert outcomes.wasted.any()
    assert outcomes.doses.max() == 9


def test_features_are_as_documented():
    graph = nx.Graph([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4)])
    env = make(network=graph, p=0.5, infected=[0, 1], recovered=[4], budget=3, max_nodes=6)
    features, _ = env.reset(seed=0)
    assert features[2] == pytest.approx([1, 0, 0, 0, 1, 0.75, 3 / 7, 3 / 4])
    features = env.step(3)[0]
    assert features[:, :4].argmax(axis=1)[:5].tolist() == [1, 1, 0, 3, 2]
    assert features[3] == pytest.approx([0, 0, 0, 1, 0, 0, 2 / 6, 2 / 3])
    assert not features[5].any()


def test_the_graph_observation_lists_arcs_with_their_p():
    graph = nx.DiGraph([(0, 1, {"p": 0.25}), (2, 1, {"p": 0.5}), (1, 2, {"p": 0})])
    seen, _ = make(network=graph, p="p", infected=[0], observation="graph").reset(seed=0)
    assert seen.edge_links.tolist() == [[0, 1], [2, 1]]
    assert seen.edges.ravel().tolist() == [0.25, 0.5]


def test_the_round_ends_with_its_last_dose_or_on_request():
    env = on_path()
    assert env.step(0)[4]["round"] == 0
    _, reward, _, _, info = env.step(1)
    assert (reward, info["round"], info["doses_left"]) == (-1, 1, 2)
    assert env.step(6)[1] == -1


@pytest.mark.parametrize(
    ("keywords", "node"), [({}, 2), ({"first_order": True}, 0), ({"max_nodes": 9}, 7)]
)
def test_an_illegal_dose_is_wasted_or_with_strict_refused(keywords, node):
    env = on_path(**keywords)
    assert not env.action_masks()[node]
    info = env.step(node)[4]
    assert (info["illegal_actions"], info["doses_left"], env.state.vaccinated) == (1, 1, ())
    strict = on_path(strict=True, **keywords)
    with pytest.raises(sf.PolicyError, match="illegal"):
        strict.step(node)
    assert strict.step(1)[4]["doses"] == 1


def test_a_set_past_the_budget_is_cut_and_counted():
    env = on_path(action="set")
    assert env.action_masks().reshape(6, 2).tolist() == [[True, node != 2] for node in range(6)]
    assert env.step([1, 1, 0, 0, 1, 1])[4]["illegal_actions"] == 2
    assert env.state.vaccinated == (0, 1)
    with pytest.raises(sf.PolicyError, match="overspends"):
        on_path(action="set", strict=True).step([1, 1, 0, 0, 1, 1])


@pytest.mark.parametrize(("first_order", "dosed"), [(False, (0, 4)), (True, (1, 3))])
def test_scores_dose_the_best_legal_nodes(first_order, dosed):
    env = on_path(action="scores", first_order=first_order)
    env.step([-0.1, -0.9, 1.0, -0.5, 0.3, -0.1])
    assert env.state.vaccinated == dosed


@pytest.mark.parametrize(
    ("action", "value"),
    [
        ("dose", 7),
        ("dose", -1),
        ("dose", 1.5),
        ("set", [2] * 6),
        ("set", [1]),
        ("scores", [np.nan] * 6),
    ],
)
def test_an_action_outside_the_space_is_an_error(action, value):
    with pytest.raises(sf.PolicyError):
        on_path(action=action).step(value)


@given(oracle.cases(), st.booleans())
def test_masks_agree_and_always_allow_an_action(case, first_order):
    env = make(scenario=case.scenario, first_order=first_order, strict=True)
    env.action_space.seed(0)
    (_, info), ended = env.reset(seed=0), False
    for _ in range(20):
        mask, state = info["action_mask"], env.state
        legal = state.frontier if first_order else state.healthy
        if info["frontier_size"]:
            assert np.flatnonzero(mask[:-1]).tolist() == (list(legal) if state.budget else [])
        assert (mask.dtype, mask[-1]) == (np.int8, 1)
        assert np.array_equal(mask, env.action_masks())
        if not ended:
            _, _, ended, _, info = env.step(env.action_space.sample(mask))
            assert ended == (not env.state.frontier and env.state.round >= case.scenario.preemptive)


def test_one_seed_fixes_all_episodes_and_global_randomness_is_left_alone():
    def run(seed):
        env = make(network=random_tree, max_nodes=12, p=0.5, budget=1, num_infected=2)
        return [(env.reset(seed=None if later else seed), play(env)) for later in range(4)]

    before = pickle.dumps((random.getstate(), np.random.get_state()))  # noqa: NPY002
    assert data_equivalence(run(3), run(3), exact=True)
    assert not data_equivalence(run(3), run(4))
    assert not data_equivalence(run(None), run(None))
    assert before == pickle.dumps((random.getstate(), np.random.get_state()))  # noqa: NPY002


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("network", ["grid:6x6", ["grid:6x6", "karate"]])
def test_a_copy_in_mid_episode_has_the_same_future(clone, network):
    env = make(network=network, p=0.3, budget=2, num_infected=4, recovery=0.1, max_episode_steps=99)
    env.reset(seed=5)
    for _ in range(3):
        env.step(env.unwrapped.action_for("random"))
    twin = clone(env)
    futures = [(play(each), each.reset(), play(each)) for each in (env, twin)]
    assert data_equivalence(*futures, exact=True)


@pytest.mark.parametrize("observation", OBSERVATIONS)
def test_returned_arrays_are_fresh(observation):
    env = make(observation=observation, infected=[0])
    first = env.reset(seed=0), env.step(1)
    kept = copy.deepcopy(first)
    play(env)
    env.reset()
    assert data_equivalence(first, kept, exact=True)


def test_a_step_cap_truncates_and_masks_pass_through_the_wrapper():
    env = make(network=nx.path_graph(9), p=1e-6, infected=[0], max_episode_steps=2)
    env.reset(seed=0)
    assert [env.step(9)[2:4] for _ in range(2)] == [(False, False), (False, True)]
    assert env.get_wrapper_attr("action_masks")().tolist() == [False] * 9 + [True]


def test_a_pool_draws_every_network_and_masks_the_padding():
    env = make(network=["grid:2x2", "grid:3x3"], p=0.5, budget=1, num_infected=1)
    sizes = []
    for number in range(200):
        _, info = env.reset(seed=None if number else 0)
        sizes.append(env.scenario.network.num_nodes)
        assert info["action_mask"][:-1].sum() == sizes[-1] - 1
    assert 70 < sizes.count(4) < 130


@pytest.mark.parametrize(
    "graph",
    [
        nx.Graph([("ann", "bo"), ("bo", "\x1b[2J")]),
        nx.grid_2d_graph(2, 3),
        nx.empty_graph(1),
        nx.empty_graph(4),
        nx.MultiGraph([(0, 1), (0, 1), (1, 1), (2, 3)]),
        nx.union(nx.cycle_graph(600), nx.empty_graph([-1])),
    ],
)
@pytest.mark.parametrize("observation", ["features", "graph"])
def test_awkward_graphs_play_and_render(graph, observation):
    for mode in ("ansi", "rgb_array"):
        env = make(network=graph, p=1, num_infected=1, observation=observation, render_mode=mode)
        assert env.reset(seed=0)[0] in env.observation_space
        component = nx.node_connected_component(graph, env.state.infected[0])
        assert play(env, "risk")[-1][4]["infected"] == len(component)
        frame = env.render()
        if mode == "ansi":
            assert f"{len(component)} infected" in frame
            assert "\x1b" not in frame
        else:
            assert (frame[:480] == (213, 94, 0)).all(axis=2).any()


def test_a_grid_is_written_as_a_map():
    env = make(network="grid:2x3", p=1, infected=[(0, 0)], vaccinated=[(1, 0)], render_mode="ansi")
    env.reset(seed=0)
    assert env.render().splitlines()[1:3] == ["X o .", "V . ."]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"network": "karate", "num_infected": 1}, "p is missing"),
        ({"budgte": 1}, "Did you mean 'budget'"),
        ({"action": "score"}, "Did you mean 'scores'"),
        ({"observation": "graf"}, "Did you mean 'graph'"),
        ({"max_nodes": 5}, "Raise max_nodes"),
        ({"network": [], "p": 1}, "pool is empty"),
        ({"network": random_tree, "p": 1}, "needs max_nodes"),
        ({"scenario": "karate"}, "Expected a Scenario"),
    ],
)
def test_bad_arguments_name_the_cure(keywords, message):
    with pytest.raises(sf.InputError, match=message):
        make(**keywords)


def test_stepping_before_reset_is_an_error():
    with pytest.raises(gym.error.ResetNeeded, match="reset"):
        make().step(0)


def test_advice_stays_legal_when_a_learner_does_otherwise():
    env, rng = make(budget=3, num_infected=3), np.random.default_rng(0)
    for seed in range(30):
        (_, info), ended = env.reset(seed=seed), False
        while not ended:
            assert info["action_mask"][env.action_for("risk")]
            _, _, ended, _, info = env.step(rng.choice(env.state.frontier_indices))
    env.action_for(lambda state: [])
    assert pickle.loads(pickle.dumps(env)).state.round == env.state.round


def test_scores_do_not_pretend_to_leave_doses_unspent():
    with pytest.raises(sf.PolicyError, match="unspent"):
        on_path(action="scores").action_for("none")


def test_a_failed_budget_rule_leaves_no_open_round():
    env = on_path(budget=lambda state: 1 + state.round / 2)
    with pytest.raises(sf.InputError, match="whole number"):
        env.step(6)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)


@pytest.mark.parametrize("preemptive", [False, True])
def test_resampling_keeps_the_present_and_redraws_the_future(preemptive):
    star = {"network": nx.star_graph(11), "p": 0.3, "budget": 3, "max_nodes": 14}
    sources = {"source_probability": 0.3, "vaccinated": [0]} if preemptive else {"infected": [0]}
    env, rewards = make(preemptive=preemptive, **star, **sources), []
    env.reset(seed=0)
    env.step(1)
    for seed in range(300):
        twin = copy.deepcopy(env)
        twin.resample(seed)
        assert (twin.state.budget, twin.state.doses) == (2, 1)
        assert np.array_equal(twin.state.status, env.state.status)
        rewards.append(twin.step(14)[1])
    assert (np.mean(rewards), np.var(rewards)) == pytest.approx((-3, 2.1), abs=0.45)
