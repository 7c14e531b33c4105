import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.utils import get_action_masks, is_masking_supported
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecNormalize

import stochfire as sf
from stochfire_agents import SB3VecEnv, as_policy

ID = "stochfire/Firefighter-v0"
SHORT = {"n_steps": 16, "batch_size": 16, "n_epochs": 1, "seed": 0}


# The checker advises flat observations, and MlpPolicy flattens them itself.
@pytest.mark.filterwarnings("ignore:Your observation .*unconventional shape")
@pytest.mark.parametrize(
    "keywords", [{}, {"action": "set"}, {"action": "scores"}, {"observation": "status"}]
)
def test_the_plain_environment_passes_check_env(keywords):
    check_env(gym.make(ID, **keywords), skip_render_check=True)


def assert_same_play(ours, theirs, steps):
    ours.seed(5), theirs.seed(5)
    np.testing.assert_array_equal(ours.reset(), theirs.reset())
    rng, endings = np.random.default_rng(0), set()
    for _ in range(steps):
        masks = get_action_masks(ours)
        np.testing.assert_array_equal(masks, get_action_masks(theirs))
        actions = (rng.random(masks.shape) * masks).argmax(axis=1)
        (*arrays, infos), (*expected, expected_infos) = ours.step(actions), theirs.step(actions)
        for array, wanted in zip(arrays, expected, strict=True):
            np.testing.assert_array_equal(array, wanted)
        for info, wanted in zip(infos, expected_infos, strict=True):
            del wanted["action_mask"]
            if "episode" in wanted:
                del wanted["episode"]["t"], info["episode"]["t"]
                endings.add(wanted["TimeLimit.truncated"])
            np.testing.assert_equal(info, wanted)
    return endings


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_the_adapter_equals_a_dummy_vec_env(karate, mode):
    keywords = {"scenario": [karate, karate.replace(network="grid:4x4")], "max_episode_steps": 7}
    ours = SB3VecEnv(gym.make_vec(ID, 3, autoreset_mode=mode, **keywords))
    theirs = DummyVecEnv([lambda: Monitor(gym.make(ID, **keywords))] * 3)
    assert assert_same_play(ours, theirs, 60) == {True, False}


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_the_plain_environment_works_in_subprocesses(karate):
    ours = SB3VecEnv(gym.make_vec(ID, 2, scenario=karate))
    ours.reset()  # Compiles before the fork.
    theirs = SubprocVecEnv([lambda: Monitor(gym.make(ID, scenario=karate))] * 2, "fork")
    try:
        assert is_masking_supported(theirs)
        assert assert_same_play(ours, theirs, 30) == {False}
    finally:
        theirs.close()


def test_the_adapter_answers_for_its_rows(karate):
    envs = SB3VecEnv(gym.make_vec(ID, 3, scenario=karate))
    first = envs.reset()
    kept = first.copy()
    assert (envs.has_attr("action_masks"), envs.has_attr("nothing")) == (True, False)
    (state,), (mask,) = envs.get_attr("state", 2), envs.env_method("action_masks", indices=2)
    np.testing.assert_array_equal(mask[:-1], state.status == state.HEALTHY)
    envs.step(np.full(3, 34))
    np.testing.assert_array_equal(first, kept)
    with pytest.raises(sf.InputError, match="make_vec"):
        SB3VecEnv(gym.make(ID))
    with pytest.raises(sf.InputError, match="GraphPolicy"):
        SB3VecEnv(gym.make_vec(ID, 2, observation="graph"))


def play_in(env, model, episodes):
    env.reset(seed=3)
    infected = []
    for number in range(episodes):
        observation, info = env.reset(options={"episode": number})
        over = False
        while not over:
            masks = {"action_masks": env.action_masks()} if isinstance(model, MaskablePPO) else {}
            action, _ = model.predict(observation, deterministic=True, **masks)
            observation, _, over, _, info = env.step(action)
        infected.append(info["infected"])
    return infected


@pytest.mark.parametrize(
    ("algorithm", "settings", "keywords"),
    [
        (PPO, SHORT, {}),
        (DQN, {"learning_starts": 8, "buffer_size": 64, "seed": 0}, {}),
        (PPO, SHORT, {"observation": "status"}),
        (MaskablePPO, SHORT, {"first_order": True, "max_nodes": 40}),
        (MaskablePPO, SHORT, {"action": "set"}),
        (PPO, SHORT, {"action": "scores"}),
    ],
)
def test_stock_models_train_and_play_as_policies(karate, algorithm, settings, keywords):
    env = gym.make(ID, scenario=karate, **keywords)
    model = algorithm("MlpPolicy", env, **settings)
    before = model.policy.parameters_to_vector()
    assert (model.learn(32).policy.parameters_to_vector() != before).any()
    results = sf.evaluate(karate, as_policy(model), episodes=4, seed=3)
    assert results[algorithm.__name__].infected.tolist() == play_in(env, model, 4)


def test_a_model_on_the_adapter_trains_and_is_refused_what_it_cannot_play(karate):
    envs = SB3VecEnv(gym.make_vec(ID, 2, scenario=karate, first_order=True))
    model = MaskablePPO("MlpPolicy", envs, **SHORT).learn(32)
    returns, _ = evaluate_policy(model, envs, 2, return_episode_rewards=True)
    assert all(-32 <= each <= 0 for each in returns)
    today = karate.replace(infected=[16], num_infected=0)
    assert set(sf.recommend(today, as_policy(model))) <= {5, 6}
    with pytest.raises(sf.InputError, match="trained on 34 nodes"):
        sf.evaluate(karate.replace(network="grid:6x6"), as_policy(model))
    with pytest.raises(sf.InputError, match="norm_obs=False"):
        as_policy(PPO("MlpPolicy", VecNormalize(envs), **SHORT))
    with pytest.raises(sf.InputError, match="spaces"):
        as_policy(PPO("MlpPolicy", gym.make("CartPole-v1"), **SHORT))
