import json
import signal
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import stochfire as sf
from stochfire.model.episode import streams_of
from stochfire_agents import TrainConfig, load_agent, storage, train, trials
from stochfire_agents.config import FAMILIES
from stochfire_agents.families import GENERATORS

SMALL = {
    "num_envs": 16,
    "rollout_steps": 8,
    "batch_size": 64,
    "width": 8,
    "validation_episodes": 8,
    "validate_every": 256,
    "references": ["risk"],
}


@pytest.fixture(autouse=True)
def _no_pictures(monkeypatch):
    """They take longer than these runs. The command's tests look at them."""
    for method in ("add_replays", "draw_curve"):
        monkeypatch.setattr(f"stochfire_agents.charts.Charts.{method}", lambda *arguments: None)


def scalars(folder, tag):
    return [(each.step, each.value) for each in EventAccumulator(str(folder)).Reload().Scalars(tag)]


@pytest.mark.parametrize("futures", [0, 1])
def test_a_short_run_learns_the_optimal_play_on_the_funnel(funnel, tmp_path, futures):
    agent = train(funnel, tmp_path, steps=1536, futures=futures, **SMALL)
    assert sf.recommend(funnel, agent) == [5]
    assert 5 not in funnel.network.neighbors(0)
    results = sf.evaluate(funnel, [agent, "risk"], episodes=1)
    assert [each.infected[0] for each in results.values()] == [4, 5]
    curve = scalars(tmp_path / "agent", "validation/infected")
    assert curve[0][1] >= 5
    assert curve[-1] == (1536, 4)
    assert scalars(tmp_path / "risk", "validation/infected") == [(step, 5) for step, _ in curve]
    assert all(pace > 0 for _, pace in scalars(tmp_path / "agent", "speed/steps_per_second"))


def test_imitation_alone_copies_any_function(funnel, tmp_path):
    def leaves_first(state):
        return [node for node in (6, 7) if node in state.healthy][:1]

    settings = {"imitation_steps": 256, "imitation_epochs": 20, "learning_rate": 0.02, **SMALL}
    done = []
    agent = train(funnel, tmp_path, steps=0, teacher=leaves_first, progress=done.append, **settings)
    assert sf.recommend(funnel, agent)[0] in (6, 7)
    assert sum(done) == 256
    assert agent.training["settings"]["imitate"] == "leaves_first"
    with pytest.raises(sf.InputError, match="nothing to imitate"):
        train(funnel, tmp_path / "other", imitate="none", **settings)


def test_a_killed_run_resumes_to_the_same_end(karate, tmp_path):
    script = f"""
import itertools, os, signal
import stochfire as sf, stochfire_agents
calls = itertools.count()
stochfire_agents.train(
    sf.Scenario("karate", 0.3, budget=2, num_infected=2), "killed", steps=768, **{SMALL},
    progress=lambda steps: next(calls) == 28 and os.kill(os.getpid(), signal.SIGKILL),
)
"""
    assert (
        subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == -signal.SIGKILL
    )
    killed, lines = tmp_path / "killed", []
    with pytest.raises(sf.FileError, match="--resume"):
        train(karate, killed, steps=768, **SMALL)
    with pytest.raises(sf.FileError, match="seed = 0, not 1"):
        train(karate, killed, resume=True, steps=768, seed=1, **SMALL)
    with pytest.raises(sf.FileError, match="another scenario"):
        train(karate.replace(p=0.2), killed, resume=True, steps=768, **SMALL)
    resumed = train(karate, killed, resume=True, steps=768, report=lines.append, **SMALL)
    assert "Resuming from step 256." in lines

    whole = train(karate, tmp_path / "whole", steps=768, **SMALL)
    checkpoint = killed / "checkpoint.safetensors"
    np.testing.assert_equal(
        storage.read_arrays(checkpoint, "checkpoint")[0],
        storage.read_arrays(tmp_path / "whole" / checkpoint.name, "checkpoint")[0],
    )
    assert resumed.training["curve"] == whole.training["curve"]
    for tag in ("validation/infected", "train/loss"):
        assert scalars(killed / "agent", tag) == scalars(tmp_path / "whole/agent", tag)

    with pytest.raises(sf.FileError, match="for resuming"):
        load_agent(checkpoint)
    checkpoint.write_bytes(checkpoint.read_bytes()[:500])
    with pytest.raises(sf.FileError, match=r"damaged.*another folder"):
        train(karate, killed, resume=True, steps=768, **SMALL)
    checkpoint.unlink()
    kept = (killed / "agent.safetensors").read_bytes()
    with pytest.raises(sf.FileError, match="would replace it"):
        train(karate, killed, resume=True, steps=768, **SMALL)
    assert (killed / "agent.safetensors").read_bytes() == kept


def test_the_agent_kept_is_the_best_in_validation_and_not_the_last(karate, tmp_path):
    settings = TrainConfig(steps=1024, learning_rate=0.5, agent="mlp", **SMALL)
    agent = train(karate, tmp_path, settings)
    scores = [score for _, score in agent.training["curve"]]
    trial = trials.Trial(karate, settings, "validation", settings.validation_episodes)
    assert trials.score(trial.infected(agent)) == min(scores) < scores[-1]
    assert trial.streams(0).worlds != streams_of(settings.seed).worlds


def test_generated_graphs_keep_to_their_size_and_their_purpose():
    assert tuple(GENERATORS) == FAMILIES
    for family in FAMILIES:
        settings = TrainConfig(families=[family], min_nodes=10, max_nodes=60)
        first, again, other = (
            trials.draw_scenarios(None, settings, purpose, 3) for purpose in ("a", "a", "b")
        )
        assert all(8 <= each.network.num_nodes <= 60 and each.budget for each in first)
        described = [[each._to_json() for each in drawn] for drawn in (first, again, other)]
        assert described[0] == described[1] != described[2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("step = 5", "Did you mean 'steps'"),
        ("steps = -1", "0 or more"),
        ("families = 'grid'", "list of names"),
        ("families = ['gird']", "Did you mean 'grid'"),
        ("learning_rate = 'fast'", "must be a number"),
        ("batch_size = 1000", "must divide"),
        ("imitate = 'json:loads'", "cannot name code"),
        ("steps = ", "not valid TOML"),
    ],
)
def test_a_bad_settings_file_is_named(tmp_path, text, message):
    (tmp_path / "run.toml").write_text(text)
    with pytest.raises(sf.StochfireError, match=rf"run\.toml.*{message}"):
        TrainConfig.load(tmp_path / "run.toml")


def test_the_example_settings_load():
    examples = list((Path(__file__).parents[2] / "agents").glob("*.toml"))
    assert len({TrainConfig.load(path) for path in examples}) == len(examples) >= 3


def test_settings_from_a_numpy_sweep_can_be_stored():
    swept = TrainConfig(learning_rate=np.float64(0.01), gamma=np.float32(0.5))
    assert json.dumps(vars(swept)) == json.dumps(vars(TrainConfig(learning_rate=0.01, gamma=0.5)))


def test_a_run_does_not_resume_with_other_chances_on_its_edges(tmp_path):
    def scenario(chance):
        graph = nx.path_graph(6)
        nx.set_edge_attributes(graph, chance, "p")
        return sf.Scenario(graph, "p", budget=1, num_infected=1)

    train(scenario(0.1), tmp_path, steps=256, **SMALL)
    with pytest.raises(sf.FileError, match="another scenario"):
        train(scenario(0.9), tmp_path, resume=True, steps=512, **SMALL)
