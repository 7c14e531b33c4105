import json
import subprocess
import sys

import pytest

import stochfire as sf

KARATE = "compare karate --p 0.3 --budget 1 --num-infected 1 --episodes 200"


def test_the_table_the_json_and_the_file_give_the_librarys_figures(command, tmp_path):
    expected = sf.evaluate(sf.Scenario("karate", 0.3, budget=1, num_infected=1), episodes=200)
    rows = [line for line in command(KARATE).out.splitlines() if line.startswith(tuple(expected))]
    assert [row.split()[0] for row in rows] == ["risk", "cut", "random"]
    assert str(expected["cut"].mean) in rows[1]
    assert f"+{expected.difference('cut')}" in rows[1]
    printed = json.loads(command(KARATE, "--json", "--output", tmp_path / "out.json").out)
    assert printed["policies"][0]["infected"]["mean"] == expected["risk"].mean.mean
    assert (
        sf.load_results(tmp_path / "out.json")["cut"].infected == expected["cut"].infected
    ).all()
    assert [path.name for path in tmp_path.iterdir()] == ["out.json"]


def test_a_tie_is_called_not_significant(command):
    assert "(not significant)" in command(KARATE, "--policies", "risk,risk").out


def test_every_scenario_flag_arrives(command, tmp_path):
    (tmp_path / "cases.txt").write_text("(2, 2)\n")
    line = "compare grid:4x4 --p 0.5 --budget 0:2,3:1 --stock 2 --recovery 0.5 --preemptive --json"
    flags = "--infected (0,0),(1,1) --vaccinated (3,3) --source-probability 0.1 --episodes 2"
    run = command(f"{line} {flags} --recovered", tmp_path / "cases.txt")
    settings = json.loads(run.out)["scenario"]
    assert settings["infected"] + settings["recovered"] + settings["vaccinated"] == [
        [i, i] for i in range(4)
    ]
    assert settings["budget"] == {"schedule": [[0, 2], [3, 1]]}
    rest = [settings[name] for name in ("stock", "recovery", "preemptive", "source_probability")]
    assert rest == [2, 0.5, True, 0.1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--p nan --infected 1", "probability from 0 to 1"),
        ("--p 0,3 --infected 1", "such as 0.05"),
        ("--p 0.3 --infected 1 --budget -1", "budget must be 0 or more"),
        ("--p 0.3 --infected 1 --budget 1.5", "whole number"),
        ("--p 0.3 --infected 1 --budget 0:1,0:2", "each round once"),
        ("--p 0.3 --infected 1 --budget erg", "Did you mean 'egr'"),
        ("--p 0.3 --infected 1 --budget 1,000", "Write 1000 or 0:1,1:0"),
        ("--p 0.3 --infected 1 --output table.csv", "saved as JSON"),
        ("--p 0.3 --infected 99", "no node '99'"),
        ("--p 0.3 --infected missing.txt", "missing.txt"),
        ("--p 0.3 --infected 1 --vaccinated 1", "both infected and vaccinated"),
        ("--p 0.3", "--num-infected"),
        ("--infected 1", "--p"),
        ("--p 0.3 --infected 1 --policies cutt", "Did you mean 'cut'"),
        ("--p 0.3 --infected 1 --policies tree", "has a cycle"),
        ("--p 0.3 --infected 1 --episodes 0", "episodes must be 1 or more"),
        ("--p 0.3 --infected 1 --output no/such/folder.json", "folder does not exist"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(command, flags, message):
    run = command(f"compare karate {flags}")
    assert (run.status, run.out) == (2, "")
    assert message in run.err.splitlines()[-1]


def test_a_fault_in_a_users_policy_is_located_without_a_traceback(command, tmp_path, monkeypatch):
    (tmp_path / "faulty.py").write_text("def pick(state):\n    return 1 / 0\n")
    monkeypatch.chdir(tmp_path)
    run = command(KARATE, "--policies", "faulty:pick", "--output", "out.json")
    assert (run.status, "faulty.py, line 2" in run.err, "Traceback" in run.err) == (1, True, False)
    assert not list(tmp_path.glob("out*"))


def test_an_input_is_never_overwritten(command, tmp_path):
    path = tmp_path / "edges.txt"
    path.write_text("1 2\n")
    run = command("compare", path, "--p", 1, "--infected", 1, "--output", path)
    assert ("also an input" in run.err, path.read_text()) == (True, "1 2\n")


def test_a_file_name_cannot_steer_the_terminal(command, tmp_path):
    path = tmp_path / "[red]\x1b[2J.txt"
    path.write_text("1 2\n2 3\n")
    run = command("compare", path, "--p", 1, "--infected", 1)
    assert "[red]\\x1b[2J.txt" in run.out
    assert "\x1b" not in run.out + run.err


def test_the_main_job_runs_on_enron(command, data_dir):
    line = "compare --p 0.05 --budget 20 --num-infected 20 --episodes 20 --json"
    printed = json.loads(command(line, data_dir / "networks/email-Enron.txt.gz").out)
    assert (printed["best"], printed["scenario"]["network"]["num_edges"]) == ("risk", 183_831)


def test_ctrl_c_inside_a_c_callback_still_ends_the_command(tmp_path):
    (tmp_path / "lost.py").write_text(
        "import ctypes\ndef interrupt():\n    raise KeyboardInterrupt\n"
        "ctypes.CFUNCTYPE(None)(interrupt)()\npick = lambda state: []\n"
    )
    words = [sys.executable, "-m", "stochfire", *KARATE.split(), "--policies", "lost:pick"]
    run = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (130, "Interrupted.\n")
