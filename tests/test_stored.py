"""Files that released versions wrote. Add to `stored/` for a new format; never rewrite one."""

import json
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import stochfire as sf
from stochfire.model.episode import first_state

STORED = Path(__file__).with_name("stored")
SCENARIO = sf.Scenario("grid:4x4", 0.5, budget=1, infected=[(1, 1)], recovery=0.25)
RUN = {"policies": ["none", "random", "cut", "degree", "risk"], "episodes": 12, "seed": 5}
TRAINING = {
    "width": 8,
    "layers": 1,
    "slots": 6,
    "num_envs": 4,
    "rollout_steps": 16,
    "batch_size": 32,
    "validate_every": 64,
    "validation_episodes": 4,
    "references": (),
}


def test_results_open_whole_and_their_seed_still_gives_them(command, tmp_path):
    path = STORED / "results-1.json"
    results, written = sf.load_results(path), json.loads(path.read_text())
    results.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == written
    for name, outcomes in sf.evaluate(SCENARIO, **RUN).items():
        assert np.array_equal(outcomes.infected, results[name].infected)
        assert np.array_equal(outcomes.rounds, results[name].rounds)
    assert results.settings["network"]["fingerprint"] == SCENARIO.network.fingerprint
    assert command("report", path, "--output", tmp_path / "page.html").status == 0


def test_plans_open_whole():
    written = json.loads((STORED / "plan-1.json").read_text())
    plan = sf.load_plan(STORED / "plan-1.json")
    assert plan.stages == {s["round"]: list(map(tuple, s["nodes"])) for s in written["stages"]}
    assert plan.expected_infected == written["report"]["infected"]["mean"]
    assert plan.lower_bound == written["report"]["lower_bound"]
    assert sf.load_plan(STORED / "plan-1.csv").stages == plan.stages
    assert sf.recommend(SCENARIO, plan) == plan.stages[0]


@pytest.mark.parametrize(("suffix", "read"), [("csv", pl.read_csv), ("parquet", pl.read_parquet)])
def test_a_sweep_still_has_its_columns(suffix, read):
    stored = read(STORED / f"sweep-1.{suffix}").drop("seconds_per_decision", "format_version")
    fresh = sf.sweep("grid:4x4", 0.5, 1, infected=[(1, 1)], recovery=0.25, **RUN)
    assert fresh.select(stored.columns).rows() == [pytest.approx(row) for row in stored.rows()]


def test_a_checkpoint_is_taken_up(tmp_path):
    path = shutil.copy(STORED / "checkpoint-1.partial", tmp_path)
    resumed, stored = (
        sf.evaluate(SCENARIO, **RUN, checkpoint=path),
        sf.load_results(STORED / "results-1.json"),
    )
    # Equal timings show that the episodes were read, and not played again.
    assert resumed["risk"].seconds_per_decision == stored["risk"].seconds_per_decision


def test_an_agent_scores_as_it_did_and_its_training_resumes(tmp_path):
    pytest.importorskip("sb3_contrib")
    from stochfire_agents import load_agent, train

    folder, lines = shutil.copytree(STORED / "training-1", tmp_path / "run"), []
    scores = load_agent(folder / "agent.safetensors").scores(first_state(SCENARIO))
    expected = json.loads((folder / "scores.json").read_text())
    assert {str(node): score for node, score in scores.items()} == pytest.approx(expected, abs=1e-4)
    train(SCENARIO, folder, resume=True, steps=192, report=lines.append, **TRAINING)
    assert "Resuming from step 128." in lines
