import signal
import sqlite3
import subprocess
import sys
import time

import numpy as np
import pytest

import stochfire as sf
from stochfire.evaluation import checkpoint

SCENARIO = sf.Scenario("karate", 0.3, budget=1, num_infected=1)
SLOW_POLICY = """
import os, time
def first(state):
    time.sleep(float(os.environ["PAUSE"]))
    with open("calls", "a") as calls:
        calls.write(".")
    return state.frontier[:1]
"""


class Counted:
    def __init__(self, stop_at=None, end=0):
        self.calls, self.stop_at, self.end = 0, stop_at, end

    def __call__(self, state):
        self.calls += 1
        if self.calls == self.stop_at:
            raise KeyboardInterrupt
        return [state.frontier[self.end]]


@pytest.fixture
def stopped(tmp_path):
    path = tmp_path / "run.partial"
    with pytest.raises(KeyboardInterrupt):
        sf.evaluate(SCENARIO, ["risk", Counted(stop_at=4000)], 1000, checkpoint=path)
    return path


def test_a_run_goes_on_where_it_stopped(stopped):
    whole, resumed, counted = Counted(), Counted(), []
    expected = sf.evaluate(SCENARIO, ["risk", whole], 1000)
    results = sf.evaluate(
        SCENARIO, ["risk", resumed], 1000, checkpoint=stopped, progress=counted.append
    )
    assert all(np.array_equal(results[name].infected, expected[name].infected) for name in results)
    assert resumed.calls < whole.calls - 1000
    assert sum(counted) == 2000


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, "differ in: seed"),
        ({"scenario": SCENARIO.replace(p=0.2)}, "differ in: p"),
        ({"scenario": SCENARIO.replace(network="grid:5x5")}, "differ in: network"),
        ({"policies": ["cut", Counted()]}, "differ in: policies"),
        ({"policies": ["risk", Counted(end=-1)]}, "played differently"),
    ],
)
def test_other_settings_are_refused(stopped, change, message):
    run = {"scenario": SCENARIO, "policies": ["risk", Counted()], "episodes": 1000} | change
    with pytest.raises(sf.FileError, match=message):
        sf.evaluate(**run, checkpoint=stopped)


def test_a_file_that_is_no_checkpoint_is_left_alone(tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text("Not a database, but worth keeping. " * 20)
    with pytest.raises(sf.FileError, match="not a checkpoint"):
        sf.evaluate(SCENARIO, checkpoint=path)
    assert path.read_text().count("keeping") == 20


def test_a_run_goes_on_after_a_full_disk(tmp_path, monkeypatch):
    def cramped(*arguments, **keywords):
        database = connect(*arguments, **keywords)
        database.execute("PRAGMA max_page_count = 12")
        return database

    connect, path = sqlite3.connect, tmp_path / "run.partial"
    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", cramped)
        patch.setattr(checkpoint, "_SECONDS_BETWEEN_COMMITS", 0)
        with pytest.raises(sf.FileError, match=r"disk is full.*Make room"):
            sf.evaluate(SCENARIO, "risk", 50_000, checkpoint=path)
    assert checkpoint.holds_episodes(path)
    resumed = sf.evaluate(SCENARIO, "risk", 50_000, checkpoint=path)["risk"]
    assert np.array_equal(resumed.infected, sf.evaluate(SCENARIO, "risk", 50_000)["risk"].infected)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_the_same_command_goes_on_after_a_signal(tmp_path, monkeypatch, stop):
    expected = sf.evaluate(SCENARIO, Counted(), 800)["Counted"]
    (tmp_path / "slow.py").write_text(SLOW_POLICY)
    calls, output = tmp_path / "calls", tmp_path / "out.json"
    calls.touch()
    line = "compare karate --p 0.3 --budget 1 --num-infected 1 --episodes 800 --output out.json"
    words = [sys.executable, "-m", "stochfire", *line.split(), "--policies", "slow:first"]
    monkeypatch.setenv("PAUSE", "0.005")
    # A shell starts a background job with Ctrl-C ignored, and a child would inherit that.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(words, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        signal.signal(signal.SIGINT, earlier)
        while calls.stat().st_size < 900 and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(stop)
        errors = process.communicate()[1]
    assert "Traceback" not in errors
    assert process.returncode == (130 if stop == signal.SIGINT else -stop)
    assert errors.endswith("Interrupted.\n") == (stop == signal.SIGINT)
    assert not output.exists()

    calls.write_text("")
    monkeypatch.setenv("PAUSE", "0")
    subprocess.run(words, cwd=tmp_path, check=True, capture_output=True)
    assert np.array_equal(sf.load_results(output)["slow:first"].infected, expected.infected)
    played_again_for_curves = expected.rounds.sum() // 4 + 50
    assert calls.stat().st_size < expected.rounds.sum() + played_again_for_curves - 100
    assert not list(tmp_path.glob("*.partial*"))


def test_a_policys_options_are_settings(tmp_path):
    scenario, path = sf.Scenario("tree:2x3", 0.5, budget=1, infected=[0]), tmp_path / "run.partial"
    sf.evaluate(scenario, sf.make_policy("tree", root=1), 5, checkpoint=path)
    with pytest.raises(sf.FileError, match="different run"):
        sf.evaluate(scenario, sf.make_policy("tree", root=2), 5, checkpoint=path)


def test_a_report_that_takes_the_checkpoints_place_is_kept(tmp_path, command):
    path = tmp_path / "run.html"
    line = "compare karate --p 0.3 --budget 1 --num-infected 1 --episodes 5 --policies risk"
    assert command(line, "--checkpoint", path, "--report", path).status == 0
    assert "risk leaves" in path.read_text()
