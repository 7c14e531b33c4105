import io
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import stochfire as sf
from stochfire.envs.rendering import draw_frame
from stochfire.model.episode import first_state
from stochfire.viz.events import run_names
from stochfire.viz.tensorboard import TensorBoardLogger, log_comparison

ID = "stochfire/Firefighter-v0"
KARATE = sf.Scenario("karate", 0.3, budget=1, num_infected=1)
# A ternary tree burning from its root, with one dose a round: 3, 6 and 15 nodes are at risk.
TREE = sf.Scenario("tree:3x3", 1.0, budget=1, infected=[0])
TREE_BY_ROUND = {
    "infected": [1, 3, 8, 22],
    "doses": [0, 1, 2, 3],
    "frontier": [3, 6, 15, 0],
    "growth_rate": [3, 6, 15, 0],
}


def read(folder):
    sizes = {"scalars": 0, "images": 0, "histograms": 0}
    return EventAccumulator(str(folder), sizes, purge_orphaned_data=False).Reload()


def values(events, tag):
    return [each.value for each in events.Scalars(tag)]


def play(env, episodes, policy="risk"):
    for number in range(episodes):
        env.reset(seed=None if number else 4)
        while not any(env.step(env.unwrapped.action_for(policy))[2:4]):
            pass
    env.close()


def test_both_loggers_give_the_rounds_of_a_case_worked_by_hand(tmp_path):
    log_comparison(tmp_path, TREE, "risk", sf.evaluate(TREE, "risk", episodes=3))
    play(TensorBoardLogger(gym.make(ID, scenario=TREE), tmp_path / "own"), 2)
    for events in (read(tmp_path / "risk"), read(tmp_path / "own")):
        assert {n: values(events, f"by_round/{n}") for n in TREE_BY_ROUND} == TREE_BY_ROUND
        frames = events.Images("frames")
        assert [frame.step for frame in frames] == [0, 1, 2, 3]
        pixels = np.array(Image.open(io.BytesIO(frames[0].encoded_image_string)).convert("RGB"))
        assert np.abs(pixels.astype(int) - draw_frame(first_state(TREE))).mean() < 2


def test_a_comparison_logs_the_episodes_that_were_evaluated(tmp_path):
    policies = {"../<b>x</b>": "cut"}
    results = sf.evaluate(KARATE, policies, episodes=30, seed=4)
    log_comparison(tmp_path / "logs", KARATE, policies, results, replays=7)
    (run,) = (tmp_path / "logs").iterdir()
    events, infected = read(run), results["../<b>x</b>"].infected
    assert values(events, "by_round/infected")[-1] == pytest.approx(infected[:7].mean())
    histogram = events.Histograms("outcomes/infected")[0].histogram_value
    edges = [histogram.min, *histogram.bucket_limit]
    assert histogram.bucket == np.histogram(infected, edges)[0].tolist()
    assert (histogram.num, histogram.sum) == (30, infected.sum())
    lines = events.Tensors("settings")[0].tensor_proto.string_val[0].decode().splitlines()
    assert {"    p: 0.3", "    seed: 4", '    policy: "../<b>x</b>"'} <= set(lines)
    with pytest.raises(sf.InputError, match="not those of"):
        log_comparison(tmp_path, KARATE.replace(p=0.1), policies, results)
    (tmp_path / "file").touch()
    with pytest.raises(sf.FileError, match="Cannot make the folder"):
        log_comparison(tmp_path / "file", KARATE, policies, results)


def test_the_wrapper_logs_each_episode_and_each_batch(tmp_path):
    scenario = KARATE.replace(budget=2, num_infected=2)
    env = TensorBoardLogger(gym.make(ID, scenario=scenario), tmp_path, every=4, frames=False)
    play(env, 6)
    events, expected = read(tmp_path), sf.evaluate(scenario, "risk", 6, seed=4)["risk"]
    for name in ("infected", "doses", "rounds"):
        assert values(events, f"episode/{name}") == getattr(expected, name).tolist()
    assert values(events, "episode/return") == (2 - expected.infected).tolist()
    sums = [each.histogram_value.sum for each in events.Histograms("outcomes/infected")]
    assert sums == [expected.infected[:4].sum(), expected.infected[4:].sum()]
    assert env.action_masks()[-1]
    with pytest.raises(sf.InputError, match="one environment"):
        TensorBoardLogger(gym.make_vec(ID, 2), tmp_path)


def test_a_long_episode_keeps_a_few_frames_from_first_to_last(tmp_path):
    line = sf.Scenario("grid:25", 1.0, infected=[0])
    log_comparison(tmp_path, line, "none", sf.evaluate(line, "none", 1))
    assert [f.step for f in read(tmp_path / "none").Images("frames")] == [0, 4, 8, 12, 16, 20, 24]


@given(st.lists(st.text(max_size=4) | st.sampled_from(["a", "A", "a_2", "..", "/a"])))
def test_each_policy_gets_a_folder_of_its_own_inside_the_directory(names):
    folders = run_names(names)
    assert len({each.casefold() for each in folders}) == len(names)
    assert not any(each in ("", ".", "..") or {"/", "\\"} & set(each) for each in folders)


def test_it_needs_no_torch_and_says_when_tensorboard_is_missing(tmp_path, monkeypatch):
    script = (
        "import sys; sys.modules['torch'] = None; import stochfire.viz.tensorboard as t;"
        "log = t.EventLog('.'); log.scalars({'x': 2}, 0); log.flush()"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert values(read(tmp_path), "x") == [2]
    monkeypatch.setitem(sys.modules, "tensorboard.compat.proto.event_pb2", None)
    with pytest.raises(sf.StochfireError, match=r"pip install \"\.\[tensorboard\]\""):
        TensorBoardLogger(gym.make(ID), tmp_path)


def test_the_command_logs_each_policys_outcomes(command, tmp_path):
    line = "compare karate --p 0.3 --budget 1 --num-infected 1 --policies cut,risk --episodes 30"
    assert command(line, "--tensorboard", tmp_path).status == 0
    for name, outcomes in sf.evaluate(KARATE, ["cut", "risk"], 30).items():
        (logged,) = read(tmp_path / name).Histograms("outcomes/infected")
        assert logged.histogram_value.sum == outcomes.infected.sum()
