import json

import pytest
from PIL import Image
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import stochfire as sf

SCENARIO = "florentine --p 0.5 --budget 1 --num-infected 1"
SMALL = "--steps 64 --episodes 8 --set num_envs=8 rollout_steps=8 batch_size=64 references=risk"


def test_one_command_gives_a_curve_a_comparison_and_a_policy(command, tmp_path):
    (tmp_path / "run.toml").write_text("steps = 9999\nwidth = 4\nvalidation_episodes = 4")
    run = command(f"train {SCENARIO} {SMALL} --config", tmp_path / "run.toml", "--output", tmp_path)
    path = tmp_path / "agent.safetensors"
    scenario = sf.Scenario("florentine", 0.5, budget=1, num_infected=1)
    results = sf.evaluate(scenario, {"agent": path}, episodes=8)
    (row,) = (line for line in run.out.splitlines() if line.startswith("agent"))
    assert str(results["agent"].mean) in row
    assert "Step 64: agent" in run.err
    assert sf.make_policy(path).training["settings"]["width"] == 4
    with Image.open(tmp_path / "curve.png") as picture:
        assert len(picture.getcolors(10**6)) > 10
    for name in ("agent", "risk"):
        tags = EventAccumulator(str(tmp_path / name)).Reload().Tags()
        assert {"validation/infected", "by_round/frontier"} <= set(tags["scalars"])
        assert (tags["images"], tags["histograms"]) == (["frames"], ["outcomes/infected"])
    today = "recommend karate --p 0.3 --budget 2 --infected 16 --json --policy"
    assert "5" in command(today, path).out


def test_with_no_network_it_trains_on_generated_graphs(command, tmp_path):
    more = "graphs=3 min_nodes=10 max_nodes=20 families=grid,ba validation_episodes=4"
    printed = json.loads(command(f"train {SMALL} {more} --json --output", tmp_path).out)
    rows = {row["policy"]: row for row in printed["policies"]}
    ratio = rows["risk"]["infected"] / rows["agent"]["infected"]
    assert rows["risk"]["ratio_to_agent"]["mean"] == pytest.approx(ratio)
    assert printed["training"]["settings"]["families"] == ["grid", "ba"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("karate --budget 1", "--p is missing"),
        ("--p 0.3", "need a network"),
        ("karate --p 0.3 --num-infected 1", "budget is 0"),
        ("--set widht=3", "Did you mean 'width'"),
        ("--set width={[1]}", "whole number"),
        ("--set width", "name=value"),
        ("--imitate riks", "Did you mean 'risk'"),
        ("--steps 0", "nothing would be learnt"),
        ("--config absent.toml", "Cannot read absent.toml"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(command, tmp_path, flags, message):
    run = command(f"train {flags} --output", tmp_path / "run")
    assert (run.status, message in run.err) == (2, True)
    assert not list(tmp_path.iterdir())
