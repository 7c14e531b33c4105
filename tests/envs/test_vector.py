import copy
import pickle

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

import stochfire as sf

ID = "stochfire/Firefighter-v0"
BASE = {"p": 0.4, "budget": 2, "num_infected": 1, "recovery": 0.3, "max_episode_steps": 5}


def sampler(rng):
    return nx.gnp_random_graph(int(rng.integers(4, 10)), 0.3, seed=int(rng.integers(1000)))


def assert_same(ours, theirs):
    if isinstance(ours, dict):
        assert ours.keys() == theirs.keys()
        for key in ours:
            assert_same(ours[key], theirs[key])
    elif isinstance(ours, tuple) or getattr(ours, "dtype", None) == np.dtype(object):
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair)
    else:
        assert data_equivalence(ours, theirs, exact=True)


@pytest.mark.parametrize("mode", list(AutoresetMode))
@pytest.mark.parametrize(
    "keywords",
    [
        {"network": "karate"},
        {"network": "karate", "action": "set", "observation": "status", "preemptive": True},
        {"network": ["grid:3x3", "karate"], "action": "scores", "first_order": True},
        {"network": sampler, "max_nodes": 10, "observation": "graph"},
        {"network": "karate", "budget": lambda state: len(state.frontier) // 3, "stock": 4},
    ],
)
def test_it_equals_a_sync_vector_env_step_for_step(mode, keywords):
    ours = gym.make_vec(ID, 4, autoreset_mode=mode, **BASE | keywords)
    theirs = gym.make_vec(ID, 4, "sync", {"autoreset_mode": mode}, **BASE | keywords)
    assert ours.metadata["autoreset_mode"] is mode
    assert (ours.action_space, ours.observation_space) == (
        theirs.action_space,
        theirs.observation_space,
    )
    assert_same(ours.reset(seed=11), theirs.reset(seed=11))
    ours.action_space.seed(0)
    endings = np.zeros(2)
    for _ in range(60):
        actions = ours.action_space.sample()
        step = ours.step(actions)
        assert_same(step, theirs.step(actions))
        assert np.array_equal(ours.action_masks(), theirs.call("action_masks"))
        endings += step[2].any(), step[3].any()
        if mode is AutoresetMode.DISABLED and (ended := step[2] | step[3]).any():
            assert_same(*(each.reset(options={"reset_mask": ended}) for each in (ours, theirs)))
    assert endings.all()


# Gymnasium forks, which Python warns of where other tests have left threads.
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_it_equals_an_async_vector_env():
    ours, actions = gym.make_vec(ID, 2), np.array([3, 34])
    first = ours.reset(seed=[8, 2])
    theirs = gym.make_vec(ID, 2, "async")
    try:
        assert_same(first, theirs.reset(seed=[8, 2]))
        for _ in range(20):
            assert_same(ours.step(actions), theirs.step(actions))
        assert np.array_equal(ours.action_masks(), theirs.call("action_masks"))
    finally:
        theirs.close()


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_has_the_same_future_and_arrays_are_fresh(clone):
    envs, actions = gym.make_vec(ID, 3, autoreset_mode="SameStep"), np.array([1, 2, 34])
    envs.reset(seed=0)
    first = envs.step(actions)
    kept, twin = copy.deepcopy(first), clone(envs)
    for _ in range(30):
        assert_same(envs.step(actions), twin.step(actions))
    assert_same(first, kept)


def test_gymnasiums_statistics_wrapper_sees_the_returns():
    envs = gym.make_vec(ID, 2, network=nx.path_graph(3), p=1, infected=[0], render_mode="ansi")
    envs = gym.wrappers.vector.RecordEpisodeStatistics(envs)
    envs.reset(seed=0)
    envs.step([3, 3])
    assert envs.step([3, 3])[4]["episode"]["r"].tolist() == [-2, -2]
    assert ["3 infected" in frame for frame in envs.render()] == [True, True]


def test_misuse_is_explained():
    envs = gym.make_vec(ID, 2, autoreset_mode=AutoresetMode.DISABLED, max_episode_steps=1)
    envs.reset(seed=0)
    for actions in ([0], [0, 99], [0.5, 1.0]):
        with pytest.raises(sf.PolicyError, match="2 whole numbers"):
            envs.step(actions)
    envs.step([0, 0])
    with pytest.raises(sf.StochfireError, match="reset_mask"):
        envs.step([0, 0])
